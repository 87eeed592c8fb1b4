"""A result as one self-contained page, and as tables for a notebook."""

import base64
import hashlib
import io
import re
import warnings
from collections.abc import Collection, Sequence
from functools import cache
from typing import TYPE_CHECKING

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

import crackfall
from crackfall.model.model import Model
from crackfall.report.inputs import assumptions, input_lines
from crackfall.report.kinds import describe, kind_of, plot_result
from crackfall.report.summary import printable
from crackfall.result import Printable, Result
from crackfall.runtime.files import PathLike, write_whole
from crackfall.runtime.windows import command_line

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_UNBROKEN = re.compile(
    r"((?:pf|β) (?:[≤≥=]|above) [-\d.e]*\d|\d[\d.]*e-\d+|--[a-z][a-z-]+|`[^`]+`)"
)
_SHORT_DIGEST = 8  # Enough to tell two versions of a model apart at the top of a page.


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("crackfall.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        # What is already markup is a subclass of str, and keeps its line ends.
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters["prose"] = _prose
    return environment


def _prose(text: str) -> Markup:
    """A browser would break a line inside 2.1e-03, β = 3.1 or --cov. Backticks mark code."""
    pieces = _UNBROKEN.split(printable(text))
    code, number = Markup("<code>{}</code>"), Markup('<span class="number">{}</span>')
    pieces[1::2] = [(code if p[0] in "`-" else number).format(p.strip("`")) for p in pieces[1::2]]
    return Markup().join(pieces)


def as_fragment(result: Printable) -> str:
    return _templates().get_template("fragment.html").render(summary=describe(result))


def write_report(
    result: Printable,
    model: Model,
    path: PathLike,
    command: Sequence[str],
    arguments: Collection[str] = (),
) -> None:
    """`model` is the one that the command read, and not a sized one. `arguments` are the names of
    the command's flags."""
    import tomli_w

    kind, summary = kind_of(result), describe(result).with_flags(arguments)
    model_file = tomli_w.dumps(model.to_dict(), indent=2)
    digest = hashlib.sha256(model_file.encode()).hexdigest()
    horizon = getattr(result, "horizon", None) or model.horizon
    version = f"crackfall {crackfall.__version__}"
    seed = [f"seed {result.seed}"] if isinstance(result, Result) else []
    plots = [plot_result(result, with_headline=False)] if kind.plot else []
    sections: dict[str, list[tuple[str, str]]] = {}
    for picture in kind.drawings(result, model):
        image = _data_address(picture.figure), picture.caption
        sections.setdefault(picture.section, []).append(image)
    page = _templates().get_template("page.html")
    write_whole(
        path,
        page.render(
            title=model.title or "Untitled model",
            subject=kind.title,
            stamp=" · ".join([version, f"model {digest[:_SHORT_DIGEST]}", *seed]),
            summary=summary,
            plot=[(_data_address(figure), kind.caption) for figure in plots],
            plot_leads=kind.plot_leads,
            sections=sections,
            assumptions=[*assumptions(model, horizon), *kind.assumptions(model)],
            run=[
                ("Command", command_line(command)),
                ("Version", version),
                *summary.run,
                ("SHA-256 of the model below", digest),
            ],
            inputs=input_lines(model),
            model_file=model_file,
        ),
    )


def _data_address(figure: "Figure") -> str:
    """As an image, an SVG can neither run a script nor clash with another over its ids."""
    from matplotlib import rc_context

    buffer = io.BytesIO()
    # The browser sets the text, so it has the scripts that Matplotlib's font lacks.
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "0"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()

"""A result as one self-contained page, and as tables for a notebook."""

import base64
import hashlib
import io
import re
import warnings
from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

import crackfall
from crackfall.model.model import Model
from crackfall.report.describe import describe, is_unconverged
from crackfall.report.inputs import input_lines
from crackfall.report.summary import duration, printable
from crackfall.result import Printable, Result
from crackfall.runtime.files import PathLike, write_whole
from crackfall.runtime.windows import command_line

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
    environment.filters["whole_numbers"] = _whole_numbers
    return environment


def _whole_numbers(text: str) -> Markup:
    """A browser would break a line inside 2.1e-03."""
    pieces = re.split(r"(\d[\d.]*e-\d+)", printable(text))
    unbroken = Markup('<span class="number">{}</span>')
    return Markup().join(unbroken.format(p) if i % 2 else p for i, p in enumerate(pieces))


def as_fragment(result: Printable) -> str:
    template = _templates().get_template("fragment.html")
    return template.render(summary=describe(result), is_doubtful=is_unconverged(result))


def write_report(result: Printable, model: Model, path: PathLike, command: Sequence[str]) -> None:
    """`model` is the one that the command read, and not a sized one."""
    import tomli_w

    from crackfall.report.pictures import pictures

    model_file = tomli_w.dumps(model.to_dict(), indent=2)
    run = [("Command", command_line(command)), ("Version", f"crackfall {crackfall.__version__}")]
    if isinstance(result, Result):
        run.append(("Seed", str(result.seed)))
    horizon = getattr(result, "horizon", None) or model.horizon
    run.append(("Horizon used", duration(horizon, model.units["time"])))
    run.append(("SHA-256 of the model below", hashlib.sha256(model_file.encode()).hexdigest()))
    sections: dict[str, list[tuple[str, str]]] = {}
    for picture in pictures(result, getattr(result, "model", model)):
        image = _data_address(picture.figure), picture.caption
        sections.setdefault(picture.section, []).append(image)
    page = _templates().get_template("page.html")
    write_whole(
        path,
        page.render(
            title=model.title or "Untitled model",
            summary=describe(result),
            is_doubtful=is_unconverged(result),
            sections=sections,
            run=run,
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

"""How each kind of result is shown, in one module for each.

The module is found by name: that of `MoFormResult` is `mo_form`, and holds its `KIND`. Nothing else
lists the kinds. So showing one result imports no other method, and a saved file can build no class
that lacks a module here.
"""

from __future__ import annotations

import pkgutil
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from importlib import import_module
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from crackfall.errors import InputError
from crackfall.report import tables, wording
from crackfall.report.canvas import INK, RED, WIDTH, paragraph
from crackfall.report.summary import NOT_CONVERGED, Facts, Summary
from crackfall.result import Printable, Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from crackfall.model.model import Model
    from crackfall.report.pictures import Picture

P = TypeVar("P", bound=Printable)


@dataclass(frozen=True)
class Kind(Generic[P]):
    result_class: type[P]
    title: str
    """Of its page."""
    summarize: Callable[[P], Summary]
    """The method's message, its `run` and NOT CONVERGED are added to this."""
    plot: Callable[[Figure, P], None] | None = None
    """Fills an empty figure. Matplotlib is imported only to make that figure."""
    caption: str = ""
    """How to read the plot."""
    drawings: Callable[[P, Model], Iterable[Picture]] = lambda result, model: ()
    """Those of the structure that support the answer."""
    assumptions: Callable[[Model], Facts] = lambda model: []
    """Those that its page has beside the model's own."""
    plot_leads: bool = False
    """On the page, the plot comes before the tables of the answer."""


def _plain_summary(result: Result) -> Summary:
    return Summary(
        wording.risk_sentence(result),
        facts=wording.risk_facts(result),
        tables=tables.risk_tables(result),
    )


_PLAIN = Kind(Result, "Probability of failure", _plain_summary)


def _modules() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(__path__)]


def kind_named(class_name: str) -> Kind[Any] | None:
    module = re.sub("(?<=.)(?=[A-Z])", "_", class_name.removesuffix("Result")).lower()
    if module not in _modules():
        return None
    kind: Kind[Any] = import_module(f"{__name__}.{module}").KIND
    return kind if kind.result_class.__name__ == class_name else None


def all_kinds() -> list[Kind[Any]]:
    """This imports every method."""
    return [import_module(f"{__name__}.{module}").KIND for module in _modules()]


def kind_of(result: Printable) -> Kind[Any]:
    """That of its own class, or of the nearest base that has one."""
    for base in type(result).__mro__:
        if (kind := kind_named(base.__name__)) and kind.result_class is base:
            return kind
    return _PLAIN


def describe(result: Printable) -> Summary:
    kind = kind_of(result)
    summary = kind.summarize(result)
    if not isinstance(result, Result):
        return summary
    summary = replace(summary, run=[*wording.run_facts(result), *summary.run])
    message = [result.message] * bool(result.message)
    if result.converged:
        return replace(summary, notes=[*message, *summary.notes])
    return replace(
        summary,
        headline=f"{NOT_CONVERGED}. {summary.headline}",
        warnings=[*message, *summary.warnings],
        is_doubtful=True,
    )


def plot_result(result: Printable, *, with_headline: bool = True) -> Figure:
    """Even without its headline, a figure says when its result did not converge."""
    from crackfall.report.figure import NotebookFigure

    if (plot := kind_of(result).plot) is None:
        raise InputError(f"a {type(result).__name__} has no plot: only a method's result has one")
    figure = NotebookFigure(figsize=(WIDTH, 4.2 if with_headline else 3.7), layout="constrained")
    plot(figure, result)
    summary = describe(result)
    if title := summary.headline if with_headline else NOT_CONVERGED * summary.is_doubtful:
        figure.suptitle(
            paragraph(title, 100),
            x=0.01,
            ha="left",
            fontsize=10,
            fontweight="bold",
            color=RED if summary.is_doubtful else INK,
        )
    return figure

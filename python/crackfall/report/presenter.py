"""The `Presenter` of results and models. Each function imports only what it needs."""

from typing import TYPE_CHECKING

from crackfall.result import Printable, Result
from crackfall.runtime.files import PathLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from crackfall.model.model import Model


def as_text(result: Printable) -> str:
    from crackfall.report import terminal

    return terminal.as_text(result)


def as_fragment(result: Printable) -> str:
    from crackfall.report import html

    return html.as_fragment(result)


def plot_result(result: Printable) -> "Figure":
    from crackfall.report import kinds

    return kinds.plot_result(result)


def plot_model(model: "Model") -> "Figure":
    from crackfall.report import drawing

    return drawing.plot_model(model)


def write_csv(result: Printable, path: PathLike, table: str | None) -> None:
    from crackfall.report import spreadsheet

    spreadsheet.write_csv(result, path, table)


def save_result(result: Result, path: PathLike) -> None:
    from crackfall.report import saved

    saved.save_result(result, path)

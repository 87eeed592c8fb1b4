"""How results and models are shown, without their knowing of the code that shows them.

`crackfall.report` stands above both. So they call a `Presenter`, which the package plugs in here.
"""

import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Presenter(Protocol):
    def as_text(self, result: Any) -> str: ...

    def as_fragment(self, result: Any) -> str: ...

    def plot_result(self, result: Any) -> "Figure": ...

    def plot_model(self, model: Any) -> "Figure": ...

    def write_csv(self, result: Any, path: str | os.PathLike[str], table: str | None) -> None: ...

    def save_result(self, result: Any, path: str | os.PathLike[str]) -> None: ...


_load: Callable[[], Presenter]


def plug_in(load: Callable[[], Presenter]) -> None:
    global _load
    _load = load


def presenter() -> Presenter:
    return _load()

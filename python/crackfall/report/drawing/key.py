"""The key below a drawing."""

import math

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from crackfall.report.drawing.geometry import View
from crackfall.report.drawing.supports import Kind
from crackfall.report.drawing.symbols import RIGID, Style, support_style

_SYMBOL_POINTS = 10
_ROW_INCHES = 0.22

Entries = dict[str, Style]


class Key:
    """The given entries, and then the links and the kinds of support that the view has."""

    def __init__(self, entries: Entries, view: View, most_columns: int) -> None:
        kinds = {support.kind for support in view.supports}
        self._entries = entries | ({"rigid": RIGID} if len(view.rigid) else {})
        for kind in Kind:
            if kind in kinds:
                self._entries[kind.value] = support_style(kind, _SYMBOL_POINTS, is_centred=True)
        self._rows = math.ceil(len(self._entries) / most_columns)

    @property
    def height(self) -> float:
        """In inches."""
        return _ROW_INCHES * (self._rows + 1)

    def draw(self, figure: Figure) -> None:
        figure.legend(
            handles=[Line2D([], [], label=text, **style) for text, style in self._entries.items()],
            loc="lower right",
            ncols=math.ceil(len(self._entries) / self._rows),
            fontsize=8,
            labelspacing=0.9,
            columnspacing=1.4,
            frameon=False,
        )

"""Finds room for names on a panel, so that none covers another or a symbol. All is in points."""

import warnings
from functools import lru_cache

import numpy as np
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from crackfall.report.drawing.symbols import Style
from crackfall.runtime.arrays import Floats, Ints

_SPARE_WIDTH = 1.06
"""A browser's font, or one fitted to pixels, may be this much wider than the one measured."""
_PADDING = 3.0
_LINE_HEIGHT = 1.15
_MOST_LINES = 4000
"""Among more there is no blank paper to look for."""
_SAMPLES_PER_LINE = 200
_AROUND = np.array([(1, 1), (-1, 1), (1, -1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1)])


def text_size(text: str, style: Style) -> Floats:
    """Its width and height, with the room that it needs around it."""
    size = style["fontsize"]
    width = _width(text, style.get("fontstyle", "normal"), style.get("fontweight", "normal"))
    return np.array([_SPARE_WIDTH * width * size + _PADDING, _LINE_HEIGHT * size + _PADDING])


@lru_cache(maxsize=1024)
def _width(text: str, slant: str, weight: str) -> float:
    font = FontProperties(style=slant, weight=weight, size=1)  # type: ignore[arg-type]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Of a missing glyph: drawing it will say so.
        return float(text_to_path.get_text_width_height_descent(text, font, False)[0])


def around(point: Floats, size: Floats, gap: float) -> Floats:
    """The middles of a label of this size on each side of a point, with a gap between."""
    steps = _AROUND / np.linalg.norm(_AROUND, axis=1, keepdims=True)
    return np.asarray(point + _AROUND * size / 2 + steps * gap)


def _sums(grid: np.ndarray, low: Ints, high: Ints) -> Floats:
    """Within each of these boxes, from a table of running sums."""
    origin, (right, top) = low.min(axis=0), high.max(axis=0)
    table = np.pad(grid[origin[0] : right, origin[1] : top].cumsum(0).cumsum(1), (1, 0))
    (x0, y0), (x1, y1) = (low - origin).T, (high - origin).T
    return np.asarray(table[x1, y1] - table[x0, y1] - table[x1, y0] + table[x0, y0])


class Room:
    """A map of a panel, in squares of one point: what is taken, and where lines run."""

    def __init__(self, size: Floats) -> None:
        shape = np.ceil(size).astype(int)
        self._size = size
        self._taken, self._written = np.zeros(shape, bool), np.zeros(shape, bool)
        self._ink = np.zeros(shape)

    def take(self, middle: Floats, size: Floats | float, is_text: bool = False) -> None:
        box = self._box(middle, size)
        self._taken[box] = True
        self._written[box] |= is_text

    def add_lines(self, lines: Floats, weight: float) -> None:
        """A label would rather not cover these, and the less so the more they weigh."""
        x, y = self._squares(lines[-_MOST_LINES:])
        self._ink[x, y] = np.maximum(self._ink[x, y], weight)

    def is_free(self, middle: Floats, size: Floats) -> bool:
        is_inside = (middle >= size / 2).all() and (middle + size / 2 <= self._size).all()
        return bool(is_inside and not self._taken[self._box(middle, size)].any())

    def claim(
        self,
        middles: Floats,
        size: Floats,
        costs: Floats,
        anchors: Floats | None = None,
        most: float = np.inf,
    ) -> int | None:
        """Takes the best free place, if its cost and the lines that it covers are within `most`.

        With `anchors`, a leader line runs from each to its place, and it crosses no text.
        """
        low, high = (middles - size / 2).astype(int), (middles + size / 2).astype(int) + 1
        inside = np.flatnonzero(((middles >= size / 2) & (high <= self._taken.shape)).all(axis=1))
        if not len(inside):
            return None
        low, high = low[inside], high[inside]
        totals = costs[inside] + _sums(self._ink, low, high)
        is_fit = (_sums(self._taken, low, high) == 0) & (totals <= most)
        for k in inside[is_fit][np.argsort(totals[is_fit], kind="stable")].tolist():
            if anchors is not None:
                leader = self._squares(np.array([[anchors[k], middles[k]]]))
                if self._written[leader].any():
                    continue
                self._taken[leader] = True
            self.take(middles[k], size, is_text=True)
            return int(k)
        return None

    def _box(self, middle: Floats, size: Floats | float) -> tuple[slice, slice]:
        (left, bottom), (right, top) = np.maximum([middle - size / 2, middle + size / 2], 0)
        return slice(int(left), int(right) + 1), slice(int(bottom), int(top) + 1)

    def _squares(self, lines: Floats) -> tuple[np.ndarray, np.ndarray]:
        points = np.linspace(lines[:, 0], lines[:, 1], _SAMPLES_PER_LINE).reshape(-1, 2)
        x, y = points[((points >= 0) & (points < self._size)).all(axis=1)].astype(int).T
        return x, y

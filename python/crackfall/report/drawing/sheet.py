"""Lays views out on a figure, between a heading and a key. All is in points."""

import math
import textwrap
from collections.abc import Sequence
from itertools import takewhile
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from crackfall.report.canvas import GREY, INK, RED, WIDTH, literal
from crackfall.report.drawing.labels import text_size
from crackfall.report.drawing.panel import LEVEL, Panel, level_heights
from crackfall.report.drawing.symbols import Style
from crackfall.report.drawing.views import Sight, View
from crackfall.report.figure import NotebookFigure
from crackfall.report.summary import NOT_CONVERGED, printable

_POINTS_PER_INCH = 72
PAGE = WIDTH * _POINTS_PER_INCH
MARGIN = 8
_BORDER = np.array([24, 20])
"""Beside and above a view, for its symbols and names."""
_MOST_BORDER = 90
_AXES_GUTTER = 28
_LINE = 12
_KEY_ROW, _KEY_SYMBOL = 16, 40
_SHRINK, _SCALES_TRIED = 0.94, 24
_OVER_LEAST = 1.5
"""A block may always be this much taller than at its least scale, where it is mostly borders."""
_TITLE: Style = {"fontsize": 8.5, "color": INK, "fontweight": "bold"}
_SMALL: Style = {"fontsize": 7.5, "color": GREY}
_HEADING: Style = {"fontsize": 10, "fontweight": "bold"}


class Block(NamedTuple):
    """Views that are drawn to one scale, in as many rows as they need."""

    views: list[View]
    tallest: float
    """Of one view."""
    most_height: float
    """Of all rows."""


class _Cell(NamedTuple):
    view: View
    width: float
    gutter: float
    """At its left, for the axes or for the names of levels, unless its neighbour has those."""


class Sheet:
    """Make it, draw on its `panels`, and `finish` it."""

    def __init__(self, blocks: Sequence[Block]) -> None:
        self.figure: Figure = NotebookFigure()
        self.figure.set_layout_engine("none")
        self.panels: list[Panel] = []
        self._boxes: list[tuple[Axes, tuple[float, float, float, float]]] = []
        self._depth = 0.0
        for block in blocks:
            if block.views:
                scale, rows = _fitted(block)
                for row in rows:
                    self._add_row(row, scale)

    def add_axes(self, left: float, width: float, height: float, below: float) -> Axes:
        """Under all that is there, with this much room below it."""
        self._depth += MARGIN
        axes = self._axes(left, width, height)
        self._depth += height + below
        return axes

    def _axes(self, left: float, width: float, height: float) -> Axes:
        axes = self.figure.add_axes((0, 0, 1, 1))
        self._boxes.append((axes, (left, self._depth + height, width, height)))
        return axes

    def _add_row(self, row: list[_Cell], scale: float) -> None:
        height = _row_height(row, scale)
        spare = PAGE - 2 * MARGIN - sum(cell.width + cell.gutter for cell in row)
        extra = min(spare / len(row), 2 * (_MOST_BORDER - _BORDER[0]))
        left = MARGIN + (spare - extra * len(row)) / 2
        for number, (view, least, gutter) in enumerate(row):
            width = least + extra
            below = height - _LINE * len(_titles(view)) - _BORDER[1] - view.size[1] * scale
            inset = np.array([gutter + (width - view.size[0] * scale) / 2, below])
            size = np.array([gutter + width, height])
            axes = self._axes(left, *size)
            panel = Panel(axes, view, scale, view.window[0] - inset / scale, size)
            for line, (text, style) in enumerate(_titles(view)):
                middle = np.array([gutter + width / 2, height - _LINE * (line + 0.6)])
                panel.write(text, middle, style, gid="title")
                panel.room.take(middle, text_size(text, style), is_text=True)
            if view.has_levels:
                if gutter:
                    alike = takewhile(lambda cell: not cell.gutter, row[number + 1 :])
                    others = [cell.view for cell in alike if cell.view.has_levels]
                    levels = level_heights([view, *others], scale)
                panel.levels(levels, are_named=gutter > 0)
            self.panels.append(panel)
            left += size[0]
        self._depth += height

    def finish(
        self,
        heading: str,
        is_doubtful: bool = False,
        note: str = "",
        key: dict[str, Style] | None = None,
    ) -> Figure:
        """The key has the given entries, and then the symbols that the panels drew."""
        entries = dict(key or {})
        for panel in self.panels:
            entries |= panel.drawn
        widest = max((text_size(text, _SMALL)[0] for text in entries), default=0) + _KEY_SYMBOL
        rows = math.ceil(len(entries) / max((PAGE - 2 * MARGIN) // widest, 1))
        style = _HEADING | {"color": RED if is_doubtful else INK}
        lines = _wrapped(f"{NOT_CONVERGED}. " * is_doubtful + heading, style) + _wrapped(
            note, _SMALL
        )
        head = MARGIN + (_LINE + 1) * len(lines)
        height = head + self._depth + _KEY_ROW * rows + MARGIN
        self.figure.set_size_inches(WIDTH, height / _POINTS_PER_INCH)
        for number, (text, own) in enumerate(lines):
            top = 1 - (MARGIN + (_LINE + 1) * (number + 0.4)) / height
            self.figure.text(MARGIN / PAGE, top, text, va="center", **own)
        for axes, (left, depth, across, up) in self._boxes:
            axes.set_position(
                (left / PAGE, 1 - (head + depth) / height, across / PAGE, up / height)
            )
        if entries:
            self.figure.legend(
                handles=[Line2D([], [], label=text, **own) for text, own in entries.items()],
                loc="lower center",
                ncols=math.ceil(len(entries) / rows),
                fontsize=_SMALL["fontsize"],
                labelspacing=1,
                columnspacing=1.4,
                borderaxespad=0.3,
                frameon=False,
            )
        return self.figure


def _wrapped(text: str, style: Style) -> list[tuple[str, Style]]:
    if not text:
        return []
    text = printable(text)
    letters = len(text) * (PAGE - 4 * MARGIN) / text_size(literal(text), style)[0]
    return [(literal(line), style) for line in textwrap.wrap(text, int(letters), max_lines=3)]


def _titles(view: View) -> list[tuple[str, Style]]:
    return [own for own in ((view.title, _TITLE), (view.subtitle, _SMALL)) if own[0]]


def _fitted(block: Block) -> tuple[float, list[list[_Cell]]]:
    """The largest scale at which it fits, and its rows, filled evenly."""
    views = block.views
    room = PAGE - 2 * MARGIN - 2 * _BORDER[0]
    largest = min(
        min((room - _gutter(view)) / view.size[0], block.tallest / view.size[1]) for view in views
    )
    scales = largest * _SHRINK ** np.arange(_SCALES_TRIED)

    def height(scale: float) -> float:
        return sum(_row_height(row, scale) for row in _flowed(views, scale, len(views)))

    most = max(block.most_height, _OVER_LEAST * height(scales[-1]))
    scale = next(own for own in scales if height(own) <= most)
    rows = _flowed(views, scale, len(views))
    even = _flowed(views, scale, math.ceil(len(views) / len(rows)))
    return float(scale), even if len(even) == len(rows) else rows


def _flowed(views: list[View], scale: float, most_across: int) -> list[list[_Cell]]:
    rows: list[list[_Cell]] = []
    left = 0.0
    for view in views:
        titles = (text_size(*own)[0] + MARGIN for own in _titles(view))
        width, gutter = max([view.size[0] * scale + 2 * _BORDER[0], *titles]), _gutter(view)
        last = rows[-1][-1].view if rows else view
        is_level = last.has_levels and view.has_levels
        is_level = is_level and np.allclose(last.window[:, 1], view.window[:, 1], atol=0)
        cell = _Cell(view, width, 0 if is_level else gutter)
        if width + cell.gutter > left or len(rows[-1]) == most_across:
            cell, left = _Cell(view, width, gutter), PAGE - 2 * MARGIN
            rows.append([])
        rows[-1].append(cell)
        left -= width + cell.gutter
    return rows


def _gutter(view: View) -> float:
    if not view.has_levels:
        return _AXES_GUTTER * (view.sight in (Sight.KEY_PLAN, Sight.AXONOMETRIC))
    return float(text_size(view.widest_level, LEVEL)[0])


def _row_height(row: list[_Cell], scale: float) -> float:
    heights = (cell.view.size[1] * scale + _LINE * len(_titles(cell.view)) for cell in row)
    return float(max(heights) + 2 * _BORDER[1])

"""Lays views out on a figure, in inches, and draws members and their ids on them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from crackfall.report.canvas import INK, PALE, RED, WIDTH, literal
from crackfall.report.drawing.geometry import CLOSE_UP, View, strips
from crackfall.report.drawing.symbols import RIGID, support_style
from crackfall.report.figure import NotebookFigure
from crackfall.report.summary import NOT_CONVERGED
from crackfall.runtime.arrays import Floats

_MARGIN = 0.15
_TITLE = 0.24
_LABEL_POINTS = 8
_POINTS_PER_INCH = 72
_MARK_RADIUS = 3
"""In points: the room that a label leaves around a mark."""
_SUPPORT_SHARE, _SUPPORT_POINTS = 0.42, (6, 14)
"""The size of a support beside a typical member, and its limits."""
_SHIFTS = np.array([(x, y) for y in (1, -1, 1.8, -1.8, 2.8, -2.8) for x in (0, 0.7, -0.7)])
"""From a member to its label, in the label's own width and height."""


class Panel:
    """One view, at `scale` inches to its unit of length."""

    def __init__(self, axes: Axes, view: View, scale: float) -> None:
        self.axes, self.view, self._scale = axes, view, scale
        self._paper = (
            view.window + np.array([[-1, -1], [1, 0.3 if view.title else 1.3]]) * _MARGIN / scale
        )
        self.points_per_length = _POINTS_PER_INCH * scale
        self._labels: list[Bbox] = []
        self._marks: Floats = np.empty((0, 2))
        axes.set(xlim=view.window[:, 0], ylim=view.window[:, 1])
        axes.set_axis_off()
        axes.set_title(literal(view.title, 60), fontsize=8.5, color=INK, pad=3, y=1)
        # As one line with gaps, so that no link's outline crosses another link.
        links = np.insert(view.rigid, 2, np.nan, axis=1).reshape(-1, 2)
        axes.plot(*links.T, zorder=3, **RIGID)
        self._supports()

    def _supports(self) -> None:
        length = self.view.member_length * self.points_per_length
        size = float(np.clip(_SUPPORT_SHARE * length, *_SUPPORT_POINTS))
        alike = defaultdict(list)
        for kind, point, side in self.view.supports:
            if self.view.shows(point):
                alike[kind, tuple(side)].append(point)
        for (kind, towards), points in alike.items():
            style = support_style(kind, size, towards)
            # A symbol has a size of its own, so it may reach beyond the window.
            self.axes.plot(*np.array(points).T, label=kind.value, clip_on=False, zorder=4, **style)

    def mark(self, points: Floats, **style: Any) -> None:
        self.keep_clear(points)
        self.axes.plot(*points[self.view.shows(points)].T, zorder=5.5, **style)

    def keep_clear(self, points: Floats) -> None:
        """No later label covers these."""
        self._marks = np.concatenate([self._marks, points])

    def structure(self, without: Sequence[int] = ()) -> None:
        """Pale, as a background."""
        lines, (low, high) = self.view.lines, self.view.window
        is_shown = ((lines.max(axis=1) >= low) & (lines.min(axis=1) <= high)).all(axis=1)
        is_shown[list(without)] = False
        width = float(np.clip(3 * self.view.member_length * self._scale, 0.5, 1.4))
        self.members(np.flatnonzero(is_shown).tolist(), colors=PALE, linewidths=width)

    def members(self, numbers: Sequence[int], **style: Any) -> None:
        lines = LineCollection(list(self.view.lines[list(numbers)]), capstyle="round", **style)
        self.axes.add_collection(lines, autolim=False)

    def label(self, labels: Iterable[tuple[int, str]], color: str = INK) -> None:
        """Each where it covers no mark or earlier one. One with no room is left out."""
        for number, given in labels:
            text = literal(given, 18)
            size = np.array([0.62 * len(text) + 0.5, 1.45]) * _LABEL_POINTS / self.points_per_length
            reach = size / 2 + _MARK_RADIUS / self.points_per_length
            for anchor, point in self._places(number, size):
                box = Bbox(np.array([point - size / 2, point + size / 2]))
                hides_mark = (np.abs(self._marks - point) < reach).all(axis=1).any()
                if not (hides_mark or any(map(box.overlaps, self._labels))):
                    self._labels.append(box)
                    self._write(text, anchor, point, color)
                    break

    def _places(self, number: int, size: Floats) -> Iterator[tuple[Floats, Floats]]:
        """Points of a member, each with a place for its label. Diagonals cross at their middles."""
        start, end = self.view.lines[number]
        window, paper = Bbox(self.view.window), Bbox(self._paper + np.array([size, -size]) / 2)
        anchors = [start + share * (end - start) for share in (0.35, 0.65, 0.5, 0.2, 0.8)]
        anchors = [anchor for anchor in anchors if window.contains(*anchor)]
        if (np.abs(end - start) > 2.2 * size).any():
            yield from ((anchor, anchor) for anchor in anchors)
        # A label would hide a short member, so it stands off, on a leader line.
        for anchor in anchors[:1]:
            ends = self.view.lines
            drawn = np.linspace(ends[:, 0], ends[:, 1], 7).reshape(-1, 2)
            drawn = drawn[(np.abs(drawn - anchor) < 5 * size).all(axis=1)]
            points = anchor + size * _SHIFTS
            hides = (np.abs(drawn - points[:, None]) < 0.6 * size).all(axis=2).any(axis=1)
            for point in points[np.argsort(hides, kind="stable")]:
                if paper.contains(*point):
                    yield anchor, point

    def _write(self, text: str, anchor: Floats, point: Floats, color: str) -> None:
        leader = {"arrowstyle": "-", "color": color, "lw": 0.5, "shrinkA": 0, "shrinkB": 0}
        self.axes.annotate(
            text,
            tuple(anchor),
            tuple(point),
            ha="center",
            va="center",
            fontsize=_LABEL_POINTS,
            color=color,
            zorder=6,
            bbox={"boxstyle": "round,pad=0.12", "fc": "white", "ec": "none", "alpha": 0.85},
            arrowprops=None if point is anchor else leader,
        )


class Sheet:
    """Rows of views, each row to one scale, with room for a heading and a key."""

    def __init__(self, rows: list[list[View]], tallest: float, head: float, foot: float) -> None:
        scales = [_scale(row, 3 if row[0].title == CLOSE_UP else tallest) for row in rows]
        heights = [
            scale * max(view.size[1] for view in row) + _TITLE * any(view.title for view in row)
            for row, scale in zip(rows, scales, strict=True)
        ]
        self.height = head + sum(heights) + 0.08 * len(rows) + foot
        self.figure: Figure = NotebookFigure(figsize=(WIDTH, self.height))
        self.figure.set_layout_engine("none")
        self.panels: list[Panel] = []
        bottom = self.height - head
        for row, scale, height in zip(rows, scales, heights, strict=True):
            bottom -= height + 0.08
            gap = (WIDTH - scale * sum(view.size[0] for view in row)) / len(row)
            left = gap / 2
            for view in row:
                across, up = scale * view.size
                self.panels.append(Panel(self.axes_at(left, bottom, across, up), view, scale))
                left += across + gap

    def axes_at(self, left: float, bottom: float, width: float, height: float) -> Axes:
        box = (left / WIDTH, bottom / self.height, width / WIDTH, height / self.height)
        return self.figure.add_axes(box)

    def heading(self, text: str, is_doubtful: bool = False) -> None:
        self.figure.text(
            _MARGIN / WIDTH,
            1 - 0.08 / self.height,
            literal(f"{NOT_CONVERGED}. " * is_doubtful + text, 110),
            va="top",
            fontsize=10,
            fontweight="bold",
            color=RED if is_doubtful else INK,
        )


def _scale(row: list[View], tallest: float) -> float:
    across = (WIDTH - 2 * _MARGIN * len(row)) / sum(view.size[0] for view in row)
    return float(min(across, tallest / max(view.size[1] for view in row)))


def whole_structure(views: list[View], head: float, foot: float, near: View | None = None) -> Sheet:
    """`near` is a close-up of the first of several views. Its panel is then the last."""
    if len(views) == 1:
        return Sheet([[strip] for strip in strips(views[0])], 3.6, head, foot)
    oblique, front, side, plan = views
    below = [] if near is None else [[near]]
    if oblique.aspect < 0.9:
        return Sheet([views, *below], 5.5, head, foot)
    if max(front.aspect, side.aspect) < 4:
        return Sheet([[oblique], [front, side, plan], *below], 4, head, foot)
    long_views = [max(front, side, key=lambda view: view.aspect), *[plan] * (plan.aspect > 1)]
    rows = [[oblique], *([strip] for view in long_views for strip in strips(view))]
    return Sheet(rows + below, 4, head, foot)

"""Draws one view: its members, supports, loads, levels and names."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.transforms import Bbox, TransformedBbox

from crackfall.report.canvas import GREY, INK, PALE, literal
from crackfall.report.drawing import symbols
from crackfall.report.drawing.faces import lying_over
from crackfall.report.drawing.labels import Room, around, text_size
from crackfall.report.drawing.loads import Load, Loads
from crackfall.report.drawing.supports import ground_side
from crackfall.report.drawing.symbols import MEMBER_NAME, NODE_NAME, Style
from crackfall.report.drawing.views import Sight, View
from crackfall.runtime.arrays import Floats, Ints

LEVEL: Style = {"fontsize": 7, "color": INK}
_BACKED: Style = {"bbox": {"boxstyle": "square,pad=0.1", "fc": "white", "ec": "none"}}
_FAINT = "#e6e8ec"

# Sizes and distances are in points.
_SYMBOL_SHARE, _SYMBOL_LIMITS = 0.42, (5, 13)
"""The size of a support or an arrow beside a typical member."""
_LANE = 4.5
"""Between members that would lie on each other: more than the boldest line."""
_MOST_IN_LANES = 5000
"""Among more members a lane is wider than a bay."""
_END_ON = 0.3
"""A force that is shortened to this on paper is drawn as a ring."""
_LEVEL_SPACING = 14
_SAME_LEVEL = 0.02
"""Of a typical member's length."""
_LEADER, _LEAST_LEADER = 9, 3
_GRID = np.mgrid[-120:121:8, -60:61:4].reshape(2, -1).T
"""From a member to the middle of its name."""
_ALONG = np.array([0.35, 0.65, 0.2, 0.8, 0.5])
"""Where a name may be tied to its member. Diagonals cross at their middles."""
_BOLD_INK = 5
"""How much worse it is for a name to cover a bold member than a pale one."""
_MOST_UNDER_NODE_NAME = 32
"""The length of pale line that it may cover. It has no box to keep it legible."""
LONGEST_NAME = 18


class Panel:
    """A view, at `scale` points to its unit of length, on axes whose lower left is at `origin`."""

    def __init__(self, axes: Axes, view: View, scale: float, origin: Floats, size: Floats) -> None:
        self.axes, self.view, self.scale, self._origin = axes, view, scale, origin
        self.room = Room(size)
        self.member_points = view.member_length * scale
        """The length of a typical member on paper."""
        self.drawn: dict[str, Style] = {}
        """The symbols that need a place in the key, by their words."""
        self._symbol = float(np.clip(_SYMBOL_SHARE * self.member_points, *_SYMBOL_LIMITS))
        limits = np.array([origin, origin + size / scale])
        axes.set(xlim=limits[:, 0], ylim=limits[:, 1])
        axes.set_axis_off()
        self._clip = TransformedBbox(Bbox(view.window).padded(_LANE / scale), axes.transData)
        self.lines = view.points[view.skeleton.ends]
        """Of all members, whether or not they are shown."""
        own, (low, high) = self.lines[view.members], view.window
        self.members = view.members[((own.max(axis=1) >= low) & (own.min(axis=1) <= high)).all(1)]
        self.has = np.isin(np.arange(len(self.lines)), self.members)
        self.nodes = view.nodes[view.shows(view.points[view.nodes])]
        if view.sight is not Sight.KEY_PLAN and 0 < len(self.members) <= _MOST_IN_LANES:
            self._part_coincident()

    def paper(self, points: Floats) -> Floats:
        return np.asarray((points - self._origin) * self.scale)

    def place(self, paper: Floats) -> Floats:
        return np.asarray(self._origin + paper / self.scale)

    def _part_coincident(self) -> None:
        """Members that run along each other, such as twin bars, are drawn side by side."""
        earlier = defaultdict(list)
        for first, second in self.members[lying_over(self.lines[self.members])].tolist():
            earlier[second].append(first)
        lanes: dict[int, int] = {}
        for member in filter(earlier.__contains__, self.members.tolist()):
            used = {lanes.get(other, 0) for other in earlier[member]}
            lanes[member] = min(set(range(len(used) + 1)) - used)
            x, y = self.lines[member, 1] - self.lines[member, 0]
            side = np.array([-y, x]) / np.hypot(x, y) * (1 if (x, y) > (0, 0) else -1)
            self.lines[member] += side * lanes[member] * _LANE / self.scale

    def background(self, without: Sequence[int] = ()) -> None:
        """Its members, pale. Behind the odd members of an axonometric view are all the rest."""
        width = float(np.clip(self.member_points / 24, 0.4, 1.4))
        if self.view.sight is Sight.AXONOMETRIC:
            self.strokes(self.lines[~self.has], color=_FAINT, lw=0.6 * width, zorder=0.5)
        lines = self.lines[np.setdiff1d(self.members, without)]
        self.strokes(lines, color=PALE, lw=width, zorder=1, gid="background")
        self.room.add_lines(self.paper(lines), 1)

    def bold(
        self, members: Sequence[int], colours: Any, widths: Any, ink: int = _BOLD_INK, **style: Any
    ) -> None:
        """Those of these members that it shows, the last on top."""
        shown = self.has[list(members)]
        if not shown.any():
            return
        lines = self.lines[list(members)][shown]
        colours = colours if isinstance(colours, str) else colours[shown]
        widths = np.broadcast_to(widths, len(shown))[shown]
        lines = _at_least(lines, widths / self.scale)
        # Square ends, since a round one would cover a short neighbour.
        drawn = LineCollection(list(lines), colors=colours, lw=widths, capstyle="butt", **style)
        self.axes.add_collection(drawn, autolim=False)
        drawn.set_clip_box(self._clip)
        self.room.add_lines(self.paper(lines), ink)

    def strokes(self, lines: Floats, **style: Any) -> None:
        """As one line with gaps, which is quick and small."""
        if len(lines):
            (drawn,) = self.axes.plot(*np.insert(lines, 2, np.nan, 1).reshape(-1, 2).T, **style)
            drawn.set_clip_box(self._clip)

    def mark(self, points: Floats, style: Style, **more: Any) -> None:
        """Symbols, which no later name covers."""
        points = np.unique(points[self.view.shows(points)], axis=0)
        if not len(points):
            return
        self.axes.plot(*points.T, clip_on=False, **style, **more)
        shape = np.array([(-1, -1), (1, 1)])
        if not isinstance(style["marker"], str):
            shape = style["marker"].vertices
        corners = shape / np.abs(shape).max() * style["ms"] / 2
        middle, size = (corners.min(axis=0) + corners.max(axis=0)) / 2, np.ptp(corners, axis=0)
        for point in self.paper(points):
            self.room.take(point + middle, size)

    def supports(self) -> None:
        """With the rigid links."""
        view, alike = self.view, defaultdict(list)
        if view.rigid:
            hubs = [np.tile(view.points[own].mean(0), (len(drawn), 1)) for own, drawn in view.rigid]
            linked = view.points[np.concatenate([drawn for _, drawn in view.rigid])]
            links = np.stack([np.concatenate(hubs), linked], axis=1)
            self.strokes(links, zorder=3, gid="rigid", **symbols.RIGID)
            self.room.add_lines(self.paper(links), _BOLD_INK)
            self.drawn["rigid"] = symbols.RIGID
        ends, nodes = view.skeleton.ends[self.members], set(self.nodes.tolist())
        for support in view.skeleton.supports:
            if support.node in nodes:
                point = view.points[support.node]
                members = view.points[ends[:, ::-1][ends == support.node]] - point
                if not view.skeleton.names:
                    members = np.array([(0, -1), (-1, 0), (1, 0)])  # A Daniels system hangs.
                side = ground_side(support, view.projection, members)
                alike[support.kind, tuple(side)].append(point)
        for (kind, towards), points in alike.items():
            style = symbols.support_style(kind, self._symbol, towards)
            self.mark(np.array(points), style, label=kind.value, zorder=4)
            self.drawn[kind.value] = symbols.support_style(kind, 10, is_centred=True)

    def loads(self, loads: Loads, with_rings: bool = True) -> None:
        """An arrow shows a force's direction and not its size. It keeps outside if it can."""
        view, nodes = self.view, set(self.nodes.tolist())
        alike, held = defaultdict(list), {support.node for support in view.skeleton.supports}
        for kind, node, force in {(k, n, f) for k, _, n, f in loads.arrows if n in nodes}:
            point, (x, y) = view.points[node], view.projection @ force
            if np.hypot(x, y) <= _END_ON * np.linalg.norm(force):
                if with_rings:
                    alike[kind, None, not any(force)].append(point)
            elif not (kind is Load.MOVING and node in held):
                outward = (point - view.window.mean(axis=0)) / view.size @ (x, y)
                degrees = 5 * round(np.degrees(np.arctan2(y, x)) / 5)
                alike[kind, degrees, bool(outward > 0)].append(point)
        for (kind, angle, flag), points in sorted(alike.items(), key=lambda own: _layer(own[0][0])):
            self.drawn[loads.words(kind)] = symbols.arrow_style(kind, 11, (1, 0), False, True)
            if angle is None:
                style = symbols.ring_style(kind, self._symbol, is_moment=flag)
                words = "moment" if flag else "force across the paper"
                self.drawn[words] = symbols.ring_style(Load.CYCLIC, 10, flag) | {"color": GREY}
            else:
                towards = np.cos(np.radians(angle)), np.sin(np.radians(angle))
                style = symbols.arrow_style(kind, 1.15 * self._symbol, towards, pulls=flag)
            self.mark(np.array(points), style, label=kind.value, zorder=4.5)
        for kind in loads.names:
            bands = {(a, b) for k, _, a, b in loads.paths if k is kind and {a, b} <= nodes}
            parts = {(m, a, b) for k, _, m, a, b in loads.stretches if k is kind and self.has[m]}
            lines = [view.points[list(pair)] for pair in sorted(bands)]
            lines += [
                np.array([(1 - a, a), (1 - b, b)]) @ self.lines[m] for m, a, b in sorted(parts)
            ]
            band = symbols.LOAD_BAND | {"color": symbols.LOAD_COLOURS[kind]}
            self.strokes(np.array(lines), label=f"under {kind.value}", zorder=0.8, **band)
            if lines:
                self.drawn[f"path of {kind.value}" if bands else f"{kind.value}, distributed"] = (
                    band
                )

    def levels(self, heights: list[float], are_named: bool) -> None:
        view = self.view
        for height in heights:
            start = 0.0
            if are_named:
                text = view.level_text(height)
                size = text_size(text, LEVEL)
                middle = np.array([size[0] / 2, (height - self._origin[1]) * self.scale])
                self.room.take(middle, size, is_text=True)
                self.write(text, middle, LEVEL)
                start = size[0]
            across = self._origin[0] + start / self.scale, self.axes.get_xlim()[1]
            self.axes.plot(across, (height, height), color=PALE, lw=0.5, ls=(0, (1, 3)), zorder=0)

    def name_nodes(self, first: Ints, spacing: float, needed: Sequence[int] = ()) -> None:
        """The `first`, then supports, then the busiest joints: one in each square of this side.

        A name stands nearer to its own node than to any other, or it is left out. One that is
        `needed` then gets a leader line instead.
        """
        skeleton, paper = self.view.skeleton, self.paper(self.view.points)
        if not skeleton.names:
            return
        rank = skeleton.members_at.copy()
        rank[[support.node for support in skeleton.supports]] += rank.max()
        first = first[np.isin(first, self.nodes)]
        nodes = np.concatenate([first, self.nodes[np.argsort(-rank[self.nodes], kind="stable")]])
        spaced = np.sort(np.unique(paper[nodes] // spacing, axis=0, return_index=True)[1])
        every = paper[self.nodes]
        for node in dict.fromkeys([*first, *nodes[spaced]]):
            point, text = paper[node], literal(skeleton.names[node], LONGEST_NAME)
            size = text_size(text, NODE_NAME)
            gaps = np.repeat([0.5, 4, 0.8 * self._symbol], 8)
            middles = np.concatenate([around(point, size, gap) for gap in gaps[::8]])
            near = every[(np.abs(every - point) < 2 * size + 2 * gaps[-1]).all(axis=1)]
            apart = np.linalg.norm(
                np.maximum(np.abs(near - middles[:, None]) - size / 2, 0), axis=2
            )
            is_plain = (apart <= gaps[:, None] + 1.5).sum(axis=1) == 1
            middles, costs = middles[is_plain], gaps[is_plain]
            if (k := self.room.claim(middles, size, costs, most=_MOST_UNDER_NODE_NAME)) is not None:
                self.write(text, middles[k], NODE_NAME, gid="node")
            elif node in needed:
                self.tag(text, point[None], NODE_NAME | _BACKED, may_cover=False, gid="node")

    def name_members(self, names: Iterable[tuple[int, str]], may_cover: bool = False) -> None:
        """Each on a leader line, or on the member itself if it `may_cover` it."""
        for member, text in names:
            start, end = self.lines[member]
            anchors = start + _ALONG[:, None] * (end - start)
            anchors = self.paper(anchors[self.view.shows(anchors)])
            if self.has[member] and len(anchors):
                size = text_size(text, MEMBER_NAME)
                is_long = (np.abs(end - start) * self.scale > 1.6 * size).any()
                self.tag(text, anchors, MEMBER_NAME, may_cover and is_long, gid="member")

    def tag(self, text: str, anchors: Floats, style: Style, may_cover: bool, gid: str) -> None:
        """Writes a text that belongs to any one of these points on paper, if there is room."""
        size = text_size(text, style)
        if may_cover and (k := self.room.claim(anchors, size, np.zeros(len(anchors)))) is not None:
            self.write(text, anchors[k], style, gid=gid)
            return
        # Any place on a grid will do, the nearer to the best length of leader the better.
        shifts = _GRID[(np.abs(_GRID) > size / 2 + _LEAST_LEADER).any(axis=1)]
        gaps = np.linalg.norm(np.maximum(np.abs(shifts) - size / 2, 0), axis=1)
        starts = np.repeat(anchors, len(shifts), axis=0)
        middles = starts + np.tile(shifts, (len(anchors), 1))
        costs = np.tile(2 * np.abs(gaps - _LEADER) + np.abs(shifts).min(axis=1) / 4, len(anchors))
        if (k := self.room.claim(middles, size, costs, starts)) is not None:
            self.write(text, middles[k], style, gid=gid)
            leader = self.place(np.array([starts[k], middles[k]]))
            dot: Style = {"marker": "o", "ms": 2.4, "mfc": "white", "mew": 0.5, "markevery": [0]}
            self.axes.plot(*leader.T, color=INK, lw=0.5, zorder=5.8, **dot)

    def write(self, text: str, middle: Floats, style: Style, **more: Any) -> None:
        x, y = self.place(middle)
        self.axes.text(x, y, text, ha="center", va="center", zorder=6, **style, **more)


def level_heights(views: list[View], scale: float) -> list[float]:
    """The highest and lowest, then those with the most joints, as far as they fit."""
    step = _SAME_LEVEL * views[0].member_length
    shared: Counter[float] = Counter()
    for view in views:
        nodes = view.nodes[view.shows(view.points[view.nodes])]
        heights = view.points[nodes, 1]
        _, firsts, levels = np.unique(np.round(heights / step), True, True)
        joints = np.bincount(levels, view.skeleton.members_at[nodes] > 2).astype(int)
        joints[:1] += len(nodes)
        joints[-1:] += len(nodes)
        shared.update(dict(zip(heights[firsts[joints > 1]], joints[joints > 1], strict=True)))
    chosen: list[float] = []
    for height, _ in shared.most_common():
        if all(abs(height - other) * scale >= _LEVEL_SPACING for other in chosen):
            chosen.append(height)
    return chosen


def _at_least(lines: Floats, lengths: Floats) -> Floats:
    """Stretched about their middles to these lengths, so that the shortest do not vanish."""
    own = np.linalg.norm(lines[:, 1] - lines[:, 0], axis=1)
    growth = np.divide(lengths, own, out=np.ones(len(own)), where=(own > 0) & (own < lengths)) - 1
    return np.asarray(lines + growth[:, None, None] * (lines - lines.mean(axis=1, keepdims=True)))


def _layer(kind: Load) -> int:
    return list(Load).index(kind)

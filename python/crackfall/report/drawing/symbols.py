"""How supports, loads, links and names look, in a drawing and in its key."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.path import Path
from matplotlib.patheffects import withStroke

from crackfall.report.canvas import BLUE, GREEN, GREY, INK, ORANGE
from crackfall.report.drawing.loads import Load
from crackfall.report.drawing.supports import Kind

Style = dict[str, Any]

RIGID: Style = {
    "color": "white",
    "linewidth": 1.4,
    "path_effects": [withStroke(linewidth=3.8, foreground=INK, capstyle="round")],
}
LOAD_COLOURS = {Load.CYCLIC: BLUE, Load.MOVING: BLUE, Load.PERMANENT: INK, Load.EXTREME: GREEN}
LOAD_BAND: Style = {"alpha": 0.22, "linewidth": 7, "solid_capstyle": "butt"}
NODE_NAME: Style = {"fontsize": 7, "fontstyle": "italic", "color": GREY}
MEMBER_NAME: Style = {
    "fontsize": 7.5,
    "color": INK,
    "bbox": {"boxstyle": "square,pad=0.15", "fc": "white", "ec": GREY, "lw": 0.4},
}
FACE_NUMBER: Style = {
    "fontsize": 7.5,
    "color": "white",
    "fontweight": "bold",
    "bbox": {"boxstyle": "round,pad=0.18", "fc": INK, "ec": "none"},
}
PINNED_END: Style = {"marker": "o", "color": INK, "mfc": "white", "ls": ""}
HOT_SPOT: Style = {"marker": "D", "color": INK, "mfc": ORANGE, "ls": ""}


def _strokes(*lines: Sequence[Sequence[float]]) -> Path:
    return Path.make_compound_path(*(Path(np.array(line, float)) for line in lines))


def _ground(depth: float, half_width: float = 0.55) -> list[list[tuple[float, float]]]:
    starts = np.linspace(0.2 - half_width, half_width, round(8 * half_width))
    hatches = [[(x, -depth), (x - 0.2, -depth - 0.25)] for x in starts]
    return [[(-half_width, -depth), (half_width, -depth)], *hatches]


def _triangle(height: float) -> list[tuple[float, float]]:
    return [(0, 0), (-0.38, -height), (0.38, -height), (0, 0)]


_ZIGZAG = [(0.25 * (-1) ** turn, -0.3 - 0.15 * turn) for turn in range(4)]
_SPIRAL = [(0.05 * t * np.sin(t), 0.05 * t * np.cos(t)) for t in np.linspace(0, 4 * np.pi, 60)]
_SQUARE = [(x / 4, y / 4) for x, y in ((-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1))]
# The node is at the origin and the ground below it, about 1 away.
_SHAPES = {
    Kind.CLAMPED: _strokes(*_ground(0, 0.7), [(-0.7, 0.05), (0.7, 0.05)]),
    Kind.PIN: _strokes(_triangle(0.7), *_ground(0.7)),
    Kind.ROLLER: Path.make_compound_path(
        _strokes(_triangle(0.55), [(-0.55, -0.9), (0.55, -0.9)]),
        *(Path.circle((x, -0.725), 0.16) for x in (-0.22, 0.22)),
    ),
    Kind.SPRING: _strokes([(0, 0), (0, -0.22), *_ZIGZAG, (0, -0.83), (0, -1)], *_ground(1, 0.45)),
    Kind.ROTATIONAL_SPRING: _strokes(_SPIRAL),
    Kind.HELD_ROTATION: _strokes(_SQUARE),
}


# The head is at the origin, and the tail 1 above it.
_ARROW = _strokes([(0, 1), (0, 0)], [(-0.16, 0.36), (0, 0), (0.16, 0.36)])
_AXLE = Path.make_compound_path(_ARROW, Path.circle((0, 0.85), 0.15))
_ARC = [(0.55 * np.cos(t), 0.55 * np.sin(t)) for t in np.linspace(0, 1.5 * np.pi, 20)]
_MOMENT = _strokes(_ARC, [(-0.22, -0.3), (0, -0.55), (-0.3, -0.72)])
_REACH = {Load.CYCLIC: 1, Load.MOVING: 1, Load.PERMANENT: 1.3, Load.EXTREME: 1.6}
"""Arrows differ in length, so that those of two kinds at one node both show."""


def support_style(
    kind: Kind, size: float, side: Sequence[float] = (0, -1), is_centred: bool = False
) -> Style:
    """`size` is in points. A key centres the symbol, where a drawing hangs it from its node."""
    fill = INK if kind is Kind.HELD_ROTATION else "none"
    return _marker(_SHAPES[kind], size, side, is_centred) | {"color": INK, "mfc": fill}


def arrow_style(
    kind: Load, size: float, towards: Sequence[float], pulls: bool, is_centred: bool = False
) -> Style:
    """An arrow with its head at the node, or its tail if it `pulls`."""
    shape = _AXLE if kind is Load.MOVING else _ARROW
    shape = Path(np.add(shape.vertices, (0, -1.15 if pulls else 0.15)), shape.codes)
    return _marker(shape, size * _REACH[kind], towards, is_centred) | _load_ink(kind)


def ring_style(kind: Load, size: float, is_moment: bool) -> Style:
    """A moment, or a force that is seen end on."""
    shape = _MOMENT if is_moment else Path.circle((0, 0), 0.24)
    return _marker(shape, size * _REACH[kind], (0, -1), False) | _load_ink(kind)


def _load_ink(kind: Load) -> Style:
    return {"color": LOAD_COLOURS[kind], "mfc": "none"}


def _marker(shape: Path, size: float, down: Sequence[float], is_centred: bool) -> Style:
    x, y = down
    corners = np.asarray(shape.vertices) @ np.array([(-y, x), (-x, -y)])
    if is_centred:
        corners -= (corners.min(axis=0) + corners.max(axis=0)) / 2
    return {
        "marker": Path(corners, shape.codes),
        "ms": 2 * size * np.abs(corners).max(),  # Matplotlib shrinks a marker to fit its size.
        "mew": min(size / 12, 0.9),
        "ls": "",
    }

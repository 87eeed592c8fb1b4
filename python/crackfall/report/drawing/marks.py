"""Marks along members: pinned ends and hot spots."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from crackfall.model.model import Model
from crackfall.report.drawing.sheet import Panel
from crackfall.report.drawing.symbols import HOT_SPOT, PINNED_END
from crackfall.runtime.arrays import Floats

Place = tuple[int, float]
"""A member's number, and how far along it: from 0 to 1."""


class _Inset(NamedTuple):
    """How far a mark keeps from a joint, so that it is plain whose it is."""

    points: float
    most_share: float


_PIN_INSET, _HOT_SPOT_INSET = _Inset(7, 0.1), _Inset(14, 0.22)
_FEW_MEMBERS = 60
_POINTS_AMONG_FEW, _POINTS_AMONG_MANY = 4.6, 2.8
_MARK_SHARE = 0.17
"""Of a typical member's length at most, so that marks fade before they hide a large structure."""


def pinned_ends(model: Model) -> list[Place]:
    """Of a frame. Those of a truss go without saying."""
    members = model._spec.frame.members if model._spec.frame else []
    return [
        (number, at)
        for number, member in enumerate(members)
        for end, at in (("from", 0.0), ("to", 1.0))
        if not member.is_beam or member.pinned == end
    ]


def cracking_hot_spots(model: Model) -> list[Place]:
    """Empty where they would only repeat the members."""
    if not (model._spec.frame or model._spec.structure.hot_spots):
        return []
    spots = zip(model._built.hot_spots, model._built.details, strict=True)
    return [(spot.member, spot.at) for spot, detail in spots if detail is not None]


def places_of(model: Model, hot_spots: Iterable[str]) -> list[Place]:
    places = {spot.id: (spot.member, spot.at) for spot in model._built.hot_spots}
    return [places[name] for name in hot_spots]


def mark_pinned_ends(panel: Panel, places: list[Place]) -> None:
    size = _size(panel)
    panel.mark(_points(panel, places, _PIN_INSET), **PINNED_END, ms=size, mew=size / 5)


def mark_hot_spots(panel: Panel, places: list[Place], size: float | None = None) -> None:
    size = size or 0.85 * _size(panel)  # A diamond looks larger than a circle.
    panel.mark(_points(panel, places, _HOT_SPOT_INSET), **HOT_SPOT, ms=size, mew=size / 9)


def mark_shares(panel: Panel, places: list[Place], sizes: Floats, colours: Floats) -> None:
    """Hot spots, each of its own size and colour."""
    points = _points(panel, places, _HOT_SPOT_INSET)
    panel.keep_clear(points)
    marker, rim = HOT_SPOT["marker"], HOT_SPOT["color"]
    x, y = points.T
    panel.axes.scatter(x, y, s=sizes**2, c=colours, marker=marker, ec=rim, lw=0.5, zorder=5)


def _size(panel: Panel) -> float:
    largest = _POINTS_AMONG_FEW if len(panel.view.lines) <= _FEW_MEMBERS else _POINTS_AMONG_MANY
    return min(_MARK_SHARE * panel.view.member_length * panel.points_per_length, largest)


def _points(panel: Panel, places: list[Place], inset: _Inset) -> Floats:
    start, end = panel.view.lines[[member for member, _ in places]].transpose(1, 0, 2)
    lengths = np.linalg.norm(end - start, axis=1) * panel.points_per_length
    least = inset.points / np.maximum(lengths, inset.points / inset.most_share)
    shares = np.clip([at for _, at in places], least, 1 - least)
    return np.asarray(start + shares[:, None] * (end - start))

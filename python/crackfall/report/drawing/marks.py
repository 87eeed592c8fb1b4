"""Marks along members: pinned ends and hot spots."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from crackfall.model.model import Model
from crackfall.report.drawing.panel import Panel
from crackfall.report.drawing.symbols import HOT_SPOT, PINNED_END, Style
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
_LEAST_POINTS = 1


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
    _mark(panel, _points(panel, places, _PIN_INSET), "pinned end", PINNED_END, _size(panel))


def mark_hot_spots(panel: Panel, places: list[Place], size: float | None = None) -> None:
    size = size or 0.85 * _size(panel)  # A diamond looks larger than a circle.
    _mark(panel, _points(panel, places, _HOT_SPOT_INSET), "hot spot", HOT_SPOT, size)


def mark_shares(panel: Panel, places: list[Place], sizes: Floats, colours: Floats) -> None:
    """Hot spots, each of its own size and colour."""
    for place, size, colour in zip(places, sizes, colours, strict=True):
        style = HOT_SPOT | {"ms": size, "mfc": tuple(colour), "mew": 0.5}
        panel.mark(_points(panel, [place], _HOT_SPOT_INSET), style, zorder=5)


def _mark(panel: Panel, points: Floats, words: str, style: Style, size: float) -> None:
    if len(points) and size >= _LEAST_POINTS:
        panel.mark(points, style | {"ms": size, "mew": size / 7}, zorder=5.5)
        panel.drawn[words] = style | {"ms": _POINTS_AMONG_FEW, "mew": 0.7}


def _size(panel: Panel) -> float:
    largest = _POINTS_AMONG_FEW if len(panel.members) <= _FEW_MEMBERS else _POINTS_AMONG_MANY
    return min(_MARK_SHARE * panel.member_points, largest)


def _points(panel: Panel, places: list[Place], inset: _Inset) -> Floats:
    places = [place for place in dict.fromkeys(places) if panel.has[place[0]]]
    start, end = panel.lines[[member for member, _ in places]].transpose(1, 0, 2)
    lengths = np.linalg.norm(end - start, axis=1) * panel.scale
    least = inset.points / np.maximum(lengths, inset.points / inset.most_share)
    shares = np.clip([at for _, at in places], least, 1 - least)
    return np.asarray(start + shares[:, None] * (end - start))

"""Chooses the views of a whole structure, and says what they leave out."""

from typing import NamedTuple

import numpy as np

from crackfall.report.drawing.sheet import Block
from crackfall.report.drawing.skeleton import Skeleton
from crackfall.report.drawing.views import Sight, View, axonometric, key_plan, strips, views_of
from crackfall.report.summary import counted
from crackfall.runtime.arrays import Floats

_NO_FACES = (
    "It has no faces to draw one by one. In this view, members may cross in front of others."
)
_MOST_VIEWS = 16
"""Faces and plans. More would not be legible on one page."""
_MOST_STRIPS = 10
_FEW_OTHERS = 40
_KEY_SHARE = 0.5
"""The size of the key plan beside an axonometric view."""
_PLAIN_SIZE, _MOST_ENLARGED = 16, 1.5
"""A face that is more members high than the first is drawn larger, up to the second."""
_MINOR_SIZE, _MOST_REDUCED = 6, 0.35
"""A minor face that is fewer members high is drawn smaller."""
# Heights in points: of one view, and of a block of them.
_PLANE, _AXONOMETRIC, _OVERVIEW = (260, 900), (400, 480), (160, 300)
_FACES, _ROOMY_FACES, _MINOR_FACES, _PLANS = (330, 470), (380, 640), (170, 330), (105, 330)


class Whole(NamedTuple):
    blocks: list[Block]
    note: str


def whole_structure(skeleton: Skeleton, weights: Floats, is_roomy: bool = False) -> Whole:
    """Every member whose weight is above 0 is in some view. The heaviest are in faces.

    If it `is_roomy`, the faces are larger, and an axonometric view shows them together.
    """
    every = views_of(skeleton)
    if not skeleton.is_3d:
        return Whole([Block(strips(every[0], _MOST_STRIPS), *_PLANE)], "")
    if not every:
        return Whole([Block([axonometric(skeleton, [])], *_AXONOMETRIC)], _NO_FACES)
    views, left = _leading(every, weights)
    others = np.flatnonzero(left > 0)
    most = max(_MOST_STRIPS // max(sum(len(strips(view, 2)) > 1 for view in views), 1), 1)
    parts = [strip for view in views for strip in strips(view, most)]
    faces = [view for view in parts if view.number and not view.is_minor]
    plans = [view for view in parts if view.sight is Sight.PLAN]
    last = [axonometric(skeleton, every, others)] if len(others) else []
    if is_roomy and not last:
        last = [axonometric(skeleton, every)]
    if sum(bool(view.number) for view in every) > 1 and any(view.number for view in views):
        beside = plans if plans or not last else last
        sizes = (view.size[0] if plans else _KEY_SHARE * view.size.max() for view in beside)
        beside.append(key_plan(skeleton, every, max(sizes, default=None)))
    minor = [view for view in parts if view.is_minor]
    enlarged = np.clip(_members_high(faces) / _PLAIN_SIZE, 1, _MOST_ENLARGED)
    reduced = np.clip(_members_high(minor) / _MINOR_SIZE, _MOST_REDUCED, 1)
    blocks = [
        Block(faces, *enlarged * np.array(_ROOMY_FACES if is_roomy else _FACES)),
        Block(minor, reduced * _MINOR_FACES[0], _MINOR_FACES[1]),
        Block(plans, *_PLANS),
        Block(last, *(_AXONOMETRIC if len(others) > _FEW_OTHERS else _OVERVIEW)),
    ]
    note = "A member that two faces share is drawn in both."
    if len(views) < len(every):
        note += f" Of {len(every):,} faces and plans, {len(views)} are drawn."
    if len(others):
        note += f" The axonometric view has {counted(len(others), 'other member')}."
    return Whole(blocks, note)


def _members_high(views: list[View]) -> float:
    return max((view.members_high for view in views), default=0)


def _leading(views: list[View], weights: Floats) -> tuple[list[View], Floats]:
    """Each next is that with the heaviest member not yet shown. With the weights that are left."""
    left = weights.copy()
    chosen: list[View] = []

    def gain(view: View) -> tuple[float, float, int]:
        return left[view.members].max(), left[view.members].sum(), len(view.members)

    for _ in range(min(_MOST_VIEWS, len(views))):
        best = max((view for view in views if view not in chosen), key=gain)
        if len(views) > _MOST_VIEWS and chosen and not gain(best)[0]:
            break
        chosen.append(best)
        left[best.members] = 0
    return [view for view in views if view in chosen], left

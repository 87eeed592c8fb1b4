"""What each panel of a drawing shows: which members, from where, and under what title."""

import math
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property

import numpy as np

from crackfall.report.canvas import literal
from crackfall.report.drawing.faces import Face, faces_of
from crackfall.report.drawing.skeleton import Skeleton
from crackfall.runtime.arrays import Bools, Floats, Ints

_EAST = np.array([1.0, 0, 0])
_AZIMUTH, _ELEVATION = math.radians(28), math.radians(20)  # So that no members of a grid coincide.
_STEEP_ELEVATION = math.radians(52)
"""For what is low and wide, such as a roof, whose far side would lie behind its near side."""
_LOW = 0.55
"""Height over width."""
_LONGEST_STRIP = 14
"""Length over height."""
_LONGEST_CORNER = 12
_MAIN_FACE = 0.6
"""Of the largest face's longer side. Smaller faces come later, to a scale of their own."""
_TALL_FACE = 0.3
"""Faces with this share of the height of them all are drawn to the same levels."""


class Sight(Enum):
    ELEVATION = auto()
    PLAN = auto()
    AXONOMETRIC = auto()
    KEY_PLAN = auto()


@dataclass(frozen=True, eq=False)
class View:
    skeleton: Skeleton
    sight: Sight
    projection: Floats
    """(2, 3): the directions in space that run to the right and up the paper."""
    members: Ints
    title: str = ""
    subtitle: str = ""
    number: int = 0
    """Of a face, in the key plan."""
    is_minor: bool = False
    crop: Floats | None = None
    """The window, if it is not just that around the members."""

    @cached_property
    def points(self) -> Floats:
        """Of all nodes."""
        return self.skeleton.points @ self.projection.T

    @cached_property
    def rigid(self) -> list[tuple[Ints, Ints]]:
        """The rigid groups in view: all the nodes of each, and those to draw."""
        ends, is_bare, found = self.skeleton.ends, self.skeleton.members_at == 0, []
        is_own = np.zeros(len(is_bare), bool)
        is_own[ends[self.members]] = True
        for group in self.skeleton.rigid:
            if is_own[group].any() or len(self.members) == len(ends):
                found.append((group, group[is_own[group] | is_bare[group]]))
        return found

    @cached_property
    def nodes(self) -> Ints:
        linked = [drawn for _, drawn in self.rigid]
        return np.unique(np.concatenate([self.skeleton.ends[self.members].ravel(), *linked]))

    @cached_property
    def member_length(self) -> float:
        """A typical one, in space."""
        ends = self.skeleton.points[self.skeleton.ends[self.members]]
        return float(np.median(np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)))

    @cached_property
    def window(self) -> Floats:
        """The lower left and upper right corners of what is shown."""
        if self.crop is not None:
            return self.crop
        margin = 0.05 * self.member_length * float(np.linalg.norm(self.projection[0]))
        return _around(self.points[self.nodes], margin)

    @property
    def size(self) -> Floats:
        return np.asarray(self.window[1] - self.window[0])

    @property
    def members_across(self) -> float:
        """Its longer side, in typical members."""
        return float(self.size.max() / self.member_length)

    @property
    def members_high(self) -> float:
        return float(self.size[1] / self.member_length)

    @property
    def has_levels(self) -> bool:
        return self.sight is Sight.ELEVATION and bool(self.skeleton.names)

    def level_text(self, height: float) -> str:
        return f"{self.skeleton.vertical} = {self.skeleton.length_text(height)}"

    @cached_property
    def widest_level(self) -> str:
        return max(map(self.level_text, np.unique(self.points[self.nodes, 1])), key=len)

    def shows(self, points: Floats) -> Bools:
        return np.asarray(((points >= self.window[0]) & (points <= self.window[1])).all(axis=-1))

    def corners(self) -> Ints:
        """The nodes at the left and right of an elevation's foot."""
        nodes = np.unique(self.skeleton.ends[self.members])
        across, up = self.points[nodes].T
        # Height weighs less than width, so that a deck truss is named by its ends.
        return nodes[[np.argmin(up / 2 + across), np.argmin(up / 2 - across)]]


def _around(points: Floats, margin: float) -> Floats:
    flat = points.reshape(-1, 2)
    return np.array([flat.min(axis=0) - margin, flat.max(axis=0) + margin])


def views_of(skeleton: Skeleton) -> list[View]:
    """The one view of a plane structure. Of a 3D one its faces, then its plans: maybe none."""
    up = skeleton.up
    if not skeleton.is_3d:
        return [View(skeleton, Sight.ELEVATION, np.eye(3)[:2], np.arange(len(skeleton.ends)))]
    faces = faces_of(skeleton)
    elevations = _elevations(skeleton, [face for face in faces if abs(face.normal @ up) < 0.5])
    plans = []
    for face in faces:
        if abs(face.normal @ up) >= 0.5:
            heights = skeleton.points[skeleton.ends[face.members]] @ up
            level = f"{skeleton.vertical} = {skeleton.length_text(heights.min(), heights.max())}"
            view = View(skeleton, Sight.PLAN, _from_above(skeleton, elevations), face.members)
            plans.append((heights.mean(), replace(view, title=f"Plan at {level}")))
    return elevations + [view for _, view in sorted(plans, key=lambda own: own[0])]


def _elevations(skeleton: Skeleton, faces: list[Face]) -> list[View]:
    """Parallel faces come together, and all are seen from one side, so that they compare."""
    up, north = skeleton.up, np.cross(skeleton.up, _EAST)
    placed = []
    for face in faces:
        right = np.cross(up, face.normal)
        degrees = round(math.degrees(math.atan2(right @ north, right @ _EAST)))
        bearing = (degrees + 44) % 180 - 44  # Those along x and y lie well within this range.
        right = right if bearing == degrees else -right
        depth = skeleton.points[skeleton.ends[face.members]].mean(axis=(0, 1)) @ np.cross(up, right)
        view = View(skeleton, Sight.ELEVATION, np.array([right, up]), face.members)
        placed.append(((bearing % 90, bearing, depth if bearing < 45 else -depth), view))
    views = [view for _, view in sorted(placed, key=lambda own: own[0])]
    least = _MAIN_FACE * max((view.size.max() for view in views), default=0)
    main = [view for view in views if view.size.max() >= least]
    minor = [replace(view, is_minor=True) for view in views if view.size.max() < least]
    return _numbered(main, 1) + _numbered(minor, len(main) + 1)


def _numbered(views: list[View], first: int) -> list[View]:
    """With their titles, and with the same heights in their windows."""
    if not views:
        return []
    heights, named = _around(np.array([view.window for view in views]), 0)[:, 1], []
    for number, view in enumerate(views, first):
        window = view.window.copy()
        if view.size[1] > _TALL_FACE * np.ptp(heights):
            window[:, 1] = heights
        corners = (literal(view.skeleton.names[node], _LONGEST_CORNER) for node in view.corners())
        title, subtitle = f"Face {number}", " to ".join(corners)
        named.append(replace(view, title=title, subtitle=subtitle, number=number, crop=window))
    return named


def _from_above(skeleton: Skeleton, elevations: list[View]) -> Floats:
    """With the longest face across the paper, or the first that is about as long."""
    elevations = [view for view in elevations if not view.is_minor]
    longest = max((view.size[0] for view in elevations), default=0)
    rights = (view.projection[0] for view in elevations if view.size[0] > 0.8 * longest)
    right = next(rights, _EAST)
    return np.array([right, np.cross(skeleton.up, right)])


def key_plan(skeleton: Skeleton, views: list[View], size: float | None = None) -> View:
    """With a `size`, its longer side is shrunk or stretched to that, to suit its neighbours."""
    projection = _from_above(skeleton, [view for view in views if view.number])
    if size:
        projection *= size / np.ptp(skeleton.points @ projection.T, axis=0).max()
    return View(skeleton, Sight.KEY_PLAN, projection, np.arange(len(skeleton.ends)), "Key plan")


def axonometric(skeleton: Skeleton, views: list[View], members: Ints | None = None) -> View:
    """Of these members or of all, with the whole structure in its window."""
    up, (east, north) = skeleton.up, key_plan(skeleton, views).projection
    sizes = np.ptp(skeleton.points @ np.array([east, north, up]).T, axis=0)
    tilt = _STEEP_ELEVATION if sizes[2] < _LOW * sizes[:2].min() else _ELEVATION
    right = math.cos(_AZIMUTH) * east + math.sin(_AZIMUTH) * north
    projection = np.array([right, math.sin(tilt) * np.cross(up, right) + math.cos(tilt) * up])
    everything = np.arange(len(skeleton.ends))
    whole = View(skeleton, Sight.AXONOMETRIC, projection, everything, "Axonometric view")
    if members is None or len(members) == len(everything):
        return whole
    return replace(whole, members=members, crop=whole.window, title="Other members, axonometric")


def strips(view: View, most: int) -> list[View]:
    """A long view is cut into strips, like lines of text."""
    height = max(view.size[1], view.member_length)
    count = min(math.ceil(view.size[0] / height / _LONGEST_STRIP), most)
    if count <= 1:
        return [view]
    (left, bottom), (right, top) = view.window
    cuts = np.linspace(left, right, count + 1)
    found = []
    for number in range(count):
        start, stop = cuts[number : number + 2]
        part = f"{number + 1} of {count}"
        title = f"{view.title}, part {part}" if view.title else f"Part {part}, from left to right"
        crop = np.array([(start, bottom), (stop, top)])
        found.append(replace(view, title=title, subtitle="", crop=crop))
    return found


def close_up(view: View, members: list[int], margin: float) -> View:
    """Around these members, with a margin in typical members."""
    crop = _around(view.points[view.skeleton.ends[members]], margin * view.member_length)
    return replace(view, crop=np.clip(crop, *view.window))

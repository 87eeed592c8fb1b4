"""The cross-sections of a deck's beams, in the model's axes: y along the depth, z across it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import product

from pydantic import ValidationError

from crackfall.model.decks.lines import Line
from crackfall.model.schema import structure

Point = tuple[float, float]
Plate = tuple[float, float, float, float]
"""From y to y, and from z to z."""

NEGLIGIBLE = 1e-9
"""The share of a stiffness that stands for none, since the model takes no zero."""
# The outermost fibre lies at 1.2 radii of gyration in an I, 1.4 in a tube, 1.7 in a rectangle and 2
# in a solid round.
_ASSUMED_REACH = 2
PRINTED_ZERO = 1e-5
"""Preprocessors integrate a section numerically, and write up to this share for a zero."""
_ROUNDOFF = 1e-12  # Relative: what a few operations on floats can leave of a zero.


@dataclass(frozen=True)
class Section:
    A: float
    Iy: float
    Iz: float
    J: float
    points: tuple[Point, ...]
    """From the centroid."""
    Iyz: float = 0.0
    """The integral of y z."""
    centroid: Point = (0.0, 0.0)
    """From the origin of the dimensions."""
    shape: str = ""
    dimensions: tuple[tuple[str, float], ...] = ()
    has_assumed_points: bool = False

    @property
    def principal_angle(self) -> float:
        """From y towards z, to the nearest principal axis."""
        if abs(self.Iyz) <= PRINTED_ZERO * math.sqrt(self.Iy * self.Iz):
            return 0.0
        sign = math.copysign(1, self.Iz - self.Iy)
        return math.atan2(2 * sign * self.Iyz, abs(self.Iz - self.Iy)) / 2

    def in_axes_turned_by(self, angle: float) -> "Section":
        """From y towards z. The new axes are principal."""
        cos, sin = round(math.cos(angle), 15), round(math.sin(angle), 15)
        if self.shape == "tube" or cos == 1 or (self.shape and not sin):
            return self
        Iz = self.Iz * cos**2 + self.Iy * sin**2 + 2 * self.Iyz * sin * cos
        Iy = self.Iy * cos**2 + self.Iz * sin**2 - 2 * self.Iyz * sin * cos
        points = tuple((y * cos + z * sin, z * cos - y * sin) for y, z in self.points)
        keeps_shape = self.shape in ("box", "rectangle") and not cos
        swaps = {"depth": "width", "width": "depth", "web": "flange", "flange": "web"}
        given = dict(self.dimensions)
        dimensions = tuple((key, given[swaps[key]]) for key in given if keeps_shape)
        shape = self.shape if keeps_shape else ""
        return replace(
            self, Iy=Iy, Iz=Iz, Iyz=0.0, points=points, shape=shape, dimensions=dimensions
        )

    def without_torsion(self) -> "Section":
        return replace(self, J=0.0, shape="", dimensions=())


def shaped(line: Line, shape: str, **dimensions: float) -> Section:
    """One of the model's own shapes."""
    try:
        own = structure.Section.model_validate({"shape": shape, **dimensions}).properties()
    except ValidationError as error:
        first = error.errors()[0]
        given = ", ".join(f"{key} = {value:g}" for key, value in dimensions.items())
        rule = " ".join([*map(str, first["loc"]), first["msg"]])
        line.refuse(
            f"a {shape} with {given}: {rule.replace('Value error, ', '').replace('Input ', '')}"
        )
    points = tuple((y, z) for y, z in own.points)
    sizes = tuple(dimensions.items())
    return Section(own.A, own.Iy, own.Iz, own.J, points, shape=shape, dimensions=sizes)


def tube(line: Line, radius: float, thickness: float) -> Section:
    return shaped(line, "tube", diameter=2 * radius, thickness=thickness)


def by_properties(
    line: Line, A: float, Iy: float, Iz: float, Iyz: float, J: float, points: Iterable[Point]
) -> Section:
    """Without points off the centroid, bending would cause no stress. So some are assumed."""
    line.positive("the area", A)
    if min(Iy, Iz, J) < 0 or (Iyz and Iyz**2 >= Iy * Iz):
        line.refuse("I1, I2 and J must not be negative, and I12² must be less than I1·I2")
    given = tuple(dict.fromkeys(points))
    if any(y or z for y, z in given):
        return Section(A, Iy, Iz, J, given, Iyz)
    y, z = (_ASSUMED_REACH * math.sqrt(inertia / A) for inertia in (Iz, Iy))
    corners = tuple(dict.fromkeys([(y, z), (-y, z), (-y, -z), (y, -z)]))
    return Section(A, Iy, Iz, J, corners, Iyz, has_assumed_points=True)


def of_plates(line: Line, *plates: Plate) -> Section:
    """An open section of plates that do not overlap. J is the sum of b t³ / 3."""
    sides = [(top - bottom, right - left) for bottom, top, left, right in plates]
    for side in (side for pair in sides for side in pair):
        line.positive("a side of one of the section's plates", side)
    areas = [height * width for height, width in sides]
    middles = [((bottom + top) / 2, (left + right) / 2) for bottom, top, left, right in plates]
    A, noise = sum(areas), _ROUNDOFF * max(map(max, sides))
    centre = [sum(a * m[i] for a, m in zip(areas, middles, strict=True)) / A for i in (0, 1)]
    y0, z0 = (part if abs(part) > noise else 0.0 for part in centre)
    Iy = Iz = Iyz = 0.0
    for area, (y, z), (height, width) in zip(areas, middles, sides, strict=True):
        Iz += area * ((y - y0) ** 2 + height**2 / 12)
        Iy += area * ((z - z0) ** 2 + width**2 / 12)
        Iyz += area * (y - y0) * (z - z0)
    J = sum(max(pair) * min(pair) ** 3 for pair in sides) / 3
    corners = [(y - y0, z - z0) for plate in plates for y, z in product(plate[:2], plate[2:])]
    return Section(A, Iy, Iz, J, _outermost(corners), Iyz, (y0, z0))


def _outermost(points: Sequence[Point]) -> tuple[Point, ...]:
    """The corners of their convex hull, at one of which every linear stress is largest."""

    def half(ordered: Iterable[Point]) -> list[Point]:
        kept: list[Point] = []
        for y, z in ordered:
            while len(kept) > 1:
                (ay, az), (by, bz) = kept[-2:]
                if (by - ay) * (z - az) > (bz - az) * (y - ay):
                    break
                kept.pop()
            kept.append((y, z))
        return kept[:-1]

    return (*half(sorted(points)), *half(sorted(points, reverse=True)))


def flanged(line: Line, depth: float, web: float, bottom: Point, top: Point) -> Section:
    """An I or a T about the middle of its depth. A flange is its width and thickness, or zeros."""
    if bottom == top:
        return shaped(line, "i", depth=depth, width=top[0], web=web, flange=top[1])
    low, high = (flange[1] if all(flange) else 0.0 for flange in (bottom, top))
    plates = [(low - depth / 2, depth / 2 - high, -web / 2, web / 2)]
    plates += [(-depth / 2, low - depth / 2, -bottom[0] / 2, bottom[0] / 2)] * all(bottom)
    plates += [(depth / 2 - high, depth / 2, -top[0] / 2, top[0] / 2)] * all(top)
    return of_plates(line, *plates)


def angle(line: Line, depth: float, width: float, upright: float, foot: float) -> Section:
    """An L about its heel, with its legs along +y and +z, and these thicknesses."""
    return of_plates(line, (0, foot, 0, width), (foot, depth, 0, upright))


def box(line: Line, depth: float, width: float, flanges: Point, webs: Point) -> Section:
    """About its middle. Each pair of thicknesses has that on the negative side first."""
    (bottom, top), (left, right) = flanges, webs
    if bottom == top and left == right:
        return shaped(line, "box", depth=depth, width=width, web=left, flange=top)
    y, z = depth / 2, width / 2
    high, wide = depth - (bottom + top) / 2, width - (left + right) / 2
    line.positive("the clear width of the box", width - left - right)
    section = of_plates(
        line,
        (-y, bottom - y, -z, z),
        (y - top, y, -z, z),
        (bottom - y, y - top, -z, left - z),
        (bottom - y, y - top, z - right, z),
    )
    bredt = 4 * (high * wide) ** 2 / (wide / bottom + wide / top + high / left + high / right)
    return replace(section, J=bredt)

"""Vectors and coordinate systems. Tuples are much quicker than arrays for three numbers."""

import math
from collections.abc import Collection
from dataclasses import dataclass

Vector = tuple[float, ...]
Axes = tuple[Vector, Vector, Vector]

ZERO = (0.0, 0.0, 0.0)
GLOBAL: Axes = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))

PARALLEL = 1e-6
"""The sine below which two directions are one: a field of eight columns holds about six digits."""
_ROUNDOFF = 1e-14  # Relative: what a rotation leaves of a zero.


def plus(a: Vector, b: Vector, times: float = 1.0) -> Vector:
    return a[0] + times * b[0], a[1] + times * b[1], a[2] + times * b[2]


def minus(a: Vector, b: Vector) -> Vector:
    return plus(a, b, -1.0)


def scaled(a: Vector, factor: float) -> Vector:
    return factor * a[0], factor * a[1], factor * a[2]


def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def unit(a: Vector) -> Vector:
    """Zero stays zero."""
    size = math.hypot(*a) or 1.0
    return a[0] / size, a[1] / size, a[2] / size


def in_global(parts: Vector, axes: Axes) -> Vector:
    """Without the roundoff that would make a right angle look skew."""
    if axes is GLOBAL:
        return parts
    vector = plus(plus(scaled(axes[0], parts[0]), axes[1], parts[1]), axes[2], parts[2])
    noise = _ROUNDOFF * math.hypot(*vector)
    return tuple(part if abs(part) > noise else 0.0 for part in vector)


def axes_from(x: Vector, towards_y: Vector) -> Axes | None:
    """None if the two give no plane."""
    x = unit(x)
    z = cross(x, unit(towards_y))
    return (x, cross(unit(z), x), unit(z)) if math.hypot(*z) > PARALLEL else None


def axes_about(x: Vector) -> Axes:
    """For when the other two do not matter. `x` is not zero."""
    axes = axes_from(x, GLOBAL[min(range(3), key=lambda axis: abs(x[axis]))])
    assert axes is not None
    return axes


def turned(a: Vector, axis: Vector, angle: float) -> Vector:
    """About the unit vector `axis`, by Rodrigues' formula."""
    along = scaled(axis, dot(a, axis))
    return in_global(
        (1.0, math.cos(angle), math.sin(angle)), (along, minus(a, along), cross(axis, a))
    )


def spanned_axes(directions: Collection[Vector]) -> list[int] | None:
    """The global axes that span the same space as these orthonormal vectors, if any do."""
    found = [i for i in range(3) if 1 - sum(each[i] ** 2 for each in directions) <= PARALLEL**2]
    return found if len(found) == len(directions) else None


@dataclass(frozen=True)
class System:
    kind: str = "R"
    """Rectangular; C for (r, θ, z); S for (r, θ from z, φ about z). Angles are in degrees."""
    origin: Vector = ZERO
    axes: Axes = GLOBAL

    def point(self, given: Vector) -> Vector:
        if self.kind != "R":
            r, first, second = given[0], math.radians(given[1]), math.radians(given[2])
            cos, sin = r * math.cos(first), r * math.sin(first)
            round_about = sin * math.cos(second), sin * math.sin(second), cos
            given = (cos, sin, given[2]) if self.kind == "C" else round_about
        return plus(self.origin, in_global(given, self.axes))

    def axes_at(self, point: Vector) -> Axes:
        """On the axis of a curved system, the angles that have no meaning count as 0."""
        if self.kind == "R":
            return self.axes
        x, y, z = self.axes
        outwards = minus(point, self.origin)
        meridian = axes_from(z, outwards)
        radial, around = meridian[1:] if meridian else (x, y)
        if self.kind == "C":
            return radial, around, z
        outwards = unit(outwards) if any(outwards) else z
        return outwards, cross(around, outwards), around


def system_about_z(kind: str, origin: Vector, z: Vector, towards_x: Vector) -> System | None:
    """None if the two directions give no plane."""
    axes = axes_from(z, towards_x)
    return axes and System(kind, origin, (axes[1], axes[2], axes[0]))

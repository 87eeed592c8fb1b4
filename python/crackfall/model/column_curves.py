"""The codes' column curves: the stress at which a strut fails, without a partial factor."""

import math

from crackfall.errors import InputError

_IMPERFECTIONS = {"ec3-a0": 0.13, "ec3-a": 0.21, "ec3-b": 0.34, "ec3-c": 0.49, "ec3-d": 0.76}
_THINNEST = 120  # The largest D/t that ISO 19902 covers.
_MOST_SLENDERNESS = 1e6  # Far beyond any strut. It keeps the Eurocode's formula from overflowing.
_ROUNDING = 1e-9  # A ratio on a limit stays on it, whatever the units.


def buckling_stress(
    curve: str, yield_stress: float, E: float, length: float, radius: float, area: float
) -> float:
    """By EN 1993-1-1 or ISO 19902, whose own coefficients the formulas hold.

    `radius` is that of gyration. It, `length` and `area` must be in one unit of length.
    """
    if curve == "iso19902":
        yield_stress = _local_strength(yield_stress, E, radius, area)
    slenderness = length / (math.pi * radius) * math.sqrt(yield_stress / E)
    if not slenderness < _MOST_SLENDERNESS:
        raise InputError(f"its buckling length is {length / radius:.3g} radii of gyration")
    if curve == "iso19902":
        share = 1 - 0.278 * slenderness**2 if slenderness <= 1.34 else 0.9 / slenderness**2
    else:
        phi = (1 + _IMPERFECTIONS[curve] * (slenderness - 0.2) + slenderness**2) / 2
        share = min(1, 1 / (phi + math.sqrt(phi**2 - slenderness**2)))
    return share * yield_stress


def _local_strength(yield_stress: float, E: float, radius: float, area: float) -> float:
    """Of the wall of the one tube that has this area and radius of gyration."""
    mean_square, half_difference = 2 * radius * radius, area / (2 * math.pi)
    if half_difference > mean_square * (1 + _ROUNDING):
        raise InputError("iso19902 is for tubes, and none of this area has so small a radius")
    outer = math.sqrt(mean_square + half_difference)
    inner = math.sqrt(max(mean_square - half_difference, 0))
    thinness = outer * (outer + inner) / half_difference  # D/t
    if not thinness <= _THINNEST * (1 + _ROUNDING):
        raise InputError(f"its D/t is {thinness:.4g}: iso19902 holds up to {_THINNEST}")
    ratio = yield_stress * thinness / (0.6 * E)  # Over the wall's elastic buckling stress.
    if ratio > 1.911:  # Here the line below meets that stress, which bounds the strength.
        return yield_stress / ratio
    return yield_stress * (1 if ratio <= 0.170 else 1.047 - 0.274 * ratio)

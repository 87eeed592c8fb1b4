"""The factors of one tubular joint, without a model."""

import warnings
from collections.abc import Sequence

from crackfall.errors import InputError, check_choice, check_number
from crackfall.model.tubular.efthymiou import FIXED_ENDS, Brace, Shape, Tube


def tubular_scfs(
    kind: str,
    *,
    chord: Sequence[float],
    brace: Sequence[float],
    angle: float,
    chord_length: float,
    fixity: float | None = None,
    gap: float | None = None,
    other: Sequence[float] | None = None,
    other_angle: float | None = None,
) -> dict[str, dict[str, float]]:
    """The stress concentration factors of a simple tubular joint, by the parametric equations of
    Efthymiou (1988). It warns outside their range.

    For the "chord" and the "brace" side of the weld, it gives "axial_crown", "axial_saddle",
    "in_plane" and "out_of_plane". All lengths are in one unit, which may be any.

    Args:
        kind: "T", "Y", "X" or "K".
        chord: Its outer diameter and wall thickness.
        brace: The same of the brace.
        angle: Between brace and chord, in degrees up to 90.
        chord_length: Between the chord's supports.
        fixity: Of the chord's ends, from 0.5 (fixed) to 1 (pinned); 0.7 by default. Not for "K".
        gap: Between the toes of the braces of a K joint.
        other: The outer diameter and wall thickness of a K joint's second brace.
        other_angle: Between that brace and the chord.
    """
    check_choice("kind", kind, ("T", "Y", "X", "K"))
    for name, value in {"gap": gap, "other": other, "other_angle": other_angle}.items():
        if (value is None) == (kind == "K"):
            rule = "must be given for a K joint" if kind == "K" else "is only for a K joint"
            raise InputError(f"{name} = {value!r}: {rule}")
    if fixity is not None and kind == "K":
        raise InputError(f"fixity = {fixity!r}: is not in the equations of a K joint")
    if fixity is not None and not FIXED_ENDS <= (fixity := check_number("fixity", fixity)) <= 1:
        raise InputError(f"fixity = {fixity!r}: must be from 0.5, for fixed ends, to 1")
    through, second = _tube("chord", chord), None
    if kind == "K":
        gap = check_number("gap", gap, 0)
        second = Brace.on(through, _tube("other", other), _angle("other_angle", other_angle))
    own = Brace.on(through, _tube("brace", brace), _angle("angle", angle))
    length = check_number("chord_length", chord_length, 0)
    shape = Shape.of(kind, through, length, own, fixity=fixity, gap=gap, other=second)
    sides = shape.factors()
    if outside := shape.out_of_range():
        warnings.warn(f"outside the range of Efthymiou's equations: {outside}", stacklevel=2)
    return {side: factors._asdict() for side, factors in sides.items()}


def _tube(name: str, given: Sequence[float] | None) -> Tube:
    try:
        diameter, thickness = (
            check_number(name, size, 0) for size in (() if given is None else given)
        )
    except (TypeError, ValueError):
        rule = "must be two positive numbers, the diameter and the thickness"
        raise InputError(f"{name} = {given!r:.80}: {rule}") from None
    if 2 * thickness > diameter:
        raise InputError(f"{name} = {given!r}: the thickness must be at most half of the diameter")
    return Tube(diameter, thickness)


def _angle(name: str, given: float | None) -> float:
    if (degrees := check_number(name, given, 0)) > 90:
        raise InputError(f"{name} = {given!r}: must be the acute angle in degrees, 90 at most")
    return degrees

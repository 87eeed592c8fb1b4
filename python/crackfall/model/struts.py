"""The members that take their strength in compression from a column curve."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from crackfall.model.column_curves import buckling_stress
from crackfall.model.mistakes import Mistakes, Place
from crackfall.model.schema.model_file import ModelFile
from crackfall.model.schema.structure import Framework, JoiningMember, lengths
from crackfall.model.units import AREA, LENGTH

_OWN_KEYS = ("column_curve", "buckling_length", "buckling_factor", "radius_of_gyration")

# Beyond these, a unit has probably slipped.
_LEAST_FACTOR = 0.25  # Of the member's length. Two fixed ends give 0.5.
_MOST_SLENDER = 300  # Radii of gyration. Codes allow about 200.
_MOST_RADIUS = 5  # Over the root of the area. A tube with a D/t of 120 has 2.2.


@dataclass(frozen=True)
class Strut:
    """A member's strength in compression, and what it comes from."""

    curve: str
    length: float
    """For buckling, in `length` units."""
    radius: float
    """Of gyration, in `section` units."""
    strength: float
    warning: str
    """Empty unless a unit has probably slipped."""


def struts(spec: ModelFile, mistakes: Mistakes) -> dict[str, Strut]:
    """By member. All references must be known to hold."""
    if (whole := spec.framework) is None:
        return {}
    curves = [_curve(whole, member) for member in whole.members]
    if whole.buckling_factor and not whole.column_curve and not any(curves):
        mistakes.add((spec.kind, "buckling_factor"), "needs a column_curve", whole.buckling_factor)
    unspecified = [
        member.id
        for member, curve in zip(whole.members, curves, strict=True)
        if curve and not (member.buckling_length or member.buckling_factor)
    ]
    if unspecified and not whole.buckling_factor:
        more = f" and {len(unspecified) - 1} more" * (len(unspecified) > 1)
        rule = (
            f"is missing: the column curve of member {unspecified[0]!r}{more} needs it, or the "
            "member's own buckling_length or buckling_factor"
        )
        mistakes.add((spec.kind, "buckling_factor"), rule)
    groups = spec.design.groups if spec.design else []
    choices = {name: group.sections for group in groups for name in group.members}
    found, spans = {}, lengths(whole) if any(curves) else []
    for index, (member, curve) in enumerate(zip(whole.members, curves, strict=True)):
        place, before = (spec.kind, "members", index), len(mistakes)
        if curve is None:
            for key in member.given(*_OWN_KEYS):
                rule = "needs a column_curve"
                if member.compression_strength:
                    rule = "is for a column curve, but the member has its compression_strength"
                mistakes.add((*place, key), rule, getattr(member, key))
            continue
        _check_keys(spec, whole, member, place, mistakes)
        if own := getattr(member, "section", None):
            for name in dict.fromkeys([own, *(choices.get(member.id) or ())]):
                _check_section(spec, name, curve, place, mistakes)
        if len(mistakes) == before and (whole.buckling_factor or not unspecified):
            with mistakes.catching(place):
                found[member.id] = _strut(spec, whole, member, curve, spans[index])
    return found


def strut_warnings(found: Mapping[str, Strut]) -> Iterator[str]:
    names: dict[str, list[str]] = {}
    for name, strut in found.items():
        if strut.warning:
            names.setdefault(strut.warning, []).append(name)
    for warning, own in names.items():
        more = f" and {len(own) - 1} more" * (len(own) > 1)
        yield f"In member {own[0]!r}{more}, {warning}."


def _curve(whole: Framework, member: JoiningMember) -> str | None:
    return None if member.compression_strength else member.column_curve or whole.column_curve


def _check_keys(
    spec: ModelFile, whole: Framework, member: JoiningMember, place: Place, mistakes: Mistakes
) -> None:
    if not (member.tension_strength or whole.tension_strength):
        rule = "is missing: a column curve takes it as the yield stress"
        mistakes.add((*place, "tension_strength"), rule)
    if member.area and not member.radius_of_gyration:
        rule = f"is missing: a column curve needs it, in {spec.units.section}"
        mistakes.add((*place, "radius_of_gyration"), rule)
    elif member.radius_of_gyration and not member.area:
        rule = "is for a member with an area: a section has its own"
        mistakes.add((*place, "radius_of_gyration"), rule, member.radius_of_gyration)


def _check_section(
    spec: ModelFile, name: str, curve: str, place: Place, mistakes: Mistakes
) -> None:
    section = spec.sections[name]
    if curve == "iso19902" and section.shape != "tube":
        mistakes.add(place, f"has the curve iso19902, which is for tubes: {name!r} is none")
    elif section.shape is None and section.Iy is None:
        rule = f"has a column curve, which takes the weaker axis: section {name!r} needs Iy"
        mistakes.add(place, rule)


def _strut(
    spec: ModelFile, whole: Framework, member: JoiningMember, curve: str, span: float
) -> Strut:
    units = spec.units
    if member.area and member.radius_of_gyration:
        area = member.area * AREA[units.area] / LENGTH[units.section] ** 2
        radius = member.radius_of_gyration
    else:
        section = spec.sections[getattr(member, "section", "")].properties()
        area, radius = section.A, math.sqrt(min(section.Iy, section.Iz) / section.A)
    length = member.buckling_length or span * (member.buckling_factor or whole.buckling_factor or 0)
    steel = member.tension_strength or whole.tension_strength or 0, member.E or whole.E or 0
    strength = buckling_stress(curve, *steel, length / units.section_length, radius, area)

    warning = ""
    if length < _LEAST_FACTOR * span:
        warning = "the buckling length is under a quarter of the member's"
    elif length / units.section_length > _MOST_SLENDER * radius:
        warning = f"the buckling length is over {_MOST_SLENDER} radii of gyration"
    elif radius > _MOST_RADIUS * math.sqrt(area):
        warning = "the radius of gyration is very large for the area"
    if warning:
        warning += f". Check that the length is in {units.length} and the radius in {units.section}"
    return Strut(curve, length, radius, strength, warning)

"""A model's file with other sizes for its members."""

from collections.abc import Mapping
from typing import TypeVar

from crackfall.model.schema.model_file import ModelFile
from crackfall.model.schema.structure import Member, Section

M = TypeVar("M", bound=Member)

Size = float | tuple[str, float]
"""An area; or the name of a section, and a factor on its area."""


def resized(spec: ModelFile, sizes: Mapping[int, Size]) -> ModelFile:
    """`sizes` go by the members' numbers."""
    members, sections = list(spec.structure.members), dict(spec.sections)
    for number, size in sizes.items():
        if not isinstance(size, tuple):
            members[number] = _with_area(members[number], size)
            continue
        name, factor = size
        if factor != 1:
            scaled = _scaled(sections[name], factor)
            sections[name := f"{name} times {factor!r}"] = scaled
        members[number] = members[number].model_copy(update={"section": name})
    structure = spec.structure.model_copy(update={"members": members})
    changed = spec.model_copy(update={spec.kind: structure})
    return changed.model_copy(update={"sections": sections}) if sections else changed


def _with_area(member: M, area: float) -> M:
    size = {"area": area}
    if radius := getattr(member, "radius_of_gyration", None):  # That of a like shape.
        size["radius_of_gyration"] = radius * (area / getattr(member, "area", area)) ** 0.5
    return member.model_copy(update=size)


def _scaled(section: Section, factor: float) -> Section:
    """A like shape, with its area times `factor`."""
    own, size = section.properties(), factor**0.5
    if section.diameter and section.thickness:  # Joints and column curves need it to stay a tube.
        sizes = {"diameter": size * section.diameter, "thickness": size * section.thickness}
        return section.model_copy(update=sizes)
    points = [[size * y, size * z] for y, z in own.points]
    Iy, Iz, J = (factor**2 * value or None for value in (own.Iy, own.Iz, own.J))
    return Section(A=factor * own.A, Iy=Iy, Iz=Iz, J=J, points=points)

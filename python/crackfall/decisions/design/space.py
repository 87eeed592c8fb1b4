"""The designs that [design] allows. A design is an array of areas, one for each group.

In a group of sections, each area stands for the section that has it.
"""

from typing import TypeVar

import numpy as np

from crackfall.errors import InputError
from crackfall.model.build import build
from crackfall.model.elements import core_sections, member_areas
from crackfall.model.model import Model
from crackfall.model.schema.decisions import Group
from crackfall.model.schema.model_file import ModelFile
from crackfall.model.schema.structure import Member, Section, lengths
from crackfall.runtime.arrays import Floats

M = TypeVar("M", bound=Member)

_DIGITS = 5  # Designs are judged as they will be written.
_TIE_BREAK = 1e-9


def allowed_areas(spec: ModelFile, group: Group) -> dict[float, str | None]:
    """Its choices, each with its section if it has one; or else its two bounds."""
    if not group.sections:
        return dict.fromkeys(map(float, group.choices or [group.min or 0, group.max or 0]))
    found: dict[float, str | None] = {}
    sections = core_sections(spec)
    for name in dict.fromkeys(group.sections):
        area = sections[name].A
        while area in found:  # Two sections of one area must still be two designs.
            area *= 1 + _TIE_BREAK
        found[area] = name
    return found


def _scaled(section: Section, factor: float) -> Section:
    """A like shape, with its area times `factor`."""
    own, size = section.properties(), factor**0.5
    if section.diameter and section.thickness:  # Joints and column curves need it to stay a tube.
        sizes = {"diameter": size * section.diameter, "thickness": size * section.thickness}
        return section.model_copy(update=sizes)
    points = [[size * y, size * z] for y, z in own.points]
    Iy, Iz, J = (factor**2 * value or None for value in (own.Iy, own.Iz, own.J))
    return Section(A=factor * own.A, Iy=Iy, Iz=Iz, J=J, points=points)


def _resized(member: M, area: float, section: str | None) -> M:
    if section is not None:
        return member.model_copy(update={"section": section})
    size = {"area": area}
    if radius := getattr(member, "radius_of_gyration", None):  # That of a like shape.
        size["radius_of_gyration"] = radius * (area / getattr(member, "area", area)) ** 0.5
    return member.model_copy(update=size)


class DesignSpace:
    def __init__(self, model: Model) -> None:
        table = model._spec.design
        if table is None:
            raise InputError(
                "design: is missing: sizing needs this table, with objective, max_pf and groups"
            )
        if model._solver:
            raise InputError(
                "this model has a solver, which knows of no new sizes: size it without"
            )
        self.model, self.table = model, table
        self._spec = model._with_fitted_factors()
        self._allowed = [allowed_areas(model._spec, group) for group in table.groups]
        self.members = [[model._number(i) for i in group.members] for group in table.groups]
        self.choices = [np.array(sorted(areas)) for areas in self._allowed]
        self.is_listed = np.array([group.choices is not None for group in table.groups])
        self.lower, self.upper = np.array([areas[[0, -1]] for areas in self.choices]).T

        areas = np.array(member_areas(model._spec))
        framework = model._spec.framework if table.objective == "volume" else None
        sizes = np.array(lengths(framework)) if framework else np.ones(len(areas))
        self.weights = np.array([sizes[members].sum() for members in self.members])
        """The material of each group, for a unit of area."""
        self.given = np.array([areas[m] @ sizes[m] for m in self.members]) / self.weights
        self.given_material = float(areas @ sizes)
        self._fixed = float(np.delete(areas * sizes, np.concatenate(self.members)).sum())

    def note(self) -> str:
        """What the sizes assume, for the result's message."""
        members = self._spec.structure.members
        if not any(
            getattr(members[i], "radius_of_gyration", 0) for own in self.members for i in own
        ):
            return ""
        return (
            " Each radius_of_gyration was scaled with the root of the area: choose sections that "
            "have at least those of the sized model."
        )

    def material(self, design: Floats) -> float:
        return float(design @ self.weights + self._fixed)

    def nearest(self, areas: Floats) -> Floats:
        """The allowed design that is nearest to any areas."""
        rounded = [float(f"{area:.{_DIGITS}g}") for area in areas]
        design = np.where(areas >= self.upper, self.upper, np.clip(rounded, self.lower, self.upper))
        design = np.where(areas <= self.lower, self.lower, design)
        for group in np.flatnonzero(self.is_listed):
            choices = self.choices[group]
            design[group] = choices[np.abs(np.log(choices / areas[group])).argmin()]
        return design

    def stepped(self, design: Floats, step: Floats) -> Floats:
        """Each area times exp(step); for a list of choices, the next one that way."""
        areas = design * np.exp(step)
        for group in np.flatnonzero(self.is_listed):
            choices = self.choices[group]
            place = np.searchsorted(choices, design[group]) + int(np.sign(step[group]))
            areas[group] = choices[np.clip(place, 0, len(choices) - 1)]
        return self.nearest(areas)

    def from_genes(self, genes: Floats) -> Floats:
        """Genes run from 0 to 1, evenly over the logarithm of an area or over its choices."""
        areas = self.lower * (self.upper / self.lower) ** genes
        for group in np.flatnonzero(self.is_listed):
            choices = self.choices[group]
            areas[group] = choices[min(int(genes[group] * len(choices)), len(choices) - 1)]
        return self.nearest(areas)

    def to_genes(self, design: Floats) -> Floats:
        genes = np.log(design / self.lower) / np.maximum(np.log(self.upper / self.lower), 1e-300)
        for group in np.flatnonzero(self.is_listed):
            choices = self.choices[group]
            genes[group] = (np.searchsorted(choices, design[group]) + 0.5) / len(choices)
        return np.asarray(genes)

    def sized(self, design: Floats, source: str = "the sized model") -> Model:
        """Raises InputError if the design cannot even stand intact.

        An area that is no section's gets the nearest one scaled, as the search for the wall needs.
        """
        spec = self._spec
        members, sections = list(spec.structure.members), dict(spec.sections)
        for numbers, area, allowed in zip(
            self.members, design.tolist(), self._allowed, strict=True
        ):
            nearest = min(allowed, key=lambda own: abs(np.log(own / area)))
            if (name := allowed[nearest]) is not None and nearest != area:
                scaled = _scaled(sections[name], area / nearest)
                sections[name := f"{name} with {area!r}"] = scaled
            for number in numbers:
                members[number] = _resized(members[number], area, name)
        structure = spec.structure.model_copy(update={"members": members})
        changed = spec.model_copy(update={spec.kind: structure})
        if sections:
            changed = changed.model_copy(update={"sections": sections})
        return Model(build(changed, source))

    def sized_if_sound(self, design: Floats) -> Model | None:
        try:
            return self.sized(design)
        except InputError:
            return None

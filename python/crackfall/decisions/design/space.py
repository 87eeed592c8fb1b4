"""The designs that [design] allows. A design is an array of areas, one for each group.

In a group of sections, each area stands for the section that has it.
"""

import numpy as np

from crackfall.decisions.design.risks import Limits
from crackfall.errors import InputError
from crackfall.model.build import build
from crackfall.model.elements import core_sections, member_areas
from crackfall.model.model import Model
from crackfall.model.resizing import Size, resized
from crackfall.model.schema.decisions import Group
from crackfall.model.schema.model_file import ModelFile
from crackfall.model.schema.structure import lengths
from crackfall.runtime.arrays import Floats

_DIGITS = 5  # Designs are evaluated as they will be written.
_TIE_BREAK = 1e-9  # Too small to change any result, and large enough to survive rounding.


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


class DesignSpace:
    """The bounds and choices of each group, and the model and material of any design."""

    def __init__(self, model: Model) -> None:
        table = model._spec.design
        if table is None:
            raise InputError(
                "design: is missing: sizing needs this table, with objective, max_pf and groups"
            )
        if model._solver:
            raise InputError(
                "this model has a solver, which cannot be told of new sizes: size the model as it "
                "was before with_solver"
            )
        self.model, self.groups, self.limits = model, table.groups, Limits.of_table(table)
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
            design[group] = _nearest_choice(self.choices[group], areas[group])
        return design

    def stepped(self, design: Floats, step: Floats) -> Floats:
        """Each area times exp(step); for a list of choices, the next one that way."""
        areas = design * np.exp(step)
        for group in np.flatnonzero(self.is_listed):
            choices = self.choices[group]
            place = np.searchsorted(choices, design[group]) + int(np.sign(step[group]))
            areas[group] = choices[np.clip(place, 0, len(choices) - 1)]
        return self.nearest(areas)

    def sized(self, design: Floats, source: str = "the sized model") -> Model:
        """Raises InputError if the design cannot even stand intact.

        An area that is no section's gets the nearest one scaled, as derivatives need.
        """
        sizes: dict[int, Size] = {}
        for group, area in enumerate(design.tolist()):
            nearest = _nearest_choice(self.choices[group], area)
            section = self._allowed[group][nearest]
            size = area if section is None else (section, area / nearest)
            sizes |= dict.fromkeys(self.members[group], size)
        return Model(build(resized(self._spec, sizes), source))

    def sized_if_standing(self, design: Floats) -> Model | None:
        try:
            return self.sized(design)
        except InputError:
            return None


def _nearest_choice(choices: Floats, area: float) -> float:
    return float(choices[np.abs(np.log(choices / area)).argmin()])

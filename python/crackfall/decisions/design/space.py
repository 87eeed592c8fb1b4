"""The designs that [design] allows. A design is an array of areas, one for each group."""

import numpy as np

from crackfall.errors import InputError
from crackfall.model.build import build
from crackfall.model.model import Model
from crackfall.runtime.arrays import Floats

_DIGITS = 5  # Designs are judged as they will be written.


class DesignSpace:
    def __init__(self, model: Model) -> None:
        table = model._spec.design
        if table is None:
            raise InputError(
                "design: is missing: sizing needs this table, with objective, max_pf and groups"
            )
        self.model, self.table = model, table
        self.members = [[model._number(i) for i in group.members] for group in table.groups]
        self.choices = [np.unique(group.choices or []) for group in table.groups]
        self.is_listed = np.array([group.choices is not None for group in table.groups])
        self.lower, self.upper = np.array([group.bounds for group in table.groups]).T

        areas = np.array([member.area for member in model._spec.structure.members])
        truss = model._spec.truss if table.objective == "volume" else None
        sizes = np.array(truss.lengths()) if truss else np.ones(len(areas))
        self.weights = np.array([sizes[members].sum() for members in self.members])
        """The material of each group, for a unit of area."""
        self.given = np.array([areas[m] @ sizes[m] for m in self.members]) / self.weights
        self.given_material = float(areas @ sizes)
        self._fixed = float(np.delete(areas * sizes, np.concatenate(self.members)).sum())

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
        """Raises InputError if the design cannot even stand intact."""
        spec = self.model._spec
        members = list(spec.structure.members)
        for numbers, area in zip(self.members, design.tolist(), strict=True):
            for number in numbers:
                members[number] = members[number].model_copy(update={"area": area})
        structure = spec.structure.model_copy(update={"members": members})
        changed = spec.model_copy(update={"truss" if spec.truss else "daniels": structure})
        return Model(build(changed, source))

    def sized_if_sound(self, design: Floats) -> Model | None:
        try:
            return self.sized(design)
        except InputError:
            return None

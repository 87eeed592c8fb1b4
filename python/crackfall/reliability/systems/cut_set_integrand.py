"""A union of cut sets: pf = Σ P(set j fails) E[1 / the number of sets that fail | set j fails]."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.special import ndtri

from crackfall.reliability.systems.components import Components, square_root
from crackfall.reliability.systems.integrand import Integrand, edge_density, precision_of
from crackfall.reliability.systems.orthant import Orthant, hazard
from crackfall.runtime.arrays import TINY, Floats

_PILOT = 128  # Draws of each cut set, for its rough probability.
_LEAST_SPREAD = 0.02  # A component with less, given all others, needs a kernel for its sensitivity.
_KERNEL_WIDTH = 0.1  # At most, for the density of a component at its limit.
_LEAST_WIDTH = 1e-9  # Keeps that kernel finite.
_MOST_THINNING = 12  # As a power of 2: about the rows of a batch.
# Rough costs, in nanoseconds.
_COMPONENT_COST = 50  # Its normal quantile.
_PRODUCT_COST = 0.1  # One term of a matrix product.
_MEMBER_COST = 3  # The test of one member of a cut set.
_DRAW_COST = 100  # One truncated normal variable.


@dataclass
class _CutSet:
    members: list[int]
    orthant: Orthant
    to_components: Floats
    pilot_pf: float
    thinning: int = 1
    """An unlikely set takes only one in so many of the points."""


class CutSetIntegrand(Integrand):
    def __init__(
        self, system: Components, sets: list[list[int]], generator: np.random.Generator
    ) -> None:
        count = len(system.beta)
        self._limits = -system.beta[:, None]
        self._root = square_root(system.correlation)
        self._widths = np.full((count, 1), _KERNEL_WIDTH)
        self._sets = [found for members in sets if (found := self._prepared(members, generator))]
        self.is_impossible = not self._sets
        largest = max((cut.pilot_pf for cut in self._sets), default=0)
        for cut in self._sets:
            cut.thinning = 2 ** int(
                np.log2(max(largest, TINY) / max(cut.pilot_pf, TINY)).clip(0, _MOST_THINNING)
            )

        self._sizes = np.array([len(cut.members) for cut in self._sets], dtype=int)
        rows = np.repeat(np.arange(len(self._sets)), self._sizes)
        columns = np.array([index for cut in self._sets for index in cut.members], dtype=int)
        ones = np.ones(len(rows), dtype=np.float32)
        self._incidence = csr_array((ones, (rows, columns)), shape=(len(self._sets), count))
        precision = precision_of(system.correlation)
        self._spreads = precision.diagonal()[:, None] ** -0.5
        self._to_residuals = precision * self._spreads

        self._inner = max((len(cut.orthant.basis) for cut in self._sets), default=1)
        # A lone set that spans the space leaves nothing else to draw.
        self._spans = all(len(cut.orthant.basis) == self._root.shape[1] for cut in self._sets)
        self.dimension = self._inner + (0 if self._spans else self._root.shape[1])
        each = count * (_COMPONENT_COST + _PRODUCT_COST * count) + _MEMBER_COST * len(rows)
        each += _DRAW_COST * self._inner
        self.cost = each * max(sum(1 / cut.thinning for cut in self._sets), 1)

    def _prepared(self, members: list[int], generator: np.random.Generator) -> _CutSet | None:
        orthant = Orthant(self._root[members], self._limits[members, 0])
        if orthant.is_empty:
            return None
        to_components = self._root @ orthant.basis.T
        x, weights = orthant.draw(1 - generator.random((len(orthant.basis), _PILOT)))
        if weights.any():
            # Where the set fails only in a thin slice, the kernel must be thinner.
            depths = (self._limits[members] - to_components[members] @ x) @ (
                weights / weights.sum()
            )
            self._widths[members, 0] = np.clip(depths / 2, _LEAST_WIDTH, self._widths[members, 0])
        return _CutSet(members, orthant, to_components, float(weights.mean()))

    def sums(self, uniforms: Floats) -> Floats:
        inner = uniforms[:, : self._inner].T
        if self._spans:
            u = np.zeros((self._root.shape[1], len(uniforms)))
        else:
            u = ndtri(uniforms[:, self._inner :].T)
        free = self._root @ u
        drawn, shares = [], []
        for cut in self._sets:
            taken = max(len(uniforms) // cut.thinning, 1)
            x, weights = cut.orthant.draw(inner[:, :taken])
            z = free[:, :taken] + cut.to_components @ (x - cut.orthant.basis @ u[:, :taken])
            z[cut.members] = np.minimum(z[cut.members], self._limits[cut.members])
            drawn.append(z)
            shares.append(weights * (len(uniforms) / taken))
        z = np.hstack(drawn)

        failed = (z <= self._limits).astype(np.float32)
        failed_sets = (self._incidence @ failed == self._sizes[:, None]).astype(np.float32)
        multiplicity = failed_sets.sum(axis=0)
        weights = np.concatenate(shares) / multiplicity
        component, point = np.nonzero(self._incidence.T @ failed_sets == multiplicity)
        slopes = weights[point] * self._density_at_limit(z, component, point)
        return np.append(weights.sum(), -np.bincount(component, slopes, len(z)))

    def _density_at_limit(self, z: Floats, component: np.ndarray, point: np.ndarray) -> Floats:
        """Of each deciding component, given that it fails and given all the others."""
        depth = self._limits[component, 0] - z[component, point]
        spread = self._spreads[component, 0]
        limit = (self._to_residuals @ z)[component, point] + depth / spread
        kernel = edge_density(depth, self._widths[component, 0])
        return np.where(spread > _LEAST_SPREAD, hazard(limit) / spread, kernel)

"""Splits each component into a part that it shares and a part of its own: Z = F u + s E.

Given u the components are independent, so the event has an exact probability. That takes the place
of a count of failures, and has far less variance.
"""

from collections import Counter

import numpy as np
from scipy.special import ndtr

from crackfall.probability.index import normal_density
from crackfall.reliability.systems.components import Components, square_root
from crackfall.reliability.systems.independent import probability
from crackfall.reliability.systems.integrand import edge_density, precision_of
from crackfall.reliability.systems.logic import Node, leaves
from crackfall.runtime.arrays import Floats

_LEAST_SPREAD = 0.02  # An own part with less is as good as a step, and is left out.
_KERNEL_WIDTH = 0.12  # Where a density falls as at β = 4, its bias is 2%.
# Rough costs, in nanoseconds.
_COMPONENT_COST = 80  # Its normal probability and density.
_PRODUCT_COST = 0.1  # One term of a matrix product.
_STEP_COST = 10  # One step through the gates.
_REPEATS_A_PASS = 20  # So many repeated components cost one more pass through them.


class SharedPart:
    """A system's probability of failure, given the shared variables u."""

    def __init__(self, system: Components) -> None:
        self._event, self._beta = system.event, system.beta[:, None]
        self._repeated = [i for i, times in Counter(leaves(system.event)).items() if times > 1]
        precision = precision_of(system.correlation)
        own = precision.diagonal() ** -0.5
        own[self._repeated] = 0  # Its copies are not independent, unless u decides them.
        own[own < _LEAST_SPREAD] = 0
        # As much as leaves the shared part a covariance.
        own /= np.sqrt(max(np.linalg.eigvalsh(precision * np.outer(own, own))[-1], 1))
        own[own < _LEAST_SPREAD] = 0
        root = square_root(system.correlation - np.diag(own**2))
        self._root = root if root.size else np.zeros((len(own), 1))
        self._determined = np.flatnonzero(own == 0)
        self._spreads = np.where(own > 0, own, 1.0)[:, None]
        self.dimension = self._root.shape[1]
        self.cost = _cost(system.event, len(own), self.dimension, len(self._repeated))

    def depths(self, u: Floats) -> Floats:
        """How far below its limit each component's shared part is; a column for each point."""
        return -self._beta - self._root @ u

    def pf(self, depths: Floats) -> Floats:
        return probability(self._event, self._pfs(depths))[0]

    def weighted_sums(self, depths: Floats, weights: Floats) -> Floats:
        """Of pf, then of each ∂pf/∂β."""
        pfs = self._pfs(depths)
        value, backward = probability(self._event, pfs)
        deciding = np.zeros_like(pfs)
        backward(weights, deciding)
        density = normal_density(depths / self._spreads) / self._spreads
        density[self._determined] = edge_density(depths[self._determined], _KERNEL_WIDTH)
        for index in self._repeated:
            near = np.flatnonzero((density[index] != 0) & (value > 0))
            holding = pfs[:, near]
            holding[index] = 0
            deciding[index] = 0
            if near.size:
                lost = value[near] - probability(self._event, holding)[0]
                deciding[index, near] = weights[near] * lost
        return np.append(weights @ value, -(deciding * density).sum(axis=1))

    def _pfs(self, depths: Floats) -> Floats:
        pfs: Floats = ndtr(depths / self._spreads)
        pfs[self._determined] = depths[self._determined] >= 0
        return pfs


def _cost(event: Node, components: int, dimension: int, repeated: int) -> float:
    """Of one point, as `Integrand.cost`."""
    each = _COMPONENT_COST + _PRODUCT_COST * dimension
    return components * each + _STEP_COST * _steps(event) * (1 + repeated / _REPEATS_A_PASS)


def _steps(node: Node) -> int:
    if isinstance(node, int):
        return 1
    counts = 1 if node.is_intersection else node.k
    return counts * len(node.parts) + sum(map(_steps, node.parts))

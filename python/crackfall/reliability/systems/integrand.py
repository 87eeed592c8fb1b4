"""A system's pf and sensitivities, as the mean of a function over the unit cube."""

from abc import ABC, abstractmethod

import numpy as np

from crackfall.runtime.arrays import Floats

_BATCH_WORK = 8e7  # About a tenth of a second, between chances to interrupt.
_BATCH_POWERS = (2, 13)  # Of 2: the fewest rows worth a call, and the most that suit the cache.
_LEAST_EIGENVALUE = 1e-10  # Stands for 0.


class Integrand(ABC):
    """A function on the unit cube whose mean is pf and its sensitivities."""

    dimension: int
    cost: float
    """Of one point, roughly in nanoseconds. It sizes batches without asking a clock."""
    is_impossible = False

    @abstractmethod
    def sums(self, uniforms: Floats) -> Floats:
        """pf, then each ∂pf/∂β, summed over the rows. Their number is a power of 2."""

    @property
    def batch(self) -> int:
        return int(2 ** np.clip(np.log2(_BATCH_WORK / self.cost), *_BATCH_POWERS).astype(int))

    def unseen_share(self, points: int) -> float:
        """The share of pf that so many points may have missed altogether."""
        return 1 / points


def edge_density(depth: Floats, width: Floats | float) -> Floats:
    """A kernel for the density of a positive variable at 0, with no bias from its slope there."""
    return np.where((depth >= 0) & (depth < width), (4 - 6 * depth / width) / width, 0.0)


def precision_of(correlation: Floats) -> Floats:
    """The inverse matrix; huge, and not infinite, where it is singular."""
    values, vectors = np.linalg.eigh(correlation)
    inverse: Floats = (vectors / np.maximum(values, _LEAST_EIGENVALUE)) @ vectors.T
    return inverse

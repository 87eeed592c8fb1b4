"""The values of a discrete variable, as intervals of its standard normal image z."""

from typing import TypeGuard

import numpy as np
from scipy.special import ndtr, ndtri

from crackfall.probability.distributions import Distribution, FromScipy
from crackfall.runtime.arrays import Floats

_REACH = 8.0  # In z. SciPy's discrete quantiles lose their digits beyond.
_MOST_VALUES = 10_000  # With more, the variable is as good as continuous.


def is_discrete(distribution: Distribution) -> TypeGuard[FromScipy]:
    return isinstance(distribution, FromScipy) and hasattr(distribution.frozen.dist, "pmf")


class Values:
    """The values of a discrete variable, in an order that puts every rare one in a tail.

    A rare value between two common ones has an interval too thin to sample. So each side of the
    likeliest value is sorted by probability.
    """

    def __init__(self, chances: Floats, below: float, above: float) -> None:
        """`below` and `above` are the probabilities of the values that `chances` leaves out."""
        mode = int(chances.argmax())
        self._sides = [_Side(-1, chances[:mode], below), _Side(1, chances[:mode:-1], above)]

    @classmethod
    def of(cls, distribution: Distribution) -> "Values | None":
        """None unless it is discrete."""
        if not is_discrete(distribution):
            return None
        frozen = distribution.frozen
        if hasattr(frozen.dist, "pk"):
            return cls(np.asarray(frozen.dist.pk, float), 0, 0)
        low, high = distribution._from_normal(np.array([-_REACH, _REACH]))
        if not high - low < _MOST_VALUES:
            return None
        return cls(frozen.pmf(np.arange(low, high + 1)), frozen.cdf(low - 1), frozen.sf(high))

    def middles(self, least: float) -> Floats:
        """A sorted z for each value but the likeliest whose probability is above `least`."""
        return np.concatenate([side.middles(least) for side in self._sides])

    def unsorted(self, z: Floats) -> Floats:
        """The variable's own z for a sorted one. It leaves the normal distribution unchanged."""
        for side in self._sides:
            z = side.unsorted(z)
        return z


class _Side:
    """The values on one side of the likeliest, from the outside in."""

    def __init__(self, sign: int, chances: Floats, beyond: float) -> None:
        order = np.argsort(chances, kind="stable")
        self._sign = sign
        self._chances = chances[order]
        self._edges = np.cumsum([beyond, *self._chances])
        self._own_starts = np.cumsum([beyond, *chances])[order]
        self._is_sorted = bool((np.diff(chances) >= 0).all())

    def middles(self, least: float) -> Floats:
        tails = (self._edges[:-1] + self._chances / 2)[self._chances > least]
        return np.asarray(-self._sign * ndtri(tails))

    def unsorted(self, z: Floats) -> Floats:
        if self._is_sorted:
            return z
        tails = ndtr(-self._sign * z)
        places = np.searchsorted(self._edges, tails) - 1
        inside = (places >= 0) & (places < len(self._chances))
        places = places[inside]
        own = z.copy()
        own[inside] = -self._sign * ndtri(
            self._own_starts[places] + (tails[inside] - self._edges[places])
        )
        return own

"""The Markov chains of subset simulation.

The sampler is the adaptive conditional one of Papaioannou, Betz, Zwirglmaier and Straub (2015). Its
proposal leaves the normal distribution unchanged, so it is accepted as often in any dimension.
"""

import math

import numpy as np

from crackfall.reliability.targets.target import Points, Target
from crackfall.runtime.arrays import Floats

CHAIN_LENGTH = 10
_BEST_ACCEPTANCE = 0.4


class Chains:
    def __init__(self, target: Target, stream: str) -> None:
        self.target = target
        self._generator = target.generator(stream)
        self._step = 0.6
        self._sampler = target.sampler(stream)
        self._drawn = 0

    def normals(self, count: int) -> Floats:
        self._drawn += count
        return self.target.draw(self._sampler, self._drawn - count, count)

    def regrow(self, seeds: Points, size: int, threshold: float) -> Points:
        """At least `size` points below `threshold`, in chains of one length, from such seeds."""
        order = self._generator.permutation(len(seeds))
        states = [seeds[np.resize(order, -(-size // CHAIN_LENGTH))]]
        for _ in range(CHAIN_LENGTH):
            states.append(self._move(states[-1], threshold))
        return Points.joined(states[1:])

    def _move(self, points: Points, threshold: float) -> Points:
        u = self.normals(len(points))
        u *= self._step
        u += math.sqrt(1 - self._step**2) * points.u
        proposed = self.target.evaluate(u, threshold)
        rejected = ~(proposed.margin < threshold)
        proposed.take_from(points, rejected)
        change = (1 - rejected.mean() - _BEST_ACCEPTANCE) * min(1.0, len(points) / 200)
        self._step = min(max(self._step * math.exp(change), 1e-4), 1.0)
        return proposed


def next_threshold(values: Floats) -> float:
    """About a tenth of `values` lie strictly below it, or all of a plateau at their least."""
    rank = len(values) // CHAIN_LENGTH
    threshold = float(np.partition(values, rank)[rank])
    if not (values < threshold).any() and (values > threshold).any():
        return float(values[values > threshold].min())
    return threshold

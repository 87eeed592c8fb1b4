"""The Markov chains of subset simulation and of conditioning on records.

The sampler is the adaptive conditional one of Papaioannou, Betz, Zwirglmaier and Straub (2015). Its
proposal leaves the normal distribution unchanged, so it is accepted as often in any dimension. A
measured crack pins a few variables to a thin ridge. Those move apart from the rest, so that they do
not hold all others to tiny steps; also along the differences between chains (ter Braak 2006), and
along the ridge itself where the target knows it.
"""

import math
from collections.abc import Callable

import numpy as np

from crackfall.reliability.targets.target import Points, Target
from crackfall.runtime.arrays import Floats

CHAIN_LENGTH = 10
_BEST_ACCEPTANCE = 0.4

LogDensity = Callable[[Points], Floats]
"""ln of the factor on the normal density that the chains follow; -infinity outside its support."""

Guide = Callable[[Target, Points], Floats]
"""Margins to follow instead of the target's own, of which it sees only the sign."""


class Chains:
    def __init__(self, target: Target, stream: str, guide: Guide | None = None) -> None:
        self.target = target
        self.generator = target.generator(stream)
        self.centre: Floats | None = None
        """Proposals keep a unit normal distribution about this point, if it is set."""
        self._guide = guide
        self._steps = {"free": 0.6, "pinned": 0.6, "differences": 0.5, "ridge": 0.6}
        self._sampler = target.sampler(stream)
        self._drawn = 0

    def normals(self, count: int) -> Floats:
        self._drawn += count
        return self.target.draw(self._sampler, self._drawn - count, count)

    def evaluate(self, u: Floats, limit: float = math.inf) -> Points:
        if self._guide is None:
            return self.target.evaluate(u, limit)
        points = self.target.evaluate(u, 0.0)
        points.margin = self._guide(self.target, points)
        return points

    def move(self, points: Points, log_density: LogDensity, limit: float) -> Points:
        """One step of each chain."""
        proposals = {"differences": self._along_differences, "ridge": self._along_ridges}
        for kind in self._kinds():
            u, tilt = proposals.get(kind, self._conditional)(points.u, kind)
            proposed = self.evaluate(u, limit)
            gain = log_density(proposed) - log_density(points) + tilt
            rejected = ~(gain > -self.generator.standard_exponential(len(points)))
            proposed.take_from(points, rejected)
            points = proposed
            change = (1 - rejected.mean() - _BEST_ACCEPTANCE) * min(1.0, len(points) / 200)
            self._steps[kind] = min(max(self._steps[kind] * math.exp(change), 1e-4), 1.0)
        return points

    def _kinds(self) -> list[str]:
        if (pinned := self.target.pinned) is None:
            return ["free"]
        more = ["ridge"] if self.target.along_ridges else ["pinned", "differences"]
        return ["pinned", "differences", *more] + ["free"] * (len(pinned) < self.target.dimension)

    def _conditional(self, start: Floats, kind: str) -> tuple[Floats, Floats | float]:
        """A proposal, and ln of its factor on the ratio of acceptance."""
        step, pinned = self._steps[kind], self.target.pinned
        keep = math.sqrt(1 - step**2)
        u = self.normals(len(start))
        u *= step
        u += keep * start
        if self.centre is not None:
            u += (1 - keep) * self.centre
        if pinned is not None:
            within = (u - start) @ pinned.T @ pinned
            u = start + within if kind == "pinned" else u - within
        return u, 0.0 if self.centre is None else (start - u) @ self.centre

    def _along_differences(self, start: Floats, kind: str) -> tuple[Floats, Floats | float]:
        pinned, generator = self.target.pinned, self.generator
        assert pinned is not None
        y = start @ pinned.T
        first, second = generator.integers(len(y), size=(2, len(y)))
        step = self._steps[kind] * np.exp(generator.uniform(-1, 1, (len(y), 1)))
        step = step * (y[first] - y[second])
        return start + step @ pinned, -np.sum(step * (y + step / 2), axis=1)

    def _along_ridges(self, start: Floats, kind: str) -> tuple[Floats, Floats | float]:
        assert self.target.along_ridges is not None
        u = self.target.along_ridges(start, self._steps[kind], self.generator)
        return u, (np.square(start).sum(axis=1) - np.square(u).sum(axis=1)) / 2

    def regrow(self, seeds: Points, size: int, log_density: LogDensity, limit: float) -> Points:
        """At least `size` points, in chains of one length, from equally likely seeds."""
        order = self.generator.permutation(len(seeds))
        states = [seeds[np.resize(order, -(-size // CHAIN_LENGTH))]]
        for _ in range(CHAIN_LENGTH):
            states.append(self.move(states[-1], log_density, limit))
        return Points.joined(states[1:])

    def resample(self, points: Points, weights: Floats, size: int) -> Points:
        """Equally likely points from weighted ones."""
        marks = (np.arange(size) + self.generator.random()) / size * weights.sum()
        return points[np.minimum(np.searchsorted(weights.cumsum(), marks), len(points) - 1)]


def next_threshold(values: Floats) -> float:
    """About a tenth of `values` lie strictly below it, or all of a plateau at their least."""
    rank = len(values) // CHAIN_LENGTH
    threshold = float(np.partition(values, rank)[rank])
    if not (values < threshold).any() and (values > threshold).any():
        return float(values[values > threshold].min())
    return threshold

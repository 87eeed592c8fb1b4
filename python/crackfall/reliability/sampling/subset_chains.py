"""One run of subset simulation (Au and Beck 2001), and the Markov chains that it rests on.

The sampler is the adaptive conditional one of Papaioannou, Betz, Zwirglmaier and Straub (2015). Its
proposal leaves the normal distribution unchanged, so it is accepted as often in any dimension.
Survivors lie strictly below each level, which keeps the estimate right when margins tie, as they do
at infinity for samples that never collapse.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from crackfall.reliability.targets.target import Points, Target
from crackfall.runtime.arrays import Floats

CHAIN_LENGTH = 10
LEAST_PROBABILITY = 1e-40
_BEST_ACCEPTANCE = 0.4

LogDensity = Callable[[Points], Floats]
"""ln of the factor on the normal density that the chains follow; -infinity outside its support."""


class Chains:
    def __init__(self, target: Target, stream: str) -> None:
        self.target = target
        self.generator = target.generator(stream)
        self.step = 0.6
        self.centre: Floats | None = None
        """Proposals keep a unit normal distribution about this point, if it is set."""
        self._sampler = target.sampler(stream)
        self._drawn = 0

    def normals(self, count: int) -> Floats:
        self._drawn += count
        return self.target.draw(self._sampler, self._drawn - count, count)

    def move(self, points: Points, log_density: LogDensity, limit: float) -> Points:
        """One step of each chain."""
        keep = math.sqrt(1 - self.step**2)
        u = self.normals(len(points))
        u *= self.step
        u += keep * points.u
        tilt: Floats | float = 0.0
        if self.centre is not None:
            u += (1 - keep) * self.centre
            tilt = (points.u - u) @ self.centre
        proposed = self.target.evaluate(u, limit)
        gain = log_density(proposed) - log_density(points) + tilt
        rejected = ~(gain > -self.generator.standard_exponential(len(points)))
        proposed.take_from(points, rejected)
        change = (1 - rejected.mean() - _BEST_ACCEPTANCE) * min(1.0, len(points) / 200)
        self.step = min(max(self.step * math.exp(change), 1e-4), 1.0)
        return proposed

    def regrow(self, seeds: Points, size: int, log_density: LogDensity, limit: float) -> Points:
        """At least `size` points, in chains of one length, from equally likely seeds."""
        order = self.generator.permutation(len(seeds))
        states = [seeds[np.resize(order, -(-size // CHAIN_LENGTH))]]
        for _ in range(CHAIN_LENGTH):
            states.append(self.move(states[-1], log_density, limit))
        return Points.joined(states[1:])


@dataclass(frozen=True)
class Level:
    probability: float
    """Of the region that `points` are drawn from."""
    threshold: float
    """The margin below which that region lies."""
    points: Points


def next_threshold(values: Floats) -> float:
    """About a tenth of `values` lie strictly below it, or all of a plateau at their least."""
    rank = len(values) // CHAIN_LENGTH
    threshold = float(np.partition(values, rank)[rank])
    if not (values < threshold).any() and (values > threshold).any():
        return float(values[values > threshold].min())
    return threshold


def _density_below(threshold: float, points: Points) -> Floats:
    is_inside = (points.margin < threshold) & (points.violation == 0)
    return np.where(is_inside, points.log_likelihood, -math.inf)


def descend(
    chains: Chains, points: Points, *, goal: float = 0.0, least: float = LEAST_PROBABILITY
) -> Iterator[Level]:
    """Yields the levels from `points` down, until one reaches a margin of `goal` in a tenth of its
    points, stalls, or has a probability below `least`."""
    size = len(points)
    level = Level(1.0, math.inf, points)
    while True:
        yield level
        threshold = next_threshold(level.points.margin)
        seeds = level.points[level.points.margin < threshold]
        if threshold <= goal or not len(seeds) or level.probability < least:
            return
        probability = level.probability * len(seeds) / len(level.points)
        grown = chains.regrow(seeds, size, partial(_density_below, threshold), threshold)
        level = Level(probability, threshold, grown)


def level_error(levels: int, size: int) -> float:
    """A rough standard deviation of ln pf: chains are worth about a quarter of their length."""
    return math.sqrt(levels * 4 * (CHAIN_LENGTH - 1) / size)


@dataclass(frozen=True)
class Descent:
    pf: float
    failures: Points
    """Equally likely, given failure."""
    levels: int
    size: int
    """Points on each level."""

    @property
    def log_error(self) -> float:
        return level_error(self.levels, self.size)

    def exceeds(self, pf: float, cov: float) -> bool:
        """Whether it finds more probability than another estimate, beyond what chance explains."""
        return self.pf > pf * math.exp(4 * math.hypot(self.log_error, min(cov, 1)))


def run_subset(chains: Chains, points: Points) -> Descent:
    """`points` follow the distribution under which pf is wanted."""
    for levels, level in enumerate(descend(chains, points), start=1):  # noqa: B007
        pass
    failures = level.points[level.points.margin <= 0]
    pf = level.probability * len(failures) / len(level.points)
    return Descent(pf, failures, levels, len(points))


def population(chains: Chains, size: int) -> Points:
    """Equally likely points, given any inspection records."""
    if not chains.target.has_records:
        return chains.target.evaluate(chains.normals(size))
    from crackfall.reliability.sampling.posterior import condition

    return chains.target.evaluate(condition(chains, size).u)


def _first_level(chains: Chains, size: int) -> Points:
    """A population in which only the least margins are sure to be known. Following every sample of
    a large structure to its collapse would cost more than all the later levels."""
    target = chains.target
    if target.has_records or not target.members or size < 200:
        return population(chains, size)
    u = chains.normals(size)
    scouts = target.evaluate(u[:40])
    limit = max(float(np.sort(scouts.margin)[12]), 0.0)
    rest = target.evaluate(u[40:], limit)
    if np.sum(rest.margin <= limit) < 0.15 * size:
        rest = target.evaluate(u[40:])
    return Points.joined([scouts, rest])


def explore(target: Target, stream: str, size: int) -> Descent:
    chains = Chains(target, stream)
    return run_subset(chains, _first_level(chains, size))

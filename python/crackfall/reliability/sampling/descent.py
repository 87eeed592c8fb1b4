"""One run of subset simulation (Au and Beck 2001).

Survivors lie strictly below each level, which keeps the estimate right when margins tie, as they do
at infinity for samples that never collapse.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from crackfall.reliability.sampling.chains import CHAIN_LENGTH, Chains, next_threshold
from crackfall.reliability.targets.target import Points, Target
from crackfall.runtime.arrays import Floats

LEAST_PROBABILITY = 1e-40


@dataclass(frozen=True)
class Level:
    probability: float
    """Of the region that `points` are drawn from."""
    threshold: float
    """The margin below which that region lies."""
    points: Points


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
        grown = chains.regrow(seeds, size, threshold)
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


def _first_level(target: Target, u: Floats) -> Points:
    """A population in which only the least margins are sure to be known. Following every sample of
    a large structure to its collapse would cost more than all the later levels."""
    if not target.members or len(u) < 200:
        return target.evaluate(u)
    scouts = target.evaluate(u[:40])
    limit = max(float(np.sort(scouts.margin)[12]), 0.0)
    rest = target.evaluate(u[40:], limit)
    if np.sum(rest.margin <= limit) < 0.15 * len(u):
        rest = target.evaluate(u[40:])
    return Points.joined([scouts, rest])


def explore(target: Target, stream: str, size: int) -> Descent:
    chains = Chains(target, stream)
    points = _first_level(target, chains.normals(size))
    for levels, level in enumerate(descend(chains, points), start=1):  # noqa: B007
        pass
    failures = level.points[level.points.margin <= 0]
    pf = level.probability * len(failures) / len(level.points)
    return Descent(pf, failures, levels, len(points))

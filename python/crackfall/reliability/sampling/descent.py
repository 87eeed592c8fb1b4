"""One run of subset simulation (Au and Beck 2001).

Survivors lie strictly below each level, which keeps the estimate right when margins tie, as they do
at infinity for samples that never collapse.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from crackfall.reliability.sampling.chains import CHAIN_LENGTH, Chains, next_threshold
from crackfall.reliability.sampling.posterior import condition, log_likelihood
from crackfall.reliability.targets.target import Points, Target
from crackfall.runtime.arrays import Bools, Floats

LEAST_PROBABILITY = 1e-40


@dataclass(frozen=True)
class Level:
    probability: float
    """Of the region that `points` are drawn from."""
    threshold: float
    """The margin below which that region lies."""
    points: Points


def _density_below(threshold: float, points: Points) -> Floats:
    return np.where(points.margin < threshold, log_likelihood(points), -math.inf)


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

    def only(self, kept: Bools) -> "Descent":
        """The part of it that these of its failures stand for."""
        return replace(
            self, pf=self.pf * kept.sum() / max(len(kept), 1), failures=self.failures[kept]
        )


def _first_level(chains: Chains, u: Floats) -> Points:
    """A population in which only the least margins are sure to be known. Following every sample of
    a large structure to its collapse would cost more than all the later levels."""
    if not chains.target.members or len(u) < 200:
        return chains.evaluate(u)
    scouts = chains.evaluate(u[:40])
    limit = max(float(np.sort(scouts.margin)[12]), 0.0)
    rest = chains.evaluate(u[40:], limit)
    if np.sum(rest.margin <= limit) < 0.15 * len(u):
        rest = chains.evaluate(u[40:])
    return Points.joined([scouts, rest])


def starting_points(chains: Chains, size: int) -> Floats:
    """Equally likely, given any inspection records."""
    return condition(chains, size).u if chains.target.has_records else chains.normals(size)


def descent_from(chains: Chains, u: Floats, least: float = LEAST_PROBABILITY) -> Descent:
    """`u` follows the distribution under which pf is wanted. It gives up at a pf of `least`."""
    points = _first_level(chains, u)
    for levels, level in enumerate(descend(chains, points, least=least), start=1):  # noqa: B007
        pass
    failures = level.points[level.points.margin <= 0]
    pf = level.probability * len(failures) / len(level.points)
    return Descent(pf, failures, levels, len(points))


def explore(target: Target, stream: str, size: int) -> Descent:
    chains = Chains(target, stream)
    return descent_from(chains, starting_points(chains, size))

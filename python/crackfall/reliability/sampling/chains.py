"""Sequential Monte Carlo: a population that is led through ever rarer levels.

Its Markov chains are the adaptive conditional sampler of Papaioannou, Betz, Zwirglmaier and Straub
(2015). The proposal leaves the normal distribution unchanged, so it is accepted as often in any
dimension.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from crackfall.reliability.problems.reliability_problem import Points
from crackfall.runtime.arrays import Floats

_BEST_ACCEPTANCE = 0.4  # The rate that the step adapts towards, near the published 0.44.
_FIRST_STEP = 0.6  # The standard deviation of the first proposals, as published.
_TELLING_CHAINS = 200  # With fewer, the step adapts more slowly.
_LEAST_STEP = 1e-4  # Keeps the chains moving where nearly all proposals fail.


@dataclass(frozen=True)
class Level:
    """One intermediate event, and a population of points within it."""

    threshold: float
    probability: float
    points: Points
    """Equally likely, given the level."""
    chances: Floats
    """That each point is within the level."""


class LevelRule(Protocol):
    """What the levels are, and how the next is chosen."""

    chain_length: int
    kept: int
    """How many states at the end of each chain enter the next level."""

    def at(self, u: Floats, threshold: float) -> tuple[Points, Floats]:
        """The points, and their chances of being within this level."""

    def below(self, level: Level) -> tuple[float, Floats] | None:
        """The next threshold and the chances there of the level's points; None at the end."""


def levels_of(
    rule: LevelRule,
    first: Points,
    normals: Callable[[int], Floats],
    generator: np.random.Generator,
    threshold: float = math.inf,
) -> Iterator[Level]:
    """Each level in turn, from `first`, which are ordinary samples.

    `normals` gives so many more of those.
    """
    level, step = Level(threshold, 1.0, first, np.ones(len(first))), _FIRST_STEP
    count = -(-len(first) // rule.kept)
    yield level
    while lower := rule.below(level):
        threshold, chances = lower
        if not (ratios := chances / level.chances).any():
            return
        # Systematic resampling, in which each point gets its share of the chains to within one.
        edges = np.cumsum(ratios) / ratios.sum()
        seeds = np.searchsorted(edges, (generator.random() + np.arange(count)) / count, "right")
        seeds = seeds.clip(max=np.flatnonzero(ratios)[-1])
        states = [(level.points[seeds], chances[seeds])]
        for _ in range(rule.chain_length):
            points, chances = states[-1]
            u = math.sqrt(1 - step**2) * points.u + step * normals(count)
            proposed, there = rule.at(u, threshold)
            rejected = ~(generator.random(count) * chances < there)
            proposed.take_from(points, rejected)
            states.append((proposed, np.where(rejected, chances, there)))
            change = (1 - rejected.mean() - _BEST_ACCEPTANCE) * min(1.0, count / _TELLING_CHAINS)
            step = min(max(step * math.exp(change), _LEAST_STEP), 1.0)
        kept, their_chances = zip(*states[-rule.kept :], strict=True)
        probability = level.probability * float(ratios.mean())
        level = Level(threshold, probability, Points.joined([*kept]), np.concatenate(their_chances))
        yield level

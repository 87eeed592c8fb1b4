"""One run of subset simulation (Au and Beck 2001).

The seeds of a level lie strictly below its threshold. That keeps the estimate right when values of
g tie, as they do at infinity for samples that never collapse.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from crackfall.reliability.problems.reliability_problem import Points, ReliabilityProblem
from crackfall.reliability.sampling.chains import Level, levels_of
from crackfall.runtime.arrays import Floats

CHAIN_LENGTH = 10  # Each level holds one in so many of the last: p₀ = 0.1, as published.
LEAST_PROBABILITY = 1e-40  # A run that gets so far finds no failure that could matter.
_CHAIN_INFLATION = 4  # Of the variance: a chain is worth about a quarter of its length.
_LEAST_SCREENED = 200  # Points on a first level, for a trial among them to pay.
_TRIAL = 40  # Points that are followed to collapse, to set a limit on g for the rest.
_TRIAL_RANK = 12  # Gives that limit: about 30% lie below, safely more than the tenth needed.
_LEAST_BELOW = 0.15  # If a smaller share lies below it, all are followed to collapse after all.


class SubsetLevels:
    """The levels of subset simulation: each level holds about a tenth of the one before."""

    chain_length = kept = CHAIN_LENGTH

    def __init__(self, problem: ReliabilityProblem, stream: str, goal: float = 0.0) -> None:
        self._problem = problem
        self._stream = stream
        self._goal = goal
        self._sampler = problem.sampler(stream)
        self._drawn = 0

    def levels(self, size: int) -> Iterator[Level]:
        """Until a tenth of a level reaches the goal, or it stalls or is too rare."""
        first = _first_level(self._problem, self._normals(size))
        return levels_of(self, first, self._normals, self._problem.generator(self._stream))

    def _normals(self, count: int) -> Floats:
        self._drawn += count
        return self._problem.draw(self._sampler, self._drawn - count, count)

    def at(self, u: Floats, threshold: float) -> tuple[Points, Floats]:
        points = self._problem.evaluate(u, threshold)
        return points, (points.g < threshold).astype(float)

    def below(self, level: Level) -> tuple[float, Floats] | None:
        g_values = level.points.g
        rank = len(g_values) // CHAIN_LENGTH
        threshold = float(np.partition(g_values, rank)[rank])
        if not (g_values < threshold).any() and (g_values > threshold).any():
            threshold = float(
                g_values[g_values > threshold].min()
            )  # Keeps a plateau at their least.
        if threshold <= self._goal or level.probability < LEAST_PROBABILITY:
            return None
        return threshold, (g_values < threshold).astype(float)


def level_error(levels: int, size: int) -> float:
    """A rough standard deviation of ln pf from one run."""
    return math.sqrt(levels * _CHAIN_INFLATION * (CHAIN_LENGTH - 1) / size)


@dataclass(frozen=True)
class SubsetRun:
    """The outcome of one run."""

    pf: float
    failures: Points
    """Equally likely, given failure."""
    levels: int
    size: int
    """Points on each level."""

    @property
    def log_error(self) -> float:
        return level_error(self.levels, self.size)


def _first_level(problem: ReliabilityProblem, u: Floats) -> Points:
    """A population in which only the least g are sure to be known.

    Following every sample of a large structure to its collapse would cost more than all the later
    levels.
    """
    if not problem.members or len(u) < _LEAST_SCREENED:
        return problem.evaluate(u)
    trial = problem.evaluate(u[:_TRIAL])
    limit = max(float(np.sort(trial.g)[_TRIAL_RANK]), 0.0)
    rest = problem.evaluate(u[_TRIAL:], limit)
    if np.sum(rest.g <= limit) < _LEAST_BELOW * len(u):
        rest = problem.evaluate(u[_TRIAL:])
    return Points.joined([trial, rest])


def run_subset_simulation(problem: ReliabilityProblem, stream: str, size: int) -> SubsetRun:
    """One run, with `size` points on each level."""
    for levels, level in enumerate(SubsetLevels(problem, stream).levels(size), start=1):  # noqa: B007
        pass
    failures = level.points[level.points.g <= 0]
    pf = level.probability * len(failures) / len(level.points)
    return SubsetRun(pf, failures, levels, size)

"""A `System` as a reliability problem whose sequences are its minimal cut sets."""

import math
from collections.abc import Iterable
from typing import Any, Self

import numpy as np

from crackfall.reliability.problems.rare_event_problem import UNDEFINED, RareEventProblem
from crackfall.reliability.problems.reliability_problem import Members, Points
from crackfall.reliability.systems.logic import system_g
from crackfall.reliability.systems.system import System
from crackfall.runtime.arrays import Bools, Floats, Ints


class CutSetProblem(RareEventProblem):
    """A system in which each failure belongs to one minimal cut set.

    Where several fail, the point counts for the first of them in `ranked`. So they become disjoint
    events, whose probabilities add up.
    """

    def __init__(
        self, system: System, seed: int, threads: int | None, ranked: Iterable[Members] = ()
    ) -> None:
        super().__init__(system, seed, threads)
        self.system = system
        self.steps = len(system.components)
        self.ranked = list(ranked)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.system, self.seed, self.threads or 1, self.ranked)

    def fresh(self) -> Self:
        return type(self)(self.system, self.seed, self.threads or None, self.ranked)

    def identity(self) -> dict[str, object]:
        return super().identity() | {"ranked": self.ranked}

    def limit_states(self, u: Floats) -> Floats:
        """The value of each limit state at each point, a row for each limit state."""
        self.evaluations += len(u)
        return self.system._limit_states(self.unsorted(u))

    def evaluate(
        self, u: Floats, limit: float = math.inf, *, allow_undefined: bool = False
    ) -> Points:
        if not len(u):
            return Points.of(u, np.empty(0))
        states = self.limit_states(u)
        is_defined = ~np.isnan(states).any(axis=0)
        points = Points.of(u, np.where(is_defined, system_g(self.system._event, states), UNDEFINED))
        fails = is_defined & (points.g <= 0)
        points.sequence[fails] = self._numbers(states[:, fails] <= 0)
        return points

    def _numbers(self, failed: Bools) -> Ints:
        """Of the cut set that each column counts for."""
        patterns, places = np.unique(failed, axis=1, return_inverse=True)
        needed = patterns.copy()
        for row in reversed(needed):
            had, row[:] = row.copy(), False
            row[:] = had & (system_g(self.system._event, np.where(needed, -1.0, 1.0)) > 0)
        cut_sets = [tuple(np.flatnonzero(column).tolist()) for column in needed.T]
        for cut_set in reversed(self.ranked):
            for column in np.flatnonzero(patterns[list(cut_set)].all(axis=0)):
                cut_sets[column] = cut_set
        return np.array([*map(self.number_of, cut_sets)], np.int64)[places.ravel()]

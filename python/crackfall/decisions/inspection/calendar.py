"""The times at which a plan can have a visit."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from crackfall.decisions.inspection.targets import Targets
from crackfall.reliability.problems.collapse_problem import CollapseProblem
from crackfall.runtime.arrays import Floats, Ints

_STEPS_AN_INTERVAL = 8  # From one visit to the next, where steps need not be whole units of time.
_LEAST_WHOLE_STEPS = 4  # In a shorter period, whole units of time leave too little choice.
_MOST_STEPS = 256  # The forecast's time grows with them, and finer times gain nothing.
_ROUNDING = 1e-9  # Of the period. A time so near the horizon is the horizon.


@dataclass(frozen=True, eq=False)
class Calendar:
    """The period of a plan, cut into steps."""

    edges: Floats
    """Of its steps, from the last record or the age to the horizon."""
    slots: range
    """The steps at whose start there can be a visit."""
    step: float
    is_whole: bool
    """Whether even the uniform plan keeps to whole units of time from the age."""

    @classmethod
    def of(
        cls, problem: CollapseProblem, start: float, targets: Targets, interval: float
    ) -> "Calendar":
        """`interval` is about the time between visits that the cumulative target calls for."""
        span = problem.horizon - start
        is_whole = targets.annual_pf < 1 or (targets.pf == 1 and span >= _LEAST_WHOLE_STEPS)
        wanted = min(interval, span / 2) / _STEPS_AN_INTERVAL
        if targets.annual_pf < 1:
            step = 1.0
        elif is_whole or wanted >= 1:
            step = float(math.ceil(span / _MOST_STEPS))
        else:
            step = 2.0 ** max(round(math.log2(wanted)), math.ceil(math.log2(span / _MOST_STEPS)))
        first, last = ((time - problem.age) / step for time in (start, problem.horizon))
        grid = problem.age + step * np.arange(math.floor(first), last)
        inside = grid[(grid > start) & (grid < problem.horizon - _ROUNDING * span)]
        # What a record left unrepaired should not have to wait for a whole unit of time.
        records = problem.model._spec.inspection.records if problem.model._spec.inspection else []
        is_urgent = any(own.result in ("crack", "broken") and not own.renews for own in records)
        is_open = start > 0 and (start in grid or is_urgent or not is_whole)
        slots = range(0 if is_open else 1, len(inside) + 1)
        return cls(np.array([start, *inside, problem.horizon]), slots, step, is_whole)

    def steps_of(self, times: Floats) -> Ints:
        """The step whose start is nearest to each."""
        middles = (self.edges[:-2] + self.edges[1:-1]) / 2
        return np.searchsorted(middles, times).astype(np.int64)

    def even_steps(self, visits: int, at_once: bool) -> Ints:
        """Of visits at equal intervals. With `at_once`, the first is at the start."""
        count = len(self.edges) - 1
        if visits >= count - (not at_once):
            return np.arange(count - visits, count)
        shares = np.linspace(0, 1, visits + 2 - at_once)[1 - at_once : -1]
        return np.rint(count * shares).astype(np.int64)

    def even_times(self, visits: int, at_once: bool) -> Floats:
        if self.is_whole:
            return self.edges[self.even_steps(visits, at_once)]
        # In fractions of the times as written, so that 7 does not come out as 6.999999999999999.
        start, end = (Fraction(str(time)) for time in self.edges[[0, -1]].tolist())
        count = visits + 1 - at_once
        return np.array(
            [start + (end - start) * i / count for i in range(1 - at_once, count)], float
        )

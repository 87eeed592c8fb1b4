"""The whole distribution of a life, over many decades of probability.

Plain samples give its common end. Each run of conditional sampling then gives a few decades more,
and the next starts at the time where it becomes too imprecise. Times count from the model's age.
"""

import math
from functools import partial

import numpy as np
from scipy.special import ndtr, ndtri

from crackfall.decisions.periods import time_text
from crackfall.reliability.collapse.conditional import ConditionalRun, Question
from crackfall.reliability.problems.collapse_problem import CollapseProblem
from crackfall.reliability.resources import Resources
from crackfall.runtime.arrays import Floats

_STAGE = "Sampling the lives"

# Plain sampling, for the common end.
_LEAST_PLAIN_PF = 0.02  # Below it, conditional sampling is cheaper.
_PLAIN_CHUNKS = 4  # Tasks, for workers to share.
_LEAST_CHUNK = 1000  # Samples. So few cost next to nothing, and give a steady median.
_MOST_CHUNK_NUMBERS, _SPARE_SAMPLES = 2**24, 100  # A chunk's random numbers take about 128 MB.
_PLAIN_ROWS = 200  # At even steps of ln pf: enough to interpolate between.
_HEADROOM = 0.3  # Of what lies above the highest pf wanted, so that this is inside the curve.
_FAR_BEYOND = 1e3  # In horizons: where the curve starts if plain samples never collapse.

# Conditional sampling, for the rare end.
_RUN_DEPTH = 3e-3  # A run's candidates do not reach much further below its own pf.
_MOST_RUNS = 40  # Each gives a decade of pf or more, and no target is below 1e-30.
# Of a run's horizon. Close together near it, for a life with little scatter.
_FRACTIONS = np.exp(-14 * np.linspace(1, 0, 241) ** 2)
_LEAST_SPAN = 0.01  # Of the age. Over a shorter time, the hazard is taken to be constant.
_CONSTANT_HAZARD_ROWS = 20  # For that stretch, which is straight.
_AT_ONCE = 1e3  # A time so many times shorter than the horizon is next to none.

# Joining two runs.
_SLOPE_ROWS = 8  # Enough for a steady slope, and still near the joint.
_MOST_ERRORS_APART = 4  # A wider gap between them is no sampling error, but a true step.
_BLEND = 2.5  # In ln pf: a gap is spread over about a decade, so that no kink shows.

# The grid of the result.
# Of the horizon. A storm's pf falls only as the time does, and would spend the grid on hours.
_EARLIEST_STORM = 0.01
_PLATEAU = 0.02  # So near its last value, the curve is flat, and the grid ends.


def _lives(problem: CollapseProblem, first: int, count: int) -> Floats:
    """The times of collapse and of the first break."""
    u = problem.draw(problem.sampler("lives"), first, count)
    events = problem.simulator.run_points(u, problem.options(math.inf))
    times = np.array([events.time, events.first_time])
    return (times[:, times[0] > problem.age] - problem.age).clip(min=0) if problem.age else times


def _probit(pfs: Floats) -> Floats:
    """-β, which is nearly straight in ln t."""
    return np.asarray(ndtri(pfs.clip(1e-300, 1 - 1e-16)))


class LifeCurve:
    """pf against time. It can be read at any stage, so also after an interruption."""

    def __init__(self, problem: CollapseProblem, cov: float, resources: Resources) -> None:
        self._problem = problem
        self._cov = cov
        self._resources = resources
        self._rows = np.empty((0, 4))
        """Time, pf, its c.o.v. and the probability of a first break, by rising time."""
        self.doubts: list[str] = []
        """Why it has not converged, and what to do, as sentences for a message."""
        self.median_first_break = math.nan
        self._last_safe = 0.0
        """A time just before pf steps up from 0, if it does."""

    def sample(self, least_pf: float, most_pf: float) -> None:
        """Until the curve covers this range of pf, as far as it can."""
        horizon: float | None = self._sample_common_end(most_pf)
        for _ in range(_MOST_RUNS):
            if horizon is None or (len(self._rows) and self._rows[0, 1] < least_pf):
                return
            if len(self._rows) and horizon < _LEAST_SPAN * self._problem.age:
                shares = np.geomspace(
                    least_pf / 2 / self._rows[0, 1], 1, _CONSTANT_HAZARD_ROWS, endpoint=False
                )
                scaled = np.column_stack([shares, shares, np.ones((len(shares), 2))])
                self._rows = np.vstack([scaled * self._rows[0], self._rows])
                return
            horizon = self._extend_below(horizon)

    def _sample_common_end(self, most_pf: float) -> float:
        """By plain Monte Carlo. Returns the time before which that is too imprecise."""
        problem = self._problem
        size = math.ceil(1 / (min(_LEAST_PLAIN_PF, 1 - most_pf) * self._cov**2) / _PLAIN_CHUNKS)
        size = min(
            max(size, _LEAST_CHUNK), _MOST_CHUNK_NUMBERS // problem.dimension + _SPARE_SAMPLES
        )
        tasks = [partial(_lives, problem.fresh(), size * i, size) for i in range(_PLAIN_CHUNKS)]
        inputs = ["lives", problem.identity(), size]
        parts = self._resources.run(lambda: inputs, tasks, np.ndarray.tolist, np.array)
        lives, firsts = np.sort(np.hstack(list(parts)), axis=1)
        count = len(lives)
        problem.evaluations += size * _PLAIN_CHUNKS
        if not count:
            return problem.horizon - problem.age
        self.median_first_break = float(firsts[count // 2])
        finite = int(np.isfinite(lives).sum())
        top = min(math.ceil(count * (most_pf + _HEADROOM * (1 - most_pf))), finite)
        if top < 2 / self._cov**2 or lives[top - 1] == 0:
            return float(max(lives[:finite].max(initial=0), _FAR_BEYOND * problem.horizon))
        ranks = np.geomspace(math.ceil(1 / self._cov**2), top, _PLAIN_ROWS).astype(int)
        times = np.unique(lives[ranks - 1])
        times = times[times > 0]
        pfs, first_pfs = (np.searchsorted(t, times, "right") / count for t in (lives, firsts))
        self._rows = np.column_stack([times, pfs, np.sqrt((1 - pfs) / pfs / count), first_pfs])
        return float(times[0])

    def _extend_below(self, horizon: float) -> float | None:
        """One conditional run up to this time. Returns the next horizon, if the curve goes on."""
        age, times = self._problem.age, horizon * _FRACTIONS
        problem = self._problem.like(horizon=age + horizon)
        question = Question(problem, "life", (age + times) / problem.horizon if age else _FRACTIONS)
        run = ConditionalRun(question, self._cov / 2, self._resources, stage=_STAGE).finish()
        self._problem.evaluations += problem.evaluations
        found = run.estimates()
        pfs, errors = found.collapse.clip(max=1).T
        if pfs[-1] == 0:
            self._last_safe = horizon
            return None
        converged, message = run.convergence()
        if not converged:
            self.doubts.append(
                f"The curve is not to be relied on up to {time_text(problem, problem.horizon)}, "
                f"since the run for the pf by then did not converge. {message}"
            )
        is_imprecise = ~((errors <= self._cov * pfs) & (pfs > _RUN_DEPTH * pfs[-1]))
        is_imprecise[-1] = False
        first = int(np.flatnonzero(is_imprecise).max(initial=-1)) + 1
        rows = [times, pfs, errors / np.maximum(pfs, 1e-300), found.first_break[:, 0]]
        self._join(np.column_stack(rows)[first:])
        # A pf that hardly falls over so many decades of time is that of collapse at once.
        is_level = (
            first == 0 and pfs[0] > pfs[-1] / 2 and horizon < self._problem.horizon / _AT_ONCE
        )
        return float(times[max(first - 1, 0)]) if converged and not is_level else None

    def _join(self, lower: Floats) -> None:
        """Puts a run's rows before the others, which are bent to meet its most precise end."""
        upper = self._rows[self._rows[:, 0] > lower[-1, 0]]
        if len(upper) > 1:
            log_times, log_pfs = np.log(upper[:, :2]).T
            slope = np.polyfit(log_times[:_SLOPE_ROWS], log_pfs[:_SLOPE_ROWS], 1)[0]
            gap = (
                math.log(lower[-1, 1])
                - log_pfs[0]
                + slope * (log_times[0] - math.log(lower[-1, 0]))
            )
            if abs(gap) < _MOST_ERRORS_APART * math.hypot(upper[0, 2], lower[-1, 2]):
                upper[:, 1] *= np.exp(gap * np.clip(1 - (log_pfs - log_pfs[0]) / _BLEND, 0, 1))
        self._rows = np.vstack([lower, upper])
        self._rows[:, 1] = np.maximum.accumulate(self._rows[:, 1]).clip(max=1)

    def time_at(self, pf: float) -> float:
        """When the curve reaches this pf: infinite if it stays below, 0 if collapse may come at
        once, and NaN if that part of it did not converge."""
        times, pfs = self._rows[:, :2].T
        if not len(pfs) or pfs[-1] < pf:
            return math.inf
        if pfs[0] > pf:
            return math.nan if self.doubts else self._last_safe
        return math.exp(np.interp(_probit(np.array(pf)), _probit(pfs), np.log(times)))

    def on_grid(self, least_pf: float, target_pf: float | None, points: int) -> Floats:
        """Its rows at even steps of ln t, from just below `least_pf` if it has come so far."""
        times, pfs, covs, firsts = self._rows.T
        if not len(times):
            return self._rows
        start, at_target = times[(np.searchsorted(pfs, [least_pf, target_pf or 1]) - 1).clip(min=0)]
        if has_storms := bool(self._problem.storms):
            span = min(self._problem.horizon - self._problem.age, times[-1])
            start = max(start, min(_EARLIEST_STORM * span, at_target))
        # Where most structures never collapse, the curve is flat beyond here.
        end = times[np.searchsorted(pfs, pfs[-1] - _PLATEAU * min(pfs[-1], 1 - pfs[-1]))]
        grid = np.geomspace(start, min(max(end, 2 * start), times[-1]), points)

        def along(values: Floats) -> Floats:
            return np.asarray(np.interp(np.log(grid), np.log(times), values))

        pfs, firsts = (ndtr(along(_probit(p))) for p in (pfs, firsts))
        if has_storms:  # The samples say nothing of a break that is far rarer than the collapse.
            firsts = np.where(firsts > _RUN_DEPTH * pfs, firsts, math.nan)
        else:  # Every collapse begins with a break.
            firsts = np.maximum(firsts, pfs)
        return np.column_stack([grid, pfs, along(covs), firsts])

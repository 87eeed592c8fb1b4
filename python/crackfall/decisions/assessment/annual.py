"""The probability of collapse in each step of time, given survival until it starts.

Plain samples give the steps in which collapse is common. Each of the others that matters gets a run
of conditional sampling that ends with it, and is given survival to the last change before it.
"""

import math
from functools import partial

import numpy as np

from crackfall.decisions.assessment.smoothing import smoothed
from crackfall.errors import InputError
from crackfall.model.inspections import follow_up_of
from crackfall.model.schema.decisions import Finding
from crackfall.probability.index import Z95
from crackfall.reliability.collapse.conditional import SAMPLE_WORK, ConditionalRun, Question
from crackfall.reliability.problems.collapse_problem import CollapseProblem
from crackfall.reliability.resources import Resources
from crackfall.runtime.arrays import Bools, Floats, Ints
from crackfall.runtime.progress import report_progress

_STAGE = "Sampling each year"
_MOST_YEARS = 2000
_LEAST_STANDING = 1e-6
_PLAIN_WORK = 2e8  # In normal numbers: about a second of one core.
_PLAIN_CHUNK_WORK = 5e6
_PILOT_SHARE = 0.05
_LEAST_COUNT = 10  # With fewer collapses, a step's count says little of the samples that it needs.
# Of the worst step or the target, whichever is less. A step below it need not be known better.
_NEGLIGIBLE = 1e-3
# Where it is cheap, it is all the same: down to this pf, within about a second of one core.
_LEAST_PF, _SPARE_WORK = 1e-12, 5e7
# Of a run's largest step: those that it samples until they are sharp, and those that it reaches.
_RUN_AIM = 0.2
_RUN_DEPTH = 3e-3
_MOST_RUNS_A_STRETCH = 8
_MOST_GROWTH = 4  # Of a run's samples, from one look at them to the next.


def whole_years(problem: CollapseProblem, *, are_needed: bool) -> Floats:
    """The end of each whole unit of time after the age. None if they are too many to go through."""
    span, unit = problem.horizon - problem.age, problem.model.units["time"]
    if not 1 <= (count := math.floor(span * (1 + 1e-12))) <= _MOST_YEARS:
        if not are_needed:
            return np.empty(0)
        raise InputError(
            f"horizon = {problem.horizon:g}: is {span:g} after the age, and an assessment by "
            f"{unit!r} takes from 1 to {_MOST_YEARS} of them: give times and cycles by the year"
        )
    years = problem.age + np.arange(1.0, count + 1)
    return np.where(np.isclose(years, problem.horizon, 1e-12, 0), problem.horizon, years)


def _collapse_counts(problem: CollapseProblem, edges: Floats, first: int, count: int) -> Ints:
    """By the first edge, and then in each step."""
    events = problem.simulator.run_range(problem.sampler("years"), first, count, problem.options())
    return np.bincount(np.searchsorted(edges, events.time), minlength=len(edges) + 1)[:-1]


def steps_of(run: ConditionalRun) -> tuple[Floats, Floats]:
    """The probability of collapse in each, and its c.o.v."""
    means, errors = run.estimates().collapse_steps.T
    return means, np.divide(errors, means, out=np.full(len(means), math.inf), where=means > 0)


def standing_before(collapses: Floats) -> Floats:
    """The probability that it stands at the start of each step, from that of collapse in each."""
    return np.asarray(
        np.maximum(1 - np.cumsum(collapses) + collapses, np.maximum(collapses, 1e-300))
    )


class AnnualRisks:
    """It can be looked at after an interruption."""

    def __init__(
        self,
        problem: CollapseProblem,
        edges: Floats,
        cov: float,
        limit: float,
        resources: Resources,
    ) -> None:
        """`edges` run from the age to the horizon. `limit` is the target pf of a step, or 1."""
        self._problem, self._edges, self.cov, self._limit = problem, edges, cov, limit
        self._resources = resources
        visits, spec = problem.visits or (), problem.model._spec
        self._stood = max([problem.age, *(v.time for v in visits if isinstance(v, Finding))])
        self._visits = [
            0.0,
            *(own.time for v in visits for own in (v, follow_up_of(spec, v)) if own),
        ]
        loads = [*spec.loading.cyclic, *spec.loading.moving]
        changes = [period.start for load in loads for period in load.periods]
        changes += [retrofit.time for retrofit in spec.retrofits]
        self._changes = np.unique([self._stood, *self._visits, *changes])
        """The times at which the hazard may jump."""

        self.is_past: Bools = edges[1:] <= self._stood
        """A record says that it stood through the step."""
        self._raw = np.where(self.is_past, 0, math.nan)
        self._covs = np.where(self.is_past, 0, math.inf)
        self._ceilings = np.where(self.is_past, 0.0, 1.0)
        """Upper limits that hold whatever a rough step's own estimate says."""
        self._work = 0.0
        self._least_run = 0.0
        """The work that a run of conditional sampling is expected to take, however rough."""
        self._most_work = math.inf
        self.faults: list[str] = []

    def take(self, run: ConditionalRun) -> None:
        """Starts from a run whose steps are these, in the place of plain samples."""
        self._adopt(run, slice(None))

    def sample(self, most_work: float = math.inf) -> None:
        self._most_work = most_work
        if not (self._problem.has_records or self._least_run):
            self._sample_plainly()
        is_tried = np.zeros(len(self._raw), bool)
        for _ in range(_MOST_RUNS_A_STRETCH * len(self._changes)):
            is_tried |= self._is_out_of_reach()
            is_left = self._is_wanted() & ~is_tried
            if not is_left.any() and self._work < _SPARE_WORK:
                is_left = (self._covs > self.cov) & (self.intervals()[:, 1] > _LEAST_PF) & ~is_tried
            wanted = np.flatnonzero(is_left)
            if not len(wanted) or self._work + self._least_run > most_work:
                break
            is_tried |= self._sample_up_to(int(wanted[-1]))
        if len(rough := np.flatnonzero(self._is_wanted())):
            listed = ", ".join(f"{time:g}" for time in self._edges[rough[:6] + 1])
            self.faults.append(
                f"The annual pf is not known to {self.cov:.0%} for {listed}"
                f"{' and later' * (len(rough) > 6)}: go by its interval, or ask for a looser `cov`."
            )

    def _is_wanted(self) -> Bools:
        is_sharp = self._covs <= self.cov
        level = min(self._raw[is_sharp].max(initial=0) or self._limit, self._limit)
        matters = (self.intervals()[:, 1] > _NEGLIGIBLE * level) & ~self._is_out_of_reach()
        return np.asarray(~is_sharp & matters)

    def _is_out_of_reach(self) -> Bools:
        """The steps by whose start it has all but surely collapsed."""
        standing = np.cumprod(1 - np.nan_to_num(self._raw).clip(max=1))
        return np.append(False, standing[:-1] < _LEAST_STANDING)

    def _sample_plainly(self) -> None:
        problem, cost = self._problem, self._problem.dimension + 32
        size, most = (
            math.ceil(_PLAIN_CHUNK_WORK / cost),
            _PLAIN_WORK / cost * (0.05 / self.cov) ** 2,
        )
        counts, done, goal = np.zeros(len(self._edges), int), 0, _PILOT_SHARE * most
        while done < goal:
            firsts = range(done, math.ceil(goal), size)
            tasks = [
                partial(_collapse_counts, problem.fresh(), self._edges, i, size) for i in firsts
            ]
            inputs = ["years", problem.identity(), done, size]
            for part in self._resources.run(
                partial(list, inputs), tasks, np.ndarray.tolist, np.array
            ):
                counts, done = counts + part, done + size
                problem.evaluations += size
                self._take_counts(counts, done)
                report_progress(_STAGE, done / goal)
            needs = done * 1.1 / self.cov**2 / counts[1:][counts[1:] >= _LEAST_COUNT]
            goal = min(needs[needs < most].max(initial=0), _MOST_GROWTH * done)
            goal = goal if goal > 1.1 * done else 0

    def _take_counts(self, counts: Ints, samples: int) -> None:
        standing = samples - np.cumsum(counts)[:-1]
        with np.errstate(divide="ignore", invalid="ignore"):
            self._raw = counts[1:] / standing
            self._covs = np.where(counts[1:] > 0, 1 / np.sqrt(counts[1:]), math.inf)
            self._ceilings = np.fmin((np.sqrt(counts[1:] + 1) + Z95 / 2) ** 2 / standing, 1)

    def _sample_up_to(self, last: int) -> Bools:
        """Returns the steps that it aimed at."""
        start = max(self._changes[self._changes <= self._edges[last]].max(), self._stood)
        first = min(int(np.searchsorted(self._edges, start)), last)
        steps, ends = slice(first, last + 1), self._edges[first + 1 : last + 2]
        visits = self._problem.visits or ()
        problem = self._problem.like(horizon=ends[-1], visits=visits, age=self._edges[first])
        question = Question(problem, "years", ends / ends[-1])
        run = ConditionalRun(question, self.cov, self._resources, stage=_STAGE)
        affordable = (self._most_work - self._work) / (run.guide.work + SAMPLE_WORK)
        most = int(
            min(run.guide.most_samples(self.cov), max(affordable, run.diagnostics.least_samples))
        )
        run.finish(most)
        is_wanted = self._is_wanted()[steps]
        while True:
            means, covs = steps_of(run)
            is_aimed_at = (means >= _RUN_AIM * means.max()) & (means > 0)
            work = (run.guide.work + SAMPLE_WORK) * problem.evaluations
            is_sought = is_wanted | (self._work + work < _SPARE_WORK)
            shortfall = (covs[is_aimed_at & is_sought].max(initial=0) / self.cov) ** 2
            if shortfall <= 1 or run.sums.samples >= most:
                break
            run.extend_to(int(min(run.sums.samples * min(1.1 * shortfall, _MOST_GROWTH), most)))
        self._problem.evaluations += problem.evaluations
        self._work += work

        converged, message = run.convergence()
        if not converged and means.any() and is_wanted.any():
            self.faults.append(f"Up to {ends[-1]:g}: {message}")
        self._adopt(run, steps)
        is_tried = np.zeros(len(self._raw), bool)
        is_tried[steps] = is_aimed_at | ~means.any()
        is_tried[last] |= first == last or means[-1] >= means[:-1].max()
        return is_tried

    def _adopt(self, run: ConditionalRun, steps: slice) -> None:
        """Keeps its estimates of these steps where they are the best so far."""
        found, (means, covs) = run.estimates(), steps_of(run)
        standing = standing_before(means)
        depth = _RUN_DEPTH * means.max()
        covs = np.where(means >= depth, covs, math.inf)
        highest = means + Z95 * found.collapse_steps[:, 1]
        ceilings = np.maximum(highest, depth or found.interval[1]) / standing
        is_better = (covs < self._covs[steps]) | ~np.isfinite(self._covs[steps])
        self._raw[steps] = np.where(is_better, means / standing, self._raw[steps])
        self._covs[steps] = np.where(is_better, covs, self._covs[steps])
        self._ceilings[steps] = np.minimum(self._ceilings[steps], ceilings)
        samples = run.guide.pilot_samples + run.diagnostics.least_samples
        self._least_run = (run.guide.work + SAMPLE_WORK) * samples

    def pfs(self) -> Floats:
        """Smooth between one change and the next."""
        starts, ends = self._edges[:-1], self._edges[1:]
        stretches = np.searchsorted(self._changes, starts, "right")
        is_whole = (np.searchsorted(self._changes, ends) == stretches) & (ends - starts > 0.999)
        is_usable = is_whole & (self._covs < 4 * self.cov) & ~self.is_past
        pfs = self._raw.copy()
        for stretch in np.unique(stretches[is_usable]):
            own = is_usable & (stretches == stretch)
            renewed = max(time for time in self._visits if time <= starts[own][0])
            pfs[own] = smoothed(np.log(ends[own] - 0.5 - renewed), pfs[own], self._covs[own])
        return pfs.clip(max=1)

    def intervals(self) -> Floats:
        """At 95%. They are as wide as before smoothing, which covers the bias of that."""
        pfs, is_known = self.pfs(), self._covs < 4 * self.cov
        factors = np.exp(Z95 * np.sqrt(np.log1p(np.where(is_known, self._covs, 0) ** 2)))
        lower = np.where(is_known, pfs / factors, 0)
        upper = np.where(is_known, pfs * factors, np.fmax(self._ceilings, pfs))
        return np.column_stack([lower, upper.clip(max=1)])

"""The probability of collapse in each step of time, given survival until it starts.

Plain samples give the steps in which collapse is common. Each of the others that matters gets a run
of conditional sampling that ends with it, and is given survival to the last change before it.
"""

import math
from functools import partial

import numpy as np

from crackfall.decisions.annual.smoothing import smoothed
from crackfall.decisions.effort import ASSESS_COV, OVERSHOOT
from crackfall.decisions.periods import time_text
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
_MOST_YEARS = 2000  # With more steps, the model's unit of time is hardly a year.
_ROUNDING = 1e-12  # Relative. A span that is so near a whole number of years is one.
_WHOLE_YEAR = 0.999  # A shorter step is the remainder before the horizon.
_LEAST_SURVIVAL = 1e-6  # Below it, too few samples stand to give a later year's pf.
_MOST_NAMED_YEARS = 6  # In one message, to keep it readable.

# Plain sampling.
_PLAIN_WORK = 2e8  # The most, at the default c.o.v. Beyond it, conditional sampling is cheaper.
_PLAIN_CHUNK_WORK = 5e6  # Of one task: small enough to share out, and to interrupt.
_PILOT_SHARE = 0.05  # Of that most, to learn which steps plain samples can give.
_LEAST_COUNT = 10  # With fewer collapses, a step's count says little of the samples that it needs.

# Conditional sampling.
# Of the worst step or the target, whichever is less. A step below it need not be known better.
_NEGLIGIBLE = 1e-3
# Nor need steps that each lie below this share of a target, and together below it of the sum.
_HARMLESS = 1e-2
# Negligible steps are sampled all the same while that is cheap: down to this pf, within this work.
_LEAST_PF, _SPARE_WORK = 1e-12, 5e7
_RUN_AIM = 0.2  # Of a run's largest step. It goes on until those above this reach the c.o.v.
_RUN_DEPTH = 3e-3  # Of a run's largest step. It samples those below this too poorly to be trusted.
_MOST_RUNS_A_STRETCH = 8  # Between two changes. Each run gives a decade or two of pf.
_MOST_GROWTH = 4  # Of a run's samples at once, since an early c.o.v. can ask for far too many.
_USABLE_COV = 4  # Times the c.o.v. asked for. A step that is less precise has only an upper limit.


def whole_years(problem: CollapseProblem, *, are_needed: bool) -> Floats:
    """The end of each whole unit of time after the age. Empty, or an error if they
    `are_needed`, where there is none or they are too many to go through."""
    span, unit = problem.horizon - problem.age, problem.model.units["time"]
    if not 1 <= (count := math.floor(span * (1 + _ROUNDING))) <= _MOST_YEARS:
        if not are_needed:
            return np.empty(0)
        raise InputError(
            f"horizon = {problem.horizon:g}: is {span:g} after the age, and an assessment by "
            f"{unit!r} takes from 1 to {_MOST_YEARS} of them: give times and cycles by the year"
        )
    years = problem.age + np.arange(1.0, count + 1)
    return np.where(np.isclose(years, problem.horizon, _ROUNDING, 0), problem.horizon, years)


def year_edges(problem: CollapseProblem) -> Floats:
    """The ends of the steps from the age to the horizon. The last may be less than a year."""
    return np.unique([problem.age, *whole_years(problem, are_needed=False), problem.horizon])


def _collapse_counts(problem: CollapseProblem, edges: Floats, first: int, count: int) -> Ints:
    """How many of these plain samples collapse by the first edge, and then in each step."""
    events = problem.simulator.run_range(problem.sampler("years"), first, count, problem.options())
    return np.bincount(np.searchsorted(edges, events.time), minlength=len(edges) + 1)[:-1]


def steps_of(run: ConditionalRun) -> tuple[Floats, Floats]:
    """The probability of collapse in each step of a run, and its c.o.v."""
    means, errors = run.estimates().collapse_steps.T
    return means, np.divide(errors, means, out=np.full(len(means), math.inf), where=means > 0)


def standing_before(collapses: Floats) -> Floats:
    """The probability that it stands at the start of each step, from that of collapse in each."""
    return np.asarray(
        np.maximum(1 - np.cumsum(collapses) + collapses, np.maximum(collapses, 1e-300))
    )


class AnnualRisks:
    """The annual probabilities of collapse, with their intervals. They can be read at any time, so
    also after an interruption."""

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
        self._resources, self._has_target = resources, limit < 1
        visits, spec = problem.visits or (), problem.model._spec
        self._known_standing = max(
            [problem.age, *(v.time for v in visits if isinstance(v, Finding))]
        )
        self._visits = [
            0.0,
            *(own.time for v in visits for own in (v, follow_up_of(spec, v)) if own),
        ]
        loads = [*spec.loading.cyclic, *spec.loading.moving]
        changes = [period.start for load in loads for period in load.periods]
        changes += [retrofit.time for retrofit in spec.retrofits]
        self._changes = np.unique([self._known_standing, *self._visits, *changes])
        """The times at which the hazard may jump."""

        self.is_past: Bools = edges[1:] <= self._known_standing
        """A record says that it stood through the step."""
        self._raw = np.where(self.is_past, 0, math.nan)
        """The estimates before smoothing."""
        self._covs = np.where(self.is_past, 0, math.inf)
        self._upper_limits = np.where(self.is_past, 0.0, 1.0)
        """Upper limits that hold whatever an imprecise step's own estimate says."""
        self._work = 0.0
        self._least_run_work = 0.0
        """The work that a run of conditional sampling is expected to take, at least."""
        self._most_work = math.inf
        self.doubts: list[str] = []
        """Why it has not converged, and what to do, as sentences for a message."""

    def take(self, run: ConditionalRun) -> None:
        """Starts from a run whose steps are these, in the place of plain samples."""
        self._adopt(run, slice(None))

    def sample(self, most_work: float = math.inf) -> None:
        """Until each step that matters has reached the c.o.v., or the work is spent."""
        self._most_work = most_work
        if not (self._problem.has_records or self._least_run_work):
            self._sample_plainly()
        is_tried = np.zeros(len(self._raw), bool)
        for _ in range(_MOST_RUNS_A_STRETCH * len(self._changes)):
            is_tried |= self._is_out_of_reach()
            is_left = self._is_wanted() & ~is_tried
            if not is_left.any() and self._work < _SPARE_WORK:
                is_left = (self._covs > self.cov) & (self.intervals()[:, 1] > _LEAST_PF) & ~is_tried
            wanted = np.flatnonzero(is_left)
            if not len(wanted) or self._work + self._least_run_work > most_work:
                break
            is_tried |= self._sample_up_to(int(wanted[-1]))
        if len(ends := self._edges[1:][self._is_wanted()]):
            listed = ", ".join(f"{time:g}" for time in ends[:_MOST_NAMED_YEARS])
            later = " and later" * (len(ends) > _MOST_NAMED_YEARS)
            self.doubts.append(
                f"The annual pf did not reach a c.o.v. of {100 * self.cov:.3g}% in the years that "
                f"end at {listed}{later}. Go by the upper limit of its interval there, or ask for "
                "a larger `cov`."
            )

    def _is_wanted(self) -> Bools:
        """The steps that matter, and have not reached the c.o.v."""
        is_precise = self._covs <= self.cov
        level = min(self._raw[is_precise].max(initial=0) or self._limit, self._limit)
        highest = np.where(is_precise | self._is_out_of_reach(), 0, self.intervals()[:, 1])
        matters = highest > _NEGLIGIBLE * level
        if self._has_target:
            ordered = np.sort(highest)
            with_lower = np.cumsum(ordered)[np.searchsorted(ordered, highest, "right") - 1]
            adds_to_the_sum = with_lower > _HARMLESS * self._raw[is_precise].sum()
            matters &= adds_to_the_sum | (highest > _HARMLESS * self._limit)
        return np.asarray(matters)

    def _is_out_of_reach(self) -> Bools:
        """The steps by whose start it has all but surely collapsed."""
        standing = np.cumprod(1 - np.nan_to_num(self._raw).clip(max=1))
        return np.append(False, standing[:-1] < _LEAST_SURVIVAL)

    def _sample_plainly(self) -> None:
        problem, cost = self._problem, self._problem.sample_work
        size = math.ceil(_PLAIN_CHUNK_WORK / cost)
        most = _PLAIN_WORK / cost * (ASSESS_COV / self.cov) ** 2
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
            needs = done * OVERSHOOT / self.cov**2 / counts[1:][counts[1:] >= _LEAST_COUNT]
            goal = min(needs[needs < most].max(initial=0), _MOST_GROWTH * done)
            goal = goal if goal > OVERSHOOT * done else 0

    def _take_counts(self, counts: Ints, samples: int) -> None:
        standing = samples - np.cumsum(counts)[:-1]
        with np.errstate(divide="ignore", invalid="ignore"):
            self._raw = counts[1:] / standing
            self._covs = np.where(counts[1:] > 0, 1 / np.sqrt(counts[1:]), math.inf)
            self._upper_limits = np.fmin((np.sqrt(counts[1:] + 1) + Z95 / 2) ** 2 / standing, 1)

    def _sample_up_to(self, last: int) -> Bools:
        """One conditional run that ends with step `last`. Returns the steps that it aimed at."""
        start = max(self._changes[self._changes <= self._edges[last]].max(), self._known_standing)
        first = min(int(np.searchsorted(self._edges, start)), last)
        steps, ends = slice(first, last + 1), self._edges[first + 1 : last + 2]
        visits = self._problem.visits or ()
        problem = self._problem.like(horizon=ends[-1], visits=visits, age=self._edges[first])
        question = Question(problem, "years", ends / ends[-1])
        run = ConditionalRun(question, self.cov, self._resources, stage=_STAGE)
        is_wanted = self._is_wanted()[steps]
        # Such a run cannot change the verdict: it gets the spare work, and counts if it converges.
        is_optional = self._has_target and not is_wanted.any()
        most_work = min(self._most_work, _SPARE_WORK if is_optional else math.inf)
        affordable = (most_work - self._work) / (run.guide.work + SAMPLE_WORK)
        most = int(
            min(run.guide.most_samples(self.cov), max(affordable, run.diagnostics.least_samples))
        )
        run.finish(most)
        while True:
            means, covs = steps_of(run)
            is_aimed_at = (means >= _RUN_AIM * means.max()) & (means > 0)
            work = (run.guide.work + SAMPLE_WORK) * problem.evaluations
            is_sought = is_wanted | (self._work + work < _SPARE_WORK)
            shortfall = (covs[is_aimed_at & is_sought].max(initial=0) / self.cov) ** 2
            if shortfall <= 1 or run.sums.samples >= most:
                break
            run.extend_to(
                int(min(run.sums.samples * min(OVERSHOOT * shortfall, _MOST_GROWTH), most))
            )
        self._problem.evaluations += problem.evaluations
        self._work += work

        converged, message = run.convergence()
        if not converged and means.any() and is_wanted.any():
            self.doubts.append(f"For the years up to {time_text(problem, ends[-1])}: {message}")
        if converged or not is_optional:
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
        upper_limits = np.maximum(highest, depth or found.interval[1]) / standing
        is_better = (covs < self._covs[steps]) | ~np.isfinite(self._covs[steps])
        self._raw[steps] = np.where(is_better, means / standing, self._raw[steps])
        self._covs[steps] = np.where(is_better, covs, self._covs[steps])
        self._upper_limits[steps] = np.minimum(self._upper_limits[steps], upper_limits)
        samples = run.guide.pilot_samples + run.diagnostics.least_samples
        self._least_run_work = (run.guide.work + SAMPLE_WORK) * samples

    def pfs(self) -> Floats:
        """By step, smoothed between one change and the next. NaN where nothing is known."""
        starts, ends = self._edges[:-1], self._edges[1:]
        stretches = np.searchsorted(self._changes, starts, "right")
        is_whole = (np.searchsorted(self._changes, ends) == stretches) & (
            ends - starts > _WHOLE_YEAR
        )
        is_usable = is_whole & (self._covs < _USABLE_COV * self.cov) & ~self.is_past
        pfs = self._raw.copy()
        for stretch in np.unique(stretches[is_usable]):
            own = is_usable & (stretches == stretch)
            renewed = max(time for time in self._visits if time <= starts[own][0])
            pfs[own] = smoothed(np.log(ends[own] - 0.5 - renewed), pfs[own], self._covs[own])
        return pfs.clip(max=1)

    def intervals(self) -> Floats:
        """(steps, 2), at 95%. They are as wide as before smoothing, which covers its bias."""
        pfs, is_known = self.pfs(), self._covs < _USABLE_COV * self.cov
        factors = np.exp(Z95 * np.sqrt(np.log1p(np.where(is_known, self._covs, 0) ** 2)))
        lower = np.where(is_known, pfs / factors, 0)
        upper = np.where(is_known, pfs * factors, np.fmax(self._upper_limits, pfs))
        return np.column_stack([lower, upper.clip(max=1)])

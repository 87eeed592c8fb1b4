"""Steers the core's conditional sampling: its pilot, its chunks, and when to stop.

The core holds the one rule for `converged`. Chunks depend only on what has been drawn so far, and
are summed in order, so threads, workers and interruptions change nothing.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from crackfall import _core
from crackfall.reliability.advice import Advice
from crackfall.reliability.problems.collapse_problem import CollapseProblem
from crackfall.reliability.problems.reliability_problem import Members, stream_number
from crackfall.reliability.resources import Resources
from crackfall.runtime.arrays import Bools, Floats
from crackfall.runtime.checkpoint import digest
from crackfall.runtime.progress import report_progress
from crackfall.runtime.workers import run_in_order

Value = tuple[float, float]
"""A mean and its standard error."""

SAMPLE_WORK = 2000
"""What even the simplest sample costs, beside `Guide.work`."""

_LEAST_CHUNK = 64  # Samples. Every chunk is a multiple, but for the last.
_CHUNK_WORK = 5e7  # About a second of one core.
_USUAL_ADVICE = Advice()
_CHUNK_PARTS = 4  # A chunk adds at most one in so many to the samples drawn.


@dataclass(frozen=True, kw_only=True)
class Estimates:
    """What a run has estimated, all given the inspection records.

    Each array has rows of a mean and its standard error.
    """

    interval: tuple[float, float]
    collapse: Floats
    """By each of the question's times."""
    collapse_steps: Floats
    """In each of the question's steps."""
    first_break: Floats
    starts: Floats
    """By member, and then by storm."""
    takes_part: Floats
    broken: Floats
    """At the horizon, or at collapse. By member alone."""
    hot_spot_starts: Floats
    """Empty if each member has just one."""
    hot_spot_takes_part: Floats
    sequences: Mapping[Members, Value]
    prefixes: Mapping[Members, Value]
    """These members break first, in this order, whatever follows. Only if they were asked for."""
    evidence: Value
    """The probability of the records, in units of exp(`Guide.log_evidence`)."""
    repairs: Value
    repair_cost: Value
    """At its present value, like the next."""
    follow_up_cost: Value


@dataclass(frozen=True, eq=False)
class Question:
    """What conditional sampling is to estimate, and from which random numbers.

    It is sent to workers. Its *guide* is the sampling density, which a pilot run fits.
    """

    problem: CollapseProblem
    stream: str = "conditional"
    fractions: Floats | None = None
    """The times at which pf is wanted, over the horizon. They rise to 1."""
    with_breaks: bool = False
    """Gives the members' own probabilities of breaking as much of the effort as pf."""
    extra: str = "none"
    """Or "prefixes", for the probability of every start of a sequence; or "failure_points", for one
    point at which each sequence happens. Those are neither checkpointed nor sent back by
    workers."""
    ends_step: Bools | None = None
    """By time. Without it, each ends one."""

    @property
    def times(self) -> Floats:
        return self.problem.horizon * (np.ones(1) if self.fractions is None else self.fractions)

    def identity(self) -> object:
        steps = [] if self.ends_step is None else [self.ends_step.tolist()]
        return [self.problem.identity(), self.stream, self.times.tolist(), self.extra, *steps]

    def _in_core(self) -> _core.Question:
        problem = self.problem
        goes_on = [] if self.ends_step is None else (~self.ends_step).tolist()
        return _core.Question(
            problem.simulator, problem.schedule, self.times, self.with_breaks, goes_on
        )

    def fit(self, cov: float) -> _core.Guide:
        """Runs the pilot, and gives the sampling density."""
        problem, stream = self.problem, stream_number(f"{self.stream} pilot")
        guide = self._in_core().fit(cov, problem.seed, stream, problem.threads)
        problem.evaluations += guide.pilot_samples
        return guide

    def sample(self, guide: _core.Guide, first: int, count: int) -> _core.ConditionalSums:
        series = self.problem.seed, stream_number(self.stream), first, count
        extra = getattr(_core.Extra, self.extra)
        return self._in_core().sample(guide, series, extra, self.problem.threads)

    def diagnose(self, guide: _core.Guide, sums: _core.ConditionalSums) -> _core.Diagnostics:
        return self._in_core().diagnose(guide, sums)

    def estimates(self, guide: _core.Guide, sums: _core.ConditionalSums) -> Estimates:
        values, interval = self._in_core().estimates(guide, sums)
        values["broken"] = values["broken"][: self.problem.members]
        if self.ends_step is not None:
            values["collapse_steps"] = values["collapse_steps"][self.ends_step]
        return Estimates(interval=interval, **values)


class ConditionalRun:
    """A run of conditional sampling.

    It can be taken further, and looked at after an interruption.
    """

    def __init__(
        self,
        question: Question,
        cov: float,
        resources: Resources | None = None,
        guide: _core.Guide | None = None,
        stage: str = "Sampling",
    ) -> None:
        """Without a `guide`, it runs the pilot."""
        if guide is None:
            report_progress("Fitting the sampling to the model")
        self.question = question
        self.cov = cov
        self.guide = guide or question.fit(cov)
        self.sums = _core.ConditionalSums()
        self.history: list[tuple[float, float, float]] = []
        self._stage = stage
        self._resources = resources or Resources()
        self._resources.checkpoint.note_new_method()

    @property
    def diagnostics(self) -> _core.Diagnostics:
        return self.question.diagnose(self.guide, self.sums)

    def estimates(self) -> Estimates:
        return self.question.estimates(self.guide, self.sums)

    def convergence(self, advice: Advice | None = _USUAL_ADVICE) -> tuple[bool, str]:
        """Whether it has converged; and a message, with `advice` if it has not."""
        found = self.diagnostics
        converged, _, _, message = found.check_convergence(self.cov, found.samples)
        # Where no collapse was seen, the caller knows whether that is a fault.
        if converged or advice is None or found.pf == 0:
            return converged, message
        _, goal, _, _ = found.check_convergence(self.cov, found.samples + 1)
        if goal <= found.samples:  # More samples would not help.
            return False, f"{message} Run it again with another `seed`, or a longer `horizon`."
        is_cov_to_blame = found.check_convergence(1, found.samples)[0]
        return False, f"{message} {advice.after_too_few_samples('conditional', is_cov_to_blame)}"

    def finish(
        self, most: int | None = None, is_enough: Callable[[Self], bool] | None = None
    ) -> Self:
        """Samples until it has converged, or has spent `most` samples or the core's own limit."""
        most = most or self.guide.most_samples(self.cov)
        while True:
            _, goal, expected, _ = self.diagnostics.check_convergence(self.cov, most)
            if goal <= self.sums.samples or (self.sums.samples and is_enough and is_enough(self)):
                return self
            self.extend_to(goal, expected)

    def extend_to(self, samples: int, expected: float | None = None) -> Self:
        checkpoint, question = self._resources.checkpoint, self.question
        name = checkpoint.name(lambda: [question.identity(), digest(self.guide.state())])
        chunks = {f"{name} {first} {n}": (first, n) for first, n in self._chunks(samples)}
        for part in list(chunks):
            if (saved := checkpoint.get(part)) is None:
                break
            self._add(_core.ConditionalSums(saved))
            del chunks[part]
        sent = replace(question, problem=question.problem.fresh())
        tasks = (partial(sent.sample, self.guide, *chunk) for chunk in chunks.values())
        for part, sums in zip(chunks, run_in_order(self._resources.executor, tasks), strict=True):
            checkpoint.keep(part, sums.state)
            self._add(sums)
            report_progress(self._stage, self.sums.samples / (expected or samples))
        return self

    def _add(self, sums: _core.ConditionalSums) -> None:
        self.sums.add(sums)
        self.question.problem.evaluations += sums.samples
        self.question.problem.states.add(sums.states())
        found = self.diagnostics
        self.history.append((self.guide.pilot_samples + found.samples, found.pf, found.cov))

    def _chunks(self, goal: int) -> Iterator[tuple[int, int]]:
        done, largest = self.sums.samples, _CHUNK_WORK / (self.guide.work + SAMPLE_WORK)
        while done < goal:
            # Small at first, so that an interrupted slow run still has something to show.
            size = _LEAST_CHUNK * math.ceil(min(done / _CHUNK_PARTS + 1, largest) / _LEAST_CHUNK)
            yield done, (count := min(size, goal - done))
            done += count

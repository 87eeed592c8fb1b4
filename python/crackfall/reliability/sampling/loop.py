"""The loop that all sampling methods share: draw until the c.o.v. is met, or up to a limit.

Work comes in chunks that depend only on what has been drawn so far, and they are summed in order.
So threads, workers and interruptions change nothing.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Protocol

from crackfall import _core
from crackfall.errors import InputError
from crackfall.probability.mixture import Mixture
from crackfall.reliability.problems.reliability_problem import Members, ReliabilityProblem
from crackfall.reliability.resources import Resources
from crackfall.runtime.progress import report_progress
from crackfall.runtime.workers import run_in_order

LEAST_COV = 1e-9  # Far out of reach, but its square is a safe divisor.
DEFAULT_COV = 0.02  # A 95% interval of ±4% on pf, which is about ±0.01 on β.
LEAST_PLAIN = 2048  # Plain samples before the first decision to stop.
WEIGHTED_COST = 10  # An importance sample counts as so many plain ones against `sample_limit`.

_LEAST_FAILURES = 20  # With fewer, the c.o.v. itself is too uncertain to stop on.
_MOST_STEPS = 200  # About the most rows of history that one round keeps.

# The size of a chunk. It decides the order of the sums, and so the last digits of a result.
_CHUNK_WORK = 2**26  # In random numbers.
_CHUNK_OVERHEAD = 64  # What a sample costs beside its random numbers.
_LEAST_CHUNK = 1024  # A smaller one is done sooner than it is sent to a worker.
_MOST_CHUNK = 2**18  # Leaves enough chunks to share out.

# How far a round goes.
_LEAST_SURE = 0.3  # Of the samples that a rough estimate asks for, a round goes at least so far.
_OVERSHOOT = 1.03  # On those that a sharp one asks for, so that one more round will mostly do.
_LEAST_GROWTH = 1.05  # Of the samples in a round, which keeps the rounds few.
_MOST_GROWTH = 16  # While no failure is seen, the need is unknown.

# The limit of a run.
_MOST_MODEL_WORK = 2 * 10**10  # Of one run, in the units of `sample_work`.
_MOST_WORK = 2 * 10**9  # The same for a user's limit state, which is slower to call.

# What plain Monte Carlo may spend before another method is preferred, and the pilot that tells.
_AFFORDABLE_MODEL_WORK = 5 * 10**8  # In the units of `sample_work`.
CHEAP_PLAIN_SAMPLES = 100_000
"""So few cost less than conditional sampling, however large the model or rare its collapse."""
_AFFORDABLE_SAMPLES = 300_000  # Of a user's limit state.
_AFFORDABLE_SHARPENING = 4  # Both grow once a c.o.v. needs so many times the default's samples.
_PILOT_FAILURES = 25  # What the pilot expects to see, at the rarest pf that is affordable.
_PILOT_PARTS = 10  # The pilot spends at most one of so many parts of what is affordable.
_MOST_PILOT = 10**6  # Samples.
_FIRST_LOOK_PARTS = 4  # It gives up if the first of so many parts of it shows no failure.
_PILOT_COV = 0.2  # Enough to choose a method by.


class Source(Protocol):
    """Independent weighted samples, numbered from 0. It is sent to workers."""

    def identity(self) -> object:
        """All that decides its samples, as JSON data."""

    def chunk(self, problem: ReliabilityProblem, done: int) -> int:
        """How many samples the next task draws."""

    def least_cov(self, pf: float, samples: int) -> float:
        """A smaller scatter than this can only be luck."""

    def tally(self, problem: ReliabilityProblem, first: int, count: int) -> _core.Tally: ...


@dataclass(frozen=True)
class Draws:
    """Points from a mixture, or else from the standard normal distribution."""

    stream: str
    mixture: Mixture | None = None

    def identity(self) -> object:
        return [self.stream, self.mixture and self.mixture.fingerprint()]

    def chunk(self, problem: ReliabilityProblem, done: int) -> int:
        # Small at first, so that an interrupted slow run still has something to show.
        largest = min(
            max(_CHUNK_WORK // (problem.dimension + _CHUNK_OVERHEAD), _LEAST_CHUNK), _MOST_CHUNK
        )
        return 1 << min(max(done, _LEAST_CHUNK), largest).bit_length() - 1

    def least_cov(self, pf: float, samples: int) -> float:
        return 0.0

    def tally(self, problem: ReliabilityProblem, first: int, count: int) -> _core.Tally:
        return problem.tally(problem.sampler(self.stream, self.mixture), first, count)


def mean_and_cov(sums: tuple[float, float, float], samples: float) -> tuple[float, float]:
    """Of the mean of `samples` weights, from the count, sum and sum of squares of those above 0."""
    _, total, squares = sums
    if total <= 0 or squares <= 0 or samples < 2:
        return total / max(samples, 1), math.inf
    excess = max(squares / total / total - 1 / samples, 0)
    return total / samples, math.sqrt(excess / (1 - 1 / samples))


def _run_chunk(
    source: Source, problem: ReliabilityProblem, first: int, count: int
) -> tuple[_core.Tally, int]:
    return source.tally(problem, first, count), problem.evaluations


class Sampling:
    """A run of one source of samples.

    It can be taken further, and looked at after an interruption.
    """

    def __init__(
        self, problem: ReliabilityProblem, source: Source, resources: Resources | None = None
    ) -> None:
        self.problem = problem
        self.source = source
        self.tally = _core.Tally(problem.steps)
        self.evaluations = 0
        self.history: list[tuple[float, float, float]] = []
        self._resources = resources or Resources()

    @property
    def pf(self) -> float:
        """The estimate so far, given that the structure has stood to its age."""
        return mean_and_cov(self.tally.collapse, self.tally.standing)[0]

    @property
    def cov(self) -> float:
        pf, cov = mean_and_cov(self.tally.collapse, self.tally.standing)
        return max(cov, self.source.least_cov(pf, self.tally.samples)) if pf else cov

    def sequences(self) -> dict[Members, tuple[float, float]]:
        """The probability of each, and its standard error."""
        tally = self.tally
        pairs = ((tuple(s), mean_and_cov(sums, tally.standing)) for s, sums in tally.sequences())
        return {members: (mean, mean * cov) for members, (mean, cov) in pairs}

    def meets(self, cov: float) -> bool:
        return self.cov <= cov and self.tally.collapse[0] >= _LEAST_FAILURES

    def needed(self, cov: float) -> float:
        """How many samples in all should meet `cov`."""
        if not math.isfinite(self.cov):
            return math.inf
        shortfall = max((self.cov / cov) ** 2, _LEAST_FAILURES / self.tally.collapse[0])
        return self.tally.samples * shortfall

    def finish(self, cov: float | None, least: int, most: int) -> None:
        """Samples until `cov` is met, within these limits. Without `cov`, it draws `most`."""
        if cov is None:
            self.extend_to(most, "Sampling")
        else:
            self.extend_until(cov, least, most, "Sampling")

    def extend_until(self, cov: float, least: int, most: int, stage: str) -> None:
        self.extend_to(min(least, most), stage)
        while not self.meets(cov) and (done := self.tally.samples) < most:
            needed = self.needed(cov)
            # A rough estimate may ask for far too many, so go only as far as it is sure to need.
            sure = (
                needed * max(1 - 2 * self.cov, _LEAST_SURE)
                if self.cov > 2 * cov
                else _OVERSHOOT * needed
            )
            goal = min(max(sure, _LEAST_GROWTH * done + 1), _MOST_GROWTH * done, most)
            self.extend_to(int(goal), stage, min(max(needed, goal), most))

    def extend_to(self, samples: int, stage: str, expected: float | None = None) -> None:
        # A checkpoint holds each round's own sums, so that every decision to go on is met again.
        checkpoint, first = self._resources.checkpoint, self.tally.samples
        name = checkpoint.name(
            lambda: [self.problem.identity(), self.source.identity(), first, samples]
        )
        saved = checkpoint.get(name) or {"tally": self.problem.steps, "steps": []}
        part = _core.Tally(saved["tally"])
        steps: list[list[float]] = list(saved["steps"])
        try:
            tasks = self._tasks(first + part.samples, samples)
            for chunk, evaluations in run_in_order(self._resources.executor, tasks):
                try:
                    part.add(chunk)
                finally:  # Ctrl-C tends to land just after the sum, and the two must stay in step.
                    steps.append(self._step(part, evaluations + (steps[-1][0] if steps else 0)))
                checkpoint.keep(name, lambda: {"tally": part.state(), "steps": steps})
                report_progress(stage, (self.tally.samples + part.samples) / (expected or samples))
        finally:
            self.tally.add(part)
            thinned = steps[:: -(1 + len(steps) // _MOST_STEPS)][::-1]
            self.history += [(self.evaluations + spent, pf, cov) for spent, pf, cov in thinned]
            spent = int(steps[-1][0]) if steps else 0
            self.evaluations += spent
            self.problem.evaluations += spent
            self.problem.states.add(part.states())
        if self.tally.samples and self.tally.standing <= 0:
            raise InputError(
                f"age = {self.problem.age:g}: none of {self.tally.samples:,} samples stood so "
                "long, so the model contradicts it"
            )

    def _step(self, part: _core.Tally, evaluations: float) -> list[float]:
        count, total, squares = map(sum, zip(self.tally.collapse, part.collapse, strict=True))
        samples = self.tally.standing + part.standing
        return [evaluations, *mean_and_cov((count, total, squares), samples)]

    def _tasks(self, done: int, goal: int) -> Iterator[Callable[[], tuple[_core.Tally, int]]]:
        while done < goal:
            count = min(self.source.chunk(self.problem, done), goal - done)
            yield partial(_run_chunk, self.source, self.problem.fresh(), done, count)
            done += count


def sample_limit(problem: ReliabilityProblem) -> int:
    """The most samples of a run. It counts work, not time, so a seed gives one answer anywhere."""
    return (_MOST_MODEL_WORK if problem.members else _MOST_WORK) // problem.sample_work


def pilot_plain(plain: Sampling, cov: float) -> bool:
    """Starts plain Monte Carlo, and says whether it can afford to reach `cov`.

    It can miss no region, so it is worth some more evaluations than any other method.
    """
    problem = plain.problem
    affordable = _AFFORDABLE_SAMPLES
    if problem.members:
        affordable = max(_AFFORDABLE_MODEL_WORK // problem.sample_work, CHEAP_PLAIN_SAMPLES)
    affordable = int(affordable * max(1, (DEFAULT_COV / cov) ** 2 / _AFFORDABLE_SHARPENING))
    most = int(
        min(
            max(affordable * cov**2 * _PILOT_FAILURES, LEAST_PLAIN),
            affordable / _PILOT_PARTS,
            _MOST_PILOT,
        )
    )
    for limit in (max(most // _FIRST_LOOK_PARTS, LEAST_PLAIN), most):
        plain.extend_until(max(cov, _PILOT_COV), LEAST_PLAIN, limit, "Sampling a pilot")
        if not plain.pf:
            break
    return plain.needed(cov) <= affordable

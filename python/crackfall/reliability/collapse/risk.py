"""A model's pf by conditional sampling, or by plain Monte Carlo where that is cheaper."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np

from crackfall import _core
from crackfall.probability.index import beta_of
from crackfall.reliability.advice import Advice
from crackfall.reliability.collapse.conditional import ConditionalRun, Question, Value
from crackfall.reliability.problems.collapse_problem import CollapseProblem
from crackfall.reliability.problems.reliability_problem import PLAIN_STREAM, Members
from crackfall.reliability.resources import Resources
from crackfall.reliability.sampling.loop import (
    CHEAP_PLAIN_SAMPLES,
    LEAST_PLAIN,
    Draws,
    Sampling,
    pilot_plain,
    sample_limit,
)
from crackfall.reliability.sampling.result import (
    COMMON,
    INTERRUPTED,
    MOST_LISTED,
    SAMPLES_GIVEN,
    SamplingResult,
    bound_on_pf,
    sampled_result,
    wilson_interval,
)
from crackfall.runtime.arrays import Floats

EVEN_TIMES = np.arange(1, _core.Tally.time_bins + 1) / _core.Tally.time_bins

# From this pf on, plain Monte Carlo is the cheaper: a conditional sample costs some hundreds of
# plain ones, and its pilot some hundreds of samples.
_LEAST_COMMON_PF = 5e-3
_MOST_SHARPENING = 2  # At once, of the c.o.v., which is infinite while no collapse is seen.


def curve_question(problem: CollapseProblem, stream: str, step_ends: Floats | None) -> Question:
    """For pf at `EVEN_TIMES`, and in the steps that end at these times, the horizon last."""
    if step_ends is None:
        return Question(problem, stream, EVEN_TIMES)
    ends = step_ends / problem.horizon
    fractions = np.union1d(EVEN_TIMES, ends)
    return Question(problem, stream, fractions, ends_step=np.isin(fractions, ends))


def even_curve(run: ConditionalRun) -> Floats:
    """Of a `curve_question`: rows of pf and its standard error, at time 0 and at `EVEN_TIMES`."""
    assert run.question.fractions is not None
    rows = run.estimates().collapse[np.isin(run.question.fractions, EVEN_TIMES)]
    return np.vstack([[0, 0], rows]).clip(max=1)


def is_plain_cheaper(plain: Sampling, cov: float, resources: Resources) -> bool:
    """Whether plain Monte Carlo is the cheaper way to `cov`. It starts `plain` to find out."""
    if plain.problem.dimension == 0:
        return True
    if not pilot_plain(plain, cov):
        return False
    # An earlier release went on with any that it could afford, and its sums should not be lost.
    is_cheap = plain.pf >= _LEAST_COMMON_PF or plain.needed(cov) <= CHEAP_PLAIN_SAMPLES
    return is_cheap or resources.checkpoint.is_from_earlier_methods


class Risk:
    """One estimate of a model's pf.

    It is taken to a c.o.v. within a limit of `samples`, or from exactly that many. It can be looked
    at after an interruption.
    """

    def __init__(
        self,
        problem: CollapseProblem,
        cov: float | None,
        resources: Resources | None = None,
        samples: int | None = None,
        step_ends: Floats | None = None,
        advice: Advice | None = None,
    ) -> None:
        self.problem = problem
        self.conditional: ConditionalRun | None = None
        """The run that gives the answer, unless plain Monte Carlo does."""
        self._cov = cov
        self._samples = samples
        self._step_ends = step_ends
        self._advice = advice or Advice()
        self.is_enough: Callable[[ConditionalRun], bool] | None = None
        """Ends conditional sampling early, and unconverged, once its answer is of no use."""
        self._resources = resources or Resources()
        self._plain = Sampling(problem, Draws(PLAIN_STREAM), resources)
        self._result: SamplingResult | None = None

    def run(self, method: str = "auto") -> Self:
        """`method` is "auto", "monte-carlo" or "conditional"."""
        if self._result is None:
            methods = {"monte-carlo": self._monte_carlo, "conditional": self._conditional}
            self._result = methods.get(method, self._automatic)()
        return self

    @property
    def is_done(self) -> bool:
        return self._result is not None

    def sharpen(self, cov: float) -> None:
        """Takes the run further. Whether it has converged still goes by the first c.o.v."""
        if self.conditional:
            most = self.conditional.guide.most_samples(cov)
            self.conditional.extend_to(min(self.needed(cov), most))
        else:
            self._plain.finish(cov, LEAST_PLAIN, sample_limit(self.problem))
        self._result = self._reached(self._cov, self._advice)

    def needed(self, cov: float) -> int:
        """About how many samples in all give this c.o.v."""
        found = self.result
        return math.ceil(found.samples * min((found.cov or 0) / cov, _MOST_SHARPENING) ** 2)

    @property
    def result(self) -> SamplingResult:
        return self._result or replace(self._reached(None, None, INTERRUPTED), converged=False)

    @property
    def curve(self) -> Floats:
        """Rows of pf and its standard error, at time 0 and at `EVEN_TIMES`."""
        if self.conditional and self.conditional.sums.samples:
            return even_curve(self.conditional)
        samples = self._plain.tally.standing or math.nan
        pfs = np.cumsum([0, *self._plain.tally.by_time]) / samples
        return np.column_stack([pfs, np.sqrt(pfs * (1 - pfs) / samples)])

    def sequences(self) -> Mapping[Members, Value]:
        if self.conditional:
            return self.conditional.estimates().sequences
        return self._plain.sequences()

    def total_of(self, values: Iterable[Value]) -> tuple[float, float]:
        """The probability of several sequences and its c.o.v., which errs on the large side."""
        means, errors = np.reshape(list(values), (-1, 2)).T
        # One conditional sample adds to many sequences, and a plain one to only one.
        error = errors.sum() if self.conditional else np.linalg.norm(errors)
        total = math.fsum(means)
        return total, float(error / total) if total else math.inf

    def _automatic(self) -> SamplingResult:
        cov, plain = self._cov, self._plain
        if self.problem.has_records:
            return self._conditional()
        if cov is None or self._samples is not None:
            return self._monte_carlo(SAMPLES_GIVEN)
        if self.problem.dimension == 0:
            plain.extend_to(LEAST_PLAIN, "Sampling")
            found = sampled_result(plain, "monte-carlo", None, None)
            message = "Nothing in this model is random, so the answer is certain."
            certain = (found.pf, found.pf)
            return replace(found, interval=certain, cov=0.0, converged=True, message=message)
        if is_plain_cheaper(plain, cov, self._resources):
            return self._monte_carlo(COMMON)
        result = self._conditional("Collapse is too rare for plain Monte Carlo.")
        is_dropped = self.is_enough and self.conditional and self.is_enough(self.conditional)
        if result.converged or is_dropped or result.pf * cov**2 * sample_limit(self.problem) < 1:
            return result
        self.conditional = None
        return self._monte_carlo("Plain Monte Carlo, since conditional sampling did not converge.")

    def _monte_carlo(self, why: str = "") -> SamplingResult:
        self._plain.finish(self._cov, LEAST_PLAIN, self._samples or sample_limit(self.problem))
        return self._reached(self._cov, self._advice, why)

    def _conditional(self, why: str = "") -> SamplingResult:
        question = curve_question(self.problem, "conditional", self._step_ends)
        # Where only the number of samples is given, any c.o.v. will do.
        run = self.conditional = ConditionalRun(question, self._cov or 1, self._resources)
        if self._cov is None and self._samples is not None:
            run.extend_to(self._samples)
        else:
            run.finish(self._samples, self.is_enough)
        return self._reached(self._cov, self._advice, why)

    def _reached(self, cov: float | None, advice: Advice | None, why: str = "") -> SamplingResult:
        run, problem = self.conditional, self.problem
        if run is None or not run.sums.samples:
            return sampled_result(self._plain, "monte-carlo", cov, advice, why)
        found, diagnostics = run.estimates(), run.diagnostics
        converged, message = run.convergence(advice)
        interval = found.interval
        if diagnostics.pf == 0:
            plain = wilson_interval(self._plain.tally.collapse[0], self._plain.tally.standing)
            interval = 0.0, plain[1] if plain[0] else min(interval[1], plain[1])
            message += f" {bound_on_pf(interval[1])}"
            message += f" {advice.after_no_failure(problem)}" if advice else ""
        any_break = None if problem.has_records else min(found.first_break[-1, 0], 1.0)
        return SamplingResult(
            method="conditional",
            pf=diagnostics.pf,
            beta=beta_of(diagnostics.pf),
            cov=diagnostics.cov,
            interval=interval,
            converged=converged,
            message=f"{why} {message}".strip() + problem.note(),
            samples=run.sums.samples,
            history=np.array(run.history),
            p_any_member=any_break,
            **member_fields(run),
            **problem.result_fields(),
        )


def member_fields(run: ConditionalRun) -> dict[str, Any]:
    """`sequences`, `member_risks`, `hot_spot_risks` and `split` of a result."""
    problem, found = run.question.problem, run.estimates()
    listed = sorted(found.sequences.items(), key=lambda item: -item[1][0])[:MOST_LISTED]
    starts, takes_part, broken = (
        values[:, 0].clip(max=1) for values in (found.starts, found.takes_part, found.broken)
    )
    return {
        "sequences": [problem.sequence(s, min(p, 1.0), error / p) for s, (p, error) in listed],
        **problem.risk_fields(
            starts, takes_part, np.maximum(broken, takes_part[: problem.members])
        ),
        "hot_spot_risks": problem.hot_spot_risks(
            found.hot_spot_starts[:, 0], found.hot_spot_takes_part[:, 0]
        ),
    }

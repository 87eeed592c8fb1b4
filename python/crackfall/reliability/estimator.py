"""Importance sampling and subset simulation, and for a problem the choice of a method."""

from collections.abc import Callable
from dataclasses import replace
from typing import Self

from crackfall.reliability.advice import Advice
from crackfall.reliability.problems.collapse_problem import CollapseProblem
from crackfall.reliability.problems.reliability_problem import PLAIN_STREAM, ReliabilityProblem
from crackfall.reliability.resources import Resources
from crackfall.reliability.sampling.loop import (
    DEFAULT_COV,
    LEAST_PLAIN,
    WEIGHTED_COST,
    Draws,
    Sampling,
    pilot_plain,
    sample_limit,
)
from crackfall.reliability.sampling.result import (
    COMMON,
    INTERRUPTED,
    SAMPLES_GIVEN,
    SamplingResult,
    checked,
    sampled_result,
)
from crackfall.reliability.sampling.subset import LEAST_RUNS, largest_level, plan_runs, subset_cost
from crackfall.reliability.sampling.subset_run import run_subset_simulation
from crackfall.runtime.progress import report_progress

CHECK_COV = 0.04
"""Of the estimate that checks a method which can miss a region."""

_LEAST_AROUND_SEQUENCES = 10_000  # With fewer, a rare large weight may not have shown itself.
_SEARCH_COST = 18_000  # About what a problem's search and least samples take, at the least effort.
_FIRST_LOOK = 40_000  # Samples, after which a run can tell what it needs.
_COMMON_PF = 0.3  # From here, no search can add to what ordinary samples show.
_PILOT_SIZE = 2000  # Points on each level of the run that sizes subset simulation.
_LAST_RESORT_WORK = 10**7  # Of plain samples, for a bound on pf where the search found no failure.
_CHAIN_COST = 4  # A step of a Markov chain counts as so many plain samples against the limit.
_PILOT_SHORTFALL = 10  # A pilot so many times too low has missed a region, and is no guide to cost.
_PATIENCE = 2  # Importance sampling may spend so many times what subset simulation would.
_WITHIN_REACH = 2  # A need of up to so many times the limit may yet prove smaller.


class Estimator:
    """One estimate of pf, to a c.o.v. within a limit of `samples`, or from exactly that many.

    It can be looked at after an interruption.
    """

    def __init__(
        self,
        problem: ReliabilityProblem,
        cov: float | None,
        resources: Resources,
        samples: int | None,
        advice: Advice,
    ) -> None:
        self.problem = problem
        self.cov = cov
        self.samples = samples
        self._resources = resources
        self._advice = advice
        self._plain = Sampling(problem, Draws(PLAIN_STREAM), resources)
        self.current = self._plain, "monte-carlo"
        """The run that gives the answer, and its method."""
        self._most_samples = samples or sample_limit(problem)
        self._searched = ""
        self._result: SamplingResult | None = None

    def run(self, method: str) -> Self:
        methods: dict[str, Callable[[], SamplingResult]] = {
            "auto": self._automatic,
            "monte-carlo": self._monte_carlo,
            "importance": self._importance,
            "subset": self._subset,
        }
        result = methods[method]()
        searched = self._searched * (result.method != "monte-carlo" or not result.pf)
        self._result = replace(result, message=result.message + searched)
        return self

    @property
    def result(self) -> SamplingResult:
        return self._result or replace(
            sampled_result(*self.current, None, None, INTERRUPTED), converged=False
        )

    def _monte_carlo(self, why: str = "") -> SamplingResult:
        self.current = self._plain, "monte-carlo"
        self._plain.finish(self.cov, LEAST_PLAIN, self._most_samples)
        return sampled_result(*self.current, self.cov, self._advice, why)

    def _nothing_found(self) -> SamplingResult:
        """Plain Monte Carlo, for a bound on pf."""
        self.current = self._plain, "monte-carlo"
        self._plain.extend_to(
            min(self._most_samples, _LAST_RESORT_WORK // self.problem.sample_work), "Sampling"
        )
        why = "Plain Monte Carlo, since the search found no failure region."
        if self._plain.pf:
            return self._monte_carlo(why)
        return sampled_result(*self.current, None, self._advice, why)

    def _sample(self, run: Sampling, method: str, least: int, first: int, most: int) -> None:
        """Goes on past the `first` samples only if the c.o.v. is then within reach."""
        self.current = run, method
        run.finish(self.cov, least, min(first, most) if self.cov else most)
        if self.cov and run.needed(self.cov) <= _WITHIN_REACH * most:
            run.finish(self.cov, least, most)

    def _automatic(self) -> SamplingResult:
        from crackfall.reliability.importance.adaptive import Options

        cov, plain = self.cov, self._plain
        if cov is None or self.samples is not None:
            return self._monte_carlo(SAMPLES_GIVEN)
        # An earlier release went on with any that it could afford, and its sums should not be lost.
        if self._resources.checkpoint.is_from_earlier_methods and pilot_plain(plain, cov):
            return self._monte_carlo(COMMON)
        if self._is_common() or plain.needed(cov) <= _SEARCH_COST * Options.for_cov(cov).effort:
            return self._monte_carlo(COMMON)
        weighted = self._adapted(cov, has_fallback=True)
        if weighted.converged or weighted.method != "importance":
            return weighted
        why = "since importance sampling did not converge."
        if weighted.pf * cov**2 * self._most_samples / WEIGHTED_COST > 1:
            return self._monte_carlo(f"Plain Monte Carlo, {why}")
        return self._by_subset_runs(f"Subset simulation, {why}", weighted)

    def _is_common(self) -> bool:
        self._plain.extend_to(min(LEAST_PLAIN, self._most_samples), "Sampling a pilot")
        return self._plain.pf >= _COMMON_PF

    def _importance(self) -> SamplingResult:
        if self._is_common():
            return replace(self._monte_carlo(), method="importance")
        if not isinstance(self.problem, CollapseProblem):
            return self._adapted(self.cov)
        from crackfall.reliability.importance.sequence_mixture import sequence_mixture

        if (mixture := sequence_mixture(self.problem)) is None:
            return self._nothing_found()
        run = Sampling(self.problem, Draws("importance", mixture), self._resources)
        most = self.samples or self._most_samples // WEIGHTED_COST
        self._sample(run, "importance", _LEAST_AROUND_SEQUENCES, most, most)
        return sampled_result(run, "importance", self.cov, self._advice)

    def _adapted(self, cov: float | None, has_fallback: bool = False) -> SamplingResult:
        """Importance sampling from an adapted mixture.

        With subset simulation to fall back on, it gives up where that would be much cheaper.
        """
        from crackfall.reliability.importance.adaptive import (
            LEAST_SAMPLES,
            SEARCH_UNFINISHED,
            Adaptation,
            Options,
        )
        from crackfall.reliability.problems.function_problem import FunctionProblem
        from crackfall.reliability.problems.rare_event_problem import RareEventProblem

        self._resources.checkpoint.note_new_method()
        assert isinstance(self.problem, FunctionProblem)
        self.problem = self._plain.problem = problem = RareEventProblem.continuing(self.problem)
        adaptation = Adaptation(problem, Options.for_cov(cov or DEFAULT_COV))
        self._searched = adaptation.note()
        if not adaptation.pf:
            return self._nothing_found()
        most = self.samples or self._most_samples // WEIGHTED_COST
        if has_fallback and cov and adaptation.pilot.pf > adaptation.pf / _PILOT_SHORTFALL:
            allowed = _PATIENCE * subset_cost(adaptation.pilot, cov)
            most = int(min(max(allowed, _FIRST_LOOK), self._most_samples))
        if has_fallback and not adaptation.converged:
            most = _FIRST_LOOK
        run = Sampling(problem, adaptation.source(), self._resources)
        self._sample(run, "importance", LEAST_SAMPLES, _FIRST_LOOK if has_fallback else most, most)
        if adaptation.converged:
            why = "Importance sampling, since failure is rare." * has_fallback
            return sampled_result(run, "importance", cov, self._advice, why)
        result = sampled_result(run, "importance", cov, None, SEARCH_UNFINISHED)
        return replace(result, converged=False)

    def _subset(self) -> SamplingResult:
        # A model is checked afterwards, and a common failure by the first level's own samples.
        if isinstance(self.problem, CollapseProblem) or self._is_common():
            return self._by_subset_runs()
        asked, self.cov = self.cov, min(self.cov or 1, CHECK_COV)
        weighted = self._adapted(self.cov, has_fallback=True)
        self.cov = asked
        return self._by_subset_runs("", weighted) if weighted.pf else weighted

    def _by_subset_runs(self, why: str = "", check: SamplingResult | None = None) -> SamplingResult:
        """Subset simulation, compared with `check` if there is one."""
        report_progress("Running a pilot of subset simulation")
        problem, cov = self.problem, self.cov or 1
        pilot = run_subset_simulation(problem, "explore", min(_PILOT_SIZE, largest_level(problem)))
        if pilot.pf == 0:
            return check or self._nothing_found()
        if pilot.pf == 1:
            return self._monte_carlo("Plain Monte Carlo, since every sample of a pilot run failed.")
        runs, most = plan_runs(
            problem, pilot, cov, self.samples or self._most_samples // _CHAIN_COST
        )
        run = Sampling(problem, runs, self._resources)
        self._sample(run, "subset", LEAST_RUNS, LEAST_RUNS, most)
        result = sampled_result(run, "subset", self.cov, self._advice, why)
        return checked(result, check, is_lower_bound=not check.converged) if check else result

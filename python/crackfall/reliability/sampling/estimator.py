"""Importance sampling and subset simulation, and for a problem the choice between them."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Self

from crackfall.probability.index import beta_of
from crackfall.reliability.sampling.audit import unseen_share
from crackfall.reliability.sampling.descent import Descent, explore
from crackfall.reliability.sampling.loop import (
    LEAST_PLAIN,
    Draws,
    Sampling,
    pilot_plain,
    sample_budget,
)
from crackfall.reliability.sampling.result import (
    COMMON,
    INTERRUPTED,
    SamplingResult,
    sampled_result,
)
from crackfall.reliability.sampling.subset import LEAST_RUNS, largest_level, plan_runs, subset_cost
from crackfall.reliability.targets.target import PLAIN_STREAM, Target
from crackfall.runtime.progress import report_progress
from crackfall.runtime.resources import Resources

_LEAST_WEIGHTED = 10_000  # With fewer, a rare large weight may not have shown itself.
_COMMON_PF = 0.3  # From here, no search can add to what ordinary samples show.
_RARE = "Failure is too rare for plain Monte Carlo"
_UNEXPLORED = "the search ran out of room while it was still finding failure regions"


class Estimator:
    """One estimate, to a c.o.v. within a budget of `samples`, or from exactly that many. It can be
    looked at after an interruption."""

    def __init__(
        self, target: Target, cov: float | None, resources: Resources, samples: int | None
    ) -> None:
        self.target = target
        self.cov = cov
        self.samples = samples
        self._resources = resources
        self._plain = Sampling(target, Draws(PLAIN_STREAM), resources)
        self._current = self._plain, "monte-carlo"
        self._budget = samples or sample_budget(target)
        self._result: SamplingResult | None = None

    def run(self, method: str) -> Self:
        methods: dict[str, Callable[[], SamplingResult]] = {
            "auto": self._automatic,
            "monte-carlo": self._monte_carlo,
            "importance": self._importance,
            "subset": self._subset,
        }
        result = self._result = methods[method]()
        # With no failure seen, what matters is what the upper limit speaks for.
        self.target.check_undefined(beta_of(result.pf or (result.interval or (0, 1))[1]))
        return self

    @property
    def result(self) -> SamplingResult:
        return self._result or replace(
            sampled_result(*self._current, None, INTERRUPTED), converged=False
        )

    def _finish(self, run: Sampling, method: str, least: int, most: int) -> None:
        self._current = run, method
        run.finish(self.cov, least, most)

    def _monte_carlo(self, why: str = "") -> SamplingResult:
        self._finish(self._plain, "monte-carlo", LEAST_PLAIN, self._budget)
        return sampled_result(self._plain, "monte-carlo", self.cov, why)

    def _nothing_found(self) -> SamplingResult:
        self._current = self._plain, "monte-carlo"
        self._plain.extend_to(min(self._budget, 10**7 // (self.target.dimension + 32)), "Sampling")
        why = "Plain Monte Carlo, since the searches for a failure region found none."
        return (
            self._monte_carlo(why) if self._plain.pf else sampled_result(*self._current, None, why)
        )

    @cached_property
    def _pilot(self) -> Descent:
        report_progress("Exploring the failure region")
        return explore(self.target, "explore", min(2000, largest_level(self.target)))

    def _subset(self, why: str = "") -> SamplingResult:
        pilot = self._pilot
        if pilot.pf == 0:
            return self._nothing_found()
        if pilot.pf == 1:
            return self._monte_carlo("Plain Monte Carlo, since the first level all fails.")
        runs, most = plan_runs(self.target, pilot, self.cov or 1, self.samples or self._budget // 4)
        run = Sampling(self.target, runs, self._resources)
        self._finish(run, "subset", LEAST_RUNS, min(LEAST_RUNS, most))
        # Runs that scatter far beyond the budget meet a region only now and then.
        if run.needed(self.cov or 1) <= 2 * most:
            self._finish(run, "subset", LEAST_RUNS, most)
        result = sampled_result(run, "subset", self.cov, why)
        if not self.target.is_unexplored:
            return result
        message = f"This pf may be too low: {_UNEXPLORED}. {result.message}"
        return replace(result, converged=False, message=message)

    def _weighted(self) -> Sampling | None:
        from crackfall.reliability.sampling.importance_mixture import build_mixture

        target, pilot, mixture = self.target, self._pilot, None
        if pilot.pf < _COMMON_PF:
            if (mixture := build_mixture(target, pilot)) is None:
                return None
            mixture = mixture.defended()
        return Sampling(target, Draws("importance", mixture), self._resources)

    def _doubt(self, run: Sampling, pilot: Descent) -> str:
        """Why the importance sampling is not to be trusted, if it is not."""
        _, total, _ = run.tally.collapse
        if total == 0:
            return "it drew no failure"
        if self.target.is_unexplored:
            return _UNEXPLORED
        if run.tally.largest_weight > max(0.1, (self.cov or 0) / 2) * total:
            return f"one sample holds {run.tally.largest_weight / total:.0%} of its estimate"
        found = f"it gives {run.pf:.3g}, and so may miss a region that"
        if pilot.exceeds(run.pf_from_new, run.cov):
            return f"{found} subset simulation finds, at about {pilot.pf:.2g}"
        failures, plain = self._plain.tally.collapse[0], self._plain.tally.standing
        expected = run.pf * (1 + 4 * min(run.cov, 1)) * plain
        if failures > expected + 4 * math.sqrt(expected) + 2:
            return f"{found} plain Monte Carlo finds, at about {self._plain.pf:.2g}"
        if isinstance(run.source, Draws) and run.source.mixture is not None:
            unseen = unseen_share(
                self.target, run.source.mixture, run.pf_from_new, run.tally.samples
            )
            if unseen > max(run.cov, 0.02):
                return f"about {unseen:.0%} of the failures lie where it hardly samples"
        return ""

    def _doubted(self, run: Sampling, doubt: str) -> SamplingResult:
        why = f"Do not rely on this importance sampling: {doubt}."
        return replace(sampled_result(run, "importance", self.cov, why), converged=False)

    def _importance(self) -> SamplingResult:
        pilot = self._pilot
        if (run := self._weighted()) is None:
            return self._nothing_found()
        self._finish(run, "importance", _LEAST_WEIGHTED, self.samples or self._budget // 10)
        if doubt := self._doubt(run, pilot):
            return self._doubted(run, doubt)
        return sampled_result(run, "importance", self.cov)

    def _automatic(self) -> SamplingResult:
        cov, plain = self.cov, self._plain
        if cov is None or self.samples is not None:
            return self._monte_carlo("Plain Monte Carlo, since the number of samples was given.")
        if pilot_plain(plain, cov):
            return self._monte_carlo(COMMON)
        return self._rare(cov)

    def _rare(self, cov: float) -> SamplingResult:
        pilot = self._pilot
        if (run := self._weighted()) is None:
            return self._nothing_found()
        plain_cost = other_cost = float(self._budget // 10)
        if pilot.pf > 0:
            plain_cost = 1 / (pilot.pf * cov**2)
            other_cost = min(subset_cost(pilot, cov), plain_cost)
        trial = 4 * _LEAST_WEIGHTED
        most = int(min(max(2 * other_cost, trial), self._budget))
        self._finish(run, "importance", _LEAST_WEIGHTED, trial)
        if run.needed(cov) < most:
            self._finish(run, "importance", _LEAST_WEIGHTED, most)
        doubt = self._doubt(run, pilot) if run.meets(cov) else "its weights scatter widely"
        if not doubt:
            why = f"Importance sampling. {_RARE}, and independent searches found no other region."
            return sampled_result(run, "importance", cov, why)

        if pilot.pf * math.exp(4 * math.hypot(pilot.log_error, min(run.cov, 1))) <= run.pf:
            return self._doubted(run, f"{doubt}, and subset simulation misses its region")
        dropped = f"importance sampling was dropped because {doubt}."
        if plain_cost <= other_cost:
            return self._monte_carlo(f"Plain Monte Carlo: {dropped}")
        return self._subset(f"Subset simulation. {_RARE}, and {dropped}")

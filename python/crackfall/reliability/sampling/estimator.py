"""The sampling methods, and the choice between them."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

from crackfall.errors import InputError, Interrupted, check_choice, check_integer, check_number
from crackfall.probability.index import beta_of
from crackfall.reliability.sampling.audit import UNEXPLORED, unseen_share
from crackfall.reliability.sampling.descent import LEAST_PROBABILITY, Descent, explore
from crackfall.reliability.sampling.loop import Draws, Sampling
from crackfall.reliability.sampling.result import SamplingResult, sampled_result
from crackfall.reliability.sampling.subset import (
    LEAST_RUNS,
    Hidden,
    largest_level,
    plan_runs,
    subset_cost,
)
from crackfall.reliability.targets.model_target import ModelTarget
from crackfall.reliability.targets.target import PLAIN_STREAM, Target
from crackfall.runtime.files import PathLike
from crackfall.runtime.progress import report_progress
from crackfall.runtime.resources import Resources, resources_for
from crackfall.runtime.workers import Executor

METHODS = ("auto", "monte-carlo", "importance", "subset")
DEFAULT_COV = 0.02
INTERRUPTED = "Interrupted: this is a partial result."

_LEAST_PLAIN = 2048
_LEAST_WEIGHTED = 10_000  # With fewer, a rare large weight may not have shown itself.
_COMMON_PF = 0.3  # From here, no search can add to what ordinary samples show.
_COMMON = "Plain Monte Carlo, since failure is common enough for it."
_RARE = "Failure is too rare for plain Monte Carlo"


def pilot_plain(plain: Sampling, cov: float) -> bool:
    """Starts plain Monte Carlo, and says whether it can afford to reach `cov`.

    It can miss no region, so it is worth some more evaluations than any other method.
    """
    target = plain.target
    affordable = 5 * 10**8 // (target.dimension + 32) if target.members else 300_000
    affordable = int(affordable * max(1, (DEFAULT_COV / cov) ** 2 / 4))
    most = int(min(max(affordable * cov**2 * 25, _LEAST_PLAIN), affordable / 10, 10**6))
    for budget in (max(most // 4, _LEAST_PLAIN), most):
        plain.extend_until(max(cov, 0.2), _LEAST_PLAIN, budget, "Sampling a pilot")
        if not plain.pf:
            break
    return plain.needed(cov) <= affordable


class Estimator:
    """One estimate of pf: to a c.o.v. within a budget of samples, or from exactly that many."""

    def __init__(
        self,
        target: Target,
        cov: float | None,
        samples: int | None = None,
        resources: Resources | None = None,
    ) -> None:
        self.target = target
        self.cov = cov
        self.samples = samples
        self._resources = resources
        self._plain = Sampling(target, Draws(PLAIN_STREAM), resources)
        self.current = self._plain, "monte-carlo"
        """The run that gives the answer, and its method."""
        # Budgets count work, not time, so that a seed gives one answer on any machine.
        self._size = target.dimension + 32
        self._budget = samples or (2 * 10**10 if target.members else 2 * 10**9) // self._size

    def run(self, method: str = "auto") -> SamplingResult:
        methods: dict[str, Callable[[], SamplingResult]] = {
            "auto": self._automatic,
            "monte-carlo": self._monte_carlo,
            "importance": self._importance,
            "subset": self._subset,
        }
        result = methods[method]()
        # With no failure seen, what matters is what the upper limit speaks for.
        self.target.check_undefined(beta_of(result.pf or (result.interval or (0, 1))[1]))
        return result

    def partial(self) -> SamplingResult:
        """What it has reached, after an interruption."""
        found = sampled_result(*self.current, None, INTERRUPTED)
        return replace(found, converged=False)

    def _finish(self, run: Sampling, method: str, least: int, most: int) -> None:
        self.current = run, method
        if self.cov is None:
            run.extend_to(most, "Sampling")
        else:
            run.extend_until(self.cov, least, most, "Sampling")

    def _monte_carlo(self, why: str = "") -> SamplingResult:
        self._finish(self._plain, "monte-carlo", _LEAST_PLAIN, self._budget)
        return sampled_result(self._plain, "monte-carlo", self.cov, why)

    def _nothing_found(self) -> SamplingResult:
        self.current = self._plain, "monte-carlo"
        self._plain.extend_to(min(self._budget, 10**7 // self._size), "Sampling")
        why = "Plain Monte Carlo, since the searches for a failure region found none."
        return (
            self._monte_carlo(why) if self._plain.pf else sampled_result(*self.current, None, why)
        )

    @cached_property
    def _pilot(self) -> Descent:
        report_progress("Exploring the failure region")
        return explore(self.target, "explore", min(2000, largest_level(self.target)))

    @cached_property
    def _hidden(self) -> Hidden | None:
        if not isinstance(self.target, ModelTarget) or self._pilot.pf > _COMMON_PF:
            return None
        from crackfall.reliability.sampling.hidden_regions import find_hidden

        return find_hidden(self.target, self._pilot)

    def _subset(self, why: str = "") -> SamplingResult:
        pilot, hidden = self._pilot, self._hidden
        is_found = pilot.pf > 0 or hidden is not None
        # Plain samples know nothing of inspection records.
        if not is_found and not self.target.has_records:
            return self._nothing_found()
        if pilot.pf == 1 and not self.target.has_records:
            return self._monte_carlo("Plain Monte Carlo, since the first level all fails.")
        if hidden is not None:
            hidden = hidden.with_effort(self.target, pilot)
            depth = -math.log10(max(hidden.rough_pf, LEAST_PROBABILITY))
            pilot = replace(pilot, levels=max(pilot.levels if pilot.pf else 1, math.ceil(depth)))
        budget = self.samples or self._budget // 4
        runs, most = plan_runs(self.target, pilot, (self.cov or 1) if is_found else 1, budget)
        run = Sampling(self.target, replace(runs, hidden=hidden), self._resources)
        self._finish(run, "subset", LEAST_RUNS, most if is_found else min(most, 4))
        result = sampled_result(run, "subset", self.cov, why)
        if not self.target.is_unexplored:
            return result
        message = f"This pf may be too low: {UNEXPLORED}. {result.message}"
        return replace(result, converged=False, message=message)

    def _weighted(self) -> Sampling | None:
        from crackfall.reliability.sampling.importance_mixture import (
            build_mixture,
            inspected_mixture,
        )

        target, pilot, mixture = self.target, self._pilot, None
        if pilot.pf < _COMMON_PF:
            if isinstance(target, ModelTarget) and target.has_inspections:
                mixture = inspected_mixture(target, pilot, self._hidden)
            else:
                mixture = build_mixture(target, pilot)
            if mixture is None:
                return None
            mixture = mixture.defended()
        return Sampling(target, Draws("importance", mixture), self._resources)

    def _doubt(self, run: Sampling, pilot: Descent) -> str:
        """Why the importance sampling is not to be trusted, if it is not."""
        _, total, _ = run.tally.collapse
        if total == 0:
            return "it drew no failure"
        if self.target.is_unexplored:
            return UNEXPLORED
        if run.tally.largest_weight > max(0.1, (self.cov or 0) / 2) * total:
            return f"one sample holds {run.tally.largest_weight / total:.0%} of its estimate"
        found = f"it gives {run.pf:.3g}, and so may miss a region that"
        if pilot.exceeds(run.pf, run.cov):
            return f"{found} subset simulation finds, at about {pilot.pf:.2g}"
        failures, plain = self._plain.tally.collapse[0], self._plain.tally.samples
        expected = run.pf * (1 + 4 * min(run.cov, 1)) * plain
        if failures > expected + 4 * math.sqrt(expected) + 2:
            return f"{found} plain Monte Carlo finds, at about {self._plain.pf:.2g}"
        if isinstance(run.source, Draws) and run.source.mixture is not None:
            unseen = unseen_share(self.target, run.source.mixture, run.pf, run.tally.samples)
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
        if self.target.has_records:
            return self._subset(why="Subset simulation, from samples that agree with the records.")
        if self.target.dimension == 0:
            plain.extend_to(_LEAST_PLAIN, "Sampling")
            found = sampled_result(plain, "monte-carlo", None)
            message = "Nothing in this model is random, so the answer is certain."
            return replace(
                found, interval=(found.pf,) * 2, cov=0.0, converged=True, message=message
            )
        if pilot_plain(plain, cov):
            return self._monte_carlo(_COMMON)
        return self._rare(cov)

    def _rare(self, cov: float) -> SamplingResult:
        pilot = self._pilot
        if (run := self._weighted()) is None:
            return self._nothing_found()
        plain_cost = other_cost = float(self._budget // 10)
        if pilot.pf > 0:
            # The screen makes a plain sample some twenty times cheaper than any other.
            is_screened = self.target.members and not self.target.has_inspections
            plain_cost = 1 / (pilot.pf * cov**2) / (20 if is_screened else 1)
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


def estimate(
    target: Target,
    method: str,
    cov: float | None,
    samples: int | None,
    executor: Executor | None,
    checkpoint: PathLike | None,
) -> SamplingResult:
    """Checks the options that the public functions share, and runs the method."""
    check_choice("method", method, METHODS)
    if samples is not None:
        samples = check_integer("samples", samples)
    if cov is not None or samples is None:
        cov = check_number("cov", DEFAULT_COV if cov is None else cov, 1e-9, 1)
    if method == "subset" and cov is None:
        raise InputError(
            f"samples = {samples}: subset simulation draws no fixed number. Give cov as well, "
            "and samples is then about the most to spend on the estimate itself"
        )
    if target.dimension == 0 and method in ("importance", "subset"):
        raise InputError(f"method = {method!r}: needs a random variable, and this model has none")
    run = {"method": method, "cov": cov, "samples": samples}
    with resources_for(executor, checkpoint, run, target.identity) as resources:
        estimator = Estimator(target, cov, samples, resources)
        try:
            return estimator.run(method)
        except KeyboardInterrupt:
            raise Interrupted(estimator.partial()) from None

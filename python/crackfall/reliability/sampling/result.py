"""From the sums of a sampling run to its result."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from crackfall.probability.index import Z95, beta_of
from crackfall.reliability.advice import Advice
from crackfall.reliability.problems.collapse_problem import CollapseProblem
from crackfall.reliability.sampling.loop import Draws, Sampling, mean_and_cov
from crackfall.reliability.sampling.subset import SubsetRuns
from crackfall.reliability.sampling.subset_run import CHAIN_LENGTH
from crackfall.result import Result
from crackfall.runtime.arrays import Floats

MOST_LISTED = 10_000  # Sequences in a result, to bound its size.
INTERRUPTED = "Interrupted: this is a partial result."
COMMON = "Plain Monte Carlo, since failure is common enough for it."
SAMPLES_GIVEN = "Plain Monte Carlo, since the number of samples was given."

_MOST_ERRORS_APART = 3.5  # Two sound estimates differ by more in 1 of 2,000 checks.
_CONFIRM = (
    "Take the higher of the two, and confirm it if you can with `monte_carlo`, which misses no "
    "failure mode."
)
_UPPER_QUANTILE = 0.975  # Of a two-sided 95% interval.


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SamplingResult(Result):
    """A sampled estimate of pf, with its c.o.v. and 95% interval."""

    samples: int
    """In the estimate itself. For subset simulation, the number of independent runs."""
    p_any_member: float | None = None
    """That any member breaks within the horizon. Not from importance sampling or subset
    simulation, nor given inspection records."""
    history: Floats
    """Rows of evaluations so far, pf and c.o.v., for a plot of the convergence."""


def wilson_interval(failures: int, samples: float) -> tuple[float, float]:
    """The 95% interval of a count of failures (Wilson 1927)."""
    if samples == 0:
        return 0.0, 1.0
    p, pull = failures / samples, Z95**2 / (2 * samples)
    half_width = math.hypot(Z95 * math.sqrt(p * (1 - p) / samples), pull)
    lower, upper = ((p + pull + side * half_width) / (1 + 2 * pull) for side in (-1, 1))
    return (lower if failures else 0.0), (upper if failures < samples else 1.0)


def log_interval(pf: float, cov: float, samples: int) -> tuple[float, float]:
    """The 95% interval of a weighted estimate, which is closer to normal in its logarithm."""
    if not (pf > 0 and math.isfinite(cov)):
        return 0.0, 1.0
    from scipy.special import stdtrit

    factor = math.exp(stdtrit(max(samples - 1, 1), _UPPER_QUANTILE) * math.sqrt(math.log1p(cov**2)))
    return min(pf / factor, 1.0), min(pf * factor, 1.0)


def _sampled_fields(run: Sampling) -> dict[str, Any]:
    """The fields of a `SamplingResult`, less `method`, `converged` and `message`."""
    tally, problem, samples = run.tally, run.problem, run.tally.samples
    is_plain = isinstance(run.source, Draws) and run.source.mixture is None
    pf = min(run.pf, 1.0)
    interval = (
        wilson_interval(tally.collapse[0], tally.standing)
        if is_plain
        else log_interval(pf, run.cov, samples)
    )
    if pf == 0 and isinstance(
        run.source, SubsetRuns
    ):  # Then the first level of each run is all we have.
        interval = wilson_interval(0, samples * run.source.size // CHAIN_LENGTH)
    found = {"pf": pf, "beta": beta_of(pf), "cov": run.cov, "interval": interval}
    found |= {"samples": samples, "history": np.array(run.history).reshape(-1, 3)}
    if isinstance(problem, CollapseProblem) and samples:
        standing = tally.standing
        listed = sorted(tally.sequences(), key=lambda item: -item[1][1])[:MOST_LISTED]
        starts, takes_part, breaks = (
            np.array([tally.starts, tally.takes_part, tally.breaks]) / standing
        )
        count = standing if is_plain else samples
        found |= {
            "sequences": [
                problem.sequence(s, sums[1] / standing, mean_and_cov(sums, count)[1])
                for s, sums in listed
            ],
            **problem.risk_fields(starts, takes_part, breaks if is_plain else None),
            "hot_spot_risks": problem.hot_spot_risks(
                *np.array([tally.hot_spot_starts, tally.hot_spot_takes_part]) / standing
            ),
            "p_any_member": tally.any_break[0] / standing if is_plain else None,
        }
    return found | problem.result_fields()


def sampled_result(
    run: Sampling, method: str, cov: float | None, advice: Advice | None, why: str = ""
) -> SamplingResult:
    """The result of a run so far.

    `cov` is what was asked for, if anything was. `why` opens the message. There is no `advice`
    where the caller has better, as after an interruption.
    """
    found = _sampled_fields(run)
    converged = run.tally.collapse[0] > 0 and (cov is None or run.meets(cov))
    spent, next_step = f"{run.evaluations:,} evaluations", ""
    if run.tally.samples == 0:
        found |= {"pf": math.nan, "beta": math.nan}
        outcome = "No sample had been drawn."
    elif run.tally.collapse[0] == 0:
        outcome = f"No failure was seen in {spent}. {bound_on_pf(found['interval'][1])}"
        next_step = advice.after_no_failure(run.problem) if advice else ""
    elif converged:
        outcome = f"The c.o.v. is {run.cov:.2%} after {spent}."
    else:
        shortfall = f"too few to trust the c.o.v. of {run.cov:.2%}"
        if cov is not None and run.cov > cov:
            shortfall = f"at a c.o.v. of {run.cov:.2%}, not the {cov:.2%} asked for"
        outcome = f"Sampling stopped after {spent}, {shortfall}."
        next_step = advice.after_too_few_samples(method, run.meets(1)) if advice else ""
    message = " ".join(filter(None, [why, outcome, next_step])) + run.problem.note()
    return SamplingResult(method=method, converged=converged, message=message, **found)


def bound_on_pf(upper: float) -> str:
    return f"pf is below {upper:.3g} with 95% confidence, but is not known to be 0."


def checked(
    result: SamplingResult, check: SamplingResult, *, is_lower_bound: bool = False
) -> SamplingResult:
    """The result, not converged if an estimate by another method disagrees with it.

    A method that follows the limit state can miss a failure region and show no sign of it. A
    `check` that `is_lower_bound` can show only that `result` is too low.
    """
    if not (check.pf or result.pf):
        return result
    method = "plain Monte Carlo" if check.method == "monte-carlo" else f"{check.method} sampling"
    found = f"`analyze` gives {check.pf:.3g} by {method}"
    error = math.hypot(min(result.cov or 0, 1), min(check.cov or 0, 1))
    excess = math.log(check.pf / result.pf) if check.pf and result.pf else math.inf
    if is_lower_bound:
        found = f"importance sampling, which may miss a part, finds {check.pf:.3g}"
    if (excess if is_lower_bound else abs(excess)) > _MOST_ERRORS_APART * error:
        doubt = f"Do not rely on this pf: {found}. {'Use that.' if check.converged else _CONFIRM}"
    elif not (check.converged or is_lower_bound):
        doubt = f"This pf could not be confirmed: {found}, but did not converge. {_CONFIRM}"
    else:
        return replace(result, message=f"{result.message} As a check, {found}.")
    return replace(result, converged=False, message=f"{doubt} {result.message}")

"""The probability of collapse against time, and the longest interval that meets a target."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from crackfall.decisions.life.curve import LifeCurve
from crackfall.decisions.periods import period_text, time_text
from crackfall.errors import InputError, check_flag, check_number
from crackfall.model.model import Model
from crackfall.probability.index import Z95
from crackfall.reliability.announce import announced
from crackfall.reliability.collapse.risk import Risk
from crackfall.reliability.problems.collapse_problem import CollapseProblem
from crackfall.reliability.resources import Resources, resources_for
from crackfall.reliability.sampling.loop import DEFAULT_COV
from crackfall.reliability.sampling.result import INTERRUPTED, SamplingResult
from crackfall.result import Interrupted
from crackfall.runtime.arrays import Floats
from crackfall.runtime.files import PathLike
from crackfall.runtime.workers import Executor

_LEAST_PF = 1e-8  # Where the curve starts: below the target of any code.
_POINTS = 61  # Enough for a smooth plot.
_COV_RANGE = 1e-3, 1  # A smaller one takes days.
_TARGET_RANGE = 1e-30, 0.999  # Beyond these, the curve needs too many runs or samples.

# The time at the target. The curve's slope is trusted for a correction of at most:
_NEAR = 1.25  # this factor on pf,
_SMALL_STEP = 0.06  # and this change in ln t.
_NARROW = 2e-3  # Of the time. A bracket so narrow is as good as the time itself.
_MOST_ATTEMPTS = 24  # Enough to bracket the time by doubling steps, and to bisect that far.
_COV_PER_SURVIVAL = 1.5  # Near pf = 1, the time depends on 1 - pf, so the c.o.v. falls with that.


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LifeResult(SamplingResult):
    """The probability of collapse against time, without inspections.

    `pf` and the other common fields are at the horizon. The arrays run along `times`.
    """

    times: Floats
    pfs: Floats
    lower_pfs: Floats
    """With `upper_pfs`, the 95% interval at each time."""
    upper_pfs: Floats
    first_break_pfs: Floats
    """That any member has broken by fatigue. NaN where a storm's collapse is far likelier."""
    hazards: Floats
    """The probability of collapse per unit of time, given that it has not come yet."""
    first_order_pfs: Floats
    """By MO-FORM; NaN where it has no answer."""
    importances: Mapping[str, Floats]
    """By MO-FORM, the share of the uncertainty (γ²) that each kind of variable causes."""
    median_life: float
    """Infinite if most structures never collapse."""
    median_first_break: float
    target_pf: float | None = None
    time_at_target: float | None = None
    """The longest horizon with pf at most `target_pf`; NaN if the curve did not get so far down."""
    time_at_target_interval: tuple[float, float] | None = None


def life_curve(
    model: Model,
    target_pf: float | None = None,
    *,
    cov: float = 0.1,
    first_order: bool = True,
    seed: int = 0,
    threads: int | None = None,
    horizon: float | None = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
) -> LifeResult:
    """The probability of collapse against time, from 1e-8 up to the median life, without
    inspections.

    Plain Monte Carlo gives the common end of the curve, and runs of conditional sampling extend it
    to ever earlier times. The time at a target is confirmed by a run of its own.

    Args:
        model: The structure. With an `age`, every pf is given that it has stood so long.
        target_pf: Also find the time by which the probability of collapse reaches this.
        cov: The coefficient of variation of pf, where the curve is least precise.
        first_order: Whether to add the curve and the importances of MO-FORM (Kurtz 2010).
        seed: Of the random numbers. One seed gives one result, whatever the threads.
        threads: How many to use. By default, all cores.
        horizon: The time at which the result gives `pf` and its sequences. By default the model's.
        executor: A Dask client or a `concurrent.futures` executor to sample on.
        checkpoint: A file that keeps the progress, so that the same call continues from it.
    """
    problem = CollapseProblem(model, seed, threads, horizon)
    cov = check_number("cov", cov, *_COV_RANGE)
    check_flag("first_order", first_order)
    if target_pf is not None:
        target_pf = check_number("target_pf", target_pf, *_TARGET_RANGE)
    if problem.dimension == 0:
        raise InputError("this model has no random variable: `check` gives its one life")

    run = {"method": "life-curve", "target_pf": target_pf, "cov": cov}
    with resources_for(executor, checkpoint, run, problem) as resources:
        study = _Study(problem, target_pf, cov, resources)
        try:
            study.run(first_order)
        except KeyboardInterrupt:
            raise Interrupted(study.result(is_interrupted=True)) from None
    return announced(study.result(), problem, resources)


class _Study:
    """The steps of `life_curve`, and what they have found so far. Until they go into the result,
    times count from the model's age."""

    def __init__(
        self, problem: CollapseProblem, target_pf: float | None, cov: float, resources: Resources
    ) -> None:
        self._problem = problem
        self._target_pf = target_pf
        self._least_pf = min(_LEAST_PF, (target_pf or 1) / 10)
        self._resources = resources
        self._curve = LifeCurve(problem, cov, resources)
        self._risk = Risk(problem, min(DEFAULT_COV, cov), resources)
        self._found: dict[str, Any] = {}
        self._doubts: list[str] = []
        self._notes: list[str] = []

    def _grid(self) -> Floats:
        return self._curve.on_grid(self._least_pf, self._target_pf, _POINTS).T

    def run(self, first_order: bool) -> None:
        self._curve.sample(self._least_pf, max(0.5, self._target_pf or 0))
        self._risk.run()
        if not len(self._grid()[0]):
            self._doubts.append(
                "No collapse was found at any time, so there is no curve. Run `check` to see "
                "whether any crack grows: the stress ranges may lie below the threshold or the "
                "cut-off, or be in the wrong unit."
            )
        if self._target_pf is not None:
            self._add_time_at_target(self._target_pf)
        if first_order and len(self._grid()[0]):
            self._add_first_order()

    def _add_time_at_target(self, pf: float) -> None:
        age, time = self._problem.age, self._curve.time_at(pf)
        self._found["time_at_target"] = time and age + time
        if time == math.inf:
            self._doubts.append(
                f"The probability of collapse stays below target_pf = {pf:g} at every time that "
                "was sampled, so there is no time at the target. Ask for a smaller `target_pf`, "
                "within the range of the curve."
            )
        elif time == 0:
            self._doubts.append(
                f"No period is short enough for target_pf = {pf:g}: the structure is likelier than "
                "that to collapse at once. Look for initial cracks beyond the critical size, which "
                "`check` warns of, or ask for a larger `target_pf`."
            )
        elif not math.isnan(time):
            best, interval = self._confirmed_time(pf, time)
            self._found |= {
                "time_at_target": age + best,
                "time_at_target_interval": interval and (age + interval[0], age + interval[1]),
            }

    def _confirmed_time(self, pf: float, time: float) -> tuple[float, tuple[float, float] | None]:
        """The time at which the probability is `pf`, and its interval, from the curve's `time`.

        A precise estimate at that time corrects the curve there. Where the curve is too steep for
        that, as at a step, precise estimates bracket the time and bisect it.
        """
        safe, unsafe = 0.0, math.inf
        for attempt in range(_MOST_ATTEMPTS):
            there = self._problem.like(horizon=self._problem.age + time)
            cov = DEFAULT_COV * min(1, _COV_PER_SURVIVAL * (1 - pf))
            precise = Risk(there, cov, self._resources).run().result
            self._problem.evaluations += there.evaluations
            low, high = precise.interval or (0, 1)
            if not precise.converged and high > pf / 2:
                self._doubts.append(
                    "The time at the target comes from the curve alone: the run to confirm it, for "
                    f"the pf {period_text(there)}, did not converge. Try another `seed`, or "
                    f"confirm it by `analyze` with horizon = {there.horizon:.4g}."
                )
                return time, None
            if pf / _NEAR < precise.pf < pf * _NEAR:
                shift = time / self._curve.time_at(pf)
                earliest, best, latest = (
                    shift * self._curve.time_at(pf * pf / value)
                    for value in (high, precise.pf, low)
                )
                if low <= pf <= high or abs(best / time - 1) < _SMALL_STEP:
                    return min(best, time * math.exp(_SMALL_STEP)), (earliest, latest)
            safe, unsafe = (time, unsafe) if precise.pf < pf else (safe, time)
            if unsafe < safe * (1 + _NARROW):
                break
            stride = math.exp(_SMALL_STEP * 2**attempt / 4)
            outward = safe * stride if unsafe == math.inf else unsafe / stride
            time = math.sqrt(safe * unsafe) if 0 < safe * unsafe < math.inf else outward
        else:
            self._doubts.append(
                "The time at the target could not be narrowed down. The one given, "
                f"{time_text(self._problem, self._problem.age + safe)}, is the longest that was "
                "shown to meet the target: go by that, or try another `seed` and a smaller `cov`."
            )
        return safe, (safe, unsafe)

    def _add_first_order(self) -> None:
        from crackfall.reliability.mo_form.method import front_of

        front, times = (
            front_of(self._problem.like(), is_brief=True),
            self._problem.age + self._grid()[0],
        )
        self._problem.evaluations += front.evaluations
        if not front.converged:
            self._notes.append(
                "The first-order curve and its importances are left out, since MO-FORM did not "
                "converge. The sampled curve does not depend on them."
            )
            return
        levels = [point.level for point in front.front]
        pf_by_age = float(np.nan_to_num(front.cdf(self._problem.age))) if self._problem.age else 0
        self._found |= _without_first_order(len(times))
        for i in np.flatnonzero((times >= min(levels)) & (times <= max(levels))):
            self._found["first_order_pfs"][i] = (front.cdf(times[i]) - pf_by_age) / (1 - pf_by_age)
            for name, share in front.importance(times[i]).items():
                kind = name.partition("[")[0]
                column = self._found["importances"].setdefault(kind, np.full(len(times), math.nan))
                column[i] = np.nansum([column[i], share])

    def result(self, *, is_interrupted: bool = False) -> LifeResult:
        times, pfs, covs, first_pfs = self._grid()
        factors = np.exp(Z95 * np.sqrt(np.log1p(covs**2)))
        at_horizon = self._risk.result
        doubts = [INTERRUPTED] * is_interrupted + self._curve.doubts + self._doubts
        outcome = at_horizon.message.removeprefix(f"{INTERRUPTED} ")
        is_begun = len(times) > 0 or not is_interrupted
        age, unknown = self._problem.age, _without_first_order(len(times))
        common: dict[str, Any] = {
            "method": "life-curve",
            "converged": at_horizon.converged and not doubts,
            "message": " ".join(
                [*doubts, *self._notes, f"For the pf {period_text(self._problem)}:", outcome]
            ),
            "evaluations": self._problem.evaluations,
        }
        return LifeResult(
            times=age + times,
            pfs=pfs,
            lower_pfs=pfs / factors,
            upper_pfs=(pfs * factors).clip(max=1),
            first_break_pfs=first_pfs,
            hazards=_hazards(times, pfs),
            median_life=age + self._curve.time_at(0.5) if is_begun else math.nan,
            median_first_break=age + self._curve.median_first_break,
            target_pf=self._target_pf,
            **(unknown | self._found | vars(at_horizon) | common),
        )


def _without_first_order(times: int) -> dict[str, Any]:
    return {"first_order_pfs": np.full(times, math.nan), "importances": {}}


def _hazards(times: Floats, pfs: Floats) -> Floats:
    """The slope of the cumulative hazard, taken on log scales, where it is nearly straight."""
    with np.errstate(divide="ignore", invalid="ignore"):
        cumulative = -np.log1p(-pfs)
        slopes = np.gradient(np.log(cumulative), np.log(times)) if len(times) else pfs
        return np.where(np.isfinite(slopes * cumulative), slopes * cumulative / times, math.nan)

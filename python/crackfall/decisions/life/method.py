"""The probability of collapse against time, and the longest interval that meets a target."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from crackfall.decisions.life.curve import LifeCurve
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

_LEAST_PF = 1e-8
_POINTS = 61
_NEAR = 1.25  # The most by which the curve is corrected: a factor on pf...
_SMALL_STEP = 0.06  # ...and a change in ln t.
_NARROW = 2e-3  # Of the time, for its bracket.
_MOST_ATTEMPTS = 24


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LifeResult(SamplingResult):
    """`pf` and the other common fields are at the horizon. The arrays run along `times`."""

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
    """γ² by MO-FORM, summed over the members for each kind of variable."""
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
    """pf against time, from 1e-8 up to the median life, without inspections.

    Args:
        target_pf: Also find the time at which pf reaches this.
        cov: Of pf, wherever the curve is roughest.
        first_order: Whether to add MO-FORM's curve and importances.

    The other arguments are those of `analyze`.
    """
    problem = CollapseProblem(model, seed, threads, horizon)
    cov = check_number("cov", cov, 1e-3, 1)
    check_flag("first_order", first_order)
    if target_pf is not None:
        target_pf = check_number("target_pf", target_pf, 1e-30, 0.999)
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
        self._faults: list[str] = []
        self._notes: list[str] = []

    def _grid(self) -> Floats:
        return self._curve.on_grid(self._least_pf, self._target_pf, _POINTS).T

    def run(self, first_order: bool) -> None:
        self._curve.sample(self._least_pf, max(0.5, self._target_pf or 0))
        self._risk.run()
        if not len(self._grid()[0]):
            self._faults.append("No collapse was found at any time.")
        if self._target_pf is not None:
            self._add_time_at_target(self._target_pf)
        if first_order and len(self._grid()[0]):
            self._add_first_order()

    def _add_time_at_target(self, pf: float) -> None:
        age, time = self._problem.age, self._curve.time_at(pf)
        self._found["time_at_target"] = time and age + time
        if time == math.inf:
            self._faults.append(f"pf stays below {pf:g} as far as the curve reaches.")
        elif time == 0:
            self._faults.append(f"No interval meets pf ≤ {pf:g}: it may collapse at once.")
        elif not math.isnan(time):
            best, interval = self._confirmed_time(pf, time)
            self._found |= {
                "time_at_target": age + best,
                "time_at_target_interval": interval and (age + interval[0], age + interval[1]),
            }

    def _confirmed_time(self, pf: float, time: float) -> tuple[float, tuple[float, float] | None]:
        """A sharp estimate at the curve's answer corrects the curve there. Where the curve is too
        steep for that, as at a step, sharp estimates close in on the time from both sides."""
        safe, unsafe = 0.0, math.inf
        for attempt in range(_MOST_ATTEMPTS):
            there = self._problem.like(horizon=self._problem.age + time)
            sharp = Risk(there, DEFAULT_COV * min(1, 1.5 * (1 - pf)), self._resources).run().result
            self._problem.evaluations += there.evaluations
            low, high = sharp.interval or (0, 1)
            if not sharp.converged and high > pf / 2:
                self._faults.append(f"The time at the target is not confirmed. {sharp.message}")
                return time, None
            if pf / _NEAR < sharp.pf < pf * _NEAR:
                shift = time / self._curve.time_at(pf)
                earliest, best, latest = (
                    shift * self._curve.time_at(pf * pf / value) for value in (high, sharp.pf, low)
                )
                if low <= pf <= high or abs(best / time - 1) < _SMALL_STEP:
                    return min(best, time * math.exp(_SMALL_STEP)), (earliest, latest)
            safe, unsafe = (time, unsafe) if sharp.pf < pf else (safe, time)
            if unsafe < safe * (1 + _NARROW):
                break
            stride = math.exp(_SMALL_STEP * 2**attempt / 4)
            outward = safe * stride if unsafe == math.inf else unsafe / stride
            time = math.sqrt(safe * unsafe) if 0 < safe * unsafe < math.inf else outward
        else:
            self._faults.append("The time at the target could not be closed in on.")
        return safe, (safe, unsafe)

    def _add_first_order(self) -> None:
        from crackfall.reliability.mo_form.method import front_of

        front, times = (
            front_of(self._problem.like(), is_brief=True),
            self._problem.age + self._grid()[0],
        )
        self._problem.evaluations += front.evaluations
        if not front.converged:
            self._notes.append("There is no first-order curve, since MO-FORM did not converge.")
            return
        levels = [point.level for point in front.front]
        fallen = float(np.nan_to_num(front.cdf(self._problem.age))) if self._problem.age else 0
        self._found |= _without_first_order(len(times))
        for i in np.flatnonzero((times >= min(levels)) & (times <= max(levels))):
            self._found["first_order_pfs"][i] = (front.cdf(times[i]) - fallen) / (1 - fallen)
            for name, share in front.importance(times[i]).items():
                kind = name.partition("[")[0]
                column = self._found["importances"].setdefault(kind, np.full(len(times), math.nan))
                column[i] = np.nansum([column[i], share])

    def result(self, *, is_interrupted: bool = False) -> LifeResult:
        times, pfs, covs, first_pfs = self._grid()
        factors = np.exp(Z95 * np.sqrt(np.log1p(covs**2)))
        at_horizon = self._risk.result
        faults = [INTERRUPTED] * is_interrupted + self._curve.faults + self._faults
        outcome = at_horizon.message.removeprefix(f"{INTERRUPTED} ")
        is_begun = len(times) > 0 or not is_interrupted
        age, unknown = self._problem.age, _without_first_order(len(times))
        common: dict[str, Any] = {
            "method": "life-curve",
            "converged": at_horizon.converged and not faults,
            "message": " ".join([*faults, *self._notes, "At the horizon:", outcome]),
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
    with np.errstate(divide="ignore", invalid="ignore"):
        cumulative = -np.log1p(-pfs)
        slopes = np.gradient(np.log(cumulative), np.log(times)) if len(times) else pfs
        return np.where(np.isfinite(slopes * cumulative), slopes * cumulative / times, math.nan)

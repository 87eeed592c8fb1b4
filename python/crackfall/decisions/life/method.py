"""The probability of collapse against time, and the longest interval that meets a target."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from crackfall.decisions.life.sampling import FirstBreakTarget, SampledCurve, time_grid
from crackfall.errors import InputError, Interrupted, check_flag, check_number
from crackfall.model.model import Model
from crackfall.probability.index import beta_of
from crackfall.reliability.sampling.estimator import DEFAULT_COV, INTERRUPTED, Estimator
from crackfall.reliability.sampling.result import SamplingResult
from crackfall.reliability.targets.model_target import ModelTarget
from crackfall.result import announced
from crackfall.runtime.arrays import Floats
from crackfall.runtime.files import PathLike
from crackfall.runtime.resources import Resources, resources_for
from crackfall.runtime.workers import Executor

_LEAST_PF = 1e-8
_POINTS = 61


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LifeResult(SamplingResult):
    """`pf` and the other common fields are at the horizon. The arrays run along `times`."""

    times: Floats
    pfs: Floats
    lower_pfs: Floats
    """With `upper_pfs`, the 95% interval at each time."""
    upper_pfs: Floats
    first_break_pfs: Floats
    """That any member has broken."""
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
    """The longest horizon with pf at most `target_pf`; NaN if the curve proved unreliable."""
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
        cov: Of pf at the curve's rare end. It falls towards the median.
        first_order: Whether to add MO-FORM's curve and importances.

    The other arguments are those of `analyze`.
    """
    target = ModelTarget(model, seed, threads, horizon)
    cov = check_number("cov", cov, 1e-3, 1)
    check_flag("first_order", first_order)
    if target_pf is not None:
        target_pf = check_number("target_pf", target_pf, 1e-30, 0.999)
    if target.dimension == 0:
        raise InputError("this model has no random variable: `check` gives its one life")

    run = {"method": "life-curve", "target_pf": target_pf, "cov": cov}
    with resources_for(executor, checkpoint, run, target.identity) as resources:
        study = _Study(target, target_pf, cov, resources)
        try:
            study.run(first_order)
        except KeyboardInterrupt:
            raise Interrupted(study.result(is_interrupted=True)) from None
    return announced(study.result())


class _Study:
    """The steps of `life_curve`, and what they have found so far."""

    def __init__(
        self, target: ModelTarget, target_pf: float | None, cov: float, resources: Resources
    ) -> None:
        self._target = target
        self._target_pf = target_pf
        self._cov = cov
        self._resources = resources
        goal = target_pf or _LEAST_PF
        self._times = time_grid(target, min(_LEAST_PF, goal / 10), max(0.5, goal), _POINTS)
        self._curve = SampledCurve(target, self._times)
        first = FirstBreakTarget(target.model, target.seed, target.threads or None, target.horizon)
        self._first = SampledCurve(first, self._times)
        self._estimator = Estimator(target, min(DEFAULT_COV, cov), resources=resources)
        self._at_horizon: SamplingResult | None = None
        self._found: dict[str, Any] = {
            "first_order_pfs": np.full(len(self._times), math.nan),
            "importances": {},
        }
        self._faults: list[str] = []
        self._notes: list[str] = []
        self._is_blind = False

    def run(self, first_order: bool) -> None:
        target, times, cov, resources = self._target, self._times, self._cov, self._resources
        self._curve.sample(cov, resources)
        self._first.sample(2 * cov, resources)
        self._at_horizon = self._estimator.run()
        pfs, (_, upper) = self._curve.pfs, self._curve.band()
        # Subset simulation misses what lies behind a plateau. `analyze` has other searches as well.
        checks = [self._at_horizon, *(_estimate_at(target, t, 0.2, resources) for t in times[:1])]
        misses = [fault for check in checks if (fault := _miss(check, times, upper))]
        self._is_blind = bool(misses) and not len(times)
        self._faults = (
            misses[:1] if misses or len(times) else ["No collapse was found at any time."]
        )
        if (reached := self._curve.covs[pfs >= _LEAST_PF].max(initial=0)) > 1.5 * cov:
            self._faults.append(f"The curve's c.o.v. reaches {reached:.0%}, not {cov:.0%}.")
        if (goal := self._target_pf) is not None:
            time, interval, fault = _time_at_target(target, times, pfs, upper, goal, resources)
            time = math.nan if misses and time == math.inf else time
            self._found |= {"time_at_target": time, "time_at_target_interval": interval}
            self._faults += [fault] if fault and not (misses and math.isnan(time)) else []
        if first_order and len(times):
            self._add_first_order()

    def _add_first_order(self) -> None:
        from crackfall.reliability.mo_form.method import front_of

        front, times = front_of(self._target.like()), self._times
        self._target.evaluations += front.evaluations
        if not front.converged:
            self._notes.append("There is no first-order curve, since MO-FORM did not converge.")
            return
        levels = [point.level for point in front.front]
        for i in np.flatnonzero((times >= min(levels)) & (times <= max(levels))):
            self._found["first_order_pfs"][i] = front.cdf(times[i])
            for name, share in front.importance(times[i]).items():
                kind = name.partition("[")[0]
                column = self._found["importances"].setdefault(kind, np.full(len(times), math.nan))
                column[i] = np.nansum([column[i], share])

    def result(self, *, is_interrupted: bool = False) -> LifeResult:
        times, pfs, (lower, upper) = self._times, self._curve.pfs, self._curve.band()
        first_pfs = np.maximum(self._first.pfs, pfs)
        at_horizon = self._at_horizon or self._estimator.partial()
        faults = [INTERRUPTED] * is_interrupted + self._faults
        outcome = at_horizon.message.removeprefix(f"{INTERRUPTED} ")
        common: dict[str, Any] = {
            "method": "life-curve",
            "converged": at_horizon.converged and not faults,
            "message": " ".join([*faults, *self._notes, "At the horizon:", outcome]),
            "evaluations": self._target.evaluations + self._first.target.evaluations,
        }
        return LifeResult(
            times=times,
            pfs=pfs,
            lower_pfs=lower,
            upper_pfs=upper,
            first_break_pfs=first_pfs,
            hazards=_hazards(times, pfs),
            median_life=math.nan if self._is_blind else _time_at(times, pfs, 0.5),
            median_first_break=math.nan if self._is_blind else _time_at(times, first_pfs, 0.5),
            target_pf=self._target_pf,
            **(self._found | vars(at_horizon) | common),
        )


def _hazards(times: Floats, pfs: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        cumulative = -np.log1p(-pfs)
        slopes = np.gradient(np.log(cumulative), np.log(times)) if len(times) else pfs
        return np.where(np.isfinite(slopes * cumulative), slopes * cumulative / times, math.nan)


def _time_at(times: Floats, pfs: Floats, pf: float) -> float:
    """Infinite if the curve never gets there, and 0 if it starts above."""
    if np.isnan(pfs).any():
        return math.nan
    if not len(pfs) or pfs[-1] < pf:
        return math.inf
    if pfs[0] > pf:
        return 0.0
    betas = [min(max(-beta_of(value), -40), 40) for value in pfs]  # Nearly straight in ln t.
    return math.exp(np.interp(-beta_of(pf), betas, np.log(times)))


def _estimate_at(
    target: ModelTarget, time: float, cov: float, resources: Resources
) -> SamplingResult:
    there = target.like(horizon=float(time))
    result = Estimator(there, cov, resources=resources).run()
    target.evaluations += there.evaluations
    return result


def _miss(check: SamplingResult, times: Floats, upper: Floats) -> str:
    """Says so if an independent estimate lies well above the curve's band."""
    assert check.horizon is not None
    assert check.interval is not None
    band = np.append(upper, 1.0)[np.searchsorted(times, check.horizon)] if len(times) else 0.0
    if check.interval[0] <= 1.5 * band:
        return ""
    return (
        f"Do not rely on the curve: it misses some collapses, for at {check.horizon:.4g} "
        f"{check.time_unit} pf is {check.pf:.3g}. Use `analyze` at each horizon."
    )


def _time_at_target(
    target: ModelTarget,
    times: Floats,
    pfs: Floats,
    upper: Floats,
    pf: float,
    resources: Resources,
) -> tuple[float, tuple[float, float] | None, str]:
    """A sharp estimate at the curve's answer corrects the curve there."""
    time = _time_at(times, pfs, pf)
    if time == 0:
        return 0.0, None, f"No interval meets pf ≤ {pf:g}: the structure may collapse at once."
    if time == math.inf:
        return time, None, f"pf stays below {pf:g} as far as the curve reaches."
    sharp = _estimate_at(target, time, DEFAULT_COV * min(1, 1.5 * (1 - pf)), resources)
    if fault := _miss(sharp, times, upper):
        return math.nan, None, f"No time can be given for the target. {fault}"
    if not sharp.pf or sharp.interval is None:
        return time, None, f"The time at the target could not be confirmed. {sharp.message}"
    earliest, best, latest = (
        _time_at(times, pfs, min(pf * pf / value, pfs[-1]))
        for value in (sharp.interval[1], sharp.pf, sharp.interval[0])
    )
    return best, (earliest, latest), "" if sharp.converged else f"At the target: {sharp.message}"

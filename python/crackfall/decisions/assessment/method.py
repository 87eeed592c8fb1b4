"""An existing structure's annual reliability, and how long it keeps a target."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from crackfall.decisions.assessment.annual import AnnualRisks, whole_years
from crackfall.decisions.assessment.hot_spot_checks import HotSpotCheck, hot_spot_checks
from crackfall.decisions.assessment.targets import AnnualTarget, annual_target
from crackfall.decisions.inspection.table import inspection_table
from crackfall.errors import InputError, check_number
from crackfall.model.inspections import planned_visits
from crackfall.model.model import Model
from crackfall.probability.index import beta_of
from crackfall.reliability.announce import announced
from crackfall.reliability.collapse.risk import Risk
from crackfall.reliability.problems.collapse_problem import CollapseProblem
from crackfall.reliability.resources import resources_for
from crackfall.reliability.sampling.result import INTERRUPTED, SamplingResult
from crackfall.result import Interrupted, Result, RiskSplit
from crackfall.runtime.arrays import Floats
from crackfall.runtime.files import PathLike
from crackfall.runtime.workers import Executor

_MOST_ERRORS_APART = 4


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AssessmentResult(Result):
    """`pf` is from the age to the horizon. All is given survival and the records, and under the
    planned inspections. A year is one unit of the model's time."""

    years: Floats
    """The end of each whole one after the age, counted from new."""
    annual_pfs: Floats
    """Of collapse in that year, given that it stood at its start."""
    annual_betas: Floats
    annual_intervals: Floats
    """Rows of the lower and the upper 95% limit of each annual pf."""
    target_annual_pf: float | None = None
    target_beta: float | None = None
    target_name: str | None = None
    remaining_life: float | None = None
    """From the age to the start of the first year that misses the target. It is infinite if none
    does up to the horizon, which says nothing of later ones."""
    remaining_life_interval: tuple[float, float] | None = None
    """The same by the upper and the lower limits."""
    hot_spot_checks: tuple[HotSpotCheck, ...] = ()
    """The least reliable first."""
    stress_unit: str
    crack_unit: str


def assess(
    model: Model,
    target_beta: float | str | None = None,
    target_annual_pf: float | str | None = None,
    *,
    cov: float = 0.05,
    seed: int = 0,
    threads: int | None = None,
    horizon: float | None = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
) -> AssessmentResult:
    """The annual pf and β of each year from the model's `age`, under its `[inspection]`.

    Args:
        target_beta: For one year: a number, or a code's, such as "en1990-rc2".
        target_annual_pf: In its place.
        cov: Of the pf of each year, unless that is a thousand times below the worst and the target.

    The other arguments are those of `analyze`.
    """
    problem = CollapseProblem(model, seed, threads, horizon, [])
    limit = annual_target(target_beta, target_annual_pf, model.units["time"])
    cov = check_number("cov", cov, 1e-3, 0.25)
    if problem.dimension == 0:
        raise InputError("this model has no random variable: `check` gives its one life")
    if model._spec.inspection is not None:
        table = inspection_table(problem)
        problem = problem.like(visits=[*table.records, *planned_visits(table)])
    years = whole_years(problem, are_needed=True)
    edges = np.unique([problem.age, *years, problem.horizon])

    run = {"method": "assess", "cov": cov, "target": limit and limit.pf}
    with resources_for(executor, checkpoint, run, problem) as resources:
        annual = AnnualRisks(problem, edges, cov, limit.pf if limit else 1, resources)
        whole, checks = Risk(problem, cov / 2, resources), []
        try:
            whole.run()
            annual.sample()
            checks = hot_spot_checks(problem, years)
        except KeyboardInterrupt:
            annual.faults.insert(0, INTERRUPTED)
            raise Interrupted(_result(problem, years, annual, whole.result, limit, [])) from None
    return announced(
        _result(problem, years, annual, whole.result, limit, checks), problem, resources
    )


def _result(
    problem: CollapseProblem,
    years: Floats,
    annual: AnnualRisks,
    whole: SamplingResult,
    limit: AnnualTarget | None,
    checks: list[HotSpotCheck],
) -> AssessmentResult:
    pfs, intervals = annual.pfs(), annual.intervals()
    faults = [*annual.faults]
    with np.errstate(divide="ignore"):
        pf = -math.expm1(np.log1p(-np.nan_to_num(pfs)).sum())
    gain = pf / whole.pf if pf and whole.pf else 1.0
    if abs(math.log(gain)) > _MOST_ERRORS_APART * math.hypot(whole.cov or 0, annual.cov):
        faults.append(
            f"Do not rely on it: the years add up to {pf:.3g}, and one run over all gives "
            f"{whole.pf:.3g}."
        )
    low, high = whole.interval or (0, 1)
    pfs, intervals = pfs[: len(years)], intervals[: len(years)]
    return AssessmentResult(
        method="assessment",
        pf=gain * whole.pf,
        beta=beta_of(gain * whole.pf),
        cov=whole.cov,
        interval=(min(low, gain * low), min(max(high, gain * high), 1.0)),
        converged=whole.converged and not faults,
        message=" ".join([*faults, "Over all the years:", whole.message]),
        sequences=tuple(replace(s, probability=gain * s.probability) for s in whole.sequences),
        member_risks=tuple(_scaled(risk, gain) for risk in whole.member_risks),
        hot_spot_risks=tuple(_scaled(risk, gain) for risk in whole.hot_spot_risks),
        split=whole.split and RiskSplit(**{k: gain * v for k, v in vars(whole.split).items()}),
        stress_unit=problem.model.units["stress"],
        crack_unit=problem.model.units["crack"],
        years=years,
        annual_pfs=pfs,
        annual_betas=np.array([beta_of(own) for own in pfs]),
        annual_intervals=intervals,
        hot_spot_checks=tuple(checks),
        **(_against(limit, pfs, intervals) if limit else {}),
        **problem.result_fields(),
    )


def _scaled(risk: Any, gain: float) -> Any:
    """So that its shares of `pf` stay as they were sampled."""
    return replace(risk, starts=gain * risk.starts, takes_part=gain * risk.takes_part)


def _against(limit: AnnualTarget, pfs: Floats, intervals: Floats) -> dict[str, Any]:
    def life(values: Floats) -> float:
        return float(next(iter(np.flatnonzero(values > limit.pf)), math.inf))

    return {
        "target_annual_pf": limit.pf,
        "target_beta": limit.beta,
        "target_name": limit.name,
        "remaining_life": math.nan if np.isnan(pfs).all() else life(pfs),
        "remaining_life_interval": (life(intervals[:, 1]), life(intervals[:, 0])),
    }

"""An existing structure's annual reliability, and how long it keeps a target."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from crackfall.decisions.annual.risks import AnnualRisks, whole_years, year_edges
from crackfall.decisions.annual.targets import AnnualTarget, annual_target
from crackfall.decisions.assessment.hot_spot_checks import HotSpotCheck, hot_spot_checks
from crackfall.decisions.effort import ASSESS_COV
from crackfall.decisions.inspection.table import inspection_table, inspections_note
from crackfall.decisions.periods import period_text
from crackfall.errors import InputError, check_number
from crackfall.model.inspections import planned_visits
from crackfall.model.model import Model
from crackfall.model.schema.decisions import Finding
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

# Between the sum of the years and one run over them all. Chance seldom puts them further apart.
_MOST_ERRORS_APART = 4
_COV_RANGE = 1e-3, 0.25  # A smaller one takes days, and with a larger one the years are noise.


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AssessmentResult(Result):
    """The annual reliability of an existing structure, and its remaining life.

    `pf` is from the age to the horizon. All is given survival and the records, and under the
    planned inspections. A year is one unit of the model's time.
    """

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
    """From the age, even if a record is later, to the start of the first year that misses the
    target. It is infinite if none of `years` does, which says nothing of later ones."""
    remaining_life_interval: tuple[float, float] | None = None
    """The same by the upper and the lower limits."""
    hot_spot_checks: tuple[HotSpotCheck, ...] = ()
    """The least reliable first."""
    record_times: tuple[float, ...] = ()
    """The structure is known to have stood until the last of these."""
    stress_unit: str
    crack_unit: str


def assess(
    model: Model,
    target_beta: float | str | None = None,
    target_annual_pf: float | str | None = None,
    *,
    cov: float = ASSESS_COV,
    seed: int = 0,
    threads: int | None = None,
    horizon: float | None = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
) -> AssessmentResult:
    """The probability of collapse and β of each year from the model's `age` on, and the remaining
    life against an annual target, as the JCSS Probabilistic Model Code and EN 1990 set them.

    Each year's pf is given that the structure stood at its start, and allows for the records and
    the planned visits of `[inspection]`. Plain Monte Carlo gives the years in which collapse is
    common, and conditional sampling the others. A separate run over the whole period checks their
    sum.

    Args:
        model: The structure, with its `age` if it is not new.
        target_beta: The least β for one year: a number, or a code's, such as "en1990-rc2".
        target_annual_pf: The same target as a probability. Give one of the two, or neither.
        cov: The coefficient of variation to reach for the pf of each year. A year that is a
            thousand times below both the worst year and the target may stay less precise. So may
            years a hundred times below the target that add under 1% to the sum.
        seed: Of the random numbers. One seed gives one result, whatever the threads.
        threads: How many to use. By default, all cores.
        horizon: The end of the last year, counted from new. By default the model's.
        executor: A Dask client or a `concurrent.futures` executor to sample on.
        checkpoint: A file that keeps the progress, so that the same call continues from it.
    """
    problem = CollapseProblem(model, seed, threads, horizon, [])
    limit = annual_target(target_beta, target_annual_pf, model.units["time"])
    cov = check_number("cov", cov, *_COV_RANGE)
    if problem.dimension == 0:
        raise InputError("this model has no random variable: `check` gives its one life")
    if model._spec.inspection is not None:
        table = inspection_table(problem)
        problem = problem.like(visits=[*table.records, *planned_visits(table)])
    years = whole_years(problem, are_needed=True)

    run = {"method": "assess", "cov": cov, "target": limit and limit.pf}
    with resources_for(executor, checkpoint, run, problem) as resources:
        annual = AnnualRisks(problem, year_edges(problem), cov, limit.pf if limit else 1, resources)
        whole, checks = Risk(problem, cov / 2, resources), []
        try:
            whole.run()
            annual.sample()
            checks = hot_spot_checks(problem, years)
        except KeyboardInterrupt:
            annual.doubts.insert(0, INTERRUPTED)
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
    doubts, period = [*annual.doubts], period_text(problem)
    with np.errstate(divide="ignore"):
        pf = -math.expm1(np.log1p(-np.nan_to_num(pfs)).sum())
    ratio = pf / whole.pf if pf and whole.pf else 1.0
    if abs(math.log(ratio)) > _MOST_ERRORS_APART * math.hypot(whole.cov or 0, annual.cov):
        doubts.append(
            f"Do not rely on this result. The annual pfs add up to {pf:.3g} {period}, but one run "
            f"over that whole period gives {whole.pf:.3g}. Run it again with another `seed` and a "
            "smaller `cov`, and go by the higher figure until they agree."
        )
    counted = inspections_note(problem.visits or ())
    low, high = whole.interval or (0, 1)
    pfs, intervals = pfs[: len(years)], intervals[: len(years)]
    return AssessmentResult(
        method="assessment",
        pf=ratio * whole.pf,
        beta=beta_of(ratio * whole.pf),
        cov=whole.cov,
        interval=(min(low, ratio * low), min(max(high, ratio * high), 1.0)),
        converged=whole.converged and not doubts,
        message=" ".join([*doubts, counted, f"For the pf {period}:", whole.message]),
        sequences=tuple(replace(s, probability=ratio * s.probability) for s in whole.sequences),
        member_risks=tuple(_scaled(risk, ratio) for risk in whole.member_risks),
        hot_spot_risks=tuple(_scaled(risk, ratio) for risk in whole.hot_spot_risks),
        split=whole.split and RiskSplit(**{k: ratio * v for k, v in vars(whole.split).items()}),
        stress_unit=problem.model.units["stress"],
        crack_unit=problem.model.units["crack"],
        record_times=tuple(
            sorted({v.time for v in problem.visits or () if isinstance(v, Finding)})
        ),
        years=years,
        annual_pfs=pfs,
        annual_betas=np.array([beta_of(own) for own in pfs]),
        annual_intervals=intervals,
        hot_spot_checks=tuple(checks),
        **(_target_fields(limit, pfs, intervals) if limit else {}),
        **problem.result_fields(),
    )


def _scaled(risk: Any, ratio: float) -> Any:
    """So that its shares of `pf` stay as they were sampled."""
    return replace(risk, starts=ratio * risk.starts, takes_part=ratio * risk.takes_part)


def _target_fields(limit: AnnualTarget, pfs: Floats, intervals: Floats) -> dict[str, Any]:
    """The result's fields on the target and the remaining life."""

    def life(values: Floats) -> float:
        return float(next(iter(np.flatnonzero(values > limit.pf)), math.inf))

    return {
        "target_annual_pf": limit.pf,
        "target_beta": limit.beta,
        "target_name": limit.name,
        "remaining_life": math.nan if np.isnan(pfs).all() else life(pfs),
        "remaining_life_interval": (life(intervals[:, 1]), life(intervals[:, 0])),
    }

"""The risk under planned inspections, and given past ones."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from crackfall.decisions.inspection.target import InspectedTarget, inspection_table
from crackfall.errors import InputError, check_number
from crackfall.model.inspections import planned_visits, visited_members
from crackfall.model.model import Model
from crackfall.model.schema.decisions import Finding, Visit
from crackfall.reliability.sampling.estimator import Estimator
from crackfall.reliability.sampling.posterior import condition
from crackfall.reliability.sampling.result import SamplingResult
from crackfall.reliability.sampling.subset import largest_level
from crackfall.reliability.sampling.subset_chains import Chains
from crackfall.reliability.targets.model_target import ModelTarget
from crackfall.result import Record, announced
from crackfall.runtime.arrays import Floats
from crackfall.runtime.progress import report_progress
from crackfall.runtime.workers import Executor, check_executor

_SURVEY_RUNS = 4
_SURVEY_SIZE = 4000


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PlannedVisit(Record):
    time: float
    members: tuple[str, ...]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MemberUpdate(Record):
    """The probability that a member is broken at the horizon, or at collapse."""

    member: str
    before: float
    after: float
    """Given the records."""
    inspected: bool
    """Whether any record speaks of it."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class InspectionResult(SamplingResult):
    """`pf` is that of collapse by the horizon, given all records and under all planned inspections.

    A sequence lists the members that are broken at collapse, so not those replaced before.
    """

    times: tuple[float, ...]
    """Of the planned inspections."""
    members: tuple[str, ...]
    """Those that any planned inspection looks at."""
    visits: tuple[PlannedVisit, ...]
    record_times: tuple[float, ...]
    pf_without: float
    """With no inspection, planned or past."""
    interval_without: tuple[float, float]
    curve_times: Floats
    curve_pfs: Floats
    """pf by each of `curve_times`. It comes from the samples of `pf`, so its start is rough."""
    curve_pfs_without: Floats
    expected_repairs: float
    """Repairs and replacements at the planned inspections."""
    member_updates: tuple[MemberUpdate, ...] = ()
    """What the records changed, most first."""
    log_evidence: float | None = None
    """ln of the probability of the records; a density in each measured size."""
    effective_samples: float | None = None
    """The least effective sample size of any step that brought the records in."""


def inspect(
    model: Model,
    cov: float = 0.03,
    *,
    seed: int = 0,
    threads: int | None = None,
    horizon: float | None = None,
    executor: Executor | None = None,
) -> InspectionResult:
    """The probability of collapse under the model's `[inspection]` table, beside that without it.

    The arguments are those of `analyze`.
    """
    bare = ModelTarget(model, seed, threads, horizon, [])
    table = inspection_table(bare)
    if bare.dimension == 0 and table.records:
        raise InputError("nothing in this model is random, so records cannot change its risk")
    cov = check_number("cov", cov, 1e-9, 1)
    check_executor(executor)
    found = assess(bare, [*table.records, *planned_visits(table)], cov, executor)
    return announced(InspectionResult(**found))


def with_visits(
    bare: ModelTarget, visits: Sequence[Visit], seed: int | None = None
) -> InspectedTarget:
    seed = bare.seed if seed is None else seed
    return InspectedTarget(bare.model, seed, bare.threads or None, bare.horizon, visits)


def estimate_curve(
    target: ModelTarget, cov: float, executor: Executor | None
) -> tuple[SamplingResult, Floats]:
    estimator = Estimator(target, cov, executor=executor)
    result = estimator.run()
    tally = estimator.current[0].tally
    return result, np.minimum(np.cumsum([0, *tally.by_time]) / tally.samples, 1)


def assess(
    bare: ModelTarget,
    visits: Sequence[Visit],
    cov: float,
    executor: Executor | None,
    estimated: tuple[SamplingResult, Floats] | None = None,
) -> dict[str, Any]:
    """The fields of an `InspectionResult`. `estimated` is the risk under `visits`, if known."""
    target = with_visits(bare, visits)
    planned = [visit for visit in visits if not isinstance(visit, Finding)]
    survey = _Survey(target)  # First, since it is quick to refuse impossible records.
    result, curve = estimated or estimate_curve(target, cov, executor)
    without, curve_without = estimate_curve(bare, cov, executor) if visits else (result, curve)

    lists = [visited_members(bare.model._spec, visit) for visit in planned]
    seen = {member for members in lists for member in members}
    records = [visit for visit in visits if isinstance(visit, Finding)]
    taken = (
        f"{len(planned)} planned inspection(s) and {len(records)} record(s) are taken into account."
    )
    doubt = "" if without.converged else f" Without inspections: {without.message}"
    return vars(result) | {
        "message": f"{taken} {result.message}{doubt}",
        "converged": result.converged and without.converged,
        "evaluations": target.evaluations + bare.evaluations,
        "seed": bare.seed,
        "times": [visit.time for visit in planned],
        "members": [member for member in bare.ids if member in seen],
        "visits": [
            PlannedVisit(time=visit.time, members=tuple(members))
            for visit, members in zip(planned, lists, strict=True)
        ],
        "record_times": sorted({record.time for record in records}),
        "pf_without": without.pf,
        "interval_without": without.interval,
        "curve_times": np.linspace(0, bare.horizon, len(curve)),
        "curve_pfs": curve,
        "curve_pfs_without": curve_without,
        "expected_repairs": survey.repairs,
        "member_updates": _updates(bare, planned, records, survey) if records else (),
        "log_evidence": survey.log_evidence,
        "effective_samples": survey.effective_size,
    }


class _Survey:
    """Means over ordinary samples, in which every crack is followed."""

    def __init__(self, target: InspectedTarget) -> None:
        self.repairs = 0.0
        self.broken = np.zeros(target.members)
        self.log_evidence: float | None = None
        self.effective_size: float | None = None
        size, posteriors = min(_SURVEY_SIZE, largest_level(target)), []
        for run in range(_SURVEY_RUNS):
            report_progress("Surveying the inspections", run / _SURVEY_RUNS)
            chains = Chains(target, f"survey {run}")
            if target.has_records:
                posterior = condition(chains, size)
                posteriors.append((posterior.log_evidence, posterior.effective_size))
            u = posterior.u if target.has_records else chains.normals(size)
            events = target.simulator.run_points(u, target.options(screen=False))
            self.repairs += float(events.columns()[-1].mean()) / _SURVEY_RUNS
            for number, count in enumerate(np.bincount(target.count(events, size))):
                self.broken[list(target.sequences[number])] += count / size / _SURVEY_RUNS
        if posteriors:
            logs, sizes = np.array(posteriors).T
            self.log_evidence = float(np.logaddexp.reduce(logs)) - math.log(_SURVEY_RUNS)
            self.effective_size = float(sizes.min())


def _updates(
    bare: ModelTarget, planned: list[Visit], records: list[Finding], survey: _Survey
) -> list[MemberUpdate]:
    before = _Survey(
        InspectedTarget(bare.model, bare.seed, bare.threads or None, bare.horizon, planned)
    ).broken
    seen = {member for record in records for member in visited_members(bare.model._spec, record)}
    return [
        MemberUpdate(
            member=bare.ids[i],
            before=min(before[i], 1.0),
            after=min(survey.broken[i], 1.0),
            inspected=bare.ids[i] in seen,
        )
        for i in np.argsort(-np.abs(survey.broken - before), kind="stable")
        if before[i] or survey.broken[i]
    ]

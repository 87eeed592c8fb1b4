"""The risk under planned inspections, and given past ones."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from crackfall.decisions.inspection.survey import MemberUpdate, Survey, member_updates
from crackfall.decisions.inspection.target import inspection_table, with_visits
from crackfall.errors import InputError, Interrupted, check_number
from crackfall.model.inspections import planned_visits, visited_members
from crackfall.model.model import Model
from crackfall.model.schema.decisions import Finding, Visit
from crackfall.reliability.sampling.estimator import INTERRUPTED, Estimator
from crackfall.reliability.sampling.result import SamplingResult
from crackfall.reliability.targets.model_target import ModelTarget
from crackfall.result import announced
from crackfall.runtime.arrays import Floats
from crackfall.runtime.files import PathLike
from crackfall.runtime.frozen import Record
from crackfall.runtime.resources import Resources, resources_for
from crackfall.runtime.workers import Executor


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PlannedVisit(Record):
    time: float
    members: tuple[str, ...]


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
    checkpoint: PathLike | None = None,
) -> InspectionResult:
    """The probability of collapse under the model's `[inspection]` table, beside that without it.

    The arguments are those of `analyze`.
    """
    bare = ModelTarget(model, seed, threads, horizon, [])
    table = inspection_table(bare)
    if bare.dimension == 0 and table.records:
        raise InputError("nothing in this model is random, so records cannot change its risk")
    cov = check_number("cov", cov, 1e-9, 1)
    run = {"method": "inspect", "cov": cov}
    with resources_for(executor, checkpoint, run, bare.identity) as resources:
        assessment = Assessment(bare, [*table.records, *planned_visits(table)], cov, resources)
        try:
            assessment.run()
        except KeyboardInterrupt:
            raise Interrupted(InspectionResult(**assessment.fields())) from None
    return announced(InspectionResult(**assessment.fields()))


class Risk:
    """An estimate of pf, and of its growth with time. It can be looked at after an interruption."""

    def __init__(self, target: ModelTarget, cov: float, resources: Resources) -> None:
        self._estimator = Estimator(target, cov, resources=resources)
        self._result: SamplingResult | None = None

    def run(self) -> Self:
        self._result = self._result or self._estimator.run()
        return self

    @property
    def result(self) -> SamplingResult:
        return self._result or self._estimator.partial()

    @property
    def curve(self) -> Floats:
        tally = self._estimator.current[0].tally
        return np.asarray(np.cumsum([0, *tally.by_time]) / (tally.samples or math.nan)).clip(max=1)


class Assessment:
    """The steps that lead to an `InspectionResult`, and what they have found so far."""

    def __init__(
        self,
        bare: ModelTarget,
        visits: Sequence[Visit],
        cov: float,
        resources: Resources,
        risk: Risk | None = None,
    ) -> None:
        """`risk` is that under `visits`, if it is known."""
        self._bare = bare
        self._target = with_visits(bare, visits)
        self._planned = [visit for visit in visits if not isinstance(visit, Finding)]
        self._records = [visit for visit in visits if isinstance(visit, Finding)]
        self._risk = risk or Risk(self._target, cov, resources)
        self._without = Risk(bare, cov, resources) if visits else self._risk
        self._surveyed: dict[str, Any] = {"expected_repairs": math.nan}
        self._is_done = False
        self._is_settled = True

    def run(self) -> None:
        survey = Survey(self._target)  # First, since it is quick to refuse impossible records.
        self._surveyed = {
            "expected_repairs": survey.repairs,
            "log_evidence": survey.log_evidence,
            "effective_samples": survey.effective_size,
        }
        self._is_settled = survey.is_settled
        self._risk.run()
        self._without.run()
        if self._records:
            updates = member_updates(self._bare, self._planned, self._records, survey)
            self._surveyed["member_updates"] = updates
        self._is_done = True

    def fields(self, opening: str = "") -> dict[str, Any]:
        """Of an `InspectionResult`, whose message starts with `opening`."""
        bare, planned, records = self._bare, self._planned, self._records
        result, without, curve = self._risk.result, self._without.result, self._risk.curve
        lists = [visited_members(bare.model._spec, visit) for visit in planned]
        seen = {member for members in lists for member in members}
        message = (
            f"{opening}{len(planned)} planned inspection(s) and {len(records)} record(s) are taken "
            f"into account. {result.message}"
        )
        if not without.converged:
            message += f" Without inspections: {without.message}"
        if not self._is_settled:
            message += (
                " Do not rely on it: independent runs disagree on how likely the records are, so "
                "they may not reach all that explains them."
            )
        is_sound = self._is_settled and result.converged and without.converged
        if not self._is_done:
            message = f"{INTERRUPTED} " + message.replace(f"{INTERRUPTED} ", "")
        return (
            vars(result)
            | self._surveyed
            | {
                "method": "inspection",
                "message": message,
                "converged": self._is_done and is_sound,
                "evaluations": self._target.evaluations + bare.evaluations,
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
                "curve_pfs_without": self._without.curve,
            }
        )

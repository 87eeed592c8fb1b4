"""The risk under planned inspections, and given past ones."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from crackfall.decisions.inspection.records import MemberUpdate, evidence_fields, member_updates
from crackfall.errors import InputError, Interrupted, check_number
from crackfall.model.inspections import check_sizes, check_times, planned_visits, visited_members
from crackfall.model.mistakes import Mistakes
from crackfall.model.model import Model
from crackfall.model.schema.decisions import Finding, Inspection, Visit
from crackfall.reliability.collapse.conditional import ConditionalRun, Question
from crackfall.reliability.collapse.risk import Risk
from crackfall.reliability.sampling.result import INTERRUPTED, SamplingResult
from crackfall.reliability.targets.model_target import ModelTarget
from crackfall.result import announced
from crackfall.runtime.arrays import Floats
from crackfall.runtime.files import PathLike
from crackfall.runtime.frozen import Record
from crackfall.runtime.resources import Resources, resources_for
from crackfall.runtime.workers import Executor

_REPAIR_SAMPLES = 16_000
_UPDATE_COV = 0.05
_MOST_UPDATE_SAMPLES = 1000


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
    """The members or hot spots that any planned inspection looks at."""
    visits: tuple[PlannedVisit, ...]
    record_times: tuple[float, ...]
    pf_without: float
    """With no inspection, planned or past."""
    interval_without: tuple[float, float]
    curve_times: Floats
    curve_pfs: Floats
    """pf by each of `curve_times`. It comes from the samples of `pf`, so its start is rough."""
    curve_errors: Floats | None = None
    """Its standard errors."""
    curve_pfs_without: Floats
    expected_repairs: float
    """Repairs and replacements at the planned inspections."""
    member_updates: tuple[MemberUpdate, ...] = ()
    """What the records changed, most first."""
    log_evidence: float | None = None
    """ln of the probability of the records; a density in each measured size."""
    effective_samples: float | None = None
    """How many equal samples would know that probability as well."""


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
    with resources_for(executor, checkpoint, run, bare) as resources:
        assessment = Assessment(bare, [*table.records, *planned_visits(table)], cov, resources)
        try:
            assessment.run()
        except KeyboardInterrupt:
            raise Interrupted(InspectionResult(**assessment.fields())) from None
    return announced(InspectionResult(**assessment.fields()), bare, resources)


def inspection_table(target: ModelTarget, *, with_planned: bool = True) -> Inspection:
    """The model's, checked against the target's horizon. Planned visits may be left unchecked."""
    table = target.model._spec.inspection
    if table is None:
        raise InputError("the model has no [inspection] table: it needs one, with at least a pod")
    mistakes = Mistakes("the model", {})
    checked = table if with_planned else table.model_copy(update={"times": [], "planned": []})
    check_times(checked, target.age, target.horizon, mistakes)
    if not with_planned:
        built = target.model._built
        check_sizes(built.spec, built.hot_spots, built.details, [Visit(time=1)], mistakes)
    mistakes.raise_if_any()
    return table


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
        self._planned = [visit for visit in visits if not isinstance(visit, Finding)]
        self._records = [visit for visit in visits if isinstance(visit, Finding)]
        self._risk = risk or Risk(bare.like(visits=visits), cov, resources)
        self._without = Risk(bare, cov, resources) if visits else self._risk
        self._resources = resources
        self._found: dict[str, Any] = {"expected_repairs": math.nan}
        self._is_done = False

    def run(self) -> None:
        given = self._risk.run().conditional
        self._without.run()
        if given and self._records:
            before = Question(self._bare.like(visits=self._planned), "before", with_breaks=True)
            without = ConditionalRun(before, _UPDATE_COV, self._resources)
            without.finish(_MOST_UPDATE_SAMPLES)
            self._bare.evaluations += before.target.evaluations
            self._found |= evidence_fields(given, self._records)
            self._found["member_updates"] = member_updates(without, given, self._records)
            self._found["expected_repairs"] = given.estimates().repairs[0]
        else:
            self._found["expected_repairs"] = self._plain_repairs() if self._planned else 0.0
        self._is_done = True

    def _plain_repairs(self) -> float:
        """The screen would leave out those of the cracks that cannot break."""
        target = self._risk.target
        sampler, options = target.sampler("repairs"), target.options(screen=False)
        events = target.simulator.run_range(sampler, 0, _REPAIR_SAMPLES, options)
        target.evaluations += _REPAIR_SAMPLES
        return float(
            events.repairs[events.time > target.age].mean() if target.age else events.repairs.mean()
        )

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
        if not self._is_done:
            message = f"{INTERRUPTED} " + message.replace(f"{INTERRUPTED} ", "")
        return (
            vars(result)
            | self._found
            | {
                "method": "inspection",
                "message": message,
                "converged": self._is_done and result.converged and without.converged,
                "evaluations": self._risk.target.evaluations + bare.evaluations,
                "seed": bare.seed,
                "times": [visit.time for visit in planned],
                "members": sorted(seen, key=bare.model._named_hot_spots.__getitem__),
                "visits": [
                    PlannedVisit(time=visit.time, members=tuple(members))
                    for visit, members in zip(planned, lists, strict=True)
                ],
                "record_times": sorted({record.time for record in records}),
                "pf_without": without.pf,
                "interval_without": without.interval,
                "curve_times": np.linspace(0, bare.horizon, len(curve)),
                "curve_pfs": curve[:, 0],
                "curve_errors": curve[:, 1],
                "curve_pfs_without": self._without.curve[:, 0],
            }
        )

"""The risk and the cost under planned inspections, and given past ones."""

import math
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from crackfall.decisions.annual.risks import whole_years
from crackfall.decisions.effort import INSPECT_COV, LEAST_COV, effort_factor
from crackfall.decisions.inspection.costs import CostParts, expected_cost, maintenance_of, total_of
from crackfall.decisions.inspection.inspected_risk import InspectedRisk
from crackfall.decisions.inspection.records import MemberUpdate, evidence_fields, member_updates
from crackfall.decisions.inspection.table import (
    inspection_table,
    inspections_note,
    last_known_standing,
)
from crackfall.decisions.periods import period_text
from crackfall.errors import InputError, check_number
from crackfall.model.inspections import (
    DEFAULT_COSTS,
    Prices,
    follow_up_of,
    method_of,
    planned_visits,
    visited_members,
)
from crackfall.model.model import Model
from crackfall.model.schema.decisions import Finding, Planned
from crackfall.reliability.announce import announced
from crackfall.reliability.collapse.conditional import ConditionalRun, Question
from crackfall.reliability.collapse.risk import Risk
from crackfall.reliability.problems.collapse_problem import CollapseProblem
from crackfall.reliability.resources import Resources, resources_for
from crackfall.reliability.sampling.result import INTERRUPTED, SamplingResult
from crackfall.result import Interrupted
from crackfall.runtime.arrays import Floats
from crackfall.runtime.files import PathLike
from crackfall.runtime.frozen import Record
from crackfall.runtime.workers import Executor

# The members' probabilities without the records are only for comparison, so their runs are short.
_UPDATE_COV, _MOST_UPDATE_SAMPLES = 0.05, 1000
_YEARS_WORK = 1e8  # For the years' own samples, at the default c.o.v. `assess` takes far more.


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FollowUpRule(Record):
    """A further inspection, made only if the visit finds a crack or a broken member."""

    after: float
    members: tuple[str, ...]
    method: str | None
    cost: float


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PlannedVisit(Record):
    """One planned inspection. Its `to_dict()` is an entry of the model's `inspection.planned`."""

    time: float
    members: tuple[str, ...]
    method: str | None = None
    follow_up: FollowUpRule | None = None

    def to_dict(self) -> dict[str, Any]:
        return {key: value for key, value in super().to_dict().items() if value is not None}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class InspectionResult(SamplingResult):
    """The risk and the expected cost under inspections.

    `pf` is that of collapse by the horizon, given all records and under all planned inspections.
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
    pf_given_survival: float | None = None
    """The same for the period of `pf`: given that it stood until the last record, and no more."""
    interval_given_survival: tuple[float, float] | None = None
    curve_times: Floats
    curve_pfs: Floats
    """pf by each of `curve_times`. It comes from the samples of `pf`, so its start is imprecise."""
    curve_errors: Floats | None = None
    """Its standard errors."""
    curve_pfs_without: Floats
    curve_pfs_given_survival: Floats | None = None
    years: Floats = field(default_factory=partial(np.empty, 0))
    """The end of each whole unit of time after the age, counted from new."""
    annual_pfs: Floats = field(default_factory=partial(np.empty, 0))
    """Of collapse in that year, given that it stood at its start."""
    annual_intervals: Floats = field(default_factory=partial(np.empty, 0))
    """Rows of the lower and the upper 95% limit of each."""
    expected_repairs: float
    """Repairs and replacements at the planned inspections."""
    expected_cost: float | None = None
    """Its present value at the age. None if the model gives no cost."""
    expected_cost_error: float | None = None
    """Its standard error."""
    cost_parts: CostParts | None = None
    visit_costs: tuple[float, ...] = ()
    """Of each of `visits`, not discounted."""
    member_updates: tuple[MemberUpdate, ...] = ()
    """What the records changed, most first."""
    log_evidence: float | None = None
    """ln of the probability of the records; a density in each measured size."""
    effective_samples: float | None = None
    """How many equal samples would know that probability as well."""


def inspect(
    model: Model,
    cov: float = INSPECT_COV,
    *,
    seed: int = 0,
    threads: int | None = None,
    horizon: float | None = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
) -> InspectionResult:
    """The probability of collapse under the model's `[inspection]` table, beside that without it,
    and the expected cost.

    Records update the probabilities by Bayes' rule, each with its probability of detection or its
    error of measurement. At a planned visit, a broken member is replaced, and a crack is found with
    the probability of detection and repaired.

    Args:
        model: A structure with an `[inspection]` table.
        cov: The coefficient of variation to reach for pf.
        seed: Of the random numbers. One seed gives one result, whatever the threads.
        threads: How many to use. By default, all cores.
        horizon: The end of the period, counted from new. By default the model's.
        executor: A Dask client or a `concurrent.futures` executor to sample on.
        checkpoint: A file that keeps the progress, so that the same call continues from it.
    """
    uninspected = CollapseProblem(model, seed, threads, horizon, [])
    table = inspection_table(uninspected)
    if uninspected.dimension == 0 and table.records:
        raise InputError("nothing in this model is random, so records cannot change its risk")
    cov = check_number("cov", cov, LEAST_COV, 1)
    run = {"method": "inspect", "cov": cov}
    with resources_for(executor, checkpoint, run, uninspected) as resources:
        problem = uninspected.like(visits=[*table.records, *planned_visits(table)])
        prices = Prices.of(model._spec, uninspected.hot_spots)
        study = InspectionStudy(
            uninspected, InspectedRisk(problem, cov, 1, resources), prices, resources
        )
        try:
            study.run()
        except KeyboardInterrupt:
            raise Interrupted(InspectionResult(**study.fields())) from None
    return announced(InspectionResult(**study.fields()), uninspected, resources)


class InspectionStudy:
    """The steps that lead to an `InspectionResult`, and what they have found so far."""

    def __init__(
        self,
        uninspected: CollapseProblem,
        inspected: InspectedRisk,
        prices: Prices,
        resources: Resources,
        *,
        is_costed: bool = False,
    ) -> None:
        """Unless it `is_costed`, it has a cost only if the model gives any."""
        visits, table, cov = inspected.problem.visits or (), prices.table, inspected.cov
        self._uninspected, self._inspected, self._prices = uninspected, inspected, prices
        self._resources = resources
        self._planned = [visit for visit in visits if isinstance(visit, Planned)]
        self._records = [visit for visit in visits if isinstance(visit, Finding)]
        self._without = Risk(uninspected, cov, resources) if visits else inspected.risk
        self._given_survival: Risk | None = self._without
        if (start := last_known_standing(uninspected, table)) > uninspected.age:
            is_over = start >= uninspected.horizon
            self._given_survival = (
                None if is_over else Risk(uninspected.like(age=start), cov, resources)
            )
        self._is_costed = is_costed or bool(
            table.given(*DEFAULT_COSTS, "repair_cost", "failure_cost")
            or table.member_costs
            or any(method.given("member_cost") for method in table.methods.values())
        )
        self._found: dict[str, Any] = {"expected_repairs": math.nan}
        self._evaluations = 0
        self._is_done = False

    def run(self) -> None:
        inspected = self._inspected
        if not inspected.risk.is_done:
            inspected.run()
        for risk in filter(None, (self._without, self._given_survival)):
            risk.run()
        inspected.refine_years(_YEARS_WORK * effort_factor(inspected.cov, INSPECT_COV))
        given = inspected.risk.conditional
        if given and self._records:
            before = self._members_run(self._uninspected.like(visits=self._planned), "before")
            stood = (
                self._members_run(self._given_survival.problem.fresh(), "stood")
                if self._given_survival
                else None
            )
            self._found |= evidence_fields(given, self._records)
            self._found["member_updates"] = member_updates(before, stood, given, self._records)
        maintenance = maintenance_of(
            inspected.problem, given, min(inspected.cov, inspected.risk.result.cov or 1)
        )
        self._found["expected_repairs"] = maintenance.repairs
        if self._is_costed:
            parts, error = expected_cost(
                inspected.problem, self._prices, inspected.risk.curve, maintenance
            )
            self._found |= {
                "expected_cost": total_of(parts),
                "expected_cost_error": error,
                "cost_parts": parts,
                "visit_costs": self._prices.each(self._planned),
            }
        self._is_done = True

    def _members_run(self, problem: CollapseProblem, stream: str) -> ConditionalRun:
        question = Question(problem, stream, with_breaks=True)
        run = ConditionalRun(question, _UPDATE_COV, self._resources).finish(_MOST_UPDATE_SAMPLES)
        self._evaluations += problem.evaluations
        return run

    def _shown(self, visit: Planned) -> PlannedVisit:
        spec, rule = self._uninspected.model._spec, None
        if further := follow_up_of(spec, visit):
            rule = FollowUpRule(
                after=visit.follow_up.after if visit.follow_up else 0.0,
                members=tuple(visited_members(spec, further)),
                method=further.method,
                cost=self._prices.follow_up(visit),
            )
        members = tuple(visited_members(spec, visit))
        return PlannedVisit(time=visit.time, members=members, method=visit.method, follow_up=rule)

    def _message(self, opening: str) -> str:
        parts = [opening, inspections_note([*self._records, *self._planned])]
        for key, value in DEFAULT_COSTS.items() if self._is_costed and self._planned else ():
            is_used = key == "visit_cost" or any(
                method_of(self._prices.table, visit).member_cost is None for visit in self._planned
            )
            if is_used and not self._prices.table.given(key):
                parts.append(f"No {key} was given, so it is taken as {value:g}.")
        parts.append(self._inspected.risk.result.message)
        parts += [
            f"For the pf without inspections, {period_text(risk.problem)}: {risk.result.message}"
            for risk in self._others()
            if not risk.result.converged
        ]
        message = " ".join(filter(None, parts))
        return (
            message if self._is_done else f"{INTERRUPTED} " + message.replace(f"{INTERRUPTED} ", "")
        )

    def _others(self) -> list[Risk]:
        """The runs without inspections."""
        both = dict.fromkeys([self._without, self._given_survival])
        return [risk for risk in both if risk and risk is not self._inspected.risk]

    def fields(self, opening: str = "") -> dict[str, Any]:
        """Of an `InspectionResult`, whose message starts with `opening`."""
        uninspected, risk, annual = self._uninspected, self._inspected.risk, self._inspected.annual
        result, without, curve = risk.result, self._without.result, risk.curve
        stood = self._given_survival.result if self._given_survival else None
        visits = [self._shown(visit) for visit in self._planned]
        seen = {member for visit in visits for member in visit.members}
        years = whole_years(uninspected, are_needed=False)
        runs = [risk, *self._others()]
        return (
            vars(result)
            | self._found
            | {
                "method": "inspection",
                "message": self._message(opening),
                "converged": self._is_done and all(own.result.converged for own in runs),
                "evaluations": self._evaluations + sum(own.problem.evaluations for own in runs),
                "seed": uninspected.seed,
                "times": [visit.time for visit in visits],
                "members": sorted(seen, key=uninspected.model._named_hot_spots.__getitem__),
                "visits": visits,
                "record_times": sorted({record.time for record in self._records}),
                "pf_without": without.pf,
                "interval_without": without.interval,
                "pf_given_survival": stood.pf if stood else 0.0,
                "interval_given_survival": stood.interval if stood else (0.0, 0.0),
                "curve_times": np.linspace(0, uninspected.horizon, len(curve)),
                "curve_pfs": curve[:, 0],
                "curve_errors": curve[:, 1],
                "curve_pfs_without": self._without.curve[:, 0],
                "curve_pfs_given_survival": self._given_survival.curve[:, 0]
                if self._given_survival
                else None,
                "years": years,
                "annual_pfs": annual.pfs()[: len(years)],
                "annual_intervals": annual.intervals()[: len(years)],
            }
        )

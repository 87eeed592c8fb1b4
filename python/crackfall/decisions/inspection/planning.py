"""The cheapest inspection plan that keeps the risk under its targets."""

from dataclasses import dataclass

import numpy as np

from crackfall.decisions.assessment.annual import whole_years
from crackfall.decisions.assessment.targets import annual_target
from crackfall.decisions.inspection.planner import Planner
from crackfall.decisions.inspection.risk import Appraisal, InspectionResult
from crackfall.decisions.inspection.table import inspection_table
from crackfall.decisions.inspection.targets import Targets
from crackfall.errors import InputError, check_integer, check_number
from crackfall.model.inspections import Prices
from crackfall.model.model import Model
from crackfall.reliability.announce import announced
from crackfall.reliability.problems.collapse_problem import CollapseProblem
from crackfall.reliability.resources import Resources, resources_for
from crackfall.result import Interrupted
from crackfall.runtime.files import PathLike
from crackfall.runtime.frozen import Record
from crackfall.runtime.workers import Executor


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class UniformPlan(Record):
    """The fewest inspections of every member, at equal intervals, that meet the targets. With no
    target, their cheapest number."""

    times: tuple[float, ...]
    cost: float
    expected_cost: float | None = None
    pf: float
    interval: tuple[float, float]
    feasible: bool


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PlanResult(InspectionResult):
    """`visits` is the plan, and `pf` its risk on samples that the search did not use."""

    target_pf: float | None
    target_annual_pf: float | None = None
    feasible: bool
    """The upper 95% limit of each probability that has a target is under it."""
    cost: float
    """Of the visits alone, and not discounted."""
    uniform: UniformPlan
    saving: float
    """The share of the uniform plan's `cost` that this one saves."""


def plan_inspections(
    model: Model,
    target_pf: float | None = None,
    target_annual_pf: float | str | None = None,
    *,
    visit_cost: float | None = None,
    member_cost: float | None = None,
    max_visits: int = 100,
    follow_up: bool | None = None,
    cov: float = 0.05,
    seed: int = 0,
    threads: int | None = None,
    horizon: float | None = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
) -> PlanResult:
    """What to inspect, how and when, at the least expected cost found that keeps the targets.

    The model's `[inspection]` table gives the methods, the costs and the records. The plan takes
    the place of its planned inspections. With a `failure_cost`, no target is needed.

    Args:
        target_pf: For collapse by the horizon.
        target_annual_pf: For each year from the age on: a number, or such as "en1990-rc2".
        visit_cost: Of each visit. By default the table's, or else 10.
        member_cost: Of each member in a visit. By default the table's, or else 1.
        max_visits: The most visits to consider.
        follow_up: Whether a visit may have a rule for what to do after a finding. By default it may
            where that saves on a `failure_cost`, and the visits alone keep the targets.
        cov: Of the check on fresh samples, and the measure of the whole effort.

    The other arguments are those of `analyze`.
    """
    bare = CollapseProblem(model, seed, threads, horizon, [])
    table = inspection_table(bare, with_planned=False)
    target_pf = None if target_pf is None else check_number("target_pf", target_pf, 0, 1)
    annual = annual_target(None, target_annual_pf, model.units["time"])
    whole_years(bare, are_needed=annual is not None)
    if target_pf is None and annual is None and not table.failure_cost:
        raise InputError(
            "a plan needs --target-pf or --target-annual-pf (target_pf or target_annual_pf in "
            "Python), or a failure_cost in [inspection]: else the cheapest is to inspect nothing"
        )
    if not isinstance(follow_up, bool | None):
        raise InputError(f"follow_up = {follow_up!r:.80}: must be True, False or None")
    cov = check_number("cov", cov, 1e-9, 1)
    max_visits = check_integer("max_visits", max_visits, 1, 1000)
    given = {"visit_cost": visit_cost, "member_cost": member_cost}
    costs = {name: _checked_cost(name, value) for name, value in given.items() if value is not None}
    added = {"target_annual_pf": annual.pf if annual else None, "follow_up": follow_up}
    run = {"method": "plan", "target_pf": target_pf, "cov": cov, "max_visits": max_visits}
    run |= given | costs | {name: value for name, value in added.items() if value is not None}

    prices = Prices.of(model._spec, bare.hot_spots, **costs)
    targets = Targets(target_pf or 1, annual.pf if annual else 1)
    with resources_for(executor, checkpoint, run, bare) as resources:
        planner, appraisal = Planner(bare, prices, targets, max_visits, cov, resources), None
        try:
            planner.run(follow_up)
            appraisal = _appraisal(bare, planner, resources)
            appraisal.run()
        except KeyboardInterrupt:
            partial = _result(planner, appraisal or _appraisal(bare, planner, resources))
            raise Interrupted(partial) from None
    return announced(_result(planner, appraisal), bare, resources)


def _checked_cost(name: str, value: float) -> float:
    if (cost := check_number(name, value)) < 0:
        raise InputError(f"{name} = {value!r}: must not be negative")
    return cost


def _appraisal(bare: CollapseProblem, planner: Planner, resources: Resources) -> Appraisal:
    return Appraisal(bare, planner.latest().risk, planner.options.prices, resources, is_costed=True)


def _result(planner: Planner, appraisal: Appraisal) -> PlanResult:
    checked, uniform, targets = planner.latest(), planner.uniform, planner.targets
    estimate, upper = targets.excesses(checked.risk)
    feasible = upper <= 1 and checked.risk.risk.is_done
    cost, uniform_cost = planner.options.cost(checked.plan), planner.options.cost(uniform.plan)
    found = appraisal.fields(" ".join(_remarks(planner, estimate, upper)))
    found["method"] = "inspection-plan"
    found["converged"] &= feasible
    found["evaluations"] += planner.evaluations
    is_same = np.array_equal(uniform.plan.times, checked.plan.times) and cost == uniform_cost
    return PlanResult(
        target_pf=targets.pf if targets.pf < 1 else None,
        target_annual_pf=targets.annual_pf if targets.annual_pf < 1 else None,
        feasible=feasible,
        cost=cost,
        uniform=UniformPlan(
            times=tuple(uniform.plan.times.tolist()),
            cost=uniform_cost,
            expected_cost=found.get("expected_cost") if is_same else uniform.cost,
            pf=found["pf"] if is_same else uniform.pf,
            interval=found["interval"] if is_same else uniform.interval,
            feasible=feasible if is_same else uniform.is_sure,
        ),
        saving=1 - cost / uniform_cost if uniform_cost else 0.0,
        **found,
    )


def _remarks(planner: Planner, estimate: float, upper: float) -> list[str]:
    table, remarks = planner.options.prices.table, []
    if not planner.latest().risk.risk.is_done:
        remarks.append("The check of this plan had not ended.")
    elif estimate > 1:
        remarks.append(
            f"No plan was found that meets the target: the safest has {estimate:.3g} times the "
            "risk allowed. It takes a better method, more members or visits, or strengthening."
        )
    elif upper > 1:
        remarks.append(
            "No plan was found that meets the target beyond its sampling error: ask for a smaller "
            "`cov`."
        )
    if planner.has_tried_rules and not planner.latest().plan.rule:
        remarks.append("No follow-up rule that was tried saves more than its sampling error.")
    if table.times or table.planned:
        remarks.append("The plan takes the place of the file's planned inspections.")
    return remarks

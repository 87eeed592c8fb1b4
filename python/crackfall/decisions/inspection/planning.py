"""The cheapest inspection plan that keeps the risk under its targets."""

from dataclasses import dataclass

import numpy as np

from crackfall.decisions.annual.risks import whole_years
from crackfall.decisions.annual.targets import annual_target
from crackfall.decisions.effort import LEAST_COV, PLAN_COV
from crackfall.decisions.inspection.planner import Planner
from crackfall.decisions.inspection.risk import InspectionResult, InspectionStudy
from crackfall.decisions.inspection.table import inspection_table
from crackfall.decisions.inspection.targets import Targets
from crackfall.decisions.periods import period_text
from crackfall.errors import InputError, check_integer, check_number
from crackfall.model.inspections import Prices
from crackfall.model.model import Model
from crackfall.model.schema.decisions import MAX_INSPECTIONS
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
    """Whether it was shown to meet the targets. Its run is rough, and may leave that open."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PlanResult(InspectionResult):
    """An inspection plan. `visits` is the plan, and `pf` its risk on samples that the search did
    not use."""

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
    cov: float = PLAN_COV,
    seed: int = 0,
    threads: int | None = None,
    horizon: float | None = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
) -> PlanResult:
    """What to inspect, how and when, at the least expected cost found that keeps the targets.

    The model's `[inspection]` table gives the methods, the costs and the records. The plan takes
    the place of its planned inspections. With a `failure_cost`, no target is needed.

    A local search runs on a quick surrogate of the risk, which conditional sampling corrects, so a
    cheaper plan may exist. The plan is then verified on fresh samples. If none keeps the targets,
    the result is the safest one, and is neither `feasible` nor converged. It has no visits if
    extreme loads would miss a target even with every member intact.

    Args:
        model: A structure with an `[inspection]` table.
        target_pf: The most that the probability of collapse by the horizon may be.
        target_annual_pf: The same for each year from the age on: a number, or a code's target, such
            as "en1990-rc2". Both targets may be given.
        visit_cost: Of each visit. By default the table's, or else 10.
        member_cost: Of each member in a visit. By default the table's, or else 1.
        max_visits: The most visits to consider.
        follow_up: Whether a visit may have a rule for what to do after a finding. By default it may
            where that saves on a `failure_cost`, and the visits alone keep the targets.
        cov: The coefficient of variation to reach for the plan's pf. A smaller one also gives the
            search more samples.
        seed: Of the random numbers. One seed gives one result, whatever the threads.
        threads: How many to use. By default, all cores.
        horizon: The end of the plan, counted from new. By default the model's.
        executor: A Dask client or a `concurrent.futures` executor to sample on.
        checkpoint: A file that keeps the progress, so that the same call continues from it.
    """
    uninspected = CollapseProblem(model, seed, threads, horizon, [])
    table = inspection_table(uninspected, with_planned=False)
    target_pf = None if target_pf is None else check_number("target_pf", target_pf, 0, 1)
    annual = annual_target(None, target_annual_pf, model.units["time"])
    whole_years(uninspected, are_needed=annual is not None)
    if target_pf is None and annual is None and not table.failure_cost:
        raise InputError(
            "a plan needs --target-pf or --target-annual-pf (target_pf or target_annual_pf in "
            "Python), or a failure_cost in [inspection]: else the cheapest is to inspect nothing"
        )
    if not isinstance(follow_up, bool | None):
        raise InputError(f"follow_up = {follow_up!r:.80}: must be True, False or None")
    cov = check_number("cov", cov, LEAST_COV, 1)
    max_visits = check_integer("max_visits", max_visits, 1, MAX_INSPECTIONS)
    given = {"visit_cost": visit_cost, "member_cost": member_cost}
    costs = {name: _checked_cost(name, value) for name, value in given.items() if value is not None}
    added = {"target_annual_pf": annual.pf if annual else None, "follow_up": follow_up}
    run = {"method": "plan", "target_pf": target_pf, "cov": cov, "max_visits": max_visits}
    run |= given | costs | {name: value for name, value in added.items() if value is not None}

    prices = Prices.of(model._spec, uninspected.hot_spots, **costs)
    targets = Targets(target_pf or 1, annual.pf if annual else 1)
    with resources_for(executor, checkpoint, run, uninspected) as resources:
        planner, study = Planner(uninspected, prices, targets, max_visits, cov, resources), None
        try:
            planner.run(follow_up)
            study = _study(uninspected, planner, resources)
            study.run()
        except KeyboardInterrupt:
            partial = _result(planner, study or _study(uninspected, planner, resources))
            raise Interrupted(partial) from None
    return announced(_result(planner, study), uninspected, resources)


def _checked_cost(name: str, value: float) -> float:
    if (cost := check_number(name, value)) < 0:
        raise InputError(f"{name} = {value!r}: must not be negative")
    return cost


def _study(uninspected: CollapseProblem, planner: Planner, resources: Resources) -> InspectionStudy:
    return InspectionStudy(
        uninspected, planner.latest().risk, planner.options.prices, resources, is_costed=True
    )


def _result(planner: Planner, study: InspectionStudy) -> PlanResult:
    verified, uniform, targets = planner.latest(), planner.uniform, planner.targets
    is_kept = targets.risk_ratios(verified.risk)[1] <= 1 and not planner.is_hopeless
    feasible = is_kept and verified.risk.risk.is_done
    cost, uniform_cost = planner.options.cost(verified.plan), planner.options.cost(uniform.plan)
    found = study.fields(" ".join(_remarks(planner, feasible)))
    found["method"] = "inspection-plan"
    found["converged"] &= feasible
    found["evaluations"] += planner.evaluations
    is_same = np.array_equal(uniform.plan.times, verified.plan.times) and cost == uniform_cost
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
            feasible=feasible if is_same else uniform.is_surely_feasible,
        ),
        saving=1 - cost / uniform_cost if uniform_cost else 0.0,
        **found,
    )


def _remarks(planner: Planner, feasible: bool) -> list[str]:
    """The sentences that open the message."""
    table, remarks = planner.options.prices.table, []
    if not planner.latest().risk.risk.is_done:
        remarks.append("Do not use this plan: its verification on fresh samples had not ended.")
    elif not feasible:
        remarks.append(_why_infeasible(planner))
    if planner.has_tried_rules and not planner.latest().plan.rule:
        remarks.append("No follow-up rule that was tried saves more than its sampling error.")
    if table.times or table.planned:
        remarks.append("The plan takes the place of the file's planned inspections.")
    return remarks


def _why_infeasible(planner: Planner) -> str:
    """With the probability that is furthest over its target, and what to do about it."""
    inspected, targets = planner.latest().risk, planner.targets
    problem, pf = inspected.problem, inspected.risk.result.pf
    worst_year = float(np.nan_to_num(inspected.annual.pfs()).max())
    period = period_text(problem, planner.start)
    if planner.is_hopeless:
        return (
            "No inspection can meet the target, so none is planned. Even with every member intact, "
            f"the extreme loads give {_against(targets, *planner.storm_risk, period)}. Strengthen "
            "the structure or lower those loads, or plan for a target above that: inspections "
            "can still lower the rest of the risk."
        )
    figures = _against(targets, pf, worst_year, period)
    if targets.risk_ratios(inspected)[0] <= 1:
        return (
            f"No plan was found that meets the target beyond its sampling error. This one has "
            f"{figures}, but the upper 95% limit is over a target. Ask for a smaller `cov`."
        )
    if not planner.options.items:
        advice = "List members that can crack in [inspection], or strengthen the structure."
    else:
        more = "a larger `max_visits`, " * planner.is_limited_by_max_visits
        advice = (
            f"Try {more}a more sensitive method, or more `members` in [inspection]. Otherwise "
            "strengthen the structure, lower its loads, or shorten the horizon."
        )
    return f"No plan was found that meets the target. The safest has {figures}. {advice}"


def _against(targets: Targets, pf: float, annual_pf: float, period: str) -> str:
    """Each probability that has a target, beside it."""
    both = [
        (f"a pf of {pf:.3g} {period}", targets.pf),
        (f"an annual pf of up to {annual_pf:.3g}", targets.annual_pf),
    ]
    return " and ".join(f"{own} against a target of {most:.3g}" for own, most in both if most < 1)

"""The cheapest inspection plan that keeps pf under a target."""

from dataclasses import dataclass

from crackfall.decisions.inspection.planner import Checked, Planner
from crackfall.decisions.inspection.risk import Assessment, InspectionResult
from crackfall.errors import Interrupted, check_integer, check_number
from crackfall.model.model import Model
from crackfall.reliability.sampling.result import SamplingResult
from crackfall.reliability.targets.model_target import ModelTarget
from crackfall.result import announced
from crackfall.runtime.files import PathLike
from crackfall.runtime.frozen import Record
from crackfall.runtime.resources import resources_for
from crackfall.runtime.workers import Executor


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class UniformPlan(Record):
    """The fewest inspections of every member, at equal intervals, that meet the target."""

    times: tuple[float, ...]
    cost: float
    pf: float
    interval: tuple[float, float]
    feasible: bool


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PlanResult(InspectionResult):
    """`visits` is the plan, and `pf` its risk on samples that the search did not use."""

    target_pf: float
    feasible: bool
    cost: float
    uniform: UniformPlan
    saving: float
    """The share of the uniform plan's cost that this one saves."""


def plan_inspections(
    model: Model,
    target_pf: float,
    *,
    visit_cost: float | None = None,
    member_cost: float | None = None,
    max_visits: int = 100,
    cov: float = 0.05,
    seed: int = 0,
    threads: int | None = None,
    horizon: float | None = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
) -> PlanResult:
    """The times and members to inspect, at the least cost found, so that pf meets the target.

    The model's `[inspection]` table gives the POD, the members that can be inspected, and the
    records. The plan takes the place of its planned inspections.

    Args:
        visit_cost: Of each visit. By default the table's, or else 10.
        member_cost: Of each member in a visit. By default the table's, or else 1.
        max_visits: The most visits to consider.
        cov: Of the checks on fresh samples.

    The other arguments are those of `analyze`.
    """
    bare = ModelTarget(model, seed, threads, horizon, [])
    target_pf = check_number("target_pf", target_pf, 0, 1)
    cov = check_number("cov", cov, 1e-9, 1)
    max_visits = check_integer("max_visits", max_visits, 1, 1000)
    given = {"visit_cost": visit_cost, "member_cost": member_cost}
    costs = {name: v if v is None else check_number(name, v) for name, v in given.items()}
    run = {"method": "plan", "target_pf": target_pf, "cov": cov, "max_visits": max_visits} | costs
    with resources_for(executor, checkpoint, run, bare) as resources:
        planner = Planner(bare, target_pf, costs, max_visits, cov, resources)
        uniform = best = planner.uniform()
        assessment = None
        try:
            best = planner.cheaper_than(uniform) or uniform
            assessment = planner.assessment(best)
            assessment.run()
        except KeyboardInterrupt:
            partial = _result(planner, best, uniform, assessment or planner.assessment(best))
            raise Interrupted(partial) from None
    return announced(_result(planner, best, uniform, assessment), bare, resources)


def _result(
    planner: Planner, best: Checked, uniform: Checked, assessment: Assessment
) -> PlanResult:
    target_pf, check = planner.search.target_pf, uniform.risk.result
    feasible = _shown_pf(best.risk.result) <= target_pf
    cost, uniform_cost = planner.search.cost(best.plan), planner.search.cost(uniform.plan)
    verdict = _verdict(best.risk.result, target_pf, len(best.plan.times))
    found = assessment.fields(" ".join([verdict, *planner.remarks, ""]))
    found["method"] = "inspection-plan"
    found["converged"] &= feasible
    found["evaluations"] += planner.evaluations
    assert check.interval is not None
    return PlanResult(
        target_pf=target_pf,
        feasible=feasible,
        cost=cost,
        uniform=UniformPlan(
            times=tuple(uniform.plan.times.tolist()),
            cost=uniform_cost,
            pf=check.pf,
            interval=check.interval,
            feasible=_shown_pf(check) <= target_pf,
        ),
        saving=1 - cost / uniform_cost if uniform_cost else 0.0,
        **found,
    )


def _shown_pf(check: SamplingResult) -> float:
    """Seeing no collapse shows only an upper limit."""
    return check.pf or (check.interval or (0, 1))[1]


def _verdict(check: SamplingResult, target_pf: float, visits: int) -> str:
    if check.pf > target_pf:
        return (
            f"No plan was found that meets pf ≤ {target_pf:g}. The safest, with {visits} visit(s) "
            f"to every listed member, gives {check.pf:.3g}."
        )
    if _shown_pf(check) > target_pf:
        return f"No collapse was seen under the plan, but that does not show pf ≤ {target_pf:g}."
    if check.interval is not None and check.interval[1] > target_pf:
        return f"The plan meets pf ≤ {target_pf:g}, by less than its sampling error."
    return f"The plan meets pf ≤ {target_pf:g}."

"""The cheapest inspection plan that keeps pf under a target."""

from dataclasses import dataclass

import numpy as np

from crackfall.decisions.inspection.plan_search import Plan, PlanSearch, Trial
from crackfall.decisions.inspection.risk import (
    InspectionResult,
    assess,
    estimate_curve,
    with_visits,
)
from crackfall.decisions.inspection.target import inspection_table
from crackfall.errors import InputError, check_integer, check_number
from crackfall.model.model import Model
from crackfall.model.schema.decisions import Visit
from crackfall.reliability.sampling.loop import Sampling
from crackfall.reliability.sampling.result import SamplingResult
from crackfall.reliability.sampling.subset import Runs, largest_level
from crackfall.reliability.targets.model_target import ModelTarget
from crackfall.result import Record, announced
from crackfall.runtime.arrays import Floats
from crackfall.runtime.progress import listening, report_progress
from crackfall.runtime.workers import Executor, check_executor

_DEFAULT_COSTS = {"visit_cost": 10.0, "member_cost": 1.0}
_TRIAL_RUNS = 6
_TRIAL_SIZE = 1000
_MOST_CHECKED = 4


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
    check_executor(executor)
    planner = _Planner(bare, check_number("cov", cov, 1e-9, 1), executor)
    costs = planner.costs({"visit_cost": visit_cost, "member_cost": member_cost})
    search = PlanSearch(
        judge=planner.judge,
        start=planner.start,
        horizon=bare.horizon,
        target_pf=target_pf,
        visit_cost=costs["visit_cost"],
        member_costs=planner.member_costs(costs["member_cost"]),
        lives=planner.lives,
        most_visits=check_integer("max_visits", max_visits, 1, 1000) if planner.can_inspect else 0,
    )

    uniform, uniform_check = planner.confirm_uniform(search, search.least_uniform())
    plan, check = uniform, uniform_check
    if len(uniform.times) and uniform_check[0].pf <= 3 * target_pf:  # Better times may do it.
        plan, check = planner.confirm(search, uniform) or (plan, check)
    feasible = _shown_pf(check[0]) <= target_pf

    found = assess(bare, planner.visits(plan), cov, executor, check)
    cost, uniform_cost = search.cost(plan), search.cost(uniform)
    verdict = _verdict(check[0], target_pf, len(plan.times)) + "".join(planner.remarks)
    found |= {
        "message": f"{verdict} {found['message']}",
        "converged": feasible and found["converged"],
        "evaluations": found["evaluations"] + planner.evaluations,
    }
    assert uniform_check[0].interval is not None
    return announced(
        PlanResult(
            target_pf=target_pf,
            feasible=feasible,
            cost=cost,
            uniform=UniformPlan(
                times=tuple(uniform.times.tolist()),
                cost=uniform_cost,
                pf=uniform_check[0].pf,
                interval=uniform_check[0].interval,
                feasible=_shown_pf(uniform_check[0]) <= target_pf,
            ),
            saving=1 - cost / uniform_cost if uniform_cost else 0.0,
            **found,
        )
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


_Check = tuple[SamplingResult, Floats]


class _Planner:
    """Turns plans into targets, and estimates their risk: roughly to search, and well to check."""

    def __init__(self, bare: ModelTarget, cov: float, executor: Executor | None) -> None:
        self._bare = bare
        self._cov = cov
        self._executor = executor
        self._table = table = inspection_table(bare)
        self._trials = self._checks = self.evaluations = 0
        self.start = max((record.time for record in table.records), default=0.0)
        self.remarks: list[str] = []
        if table.times or table.planned:
            self.remarks.append(" It takes the place of the file's planned inspections.")

        listed = set(table.members or bare.ids)
        details = bare.model._built.details
        self._numbers = [i for i, name in enumerate(bare.ids) if name in listed and details[i]]
        self.can_inspect = bool(self._numbers) and self.start < bare.horizon
        lives = bare.lives(np.zeros((1, bare.dimension)), (), 1)[0][0, 0, self._numbers]
        self.lives = np.clip(lives, 1e-6 * bare.horizon, 1e6 * bare.horizon)

    def costs(self, given: dict[str, float | None]) -> dict[str, float]:
        costs = {}
        for name, value in given.items():
            value = getattr(self._table, name) if value is None else value
            if value is None:
                value = _DEFAULT_COSTS[name]
                self.remarks.append(f" No {name} was given, so it is taken as {value:g}.")
            if check_number(name, value) < 0:
                raise InputError(f"{name} = {value!r}: must not be negative")
            costs[name] = float(value)
        return costs

    def member_costs(self, default: float) -> Floats:
        by_id = self._table.member_costs
        return np.array([by_id.get(self._bare.ids[i], default) for i in self._numbers], dtype=float)

    def visits(self, plan: Plan) -> list[Visit]:
        ids = np.array([self._bare.ids[i] for i in self._numbers], dtype=object)
        rows = zip(plan.times.tolist(), plan.attends(), strict=True)
        planned = [Visit(time=time, members=list(ids[row])) for time, row in rows if row.any()]
        return [*self._table.records, *planned]

    def judge(self, plan: Plan) -> Trial:
        """Every trial uses the same random numbers, as far as two plans can."""
        self._trials += 1
        report_progress(f"Trying plan {self._trials}")
        target = with_visits(self._bare, self.visits(plan))
        run = Sampling(
            target, Runs(min(_TRIAL_SIZE, largest_level(target)), "trial"), self._executor
        )
        with listening(None):
            run.extend_to(_TRIAL_RUNS // 3, "")
            if 0 < run.pf < 0.05:  # A plan that is far out needs no more.
                run.extend_to(_TRIAL_RUNS, "")
        self.evaluations += target.evaluations
        curve = np.cumsum([0, *run.tally.by_time]) / run.tally.samples
        grid = np.linspace(0, target.horizon, len(curve))
        starts = np.array(run.tally.starts)[self._numbers] / run.tally.samples
        return Trial(plan, run.pf, starts, lambda times: np.interp(times, grid, curve))

    def _check(self, plan: Plan, cov: float) -> _Check:
        self._checks += 1
        seed = (self._bare.seed + self._checks * 0x9E3779B97F4A7C15) % 2**63
        target = with_visits(self._bare, self.visits(plan), seed)
        check = estimate_curve(target, cov, self._executor)
        self.evaluations += target.evaluations
        return check

    def confirm_uniform(self, search: PlanSearch, visits: int) -> tuple[Plan, _Check]:
        while True:
            plan = search.uniform_plan(visits)
            # With many visits, an error in pf moves their number little, and samples are dear.
            check = self._check(plan, self._cov * (2 if plan.is_large else 1))
            if check[0].pf <= search.target_pf or visits == search.most_visits:
                return plan, check
            needed = search.visits_for(visits, check[0].pf / search.aim)
            visits = min(max(needed, visits + 1), search.most_visits)

    def confirm(self, search: PlanSearch, uniform: Plan) -> tuple[Plan, _Check] | None:
        """A plan that is cheaper than the uniform one and passes on fresh samples, if any."""
        plan: Plan | None = search.improve(len(uniform.times))
        for _ in range(_MOST_CHECKED):
            if plan is None or search.cost(plan) >= search.cost(uniform):
                break
            check = self._check(plan, self._cov)
            if check[0].pf <= search.target_pf:
                return plan, check
            plan = search.safer(plan, check[0].pf)
        return None

"""Turns plans into targets, and estimates their risk: roughly to search, and well to check."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from crackfall import _core
from crackfall.decisions.inspection.plan_search import Plan, PlanSearch, Trial
from crackfall.decisions.inspection.risk import Assessment, inspection_table
from crackfall.errors import InputError
from crackfall.model.schema.decisions import Visit
from crackfall.reliability.collapse.conditional import ConditionalRun, Question
from crackfall.reliability.collapse.risk import EVEN_TIMES, Risk
from crackfall.reliability.targets.model_target import ModelTarget
from crackfall.runtime.progress import listening, report_progress
from crackfall.runtime.resources import Resources

_DEFAULT_COSTS = {"visit_cost": 10.0, "member_cost": 1.0}
_TRIAL_COV = 0.15
_TRIAL_WORK = 2e7  # About a second of one core.
_LEAST_TRIAL = 64
_MOST_TRIAL = 400
_FAR = 0.05  # A ratio of two probabilities.
_MOST_CHECKED = 4


@dataclass(frozen=True)
class Checked:
    plan: Plan
    risk: Risk
    """On samples that the search did not use."""


class Planner:
    def __init__(
        self,
        bare: ModelTarget,
        target_pf: float,
        costs: Mapping[str, float | None],
        max_visits: int,
        cov: float,
        resources: Resources,
    ) -> None:
        self._bare = bare
        self._cov = cov
        self._resources = resources
        self._table = table = inspection_table(bare, with_planned=False)
        self._trials = self._checks = self.evaluations = 0
        self._guide: _core.Guide | None = None
        start = max([bare.age, *(record.time for record in table.records)])
        self.remarks: list[str] = []
        if table.times or table.planned:
            self.remarks.append("It takes the place of the file's planned inspections.")

        named, details = bare.model._named_hot_spots, bare.model._built.details
        listed = sorted(table.members or bare.ids, key=named.__getitem__)
        self._names = [name for name in listed if any(details[i] for i in named[name])]
        """The members or hot spots that a plan chooses among."""
        self._owners = [bare.members_of(named[name])[0] for name in self._names]
        by_hot_spot = bare.lives(np.zeros((1, bare.dimension)), (), 1)[0][0, 0]
        lives = np.array([by_hot_spot[named[name]].min() for name in self._names])
        visit_cost, member_cost = (self._cost(name, costs[name]) for name in _DEFAULT_COSTS)
        by_member = [
            table.member_costs.get(name, table.member_costs.get(bare.ids[owner], member_cost))
            for name, owner in zip(self._names, self._owners, strict=True)
        ]
        self.search = PlanSearch(
            judge=self._judge,
            start=start,
            horizon=bare.horizon,
            target_pf=target_pf,
            visit_cost=visit_cost,
            member_costs=np.array(by_member, dtype=float),
            lives=np.clip(lives, 1e-6 * bare.horizon, 1e6 * bare.horizon),
            most_visits=max_visits if self._names and start < bare.horizon else 0,
        )

    def _cost(self, name: str, given: float | None) -> float:
        value = getattr(self._table, name) if given is None else given
        if value is None:
            value = _DEFAULT_COSTS[name]
            self.remarks.append(f"No {name} was given, so it is taken as {value:g}.")
        if value < 0:
            raise InputError(f"{name} = {value!r}: must not be negative")
        return float(value)

    def _visits(self, plan: Plan) -> list[Visit]:
        ids = np.array(self._names, dtype=object)
        rows = zip(plan.times.tolist(), plan.attends(), strict=True)
        planned = [Visit(time=time, members=list(ids[row])) for time, row in rows if row.any()]
        return [*self._table.records, *planned]

    def _judge(self, plan: Plan) -> Trial:
        """Every trial uses the same random numbers, as far as two plans can."""
        self._trials += 1
        report_progress(f"Trying plan {self._trials}")
        question = Question(self._bare.like(visits=self._visits(plan)), "trial", EVEN_TIMES)
        with listening(None):
            run = self._trial(question)
            if not self._suits(run):
                self._guide = None
                run = self._trial(question)
        self.evaluations += question.target.evaluations
        found = run.estimates()
        # A collapse is put down to the first of its members that an inspection could have saved.
        counts = np.bincount(self._owners, minlength=self._bare.members)
        by_member = np.zeros(len(counts))
        for members, (probability, _) in found.sequences.items():
            by_member[[i for i in self._bare.lost_in(members) if counts[i]][:1]] += probability
        starts = by_member[self._owners] / counts[self._owners]
        times, curve = [0, *question.times], [0, *found.collapse[:, 0]]
        return Trial(plan, run.diagnostics.pf, starts, lambda at: np.interp(at, times, curve))

    def _trial(self, question: Question) -> ConditionalRun:
        run = ConditionalRun(question, _TRIAL_COV, self._resources, self._guide)
        self._guide = run.guide
        most = min(max(_TRIAL_WORK / (run.guide.work + 1), _LEAST_TRIAL), _MOST_TRIAL)
        run.extend_to(_LEAST_TRIAL)
        is_near = _FAR < run.diagnostics.pf / self.search.target_pf < 1 / _FAR
        return run.extend_to(int(most)) if is_near else run

    def _suits(self, run: ConditionalRun) -> bool:
        """Whether the guide was fitted at a like pf, or the plan is far from the target anyway."""
        fitted = math.exp(run.guide.log_level - run.guide.log_evidence)
        pf = max(run.diagnostics.pf, _FAR * self.search.target_pf)
        return pf > self.search.target_pf / _FAR or _FAR < pf / (fitted or pf) < 1 / _FAR

    def _check(self, plan: Plan, cov: float) -> Checked:
        self._checks += 1
        seed = (self._bare.seed + self._checks * 0x9E3779B97F4A7C15) % 2**63
        target = self._bare.like(seed=seed, visits=self._visits(plan))
        risk = Risk(target, cov, self._resources).run()
        self.evaluations += target.evaluations
        target.evaluations = 0
        return Checked(plan, risk)

    def uniform(self) -> Checked:
        """The least uniform plan that passes on fresh samples, or else the largest."""
        search, visits = self.search, self.search.least_uniform()
        while True:
            plan = search.uniform_plan(visits)
            # With many visits, an error in pf moves their number little, and samples are dear.
            checked = self._check(plan, self._cov * (2 if plan.is_large else 1))
            if (pf := checked.risk.result.pf) <= search.target_pf or visits == search.most_visits:
                return checked
            needed = search.visits_for(visits, pf / search.aim)
            if self._out_of_reach(checked) > search.target_pf:
                needed = search.most_visits
            visits = min(max(needed, visits + 1), search.most_visits)

    def _out_of_reach(self, checked: Checked) -> float:
        """The probability of the sequences of which no member can be inspected."""
        listed = {self._bare.ids[i] for i in self._owners}
        sequences = checked.risk.result.sequences
        return sum(s.probability for s in sequences if listed.isdisjoint(s.members))

    def cheaper_than(self, uniform: Checked) -> Checked | None:
        """A plan that passes on fresh samples, if any is found."""
        search, visits = self.search, len(uniform.plan.times)
        # Better times may do it where the uniform plan just fails.
        if not visits or uniform.risk.result.pf > 3 * search.target_pf:
            return None
        plan: Plan | None = search.improve(visits)
        for _ in range(_MOST_CHECKED):
            if plan is None or search.cost(plan) >= search.cost(uniform.plan):
                break
            checked = self._check(plan, self._cov)
            if checked.risk.result.pf <= search.target_pf:
                return checked
            plan = search.safer(plan, checked.risk.result.pf)
        return None

    def assessment(self, checked: Checked) -> Assessment:
        visits = self._visits(checked.plan)
        return Assessment(self._bare, visits, self._cov, self._resources, checked.risk)

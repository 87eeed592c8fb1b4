"""Finds a plan by turns: a search on the forecast, and a sampled trial that corrects the forecast.

The plan that seems best is then checked on fresh samples, until it is clear whether it keeps the
targets.
"""

import math
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from crackfall.decisions.inspection.calendar import Calendar
from crackfall.decisions.inspection.forecast import Forecast, trust_in
from crackfall.decisions.inspection.inspected_risk import InspectedRisk
from crackfall.decisions.inspection.options import Options, Plan, Rule
from crackfall.decisions.inspection.plan_search import PlanSearch
from crackfall.decisions.inspection.table import last_known_standing
from crackfall.decisions.inspection.targets import Targets
from crackfall.decisions.inspection.trials import ROUGH_COV, SHARPNESS, Effort, Trial, Trials
from crackfall.model.inspections import Prices
from crackfall.probability.index import Z95
from crackfall.reliability.problems.collapse_problem import CollapseProblem
from crackfall.reliability.resources import Resources
from crackfall.runtime.progress import report_progress

_MOST_ROUNDS = 8
_MOST_CHECKS = 4
_FIRST_AIM = 0.85
# The forecast may be this much too gloomy. Where trials can tell, they get the plans that it
# puts so far over the targets.
_HOPE = 1.15
_LEAST_CAUTION = 1.1  # On the aim, after a plan has failed.
_MOST_UNIFORM_COV = 0.1
_FEW_UNIFORM, _SPARE_EXCESS = 6, 0.6
_UNIFORM_SHARE = 0.35  # Of the search's work, for the uniform plan.
_RULE_GAIN = 3  # The factor on the risk that coming back sooner is hoped to make up for.
_COST_ERRORS_AS_RISK = 4  # The forecast is this many times surer of a cost than of a risk.


@dataclass(frozen=True, eq=False)
class Checked:
    plan: Plan
    risk: InspectedRisk
    """On samples that the search did not use."""


class Planner:
    def __init__(
        self,
        bare: CollapseProblem,
        prices: Prices,
        targets: Targets,
        max_visits: int,
        cov: float,
        resources: Resources,
    ) -> None:
        self.options, self.targets, self.evaluations = Options(bare, prices), targets, 0
        self.checked: Checked | None = None
        self.has_tried_rules = False
        self._bare, self._table, self._cov, self._resources = bare, prices.table, cov, resources
        self._effort, self._sampler = Effort.at(cov), Trials(prices, targets, cov, resources)
        self._trials: dict[object, Trial] = {}
        self._failed: set[object] = set()
        self._forecast: Forecast | None = None
        self._aim, self._checks = _FIRST_AIM, 0

        self.uniform = nothing = self._try(self.options.uniform(np.empty(0)))
        start = last_known_standing(bare, self._table)
        self._most_visits = 0
        if (
            self.options.items
            and start < bare.horizon
            and (self._has_losses or not nothing.is_sure)
        ):
            self._calendar = Calendar.of(bare, start, targets, self._safe_span(nothing, start))
            slots = len(self._calendar.slots) if self._calendar.is_whole else max_visits
            self._most_visits = min(max_visits, slots)
        if self._most_visits:
            recorded = bare.like(visits=self._table.records)
            self._forecast = Forecast(recorded, self.options, self._calendar)
            self._forecast.learn(nothing)

    @property
    def _has_losses(self) -> bool:
        return bool(self._table.failure_cost)

    def _safe_span(self, nothing: Trial, start: float) -> float:
        """For how long the risk without inspections stays within its share of the target."""
        spans = nothing.curve_times - start
        is_over = (spans > 0) & (nothing.curve > self.targets.pf * spans / spans[-1])
        return float(spans[is_over][0] if is_over.any() else spans[-1])

    def run(self, follow_up: bool | None) -> None:
        """With `follow_up` None, a rule is added where it pays, but no target depends on it."""
        caution = 1.0
        for attempt in range(_MOST_CHECKS if self._forecast else 0):
            self._search(caution)
            if not attempt:
                self._find_uniform()
            if (best := self._best(None)) is None:
                break
            estimate, upper = self._check(best.plan)
            if upper <= 1:
                if len(best.plan.times) and (self._has_losses if follow_up is None else follow_up):
                    self._add_follow_up(best, may_rely=bool(follow_up) or not self.targets)
                return
            self._failed.add(best.plan.key())
            caution /= _LEAST_CAUTION * max(estimate, 1)
        plan = self.uniform.plan
        if self._forecast and (plan.key() in self._failed or not self.uniform.is_sure):
            is_on_calendar = self._most_visits <= len(self._calendar.slots)
            plan = self._uniform_plan(self._most_visits)
            plan = self.options.uniform(self._searcher(1).safest()) if is_on_calendar else plan
        self._check(plan, is_last=True)

    def _searcher(self, aim: float) -> PlanSearch:
        assert self._forecast is not None
        return PlanSearch(self._forecast, self.options, self.targets.times(aim), self._most_visits)

    def _uniform_plan(self, visits: int) -> Plan:
        at_once = self._searcher(1).starts_at_once(min(visits, len(self._calendar.slots)))
        return self.options.uniform(self._calendar.even_times(visits, at_once))

    def _find_uniform(self) -> None:
        """The fewest visits that surely meet the targets, or with none the cheapest number."""
        none = self._most_visits + 1
        too_few, enough = (-1, 0) if self.uniform.is_sure and self.targets else (0, none)
        budget = self._sampler.work + self._effort.search * _UNIFORM_SHARE
        while too_few < self._most_visits and (enough == none or self._sampler.work < budget):
            latest = next(reversed(self._trials.values()))
            search = self._searcher(math.exp(-(Z95 + 1) * min(latest.cov, _MOST_UNIFORM_COV)))
            if not self.targets:
                self.uniform = self._try(self._uniform_plan(search.cheapest_uniform()))
                return
            if (visits := search.least_uniform()) >= len(self._calendar.slots) and too_few:
                visits = min(2 * too_few, self._most_visits)
            # Among few visits, the forecast's word is not enough to rule out one fewer.
            is_few = enough < min(none, _FEW_UNIFORM) and self.uniform.excess < _SPARE_EXCESS
            if (visits := max(min(visits, enough - is_few), too_few + 1)) >= enough:
                return
            trial = self._try(self._uniform_plan(visits))
            is_enough = trial.is_sure or (trial.excess <= 1 and self._sampler.work > budget)
            if is_enough or enough == none:
                self.uniform = trial
            too_few, enough = (too_few, visits) if is_enough else (visits, enough)

    def _best(self, rule: Rule | None) -> Trial | None:
        """The cheapest with this rule, of those that a check could well show to keep the targets.

        A rough trial is weighed against the forecast, which has all the trials behind it.
        """
        search, costs = self._searcher(1), {}
        for key, trial in self._trials.items():
            if trial.plan.rule != rule or key in self._failed:
                continue
            draft = search.of_plan(trial.plan)
            trust = 1 if rule or not trial.excess else trust_in(trial.cov)
            excess = trial.excess**trust * draft.excess ** (1 - trust)
            if trial.is_sure or excess * trial.margin <= 1:
                trust = (
                    1
                    if rule
                    else trust_in(_COST_ERRORS_AS_RISK * trial.cost_error / (trial.cost or 1))
                )
                costs[trial] = trust * trial.cost + (1 - trust) * draft.cost
        return min(costs, key=costs.__getitem__, default=None)

    def _search(self, caution: float) -> None:
        assert self._forecast is not None
        budget, hope = self._sampler.work + self._effort.search * (1 if caution == 1 else 0.5), 1.0
        near = best.plan if (best := self._best(None)) else None
        for count in range(_MOST_ROUNDS):
            best = self._best(None)
            if best and count and self._sampler.work > budget:
                return
            report_progress(f"Searching for plan {len(self._trials)}")
            search = self._searcher(self._aim * caution * hope)
            if draft := search.cheapest(near):
                near = self._forecast.plan_of(draft.steps, draft.methods)
                if best is None or draft.cost < search.of_plan(best.plan).cost * (1 - 1e-3):
                    if near.key() not in self._trials:
                        trial = self._try(near)
                        self._aim = (
                            math.exp(-trial.sharpest_cov - min(trial.cov, ROUGH_COV) / 2)
                            / trial.margin
                        )
                        continue
                    if hope <= 1 and self.targets:  # It was tried, and found wanting.
                        hope /= _LEAST_CAUTION
                        continue
            latest = next(reversed(self._trials.values()))
            if hope != 1 or not self.targets or latest.cov > ROUGH_COV:
                return
            hope = _HOPE

    def _add_follow_up(self, plain: Trial, *, may_rely: bool) -> None:
        """If the plan `may_rely` on a rule, that can take the place of some of its inspections."""
        assert self._forecast is not None
        self.has_tried_rules = True
        plans = [replace(plain.plan, rule=rule) for rule in get_args(Rule)]
        if may_rely:
            plans.append(self.options.sample_of(plain.plan, self._forecast.items))
            fewer = 2 * len(plain.plan.times) // 3
            search = PlanSearch(self._forecast, self.options, self.targets.times(_RULE_GAIN), fewer)
            if fewer and (draft := search.cheapest()):
                plans.append(replace(self._forecast.plan_of(*draft[:2]), rule="sooner"))
        for plan in plans:
            self._try(plan)
        ruled = filter(None, map(self._best, get_args(Rule)))
        best, without = min(ruled, key=lambda trial: trial.cost, default=plain), self.checked
        is_cheaper = plain.cost - best.cost > Z95 * math.hypot(plain.cost_error, best.cost_error)
        if is_cheaper and self._check(best.plan)[1] > 1:
            self.checked = without

    def _problem(self, plan: Plan, seed: int | None = None) -> CollapseProblem:
        planned = []
        if self._forecast is not None:
            planned = self.options.visits(plan, self._forecast.items, self._calendar.step)
        return self._bare.like(seed=seed, visits=[*self._table.records, *planned])

    def _try(self, plan: Plan) -> Trial:
        if plan.key() not in self._trials:
            report_progress(f"Trying plan {len(self._trials) + 1}")
            problem = self._problem(plan)
            trial = self._trials[plan.key()] = self._sampler.of(plan, problem)
            self.evaluations += problem.evaluations
            if self._forecast is not None:
                self._forecast.learn(trial)
        return self._trials[plan.key()]

    def latest(self) -> Checked:
        """The last plan to be checked. After an early interruption, the last to be tried."""
        plan = next(reversed(self._trials.values())).plan
        return self.checked or self._to_check(plan)

    def _to_check(self, plan: Plan) -> Checked:
        self._checks += 1
        problem = self._problem(plan, (self._bare.seed + self._checks * 0x9E3779B97F4A7C15) % 2**63)
        if self.checked is not None:
            self.evaluations += self.checked.risk.problem.evaluations
        risk = InspectedRisk(problem, self._cov, self.targets.annual_pf, self._resources)
        self.checked = Checked(plan, risk)
        return self.checked

    def _check(self, plan: Plan, *, is_last: bool = False) -> tuple[float, float]:
        """Returns its `Targets.excesses`. All but the last end once the plan has failed."""
        risk = self._to_check(plan).risk
        risk.risk.is_enough = None if is_last else self.targets.are_missed_in
        risk.run()
        work = 0.0
        while work < (work := risk.work) <= self._effort.check / 2 and risk.risk.result.pf:
            estimate, upper = self.targets.excesses(risk)
            # An estimate that is only just over a target may yet come under it.
            is_open = upper > 1 and estimate**2 <= upper
            is_rough = self._has_losses and (risk.risk.result.cov or 0) > self._cov / SHARPNESS
            if not (is_open or (is_rough and upper <= 1 and work < self._effort.trial)):
                break
            risk.sharpen(math.sqrt(2))
        return self.targets.excesses(risk)

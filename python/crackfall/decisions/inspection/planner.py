"""Finds a plan by turns: a search on the forecast, and a sampled trial that corrects the forecast.

The plan that seems best is then verified on fresh samples, until it is clear whether it keeps the
targets. If it does not, the search starts again and aims lower.
"""

import math
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from crackfall.decisions.inspection.calendar import Calendar
from crackfall.decisions.inspection.forecast import Forecast, weight_of_trial
from crackfall.decisions.inspection.inspected_risk import InspectedRisk
from crackfall.decisions.inspection.intact_storm_risk import intact_storm_risk
from crackfall.decisions.inspection.options import Options, Plan, Rule
from crackfall.decisions.inspection.plan_search import Candidate, PlanSearch
from crackfall.decisions.inspection.table import last_known_standing
from crackfall.decisions.inspection.targets import Targets
from crackfall.decisions.inspection.trials import IMPRECISE_COV, REFINEMENT, Effort, Trial, Trials
from crackfall.model.inspections import Prices
from crackfall.probability.index import Z95
from crackfall.reliability.problems.collapse_problem import CollapseProblem
from crackfall.reliability.resources import Resources
from crackfall.runtime.progress import report_progress

# The search. It aims at the targets times a factor.
_MOST_ROUNDS = 8  # Of search and trial. By then the forecast has little left to learn.
_FIRST_AIM = 0.85  # Until a trial shows how much room its sampling error needs.
# The forecast may overestimate a risk by this factor. Where trials are precise enough to tell, they
# also get the plan that it puts so far over the targets.
_FORECAST_EXCESS = 1.15
_AIM_REDUCTION = 1.1  # The least after a plan has failed, so that the search gives another.
_LEAST_SAVING = 1e-3  # Of the cost. A plan that saves less is not worth a trial.
_RETRY_SHARE = 0.5  # Of the search's work, after a failed verification: it starts near the answer.
_COST_ERRORS_AS_RISK = 4  # The forecast is this many times surer of a cost than of a risk.

# The uniform plan.
_UNIFORM_SHARE = 0.35  # Of the search's work. It is only for comparison.
_MOST_UNIFORM_COV = 0.1  # Leaving room for a larger error would add visits that are not needed.
# With fewer visits than this, and under this share of the target, one visit fewer gets a trial.
_FEW_UNIFORM, _AMPLE_RATIO = 6, 0.6

# Coming back sooner after a finding is tried with this share of the visits, at which the risk may
# be this many times the target without the rule.
_RULE_VISITS, _RULE_GAIN = 2 / 3, 3

_MOST_VERIFICATIONS = 4  # Each is a chance for an infeasible plan to pass, so they stay few.
_SEED_STEP = 0x9E3779B97F4A7C15  # 2^64 over the golden ratio keeps their seeds from any user's.


@dataclass(frozen=True, eq=False)
class Verification:
    """A plan, and its risk on samples that the search did not use."""

    plan: Plan
    risk: InspectedRisk


class Planner:
    """The steps of `plan_inspections`. `latest` gives the plan, also after an interruption."""

    def __init__(
        self,
        uninspected: CollapseProblem,
        prices: Prices,
        targets: Targets,
        max_visits: int,
        cov: float,
        resources: Resources,
    ) -> None:
        self.options, self.targets, self.evaluations = Options(uninspected, prices), targets, 0
        self.has_tried_rules = False
        self.is_limited_by_max_visits = False
        """Whether a larger `max_visits` would allow more visits."""
        self._uninspected, self._table = uninspected, prices.table
        self._cov, self._resources = cov, resources
        self._effort, self._sampler = Effort.at(cov), Trials(prices, targets, cov, resources)
        self._trials: dict[object, Trial] = {}
        self._failed: set[object] = set()
        """The keys of the plans that did not pass their verification."""
        self._verification: Verification | None = None
        self._forecast: Forecast | None = None
        """None if there is nothing to plan."""
        self._aim, self._verifications, self._most_visits = _FIRST_AIM, 0, 0

        self.uniform = no_visits = self._try(self.options.uniform(np.empty(0)))
        """The plan for comparison: every item, at equal intervals."""
        self.start = last_known_standing(uninspected, self._table)
        """Of the plan's period."""
        self.storm_risk = least = intact_storm_risk(uninspected, self._table, self.start)
        self.is_hopeless = least.pf > targets.pf or least.annual_pf > targets.annual_pf
        """Whether storms on the intact structure miss a target by themselves."""
        can_help = self.options.items and self.start < uninspected.horizon and not self.is_hopeless
        if can_help and (self._has_failure_cost or not no_visits.is_surely_feasible):
            self._prepare_search(no_visits, max_visits)

    def _prepare_search(self, no_visits: Trial, max_visits: int) -> None:
        interval = self._safe_span(no_visits)
        self._calendar = Calendar.of(self._uninspected, self.start, self.targets, interval)
        slots = len(self._calendar.slots) if self._calendar.is_whole else math.inf
        self._most_visits = int(min(max_visits, slots))
        self.is_limited_by_max_visits = max_visits < slots
        if self._most_visits:
            recorded = self._uninspected.like(visits=self._table.records)
            self._forecast = Forecast(recorded, self.options, self._calendar)
            self._forecast.learn(no_visits)

    @property
    def _has_failure_cost(self) -> bool:
        return bool(self._table.failure_cost)

    @property
    def _last_trial(self) -> Trial:
        return next(reversed(self._trials.values()))

    def _safe_span(self, no_visits: Trial) -> float:
        """For how long the risk without inspections stays within its share of the target."""
        spans = no_visits.curve_times - self.start
        is_over = (spans > 0) & (no_visits.curve > self.targets.pf * spans / spans[-1])
        return float(spans[is_over][0] if is_over.any() else spans[-1])

    def run(self, follow_up: bool | None) -> None:
        """With `follow_up` None, a rule is added where it pays, but no target depends on it."""
        reduction = 1.0
        for attempt in range(_MOST_VERIFICATIONS if self._forecast else 0):
            self._search(reduction)
            if not attempt:
                self._find_uniform()
            if (best := self._best(None)) is None:
                break
            estimate, upper = self._verify(best.plan)
            if upper <= 1:
                wants_rule = self._has_failure_cost if follow_up is None else follow_up
                if wants_rule and len(best.plan.times):
                    self._add_follow_up(best, may_rely=bool(follow_up) or not self.targets)
                return
            self._failed.add(best.plan.key())
            reduction /= _AIM_REDUCTION * max(estimate, 1)
        self._verify(self._last_resort(), is_last=True)

    def _last_resort(self) -> Plan:
        """The uniform plan if it may yet pass, or else the most visits to all items."""
        plan = self.uniform.plan
        may_pass = self.uniform.is_surely_feasible and plan.key() not in self._failed
        if may_pass or not self._forecast:
            return plan
        if self._most_visits > len(self._calendar.slots):
            return self._uniform_plan(self._most_visits)
        return self.options.uniform(self._searcher().safest())

    def _searcher(self, aim: float = 1) -> PlanSearch:
        assert self._forecast is not None
        return PlanSearch(self._forecast, self.options, self.targets.scaled(aim), self._most_visits)

    def _search(self, reduction: float) -> None:
        """Tries each plan that the forecast finds cheaper than the best so far, until there is no
        new one. `reduction` is a factor on the aim, for the verifications that have failed."""
        assert self._forecast is not None
        share = 1 if reduction == 1 else _RETRY_SHARE
        work_limit = self._sampler.work + self._effort.search * share
        adjustment = 1.0
        near = best.plan if (best := self._best(None)) else None
        for count in range(_MOST_ROUNDS):
            best = self._best(None)
            if best and count and self._sampler.work > work_limit:
                return
            report_progress(f"Searching for plan {len(self._trials)}")
            search = self._searcher(self._aim * reduction * adjustment)
            if found := search.cheapest(near):
                near = self._forecast.plan_of(found.steps, found.methods)
            cheaper = near if found and _is_cheaper(found, best, search) else None
            if cheaper and cheaper.key() not in self._trials:
                self._aim = self._try(cheaper).next_aim
            elif cheaper and self.targets and adjustment <= 1:  # Its trial missed the targets.
                adjustment /= _AIM_REDUCTION
            elif self.targets and adjustment == 1 and self._last_trial.cov <= IMPRECISE_COV:
                adjustment = _FORECAST_EXCESS
            else:
                return

    def _best(self, rule: Rule | None) -> Trial | None:
        """The cheapest with this rule, of those that could well pass a verification."""
        search, costs = self._searcher(), {}
        for key, trial in self._trials.items():
            if trial.plan.rule == rule and key not in self._failed:
                ratio, cost = _pooled(trial, search.of_plan(trial.plan))
                if trial.is_surely_feasible or ratio * trial.safety_factor <= 1:
                    costs[trial] = cost
        return min(costs, key=costs.__getitem__, default=None)

    def _uniform_plan(self, visits: int) -> Plan:
        at_once = self._searcher().starts_at_once(min(visits, len(self._calendar.slots)))
        return self.options.uniform(self._calendar.even_times(visits, at_once))

    def _find_uniform(self) -> None:
        """The fewest visits that surely meet the targets, or with no target the cheapest number."""
        if not self.targets:
            self.uniform = self._try(self._uniform_plan(self._searcher().cheapest_uniform()))
        elif not self.uniform.is_surely_feasible:
            self._bracket_uniform()

    def _bracket_uniform(self) -> None:
        """Trials close in on the number of visits, between too few and enough.

        The forecast finds no plan where it cannot tell what inspections achieve, as on members that
        crack only after an uninspected one has broken. This plan is then the answer, and is found
        by bisection.
        """
        too_few, enough = 0, math.inf
        is_the_answer = self._best(None) is None
        work_limit = self._sampler.work + self._effort.search * _UNIFORM_SHARE
        while too_few < self._most_visits:
            if enough < math.inf and is_the_answer:
                visits = max(round(math.sqrt(too_few * enough)), too_few + 1)
            elif enough < math.inf and self._sampler.work >= work_limit:
                return
            else:
                visits = self._next_uniform_count(too_few, enough)
            if visits >= enough:
                return
            trial = self._try(self._uniform_plan(visits))
            is_out_of_work = self._sampler.work > work_limit and not is_the_answer
            if trial.is_surely_feasible or (trial.risk_ratio <= 1 and is_out_of_work):
                self.uniform, enough = trial, visits
            elif enough == math.inf:  # None is enough yet, and this is the safest.
                self.uniform, too_few = trial, visits
            else:
                too_few = visits

    def _next_uniform_count(self, too_few: int, enough: float) -> int:
        """The forecast's, with room for a trial's interval and one standard error more."""
        aim = math.exp(-(Z95 + 1) * min(self._last_trial.cov, _MOST_UNIFORM_COV))
        visits = self._searcher(aim).least_uniform()
        if too_few and visits >= len(self._calendar.slots):  # The forecast can take no more.
            visits = min(2 * too_few, self._most_visits)
        if enough < _FEW_UNIFORM and self.uniform.risk_ratio < _AMPLE_RATIO:
            visits = min(visits, int(enough) - 1)
        return max(visits, too_few + 1)

    def _add_follow_up(self, plain: Trial, *, may_rely: bool) -> None:
        """If the plan `may_rely` on a rule, that can take the place of some of its inspections."""
        assert self._forecast is not None
        self.has_tried_rules = True
        plans = [replace(plain.plan, rule=rule) for rule in get_args(Rule)]
        if may_rely:
            plans.append(self.options.sample_of(plain.plan, self._forecast.items))
            fewer = int(_RULE_VISITS * len(plain.plan.times))
            looser = self.targets.scaled(_RULE_GAIN)
            search = PlanSearch(self._forecast, self.options, looser, fewer)
            if fewer and (found := search.cheapest()):
                plan = self._forecast.plan_of(found.steps, found.methods)
                plans.append(replace(plan, rule="sooner"))
        for plan in plans:
            self._try(plan)
        with_rules = filter(None, map(self._best, get_args(Rule)))
        best = min(with_rules, key=lambda trial: trial.cost, default=plain)
        is_cheaper = plain.cost - best.cost > Z95 * math.hypot(plain.cost_error, best.cost_error)
        without_rule = self._verification
        if is_cheaper and self._verify(best.plan)[1] > 1:
            self._verification = without_rule

    def _problem(self, plan: Plan, seed: int | None = None) -> CollapseProblem:
        planned = []
        if self._forecast is not None:
            planned = self.options.visits(plan, self._forecast.items, self._calendar.step)
        return self._uninspected.like(seed=seed, visits=[*self._table.records, *planned])

    def _try(self, plan: Plan) -> Trial:
        """Samples a plan, unless that has been done, and corrects the forecast by it."""
        if plan.key() not in self._trials:
            report_progress(f"Trying plan {len(self._trials) + 1}")
            problem = self._problem(plan)
            trial = self._trials[plan.key()] = self._sampler.of(plan, problem)
            self.evaluations += problem.evaluations
            if self._forecast is not None:
                self._forecast.learn(trial)
        return self._trials[plan.key()]

    def latest(self) -> Verification:
        """Of the last plan to be verified. After an early interruption, of the last to be tried."""
        return self._verification or self._new_verification(self._last_trial.plan)

    def _new_verification(self, plan: Plan) -> Verification:
        self._verifications += 1
        seed = (self._uninspected.seed + self._verifications * _SEED_STEP) % 2**63
        problem = self._problem(plan, seed)
        if self._verification is not None:
            self.evaluations += self._verification.risk.problem.evaluations
        risk = InspectedRisk(problem, self._cov, self.targets.annual_pf, self._resources)
        self._verification = Verification(plan, risk)
        return self._verification

    def _verify(self, plan: Plan, *, is_last: bool = False) -> tuple[float, float]:
        """Returns its `Targets.risk_ratios`. All but the last end once the plan has failed."""
        inspected = self._new_verification(plan).risk
        inspected.risk.is_enough = None if is_last else self.targets.are_missed_in
        inspected.run()
        work = 0.0
        # Each turn doubles the samples, for as long as that adds any and stays within the limit.
        while work < (work := inspected.work) <= self._effort.verification / 2:
            if not self._needs_more_samples(inspected):
                break
            inspected.refine(math.sqrt(2))
        return self.targets.risk_ratios(inspected)

    def _needs_more_samples(self, inspected: InspectedRisk) -> bool:
        """To tell whether it keeps the targets or, where that is cheap, for its expected cost."""
        if not (result := inspected.risk.result).pf:
            return False
        estimate, upper = self.targets.risk_ratios(inspected)
        if upper > 1:  # An estimate that is only just over a target may yet come under it.
            return estimate**2 <= upper
        is_imprecise = (result.cov or 0) > self._cov / REFINEMENT
        return self._has_failure_cost and is_imprecise and inspected.work < self._effort.trial


def _is_cheaper(found: Candidate, best: Trial | None, search: PlanSearch) -> bool:
    """By the forecast, for both."""
    return best is None or found.cost < search.of_plan(best.plan).cost * (1 - _LEAST_SAVING)


def _pooled(trial: Trial, forecast: Candidate) -> tuple[float, float]:
    """A plan's risk ratio and cost, from its trial and from the forecast, which has all the trials
    behind it. The forecast knows nothing of follow-up rules."""
    if trial.plan.rule:
        return trial.risk_ratio, trial.cost
    weight = weight_of_trial(trial.cov) if trial.risk_ratio else 1
    ratio = trial.risk_ratio**weight * forecast.risk_ratio ** (1 - weight)
    weight = weight_of_trial(_COST_ERRORS_AS_RISK * trial.cost_error / (trial.cost or 1))
    return ratio, weight * trial.cost + (1 - weight) * forecast.cost

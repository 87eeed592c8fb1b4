"""The search for a cheap inspection plan.

A plan is a list of times, and for each member a period: it is inspected at about every so-manyth
visit. Two facts steer the search, so that it needs only some twenty trials. The risk of an interval
grows steeply with its length, so times move until the intervals' risks are even. And the risk of
the collapses that a member starts depends mostly on its own period, so periods move until a last
inspection buys as much safety on one member as on another.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from crackfall.runtime.arrays import Bools, Floats, Ints

_STEEPNESS = 4  # Risk grows about as this power of the time between inspections.
_ROUNDS = 5
AIM = 0.88  # Of the target, which leaves room for the error of the trials.


@dataclass(frozen=True, eq=False)
class Plan:
    times: Floats
    periods: Ints
    """By candidate member. One above the number of visits means never."""

    def attends(self) -> Bools:
        """(visits, members). A member's inspections are spread evenly over the visits."""
        visits = len(self.times)
        gaps = -(-(visits + 1) // self.periods)
        passed = np.arange(visits + 1)[:, None] * gaps // (visits + 1)
        return np.diff(passed, axis=0) > 0


@dataclass(frozen=True, eq=False)
class Trial:
    plan: Plan
    pf: float
    starts: Floats
    """By candidate member: the probability that it starts a collapse."""
    curve: Callable[[Floats], Floats]
    """pf by given times."""


@dataclass
class PlanSearch:
    judge: Callable[[Plan], Trial]
    start: float
    horizon: float
    target_pf: float
    visit_cost: float
    member_costs: Floats
    lives: Floats
    """The candidates' median lives."""
    most_visits: int

    def __post_init__(self) -> None:
        self.trials: list[Trial] = []
        self._uniform: dict[int, Trial] = {}

    def cost(self, plan: Plan) -> float:
        attends = plan.attends()
        return float(
            self.visit_cost * attends.any(axis=1).sum() + (attends @ self.member_costs).sum()
        )

    def uniform_plan(self, visits: int) -> Plan:
        times = np.linspace(self.start, self.horizon, visits + 2)[1:-1]
        return Plan(times, np.ones(len(self.lives), np.int64))

    def _try_uniform(self, visits: int) -> Trial:
        if visits not in self._uniform:
            self._uniform[visits] = self.judge(self.uniform_plan(visits))
        return self._uniform[visits]

    def least_uniform(self) -> int:
        """About the fewest equally spaced visits to all members that meet the target."""
        too_few, enough, visits = -1, self.most_visits + 1, 0
        while enough - too_few > 1:
            pf = self._try_uniform(visits).pf
            too_few, enough = (too_few, visits) if pf <= self.target_pf else (visits, enough)
            # Near 1, pf no longer tells how much too long the intervals are.
            excess = max(-math.log1p(-min(pf, 0.9999)), 1e-300) / self.target_pf
            growth = min(max(excess ** (1 / (_STEEPNESS + 1)), 0.5), 4)
            visits = min(max(round((visits + 1) * growth) - 1, too_few + 1), enough - 1)
        return min(enough, self.most_visits)

    def improve(self, visits: int) -> list[Trial]:
        """Plans that seem to meet the target, cheapest first, from the least uniform `visits`."""
        trial = self._try_uniform(visits)
        first_guess = np.clip(self.lives / self.lives.min() / 2, 1, visits + 1).astype(np.int64)
        trial = self._settle(replace(trial.plan, periods=first_guess), _ROUNDS)
        # Fewer visits save their own cost; more let more members go longer between inspections.
        for step in (-1, max(1, visits // 8)):
            best = trial
            while 1 <= (count := len(best.plan.times) + step) <= self.most_visits:
                known = len(self.trials)
                latest = self._settle(self._resized(best.plan, count), 3)
                if not (ranked := self._ranked()) or ranked[0] not in self.trials[known:]:
                    break
                best = latest
        return self._ranked()

    def _ranked(self) -> list[Trial]:
        feasible = [t for t in self.trials if t.pf <= (1 + AIM) / 2 * self.target_pf]
        return sorted(feasible, key=lambda trial: self.cost(trial.plan))

    def _settle(self, plan: Plan, rounds: int) -> Trial:
        for _ in range(rounds):
            self.trials.append(trial := self.judge(plan))
            if trial.pf > 3 * self.target_pf and (plan.periods == 1).all():
                break
            plan = Plan(self._even_times(trial), self._balanced_periods(trial))
        return trial

    def _resized(self, plan: Plan, visits: int) -> Plan:
        edges = np.array([self.start, *plan.times, self.horizon])
        times = np.interp(np.linspace(0, 1, visits + 2), np.linspace(0, 1, len(edges)), edges)
        periods = np.rint(plan.periods * (visits + 1) / (len(plan.times) + 1)).astype(np.int64)
        return Plan(times[1:-1], np.clip(periods, 1, visits + 1))

    def _even_times(self, trial: Trial) -> Floats:
        edges = np.array([self.start, *trial.plan.times, self.horizon])
        risks = np.diff(trial.curve(edges))
        if not trial.pf > 0:
            return trial.plan.times
        if len(risks) > 6:  # Then one interval's risk is mostly noise, so follow only the trend.
            risks = np.convolve(
                np.pad(risks, 2, "symmetric"), np.array([1, 2, 3, 2, 1]) / 9, "valid"
            )
        relative = np.clip(risks / risks.mean(), 0.2, 5)
        lengths = np.diff(edges) * relative ** (-0.5 / (_STEEPNESS + 1))
        return np.asarray(
            self.start + (lengths.cumsum() / lengths.sum())[:-1] * (self.horizon - self.start)
        )

    def _balanced_periods(self, trial: Trial) -> Ints:
        visits, now = len(trial.plan.times), trial.plan.periods
        options = np.arange(1, visits + 2)[:, None]
        # A member that started no collapse is only below the trial's resolution.
        risks = np.maximum(trial.starts, min(trial.pf, self.target_pf) / 100 / len(now))
        predicted = risks * (options / now) ** _STEEPNESS
        costs = (-(-(visits + 1) // options) - 1) * self.member_costs
        costs = np.where(options <= 2 * now, costs, math.inf)
        room = AIM * self.target_pf - max(trial.pf - trial.starts.sum(), 0)

        def choice(price: float) -> Ints:
            return np.asarray((costs + price * predicted).argmin(axis=0))

        low, high = -30.0, 30.0  # ln of the price of risk, in costs per target.
        unit = (self.member_costs.mean() or 1) / self.target_pf
        for _ in range(40):
            middle = (low + high) / 2
            total = predicted[choice(unit * math.exp(middle)), np.arange(len(now))].sum()
            low, high = (low, middle) if total <= room else (middle, high)
        return choice(unit * math.exp(high)) + 1

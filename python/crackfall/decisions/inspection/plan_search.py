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
_ROUNDS = 6
_MANY_VISITS = 8  # From here, their number can be treated as continuous.
_LARGE = 400  # Inspections of single members.


@dataclass(frozen=True, eq=False)
class Plan:
    times: Floats
    periods: Ints
    """By candidate member. One above the number of visits means never."""

    @property
    def is_large(self) -> bool:
        return bool(self.attends().sum() > _LARGE)

    def attends(self) -> Bools:
        """(visits, members). A member's inspections are spread evenly over the visits."""
        visits = len(self.times)
        gaps = -(-(visits + 1) // self.periods)
        passed = np.arange(visits + 1)[:, None] * gaps // (visits + 1)
        return np.diff(passed, axis=0) > 0

    def resized(self, visits: int, start: float, end: float) -> "Plan":
        """With times of the same shape, and the same periods, but never stays never."""
        edges = np.array([start, *self.times, end])
        times = np.interp(np.linspace(0, 1, visits + 2), np.linspace(0, 1, len(edges)), edges)
        periods = np.where(self.periods > len(self.times), visits + 1, self.periods)
        return Plan(times[1:-1], np.minimum(periods, visits + 1))


@dataclass(frozen=True, eq=False)
class Trial:
    plan: Plan
    pf: float
    starts: Floats
    """By candidate member: the probability of the collapses in which it is the first candidate."""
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
        """Where that is dear, members that live far longer than the weakest are mostly left out of
        it. They start next to no collapse, and the check on fresh samples has them all."""
        if visits not in self._uniform:
            plan = self.uniform_plan(visits)
            if plan.is_large:
                plan = replace(plan, periods=self._periods_by_life(visits))
            self._uniform[visits] = self.judge(plan)
        return self._uniform[visits]

    def _periods_by_life(self, visits: int) -> Ints:
        return np.asarray(np.clip(0.7 * self.lives / self.lives.min(), 1, visits + 1), np.int64)

    def least_uniform(self) -> int:
        """About the fewest equally spaced visits to all members that meet the target."""
        too_few, enough, visits = -1, self.most_visits + 1, 0
        while enough - too_few > 1:
            pf = self._try_uniform(visits).pf
            too_few, enough = (too_few, visits) if pf <= self.target_pf else (visits, enough)
            if (
                visits >= 3 * _MANY_VISITS and 0.5 < pf / self.aim < 2
            ):  # As near as trials can tell.
                return min(self.visits_for(visits, pf / self.aim), self.most_visits)
            # Near 1, pf itself hides how much too long the intervals are.
            excess = max(-math.log1p(-min(pf, 0.9999)), 1e-300) / self.target_pf
            visits = min(max(self.visits_for(visits, excess), too_few + 1), enough - 1)
        return min(enough, self.most_visits)

    def improve(self, visits: int) -> Plan:
        """The cheapest plan that seems to meet the target, from the least uniform `visits`."""
        plan = replace(self.uniform_plan(visits), periods=self._periods_by_life(visits))
        trials = self._settle(plan, _ROUNDS if visits < _MANY_VISITS else _ROUNDS // 2 + 1)
        # With few visits, one less saves much, and one more lets many members go longer.
        for step in (-1, 1) if visits < _MANY_VISITS else ():
            latest = trials[_ROUNDS - 1].plan
            while 1 <= (count := len(latest.times) + step) <= self.most_visits:
                more = self._settle(latest.resized(count, self.start, self.horizon), 3)
                trials += more
                if self._cheapest(trials) not in more:
                    break
                latest = more[-1].plan
        best = self._cheapest(trials) or min(trials, key=lambda trial: trial.pf)
        return best.plan

    def safer(self, plan: Plan, pf: float) -> Plan | None:
        """A plan that should meet the target where this one gave `pf`, if there is any."""
        visits = len(plan.times)
        if visits < _MANY_VISITS and (tighter := self._cheapest(self._settle(plan, 2, pf)[1:])):
            return tighter.plan
        count = min(max(self.visits_for(visits, pf / self.aim), visits + 1), self.most_visits)
        return None if count == visits else plan.resized(count, self.start, self.horizon)

    @property
    def aim(self) -> float:
        """Below the target, to leave room for the error of the trials."""
        return 0.85 * self.target_pf

    @staticmethod
    def visits_for(visits: int, excess: float) -> int:
        return round((visits + 1) * min(max(excess ** (1 / (_STEEPNESS + 1)), 0.5), 4)) - 1

    def _cheapest(self, trials: list[Trial]) -> Trial | None:
        feasible = [trial for trial in trials if trial.pf <= (self.aim + self.target_pf) / 2]
        return min(feasible, key=lambda trial: (self.cost(trial.plan), trial.pf), default=None)

    def _settle(self, plan: Plan, rounds: int, known_pf: float | None = None) -> list[Trial]:
        """`known_pf` is a better figure for `plan` than a trial gives."""
        trials: list[Trial] = []
        correction = 1.0
        for _ in range(rounds):
            trial = self.judge(plan)
            if known_pf is not None and not trials:
                correction = known_pf / trial.pf if trial.pf else 1.0
            trial = replace(trial, pf=correction * trial.pf, starts=correction * trial.starts)
            trials.append(trial)
            periods, pf = self._balanced_periods(trial)
            plan = Plan(self._even_times(trial), periods)
            if (visits := len(plan.times)) >= _MANY_VISITS:
                count = min(self.visits_for(visits, max(pf, 0) / self.aim), self.most_visits)
                plan = plan.resized(count, self.start, self.horizon)
        return trials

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

    def _balanced_periods(self, trial: Trial) -> tuple[Ints, float]:
        """And the pf that they should give."""
        visits, now = len(trial.plan.times), trial.plan.periods
        options = np.arange(1, visits + 2)[:, None]
        gaps = -(-(visits + 1) // options)
        # A trial cannot see small risks. Below its resolution, lives say what they should be.
        strain, worst = now / self.lives, trial.starts.argmax()
        expected = trial.starts[worst] * (strain / strain[worst]) ** _STEEPNESS
        resolution = min(trial.pf, self.target_pf) / (20 * math.sqrt(len(now)))
        risks = np.maximum(trial.starts, np.clip(expected, resolution / 100, resolution))
        predicted = risks * (options / now) ** _STEEPNESS
        costs = np.where(options <= 1.5 * now + 0.5, (gaps - 1) * self.member_costs, math.inf)
        others = trial.pf - float(risks.sum())

        def at_price(price: float) -> tuple[Ints, float]:
            chosen = (costs + price * predicted).argmin(axis=0)
            return chosen + 1, others + float(predicted[chosen, np.arange(len(now))].sum())

        # What safety costs by way of more visits. With many, no member should pay more or less.
        price = (self.cost(trial.plan) or 1) / (_STEEPNESS * max(trial.pf, self.aim))
        if visits >= _MANY_VISITS:
            return at_price(price)
        low, high = price / 1e4, price * 30
        for _ in range(20):
            middle = math.sqrt(low * high)
            low, high = (low, middle) if at_price(middle)[1] <= self.aim else (middle, high)
        return at_price(high)

"""What a plan can choose: the members, the methods, the times and a follow-up rule."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from crackfall import _core
from crackfall.model.inspection_checks import every_method
from crackfall.model.inspections import Prices, core_pod, method_of, visited_members
from crackfall.model.schema.decisions import FollowUp, Planned, Visit
from crackfall.reliability.problems.collapse_problem import CollapseProblem
from crackfall.runtime.arrays import Floats, Ints

Rule = Literal["sooner", "wider"]
"""After a finding: come back halfway to the next visit, or inspect more members at once."""

_WIDENING = 2  # The further items that a finding calls for at once, for each in the visit.
_SIZES = np.geomspace(1e-6, 1e3, 200)  # In any unit of crack size: where PODs are compared.


@dataclass(frozen=True, eq=False)
class Plan:
    """The times of the visits, and what each does to each item."""

    times: Floats
    methods: Ints
    """(items, visits). They are numbered from 1, and 0 leaves the item out."""
    rule: Rule | None = None

    def key(self) -> tuple[object, ...]:
        return self.times.tobytes(), self.methods.tobytes(), self.rule


class Options:
    """The items and the methods that a plan can choose from, with their costs.

    An item is a member or a hot spot that can crack, and that some method can reach.
    """

    def __init__(self, problem: CollapseProblem, prices: Prices) -> None:
        spec, table = problem.model._spec, prices.table
        named, details = problem.model._named_hot_spots, problem.model._built.details
        self.prices, self._horizon = prices, problem.horizon

        def pod(visit: Visit) -> _core.Pod:
            return core_pod(method_of(table, visit).pod, spec.units)

        ways = sorted(every_method(table), key=lambda way: -pod(way).misses(_SIZES).sum())
        self.methods = [way.method for way in ways]
        """Their names, the least sensitive first. None is the table's own `pod`."""
        self.pods = [pod(way) for way in ways]
        reaches = [visited_members(spec, way) for way in ways]
        listed = sorted({name for reach in reaches for name in reach}, key=lambda n: (named[n], n))
        self.items = [name for name in listed if any(details[i] for i in named[name])]
        self.hot_spots = [named[name] for name in self.items]
        self.members = np.array([problem.members_of(own)[0] for own in self.hot_spots], np.int64)
        self.costs = np.zeros((len(self.items), len(ways) + 1))
        """(items, methods from 0). Infinite where the method cannot reach."""
        for number, (way, reach) in enumerate(zip(ways, map(set, reaches), strict=True), 1):
            method = method_of(table, way)
            self.costs[:, number] = [
                prices.member(name, method) if name in reach else math.inf for name in self.items
            ]
        self.best_methods = np.where(np.isfinite(self.costs), np.arange(len(ways) + 1), 0).max(
            axis=1
        )

    def uniform(self, times: Floats) -> Plan:
        """Every item at each time, by the most sensitive method that reaches it."""
        return Plan(times, np.repeat(self.best_methods[:, None], len(times), axis=1))

    def sample_of(self, plan: Plan, ranked: Ints) -> Plan:
        """Each visit keeps the items that matter most, and leaves the others to a finding."""
        methods = np.zeros_like(plan.methods)
        for kept, column in zip(methods.T, plan.methods.T, strict=True):
            own = ranked[column[ranked] > 0]
            sample = own[: math.ceil(len(own) / (1 + _WIDENING))]
            kept[sample] = column[sample]
        return Plan(plan.times, methods, "wider")

    def cost(self, plan: Plan) -> float:
        """Of its visits, not discounted."""
        members = np.take_along_axis(self.costs, plan.methods, axis=1).sum()
        return float(members + self.prices.visit * plan.methods.any(axis=0).sum())

    def visits(self, plan: Plan, ranked: Ints, step: float) -> list[Planned]:
        """One for each time and method. `ranked` are the items, those that matter most first, and
        a follow-up comes a whole number of `step`s later."""
        visits = []
        ends = [*plan.times[1:], self._horizon]
        for time, end, column in zip(plan.times.tolist(), ends, plan.methods.T, strict=False):
            own = [
                self._visit(time, np.flatnonzero(column == m), m) for m in np.unique(column) if m
            ]
            if own and plan.rule:
                after = step * math.ceil((end - time) / (2 * step)) * (plan.rule == "sooner")
                own[-1] = self._followed_up(own[-1], column, ranked, after, end)
            visits += own
        return visits

    def _visit(self, time: float, items: Ints, method: int) -> Planned:
        members = [self.items[i] for i in items]
        return Planned(time=time, members=members, method=self.methods[method - 1])

    def _followed_up(
        self, visit: Planned, column: Ints, ranked: Ints, after: float, end: float
    ) -> Planned:
        """At once, it takes further items by the most sensitive method. Later, the same."""
        method = int(column.max() if after else self.best_methods.max())
        chosen = np.flatnonzero(column == method)
        if not after:
            others = ranked[(column[ranked] < method) & np.isfinite(self.costs[ranked, method])]
            chosen = np.sort(others[: _WIDENING * np.count_nonzero(column)])
        # A follow-up that names no method takes the visit's.
        name = self.methods[method - 1]
        if not len(chosen) or visit.time + after >= end or (name is None and visit.method):
            return visit
        cost = float(self.costs[chosen, method].sum() + self.prices.visit * (after > 0))
        members = [self.items[i] for i in chosen]
        rule = FollowUp(after=after, members=members, method=name, cost=cost)
        return visit.model_copy(update={"follow_up": rule})

"""The search for the cheapest plan, by a forecast of its risk.

For each number of visits, a local search moves the times and changes what is done to each item. It
first puts a price on risk, and raises or lowers that until the target is just met. It then tries
each saving that breaks the target, and looks for what mends that for less.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from crackfall.decisions.inspection.forecast import Forecast, peak_of
from crackfall.decisions.inspection.options import Options, Plan
from crackfall.decisions.inspection.targets import Targets
from crackfall.runtime.arrays import Floats, Ints

_FEW_VISITS = 10  # With more, an item is inspected at regular intervals, and times move together.
_LADDER = 1.2  # From one number of visits or inspections to the next that is tried.
_PATIENCE = 2  # So many numbers of visits in a row that gain nothing end the search.
_CHEAP_VISITS = 0.4  # As a share of the whole cost.
_PRICE_ROUNDS = 5
_STEEPNESS = 4  # Risk grows about as this power of the time between inspections.
_MOST_SWEEPS = 4
_SAVINGS_TRIED = 4


class Draft(NamedTuple):
    steps: Ints
    methods: Ints
    """(the forecast's items, visits)."""
    cost: float
    """Expected, at its present value."""
    excess: float
    """Its risk over the target that it keeps worst."""
    strain: float
    """The same, but smooth: every year has a part in it."""


Merit = Callable[[Draft], float]


def _rung(count: int, direction: int) -> int:
    return count + direction * max(round(count * (_LADDER**direction - 1) * direction), 1)


def _spread(count: int, visits: int) -> Ints:
    """So many of the visits, at even intervals."""
    return np.rint(np.arange(1, count + 1) * (visits + 1) / (count + 1)).astype(np.int64) - 1


def _priced(price: float) -> Merit:
    return lambda draft: draft.cost + price * draft.strain


class PlanSearch:
    def __init__(
        self, forecast: Forecast, options: Options, targets: Targets, most_visits: int
    ) -> None:
        self._forecast, self._options, self._targets = forecast, options, targets
        self._calendar = forecast.calendar
        self._most_visits = min(most_visits, len(self._calendar.slots))
        prices, edges = options.prices, self._calendar.edges
        self._costs = options.costs[forecast.items]
        self._rows = np.arange(len(forecast.items))[:, None]
        self._discounts = prices.discount(edges[:-1])
        self._repair_costs = (prices.table.repair_cost or 0) * self._discounts
        self._losses = (prices.table.failure_cost or 0) * prices.discount(
            (edges[1:] + edges[:-1]) / 2
        )
        self._has_losses = bool(self._losses.any())
        self._best: Draft | None = None

    def draft(self, steps: Ints, methods: Ints) -> Draft:
        hazards, repairs = self._forecast(steps, methods)
        visits = self._costs[self._rows, methods].sum(axis=0)
        visits += self._options.prices.visit * methods.any(axis=0)
        cost = visits @ self._discounts[steps] + repairs @ self._repair_costs
        if self._has_losses:
            cost += self._losses @ (np.exp(hazards - np.cumsum(hazards)) * -np.expm1(-hazards))
        excess = strain = 0.0
        if self._targets.pf < 1:
            excess = strain = hazards.sum() / -math.log1p(-self._targets.pf)
        if self._targets.annual_pf < 1:
            scale = self._forecast.peak_factor / -math.log1p(-self._targets.annual_pf)
            excess, strain = max(excess, scale * hazards.max()), strain + scale * peak_of(hazards)
        found = Draft(steps, methods, float(cost), float(excess), float(strain))
        best = self._best
        if excess <= 1 and (best is None or (found.cost, strain) < (best.cost, best.strain)):
            self._best = found
        return found

    def of_plan(self, plan: Plan) -> Draft:
        return self.draft(*self._forecast.rows_of(plan))

    def _even(self, visits: int, at_once: bool) -> Draft:
        best = self._options.best_methods[self._forecast.items]
        steps = self._calendar.even_steps(visits, at_once)
        return self.draft(steps, np.repeat(best[:, None], visits, axis=1))

    def starts_at_once(self, visits: int) -> bool:
        """Whether so many even visits had better begin at the start, for what has gone unseen."""
        if not visits or self._calendar.slots.start:
            return False
        later, at_once = self._even(visits, False), self._even(visits, True)
        return (at_once.excess, at_once.cost) < (later.excess, later.cost)

    def _uniform(self, visits: int) -> Draft:
        return self._even(visits, self.starts_at_once(visits))

    def safest(self) -> Floats:
        """The times of the most visits to all items."""
        draft = self._retime(self._uniform(self._most_visits), lambda own: own.excess + own.strain)
        return self._calendar.edges[draft.steps]

    def least_uniform(self) -> int:
        """The fewest even visits to all items that meet the targets, or else the most."""
        too_few, enough = -1, 0
        while enough < self._most_visits and self._uniform(enough).excess > 1:
            too_few, enough = enough, min(2 * enough + 1, self._most_visits)
        while enough - too_few > 1:
            middle = (too_few + enough) // 2
            too_few, enough = (
                (middle, enough) if self._uniform(middle).excess > 1 else (too_few, middle)
            )
        return enough

    def cheapest_uniform(self) -> int:
        counts = [0]
        while counts[-1] < self._most_visits:
            counts.append(min(_rung(counts[-1], 1), self._most_visits))
        return min(counts, key=lambda visits: self._uniform(visits).cost)

    def cheapest(self, near: Plan | None = None) -> Draft | None:
        """That meets the targets, if any does. `near` is the answer to a like search."""
        self._best = None
        self._uniform(0)
        if near is None or not len(near.times):
            first, patience = max(self.least_uniform(), 1), _PATIENCE
            centre = self._afresh(first)
        else:
            first, patience = len(near.times), 1
            centre = self._improve(self.of_plan(near))
        directions = [1, -1]
        if first > _FEW_VISITS:  # Then the first number is about right, unless visits are cheap.
            visits_cost = self._options.prices.visit * self._discounts[centre.steps].sum()
            is_settled = self._best and (near or visits_cost > _CHEAP_VISITS * centre.cost)
            is_slack = first == self._most_visits or centre.excess < 1 / _LADDER**_STEEPNESS
            patience, directions = 1, [1] * (not is_settled) + [-1] * (self._has_losses or is_slack)
        for direction in directions:
            self._try_counts(centre, direction, patience)
        return self._best

    def _afresh(self, visits: int) -> Draft:
        """From the most sensitive methods, and from the cheapest: no small step leads between."""
        uniform = self._uniform(visits)
        found = [self._improve(uniform)]
        cheap = np.repeat(self._costs[:, 1:].argmin(axis=1)[:, None] + 1, visits, axis=1)
        if (cheap != uniform.methods).any():
            found.append(self._improve(self.draft(uniform.steps, cheap)))
        return min(found, key=lambda own: (max(own.excess, 1), own.cost))

    def _try_counts(self, draft: Draft, direction: int, patience: int) -> None:
        """Ever more visits, or ever fewer, until so many numbers in a row gain nothing."""
        visits, idle = len(draft.steps), 0
        while idle < patience:
            count, before = min(_rung(visits, direction), self._most_visits), self._best
            if count in (0, visits) or (before and not self._is_cheaper(count, before)):
                return
            visits = count
            is_few = visits <= _FEW_VISITS
            draft = self._afresh(visits) if is_few else self._improve(self._resized(draft, visits))
            if self._best is None:
                idle += direction < 0
            else:
                idle = 0 if before is None or self._best.cost < before.cost else idle + 1

    def _resized(self, draft: Draft, visits: int) -> Draft:
        """Each item keeps about its number of inspections, unless it is in every visit."""
        methods = np.zeros((len(self._rows), visits), np.int64)
        for row, before in zip(methods, draft.methods, strict=True):
            for method in np.unique(before[before > 0]):
                count = int(np.count_nonzero(before >= method))
                row[_spread(visits if count == len(before) else min(count, visits), visits)] = (
                    method
                )
        return self.draft(self._calendar.even_steps(visits, bool(draft.steps[0] == 0)), methods)

    def _is_cheaper(self, visits: int, best: Draft) -> bool:
        """Whether so many visits by themselves could be."""
        return bool(self._options.prices.visit * self._discounts[-visits:].sum() < best.cost)

    def _improve(self, draft: Draft) -> Draft:
        """With this number of visits. What meets the targets goes into `_best` too."""
        others, self._best = self._best, draft if draft.excess <= 1 else None
        if self._has_losses or not self._targets:
            draft = self._descend(draft, _priced(0))
        if self._targets and (draft.excess > 1 or not self._has_losses):
            draft = self._price_risk(draft)
            if self._best is not None:
                self._save(self._best)
        found = self._best or draft
        self._best = min(filter(None, (others, self._best)), key=_priced(0), default=None)
        return found

    def _price_risk(self, draft: Draft) -> Draft:
        is_few = len(draft.steps) <= _FEW_VISITS
        cost = draft.cost if is_few else 2 * self._options.prices.visit * len(draft.steps)
        price, too_low, too_high = (
            (min(cost, draft.cost) or draft.cost or 1) / _STEEPNESS,
            0.0,
            math.inf,
        )
        for turn in range(_PRICE_ROUNDS):
            draft = self._descend(draft, _priced(price), with_times=is_few or turn == 1)
            too_low, too_high = (price, too_high) if draft.excess > 1 else (too_low, price)
            if not is_few and 1 / _LADDER < draft.excess <= 1:
                break
            if too_low and too_high < math.inf:
                price = math.sqrt(too_low * too_high)
            else:
                price *= min(max(draft.excess, 0.3), 3) ** 2 * (2 if too_low else 0.5)
        return draft

    def _save(self, draft: Draft) -> None:
        def kept(own: Draft) -> float:
            return own.cost * (1 + 1e-6 * own.strain) if own.excess <= 1 else math.inf

        while True:
            is_few = len(draft.steps) <= _FEW_VISITS
            draft = self._descend(draft, kept, with_times=is_few)
            if not is_few:
                return
            budget = draft.cost * (1 - 1e-9)
            changes = (own for item in range(len(self._rows)) for own in self._changes(draft, item))
            savings = sorted((own for own in changes if own.cost < budget), key=lambda d: d.strain)

            def within(own: Draft, budget: float = budget) -> float:
                return own.strain + own.excess if own.cost < budget else math.inf

            for saving in savings[:_SAVINGS_TRIED]:
                self._descend(saving, within)
                if self._best is not None and self._best.cost < budget:
                    break
            if self._best is None or not self._best.cost < budget:
                return
            draft = self._best

    def _descend(self, draft: Draft, merit: Merit, *, with_times: bool = True) -> Draft:
        for _ in range(_MOST_SWEEPS if len(draft.steps) <= _FEW_VISITS else 1):
            before = merit(draft)
            draft = self._retime(draft, merit) if with_times else draft
            for item in reversed(range(len(self._rows))):
                while merit(changed := min(self._changes(draft, item), key=merit)) < merit(draft):
                    draft = changed
            if not merit(draft) < before * (1 - 1e-4):
                break
        return draft

    def _retime(self, draft: Draft, merit: Merit) -> Draft:
        """Moves each visit, alone or with those around it, by ever smaller shifts."""
        visits, slots = len(draft.steps), self._calendar.slots
        if not visits:
            return draft
        places = np.arange(visits)
        centres = places if visits <= _FEW_VISITS else np.linspace(0, visits - 1, 3)
        widths = {1, (visits + 1) // 2, 2 * visits} if visits <= _FEW_VISITS else {visits // 2}
        tents = [(1 - np.abs(places - c) / w).clip(0) for w in sorted(widths) for c in centres]
        shift = max(len(slots) // (4 * visits), 1 if visits <= _FEW_VISITS else 2)
        while shift:
            for move in (
                sign * np.rint(shift * tent).astype(np.int64) for tent in tents for sign in (1, -1)
            ):
                while True:
                    steps = draft.steps + move
                    if (
                        steps[0] < slots.start
                        or steps[-1] >= slots.stop
                        or (np.diff(steps) <= 0).any()
                    ):
                        break
                    if not merit(moved := self.draft(steps, draft.methods)) < merit(draft):
                        break
                    draft = moved
            shift //= 2
        return draft

    def _changes(self, draft: Draft, item: int) -> Iterator[Draft]:
        """The plans that differ in what is done to one item. The first is the plan itself."""
        yield draft
        seen = {draft.methods[item].tobytes()}
        for row in self._rows_near(
            draft.methods[item], np.flatnonzero(self._costs[item] < math.inf)
        ):
            if (key := row.tobytes()) not in seen:
                seen.add(key)
                methods = draft.methods.copy()
                methods[item] = row
                yield self.draft(draft.steps, methods)

    @staticmethod
    def _rows_near(row: Ints, methods: Ints) -> Iterator[Ints]:
        """`methods` are those that reach the item, from 0."""
        visits, made = len(row), np.flatnonzero(row)
        is_few = visits <= _FEW_VISITS
        yield np.zeros_like(row)
        for method in methods[1:]:
            count = int(np.count_nonzero(row >= method))
            counts = {count // 2, _rung(count, -1), count, _rung(count, 1)}
            for wanted in counts | ({visits} if is_few else set()):
                for rest in methods[methods < method] if 0 < wanted <= visits else ():
                    regular = np.full_like(row, rest)
                    regular[_spread(wanted, visits)] = method
                    yield regular
        for place in range(visits) if is_few else made[:1]:
            for method in methods:
                yield np.where(np.arange(visits) == place, method, row)
        for place in range(visits - 1) if is_few else ():
            yield np.concatenate([row[:place], row[place : place + 2][::-1], row[place + 2 :]])

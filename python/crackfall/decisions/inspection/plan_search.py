"""The search for the cheapest plan, by a forecast of its risk.

For each number of visits, a local search moves the times and changes what is done to each item. It
first puts a price on risk, and raises or lowers that until the target is just met. It then tries
each saving that breaks the target, and looks for what mends that for less.
"""

import math
from collections.abc import Callable, Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from crackfall.decisions.inspection.forecast import Forecast, peak_of
from crackfall.decisions.inspection.options import Options, Plan
from crackfall.decisions.inspection.targets import Targets
from crackfall.runtime.arrays import Floats, Ints

_FEW_VISITS = 10  # With more, an item is inspected at regular intervals, and times move together.
_COUNT_RATIO = 1.2  # From one number of visits or inspections to the next that is tried.
_PATIENCE = 2  # So many numbers of visits in a row that gain nothing end the search.
_CHEAP_VISITS = 0.4  # Of the whole cost. Where the visits themselves cost less, more may pay.
_STEEPNESS = 4  # Risk grows about as this power of the time between inspections.

# The price of risk, which is a Lagrange multiplier.
_PRICE_ROUNDS = 5  # Enough to bracket it, and to bisect a few times.
_PRICE_RATIOS = 0.3, 3  # The risk ratio is clipped to these, so that the price does not leap.

# The local search.
_MOST_SWEEPS = 4  # Over all times and items. Later ones gain next to nothing.
_LEAST_GAIN = 1e-4  # Of the merit, for one more sweep.
_SAVINGS_TRIED = 4  # Those that add the least risk. Each takes a local search of its own.
_TIE_BREAK = 1e-6  # Of two plans at one cost, it prefers the safer.
_ROUNDING = 1e-9  # A plan that is cheaper by less is not cheaper.
_SHIFTS_AN_INTERVAL = 4  # A visit first moves by this part of the time between two.
_BLOCKS = 3  # Many visits move in so many blocks: the early, the middle and the late.


class Candidate(NamedTuple):
    """A plan in the forecast's terms, with its cost and risk by the forecast."""

    steps: Ints
    """Of the calendar, one for each visit."""
    methods: Ints
    """(the forecast's items, visits)."""
    cost: float
    """Expected, at its present value."""
    risk_ratio: float
    """The largest ratio of a probability to its target."""
    smooth_ratio: float
    """The same, but smooth: every year has a part in it."""


Merit = Callable[[Candidate], float]
"""What a local search makes least."""


def _next_count(count: int, direction: int) -> int:
    """The next number to try, up or down."""
    return count + direction * max(round(count * (_COUNT_RATIO**direction - 1) * direction), 1)


def _spread(count: int, visits: int) -> Ints:
    """So many of the visits, at even intervals."""
    return np.rint(np.arange(1, count + 1) * (visits + 1) / (count + 1)).astype(np.int64) - 1


def _priced(price: float) -> Merit:
    return lambda candidate: candidate.cost + price * candidate.smooth_ratio


class PlanSearch:
    """It samples nothing: every risk and cost in it is the forecast's."""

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
        self._failure_costs = (prices.table.failure_cost or 0) * prices.discount(
            (edges[1:] + edges[:-1]) / 2
        )
        self._has_failure_cost = bool(self._failure_costs.any())
        self._best: Candidate | None = None

    def evaluate(self, steps: Ints, methods: Ints) -> Candidate:
        """Also keeps it, if it is the cheapest so far that meets the targets."""
        hazards, repairs = self._forecast(steps, methods)
        visits = self._costs[self._rows, methods].sum(axis=0)
        visits += self._options.prices.visit * methods.any(axis=0)
        cost = visits @ self._discounts[steps] + repairs @ self._repair_costs
        if self._has_failure_cost:
            cost += self._failure_costs @ (
                np.exp(hazards - np.cumsum(hazards)) * -np.expm1(-hazards)
            )
        risk_ratio = smooth_ratio = 0.0
        if self._targets.pf < 1:
            risk_ratio = smooth_ratio = hazards.sum() / -math.log1p(-self._targets.pf)
        if self._targets.annual_pf < 1:
            scale = self._forecast.peak_factor / -math.log1p(-self._targets.annual_pf)
            risk_ratio, smooth_ratio = (
                max(risk_ratio, scale * hazards.max()),
                smooth_ratio + scale * peak_of(hazards),
            )
        found = Candidate(steps, methods, float(cost), float(risk_ratio), float(smooth_ratio))
        best = self._best
        if risk_ratio <= 1 and (
            best is None or (found.cost, smooth_ratio) < (best.cost, best.smooth_ratio)
        ):
            self._best = found
        return found

    def of_plan(self, plan: Plan) -> Candidate:
        return self.evaluate(*self._forecast.rows_of(plan))

    def _even(self, visits: int, at_once: bool) -> Candidate:
        best = self._options.best_methods[self._forecast.items]
        steps = self._calendar.even_steps(visits, at_once)
        return self.evaluate(steps, np.repeat(best[:, None], visits, axis=1))

    def starts_at_once(self, visits: int) -> bool:
        """Whether so many even visits had better begin at the start, for what has gone unseen."""
        if not visits or self._calendar.slots.start:
            return False
        later, at_once = self._even(visits, False), self._even(visits, True)
        return (at_once.risk_ratio, at_once.cost) < (later.risk_ratio, later.cost)

    def _uniform(self, visits: int) -> Candidate:
        return self._even(visits, self.starts_at_once(visits))

    def safest(self) -> Floats:
        """The times of the most visits to all items."""
        candidate = self._retime(
            self._uniform(self._most_visits), lambda own: own.risk_ratio + own.smooth_ratio
        )
        return self._calendar.edges[candidate.steps]

    def least_uniform(self) -> int:
        """The fewest even visits to all items that meet the targets, or else the most."""
        too_few, enough = -1, 0
        while enough < self._most_visits and self._uniform(enough).risk_ratio > 1:
            too_few, enough = enough, min(2 * enough + 1, self._most_visits)
        while enough - too_few > 1:
            middle = (too_few + enough) // 2
            too_few, enough = (
                (middle, enough) if self._uniform(middle).risk_ratio > 1 else (too_few, middle)
            )
        return enough

    def cheapest_uniform(self) -> int:
        """The number of even visits to all items that has the least expected cost."""
        counts = [0]
        while counts[-1] < self._most_visits:
            counts.append(min(_next_count(counts[-1], 1), self._most_visits))
        return min(counts, key=lambda visits: self._uniform(visits).cost)

    def cheapest(self, near: Plan | None = None) -> Candidate | None:
        """The cheapest plan found that meets the targets. `near` is a like search's answer."""
        self._best = None
        self._uniform(0)
        if near is None or not len(near.times):
            first, patience = max(self.least_uniform(), 1), _PATIENCE
            centre = self._from_uniform(first)
        else:
            first, patience = len(near.times), 1
            centre = self._improve(self.of_plan(near))
        directions = [1, -1]
        if first > _FEW_VISITS:  # Then the first number is about right, unless visits are cheap.
            visits_cost = self._options.prices.visit * self._discounts[centre.steps].sum()
            needs_no_more = self._best and (near or visits_cost > _CHEAP_VISITS * centre.cost)
            is_slack = (
                first == self._most_visits or centre.risk_ratio < 1 / _COUNT_RATIO**_STEEPNESS
            )
            patience, directions = (
                1,
                [1] * (not needs_no_more) + [-1] * (self._has_failure_cost or is_slack),
            )
        for direction in directions:
            self._try_counts(centre, direction, patience)
        return self._best

    def _from_uniform(self, visits: int) -> Candidate:
        """The better of two searches, from the most sensitive methods and from the cheapest, since
        no small step leads from one to the other."""
        uniform = self._uniform(visits)
        found = [self._improve(uniform)]
        cheap = np.repeat(self._costs[:, 1:].argmin(axis=1)[:, None] + 1, visits, axis=1)
        if (cheap != uniform.methods).any():
            found.append(self._improve(self.evaluate(uniform.steps, cheap)))
        return min(found, key=lambda own: (max(own.risk_ratio, 1), own.cost))

    def _try_counts(self, candidate: Candidate, direction: int, patience: int) -> None:
        """Ever more visits, or ever fewer, until so many numbers in a row gain nothing."""
        visits, idle = len(candidate.steps), 0
        while idle < patience:
            count, before = min(_next_count(visits, direction), self._most_visits), self._best
            if count in (0, visits) or (before and not self._can_be_cheaper(count, before)):
                return
            visits = count
            is_few = visits <= _FEW_VISITS
            candidate = (
                self._from_uniform(visits)
                if is_few
                else self._improve(self._resized(candidate, visits))
            )
            if self._best is None:
                idle += direction < 0
            else:
                idle = 0 if before is None or self._best.cost < before.cost else idle + 1

    def _resized(self, candidate: Candidate, visits: int) -> Candidate:
        """Each item keeps about its number of inspections, unless it is in every visit."""
        methods = np.zeros((len(self._rows), visits), np.int64)
        for row, before in zip(methods, candidate.methods, strict=True):
            for method in np.unique(before[before > 0]):
                count = int(np.count_nonzero(before >= method))
                wanted = visits if count == len(before) else min(count, visits)
                row[_spread(wanted, visits)] = method
        return self.evaluate(
            self._calendar.even_steps(visits, bool(candidate.steps[0] == 0)), methods
        )

    def _can_be_cheaper(self, visits: int, best: Candidate) -> bool:
        """Whether so many visits could cost less than `best`, before any member is inspected."""
        return bool(self._options.prices.visit * self._discounts[-visits:].sum() < best.cost)

    def _improve(self, candidate: Candidate) -> Candidate:
        """The best found with this number of visits. It goes into `_best` if it beats that."""
        others, self._best = self._best, candidate if candidate.risk_ratio <= 1 else None
        if self._has_failure_cost or not self._targets:
            candidate = self._local_search(candidate, _priced(0))
        if self._targets and (candidate.risk_ratio > 1 or not self._has_failure_cost):
            candidate = self._price_risk(candidate)
            if self._best is not None:
                self._seek_savings(self._best)
        found = self._best or candidate
        self._best = min(filter(None, (others, self._best)), key=_priced(0), default=None)
        return found

    def _price_risk(self, candidate: Candidate) -> Candidate:
        """Minimises cost + price × risk, and moves the price until the targets are just met."""
        is_few = len(candidate.steps) <= _FEW_VISITS
        cost = candidate.cost if is_few else 2 * self._options.prices.visit * len(candidate.steps)
        price = (min(cost, candidate.cost) or candidate.cost or 1) / _STEEPNESS
        too_low, too_high = 0.0, math.inf
        for turn in range(_PRICE_ROUNDS):
            candidate = self._local_search(
                candidate, _priced(price), with_times=is_few or turn == 1
            )
            too_low, too_high = (price, too_high) if candidate.risk_ratio > 1 else (too_low, price)
            if not is_few and 1 / _COUNT_RATIO < candidate.risk_ratio <= 1:
                break
            if too_low and too_high < math.inf:
                price = math.sqrt(too_low * too_high)
            else:
                ratio = min(max(candidate.risk_ratio, _PRICE_RATIOS[0]), _PRICE_RATIOS[1])
                price *= ratio**2 * (2 if too_low else 0.5)
        return candidate

    def _seek_savings(self, candidate: Candidate) -> None:
        """From a plan that meets the targets, it takes a saving that breaks them, and looks for
        what mends that for less. It goes on for as long as that gives a new `_best`."""

        def cost_if_feasible(own: Candidate) -> float:
            return (
                own.cost * (1 + _TIE_BREAK * own.smooth_ratio) if own.risk_ratio <= 1 else math.inf
            )

        while True:
            is_few = len(candidate.steps) <= _FEW_VISITS
            candidate = self._local_search(candidate, cost_if_feasible, with_times=is_few)
            if not is_few:
                return
            cost_limit = candidate.cost * (1 - _ROUNDING)
            changes = (
                own for item in range(len(self._rows)) for own in self._changes(candidate, item)
            )
            savings = sorted(
                (own for own in changes if own.cost < cost_limit), key=lambda d: d.smooth_ratio
            )

            def risk_if_cheaper(own: Candidate, cost_limit: float = cost_limit) -> float:
                return own.smooth_ratio + own.risk_ratio if own.cost < cost_limit else math.inf

            for saving in savings[:_SAVINGS_TRIED]:
                self._local_search(saving, risk_if_cheaper)
                if self._best is not None and self._best.cost < cost_limit:
                    break
            if self._best is None or not self._best.cost < cost_limit:
                return
            candidate = self._best

    def _local_search(
        self, candidate: Candidate, merit: Merit, *, with_times: bool = True
    ) -> Candidate:
        """Improves the times, and then each item in turn, until a sweep gains nothing."""
        for _ in range(_MOST_SWEEPS if len(candidate.steps) <= _FEW_VISITS else 1):
            before = merit(candidate)
            candidate = self._retime(candidate, merit) if with_times else candidate
            for item in reversed(range(len(self._rows))):
                while merit(changed := min(self._changes(candidate, item), key=merit)) < merit(
                    candidate
                ):
                    candidate = changed
            if not merit(candidate) < before * (1 - _LEAST_GAIN):
                break
        return candidate

    def _retime(self, candidate: Candidate, merit: Merit) -> Candidate:
        """Moves each visit, alone or with those around it, by ever smaller shifts."""
        visits, slots = len(candidate.steps), self._calendar.slots
        if not visits:
            return candidate
        places = np.arange(visits)
        centres = places if visits <= _FEW_VISITS else np.linspace(0, visits - 1, _BLOCKS)
        widths = {1, (visits + 1) // 2, 2 * visits} if visits <= _FEW_VISITS else {visits // 2}
        tents = [(1 - np.abs(places - c) / w).clip(0) for w in sorted(widths) for c in centres]
        shift = max(len(slots) // (_SHIFTS_AN_INTERVAL * visits), 1 if visits <= _FEW_VISITS else 2)
        while shift:
            for tent, sign in product(tents, (1, -1)):
                candidate = self._slide(
                    candidate, sign * np.rint(shift * tent).astype(np.int64), merit
                )
            shift //= 2
        return candidate

    def _slide(self, candidate: Candidate, move: Ints, merit: Merit) -> Candidate:
        """Repeats a move of the visits while it gains, and they stay in order on the calendar."""
        slots = self._calendar.slots
        while True:
            steps = candidate.steps + move
            if steps[0] < slots.start or steps[-1] >= slots.stop or (np.diff(steps) <= 0).any():
                return candidate
            if not merit(moved := self.evaluate(steps, candidate.methods)) < merit(candidate):
                return candidate
            candidate = moved

    def _changes(self, candidate: Candidate, item: int) -> Iterator[Candidate]:
        """The plans that differ in what is done to one item. The first is the plan itself."""
        yield candidate
        seen = {candidate.methods[item].tobytes()}
        for row in self._rows_near(
            candidate.methods[item], np.flatnonzero(self._costs[item] < math.inf)
        ):
            if (key := row.tobytes()) not in seen:
                seen.add(key)
                methods = candidate.methods.copy()
                methods[item] = row
                yield self.evaluate(candidate.steps, methods)

    @staticmethod
    def _rows_near(row: Ints, methods: Ints) -> Iterator[Ints]:
        """Other schedules for one item: none, regular ones, one visit changed, or two swapped.

        `methods` are those that reach the item, from 0.
        """
        visits, made = len(row), np.flatnonzero(row)
        is_few = visits <= _FEW_VISITS
        yield np.zeros_like(row)
        for method in methods[1:]:
            count = int(np.count_nonzero(row >= method))
            counts = {count // 2, _next_count(count, -1), count, _next_count(count, 1)}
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

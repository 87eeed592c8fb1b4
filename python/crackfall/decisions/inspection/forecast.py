"""A surrogate for the risk under any plan: the core's forecast, fitted to the trials so far.

Its failure modes are the first breaks of the sequences that those trials found. The fit gives each
mode one factor, and each step of time another.
"""

from collections import defaultdict
from collections.abc import Mapping
from functools import cache
from heapq import nlargest
from typing import NamedTuple

import numpy as np

from crackfall import _core
from crackfall.decisions.inspection.calendar import Calendar
from crackfall.decisions.inspection.options import Options, Plan
from crackfall.decisions.inspection.trials import Trial
from crackfall.model.inspections import core_pod
from crackfall.reliability.problems.collapse_problem import CollapseProblem
from crackfall.reliability.problems.reliability_problem import Members
from crackfall.runtime.arrays import Floats, Ints

# The search calls the forecast some 1e5 times, so its size is bounded.
_MOST_ITEMS = 100
_MOST_MODES = 30  # Beside one for each member.
_MOST_TRACED = 24  # The loss of any further member counts as fatal, until trials say how often.
_MOST_SEQUENCES = 1000  # Of a trial, likeliest first. The others hold next to none of its pf.
_MOST_LATER_BREAKS = 2  # In a mode. By then a cascade is too quick for a visit to stop it.
_LEAST_MODE_SHARE = 0.01  # Of pf. A mode with less is merged with its member's usual one.
_FORGETTING = 0.4  # A trial's weight against the next one's, whose plan is nearer the answer.
_LEAST_WEIGHT = 1e-6  # So that a trial with certain collapse still counts, if it is the only one.
# A mode that is expected to hold less of a trial's risk keeps its prior factor.
_PRIOR_SHARE = 5e-3
_TIME_PRIOR = 0.05  # The same for a time, as a share of the mean.
_TIME_KERNELS = 8  # The factors for time are smoothed over this part of the period.
_FORECAST_COV = 0.1  # About its error in the risk under a plan that is near those sampled.
_PEAK_POWER = 6  # Of the norm that stands for the worst year where a smooth measure is wanted.


class Mode(NamedTuple):
    """A failure mode: the first breaks by fatigue on the way to collapse."""

    initiating_member: int
    later_breaks: tuple[tuple[int, Members], ...] = ()
    """Each a member, with those that are lost before it."""
    needs_trigger: bool = False
    """Whether it then still stands, until a storm or another cause brings it down."""


def weight_of_trial(cov: float) -> float:
    """The weight of a sampled probability against the forecast's."""
    return 1 / (1 + (cov / _FORECAST_COV) ** 2)


def peak_of(hazards: Floats) -> float:
    """A smooth stand-in for the largest of them."""
    highest = hazards.max()
    return float(highest * np.linalg.norm(hazards / highest, _PEAK_POWER)) if highest > 0 else 0.0


class Forecast:
    """Call it for the risk under a plan, once it has been given a trial to `learn` from."""

    def __init__(self, recorded: CollapseProblem, options: Options, calendar: Calendar) -> None:
        """`recorded` is under the records alone."""
        self._problem, self._options, self.calendar = recorded, options, calendar
        edges = calendar.edges
        pods = [core_pod("broken", recorded.model._spec.units), *options.pods]
        self._core = _core.Forecast(
            recorded.simulator, recorded.schedule, edges, pods, options.prices.core_repair(0)
        )
        self._state = cache(recorded.state)
        self._mode_of, self._usual = cache(self._first_breaks), cache(self._usual_after)
        self._uninspected = recorded.like()
        self._lengths = np.diff(edges)
        self._trials: list[Trial] = []
        lives = self._median_lives(())
        self._lives = np.array([lives[own].min() for own in options.hot_spots])
        self.items: Ints = np.empty(0, np.int64)
        """Those that it covers, by falling share of the risk. Its plans have a row for each."""
        self.peak_factor = 1.0
        """On `peak_of` its hazards, to give that of the latest samples."""

    def _raw(self, steps: Ints, methods: Ints) -> Floats:
        """(modes + 1, steps): the core's hazards by mode, and then the expected repairs."""
        dense = np.zeros((len(self.items), len(self._lengths)), np.uint8)
        dense[:, steps] = methods + (methods > 0)  # The core's first method is its own.
        return self._core.evaluate(dense)

    def __call__(self, steps: Ints, methods: Ints) -> tuple[Floats, Floats]:
        """By step: the probability of collapse if it stands, and the expected repairs."""
        raw = self._raw(steps, methods)
        hazards = (self._factors @ raw[:-1] + self._steady) * self._time_factors
        return hazards, self._repair_factor * raw[-1]

    def _first_breaks(self, sequence: Members) -> Mode | None:
        """The mode that a sequence starts with. None for a storm on the intact structure."""
        members = self._problem.lost_in(sequence)
        if not members:
            return None
        later_breaks: list[tuple[int, Members]] = []
        for count, member in enumerate(members[1:], 1):
            collapsed, overloaded = self._state(members[:count])
            if (
                collapsed
                or overloaded not in (-1, member)
                or len(later_breaks) == _MOST_LATER_BREAKS
            ):
                return Mode(members[0], tuple(later_breaks))
            if overloaded != member:
                later_breaks.append((member, members[:count]))
        return Mode(members[0], tuple(later_breaks), len(members) < len(sequence))

    def _median_lives(self, lost: Members) -> Floats:
        """By hot spot, of new cracks in that state."""
        problem = self._uninspected
        firsts = tuple(problem.model._named_hot_spots[problem.ids[member]][0] for member in lost)
        lives = problem.lives(
            np.zeros((1, problem.dimension)), firsts, len(lost) + 1, at_once=True
        )[0]
        return np.asarray(lives[0, -1, : len(problem.hot_spots)])

    def _usual_after(self, member: int) -> Mode:
        """The mode that follows a member's loss with every variable at its median."""
        lost: Members = (member,)
        while not (state := self._state(lost))[0]:
            if state[1] >= 0:
                lost += (state[1],)
            elif (
                len((mode := self._first_breaks(lost) or Mode(member)).later_breaks)
                == _MOST_LATER_BREAKS
            ):
                return mode
            elif np.isfinite((lives := self._median_lives(lost)).min()):
                lost += self._uninspected.members_of([int(lives.argmin())])
            else:
                return mode._replace(needs_trigger=True)
        return self._first_breaks(lost) or Mode(member)

    def learn(self, trial: Trial) -> None:
        """Chooses its items and modes anew from all the trials with this one, and fits them."""
        self._trials.append(trial)
        seen = [self._by_mode(own) for own in self._trials]
        shares: dict[Mode | None, float] = defaultdict(float)
        for by_mode, weight in zip(seen, self._weights(), strict=True):
            for mode, probability in by_mode.items():
                shares[mode] += weight * probability
        by_member = np.zeros(self._problem.members)
        for mode in filter(None, shares):
            by_member[[mode.initiating_member, *(member for member, _ in mode.later_breaks)]] += (
                shares[mode]
            )
        options = self._options
        self.items = np.lexsort((self._lives, -by_member[options.members]))[:_MOST_ITEMS]

        leading = sorted(filter(None, shares), key=shares.__getitem__, reverse=True)
        initiating = [*dict.fromkeys(mode.initiating_member for mode in leading)][:_MOST_ITEMS]
        initiating = [*dict.fromkeys([*initiating, *options.members[self.items].tolist()])]
        usual = {
            member: self._usual(member) if rank < _MOST_TRACED else Mode(member)
            for rank, member in enumerate(initiating)
        }
        least = _LEAST_MODE_SHARE * sum(shares.values())
        sampled = [mode for mode in leading[:_MOST_MODES] if shares[mode] > least]
        modes = sorted({*sampled, *usual.values()})
        self._core.set([options.hot_spots[i] for i in self.items], modes, self._problem.threads)
        self._fit(modes, usual, seen)

    def _by_mode(self, trial: Trial) -> dict[Mode | None, float]:
        found: dict[Mode | None, float] = defaultdict(float)
        for sequence in nlargest(_MOST_SEQUENCES, trial.sequences, trial.sequences.__getitem__):
            found[self._mode_of(sequence)] += trial.sequences[sequence]
        return found

    def _weights(self) -> Floats:
        """They make each trial's probabilities its shares of pf."""
        pfs = np.array([own.curve[-1] for own in self._trials])
        weights = np.array([weight_of_trial(own.pf_cov) for own in self._trials])
        weights *= _FORGETTING ** np.arange(len(pfs))[::-1]
        weights *= (1 - pfs) ** 2 + _LEAST_WEIGHT  # A likely collapse hides any later one.
        return np.asarray(np.divide(weights, pfs, out=np.zeros(len(pfs)), where=pfs > 0))

    def _fit(
        self, modes: list[Mode], usual: Mapping[int, Mode], seen: list[dict[Mode | None, float]]
    ) -> None:
        """The factors by mode. An initiating member's `usual` mode takes what its others leave, and
        the last row is the risk that no plan changes."""
        rows = {mode: row for row, mode in enumerate(modes)}
        observed = np.zeros((len(seen), len(modes) + 1))
        for trial, by_mode in enumerate(seen):
            for mode, probability in by_mode.items():
                own = mode if mode in rows else mode and usual.get(mode.initiating_member)
                observed[trial, rows[own] if own else -1] += probability

        raws = np.array([self._raw(*self.rows_of(own.plan)) for own in self._trials])
        repairs, raws[:, -1] = raws[:, -1].copy(), self._lengths
        curves = np.array(
            [np.interp(self.calendar.edges, s.curve_times, s.curve) for s in self._trials]
        )
        steps, standing = np.diff(curves), 1 - (curves[:, 1:] + curves[:, :-1]) / 2
        # Until samples say otherwise, a break that is not fatal is so within the period.
        priors = np.array([*(1 / self._lengths.sum() if m.needs_trigger else 1 for m in modes), 0])
        expected, weights = np.einsum("kmt,kt->km", raws, standing), self._weights()
        prior_weights = _PRIOR_SHARE / np.where(priors > 0, priors, np.inf)
        factors = (weights @ observed + prior_weights * priors) / np.maximum(
            weights @ expected + prior_weights, 1e-300
        )

        predicted = np.einsum("m,kmt->kt", factors, raws) * standing
        self._factors, self._steady = factors[:-1], factors[-1] * self._lengths
        self._fit_times(steps, predicted, weights)
        self._fit_repairs(repairs)

    def _fit_times(self, steps: Floats, predicted: Floats, weights: Floats) -> None:
        """From the sampled and the predicted probabilities of collapse, each (trials, steps)."""
        apart = (
            np.subtract.outer(self.calendar.edges[1:], self.calendar.edges[1:])
            / self._lengths.sum()
        )
        kernel = np.exp(-((_TIME_KERNELS * apart) ** 2) / 2)
        found, meant = weights @ steps @ kernel, weights @ predicted @ kernel
        prior = _TIME_PRIOR * meant.mean() + 1e-300
        self._time_factors = (found + prior) / (meant + prior)
        latest = predicted[-1] * self._time_factors
        if latest.any() and steps[-1].any():
            last = self._trials[-1]
            self._time_factors *= (steps[-1].sum() / latest.sum()) ** weight_of_trial(last.pf_cov)
            peaks = peak_of(steps[-1] / steps[-1].sum()) / peak_of(latest / latest.sum())
            self.peak_factor = peaks ** weight_of_trial(last.cov)

    def _fit_repairs(self, repairs: Floats) -> None:
        """One factor, from the core's expected repairs as (trials, steps)."""
        prices = self._options.prices
        priced = (
            (prices.table.repair_cost or 0) * repairs @ prices.discount(self.calendar.edges[:-1])
        )
        costs = np.nan_to_num([own.repair_cost for own in self._trials])
        weights = _FORGETTING ** np.arange(len(costs))[::-1]
        self._repair_factor = float(weights @ costs / total) if (total := weights @ priced) else 1.0

    def rows_of(self, plan: Plan) -> tuple[Ints, Ints]:
        """A plan in the forecast's terms: its steps, and its methods for `items` alone."""
        return self.calendar.steps_of(plan.times), plan.methods[self.items]

    def plan_of(self, steps: Ints, methods: Ints) -> Plan:
        """The reverse, without the visits that inspect nothing."""
        is_made = methods.any(axis=0)
        whole = np.zeros((len(self._options.items), np.count_nonzero(is_made)), np.int64)
        whole[self.items] = methods[:, is_made]
        return Plan(self.calendar.edges[steps[is_made]], whole)

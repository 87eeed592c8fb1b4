"""The core's quick approximation of the risk under any plan, scaled to the plans sampled so far.

Its modes are the openings of the sequences that those samples found. Each mode has one factor, and
each step of time another.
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

_MOST_ITEMS = 100
_MOST_MODES = 30  # Beside one for each member.
_MOST_FOLLOWED = 24  # The loss of any further member counts as fatal, until trials say how often.
_MOST_SEQUENCES = 1000
_MOST_FOLLOWERS = 2
_LEAST_MODE_SHARE = 0.01
_FORGETTING = 0.4  # A trial's weight against the next one's, whose plan is nearer the answer.
# A mode that is expected to hold less of a trial's risk keeps its prior factor.
_PRIOR_SHARE = 5e-3
_TIME_PRIOR = 0.05  # The same for a time, as a share of the mean.
_TIME_KERNELS = 8  # The factors for time are smoothed over this part of the period.
_OWN_ERROR = 0.1  # About, of the risk under a plan that is near those sampled.
_PEAK_POWER = 6  # Of the norm that stands for the worst year where a smooth measure is wanted.


class Mode(NamedTuple):
    starter: int
    followers: tuple[tuple[int, Members], ...] = ()
    """Each with the members that are lost before it."""
    waits: bool = False
    """For a storm, or for whatever else it takes."""


def trust_in(cov: float) -> float:
    """The weight of a sampled probability against the forecast's."""
    return 1 / (1 + (cov / _OWN_ERROR) ** 2)


def peak_of(hazards: Floats) -> float:
    highest = hazards.max()
    return float(highest * np.linalg.norm(hazards / highest, _PEAK_POWER)) if highest > 0 else 0.0


class Forecast:
    def __init__(self, recorded: CollapseProblem, options: Options, calendar: Calendar) -> None:
        """`recorded` is under the records alone."""
        self._problem, self._options, self.calendar = recorded, options, calendar
        edges = calendar.edges
        pods = [core_pod("broken", recorded.model._spec.units), *options.pods]
        self._core = _core.Forecast(
            recorded.simulator, recorded.schedule, edges, pods, options.prices.core_repair(0)
        )
        self._state = cache(recorded.state)
        self._mode_of, self._usual = cache(self._opening), cache(self._usual_after)
        self._bare = recorded.like()
        self._lengths = np.diff(edges)
        self._trials: list[Trial] = []
        lives = self._median_lives(())
        self._lives = np.array([lives[own].min() for own in options.hot_spots])
        self.items: Ints = np.empty(0, np.int64)
        """Those that it covers, the most telling first. Its plans have a row for each."""
        self.peak_factor = 1.0
        """On `peak_of` its hazards, to give that of the latest samples."""

    def _raw(self, steps: Ints, methods: Ints) -> Floats:
        """By mode, and then the expected repairs."""
        dense = np.zeros((len(self.items), len(self._lengths)), np.uint8)
        dense[:, steps] = methods + (methods > 0)  # The core's first method is its own.
        return self._core.evaluate(dense)

    def __call__(self, steps: Ints, methods: Ints) -> tuple[Floats, Floats]:
        """By step: the probability of collapse if it stands, and the expected repairs."""
        raw = self._raw(steps, methods)
        hazards = (self._factors @ raw[:-1] + self._steady) * self._time_factors
        return hazards, self._repair_factor * raw[-1]

    def _opening(self, sequence: Members) -> Mode | None:
        """None for a storm on the intact structure."""
        members = self._problem.lost_in(sequence)
        if not members:
            return None
        followers: list[tuple[int, Members]] = []
        for count, member in enumerate(members[1:], 1):
            collapsed, overloaded = self._state(members[:count])
            if collapsed or overloaded not in (-1, member) or len(followers) == _MOST_FOLLOWERS:
                return Mode(members[0], tuple(followers))
            if overloaded != member:
                followers.append((member, members[:count]))
        return Mode(members[0], tuple(followers), len(members) < len(sequence))

    def _median_lives(self, lost: Members) -> Floats:
        """By hot spot, of new cracks in that state."""
        bare = self._bare
        firsts = tuple(bare.model._named_hot_spots[bare.ids[member]][0] for member in lost)
        lives = bare.lives(np.zeros((1, bare.dimension)), firsts, len(lost) + 1, at_once=True)[0]
        return np.asarray(lives[0, -1, : len(bare.hot_spots)])

    def _usual_after(self, member: int) -> Mode:
        """The mode that follows a member's loss with every variable at its median."""
        lost: Members = (member,)
        while not (state := self._state(lost))[0]:
            if state[1] >= 0:
                lost += (state[1],)
            elif len((mode := self._opening(lost) or Mode(member)).followers) == _MOST_FOLLOWERS:
                return mode
            elif np.isfinite((lives := self._median_lives(lost)).min()):
                lost += self._bare.members_of([int(lives.argmin())])
            else:
                return mode._replace(waits=True)
        return self._opening(lost) or Mode(member)

    def learn(self, trial: Trial) -> None:
        self._trials.append(trial)
        seen = [self._by_mode(own) for own in self._trials]
        shares: dict[Mode | None, float] = defaultdict(float)
        for by_mode, weight in zip(seen, self._weights(), strict=True):
            for mode, probability in by_mode.items():
                shares[mode] += weight * probability
        by_member = np.zeros(self._problem.members)
        for mode in filter(None, shares):
            by_member[[mode.starter, *(member for member, _ in mode.followers)]] += shares[mode]
        options = self._options
        self.items = np.lexsort((self._lives, -by_member[options.members]))[:_MOST_ITEMS]

        leading = sorted(filter(None, shares), key=shares.__getitem__, reverse=True)
        starters = [*dict.fromkeys(mode.starter for mode in leading)][:_MOST_ITEMS]
        starters = [*dict.fromkeys([*starters, *options.members[self.items].tolist()])]
        usual = {
            member: self._usual(member) if rank < _MOST_FOLLOWED else Mode(member)
            for rank, member in enumerate(starters)
        }
        least = _LEAST_MODE_SHARE * sum(shares.values())
        told = [mode for mode in leading[:_MOST_MODES] if shares[mode] > least]
        modes = sorted({*told, *usual.values()})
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
        weights = np.array([trust_in(own.pf_cov) for own in self._trials])
        weights *= _FORGETTING ** np.arange(len(pfs))[::-1]
        weights *= (1 - pfs) ** 2 + 1e-6  # A likely collapse hides those that would come later.
        return np.asarray(np.divide(weights, pfs, out=np.zeros(len(pfs)), where=pfs > 0))

    def _fit(
        self, modes: list[Mode], usual: Mapping[int, Mode], seen: list[dict[Mode | None, float]]
    ) -> None:
        """Each starter's `usual` mode takes what its others leave. The last row is the risk that no
        plan changes."""
        rows = {mode: row for row, mode in enumerate(modes)}
        observed = np.zeros((len(seen), len(modes) + 1))
        for trial, by_mode in enumerate(seen):
            for mode, probability in by_mode.items():
                own = mode if mode in rows else mode and usual.get(mode.starter)
                observed[trial, rows[own] if own else -1] += probability

        raws = np.array([self._raw(*self.rows_of(own.plan)) for own in self._trials])
        repairs, raws[:, -1] = raws[:, -1].copy(), self._lengths
        curves = np.array(
            [np.interp(self.calendar.edges, s.curve_times, s.curve) for s in self._trials]
        )
        steps, standing = np.diff(curves), 1 - (curves[:, 1:] + curves[:, :-1]) / 2
        # Until samples say otherwise, a break that is not fatal is so within the period.
        priors = np.array([*(1 / self._lengths.sum() if m.waits else 1 for m in modes), 0])
        expected, weights = np.einsum("kmt,kt->km", raws, standing), self._weights()
        strengths = _PRIOR_SHARE / np.where(priors > 0, priors, np.inf)
        factors = (weights @ observed + strengths * priors) / np.maximum(
            weights @ expected + strengths, 1e-300
        )

        predicted = np.einsum("m,kmt->kt", factors, raws) * standing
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
            self._time_factors *= (steps[-1].sum() / latest.sum()) ** trust_in(last.pf_cov)
            peaks = peak_of(steps[-1] / steps[-1].sum()) / peak_of(latest / latest.sum())
            self.peak_factor = peaks ** trust_in(last.cov)
        self._factors, self._steady = factors[:-1], factors[-1] * self._lengths
        self._fit_repairs(repairs)

    def _fit_repairs(self, repairs: Floats) -> None:
        prices = self._options.prices
        priced = (
            (prices.table.repair_cost or 0) * repairs @ prices.discount(self.calendar.edges[:-1])
        )
        costs = np.nan_to_num([own.repair_cost for own in self._trials])
        weights = _FORGETTING ** np.arange(len(costs))[::-1]
        self._repair_factor = float(weights @ costs / total) if (total := weights @ priced) else 1.0

    def rows_of(self, plan: Plan) -> tuple[Ints, Ints]:
        """The steps and the methods that this takes."""
        return self.calendar.steps_of(plan.times), plan.methods[self.items]

    def plan_of(self, steps: Ints, methods: Ints) -> Plan:
        is_made = methods.any(axis=0)
        whole = np.zeros((len(self._options.items), np.count_nonzero(is_made)), np.int64)
        whole[self.items] = methods[:, is_made]
        return Plan(self.calendar.edges[steps[is_made]], whole)

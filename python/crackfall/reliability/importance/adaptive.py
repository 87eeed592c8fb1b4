"""Fits the density of importance sampling to a problem, in rounds of one kind.

A round takes failures that the mixture would hardly draw, moves each to a rough design point, gives
each new failure region a component, and refits the mixture on trial samples. The failures come from
a pilot run of subset simulation, which follows the probability, and from directional samples, which
no step or plateau misleads. The rounds end when fresh ones of both show nothing new that matters.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from crackfall.probability.index import beta_of
from crackfall.probability.mixture import Mixture, effective_size
from crackfall.reliability.design_points.directional import (
    UNKNOWN_BETA,
    directional_radii,
    directional_samples,
    rough_design_points,
)
from crackfall.reliability.design_points.gradient_free import on_sphere
from crackfall.reliability.problems.rare_event_problem import UNDEFINED, RareEventProblem
from crackfall.reliability.problems.reliability_problem import Points
from crackfall.reliability.sampling.loop import Draws
from crackfall.reliability.sampling.subset import largest_level
from crackfall.reliability.sampling.subset_run import CHAIN_LENGTH, SubsetRun, run_subset_simulation
from crackfall.runtime.arrays import Bools, Floats
from crackfall.runtime.progress import report_progress

LEAST_SAMPLES = 3000
"""Of the estimate. With fewer, a rare large weight may not have shown itself."""
SEARCH_UNFINISHED = (
    "This pf may be too low: the search was still finding failure regions when it ended. Take it "
    "as a lower bound, and compare it with that of `subset_simulation` or `monte_carlo`."
)

_SAME_DIRECTION = math.cos(math.radians(10))  # One search serves the failures within this angle.
_BEHIND = 1.0  # A component serves the points whose weight is at most e times that of its centre.
_MOST_SCATTER = 2000  # Samples for each effective one. A trial grows with them, up to here.
_MOST_TERMS = 2**23  # Of a trial: its samples times the components.
_OUTLIERS = 2  # The heaviest weights of a trial, which are cut down to the next.
_SAME_POINT = 0.3  # Design points that are closer share a component.
_BASE_COV = 0.06  # Below this c.o.v., the effort grows in inverse proportion.
_MOST_EFFORT = 4  # Reached at a c.o.v. of 0.015.
_UNSEEN_PARTS = 4  # A weight above one in so many parts of the whole sum has hardly been sampled.
_MOST_NAMED = 5  # Discrete variables, in a message.
_BASE_BETA = 3  # Up to here, `Options.directions` are enough.
_MOST_WIDENING = 2  # They stop growing at so many times that β.
_RARER_VALUES = 10  # A discrete value is tried even if it is so many times rarer than negligible.
_SET_VALUE_PARTS = 3  # One in so many directional samples sets a discrete variable.
_EVALUATIONS_A_VARIABLE = 40  # More for the design points, whose gradients cost that much more.
_DESIGN_POINT_SHARE = 0.5  # Of the samples, until a trial has fitted the shares.
_LINE_POINTS = 6  # On the line from a design point to a failure, with both ends.


@dataclass(frozen=True)
class Options:
    """How closely to search. The counts are of evaluations, and grow with `effort`."""

    effort: float = 1.0
    level_size: int = 500
    """On each level of subset simulation."""
    directions: int = 4000
    """In a round, up to β = 3. They grow with β², as the space to be searched does."""
    search_evaluations: int = 1500
    """For design points in the first round. Each further round may spend twice as much."""
    trial: int = 800
    """For one fit of the mixture, at least."""
    most_rounds: int = 6
    """A search that still finds new regions then has not converged."""
    most_regions: int = 400
    """With more, subset simulation is the quicker."""
    free_components: int = 6
    """Follow the trial samples. The others stay at the nearest point of a region each."""
    least_effective: float = 10.0
    """Trial samples, for a round to show that it has found nothing new."""
    heaviest: float = 20.0
    """A failure is covered if its weight is at most so many times that of a typical one."""
    negligible: float = 0.01
    """A share of pf: what a last round may add, and where the limit state may be undefined."""

    @classmethod
    def for_cov(cls, cov: float) -> "Options":
        """A sharper answer costs more anyway, so it can afford a closer search."""
        return cls(
            effort=min(max(_BASE_COV / cov, 1), _MOST_EFFORT),
            negligible=min(cls.negligible, cov / 2),
        )


@dataclass(frozen=True)
class FittedDraws(Draws):
    """Samples of a fitted mixture, whose c.o.v. allows for known failures that it seldom draws.

    Importance sampling cannot see its own blind spots, but the weights at such failures show them.
    """

    pilot_weights: tuple[float, ...] = ()
    """At equally likely failures, from subset simulation."""
    heaviest_known: float = 0.0
    """At any failure of the last trial, or the nearest point of a region that it did not hit."""

    def least_cov(self, pf: float, samples: int) -> float:
        is_unseen = np.greater(self.pilot_weights or [0], pf * samples / _UNSEEN_PARTS)
        return max(2 * float(is_unseen.mean()), self.heaviest_known / (pf * samples))


@dataclass(frozen=True)
class _Trial:
    """The failures among some samples of the mixture."""

    failures: Points
    weights: Floats
    """They add up to an estimate of pf."""


class Adaptation:
    """The search for failure regions, and the mixture fitted to them. It runs when it is made."""

    def __init__(self, problem: RareEventProblem, options: Options) -> None:
        self.problem = problem
        self.options = options
        self.mixture = Mixture.standard(problem.dimension)
        self.pilot = self._pilot_run(0)
        """The last run of subset simulation. Once converged, the mixture owes nothing to it."""
        self.pf = self._typical_weight = self.pilot.pf
        """A rough one, which errs on the low side. It stays 0 if no failure is found."""
        self._design_points = np.empty((0, problem.dimension))  # A rough one for each region.
        self._unmeasured = self._design_points
        self._trial = _Trial(self.pilot.failures[:0], np.empty(0))
        self._scatter, self._directions, self._reach = 1.0, 0, 0.0
        self.converged = self._adapt()
        undefined = self._trial.weights * (self._trial.failures.g == UNDEFINED)
        self._undefined = float(undefined.sum())
        if self._undefined > options.negligible * self.pf:
            problem.refuse_undefined(self._trial.failures.u[undefined.argmax()])

    def source(self) -> FittedDraws:
        mixture = self.mixture.defended()
        # Subset simulation may have met only a lesser region, which then counts for less.
        failures = self.pilot.failures.u
        weights = np.exp(mixture.log_weights(failures))
        weights[math.ceil(len(weights) * min(self.pilot.pf / self.pf, 1)) :] = 0
        known = np.vstack([self._unmeasured, self._trial.failures.u])
        heaviest = np.exp(mixture.log_weights(known)).max(initial=0)
        return FittedDraws("importance", mixture, tuple(weights), float(heaviest))

    def note(self) -> str:
        """What was searched."""
        names = [repr(self.problem.definition._nataf.names[i]) for i in self.problem.discrete]
        listed = ", ".join(names) if len(names) <= _MOST_NAMED else "the discrete variables"
        text = (
            f" Failure regions were sought by subset simulation and at {self._directions:,} points "
            f"in all directions, up to {self._reach:.3g} standard deviations from the medians"
            f"{f', and at the values of {listed}' * bool(names)}. A region too small or narrow for "
            "these to meet is not counted."
        )
        if self._undefined:
            text += (
                f" The limit state is undefined with a probability of about {self._undefined:.1g}, "
                "which counts as failure."
            )
        return text

    def _adapt(self) -> bool:
        """Whether the rounds came to an end by themselves."""
        if len(first_failures := self.pilot.failures.u):
            new = self._new_regions(first_failures, 0)
            # One component for failures that no few points describe, as outside a sphere.
            apart = first_failures[:: CHAIN_LENGTH - 1]
            self.mixture = self.mixture.moved(apart, np.ones(len(apart)), 1)
            self._add_components(new, 0)
        for number in range(1, self.options.most_rounds):
            before = self.mixture
            failures = [
                self.pilot.failures.u,
                self._trial.failures.u,
                self._directional_failures(number),
            ]
            if not len(new := self._new_regions(np.vstack(failures), number)) and not self.pf:
                return False
            self._add_components(new, number)
            self.pilot = self._pilot_run(number)
            if self._has_nothing_new(before):
                return True
            if len(self._design_points) >= self.options.most_regions:
                break
        return False

    def _has_nothing_new(self, before: Mixture) -> bool:
        """Whether a round has added nothing that matters, since the mixture was `before`."""
        trial, pilot = self._trial, self.pilot
        gained = trial.weights[~self._covers(before, trial.failures.u)].sum()
        # The chains of one run are much alike, so only points far from covered count.
        is_missed = ~self._covers(self.mixture, pilot.failures.u, self.options.heaviest)
        missed = pilot.pf * is_missed.sum() / max(len(is_missed), 1)
        is_telling = effective_size(trial.weights) >= self.options.least_effective
        return is_telling and max(gained, missed) <= self.options.negligible * self.pf

    def _count(self, base: float) -> int:
        """A count of the options at their effort, as far as memory allows."""
        return min(int(base * self.options.effort), 2 * largest_level(self.problem))

    def _pilot_run(self, number: int) -> SubsetRun:
        return run_subset_simulation(
            self.problem, f"explore {number}", self._count(self.options.level_size)
        )

    def _fails(self, u: Floats) -> Bools:
        return self.problem.limit_state(u) <= 0

    def _covers(self, mixture: Mixture, u: Floats, slack: float = 1) -> Bools:
        """Whether the mixture draws each point often enough to keep its weight ordinary."""
        heaviest = slack * self.options.heaviest * self._typical_weight
        return mixture.log_weights(u) <= (math.log(heaviest) if heaviest else -math.inf)

    def _directional_failures(self, number: int) -> Floats:
        """Failures among fresh directional samples. Some give a discrete variable a set value."""
        problem, stream = self.problem, f"probes {number}"
        beta = max(beta_of(self.pf), 1) if self.pf else UNKNOWN_BETA
        count = self._count(
            self.options.directions * min(max(beta / _BASE_BETA, 1), _MOST_WIDENING) ** 2
        )
        u = directional_samples(problem, count, beta, stream)
        least = self.options.negligible * self.pf / _RARER_VALUES
        settings = [(i, z) for i, values in problem.discrete.items() for z in values.middles(least)]
        generator = problem.generator(f"{stream} values")
        for row, choice in enumerate(
            np.resize(generator.permutation(len(settings)), count // _SET_VALUE_PARTS)
        ):
            if settings:
                variable, z = settings[choice]
                u[row] *= generator.random()
                u[row] += (z - u[row] @ (axis := problem.axis(variable))) * axis
        self._directions += count
        self._reach = max(self._reach, directional_radii(problem.dimension, beta)[1])
        return u[self._fails(u)]

    def _new_regions(self, failures: Floats, number: int) -> Floats:
        """The nearest points of regions that the mixture does not cover."""
        report_progress("Searching for failure regions")
        problem = self.problem
        # A spread would speak for the length of a point, and these have any length.
        known = replace(self.mixture, spreads=np.ones_like(self.mixture.spreads))
        left = failures[~self._covers(known, failures)]
        left = left[np.argsort(np.square(left).sum(axis=1))]
        allowed = (
            self.options.effort
            * (self.options.search_evaluations + _EVALUATIONS_A_VARIABLE * problem.dimension)
            * 2**number
        )
        end, batch, new = problem.evaluations + allowed, 2, []
        while len(left) and problem.evaluations < end:
            starts: list[Floats] = []
            while len(left) and len(starts) < batch:
                starts.append(left[0])
                left = left[1:][on_sphere(left[1:], 1) @ on_sphere(left[0], 1) < _SAME_DIRECTION]
            spent = problem.evaluations
            ends = rough_design_points(
                problem, self._fails, np.array(starts), lambda u: ~self._covers(known, u)
            )
            while len(ends):
                new.append(point := min(ends, key=np.linalg.norm))
                ends, left = (u[u @ point < point @ point - _BEHIND] for u in (ends, left))
            affordable = (end - problem.evaluations) * len(starts) / (problem.evaluations - spent)
            batch = min(2 * batch, math.ceil(affordable))
        return np.reshape(new, (-1, problem.dimension))

    def _add_components(self, points: Floats, number: int) -> None:
        points = points[
            cdist(points, self._design_points).min(axis=1, initial=math.inf) > _SAME_POINT
        ]
        if len(points):
            self._design_points = np.vstack([self._design_points, points])
            self.mixture = self.mixture.joined(Mixture.around(points), _DESIGN_POINT_SHARE)
            self._refit(f"trial {number} of new regions")
        self._refit(f"trial {number}")

    def _cut_off_from(self, failures: Floats) -> Floats:
        """The design points from which the line to the nearest of these crosses the safe region."""
        if not (len(failures) and len(points := self._design_points)):
            return self._design_points
        lines = np.linspace(points, failures[cdist(points, failures).argmin(axis=1)], _LINE_POINTS)[
            1:-1
        ]
        fails = self._fails(lines.reshape(-1, self.problem.dimension)).reshape(len(lines), -1)
        return np.asarray(points[~fails.all(axis=0)])

    def _refit(self, stream: str) -> None:
        """Draws a trial from the mixture, and moves and reweights its components to suit."""
        problem, options, drawn = self.problem, self.options, self.mixture
        need = max(len(drawn.shares), problem.dimension, 2 * min(self._scatter, _MOST_SCATTER))
        size = self._count(max(options.trial, options.least_effective * need))
        size = min(size, _MOST_TERMS // len(drawn.shares))
        points = problem.evaluate(problem.draw(problem.sampler(stream, drawn), 0, size))
        failures = points[points.g <= 0]
        # A region that none hit keeps its share: its design point counts as one more sample.
        self._unmeasured = self._cut_off_from(failures.u)
        u = np.vstack([failures.u, self._unmeasured])
        with_points = np.exp(drawn.log_weights(u).clip(max=math.log(size))) / size
        self._trial = _Trial(failures, weights := with_points[: len(failures)])
        if not with_points.any():
            return
        self._scatter = size / effective_size(with_points)
        # A lucky hit on a new region would otherwise set the scale, and so seem covered.
        bulk = weights if weights.any() else with_points
        bulk = np.minimum(bulk, np.sort(bulk)[-_OUTLIERS - 1 :][0])
        if bulk.any():
            self.pf = float(bulk.sum())
            median = np.quantile(bulk, 0.5, weights=bulk, method="inverted_cdf")
            self._typical_weight = size * float(median)
        if weights.any():
            self.mixture = drawn.moved(failures.u, weights, options.free_components)
            if len(self._design_points):
                self.mixture = self.mixture.joined(
                    Mixture.around(self._design_points), _DESIGN_POINT_SHARE
                )
        self.mixture = self.mixture.reshared(u, with_points)

"""Refines one half of the front by local searches at a series of radii.

A few radii are searched from many starts, and the others from the best points so far. More are
added where the curve bends.
"""

import math
import sys
from dataclasses import replace
from itertools import pairwise

import numpy as np

from crackfall.reliability.design_points.gradient_free import on_sphere
from crackfall.reliability.mo_form.ball_search import lowest_in_ball, nearest_at_level
from crackfall.reliability.mo_form.curve import Curve
from crackfall.reliability.mo_form.objective import REACH, BallMinimum, Objective
from crackfall.reliability.problems.collapse_problem import CollapseProblem
from crackfall.reliability.sampling.subset_run import SubsetLevels
from crackfall.runtime.arrays import Floats
from crackfall.runtime.progress import report_progress

# The radii.
_RADII = (0.5, 1.0, 2.0, 3.0, 4.0, 5.0, 6.5, REACH)  # Closer together where the curve bends most.
_WIDELY_SEARCHED = (1.0, 3.0, 5.0, REACH)  # Several, since the leading failure mode can change.
_FAR_RADII = (12.0, 18.0, 26.0, 37.0)  # For a surface beyond `REACH`, up to where pf underflows.
_LEAST_SPACING = 0.01  # In β, between points of the front.
_TWIN_PARTS = 10  # Minima within a tenth of that count as one.
_MOST_MINIMA = 64  # Of one half, which bounds the cost on a curve with many kinks.
_MOST_BRIEF_MINIMA = 12  # Enough for a line on a plot.
_BRIEF_LONG_LIVES = 3.0  # The radius at which a brief front leaves them.

# Tolerances on β.
_TOLERANCE = 1e-4  # Far below the error of the first order.
_LONG_LIFE_TOLERANCE = 5e-3  # In the half of a model that lies on many kinks, and converges slowly.
_ROUGH_TOLERANCE = 0.01  # For the wide searches, which only give starts.
_INTERPOLATION_SLACK = 10  # A factor on the tolerance, for the curve between two minima.

# The starts.
_WIDE_STARTS = 8  # At each radius that is widely searched.
_WIDE_LONG_LIFE_STARTS = 3  # Fewer, since each search there is slow.
_STARTS = 3  # At any other radius, from the best points so far.
_SAME_DIRECTION = 0.9  # The cosine between starts for which one search will do.
_RANDOM_DIRECTIONS = 200  # Beside those of the evolved front.
_LEVEL_SIZE = 400  # Of the subset simulation that gives a model its directions.
_SEQUENCES_A_LEVEL = 6  # The commonest, which each give a direction.
_LEAST_PROBABILITY = 1e-12  # Of a level: about β = 7.

# Jumps and plateaus.
_PAST_SURFACE = 0.01  # In g. A design point that is further past the surface lies on a jump.
_JUMP_WIDTH = 0.3  # In β: only a narrower gap is examined for a jump.
_JUMP_SHARE = 0.75  # Of a gap's fall. So much in one half of it shows a jump.
_PLATEAU = 0.1  # In β. A stretch so long without a lower value is shown as flat.
_JUST_INSIDE = 0.9999  # On a radius, to tell a plateau from a slope.


class Refinement:
    """The minima of one objective, by radius. A brief one has fewer, and ends sooner."""

    def __init__(self, objective: Objective, evolved: list[BallMinimum], is_brief: bool) -> None:
        self.objective = objective
        self.met_a_jump = False
        self._minima = [objective.origin]
        self._optima: list[Floats] = []
        self._is_model = isinstance(objective.problem, CollapseProblem)
        # A long life needs every member strong: that half lies on dozens of kinks at once.
        self._is_long_lives = self._is_model and objective.sign < 0
        self._most_minima = _MOST_BRIEF_MINIMA if is_brief else _MOST_MINIMA
        self._reach = _BRIEF_LONG_LIVES if is_brief and self._is_long_lives else REACH
        self._tolerance = _LONG_LIFE_TOLERANCE if self._is_long_lives else _TOLERANCE
        self._directions = np.vstack([*(minimum.u for minimum in evolved), self._more_directions()])

    def minima(self) -> list[BallMinimum]:
        """By radius, and never rising: a ball holds all smaller ones."""
        minima: list[BallMinimum] = []
        for minimum in sorted(self._minima, key=lambda minimum: (minimum.radius, minimum.value)):
            if not minima or (
                minimum.radius > minima[-1].radius and minimum.value <= minima[-1].value
            ):
                if (
                    len(minima) > 1
                    and minimum.radius < minima[-1].radius + _LEAST_SPACING / _TWIN_PARTS
                ):
                    minima.pop()  # The slope between the two would be mostly their error.
                minima.append(minimum)
            elif minimum.radius > minima[-1].radius + _PLATEAU:
                minima.append(replace(minima[-1], radius=minimum.radius))
        return minima

    def run(self) -> None:
        widely = _WIDELY_SEARCHED[:1] if self._is_long_lives else _WIDELY_SEARCHED
        for radius in widely:
            for start in self._starts(
                self._directions,
                radius,
                _WIDE_LONG_LIFE_STARTS if self._is_long_lives else _WIDE_STARTS,
            ):
                self._optima.append(
                    lowest_in_ball(self.objective, start, radius, _ROUGH_TOLERANCE).u
                )
        for number, radius in enumerate(r for r in _RADII if r <= self._reach):
            report_progress("Refining the front", number / len(_RADII))
            self._add(radius)
        self._reach_threshold()
        self._find_edges()
        self._fill_in()
        self._meet_threshold()

    def take_up(self, points: list[Floats]) -> None:
        """Uses design points that another search found, nearest first."""
        self._optima += points
        value = float(self.objective.values(points[0][None])[0])
        radius = float(np.linalg.norm(points[0]))
        self._insert(BallMinimum(radius, points[0], value))
        if (
            value < -_PAST_SURFACE and radius > _LEAST_SPACING
        ):  # Past the threshold, so it is on a jump.
            self._add(radius - _LEAST_SPACING)

    def _insert(self, minimum: BallMinimum) -> None:
        """Searches again wherever `minimum` shows that the front was too high."""
        stale = [s for s in self._minima if s.radius >= minimum.radius and s.value > minimum.value]
        self._minima = [s for s in self._minima if s not in stale] + [minimum]
        self._optima.append(minimum.u)
        for old in stale:
            if old.radius > minimum.radius + _LEAST_SPACING:
                self._add(old.radius)

    def _more_directions(self) -> Floats:
        objective, problem = self.objective, self.objective.problem
        if not self._is_model or self._is_long_lives:
            return objective.generator.standard_normal((_RANDOM_DIRECTIONS, problem.dimension))
        # In hundreds of dimensions a random direction meets no weak member. Subset simulation does,
        # and the mean of a sequence's points, in its own variables, is near its design point.
        means = []
        for level in SubsetLevels(problem, "mo-form seeds", goal=-math.inf).levels(_LEVEL_SIZE):
            points = level.points[level.points.g <= np.median(level.points.g)]
            counts = np.bincount(points.sequence[points.g < math.inf], minlength=1)
            for sequence in np.argsort(-counts, kind="stable")[
                : min(_SEQUENCES_A_LEVEL, np.count_nonzero(counts))
            ]:
                basis = objective.basis(sequence)
                assert basis is not None
                means.append(points.u[points.sequence == sequence].mean(axis=0) @ basis.T @ basis)
            if level.probability < _LEAST_PROBABILITY:
                break
        return np.reshape(means, (-1, problem.dimension))

    def _starts(self, directions: Floats, radius: float, count: int) -> list[Floats]:
        """The lowest on the sphere, each in a direction or a sequence of its own."""
        points = on_sphere(directions[directions.any(axis=1)], radius)
        values, sequences = self.objective.evaluate(points)
        left, starts = np.argsort(values, kind="stable"), list[Floats]()
        while len(left) and len(starts) < count:
            starts.append(points[left[0]])
            is_apart = points[left] @ starts[-1] < _SAME_DIRECTION * radius**2
            left = left[sequences[left] != sequences[left[0]] if self._is_model else is_apart]
        return starts or [np.full(directions.shape[1], radius / math.sqrt(directions.shape[1]))]

    def _add(self, radius: float) -> BallMinimum:
        objective = self.objective
        starts = self._starts(np.array(self._optima), radius, 1 if self._is_long_lives else _STARTS)
        found = [lowest_in_ball(objective, start, radius, self._tolerance) for start in starts]
        self._optima += [minimum.u for minimum in found]
        best = min(found, key=lambda minimum: minimum.value)
        if not best.converged and not self._is_long_lives:
            self.met_a_jump = True
            best = nearest_at_level(objective, best, best.value)
            self._optima.append(best.u)
            if radius >= REACH > best.radius:
                self._minima.append(replace(best, radius=radius))
        self._minima.append(best)
        return best

    def _reach_threshold(self) -> None:
        """Goes beyond the usual reach, if the threshold lies there."""
        if self.minima()[-1].value <= 0 or self._is_long_lives:
            return
        count, jump = len(self._minima), self.met_a_jump
        if not any(self._add(radius).value <= 0 for radius in _FAR_RADII):
            self._minima, self.met_a_jump = self._minima[:count], jump

    def _find_edges(self) -> None:
        """Of the regions where the performance is infinite, or has no slope to follow."""
        for inner, outer in pairwise(self.minima()):
            if inner.value == outer.value:
                continue
            if inner.value == math.inf:
                self._find_edge(outer, sys.float_info.max)
            elif outer.value == -math.inf or self._is_flat_at(outer):
                self._find_edge(outer, outer.value)

    def _find_edge(self, beyond: BallMinimum, value: float) -> None:
        """The region beyond a jump may reach inwards as a wedge too thin for the radii to hit."""
        self.met_a_jump = True
        edge = nearest_at_level(self.objective, beyond, value)
        self._insert(edge)
        self._add(max(edge.radius - _LEAST_SPACING / 2, edge.radius / 2))

    def _is_flat_at(self, minimum: BallMinimum) -> bool:
        return bool(self.objective.values(_JUST_INSIDE * minimum.u[None])[0] == minimum.value)

    def _curve(self) -> Curve:
        radii, values = np.array([(minimum.radius, minimum.value) for minimum in self.minima()]).T
        return Curve(radii, values)

    def _fill_in(self) -> None:
        """Halves each gap, for as long as the curve fails to foretell its middle."""
        gaps = list(pairwise(self.minima()))
        while gaps and len(self._minima) < self._most_minima:
            inner, outer = gaps.pop(0)
            width, fall = outer.radius - inner.radius, inner.value - outer.value
            if width < 2 * _LEAST_SPACING or not fall > 0 or outer not in self._minima:
                continue
            radius = inner.radius + width / 2
            foretold = float(self._curve().g_at(np.array(radius)))
            middle = self._add(radius)
            if not inner.radius < middle.radius < outer.radius:
                continue
            error = abs(middle.value - foretold) * width / fall
            if error < (_INTERPOLATION_SLACK * self._tolerance if middle.converged else math.inf):
                continue
            for near, far in (inner, middle), (middle, outer):
                if width < _JUMP_WIDTH and _JUMP_SHARE * fall < near.value - far.value < math.inf:
                    self._find_edge(far, _JUMP_SHARE * near.value + (1 - _JUMP_SHARE) * far.value)
                else:
                    gaps.append((near, far))

    def _meet_threshold(self) -> None:
        minima = self.minima()
        if minima[0].value > 0 >= minima[-1].value:
            radius = float(self._curve().beta_at(np.array(0.0)))
            if min(abs(minimum.radius - radius) for minimum in minima) > _LEAST_SPACING:
                self._add(radius)

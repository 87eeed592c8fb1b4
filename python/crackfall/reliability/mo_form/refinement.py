"""Refines one half of the front: local searches on a ladder of radii, from many starts on a few
rungs and from the best points so far on the others, with more rungs where the curve bends."""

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

_RADII = (0.5, 1.0, 2.0, 3.0, 4.0, 5.0, 6.5, REACH)
_WIDELY_SEARCHED = (1.0, 3.0, 5.0, REACH)
_FAR_RADII = (12.0, 18.0, 26.0, 37.0)
_LEAST_SPACING = 0.01
_MOST_MINIMA = 64
_MOST_BRIEF_MINIMA = 12
_BRIEF_LONG_LIVES = 3.0  # The radius at which a brief front leaves them.


class Refinement:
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
        self._tolerance = 5e-3 if self._is_long_lives else 1e-4
        self._seeds = np.vstack([*(minimum.u for minimum in evolved), self._more_seeds()])

    def minima(self) -> list[BallMinimum]:
        """By radius, and never rising: a ball holds all smaller ones."""
        minima: list[BallMinimum] = []
        for minimum in sorted(self._minima, key=lambda minimum: (minimum.radius, minimum.value)):
            if not minima or (
                minimum.radius > minima[-1].radius and minimum.value <= minima[-1].value
            ):
                if len(minima) > 1 and minimum.radius < minima[-1].radius + _LEAST_SPACING / 10:
                    minima.pop()  # The slope between the two would be mostly their error.
                minima.append(minimum)
            elif minimum.radius > minima[-1].radius + 0.1:
                minima.append(replace(minima[-1], radius=minimum.radius))
        return minima

    def run(self) -> None:
        widely = _WIDELY_SEARCHED[:1] if self._is_long_lives else _WIDELY_SEARCHED
        for radius in widely:
            for start in self._starts(self._seeds, radius, 3 if self._is_long_lives else 8):
                self._optima.append(lowest_in_ball(self.objective, start, radius, 0.01).u)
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
        if value < -0.01 and radius > _LEAST_SPACING:  # Past the threshold, so it is on a jump.
            self._add(radius - _LEAST_SPACING)

    def _insert(self, minimum: BallMinimum) -> None:
        """Searches again wherever `spot` shows that the front was too high."""
        stale = [s for s in self._minima if s.radius >= minimum.radius and s.value > minimum.value]
        self._minima = [s for s in self._minima if s not in stale] + [minimum]
        self._optima.append(minimum.u)
        for old in stale:
            if old.radius > minimum.radius + _LEAST_SPACING:
                self._add(old.radius)

    def _more_seeds(self) -> Floats:
        objective, problem = self.objective, self.objective.problem
        if not self._is_model or self._is_long_lives:
            return objective.generator.standard_normal((200, problem.dimension))
        # In hundreds of dimensions a random direction meets no weak spot. Subset simulation does,
        # and the mean of a sequence's points, in its own variables, is near its design point.
        seeds = []
        for level in SubsetLevels(problem, "mo-form seeds", goal=-math.inf).levels(400):
            points = level.points[level.points.g <= np.median(level.points.g)]
            counts = np.bincount(points.sequence[points.g < math.inf], minlength=1)
            for sequence in np.argsort(-counts, kind="stable")[: min(6, np.count_nonzero(counts))]:
                basis = objective.basis(sequence)
                assert basis is not None
                seeds.append(points.u[points.sequence == sequence].mean(axis=0) @ basis.T @ basis)
            if level.probability < 1e-12:
                break
        return np.reshape(seeds, (-1, problem.dimension))

    def _starts(self, directions: Floats, radius: float, count: int) -> list[Floats]:
        """The lowest on the sphere, each in a direction or a sequence of its own."""
        points = on_sphere(directions[directions.any(axis=1)], radius)
        values, sequences = self.objective.evaluate(points)
        left, starts = np.argsort(values, kind="stable"), list[Floats]()
        while len(left) and len(starts) < count:
            starts.append(points[left[0]])
            is_apart = points[left] @ starts[-1] < 0.9 * radius**2
            left = left[sequences[left] != sequences[left[0]] if self._is_model else is_apart]
        return starts or [np.full(directions.shape[1], radius / math.sqrt(directions.shape[1]))]

    def _add(self, radius: float) -> BallMinimum:
        objective = self.objective
        starts = self._starts(np.array(self._optima), radius, 1 if self._is_long_lives else 3)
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
        """The ground beyond a jump may reach inwards as a wedge too thin for the rungs to hit."""
        self.met_a_jump = True
        edge = nearest_at_level(self.objective, beyond, value)
        self._insert(edge)
        self._add(max(edge.radius - _LEAST_SPACING / 2, edge.radius / 2))

    def _is_flat_at(self, minimum: BallMinimum) -> bool:
        return bool(self.objective.values(0.9999 * minimum.u[None])[0] == minimum.value)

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
            if error < (10 * self._tolerance if middle.converged else math.inf):
                continue
            for near, far in (inner, middle), (middle, outer):
                if width < 0.3 and 0.75 * fall < near.value - far.value < math.inf:
                    self._find_edge(far, 0.75 * near.value + 0.25 * far.value)
                else:
                    gaps.append((near, far))

    def _meet_threshold(self) -> None:
        minima = self.minima()
        if minima[0].value > 0 >= minima[-1].value:
            radius = float(self._curve().beta_at(np.array(0.0)))
            if min(abs(minimum.radius - radius) for minimum in minima) > _LEAST_SPACING:
                self._add(radius)

"""Refines one half of the front: local searches on a ladder of radii, from many starts on a few
rungs and from the best points so far on the others, with more rungs where the curve bends."""

import math
import sys
from dataclasses import replace
from itertools import pairwise

import numpy as np

from crackfall.reliability.design_points.found import on_sphere
from crackfall.reliability.mo_form.ball_search import drawn_in, lowest_in_ball
from crackfall.reliability.mo_form.curve import Curve
from crackfall.reliability.mo_form.landscape import REACH, Landscape, Spot
from crackfall.reliability.problems.collapse_problem import CollapseProblem
from crackfall.reliability.sampling.descent import Subsets
from crackfall.runtime.arrays import Floats
from crackfall.runtime.progress import report_progress

_RADII = (0.5, 1.0, 2.0, 3.0, 4.0, 5.0, 6.5, REACH)
_WIDELY_SEARCHED = (1.0, 3.0, 5.0, REACH)
_FAR_RADII = (12.0, 18.0, 26.0, 37.0)
_LEAST_SPACING = 0.01
_MOST_SPOTS = 64
_MOST_BRIEF_SPOTS = 12
_BRIEF_LONG_LIVES = 3.0  # The radius at which a brief front leaves them.


class Refinement:
    def __init__(self, landscape: Landscape, evolved: list[Spot], is_brief: bool) -> None:
        self.landscape = landscape
        self.met_a_jump = False
        self._spots = [landscape.origin]
        self._optima: list[Floats] = []
        self._is_model = isinstance(landscape.problem, CollapseProblem)
        # A long life needs every member strong: that half lies on dozens of kinks at once.
        self._is_hard = self._is_model and landscape.sign < 0
        self._most_spots = _MOST_BRIEF_SPOTS if is_brief else _MOST_SPOTS
        self._reach = _BRIEF_LONG_LIVES if is_brief and self._is_hard else REACH
        self._tolerance = 5e-3 if self._is_hard else 1e-4
        self._seeds = np.vstack([*(spot.u for spot in evolved), self._more_seeds()])

    def spots(self) -> list[Spot]:
        """By radius, and never rising: a ball holds all smaller ones."""
        spots: list[Spot] = []
        for spot in sorted(self._spots, key=lambda spot: (spot.radius, spot.height)):
            if not spots or (spot.radius > spots[-1].radius and spot.height <= spots[-1].height):
                if len(spots) > 1 and spot.radius < spots[-1].radius + _LEAST_SPACING / 10:
                    spots.pop()  # The slope between the two would be mostly their error.
                spots.append(spot)
            elif spot.radius > spots[-1].radius + 0.1:
                spots.append(replace(spots[-1], radius=spot.radius))
        return spots

    def run(self) -> None:
        widely = _WIDELY_SEARCHED[:1] if self._is_hard else _WIDELY_SEARCHED
        for radius in widely:
            for start in self._starts(self._seeds, radius, 3 if self._is_hard else 8):
                self._optima.append(lowest_in_ball(self.landscape, start, radius, 0.01).u)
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
        height = float(self.landscape.heights(points[0][None])[0])
        radius = float(np.linalg.norm(points[0]))
        self._insert(Spot(radius, points[0], height))
        if height < -0.01 and radius > _LEAST_SPACING:  # Past the threshold, so it is on a jump.
            self._add(radius - _LEAST_SPACING)

    def _insert(self, spot: Spot) -> None:
        """Searches again wherever `spot` shows that the front was too high."""
        stale = [s for s in self._spots if s.radius >= spot.radius and s.height > spot.height]
        self._spots = [s for s in self._spots if s not in stale] + [spot]
        self._optima.append(spot.u)
        for old in stale:
            if old.radius > spot.radius + _LEAST_SPACING:
                self._add(old.radius)

    def _more_seeds(self) -> Floats:
        landscape, problem = self.landscape, self.landscape.problem
        if not self._is_model or self._is_hard:
            return landscape.generator.standard_normal((200, problem.dimension))
        # In hundreds of dimensions a random direction meets no weak spot. Subset simulation does,
        # and the mean of a sequence's points, in its own variables, is near its design point.
        seeds = []
        for level in Subsets(problem, "mo-form seeds", goal=-math.inf).levels(400):
            points = level.points[level.points.g <= np.median(level.points.g)]
            counts = np.bincount(points.sequence[points.g < math.inf], minlength=1)
            for sequence in np.argsort(-counts, kind="stable")[: min(6, np.count_nonzero(counts))]:
                basis = landscape.basis(sequence)
                assert basis is not None
                seeds.append(points.u[points.sequence == sequence].mean(axis=0) @ basis.T @ basis)
            if level.probability < 1e-12:
                break
        return np.reshape(seeds, (-1, problem.dimension))

    def _starts(self, directions: Floats, radius: float, count: int) -> list[Floats]:
        """The lowest on the sphere, each in a direction or a sequence of its own."""
        points = on_sphere(directions[directions.any(axis=1)], radius)
        heights, sequences = self.landscape.survey(points)
        left, starts = np.argsort(heights, kind="stable"), list[Floats]()
        while len(left) and len(starts) < count:
            starts.append(points[left[0]])
            is_apart = points[left] @ starts[-1] < 0.9 * radius**2
            left = left[sequences[left] != sequences[left[0]] if self._is_model else is_apart]
        return starts or [np.full(directions.shape[1], radius / math.sqrt(directions.shape[1]))]

    def _add(self, radius: float) -> Spot:
        landscape = self.landscape
        starts = self._starts(np.array(self._optima), radius, 1 if self._is_hard else 3)
        found = [lowest_in_ball(landscape, start, radius, self._tolerance) for start in starts]
        self._optima += [spot.u for spot in found]
        best = min(found, key=lambda spot: spot.height)
        if not best.is_settled and not self._is_hard:
            self.met_a_jump = True
            best = drawn_in(landscape, best, best.height)
            self._optima.append(best.u)
            if radius >= REACH > best.radius:
                self._spots.append(replace(best, radius=radius))
        self._spots.append(best)
        return best

    def _reach_threshold(self) -> None:
        """Goes beyond the usual reach, if the threshold lies there."""
        if self.spots()[-1].height <= 0 or self._is_hard:
            return
        count, jump = len(self._spots), self.met_a_jump
        if not any(self._add(radius).height <= 0 for radius in _FAR_RADII):
            self._spots, self.met_a_jump = self._spots[:count], jump

    def _find_edges(self) -> None:
        """Of the regions where the performance is infinite, or has no slope to follow."""
        for inner, outer in pairwise(self.spots()):
            if inner.height == outer.height:
                continue
            if inner.height == math.inf:
                self._find_edge(outer, sys.float_info.max)
            elif outer.height == -math.inf or self._is_flat_at(outer):
                self._find_edge(outer, outer.height)

    def _find_edge(self, beyond: Spot, height: float) -> None:
        """The ground beyond a jump may reach inwards as a wedge too thin for the rungs to hit."""
        self.met_a_jump = True
        edge = drawn_in(self.landscape, beyond, height)
        self._insert(edge)
        self._add(max(edge.radius - _LEAST_SPACING / 2, edge.radius / 2))

    def _is_flat_at(self, spot: Spot) -> bool:
        return bool(self.landscape.heights(0.9999 * spot.u[None])[0] == spot.height)

    def _curve(self) -> Curve:
        radii, heights = np.array([(spot.radius, spot.height) for spot in self.spots()]).T
        return Curve(radii, heights)

    def _fill_in(self) -> None:
        """Halves each gap, for as long as the curve fails to foretell its middle."""
        gaps = list(pairwise(self.spots()))
        while gaps and len(self._spots) < self._most_spots:
            inner, outer = gaps.pop(0)
            width, fall = outer.radius - inner.radius, inner.height - outer.height
            if width < 2 * _LEAST_SPACING or not fall > 0 or outer not in self._spots:
                continue
            radius = inner.radius + width / 2
            foretold = float(self._curve().g_at(np.array(radius)))
            middle = self._add(radius)
            if not inner.radius < middle.radius < outer.radius:
                continue
            error = abs(middle.height - foretold) * width / fall
            if error < (10 * self._tolerance if middle.is_settled else math.inf):
                continue
            for near, far in (inner, middle), (middle, outer):
                if width < 0.3 and 0.75 * fall < near.height - far.height < math.inf:
                    self._find_edge(far, 0.75 * near.height + 0.25 * far.height)
                else:
                    gaps.append((near, far))

    def _meet_threshold(self) -> None:
        spots = self.spots()
        if spots[0].height > 0 >= spots[-1].height:
            radius = float(self._curve().beta_at(np.array(0.0)))
            if min(abs(spot.radius - radius) for spot in spots) > _LEAST_SPACING:
                self._add(radius)

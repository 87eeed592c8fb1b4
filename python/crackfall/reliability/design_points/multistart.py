"""The search for several design points of any reliability problem."""

import math

import numpy as np

from crackfall.reliability.design_points.candidate import Candidate
from crackfall.reliability.design_points.directional import (
    UNKNOWN_BETA,
    directional_samples,
    rough_design_points,
)
from crackfall.reliability.design_points.gradient_free import line_search, on_sphere
from crackfall.reliability.design_points.hlrf import (
    IMPROVED,
    far_side,
    search_from,
    without_gradient,
)
from crackfall.reliability.design_points.rounding import rounding_near
from crackfall.reliability.problems.reliability_problem import ReliabilityProblem
from crackfall.runtime.arrays import TINY, Bools, Floats

SAME_BETA = 1e-3
"""A point that is nearer by less is no better."""

_SAME_DIRECTION = math.cos(math.radians(20))  # One search serves the starts within this angle.
_ORDINARY = 100  # Plain samples, which show a common failure or an undefined limit state.
_DIRECTIONS_A_START = 60  # Directional samples, of which about a tenth lie beyond the surface.
_OUTSIDE = 1.01  # Keeps an arc clear of the surface that its start lies on.
_DEEPER = 1.2  # Clear of a jump, the first gradient shows the region's own slope.
_RIVAL = 0.5  # A rough point this much further than the nearest design point may yet beat it.
_BEHIND_A_JUMP = "a nearer point lies where the gradient does not lead, as behind a jump"
_BETA_DECIMALS = 5  # Design points that are alike to so many keep the order they were found in.
_CANDIDATES_A_START = 8  # Get a line search, which shows the nearest among them.
_MOST_CANDIDATES = 400  # However many starts there are.
_SAME_LINE = 0.995  # The cosine between candidates for which one line search will do.
_HALVINGS = 7  # Of that line search: to 1% of the distance.
_ARC_POINTS = 8  # At which an arc is checked.
_EXPLAINED = 0.97  # Of β. A little short of a tangent plane counts too, for curvature.
_LEAST_STARTS = 4  # Are sampled for, and made at random if no sample lies beyond the surface.
_AT_ORIGIN = 1e-6  # A β so small has no meaningful sign.
_NUDGE = 0.05  # Off a design point. From a saddle, the search then runs away.
_SADDLE_GAIN = 1e-4  # In β, to show that it did.


class Multistart:
    """Searches from the origin, and then from points that the design points so far do not explain.

    A design point *explains* the points beyond its tangent plane.
    """

    def __init__(self, problem: ReliabilityProblem, algorithm: str = IMPROVED) -> None:
        self.problem = problem
        origin = np.zeros(problem.dimension)
        self.origin_g = float(problem.evaluate(origin[None]).g[0])
        problem.rounding = rounding_near(problem, origin)
        self._algorithm = algorithm
        self._beyond = far_side(problem, self.origin_g)
        self.attempts: list[Candidate] = []
        self._distinct: list[Candidate] = []
        self._searches = 0
        self._search(origin)

    def design_points(self) -> list[Candidate]:
        """Those that converged, each once, nearest first."""
        return sorted(self._distinct, key=lambda found: round(abs(found.beta), _BETA_DECIMALS))

    def search_among(self, candidates: Floats, starts: int) -> None:
        """Starts from the nearest candidates that no design point's tangent plane accounts for."""
        candidates = self._unexplained(candidates)
        spread: list[Floats] = []
        while len(candidates) and len(spread) < min(_CANDIDATES_A_START * starts, _MOST_CANDIDATES):
            spread.append(candidates[0])
            candidates = candidates[1:][_cosines(candidates[1:], spread[-1]) < _SAME_LINE]
        left = line_search(
            self._beyond, np.reshape(spread, (-1, self.problem.dimension)), _HALVINGS
        )
        for _ in range(starts):
            if not len(left := self._unexplained(left)):
                return
            if self._has_strayed(left[0], self._search(left[0])):
                self._search_behind_jump(left[:1])
            left = left[1:][_cosines(left[1:], left[0]) < _SAME_DIRECTION]

    def _has_strayed(self, start: Floats, found: Candidate) -> bool:
        """The gradient can lead out of the region that it starts in.

        It has not, if the arc from the start round to the design point stays beyond the surface.
        """
        if not self._is_unexplained(start[None])[0]:
            return False
        arc = on_sphere(
            np.linspace(start, found.u, _ARC_POINTS), _OUTSIDE * float(np.linalg.norm(start))
        )
        return bool(found.fault) or not self._beyond(arc).all()

    def _search_behind_jump(self, start: Floats) -> None:
        problem = self.problem
        nearest = min((abs(found.beta) for found in self._distinct), default=math.inf)
        if self._beyond(deeper := _DEEPER * start)[0]:
            start = deeper
        for u in rough_design_points(problem, self._beyond, start, self._is_unexplained):
            if np.linalg.norm(u) < nearest + _RIVAL and self._has_strayed(u, self._search(u)):
                rough, stream = Candidate.at(u, fault=_BEHIND_A_JUMP), f"jump {self._searches}"
                self._keep(without_gradient(problem, rough, self.origin_g, stream, self._algorithm))

    def _is_unexplained(self, points: Floats) -> Bools:
        known = np.reshape([found.u for found in self._distinct], (-1, self.problem.dimension))
        return np.asarray(
            (points @ known.T < _EXPLAINED * np.square(known).sum(axis=1)).all(axis=1)
        )

    def _unexplained(self, points: Floats) -> Floats:
        """Nearest first."""
        points = points[self._is_unexplained(points)]
        return np.asarray(points[np.argsort(np.linalg.norm(points, axis=1))])

    def search_widely(self, starts: int) -> None:
        """Starts from ordinary and directional samples that lie beyond the surface."""
        problem = self.problem
        self.leave_saddle()
        # Among ordinary samples, an undefined limit state is an error at once.
        ordinary = problem.evaluate(problem.draw(problem.sampler("ordinary"), 0, _ORDINARY), 0.0)
        known = min((abs(found.beta) for found in self._distinct), default=UNKNOWN_BETA)
        u = directional_samples(
            problem,
            _DIRECTIONS_A_START * max(starts, _LEAST_STARTS),
            min(known, UNKNOWN_BETA),
            "probes",  # The name of a stream decides its numbers, so it stays.
        )
        is_beyond = (ordinary.g > 0) != (self.origin_g > 0)
        self.search_among(
            far_points := np.vstack([ordinary.u[is_beyond], u[self._beyond(u)]]), starts
        )
        if not len(far_points) and not self.design_points():
            for start in problem.generator("starts").normal(
                size=(_LEAST_STARTS, problem.dimension)
            ):
                self._search(start)

    def nearest_attempt(self) -> Candidate:
        return min(self.attempts, key=lambda found: (found.missed_surface, abs(found.beta)))

    def polish(self) -> None:
        """Gives the nearest attempt another chance, if it did not converge."""
        if (best := self.nearest_attempt()).fault and not best.missed_surface:
            self._keep(
                without_gradient(
                    self.problem, best, self.origin_g, "polish", self._algorithm, is_last=True
                )
            )

    def _search(self, start: Floats) -> Candidate:
        self._searches += 1
        stream = f"search {self._searches}"
        found = search_from(self.problem, start, self.origin_g, stream, self._algorithm)
        self._keep(found)
        return found

    def _keep(self, found: Candidate) -> None:
        self.attempts.append(found)
        faces_origin = found.beta * self.origin_g >= 0 or abs(found.beta) < _AT_ORIGIN
        twins = [other for other in self._distinct if found.is_near(other)]
        is_best = all(abs(found.beta) < abs(other.beta) - SAME_BETA for other in twins)
        if not found.fault and faces_origin and is_best:
            self._distinct = [other for other in self._distinct if other not in twins] + [found]

    def leave_saddle(self) -> None:
        """Symmetry can hold the search from the origin on a point that is no minimum."""
        first = self.attempts[0]
        if first.fault or not first.is_smooth or self.problem.dimension == 1:
            return
        nudge = self.problem.generator("nudge").normal(size=self.problem.dimension)
        again = self._search(first.u + _NUDGE * nudge / np.linalg.norm(nudge))
        if not again.fault and abs(again.beta) < abs(first.beta) - _SADDLE_GAIN:
            self.attempts.remove(first)
            self._distinct = [found for found in self._distinct if found is not first]


def _cosines(points: Floats, other: Floats) -> Floats:
    lengths = np.linalg.norm(points, axis=1) * np.linalg.norm(other)
    return np.asarray(points @ other / np.maximum(lengths, TINY))

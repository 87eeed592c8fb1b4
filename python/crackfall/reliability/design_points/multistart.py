"""The search for several design points of any target."""

import math

import numpy as np

from crackfall.reliability.design_points.found import Found, pull_in
from crackfall.reliability.design_points.hlrf import far_side, search_from
from crackfall.reliability.targets.target import Points, Target
from crackfall.runtime.arrays import Floats

_SPREADS = (1.0, 2.0, 3.0, 4.5, 7.0, 12.0)
_SAME_DIRECTION = math.cos(math.radians(20))


def wide_cloud(target: Target, size: int, origin_fails: bool = False) -> Points:
    """Points beyond the surface, from ever wider normal distributions.

    They owe nothing to the limit state's gradient, so they find regions that it leads away from.
    """
    sampler, parts = target.sampler("wide"), []
    for number, spread in enumerate(_SPREADS):
        u = target.draw(sampler, number * size, size)
        u *= spread
        points = target.evaluate(u, 0.0, exploring=spread > 1)
        parts.append(points[points.margin > 0 if origin_fails else points.margin <= 0])
        if number >= 2 and len(parts[-1]) >= size / 10:
            break
    return Points.joined(parts)


class Multistart:
    def __init__(self, target: Target) -> None:
        self.target = target
        origin = np.zeros(target.dimension)
        self.origin_margin = float(target.evaluate(origin[None]).margin[0])
        self.attempts: list[Found] = []
        self._distinct: list[Found] = []
        self._searches = 0
        self._search(origin)

    def design_points(self) -> list[Found]:
        """Those that converged, each once, nearest first."""
        return sorted(self._distinct, key=lambda found: round(abs(found.beta), 5))

    def search_among(self, candidates: Floats, starts: int, budget: float = math.inf) -> None:
        """Starts from the nearest candidates that no design point's tangent plane accounts for.

        No search starts once `budget` evaluations are spent.
        """
        end = self.target.evaluations + budget
        candidates = self._unexplained(candidates)
        spread: list[Floats] = []
        while len(candidates) and len(spread) < min(8 * starts, 400):
            spread.append(candidates[0])
            candidates = candidates[1:][_cosines(candidates[1:], spread[-1]) < 0.995]
        beyond = far_side(self.target, self.origin_margin)
        left = pull_in(beyond, np.reshape(spread, (-1, self.target.dimension)), 7)
        for _ in range(starts):
            if not len(left := self._unexplained(left)) or self.target.evaluations > end:
                return
            self._search(left[0])
            left = left[1:][_cosines(left[1:], left[0]) < _SAME_DIRECTION]

    def _unexplained(self, points: Floats) -> Floats:
        """Nearest first."""
        known = np.reshape([found.u for found in self._distinct], (-1, self.target.dimension))
        points = points[(points @ known.T < 0.97 * np.square(known).sum(axis=1)).all(axis=1)]
        return np.asarray(points[np.argsort(np.linalg.norm(points, axis=1))])

    def search_widely(self, starts: int, size: int) -> None:
        self.leave_saddle()
        cloud = wide_cloud(self.target, size, self.origin_margin <= 0)
        self.search_among(cloud.u, starts)
        if not len(cloud) and not self.design_points():
            for start in self.target.generator("starts").normal(size=(4, self.target.dimension)):
                self._search(start)

    def _search(self, start: Floats) -> Found:
        self._searches += 1
        stream = f"search {self._searches}"
        self.attempts.append(found := search_from(self.target, start, self.origin_margin, stream))
        faces_origin = found.beta * self.origin_margin >= 0 or abs(found.beta) < 1e-6
        if not found.failure and faces_origin and not any(map(found.is_near, self._distinct)):
            self._distinct.append(found)
        return found

    def leave_saddle(self) -> None:
        """Symmetry can hold the search from the origin on a point that is no minimum."""
        first = self.attempts[0]
        if first.failure or not first.is_smooth or self.target.dimension == 1:
            return
        nudge = self.target.generator("nudge").normal(size=self.target.dimension)
        again = self._search(first.u + 0.05 * nudge / np.linalg.norm(nudge))
        if not again.failure and abs(again.beta) < abs(first.beta) - 1e-4:
            self.attempts.remove(first)
            self._distinct = [found for found in self._distinct if found is not first]


def _cosines(points: Floats, other: Floats) -> Floats:
    lengths = np.linalg.norm(points, axis=1) * np.linalg.norm(other)
    return np.asarray(points @ other / np.maximum(lengths, 1e-300))

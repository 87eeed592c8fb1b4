"""The search for the design points of a model, one for each sequence that is tried."""

import numpy as np

from crackfall.reliability.design_points.candidate import Candidate
from crackfall.reliability.design_points.gradient_free import line_search
from crackfall.reliability.design_points.sequence_points import (
    TOLERANCE,
    forced_limit_state,
    sequence_point,
)
from crackfall.reliability.problems.collapse_problem import CollapseProblem
from crackfall.reliability.problems.reliability_problem import Breaks, Members, Points
from crackfall.runtime.arrays import Floats

_SPREADS = (1.0, 2.0, 3.0, 4.5, 7.0, 12.0)  # Standard deviations of the samples, tried in turn.
_ALWAYS_TRIED = 2  # The first spreads, after which it may stop.
_COMMON_PARTS = 10  # It stops once one in so many samples collapses.
_MOST_LINE_SEARCHES = 64  # In one batch.
_PASSES = 2  # A point may change its sequence in the first, and so its subspace.
_HALVINGS = 6  # Of a line search: to 2% of the distance.
_NEAREST_CROSSED = 3  # Only beyond the kinks of so many could a nearer design point matter.
_SEARCHES_A_KINK = 4  # Sequences beyond one kink that are tried.
_TIED = 1e-3  # A hot spot with a smaller lead makes the kink.
_NEIGHBOURS = 64  # Points around a kink, which show those sequences.
_OUTSIDE = 1.01  # On the distance, so that they collapse in time.
_NEIGHBOURHOOD = 0.02  # Their standard deviation in u.


def inflated_collapses(problem: CollapseProblem, size: int) -> Points:
    """The collapses among samples of ever more inflated variance, until they are common."""
    sampler, parts = problem.sampler("wide"), []
    for number, spread in enumerate(_SPREADS):
        points = problem.evaluate(spread * problem.draw(sampler, number * size, size), 0.0)
        parts.append(points[points.g <= 0])
        if number >= _ALWAYS_TRIED and len(parts[-1]) >= size / _COMMON_PARTS:
            break
    return Points.joined(parts)


class SequenceMultistart:
    """The design point of each sequence that has been tried, in `found`."""

    def __init__(self, problem: CollapseProblem, tolerance: float = TOLERANCE) -> None:
        self.problem = problem
        self.found: dict[Breaks, Candidate] = {}
        self._tolerance = tolerance

    def design_points(self) -> list[Candidate]:
        """Nearest first."""
        return sorted(self.found.values(), key=lambda found: found.beta)

    def nearest_by_members(self) -> dict[Members, Candidate]:
        """The nearest design point among the sequences that differ only in their hot spots."""
        return {self.problem.members_of(f.sequence): f for f in reversed(self.design_points())}

    def search(self, sequence: Breaks, start: Floats) -> Candidate:
        if sequence not in self.found:
            self.found[sequence] = sequence_point(self.problem, sequence, start, self._tolerance)
        return self.found[sequence]

    def search_among(self, failures: Points, starts: int) -> None:
        """Tries the commonest sequences among `failures` that have not been tried."""
        totals = np.bincount(failures.sequence)
        ranked = [i for i in np.argsort(-totals, kind="stable") if totals[i] > 0]
        new = [i for i in ranked if self.problem.sequences[i] not in self.found]
        for index in new[:starts]:
            own = failures.u[failures.sequence == index]
            self.search(self.problem.sequences[index], own[np.square(own).sum(axis=1).argmin()])

    def line_searched(self, points: Points) -> Points:
        """The points with the shortest sequences, moved in to the surface, nearest first.

        Far out, many members break that play no part. The line search strips them off.
        """
        problem = self.problem
        lengths = [len(problem.sequences[i]) for i in points.sequence]
        points = points[np.argsort(lengths, kind="stable")[:_MOST_LINE_SEARCHES]]
        for _ in range(_PASSES if len(points) else 0):
            bases = (problem.subspace(problem.sequences[i]) for i in points.sequence)
            u = np.array([basis @ u @ basis for basis, u in zip(bases, points.u, strict=True)])
            lost = problem.evaluate(u, 0.0).g > 0
            u[lost] = points.u[lost]
            u = line_search(lambda u: problem.evaluate(u, 0.0).g <= 0, u, _HALVINGS)
            points = problem.evaluate(u, 0.0)
        return points[np.argsort(np.square(points.u).sum(axis=1))]

    def cross_kinks(self, starts: int) -> None:
        """A point on a kink is held there by its sequence. The one beyond may lie nearer."""
        crossed: set[Breaks] = set()
        for _ in range(starts):
            nearest = next(
                (f for f in self.design_points()[:_NEAREST_CROSSED] if f.sequence not in crossed),
                None,
            )
            if nearest is None:
                return
            crossed.add(nearest.sequence)
            if not nearest.is_smooth:
                self.search_among(self._neighbours(nearest), _SEARCHES_A_KINK)

    def _neighbours(self, found: Candidate) -> Points:
        _, leads = forced_limit_state(self.problem, found.u[None], found.sequence)
        rivals = np.flatnonzero(leads[0] < _TIED)
        involved = np.isin(self.problem.layout.hot_spots, [*found.sequence, *rivals])
        involved |= (self.problem.layout.hot_spots < 0) & bool(self.problem.storms)
        noise = self.problem.generator(f"cross {found.sequence}").normal(
            size=(_NEIGHBOURS, len(found.u))
        )
        points = self.problem.evaluate(_OUTSIDE * found.u + _NEIGHBOURHOOD * noise * involved, 0.0)
        return points[points.g <= 0]

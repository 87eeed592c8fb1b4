"""The design point of one sequence of breaks: the nearest point at which it happens in time.

The collapse time has kinks where the sequence changes, but the time of a *forced* sequence is
smooth, and so is each condition that one hot spot breaks before another. That makes a smooth
programme with several constraints. Only the variables of the members concerned enter it, with one
more coordinate for each correlated family, so its size does not grow with the structure.
"""

import numpy as np

from crackfall.reliability.design_points.candidate import Candidate, Step
from crackfall.reliability.design_points.gradient_free import evolve_to_nearest, line_search
from crackfall.reliability.design_points.sqp import nearest_within
from crackfall.reliability.problems.collapse_problem import CollapseProblem
from crackfall.reliability.problems.reliability_problem import Breaks
from crackfall.runtime.arrays import Bools, Floats

TOLERANCE = 1e-4
"""On β, for the slower search that the jumps of a threshold call for."""

_INSIDE = 1e-5  # Keeps the point on the sequence's own side of each boundary.
_STEP = 1e-6  # Of forward differences: well above rounding, and far below any curvature.
_MOST_ROUNDS = 6  # Each adds the hot spots that came out of turn in the last.
_LEAST_USED = 1e-9  # Of a life, which keeps the lead of an idle hot spot finite.
_LARGEST_LOG = 50  # Stands for an infinite g or lead, so that differences stay finite.
_NIL = 1e-9  # A lead or a length so small is only rounding.
_RIVALS_A_ROUND = 8  # Keeps the programme small: most drop back once the first are held.
_CLEAR_OF_KINK = 10  # In units of `_INSIDE`: with a smaller lead, the point lies on a kink.
_HALVINGS = 6  # Of a line search: to 2% of the distance.
_ROUGH_GENERATIONS = 20  # Of the evolution, where a rough point will do.
_ROUGH_TOLERANCE = 0.01  # From here on it will.
_MANY_DIMENSIONS = 20  # In more, the evolution is slow.


def forced_limit_state(
    problem: CollapseProblem, u: Floats, sequence: Breaks
) -> tuple[Floats, Floats]:
    """g if the hot spots are made to break in this order, and the lead of each hot spot.

    A *lead* is -ln of the share of its life that a hot spot has used just before its turn, or by
    the end. It is positive if the hot spot keeps its turn. One with a small lead is a *rival*.
    """
    lives, damage_rates = problem.lives(u, sequence, len(sequence))
    steps = np.arange(len(sequence))
    delays = lives[:, steps, sequence]
    with np.errstate(all="ignore"):
        left = (lives - delays[:, :, None]) * damage_rates
        left[:, steps, sequence] = 1
        leads = -np.log1p(-np.fmin(np.fmin.reduce(left, axis=1), 1 - _LEAST_USED))
    g = problem.g_of(np.maximum(delays.sum(axis=1), 0))
    return np.fmax(np.fmin(g, _LARGEST_LOG), -_LARGEST_LOG), np.fmax(leads, -_LARGEST_LOG)


class Programme:
    """The constraints of one sequence, in the coordinates of `basis`.

    The sequence happens in time where all slacks are positive.
    """

    def __init__(self, problem: CollapseProblem, sequence: Breaks, hot_spots: list[int]) -> None:
        self.problem = problem
        self.sequence = sequence
        self.hot_spots = hot_spots
        self.basis = problem.subspace(hot_spots)
        self.steps: list[Step] = []
        self._moves = _STEP * np.eye(len(self.basis) + 1, len(self.basis), -1)

    def linearised(self, y: Floats) -> tuple[Floats, Floats]:
        """The slacks, of the time and then of each hot spot, and their gradients."""
        u = (y + self._moves) @ self.basis
        g, leads = forced_limit_state(self.problem, u, self.sequence)
        leads = leads[:, self.hot_spots]
        leads[:, np.abs(leads).max(axis=0) < _NIL] = 1  # Exact twins keep the order of the file.
        slacks = np.column_stack([-g, leads])
        self.steps.append(Step(u[0].copy(), float(g[0])))
        return slacks[0] - _INSIDE, (slacks[1:] - slacks[0]).T / _STEP

    def solve(self, start: Floats) -> tuple[Floats, bool]:
        y, converged = nearest_within(self.linearised, self.basis @ start)
        return y @ self.basis, converged


def happens(problem: CollapseProblem, u: Floats, sequence: Breaks) -> Bools:
    """Whether each point collapses in time by this very sequence."""
    points = problem.evaluate(u, 0.0)
    return np.asarray((points.g <= 0) & (points.sequence == problem.number_of(sequence)))


def joint_point(
    problem: CollapseProblem, sequence: Breaks, start: Floats
) -> tuple[Floats, list[int], bool, list[Step]]:
    """The nearest point at which these hot spots break first, in this order and in time.

    With it come the hot spots whose variables that took, whether it converged, and the way there.
    """
    hot_spots, u = list(sequence), start
    steps: list[Step] = []
    for _ in range(_MOST_ROUNDS):
        programme = Programme(problem, sequence, hot_spots)
        u, converged = programme.solve(u)
        steps += programme.steps
        if not converged:
            break
        least_leads = forced_limit_state(problem, u[None], sequence)[1][0]
        rivals = [
            int(i)
            for i in np.argsort(least_leads)[:_RIVALS_A_ROUND]
            if least_leads[i] < _INSIDE / 2
        ]
        if not (new_rivals := [rival for rival in rivals if rival not in hot_spots]):
            return u, hot_spots, True, steps
        hot_spots = hot_spots + new_rivals
    return u, hot_spots, False, steps


def sequence_point(
    problem: CollapseProblem, sequence: Breaks, start: Floats, tolerance: float = TOLERANCE
) -> Candidate:
    """The design point of a sequence, from a `start` at which it happens. It happens there too."""
    u, hot_spots, converged, steps = joint_point(problem, sequence, start)
    if not (converged and happens(problem, u[None], sequence)[0]):
        return _evolved(problem, sequence, hot_spots, [start, *(s.u for s in steps)], tolerance)
    g, leads = forced_limit_state(problem, u[None], sequence)
    steps.append(Step(u, float(g[0])))
    return Candidate.at(
        u, is_smooth=bool(leads.min() > _CLEAR_OF_KINK * _INSIDE), sequence=sequence, steps=steps
    )


def _evolved(
    problem: CollapseProblem,
    sequence: Breaks,
    hot_spots: list[int],
    tried: list[Floats],
    tolerance: float,
) -> Candidate:
    """`tried` opens with a point at which the sequence happens."""
    basis = problem.subspace(hot_spots)
    start = tried[0]
    outside = start - start @ basis.T @ basis
    # What lies outside the subspace matters only in keeping rivals back, so try to do without.
    points = np.vstack([*tried, start - outside, start - outside / 2])
    points = points[happens(problem, points, sequence)]
    points = line_search(lambda u: happens(problem, u, sequence), points, _HALVINGS)
    best = min(points, key=np.linalg.norm, default=start)
    outside = best - best @ basis.T @ basis
    y, converged = evolve_to_nearest(
        lambda y: happens(problem, outside + y @ basis, sequence),
        basis @ best,
        problem.generator(f"evolve {sequence}"),
        tolerance,
        # Sampling needs only a rough point, and in many dimensions a good one would take seconds.
        _ROUGH_GENERATIONS
        if tolerance >= _ROUGH_TOLERANCE and len(basis) > _MANY_DIMENSIONS
        else None,
    )
    u = outside + y @ basis
    is_free = np.linalg.norm(outside) < _NIL
    fault = (
        ""
        if converged and is_free
        else "the collapse time has a jump, along which the search was still moving"
    )
    ends = np.array([start, u])
    steps = [Step(*step) for step in zip(ends, problem.limit_state(ends), strict=True)]
    return Candidate.at(u, fault=fault, is_smooth=False, sequence=sequence, steps=steps)

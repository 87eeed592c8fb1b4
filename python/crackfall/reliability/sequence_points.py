"""The design point of one sequence of breaks: the nearest point at which it happens in time.

The collapse time has kinks where the sequence changes, but the time of a *forced* sequence is
smooth, and so is each condition that one member breaks before another. That makes a smooth
programme with several constraints. Only the variables of the members concerned enter it, with one
more coordinate for each correlated family, so its size does not grow with the structure.
"""

import math

import numpy as np

from crackfall.reliability.design_point import Found, Step, evolve_inwards, nearest_point, pull_in
from crackfall.reliability.model_target import ModelTarget
from crackfall.reliability.target import Members
from crackfall.runtime.arrays import Bools, Floats

_INSIDE = 2e-6  # Keeps the point on the sequence's own side of each boundary.
_STEP = 1e-6
_MOST_ROUNDS = 6


def subspace(target: ModelTarget, members: list[int]) -> Floats:
    """Orthonormal rows that span every direction in which these members' lives change."""
    _, owners, families = target.layout
    involved = np.isin(owners, [-1, *members])
    rows = np.zeros((involved.sum(), target.dimension))
    rows[np.arange(len(rows)), np.flatnonzero(involved)] = 1
    for family, (_, shared, _) in enumerate(target.simulator.family_weights()):
        rest = (families == family) & ~involved
        if shared != 0 and rest.any():
            rows = np.vstack([rows, rest / math.sqrt(rest.sum())])
    return rows


def forced_margins(target: ModelTarget, u: Floats, sequence: Members) -> tuple[Floats, Floats]:
    """The margin of the sequence's time; and, as (points, steps, members), by how much each member
    outlasts the one that breaks in each step. That is about ln of the ratio of their times."""
    lives = target.lives(u, sequence, len(sequence))
    delays = lives[:, np.arange(len(sequence)), sequence]
    with np.errstate(all="ignore"):
        ends = np.cumsum(delays, axis=1)[:, :, None]
        spare = lives - delays[:, :, None]
        leads = 2 * spare / (np.abs(ends + spare) + np.abs(ends))
    leads[~np.isfinite(leads)] = 2
    leads[:, np.arange(len(sequence)), sequence] = 2
    margin = target.margin_of(np.maximum(ends[:, -1, 0], 0))
    return np.clip(np.nan_to_num(margin, nan=50), -50, 50), leads


class _Programme:
    def __init__(self, target: ModelTarget, sequence: Members, members: list[int]) -> None:
        self.target = target
        self.sequence = sequence
        self.members = members
        self.basis = subspace(target, members)
        self.steps: list[Step] = []

    def slacks(self, y: Floats) -> Floats:
        """(points, constraints); the sequence happens in time where all are positive."""
        margin, leads = forced_margins(self.target, y @ self.basis, self.sequence)
        orders = leads[:, :, self.members].reshape(len(y), -1)
        return np.asarray(np.column_stack([-margin, orders]) - _INSIDE)

    def jacobian(self, y: Floats) -> Floats:
        slacks = self.slacks(np.vstack([y, y + _STEP * np.eye(len(y))]))
        self.steps.append(Step(y @ self.basis, float(-slacks[0, 0] - _INSIDE)))
        return np.asarray((slacks[1:] - slacks[0]).T / _STEP)

    def solve(self, start: Floats) -> tuple[Floats, bool]:
        y, converged = nearest_point(
            self.basis @ start,
            "ineq",
            lambda y: self.slacks(_bounded(y)[None])[0],
            lambda y: self.jacobian(_bounded(y)),
            1e-7,
        )
        return _bounded(y) @ self.basis, converged


def _bounded(y: Floats) -> Floats:
    """A wild step of SLSQP stays where the normal density is still above 0."""
    return np.where(np.abs(y) < 38, y, np.copysign(38, y))


def happens(target: ModelTarget, u: Floats, sequence: Members) -> Bools:
    points = target.evaluate(u, 0.0)
    return np.asarray((points.margin <= 0) & (points.sequence == target.number_of(sequence)))


def sequence_point(
    target: ModelTarget, sequence: Members, start: Floats, tolerance: float = 1e-4
) -> Found:
    """`start` is a point at which the sequence happens, and so is the result.

    `tolerance` is on β, for the slower search that a threshold's jumps call for.
    """
    members, u = list(sequence), start
    steps: list[Step] = []
    for _ in range(_MOST_ROUNDS):
        programme = _Programme(target, sequence, members)
        u, converged = programme.solve(u)
        steps += programme.steps
        if not converged:
            break
        margin, leads = forced_margins(target, u[None], sequence)
        least_leads = leads[0].min(axis=0)
        rivals = [int(i) for i in np.argsort(least_leads)[:8] if least_leads[i] < _INSIDE / 2]
        if new_rivals := [rival for rival in rivals if rival not in members]:
            members += new_rivals
        elif happens(target, u[None], sequence)[0]:
            steps.append(Step(u, float(margin[0])))
            is_smooth = bool(least_leads.min() > 10 * _INSIDE)
            return Found.at(u, is_smooth=is_smooth, sequence=sequence, steps=steps)
        else:
            break
    return _evolved(target, sequence, members, [start, *(step.u for step in steps)], tolerance)


def _evolved(
    target: ModelTarget,
    sequence: Members,
    members: list[int],
    tried: list[Floats],
    tolerance: float,
) -> Found:
    """`tried` opens with a point at which the sequence happens."""
    basis = subspace(target, members)
    start = tried[0]
    outside = start - start @ basis.T @ basis
    # What lies outside the subspace matters only in keeping rivals back, so try to do without.
    points = np.vstack([*tried, start - outside, start - outside / 2])
    points = points[happens(target, points, sequence)]
    points = pull_in(lambda u: happens(target, u, sequence), points, 6)
    best = min(points, key=np.linalg.norm, default=start)
    outside = best - best @ basis.T @ basis
    y, settled = evolve_inwards(
        lambda y: happens(target, outside + y @ basis, sequence),
        basis @ best,
        target.generator(f"evolve {sequence}"),
        tolerance,
    )
    u = outside + y @ basis
    is_free = np.linalg.norm(outside) < 1e-9
    failure = "" if settled and is_free else "it had not settled on a jump of the collapse time"
    ends = np.array([start, u])
    steps = [Step(*step) for step in zip(ends, target.margins(ends), strict=True)]
    return Found.at(u, failure=failure, is_smooth=False, sequence=sequence, steps=steps)

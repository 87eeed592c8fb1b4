"""The lowest point within a ball around the origin, from one start.

A collapse time has kinks wherever the sequence changes, and the lowest point often lies on several.
So this is a cutting-plane method (Kelley 1960): it keeps the tangent planes that it has met, and
heads for the point of the ball at which the highest of them is lowest. With one plane that is the
step of HL-RF. Only at a jump does evolution take over.
"""

import math

import numpy as np

from crackfall.reliability.design_points.gradient_free import (
    MOST_EVOLVED_DIMENSIONS,
    evolve_to_nearest,
    line_search,
    on_sphere,
)
from crackfall.reliability.design_points.least_distance import least_distance
from crackfall.reliability.mo_form.objective import BallMinimum, Objective
from crackfall.runtime.arrays import TINY, Bools, Floats

# Of the way to the goal, all tried in one batch.
_SHARES = np.array([1, 0.7, 0.45, 0.25, 0.12, 0.05, 0.015, 3e-3, 5e-4, 6e-5, 6e-6])[:, None]
_SHORT = 6  # The trial whose plane is taken when none gains.
_MOST_ITERATIONS = 60  # Enough to meet the planes of dozens of kinks.
_MOST_IDLE = 8  # Iterations in a row without progress, as at a jump.
_MOST_PLANES = 60  # Older ones were taken too far away to help.
_JITTER = 2e-5  # Keeps differences off a kink that symmetry puts exactly at the point.
_STEEPEST = 1e150  # Its square is still a float.
_LEAST_CURVATURE = 0.01  # Allowed for in lowering a plane, as a share of that of the ball.
_LEVEL_STEPS = 8  # Towards the lowest level that the planes allow; they converge fast.
_LEVEL_TOLERANCE = 1e-6  # On that level, and relatively on the radius.
_LEAST_SLOPE = 0.02  # As a share of the mean slope from the origin.
_FAIR_GAIN = 0.3  # Of what the planes promised.
_ON_SPHERE = 0.999  # Of the radius.
_NARROWING = 0.9  # Of the gap, for an iteration to count as progress.
_STALLED_SLACK = 3  # On the tolerance, for a search that stalls next to its goal.
_HARMLESS_GAP = 0.005  # In β: about 2% of pf at β = 4.
_HALVINGS = 10  # Of a line search: to 0.1% of the distance.
_EVOLVED_TOLERANCE = 1e-3  # On β, at a jump.
_MOST_UNSEARCHED = 0.01  # In β, of what lies outside the subspace.


class _Planes:
    """The latest tangent planes of the objective."""

    def __init__(self, objective: Objective) -> None:
        self._landscape = objective
        self._points = self._slopes = np.empty((0, objective.problem.dimension))
        self._values = np.empty(0)

    def __len__(self) -> int:
        return len(self._values)

    def touch(self, u: Floats) -> None:
        """Adds the plane at this point."""
        objective = self._landscape
        u = u + _JITTER * objective.generator.standard_normal(len(u))
        (value,), (sequence,) = objective.evaluate(u[None])
        if not math.isfinite(value):
            return
        slope = objective.gradient(u, value, sequence)
        if 0 < np.abs(slope).max() < _STEEPEST:
            self._points = np.vstack([self._points, u])[-_MOST_PLANES:]
            self._slopes = np.vstack([self._slopes, slope])[-_MOST_PLANES:]
            self._values = np.append(self._values, value)[-_MOST_PLANES:]

    def lowest(self, u: Floats, value: float, radius: float) -> tuple[Floats, float, float]:
        """The goal, how far below `value` it promises to be, and the slope along the radius."""
        lengths = np.linalg.norm(self._slopes, axis=1)
        unit, moves = lengths[-1], u - self._points
        # Planes are lowered to pass below u, the more the further off they were taken, so that
        # none can hide a descent where the objective is not convex.
        errors = np.abs(self._values + (self._slopes * moves).sum(axis=1) - value)
        errors = np.maximum(
            errors, _LEAST_CURVATURE * lengths * np.square(moves).sum(axis=1) / radius
        )
        slopes, offsets = self._slopes / unit, -(errors + self._slopes @ u) / unit
        level = float((offsets - radius * lengths / unit).max())
        goal, steepness = u, 1.0
        # The multipliers of the nearest point below a level give a better level.
        for _ in range(_LEVEL_STEPS):
            nearest, weights = least_distance(-slopes, offsets - level)
            if nearest is not None and np.linalg.norm(nearest) < (1 - _LEVEL_TOLERANCE) * radius:
                return nearest, -level * unit, 0.0  # The level is reached, in a hollow.
            if not weights.any():
                break
            pull = weights @ slopes
            goal = on_sphere(-pull, radius)
            steepness = float(np.linalg.norm(pull) / weights.sum())
            last, level = level, float(weights @ offsets / weights.sum() - radius * steepness)
            if level - last < _LEVEL_TOLERANCE:
                break
        return goal, -level * unit, steepness * unit


def lowest_in_ball(
    objective: Objective, start: Floats, radius: float, tolerance: float
) -> BallMinimum:
    """The local minimum within `radius`, from a `start` in that ball. `tolerance` is on β."""
    u, value = start, float(objective.values(start[None])[0])
    planes, idle, least_gap = _Planes(objective), 0, math.inf
    planes.touch(u)
    for _ in range(_MOST_ITERATIONS):
        if not (math.isfinite(value) and len(planes)):
            return BallMinimum(radius, u, value)
        goal, promise, slope = planes.lowest(u, value, radius)
        # In a hollow inside the ball the slope is 0, and the fall from the origin sets the scale.
        fall = objective.origin.value - value
        slope = max(slope, _LEAST_SLOPE * fall / radius if math.isfinite(fall) else 0, TINY)
        gap = promise / slope
        if gap < tolerance:
            break
        chord = u + _SHARES * (goal - u)
        trials = np.vstack([on_sphere(chord, radius), chord])
        values = objective.values(trials)
        best = int(values.argmin())
        gain = max(value - values[best], 0)
        if gain < _FAIR_GAIN * promise:  # Something rose in the way: take its plane too.
            way = chord if np.linalg.norm(u) < _ON_SPHERE * radius else trials
            planes.touch(way[max(best % len(chord) - 1, 0) if gain else _SHORT])
        if gain:
            u, value = trials[best], float(values[best])
            planes.touch(u)
        idle = 0 if gain > tolerance * slope or gap < _NARROWING * least_gap else idle + 1
        least_gap = min(least_gap, gap)
        if idle > _MOST_IDLE:
            break
    return BallMinimum(radius, u, value, bool(gap < max(_STALLED_SLACK * tolerance, _HARMLESS_GAP)))


def nearest_at_level(objective: Objective, minimum: BallMinimum, value: float) -> BallMinimum:
    """The nearest point around `minimum` that is no higher than `value`, without gradients."""

    def is_low(u: Floats) -> Bools:
        return objective.values(u) <= value

    u, dimension = minimum.u, len(minimum.u)
    basis = objective.basis(int(objective.evaluate(u[None])[1][0]))
    if basis is None or (objective.sign < 0 and dimension <= MOST_EVOLVED_DIMENSIONS):
        basis = np.eye(dimension)
    elif is_low((inside := u @ basis.T @ basis)[None])[0]:
        u = inside
    u = line_search(is_low, u[None], _HALVINGS)[0]
    converged = False
    if 0 < len(basis) <= MOST_EVOLVED_DIMENSIONS:
        outside = u - u @ basis.T @ basis
        y, converged = evolve_to_nearest(
            lambda y: is_low(outside + y @ basis),
            basis @ u,
            objective.generator,
            _EVOLVED_TOLERANCE,
        )
        u = outside + y @ basis
        # What lies outside was not searched, and could at most be saved altogether.
        converged &= bool(np.linalg.norm(u) - np.linalg.norm(y) < _MOST_UNSEARCHED)
    return BallMinimum(float(np.linalg.norm(u)), u, float(objective.values(u[None])[0]), converged)

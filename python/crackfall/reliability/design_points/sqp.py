"""The nearest point that meets several smooth inequalities: HL-RF with more than one constraint.

Each step solves the linearised problem under a BFGS model of the Lagrangian, as a least-distance
programme (Lawson and Hanson 1974). SciPy's SLSQP needs several times as many calls on these
problems, since it cannot take a value and its gradient from one batch.
"""

from collections.abc import Callable

import numpy as np

from crackfall.reliability.design_points.least_distance import least_distance
from crackfall.runtime.arrays import Floats

Linearised = Callable[[Floats], tuple[Floats, Floats]]
"""The slacks at a point, which must not be negative, and their gradients."""

_MOST_STEPS = 25  # It converges in far fewer, or not at all.
_LONGEST_STEP = 2.5  # In u. A linearisation is not trusted further.
_TOLERANCE = 1e-3  # On the last step. The error after it is far smaller.
_PENALTY_FACTOR = 1.5  # A penalty above its multiplier makes the merit function exact.
_LEAST_PENALTY = 0.5  # For a constraint that is not yet active.
_MOST_CUTS = 6  # Of one step, before the search has stalled.
_CUT = 0.4  # The factor of each.
_MERIT_SLACK = 0.1  # The most that the merit function may rise in a step.
_DAMPING = 0.3  # The least curvature taken, as a share of the model's.
_LARGEST_HESSIAN = 1e6  # Beyond, the model has broken down and starts afresh.
_NEARLY_THERE = 0.1  # A last step so short leaves only the constraints to meet.
_MOST_PROJECTIONS = 4  # On to the constraints; each squares the error.
_FEASIBLE = 1e-6  # The violation that counts as none.


def nearest_within(
    linearised: Linearised, y: Floats, tolerance: float = _TOLERANCE
) -> tuple[Floats, bool]:
    """The nearest point with no negative slack, from `y`, and whether the search converged."""
    hessian, length = np.eye(len(y)), np.inf
    slacks, gradients = linearised(y)
    for _ in range(_MOST_STEPS):
        whitening = np.linalg.inv(np.linalg.cholesky(hessian))
        normals, centre = gradients @ whitening.T, whitening @ y
        goal, multipliers = least_distance(normals, normals @ centre - slacks)
        if goal is None:
            break
        step = (goal - centre) @ whitening
        length = float(np.linalg.norm(step))
        if length < tolerance:
            return y + step, True
        step *= min(1, _LONGEST_STEP / length)

        penalties = _PENALTY_FACTOR * multipliers + _LEAST_PENALTY
        merit = y @ y / 2 + penalties @ np.maximum(-slacks, 0)
        for _ in range(_MOST_CUTS):
            new_slacks, new_gradients = linearised(y + step)
            new_merit = (y + step) @ (y + step) / 2 + penalties @ np.maximum(-new_slacks, 0)
            # A little slack lets full steps through along a curved boundary.
            if new_merit < merit + min(float(step @ step), _MERIT_SLACK):
                break
            step *= _CUT
        else:
            break

        change, expected = step - multipliers @ (new_gradients - gradients), hessian @ step
        curvature, modelled = change @ step, expected @ step
        if curvature < _DAMPING * modelled:  # Powell's damping keeps the model convex.
            change += (
                (expected - change) * (_DAMPING * modelled - curvature) / (modelled - curvature)
            )
        hessian += (
            np.outer(change, change) / (change @ step) - np.outer(expected, expected) / modelled
        )
        if np.abs(hessian).max() > _LARGEST_HESSIAN:
            hessian = np.eye(len(y))
        y, slacks, gradients = y + step, new_slacks, new_gradients
    return _projected(linearised, y) if length < _NEARLY_THERE else (y, False)


def _projected(linearised: Linearised, y: Floats) -> tuple[Floats, bool]:
    """Ends a search that stalls next to its goal, as it can in a corner, on the right side."""
    for _ in range(_MOST_PROJECTIONS):
        slacks, gradients = linearised(y)
        if (step := least_distance(gradients, -slacks)[0]) is None:
            break
        y = y + step
        if slacks.min() > -_FEASIBLE:
            return y, True
    return y, False

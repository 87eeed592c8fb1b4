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

_MOST_STEPS = 25
_LONGEST_STEP = 2.5


def nearest_within(
    linearised: Linearised, y: Floats, tolerance: float = 1e-3
) -> tuple[Floats, bool]:
    """From `y`, until a step is shorter than `tolerance`. Says whether it got there."""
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

        penalties = 1.5 * multipliers + 0.5
        merit = y @ y / 2 + penalties @ np.maximum(-slacks, 0)
        for _ in range(6):
            new_slacks, new_gradients = linearised(y + step)
            new_merit = (y + step) @ (y + step) / 2 + penalties @ np.maximum(-new_slacks, 0)
            # A little slack lets full steps through along a curved boundary.
            if new_merit < merit + min(float(step @ step), 0.1):
                break
            step *= 0.4
        else:
            break

        change, expected = step - multipliers @ (new_gradients - gradients), hessian @ step
        curvature, modelled = change @ step, expected @ step
        if curvature < 0.3 * modelled:  # Powell's damping keeps the model convex.
            change += (expected - change) * (0.3 * modelled - curvature) / (modelled - curvature)
        hessian += (
            np.outer(change, change) / (change @ step) - np.outer(expected, expected) / modelled
        )
        if np.abs(hessian).max() > 1e6:
            hessian = np.eye(len(y))
        y, slacks, gradients = y + step, new_slacks, new_gradients
    return _projected(linearised, y) if length < 0.1 else (y, False)


def _projected(linearised: Linearised, y: Floats) -> tuple[Floats, bool]:
    """Ends a search that stalls next to its goal, as it can in a corner, on the right side."""
    for _ in range(4):
        slacks, gradients = linearised(y)
        if (step := least_distance(gradients, -slacks)[0]) is None:
            break
        y = y + step
        if slacks.min() > -1e-6:
            return y, True
    return y, False

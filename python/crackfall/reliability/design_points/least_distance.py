"""The nearest point of a polyhedron, by least-distance programming (Lawson and Hanson 1974)."""

import numpy as np

from crackfall.runtime.arrays import Floats

_REACH = 300.0  # Far beyond any design point.
_LEAST_NORMAL = 1e-6  # Keeps a constraint without a slope from dividing by 0.
_STEPS_A_ROW, _LEAST_STEPS = 30, 100  # SciPy's own limit is too low for nearly parallel rows.


def least_distance(
    normals: Floats, limits: Floats, reach: float = _REACH
) -> tuple[Floats | None, Floats]:
    """The shortest x with normals @ x >= limits, and the multipliers: x = multipliers @ normals.

    x is None if there is none within `reach`. The multipliers then show which rows conflict, and
    only their ratios have a meaning.
    """
    from scipy.optimize import nnls

    lengths = np.maximum(np.linalg.norm(normals, axis=1), _LEAST_NORMAL)
    system = np.vstack([normals.T, limits]) / lengths
    goal = np.append(np.zeros(normals.shape[1]), 1)
    try:
        weights, miss = nnls(system, goal, maxiter=_STEPS_A_ROW * len(limits) + _LEAST_STEPS)
    except RuntimeError:  # It cycled.
        return None, np.zeros(len(limits))
    if miss * reach < 1:  # The miss is 1 / √(1 + ‖x‖²).
        return None, weights / lengths
    multipliers = weights / lengths / miss**2
    return multipliers @ normals, multipliers

"""Ditlevsen's (1979) bounds on a series system, from its components one and two at a time."""

import numpy as np
from scipy.special import ndtr

from crackfall import _core
from crackfall.runtime.arrays import Floats


def ditlevsen_bounds(beta: Floats, correlation: Floats) -> tuple[float, float]:
    order = np.argsort(beta, kind="stable")  # They are usually narrowest with the likeliest first.
    lower = upper = 0.0
    for rank, i in enumerate(order):
        earlier = order[:rank]
        pf = float(ndtr(-beta[i]))
        joint = _core.bivariate_cdf(-beta[i], -beta[earlier], correlation[i, earlier])
        lower += max(pf - float(joint.sum()), 0)
        upper += max(pf - float(joint.max(initial=0)), 0)
    return min(lower, 1.0), min(upper, 1.0)

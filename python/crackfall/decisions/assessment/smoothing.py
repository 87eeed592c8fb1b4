"""Takes the sampling jitter out of a curve of probabilities."""

import math

import numpy as np
from numpy.polynomial import Polynomial

from crackfall.runtime.arrays import Floats

_DEGREES = range(2, 7)
_LEAST_FREEDOM = 2
_MOST_DEVIATIONS = 3  # Of χ² above its mean.


def smoothed(x: Floats, pfs: Floats, covs: Floats) -> Floats:
    """By the polynomial in `x` of least degree that fits ln(pfs) within their errors, with their
    sum kept. If none does, the roughness is real, and they are returned as they are."""
    for degree in _DEGREES:
        if (freedom := len(x) - degree - 1) < _LEAST_FREEDOM:
            break
        fitted = Polynomial.fit(x, np.log(pfs), degree, w=1 / np.maximum(covs, 1e-6))(x)
        misfit = np.sum(((fitted - np.log(pfs)) / np.maximum(covs, 1e-6)) ** 2)
        if misfit < freedom + _MOST_DEVIATIONS * math.sqrt(2 * freedom):
            return np.asarray(np.exp(fitted) * pfs.sum() / np.exp(fitted).sum())
    return pfs

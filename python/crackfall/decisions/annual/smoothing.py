"""Takes the sampling noise out of a curve of probabilities."""

import math

import numpy as np
from numpy.polynomial import Polynomial

from crackfall.runtime.arrays import Floats

_DEGREES = range(2, 7)  # A straight line is biased, and a higher degree follows the noise.
_LEAST_FREEDOM = 2  # With fewer degrees of freedom, the χ² test rejects nothing.
_MOST_DEVIATIONS = 3  # Of χ² above its mean, so that a true fit is seldom rejected.
_LEAST_COV = 1e-6  # Keeps the weight of an exact value finite.
# Of ln pf, from one value to the next. On a steeper curve noise does not show, and a fit that
# passes the χ² test can still be biased by more than the errors.
_STEEP = 0.7


def smoothed(x: Floats, pfs: Floats, covs: Floats) -> Floats:
    """By the polynomial in `x` of least degree that fits ln(pfs) within their errors, with their
    sum kept. If none does, the roughness is real, and they are returned as they are. So are those
    that have a steep step on each side."""
    for degree in _DEGREES:
        if (freedom := len(x) - degree - 1) < _LEAST_FREEDOM:
            break
        fitted = Polynomial.fit(x, np.log(pfs), degree, w=1 / np.maximum(covs, _LEAST_COV))(x)
        chi_squared = np.sum(((fitted - np.log(pfs)) / np.maximum(covs, _LEAST_COV)) ** 2)
        if chi_squared < freedom + _MOST_DEVIATIONS * math.sqrt(2 * freedom):
            steps = np.pad(np.abs(np.diff(fitted)), 1, mode="edge")
            is_steep = np.minimum(steps[:-1], steps[1:]) > _STEEP
            smooth = np.exp(fitted) * pfs.sum() / np.exp(fitted).sum()
            return np.where(is_steep, pfs, smooth)
    return pfs

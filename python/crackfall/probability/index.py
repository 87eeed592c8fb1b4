"""The reliability index β of a probability, and back. It needs no SciPy, which is slow to load."""

import math
from statistics import NormalDist

import numpy as np

from crackfall.runtime.arrays import Floats

Z95 = 1.959963984540054
"""A 95% interval reaches so many standard errors each way."""


def beta_of(pf: float) -> float:
    """The reliability index, -Φ⁻¹(pf)."""
    if 0 < pf < 1:
        return 0.0 - NormalDist().inv_cdf(pf)
    return math.inf if pf <= 0 else -math.inf if pf >= 1 else math.nan


def pf_of(beta: float) -> float:
    """Φ(-β), with full accuracy in the tail."""
    return math.erfc(beta / math.sqrt(2)) / 2


def normal_density(z: Floats | float) -> Floats:
    """φ(z): the slope of pf against β, but for its sign."""
    return np.asarray(np.exp(-0.5 * z * z) / math.sqrt(2 * math.pi))

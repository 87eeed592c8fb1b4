"""The wall beyond which a design cannot even stand intact: it sags or is overloaded at once.

The model only says yes or no to that, but how far all areas could shrink is a smooth measure.
"""

import numpy as np

from crackfall.decisions.design.space import DesignSpace
from crackfall.runtime.arrays import Floats

_STEP = 0.03
_SPARE = 1e-4  # Covers the rounding of the areas.


def distance(space: DesignSpace, design: Floats) -> float:
    """By how much the logarithms of all the groups' areas could fall, within ±1."""
    low, high = -1.0, 1.0
    for _ in range(15):
        middle = (low + high) / 2
        stands = space.sized_if_sound(design * np.exp(-middle))
        low, high = (middle, high) if stands else (low, middle)
    return low - _SPARE


def slopes(space: DesignSpace, design: Floats) -> Floats:
    """Of `distance`, by the logarithm of each area."""
    there = [distance(space, design * np.exp(step)) for step in _STEP * np.eye(len(design))]
    return np.asarray((np.array(there) - distance(space, design)) / -np.expm1(-_STEP))


def lifted(space: DesignSpace, design: Floats) -> Floats:
    """A design that does not stand, scaled up to the wall as far as its bounds allow."""
    for _ in range(3):
        if space.sized_if_sound(design):
            break
        design = space.nearest(design * np.exp(-distance(space, design)))
    return design

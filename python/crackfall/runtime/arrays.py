"""Short names for NumPy's array types, and the check on an array that a user gives."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from crackfall.errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
SampleNumbers = NDArray[np.uint64]

TINY = 1e-300
"""A floor that keeps a divisor, or the argument of a logarithm, above 0."""


def check_numbers(name: str, value: ArrayLike, *, infinite: bool = False) -> Floats:
    """`value` as an array of floats with no NaN."""
    try:
        given = np.asarray(value)
    except ValueError:
        given = np.asarray(None)
    if given.dtype.kind not in "iuf":
        raise InputError(f"{name} = {value!r:.80}: must be numbers, in rows of equal length")
    array = given.astype(float)
    bad = np.isnan(array) if infinite else ~np.isfinite(array)
    if bad.any():
        index = tuple(np.argwhere(bad)[0])
        place = f"{name}[{', '.join(map(str, index))}]" if index else name
        raise InputError(f"{place} = {array[index]}: must be a {'finite ' * (not infinite)}number")
    return array

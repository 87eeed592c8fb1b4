"""Pareto fronts of two objectives, given as (individuals, 2). With two, one sort finds them all."""

from bisect import bisect_right

import numpy as np

from crackfall.runtime.arrays import Floats, Ints


def front_numbers(objectives: Floats) -> Ints:
    """0 for those that none dominates, 1 for those that only they dominate, and so on.

    An exact repeat counts as dominated by its earlier twin, which keeps clones from spreading.
    """
    order = np.lexsort((objectives[:, 1], objectives[:, 0]))
    lowest: list[float] = []  # The second objective of each front so far; it rises with the front.
    numbers = []
    for value in objectives[order, 1].tolist():
        number = bisect_right(lowest, value)
        lowest[number : number + 1] = (value,)
        numbers.append(number)
    result = np.empty(len(order), np.int64)
    result[order] = numbers
    return result


def first_front(objectives: Floats) -> Ints:
    """The rows that none dominates, by their first objective."""
    rows = np.flatnonzero(front_numbers(objectives) == 0)
    return np.asarray(rows[np.argsort(objectives[rows, 0])])


def crowding_distances(objectives: Floats, fronts: Ints) -> Floats:
    """The gap between each one's two neighbours on its front; infinite at the ends."""
    order = np.lexsort((objectives[:, 0], fronts))
    values, numbers = objectives[order], fronts[order]
    starts = np.flatnonzero(np.diff(numbers, prepend=-1))
    finite = np.where(np.isfinite(values), values, np.nan)
    spans = np.fmax.reduceat(finite, starts) - np.fmin.reduceat(finite, starts)
    gaps = np.full(len(order), np.inf)
    with np.errstate(all="ignore"):
        gaps[1:-1] = (np.abs(values[2:] - values[:-2]) / spans[numbers[1:-1]]).sum(axis=1)
    gaps[starts] = gaps[starts - 1] = gaps[np.isnan(gaps)] = np.inf
    distances = np.empty(len(order))
    distances[order] = gaps
    return distances

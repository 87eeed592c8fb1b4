"""Ways to approach the limit-state surface that ask only which side of it a point is on."""

import math
from collections.abc import Callable

import numpy as np

from crackfall.runtime.arrays import TINY, Bools, Floats

MOST_EVOLVED_DIMENSIONS = 30
"""Beyond this, `evolve_to_nearest` takes too long to converge."""
FIRST_SPREAD = 0.5
"""The standard deviation of its first population: wide enough to reach round a corner."""
_LEAST_POPULATION = 24  # Individuals: enough to keep their differences varied.
_POPULATION_A_DIMENSION = 4  # And so many more for each variable.
_LEAST_GENERATIONS = 100  # After which it gives up.
_GENERATIONS_A_DIMENSION = 40  # And so many more for each variable.
_LEADING_PARTS = 3  # Each individual heads for one of the best third.
_SCALE_FACTORS = (0.5, 1.0)  # The usual range of differential evolution's F.

Beyond = Callable[[Floats], Bools]
"""Which points lie on the far side of the surface, seen from the origin."""


def on_sphere(u: Floats, radius: float | Floats) -> Floats:
    """The points at this distance from the origin, in the directions of `u`."""
    lengths = np.linalg.norm(u, axis=-1, keepdims=True)
    return np.asarray(u * (radius / np.maximum(lengths, TINY)))


def line_search(beyond: Beyond, u: Floats, halvings: int) -> Floats:
    """Bisects from points beyond the surface towards the origin, and stays beyond it."""
    scale = np.ones(len(u))
    for halving in range(1, halvings + 1):
        trial = scale - 0.5**halving
        scale = np.where(beyond(trial[:, None] * u), trial, scale)
    return scale[:, None] * u


def evolve_to_nearest(
    beyond: Beyond,
    start: Floats,
    generator: np.random.Generator,
    tolerance: float,
    generations: int | None = None,
    spread: float = FIRST_SPREAD,
) -> tuple[Floats, bool]:
    """The nearest point beyond the surface around `start`, and whether the search converged.

    Differential evolution (Storn and Price 1997) needs only to know the side that a point is on, so
    kinks and jumps do not trouble it. It suits up to some tens of dimensions.
    """
    size = _LEAST_POPULATION + _POPULATION_A_DIMENSION * len(start)

    def distances(points: Floats, best_so_far: Floats) -> Floats:
        lengths = np.linalg.norm(points, axis=1)
        nearer = np.flatnonzero(lengths < best_so_far)
        lengths[nearer[~beyond(points[nearer])]] = math.inf
        return np.asarray(lengths)

    points = start + spread * generator.standard_normal((size, len(start)))
    lengths = distances(points, np.full(size, math.inf))
    points[0], lengths[0] = start, np.linalg.norm(start)
    for _ in range(generations or _LEAST_GENERATIONS + _GENERATIONS_A_DIMENSION * len(start)):
        order = np.argsort(lengths, kind="stable")
        if lengths[order[size // 2]] - lengths[order[0]] < tolerance:
            return points[order[0]], True
        leaders = order[
            generator.integers(min(size // _LEADING_PARTS, np.isfinite(lengths).sum()), size=size)
        ]
        first, second = generator.integers(size, size=(2, size))
        reach = generator.uniform(*_SCALE_FACTORS, (size, 1))
        trials = points + reach * (points[leaders] - points + points[first] - points[second])
        trial_lengths = distances(trials, lengths)
        better = trial_lengths < lengths
        points[better], lengths[better] = trials[better], trial_lengths[better]
    return points[lengths.argmin()], False

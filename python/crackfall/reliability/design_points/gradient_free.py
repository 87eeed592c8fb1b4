"""Ways to approach the limit-state surface that ask only which side of it a point is on."""

import math
from collections.abc import Callable

import numpy as np

from crackfall.runtime.arrays import Bools, Floats

MOST_EVOLVED_DIMENSIONS = 30
"""Beyond this, `evolve_inwards` takes too long to settle."""
FIRST_SPREAD = 0.5
"""Of its population."""

Beyond = Callable[[Floats], Bools]
"""Which points lie on the far side of the surface, seen from the origin."""


def on_sphere(u: Floats, radius: float | Floats) -> Floats:
    lengths = np.linalg.norm(u, axis=-1, keepdims=True)
    return np.asarray(u * (radius / np.maximum(lengths, 1e-300)))


def line_search(beyond: Beyond, u: Floats, halvings: int) -> Floats:
    """Moves points that lie beyond the surface towards the origin, as far as they stay beyond."""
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
    """The nearest point beyond the surface around `start`, and whether the search settled.

    Differential evolution (Storn and Price 1997) needs only to know the side that a point is on, so
    kinks and jumps do not trouble it. It suits up to some tens of dimensions.
    """
    size = 24 + 4 * len(start)

    def distances(points: Floats, best_so_far: Floats) -> Floats:
        lengths = np.linalg.norm(points, axis=1)
        nearer = np.flatnonzero(lengths < best_so_far)
        lengths[nearer[~beyond(points[nearer])]] = math.inf
        return np.asarray(lengths)

    points = start + spread * generator.standard_normal((size, len(start)))
    lengths = distances(points, np.full(size, math.inf))
    points[0], lengths[0] = start, np.linalg.norm(start)
    for _ in range(generations or 100 + 40 * len(start)):
        order = np.argsort(lengths, kind="stable")
        if lengths[order[size // 2]] - lengths[order[0]] < tolerance:
            return points[order[0]], True
        leaders = order[generator.integers(min(size // 3, np.isfinite(lengths).sum()), size=size)]
        first, second = generator.integers(size, size=(2, size))
        reach = generator.uniform(0.5, 1.0, (size, 1))
        trials = points + reach * (points[leaders] - points + points[first] - points[second])
        trial_lengths = distances(trials, lengths)
        better = trial_lengths < lengths
        points[better], lengths[better] = trials[better], trial_lengths[better]
    return points[lengths.argmin()], False

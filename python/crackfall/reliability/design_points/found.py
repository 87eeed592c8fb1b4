"""A design point, and the ways to approach one that all searches share."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from crackfall.reliability.problems.reliability_problem import Breaks
from crackfall.runtime.arrays import Bools, Floats

MOST_EVOLVED_DIMENSIONS = 30
"""Beyond this, `evolve_inwards` takes too long to settle."""
FIRST_SPREAD = 0.5
"""Of its population."""

Beyond = Callable[[Floats], Bools]
"""Which points lie on the far side of the surface, seen from the origin."""


@dataclass(frozen=True)
class Step:
    u: Floats
    g: float
    length: float = math.nan
    """The share of the full HL-RF step that led here."""


@dataclass(frozen=True, eq=False)
class Found:
    """The end of one search for the nearest point of the limit-state surface."""

    u: Floats
    beta: float
    """Negative if the origin fails."""
    alpha: Floats
    failure: str = ""
    """Why the search did not converge, if it did not."""
    is_smooth: bool = True
    """False on a kink or a jump, where the surface has no curvature."""
    sequence: Breaks = ()
    steps: list[Step] = field(default_factory=list)

    @classmethod
    def at(cls, u: Floats, sign: float = 1, **others: Any) -> "Found":
        beta = sign * float(np.linalg.norm(u))
        return cls(u, beta, u / beta if beta else u, **others)

    @property
    def is_lost(self) -> bool:
        """The search never reached the surface, so `u` and `beta` mean nothing."""
        return bool(self.failure) and self.is_smooth

    def is_near(self, other: "Found") -> bool:
        return bool(np.linalg.norm(self.u - other.u) < 0.03 * max(1, abs(self.beta)))


def on_sphere(u: Floats, radius: float | Floats) -> Floats:
    lengths = np.linalg.norm(u, axis=-1, keepdims=True)
    return np.asarray(u * (radius / np.maximum(lengths, 1e-300)))


def pull_in(beyond: Beyond, u: Floats, halvings: int) -> Floats:
    """Moves points that lie beyond the surface towards the origin, as far as they stay beyond."""
    scale = np.ones(len(u))
    for halving in range(1, halvings + 1):
        trial = scale - 0.5**halving
        scale = np.where(beyond(trial[:, None] * u), trial, scale)
    return scale[:, None] * u


def evolve_inwards(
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

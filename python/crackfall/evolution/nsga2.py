"""NSGA-II (Deb, Pratap, Agarwal and Meyarivan 2002) for two objectives, under constraints."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from crackfall.evolution.breeding import Breeding
from crackfall.evolution.fronts import crowding_distances, first_front, front_numbers, hypervolume
from crackfall.evolution.stopping import Stopping
from crackfall.runtime.arrays import Floats, Ints

Assess = Callable[[Floats], tuple[Floats, Floats]]
"""From genes to objectives, (individuals, 2), and violations, which are 0 where feasible."""


@dataclass(frozen=True)
class Front:
    """The feasible individuals of the last generation that none dominates, by first objective."""

    genes: Floats
    objectives: Floats
    generations: int


def nsga2(
    assess: Assess,
    start: Floats,
    breeding: Breeding,
    stopping: Stopping,
    generator: np.random.Generator,
) -> Front:
    """With `stopping.patience`, the score is minus the logarithm of the hypervolume."""
    size = len(start)
    genes, (objectives, violations) = start, assess(start)
    scores: list[float] = []
    reference = None
    generations = 0
    for generations in stopping.count(scores):  # noqa: B007
        kept = _ranking(objectives, violations)[:size]
        children = breeding.children(genes[kept], generator)
        new_objectives, new_violations = assess(children)
        genes = np.vstack([genes[kept], children])
        objectives = np.vstack([objectives[kept], new_objectives])
        violations = np.append(violations[kept], new_violations)
        if stopping.patience is not None:
            counted = objectives[(violations == 0) & np.isfinite(objectives).all(axis=1)]
            if reference is None and len(counted) > 1:
                reference = counted.max(axis=0) + 0.1 * np.ptp(counted, axis=0)
            volume = 0 if reference is None else hypervolume(counted, reference)
            scores.append(-math.log(volume) if volume > 0 else math.inf)
    kept = _ranking(objectives, violations)[:size]
    kept = kept[violations[kept] == 0]
    kept = kept[first_front(objectives[kept])]
    return Front(genes[kept], objectives[kept], generations)


def _ranking(objectives: Floats, violations: Floats) -> Ints:
    """Best first: the feasible by front and then by room, and the others by their violation."""
    feasible, others = np.flatnonzero(violations == 0), np.flatnonzero(violations != 0)
    if len(feasible):
        fronts = front_numbers(objectives[feasible])
        room = crowding_distances(objectives[feasible], fronts)
        feasible = feasible[np.lexsort((-room, fronts))]
    return np.append(feasible, others[np.argsort(violations[others], kind="stable")])

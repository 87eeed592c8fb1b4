"""NSGA-II (Deb, Pratap, Agarwal and Meyarivan 2002) for two objectives, under constraints."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from crackfall.evolution.breeding import Breeding
from crackfall.evolution.fronts import crowding_distances, first_front, front_numbers
from crackfall.evolution.stopping import Stopping
from crackfall.runtime.arrays import Floats, Ints

Assess = Callable[[Floats], tuple[Floats, Floats]]
"""From genes to objectives, (individuals, 2), and violations, which are 0 where feasible."""


@dataclass(frozen=True)
class Front:
    """The feasible individuals of the last generation that none dominates, by first objective."""

    genes: Floats
    objectives: Floats


def nsga2(
    assess: Assess,
    start: Floats,
    breeding: Breeding,
    stopping: Stopping,
    generator: np.random.Generator,
) -> Front:
    """The Pareto front that evolves from the rows of `start`.

    It has no score to stall on, so it breeds all of `stopping.generations`.
    """
    size = len(start)
    genes, (objectives, violations) = start, assess(start)
    for _ in stopping.count([]):
        kept = _ranking(objectives, violations)[:size]
        children = breeding.children(genes[kept], generator)
        new_objectives, new_violations = assess(children)
        genes = np.vstack([genes[kept], children])
        objectives = np.vstack([objectives[kept], new_objectives])
        violations = np.append(violations[kept], new_violations)
    kept = _ranking(objectives, violations)[:size]
    kept = kept[violations[kept] == 0]
    kept = kept[first_front(objectives[kept])]
    return Front(genes[kept], objectives[kept])


def _ranking(objectives: Floats, violations: Floats) -> Ints:
    """Best first: the feasible by front and crowding distance, then the others by violation."""
    feasible, others = np.flatnonzero(violations == 0), np.flatnonzero(violations != 0)
    if len(feasible):
        fronts = front_numbers(objectives[feasible])
        crowding = crowding_distances(objectives[feasible], fronts)
        feasible = feasible[np.lexsort((-crowding, fronts))]
    return np.append(feasible, others[np.argsort(violations[others], kind="stable")])

"""A genetic algorithm for one cost under constraints: elitist, with a penalty that grows with the
generation. Early on it may cut through infeasible ground, and later it is driven out."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from crackfall.evolution.breeding import Breeding
from crackfall.evolution.stopping import Stopping
from crackfall.runtime.arrays import Floats

Measure = Callable[[Floats], Floats]
"""From genes to one number for each individual."""


@dataclass(frozen=True)
class Winner:
    """The cheapest feasible individual ever seen, or else the one that violates least."""

    genes: Floats
    cost: float
    violation: float
    generations: int


def genetic_algorithm(
    cost: Measure,
    violation: Measure,
    start: Floats,
    breeding: Breeding,
    stopping: Stopping,
    generator: np.random.Generator,
    penalty: float = 1.0,
    note_leader: Callable[[Floats], None] = lambda genes: None,
) -> Winner:
    """The best individual that descends from the rows of `start`.

    `violation` is 0 where feasible, and may be infinite. It is taken to be the costly one, and
    is not asked of a child whose cost alone rules it out. `penalty` is its first weight.
    `note_leader` gets the genes of the winner so far, after each generation.
    """
    size = len(start)
    genes, costs, violations = start, cost(start), violation(start)
    best = _best_of(genes, costs, violations)
    scores = [_score(best)]
    note_leader(best[2])
    for generation in stopping.count(scores):
        fitness = costs + penalty * math.sqrt(generation) * violations
        order = np.argsort(fitness, kind="stable")
        # Individuals that score alike are mostly twins, which would crowd out all variety.
        is_twin = np.append(False, fitness[order][1:] == fitness[order][:-1])
        order = order[np.argsort(is_twin, kind="stable")[:size]]
        children = breeding.children(genes[order], generator)
        child_costs = cost(children)
        bar = max(fitness[order].max(), _score(best))
        hopeful = np.flatnonzero(child_costs < bar)
        genes = np.vstack([genes[order], children[hopeful]])
        costs = np.append(costs[order], child_costs[hopeful])
        violations = np.append(violations[order], violation(children[hopeful]))
        best = min(best, _best_of(genes, costs, violations), key=lambda entry: entry[:2])
        scores.append(_score(best))
        note_leader(best[2])
    return Winner(best[2], best[1], best[0], len(scores) - 1)


def _best_of(genes: Floats, costs: Floats, violations: Floats) -> tuple[float, float, Floats]:
    first = np.lexsort((costs, violations))[0]
    return float(violations[first]), float(costs[first]), genes[first]


def _score(best: tuple[float, float, Floats]) -> float:
    return best[1] if best[0] == 0 else math.inf

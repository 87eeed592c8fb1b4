"""The genetic algorithm, on problems with known optima."""

import numpy as np
import pytest

from crackfall.evolution.breeding import Breeding
from crackfall.evolution.genetic import genetic_algorithm
from crackfall.evolution.stopping import Stopping

WEIGHTS = np.array([1.0, 2.0, 4.0])


def run(cost, violation, stopping):
    generator = np.random.default_rng(0)
    start = generator.uniform(0.1, 10, (50, 3))
    return genetic_algorithm(cost, violation, start, Breeding(0.1, 10), stopping, generator, 3.0)


def test_it_reaches_the_optimum_on_a_constraint():
    """The least w·x with Σ 1/x ≤ 1 is (Σ √w)², by Lagrange."""
    asked = []

    def violation(x):
        asked.append(len(x))
        return np.maximum((1 / x).sum(axis=1) - 1, 0)

    winner = run(lambda x: x @ WEIGHTS, violation, Stopping(200))
    assert (1 / winner.genes).sum() <= 1
    assert winner.cost == pytest.approx(np.sqrt(WEIGHTS).sum() ** 2, rel=0.005)
    assert sum(asked) < 0.9 * 50 * 201


def test_it_leaves_local_minima_and_stops_on_a_stall():
    def rastrigin(x):
        return ((x - 4) ** 2 + 10 * (1 - np.cos(2 * np.pi * x))).sum(axis=1)

    winner = run(rastrigin, lambda x: np.zeros(len(x)), Stopping(5000, 60, 1e-3))
    assert winner.genes == pytest.approx([4, 4, 4], abs=0.02)
    assert winner.generations < 1000


def test_with_nothing_feasible_the_least_violation_wins():
    def violation(x):
        return np.where(x[:, 0] < 5, np.inf, 100 * (11 - x[:, 0]))

    winner = run(lambda x: x @ WEIGHTS, violation, Stopping(60, patience=3))
    assert winner.violation == 100
    assert winner.generations == 60

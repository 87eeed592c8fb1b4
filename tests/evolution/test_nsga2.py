"""NSGA-II against the known fronts of Zitzler, Deb and Thiele (2000), and its parts by hand."""

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import cdist

from crackfall.evolution.breeding import Breeding, PoolBreeding
from crackfall.evolution.fronts import crowding_distances, front_numbers
from crackfall.evolution.nsga2 import nsga2
from crackfall.evolution.stopping import Stopping
from crackfall.runtime.progress import listening

SHAPES = {
    "zdt1": lambda f, g: 1 - np.sqrt(f / g),
    "zdt2": lambda f, g: 1 - (f / g) ** 2,
    "zdt3": lambda f, g: 1 - np.sqrt(f / g) - f / g * np.sin(10 * np.pi * f),
}


def zdt(name):
    def assess(x):
        g = 1 + 9 * x[:, 1:].mean(axis=1)
        return np.column_stack([x[:, 0], g * SHAPES[name](x[:, 0], g)]), np.zeros(len(x))

    return assess


def run(assess, variables, stopping, seed=0):
    generator = np.random.default_rng(seed)
    return nsga2(assess, generator.random((100, variables)), Breeding(0, 1), stopping, generator)


@pytest.mark.parametrize("name", SHAPES)
def test_it_finds_the_whole_known_front(name):
    f = np.linspace(0, 1, 5001)
    second = SHAPES[name](f, 1)
    known = np.column_stack([f, second])[second <= np.minimum.accumulate(second)]
    distances = cdist(run(zdt(name), 30, Stopping(250)).objectives, known)
    assert distances.min(axis=1).mean() < 0.003  # On it,
    assert distances.min(axis=0).mean() < 0.008  # and all along it.


def test_a_constraint_cuts_the_front():
    def assess(x):
        return x.copy(), np.maximum(0.8 - np.hypot(*x.T), 0)

    front = run(assess, 2, Stopping(100)).objectives
    assert np.hypot(*front.T).min() >= 0.8
    assert np.median(np.hypot(*front.T)) < 0.805
    assert np.ptp(front[:, 0]) > 0.75


def test_nothing_feasible_gives_an_empty_front():
    assert len(run(lambda x: (x.copy(), 1 + x[:, 0]), 2, Stopping(5)).genes) == 0


def test_it_reports_progress_and_repeats():
    stopping, heard = Stopping(20, stage="Trying"), []
    with listening(lambda *news: heard.append(news)):
        front = run(zdt("zdt1"), 5, stopping)
    assert len(heard) == 20
    assert heard[1] == ("Trying", 1 / 20)
    assert np.array_equal(front.genes, run(zdt("zdt1"), 5, stopping).genes)
    assert not np.array_equal(front.genes, run(zdt("zdt1"), 5, stopping, seed=1).genes)


def test_fronts_are_those_of_peeling_by_the_definition():
    points = np.unique(np.random.default_rng(0).integers(20, size=(200, 2)), axis=0) * 1.0
    points = np.random.default_rng(1).permutation(points)
    dominates = (points[:, None] <= points).all(axis=2) & (points[:, None] < points).any(axis=2)
    expected = np.full(len(points), -1)
    while (left := expected < 0).any():
        expected[left & ~dominates[left].any(axis=0)] = expected.max() + 1
    assert np.array_equal(front_numbers(points), expected)


def test_crowding_by_hand():
    points = np.array([[1, 6], [0, 10], [4, 0], [3, 1], [5, 5.0]])
    distances = crowding_distances(points, front_numbers(points))
    assert distances == pytest.approx([3 / 4 + 9 / 10, np.inf, np.inf, 3 / 4 + 6 / 10, np.inf])


def test_operators_follow_their_published_distributions():
    generator, breeding = np.random.default_rng(0), Breeding(0, 2)
    first, second = np.ones((4000, 4)), -np.ones((4000, 4))
    breeding.cross(first, second, generator)
    assert np.array_equal(first, -second)
    assert (first != 1).mean() == pytest.approx(0.45, abs=0.02)
    spread = np.abs(first[first != 1])
    assert stats.kstest(spread, lambda b: np.where(b < 1, b**21 / 2, 1 - b**-21 / 2)).pvalue > 1e-3

    genes = np.zeros((4000, 4))
    breeding.mutate(genes, generator)
    assert (genes != 0).mean() == pytest.approx(0.25, abs=0.02)
    assert stats.kstest(np.abs(genes[genes != 0]) / 2, lambda d: 1 - (1 - d) ** 21).pvalue > 1e-3


def test_breeding_from_a_pool_either_crosses_or_mutates_every_variable():
    generator = np.random.default_rng(0)
    children = PoolBreeding(-1, 1).children(np.zeros((4000, 5)), generator)
    changed = (children != 0).sum(axis=1)  # Twins cross to themselves, so these are the mutants.
    assert set(changed) == {0, 5}
    assert np.mean(changed == 5) == pytest.approx(0.1, abs=0.025)
    # The mean step of polynomial mutation is the range over η + 2.
    assert np.abs(children[changed == 5]).mean() == pytest.approx(2 / 22, rel=0.1)
    ranks = np.arange(4000.0)[:, None]
    assert PoolBreeding(0, 4000, 1).children(ranks, generator).mean() == pytest.approx(
        1333, rel=0.05
    )

"""Both methods against exact answers."""

import json
from pathlib import Path

import numpy as np
import pytest
from one_factor import as_event, correlation_of, exact_pf, exact_sensitivity, named, relative_norm
from scipy.stats import norm

import crackfall as cf

*CASES, PASSAGE = json.loads((Path(__file__).parents[2] / "data/systems.json").read_text())
SMALL = [case for case in CASES if len(case["beta"]) <= 100]


def name_of(case):
    return case["name"]


def solved(case, method):
    correlation = correlation_of(case["loadings"])
    return cf.system_probability(case["beta"], correlation, case["system"], method)


@pytest.mark.parametrize("case", CASES, ids=name_of)
def test_scm(case):
    result = solved(case, "scm")
    assert result.beta == pytest.approx(norm.isf(case["pf"]), abs=0.05)
    if case["system"] == "series":
        assert result.pf == pytest.approx(case["pf"], rel=0.05)
        assert result.bounds[0] <= case["pf"] <= result.bounds[1]
    else:
        assert result.bounds is None
    if "sensitivity" in case:
        assert relative_norm(result.sensitivity, case["sensitivity"]) < 0.1


@pytest.mark.parametrize("case", SMALL, ids=name_of)
def test_qmc(case):
    result = solved(case, "qmc")
    assert result.cov <= 0.002
    assert result.pf == pytest.approx(case["pf"], rel=min(0.01, 5 * result.cov), abs=0)
    if "sensitivity" in case:
        assert relative_norm(result.sensitivity, case["sensitivity"]) < 0.1


def test_qmc_where_each_draw_visits_only_some_components():
    generator = np.random.default_rng(0)
    beta, loadings = generator.uniform(4, 6, 200), generator.uniform(0.5, 0.95, 200)
    result = cf.system_probability(beta, correlation_of(loadings), "series", "qmc")
    assert result.pf == pytest.approx(exact_pf((1, list(range(200))), beta, loadings), rel=0.01)


def ring(size, count):
    return [[(first + i) % count for i in range(size)] for first in range(count)]


GENERAL = {
    "3 of 7": (3, list(range(7))),
    "shared link sets": (6, [(1, members) for members in ring(3, 6)]),
    "nested": (1, [0, (2, [1, (1, [2, 3])]), (2, [4, 5, (2, [6, 7])])]),
    "repeated within k of n": (2, [0, (2, [0, 1]), (1, [1, 2]), 3]),
}


def random_components(tree):
    generator, count = np.random.default_rng(1), 1 + max(named(tree))
    return generator.uniform(1.5, 3, count), generator.uniform(0.3, 0.8, count)


@pytest.mark.parametrize("method", ["scm", "qmc"])
@pytest.mark.parametrize("tree", GENERAL.values(), ids=GENERAL)
def test_general_events(tree, method):
    beta, loadings = random_components(tree)
    result = cf.system_probability(beta, correlation_of(loadings), as_event(tree), method)
    pf = exact_pf(tree, beta, loadings)
    assert result.beta == pytest.approx(norm.isf(pf), abs=0.05)
    assert method == "scm" or result.pf == pytest.approx(pf, rel=0.01)
    assert relative_norm(result.sensitivity, exact_sensitivity(tree, beta, loadings)) < 0.1


def test_scm_is_exact_for_k_of_n_independent_components():
    beta = np.linspace(1, 2, 14)
    plain = (5, list(range(14)))
    result = cf.system_probability(beta, np.eye(14), as_event(plain), check=False)
    assert result.pf == pytest.approx(exact_pf(plain, beta, np.zeros(14)), rel=1e-6)
    assert relative_norm(result.sensitivity, exact_sensitivity(plain, beta, np.zeros(14))) < 1e-3


def test_scm_sensitivities_with_a_repeated_component_and_too_many_cut_sets():
    tree, beta = (5, [0, (2, [0, 1]), *range(2, 14)]), np.linspace(1, 2, 14)
    shared = cf.system_probability(beta, np.eye(14), as_event(tree), check=False)
    assert relative_norm(shared.sensitivity, exact_sensitivity(tree, beta, np.zeros(14))) < 0.1


@pytest.mark.parametrize("tree", [(6, list(range(14))), (5, [0, (2, [0, 1]), *range(2, 14)])])
def test_qmc_with_too_many_cut_sets_and_two_ways_to_fail(tree):
    beta, loadings = np.linspace(3, 3.5, 14), 0.8 * (-1.0) ** np.arange(14)
    result = cf.system_probability(beta, correlation_of(loadings), as_event(tree), "qmc", cov=0.01)
    assert result.pf == pytest.approx(exact_pf(tree, beta, loadings), rel=4 * result.cov, abs=0)
    assert relative_norm(result.sensitivity, exact_sensitivity(tree, beta, loadings)) < 0.15


@pytest.mark.parametrize("k", [1, 6])
def test_qmc_intervals_hold_the_truth_for_rare_events(k):
    beta, loadings = np.linspace(6, 6.5, 6), np.linspace(0.8, 0.98, 6)
    tree = (k, list(range(6)))
    pf, hits = exact_pf(tree, beta, loadings), 0
    for seed in range(30):
        low, high = cf.system_probability(
            beta, correlation_of(loadings), as_event(tree), "qmc", cov=0.02, seed=seed
        ).interval
        hits += low <= pf <= high
        assert high < 1.05 * low
    assert hits >= 25


def test_scm_says_when_it_is_far_off():
    tree = (6, [(1, list(range(first, first + 4))) for first in range(0, 24, 4)])
    beta, loadings = np.full(24, 2.5), np.tile([0.3, 0.5, 0.7, 0.9], 6)
    with pytest.warns(cf.ConvergenceWarning, match='Use `method="qmc"`'):
        result = cf.system_probability(beta, correlation_of(loadings), as_event(tree))
    assert not result.converged
    assert abs(result.beta - norm.isf(exact_pf(tree, beta, loadings))) > 0.05


def test_ditlevsen_bounds_of_three_by_hand():
    beta, loadings = [2.2, 1.8, 2.0], [0.7, 0.8, 0.9]
    p = norm.sf(beta)
    p01, p02, p12 = (exact_pf((2, pair), beta, loadings) for pair in ([0, 1], [0, 2], [1, 2]))
    bounds = cf.system_probability(beta, correlation_of(loadings), "series").bounds
    assert bounds == pytest.approx((p.sum() - p01 - p02 - p12, p.sum() - p12 - max(p01, p02)))


def test_first_passage_of_an_oscillator():
    lag = 0.05 * np.abs(np.arange(201) - np.arange(201)[:, None])
    decay, frequency = 0.05 * 2 * np.pi, 2 * np.pi * np.sqrt(1 - 0.05**2)
    swing = np.cos(frequency * lag) + decay / frequency * np.sin(frequency * lag)
    covariance = 4 * np.exp(-decay * lag) * swing
    assert cf.first_passage(covariance, 6, cov=0.01).pf == pytest.approx(PASSAGE["pf"], rel=0.05)
    compounded = cf.first_passage(covariance, 6, method="scm")
    assert compounded.beta == pytest.approx(norm.isf(PASSAGE["pf"]), abs=0.05)
    assert "sensitivities are about" in compounded.message

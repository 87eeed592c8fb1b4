"""The C++ probabilities of two and three variables, and one step of compounding."""

import itertools

import numpy as np
import pytest
from one_factor import correlation_of, exact_pf
from scipy.integrate import quad
from scipy.special import ndtr
from scipy.stats import norm

from crackfall import _core


def bivariate_by_quadrature(a, b, rho):
    def integrand(x):
        return np.exp(-x * x / 2) * ndtr((b - rho * x) / np.sqrt(1 - rho**2))

    breaks = [x for x in (a - 0.01, a - 0.1, a - 1, b / rho) if a - 14 < x < a]
    value, _ = quad(integrand, a - 14, a, points=breaks, epsabs=0, epsrel=1e-11, limit=200)
    return value / np.sqrt(2 * np.pi)


@pytest.mark.parametrize("rho", [-0.9, -0.3, 1e-9, 0.5, 0.99, 0.9999])
def test_bivariate_keeps_its_relative_accuracy_in_the_tail(rho):
    for a, b in itertools.combinations_with_replacement([-7.5, -3, -0.2, 0, 2.5], 2):
        expected = bivariate_by_quadrature(a, b, rho)
        assert _core.bivariate_cdf(a, b, rho) == pytest.approx(expected, rel=1e-7, abs=0)


def test_bivariate_at_its_limits():
    assert _core.bivariate_cdf(-9, 1, 1) == pytest.approx(1.128588e-19, rel=1e-6, abs=0)
    assert _core.bivariate_cdf(1, 2, -1) == pytest.approx(ndtr(1) - ndtr(-2))
    assert _core.bivariate_cdf(-1, 0.5, -1) == 0
    assert _core.bivariate_cdf(np.inf, -1, 0.3) == pytest.approx(ndtr(-1))
    assert _core.bivariate_cdf(-np.inf, 1, 0.3) == 0


def test_rough_quantiles():
    z = np.linspace(-12, 5, 1001)
    assert _core.rough_quantiles(ndtr(z)) == pytest.approx(z, rel=2e-7, abs=2e-7)
    assert _core.rough_quantiles(ndtr([-37.0])) == pytest.approx(-37, rel=1e-6)


def triples():
    generator = np.random.default_rng(0)
    return [(generator.uniform(-1, 5, 3), generator.uniform(-0.95, 0.95, 3)) for _ in range(40)]


def test_trivariate_keeps_its_relative_accuracy_in_the_tail():
    for beta, loadings in triples():
        found = _core.trivariate_cdf(*-beta, *correlation_of(loadings)[np.triu_indices(3, 1)])
        assert found == pytest.approx(exact_pf((3, [0, 1, 2]), beta, loadings), rel=1e-5, abs=0)


@pytest.mark.parametrize("k", [1, 2], ids=["or", "and"])
def test_a_compound_keeps_its_own_probability_and_that_with_a_third(k):
    for beta, loadings in triples():
        r = correlation_of(loadings)
        first, second, constant = (beta[0], r[0, 1], r[0, 2]), (beta[1], r[0, 1], r[1, 2]), np.inf
        rest = [(-constant, 0, 0), second] if k == 1 else [second, (constant, 0, 0)]
        betas, with_pivot, with_third = np.transpose([first, *rest])
        joined, rho = _core.compound(betas, with_pivot[1:], with_third, beta[2:], True, 1)
        pair, both = (k, [0, 1]), _core.bivariate_cdf(-joined, -beta[2], rho[0])
        assert norm.sf(joined) == pytest.approx(exact_pf(pair, beta, loadings), rel=1e-7, abs=0)
        assert both == pytest.approx(exact_pf((2, [pair, 2]), beta, loadings), rel=1e-3, abs=0)

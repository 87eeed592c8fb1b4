import math
import pickle

import numpy as np
import pytest
from scipy import stats

import crackfall as cf


def problem(variables, correlation=None):
    return cf.Problem(variables, lambda **x: 1.0, correlation)


DISTRIBUTIONS = [
    (cf.Normal(mean=-1, cov=0.1), stats.norm(-1, 0.1)),
    (cf.Lognormal(mean=1, std=0.2), stats.lognorm(0.198042200, scale=math.exp(-0.019610357))),
    (cf.Gumbel(mean=11.15443133, std=2.56509966), stats.gumbel_r(10, 2)),
    (cf.Weibull(mean=2, std=2 * math.sqrt(5)), stats.weibull_min(0.5)),
    (cf.Exponential(0.11), stats.expon(scale=0.11)),
    (cf.Uniform(0, 3), stats.uniform(0, 3)),
    (stats.gamma(2.5), stats.gamma(2.5)),
]


@pytest.mark.parametrize(("ours", "frozen"), DISTRIBUTIONS)
def test_both_directions_hold_far_into_the_tails(ours, frozen):
    one = problem({"x": ours})
    z = np.array([-20, -9, -1, 0.5, 4] + [9, 20] * math.isinf(frozen.support()[1]))
    x = one.to_physical(z[:, None])["x"]
    expected = np.where(z > 0, frozen.isf(stats.norm.sf(z)), frozen.ppf(stats.norm.cdf(z)))
    np.testing.assert_allclose(x, expected, rtol=1e-7)
    np.testing.assert_allclose(one.to_standard({"x": x})[:, 0], z, rtol=1e-8)
    assert pickle.loads(pickle.dumps(ours)).__class__ is ours.__class__


def test_correlations_and_the_jacobian():
    variables = {f"x{i}": ours for i, (ours, _) in enumerate(DISTRIBUTIONS)}
    wanted = {("x1", "x2"): 0.5, ("x4", "x5"): -0.6, ("x6", "x0"): 0.7, ("x4", "x2"): 0.2}
    mixed = problem(variables | {"fixed": 4}, wanted)
    x = mixed.to_physical(np.random.default_rng(0).standard_normal((200_000, 7)))
    for (first, second), value in wanted.items():
        assert np.corrcoef(x[first], x[second])[0, 1] == pytest.approx(value, abs=0.008)

    u = np.linspace(-2, 3, 7)
    np.testing.assert_allclose(mixed.to_standard(mixed.to_physical(u)), u, atol=1e-9)
    high, low = (mixed.to_physical(u + step * np.eye(7)) for step in (1e-6, -1e-6))
    differences = [(high[name] - low[name]) / 2e-6 for name in variables]
    np.testing.assert_allclose(mixed.jacobian(u), differences, rtol=1e-5, atol=1e-8)


@pytest.mark.parametrize("rho", [0.99, 0.999, 0.9999])
def test_correlation_near_one_matches_the_lognormal_closed_form(rho):
    variables = {"r": cf.Lognormal(mean=1.05, cov=0.3), "s": cf.Lognormal(mean=1, cov=0.3)}
    beta = math.log(1.05) / math.sqrt(2 * (math.log1p(0.09) - math.log1p(0.09 * rho)))
    result = cf.form(cf.Problem(variables, lambda r, s: r - s, {("r", "s"): rho}))
    assert result.beta == pytest.approx(beta, rel=1e-5)


def test_an_unreachable_correlation_is_refused_with_the_range():
    wide = {
        name: cf.Lognormal(mean=1, cov=math.sqrt(math.expm1(s**2)))
        for name, s in (("a", 1), ("b", 5))
    }
    with pytest.raises(cf.InputError, match=r"'a' and 'b' is 0\.5.* to 0\.000419"):
        problem(wide, {("a", "b"): 0.5})


def test_definiteness_lost_in_the_mapping_names_the_variables():
    variables = {name: cf.Lognormal(mean=1, cov=0.5) for name in "abcd"}
    with pytest.raises(cf.InputError, match="correlations of 'a', 'b', 'd' cannot hold"):
        problem(variables, dict.fromkeys([("a", "b"), ("a", "d"), ("b", "d")], -0.49))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: cf.Normal(mean=1), "exactly one of std and cov"),
        (lambda: cf.Normal(mean=0, cov=0.1), "std = 0.0"),
        (lambda: cf.Lognormal(mean=-1, std=1), "mean = -1"),
        (lambda: cf.Uniform(2, 1), "upper = 1"),
        (lambda: problem({"x": "normal"}), "variable 'x' = 'normal'"),
        (lambda: problem({"x": stats.norm(0, -1)}), "valid parameters"),
        (lambda: problem({"x": 1}), "at least one must be random"),
        (lambda: problem({"x": cf.Normal(0, 1)}, {("x", "y"): 0.1}), "'y' is not a random"),
        (lambda: cf.Problem({"load": cf.Normal(0, 1)}, lambda laod: laod), "Did you mean 'load'"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(cf.InputError, match=message):
        make()


@pytest.mark.parametrize("mean", [3, 40])
def test_a_count_has_quantiles_where_scipy_has_none(mean):
    z, counts = np.array([3, 8.3, 12, 30]), np.arange(2000)
    tails = np.cumsum(stats.poisson(mean).pmf(counts)[::-1])[::-1][1:]
    expected = [np.argmax(tails <= stats.norm.sf(value)) for value in z]
    assert list(problem({"k": stats.poisson(mean)}).to_physical(z[:, None])["k"]) == expected

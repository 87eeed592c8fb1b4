import math

import numpy as np
import pytest
from plain import one_bar
from scipy import stats

import crackfall as cf


@pytest.mark.parametrize(("pf", "time"), [(0.01215, 5), (2.17e-8, 1.5)])
def test_the_longest_interval_of_frame20(pf, time):
    result = cf.life_curve(cf.example("frame20"), target_pf=pf, cov=0.2, first_order=False)
    assert result.time_at_target == pytest.approx(time, rel=0.02)
    assert result.median_first_break < 0.8 * result.median_life
    assert (np.diff(result.pfs) >= 0).all()


def test_a_lognormal_life():
    C = {"distribution": "lognormal", "mean": 1e-13, "cov": 0.5}
    crack = {"geometry": 1, "critical": 10, "C": C, "m": 3, "a0": 0.1}
    median = 2 * (0.1**-0.5 - 10**-0.5) / (1e-7 / 1.25**0.5 * (100 * math.sqrt(math.pi)) ** 3)
    life = stats.lognorm(math.sqrt(math.log(1.25)), scale=median)
    result = cf.life_curve(cf.Model.from_dict(one_bar(crack)))
    times, exact = result.times, life.cdf(result.times)
    assert exact[0] < 2e-8
    assert exact[-1] > 0.5
    np.testing.assert_allclose(result.pfs, exact, rtol=0.3)
    assert np.mean((result.lower_pfs < exact) & (exact < result.upper_pfs)) > 0.7
    np.testing.assert_allclose(result.first_order_pfs, exact, rtol=0.02)
    np.testing.assert_allclose(
        result.hazards[1:-1], (life.pdf(times) / life.sf(times))[1:-1], rtol=0.35
    )
    np.testing.assert_allclose(result.importances["C"], 1)
    assert result.median_life == pytest.approx(median, rel=0.02)


def test_most_structures_may_never_collapse():
    threshold = {"distribution": "normal", "mean": 66, "std": 10}
    crack = {"geometry": 1, "critical": 10, "m": 3, "a0": 0.1, "threshold": threshold}
    crack["C"] = {"distribution": "lognormal", "mean": 1e-13, "cov": 0.5}
    result = cf.life_curve(cf.Model.from_dict(one_bar(crack)), cov=0.2, first_order=False)
    assert result.median_life == math.inf
    assert result.pfs[-1] == pytest.approx(
        stats.norm(66, 10).cdf(100 * math.sqrt(0.1 * math.pi)), rel=0.1
    )


UNIT_LIFE = 2 * (0.1**-0.5 - 10**-0.5) / (1e6 * (100 * math.sqrt(math.pi)) ** 3)  # The C for it.


@pytest.mark.parametrize("life", [1.02, 1.1])
def test_a_target_that_lies_within_a_step(life):
    """A crack that seldom propagates has a fixed life, and an ordinary one comes much later."""
    threshold = {"distribution": "normal", "mean": 100 * math.sqrt(0.1 * math.pi) + 30, "std": 10}
    crack = {"geometry": 1, "critical": 10, "m": 3, "a0": 0.1}
    data = one_bar(crack | {"C": UNIT_LIFE / life, "threshold": threshold})
    C = {"distribution": "lognormal", "mean": UNIT_LIFE / 14, "cov": 0.5}
    data["details"] = {"plain": {"threshold": 0, "C": C}}
    data["daniels"]["members"].append({"id": "plain", "layer": 2, "area": 100, "detail": "plain"})
    result = cf.life_curve(cf.Model.from_dict(data), 1e-4, first_order=False)
    assert 0.995 * life < result.time_at_target <= life <= result.time_at_target_interval[1]


def test_a_life_that_is_fixed():
    threshold = {"distribution": "uniform", "lower": 1, "upper": 2}
    crack = {"geometry": 1, "critical": 10, "m": 3, "a0": 0.1, "threshold": threshold}
    model = cf.Model.from_dict(one_bar(crack | {"C": UNIT_LIFE / 1.25}))
    assert cf.life_curve(model, first_order=False).median_life == pytest.approx(1.25, rel=1e-3)

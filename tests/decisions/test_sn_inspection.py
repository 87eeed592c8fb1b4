"""Inspections and repairs of S-N details, against quadrature."""

import math

import numpy as np
import pytest
from plain import errors_apart, one_bar
from plain_sn import (
    MINER_SIGMA,
    MU,
    POD,
    SIGMA,
    SN_SIGMA,
    density,
    gauss_legendre,
    in_series,
    lognormal,
    normal_nodes,
)
from scipy.special import ndtr

import crackfall as cf

# A bar of category 100 at 100 MPa has a design life of 2.
SIZED = {"sn": "ec3-100", "geometry": 1.3, "critical": 20, "m": 3, "a0": lognormal(0.5, 0.6)}


def missed(share):
    """That a crack is missed, when it has spent this share of its life."""
    nodes, weights = normal_nodes(16)
    root = np.minimum(0.5 * np.exp(0.6 * nodes), 20) ** -0.5
    size = (root - share[..., None] * (root - 20**-0.5)) ** -2
    return np.exp(-size / POD["mean"]) @ weights


def unseen_between(mu, sigma, visit, start, end):
    """That a lognormal life ends between start and end, and its crack is missed at the visit."""
    low, high = (np.clip((math.log(time) - mu) / sigma, -9, 9) for time in (start, end))
    u, weights = gauss_legendre(low, high, 48)
    share = np.minimum(visit / np.exp(np.expand_dims(mu, -1) + sigma * u), 1)
    return (weights * density(u) * missed(share)).sum(axis=-1)


def inspected_pf(visit, horizon, bars=1, rho=0.0):
    """A repair keeps `miner`, and the part of `sn_factor` that the bars share."""
    nodes, weights = normal_nodes(24)
    shared, sigma = SN_SIGMA * math.sqrt(rho) * nodes[:, None], SN_SIGMA * math.sqrt(1 - rho)
    mu = math.log(2) + MU + shared + MINER_SIGMA * nodes
    early = ndtr((math.log(visit) - mu) / sigma)
    repaired = 1 - early - unseen_between(mu, sigma, visit, visit, math.inf)
    again = repaired * ndtr((math.log(horizon - visit) - mu) / sigma)
    each = (early + unseen_between(mu, sigma, visit, visit, horizon) + again) @ weights
    return weights @ (1 - (1 - each) ** bars), weights @ repaired @ weights


@pytest.mark.parametrize(("visit", "horizon"), [(2, 5), (0.8, 3), (0.3, 0.7), (0.15, 0.6)])
def test_an_inspected_bar(visit, horizon):
    data = one_bar(SIZED, horizon, inspection={"pod": POD, "times": [visit]})
    result, (exact, repairs) = (
        cf.inspect(cf.Model.from_dict(data), 0.02),
        inspected_pf(visit, horizon),
    )
    assert errors_apart(result, exact) < 4
    assert result.expected_repairs == pytest.approx(repairs, rel=0.05)


@pytest.mark.parametrize(("visit", "horizon", "rho"), [(2, 5, 0.6), (2, 5, 1), (0.3, 0.7, 0.6)])
def test_a_repair_keeps_what_the_bars_share(visit, horizon, rho):
    pearson = math.expm1(rho * SN_SIGMA**2) / math.expm1(SN_SIGMA**2)
    crack = SIZED | {"sn_factor": lognormal(10**0.4, SN_SIGMA, between_members=pearson)}
    exact = kept_life_pf(visit, horizon) if rho == 1 else inspected_pf(visit, horizon, 2, rho)[0]
    inspection = {"pod": POD, "times": [visit]}
    data = in_series(crack, [100, 100], horizon=horizon, inspection=inspection)
    assert errors_apart(cf.inspect(cf.Model.from_dict(data), 0.02), exact) < 4


def kept_life_pf(visit, horizon):
    """Of two bars whose lives start again, unchanged, at a repair after `visit` < horizon / 2."""
    nodes, weights = normal_nodes(60)
    mu, rest = math.log(2) + MU + SN_SIGMA * nodes, horizon - visit
    each = ndtr((math.log(rest) - mu) / MINER_SIGMA)
    each += unseen_between(mu, MINER_SIGMA, visit, rest, horizon)
    return weights @ (1 - (1 - each) ** 2)


def test_a_broken_bar_is_replaced_by_one_with_its_own_sn_factor_and_the_same_miner():
    """Two bars side by side, whose cracks nobody sees. Either alone spends twice as fast."""
    crack = SIZED | {"sn": {"log_a": [8], "m": [1]}}
    crack |= {"sn_factor": lognormal(1, 0.8), "miner": lognormal(1, 0.8)}
    blind = {"pod": {"model": "exponential", "mean": 1e12}, "times": [0.3]}
    data = in_series(crack, [200, 200], horizon=0.6, inspection=blind)
    data["daniels"]["members"][1]["layer"] = 0

    miner, first, second = np.random.default_rng(0).lognormal(0, 0.8, (3, 400_000, 2))
    lives = miner * first
    spent = 0.3 + np.maximum(0.3 - lives.min(axis=1, keepdims=True), 0)
    left = np.where(lives < 0.3, miner * second, lives - spent)
    fails = (lives.mean(axis=1) < 0.3) | (left.mean(axis=1) < 0.3)
    error = fails.std() / math.sqrt(len(fails))
    assert errors_apart(cf.inspect(cf.Model.from_dict(data), 0.01), fails.mean(), error) < 4


@pytest.mark.parametrize(("visit", "horizon"), [(3, 5), (0.4, 0.7)])
def test_a_record_of_no_crack(visit, horizon):
    record = {"time": visit, "result": "no-crack"}
    data = one_bar(SIZED, horizon, inspection={"pod": POD, "records": [record]})
    fails, stands = (
        unseen_between(math.log(2) + MU, SIGMA, visit, visit, end) for end in (horizon, math.inf)
    )
    assert errors_apart(cf.inspect(cf.Model.from_dict(data), 0.02), fails / stands) < 4


def test_a_crack_size_leaves_the_life_as_it_was():
    run = cf.Model.from_dict(one_bar(SIZED)).cascade(sn_factor=3, miner=0.5, a0=[[0.01], [5]])
    assert run.time == pytest.approx([3, 3])


@pytest.mark.parametrize(
    "inspection", [{"times": [5]}, {"records": [{"time": 5, "result": "no-crack"}]}]
)
def test_a_pod_needs_a_crack_size(inspection):
    data = one_bar({"sn": "ec3-71"}, inspection={"pod": POD, "members": ["bar"]} | inspection)
    with pytest.raises(cf.InputError, match=r"no crack size.*POD to 'bar': give.*a0"):
        cf.inspect(cf.Model.from_dict(data))

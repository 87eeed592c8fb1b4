"""The damage of S-N details, against the codes' curves by hand."""

import math

import numpy as np
import pytest
from plain import one_bar
from plain_sn import (
    BS7608,
    CURVES,
    DNV,
    MINER_SIGMA,
    ONES,
    PARIS,
    SOME,
    UNITS,
    hanger,
    in_series,
    sn_key,
)
from scipy.integrate import quad

import crackfall as cf


def test_the_curves_by_hand_are_the_published_ones():
    model = cf.Model.from_dict(in_series({"sn": "ec3-71"}, [71, 52.31, 28.74, 28.73]))
    assert 1e7 / model.miner_sums()[:3] == pytest.approx([2e6, 5e6, 1e8], rel=1e-3)
    assert model.miner_sums()[3] == 0
    assert CURVES["ec3-71"].corners == pytest.approx([28.73, 52.31], abs=0.005)


@UNITS
@pytest.mark.parametrize("code", ["ec3", "dnv2016", "aashto", "bs7608", "own"])
def test_every_curve_on_both_sides_of_its_corners(code, units, mpa, mm):
    for name in (name for name in CURVES if name.startswith(code)):
        curve = CURVES[name]
        stresses = np.outer(curve.corners, [0.55, 0.999, 1.001, 2]).ravel()
        data = in_series({"sn": sn_key(name, mpa)}, stresses / mpa, units=units)
        expected = [10 * curve.rate([stress], [1e6]) for stress in stresses]
        sums = cf.Model.from_dict(data).miner_sums()
        np.testing.assert_allclose(sums, expected, rtol=1e-7, err_msg=name)


def loaded(kind, name, units, mpa):
    """A model whose full range is 100 MPa, and its damage per unit of time at any scale."""
    curve, crack, full = CURVES[name], {"sn": sn_key(name, mpa)}, 100 / mpa

    def bar(*loads):
        return in_series(crack, [full], *loads, units=units)

    def counted(ranges, counts):
        return lambda scale: curve.rate(100 * scale * np.array(ranges), counts)

    if kind == "constant":
        return bar(), counted([1], [1e6])
    if kind == "two loads":
        return bar({"cycles": 3e7, "factor": 0.3}, {}), counted([0.3, 1], [3e7, 1e6])
    if kind == "histogram":
        ranges, shares = [0, 0.2, 0.45, 0.7, 1, 3], [0.1, 0.6, 0.25, 0, 0.05, 0]
        spectrum = {"model": "histogram", "ranges": ranges, "shares": shares}
        return bar({"spectrum": spectrum}), counted(ranges, 1e6 * np.array(shares))
    if kind == "weibull":
        typical = 100 / math.log(1e4) ** (1 / 0.8)
        data = bar({"spectrum": {"model": "weibull", "shape": 0.8, "once_in": 1e4}})
        return data, lambda scale: 1e6 * curve.weibull_damage(scale * typical, 0.8)
    ranges = [0.25, 1, 0.6, 0.25]
    axles = [{"load": full * size, "offset": 3000 * i} for i, size in enumerate(ranges)]
    data = hanger(crack, {"axles": axles, "counting": kind}, units=units)
    return data, counted(ranges, [1e6] * 4) if kind == "rainflow" else counted([1], [1e6])


@UNITS
@pytest.mark.parametrize(
    "kind", ["constant", "two loads", "histogram", "weibull", "range", "rainflow"]
)
def test_each_kind_of_load(kind, units, mpa, mm):
    for name in SOME:
        data, rate = loaded(kind, name, units, mpa)
        model = cf.Model.from_dict(data)
        assert model.miner_sums(7)[0] == pytest.approx(7 * rate(1), rel=1e-6), name
        scales = np.outer(CURVES[name].corners, [0.61, 0.999, 1.001, 1.53, 2.51, 6.1]).ravel() / 100
        times = model.cascade(sn_factor=2.5, miner=0.8, scale=scales).time
        expected = [rate(scale) for scale in scales]
        np.testing.assert_allclose(2 / times, expected, rtol=1e-6, err_msg=name)


def test_a_histogram_with_empty_bins_on_a_paris_detail():
    crack = {"geometry": 1, "critical": 20, "C": 2e-13, "m": 3, "a0": 0.2}
    for ranges in ([0.25, 0.5, 0.75, 1], [0, 0.5, 0.75, 1]):
        spectrum = {"model": "histogram", "ranges": ranges, "shares": [0, 0, 0, 1]}
        data = in_series(crack, [100], {"cycles": 1e5, "spectrum": spectrum})
        assert cf.Model.from_dict(data).cascade().time[0] == pytest.approx(36.141, abs=1e-3)
    spectrum["shares"] = [0.5, 0, 0, 0.5]
    assert cf.Model.from_dict(data).cascade().time[0] == pytest.approx(72.282, abs=2e-3)


@UNITS
def test_the_thickness_correction(units, mpa, mm):
    cases = [("ec3-71", 0.2, 25, {}), ("bs7608-F", 0.25, 16, {})]
    for name, (*_, k, _, k_free) in DNV.items():
        reference = 16 if name == "T" else 25
        for water, exponent in (("air", k), ("cp", k), ("free", k_free)):
            cases.append((f"dnv2016-{name}-{water}", exponent, reference, {}))
    both = {"thickness_exponent": 0.3, "reference_thickness": 20 / mm}
    cases += [(name, 0.3, 20, both) for name in ("aashto-E", "own", "ec3-71")]
    cases.append(("dnv2016-D-air", 0.3, 25, {"thickness_exponent": 0.3}))
    cases.append(("dnv2016-D-air", 0.2, 32, {"reference_thickness": 32 / mm}))
    # At 27 MPa, only the correction lifts the range over a cut-off or a threshold.
    for name, exponent, reference, keys in cases:
        data = in_series({"sn": sn_key(name, mpa)} | keys | {"thickness": 60 / mm}, [27 / mpa] * 2)
        data |= {"units": units, "details": {"thin": {"thickness": 10 / mm}}}
        data["daniels"]["members"][1]["detail"] = "thin"
        factors = (60 / reference) ** exponent, 1
        expected = [10 * CURVES[name].rate([27 * factor], [1e6]) for factor in factors]
        sums = cf.Model.from_dict(data).miner_sums()
        np.testing.assert_allclose(sums, expected, rtol=1e-7, err_msg=name)


def test_the_factors_on_the_stress():
    model_factor = {"distribution": "lognormal", "mean": 1.2, "cov": 0.3}
    data = in_series({"sn": "ec3-71", "scf": 1.5, "model_factor": model_factor}, [20])
    data["loading"]["scale"] = {"distribution": "lognormal", "mean": 3, "cov": 0.1}
    data["daniels"]["hot_spots"] = [
        {"id": "plain", "member": 0},
        {"id": "raised", "member": 0, "factor": 2},
    ]
    model, damage = cf.Model.from_dict(data), CURVES["ec3-71"].damage
    assert model.miner_sums() == pytest.approx(1e7 * damage([36, 72]))
    run = model.cascade(**ONES, scale=1.1, model_factor=0.7)
    assert run.time[0] == pytest.approx(1e-6 / damage(20 * 1.5 * 2 * 1.1 * 0.7))
    assert run.hot_spots == (("raised",),)


def test_a_detail_that_needs_tension():
    def life(permanent):
        data = one_bar({"sn": "ec3-100", "needs_tension": True})
        data["loading"]["permanent"] = [{"force": permanent}]
        return cf.Model.from_dict(data).cascade(**ONES).time[0]

    assert life(-1.01e4) == math.inf
    assert life(-0.99e4) == pytest.approx(2)


@pytest.mark.parametrize("name", [*SOME[:-2], "own", *(f"bs7608-{name}" for name in BS7608)])
def test_the_default_scatter(name):
    s = BS7608[name[7:]][2] if name.startswith("bs7608") else 0.2
    mu = 2 * s * math.log(10) - MINER_SIGMA**2 / 2
    miner_sum = 0.3e6 * CURVES[name].damage(100)
    result = cf.form(cf.Model.from_dict(one_bar({"sn": sn_key(name)}, 0.3)), starts=1)
    beta = (mu - math.log(miner_sum)) / math.hypot(s * math.log(10), MINER_SIGMA)
    assert result.beta == pytest.approx(beta, abs=1e-4)
    assert set(result.design_point) == {"sn_factor[bar]", "miner[bar]"}


@UNITS
def test_the_marine_presets(units, mpa, mm):
    def model(preset, stress, **keys):
        crack = {"preset": preset, "geometry": 1, "critical": 20 / mm, "a0": 0.2 / mm} | keys
        return cf.Model.from_dict(in_series(crack, [stress / mpa], units=units))

    # At 10 MPa, ΔK starts at 8, far below the threshold of a protected joint.
    life = 2 * (0.2**-0.5 - 20**-0.5) / (2.3e-12 * 1e6 * (10 * math.sqrt(math.pi)) ** 3)
    assert model("bs7910-free", 10).cascade().time[0] == pytest.approx(life)
    assert model("bs7910-marine", 10).cascade().time[0] == math.inf

    def marine_life(stress, stage_a, stage_b):
        def years(x):
            K = stress * math.sqrt(math.pi * math.exp(x))
            return math.exp(x) / min(stage_a * K**3.42, stage_b * K**1.11) / 1e6

        return quad(years, math.log(0.2), math.log(20), epsabs=0, epsrel=1e-8, limit=200)[0]

    medians = 5.37e-14 / math.hypot(1, 1.10), 5.67e-7 / math.hypot(1, 0.16)
    for stress in (10, 400):
        checked = cf.check(model("jcss-marine", stress))
        assert checked.life_at_medians == pytest.approx(marine_life(stress, *medians), rel=1e-5)
    # One stage governs the whole life at each of these, and so sets its scatter.
    for stress, cov in ((10, 1.10), (20_000, 0.16)):
        horizon = marine_life(stress, *medians) * math.exp(-2 * math.sqrt(math.log1p(cov**2)))
        beta = cf.form(model("jcss-marine", stress), horizon=horizon, starts=1).beta
        assert beta == pytest.approx(2, abs=1e-3)


@pytest.mark.parametrize(
    ("crack", "words"),
    [
        ({"sn": "ec3-72"}, r"crack\.sn.*ec3-71"),
        ({"sn": "dnv2016-D"}, r"crack\.sn.*dnv2016-D-"),
        (PARIS | {"sn": "ec3-71", "C": 1e-13}, r"crack.*\bsn\b.*\bC\b|crack.*\bC\b.*\bsn\b"),
        ({"sn": {"log_a": [12, 15], "m": [3]}}, r"crack\.sn.*log_a"),
        ({"sn": {"log_a": [12], "m": [0]}}, r"crack\.sn\.m"),
        ({"sn": {"log_a": [12], "m": [3], "cutoff": -1}}, r"crack\.sn\.cutoff"),
        ({"sn": "ec3-71", "miner": 0}, r"crack\.miner"),
        ({"sn": "aashto-E", "thickness": 40}, "thickness_exponent"),
        ({"sn": sn_key("own"), "thickness": 40, "thickness_exponent": 0.2}, "reference_thickness"),
    ],
)
def test_mistakes_in_a_detail(crack, words):
    with pytest.raises(cf.InputError, match=words):
        cf.Model.from_dict(one_bar(crack))

"""The probability of collapse with S-N details, against the reference cases and quadrature."""

import json
import math
import tomllib

import numpy as np
import pytest
from plain import OUTSIDE, answers, errors_apart, one_bar
from plain_sn import (
    CURVES,
    PARIS,
    PARIS_RESISTANCE,
    broken,
    density,
    gauss_legendre,
    in_series,
    lognormal,
    normal_nodes,
)
from scipy.special import ndtr, ndtri

import crackfall as cf


def test_the_miner_sums_of_pratt60_sn():
    sums = cf.example("pratt60-sn").miner_sums()
    np.testing.assert_allclose(sums, answers("pratt60-sn")["miner_sums"], rtol=1e-5)


def test_the_miner_sums_of_oc4():
    if not OUTSIDE.exists():
        pytest.skip("the jacket is other people's work, and is not here")
    data = tomllib.loads((OUTSIDE / "oc4.toml").read_text())
    del data["loading"]["extreme"], data["collapse"]["capacity_factor"]
    expected = json.loads((OUTSIDE / "oc4.answers.json").read_text())["miner_sums"]
    for sn in (data["crack"]["sn"], "dnv2016-T-cp"):
        data["crack"]["sn"] = sn
        # The answers have nine decimals.
        sums = cf.Model.from_dict(data).miner_sums()
        np.testing.assert_allclose(sums, expected, rtol=1e-5, atol=1e-9)


def test_pratt60_sn_from_new():
    data, reference = cf.example("pratt60-sn").to_dict(), answers("pratt60-sn")["monte_carlo"]
    del data["age"]
    model = cf.Model.from_dict(data)
    assert errors_apart(cf.analyze(model, 0.03, horizon=60), 0.003468, reference["pf_se"][0]) < 4
    result = cf.monte_carlo(model, 200_000)
    assert errors_apart(result, reference["pf"][-1], reference["pf_se"][-1]) < 4
    found = {sequence.members: sequence for sequence in result.sequences}
    for row in reference["fatigue_sequences"][:6]:
        error = math.sqrt(row["probability"] / reference["samples"])
        assert errors_apart(found[tuple(row["members"])], row["probability"], error) < 4


@pytest.mark.parametrize(
    ("name", "q", "miner_sum", "betas"),
    [
        ("dnv2016-D-air", 10.2093, 1.000, (2.64, 1.77, 0.96)),
        ("dnv2016-D-cp", 7.4015, 0.500, (3.13, 2.30, 1.53)),
        ("dnv2016-D-free", 4.5917, 0.333, (4.31, 3.34, 2.41)),
    ],
)
def test_the_calibration_rows(name, q, miner_sum, betas):
    spectrum = {"model": "weibull", "shape": 0.8, "once_in": math.e}
    data = in_series({"sn": name}, [q], {"cycles": 5_049_216, "spectrum": spectrum}, horizon=20)
    data["loading"]["scale"] = {"distribution": "normal", "mean": 1, "cov": 0.25}
    model = cf.Model.from_dict(data)
    assert model.miner_sums()[0] == pytest.approx(miner_sum, abs=5e-4)
    nodes, weights = normal_nodes(40)
    rates = np.array([CURVES[name].weibull_damage(q * abs(1 + u / 4), 0.8) for u in nodes])
    for time, beta in zip((5, 10, 20), betas, strict=True):
        exact = weights @ broken(5_049_216 * time * rates)
        assert -ndtri(exact) == pytest.approx(beta, abs=0.005)
        assert errors_apart(cf.analyze(model, 0.03, horizon=time), exact) < 4


def mixed(inherited, layers, force, C=2e-13, horizon=10):
    """Bar "sn" has category 71, bar "paris" the plain law, and bar "none" no crack."""
    sn, paris = {"sn": "ec3-71"}, PARIS | {"C": C}
    crack, details = {
        "sn": (sn, {"sn": {}, "paris": paris}),
        "C": (paris, {"sn": sn, "paris": {}}),
        "stages": (
            paris | {"threshold": 500, "stage_a": {"C": 1e-20, "m": 5}},
            {"sn": sn, "paris": {"threshold": 0, "stage_a": "none"}},
        ),
        "preset": (
            PARIS | {"preset": "bs7910-air"},
            {"sn": sn, "paris": {"C": C, "threshold": 0}},
        ),
    }[inherited]
    members = [
        {"id": name, "layer": layer, "area": 1, "detail": name}
        for name, layer in zip(("sn", "paris", "none"), layers, strict=False)
    ]
    loading = {"cyclic": [{"cycles": 1e6, "force": force}]}
    return cf.Model.from_dict(
        one_bar(crack, horizon, details=details, loading=loading, daniels={"members": members})
    )


@pytest.mark.parametrize("inherited", ["sn", "C", "stages", "preset"])
def test_an_sn_detail_beside_a_paris_one(inherited):
    model, damage = mixed(inherited, (1, 1), 80), CURVES["ec3-71"].damage
    sn_lives, paris_lives = (
        1e-6 / damage([40, 80]),
        PARIS_RESISTANCE / 2e-7 / np.array([40, 80]) ** 3,
    )
    run = model.cascade(sn_factor=[[1], [3]], miner=1)
    assert run.sequences == (("sn", "paris"), ("paris", "sn"))
    assert run.time == pytest.approx(
        [
            sn_lives[0] + (1 - sn_lives[0] / paris_lives[0]) * paris_lives[1],
            paris_lives[0] + (3 - paris_lives[0] / sn_lives[0]) * sn_lives[1],
        ]
    )
    sums = mixed(inherited, (1, 2, 3), 40).miner_sums()
    np.testing.assert_allclose(sums, [10 / sn_lives[0], math.nan, 0])


def test_a_preset_drops_an_inherited_curve():
    data = one_bar(PARIS | {"sn": "ec3-71"}, details={"wet": {"preset": "bs7910-free"}})
    data["daniels"]["members"][0]["detail"] = "wet"
    assert cf.Model.from_dict(data).cascade().time[0] == pytest.approx(PARIS_RESISTANCE / 2.3)


@pytest.mark.parametrize(
    ("horizon", "run"),
    [
        (20, cf.monte_carlo),
        (20, cf.branch_and_bound),
        (4, cf.analyze),
        (4, cf.importance_sampling),
        (6, lambda model: cf.subset_simulation(model, 0.1)),
        (4, cf.selective_search),
    ],
)
def test_the_pf_of_both_kinds_in_series(horizon, run):
    model = mixed("C", (1, 2), 40, lognormal(2.3e-13, 0.55), horizon)
    sn = broken(horizon * 1e6 * CURVES["ec3-71"].damage(40))
    paris = ndtr(math.log(horizon * 2.3e-7 * 40**3 / PARIS_RESISTANCE) / 0.55)
    assert 0.5 < sn / paris < 2
    assert errors_apart(run(model), sn + paris - sn * paris) < 4


@pytest.mark.parametrize("run", [cf.analyze, cf.importance_sampling])
@pytest.mark.parametrize("variable", ["scale", "model_factor"])
@pytest.mark.parametrize("name", ["ec3-71", "aashto-E"])
def test_a_rare_collapse_beyond_a_cut_off(name, variable, run):
    """Nothing happens until the stress is four standard deviations up."""
    curve = CURVES[name]
    stress = curve.corners[0] * math.exp(-0.4)
    horizon = 1e-6 / curve.damage(curve.corners[0] * 1.0001)
    data = in_series({"sn": name}, [stress], horizon=float(horizon))
    data["loading" if variable == "scale" else "crack"][variable] = lognormal(1, 0.1)
    u, weights = gauss_legendre(4, 10, 200)
    exact = weights * density(u) @ broken(horizon * 1e6 * curve.damage(stress * np.exp(0.1 * u)))
    assert exact < 1e-5
    assert errors_apart(run(cf.Model.from_dict(data), 0.03), exact) < 4

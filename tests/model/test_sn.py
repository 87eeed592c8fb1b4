"""S-N details against the codes' curves by hand, the reference cases, and quadrature."""

import itertools
import json
import math
import tomllib

import numpy as np
import pytest
from plain import OUTSIDE, answers, errors_apart, one_bar
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

import crackfall as cf

KSI = 6.894757293168361
US = {"length": "in", "area": "in2", "force": "kip", "stress": "ksi", "crack": "in"}
# With the unit of stress in MPa, and that of a thickness in mm.
UNITS = pytest.mark.parametrize(
    ("units", "mpa", "mm"), [({}, 1, 1), (US, KSI, 25.4)], ids=["SI", "US"]
)

EC3 = (160, 140, 125, 112, 100, 90, 80, 71, 63, 56, 50, 45, 40, 36)
# m1; log a1 in air and protected; log a2; k; log a and k in free corrosion.
DNV = {
    "B1": (4, 15.117, 14.917, 17.146, 0, 12.436, 0),
    "B2": (4, 14.885, 14.685, 16.856, 0, 12.262, 0),
    "C": (3, 12.592, 12.192, 16.320, 0.05, 12.115, 0.15),
    "C1": (3, 12.449, 12.049, 16.081, 0.10, 11.972, 0.15),
    "C2": (3, 12.301, 11.901, 15.835, 0.15, 11.824, 0.15),
    "D": (3, 12.164, 11.764, 15.606, 0.20, 11.687, 0.20),
    "E": (3, 12.010, 11.610, 15.350, 0.20, 11.533, 0.20),
    "F": (3, 11.855, 11.455, 15.091, 0.25, 11.378, 0.25),
    "F1": (3, 11.699, 11.299, 14.832, 0.25, 11.222, 0.25),
    "F3": (3, 11.546, 11.146, 14.576, 0.25, 11.068, 0.25),
    "G": (3, 11.398, 10.998, 14.330, 0.25, 10.921, 0.25),
    "W1": (3, 11.261, 10.861, 14.101, 0.25, 10.784, 0.25),
    "W2": (3, 11.107, 10.707, 13.845, 0.25, 10.630, 0.25),
    "W3": (3, 10.970, 10.570, 13.617, 0.25, 10.493, 0.25),
    "T": (3, 12.48, 12.18, 16.13, 0.25, 12.03, 0.25),
}
# A in 1e8 ksi³, and the threshold in ksi.
AASHTO = {
    "A": (250, 24),
    "B": (120, 16),
    "B'": (61, 12),
    "C": (44, 10),
    "C'": (44, 12),
    "D": (22, 7),
    "E": (11, 4.5),
    "E'": (3.9, 2.6),
}
# The mean curve's log C0, m, and the standard deviation of log N.
BS7608 = {
    "B": (15.3697, 4, 0.1821),
    "C": (14.0342, 3.5, 0.2041),
    "D": (12.6007, 3, 0.2095),
    "E": (12.5169, 3, 0.2509),
    "F": (12.2370, 3, 0.2183),
    "F2": (12.0900, 3, 0.2279),
    "G": (11.7525, 3, 0.1793),
    "W": (11.5662, 3, 0.1846),
    "T": (12.6606, 3, 0.2484),
}


class Curve:
    """In MPa. It has the slope `upper` down to the point (knee, cycles), and then `lower`."""

    def __init__(self, knee, cycles, upper, lower, cutoff=0.0, threshold=0.0):
        self.knee, self.cycles, self.upper, self.lower = knee, cycles, upper, lower
        self.cutoff, self.threshold = cutoff, threshold
        self.corners = [stress for stress in (cutoff, threshold, knee) if stress]

    def damage(self, stress):
        """Of one cycle, whatever the threshold."""
        stress = np.asarray(stress, dtype=float)
        slope = np.where(stress > self.knee, self.upper, self.lower)
        return (stress >= self.cutoff) * (stress / self.knee) ** slope / self.cycles

    def rate(self, ranges, counts):
        largest = max(stress for stress, count in zip(ranges, counts, strict=True) if count)
        return (largest >= self.threshold) * (self.damage(ranges) @ counts)

    def weibull_damage(self, typical, shape):
        edges = [0, *sorted(min((s / typical) ** shape, 200) for s in self.corners), 300]
        return sum(
            quad(
                lambda t: math.exp(-t) * self.damage(typical * t ** (1 / shape)),
                low,
                high,
                epsabs=0,
                epsrel=1e-9,
            )[0]
            for low, high in itertools.pairwise(edges)
        )


def two_slopes(log_a1, m1, log_a2, m2, cutoff=0.0):
    knee = 10 ** ((log_a2 - log_a1) / (m2 - m1))
    return Curve(knee, 10**log_a1 / knee**m1, m1, m2, cutoff)


def code_curves():
    for category in EC3:
        knee = category * (2e6 / 5e6) ** (1 / 3)
        yield f"ec3-{category}", Curve(knee, 5e6, 3, 5, knee * (5e6 / 1e8) ** (1 / 5))
    for name, (m, air, protected, second, _, free, _) in DNV.items():
        yield f"dnv2016-{name}-air", two_slopes(air, m, second, 5)
        yield f"dnv2016-{name}-cp", two_slopes(protected, m, second, 5)
        yield f"dnv2016-{name}-free", Curve(50, 10**free / 50**3, 3, 3)
    for name, (A, threshold) in AASHTO.items():
        yield f"aashto-{name}", Curve(20 * KSI, A * 1e8 / 20**3, 3, 3, threshold=threshold * KSI)
    for name, (log_C0, m, s) in BS7608.items():
        yield f"bs7608-{name}", Curve(10 ** ((log_C0 - 2 * s - 7) / m), 1e7, m, m + 2)


CURVES = dict(code_curves()) | {"own": two_slopes(12.3, 3.2, 16.9, 5.7, cutoff=21)}
SOME = ["ec3-71", "dnv2016-B1-air", "dnv2016-D-cp", "dnv2016-F-free", "aashto-E", "bs7608-C", "own"]
ONES = {"sn_factor": 1, "miner": 1}


def sn_key(name, mpa=1):
    if name != "own":
        return name
    log_a = [12.3 - 3.2 * math.log10(mpa), 16.9 - 5.7 * math.log10(mpa)]
    return {"log_a": log_a, "m": [3.2, 5.7], "cutoff": 21 / mpa}


def in_series(crack, stresses, *loads, **more):
    """A bar at each stress, a million times per unit of time unless the loads say otherwise."""
    bars = [{"id": i, "layer": i, "area": 1 / stress} for i, stress in enumerate(stresses)]
    loading = {"cyclic": [{"cycles": 1e6, "force": 1} | load for load in loads or [{}]]}
    return {"horizon": 10, "crack": crack, "loading": loading, "daniels": {"members": bars}, **more}


def lognormal(median, sigma, **more):
    mean, cov = median * math.exp(sigma**2 / 2), math.sqrt(math.expm1(sigma**2))
    return {"distribution": "lognormal", "mean": mean, "cov": cov, **more}


def normal_nodes(count):
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    return nodes, weights / weights.sum()


def gauss_legendre(low, high, count):
    """Nodes and weights, along a new last axis."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    low, high = np.expand_dims(low, -1), np.expand_dims(high, -1)
    return low + (high - low) * (nodes + 1) / 2, (high - low) / 2 * weights


def density(u):
    return np.exp(-(u**2) / 2) / math.sqrt(2 * math.pi)


# The logarithms of the default sn_factor and miner, and of their product.
SN_SIGMA, MINER_SIGMA = 0.2 * math.log(10), math.sqrt(math.log(1.09))
MU, SIGMA = 2 * SN_SIGMA - MINER_SIGMA**2 / 2, math.hypot(SN_SIGMA, MINER_SIGMA)


def broken(miner_sum):
    return ndtr((np.log(miner_sum) - MU) / SIGMA)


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


def hanger(crack, load, **more):
    """Axles further apart than 2,000 load its one cracking bar, of area 1, one at a time."""
    ground = [("A", 0, 0), ("C", 2000, 0), ("T", 1000, 1000)]
    nodes = [{"id": name, "x": x, "y": y, "fix": "xy"} for name, x, y in ground]
    members = [{"id": name, "from": name, "to": "B", "area": 1} for name in "TAC"]
    return {
        "horizon": 10,
        "crack": crack,
        "loading": {"moving": [{"cycles": 1e6, "path": ["A", "B", "C"]} | load]},
        "truss": {
            "E": 2e5,
            "nodes": [*nodes, {"id": "B", "x": 1000, "y": 0}],
            "members": [members[0], *(member | {"detail": "none"} for member in members[1:])],
        },
        **more,
    }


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


PARIS = {"geometry": 1, "critical": 20, "m": 3, "a0": 0.2}
PARIS_BUDGET = 2 * (0.2**-0.5 - 20**-0.5) / math.pi**1.5  # Of C·S³·cycles.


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
    sn_lives, paris_lives = 1e-6 / damage([40, 80]), PARIS_BUDGET / 2e-7 / np.array([40, 80]) ** 3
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
    assert cf.Model.from_dict(data).cascade().time[0] == pytest.approx(PARIS_BUDGET / 2.3)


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
    paris = ndtr(math.log(horizon * 2.3e-7 * 40**3 / PARIS_BUDGET) / 0.55)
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


# A bar of category 100 at 100 MPa has a design life of 2.
SIZED = {"sn": "ec3-100", "geometry": 1.3, "critical": 20, "m": 3, "a0": lognormal(0.5, 0.6)}
POD = {"model": "exponential", "mean": 0.5}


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


def with_hot_spot(crack, keys, *loads, **more):
    """Two bars side by side at 30 MPa, of which only the first has `keys`."""
    data = in_series(crack, [60, 60], *loads, **more)
    data["daniels"]["members"][1]["layer"] = 0
    data["daniels"]["hot_spots"] = [{"id": "spot", "member": 0} | keys]
    return cf.Model.from_dict(data)


def stress_for(rate, wanted):
    return brentq(lambda stress: rate(stress) - wanted, 1, 1000, xtol=1e-12)


@pytest.mark.parametrize("name", ["dnv2016-D-air", "ec3-71", "aashto-E"])
def test_a_design_life_sets_the_stress_and_redistribution_scales_on(name):
    def rate(stress):
        return CURVES[name].rate([stress, 0.7 * stress], [1e5, 4e5])

    loads = {"cycles": 1e5}, {"cycles": 4e5, "factor": 0.7}
    model = with_hot_spot({"sn": name, "scf": 1.2}, {"design_life": 40}, *loads)
    assert model.miner_sums(40) == pytest.approx([1, 40 * rate(36)])
    stress, first = stress_for(rate, 1 / 40), 0.01 / rate(1.1 * 36)
    run = model.cascade(sn_factor=[[1, 0.01]], miner=1, scale=1.1)
    assert run.hot_spots == (("1", "spot"),)
    assert run.time[0] == pytest.approx(
        first + (1 - first * rate(1.1 * stress)) / rate(2.2 * stress)
    )


COUNTED = {"ranges": [0, 20, 45, 70, 90], "counts": [50, 9000, 700, 0, 30], "duration": 0.002}


@pytest.mark.parametrize(
    ("keys", "mpa"),
    [
        ({"unit": "MPa"}, 1),
        ({"unit": "ksi"}, KSI),
        ({"unit": "MPa", "factor": 1.3}, 1.3),
        ({"unit": "microstrain", "E": 2.1e5, "factor": 5}, 1.05),
    ],
)
def test_a_counted_record_sets_the_stress_whatever_the_scf(keys, mpa):
    curve = CURVES["ec3-71"]
    wanted = curve.rate(mpa * np.array(COUNTED["ranges"]), COUNTED["counts"]) / 0.002
    model = with_hot_spot({"sn": "ec3-71", "scf": 1.2}, {"measured": COUNTED | keys})
    assert model.miner_sums() == pytest.approx([10 * wanted, 1e7 * curve.damage(36)])
    stress = stress_for(curve.damage, wanted / 1e6)
    run = model.cascade(sn_factor=[[1, 1e-12]], miner=1)
    assert run.time[0] == pytest.approx(1e-6 / curve.damage(2 * stress))


def test_a_record_in_a_model_in_us_units():
    wanted = CURVES["ec3-71"].rate(COUNTED["ranges"], COUNTED["counts"]) / 0.002
    for keys in ({"unit": "MPa"}, {"unit": "microstrain", "E": 1e6 / KSI}):
        model = with_hot_spot({"sn": "ec3-71"}, {"measured": COUNTED | keys}, units=US)
        assert model.miner_sums()[0] == pytest.approx(10 * wanted)


def test_a_record_on_a_paris_detail_matches_at_the_mean_m():
    crack = PARIS | {"C": 2e-13, "m": {"distribution": "lognormal", "mean": 3.4, "cov": 0.1}}
    model = with_hot_spot(crack | {"scf": 1.2}, {"measured": COUNTED | {"unit": "MPa"}})
    power = np.array(COUNTED["ranges"]) ** 3.4 @ COUNTED["counts"] / 0.002
    stress = (power / 1e6) ** (1 / 3.4)
    run = model.cascade(C=[[2e-13, 1e-30]], m=3)
    assert run.first_break_time[0] == pytest.approx(PARIS_BUDGET / 2e-7 / stress**3)


def test_a_gauge_file_in_microstrain(tmp_path, monkeypatch):
    """Each block has cycles of 400, 200 and 100 microstrain, and takes the structure's E."""
    monkeypatch.chdir(tmp_path)
    strains = [450, *[250, 50, 300, 100, 150, 350, 250, 450] * 500]
    rows = "".join(f"{i},{strain},7\n" for i, strain in enumerate(strains))
    (tmp_path / "gauge.csv").write_text("time,north,south\n" + rows)
    data = hanger({"sn": "dnv2016-D-air"}, {"axles": [{"load": 30, "offset": 0}]})
    measured = {"file": "gauge.csv", "column": "north", "unit": "microstrain", "duration": 0.01}
    data["truss"]["hot_spots"] = [{"id": "spot", "member": "T", "measured": measured}]
    model, rate = cf.Model.from_dict(data), CURVES["dnv2016-D-air"].rate([80, 40, 20], [5e4] * 3)
    assert model.miner_sums()[0] == pytest.approx(10 * rate)
    model.save(tmp_path / "saved.toml")
    assert cf.load(tmp_path / "saved.toml").miner_sums()[0] == pytest.approx(10 * rate)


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


@pytest.mark.parametrize(
    ("crack", "keys", "words"),
    [
        ({"sn": "ec3-71"}, {"design_life": 0}, "design_life"),
        (PARIS | {"C": 1e-13}, {"design_life": 40}, "design_life.*S-N"),
        ({"sn": "ec3-71"}, {"design_life": 40, "measured": COUNTED | {"unit": "MPa"}}, "measured"),
        ({"sn": "ec3-71"}, {"measured": COUNTED | {"unit": "volt"}}, "unit"),
        ({"sn": "ec3-71"}, {"measured": COUNTED | {"unit": "microstrain"}}, r"\bE\b"),
        ({"sn": "ec3-71"}, {"measured": COUNTED | {"unit": "MPa", "counts": [1]}}, "counts"),
    ],
)
def test_mistakes_in_a_hot_spot(crack, keys, words):
    with pytest.raises(cf.InputError, match=words):
        with_hot_spot(crack, keys)


@pytest.mark.parametrize(
    "inspection", [{"times": [5]}, {"records": [{"time": 5, "result": "no-crack"}]}]
)
def test_a_pod_needs_a_crack_size(inspection):
    data = one_bar({"sn": "ec3-71"}, inspection={"pod": POD, "members": ["bar"]} | inspection)
    with pytest.raises(cf.InputError, match=r"no crack size.*POD to 'bar': give.*a0"):
        cf.inspect(cf.Model.from_dict(data))

"""Annual probabilities, the remaining life and the calibration, against closed forms."""

import math
import re
from pathlib import Path

import numpy as np
import pytest
from inspected import clean, frame
from plain import answers, errors_apart, one_bar
from plain_storms import StormyPair
from scipy import stats
from scipy.special import gamma, gammainc, gammaincc, ndtr, ndtri

import crackfall as cf
from crackfall.decisions.annual.targets import annual_target
from crackfall.reliability.problems.collapse_problem import storms_note

LIFE = stats.lognorm(0.5, scale=40)
SIZE = {"geometry": 1, "critical": 20, "m": 3, "a0": 0.5}
SPAN = 0.5**-0.5 - 20**-0.5
POD = {"model": "exponential", "mean": 1.0}
NODES, WEIGHTS = np.polynomial.legendre.leggauss(200)


def lognormal(median, sigma):
    mean, cov = median * math.exp(sigma**2 / 2), math.sqrt(math.expm1(sigma**2))
    return {"distribution": "lognormal", "mean": mean, "cov": cov}


# Both have that life at 100 MPa, and the same crack at each share of it.
CRACKS = {
    "paris": SIZE | {"C": lognormal(2 * SPAN / math.pi**1.5 / 40e12, 0.5)},
    "sn": SIZE | {"sn": {"log_a": [13], "m": [3]}, "miner": 1, "sn_factor": lognormal(4, 0.5)},
}


def bars(count, age, horizon, law="sn", **more):
    """Side by side, at 100 MPa."""
    members = [{"id": i, "layer": 1, "area": 100 / count} for i in range(count)]
    data = one_bar(CRACKS[law], horizon, daniels={"members": members}, **more)
    return cf.Model.from_dict(data | ({"age": age} if age else {}))


def integral(function, low, high):
    return function(low + (high - low) * (NODES + 1) / 2) @ WEIGHTS * (high - low) / 2


def pair_cdf(time):
    """The survivor of two bars spends its life eight times as fast."""
    return integral(lambda t: 2 * LIFE.pdf(t) * (LIFE.cdf(8 * time - 7 * t) - LIFE.cdf(t)), 0, time)


def size_at(share):
    return (0.5**-0.5 - share * SPAN) ** -2


def unseen_by(visit, time):
    """That a bar is whole at the visit, has its crack missed, and breaks by `time`."""

    def density(life):
        return LIFE.pdf(life) * np.exp(-size_at(visit / life) / POD["mean"])

    return integral(density, visit, max(time, visit))


def annual(cdf, years):
    values = np.array([cdf(time) for time in [years[0] - 1, *years]])
    return np.diff(values) / (1 - values[:-1])


def standard_errors(result):
    """Of each year's logarithm, by its 95% interval."""
    return np.diff(result.annual_intervals)[:, 0] / result.annual_pfs / 2 / 1.96


def assert_follows(result, cdf, age, horizon):
    years = age + np.arange(1, math.floor(horizon - age) + 1)
    assert result.years == pytest.approx(years)
    assert result.annual_intervals.shape == (len(years), 2)
    assert result.annual_betas == pytest.approx(-ndtri(result.annual_pfs))
    exact = annual(cdf, years)
    misses = np.log(result.annual_pfs / exact)
    assert (np.abs(misses) < 4 * np.minimum(standard_errors(result), 0.05)).all()
    assert errors_apart(result, (cdf(horizon) - cdf(age)) / (1 - cdf(age))) < 4
    # Years that each had their own error of 5% would give second differences of 12%.
    # That shows where the curve is gentle, and not where it doubles or halves in a year.
    is_gentle = np.abs(np.diff(np.log(exact))) < math.log(2)
    assert np.abs(np.diff(misses, 2))[is_gentle[1:] & is_gentle[:-1]].max() < 0.03


@pytest.mark.parametrize(
    ("count", "age", "horizon", "law"),
    [(2, 5, 15, "sn"), (2, 30.5, 45, "paris"), (1, 60, 70, "sn")],
)
def test_each_year_after_an_age(count, age, horizon, law):
    result = cf.assess(bars(count, age, horizon, law))
    assert_follows(result, pair_cdf if count == 2 else LIFE.cdf, age, horizon)
    assert result.remaining_life is None


def test_each_year_from_new():
    """The scale's scatter brings the first year within reach: its pf is 3e-5."""
    model = cf.Model.from_dict(one_bar(CRACKS["sn"], 25, lognormal(1, 0.26)))
    life = stats.lognorm(math.hypot(0.5, 3 * 0.26), scale=40)
    assert_follows(cf.assess(model), life.cdf, 0, 25)


@pytest.mark.parametrize(
    ("record", "age", "horizon", "law"), [(25, 30, 40, "paris"), (6, 6, 14, "sn")]
)
def test_each_year_after_a_record(record, age, horizon, law):
    inspection = {"pod": POD, "records": [{"time": record, "result": "no-crack"}]}
    result = cf.assess(bars(1, age, horizon, law, inspection=inspection))
    assert_follows(result, lambda t: unseen_by(record, t) / unseen_by(record, 600), age, horizon)


def inspected_cdf(visit):
    repaired = LIFE.sf(visit) - unseen_by(visit, 600)
    return lambda t: LIFE.cdf(min(t, visit)) + unseen_by(visit, t) + repaired * LIFE.cdf(t - visit)


@pytest.mark.parametrize(("age", "visit", "horizon"), [(20, 24.5, 34), (5, 8, 16)])
def test_each_year_around_a_planned_inspection(age, visit, horizon):
    inspection = {"pod": POD, "times": [visit]}
    result = cf.assess(bars(1, age, horizon, inspection=inspection))
    assert_follows(result, inspected_cdf(visit), age, horizon)


def test_each_year_around_a_weight_limit():
    data = bars(2, 20, 32).to_dict()
    data["loading"]["cyclic"][0]["periods"] = [{"start": 25, "factor": 0.5}]
    result = cf.assess(cf.Model.from_dict(data))
    assert_follows(result, lambda t: pair_cdf(min(t, 25 + (t - 25) / 8)), 20, 32)


@pytest.mark.parametrize(
    ("count", "cdf", "age", "runs"),
    [(1, LIFE.cdf, 1, 30), (2, pair_cdf, 15, 4)],
    ids=["rare", "common"],
)
def test_the_intervals_hold(count, cdf, age, runs):
    model, exact = bars(count, age, age + 6), annual(cdf, age + np.arange(1, 7))
    results = [cf.assess(model, seed=seed) for seed in range(runs)]
    scores = [np.log(result.annual_pfs / exact) / standard_errors(result) for result in results]
    # The root mean square of n standard normal numbers has a standard error of 1/√(2n).
    assert np.sqrt(np.mean(np.square(scores), axis=0)).max() < 1 + 4 / math.sqrt(2 * runs)
    assert max(standard_errors(result).max() for result in results) < 0.06


def test_a_year_far_under_the_target_may_stay_rough():
    """After a clean record and a strict weight limit, the first year's pf is about 2e-8."""
    data = cf.load(Path(__file__).parents[2] / "docs/examples/bridge/limit.toml").to_dict()
    data["loading"]["moving"][0]["periods"][-1] |= {"shares": [0.8, 0.2, 0, 0, 0], "cycles": 4e4}
    result = cf.assess(cf.Model.from_dict(data), 3.7, cov=0.15)
    assert result.converged
    assert result.remaining_life_interval == (math.inf, math.inf)
    low, high = result.annual_intervals[0]
    assert low < math.exp(-2 * 1.96 * 0.15) * high < high < result.target_annual_pf / 100


def test_the_intervals_of_years_far_under_the_target_hold(monkeypatch):
    monkeypatch.setattr("crackfall.decisions.annual.risks._SPARE_WORK", 0)
    model, exact = bars(2, 2, 14), annual(pair_cdf, np.arange(3, 15))
    results = [cf.assess(model, target_annual_pf=0.01, cov=0.1, seed=seed) for seed in range(10)]
    lows, highs = np.array([result.annual_intervals for result in results]).T
    is_held = (exact >= lows.T) & (exact <= highs.T)
    is_rough = math.exp(-2 * 1.96 * 0.1) * highs.T > lows.T
    assert is_rough.any(axis=1).all()
    assert is_held[is_rough].mean() > 0.9
    assert (highs.T * is_rough).sum(axis=1).max() < 0.011 * exact.sum()


def test_pratt60_sn():
    result, reference = cf.assess(cf.example("pratt60-sn")), answers("pratt60-sn")["monte_carlo"]
    cdf, samples = dict(zip(reference["times"], reference["pf"], strict=True)), reference["samples"]
    assert list(result.years) == list(range(61, 81))
    assert standard_errors(result).max() < 0.0505
    for start, end in [(60, 61), (61, 70), (70, 79), (79, 80)]:
        years = slice(start - 60, end - 60)
        pf = 1 - np.prod(1 - result.annual_pfs[years])
        expected = (cdf[end] - cdf[start]) / (1 - cdf[start])
        error = math.hypot(standard_errors(result)[years].mean(), (expected * samples) ** -0.5)
        assert abs(math.log(pf / expected)) < 4 * error
    assert errors_apart(result, 0.03955, reference["pf_se"][-1]) < 4
    assert (np.diff(result.annual_pfs) > 0).all()
    assert np.abs(np.diff(np.log(result.annual_pfs), 2)).max() < 0.03
    drivers = sorted(result.member_risks, key=lambda risk: -risk.starts)[:6]
    assert {risk.member for risk in drivers} == {"U1L2", "U2L3", "U3L4", "U5L4", "U6L5", "U7L6"}
    sums = {row.hot_spot: row.miner_sum for row in result.hot_spot_checks}
    assert sums["U2L3:from"] == pytest.approx(0.317561618, rel=1e-5)


def test_the_remaining_life():
    model, exact = bars(1, 4, 10), annual(LIFE.cdf, np.arange(5, 11))
    between = math.sqrt(exact[2] * exact[3])  # The years that end at 7 and at 8.
    assert cf.assess(model, target_annual_pf=between).remaining_life == 3
    assert cf.assess(model, target_beta=-ndtri(between)).remaining_life == 3
    assert cf.assess(model, target_annual_pf=exact[0] / 2).remaining_life == 0
    assert cf.assess(model, target_annual_pf=exact[-1] * 2).remaining_life == math.inf
    assert cf.assess(model, target_annual_pf=between, horizon=7).remaining_life == math.inf


def test_the_remaining_life_ends_at_the_first_miss_though_later_years_pass():
    exact = annual(inspected_cdf(8), np.arange(6, 11))
    target = 0.7 * exact[2]
    assert list(exact > target) == [False, False, True, False, False]
    model = bars(1, 5, 10, inspection={"pod": POD, "times": [8]})
    assert cf.assess(model, target_annual_pf=target).remaining_life == 2


@pytest.mark.parametrize(
    ("name", "beta"), [("en1990-rc2", 4.7), ("en1990-rc3", 5.2), ("jcss-normal-moderate", 4.2)]
)
def test_a_target_by_its_name(name, beta):
    result = cf.assess(bars(1, 1.5, 6.5), name, cov=0.2)
    misses = annual(LIFE.cdf, np.arange(2.5, 7)) > ndtr(-beta)
    assert result.remaining_life == np.argmax(misses) > 0
    assert str(beta) in str(result)


def test_the_first_sentence_is_the_verdict_with_its_reference_period():
    def first_sentence(target):
        text = " ".join(str(cf.assess(bars(1, 4, 10), target)).split())
        return re.split(r"\.\s", text)[0]

    met, missed = first_sentence(2.5), first_sentence(5.5)
    assert "β ≥ 2.50 a year" in met
    assert "meets the target" in met
    assert "does NOT meet the target" in missed


def test_the_message_says_which_inspections_were_counted():
    model = frame(times=[5], records=[clean(2), clean(3)])
    assert "1 planned inspection and 2 records" in cf.assess(model, cov=0.24, horizon=5).message


def test_threads_files_and_checkpoints_change_nothing(tmp_path):
    model = bars(2, 10, 16)
    result = cf.assess(model, 3, threads=1)
    result.save(tmp_path / "result.json")
    others = [cf.assess(model, 3, threads=2), cf.load_result(tmp_path / "result.json")]
    others += [cf.assess(model, 3, checkpoint=tmp_path / "run.json") for _ in range(2)]
    for other in others:
        np.testing.assert_array_equal(other.annual_pfs, result.annual_pfs)
        assert other.remaining_life == result.remaining_life


def test_what_a_checker_needs():
    """Three bars in series at 100, 50 and 80 MPa, whose traffic changed at 4."""
    members = [
        {"id": "sized", "layer": 1, "area": 100},
        {"id": "plain", "layer": 2, "area": 200, "detail": "plain"},
        {"id": "paris", "layer": 3, "area": 125, "detail": "paris"},
    ]
    details = {"plain": {"sn": {"log_a": [15], "m": [4]}, "scf": 1.5}, "paris": CRACKS["paris"]}
    details["sized"], members[0]["detail"] = SIZE, "sized"
    crack = {key: value for key, value in CRACKS["sn"].items() if key not in SIZE}
    data = one_bar(crack, 12, age=8, details=details, daniels={"members": members})
    data["loading"]["permanent"] = [{"force": -5000}]
    data["loading"]["cyclic"][0]["periods"] = [{"start": 4, "cycles": 2e6}]
    data["loading"]["cyclic"].append({"cycles": 8e6, "force": 5e3})
    rows = {row.hot_spot: row for row in cf.assess(cf.Model.from_dict(data)).hot_spot_checks}

    def spent(time, m):
        """Cycles times the full range's share to the m, in millions."""
        return 2 * time - 4 + 8 * 0.5**m * time

    years = np.arange(9, 13)
    for name, stress, m, permanent, first_life, median_life in [
        ("sized", 100, 3, -50, 10, 40),
        ("plain", 75, 4, -25, 1e9 / 75**4, 4e9 / 75**4),
        ("paris", 80, 3, -40, None, 40 / 0.8**3),
    ]:
        row = rows[name]
        assert (row.member, row.permanent_stress) == (name, pytest.approx(permanent))
        assert row.equivalent_range == pytest.approx(stress * (0.2 + 0.8 * 0.5**m) ** (1 / m))
        assert row.beta == pytest.approx(math.log(median_life / spent(12, m)) / 0.5, abs=0.05)
        if first_life:
            assert row.miner_sum == pytest.approx(spent(12, m) / first_life)
            assert spent(row.design_life, m) == pytest.approx(first_life)
        sizes = [] if name == "plain" else size_at(spent(years, m) / median_life)
        assert list(row.crack_sizes) == pytest.approx(list(sizes), rel=1e-5)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"target_beta": 4, "target_annual_pf": 1e-4}, "target_beta.*target_annual_pf"),
        ({"target_beta": "en1990-rc4"}, "en1990-rc"),
        ({"target_annual_pf": 0}, "target_annual_pf"),
        ({"target_annual_pf": 1.5}, "target_annual_pf"),
        ({"target_beta": math.nan}, "target_beta"),
        ({"horizon": 4}, r"horizon.*\bage\b|\bage\b.*horizon"),
        ({"horizon": 4.5}, "year"),
    ],
)
def test_mistakes(options, words):
    with pytest.raises(cf.InputError, match=words):
        cf.assess(bars(1, 4, 10), **options)


U = np.linspace(-8, 8, 321)
DENSITY = np.exp(-(U**2) / 2) / np.exp(-(U**2) / 2).sum()
CYCLES, SCALES = 5_049_216, np.abs(1 + U / 4) + 1e-9
SN_SIGMA, MINER_SIGMA = 0.2 * math.log(10), math.sqrt(math.log(1.09))


def sn_betas(q, log_a, times):
    """By the incomplete gamma functions, with one slope of 3, or a second one of 5."""
    knee = (10 ** ((log_a[-1] - log_a[0]) / 2) / (q * SCALES)) ** 0.8 * (len(log_a) - 1)
    rates = (q * SCALES) ** 3 * gamma(4.75) * gammaincc(4.75, knee) / 10 ** log_a[0]
    rates += (q * SCALES) ** 5 * gamma(7.25) * gammainc(7.25, knee) / 10 ** log_a[-1]
    margins = np.log(CYCLES * np.outer(times, rates)) - 2 * SN_SIGMA + MINER_SIGMA**2 / 2
    return -ndtri(ndtr(margins / math.hypot(SN_SIGMA, MINER_SIGMA)) @ DENSITY)


def paris_betas(q, C, times):
    """With a lognormal a0 of median 0.1."""
    sigma = math.sqrt(math.log1p(C["cov"] ** 2))
    nodes, weights = np.polynomial.hermite_e.hermegauss(16)
    budgets = 2 * ((0.1 * np.exp(0.5 * nodes)) ** -0.5 - 20**-0.5) / math.pi**1.5
    rates = C["mean"] * math.exp(-(sigma**2) / 2) * CYCLES * (q * SCALES) ** 3 * gamma(4.75)
    shares = np.multiply.outer(times, np.outer(rates, 1 / budgets))
    return -ndtri(ndtr(np.log(shares) / sigma) @ weights @ DENSITY / weights.sum())


@pytest.mark.parametrize(
    ("name", "q", "log_a", "betas"),
    [
        ("dnv2016-D-air", 10.2093, [12.164, 15.606], (2.64, 1.77, 0.96)),
        ("dnv2016-D-cp", 7.4015, [11.764, 15.606], (3.13, 2.30, 1.53)),
        ("dnv2016-D-free", 4.5917, [11.687], (4.31, 3.34, 2.41)),
    ],
)
def test_the_fitted_crack_growth_detail(name, q, log_a, betas):
    scale = {"distribution": "normal", "mean": 1, "cov": 0.25}
    data = one_bar(SIZE | {"sn": name, "a0": lognormal(0.1, 0.5)}, 20, scale)
    spectrum = {"model": "weibull", "shape": 0.8, "once_in": math.e}
    data["loading"]["cyclic"] = [{"cycles": CYCLES, "force": 100 * q, "spectrum": spectrum}]
    result = cf.calibrate(cf.Model.from_dict(data))
    times, C = result.times, result.detail["C"]
    assert (result.hot_spot, times[-1], C["distribution"]) == ("bar", 20, "lognormal")
    assert sn_betas(q, log_a, [5, 10, 20]) == pytest.approx(betas, abs=0.005)
    exact = sn_betas(q, log_a, times)
    assert result.sn_betas == pytest.approx(exact, abs=0.03)
    assert result.paris_betas == pytest.approx(paris_betas(q, C, times), abs=0.03)

    def misfit(mean=1, cov=1):
        other = {"mean": C["mean"] * mean, "cov": C["cov"] * cov}
        return np.sum((paris_betas(q, other, times) - exact) ** 2)

    assert misfit() < min(misfit(0.9), misfit(1.1), misfit(cov=0.85), misfit(cov=1.15))
    fitted = cf.analyze(cf.Model.from_dict(data | {"crack": result.detail}), 0.02)
    assert errors_apart(fitted, ndtr(-paris_betas(q, C, [20])[0])) < 4


def test_a_fit_that_can_be_exact_for_the_hot_spot_that_is_named():
    data = bars(1, 0, 30).to_dict()
    data["daniels"]["hot_spots"] = [
        {"id": "mild", "member": 0, "factor": 0.9},
        {"id": "worst", "member": 0},
    ]
    model = cf.Model.from_dict(data)
    assert cf.calibrate(model).hot_spot == "worst"
    result = cf.calibrate(model, "mild")
    assert result.hot_spot == "mild"
    assert result.sn_betas == pytest.approx(np.log(40 / 0.9**3 / result.times) / 0.5, abs=0.03)
    for key in ("mean", "cov"):
        assert result.detail["C"][key] == pytest.approx(CRACKS["paris"]["C"][key], rel=0.02, abs=0)


@pytest.mark.parametrize(
    ("crack", "hot_spot", "words"),
    [
        (CRACKS["paris"], None, "S-N"),
        ({"sn": "ec3-71"}, None, "a0"),
        (CRACKS["sn"], "baz", "'baz'"),
    ],
)
def test_what_cannot_be_calibrated(crack, hot_spot, words):
    with pytest.raises(cf.InputError, match=words):
        cf.calibrate(cf.Model.from_dict(one_bar(crack)), hot_spot)


@pytest.mark.parametrize("unit", ["year", "Years", "yr", "a", "y", "month"])
def test_storms_and_named_targets_agree_on_what_a_year_is(unit):
    data = StormyPair(20, force=1.3e4).model().to_dict()
    data["units"] = data.get("units", {}) | {"time": unit}
    if storms_note(cf.Model.from_dict(data)):
        with pytest.raises(cf.InputError, match="is for one year"):
            annual_target("en1990-rc2", None, unit)
    else:
        assert annual_target("en1990-rc2", None, unit).beta == 4.7

"""Collapse under extreme loads, by every method: against quadrature and drawn storms."""

import json
import math
from functools import partial

import numpy as np
import pytest
from matplotlib.text import Text
from plain import OUTSIDE, errors_apart
from plain_storms import CHANCES, GUMBEL, PushedFrame, StormyPair, gumbel, lognormal
from scipy import stats

import crackfall as cf
from crackfall.report.drawing.steps import plot_steps

COMMON = StormyPair(12)
RARE = StormyPair(5, force=5.5e3)
SAMPLERS = {
    "analyze": cf.analyze,
    "importance": cf.importance_sampling,
    "search": cf.selective_search,
    "bounds": partial(cf.branch_and_bound, gap=1e-3),
    "life": partial(cf.life_curve, first_order=False),
    "assess": cf.assess,
}


def assert_matches(result, pair):
    """The whole, each sequence that matters, and the split."""
    exact, pf = pair.sequences(), pair.pf()
    assert result.converged
    assert errors_apart(result, pf) < 4
    found = {(own.members, own.storm): own for own in result.sequences}
    assert set(found) <= set(exact)
    for key in (key for key in exact if exact[key] > 0.05 * pf):
        assert errors_apart(found[key], exact[key]) < 4
    parts = [
        sum(own.probability for key, own in found.items() if (bool(key[0]), key[1]) == kind)
        for kind in [(True, None), (False, "gale"), (True, "gale")]
    ]
    split = result.split
    given = [split.fatigue_alone, split.storm_on_intact, split.storm_on_damaged]
    assert given == pytest.approx(parts, abs=1e-3 * pf)
    assert sum(given) == pytest.approx(result.pf, rel=2e-3)


@pytest.mark.parametrize("pair", [COMMON, RARE], ids=["common", "rare"])
@pytest.mark.parametrize("method", SAMPLERS)
def test_a_brittle_daniels_system_against_quadrature(method, pair):
    assert_matches(SAMPLERS[method](pair.model()), pair)


@pytest.mark.parametrize("residual", [0.6, 1])
@pytest.mark.parametrize(("horizon", "force"), [(12, 1.3e4), (5, 7e3)], ids=["common", "rare"])
def test_a_ductile_daniels_system_against_quadrature(horizon, force, residual):
    pair = StormyPair(horizon, force, residual)
    assert_matches(cf.analyze(pair.model()), pair)


def test_plain_and_subset_sampling():
    assert_matches(cf.monte_carlo(COMMON.model(), 1_000_000), COMMON)
    assert errors_apart(cf.subset_simulation(COMMON.model(), cov=0.05), COMMON.pf()) < 4


def test_the_first_order_methods_find_the_storm():
    model, intact = COMMON.model(), COMMON.sequences()[(), "gale"]
    first = cf.form(model)
    assert first.pf == pytest.approx(intact, rel=0.02)
    assert cf.sorm(model).pf == pytest.approx(intact, rel=0.005)
    assert cf.mo_form(model).pf == pytest.approx(first.pf, rel=0.01)
    point = first.design_point
    assert point["largest[gale]"] == pytest.approx(3 * point["capacity_factor"], rel=1e-3)
    assert first.alpha["largest[gale]"] > 0 > first.alpha["capacity_factor"]
    assert math.isnan(first.beta_sensitivity.mean["largest[gale]"])
    assert cf.branch_and_bound(model, engine="form").pf == pytest.approx(COMMON.pf(), rel=0.05)


def storms_alone(force):
    """No crack and no capacity factor: two loads, against a capacity of 30 kN."""
    data = StormyPair(20, force).data(collapse={})
    data["loading"]["extreme"].append({"force": 0.95 * force, "annual_max": GUMBEL})
    for bar in data["daniels"]["members"]:
        bar["detail"] = "none"
    capacities = 3e4 / force / np.array([1, 0.95])
    return cf.Model.from_dict(data), -math.expm1(20 * gumbel(GUMBEL).logcdf(capacities).sum())


@pytest.mark.parametrize("force", [1.3e4, 5e3], ids=["common", "rare"])
@pytest.mark.parametrize("method", SAMPLERS)
def test_a_structure_that_never_cracks(method, force):
    model, pf = storms_alone(force)
    result = SAMPLERS[method](model)
    assert errors_apart(result, pf, 1e-6 * pf) < 4
    assert result.split.storm_on_intact == pytest.approx(result.pf)
    assert {own.storm for own in result.sequences} == {"gale", "extreme load 2"}


@pytest.mark.parametrize(
    ("annual_max", "exact"),
    [
        ({"distribution": "normal", "mean": 2, "std": 0.3}, stats.norm(2, 0.3)),
        (lognormal(1.2, 0.3), stats.lognorm(0.3, scale=1.2)),
        ({"distribution": "exponential", "mean": 0.4}, stats.expon(scale=0.4)),
        ({"distribution": "weibull", "mean": 0.4, "cov": 1}, stats.expon(scale=0.4)),
        ({"distribution": "uniform", "lower": 1, "upper": 3.01}, stats.uniform(1, 2.01)),
    ],
    ids=lambda given: given["distribution"] if isinstance(given, dict) else "",
)
def test_each_distribution_of_the_annual_maximum(annual_max, exact):
    data = StormyPair(2).data(collapse={})
    data["loading"]["extreme"][0]["annual_max"] = annual_max
    result = cf.monte_carlo(cf.Model.from_dict(data), 2_000_000)
    assert errors_apart(result, 1 - exact.cdf(3) ** 2) < 4


@pytest.mark.parametrize("force", [5.5e3, 2e4])
def test_survival_to_an_age_tells_of_the_capacity(force):
    pair = StormyPair(5, force)
    pf = (pair.pf() - pair.pf(4)) / (1 - pair.pf(4))
    assert errors_apart(cf.analyze(pair.model(age=4)), pf) < 4


def test_each_year_and_the_life_curve():
    model, cdf = COMMON.model(), np.array([0, *map(COMMON.pf, range(1, 13))])
    assert np.abs(np.log(cf.assess(model).annual_pfs * (1 - cdf[:-1]) / np.diff(cdf))).max() < 0.2
    curve = cf.life_curve(model, cdf[4], first_order=False)
    assert curve.time_at_target == pytest.approx(4, rel=0.08)
    assert curve.times[0] == pytest.approx(0.12)
    assert curve.pfs[::10] == pytest.approx([COMMON.pf(t) for t in curve.times[::10]], rel=0.3)
    assert np.isnan(curve.first_break_pfs[0])
    assert np.interp(12, curve.times, curve.first_break_pfs) == pytest.approx(0.016, rel=0.3)


@pytest.mark.parametrize("pair", [StormyPair(24), StormyPair(10, 5.5e3)], ids=["common", "rare"])
def test_an_inspection_that_renews_both_bars_leaves_the_capacity_factor(pair):
    half = pair.horizon / 2
    inspection = {"pod": {"model": "exponential", "mean": 1e-6}, "times": [half]}
    survival = 1 - sum(pair.by_factor(half).values())
    assert (
        errors_apart(cf.inspect(pair.model(inspection=inspection)), 1 - CHANCES @ survival**2) < 4
    )


def test_a_record_says_that_the_storms_were_survived():
    pair, blind = StormyPair(12, 1.6e4), {"model": "exponential", "mean": 1e6}
    inspection = {"pod": blind, "records": [{"time": 9, "result": "no-crack"}]}
    intact = CHANCES @ np.exp(-9 * pair.rates()) * pair.life.sf(9) ** 2
    pf = CHANCES @ sum(pair.by_factor(12, 9).values()) / intact
    assert errors_apart(cf.inspect(pair.model(inspection=inspection)), pf) < 4


def test_a_design_is_sized_for_the_storm():
    group = {"members": ["weak", "strong"], "min": 40, "max": 120}
    design = {"objective": "area", "max_pf": 1e-4, "groups": [group]}
    result = cf.optimize(COMMON.model(design=design))
    assert result.converged
    assert 0.85e-4 < StormyPair(12, area=result.areas["weak"]).pf() < 1.02e-4
    assert result.split.storm_on_intact > 0.8 * result.pf


@pytest.mark.parametrize("pair", [COMMON, RARE], ids=["common", "rare"])
def test_a_solver_gives_the_capacities(pair):
    def solve(lost):
        if len(lost) == 2:
            return None
        return cf.Response(np.full((1, 2), 100 * 2 ** len(lost)), capacity=[pair.capacity(*lost)])

    data = pair.data()
    for bar in data["daniels"]["members"]:
        del bar["tension_strength"]
    assert_matches(cf.analyze(cf.Model.from_dict(data).with_solver(solve, name="pair")), pair)


def braced_portal():
    """Welded, with two crossed braces, and a storm from each side."""
    corners = {"A": (0, 0), "B": (0, 4000), "C": (6000, 4000), "D": (6000, 0)}
    nodes = [
        {"id": name, "x": x, "y": y} | ({} if y else {"fix": "xy", "fix_rotation": "z"})
        for name, (x, y) in corners.items()
    ]
    sections = {"AB": "post", "BC": "post", "CD": "post", "AC": "brace", "DB": "brace"}
    members = [
        {"id": name, "from": name[0], "to": name[1], "section": section}
        for name, section in sections.items()
    ]
    return {
        "horizon": 20,
        "crack": {"sn": {"log_a": [12], "m": [3]}, "miner": 1, "sn_factor": lognormal(2, 0.6)},
        "loading": {
            "scale": lognormal(1, 0.1),
            "permanent": [{"line_loads": [{"member": "BC", "wy": -10}]}],
            "cyclic": [{"cycles": 2e5, "forces": [{"node": "B", "fx": 6.2e4}]}],
            "extreme": [
                {"forces": [{"node": node, "fx": force}], "annual_max": GUMBEL}
                for node, force in (("B", 1.35e5), ("C", -1.2e5))
            ],
        },
        "collapse": {
            "capacity_factor": lognormal(1, 0.1),
            "residual": {"tension": 1, "compression": 0.3},
        },
        "sections": {
            "post": {"shape": "tube", "diameter": 220, "thickness": 10},
            "brace": {"shape": "tube", "diameter": 70, "thickness": 4},
        },
        "frame": {
            "E": 2e5,
            "tension_strength": 355,
            "compression_strength": 250,
            "nodes": nodes,
            "members": members,
        },
    }


def test_a_frame_against_a_simulation_that_draws_each_years_storms():
    data, rng, lives = braced_portal(), np.random.default_rng(0), 200_000
    plain, shape = PushedFrame(data), (lives, 20, 2)
    ends = plain.simulate(
        budgets=rng.lognormal(math.log(2), 0.6, (lives, 10))
        / rng.lognormal(0, 0.1, (lives, 1)) ** 3,
        rates_of=lambda ranges: 2e5 * ranges[0] ** 3 / 1e12,
        factors=rng.lognormal(0, 0.1, lives),
        maxima=gumbel(GUMBEL).rvs(shape, rng),
        times=np.arange(20)[:, None] + rng.random(shape),
    )
    counts, samples = np.bincount(ends)[1:], 2_000_000
    assert counts.min() > 100
    split = cf.monte_carlo(cf.Model.from_dict(data), samples).split
    found = np.array([split.fatigue_alone, split.storm_on_intact, split.storm_on_damaged])
    errors = np.sqrt(1 / counts + 1 / (found * samples))
    assert (np.abs(np.log(found * lives / counts)) < 4 * errors).all()


@pytest.mark.skipif(not (OUTSIDE / "oc4.toml").exists(), reason="needs CRACKFALL_OUTSIDE_FILES")
@pytest.mark.parametrize("horizon", [1, 10, 25])
def test_oc4(horizon):
    reference = json.loads((OUTSIDE / "oc4.answers.json").read_text())["monte_carlo"]
    place = reference["times"].index(horizon)
    result = cf.analyze(cf.load(OUTSIDE / "oc4.toml"), cov=0.1, horizon=horizon)
    assert errors_apart(result, reference["pf"][place], reference["pf_se"][place]) < 4


def test_conditional_and_plain_sampling_agree_on_the_example_jacket():
    model = cf.example("jacket-frame")
    result, plain = cf.analyze(model, cov=0.05), cf.monte_carlo(model, 400_000)
    assert result.method == "conditional"
    assert errors_apart(result, plain.pf, plain.cov * plain.pf) < 4
    assert 3e-5 < result.pf / model.horizon < 3e-4


def test_a_storm_that_nothing_can_fail_under_changes_nothing():
    data = StormyPair(12, force=1).data()
    calm = {key: value for key, value in data.items() if key != "collapse"}
    calm["loading"] = {"cyclic": data["loading"]["cyclic"]}
    with_storm, without = (cf.monte_carlo(cf.Model.from_dict(own), 100_000) for own in (data, calm))
    assert with_storm.pf == without.pf == pytest.approx(with_storm.split.fatigue_alone)


def test_threads_change_no_bit():
    model = cf.Model.from_dict(braced_portal())
    for horizon in 2, 20:
        one, two = (cf.analyze(model, cov=0.1, horizon=horizon, threads=n) for n in (1, 2))
        assert one.to_dict() == two.to_dict()


@pytest.mark.parametrize("run", [cf.analyze, cf.form, cf.branch_and_bound, cf.selective_search])
def test_a_result_shows_the_storm_and_is_saved_whole(run, tmp_path):
    result = run(COMMON.model())
    assert "strong → gale" in str(result)
    result.save(tmp_path / "result.json")
    assert cf.load_result(tmp_path / "result.json").to_dict() == result.to_dict()


@pytest.mark.parametrize("members", [(), ("DB",)])
def test_a_drawing_has_the_storm_as_its_last_step(members):
    model = cf.Model.from_dict(braced_portal())
    sequences = cf.monte_carlo(model, 20_000).sequences
    sequence = next(own for own in sequences if own.members == members and own.storm)
    texts = [text.get_text() for text in plot_steps(model, sequence, "", False).findobj(Text)]
    last = f"Step {len(members) + 1}: {sequence.storm}, collapse"
    assert [text for text in texts if "collapse" in text] == [last]

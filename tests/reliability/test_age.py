"""Every method given that the structure has stood until its age, against closed forms."""

import math

import numpy as np
import pytest
from plain import answers, errors_apart, one_bar
from scipy import stats
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import ndtri

import crackfall as cf

LIFE = stats.lognorm(0.5, scale=10)
SPREAD = {"distribution": "lognormal", "cov": math.sqrt(math.expm1(0.25))}
SIZE = {"geometry": 1, "critical": 20, "m": 3, "a0": 0.5}
SPAN = 0.5**-0.5 - 20**-0.5
# Both have that life at 100 MPa, and the same crack at each share of it.
CRACKS = {
    "paris": SIZE | {"C": SPREAD | {"mean": 2 * SPAN / math.pi**1.5 / 1e13 * math.exp(0.125)}},
    "sn": SIZE
    | {
        "sn": {"log_a": [13], "m": [3]},
        "miner": 1,
        "sn_factor": SPREAD | {"mean": math.exp(0.125)},
    },
}
POD = {"model": "exponential", "mean": 1.0}


def bars(count, age, horizon, law="sn", **more):
    """Side by side, at 100 MPa."""
    members = [{"id": i, "layer": 1, "area": 100 / count} for i in range(count)]
    data = one_bar(CRACKS[law], horizon, daniels={"members": members}, **more)
    return cf.Model.from_dict(data | ({"age": age} if age else {}))


def pair_cdf(time):
    """The survivor of two bars spends its life eight times as fast."""

    def density(first):
        return 2 * LIFE.pdf(first) * (LIFE.cdf(8 * time - 7 * first) - LIFE.cdf(first))

    nodes, weights = np.polynomial.legendre.leggauss(200)
    return density(time * (nodes + 1) / 2) @ weights * time / 2


def given(cdf, age, horizon):
    return (cdf(horizon) - cdf(age)) / (1 - cdf(age))


METHODS = {
    "analyze": lambda model: cf.analyze(model, 0.03),
    "conditional": lambda model: cf.analyze(model, 0.03, method="conditional"),
    "monte carlo": lambda model: cf.monte_carlo(model, cov=0.02),
    "importance": lambda model: cf.importance_sampling(model, 0.05),
    "subset": lambda model: cf.subset_simulation(model, 0.08),
    "search": lambda model: cf.selective_search(model, cov=0.03),
    "bounds": lambda model: cf.branch_and_bound(model, 0.01, cov=0.03),
}


@pytest.mark.parametrize("method", METHODS)
def test_a_structure_that_was_lucky_to_stand(method):
    """Half have collapsed by the age, and some of the rest have lost a bar."""
    result, exact = METHODS[method](bars(2, 8, 9, "paris")), given(pair_cdf, 8, 9)
    assert pair_cdf(8) > 0.4
    assert errors_apart(result, exact) < 4
    assert {sequence.members for sequence in result.sequences} == {("0", "1"), ("1", "0")}
    for sequence in result.sequences:
        assert errors_apart(sequence, exact / 2) < 4


@pytest.mark.parametrize("method", [name for name in METHODS if name != "monte carlo"])
def test_a_rare_collapse_of_which_half_would_have_come_earlier(method):
    exact = given(pair_cdf, 2, 2.12)
    assert exact < 1e-4
    assert 0.4 < exact / pair_cdf(2.12) < 0.6
    assert errors_apart(METHODS[method](bars(2, 2, 2.12)), exact) < 4


def test_the_bounds_hold():
    result, exact = cf.branch_and_bound(bars(2, 8, 9), cov=0.01), given(pair_cdf, 8, 9)
    assert result.lower < exact * 1.04
    assert result.upper > exact * 0.96
    assert result.upper - result.lower <= 0.05 * result.upper


def test_pratt60_sn():
    reference = answers("pratt60-sn")["monte_carlo"]
    result = cf.analyze(cf.example("pratt60-sn"), 0.015)
    assert errors_apart(result, 0.03955, reference["pf_se"][-1]) < 4


def small_mo_form(model, **options):
    return cf.mo_form(model, 20, 5, **options)


@pytest.mark.parametrize("run", [cf.form, cf.sorm, small_mo_form])
@pytest.mark.parametrize(("age", "horizon"), [(8, 12), (1.4, 1.5)])
def test_design_points_are_exact_for_a_lognormal_life(run, age, horizon):
    result, exact = run(bars(1, age, horizon)), given(LIFE.cdf, age, horizon)
    assert result.pf == pytest.approx(exact, rel=5e-3)
    assert result.beta == pytest.approx(-ndtri(exact), abs=2e-3)


@pytest.mark.parametrize("run", [cf.form, cf.sorm])
def test_design_points_use_their_own_probability_at_the_age(run):
    def model(**more):
        scale = {"distribution": "uniform", "lower": 0.6, "upper": 1.4}
        return cf.Model.from_dict(one_bar(CRACKS["sn"], 3, scale, **more))

    expected = given(lambda time: run(model(), horizon=time).pf, 2.5, 3)
    assert run(model(age=2.5)).pf == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("age", [2, 8])
def test_the_life_curve_counts_from_new_and_is_given_survival(age):
    result = cf.life_curve(bars(1, age, 20), target_pf=0.05, cov=0.05)
    times = result.times
    exact = np.maximum(given(LIFE.cdf, age, times), 0)
    assert (times > age).sum() > 5
    np.testing.assert_allclose(result.pfs, exact, rtol=0.2)
    np.testing.assert_allclose(result.first_order_pfs, exact, rtol=0.03)
    assert errors_apart(result, given(LIFE.cdf, age, 20)) < 4
    assert given(LIFE.cdf, age, result.time_at_target) == pytest.approx(0.05, rel=0.2)
    assert given(LIFE.cdf, age, result.median_life) == pytest.approx(0.5, rel=0.1)


def missed(share):
    return np.exp(-((0.5**-0.5 - np.minimum(share, 1) * SPAN) ** -2) / POD["mean"])


def unseen_between(visit, start, end):
    return quad(lambda life: LIFE.pdf(life) * missed(visit / life), start, end, epsabs=0)[0]


@pytest.mark.parametrize("law", CRACKS)
@pytest.mark.parametrize(("record", "age", "horizon"), [(5, 8, 10), (8, 6, 10), (0.7, 1.4, 1.5)])
def test_a_record_and_an_age(record, age, horizon, law):
    inspection = {"pod": POD, "records": [{"time": record, "result": "no-crack"}]}
    result = cf.inspect(bars(1, age, horizon, law, inspection=inspection))
    fails, stands = (unseen_between(record, max(age, record), end) for end in (horizon, 300))
    assert errors_apart(result, fails / stands) < 4
    assert result.pf_without == pytest.approx(given(LIFE.cdf, age, horizon), rel=0.15)


@pytest.mark.parametrize(("age", "visit", "horizon"), [(8, 9, 13), (8, 8, 13), (1.4, 1.45, 1.6)])
def test_a_planned_inspection_after_the_age(age, visit, horizon):
    result = cf.inspect(bars(1, age, horizon, inspection={"pod": POD, "times": [visit]}))
    repaired = LIFE.sf(visit) - unseen_between(visit, visit, 300)
    fails = LIFE.cdf(visit) - LIFE.cdf(age) + unseen_between(visit, visit, horizon)
    fails += repaired * LIFE.cdf(horizon - visit)
    assert errors_apart(result, fails / LIFE.sf(age)) < 4
    assert result.expected_repairs == pytest.approx(repaired / LIFE.sf(age), rel=0.05)


def test_a_plan_starts_at_the_age_and_meets_its_target():
    plan = cf.plan_inspections(bars(1, 6, 9, inspection={"pod": POD}), 0.1, cov=0.1)
    assert plan.feasible
    assert min(*plan.times, *plan.uniform.times) >= 6

    rng, count = np.random.default_rng(0), 200_000
    life, born = LIFE.ppf(rng.uniform(LIFE.cdf(6), 1, count)), np.zeros(count)
    for time in plan.times:
        share = (time - born) / life
        found = (share < 1) & (rng.random(count) > missed(share))
        life, born = np.where(found, LIFE.rvs(count, rng), life), np.where(found, time, born)
    pf = np.mean(born + life < 9)
    assert errors_apart(plan, pf, math.sqrt(pf / count)) < 4


def test_a_design_keeps_its_limit_given_survival():
    groups = [{"members": [0], "min": 50, "max": 400}]
    model = bars(1, 9.8, 10, design={"objective": "area", "max_pf": 1e-3, "groups": groups})
    result = cf.optimize(model, population=4, generations=1)

    def pf(area):
        return given(lambda time: LIFE.cdf(time * (100 / area) ** 3), 9.8, 10)

    least = brentq(lambda area: pf(area) - 1e-3, 100, 400)
    assert least <= result.objective < 1.02 * least
    assert errors_apart(result, pf(result.objective)) < 4
    assert result.model.to_dict()["age"] == 9.8


@pytest.mark.parametrize("age", [10, 12, -1])
def test_an_age_must_lie_before_the_horizon(age):
    with pytest.raises(cf.InputError, match=r"age.*horizon" if age > 0 else "age = -1"):
        bars(1, age, 10)


@pytest.mark.parametrize("horizon", [5, 8])
@pytest.mark.parametrize(
    "run",
    [
        cf.analyze,
        cf.monte_carlo,
        cf.importance_sampling,
        cf.subset_simulation,
        cf.selective_search,
        cf.branch_and_bound,
        cf.form,
        cf.sorm,
        cf.mo_form,
        cf.life_curve,
        cf.inspect,
        cf.optimize,
        lambda model, **options: cf.plan_inspections(model, 0.01, **options),
    ],
)
def test_a_horizon_must_lie_after_the_age(run, horizon):
    groups = [{"members": [0], "min": 50, "max": 400}]
    design = {"objective": "area", "max_pf": 1e-3, "groups": groups}
    inspection = {"pod": POD, "records": [{"time": 2, "result": "no-crack"}]}
    with pytest.raises(cf.InputError, match=r"horizon.*\bage\b|\bage\b.*horizon"):
        run(bars(1, 8, 10, design=design, inspection=inspection), horizon=horizon)


@pytest.mark.parametrize("planned", [{"times": [7, 9]}, {"planned": [{"time": 7}]}])
def test_an_inspection_cannot_be_planned_for_the_past(planned):
    with pytest.raises(cf.InputError, match=r"inspection.*\bage\b"):
        bars(1, 8, 10, inspection={"pod": POD} | planned)


def test_the_form_engine_refuses_an_age():
    with pytest.raises(cf.InputError, match=r"\bage\b"):
        cf.branch_and_bound(bars(2, 8, 10), engine="form")

"""Some collapses give a search no lead. No method may be sure and wrong."""

import math
import re

import numpy as np
import pytest
from awkward import KINDS, SCHEDULES, awkward
from plain import DATA, errors_apart, one_bar
from scipy import stats

import crackfall as cf

THRESHOLD = {"distribution": "normal", "mean": 140, "std": 15}
CRACK = {"geometry": 1, "critical": 10, "C": 1e-9, "m": 3, "a0": 0.1, "threshold": THRESHOLD}
INTENSITY = 100 * math.sqrt(0.1 * math.pi)
WAKES = stats.norm(140, 15).cdf(INTENSITY)  # And then it breaks almost at once.


def rare(name):
    return cf.load(DATA / "rare" / f"{name}.toml")


@pytest.mark.parametrize(("number", "kind"), list(enumerate(KINDS)))
def test_generated_models_agree_with_quadrature(number, kind):
    case = awkward(kind, SCHEDULES[number % len(SCHEDULES)], seed=0)
    method = cf.inspect if "inspection" in case.data else cf.analyze
    assert errors_apart(method(cf.Model.from_dict(case.data), 0.1), case.pf) < 4


@pytest.mark.parametrize(
    "method", [cf.analyze, cf.importance_sampling, cf.branch_and_bound, cf.selective_search]
)
@pytest.mark.parametrize(
    ("name", "pf", "error"), [("second-break", 4.48e-7, 7e-9), ("second-break-jcss", 4.97e-8, 1e-9)]
)
def test_a_threshold_crack_that_breaks_second(method, name, pf, error):
    result = method(rare(name), cov=0.04)
    assert errors_apart(result, pf, error) < 4
    assert result.sequences[0].members == ("1", "3")


@pytest.mark.parametrize("method", [cf.form, cf.mo_form])
def test_first_order_methods_find_its_design_point(method):
    result = method(rare("second-break"))
    assert result.sequences[0].members == ("1", "3")
    assert result.pf == pytest.approx(4.48e-7, rel=0.2)


def test_its_life_plan_and_size():
    life = cf.life_curve(rare("second-break-jcss"), 1e-8, first_order=False)
    assert life.time_at_target == pytest.approx(20, rel=0.1)
    plan = cf.plan_inspections(rare("second-break-plan"), 3e-8, cov=0.1)
    assert plan.feasible
    assert "3" in plan.members
    assert len(plan.visits) <= 3  # Two leave a pf of about 1.9e-8.
    design = cf.optimize(rare("second-break-design"), population=6, generations=2)
    assert errors_apart(cf.importance_sampling(design.model), design.pf, design.pf * design.cov) < 4
    assert 0.9e-7 < design.pf < 1e-7


def test_a_record_that_says_next_to_nothing_of_a_hundred_members():
    assert errors_apart(cf.inspect(rare("series100-record")), 2.00e-6) < 4


def in_series(count, **more):
    bars = [{"id": i, "layer": i, "area": 100} for i in range(count)]
    return one_bar(CRACK, daniels={"members": bars}, **more)


def test_every_threshold_crack_is_found():
    model = cf.Model.from_dict(in_series(30))
    assert errors_apart(cf.analyze(model, cov=0.03), 30 * WAKES) < 4
    bounds = cf.branch_and_bound(model, cov=0.03)
    assert errors_apart(bounds, 30 * WAKES) < 4
    assert len(cf.selective_search(model, cov=0.03).sequences) == 30


def test_a_search_that_runs_out_of_room_says_so():
    with pytest.warns(cf.ConvergenceWarning, match="Raise `max_sequences`"):
        cf.selective_search(cf.Model.from_dict(in_series(30)), cov=0.1, max_sequences=20)


def sleeper_and_plain_bar(**more):
    data = in_series(2, **more)
    data["crack"] = CRACK | {"threshold": THRESHOLD | {"mean": 125}}
    C = {"distribution": "lognormal", "mean": 1e-13, "cov": 0.3}
    data["details"] = {"plain": {"threshold": 0, "C": C}}
    data["daniels"]["members"][1]["detail"] = "plain"
    return data


@pytest.mark.parametrize("beside_a_plain_bar", [False, True])
def test_the_life_curve_shows_the_step_at_which_a_threshold_crack_breaks(beside_a_plain_bar):
    data = sleeper_and_plain_bar()
    del data["daniels"]["members"][1 + beside_a_plain_bar :]
    result = cf.life_curve(cf.Model.from_dict(data), 1e-7, cov=0.3, first_order=False)
    life = 2 * (0.1**-0.5 - 10**-0.5) / (1e-3 * (100 * math.sqrt(math.pi)) ** 3)
    assert result.time_at_target <= life <= result.time_at_target_interval[1] < 1.15 * life
    assert not re.search(r"\bnan\b|about - ", str(result))


def test_a_threshold_crack_is_found_under_inspections():
    inspection = {"pod": "dnv-good", "members": [1], "times": [1]}
    model = cf.Model.from_dict(sleeper_and_plain_bar(inspection=inspection) | {"horizon": 1.9})
    # The plain bar adds only 1e-9, but it is what a search would be led to.
    assert errors_apart(cf.inspect(model, 0.05), stats.norm(125, 15).cdf(INTENSITY)) < 4


def test_many_threshold_cracks_are_found_under_inspections():
    inspection = {"pod": "dnv-good", "times": [1, 2]}
    model = cf.Model.from_dict(in_series(12, inspection=inspection))
    assert errors_apart(cf.inspect(model, 0.05), 12 * WAKES) < 4


def test_a_threshold_crack_is_found_given_a_record():
    record = {"time": 1e-7, "result": "no-crack", "members": [1]}
    data = sleeper_and_plain_bar(inspection={"pod": "dnv-good", "records": [record]})
    result = cf.inspect(cf.Model.from_dict(data | {"horizon": 1.9}), 0.1)
    assert errors_apart(result, stats.norm(125, 15).cdf(INTENSITY)) < 4


def test_subset_simulation_that_misses_a_threshold_crack_is_not_believed():
    data = sleeper_and_plain_bar()
    data["crack"]["threshold"] = THRESHOLD
    with pytest.warns(
        cf.ConvergenceWarning, match=r"Do not rely on this pf: `analyze` gives 1\.\d+e-08"
    ):
        cf.subset_simulation(cf.Model.from_dict(data | {"horizon": 1.9}), 0.1)


@pytest.mark.parametrize(
    "inspection",
    [{"times": [0.5]}, {"records": [{"time": 1e-7, "result": "no-crack"}]}],
    ids=["planned", "past"],
)
def test_a_long_life_with_a_wide_scatter_is_found_under_inspections(inspection):
    life = 2 * (0.1**-0.5 - 10**-0.5) / (1e6 * (100 * math.sqrt(math.pi)) ** 3)  # At C = 1.

    def C_for(pf, cov):
        spread = math.sqrt(math.log1p(cov**2))
        mean = life * math.exp(spread * (spread / 2 - stats.norm.isf(pf)))
        return {"distribution": "lognormal", "mean": mean, "cov": cov}

    data = in_series(2, inspection={"pod": "dnv-poor", "members": [0], **inspection})
    data["crack"] = CRACK | {"threshold": 0, "C": C_for(1e-9, 0.1)}
    data["details"] = {"wide": {"C": C_for(1e-6, 0.6)}}
    data["daniels"]["members"][1]["detail"] = "wide"
    assert errors_apart(cf.inspect(cf.Model.from_dict(data | {"horizon": 1}), 0.15), 1e-6) < 4


def test_the_form_engine_is_not_believed_under_a_threshold():
    model = cf.Model.from_dict(sleeper_and_plain_bar())
    with pytest.warns(cf.ConvergenceWarning, match=r"Sampling gives a pf .* Do not rely on these"):
        cf.branch_and_bound(model, engine="form", horizon=1.9)


def test_a_threshold_crack_found_broken_is_unlikely_but_possible():
    record = {"time": 5, "result": "broken", "members": [0]}
    data = in_series(2, inspection={"pod": "dnv-good", "records": [record]})
    data["details"] = {"tough": {"threshold": 0, "C": 1e-20}}
    data["daniels"]["members"][1] |= {"layer": 0, "detail": "tough"}
    data["loading"]["cyclic"][0]["force"] *= 2
    with pytest.warns(cf.ConvergenceWarning, match="No failure was seen"):
        result = cf.inspect(cf.Model.from_dict(data), cov=0.3)
    assert result.log_evidence == pytest.approx(math.log(WAKES), abs=1)


def test_a_crack_found_beyond_a_blind_range_is_unlikely_but_possible():
    crack = CRACK | {"threshold": 0, "C": 1e-13, "a0": {"distribution": "exponential", "mean": 0.2}}
    pod = {"model": "table", "a": [2.5, 2.5001], "probability": [0, 1]}
    record = {"time": 1e-6, "result": "crack", "members": ["bar"]}
    data = one_bar(crack, 1.05, inspection={"pod": pod, "records": [record]})
    result = cf.inspect(cf.Model.from_dict(data), cov=0.1)
    assert result.log_evidence == pytest.approx(-2.5 / 0.2, abs=0.7)
    breaks_from = (10**-0.5 + 1.05e-7 * (100 * math.sqrt(math.pi)) ** 3 / 2) ** -2
    assert errors_apart(result, np.exp((2.5 - breaks_from) / 0.2)) < 4

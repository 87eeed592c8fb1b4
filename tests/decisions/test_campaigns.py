"""Methods, repairs, follow-ups and costs, against a plain simulation and a public benchmark."""

import math
from dataclasses import replace

import numpy as np
import pytest
from plain import errors_apart, one_bar
from plain_inspection import FOUR_OUT_OF_FIVE, Bars, simulate

import crackfall as cf
from crackfall.model.inspections import planned_visits
from crackfall.reliability.collapse.risk import Risk
from crackfall.reliability.problems.collapse_problem import CollapseProblem


@pytest.mark.parametrize(
    ("keys", "cost", "error"),
    [
        ({}, 104.9, 0.6),
        ({"times": [10, 20]}, 25.11, 0.16),
        ({"times": [12, 20]}, 23.72, 0.17),
        ({"times": [10, 20], "repair_size": 3}, 16.93, 0.16),
        ({"times": [12, 20], "repair_size": 3}, 16.11, 0.17),
    ],
)
def test_the_four_out_of_five_table(keys, cost, error):
    result = cf.inspect(FOUR_OUT_OF_FIVE.model(**keys), cov=0.04)
    assert result.expected_cost_error < 0.045 * cost
    assert abs(result.expected_cost - cost) < 4 * math.hypot(error, result.expected_cost_error)
    assert sum(vars(result.cost_parts).values()) == pytest.approx(result.expected_cost)


BARS = Bars(
    (110, 100, 90),
    12,
    shares_load=True,
    common=0.6,
    pod_means={None: 4.0, "eddy": 1.0, "flooded": math.inf},
    member_costs={None: 1.0, "eddy": 5.0, "flooded": 0.2},
    keys={"visit_cost": 3, "repair_cost": 10, "failure_cost": 300, "discount_rate": 0.04},
)
ALL = [0, 1, 2]


def visit(time, members=ALL, method=None, **rule):
    follow_up = {"after": 0, "members": members, "cost": 7} | rule if rule else None
    return {"time": time, "members": members, "method": method, "follow_up": follow_up}


CAMPAIGNS = {
    "broken members alone": (BARS, [visit(time, method="flooded") for time in (3, 6, 9)]),
    "two methods at once": (BARS, [visit(5, [0], "eddy"), visit(5, [1, 2], "flooded"), visit(8)]),
    "small cracks are left": (BARS.with_keys(repair_size=2.5), [visit(4), visit(8)]),
    "all is renewed": (BARS.with_keys(renews="all"), [visit(3), visit(6), visit(9)]),
    "from an age": (replace(BARS, age=4).with_keys(renews="all"), [visit(4), visit(8, [0, 1])]),
    "back sooner": (
        BARS.with_keys(repair_size=2),
        [visit(3, after=2), visit(4), visit(8, after=2)],
    ),
    "more members": (
        BARS.with_keys(renews="all"),
        [
            visit(5, [0])
            | {"follow_up": {"after": 0, "members": [1, 2], "method": "eddy", "cost": 9}}
        ],
    ),
    "after a break is found": (
        replace(BARS, shares_load=False),
        [
            visit(6, method="flooded")
            | {"follow_up": {"after": 1, "members": ALL, "method": "eddy", "cost": 4}}
        ],
    ),
}


@pytest.mark.parametrize("name", CAMPAIGNS)
def test_a_campaign_agrees_with_a_plain_simulation(name):
    bars, planned = CAMPAIGNS[name]
    plain, model = simulate(bars, planned, 100_000), bars.model(planned=planned)
    result = cf.inspect(model, cov=0.03)
    assert errors_apart(result, plain.pf, plain.pf_error) < 4
    error = math.hypot(plain.cost_error, result.expected_cost_error)
    assert abs(result.expected_cost - plain.cost) < 4 * error < 0.12 * plain.cost
    low, high = result.annual_intervals.T
    errors = np.hypot((high - low) / 4, np.sqrt(plain.collapses + 1) / plain.standing)
    assert (np.abs(result.annual_pfs - plain.annual_pfs) < 4 * errors).all()

    # Collapse is common here, so that was by plain samples. The other estimator must agree too.
    problem = CollapseProblem(model, 0, None, None, planned_visits(model._spec.inspection))
    risk = Risk(problem, 0.03).run("conditional")
    assert errors_apart(risk.result, plain.pf, plain.pf_error) < 4
    found, parts = risk.conditional.estimates(), result.cost_parts
    for (mean, error), part in (
        (found.repair_cost, parts.repairs),
        (found.follow_up_cost, parts.follow_ups),
    ):
        assert mean == pytest.approx(part, abs=4 * error + 0.02 * part)


def test_a_follow_up_costs_as_any_visit_unless_it_says_otherwise():
    def follow_ups(**rule):
        planned = [{"time": 5, "members": [0], "follow_up": rule}]
        return cf.inspect(BARS.model(planned=planned), cov=0.2).visits[0].follow_up

    assert follow_ups(members=[1, 2], method="eddy").cost == 10
    assert (follow_ups(after=2).cost, follow_ups(after=2).members) == (4, ("0",))
    assert follow_ups(after=2, cost=50).cost == 50


def test_a_record_that_no_member_was_broken_says_nothing_of_the_cracks():
    """Two bars in series would have shown a break by falling, so it says only that they stood."""
    bars = replace(BARS, fatal=1)
    record = {"time": 5, "result": "no-crack", "method": "flooded"}
    plain = simulate(replace(bars, age=5), [], 100_000)
    assert errors_apart(cf.inspect(bars.model(records=[record])), plain.pf, plain.pf_error) < 4


def test_a_recorded_repair_can_renew_all():
    """One bar that is wholly new at 5 is a new bar for the 7 years that are left."""
    bars = replace(BARS, stresses=(110,), fatal=1, common=0).with_keys(renews="all")
    record = {"time": 5, "result": "repaired", "members": [0]}
    plain = simulate(replace(bars, horizon=7), [], 200_000)
    assert errors_apart(cf.inspect(bars.model(records=[record])), plain.pf, plain.pf_error) < 4


def test_a_detail_with_no_crack_size_can_be_checked_for_breaks():
    data = one_bar({"sn": "ec3-71"}, 1.5, inspection={"pod": "broken", "times": [0.5, 1]})
    data["daniels"]["members"] = [{"id": name, "layer": 1, "area": 50} for name in "ab"]
    result = cf.inspect(cf.Model.from_dict(data), cov=0.05)
    assert result.pf < result.pf_without
    assert result.expected_repairs > 0
    assert result.expected_cost is None


EDDY = {"eddy": {"pod": "dnv-good", "members": [13, 14]}}


@pytest.mark.parametrize(
    ("inspection", "message"),
    [
        ({"times": [2]}, "needs a pod, or methods"),
        ({"methods": EDDY, "times": [2]}, "needs a pod or a method, of eddy"),
        (
            {"methods": EDDY, "planned": [{"time": 2, "method": "edy"}]},
            "'edy'.*unknown method.*eddy",
        ),
        (
            {"methods": EDDY, "planned": [{"time": 2, "method": "eddy", "pod": "dnv-poor"}]},
            "takes no pod",
        ),
        (
            {"methods": EDDY, "planned": [{"time": 2, "method": "eddy", "members": [15]}]},
            "'15'.*not among the members that the method 'eddy' can reach",
        ),
        ({"methods": {"eddy": {"pod": "dnv-good", "members": [99]}}}, "eddy.*99.*unknown member"),
        (
            {"pod": "broken", "records": [{"time": 2, "result": "crack", "members": [13]}]},
            "broken members alone",
        ),
        ({"pod": "dnv-good", "planned": [{"time": 2, "follow_up": {}}]}, "at least one of after"),
        (
            {"pod": "dnv-good", "planned": [{"time": 7, "follow_up": {"after": 2}}]},
            "after the horizon",
        ),
        ({"pod": "dnv-good", "repair_size": -1}, "repair_size = -1"),
        ({"pod": "dnv-good", "renews": "everything"}, "renews = 'everything'"),
        ({"pod": "dnv-good", "discount_rate": 5}, "discount_rate = 5"),
    ],
)
def test_mistakes_are_named(inspection, message):
    data = cf.example("frame20-inspected").to_dict() | {"inspection": inspection}
    with pytest.raises(cf.InputError, match=message):
        cf.Model.from_dict(data)


def test_a_follow_up_by_another_method_keeps_to_the_members_of_its_visit():
    methods = EDDY | {"flooded": {"pod": "broken"}}
    planned = [{"time": 2, "method": "eddy", "follow_up": {"after": 1, "method": "flooded"}}]
    data = cf.example("frame20").to_dict() | {"horizon": 8}
    model = cf.Model.from_dict(data | {"inspection": {"methods": methods, "planned": planned}})
    assert cf.inspect(model, cov=0.3).visits[0].follow_up.members == ("13", "14")


def test_years_that_nothing_survives_to_are_left_open():
    bars = replace(BARS, stresses=(400, 400, 400), horizon=60)
    result = cf.inspect(bars.model(times=[50]), cov=0.2)
    assert result.pf == 1
    assert result.annual_intervals[-1].tolist() == [0, 1]


def test_a_discount_too_steep_for_the_horizon_is_refused():
    with pytest.raises(cf.InputError, match=r"discount_rate = 0.04: .* horizon of at most 611"):
        cf.inspect(replace(BARS, horizon=2000).model())

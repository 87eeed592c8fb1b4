import csv
import json
import math
from dataclasses import replace

import numpy as np
import pytest
from inspected import BAR, clean, frame
from plain import DATA, errors_apart, one_bar
from plain_inspection import FOUR_OUT_OF_FIVE, LIKE_CRACKS, Bars, every_plan, simulate
from typer.testing import CliRunner

import crackfall as cf
from crackfall.cli import app
from crackfall.decisions.inspection.calendar import Calendar

PAIR = Bars(
    (105, 90), 7, shares_load=True, common=0.5, pod_means={None: 2.0}, keys={"visit_cost": 3}
)
TWO_METHODS = Bars(
    (120, 115, 100),
    14,
    age=4,
    common=0.3,
    pod_means={"eddy": 1.5, "flooded": math.inf},
    member_costs={"eddy": 6.0, "flooded": 0.5},
    keys={"visit_cost": 1, "repair_cost": 4, "renews": "all"},
)


def entries(plan):
    return [visit.to_dict() for visit in plan.visits]


def test_a_plan_meets_its_target_and_beats_the_uniform_one():
    result = cf.plan_inspections(frame(visit_cost=5, member_cost=1), target_pf=5e-3, cov=0.1)
    assert result.cost == 5 * len(result.times) + sum(len(visit.members) for visit in result.visits)
    assert result.cost < 0.7 * result.uniform.cost == 0.7 * 25 * len(result.uniform.times)
    planned = [visit.to_dict() for visit in result.visits]
    again = cf.inspect(frame(planned=planned), cov=0.04, seed=1)
    assert errors_apart(again, result.pf, result.pf * result.cov) < 4
    assert result.feasible
    assert result.interval[1] <= 5e-3
    fewer = np.linspace(0, 8, len(result.uniform.times) + 1)[1:-1]
    assert cf.inspect(frame(times=fewer), cov=0.1).pf > 5e-3


def test_plans_that_are_needless_or_hopeless():
    assert cf.plan_inspections(frame(), target_pf=0.5).times == ()
    with pytest.warns(cf.ConvergenceWarning, match="No plan was found"):
        result = cf.plan_inspections(frame(members=[1]), target_pf=1e-3, max_visits=4)
    assert (result.feasible, len(result.times), result.members) == (False, 4, ("1",))


def test_a_plan_where_nothing_can_crack():
    data = one_bar(BAR, inspection={"pod": "dnv-good"})
    data["daniels"]["members"][0]["detail"] = "none"
    assert cf.plan_inspections(cf.Model.from_dict(data), 1e-3).times == ()


def test_a_plan_minds_only_the_records_after_its_horizon():
    assert cf.plan_inspections(frame(times=[6]), 0.5, horizon=5).method == "inspection-plan"
    with pytest.raises(cf.InputError, match="is after the horizon"):
        cf.plan_inspections(frame(records=[clean(6)]), 0.5, horizon=5)


def test_a_plan_with_no_target_needs_a_failure_cost():
    with pytest.raises(cf.InputError, match="needs --target-pf or --target-annual-pf"):
        cf.plan_inspections(frame())
    with pytest.raises(cf.InputError, match="follow_up = 'yes': must be True, False or None"):
        cf.plan_inspections(frame(), 0.1, follow_up="yes")


def test_the_four_out_of_five_plan_beats_the_published_heuristic():
    plan = cf.plan_inspections(FOUR_OUT_OF_FIVE.model(), follow_up=False)
    fresh = cf.inspect(FOUR_OUT_OF_FIVE.model(planned=entries(plan)), cov=0.01, seed=1)
    assert fresh.expected_cost <= 23.9
    assert plan.expected_cost == pytest.approx(
        fresh.expected_cost, abs=4 * plan.expected_cost_error
    )
    assert all(time == round(time) for time in plan.times)
    assert (plan.target_pf, plan.feasible) == (None, True)


def test_the_highway_plan_is_no_dearer_than_the_obvious_one():
    plan = cf.plan_inspections(cf.load(DATA / "inspection" / "highway.toml"), 1e-3, cov=0.1)
    assert plan.feasible
    assert plan.cost <= 20_800


def test_the_least_expected_cost_is_that_of_enumeration():
    bars = PAIR.with_keys(repair_cost=5, failure_cost=2000, discount_rate=0.04)
    best = min(outcome.cost for outcome in every_plan(bars, 2, 30_000))
    plan = cf.plan_inspections(bars.model(), max_visits=2, follow_up=False)
    assert simulate(bars, entries(plan), 30_000).cost <= 1.03 * best


def test_the_cheapest_plan_for_an_annual_target_is_that_of_enumeration():
    """Plans within three standard errors of the target are too close for enumeration to call."""
    target, samples = 2e-3, 30_000
    sure = target - 3 * math.sqrt(target / samples)
    best = min(own.cost for own in every_plan(PAIR, 2, samples) if own.annual_pfs.max() <= sure)
    plan = cf.plan_inspections(PAIR.model(), target_annual_pf=target, max_visits=2, cov=0.1)
    assert 0 < plan.expected_cost <= 1.03 * best
    plain = simulate(PAIR, entries(plan), 300_000)
    assert stays_under(plain, target)


def stays_under(outcome, target):
    return (outcome.annual_pfs <= target + 3 * np.sqrt(target / outcome.standing)).all()


def test_a_plan_keeps_every_year_from_the_age_under_its_target_with_two_methods():
    target = 1.5e-3
    plan = cf.plan_inspections(TWO_METHODS.model(), target_annual_pf=target, cov=0.1)
    assert plan.feasible
    assert plan.years.tolist() == list(range(5, 15))
    assert plan.annual_intervals.max() <= target
    assert all(time == round(time) and time >= 4 for time in plan.times)
    assert {visit.method for visit in plan.visits} == {"eddy", "flooded"}
    assert plan.cost == sum(plan.visit_costs)
    plain = simulate(TWO_METHODS, entries(plan), 300_000)
    assert stays_under(plain, target)
    assert plain.annual_pfs.max() > target / 2
    assert plan.expected_cost == pytest.approx(plain.cost, rel=0.02)


def test_a_method_is_used_only_where_it_reaches():
    methods = {"eddy": {"pod": "dnv-good", "members": [13, 14], "member_cost": 0.1}}
    plan = cf.plan_inspections(frame(methods=methods, members=[13, 15, 16]), 0.06, cov=0.2)
    reach = {"eddy": {"13", "14"}, None: {"13", "15", "16"}}
    assert "eddy" in {visit.method for visit in plan.visits}
    assert all(set(visit.members) <= reach[visit.method] for visit in plan.visits)


def test_a_follow_up_rule_is_added_where_it_pays():
    bars = LIKE_CRACKS
    plan, fixed = (cf.plan_inspections(bars.model(), follow_up=own) for own in (None, False))
    assert any(visit.follow_up for visit in plan.visits)
    assert not any(visit.follow_up for visit in fixed.visits)
    assert plan.cost_parts.follow_ups > 0
    assert plan.expected_cost < fixed.expected_cost
    plain = simulate(bars, entries(plan), 200_000)
    error = math.hypot(plain.cost_error, plan.expected_cost_error)
    assert plan.expected_cost == pytest.approx(plain.cost, abs=4 * error)


def test_the_command_shows_the_calendar_first_and_exports_it(tmp_path):
    frame(visit_cost=5).save(model := tmp_path / "frame.toml")
    calendar, report = tmp_path / "plan.csv", tmp_path / "plan.html"
    command = ["inspect", str(model), "--plan", "--target-annual-pf", "4e-3", "--cov", "0.2"]
    shown = CliRunner().invoke(app, [*command, "--csv", str(calendar), "--report", str(report)])
    assert shown.exit_code == 0, shown.output
    for text in shown.stdout, report.read_text():
        assert text.index("Planned inspections") < text.index("Reliability index")
    plan = json.loads(CliRunner().invoke(app, [*command, "--json"]).stdout)
    rows = list(csv.DictReader(calendar.read_text("utf-8-sig").splitlines()))
    assert [(float(row["Time (year)"]), row["Members"]) for row in rows] == [
        (visit["time"], ", ".join(visit["members"])) for visit in plan["visits"]
    ]
    assert rows


def test_an_old_structure_is_inspected_at_once_for_what_has_gone_unseen():
    bars = replace(PAIR, horizon=10, age=4)
    plan = cf.plan_inspections(bars.model(), 1e-3, cov=0.15)
    assert plan.feasible
    assert plan.times[0] == plan.uniform.times[0] == 4
    assert len(plan.times) <= len(plan.uniform.times) <= 6


def test_a_break_that_a_record_left_is_mended_at_once():
    record = {"time": 4.3, "result": "broken", "members": [0]}
    plan = cf.plan_inspections(PAIR.model(records=[record]), target_annual_pf=2e-3, cov=0.15)
    assert plan.feasible
    assert (plan.visits[0].time, "0" in plan.visits[0].members) == (4.3, True)


def test_cheap_checks_for_breaks_are_chosen_where_they_beat_the_search_for_cracks():
    """Enumeration's best is two flooded-member checks of both bars, at 6 and 8."""
    prices = {"visit_cost": 2, "failure_cost": 1000, "discount_rate": 0.04, "renews": "crack"}
    bars = replace(TWO_METHODS, stresses=(115, 110), horizon=10).with_keys(**prices)
    plan = cf.plan_inspections(bars.model(), max_visits=2, follow_up=False, cov=0.1)
    best = [{"time": time, "members": [0, 1], "method": "flooded"} for time in (6, 8)]
    ours, theirs = (simulate(bars, own, 200_000).cost for own in (entries(plan), best))
    assert ours <= 1.03 * theirs


@pytest.mark.parametrize(("start", "step"), [(0, 1), (20, 1), (0.1, 0.7)])
@pytest.mark.parametrize("at_once", [False, True])
def test_uniform_times_are_exact(start, step, at_once):
    for count in range(1, 60):
        times = [round(start + step * i, 1) for i in range(count + 1)]
        calendar = Calendar(np.array([start, times[-1]], float), range(1), step, is_whole=False)
        found = calendar.even_times(count - 1 + at_once, at_once)
        assert found.tolist() == times[1 - at_once : -1]

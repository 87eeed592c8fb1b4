"""What results say as text, in a notebook and as CSV."""

import csv
import math
import os
import re
from dataclasses import replace

import pytest
from saved_results import SAVED, awkward_model, saved
from scipy.special import ndtri

import crackfall as cf
from crackfall.report.inputs import inspection_assumptions
from crackfall.report.kinds import describe
from crackfall.report.summary import printable, probability


def rows_of(result, tmp_path, table=None):
    result.to_csv(tmp_path / "t.csv", table)
    with open(tmp_path / "t.csv", encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file, quoting=csv.QUOTE_NONNUMERIC))


@pytest.mark.parametrize("kind", SAVED)
def test_every_kind_gives_its_answer_and_keeps_names_as_text(kind, tmp_path):
    result = saved(kind)
    summary, text, fragment = describe(result), str(result), result._repr_html_()
    answer = f"{summary.headline} {summary.support}"
    pf = getattr(result, "total_pf", result.pf)
    assert f"{probability(pf)} (β = {-ndtri(pf):.2f}" in answer
    assert re.search("95%|To (first|second) order", answer)
    assert "NOT CONVERGED" not in text
    assert "\x1b" not in text + fragment
    assert not re.search("<[bu]>", fragment)
    assert fragment.count("<caption") == sum(bool(table.rows) for table in summary.tables) > 0
    for table in summary.tables:
        rows = rows_of(result, tmp_path, table.name)
        assert len(rows) == len(table.rows) + 1
        assert not any(re.search("(^|;)[=+@-]", c) for row in rows for c in row if type(c) is str)


@pytest.mark.parametrize("kind", SAVED)
def test_every_form_says_when_it_did_not_converge(kind, tmp_path):
    result = replace(saved(kind), converged=False, message="Out of budget.")
    assert str(result).startswith("NOT CONVERGED")
    assert all(words in result._repr_html_() for words in ("NOT CONVERGED", "Out of budget."))
    assert {row[-1] for row in rows_of(result, tmp_path)} == {"Status", "NOT CONVERGED"}


def test_ids_reach_the_reader_unchanged(tmp_path):
    result = cf.check(awkward_model())
    assert all(name in str(result) for name in ("=1+$\\x$", "<b>&[/red]", "_é;@\\x1b[2J"))
    assert "&lt;b&gt;&amp;[/red]" in result._repr_html_()
    names = {row[0] for row in rows_of(result, tmp_path)[1:]}
    assert names == {"'=1+$\\x$", "<b>&[/red]", "_é;'@\\x1b[2J"}


def test_no_collapse_seen_is_an_upper_limit(tmp_path):
    with pytest.warns(cf.ConvergenceWarning):
        result = cf.monte_carlo(awkward_model(), samples=1000, horizon=1, threads=1)
    assert "is below 3.83e-03 (β above 2.67)" in str(result)  # Wilson: z² / (n + z²).
    assert "∞" not in str(result)
    assert "below 3.83e-03" in rows_of(result, tmp_path)[1][1]
    assert "no upper limit" in str(replace(result, interval=(0.0, 1.0)))


def test_first_order_answers_are_never_a_bare_zero_or_nan():
    assert "too small" in describe(replace(saved("FormResult"), pf=0.0, beta=40.0)).headline
    lost = describe(replace(saved("FormResult"), pf=math.nan, beta=math.nan))
    assert ("not known" in lost.headline, lost.tables) == (True, [])


def test_a_search_leads_with_the_whole_risk_and_shares_are_of_that():
    found = saved("SearchResult")
    partial = replace(found, total_pf=4 * found.pf, coverage=0.25)
    summary = describe(partial)
    assert f"is {probability(4 * found.pf)}" in summary.support
    assert sum(row[3] for row in summary.tables[0].rows) == pytest.approx(0.25)


def test_bounds_lead_with_both_and_the_form_engine_is_no_guarantee():
    result = replace(saved("BoundsResult"), lower=0.01, upper=0.02)
    assert "between 1.00e-02 (β = 2.33) and 2.00e-02 (β = 2.05)" in describe(result).headline
    assert "may lie outside" in describe(replace(result, interval=None)).support


def test_a_uniform_plan_that_was_not_shown_to_meet_the_target_is_not_said_to_miss_it():
    plan = saved("PlanResult")
    for feasible in True, False:
        summary = describe(replace(plan, uniform=replace(plan.uniform, feasible=feasible)))
        (key,) = (table.key for table in summary.tables if table.name == "plans")
        assert "misses" not in key
        assert ("did not show that it meets" in key) != feasible


def test_a_plan_says_when_it_may_miss_its_target():
    plan = saved("PlanResult")
    assert "above the target" in describe(replace(plan, target_pf=1.001 * plan.pf)).support
    assert "above the target" not in describe(replace(plan, target_pf=0.5)).support
    assert "No plan was found" in describe(replace(plan, feasible=False)).headline


def test_csv_has_every_row_at_full_precision(tmp_path):
    life = saved("LifeResult")
    assert [row[1] for row in rows_of(life, tmp_path, "curve")[1:]] == life.pfs.tolist()
    with pytest.raises(cf.InputError, match="table = 'curves': must be one of curve,"):
        life.to_csv(tmp_path / "t.csv", "curves")


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "t.csv").write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(cf.InputError, match="No space left"):
        saved("LifeResult").to_csv(tmp_path / "t.csv")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_csv_lists_every_member_of_a_long_group(tmp_path):
    result = saved("DesignResult")
    data, names = result.model.to_dict(), [f"a long name {i}" for i in range(9)]
    data["daniels"]["members"] = [
        {"id": name, "layer": 1, "area": 500, "width": 50} for name in names
    ]
    data["design"]["groups"] = [{"members": names, "min": 100, "max": 900}]
    data.pop("inspection", None)
    result = replace(
        result, model=cf.Model.from_dict(data), areas=dict.fromkeys(names, 500), trade_off=()
    )
    result.to_csv(tmp_path / "groups.csv", "groups")
    assert ", ".join(names) in (tmp_path / "groups.csv").read_text("utf-8-sig")
    assert names[-1] not in str(result)


def test_spaces_and_joiners_of_other_languages_are_kept():
    text = "橋\u3000A Pont\xa0Neuf می\u200cشود"
    assert printable(text + "\x1b\u202e") == text + "\\x1b\\u202e"


def test_a_probability_given_as_the_target_beta_is_warned_of():
    result = saved("AssessmentResult")
    slip = replace(result, target_beta=1e-4, target_annual_pf=0.49996)
    (warning,) = describe(slip).warnings
    assert "allows a pf of 50%" in warning
    assert not describe(replace(result, target_beta=2.3, target_annual_pf=0.0107)).warnings


def test_a_record_is_stated_with_what_its_method_reaches_and_can_find():
    data = cf.example("pratt60").to_dict()
    first = data["frame"]["members"][0]["id"]
    data["inspection"] = {
        "pod": "broken",
        "methods": {"close": {"pod": "dnv-good", "members": [first]}},
        "records": [
            {"time": 1, "result": "no-crack"},
            {"time": 2, "result": "no-crack", "method": "close"},
        ],
    }
    facts = dict(inspection_assumptions(cf.Model.from_dict(data)))
    assert facts["Record at 1 year"] == "nothing broken, and cracks not looked for: all members"
    assert facts["Record at 2 years"] == f"no crack found: {first}"

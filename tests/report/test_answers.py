"""Each command's answer, as an engineer reads it: verdicts, round times, money, steel, advice."""

import math
from dataclasses import replace

import numpy as np
import pytest
from plain import one_bar
from saved_results import SAVED, saved
from scipy.special import ndtr, ndtri

import crackfall as cf
from crackfall.report.kinds import describe
from crackfall.report.summary import grouped, money
from crackfall.report.tables import round_log_times, round_times
from crackfall.report.wording import period


def table(result, name):
    return next(own for own in describe(result).tables if own.name == name)


def assessed(**changes):
    """β falls from 4.58 in year 41 by 0.02 a year: it is 4.12 in year 64, and 4.10 in year 65."""
    betas = 4.6 - 0.02 * np.arange(1, 41)
    pfs = ndtr(-betas)
    fields = {
        "age": 40.0,
        "horizon": 80.0,
        "time_unit": "year",
        "years": np.arange(41.0, 81),
        "annual_betas": betas,
        "annual_pfs": pfs,
        "annual_intervals": np.outer(pfs, [0.9, 1.1]),
        "target_beta": 4.11,
        "target_annual_pf": ndtr(-4.11),
        "target_name": None,
        "remaining_life": 24.0,
        "remaining_life_interval": (23.0, 25.0),
        "hot_spot_checks": (),
    }
    return replace(saved("AssessmentResult"), **fields | changes)


@pytest.mark.parametrize(
    ("life", "words"),
    [
        (24.0, "β ≥ 4.11 a year until the end of year 64. Its remaining life is 24 years."),
        (0.0, "does NOT meet the target of β ≥ 4.11 a year: β is 4.58 in year 41"),
        (math.inf, "the end of year 80. Its remaining life is at least 40 years."),
    ],
)
def test_an_assessment_opens_with_its_verdict(life, words):
    assert words in str(assessed(remaining_life=life)).splitlines()[0]


@pytest.mark.parametrize(("target", "left"), [(1e-9, "is 0 years"), (0.9, "at least 6.5 years")])
def test_years_that_a_record_shows_are_past_are_no_remaining_life(target, left):
    data = one_bar({"sn": "ec3-160"}, 12)
    data["inspection"] = {"pod": "broken", "records": [{"time": 5.5, "result": "no-crack"}]}
    summary = describe(cf.assess(cf.Model.from_dict(data), target_annual_pf=target, cov=0.2))
    assert left in summary.headline
    assert "collapse from year 5.5 to 12 is" in summary.support


def test_a_last_part_of_a_year_gets_no_verdict():
    headline = describe(assessed(remaining_life=math.inf, horizon=80.95)).headline
    assert "up to the horizon" not in headline
    assert "0.95 years from then to the horizon got no verdict" in headline


def test_the_years_printed_are_round_but_for_those_that_decide():
    years = table(assessed(), "years")
    rows = {row[0]: row for row in years.printed()[1]}
    assert list(rows) == ["41", "45", "50", "55", "60", "64", "65", "70", "75", "80"]
    assert (rows["60"][-1], rows["64"][-1]) == ("met", "met, but not for certain")
    assert rows["65"][1] == "4.10"
    assert len(years.rows) == 40
    assert "from 23 to 25 years" in describe(assessed()).support


def test_a_year_with_too_few_samples_is_a_limit_and_may_hide_the_worst():
    intervals = np.array(assessed().annual_intervals)
    intervals[0] = 0, 1e-3
    result = assessed(annual_intervals=intervals)
    assert table(result, "years").printed()[1][0][1:3] == ["above 3.09", "below 1.00e-03"]
    assert "only known to be below 1.00e-03" in describe(result).support
    limits = next(line for line in result.plot().axes[0].lines if line.get_marker() == "^")
    assert limits.get_xydata().tolist() == [[41, pytest.approx(-ndtri(1e-3))]]


def test_a_period_starts_at_the_age_or_the_last_record():
    assert period(assessed()) == "from year 40 to 80"
    assert period(assessed(age=None)) == "in 80 years"
    result = replace(saved("InspectionResult"), time_unit="year", record_times=(12.0, 500.0))
    assert "collapse from year 500 to 2,000 is" in describe(result).headline


def test_a_life_curve_is_read_at_round_times_and_never_beyond_its_ends():
    def exact(time):
        return ndtr(np.log(time / 200) / 0.5)

    times, life = np.geomspace(13, 260, 61), saved("LifeResult")
    curves = dict.fromkeys(["pfs", "lower_pfs", "upper_pfs", "first_break_pfs"], exact(times))
    life = replace(life, times=times, horizon=50.0, pf=0.00277, time_at_target=None, **curves)
    rows = {row[0]: row[1] for row in table(life, "curve").excerpt}
    assert list(rows) == [20, 30, 40, 50, 70, 100, 150, 200]
    assert rows.pop(50) == life.pf
    assert list(rows.values()) == pytest.approx(exact(np.array(list(rows))), rel=2e-3)


def test_round_times():
    assert round_times(12, 30, 6) == [15, 20, 25, 30]
    assert round_times(0, 0.3, 3) == [0.1, 0.2, 0.3]
    assert round_times(5, 5, 3) == []
    assert round_log_times(3, 600, 7) == [5, 10, 20, 50, 100, 200, 500]


def test_beta_is_printed_beside_pf_and_exported_after_the_released_columns():
    result = saved("SamplingResult")
    sequences, pf = table(result, "sequences"), result.sequences[0].probability
    assert sequences.printed()[1][0][1:3] == [f"{pf:.2e}", f"{-ndtri(pf):.2f}"]
    expected = [pf, result.sequences[0].cov, pf / result.pf, -ndtri(pf)]
    assert sequences.exported()[1][1:] == pytest.approx(expected)


def test_money_is_written_as_people_write_it():
    assert [money(price) for price in (1.025e6, 1234567.5, 0.1 + 0.2, 0)] == [
        "1,025,000",
        "1,234,567.5",
        "0.3",
        "0",
    ]
    assert grouped(64_487.3, 4) == "64,490"
    assert "costs 1,025,000." in describe(replace(saved("PlanResult"), cost=1.025e6)).headline


@pytest.mark.parametrize(
    ("density", "tonnes", "basis"),
    [({}, "0.628", "an assumed density of 7,850"), ({"density": 2700}, "0.216", "the model's")],
)
def test_steel_is_in_tonnes(density, tonnes, basis):
    """Two bars of 5 m and 80 cm² hold 0.08 m³."""
    nodes = [
        {"id": "A", "x": 0, "y": 0, "fix": "xy"},
        {"id": "B", "x": 6, "y": 0, "fix": "xy"},
        {"id": "C", "x": 3, "y": 4},
    ]
    members = [{"id": end, "from": end, "to": "C", "area": 80} for end in "AB"]
    group = {"members": ["A", "B"], "min": 10, "max": 100}
    model = cf.Model.from_dict(
        {
            "horizon": 1,
            "units": {"length": "m", "area": "cm2"},
            "crack": {"geometry": 1, "critical": 30, "C": 1e-13, "m": 3, "a0": 0.1},
            "loading": {"cyclic": [{"cycles": 1, "forces": [{"node": "C", "fx": 1}]}]},
            "truss": {"E": 2e5, "nodes": nodes, "members": members, **density},
            "design": {"objective": "volume", "max_pf": 0.05, "groups": [group]},
        }
    )
    sizes = {"areas": {"A": 80.0, "B": 80.0}, "objective": 800.0, "initial_objective": 1000.0}
    summary = describe(replace(saved("DesignResult"), model=model, trade_off=(), **sizes))
    assert f"a mass of {tonnes} tonnes, 20.0% less" in summary.headline
    assert summary.facts[0][1].startswith(f"{tonnes} tonnes (0.08 m³) at {basis}")


def test_a_message_is_put_in_flags_too():
    message = 'Raise `max_sequences`, or give `method="subset"` to `analyze`.'
    summary = describe(replace(saved("SearchResult"), converged=False, message=message))
    assert summary.with_flags({"max_sequences", "method"}).warnings == [
        "Raise --max-sequences, or give --method subset to `analyze`."
    ]


@pytest.mark.parametrize(
    ("kind", "default"),
    {
        "AssessmentResult": "years",
        "BoundsResult": "sequences",
        "DesignResult": "groups",
        "FormResult": "variables",
        "InspectionResult": "visits",
        "LifeResult": "curve",
        "MoFormResult": "curve",
        "PlanResult": "visits",
        "SamplingResult": "sequences",
        "SearchResult": "sequences",
        "SormResult": "variables",
        "SystemFormResult": "components",
        "SystemResult": "components",
    }.items(),
)
def test_the_default_table_is_the_released_one(kind, default):
    assert describe(saved(kind)).tables[0].name == default


@pytest.mark.parametrize("kind", SAVED)
def test_the_message_is_the_only_advice_and_comes_before_any_table(kind):
    text = str(replace(saved(kind), converged=False, message="So. Do this."))
    answer, advice, *_ = text.split("\n\n")
    assert (answer[:13], advice) == ("NOT CONVERGED", "Why, and what to do next: So. Do this.")
    assert text.lower().count("what to do") == 1
    assert "what to do" not in str(saved(kind))

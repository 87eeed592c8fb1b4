"""The summary of an assessment."""

import math

import numpy as np

from crackfall.decisions.assessment.method import AssessmentResult
from crackfall.probability.index import beta_of
from crackfall.report.describe import common
from crackfall.report.describe.years import years_table
from crackfall.report.summary import Column, Summary, Table, duration, probability, some_of

_MOST_SIZE_COLUMNS = 6
_LEAST_DRIVING_SHARE = 0.1


def _beta_text(result: AssessmentResult, year: int) -> str:
    low, high = result.annual_intervals[year]
    if low == 0:
        return f"β above {beta_of(high):.2f}"
    return f"β = {result.annual_betas[year]:.2f} (pf {probability(result.annual_pfs[year])})"


def _verdict(result: AssessmentResult) -> str:
    unit, life = result.time_unit, result.remaining_life
    if np.isnan(result.annual_pfs).all():
        return "The annual reliability is not known."
    first = int(np.argmax(result.annual_intervals[:, 1] > 0))
    worst = int(np.nanargmax(result.annual_pfs[first:])) + first
    now = f"{unit} {result.years[first]:g} has {_beta_text(result, first)}"
    if life is None:
        return (
            f"For a reference period of one {unit}, {now}. The worst is {unit} "
            f"{result.years[worst]:g}, with {_beta_text(result, worst)}."
        )
    name = f", {result.target_name}" if result.target_name else ""
    target = f"the target (β ≥ {result.target_beta:.2f} for a reference period of one {unit}{name})"
    if life <= first:
        return f"The structure does NOT meet {target}: {now}."
    if life == math.inf:
        return (
            f"The structure meets {target} in every {unit} up to the horizon: {now}, and the "
            f"worst, {unit} {result.years[worst]:g}, has {_beta_text(result, worst)}."
        )
    return (
        f"The structure meets {target} for {duration(life, unit)} more, and first misses it in "
        f"{unit} {result.years[int(life)]:g}: {now}."
    )


def _life_text(result: AssessmentResult) -> str:
    def text(life: float) -> str:
        return f"{life:g}" if life < math.inf else f"{len(result.years)} or more"

    assert result.remaining_life is not None
    low, high = map(text, result.remaining_life_interval or (0, math.inf))
    return f"{text(result.remaining_life)} ({result.time_unit}; 95% interval {low} to {high})"


def _hot_spots(result: AssessmentResult) -> list[Table]:
    checks, unit = result.hot_spot_checks, result.time_unit
    has_factors = any(check.stress_factor != 1 for check in checks)
    figures = Table(
        "hot-spot-checks",
        "Each hot spot by itself: from new to the horizon, intact and uninspected",
        [
            Column("Hot spot"),
            Column(f"Permanent stress ({result.stress_unit})", "+.4g"),
            Column(f"Equivalent range ({result.stress_unit})", ".4g"),
            *[Column("Fitted factor", ".3f")] * has_factors,
            Column("Miner sum", ".3g"),
            Column(f"Design life ({unit})", ".4g"),
            Column("Own β", ".2f"),
        ],
        [
            [
                *(own.hot_spot, own.permanent_stress, own.equivalent_range),
                *[own.stress_factor] * has_factors,
                *(own.miner_sum, own.design_life, own.beta),
            ]
            for own in checks
        ],
    )
    shown = np.unique(np.linspace(0, len(result.years) - 1, _MOST_SIZE_COLUMNS).round().astype(int))
    sizes = Table(
        "crack-sizes",
        f"Crack size ({result.crack_unit}) with every variable at its median, by {unit}",
        [Column("Hot spot"), *(Column(f"{year:g}", ".3g") for year in result.years[shown])],
        [
            [own.hot_spot, *own.crack_sizes[shown].tolist()]
            for own in checks
            if len(own.crack_sizes)
        ],
    )
    return [table for table in (figures, sizes) if table.rows]


def describe(result: AssessmentResult) -> Summary:
    facts = [] if result.remaining_life is None else [("Remaining life", _life_text(result))]
    if result.pf > 0:
        risks = sorted(result.member_risks, key=lambda risk: -risk.starts)
        least = _LEAST_DRIVING_SHARE * max((risk.starts for risk in risks), default=0)
        drivers = [f"{r.member} ({r.starts / result.pf:.0%})" for r in risks if r.starts > least]
        if result.split and result.split.storm_on_intact > least:
            share = result.split.storm_on_intact / result.pf
            facts.append(("Collapse with no member broken", f"{share:.0%}, in a storm"))
        facts += [("Collapse starts at", some_of(drivers))] * bool(drivers)
    whole = [
        (name.replace("index β", "index β, all years"), text) for name, text in common.facts(result)
    ]
    return Summary(
        f"{_verdict(result)} {common.headline(result)}",
        facts + whole,
        [
            years_table(result, result.target_annual_pf),
            *common.risk_tables(result),
            *_hot_spots(result),
        ],
        common.notes(result),
    )

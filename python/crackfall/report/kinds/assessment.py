"""An assessment: the verdict against the target, the remaining life, and β year by year."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from crackfall.decisions.assessment.method import AssessmentResult
from crackfall.probability.index import beta_of
from crackfall.report import inputs, pictures, plotting, tables, wording
from crackfall.report.canvas import BLUE, GREEN, literal
from crackfall.report.kinds import Kind
from crackfall.report.summary import (
    Column,
    Facts,
    Summary,
    Table,
    duration,
    plural,
    some_of,
)
from crackfall.report.tables import year_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


_MOST_SIZE_COLUMNS = 5
_MOST_CRACKS = 5
_TIME_DECIMALS = 9  # A difference of times has rounding error beyond these.
_LEAST_DRIVING_SHARE = 0.1  # Of the leading member's, to be named as one that starts collapse.
_LEAST_USUAL_BETA = 1  # No code allows a collapse in one year of six.


def _target(result: AssessmentResult) -> str:
    name = f" ({result.target_name})" if result.target_name else ""
    return f"β ≥ {result.target_beta:.2f} {wording.annually(result.time_unit)}{name}"


def _beta_in(result: AssessmentResult, index: int) -> str:
    low, high = result.annual_intervals[index]
    beta = f"{result.annual_betas[index]:.2f}" if low else f"above {beta_of(high):.2f}"
    return f"β is {beta} in {year_name(result, index)}"


def _first_year(result: AssessmentResult) -> int:
    """The first that no record has shown it to stand through."""
    return int(np.argmax(result.annual_intervals[:, 1] > 0))


def _start(result: AssessmentResult) -> float:
    """The age, or the last record if that is later. An earlier release did not save the records."""
    survived = int(np.argmax(result.annual_intervals[:, 1] != 0))
    return max([(result.age or 0.0) + survived, *result.record_times])


def _life_left(result: AssessmentResult, from_age: float) -> float:
    """What is left at `_start` of a life. That of a target that is never missed is a least one."""
    end = (result.age or 0) + min(from_age, len(result.years))
    return max(round(end - _start(result), _TIME_DECIMALS), 0)


def _verdict(result: AssessmentResult) -> str:
    unit, life, first = result.time_unit, result.remaining_life, _first_year(result)
    if life is None:
        worst = int(np.nanargmax(result.annual_pfs[first:])) + first
        later = f", and at its lowest {_beta_in(result, worst)}" * (worst != first)
        return f"For a reference period of one {unit}, {_beta_in(result, first)}{later}."
    target = f"the target of {_target(result)}"
    left = duration(_life_left(result, life), unit)
    if life <= first:
        return (
            f"The structure does NOT meet {target}: {_beta_in(result, first)}, so its "
            f"remaining life at that target is {left}."
        )
    if life < math.inf:
        last = year_name(result, int(life) - 1)
        return (
            f"The structure meets {target} until the end of {last}. Its remaining life is {left}."
        )
    end = f"the end of {year_name(result, -1)}"
    if rest := round((result.horizon or 0) - result.years[-1], _TIME_DECIMALS):
        unchecked = f"The {duration(rest, unit)} from then to the horizon got no verdict."
        return (
            f"The structure meets {target} until {end}. Its remaining life is at least {left}. "
            + unchecked
        )
    return (
        f"The structure meets {target} up to the horizon, {end}. Its remaining life is at least "
        f"{left}."
    )


def _error_of_life(result: AssessmentResult) -> str:
    low, high = result.remaining_life_interval or (0, 0)
    if low == high:
        return ""
    most = duration(_life_left(result, high), result.time_unit) + " or more" * (high == math.inf)
    least = _life_left(result, low)
    return f"Within the sampling error (95%), the remaining life is from {least:g} to {most}."


def _hot_spots(result: AssessmentResult) -> Table:
    checks, stress = result.hot_spot_checks, result.stress_unit
    has_factors = any(check.stress_factor != 1 for check in checks)
    horizon = duration(result.horizon or 0, result.time_unit)
    return Table(
        "hot-spot-checks",
        "Each hot spot alone, in the intact structure, from new and with no inspection",
        [
            Column("Hot spot"),
            Column(f"Permanent stress ({stress})", "+.4g"),
            Column(f"Equivalent stress range ({stress})", "amount"),
            *[Column("Stress factor", ".3f")] * has_factors,
            Column(f"Miner sum in {horizon}", ".3f"),
            Column(f"Design life ({plural(result.time_unit)})", "rough"),
            Column(f"β of its break in {horizon}", ".2f"),
        ],
        [
            [
                *(own.hot_spot, own.permanent_stress, own.equivalent_range),
                *[own.stress_factor] * has_factors,
                *(own.miner_sum, own.design_life, own.beta),
            ]
            for own in checks
        ],
        key="Tension is positive. The equivalent range does the damage of all the loads. The "
        "design life ends when the Miner sum on the design S-N curve is 1. A crack-growth detail "
        "has neither."
        + " The stress factor is the one that design_life or measured has set."
        * has_factors,
    )


def _crack_sizes(result: AssessmentResult) -> Table:
    years = result.years
    is_shown = np.isin(years, tables.round_times(years[0], years[-1], _MOST_SIZE_COLUMNS))
    is_shown[[0, -1]] = True
    return Table(
        "crack-sizes",
        f"Crack size ({result.crack_unit}) with every variable at its median, at the end of",
        [
            Column("Hot spot"),
            *(Column(year_name(result, int(i)), "rough") for i in is_shown.nonzero()[0]),
        ],
        [
            [own.hot_spot, *own.crack_sizes[is_shown].tolist()]
            for own in result.hot_spot_checks
            if len(own.crack_sizes)
        ],
        shown=_MOST_CRACKS,
    )


def _drivers(result: AssessmentResult) -> Facts:
    if not result.pf > 0:
        return []
    risks = sorted(result.member_risks, key=lambda risk: -risk.starts)
    least = _LEAST_DRIVING_SHARE * max((risk.starts for risk in risks), default=0)
    names = [f"{r.member} ({r.starts / result.pf:.0%})" for r in risks if r.starts > least]
    facts = [("Share of the collapses that start at", some_of(names, 4))] * bool(names)
    if result.split and result.split.storm_on_intact > least:
        share = result.split.storm_on_intact / result.pf
        facts.append(("Share by a storm on the intact structure", f"{share:.0%}"))
    return facts


def _target_warnings(result: AssessmentResult) -> list[str]:
    if result.target_beta is None or result.target_beta >= _LEAST_USUAL_BETA:
        return []
    return [
        f"A target of β = {result.target_beta:.3g} allows a pf of {result.target_annual_pf:.0%} "
        f"{wording.annually(result.time_unit)}. If it was meant as a probability, give it as "
        "`target_annual_pf`."
    ]


def summarize(result: AssessmentResult) -> Summary:
    start, life = _start(result), result.remaining_life
    headline = "The annual reliability is not known."
    support = [wording.risk_sentence(result, start)]
    if not np.isnan(result.annual_pfs).all():
        headline = _verdict(result)
        support[:0] = _error_of_life(result), tables.worst_year(result)
    no_target = "No target was given, so there is no verdict: give `target_beta` for one."
    return Summary(
        headline,
        " ".join(filter(None, support)),
        warnings=_target_warnings(result),
        facts=[*_drivers(result), *wording.risk_facts(result, start)],
        misses_target=life is not None and life <= _first_year(result),
        notes=[no_target] * (result.target_beta is None),
        tables=[
            tables.years_table(result, result.target_annual_pf, leads=True),
            *tables.risk_tables(result, start=start),
            *(table for table in (_hot_spots(result), _crack_sizes(result)) if table.rows),
        ],
    )


def plot(figure: Figure, result: AssessmentResult) -> None:
    cracks = [own for own in result.hot_spot_checks if len(own.crack_sizes)][:_MOST_CRACKS]
    titles = [
        literal(f"Reliability index for one {result.time_unit}", 50),
        "Crack size, with every variable at its median",
    ]
    axes, *others = plotting.panels(figure, *titles[: 1 + bool(cracks)])
    _plot_betas(axes, result)
    for sizes in others:
        for own in cracks:
            sizes.plot(result.years, own.crack_sizes, label=literal(own.hot_spot, 24))
        sizes.set_ylabel(f"Size ({result.crack_unit})")
    for own_axes in axes, *others:
        own_axes.set_xlabel(plotting.time_label(result.time_unit))
        own_axes.locator_params(axis="x", integer=True, steps=[1, 2, 5, 10])
        plotting.legend(own_axes)


def _plot_betas(axes: Axes, result: AssessmentResult) -> None:
    years, is_known = result.years, result.annual_intervals[:, 0] > 0
    high, low = (np.array([*map(beta_of, pfs)]) for pfs in result.annual_intervals.T.tolist())
    betas = np.where(is_known, result.annual_betas, np.nan)
    axes.plot(years, betas, ".-", color=BLUE, label="β, with its 95% interval")
    axes.fill_between(years, low, high, is_known.tolist(), color=BLUE, alpha=0.25, lw=0)
    if np.isfinite(low[~is_known]).any():
        axes.plot(years[~is_known], low[~is_known], "^", color=BLUE, ms=3, label="β is above this")
    axes.set_ylabel("β")
    if result.target_beta is None:
        return
    plotting.target_line(axes, result.target_beta, f"target: {_target(result)}", at_right=True)
    if _first_year(result) < (life := result.remaining_life or 0) < math.inf:
        label = literal(f"remaining life: {duration(_life_left(result, life), result.time_unit)}")
        axes.axvspan(
            _start(result), years[int(life) - 1], color=GREEN, alpha=0.1, lw=0, label=label
        )


KIND = Kind(
    AssessmentResult,
    "Assessment",
    summarize,
    plot,
    "Each point is at the end of its period. A target is met where β is on or above its line.",
    lambda result, model: [pictures.risk_map(result, model)],
    inputs.inspection_assumptions,
    plot_leads=True,
)

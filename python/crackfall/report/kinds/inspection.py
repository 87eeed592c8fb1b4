"""The risk under past and planned inspections. A plan is shown with the same parts."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from crackfall.decisions.inspection.risk import InspectionResult, PlannedVisit
from crackfall.report import inputs, pictures, plotting, tables, wording
from crackfall.report.canvas import BLUE, GREEN, ORANGE, literal
from crackfall.report.kinds import Kind
from crackfall.report.summary import (
    Cell,
    Column,
    Facts,
    Summary,
    Table,
    counted,
    duration,
    format_cell,
    grouped,
    plural,
    probability,
)
from crackfall.runtime.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure


_STEPS = 32  # Of the saw-tooth. Narrower ones would show only noise.
_LEAST_YEARS = 12  # With fewer, a year is too long a step to show the saw-tooth.
_DEPTH = 1e4  # How far below pf the axes go.
_ROUGHEST_COV = 0.5  # A point of the curve with a larger error is not printed.


def start_of(result: InspectionResult) -> float:
    """pf is for the time after the last record."""
    return max([result.age or 0, *result.record_times])


def uninspected(result: InspectionResult) -> tuple[float, tuple[float, float]]:
    """Over the same period. A result that an earlier release saved has only that from new."""
    if result.pf_given_survival is None or result.interval_given_survival is None:
        return result.pf_without, result.interval_without
    return result.pf_given_survival, result.interval_given_survival


def _follow_up(visit: PlannedVisit, unit: str | None) -> str:
    if (rule := visit.follow_up) is None:
        return ""
    when = f"after {duration(rule.after, unit)}" if rule.after else "at once"
    what = "the same members" if rule.members == visit.members else ", ".join(rule.members)
    return f"Inspect {what} {when}" + (f", by {rule.method}" if rule.method else "")


def _risk_before(result: InspectionResult, time: float) -> float | None:
    """In the last whole year, if that is resolved."""
    if (year := int(np.searchsorted(result.years, time, "right")) - 1) < 0:
        return None
    return float(result.annual_pfs[year]) if result.annual_intervals[year, 0] > 0 else None


def calendar(result: InspectionResult) -> Table:
    visits, unit = result.visits, result.time_unit
    members: list[Cell] = [", ".join(visit.members) for visit in visits]
    columns: dict[Column, list[Cell]] = {
        tables.time_column(unit): [visit.time for visit in visits],
        Column("How many", ",d"): [len(visit.members) for visit in visits],
        Column("Members"): members,
    }
    optional: dict[Column, list[Cell]] = {
        Column("Method"): [visit.method for visit in visits],
        Column("Cost", "money"): [*result.visit_costs],
        tables.pf_column(f"pf in the {unit} before", ".1e"): [
            _risk_before(result, visit.time) for visit in visits
        ],
        Column("If anything is found"): [_follow_up(visit, unit) for visit in visits],
    }
    columns |= {column: cells for column, cells in optional.items() if any(cells)}
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    # A long list is printed once, so that a reader need not compare it name by name.
    firsts: dict[tuple[str, ...], float] = {}
    excerpt = []
    for visit, row in zip(visits, rows, strict=True):
        first = firsts.setdefault(visit.members, visit.time)
        same = f"the same as at {format_cell(first, 'time')}"
        is_shorter = first != visit.time and len(same) < len(str(row[2]))
        excerpt.append([*row[:2], same if is_shorter else row[2], *row[3:]])
    key = "Times count from new."
    key += " Costs are not discounted." * any(result.visit_costs)
    if not all(visit.method for visit in visits):
        key += " With no method named, the probability of detection is pod in [inspection]."
    return Table(
        "visits", "Planned inspections", list(columns), rows, excerpt=excerpt, key=key, leads=True
    )


def _costs(result: InspectionResult) -> Table:
    parts = vars(result.cost_parts) if result.cost_parts else {}
    names = {"follow_ups": "Follow-up inspections", "collapse": "Collapse, times its probability"}
    return Table(
        "costs",
        "Expected cost, at its present value",
        [Column("Part"), Column("Cost", "amount")],
        [[names.get(key, key.capitalize()), cost] for key, cost in parts.items() if cost],
        key="No visit is paid for after a collapse.",
    )


def _updates(result: InspectionResult) -> Table:
    """A result that an earlier release saved has only the probabilities from new."""
    updates = result.member_updates
    is_alike = any(update.given_survival is not None for update in updates)
    other = "With no inspection" if is_alike else "From new, with no record"
    end = wording.moment(result.horizon or 0, result.time_unit)
    return Table(
        "updates",
        f"Probability that a member is broken by {end}",
        [
            Column("Member"),
            Column(other, ".1e", tables.TOO_RARE),
            Column("With the inspections", ".1e", tables.TOO_RARE),
            Column("± (one standard error)", ".0e"),
            Column("Named in a record"),
        ],
        [
            [
                own.member,
                own.given_survival if is_alike else own.before,
                *(own.after, own.after_error, "yes" if own.inspected else "no"),
            ]
            for own in updates
        ],
        key="The members that the records change most come first."
        + " Both columns are given that the structure stood until the last record." * is_alike,
    )


def _curve(result: InspectionResult) -> Table:
    unit, start, times = result.time_unit, start_of(result), result.curve_times

    def since(time: float | None) -> str:
        return f"from {wording.moment(time, unit) if time else 'new'}"

    curves = {
        f"With the inspections, {since(start)}": result.curve_pfs,
        f"With none, {since(result.age)}": result.curve_pfs_without,
    }
    if start > (result.age or 0) and result.curve_pfs_given_survival is not None:
        curves[f"With none, {since(start)}"] = result.curve_pfs_given_survival
    elif result.record_times and result.curve_pfs_given_survival is not None:
        curves["With none, given that it stood"] = result.curve_pfs_given_survival
    excerpt: list[list[Cell]] = []
    for time in sorted({*tables.round_times(start, times[-1], 6), float(times[-1])}):
        pf, *others = (float(np.interp(time, times, curve)) for curve in curves.values())
        error = 0 if result.curve_errors is None else np.interp(time, times, result.curve_errors)
        excerpt.append([time, pf if error <= _ROUGHEST_COV * pf else 0, *others])
    return Table(
        "curve",
        "Probability of collapse up to each time",
        [tables.time_column(unit), *(tables.pf_column(name, ".1e") for name in curves)],
        np.column_stack([times, *curves.values()]).tolist(),
        excerpt=excerpt,
        key="Interpolated, from samples that were drawn for the horizon: early rows are rough.",
    )


def risk(result: InspectionResult) -> str:
    estimate = wording.estimate(result.pf, result.interval)
    return f"probability of {wording.event(result, start_of(result))} is {estimate}"


def _comparison(result: InspectionResult) -> str:
    when = wording.period(result, start_of(result))
    other = f"With no inspection, pf {when} is"
    if result.record_times:
        other = "With no inspection, pf from new is"
        if result.pf_given_survival is not None:
            other = f"Knowing only that it has stood, with no inspection, pf {when} is"
    return f"{other} {wording.estimate(*uninspected(result))}."


def facts(result: InspectionResult) -> Facts:
    found, start, unit = [], start_of(result), result.time_unit
    if result.expected_cost:
        error = result.expected_cost_error
        text = f" (standard error {grouped(error, 2)})" if error else ""
        found.append(("Expected cost, present value", grouped(result.expected_cost, 4) + text))
    if result.visits and not np.isnan(repairs := result.expected_repairs):
        text = f"about {grouped(repairs, 2)}" if repairs else "no sample needed one"
        found.append(("Expected number of repairs", text))
    if result.record_times:
        times = ", ".join(format_cell(time, "time") for time in result.record_times)
        found.append(("Past inspections", f"at {times} {plural(unit)}"))
    return [*found, wording.beta_fact(result, start), *wording.given_survival(result, start)]


def all_tables(result: InspectionResult, annual_target: float | None, *first: Table) -> list[Table]:
    """An empty calendar can be exported too, but is never the first table."""
    years, visits = tables.years_table(result, annual_target), calendar(result)
    own = [*first, _updates(result), years, _costs(result), _curve(result)]
    others = [t for t in (*own, *tables.risk_tables(result, start=start_of(result))) if t.rows]
    return [visits, *others] if visits.rows else [*others, visits]


def summarize(result: InspectionResult) -> Summary:
    given = [counted(len(result.visits), "planned inspection")] * bool(result.visits)
    given += ["the findings of past inspections"] * bool(result.record_times)
    return Summary(
        f"With {' and '.join(given) or 'no inspection'}, the {risk(result)}.",
        f"{tables.worst_year(result)} {_comparison(result) * bool(given)}".strip(),
        facts=facts(result),
        tables=all_tables(result, None),
    )


def step_edges(result: InspectionResult) -> Floats:
    """No step straddles an inspection."""
    end = result.curve_times[-1]
    marks = sorted({0, end, *(t for t in (*result.times, *result.record_times) if t < end)})
    spans = (
        np.linspace(start, stop, max(round(_STEPS * (stop - start) / end), 2), endpoint=False)
        for start, stop in pairwise(marks)
    )
    return np.concatenate([*spans, [end]])


def risk_rates(result: InspectionResult, pfs: Floats, edges: Floats) -> Floats:
    return np.asarray(np.diff(np.interp(edges, result.curve_times, pfs)) / np.diff(edges))


def plot(
    figure: Figure | SubFigure,
    result: InspectionResult,
    annual_target: float | None = None,
    target: float | None = None,
) -> None:
    annually, start = wording.annually(result.time_unit), start_of(result)
    titles = (
        literal(f"Risk at each time, as pf {annually}"),
        "Probability of collapse up to each time",
    )
    rates, totals = plotting.panels(figure, *titles)
    _plot_curves(rates, totals, result)
    least = min((pf for pf in (result.pf, uninspected(result)[0]) if pf > 0), default=0)
    if not least:
        rates.clear()
        plotting.say(rates, "No sample collapsed, with inspections or without.")
    for axes, limit, when in (
        (rates, annual_target, annually),
        (totals, target, wording.period(result, start)),
    ):
        if not axes.axison:
            continue
        axes.set(yscale="log", ylabel="pf", xlim=time_span(result))
        axes.set_xlabel(plotting.time_label(result.time_unit))
        axes.locator_params(axis="x", steps=[1, 2, 5, 10])
        if limit is not None:
            plotting.target_line(axes, limit, f"target: {probability(limit)} {when}")
        low, high = axes.get_ylim()
        axes.set_ylim(max(low, min(least / _DEPTH, (limit or 1) / 3)), high)
        plotting.beta_scale(axes)
    plotting.legend(totals)


def _plot_curves(rates: Axes, totals: Axes, result: InspectionResult) -> None:
    times, (other, other_interval) = result.curve_times, uninspected(result)
    stood = result.curve_pfs_given_survival
    without = result.curve_pfs_without if stood is None else stood
    for curve, pf, interval, color, label in (
        (without, other, other_interval, ORANGE, "without"),
        (result.curve_pfs, result.pf, result.interval, BLUE, "with"),
    ):
        edges = step_edges(result)
        heights = plotting.positive(risk_rates(result, curve, edges))
        if color == BLUE and len(result.years) >= _LEAST_YEARS:
            edges, heights = _draw_years(rates, result)
        rates.plot(np.repeat(edges, 2)[1:-1], np.repeat(heights, 2), color=color)
        totals.plot(times, plotting.positive(curve), color=color, label=f"{label} inspections")
        plotting.mark_estimate(totals, times[-1], pf, interval, color)
    for axes in rates, totals:
        for marks, dashes, label in (
            (result.times, ":", "planned inspection"),
            (result.record_times, "-.", "past inspection"),
        ):
            for number, time in enumerate(marks):
                axes.axvline(time, color=GREEN, ls=dashes, lw=1, label="" if number else label)


def time_span(result: InspectionResult) -> tuple[float, float]:
    start, end = start_of(result), result.curve_times[-1]
    return start - 0.02 * (end - start) * (start > 0), end + 0.03 * (end - start)


def _draw_years(axes: Axes, result: InspectionResult) -> tuple[Floats, Floats]:
    """Draws their intervals or upper limits, and returns their edges and their pfs."""
    edges = np.append(result.years[0] - 1, result.years)
    is_known = result.annual_intervals[:, 0] > 0
    low, high = np.where(is_known, result.annual_intervals.T, np.nan).repeat(2, axis=1)
    axes.fill_between(np.repeat(edges, 2)[1:-1], low, high, color=BLUE, alpha=0.2, lw=0)
    limits = plotting.positive(result.annual_intervals[~is_known, 1])
    axes.plot(result.years[~is_known] - 0.5, limits, "v", color=BLUE, ms=3.5)
    return edges, np.where(is_known, result.annual_pfs, np.nan)


CAPTION = (
    "Bands and bars are 95% intervals. A line has a gap where too few samples collapsed, and a "
    "triangle there is the upper 95% limit. The curves without a band are rough."
)

KIND = Kind(
    InspectionResult,
    "Risk under inspections",
    summarize,
    plot,
    CAPTION,
    lambda result, model: [pictures.risk_map(result, model)],
    inputs.inspection_assumptions,
)

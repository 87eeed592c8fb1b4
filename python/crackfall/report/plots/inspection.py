"""The saw-tooth of risk between inspections, and a plan's visits."""

from itertools import cycle, pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from crackfall.decisions.inspection.planning import PlanResult
from crackfall.decisions.inspection.risk import InspectionResult
from crackfall.report.canvas import BLUE, GREEN, GREY, ORANGE, RED, literal
from crackfall.report.describe.inspection import uninspected
from crackfall.report.plots import parts
from crackfall.report.summary import money, some_of
from crackfall.runtime.arrays import Floats

_STEPS = 32
_MOST_NAMED = 20
_MARKERS = "ox^+D"
_LEAST_YEARS = 12  # With fewer, a year is too long a step to show the saw-tooth.
_DEPTH = 1e4  # How far below pf the axes go.
_TITLES = "Risk per unit of time", "Probability of collapse by each time"


def step_edges(result: InspectionResult) -> Floats:
    """Wide steps, since narrow ones show only noise; none straddles an inspection."""
    end = result.curve_times[-1]
    marks = sorted({0, end, *(t for t in (*result.times, *result.record_times) if t < end)})
    spans = (
        np.linspace(start, stop, max(round(_STEPS * (stop - start) / end), 2), endpoint=False)
        for start, stop in pairwise(marks)
    )
    return np.concatenate([*spans, [end]])


def risk_rates(result: InspectionResult, pfs: Floats, edges: Floats) -> Floats:
    return np.asarray(np.diff(np.interp(edges, result.curve_times, pfs)) / np.diff(edges))


def risk(figure: Figure, result: InspectionResult) -> None:
    rates, totals = parts.panels(figure, *_TITLES)
    _curves(rates, totals, result)
    parts.legend(totals)


def _curves(rates: Axes, totals: Axes, result: InspectionResult) -> None:
    times, (other, other_interval) = result.curve_times, uninspected(result)
    stood = result.curve_pfs_given_survival
    without = result.curve_pfs_without if stood is None else stood
    for curve, pf, interval, color, label in (
        (without, other, other_interval, ORANGE, "without"),
        (result.curve_pfs, result.pf, result.interval, BLUE, "with"),
    ):
        edges = step_edges(result)
        heights = parts.positive(risk_rates(result, curve, edges))
        if color == BLUE and len(result.years) >= _LEAST_YEARS:
            edges, heights = _draw_years(rates, result)
        rates.plot(np.repeat(edges, 2)[1:-1], np.repeat(heights, 2), color=color)
        totals.plot(times, parts.positive(curve), color=color, label=f"{label} inspections")
        parts.mark_estimate(totals, times[-1], pf, interval, color)
    for axes in rates, totals:
        for marks, dashes, label in (
            (result.times, ":", "planned inspection"),
            (result.record_times, "-.", "record"),
        ):
            for number, time in enumerate(marks):
                axes.axvline(time, color=GREEN, ls=dashes, lw=1, label="" if number else label)
        axes.set(xlabel=parts.time_label(result), xlim=_span(result))
    totals.set(yscale="log", ylabel="pf, with 95% interval at the horizon")
    if not (result.pf > 0 or other > 0):
        rates.clear()
        parts.say(rates, "No collapse was seen, with inspections or without.")
        return
    rates.set(yscale="log", ylabel=literal(f"pf per {result.time_unit}", 40))
    rates.set_xlabel(f"{parts.time_label(result)}; a gap is too rare to resolve")
    for axes in rates, totals:
        low, high = axes.get_ylim()
        axes.set_ylim(max(low, min(filter(None, (result.pf, other))) / _DEPTH), high)


def _span(result: InspectionResult) -> tuple[float, float]:
    start, end = result.age or 0, result.curve_times[-1]
    return start - 0.02 * (end - start) * (start > 0), end + 0.03 * (end - start)


def _draw_years(axes: Axes, result: InspectionResult) -> tuple[Floats, Floats]:
    """Draws their intervals, and returns their edges and their pfs."""
    edges = np.append(result.years[0] - 1, result.years)
    is_known = result.annual_intervals[:, 0] > 0
    low, high = np.where(is_known, result.annual_intervals.T, np.nan).repeat(2, axis=1)
    axes.fill_between(np.repeat(edges, 2)[1:-1], low, high, color=BLUE, alpha=0.2, lw=0)
    return edges, np.where(is_known, result.annual_pfs, np.nan)


def plan(figure: Figure, result: PlanResult) -> None:
    figure.set_figheight(figure.get_figheight() + 2)
    grid = figure.add_gridspec(2, 1, height_ratios=[2, 3])
    above, below = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    _visits(parts.panels(above, "Visits")[0], result)
    rates, totals = parts.panels(below, *_TITLES)
    _curves(rates, totals, result)
    for axes, target in (rates, result.target_annual_pf), (totals, result.target_pf):
        if target is not None and axes.axison:
            axes.axhline(target, color=RED, lw=1)
            axes.annotate(
                "target",
                (0.01, target),
                xycoords=("axes fraction", "data"),
                va="bottom",
                color=RED,
                fontsize=8,
            )
    parts.legend(totals)


def _visits(axes: Axes, result: PlanResult) -> None:
    if not result.visits:
        parts.say(axes, "The plan has no visit.")
        return
    # Members with one schedule share a row, so that a long list of them stays legible.
    visited = [(visit.time, visit.method or "", set(visit.members)) for visit in result.visits]
    schedules: dict[tuple[tuple[float, str], ...], list[str]] = {}
    for member in result.members:
        own = tuple((time, method) for time, method, members in visited if member in members)
        schedules.setdefault(own, []).append(member)
    shown = sorted(schedules, key=len, reverse=True)[:_MOST_NAMED]
    methods = sorted({method for _, method, _ in visited})
    for method, marker in zip(methods, cycle(_MARKERS)):
        points = [(t, row) for row, own in enumerate(shown) for t, way in own if way == method]
        label = literal(method or "pod of [inspection]", 24)
        axes.plot(*np.reshape(points, (-1, 2)).T, marker, color=BLUE, label=label)
    if len(methods) > 1:
        parts.legend(axes)
    uniform = result.uniform
    axes.plot(uniform.times, [len(shown)] * len(uniform.times), "s", color=GREY)
    names = [some_of(schedules[times], 3) for times in shown]
    parts.name_rows(axes, [*names, "uniform plan, all members"])
    axes.grid(axis="y", color="#e8eaed")
    title = f"Visits: this plan costs {money(result.cost)}, the uniform one {money(uniform.cost)}"
    axes.set_title(title + parts.first_of(len(shown), len(schedules)), loc="left", fontsize=10)
    axes.set(xlabel=parts.time_label(result), xlim=_span(result))

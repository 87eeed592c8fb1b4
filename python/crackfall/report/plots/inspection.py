"""The saw-tooth of risk between inspections, and a plan's visits."""

from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from crackfall.decisions.inspection.planning import PlanResult
from crackfall.decisions.inspection.risk import InspectionResult
from crackfall.report.canvas import BLUE, GREEN, GREY, ORANGE, RED, literal
from crackfall.report.plots import parts
from crackfall.report.summary import some_of
from crackfall.runtime.arrays import Floats

_STEPS = 32
_MOST_NAMED = 20
_TITLES = "Risk per unit of time (rough)", "Probability of collapse by each time"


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
    edges, times = step_edges(result), result.curve_times
    for curve, pf, interval, color, label in (
        (result.curve_pfs_without, result.pf_without, result.interval_without, ORANGE, "without"),
        (result.curve_pfs, result.pf, result.interval, BLUE, "with"),
    ):
        heights = parts.positive(risk_rates(result, curve, edges))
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
        axes.set(xlabel=parts.time_label(result), xlim=(0, 1.03 * times[-1]))
    totals.set(yscale="log", ylabel="pf, with 95% interval at the horizon")
    if not (result.pf > 0 or result.pf_without > 0):
        rates.clear()
        parts.say(rates, "No collapse was seen, with inspections or without.")
        return
    rates.set(yscale="log", ylabel=literal(f"pf per {result.time_unit}", 40))
    rates.set_xlabel(f"{parts.time_label(result)}; a gap means that none was sampled")


def plan(figure: Figure, result: PlanResult) -> None:
    figure.set_figheight(figure.get_figheight() + 2)
    grid = figure.add_gridspec(2, 1, height_ratios=[2, 3])
    above, below = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    _visits(parts.panels(above, "Visits")[0], result)
    rates, totals = parts.panels(below, *_TITLES)
    _curves(rates, totals, result)
    totals.axhline(result.target_pf, color=RED, lw=1, label="target")
    parts.legend(totals)


def _visits(axes: Axes, result: PlanResult) -> None:
    if not result.visits:
        parts.say(axes, "The plan has no visit.")
        return
    # Members with one schedule share a row, so that a long list of them stays legible.
    visited = [(visit.time, set(visit.members)) for visit in result.visits]
    schedules: dict[tuple[float, ...], list[str]] = {}
    for member in result.members:
        times = tuple(time for time, members in visited if member in members)
        schedules.setdefault(times, []).append(member)
    shown = sorted(schedules, key=len, reverse=True)[:_MOST_NAMED]
    for row, times in enumerate(shown):
        axes.plot(times, [row] * len(times), "o", color=BLUE)
    uniform = result.uniform
    axes.plot(uniform.times, [len(shown)] * len(uniform.times), "s", color=GREY)
    names = [some_of(schedules[times], 3) for times in shown]
    parts.name_rows(axes, [*names, "uniform plan, all members"])
    axes.grid(axis="y", color="#e8eaed")
    title = f"Visits: this plan costs {result.cost:g}, and the uniform one {uniform.cost:g}"
    axes.set_title(title + parts.first_of(len(shown), len(schedules)), loc="left", fontsize=10)
    axes.set(xlabel=parts.time_label(result), xlim=(0, result.horizon))

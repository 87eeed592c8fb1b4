"""The lives of members, the life curve and the trade-off in sizing."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from crackfall.decisions.check import CheckResult
from crackfall.decisions.design.result import DesignResult
from crackfall.decisions.design.space import allowed_areas
from crackfall.decisions.life.method import LifeResult
from crackfall.report.canvas import BLUE, GREEN, GREY, ORANGE, RED, literal
from crackfall.report.plots import parts
from crackfall.report.summary import some_of

_MOST_ROWS = 20


def check(figure: Figure, result: CheckResult) -> None:
    (axes,) = parts.panels(figure, "Shortest lives, with every variable at its median")
    mortal = [member for member in result.members if member.life_at_medians < math.inf]
    shown = sorted(mortal, key=lambda member: member.life_at_medians)[:_MOST_ROWS]
    if not shown:
        parts.say(axes, "No crack grows with every variable at its median.")
        return
    for is_critical, marker, color, label in (
        (True, "D", RED, "its loss alone is collapse"),
        (False, "o", BLUE, "its loss alone is not collapse"),
    ):
        rows = [i for i, m in enumerate(shown) if (m.loss == "collapse") == is_critical]
        if rows:
            axes.plot(
                [shown[i].life_at_medians for i in rows], rows, marker, color=color, label=label
            )
    axes.axvline(result.horizon, color=GREY, ls="--", label="horizon")
    parts.name_rows(axes, [member.member for member in shown])
    axes.grid(axis="y", color="#e8eaed")
    label = literal(f"Median life ({result.units['time']})", 40)
    axes.set(xlabel=label + parts.first_of(len(shown), len(result.members)), ylabel="Member")
    if shown[0].life_at_medians > 0:
        parts.log_x(axes)
    parts.legend(axes)


def life(figure: Figure, result: LifeResult) -> None:
    titles = ["Probability by each time", "Importance, to first order"]
    axes, *others = parts.panels(figure, *titles[: 1 + bool(result.importances)])
    times = result.times
    if not (result.pfs > 0).any():
        parts.say(axes, "No collapse was found at any time.")
        return
    axes.plot(times, parts.positive(result.pfs), color=BLUE, label="collapse, with 95% interval")
    axes.fill_between(times, result.lower_pfs, result.upper_pfs, color=BLUE, alpha=0.25, lw=0)
    axes.plot(times, parts.positive(result.first_break_pfs), color=ORANGE, label="any break")
    if (result.first_order_pfs > 0).any():
        first_order = parts.positive(result.first_order_pfs)
        axes.plot(times, first_order, ":", color=GREEN, label="collapse, to first order")
    if result.horizon is not None:
        axes.axvline(result.horizon, color=GREY, ls="--", lw=1, label="horizon")
        parts.mark_estimate(axes, result.horizon, result.pf, result.interval, BLUE)
    if result.target_pf is not None:
        axes.axhline(result.target_pf, color=RED, lw=1, label="target")
        if 0 < (time := result.time_at_target or 0) < math.inf:
            axes.plot(time, result.target_pf, "D", color=RED, markersize=4)
    axes.set(yscale="log", xlabel=parts.time_label(result), ylabel="Probability")
    axes.set_ylim(np.nanmin(parts.positive([*result.pfs, result.pf])) / 3, 1.5)
    parts.log_x(axes)
    parts.legend(axes)
    for other in others:
        for kind, shares in result.importances.items():
            other.plot(times, shares, label=literal(kind))
        other.set(xlabel=parts.time_label(result), ylabel="γ², summed over members", ylim=(0, 1))
        other.yaxis.set_major_formatter(PercentFormatter(1))
        parts.log_x(other)
        parts.legend(other)


def design(figure: Figure, result: DesignResult) -> None:
    axes, areas = parts.panels(figure, "Material against risk", "Areas within their bounds")
    table, units = result.model._spec.design, result.model.units
    assert table is not None
    _, tried, rough_pfs = result.history.reshape(-1, 3).T
    label = "on the way (rough)"
    axes.plot(tried, parts.positive(rough_pfs), ".", color=GREY, alpha=0.6, label=label)
    if result.trade_off:
        totals, pfs, covs = np.array([(p.objective, p.pf, p.cov) for p in result.trade_off]).T
        axes.plot(totals, parts.positive(pfs), ".-", color=BLUE, label="trade-off, 95% intervals")
        axes.vlines(totals, *parts.limits(pfs, covs), color=BLUE)
    for limit in result.constraints:
        if limit.name == "max_pf":
            axes.axhline(limit.limit, color=RED, lw=1, label="max_pf")
    axes.axvline(result.initial_objective, color=GREY, ls="--", lw=1, label="given areas")
    parts.mark_estimate(axes, result.objective, result.pf, result.interval, ORANGE)
    axes.plot([], [], "o", color=ORANGE, markersize=4, label="this design")
    unit = units["area"] + f"·{units['length']}" * (table.objective == "volume")
    axes.set(yscale="log", xlabel=f"Total {table.objective} ({unit})", ylabel="pf")
    axes.locator_params(axis="x", nbins=5)
    parts.legend(axes)
    _areas(areas, result)


def _areas(axes: Axes, result: DesignResult) -> None:
    table = result.model._spec.design
    assert table is not None
    groups = table.groups[:_MOST_ROWS]
    for row, group in enumerate(groups):
        allowed = list(allowed_areas(result.model._spec, group))
        axes.plot(allowed, [row] * len(allowed), "|-", color=GREY, lw=0 if group.choices else 1)
        axes.plot(result.areas[group.members[0]], row, "o", color=ORANGE)
    parts.name_rows(axes, [some_of(group.members, 1) for group in groups])
    unit = result.model.units["area"]
    axes.set_xlabel(f"Area ({unit}){parts.first_of(len(groups), len(table.groups))}")
    axes.locator_params(axis="x", nbins=5)

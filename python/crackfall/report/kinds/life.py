"""A life curve: pf against time, and the time at which it reaches a target."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from crackfall.decisions.life.method import LifeResult
from crackfall.report import plotting, tables, wording
from crackfall.report.canvas import BLUE, GREEN, GREY, ORANGE, RED, literal
from crackfall.report.kinds import Kind
from crackfall.report.summary import (
    Cell,
    Column,
    Summary,
    Table,
    duration,
    format_cell,
    probability,
)
from crackfall.runtime.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_FARTHEST = 10  # In horizons. The printed rows stop there, unless the target comes later.


def _median(result: LifeResult, time: float) -> str:
    if math.isnan(time):
        return "not known"
    if time == math.inf:
        return "later than the curve goes, if ever"
    return f"about {duration(time, result.time_unit, 'rough')}" if time else "at once"


def _since(result: LifeResult) -> str:
    return f"from {wording.moment(result.age, result.time_unit) if result.age else 'new'}"


def _at_target(result: LifeResult) -> str:
    time, unit = result.time_at_target, result.time_unit
    if time is None or result.target_pf is None or not len(result.times):
        return ""
    target = f"the target of {wording.limit(result.target_pf, _since(result))}"
    if math.isnan(time):
        return f"It is not known for how long {target} is met."
    if time == 0:
        return f"No period, however short, meets {target}."
    if time == math.inf:
        return f"With no inspection, {target} is met as far as the curve goes."
    error = "not confirmed by a second estimate"
    if result.time_at_target_interval is not None:
        low, high = (format_cell(own, "rough") for own in result.time_at_target_interval)
        error = f"95% interval {low} to {high}"
    end = duration(time, unit, "rough")
    left = f" That is {duration(time - result.age, unit, 'rough')} more." if result.age else ""
    return f"With no inspection, {target} is met up to an age of {end} ({error}).{left}"


def _round_times(result: LifeResult) -> list[float]:
    """Even steps up to the horizon, and widening ones after it, as far as the curve has them."""
    if not len(result.times):
        return []
    horizon, (first, last) = result.horizon or 0, result.times[[0, -1]]
    wanted = max(_FARTHEST * horizon, _FARTHEST * first, 2 * (result.time_at_target or 0))
    start, end = max(first, min(horizon, last / _FARTHEST)), min(last, wanted)
    times = tables.round_times(result.age or 0, horizon, 8) + tables.round_log_times(start, end, 7)
    return sorted({time for time in times if first <= time <= last})


def _read_off(result: LifeResult, curve: Floats, time: float) -> float:
    """Between its points, the logarithm of a probability is nearly straight in ln t."""
    logs = np.log(plotting.positive(curve))
    return float(np.exp(np.interp(math.log(time), np.log(result.times), logs)))


def _curve(result: LifeResult) -> Table:
    unit = result.time_unit
    curves = {
        tables.pf_column("pf", ".1e"): result.pfs,
        **{
            replace(column, format=".1e"): limits
            for column, limits in zip(
                tables.LIMITS, (result.lower_pfs, result.upper_pfs), strict=True
            )
        },
        Column("Any member broken", ".1e", tables.TOO_RARE): result.first_break_pfs,
        Column(f"Hazard rate, per {unit}", ".0e", "-"): result.hazards,
        Column("pf by FORM", ".1e", "-"): result.first_order_pfs,
    }
    rows: dict[float, list[Cell]] = {
        time: [time, *(_read_off(result, curve, time) for curve in curves.values())]
        for time in _round_times(result)
    }
    if result.horizon and result.pf > 0 and result.interval:  # The horizon has a run of its own.
        rest = rows.get(result.horizon, [None] * (len(curves) + 1))[4:]
        rows[result.horizon] = [result.horizon, result.pf, *result.interval, *rest]
    return Table(
        "curve",
        f"Probability of collapse {_since(result)} to each time, with no inspection",
        [tables.time_column(unit), *curves],
        np.column_stack([result.times, *curves.values()]).tolist(),
        excerpt=[rows[time] for time in sorted(rows)],
        key="Interpolated on the sampled curve; pf at the horizon has a sharper run of its own. "
        f"The hazard rate is a rough pf {wording.annually(unit)}, if the structure still stands."
        + " FORM is an approximation, for comparison only."
        * bool(result.importances),
        leads=True,
    )


def _importance(result: LifeResult) -> Table:
    shares = np.column_stack([result.times, *result.importances.values()])
    shares = shares[np.isfinite(shares).all(axis=1)]
    times = [t for t in _round_times(result) if len(shares) and shares[0, 0] <= t <= shares[-1, 0]]
    return Table(
        "importance",
        "Share of the uncertainty that comes from each kind of variable, by FORM",
        [tables.time_column(result.time_unit), *(Column(k, ".0%") for k in result.importances)],
        shares.tolist(),
        excerpt=[
            [time, *(float(np.interp(time, shares[:, 0], own)) for own in shares.T[1:])]
            for time in times[::2]
        ],
        key="The columns are keys of the model file. Better data on a large share changes pf most.",
    )


def summarize(result: LifeResult) -> Summary:
    at_target, risk = _at_target(result), wording.risk_sentence(result)
    medians = [
        ("Median age at collapse", _median(result, result.median_life)),
        ("Median age at the first break", _median(result, result.median_first_break)),
    ]
    importance = [_importance(result)] if result.importances else []
    return Summary(
        at_target or risk,
        risk * bool(at_target),
        facts=[*medians, *wording.risk_facts(result)],
        tables=[_curve(result), *importance, *tables.risk_tables(result)],
    )


def plot(figure: Figure, result: LifeResult) -> None:
    titles = [
        literal(f"Probability {_since(result)} to each time"),
        "Share of the uncertainty, by FORM",
    ]
    axes, *others = plotting.panels(figure, *titles[: 1 + bool(result.importances)])
    times = result.times
    if not (result.pfs > 0).any():
        plotting.say(axes, "No collapse was found at any time.")
        return
    axes.set_yscale("log")
    axes.plot(times, plotting.positive(result.pfs), color=BLUE, label="collapse, with 95% interval")
    axes.fill_between(times, result.lower_pfs, result.upper_pfs, color=BLUE, alpha=0.25, lw=0)
    axes.plot(
        times, plotting.positive(result.first_break_pfs), color=ORANGE, label="any member broken"
    )
    if (result.first_order_pfs > 0).any():
        first_order = plotting.positive(result.first_order_pfs)
        axes.plot(times, first_order, ":", color=GREEN, label="collapse, by FORM")
    if result.horizon is not None:
        axes.axvline(result.horizon, color=GREY, ls="--", lw=1, label="horizon")
        plotting.mark_estimate(axes, result.horizon, result.pf, result.interval, BLUE)
    if result.target_pf is not None:
        plotting.target_line(axes, result.target_pf, f"target: {probability(result.target_pf)}")
        if 0 < (time := result.time_at_target or 0) < math.inf:
            label = literal(f"target reached at {duration(time, result.time_unit, 'rough')}")
            axes.plot(time, result.target_pf, "D", color=RED, markersize=4, label=label)
    axes.set_ylim(
        np.nanmin(plotting.positive([*result.pfs, result.pf, result.target_pf or 0])) / 3, 1.5
    )
    axes.set_ylabel("Probability")
    plotting.beta_scale(axes)
    for other in others:
        for kind, shares in result.importances.items():
            other.plot(times, shares, label=literal(kind))
        other.set_ylim(0, 1)
        other.yaxis.set_major_formatter(plotting.PERCENT)
    for own in axes, *others:
        own.set_xlabel(plotting.time_label(result.time_unit))
        plotting.log_x(own)
        plotting.legend(own)


KIND = Kind(
    LifeResult,
    "Probability of collapse against time",
    summarize,
    plot,
    "The gap between the first break and collapse is what redundancy buys.",
    plot_leads=True,
)

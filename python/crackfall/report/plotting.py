"""The pieces that several plots are made of. They work on the axes that they are given, so that
importing them does not load Matplotlib."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from crackfall.probability.index import Z95, beta_of, pf_of
from crackfall.report.canvas import BLUE, GREY, INK, RED, literal, paragraph
from crackfall.report.summary import format_cell, plural
from crackfall.report.wording import period, step_names
from crackfall.result import Result
from crackfall.runtime.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure

PERCENT = "{x:.0%}"
MOST_ROWS = 20
MOST_BARS = 12
_LONGEST_NAME = 34
_MOST_SCALED_PF = 0.3  # Above it, the marks of β would crowd together.


def panels(figure: Figure | SubFigure, *titles: str) -> list[Axes]:
    found = []
    for number, title in enumerate(titles):
        axes = figure.add_subplot(1, len(titles), number + 1)
        style(axes, title)
        found.append(axes)
    return found


def style(axes: Axes, title: str) -> None:
    axes.set_title(title, loc="left", fontsize=10)
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(which="both", labelsize=8.5)
    axes.xaxis.label.set_fontsize(9)
    axes.yaxis.label.set_fontsize(9)
    axes.grid(color="#e8eaed")
    axes.set_axisbelow(True)


def legend(axes: Axes) -> None:
    axes.legend(fontsize=8, framealpha=0.85, edgecolor="none")


def say(axes: Axes, text: str) -> None:
    """In the place of a plot that has nothing to show."""
    axes.set_axis_off()
    axes.text(0, 0.9, paragraph(text, 50), va="top", color=GREY, transform=axes.transAxes)


def positive(values: ArrayLike) -> Floats:
    """With gaps for what a logarithmic axis cannot show."""
    numbers = np.asarray(values, dtype=float)
    return np.where((numbers > 0) & np.isfinite(numbers), numbers, np.nan)


def log_x(axes: Axes) -> None:
    """Call it last. Matplotlib's own labels run into each other over a short range."""
    axes.set_xscale("log")
    low, high = axes.get_xlim()
    if high < 100 * low:
        axes.locator_params(axis="x", subs=(1, 2, 5) if high > 3 * low else "all", numticks=12)
    if low > 1e-3 and high < 1e6:
        axes.xaxis.set_major_formatter(lambda value, _: format_cell(value, "time"))
    axes.xaxis.set_minor_formatter("")


def time_label(unit: str | None) -> str:
    return literal(f"Time from new ({plural(unit)})", 50)


def beta_scale(axes: Axes) -> None:
    """Down the right side of a logarithmic axis of pf. Call it once the limits are set."""
    most, least = (beta_of(min(max(pf, 1e-300), _MOST_SCALED_PF)) for pf in axes.get_ylim())
    step = next(step for step in (0.1, 0.2, 0.5, 1, 2, 5) if most - least < 8 * step)
    betas = [step * n for n in range(math.ceil(least / step), math.floor(most / step) + 1)]
    scale = axes.secondary_yaxis("right")
    scale.set_ticks(
        [pf_of(beta) for beta in betas], [f"β = {beta:g}" for beta in betas], fontsize=8.5
    )
    scale.set_ticks([], minor=True)


def target_line(axes: Axes, level: float, text: str, *, at_right: bool = False) -> None:
    """Named on the line itself, and kept in view however far off the curve is."""
    axes.axhline(level, color=RED, lw=1.2)
    axes.update_datalim([(1, level)], updatex=False)
    axes.margins(y=0.1)
    axes.annotate(
        literal(text),
        (int(at_right), level),
        (-4 if at_right else 4, 3),
        ha="right" if at_right else "left",
        xycoords=("axes fraction", "data"),
        textcoords="offset points",
        color=RED,
        fontsize=8.5,
        bbox={"color": "white", "alpha": 0.8, "pad": 0.5},
    )


def limits(pfs: ArrayLike, covs: ArrayLike) -> tuple[Floats, Floats]:
    """About 95% intervals from c.o.v.s, taking each estimate as lognormal."""
    factor = np.exp(Z95 * np.sqrt(np.log1p(np.square(np.asarray(covs, dtype=float)))))
    return positive(pfs) / factor, np.minimum(positive(pfs) * factor, 1)


def mark_estimate(
    axes: Axes, x: float, pf: float, interval: tuple[float, float] | None, color: str
) -> None:
    """A point with its interval, or an arrow down from the upper limit if nothing was seen."""
    low, high = interval or (pf, pf)
    if pf > 0:
        errors = [[max(pf - low, 0)], [max(high - pf, 0)]]
        axes.errorbar(x, pf, errors, fmt="o", color=color, markersize=4, capsize=3, zorder=4)
    elif high > 0:
        axes.plot(x, high, "v", color=color, label="upper limit: no sample collapsed", zorder=4)


def chain(members: Sequence[str]) -> str:
    """Shortened by whole ids, since part of one would read as another."""
    text = " → ".join(members)
    for kept in range(min(len(members) - 2, 6), 0, -1):
        if len(text) > _LONGEST_NAME:
            text = " → ".join([*members[:kept], "…", members[-1]])
    return text


def name_rows(axes: Axes, names: Sequence[str]) -> None:
    axes.set_yticks(range(len(names)), [literal(name, _LONGEST_NAME) for name in names])
    axes.set_ylim(max(len(names), 4) - 0.4, -0.6)
    axes.grid(False, axis="y")
    axes.tick_params(axis="y", length=0)


def share_bars(axes: Axes, shares: dict[str, float], label: str) -> None:
    names = sorted(shares, key=lambda name: -shares[name])[:MOST_BARS]
    axes.barh(range(len(names)), [shares[name] for name in names], 0.65, color=BLUE)
    name_rows(axes, names)
    axes.locator_params(axis="x", nbins=5)
    axes.xaxis.set_major_formatter(PERCENT)
    axes.set_xlabel(label + first_of(len(names), len(shares)))


def first_of(shown: int, count: int) -> str:
    return f" ({shown} of {count:,} shown)" if shown < count else ""


def sequence_bars(axes: Axes, result: Result) -> None:
    shown = result.sequences[:MOST_BARS]
    if not shown:
        say(axes, "No sequence was followed to collapse.")
        return
    pfs = np.array([sequence.probability for sequence in shown])
    axes.barh(range(len(shown)), pfs, 0.65, color=BLUE, alpha=0.6)
    label = f"Probability {period(result)}".strip()
    error = "to first order"
    if shown[0].cov is not None:
        error = "with 95% interval"
        axes.hlines(
            range(len(shown)), *limits(pfs, np.array([s.cov for s in shown], float)), color=INK
        )
    link = " → " if result.horizon else " and "  # The parts of a system's cut set have no order.
    name_rows(axes, [chain(step_names(sequence)).replace(" → ", link) for sequence in shown])
    axes.locator_params(axis="x", nbins=4)
    axes.xaxis.set_major_formatter(lambda value, _: f"{value:.1e}" if value else "0")
    axes.set_title(
        f"Leading sequences{first_of(len(shown), len(result.sequences))}", loc="left", fontsize=10
    )
    axes.set_xlabel(literal(f"{label}, {error}"))


def upper_limit_only(axes: Axes, interval: tuple[float, float] | None) -> None:
    limit = interval[1] if interval else 0
    if not 0 < limit < 1:
        say(axes, "No sample failed, and there is no upper limit on pf.")
        return
    axes.set_title("No sample failed, so only an upper limit is known", loc="left", fontsize=10)
    axes.axvspan(limit / 1e4, limit, color=BLUE, alpha=0.2, lw=0, label="pf may lie anywhere here")
    axes.axvline(limit, color=BLUE, label=f"95% upper limit, {limit:.2e}")
    axes.set(xscale="log", xlim=(limit / 1e4, min(100 * limit, 1)), xlabel="pf", yticks=[])
    axes.spines["left"].set_visible(False)
    legend(axes)

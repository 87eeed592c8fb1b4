"""An MO-FORM front, drawn as by Kurtz (2010): the front, the distribution that follows from it
beside that of sampling, and the front in the original variables."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from crackfall.probability.index import pf_of
from crackfall.reliability.mo_form.result import FrontPoint, MoFormResult
from crackfall.report import plotting, tables, wording
from crackfall.report.canvas import BLUE, GREY, ORANGE, RED, literal
from crackfall.report.kinds import Kind
from crackfall.report.summary import (
    Cell,
    Column,
    Summary,
    Table,
    format_cell,
    plural,
    probability,
)
from crackfall.report.wording import step_names
from crackfall.runtime.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


_BODY = 3.0  # The CDF and the PDF are drawn for |β| up to this.
_TAIL = 6.0  # The tail at least to this.
_BINS = 30
_MOST_VARIABLES = 3


def _row(point: FrontPoint) -> list[Cell]:
    leader = max(point.importance, key=point.importance.__getitem__)
    return [
        point.beta,
        point.level,
        pf_of(point.beta),
        leader,
        " → ".join(step_names(point)),
    ]


def _sampled_share(result: MoFormResult, level: float) -> float | None:
    """None beyond the samples."""
    levels, shares = result.sampled_cdf.reshape(-1, 2).T
    is_covered = len(levels) and levels[0] <= level <= levels[-1]
    return float(np.interp(level, levels, shares)) if is_covered else None


def summarize(result: MoFormResult) -> Summary:
    is_life = result.horizon is not None
    name, what = ("life", "Collapse from new to") if is_life else ("limit state", "Falling below")
    level = tables.time_column(result.time_unit).header if is_life else "Level"
    columns = [Column("β", ".3f"), Column(level, "amount"), Column("Probability", ".2e")]
    low, high = result.front[0].beta, result.front[-1].beta
    rungs = [(b, result.level_at(b)) for b in range(6, -4, -1) if low <= b <= high]
    curve = Table(
        "curve",
        f"{what} each {'time' if is_life else 'level'}, at round values of β",
        [*columns, Column("Probability by sampling", ".2e")],
        [[b, own, pf_of(b), _sampled_share(result, own)] for b, own in rungs],
    )
    columns += [Column("Most important variable"), *[Column("Sequence")] * is_life]
    rows = [_row(point)[: len(columns)] for point in reversed(result.front)]
    own = [curve, Table("front", "Design points, from the rarest", columns, rows, shown=5)]
    if math.isfinite(result.beta):
        shares = sorted(result.importance(result.horizon or 0).items(), key=lambda item: -item[1])
        columns = [Column("Variable"), Column("Share of the uncertainty", ".1%")]
        title = f"Variables at the design point of {wording.event(result)}"
        own.append(Table("importance", title, columns, [list(pair) for pair in shares]))
    headline = wording.approximate_sentence(result, "To first order")
    if result.pf == 0:
        limit = f"below {probability(pf_of(high))} (β above {high:.2f})"
        headline = f"To first order, the probability of {wording.event(result)} is {limit}."
    moments, unit = result.moments(), f" ({plural(result.time_unit)})" * is_life
    facts = [
        (f"Mean of the {name}{unit}", format_cell(moments.mean, "amount")),
        (f"Standard deviation of the {name}{unit}", format_cell(moments.std, "amount")),
    ]
    return Summary(headline, facts=[*wording.risk_facts(result), *facts], tables=own)


def plot(figure: Figure, result: MoFormResult) -> None:
    figure.set_figheight(figure.get_figheight() + 5)
    grid = figure.add_gridspec(3, 1, height_ratios=[1.25, 1, 1])
    top, middle, bottom = (figure.add_subfigure(grid[row]) for row in range(3))
    front, bars = plotting.panels(top, "The front, to first order", "Importance at the threshold")
    _front(front, result)
    if math.isfinite(result.beta):
        plotting.share_bars(
            bars, dict(result.importance(result.horizon or 0.0)), "Share of the uncertainty"
        )
    else:
        plotting.say(bars, "The threshold lies off the front.")
    _distribution(plotting.panels(middle, "CDF", "Its lower tail", "PDF"), result)

    points = [point for point in result.front if math.isfinite(point.level)] or list(result.front)
    shares = {
        name: sum(point.importance[name] for point in points if point.beta >= 0)
        for name in points[0].importance
    }
    names = sorted(shares, key=lambda name: -shares[name])[:_MOST_VARIABLES]
    titles = ["The front in the leading variables", *[""] * (len(names) - 1)]
    for axes, name in zip(plotting.panels(bottom, *titles), names, strict=True):
        values = np.array([point.design_point[name] for point in points])
        axes.plot([point.beta for point in points], values, ".-", color=BLUE, ms=3, lw=1)
        axes.set(xlabel="β", ylabel=literal(name, 30))
        if 0 < 100 * values.min() < values.max():
            axes.set_yscale("log")


def _front(axes: Axes, result: MoFormResult) -> None:
    rows = np.array([(point.level, point.beta, point.converged) for point in result.front])
    if result.horizon is not None:
        rows[:, 0] = plotting.positive(rows[:, 0])
    levels, betas, is_sure = rows[np.isfinite(rows[:, 0])].T
    axes.plot(levels, betas, ".-", color=BLUE, label="design points")
    if not is_sure.all():
        axes.plot(levels[is_sure == 0], betas[is_sure == 0], "x", color=RED, label="not converged")
    if not len(levels):
        axes.set_ylim(result.front[0].beta - 1, result.front[-1].beta + 1)
        axes.set_title("No point of the front has a finite level", loc="left", fontsize=10)
    axes.axvline(result.horizon or 0, color=GREY, ls="--", label="threshold of failure")
    axes.set_ylabel("β")
    _level_axis(axes, result)
    plotting.legend(axes)


def _distribution(panels: list[Axes], result: MoFormResult) -> None:
    """A model's density is that of ln(time), to suit the axis."""
    cdf, tail, pdf = panels
    body = _levels(result, -_BODY, _BODY)
    deepest = max(_TAIL, result.beta + 1) if math.isfinite(result.beta) else _TAIL
    rare = _levels(result, 0, deepest)
    cdf.plot(body, result.cdf(body), color=BLUE, label="MO-FORM")
    tail.plot(rare, plotting.positive(result.cdf(rare)), color=BLUE)
    pdf.plot(body, result.pdf(body) * (1 if result.horizon is None else body), color=BLUE)
    levels, shares = result.sampled_cdf.reshape(-1, 2).T
    if len(levels) and len(body) > 1:
        within = (levels >= body[0]) & (levels <= body[-1])
        cdf.step(levels[within], shares[within], "--", where="post", color=ORANGE, label="sampling")
        is_rare = (shares <= 0.5) & (levels > (-math.inf if result.horizon is None else 0))
        tail.plot(levels[is_rare], shares[is_rare], ".", color=ORANGE, ms=3)
        scale = np.log if result.horizon else np.asarray
        edges = (np.geomspace if result.horizon else np.linspace)(body[0], body[-1], _BINS + 1)
        masses = np.diff(np.interp(edges, levels, shares))
        pdf.stairs(masses / np.diff(scale(edges)), edges, color=ORANGE, alpha=0.45, fill=True)
    if len(rare):
        tail.set_yscale("log")
    if len(rare) and rare[0] <= (threshold := result.horizon or 0) <= rare[-1]:
        tail.axvline(threshold, color=GREY, ls="--")
    cdf.set_ylabel("Probability")
    pdf.set_ylabel("Density" if result.horizon is None else "Density of ln(time)")
    plotting.legend(cdf)
    for axes, drawn in zip(panels, (body, rare, body), strict=True):
        if len(drawn) > 1:
            _level_axis(axes, result)
        else:
            axes.clear()
            plotting.say(axes, "The level does not vary here.")


def _levels(result: MoFormResult, least: float, most: float) -> Floats:
    """Rising, over as much of this range of β as the front has and an axis can show."""
    first, last = np.clip([most, least], result.front[0].beta, result.front[-1].beta)
    levels = result.level_at(np.linspace(first, last, 201))
    levels = levels if result.horizon is None else plotting.positive(levels)
    return np.unique(levels[np.isfinite(levels)])


def _level_axis(axes: Axes, result: MoFormResult) -> None:
    if result.horizon is None:
        axes.set_xlabel("Level of the limit state")
        axes.locator_params(axis="x", nbins=4)
    else:
        axes.set_xlabel(plotting.time_label(result.time_unit))
        plotting.log_x(axes)


KIND = Kind(
    MoFormResult,
    "Distribution of the performance, by MO-FORM",
    summarize,
    plot,
    "Where the front and sampling part, go by sampling.",
)

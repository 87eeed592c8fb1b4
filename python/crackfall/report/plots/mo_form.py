"""What Kurtz (2010) draws of MO-FORM: the front, the distribution that follows from it beside
that of sampling, and the front in the original variables."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from crackfall.reliability.mo_form.result import MoFormResult
from crackfall.report.canvas import BLUE, GREY, ORANGE, RED, literal
from crackfall.report.plots import parts
from crackfall.runtime.arrays import Floats

_BODY = 3.0  # The CDF and the PDF are drawn for |β| up to this.
_TAIL = 6.0  # The tail at least to this.
_BINS = 30
_MOST_VARIABLES = 3


def mo_form(figure: Figure, result: MoFormResult) -> None:
    figure.set_figheight(figure.get_figheight() + 5)
    grid = figure.add_gridspec(3, 1, height_ratios=[1.25, 1, 1])
    top, middle, bottom = (figure.add_subfigure(grid[row]) for row in range(3))
    front, bars = parts.panels(top, "The front, to first order", "Importance at the threshold")
    _front(front, result)
    if math.isfinite(result.beta):
        parts.share_bars(bars, dict(result.importance(result.horizon or 0.0)), "γ²")
    else:
        parts.say(bars, "The threshold lies off the front.")
    _distribution(parts.panels(middle, "CDF", "Its lower tail", "PDF"), result)

    points = [point for point in result.front if math.isfinite(point.level)] or list(result.front)
    shares = {
        name: sum(point.importance[name] for point in points if point.beta >= 0)
        for name in points[0].importance
    }
    names = sorted(shares, key=lambda name: -shares[name])[:_MOST_VARIABLES]
    titles = ["The front in the leading variables", *[""] * (len(names) - 1)]
    for axes, name in zip(parts.panels(bottom, *titles), names, strict=True):
        values = np.array([point.design_point[name] for point in points])
        axes.plot([point.beta for point in points], values, ".-", color=BLUE, ms=3, lw=1)
        axes.set(xlabel="β", ylabel=literal(name, 30))
        if 0 < 100 * values.min() < values.max():
            axes.set_yscale("log")


def _front(axes: Axes, result: MoFormResult) -> None:
    rows = np.array([(point.level, point.beta, point.converged) for point in result.front])
    if result.horizon is not None:
        rows[:, 0] = parts.positive(rows[:, 0])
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
    parts.legend(axes)


def _distribution(panels: list[Axes], result: MoFormResult) -> None:
    """A model's density is that of ln(time), to suit the axis."""
    cdf, tail, pdf = panels
    body = _levels(result, -_BODY, _BODY)
    deepest = max(_TAIL, result.beta + 1) if math.isfinite(result.beta) else _TAIL
    rare = _levels(result, 0, deepest)
    cdf.plot(body, result.cdf(body), color=BLUE, label="MO-FORM")
    tail.plot(rare, parts.positive(result.cdf(rare)), color=BLUE)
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
    parts.legend(cdf)
    for axes, drawn in zip(panels, (body, rare, body), strict=True):
        if len(drawn) > 1:
            _level_axis(axes, result)
        else:
            axes.clear()
            parts.say(axes, "The level does not vary here.")


def _levels(result: MoFormResult, least: float, most: float) -> Floats:
    """Rising, over as much of this range of β as the front has and an axis can show."""
    first, last = np.clip([most, least], result.front[0].beta, result.front[-1].beta)
    levels = result.level_at(np.linspace(first, last, 201))
    levels = levels if result.horizon is None else parts.positive(levels)
    return np.unique(levels[np.isfinite(levels)])


def _level_axis(axes: Axes, result: MoFormResult) -> None:
    if result.horizon is None:
        axes.set_xlabel("Level of the limit state")
        axes.locator_params(axis="x", nbins=4)
    else:
        axes.set_xlabel(parts.time_label(result))
        parts.log_x(axes)

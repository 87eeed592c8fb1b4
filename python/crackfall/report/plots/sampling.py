"""How an estimate, a search or a pair of bounds closed in on pf."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from crackfall.reliability.sampling.result import SamplingResult
from crackfall.report.canvas import BLUE, GREY, ORANGE
from crackfall.report.plots import parts
from crackfall.report.plots.event_tree import draw_tree
from crackfall.sequences.branch_and_bound import BoundsResult
from crackfall.sequences.selective_search import SearchResult

_SEQUENCES = "Leading sequences"
_TREE_MARGIN, _TREE_ROW = 0.8, 0.16  # In inches.


def convergence(figure: Figure, result: SamplingResult) -> None:
    axes, *others = parts.panels(figure, "Convergence", *[_SEQUENCES] * bool(result.sequences))
    for other in others:
        parts.sequence_bars(other, result)
    if not result.pf > 0:
        _nothing_seen(axes, result.interval)
        return
    spent, pfs, covs = result.history.reshape(-1, 3).T
    if len(spent) > 1:
        band = parts.limits(pfs, covs)
        axes.fill_between(spent, *band, color=BLUE, alpha=0.2, lw=0, label="95% interval")
        axes.plot(spent, parts.positive(pfs), color=BLUE, label="estimate so far")
        parts.legend(axes)
    last = spent[-1] if len(spent) else result.evaluations
    parts.mark_estimate(axes, last, result.pf, result.interval, BLUE)
    top = 3 * (result.interval or (0, result.pf))[1]  # The first few samples would set the scale.
    axes.set(xlabel="Evaluations", ylabel="pf", xlim=(0, 1.05 * last))
    axes.set_ylim(0, min(top, axes.get_ylim()[1] * 1.1))
    axes.locator_params(axis="x", nbins=5)


def _nothing_seen(axes: Axes, interval: tuple[float, float] | None) -> None:
    limit = interval[1] if interval else 0
    if not 0 < limit < 1:
        parts.say(axes, "No failure was seen, and there is no upper limit on pf.")
        return
    axes.set_title("No failure was seen, so only an upper limit is known", loc="left", fontsize=10)
    axes.axvspan(limit / 1e4, limit, color=BLUE, alpha=0.2, lw=0, label="pf may lie anywhere here")
    axes.axvline(limit, color=BLUE, label=f"95% upper limit, {limit:.2e}")
    axes.set(xscale="log", xlim=(limit / 1e4, min(100 * limit, 1)), xlabel="pf", yticks=[])
    axes.spines["left"].set_visible(False)
    parts.legend(axes)


def search(figure: Figure, result: SearchResult) -> None:
    if not result.total_pf > 0:
        _nothing_seen(parts.panels(figure, "")[0], result.total_interval)
        return
    event = "collapse" if result.horizon else "failure"
    axes, bars = parts.panels(figure, f"Coverage of the probability of {event}", _SEQUENCES)
    parts.sequence_bars(bars, result)
    covered = np.cumsum([0, *(s.probability for s in result.sequences)]) / result.total_pf
    low, high = np.divide(result.total_interval, result.total_pf)
    axes.axhspan(low, high, color=GREY, alpha=0.2, lw=0, label=f"all {event}s, 95% interval")
    axes.step(range(len(covered)), covered, where="post", color=BLUE, label="sequences listed")
    axes.set(xlabel="Sequences, likeliest first", ylabel="Share of the estimate", ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    parts.legend(axes)


def bounds(figure: Figure, result: BoundsResult) -> None:
    if result.upper == 0:
        _nothing_seen(parts.panels(figure, "")[0], result.interval)
        return
    title = "Bounds, to first order" if result.interval is None else "Bounds, with 95% intervals"
    grid = figure.add_gridspec(2, 1)
    axes, bars = parts.panels(figure.add_subfigure(grid[0]), title, _SEQUENCES)
    parts.sequence_bars(bars, result)
    (tree,) = parts.panels(figure.add_subfigure(grid[1]), "The event tree, by its likeliest paths")
    height = _TREE_MARGIN + _TREE_ROW * draw_tree(tree, result.tree)
    grid.set_height_ratios([figure.get_figheight(), height])
    figure.set_figheight(figure.get_figheight() + height)
    steps = [(step.analyses, step.lower, step.upper) for step in result.history]
    analyses, lower, upper = np.reshape(steps, (-1, 3)).T
    axes.step(analyses, upper, where="post", color=ORANGE, label="upper bound")
    axes.step(analyses, lower, where="post", color=BLUE, label="lower bound")
    axes.fill_between(analyses, lower, upper, step="post", color=GREY, alpha=0.12, lw=0)
    last = max(analyses, default=1)
    parts.mark_estimate(axes, last, result.upper, result.upper_interval, ORANGE)
    if result.lower:
        parts.mark_estimate(axes, last, result.lower, result.lower_interval, BLUE)
    axes.set(xlabel="Structural analyses", ylabel="pf", xlim=(0, 1.05 * last + 0.5))
    if max(upper, default=0) > 4 * result.upper:
        axes.set_yscale("log")
        axes.set_ylim(bottom=(result.lower or result.upper) / 30)
    else:
        axes.set_ylim(bottom=0)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    parts.legend(axes)

"""Bounds on pf by branch and bound, and the event tree behind them."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from crackfall.report import pictures, plotting, tables, wording
from crackfall.report.canvas import BLUE, GREY, ORANGE, literal
from crackfall.report.event_tree import draw_tree
from crackfall.report.kinds import Kind
from crackfall.report.summary import (
    Cell,
    Column,
    Summary,
    Table,
    probability,
)
from crackfall.report.wording import step_names
from crackfall.sequences.branch_and_bound import BoundsResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_TREE_MARGIN, _TREE_ROW = 0.8, 0.16  # In inches.
_HISTORY_ROWS = 6


def _answer(result: BoundsResult) -> tuple[str, str]:
    if result.upper == 0:
        return wording.risk_sentence(result), ""
    lower = wording.estimate(result.lower) if result.lower else "0"
    upper = wording.estimate(result.upper)
    bounds = f"probability of {wording.event(result)} lies between {lower} and {upper}"
    if result.interval is None:
        return f"To first order, the {bounds}.", "The true value may lie outside these bounds."
    # Sampled bounds can be far closer to each other than to the truth.
    low, high = map(probability, result.interval)
    return (
        f"The {bounds}.",
        f"The bounds are sampled. With that error (95%), they are {low} and {high}.",
    )


def summarize(result: BoundsResult) -> Summary:
    when = wording.period(result)
    lower = wording.estimate(result.lower, result.lower_interval)
    facts = [
        (f"Lower bound {when}", lower if result.lower else "0: no sequence has reached collapse"),
        (f"Upper bound {when}", wording.estimate(result.upper, result.upper_interval)),
        *wording.given_survival(result, result.age),
    ]
    unopened = [node for node in result.tree if node.status == "open" and step_names(node)]
    open_nodes = Table(
        "open",
        f"Breaks {when} that were not followed further",
        [Column("Broken so far"), Column("Probability", ".2e"), tables.COV],
        [
            [" → ".join(step_names(node)), node.probability, node.cov]
            for node in sorted(unopened, key=lambda node: -node.probability)
        ],
        shown=5,
        key="The upper bound counts each as a collapse, and the lower bound counts none.",
    )
    steps: list[list[Cell]] = [[step.analyses, step.lower, step.upper] for step in result.history]
    shown = {*map(int, tables.round_times(0, len(steps), _HISTORY_ROWS)), 1, len(steps)}
    history = Table(
        "history",
        f"Bounds on pf {when}, as the search went",
        [
            Column("Damage states analysed", ",d"),
            Column("Lower bound", ".2e", "0", with_beta=True),
            tables.pf_column("Upper bound"),
        ],
        steps,
        excerpt=[step for number, step in enumerate(steps, 1) if number in shown],
    )
    return Summary(
        *_answer(result),
        facts=facts,
        tables=[*tables.risk_tables(result, shares_of="the upper bound"), open_nodes, history],
        run=[("Engine", result.engine)],
    )


def plot(figure: Figure, result: BoundsResult) -> None:
    if result.upper == 0:
        plotting.upper_limit_only(plotting.panels(figure, "")[0], result.interval)
        return
    title = "Bounds, to first order" if result.interval is None else "Bounds, with 95% intervals"
    grid = figure.add_gridspec(2, 1)
    axes, bars = plotting.panels(figure.add_subfigure(grid[0]), title, "")
    plotting.sequence_bars(bars, result)
    (tree,) = plotting.panels(
        figure.add_subfigure(grid[1]), "The event tree, by its likeliest paths"
    )
    height = _TREE_MARGIN + _TREE_ROW * draw_tree(tree, result.tree)
    grid.set_height_ratios([figure.get_figheight(), height])
    figure.set_figheight(figure.get_figheight() + height)
    steps = [(step.analyses, step.lower, step.upper) for step in result.history]
    analyses, lower, upper = np.reshape(steps, (-1, 3)).T
    axes.step(analyses, upper, where="post", color=ORANGE, label="upper bound")
    axes.step(analyses, lower, where="post", color=BLUE, label="lower bound")
    axes.fill_between(analyses, lower, upper, step="post", color=GREY, alpha=0.12, lw=0)
    last = max(analyses, default=1)
    plotting.mark_estimate(axes, last, result.upper, result.upper_interval, ORANGE)
    if result.lower:
        plotting.mark_estimate(axes, last, result.lower, result.lower_interval, BLUE)
    label = literal(f"pf {wording.period(result)}")
    axes.set(xlabel="Damage states analysed", ylabel=label, xlim=(0, 1.05 * last + 0.5))
    if max(upper, default=0) > 4 * result.upper:
        axes.set_yscale("log")
        axes.set_ylim(bottom=(result.lower or result.upper) / 30)
    else:
        axes.set_ylim(bottom=0)
    axes.locator_params(axis="x", nbins=6, integer=True)
    plotting.legend(axes)


KIND = Kind(
    BoundsResult,
    "Bounds on the probability of collapse",
    summarize,
    plot,
    "Each number in the tree is the probability that those members break first, in that order.",
    lambda result, model: [pictures.risk_map(result, model, shares_of="the upper bound")],
)

"""FORM: the design points, and the variables that matter at the nearest."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from crackfall.probability.index import pf_of
from crackfall.reliability.design_points.form import FormResult
from crackfall.report import plotting, wording
from crackfall.report.canvas import BLUE
from crackfall.report.kinds import Kind
from crackfall.report.summary import (
    Cell,
    Column,
    Summary,
    Table,
)
from crackfall.report.wording import step_names

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _variables(result: FormResult) -> Table:
    slopes = result.beta_sensitivity
    return Table(
        "variables",
        "Variables at the nearest design point, most important first",
        [
            Column("Variable"),
            Column("Value there", ".5g"),
            Column("Direction cosine α", ".3f"),
            Column("Importance γ", ".3f"),
            Column("Share of the uncertainty", ".1%"),
            Column("∂β/∂mean", ".3g"),
            Column("∂β/∂std", ".3g"),
        ],
        [
            [n, result.design_point[n], result.alpha[n], g, g**2, slopes.mean[n], slopes.std[n]]
            for n, g in sorted(result.gamma.items(), key=lambda item: -abs(item[1]))
        ],
        key="γ is α with the correlations allowed for: positive for a load, negative for a "
        "resistance. The last two columns are the change in β for a unit more of the variable's "
        "mean or standard deviation.",
    )


def _design_points(result: FormResult) -> Table:
    columns = [
        Column("β", ".3f"),
        Column(f"pf {wording.period(result)}".strip(), ".2e", "<1e-300"),
        Column("Sequence"),
    ]
    count = 3 if result.sequences else 2
    rows: list[list[Cell]] = [
        [point.beta, pf_of(point.beta), " → ".join(step_names(point))]
        for point in result.design_points
    ]
    title = "Design points, nearest first"
    return Table("design-points", title, columns[:count], [row[:count] for row in rows])


def summarize(result: FormResult, how: str = "To first order") -> Summary:
    how = "By the mean-value method" if result.method == "mvfosm" else how
    # A search that never reached the surface ends at a point that means nothing.
    own = [] if math.isnan(result.beta) else [_variables(result), _design_points(result)]
    return Summary(
        wording.approximate_sentence(result, how), facts=wording.risk_facts(result), tables=own
    )


def plot(figure: Figure, result: FormResult) -> None:
    titles = ["Importance at the nearest design point", "Design points"]
    axes, *others = plotting.panels(figure, *titles[: 1 + (len(result.design_points) > 1)])
    if math.isnan(result.beta):
        plotting.say(axes, "No design point was found.")
    else:
        plotting.share_bars(
            axes,
            {name: value**2 for name, value in result.gamma.items()},
            "Share of the uncertainty",
        )
    for other in others:
        points = result.design_points[: plotting.MOST_BARS]
        other.plot([point.beta for point in points], range(len(points)), "o", color=BLUE)
        plotting.name_rows(
            other, [plotting.chain(step_names(p)) or str(i) for i, p in enumerate(points, 1)]
        )
        other.set_xlabel("β" + plotting.first_of(len(points), len(result.design_points)))


KIND = Kind(
    FormResult,
    "First-order reliability",
    summarize,
    plot,
    "Better data on a variable with a large share changes β most.",
)

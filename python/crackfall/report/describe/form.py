"""The summary of FORM and SORM."""

import math

from crackfall.probability.index import pf_of
from crackfall.reliability.design_points.form import FormResult
from crackfall.reliability.design_points.sorm import SormResult
from crackfall.report.describe import common
from crackfall.report.summary import Cell, Column, Summary, Table


def _variables(result: FormResult) -> Table:
    slopes = result.beta_sensitivity
    return Table(
        "variables",
        "Variables at the nearest design point, most important first",
        [
            Column("Variable"),
            Column("Value", ".5g"),
            Column("α", ".3f"),
            Column("γ", ".3f"),
            Column("γ²", ".1%"),
            Column("∂β/∂mean", ".3g"),
            Column("∂β/∂std", ".3g"),
        ],
        [
            [n, result.design_point[n], result.alpha[n], g, g**2, slopes.mean[n], slopes.std[n]]
            for n, g in sorted(result.gamma.items(), key=lambda item: -abs(item[1]))
        ],
    )


def _design_points(result: FormResult) -> Table:
    columns = [Column("β", ".3f"), Column("Φ(-β)", ".2e", "<1e-300"), Column("Sequence")]
    count = 3 if result.sequences else 2
    rows: list[list[Cell]] = [
        [point.beta, pf_of(point.beta), " → ".join(common.step_names(point))]
        for point in result.design_points
    ]
    title = "Design points, nearest first"
    return Table("design-points", title, columns[:count], [row[:count] for row in rows])


def describe(result: FormResult) -> Summary:
    facts, order = common.facts(result), "first"
    if isinstance(result, SormResult):
        order = "first" if result.pf_hohenbichler is None else "second"
        answers = {
            "FORM": result.pf_form,
            "Breitung": result.pf_breitung,
            "Hohenbichler": result.pf_hohenbichler,
        }
        facts[2:2] = [
            (f"pf by {name}", "does not apply" if pf is None else common.estimate(pf, None))
            for name, pf in answers.items()
        ]
    # A search that never reached the surface ends at a point that means nothing.
    tables = [] if math.isnan(result.beta) else [_variables(result), _design_points(result)]
    headline = common.approximate_headline(
        result, "By the mean-value method" if result.method == "mvfosm" else f"To {order} order"
    )
    return Summary(headline, facts, tables, common.notes(result))

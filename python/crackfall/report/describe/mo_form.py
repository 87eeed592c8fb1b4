"""The summary of an MO-FORM front."""

import math

import numpy as np

from crackfall.probability.index import pf_of
from crackfall.reliability.mo_form.result import FrontPoint, MoFormResult
from crackfall.report.describe import common
from crackfall.report.summary import Cell, Column, Summary, Table, format_cell, probability


def _row(point: FrontPoint) -> list[Cell]:
    leader = max(point.importance, key=point.importance.__getitem__)
    return [
        point.beta,
        point.level,
        pf_of(point.beta),
        leader,
        " → ".join(common.step_names(point)),
    ]


def _sampled_share(result: MoFormResult, level: float) -> float | None:
    """None beyond the samples."""
    levels, shares = result.sampled_cdf.reshape(-1, 2).T
    is_covered = len(levels) and levels[0] <= level <= levels[-1]
    return float(np.interp(level, levels, shares)) if is_covered else None


def describe(result: MoFormResult) -> Summary:
    level = "Level" if result.horizon is None else f"Time, {result.time_unit}"
    columns = [Column("β", ".3f"), Column(level, ".5g"), Column("Φ(-β)", ".3e")]
    low, high = result.front[0].beta, result.front[-1].beta
    rungs = [(b, result.level_at(b)) for b in range(6, -4, -1) if low <= b <= high]
    curve = Table(
        "curve",
        "The level of the performance at each β",
        [*columns, Column("Sampled", ".2e")],
        [[b, own, pf_of(b), _sampled_share(result, own)] for b, own in rungs],
    )
    columns = [*columns, Column("Most important"), Column("Sequence")][: 5 if result.horizon else 4]
    rows = [_row(point)[: len(columns)] for point in reversed(result.front)]
    front = Table("front", "Design points, from the rarest", columns, rows, shown=5)
    tables = [curve, front]
    if math.isfinite(result.beta):
        shares = sorted(result.importance(result.horizon or 0).items(), key=lambda item: -item[1])
        title = "Importance at the threshold of failure"
        rows = [[name, share] for name, share in shares]
        tables.append(Table("importance", title, [Column("Variable"), Column("γ²", ".1%")], rows))
    moments = result.moments()
    headline = common.approximate_headline(result, "To first order")
    if result.pf == 0:
        limit = probability(pf_of(high))
        headline = f"To first order, the probability of {common.event(result)} is below {limit}."
    return Summary(
        headline,
        [
            *common.facts(result),
            ("Mean of the performance", format_cell(moments.mean, ".5g")),
            ("Its standard deviation", format_cell(moments.std, ".5g")),
        ],
        tables,
        common.notes(result),
    )

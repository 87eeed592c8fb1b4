"""A selective search: the critical sequences, and how much of the risk they cover."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from crackfall.report import pictures, plotting, tables, wording
from crackfall.report.canvas import BLUE, GREY
from crackfall.report.kinds import Kind
from crackfall.report.pictures import Picture
from crackfall.report.summary import (
    Column,
    Summary,
    Table,
    counted,
)
from crackfall.report.wording import step_names
from crackfall.sequences.selective_search import SearchResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from crackfall.model.model import Model


def summarize(result: SearchResult) -> Summary:
    whole, is_system = result.total_pf, result.horizon is None
    total = wording.estimate(whole, result.total_interval)
    risk = f"The probability of {wording.event(result)} is {total}."
    if not whole > 0:
        return Summary(risk)

    kind, when = "cut set" if is_system else "sequence", wording.period(result)
    numbers = [tables.pf_column("Probability"), tables.COV, Column("Share of the risk", ".1%")]
    names = [
        " and ".join(s.members) if is_system else wording.sequence_text(s) for s in result.sequences
    ]
    sequences = Table(
        "sequences",
        f"Critical {kind}s, with their probabilities {when}".strip(),
        [Column(kind.capitalize()), *numbers, Column("Design-point β", ".2f")],
        [
            [name, s.probability, s.cov, s.probability / whole, s.beta]
            for name, s in zip(names, result.sequences, strict=True)
        ],
        key="The design-point β is FORM's: the distance to the likeliest point of that failure. "
        + wording.ranking_note(result),
        leads=True,
    )
    sets = Table(
        "sets",
        "All cut sets that were sampled"
        if is_system
        else f"Sets of members that break in any order {when}",
        [Column("Members"), *numbers],
        [
            [", ".join(step_names(s)), s.probability, s.cov, s.probability / whole]
            for s in result.member_sets
        ],
    )
    shared = [t for t in tables.risk_tables(result, whole=whole) if t.name in ("split", "members")]
    return Summary(
        f"The search found {counted(len(names), f'critical {kind}')}, with about "
        f"{result.coverage:.0%} of the risk.",
        risk,
        facts=[
            (f"By the listed {kind}s alone", wording.estimate(result.pf, result.interval)),
            *wording.given_survival(result, result.age),
        ],
        tables=[sequences, sets, *shared],
    )


def plot(figure: Figure, result: SearchResult) -> None:
    if not result.total_pf > 0:
        plotting.upper_limit_only(plotting.panels(figure, "")[0], result.total_interval)
        return
    event = "collapse" if result.horizon else "failure"
    axes, bars = plotting.panels(figure, "How much of the risk the list covers", "")
    plotting.sequence_bars(bars, result)
    covered = np.cumsum([0, *(s.probability for s in result.sequences)]) / result.total_pf
    low, high = np.divide(result.total_interval, result.total_pf)
    axes.axhspan(low, high, color=GREY, alpha=0.2, lw=0, label=f"all {event}s, 95% interval")
    axes.step(range(len(covered)), covered, where="post", color=BLUE, label="sequences listed")
    axes.set(xlabel="Sequences, likeliest first", ylabel="Share of the risk", ylim=(0, None))
    axes.locator_params(axis="x", nbins=6, integer=True)
    axes.yaxis.set_major_formatter(plotting.PERCENT)
    plotting.legend(axes)


def drawings(result: SearchResult, model: Model) -> Iterator[Picture]:
    yield from pictures.sequence_steps(result, model, most=3, whole=result.total_pf)
    yield pictures.risk_map(result, model, whole=result.total_pf)


KIND = Kind(
    SearchResult,
    "Critical sequences",
    summarize,
    plot,
    "Where the line ends below the band, the rest of the risk is in sequences that are not listed.",
    drawings,
)

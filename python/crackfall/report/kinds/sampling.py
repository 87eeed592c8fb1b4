"""A sampled estimate of pf: its sequences, and how it converged."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from crackfall.reliability.sampling.result import SamplingResult
from crackfall.report import pictures, plotting, tables, wording
from crackfall.report.canvas import BLUE, literal
from crackfall.report.kinds import Kind
from crackfall.report.pictures import Picture
from crackfall.report.summary import (
    Summary,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from crackfall.model.model import Model


def summarize(result: SamplingResult) -> Summary:
    facts = wording.risk_facts(result)
    if result.p_any_member:
        name = f"Probability that any member breaks {wording.period(result)}"
        facts.append((name, f"about {result.p_any_member:.1e}"))
    return Summary(
        wording.risk_sentence(result),
        facts=facts,
        tables=tables.risk_tables(result, shown=10),
    )


def plot(figure: Figure, result: SamplingResult) -> None:
    axes, *others = plotting.panels(
        figure, "The estimate as the samples came in", *[""] * bool(result.sequences)
    )
    for other in others:
        plotting.sequence_bars(other, result)
    if not result.pf > 0:
        plotting.upper_limit_only(axes, result.interval)
        return
    spent, pfs, covs = result.history.reshape(-1, 3).T
    if len(spent) > 1:
        band = plotting.limits(pfs, covs)
        axes.fill_between(spent, *band, color=BLUE, alpha=0.2, lw=0, label="95% interval")
        axes.plot(spent, plotting.positive(pfs), color=BLUE, label="estimate so far")
        plotting.legend(axes)
    last = spent[-1] if len(spent) else result.evaluations
    plotting.mark_estimate(axes, last, result.pf, result.interval, BLUE)
    top = 3 * (result.interval or (0, result.pf))[1]  # The first few samples would set the scale.
    label = literal(f"pf {wording.period(result)}")
    axes.set(xlabel="Samples so far", ylabel=label, xlim=(0, 1.05 * last))
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.yaxis.set_major_formatter(lambda value, _: f"{value:.1e}" if value else "0")
    axes.set_ylim(0, min(top, axes.get_ylim()[1] * 1.1))
    axes.locator_params(axis="x", nbins=4)


def drawings(result: SamplingResult, model: Model) -> Iterator[Picture]:
    yield pictures.risk_map(result, model)
    yield from pictures.sequence_steps(result, model, most=1)


KIND = Kind(
    SamplingResult,
    "Probability of collapse",
    summarize,
    plot,
    "Bands and bars show the error of sampling, with 95% confidence.",
    drawings,
)

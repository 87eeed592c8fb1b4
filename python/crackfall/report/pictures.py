"""The drawings that a page may have, with their captions. Each loads Matplotlib when it is made."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from crackfall.report import wording
from crackfall.report.summary import format_cell, probability
from crackfall.result import Result, Sequence

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from crackfall.model.model import Model


@dataclass(frozen=True)
class Picture:
    section: str
    figure: "Figure"
    caption: str = ""


def structure(model: "Model", caption: str = "") -> Picture:
    return Picture("The structure", model.plot(), caption)


def member_values(
    section: str,
    model: "Model",
    values: Mapping[str, float],
    heading: str,
    caption: str = "",
    **options: Any,
) -> Picture:
    """`options` are those of `plot_values`."""
    from crackfall.report.drawing import plot_values

    return Picture(section, plot_values(model, values, heading, **options), caption)


def risk_map(
    result: Result, model: "Model", *, whole: float | None = None, shares_of: str = "the collapses"
) -> Picture:
    """The members by their shares of `whole`, or else of pf."""
    whole = result.pf if whole is None else whole
    if not (whole > 0 and any(risk.takes_part for risk in result.member_risks)):
        return structure(model, "No member broke in a collapse, so the risk cannot be shared out.")
    caption = (
        "A collapse takes one member or several, so the shares may add up to more than 100%. They "
        "count only the sequences that were followed to collapse, and the small ones are rough."
    )
    hot_spots = {risk.hot_spot: risk.takes_part / whole for risk in result.hot_spot_risks}
    return member_values(
        "Where the risk lies",
        model,
        {risk.member: risk.takes_part / whole for risk in result.member_risks},
        f"Share of {shares_of} in which each member breaks",
        caption,
        rest="in no sampled collapse",
        hot_spots=hot_spots,
        are_shares=True,
        is_doubtful=not result.converged,
    )


def steps(model: "Model", sequence: Sequence, heading: str, is_doubtful: bool = False) -> Picture:
    from crackfall.report.drawing.steps import plot_steps

    caption = f"Order of breaks: {wording.sequence_text(sequence)}."
    return Picture("How it collapses", plot_steps(model, sequence, heading, is_doubtful), caption)


def sequence_steps(
    result: Result, model: "Model", *, most: int, whole: float | None = None
) -> Iterator[Picture]:
    """Of the likeliest sequences, those with several steps: the map shows a single break."""
    whole = result.pf if whole is None else whole
    for rank, sequence in enumerate(result.sequences[:most], 1):
        if len(wording.step_names(sequence)) < 2 or not whole > 0:
            continue
        heading = (
            f"Sequence {rank}: probability {probability(sequence.probability)} "
            f"{wording.period(result)}, about {format_cell(sequence.probability / whole, '.1%')} "
            "of the risk"
        )
        if wording.has_no_leader(result):
            heading = f"Example {rank}: too few samples to rank the sequences"
        yield steps(model, sequence, heading, not result.converged)

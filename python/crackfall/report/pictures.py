"""Which figures a report has, and what their captions say."""

from collections.abc import Iterator
from dataclasses import dataclass

from matplotlib.figure import Figure

from crackfall.decisions.check import CheckResult
from crackfall.decisions.inspection.planning import PlanResult
from crackfall.model.model import Model
from crackfall.report.describe import common
from crackfall.report.drawing import plot_model, plot_values
from crackfall.report.drawing.steps import plot_steps
from crackfall.report.plots import plot_result
from crackfall.report.summary import duration, format_cell, probability
from crackfall.result import Printable, Result, Sequence
from crackfall.sequences.branch_and_bound import BoundsResult

_SEQUENCES_DRAWN = 3
_STEPS_KEY = "The red member breaks in that step, and the dotted ones have broken before."
_CRACK_KEY = " A diamond marks the hot spot where the crack is."


@dataclass(frozen=True)
class Picture:
    section: str
    figure: Figure
    caption: str


def pictures(result: Printable, model: Model) -> Iterator[Picture]:
    plot = plot_result(result, with_headline=False)
    if isinstance(result, PlanResult):
        yield Picture("The plan and its risk", plot, "")
    if isinstance(result, CheckResult):
        yield from _of_check(result, model)
    elif isinstance(result, Result):
        yield risk_map(result, model)
        yield from sequence_steps(result, model)
    if not isinstance(result, PlanResult):
        yield Picture("The result in a plot", plot, "")


def _of_check(result: CheckResult, model: Model) -> Iterator[Picture]:
    yield Picture("The structure", plot_model(model), "")
    ranges = {member.member: member.stress_range for member in result.members}
    heading = f"Largest stress range of each member ({result.units['stress']})"
    figure = plot_values(model, ranges, heading, rest="no stress range")
    yield Picture("The structure", figure, "In the intact structure.")
    if result.sequence_at_medians:
        life = duration(result.life_at_medians, result.units["time"], ".4g")
        sequence = Sequence(members=result.sequence_at_medians, probability=float("nan"))
        figure = plot_steps(model, sequence, f"With every variable at its median, after {life}")
        yield Picture(
            "How it collapses",
            figure,
            f"Order of breaks: {common.sequence_text(sequence)}. {_STEPS_KEY}",
        )


def risk_map(result: Result, model: Model) -> Picture:
    whole = common.whole_risk(result)
    if not (whole > 0 and any(risk.takes_part for risk in result.member_risks)):
        caption = "No sequence was followed to collapse, so the risk cannot be shared out."
        return Picture("The structure", plot_model(model), caption)
    caption = (
        "A collapse takes one member or several, so the shares may add up to more than 100%. "
        "They are estimates, and the small ones are rough."
    )
    heading = "Share of the collapses in which each member breaks"
    if isinstance(result, BoundsResult):
        heading = "Share of the upper bound in which each member breaks, at least"
        caption += " Only the sequences that were followed to collapse are counted."
    hot_spots = {risk.hot_spot: risk.takes_part / whole for risk in result.hot_spot_risks}
    if hot_spots:
        caption += " Diamonds are the leading hot spots, coloured by the share that breaks there."
    shares = {risk.member: risk.takes_part / whole for risk in result.member_risks}
    figure = plot_values(
        model,
        shares,
        heading,
        rest="in no collapse that was seen",
        hot_spots=hot_spots,
        are_shares=True,
        is_doubtful=not result.converged,
    )
    return Picture("Where the risk lies", figure, caption)


def sequence_steps(result: Result, model: Model) -> Iterator[Picture]:
    whole = common.whole_risk(result)
    drawn = [s for s in result.sequences[:_SEQUENCES_DRAWN] if common.step_names(s) and whole > 0]
    for rank, sequence in enumerate(drawn, 1):
        error = "to first order" if sequence.cov is None else f"c.o.v. {sequence.cov:.0%}"
        heading = (
            f"Sequence {rank}: probability {probability(sequence.probability)} ({error}), "
            f"about {format_cell(sequence.probability / whole, '.1%')} of the risk"
        )
        if common.has_no_leader(result):
            heading = f"Example {rank}: too few samples to rank the sequences"
        figure = plot_steps(model, sequence, heading, not result.converged)
        key = _STEPS_KEY + _CRACK_KEY * any(s.hot_spots for s in drawn)
        caption = f"Order of breaks: {common.sequence_text(sequence)}. {key * (rank == 1)}"
        yield Picture("How it collapses", figure, caption)

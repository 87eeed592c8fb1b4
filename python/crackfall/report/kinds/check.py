"""A model's check: its warnings, and what the loss of each member does."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from crackfall.decisions.check import CheckResult, MemberCheck
from crackfall.report import pictures, plotting
from crackfall.report.canvas import BLUE, GREY, RED, literal
from crackfall.report.kinds import Kind
from crackfall.report.pictures import Picture
from crackfall.report.summary import (
    Cell,
    Column,
    Summary,
    Table,
    counted,
    duration,
    plural,
)
from crackfall.result import Sequence

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from crackfall.model.model import Model


_LOSSES = {
    "collapse": "collapse",
    "overload": "overloads, no collapse",
    "redistribution": "no collapse",
}


def _life(life: float) -> Cell:
    return "no growth" if life == math.inf else life


def _life_column(result: CheckResult) -> Column:
    return Column(f"Life at the medians ({plural(result.units['time'])})", "rough")


def _members(result: CheckResult) -> Table:
    members = sorted(result.members, key=lambda member: member.life_at_medians)
    return Table(
        "members",
        "Members, shortest fatigue life first",
        [
            Column("Member"),
            Column(f"Stress range ({result.units['stress']})", "amount"),
            _life_column(result),
            Column("Effect of its loss"),
            Column("Next to break"),
            Column("Life of the rest is divided by", "rough"),
        ],
        [
            [m.member, m.stress_range, m.life_at_medians, m.loss, m.next_member, m.life_factor]
            for m in members
        ],
        excerpt=[
            [
                *(m.member, m.stress_range, _life(m.life_at_medians)),
                *(_LOSSES[m.loss], m.next_member, m.life_factor),
            ]
            for m in members
        ],
        key="The stress range is the largest under any one load or vehicle, as given. It includes "
        "a tubular joint's factors and an scf that is a table, but not an scf that is a number, "
        "nor scale or model_factor. Lives include them all, and are from new, with every variable "
        "at its median. The life of the rest is the shortest among the other members: it is "
        "divided by so much when this member is lost.",
    )


def _critical_members(result: CheckResult) -> Table:
    critical, fracture_critical = set(result.critical_members), set(result.fracture_critical)
    members = sorted(
        (m for m in result.members if m.member in critical), key=lambda m: m.life_at_medians
    )
    names: list[list[Cell]] = [
        [m.member, m.force, "yes" if m.member in fracture_critical else _why_not(m), m.hot_spot]
        for m in members
    ]
    lives = [m.life_at_medians for m in members]
    return Table(
        "critical",
        "Members whose loss alone is collapse",
        [
            *map(Column, ("Member", "Axial force", "Fracture-critical", "Cracks first at")),
            _life_column(result),
        ],
        [[*row, life] for row, life in zip(names, lives, strict=True)],
        excerpt=[[*row, _life(life)] for row, life in zip(names, lives, strict=True)],
    )


def _why_not(member: MemberCheck) -> str:
    return "no: never in tension" if member.can_crack else "no: cannot crack"


def _strength_left(result: CheckResult) -> Table:
    shares = [(m.strength_left, m) for m in result.members if m.strength_left is not None]
    return Table(
        "strength",
        "Reserve strength left after the loss of a member, least first",
        [
            Column("Member"),
            Column("Share of the intact reserve strength", ".1%"),
            Column("Can crack"),
        ],
        [
            [m.member, share, "yes" if m.can_crack else "no"]
            for share, m in sorted(shares, key=lambda row: row[0])
        ],
    )


def summarize(result: CheckResult) -> Summary:
    time, critical = result.units["time"], result.critical_members
    headline = "The check found no fault in the model."
    if result.warnings:
        headline = f"The check has {counted(len(result.warnings), 'warning')} about the model."
    support = f"It is a {result.structure} of {counted(len(result.members), 'member')}. "
    if critical:
        support += (
            f"The loss of a single member is collapse for {len(critical):,} of them, and "
            f"{len(result.fracture_critical):,} of those can crack in tension (fracture-critical)."
        )
    else:
        support += "It stands after the loss of any one of them."
    collapse = "never, by fatigue alone"
    if result.life_at_medians < math.inf:
        life = duration(result.life_at_medians, time, "rough")
        collapse = f"after {life}: {' → '.join(result.sequence_at_medians) or 'no break'}"
    facts = [
        ("Units", ", ".join(f"{key} {unit}" for key, unit in result.units.items())),
        ("Horizon", duration(result.horizon, time)),
        ("Degree of static indeterminacy", f"{result.redundancy:,}"),
        ("Random variables", f"{result.variables:,}"),
        ("Collapse at the medians", collapse),
        ("Fracture-critical members", ", ".join(result.fracture_critical) or "none"),
    ]
    facts += [
        (f"Reserve strength, {name}", f"{multiple:.3g} times the load")
        for name, multiple in result.reserve_strengths.items()
    ]
    members, others = _members(result), (_critical_members(result), _strength_left(result))
    return Summary(
        headline,
        support,
        warnings=result.warnings,
        facts=facts,
        notes=[
            "This checks the model, not the safety of the structure: `analyze` gives the risk, "
            "and `assess` the remaining life."
        ],
        tables=[members, *(table for table in others if table.rows)],
    )


def plot(figure: Figure, result: CheckResult) -> None:
    (axes,) = plotting.panels(figure, "Shortest lives, with every variable at its median")
    mortal = [member for member in result.members if member.life_at_medians < math.inf]
    shown = sorted(mortal, key=lambda member: member.life_at_medians)[: plotting.MOST_ROWS]
    if not shown:
        plotting.say(axes, "No crack grows with every variable at its median.")
        return
    for is_critical, marker, color, label in (
        (True, "D", RED, "its loss alone is collapse"),
        (False, "o", BLUE, "its loss alone is not collapse"),
    ):
        rows = [i for i, m in enumerate(shown) if (m.loss == "collapse") == is_critical]
        if rows:
            axes.plot(
                [shown[i].life_at_medians for i in rows], rows, marker, color=color, label=label
            )
    axes.axvline(result.horizon, color=GREY, ls="--", label="horizon")
    plotting.name_rows(axes, [member.member for member in shown])
    axes.grid(axis="y", color="#e8eaed")
    label = literal(f"Life ({plural(result.units['time'])})", 40)
    axes.set(xlabel=label + plotting.first_of(len(shown), len(result.members)), ylabel="Member")
    if shown[0].life_at_medians > 0:
        plotting.log_x(axes)
    plotting.legend(axes)


def drawings(result: CheckResult, model: Model) -> Iterator[Picture]:
    yield pictures.structure(model)
    yield pictures.member_values(
        "Stress ranges",
        model,
        {member.member: member.stress_range for member in result.members},
        f"Largest stress range of each member ({result.units['stress']}), in the intact structure",
        rest="no stress range",
    )
    if len(result.sequence_at_medians) > 1:
        life = duration(result.life_at_medians, result.units["time"], "rough")
        sequence = Sequence(members=result.sequence_at_medians, probability=math.nan)
        yield pictures.steps(model, sequence, f"With every variable at its median, after {life}")


KIND = Kind(
    CheckResult,
    "Check of the model",
    summarize,
    plot,
    "A life beyond the horizon does not show that a member is safe: half of all lives are "
    "shorter than the median, and some far shorter.",
    drawings,
)

"""A system of limit states, each replaced by its tangent plane."""

from __future__ import annotations

from dataclasses import replace

from crackfall.reliability.systems.system_form import SystemFormResult
from crackfall.report import wording
from crackfall.report.kinds import Kind, system
from crackfall.report.summary import (
    Column,
    Summary,
    Table,
)


def summarize(result: SystemFormResult) -> Summary:
    summary, slopes = system.summarize(result, list(result.components)), result.pf_sensitivity
    variables = Table(
        "variables",
        "Change in pf for a unit more of each variable's mean or standard deviation",
        [Column("Variable"), Column("∂pf/∂mean", ".2e"), Column("∂pf/∂std", ".2e")],
        [[name, slope, slopes.std[name]] for name, slope in slopes.mean.items()],
    )
    return replace(
        summary,
        headline=wording.approximate_sentence(result, "To first order"),
        support="Intervals and bounds are those of the tangent planes, and leave out FORM's error.",
        tables=[*summary.tables, variables],
    )


KIND = Kind(
    SystemFormResult,
    "First-order reliability of a system",
    summarize,
    lambda figure, result: system.plot(figure, result, list(result.components)),
)

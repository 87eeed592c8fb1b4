"""SORM: as FORM, with pf by each formula."""

from __future__ import annotations

from dataclasses import replace

from crackfall.reliability.design_points.sorm import SormResult
from crackfall.report import wording
from crackfall.report.kinds import Kind, form
from crackfall.report.summary import (
    Summary,
)


def summarize(result: SormResult) -> Summary:
    order = "first" if result.pf_hohenbichler is None else "second"
    summary = form.summarize(result, f"To {order} order")
    answers = {
        "FORM": result.pf_form,
        "Breitung's formula": result.pf_breitung,
        "Hohenbichler's formula": result.pf_hohenbichler,
    }
    facts = [
        (
            f"pf {wording.period(result)}".strip() + f" by {name}",
            "does not apply" if pf is None else wording.estimate(pf),
        )
        for name, pf in answers.items()
    ]
    return replace(summary, facts=summary.facts + facts)


KIND = Kind(
    SormResult,
    "Second-order reliability",
    summarize,
    form.plot,
    form.KIND.caption,
)

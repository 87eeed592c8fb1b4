"""A system event, and the components that matter to it."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from crackfall.probability.index import pf_of
from crackfall.reliability.systems.result import SystemResult
from crackfall.report import plotting, wording
from crackfall.report.canvas import BLUE, ORANGE
from crackfall.report.kinds import Kind
from crackfall.report.summary import (
    Column,
    Summary,
    Table,
    probability,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _names(result: SystemResult, names: list[str] | None) -> list[str]:
    return names or [str(index) for index in range(len(result.component_beta))]


def summarize(result: SystemResult, names: list[str] | None = None) -> Summary:
    rows = zip(
        _names(result, names),
        result.component_beta.tolist(),
        result.sensitivity.tolist(),
        strict=True,
    )
    components = Table(
        "components",
        "Components, the one to strengthen first",
        [
            Column("Component"),
            Column("β", ".3f"),
            Column("pf", ".2e", "<1e-300"),
            Column("Change in the system's pf per unit of its β", ".2e"),
        ],
        [[n, beta, pf_of(beta), slope] for n, beta, slope in sorted(rows, key=lambda row: row[2])],
    )
    headline, facts, run = wording.risk_sentence(result), wording.risk_facts(result), []
    if result.interval is None or result.pf == 0:
        headline = wording.approximate_sentence(result, "Approximately")
    if result.bounds is not None:
        facts.append(("Ditlevsen's bounds on pf", " to ".join(map(probability, result.bounds))))
    if result.sensitivity_cov is not None:
        run.append(("Sampling error of the sensitivities", f"{result.sensitivity_cov:.1%}"))
    return Summary(headline, facts=facts, tables=[components], run=run)


def plot(figure: Figure, result: SystemResult, names: list[str] | None = None) -> None:
    slopes, betas = plotting.panels(figure, "What strengthening a component does", "Reliability")
    order = np.argsort(result.sensitivity, kind="stable")[: plotting.MOST_BARS]
    every_name = _names(result, names)
    for axes in slopes, betas:
        plotting.name_rows(axes, [every_name[index] for index in order])
    slopes.barh(range(len(order)), -result.sensitivity[order], 0.65, color=BLUE)
    slopes.set(
        xlabel="Fall in pf per unit of β" + plotting.first_of(len(order), len(every_name)),
        ylabel="Component",
    )
    slopes.locator_params(axis="x", nbins=5)
    betas.plot(result.component_beta[order], range(len(order)), "o", color=BLUE, label="component")
    if math.isfinite(result.beta):
        betas.axvline(result.beta, color=ORANGE, label="system")
    betas.set_xlabel("β")
    plotting.legend(betas)


KIND = Kind(
    SystemResult,
    "Probability of a system event",
    summarize,
    plot,
)

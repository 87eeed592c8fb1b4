"""A crack-growth detail that was fitted to an S-N detail."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from crackfall.decisions.calibration import CalibrationResult
from crackfall.report import plotting, tables
from crackfall.report.canvas import BLUE, ORANGE, literal
from crackfall.report.inputs import input_text
from crackfall.report.kinds import Kind
from crackfall.report.summary import (
    Column,
    Summary,
    Table,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_LARGEST_COMPARED_BETA = 5.5  # Beyond it, neither detail matters to any target.


def summarize(result: CalibrationResult) -> Summary:
    C, times = result.detail["C"], result.times
    with np.errstate(invalid="ignore"):
        gaps = result.paris_betas - result.sn_betas
    worst = np.abs(gaps[np.abs(result.sn_betas) < _LARGEST_COMPARED_BETA]).max(initial=0)
    curves = result.sn_betas, result.paris_betas, gaps
    shown = tables.round_times(times[0], times[-1], 10)
    detail = result.to_dict()["detail"]
    detail["C"] |= {key: float(f"{C[key]:.4g}") for key in ("mean", "cov")}
    table = Table(
        "betas",
        "β of the hot spot's break from new to each time, in the intact structure, uninspected",
        [
            tables.time_column(result.time_unit),
            *(Column(header, ".2f") for header in ("β, S-N detail", "β, fitted detail")),
            Column("Difference", "+z.2f"),
        ],
        np.column_stack([times, *curves]).tolist(),
        excerpt=[
            [t, *(float(np.interp(math.log(t), np.log(times), c)) for c in curves)] for t in shown
        ],
        key="Interpolated between the times of the fit.",
    )
    return Summary(
        f"At hot spot {result.hot_spot}, the fitted Paris constant C is lognormal, with a mean of "
        f"{C['mean']:.3g} and a c.o.v. of {C['cov']:.2f}.",
        f"Its β follows the S-N detail's within {worst:.2f}, wherever that is below "
        f"{_LARGEST_COMPARED_BETA}. These are the keys of the fitted detail:",
        facts=[(key, input_text(value)) for key, value in detail.items()],
        notes=[
            "The fit holds for this hot spot's stresses. It replaces sn, sn_factor and miner, "
            "whose correlations it does not carry over. The S-N detail can be inspected "
            "without it."
        ],
        tables=[table],
    )


def plot(figure: Figure, result: CalibrationResult) -> None:
    (axes,) = plotting.panels(figure, literal(f"β of hot spot {result.hot_spot}, from new", 60))
    axes.plot(result.times, result.sn_betas, color=BLUE, label="S-N detail")
    axes.plot(
        result.times, result.paris_betas, "--", color=ORANGE, label="fitted crack-growth detail"
    )
    axes.set(xlabel=plotting.time_label(result.time_unit), ylabel="β")
    plotting.legend(axes)


KIND = Kind(
    CalibrationResult,
    "Calibration of a crack-growth detail",
    summarize,
    plot,
    "The closer the two curves, the better the fitted detail stands for the S-N detail.",
)

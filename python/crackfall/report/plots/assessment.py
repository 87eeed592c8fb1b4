"""Reliability year by year, and that of a fitted crack-growth detail."""

import numpy as np
from matplotlib.figure import Figure
from scipy.special import ndtri

from crackfall.decisions.assessment.method import AssessmentResult
from crackfall.decisions.calibration import CalibrationResult
from crackfall.report.canvas import BLUE, ORANGE, RED, literal
from crackfall.report.plots import parts

_MOST_CRACKS = 5


def years(figure: Figure, result: AssessmentResult) -> None:
    cracks = [own for own in result.hot_spot_checks if len(own.crack_sizes)][:_MOST_CRACKS]
    titles = [literal(f"β for one {result.time_unit}", 40), "Crack size at the medians"]
    axes, *others = parts.panels(figure, *titles[: 1 + bool(cracks)])
    is_known = result.annual_intervals[:, 0] > 0
    betas = np.where(is_known, result.annual_betas, np.nan)
    limits = -ndtri(parts.positive(result.annual_intervals[:, ::-1]))
    axes.plot(result.years, betas, ".-", color=BLUE, label="with 95% interval")
    low, high = limits.T
    axes.fill_between(result.years, low, high, is_known.tolist(), color=BLUE, alpha=0.25, lw=0)
    if not is_known.all():
        axes.plot(
            result.years[~is_known], limits[~is_known, 0], "^", color=BLUE, ms=3, label="at least"
        )
    if result.target_beta is not None:
        axes.axhline(result.target_beta, color=RED, lw=1, label="target")
    axes.set(xlabel=parts.time_label(result), ylabel="β")
    parts.legend(axes)
    for sizes in others:
        for own in cracks:
            sizes.plot(result.years, own.crack_sizes, label=literal(own.hot_spot, 24))
        sizes.set(xlabel=parts.time_label(result), ylabel=f"Size ({result.crack_unit})")
        parts.legend(sizes)


def calibration(figure: Figure, result: CalibrationResult) -> None:
    (axes,) = parts.panels(figure, literal(f"β of hot spot {result.hot_spot}, from new", 60))
    axes.plot(result.times, result.sn_betas, color=BLUE, label="S-N detail")
    axes.plot(
        result.times, result.paris_betas, "--", color=ORANGE, label="fitted crack-growth detail"
    )
    axes.set(xlabel=literal(f"Time ({result.time_unit})", 40), ylabel="β")
    parts.legend(axes)

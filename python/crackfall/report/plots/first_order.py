"""Importances, design points, MO-FORM's front and a system's components."""

import math

import numpy as np
from matplotlib.figure import Figure

from crackfall.reliability.design_points.form import FormResult
from crackfall.reliability.mo_form.result import MoFormResult
from crackfall.reliability.systems.result import SystemResult
from crackfall.report.canvas import BLUE, GREY, ORANGE, RED
from crackfall.report.describe.common import step_names
from crackfall.report.describe.system import component_names
from crackfall.report.plots import parts


def form(figure: Figure, result: FormResult) -> None:
    titles = ["Importance at the nearest design point", "Design points"]
    axes, *others = parts.panels(figure, *titles[: 1 + (len(result.design_points) > 1)])
    if math.isnan(result.beta):
        parts.say(axes, "No design point was found.")
    else:
        parts.share_bars(axes, {name: value**2 for name, value in result.gamma.items()}, "γ²")
    for other in others:
        points = result.design_points[: parts.MOST_BARS]
        other.plot([point.beta for point in points], range(len(points)), "o", color=BLUE)
        parts.name_rows(
            other, [parts.chain(step_names(p)) or str(i) for i, p in enumerate(points, 1)]
        )
        other.set_xlabel("β" + parts.first_of(len(points), len(result.design_points)))


def mo_form(figure: Figure, result: MoFormResult) -> None:
    axes, bars = parts.panels(figure, "The front, to first order", "Importance at the threshold")
    threshold = result.horizon or 0.0
    rows = np.array([(point.level, point.beta, point.converged) for point in result.front])
    if result.horizon is not None:
        rows[:, 0] = parts.positive(rows[:, 0])
    levels, betas, is_sure = rows[np.isfinite(rows[:, 0])].T
    axes.plot(levels, betas, ".-", color=BLUE, label="design points")
    if not is_sure.all():
        axes.plot(levels[is_sure == 0], betas[is_sure == 0], "x", color=RED, label="not converged")
    if not len(levels):
        axes.set_ylim(result.front[0].beta - 1, result.front[-1].beta + 1)
        axes.set_title("No point of the front has a finite level", loc="left", fontsize=10)
    axes.axvline(threshold, color=GREY, ls="--", label="threshold of failure")
    axes.set(xlabel="Level of the limit state", ylabel="β")
    if result.horizon is not None:
        axes.set_xlabel(parts.time_label(result))
        parts.log_x(axes)
    parts.legend(axes)
    if math.isfinite(result.beta):
        parts.share_bars(bars, dict(result.importance(threshold)), "γ²")
    else:
        parts.say(bars, "The threshold lies off the front.")


def system(figure: Figure, result: SystemResult) -> None:
    slopes, betas = parts.panels(figure, "What strengthening a component does", "Reliability")
    order = np.argsort(result.sensitivity, kind="stable")[: parts.MOST_BARS]
    every_name = component_names(result)
    for axes in slopes, betas:
        parts.name_rows(axes, [every_name[index] for index in order])
    slopes.barh(range(len(order)), -result.sensitivity[order], 0.65, color=BLUE)
    slopes.set(xlabel="−∂pf/∂β" + parts.first_of(len(order), len(every_name)), ylabel="Component")
    slopes.locator_params(axis="x", nbins=5)
    betas.plot(result.component_beta[order], range(len(order)), "o", color=BLUE, label="component")
    if math.isfinite(result.beta):
        betas.axvline(result.beta, color=ORANGE, label="system")
    betas.set_xlabel("β")
    parts.legend(betas)

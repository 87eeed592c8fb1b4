"""Importances, design points and a system's components."""

import math

import numpy as np
from matplotlib.figure import Figure

from crackfall.reliability.design_points.form import FormResult
from crackfall.reliability.systems.result import SystemResult
from crackfall.report.canvas import BLUE, ORANGE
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

"""The plot that suits each kind of result."""

from collections.abc import Callable
from typing import Any

from matplotlib.figure import Figure

from crackfall.errors import InputError
from crackfall.report.canvas import INK, RED, WIDTH, NotebookFigure, paragraph
from crackfall.report.describe import describe, is_unconverged
from crackfall.report.plots import assessment, decisions, first_order, inspection, mo_form, sampling
from crackfall.report.summary import NOT_CONVERGED
from crackfall.result import Printable

_PLOTS: dict[str, Callable[[Figure, Any], None]] = {
    "AssessmentResult": assessment.years,
    "CalibrationResult": assessment.calibration,
    "BoundsResult": sampling.bounds,
    "CheckResult": decisions.check,
    "DesignResult": decisions.design,
    "FormResult": first_order.form,
    "InspectionResult": inspection.risk,
    "LifeResult": decisions.life,
    "MoFormResult": mo_form.mo_form,
    "PlanResult": inspection.plan,
    "SamplingResult": sampling.convergence,
    "SearchResult": sampling.search,
    "SystemResult": first_order.system,
}


def plot_result(result: Printable, *, with_headline: bool = True) -> Figure:
    """Even without its headline, a figure says when its result did not converge."""
    kinds = [kind.__name__ for kind in type(result).__mro__ if kind.__name__ in _PLOTS]
    if not kinds:
        raise InputError(f"a {type(result).__name__} has no plot: only a method's result has one")
    figure = NotebookFigure(figsize=(WIDTH, 4.4 if with_headline else 4), layout="constrained")
    _PLOTS[kinds[0]](figure, result)
    is_doubtful = is_unconverged(result)
    if title := describe(result).headline if with_headline else NOT_CONVERGED * is_doubtful:
        figure.suptitle(
            paragraph(title, 100),
            x=0.01,
            ha="left",
            fontsize=10,
            fontweight="bold",
            color=RED if is_doubtful else INK,
        )
    return figure

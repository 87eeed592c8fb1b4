"""One module for each kind of result, each with a `describe` that gives its `Summary`."""

from dataclasses import replace
from importlib import import_module

from crackfall.report.summary import NOT_CONVERGED, Summary
from crackfall.result import Printable, Result

# By name, so that showing one kind of result does not import every method.
_MODULES = {
    "AssessmentResult": "assessment",
    "CalibrationResult": "calibration",
    "BoundsResult": "bounds",
    "CheckResult": "check",
    "FormResult": "form",
    "InspectionResult": "inspection",
    "LifeResult": "life",
    "PlanResult": "plan",
    "SearchResult": "search",
    "SystemResult": "system",
    "DesignResult": "design",
    "MoFormResult": "mo_form",
    "SamplingResult": "sampling",
    "Result": "common",
}


def describe(result: Printable) -> Summary:
    name = next(kind.__name__ for kind in type(result).__mro__ if kind.__name__ in _MODULES)
    summary: Summary = import_module(f"{__name__}.{_MODULES[name]}").describe(result)
    if is_unconverged(result):
        return replace(summary, headline=f"{NOT_CONVERGED}. {summary.headline}")
    return summary


def is_unconverged(result: Printable) -> bool:
    return isinstance(result, Result) and not result.converged

"""One module for each kind of result, each with a `describe` that gives its `Summary`."""

from importlib import import_module

from crackfall.report.summary import Summary
from crackfall.result import Printable

# By name, so that showing one kind of result does not import every method.
_MODULES = {
    "CheckResult": "check",
    "DesignResult": "design",
    "MoFormResult": "mo_form",
    "SamplingResult": "sampling",
    "Result": "common",
}


def describe(result: Printable) -> Summary:
    name = next(kind.__name__ for kind in type(result).__mro__ if kind.__name__ in _MODULES)
    summary: Summary = import_module(f"{__name__}.{_MODULES[name]}").describe(result)
    return summary

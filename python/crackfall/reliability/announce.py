"""The one way out of a public method."""

import sys
import warnings
from dataclasses import replace

from crackfall.errors import ConvergenceWarning
from crackfall.reliability.problems.reliability_problem import ReliabilityProblem
from crackfall.reliability.resources import Resources
from crackfall.result import R


def announced(
    result: R, problem: ReliabilityProblem | None = None, resources: Resources | None = None
) -> R:
    """Public methods return through this, so that none can hide that it did not converge."""
    if problem:
        result = problem.qualified(result)
    if resources and (note := resources.checkpoint.note()):
        result = replace(result, message=result.message + note)
    if not result.converged:
        frame, level = sys._getframe(), 1
        while frame.f_back and frame.f_globals.get("__name__", "").startswith("crackfall."):
            frame, level = frame.f_back, level + 1
        warnings.warn(result.message, ConvergenceWarning, stacklevel=level)
    return result

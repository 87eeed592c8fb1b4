"""MVFOSM, the mean-value first-order second-moment index: g(means) over its linearised deviation.

It knows only means, deviations and correlations. So it is the first step of HL-RF on the same
problem with normal variables.
"""

import copy
import math

import numpy as np

from crackfall.errors import InputError
from crackfall.probability.distributions import Normal
from crackfall.probability.nataf import Nataf
from crackfall.reliability.design_points.candidate import Candidate, Step
from crackfall.reliability.design_points.rounding import rounding_near
from crackfall.reliability.problems.function_problem import FunctionProblem
from crackfall.reliability.problems.reliability_problem import ReliabilityProblem

MEAN_VALUE_NOTE = (
    "MVFOSM linearises the limit state at the means. Its β ignores the distributions and changes "
    "with the way the limit state is written, so pf can be far off: use it only for comparison."
)
_FLAT = 1e-7  # Of |g|: about the error of a central difference.


def with_normal_variables(problem: ReliabilityProblem) -> FunctionProblem:
    """The same problem, with a normal variable of the same mean and std for each."""
    if not isinstance(problem, FunctionProblem):
        raise InputError("algorithm = 'mvfosm': needs a Problem, and this is a Model")
    nataf, definition = problem.definition._nataf, copy.copy(problem.definition)
    for name, own in zip(nataf.names, nataf.distributions, strict=True):
        if not (math.isfinite(own.mean) and 0 < own.std < math.inf):
            raise InputError(
                f"variable {name!r} has the mean {own.mean:g} and std {own.std:g}: 'mvfosm' needs "
                "both finite, and std above 0. Give a constant as a number"
            )
    normals = [Normal(own.mean, own.std) for own in nataf.distributions]
    definition._nataf = Nataf(nataf.names, normals, nataf.correlation)
    return FunctionProblem(definition, problem.seed, problem.threads or None)


def mean_value_point(problem: FunctionProblem) -> Candidate:
    """The design point of the tangent plane at the origin."""
    origin = np.zeros(problem.dimension)
    g = float(problem.evaluate(origin[None]).g[0])
    problem.rounding = rounding_near(problem, origin)
    gradient, steps = problem.central_gradient(origin), [Step(origin, g)]
    length = math.hypot(*gradient)
    # At a stationary point the differences hold nothing but their own error.
    if not _FLAT * abs(g) < length < math.inf:
        return Candidate.at(origin, fault="the limit state has no slope at the means", steps=steps)
    alpha = -gradient / length + 0.0
    return Candidate(alpha * g / length, g / length, alpha, steps=steps)

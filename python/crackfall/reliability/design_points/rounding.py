"""How coarsely a limit state is rounded, as a solver's printed output is.

It is the scatter about a polynomial along a short line, after Moré and Wild (2011).
"""

import numpy as np

from crackfall.reliability.design_points.gradient_free import on_sphere
from crackfall.reliability.problems.reliability_problem import ReliabilityProblem
from crackfall.runtime.arrays import Floats

_POINTS = 14  # On a line: six more than the polynomial has terms.
_DEGREE = 7  # On the shorter line, a smooth function leaves nothing.
# Of the line, in u. The longer is for a g that hardly changes along the shorter.
_LENGTHS = (0.1, 1.0)
_ASIDE = 0.5  # The line passes so far from the point, which may lie on a kink or at a value of 0.
_HARMLESS = 1e-10  # Of the slope: ordinary differences bear it.
_STAIRCASE = 0.05  # Of the slope: coarser steps are the limit state's own.


def rounding_near(problem: ReliabilityProblem, u: Floats) -> float:
    """The standard deviation of the rounding error in g, or 0 if that needs no care."""
    if problem.members:
        return 0.0
    generator = problem.generator("rounding")
    # A kink looks like rounding too, but seldom lies on two lines.
    first = _scatter(problem, u, generator)
    return first and min(first, _scatter(problem, u, generator))


def _scatter(problem: ReliabilityProblem, u: Floats, generator: np.random.Generator) -> float:
    aside, direction = on_sphere(generator.normal(size=(2, len(u))), 1)
    # Uneven, since even steps could each be a whole number of the last digit.
    places = (np.arange(_POINTS) + generator.random(_POINTS)) / _POINTS - 0.5
    for length in _LENGTHS:
        g_values = problem.limit_state(u + _ASIDE * aside + length * np.outer(places, direction))
        if np.isfinite(g_values).all() and len(set(g_values)) > _POINTS / 2:
            changes = (g_values - g_values[0]) / (span := np.ptp(g_values))
            misses = changes - np.polynomial.Legendre.fit(places, changes, _DEGREE)(places)
            scatter = float(np.sqrt(misses @ misses / (_POINTS - _DEGREE - 1)))
            return float(span * scatter) if _HARMLESS < length * scatter < _STAIRCASE else 0.0
    return 0.0

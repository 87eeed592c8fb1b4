"""What one half of the front minimises: g for β > 0, and -g for β < 0."""

import math
from dataclasses import dataclass

import numpy as np

from crackfall.reliability.problems.collapse_problem import CollapseProblem
from crackfall.reliability.problems.reliability_problem import ReliabilityProblem
from crackfall.runtime.arrays import Floats, Ints

REACH = 8.0
"""The front runs from -REACH to REACH in β. Beyond lies a probability of 6e-16."""

_STEP = 1e-6  # Of forward differences: well above rounding, and far below any curvature.


@dataclass(frozen=True, eq=False)
class BallMinimum:
    """The least value of the objective that was found within `radius` of the origin, and where."""

    radius: float
    u: Floats
    value: float
    converged: bool = True


class Objective:
    """The limit state times `sign`."""

    def __init__(self, problem: ReliabilityProblem, sign: int) -> None:
        self.problem = problem
        self.sign = sign
        self.generator = problem.generator(f"mo-form {sign}")
        self.undefined_at = math.inf
        """The distance to the nearest point that was seen to have no performance."""
        origin = np.zeros(problem.dimension)
        self.origin = BallMinimum(0.0, origin, sign * float(problem.evaluate(origin[None]).g[0]))

    def evaluate(self, u: Floats) -> tuple[Floats, Ints]:
        """The value at each point, infinite where undefined, and the number of its sequence."""
        points = self.problem.evaluate(u, allow_undefined=True)
        undefined = np.isnan(points.g)
        nearest = np.linalg.norm(u[undefined], axis=1).min(initial=math.inf)
        self.undefined_at = min(self.undefined_at, float(nearest))
        return np.where(undefined, math.inf, self.sign * points.g), points.sequence

    def values(self, u: Floats) -> Floats:
        return self.evaluate(u)[0]

    def basis(self, sequence: int) -> Floats | None:
        """For a model, rows that span the few directions in which a sequence's time changes."""
        if not isinstance(self.problem, CollapseProblem):
            return None
        return self.problem.subspace(self.problem.sequences[sequence])

    def gradient(self, u: Floats, value: float, sequence: int) -> Floats:
        if (basis := self.basis(sequence)) is None:
            return self.sign * self.problem.gradient(u, self.sign * value)
        with np.errstate(invalid="ignore"):
            return np.asarray((self.values(u + _STEP * basis) - value) / _STEP @ basis)

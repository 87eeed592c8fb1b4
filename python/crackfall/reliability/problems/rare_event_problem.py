"""A `Problem` as the samplers of rare failure see it, far from its ordinary values."""

import math
import sys
from typing import Any, Self

import numpy as np

from crackfall.probability.discrete import Values
from crackfall.probability.problem import Problem
from crackfall.reliability.problems.function_problem import FunctionProblem
from crackfall.reliability.problems.reliability_problem import Points
from crackfall.runtime.arrays import Floats

UNDEFINED = -sys.float_info.max
"""The value of g where the limit state has no value."""


class RareEventProblem(FunctionProblem):
    """A `FunctionProblem` whose rare failures a search can find.

    Discrete variables have their rare values in the tails. Where the limit state is undefined it
    counts as failure, so that the search finds those places and can weigh them.
    """

    def __init__(self, definition: Problem, seed: int, threads: int | None) -> None:
        super().__init__(definition, seed, threads)
        found = enumerate(map(Values.of, definition._nataf.distributions))
        self.discrete = {number: values for number, values in found if values}

    @staticmethod
    def continuing(problem: FunctionProblem) -> "RareEventProblem":
        """It counts on from the evaluations of `problem`."""
        if isinstance(problem, RareEventProblem):
            return problem
        searched = RareEventProblem(problem.definition, problem.seed, problem.threads or None)
        searched.evaluations = problem.evaluations
        return searched

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.definition, self.seed, self.threads or 1)

    def fresh(self) -> Self:
        return type(self)(self.definition, self.seed, self.threads or None)

    def evaluate(
        self, u: Floats, limit: float = math.inf, *, allow_undefined: bool = False
    ) -> Points:
        g = super().evaluate(self.unsorted(u), allow_undefined=True).g
        return Points.of(u, np.where(np.isnan(g), UNDEFINED, g))

    def physical(self, u: Floats) -> dict[str, float]:
        return super().physical(self.unsorted(u[None])[0])

    def refuse_undefined(self, point: Floats) -> None:
        """Raises the error that the limit state has at this point."""
        super().evaluate(self.unsorted(point[None]))

    def axis(self, variable: int) -> Floats:
        """The unit vector along which a variable's normal image grows."""
        factor = self.definition._nataf.factor
        return np.ravel(np.eye(1, self.dimension, variable) if factor is None else factor[variable])

    def unsorted(self, u: Floats) -> Floats:
        """The problem's own standard normal points."""
        for variable, values in self.discrete.items():
            z = u @ (axis := self.axis(variable))
            if (own := values.unsorted(z)) is not z:
                u = u + np.outer(own - z, axis)
        return u

"""From what a user hands to a method to its reliability problem."""

from typing import TYPE_CHECKING, TypeAlias

from crackfall.errors import InputError
from crackfall.model.model import Model
from crackfall.reliability.problems.collapse_problem import CollapseProblem
from crackfall.reliability.problems.reliability_problem import ReliabilityProblem

if TYPE_CHECKING:
    from crackfall.probability.problem import Problem

Subject: TypeAlias = "Problem | Model"


def as_reliability_problem(
    x: Subject, seed: int, threads: int | None, horizon: float | None
) -> ReliabilityProblem:
    if isinstance(x, Model):
        return CollapseProblem(x, seed, threads, horizon)

    # These load SciPy, which is slow, and which a model's run can mostly do without.
    from crackfall.probability.problem import Problem
    from crackfall.reliability.problems.function_problem import FunctionProblem

    if not isinstance(x, Problem):
        raise InputError(f"{x!r} is neither a crackfall.Problem nor a crackfall.Model")
    if horizon is not None:
        raise InputError(f"horizon = {horizon!r}: only a Model has one, and this is a Problem")
    return FunctionProblem(x, seed, threads)

"""The first-order reliability method."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from crackfall.errors import InputError, check_choice, check_integer
from crackfall.probability.discrete import is_discrete
from crackfall.probability.index import normal_density, pf_of
from crackfall.reliability.announce import announced
from crackfall.reliability.design_points.age import given_survival
from crackfall.reliability.design_points.candidate import Candidate
from crackfall.reliability.design_points.finding import DEFAULT_STARTS, find_design_points
from crackfall.reliability.design_points.hlrf import IMPROVED, STEP_RULES
from crackfall.reliability.design_points.mean_value import (
    MEAN_VALUE_NOTE,
    mean_value_point,
    with_normal_variables,
)
from crackfall.reliability.design_points.sensitivities import beta_sensitivities, gamma_of
from crackfall.reliability.problems.collapse_problem import CollapseProblem
from crackfall.reliability.problems.function_problem import FunctionProblem
from crackfall.reliability.problems.reliability_problem import Breaks, ReliabilityProblem
from crackfall.reliability.problems.subject import Subject, as_reliability_problem
from crackfall.result import R, Result, Sequence
from crackfall.runtime.arrays import Floats
from crackfall.runtime.frozen import Record


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DesignPoint(Record):
    """The likeliest point of one failure mode.

    It is `design_point` by name, and `u` in standard normal space, at the distance `beta`.
    """

    beta: float
    design_point: Mapping[str, float]
    u: Floats
    members: tuple[str, ...] = ()
    """For a model, the sequence by which it collapses there."""
    storm: str | None = None
    """The extreme load that ends that sequence, if one does."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Iteration(Record):
    """One point of the search for a design point."""

    u: Floats
    g: float
    """The limit state; for a model, ln(collapse time / horizon)."""
    step: float
    """The share of the full HL-RF step that led here. NaN for any other kind of step."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Sensitivity(Record):
    """Derivatives by each variable's mean and standard deviation; NaN where it has no such."""

    mean: Mapping[str, float]
    std: Mapping[str, float]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FormResult(Result):
    """The first-order answer.

    All but `design_points` and `history` are of the nearest design point.
    """

    design_point: Mapping[str, float]
    alpha: Mapping[str, float]
    """The unit normal in standard normal space, pointing into failure."""
    gamma: Mapping[str, float]
    """The importance of each variable itself. Positive for a load, negative for a resistance."""
    design_points: tuple[DesignPoint, ...]
    history: tuple[Iteration, ...]
    """For a problem, the search from the medians; for a model, that of the nearest sequence."""
    beta_sensitivity: Sensitivity
    pf_sensitivity: Sensitivity


def form(
    x: Subject,
    *,
    algorithm: str = "improved-hlrf",
    starts: int = DEFAULT_STARTS,
    seed: int = 0,
    threads: int | None = None,
    horizon: float | None = None,
) -> FormResult:
    """The first-order reliability method: pf = Φ(-β) (Hasofer and Lind 1974).

    β is the signed distance from the origin of standard normal space to the design point, the
    nearest point of the limit-state surface. It is found by the HL-RF iteration (Rackwitz and
    Fiessler 1978), from several starts. Only the nearest failure mode counts in pf.

    Args:
        x: A `Problem` or a `Model`. A model's `[inspection]` table is not taken into account.
        algorithm: "improved-hlrf" (Zhang and Der Kiureghian 1995) also copes with kinks and jumps.
            "hlrf" takes full steps, and "modified-hlrf" (Liu and Der Kiureghian 1991) shortens them
            by another merit function; both stop where they fail. "mvfosm" makes no search, but
            linearises a `Problem` once, at its means.
        starts: About how many searches to make. With 1, a `Problem` is searched from its medians
            alone, which is cheap but may end at a point that is not the nearest.
        seed: One seed gives one result, on any number of threads or workers.
        threads: How many to use; by default, all.
        horizon: The time from new within which a model's collapse counts, in place of its own.
    """
    problem = as_reliability_problem(x, seed, threads, horizon)
    if check_choice("algorithm", algorithm, (*STEP_RULES, "mvfosm")) == "mvfosm":
        return announced(_mean_value(problem, starts))

    def run(problem: ReliabilityProblem) -> FormResult:
        points = checked_design_points(problem, starts, algorithm)
        fields = first_order_fields(problem, points)
        if algorithm != IMPROVED and points[0].fault:
            fields["message"] += f' Or try `algorithm="{IMPROVED}"`, which may converge.'
        return FormResult(method="form", **fields)

    return announced(at_age(run, problem), problem)


def _mean_value(problem: ReliabilityProblem, starts: int) -> FormResult:
    if starts not in (1, DEFAULT_STARTS):
        raise InputError(f"starts = {starts!r}: 'mvfosm' makes no search")
    normal = with_normal_variables(problem)
    point = mean_value_point(normal)
    message = MEAN_VALUE_NOTE
    if point.fault:
        message = f'MVFOSM does not apply: {point.fault}. Use `algorithm="{IMPROVED}"`.'
    fields = first_order_fields(normal, [point])
    return replace(FormResult(method="mvfosm", **fields), message=message)


def at_age(run: Callable[[ReliabilityProblem], R], problem: ReliabilityProblem) -> R:
    """Runs a method that counts from new, and if the model has an age, once more up to that."""
    result = run(problem)
    if not (isinstance(problem, CollapseProblem) and problem.age):
        return result
    earlier = run(problem.like(horizon=problem.age, age=0))
    result = replace(result, evaluations=result.evaluations + earlier.evaluations)
    return given_survival(result, earlier.pf if earlier.converged else math.nan)


def checked_design_points(
    problem: ReliabilityProblem, starts: int, algorithm: str = IMPROVED
) -> list[Candidate]:
    """`find_design_points`, with the checks on what a user gave."""
    if problem.dimension == 0:
        raise InputError("this model has no random variable, so it has no design point")
    points = find_design_points(problem, check_integer("starts", starts), algorithm)
    problem.check_undefined(math.nan if points[0].missed_surface else points[0].beta)
    return points


def sequence_at(problem: ReliabilityProblem, found: Candidate) -> Breaks:
    """The sequence by which a model collapses at a design point."""
    if found.sequence or not problem.members:
        return found.sequence
    return problem.sequences[int(problem.evaluate(found.u[None]).sequence[0])]


def first_order_fields(problem: ReliabilityProblem, points: list[Candidate]) -> dict[str, Any]:
    """The fields of a `FormResult`, less `method`."""
    nearest = points[0]
    beta = math.nan if nearest.missed_surface else nearest.beta
    by_mean, by_std = beta_sensitivities(problem, nearest.u, nearest.alpha)
    density = normal_density(beta)
    reached = [found for found in points if not found.missed_surface]
    sequences = []
    if isinstance(problem, CollapseProblem):
        sequences = [
            Sequence(**problem.break_fields(sequence_at(problem, p)), probability=pf_of(p.beta))
            for p in reached
        ]
    return {
        "pf": pf_of(beta),
        "beta": beta,
        "converged": not nearest.fault,
        "message": _message(points) + _caveat(problem, points) + problem.note(),
        "design_point": problem.physical(nearest.u),
        "alpha": problem.by_name(nearest.alpha),
        "gamma": problem.by_name(gamma_of(problem, nearest.alpha)),
        "design_points": [
            DesignPoint(
                beta=found.beta,
                design_point=problem.physical(found.u),
                u=found.u,
                members=sequences[i].members if sequences else (),
                storm=sequences[i].storm if sequences else None,
            )
            for i, found in enumerate(reached)
        ],
        "sequences": sequences,
        "history": [Iteration(u=s.u, g=s.g, step=s.length) for s in nearest.steps],
        "beta_sensitivity": named_sensitivity(problem, by_mean, by_std),
        "pf_sensitivity": named_sensitivity(problem, -density * by_mean, -density * by_std),
    } | problem.result_fields()


def named_sensitivity(problem: ReliabilityProblem, by_mean: Floats, by_std: Floats) -> Sensitivity:
    return Sensitivity(
        mean=problem.by_name(by_mean, math.nan), std=problem.by_name(by_std, math.nan)
    )


def _caveat(problem: ReliabilityProblem, points: list[Candidate]) -> str:
    if not isinstance(problem, FunctionProblem) or points[0].fault:
        return ""
    nataf = problem.definition._nataf
    pairs = zip(nataf.names, nataf.distributions, strict=True)
    if discrete := [repr(name) for name, own in pairs if is_discrete(own) and own.std > 0]:
        return f" With discrete variables ({', '.join(discrete)}) pf can be far off: use `analyze`."
    return " The search can miss a failure region: `analyze` looks more closely."


def _message(points: list[Candidate]) -> str:
    nearest = points[0]
    if nearest.fault:
        outcome = "β is that of the nearest point found."
        if nearest.missed_surface:
            outcome = "Failure may be impossible, or certain."
        return (
            f"FORM did not converge: {nearest.fault}. {outcome} Raise `starts`, or use `analyze`, "
            "whose sampling needs no design point."
        )
    message = "One design point was found."
    if len(points) > 1:
        message = (
            f"{len(points)} design points were found, the next at β = {points[1].beta:.3f}. "
            "pf counts only the nearest: `analyze` counts them all."
        )
    if not nearest.is_smooth:
        message += " The nearest lies on a kink or a jump of the limit state, where FORM is rough."
    return message

"""From the two halves of the front to the result."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from crackfall.errors import InputError, check_flag, check_integer
from crackfall.reliability.announce import announced
from crackfall.reliability.design_points.age import given_survival
from crackfall.reliability.design_points.finding import DEFAULT_STARTS, find_design_points
from crackfall.reliability.design_points.gradient_free import on_sphere
from crackfall.reliability.design_points.sensitivities import gamma_of
from crackfall.reliability.mo_form.ball_search import lowest_in_ball
from crackfall.reliability.mo_form.evolved import evolved_minima
from crackfall.reliability.mo_form.objective import REACH, BallMinimum, Objective
from crackfall.reliability.mo_form.refinement import Refinement
from crackfall.reliability.mo_form.result import FrontPoint, MoFormResult, threshold_fields
from crackfall.reliability.problems.collapse_problem import CollapseProblem
from crackfall.reliability.problems.reliability_problem import ReliabilityProblem
from crackfall.reliability.problems.subject import Subject, as_reliability_problem
from crackfall.result import Sequence
from crackfall.runtime.arrays import Floats

_PLAIN_TOLERANCE = 0.05  # On β up to 2, and in proportion beyond.
_FEW_STARTS = 3  # Of FORM, as a check where the local searches met no jump.
_MOST_GENES = 2**27  # Of a population, to bound its memory.
_MOST_SAMPLES = 10**8  # All are held at once, to be sorted.
_GENES_A_BATCH = 2**21  # Of plain samples, to bound their memory.
_CDF_ROWS = 200  # Spaced evenly, and as many again towards the tails.
_LEAST_POPULATION = 4  # A mating pool of half of it must hold a pair.
_GENERATIONS = 40  # Enough to give the refinement its starts.
_UNREFINED_GENERATIONS = 500  # Where NSGA-II alone must find the front.
_CHECK_TOLERANCE = 0.01  # On β, of the local searches that check an unrefined front.
_LARGEST_LOG = 700  # A little beyond, its exponential overflows.
_BEYOND_HORIZON = 0.5  # In β: so far past the horizon, long lives still bear on pf.


def mo_form(
    x: Subject,
    population: int = 100,
    generations: int | None = None,
    *,
    refine: bool = True,
    samples: int = 10_000,
    seed: int = 0,
    threads: int | None = None,
    horizon: float | None = None,
) -> MoFormResult:
    """Multi-objective FORM (Kurtz 2010): the design point of every level of the performance.

    The performance is a problem's limit state, or a model's collapse time. NSGA-II (Deb, Pratap,
    Agarwal and Meyarivan 2002) finds the Pareto front of distance against performance, for β from
    -8 to 8, and local searches refine it. That gives the whole first-order distribution.

    Args:
        x: A `Problem` or a `Model`. A model's `[inspection]` table is not taken into account.
        population: Of NSGA-II, for each sign of β.
        generations: Of NSGA-II: 40, or 500 without refinement.
        refine: With False, the front is NSGA-II's alone, as published. In more than a few
            dimensions that overstates |β|.
        samples: Of plain Monte Carlo, for the sampled CDF that stands beside it. It may be 0.
        seed: One seed gives one result, on any number of threads or workers.
        threads: How many to use; by default, all.
        horizon: The time from new within which a model's collapse counts, in place of its own.
    """
    problem = as_reliability_problem(x, seed, threads, horizon)
    samples = check_integer("samples", samples, 0, _MOST_SAMPLES)
    result = front_of(problem, population, generations, refine)
    result = replace(result, sampled_cdf=_sampled_cdf(problem, samples), **problem.result_fields())
    if problem.age:
        result = given_survival(result, result.cdf(problem.age))
    return announced(result, problem)


def front_of(
    problem: ReliabilityProblem,
    population: int = 100,
    generations: int | None = None,
    refine: bool = True,
    *,
    is_brief: bool = False,
) -> MoFormResult:
    """`mo_form` without its warning. A brief front will do beside a sampled curve."""
    if problem.dimension == 0:
        raise InputError("this model has no random variable, so it has no design point")
    check_flag("refine", refine)
    population = check_integer(
        "population", population, _LEAST_POPULATION, _MOST_GENES // problem.dimension
    )
    if generations is None:
        generations = _GENERATIONS if refine else _UNREFINED_GENERATIONS
    generations = check_integer("generations", generations)

    objectives = [Objective(problem, sign) for sign in (-1, 1)]
    halves = [
        evolved_minima(own, population, generations, as_published=not refine) for own in objectives
    ]
    finish = partial(_refined, is_brief=is_brief) if refine else _checked
    halves = [finish(*pair) for pair in zip(objectives, halves, strict=True)]
    limit = min(objective.undefined_at for objective in objectives)
    lower, upper = ([minimum for minimum in half if minimum.radius <= limit] for half in halves)
    signed = [(-1, minimum) for minimum in lower[:0:-1]] + [(1, minimum) for minimum in upper]
    # The origin has no direction of its own, and takes that of its neighbour.
    nearest = next((minimum for minimum in upper + lower if minimum.u.any()), upper[0])
    result = MoFormResult(
        method="mo-form",
        pf=math.nan,
        beta=math.nan,
        converged=True,
        front=tuple(_front_point(problem, sign, minimum, nearest) for sign, minimum in signed),
        refined=refine,
        **problem.result_fields(),
    )
    result = replace(result, **threshold_fields(result))  # type: ignore[arg-type]
    if isinstance(problem, CollapseProblem) and math.isfinite(result.beta):
        result = replace(result, sequences=_sequence_at_horizon(problem, result))
    problem.check_undefined(REACH - 1 if math.isinf(result.beta) else result.beta)
    converged, message = _convergence(result, limit)
    return replace(result, converged=converged, message=message + problem.note())


def _sampled_cdf(problem: ReliabilityProblem, samples: int) -> Floats:
    if not samples:
        return np.empty((0, 2))
    generator, batch = problem.generator("mo-form samples"), _GENES_A_BATCH // problem.dimension + 1
    sizes = np.diff([*range(0, samples, batch), samples])
    batches = (
        problem.limit_state(generator.standard_normal((n, problem.dimension))) for n in sizes
    )
    levels = np.sort(np.concatenate(list(batches)))
    if isinstance(problem, CollapseProblem):
        levels = problem.horizon * np.exp(levels)
    tail = np.geomspace(1, samples, _CDF_ROWS // 2).astype(int)
    ranks = np.r_[tail, np.linspace(1, samples, _CDF_ROWS).astype(int), samples + 1 - tail]
    kept = np.unique(levels[ranks - 1])
    kept = kept[np.isfinite(kept)]
    return np.column_stack([kept, np.searchsorted(levels, kept, "right") / samples])


def _sequence_at_horizon(problem: CollapseProblem, result: MoFormResult) -> tuple[Sequence, ...]:
    """That of the nearest design point on the front that collapses in time."""
    for point in result.front:
        if point.level <= problem.horizon:
            steps = [problem.model._number(member) for member in point.members]
            steps += [problem.members + problem.storms.index(point.storm)] if point.storm else []
            return (problem.sequence(steps, result.pf, None),)
    return ()


def _refined(objective: Objective, evolved: list[BallMinimum], is_brief: bool) -> list[BallMinimum]:
    refinement = Refinement(objective, evolved, is_brief)
    refinement.run()
    # A local search is trapped by jumps and kinks, and never sees a crack that does not propagate.
    # So FORM's is asked too, at the threshold.
    is_trapped = refinement.met_a_jump or objective.sign < 0 < objective.problem.members
    if (is_trapped or objective.problem.members) and objective.origin.value > 0 and not is_brief:
        points = find_design_points(
            objective.problem, DEFAULT_STARTS if is_trapped else _FEW_STARTS
        )
        found = [point.u for point in points if not point.fault]
        if found:
            refinement.take_up(found)
    return refinement.minima()


def _checked(objective: Objective, minima: list[BallMinimum]) -> list[BallMinimum]:
    """Leaves a plain front as it is, but marks the stretches that a local search clearly beats."""
    radii = np.array([minimum.radius for minimum in minima])
    tried = np.unique(np.abs(radii[:, None] - np.arange(1, REACH)).argmin(axis=0))
    is_good = []
    for minimum in (minima[number] for number in tried):
        radius = minimum.radius - _PLAIN_TOLERANCE * max(1, minimum.radius / 2)
        is_good.append(
            radius <= 0
            or lowest_in_ball(
                objective, on_sphere(minimum.u, radius), radius, _CHECK_TOLERANCE
            ).value
            >= minimum.value
        )
    nearest = np.abs(radii[:, None] - radii[tried]).argmin(axis=1)
    return [replace(s, converged=is_good[i]) for s, i in zip(minima, nearest, strict=True)]


def _front_point(
    problem: ReliabilityProblem, sign: int, minimum: BallMinimum, nearest: BallMinimum
) -> FrontPoint:
    level, names = sign * minimum.value, {}
    if isinstance(problem, CollapseProblem):
        sequence = problem.sequences[int(problem.evaluate(minimum.u[None]).sequence[0])]
        names = problem.step_names(problem.members_of(sequence if level < math.inf else ()))
        level = problem.horizon * math.exp(level) if level < _LARGEST_LOG else math.inf
    gamma = gamma_of(problem, minimum.u if minimum.u.any() else nearest.u)
    return FrontPoint(
        beta=sign * minimum.radius,
        level=level,
        u=minimum.u,
        design_point=problem.physical(minimum.u),
        importance=problem.by_name(gamma**2),
        **names,
        converged=minimum.converged,
    )


def _convergence(result: MoFormResult, undefined_at: float) -> tuple[bool, str]:
    low, high = result.front[0].beta, result.front[-1].beta
    parts = [
        f"The front has {len(result.front)} design points, from β = {low:.3g} to {high:.3g}. It is "
        "first-order, and counts only the nearest for each level: `analyze` counts them all."
    ]
    if undefined_at < max(REACH, -low, high):
        parts.append(f"It ends early: the limit state is undefined at β = {undefined_at:.3g}.")
    if not math.isfinite(result.beta):
        parts.append("None of them lies on the limit-state surface itself.")
    rough = [point.beta for point in result.front if not point.converged]
    # A model's lives beyond both the median and the horizon bear on no decision.
    least = (
        -math.inf
        if result.horizon is None
        else min(0, result.beta - _BEYOND_HORIZON * (result.beta < 0))
    )
    # With no finite life at all, a region behind a threshold may have been missed.
    is_blind = result.horizon is not None and all(p.level == math.inf for p in result.front)
    converged = not (math.isnan(result.beta) or is_blind) and all(beta < least for beta in rough)
    if rough:
        why = "the search for the design points did not converge"
        if not result.refined:
            why = "a local search finds clearly nearer points than this unrefined front"
        parts.append(f"From β = {rough[0]:.3g} to {rough[-1]:.3g}, |β| may be too high: {why}.")
        if not converged:
            parts.append("Try another `seed`." if result.refined else "Use `refine=True`.")
    if not converged:
        parts.append("For pf alone, use `analyze`.")
    return converged, " ".join(parts)

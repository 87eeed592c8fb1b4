"""The second-order reliability method, by Breitung (1984) and Hohenbichler and Rackwitz (1988)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.linalg import null_space

from crackfall.probability.distributions import normal_hazard
from crackfall.probability.index import beta_of, pf_of
from crackfall.reliability.advice import USE_ANALYZE
from crackfall.reliability.announce import announced
from crackfall.reliability.design_points.candidate import Candidate
from crackfall.reliability.design_points.finding import DEFAULT_STARTS
from crackfall.reliability.design_points.form import (
    FormResult,
    at_age,
    checked_design_points,
    first_order_fields,
    sequence_at,
)
from crackfall.reliability.design_points.rounding import rounding_near
from crackfall.reliability.design_points.sequence_points import forced_limit_state
from crackfall.reliability.problems.collapse_problem import CollapseProblem
from crackfall.reliability.problems.reliability_problem import ReliabilityProblem
from crackfall.reliability.problems.subject import Subject, as_reliability_problem
from crackfall.runtime.arrays import TINY, Floats

_STEP = 2e-3  # Of second differences, which lose more digits than first ones.
_WIDEST_STEP = 0.5  # For a rounded limit state. A wider one would not measure the local curvature.
_CURVATURE_ERROR = 5e-4  # What rounding may add, if a step up to the widest keeps it so low.
_MOST_PF_ERROR = 0.03  # From rounding, at the widest step.
_LEAST_FACTOR = 1e-3  # Of 1 + βκ, which is not known better than this.
_LARGEST_LOG = 700  # A little beyond, its exponential overflows.


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SormResult(FormResult):
    """The second-order answer.

    `pf` is Hohenbichler and Rackwitz's, or FORM's if the second order does not apply.
    """

    pf_form: float
    pf_breitung: float | None
    pf_hohenbichler: float | None
    curvatures: Floats
    """Positive where the surface bends away from the origin. A model's zeros are left out."""


def sorm(
    x: Subject,
    *,
    starts: int = DEFAULT_STARTS,
    seed: int = 0,
    threads: int | None = None,
    horizon: float | None = None,
) -> SormResult:
    """The second-order reliability method: FORM, corrected for the curvature of the surface.

    With the principal curvatures κ at the nearest design point, Breitung (1984) gives pf = Φ(-β) /
    Π √(1 + βκ). Hohenbichler and Rackwitz (1988) put φ(β) / Φ(-β) for β in the product, which is
    closer at moderate β, and is the result's `pf`.

    Args:
        x: A `Problem` or a `Model`. A model's `[inspection]` table is not taken into account.
        starts: About how many searches to make. With 1, a `Problem` is searched from its medians
            alone, which is cheap but may end at a point that is not the nearest.
        seed: One seed gives one result, on any number of threads or workers.
        threads: How many to use; by default, all.
        horizon: The time from new within which a model's collapse counts, in place of its own.
    """
    problem = as_reliability_problem(x, seed, threads, horizon)
    return announced(at_age(partial(_sorm, starts=starts), problem), problem)


def _sorm(problem: ReliabilityProblem, starts: int) -> SormResult:
    points = checked_design_points(problem, starts)
    nearest, distance = points[0], abs(points[0].beta)
    curvatures = breitung = hohenbichler = None
    obstacle = "the surface has no curvature at a kink or a jump"
    if not nearest.fault and nearest.is_smooth:
        if step := _step_above_rounding(problem, nearest):
            curvatures = _curvatures(problem, nearest, step)
        else:
            obstacle = "the limit state has too few digits to show its curvature"
    if curvatures is not None:
        breitung = _second_order(nearest.beta, curvatures, distance)
        hohenbichler = _second_order(nearest.beta, curvatures, float(normal_hazard(distance)))
        least = 1 + distance * curvatures.min(initial=math.inf)
        obstacle = f"the surface is too sharply curved: 1 + βκ = {least:.3g} must be well above 0"

    fields = first_order_fields(problem, points)
    pf_form = fields["pf"]
    if hohenbichler is not None:
        beta = beta_of(hohenbichler) if 0 < hohenbichler < 1 else nearest.beta
        fields |= {"pf": hohenbichler, "beta": beta}
    elif not nearest.fault:
        why = f"SORM does not apply, since {obstacle}. pf is FORM's. {USE_ANALYZE} "
        fields |= {"converged": False, "message": why + fields["message"]}
    return SormResult(
        method="sorm",
        pf_form=pf_form,
        pf_breitung=breitung,
        pf_hohenbichler=hohenbichler,
        curvatures=np.empty(0) if curvatures is None else curvatures,
        **fields,
    )


def _second_order(beta: float, curvatures: Floats, factor: float) -> float | None:
    """Φ(-β) / Π √(1 + factor κ), for the side that does not hold the origin."""
    terms = 1 + factor * curvatures
    if not (terms > _LEAST_FACTOR).all():
        return None
    far_side = pf_of(abs(beta)) * math.exp(min(-np.log(terms).sum() / 2, _LARGEST_LOG))
    return None if far_side > 1 else far_side if beta >= 0 else 1 - far_side


def _step_above_rounding(problem: ReliabilityProblem, found: Candidate) -> float | None:
    """The step for second differences. None if even the widest would not do."""
    if not (rounding := max(problem.rounding, rounding_near(problem, found.u))):
        return _STEP
    inside, outside = problem.limit_state(
        found.u + _WIDEST_STEP / 2 * np.outer([-1, 1], found.alpha)
    )
    # The error of a curvature, times the square of the step.
    error = math.sqrt(6) * rounding * _WIDEST_STEP / max(abs(inside - outside), TINY)
    step = min(max(math.sqrt(error / _CURVATURE_ERROR), _STEP), _WIDEST_STEP)
    # The error at the design point itself enters every curvature alike.
    pf_error = error / step**2 * abs(found.beta) * (problem.dimension - 1) / 2
    wider = step * math.sqrt(max(pf_error / _MOST_PF_ERROR, 1))
    return wider if wider <= _WIDEST_STEP else None


def _curvatures(problem: ReliabilityProblem, found: Candidate, step: float) -> Floats | None:
    if not isinstance(problem, CollapseProblem):
        bending = principal_curvatures(problem.limit_state, np.eye(problem.dimension), found, step)
    else:
        sequence = sequence_at(problem, found)
        bending = principal_curvatures(
            lambda u: forced_limit_state(problem, u, sequence)[0], problem.subspace(sequence), found
        )
    return None if bending is None else bending[0]


def principal_curvatures(
    limit_state: Callable[[Floats], Floats], basis: Floats, found: Candidate, step: float = _STEP
) -> tuple[Floats, Floats] | None:
    """The principal curvatures within `basis`, and their directions as unit rows.

    None at a jump.
    """
    tangents = step * null_space((basis @ found.alpha)[None]).T @ basis
    inside, centre, outside = limit_state(found.u + step * np.outer([-1, 0, 1], found.alpha))

    def bends(moves: Floats) -> Floats:
        return np.asarray(limit_state(found.u + moves) + limit_state(found.u - moves) - 2 * centre)

    with np.errstate(all="ignore"):
        own = bends(tangents)
        hessian = np.diag(own)
        for i in range(1, len(tangents)):
            hessian[i, :i] = (bends(tangents[i] + tangents[:i]) - own[i] - own[:i]) / 2
        hessian *= math.copysign(2, found.beta) / (step * (inside - outside))
    if not np.isfinite(hessian).all():
        return None
    curvatures, turn = np.linalg.eigh(hessian, "L")
    return curvatures, turn.T @ tangents / step

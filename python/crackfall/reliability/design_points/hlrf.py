"""One search for a design point, by HL-RF (Rackwitz and Fiessler 1978) and its kin.

They differ in how much of each step they take. Where the improved one zigzags on a sharp surface,
sequential quadratic programming takes over, and on a kink or a jump, differential evolution.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from crackfall.reliability.design_points.candidate import Candidate, Step
from crackfall.reliability.design_points.gradient_free import (
    FIRST_SPREAD,
    MOST_EVOLVED_DIMENSIONS,
    Beyond,
    evolve_to_nearest,
    line_search,
)
from crackfall.reliability.design_points.rounding import rounding_near
from crackfall.reliability.design_points.sqp import nearest_within
from crackfall.reliability.problems.reliability_problem import ReliabilityProblem
from crackfall.runtime.arrays import Floats

IMPROVED = "improved-hlrf"

# The iteration.
_MOST_ITERATIONS = 40  # Of the improved one, after which another search takes over.
_MORE_ITERATIONS = 3  # A factor for the others, from which nothing takes over.
_LONGEST_STEP = 10  # In u, or twice the distance if that is more.
_FLAT = 1e-100  # Of |g|: a gradient so small leads nowhere.
_LEAST_SLOPE = 1e-150  # Its square is still a float.
_FARTHEST_IN_MODEL = 38  # In u. The normal density underflows beyond.
_FARTHEST = 1e6  # For a user's limit state: an iteration that gets so far has diverged.

# The length of a step, by a merit function with the penalty c on |g|.
_SHARES = 0.5 ** np.arange(14)  # Of a full step, tried in turn until the merit function falls.
_PENALTY_FACTOR = 2  # On the least c for which the merit function falls.
_LEAST_PENALTY = 10  # Keeps c above 0 at the origin, in units of 1 / g there.
_STEP_PENALTY = 0.5  # Likewise, in proportion to the step.
_ARMIJO = 0.05  # The share of the promised fall that a step must achieve.

# Convergence.
_OFF_SURFACE = 1e-6  # How far a design point may lie off the surface, as a share of β.
_OFF_NORMAL = 1e-4  # And off the normal, which changes β only to second order.
_ROUNDING_ERRORS = 5  # So many standard deviations of a rounded limit state are tolerated too.
_MOST_BLUR = 0.01  # The most of the surface's position, in u, that rounding may excuse.
_COARSER = 3  # Rounding that is so many times that at the origin calls for a new search.

# The searches that take over.
_SQP_SLACK = 20  # On the tolerances, since that search stops by its own step instead.
_OVERSHOOTS = (0, 1e-3, 0.03, 0.3)  # Of the distance, to get beyond the surface from a stall.
_HALVINGS = 20  # Of the line search: to 1e-6 of the distance.
_LAST_SPREAD = 0.01  # Of a fresh population, where the first one crawls along a kink.


class _UndefinedError(Exception):
    """The search went where the limit state has no value or no gradient."""


def far_side(problem: ReliabilityProblem, origin_g: float) -> Beyond:
    """The test for points on the other side of the surface from the origin."""
    if origin_g > 0:
        return lambda u: problem.evaluate(u, 0.0, allow_undefined=True).g <= 0
    return lambda u: problem.evaluate(u, 0.0, allow_undefined=True).g > 0


def _length(vector: Floats) -> float:
    return math.hypot(*vector)  # Unlike NumPy's norm, it does not overflow on the way.


def _if_converged(
    problem: ReliabilityProblem, u: Floats, g: float, gradient: Floats, slack: float = 1
) -> Candidate | None:
    """The design point, if `u` is on the surface and along its normal."""
    if not 0 < (length := _length(gradient)) < math.inf:
        return None
    alpha = -gradient / length + 0.0
    beta, size = float(alpha @ u), max(1.0, _length(u))
    blur = min(problem.rounding / length, _MOST_BLUR)
    off_surface = max(_OFF_SURFACE * slack * size, _ROUNDING_ERRORS * blur)
    off_normal = max(_OFF_NORMAL * slack, blur ** (2 / 3) * (1 + math.sqrt(len(u))))
    is_on = abs(g) / length <= off_surface
    is_along = _length(u - beta * alpha) <= off_normal * size
    return Candidate(u, beta + g / length, alpha) if is_on and is_along else None


Accepts = Callable[[float, Floats, float], bool]
"""Whether to take this share of a step, which leads to this point and this g."""


def _full_steps(
    problem: ReliabilityProblem, at: Step, gradient: Floats, move: Floats, scale: float
) -> Accepts:
    return lambda share, u, g: True


def _modified(
    problem: ReliabilityProblem, at: Step, gradient: Floats, move: Floats, scale: float
) -> Accepts:
    """Liu and Der Kiureghian's (1991) merit, ½‖u - (α·u)α‖² + ½cG², must fall.

    With c = 1 / ‖∇G‖² both terms are squared distances.
    """
    length = _length(gradient)

    def merit(u: Floats, g: float, slopes: Floats) -> float:
        normal = slopes / (_length(slopes) or 1)
        return math.hypot(*(u - (normal @ u) * normal), g / length)

    before = merit(at.u, at.g, gradient)
    return lambda share, u, g: (
        abs(g) / length < before and merit(u, g, problem.gradient(u, g)) < before
    )


def _improved(
    problem: ReliabilityProblem, at: Step, gradient: Floats, move: Floats, scale: float
) -> Accepts:
    """Zhang and Der Kiureghian's (1995) merit, ½‖u‖² + c|G|, must fall as Armijo's rule asks.

    It does along the step if c > ‖u‖ / ‖∇G‖.
    """
    length, distance = _length(gradient), _length(at.u)
    penalty = _PENALTY_FACTOR * distance / length + max(
        _LEAST_PENALTY / scale, _STEP_PENALTY * _length(move) / length
    )
    before = distance**2 / 2 + penalty * abs(at.g)
    slope = min(float((at.u + math.copysign(penalty, at.g) * gradient) @ move), 0)
    return lambda share, u, g: bool(u @ u / 2 + penalty * abs(g) < before + _ARMIJO * share * slope)


STEP_RULES = {IMPROVED: _improved, "hlrf": _full_steps, "modified-hlrf": _modified}


def _iterated(
    problem: ReliabilityProblem, start: Floats, origin_g: float, algorithm: str
) -> Candidate:
    steps = [Step(start, float(problem.limit_state(start[None])[0]))]
    most = _MOST_ITERATIONS * (1 if algorithm == IMPROVED else _MORE_ITERATIONS)
    fault = f"the design point was still moving after {most} iterations"
    for _ in range(most):
        u, g = steps[-1].u, steps[-1].g
        gradient = problem.gradient(u, g) if math.isfinite(g) else np.zeros_like(u)
        if found := _if_converged(problem, u, g, gradient):
            return replace(found, steps=steps)
        if not _FLAT * abs(g) < (length := _length(gradient)) < math.inf:
            fault = "the limit state stopped changing before it reached 0"
            break
        normal = gradient / length
        move = (normal @ u - g / length) * normal - u
        if algorithm != "hlrf":
            move *= min(1, max(_LONGEST_STEP, 2 * _length(u)) / _length(move))
        elif not _is_representable(problem, u + move):
            fault = "the iteration diverged"
            break
        scale = abs(origin_g) if 0 < abs(origin_g) < math.inf else length
        accepts = STEP_RULES[algorithm](problem, steps[-1], gradient, move, scale)
        for share in _SHARES.tolist():
            trial = u + share * move
            if accepts(share, trial, trial_g := float(problem.limit_state(trial[None])[0])):
                break
        else:
            fault = "no step brought the search nearer to the limit-state surface"
            break
        steps.append(Step(trial, trial_g, share))
    return Candidate.at(steps[-1].u, math.copysign(1, origin_g), fault=fault, steps=steps)


def _is_representable(problem: ReliabilityProblem, u: Floats) -> bool:
    """Where the normal density is 0 in floating point, a model's variables overflow."""
    return bool(np.abs(u).max() < (_FARTHEST_IN_MODEL if problem.members else _FARTHEST))


def _quasi_newton(
    problem: ReliabilityProblem, stalled: Candidate, origin_g: float
) -> Candidate | None:
    def evaluated(u: Floats) -> tuple[float, Floats]:
        g = float(problem.limit_state(u[None])[0]) if _is_representable(problem, u) else math.nan
        if not math.isfinite(g):
            raise _UndefinedError
        if not _LEAST_SLOPE < _length(gradient := problem.gradient(u, g)) < math.inf:
            raise _UndefinedError
        return g, gradient

    def linearised(u: Floats) -> tuple[Floats, Floats]:
        g, gradient = evaluated(u)
        return np.array([g / unit]), gradient[None] / unit

    with suppress(_UndefinedError):
        unit = -math.copysign(_length(evaluated(stalled.u)[1]), origin_g)
        u, _ = nearest_within(linearised, stalled.u, _OFF_SURFACE)
        g, gradient = evaluated(u)
        if found := _if_converged(problem, u, g, gradient, slack=_SQP_SLACK):
            return replace(found, steps=[*stalled.steps, Step(u, g)])
    return None


def search_from(
    problem: ReliabilityProblem,
    start: Floats,
    origin_g: float,
    stream: str,
    algorithm: str = IMPROVED,
) -> Candidate:
    """One search for a design point from `start`. `origin_g` is the limit state at the origin."""
    found = _iterated(problem, start, origin_g, algorithm)
    # To a fixed number of digits, a larger value is rounded more coarsely.
    if (
        problem.rounding
        and (there := rounding_near(problem, found.u)) > _COARSER * problem.rounding
    ):
        problem.rounding = there
        found = _iterated(problem, start, origin_g, algorithm)
    if not found.fault or algorithm != IMPROVED:
        return found
    if len(found.steps) > 1 and (polished := _quasi_newton(problem, found, origin_g)):
        return polished

    beyond = far_side(problem, origin_g)
    tried = np.array([start, *(found.u * (1 + gap) for gap in _OVERSHOOTS)])
    if not len(tried := tried[beyond(tried)]):
        return found
    nearest = min(line_search(beyond, tried, _HALVINGS), key=_length)
    return without_gradient(problem, replace(found, u=nearest), origin_g, stream)


def without_gradient(
    problem: ReliabilityProblem,
    start: Candidate,
    origin_g: float,
    stream: str,
    algorithm: str = IMPROVED,
    *,
    is_last: bool = False,
) -> Candidate:
    """Goes on from a failed search whose point lies beyond the surface, and never leaves that side.

    Where it cannot, the point stays as the nearest that is known. `is_last` only polishes.
    """
    u, converged = start.u, False
    if algorithm == IMPROVED and problem.dimension <= MOST_EVOLVED_DIMENSIONS:
        beyond, generator = far_side(problem, origin_g), problem.generator(stream)
        tolerance, spread = (
            (_LAST_SPREAD**2, _LAST_SPREAD) if is_last else (_OFF_SURFACE, FIRST_SPREAD)
        )
        u, converged = evolve_to_nearest(beyond, u, generator, tolerance, spread=spread)
    return Candidate.at(
        u,
        1 if origin_g > 0 else -1,
        fault="" if converged else start.fault,
        is_smooth=False,
        steps=[*start.steps, Step(u, float(problem.limit_state(u[None])[0]))],
    )

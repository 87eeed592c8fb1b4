"""One search for a design point, by HL-RF (Rackwitz and Fiessler 1978) and its kin.

They differ in how much of each step they take. Where the improved one zigzags on a sharp surface,
sequential quadratic programming takes over, and on a kink or a jump, evolution.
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

_MOST_ITERATIONS = (
    40  # Of the improved one. The others have nothing to take over, so they get more.
)
_SHARES = 0.5 ** np.arange(14)
_OFF_SURFACE = 1e-6  # Tolerances, as shares of the distance.
_OFF_NORMAL = 1e-4
_LAST_SPREAD = 0.01  # Of a fresh population, where the first one crawls along a kink.
_ROUNDING_ERRORS = 5  # So many standard deviations of a rounded limit state are tolerated too.


class _UndefinedError(Exception):
    """The search went where the limit state has no value or no gradient."""


def far_side(problem: ReliabilityProblem, origin_g: float) -> Beyond:
    if origin_g > 0:
        return lambda u: problem.evaluate(u, 0.0, allow_undefined=True).g <= 0
    return lambda u: problem.evaluate(u, 0.0, allow_undefined=True).g > 0


def _length(vector: Floats) -> float:
    return math.hypot(*vector)  # Unlike NumPy's norm, it does not overflow on the way.


def _if_converged(
    problem: ReliabilityProblem, u: Floats, g: float, gradient: Floats, slack: float = 1
) -> Candidate | None:
    """On the surface, and along its normal."""
    if not 0 < (length := _length(gradient)) < math.inf:
        return None
    alpha = -gradient / length + 0.0
    beta, size = float(alpha @ u), max(1.0, _length(u))
    blur = min(problem.rounding / length, 0.01)
    off_surface = max(_OFF_SURFACE * slack * size, _ROUNDING_ERRORS * blur)
    off_normal = max(_OFF_NORMAL * slack, blur ** (2 / 3) * (1 + math.sqrt(len(u))))
    is_on = abs(g) / length <= off_surface
    is_along = _length(u - beta * alpha) <= off_normal * size
    return Candidate(u, beta + g / length, alpha) if is_on and is_along else None


Accepts = Callable[[float, Floats, float], bool]
"""Whether to take this share of a step, which leads to this point and margin."""


def _full_steps(
    problem: ReliabilityProblem, at: Step, gradient: Floats, move: Floats, scale: float
) -> Accepts:
    return lambda share, u, g: True


def _modified(
    problem: ReliabilityProblem, at: Step, gradient: Floats, move: Floats, scale: float
) -> Accepts:
    """Liu and Der Kiureghian's (1990) merit, ½‖u - (α·u)α‖² + ½cG², must fall. With c = 1 / ‖∇G‖²
    both terms are squared distances."""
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
    """Zhang and Der Kiureghian's (1995) merit, ½‖u‖² + c|G|, must fall as Armijo's rule asks. It
    does along the step if c > ‖u‖ / ‖∇G‖."""
    length, distance = _length(gradient), _length(at.u)
    penalty = 2 * distance / length + max(10 / scale, 0.5 * _length(move) / length)
    before = distance**2 / 2 + penalty * abs(at.g)
    slope = min(float((at.u + math.copysign(penalty, at.g) * gradient) @ move), 0)
    return lambda share, u, g: bool(u @ u / 2 + penalty * abs(g) < before + 0.05 * share * slope)


STEP_RULES = {IMPROVED: _improved, "hlrf": _full_steps, "modified-hlrf": _modified}


def _iterated(
    problem: ReliabilityProblem, start: Floats, origin_g: float, algorithm: str
) -> Candidate:
    steps = [Step(start, float(problem.limit_state(start[None])[0]))]
    most = _MOST_ITERATIONS * (1 if algorithm == IMPROVED else 3)
    fault = f"it had not settled after {most} iterations"
    for _ in range(most):
        u, g = steps[-1].u, steps[-1].g
        gradient = problem.gradient(u, g) if math.isfinite(g) else np.zeros_like(u)
        if found := _if_converged(problem, u, g, gradient):
            return replace(found, steps=steps)
        if not 1e-100 * abs(g) < (length := _length(gradient)) < math.inf:
            fault = "the limit state stopped changing before it reached 0"
            break
        normal = gradient / length
        move = (normal @ u - g / length) * normal - u
        if algorithm != "hlrf":
            move *= min(1, max(10, 2 * _length(u)) / _length(move))
        elif not _is_representable(problem, u + move):
            fault = "its steps diverged"
            break
        scale = abs(origin_g) if 0 < abs(origin_g) < math.inf else length
        accepts = STEP_RULES[algorithm](problem, steps[-1], gradient, move, scale)
        for share in _SHARES.tolist():
            trial = u + share * move
            if accepts(share, trial, trial_g := float(problem.limit_state(trial[None])[0])):
                break
        else:
            fault = "no step brought it nearer to the limit-state surface"
            break
        steps.append(Step(trial, trial_g, share))
    return Candidate.at(steps[-1].u, math.copysign(1, origin_g), fault=fault, steps=steps)


def _is_representable(problem: ReliabilityProblem, u: Floats) -> bool:
    """Where the normal density is 0 in floating point, a model's variables overflow."""
    return bool(np.abs(u).max() < (38 if problem.members else 1e6))


def _quasi_newton(
    problem: ReliabilityProblem, stalled: Candidate, origin_g: float
) -> Candidate | None:
    def evaluated(u: Floats) -> tuple[float, Floats]:
        g = float(problem.limit_state(u[None])[0]) if _is_representable(problem, u) else math.nan
        if not math.isfinite(g):
            raise _UndefinedError
        if not 1e-150 < _length(gradient := problem.gradient(u, g)) < math.inf:
            raise _UndefinedError
        return g, gradient

    def linearised(u: Floats) -> tuple[Floats, Floats]:
        g, gradient = evaluated(u)
        return np.array([g / unit]), gradient[None] / unit

    with suppress(_UndefinedError):
        unit = -math.copysign(_length(evaluated(stalled.u)[1]), origin_g)
        u, _ = nearest_within(linearised, stalled.u, _OFF_SURFACE)
        g, gradient = evaluated(u)
        if found := _if_converged(problem, u, g, gradient, slack=20):
            return replace(found, steps=[*stalled.steps, Step(u, g)])
    return None


def search_from(
    problem: ReliabilityProblem,
    start: Floats,
    origin_g: float,
    stream: str,
    algorithm: str = IMPROVED,
) -> Candidate:
    found = _iterated(problem, start, origin_g, algorithm)
    # To a fixed number of digits, a larger value is rounded more coarsely.
    if problem.rounding and (there := rounding_near(problem, found.u)) > 3 * problem.rounding:
        problem.rounding = there
        found = _iterated(problem, start, origin_g, algorithm)
    if not found.fault or algorithm != IMPROVED:
        return found
    if len(found.steps) > 1 and (polished := _quasi_newton(problem, found, origin_g)):
        return polished

    beyond = far_side(problem, origin_g)
    tried = np.array([start, *(found.u * (1 + gap) for gap in (0, 1e-3, 0.03, 0.3))])
    if not len(tried := tried[beyond(tried)]):
        return found
    nearest = min(line_search(beyond, tried, 20), key=_length)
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
    """Goes on from a failed search whose point lies beyond the surface, and never leaves that
    side. Where it cannot, the point stays as the nearest that is known. `is_last` only polishes."""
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

"""One search for a design point: improved HL-RF (Zhang and Der Kiureghian 1995).

Where that zigzags on a sharp surface, SLSQP takes over, and on a kink or a jump, evolution.
"""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from crackfall.reliability.design_points.found import (
    MOST_EVOLVED_DIMENSIONS,
    Beyond,
    Found,
    Step,
    evolve_inwards,
    nearest_point,
    pull_in,
)
from crackfall.reliability.targets.target import Target
from crackfall.runtime.arrays import Floats

_MOST_ITERATIONS = 40


class _UndefinedError(Exception):
    """SLSQP went where the limit state has no value or no gradient."""


def far_side(target: Target, origin_margin: float) -> Beyond:
    if origin_margin > 0:
        return lambda u: target.evaluate(u, 0.0, exploring=True).margin <= 0
    return lambda u: target.evaluate(u, 0.0, exploring=True).margin > 0


def _length(vector: Floats) -> float:
    return math.hypot(*vector)  # Unlike NumPy's norm, it does not overflow on the way.


def _settled(u: Floats, margin: float, gradient: Floats, slack: float = 1) -> Found | None:
    """On the surface, and along its normal."""
    if not 0 < (length := _length(gradient)) < math.inf:
        return None
    alpha = -gradient / length + 0.0
    beta, size = float(alpha @ u), max(1.0, _length(u))
    is_on = abs(margin) / length <= 1e-6 * slack * size
    is_along = _length(u - beta * alpha) <= 1e-4 * slack * size
    return Found(u, beta + margin / length, alpha) if is_on and is_along else None


def improved_hlrf(target: Target, start: Floats, origin_margin: float) -> Found:
    u, margin = start, float(target.margins(start[None])[0])
    steps = [Step(u, margin)]
    failure = f"it had not settled after {_MOST_ITERATIONS} iterations"
    for _ in range(_MOST_ITERATIONS):
        gradient = target.gradient(u, margin) if math.isfinite(margin) else np.zeros_like(u)
        if found := _settled(u, margin, gradient):
            return replace(found, steps=steps)
        length, distance = _length(gradient), _length(u)
        if not 1e-100 * abs(margin) < length < math.inf:
            failure = "the limit state stopped changing before it reached 0"
            break
        normal = gradient / length
        direction = (normal @ u - margin / length) * normal - u
        direction *= min(1, max(10, 2 * distance) / _length(direction))
        # The merit ½‖u‖² + c|G| falls along the direction if c > ‖u‖ / ‖∇G‖.
        scale = abs(origin_margin) if 0 < abs(origin_margin) < math.inf else length
        penalty = 2 * distance / length + max(10 / scale, 0.5 * _length(direction) / length)
        merit = distance**2 / 2 + penalty * abs(margin)
        slope = u @ direction + penalty * math.copysign(1, margin) * (gradient @ direction)
        for share in 0.5 ** np.arange(14):
            trial = u + share * direction
            trial_margin = float(target.margins(trial[None])[0])
            if trial @ trial / 2 + penalty * abs(trial_margin) < merit + 0.05 * share * min(
                slope, 0
            ):
                break
        else:
            failure = "no step brought it nearer to the limit-state surface"
            break
        u, margin = trial, trial_margin
        steps.append(Step(u, margin, float(share)))
    return Found.at(u, math.copysign(1, origin_margin), failure=failure, steps=steps)


def _quasi_newton(target: Target, start: Floats, steps: list[Step]) -> Found | None:
    known: dict[bytes, float] = {}

    def margin(u: Floats) -> float:
        # Where the normal density is 0 in floating point, a model's variables overflow.
        if u.tobytes() not in known and np.abs(u).max() < (38 if target.members else 1e6):
            known[u.tobytes()] = float(target.margins(u[None])[0])
        if not math.isfinite(known.get(u.tobytes(), math.nan)):
            raise _UndefinedError
        return known[u.tobytes()]

    def gradient(u: Floats) -> Floats:
        slopes = target.gradient(u, margin(u))
        if not 1e-150 < _length(slopes) < math.inf:
            raise _UndefinedError
        return slopes

    with suppress(_UndefinedError):
        unit = _length(gradient(start))
        u, _ = nearest_point(
            start, "eq", lambda u: margin(u) / unit, lambda u: gradient(u) / unit, 1e-11
        )
        if found := _settled(u, margin(u), gradient(u), slack=20):
            return replace(found, steps=[*steps, Step(u, margin(u))])
    return None


def search_from(target: Target, start: Floats, origin_margin: float, stream: str) -> Found:
    found = improved_hlrf(target, start, origin_margin)
    if not found.failure:
        return found
    if len(found.steps) > 1 and (polished := _quasi_newton(target, found.u, found.steps)):
        return polished

    beyond = far_side(target, origin_margin)
    tried = np.array([start, *(found.u * (1 + gap) for gap in (0, 1e-3, 0.03, 0.3))])
    tried = tried[beyond(tried)]
    if not len(tried):
        return found
    nearest = min(pull_in(beyond, tried, 20), key=_length)
    settled = False
    if target.dimension <= MOST_EVOLVED_DIMENSIONS:
        nearest, settled = evolve_inwards(beyond, nearest, target.generator(stream), 1e-6)
    return Found.at(
        nearest,
        1 if origin_margin > 0 else -1,
        failure="" if settled else found.failure,
        is_smooth=False,
        steps=[*found.steps, Step(nearest, float(target.margins(nearest[None])[0]))],
    )

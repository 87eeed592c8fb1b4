"""Directional samples, which lie far out in all directions, and rough design points from them.

Neither follows the limit state downhill, so a step or a plateau hides no failure region from them.
"""

import math
from collections.abc import Callable

import numpy as np

from crackfall.reliability.design_points.gradient_free import Beyond, line_search, on_sphere
from crackfall.reliability.problems.reliability_problem import ReliabilityProblem
from crackfall.runtime.arrays import Bools, Floats

UNKNOWN_BETA = 10.0
"""The β to allow for, as long as no failure is known."""

_MOST_EVEN_DIMENSIONS = 8  # In more, a Sobol' sequence is no more even than chance.
_PASSES = 3  # Each takes a new normal. The first gains most.
_LEAST_GAIN = 0.02  # Of the distance, for another pass.
_DIFFERENCE = 0.1  # Wide enough to reach across a jump, which then shows its normal.
_SLACK = 1.2  # Along the normal, so that a curved surface lets the other coordinates go.
_MOST_SINGLE_TRIES = 64  # Coordinates of a point that are shortened one at a time.
_LARGEST_BETA = 35  # Further out, probabilities underflow.
_BEYOND_BETA = 2  # A region so much further out than the nearest hardly adds to pf.
_LEAST_STRETCH = 1.2  # On the radius, so that some directions reach past a plane even in 2D.
_STRETCH = 0.6  # Times √dimension, since a random direction is ever less aligned with a normal.
_LEAST_UNIFORM = 1e-9  # Keeps the quantile of 0 finite.
_HUGE = 1e100  # Stands for an infinite g in a difference.
_ROUGH_HALVINGS = 5  # Of a line search: to 3% of the distance.
_LAST_HALVINGS = 10  # To 0.1%.
_CUTS = (1, 0.5, 0.25, 0.125)  # Of a coordinate's first value, taken off it in turn.


def directional_radii(dimension: int, beta: float) -> tuple[float, float]:
    """The least and the greatest distance of a directional sample.

    They run from that of an ordinary sample to one at which about a tenth of all directions lead
    past any plane at β + 2.
    """
    ordinary = math.sqrt(dimension)
    return ordinary, (min(abs(beta), _LARGEST_BETA) + _BEYOND_BETA) * max(
        _LEAST_STRETCH, _STRETCH * ordinary
    )


def directional_samples(
    problem: ReliabilityProblem, count: int, beta: float, stream: str
) -> Floats:
    """Points in all directions, at distances spread evenly between the `directional_radii`."""
    generator, dimension = problem.generator(stream), problem.dimension
    if dimension <= _MOST_EVEN_DIMENSIONS:
        from scipy.special import ndtri
        from scipy.stats import qmc

        cube = qmc.Sobol(dimension + 1, rng=generator).random_base2(count.bit_length())[:count]
        shares, directions = cube[:, :1], ndtri(cube[:, 1:].clip(_LEAST_UNIFORM))
    else:
        shares, directions = generator.random((count, 1)), generator.normal(size=(count, dimension))
    nearest, furthest = directional_radii(dimension, beta)
    return on_sphere(directions, nearest + shares * (furthest - nearest))


def rough_design_points(
    problem: ReliabilityProblem, beyond: Beyond, u: Floats, is_wanted: Callable[[Floats], Bools]
) -> Floats:
    """Rough design points of the regions that these points lie in.

    No step leaves the far side of the surface. A point is dropped once it is no longer wanted.
    """
    ends = []
    for _ in range(_PASSES):
        if not len(u):
            break
        before, u = np.linalg.norm(u, axis=1), _nearer(beyond, u, _normals(problem, u))
        has_gained, wanted = np.linalg.norm(u, axis=1) < (1 - _LEAST_GAIN) * before, is_wanted(u)
        ends.append(u[wanted & ~has_gained])
        u = u[wanted & has_gained]
    return np.vstack([*ends, u])


def _normals(problem: ReliabilityProblem, u: Floats) -> Floats:
    """Unit gradients, or 0 where there is none."""
    moves = _DIFFERENCE * np.eye(problem.dimension)
    g_values = np.array([problem.limit_state(np.vstack([p + moves, p - moves])) for p in u])
    slopes = np.subtract(*np.hsplit(g_values.clip(-_HUGE, _HUGE), 2))
    return on_sphere(np.nan_to_num(slopes), 1)


def _nearer(beyond: Beyond, start: Floats, normals: Floats) -> Floats:
    """Keeps each point's part along its normal, and of its coordinates only what it must."""
    u = line_search(beyond, start, _ROUGH_HALVINGS)
    along = normals * (normals * u).sum(axis=1, keepdims=True)
    along *= np.where(beyond(u + (_SLACK - 1) * along), _SLACK, 1)[:, None]
    kept, rows = u.copy(), np.arange(len(u))

    def across(coordinates: Floats) -> Floats:
        return np.asarray(coordinates - normals * (normals * coordinates).sum(1, keepdims=True))

    def try_to_keep(trial: Floats, tried: Bools) -> Bools:
        is_beyond = np.zeros(len(u), bool)
        is_beyond[tried] = beyond((along + across(trial))[tried])
        kept[is_beyond] = trial[is_beyond]
        return is_beyond

    order = np.argsort(-np.abs(u), axis=1)
    ranks, is_open, count = np.argsort(order, axis=1), np.ones(len(u), bool), 0
    while count < u.shape[1] and is_open.any():
        is_open &= ~try_to_keep(u * (ranks < count), is_open)
        count = max(2 * count, 1)
    is_sparse = np.count_nonzero(kept, axis=1) <= _MOST_SINGLE_TRIES
    for cut in _CUTS:
        for columns in order.T[:_MOST_SINGLE_TRIES][::-1]:
            if (tried := is_sparse & (kept[rows, columns] != 0)).any():
                trial = kept.copy()
                trial[rows, columns] -= cut * u[rows, columns]
                try_to_keep(trial, tried)

    rest, scale = across(kept), np.ones((len(u), 1))
    for halving in range(1, _ROUGH_HALVINGS + 1):
        shorter = scale - 0.5**halving
        scale = np.where(beyond(rest + shorter * along)[:, None], shorter, scale)
    end = rest + scale * along
    is_nearer = np.square(end).sum(axis=1) < np.square(u).sum(axis=1)
    return line_search(beyond, np.where(is_nearer[:, None], end, u), _LAST_HALVINGS)

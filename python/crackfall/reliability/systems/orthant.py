"""Draws normal variables that are all below their limits, however unlikely that is.

One variable at a time (Genz 1992), from distributions shifted by minimax tilting (Botev 2017). Any
shift gives the right mean weight: a good one makes the weights nearly equal.
"""

import numpy as np
from scipy.optimize import root
from scipy.special import log_ndtr, ndtri_exp

from crackfall.probability.distributions import normal_hazard
from crackfall.reliability.design_points.least_distance import least_distance
from crackfall.runtime.arrays import Bools, Floats

_DEPENDENT = 1e-6  # A row with no more than this left of its length follows from the earlier ones.
_THINNEST = 1e-9  # A region with no more room than this is only a boundary, and has no probability.
_FURTHEST = 40  # No float holds the probability beyond.
_CERTAIN = 37  # A limit beyond holds for certain, and its hazard would underflow.
_RESIDUAL = 1e-3  # Relative. A shift that is about right is nearly as good.


class Orthant:
    """The region `rows @ u <= limits` of standard normal space, in the coordinates `basis @ u`."""

    def __init__(self, rows: Floats, limits: Floats) -> None:
        nearest, multipliers = least_distance(-rows, _THINNEST - limits, _FURTHEST)
        self.basis, pivots = _ordered_basis(rows, limits, multipliers > 0)
        self.is_empty = nearest is None
        self._limits = limits
        self._factor = rows @ self.basis.T
        # A row bounds the last coordinate that it involves. That covers singular matrices.
        last = np.array([np.flatnonzero(np.abs(row) > _DEPENDENT / 2)[-1] for row in self._factor])
        self._bounding = [np.flatnonzero(last == j) for j in range(len(pivots))]
        shift = _minimax_shift(self._factor[pivots], limits[pivots])
        if shift is None:
            shift = np.zeros(len(pivots)) if nearest is None else self.basis @ nearest
        self._shift = shift

    def draw(self, uniforms: Floats) -> tuple[Floats, Floats]:
        """Coordinates and weights, a column for each column of `uniforms`."""
        x = np.empty((len(self.basis), uniforms.shape[1]))
        log_weights = np.zeros(uniforms.shape[1])
        for j, (rows, shift) in enumerate(zip(self._bounding, self._shift, strict=True)):
            slopes = self._factor[rows, j, None]
            ends = (self._limits[rows, None] - self._factor[rows, :j] @ x[:j]) / slopes - shift
            if len(rows) == 1:
                log_mass = log_ndtr(ends[0])
                step = ndtri_exp(log_mass + np.log(uniforms[j]))
            else:
                low = np.where(slopes < 0, ends, -np.inf).max(axis=0)
                high = np.where(slopes > 0, ends, np.inf).min(axis=0)
                step, log_mass = _between(low, high, uniforms[j])
            x[j] = shift + step
            log_weights += log_mass - shift * (step + shift / 2)
        return x, np.exp(log_weights)


def hazard(limit: Floats) -> Floats:
    """φ/Φ: minus the mean of a standard normal variable that is below `limit`."""
    return normal_hazard(-np.minimum(limit, _CERTAIN))


def _between(low: Floats, high: Floats, uniforms: Floats) -> tuple[Floats, Floats]:
    """Standard normal values within intervals, and the logarithms of the intervals' masses."""
    mirrored = low > -high
    low, high = np.where(mirrored, -high, low), np.where(mirrored, -low, high)
    log_high = log_ndtr(high)
    share = -np.expm1(np.minimum(log_ndtr(low) - log_high, 0))
    ranks = np.where(mirrored, uniforms, 1 - uniforms)
    values = ndtri_exp(log_high + np.log1p(-share * ranks))
    with np.errstate(divide="ignore"):
        return np.where(mirrored, -values, values), log_high + np.log(share)


def _ordered_basis(rows: Floats, limits: Floats, binding: Bools) -> tuple[Floats, list[int]]:
    """Gram-Schmidt, taking next the row least likely to hold given the earlier ones."""
    rest, room = rows.copy(), limits.copy()
    basis, pivots = [], []
    while (free := (lengths := np.linalg.norm(rest, axis=1)) > _DEPENDENT).any():
        candidates = np.flatnonzero(free & binding if (free & binding).any() else free)
        scaled = room[candidates] / lengths[candidates]
        pivot = int(candidates[scaled.argmin()])
        direction = rest[pivot] / lengths[pivot]
        along = rest @ direction
        rest -= np.outer(along, direction)
        room += along * hazard(scaled.min())
        basis.append(direction)
        pivots.append(pivot)
    # Rounding has bent the late directions; the weights are right only if they are orthonormal.
    straight, triangle = np.linalg.qr(np.array(basis).T)
    return (straight * np.sign(triangle.diagonal())).T, pivots


def _minimax_shift(factor: Floats, limits: Floats) -> Floats | None:
    """Botev's saddle point, reduced to one equation for each standardised limit t."""
    scales = factor.diagonal()
    unit, bounds, identity = factor / scales[:, None], limits / scales, np.eye(len(scales))
    coupling = unit @ unit.T - identity

    def equations(t: Floats) -> tuple[Floats, Floats]:
        h = hazard(t)
        return t - bounds - coupling @ h, identity + coupling * np.clip(h * (t + h), 0, 1)

    solution = root(equations, np.zeros(len(scales)), jac=True)
    if np.abs(solution.fun).max() > _RESIDUAL * (1 + np.abs(solution.x).max()):
        return None
    shift: Floats = -(unit - identity).T @ hazard(solution.x)
    return shift

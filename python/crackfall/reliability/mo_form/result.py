"""The front, and the first-order distribution of the performance that follows from it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from crackfall.errors import InputError, check_number
from crackfall.probability.index import normal_density, pf_of
from crackfall.reliability.design_points.form import DesignPoint
from crackfall.reliability.mo_form.curve import Curve
from crackfall.result import Result
from crackfall.runtime.arrays import Floats, check_numbers
from crackfall.runtime.frozen import FrozenDict

_NEGLIGIBLE_BETA = 7.0  # A front that ends beyond this leaves out less than 2e-12.
_MOMENTS_BETA = 4.0  # A front that ends sooner leaves out too much of the tails.
# In β, between the points of an unrefined front that its curve passes through.
_EVOLVED_SPACING = 0.25
_MOMENT_POINTS = 8001  # Of the integral over β: 0.002 apart on a whole front.
_SAME_MODE = 0.95  # The least cosine between design points of one failure mode.


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FrontPoint(DesignPoint):
    """The design point of one level of the performance."""

    level: float
    """The performance there: the limit state's value, or a model's collapse time."""
    importance: Mapping[str, float]
    """The importance γ² of each variable: its share of the variance, to first order."""
    converged: bool
    """False if a nearer point with this level may lie close by."""


class Moments(NamedTuple):
    """The first four moments of a distribution."""

    mean: float
    std: float
    skewness: float
    kurtosis: float
    """3 for a normal distribution."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MoFormResult(Result):
    """The design points of all levels, and the first-order distribution that they give.

    `pf` and `beta` are those at the level 0, or at a model's horizon. The methods take a number or
    an array, and give the same.
    """

    front: tuple[FrontPoint, ...]
    """By rising β, and so by falling level."""
    refined: bool
    sampled_cdf: Floats = field(default_factory=lambda: np.empty((0, 2)))
    """Rows of a level, rising, and the share of plain samples whose performance is no higher."""

    @cached_property
    def _curve(self) -> Curve:
        betas, levels = np.array([(point.beta, point.level) for point in self.front]).T
        kept = [0]
        # A plain front is a ragged staircase, and its slopes mean something only over many steps.
        for number in range(1, len(betas) - 1):
            room = min(betas[number] - betas[kept[-1]], 2 * (betas[-1] - betas[number]))
            if self.refined or room > _EVOLVED_SPACING or betas[number] == 0:
                kept.append(number)
        rows = np.unique([*kept, len(betas) - 1])
        return Curve(betas[rows], self._g_of(levels[rows]))

    def _g_of(self, levels: Floats) -> Floats:
        """A model's curve is that of ln time, in which it is nearly straight."""
        if self.horizon is None:
            return levels
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(np.maximum(levels, 0) / self.horizon))

    def _betas(self, level: ArrayLike) -> Floats:
        curve, levels = self._curve, check_numbers("level", level, infinite=True)
        g_values = self._g_of(levels)
        first, last = (
            math.copysign(math.inf, end) if abs(end) >= _NEGLIGIBLE_BETA else math.nan
            for end in curve.betas[[0, -1]]
        )
        betas = np.where(g_values < curve.g_values[-1], last, curve.beta_at(g_values))
        betas = np.where(g_values > curve.g_values[0], first, betas)
        return betas if self.horizon is None else np.where(levels < 0, math.inf, betas)

    def beta_at(self, level: ArrayLike) -> Any:
        """The signed distance to the design point of `performance <= level`.

        Off the ends of a whole front it is infinite, and off one that was cut short, NaN.
        """
        return _as_given(self._betas(level))

    def level_at(self, beta: ArrayLike) -> Any:
        """The level whose design point is at this signed distance."""
        betas = check_numbers("beta", beta, infinite=True)
        low, high = self.front[0].beta, self.front[-1].beta
        for outside in betas[(betas < low) | (betas > high)]:
            raise InputError(f"beta = {outside:g}: must lie on the front, from {low:g} to {high:g}")
        g_values = self._curve.g_at(betas)
        return _as_given(g_values if self.horizon is None else self.horizon * np.exp(g_values))

    def cdf(self, level: ArrayLike) -> Any:
        """Φ(-β): the first-order probability that the performance is at most `level`."""
        from scipy.special import ndtr

        return _as_given(ndtr(-self._betas(level)))

    def pdf(self, level: ArrayLike) -> Any:
        """The slope of `cdf`."""
        betas = self._betas(level)
        slopes = np.abs(self._curve.slope_at(np.where(np.isfinite(betas), betas, 0)))
        with np.errstate(all="ignore"):
            if self.horizon is not None:
                slopes = slopes * check_numbers("level", level, infinite=True)
            density = normal_density(betas) / slopes
        is_nil = np.isinf(betas) | (np.isfinite(betas) & np.isnan(density))
        return _as_given(np.where(is_nil, 0.0, density))

    def moments(self) -> Moments:
        """The moments of the first-order distribution.

        The mean is infinite if the performance can be, and all are NaN if the front ends before |β|
        = 4.
        """
        low, high = self.front[0].beta, self.front[-1].beta
        if min(-low, high) < _MOMENTS_BETA:
            return Moments(*[math.nan] * 4)
        betas = np.linspace(low, high, _MOMENT_POINTS)
        weights = normal_density(betas)
        levels, weights = self.level_at(betas), weights / weights.sum()
        with np.errstate(all="ignore"):
            mean = weights @ levels
            if math.isinf(mean):
                return Moments(float(mean), math.inf, math.nan, math.nan)
            std = np.sqrt(weights @ (levels - mean) ** 2)
            shape = (weights @ ((levels - mean) / std) ** power for power in (3, 4))
            return Moments(*map(float, (mean, std, *shape)))

    def importance(self, level: float) -> Mapping[str, float]:
        """The importance γ² of each variable at the design point of one level. They add up to 1."""
        beta = float(self._betas(check_number("level", level)))
        if not math.isfinite(beta):
            low, high = self.front[-1].level, self.front[0].level
            raise InputError(f"level = {level!r}: must lie on the front, from {low:g} to {high:g}")
        after = max(int(np.searchsorted([point.beta for point in self.front], beta)), 1)
        one, other = self.front[after - 1], self.front[min(after, len(self.front) - 1)]
        share = (beta - one.beta) / (other.beta - one.beta or 1)
        if math.isinf(one.level):
            share = 1
        elif one.u @ other.u < _SAME_MODE * one.beta * other.beta:
            share = round(share)  # They belong to different modes, and no blend is a design point.
        return FrozenDict(
            {k: v + share * (other.importance[k] - v) for k, v in one.importance.items()}
        )


def threshold_fields(result: MoFormResult) -> dict[str, float]:
    beta = result.beta_at(result.horizon or 0.0)
    return {"beta": beta, "pf": pf_of(beta)}


def _as_given(values: Floats) -> Any:
    return values if values.ndim else float(values)

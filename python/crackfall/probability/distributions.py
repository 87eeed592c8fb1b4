"""Marginal distributions, as maps to and from a standard normal variable z.

Each tail is reached through its own probability, never as 1 - CDF.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from scipy import special

from crackfall.errors import InputError, check_number
from crackfall.runtime.arrays import Floats

_FAR_UP = 9  # In z. Above, Φ(z) rounds to 1.
_SHAPE_TOLERANCE = 1e-15  # On the inverse of a Weibull's shape: nearly all of a float's digits.
_SAFE_TAIL = 1e-9  # A tail whose quantile SciPy still gives.
_BISECTIONS = 64  # More than a float has bits of mantissa.
_MOMENT_STEP = 1e-5  # Of central differences by a mean or a std, as a share of the std.


def _log_density(z: Floats) -> Floats:
    return np.asarray(-(z**2) / 2 - math.log(2 * math.pi) / 2)


def normal_hazard(z: Floats | float) -> Floats:
    """φ(z) / Φ(-z)."""
    return np.asarray(math.sqrt(2 / math.pi) / special.erfcx(z / math.sqrt(2)))


@dataclass(frozen=True)
class Distribution(ABC):
    """A marginal distribution. `mean` and `std` are of the variable itself."""

    mean: float
    std: float

    @abstractmethod
    def _from_normal(self, z: Floats) -> Floats: ...

    @abstractmethod
    def _to_normal(self, x: Floats) -> Floats: ...

    @abstractmethod
    def _slope(self, z: Floats) -> Floats:
        """dx/dz."""

    def _with_moments(self, mean: float, std: float) -> "Distribution":
        # A user's subclass may take other arguments.
        kind: Any = next(base for base in type(self).__mro__ if base.__module__ == __name__)
        changed: Distribution = kind(mean=mean, std=std)
        return changed


class _ByMoments(Distribution):
    _least_mean = -math.inf

    def __init__(self, mean: float, std: float | None = None, *, cov: float | None = None) -> None:
        name = type(self).__name__
        if (std is None) == (cov is None):
            raise InputError(f"{name}(std={std}, cov={cov}): needs exactly one of std and cov")
        mean = check_number(f"{name}: mean", mean, above=self._least_mean)
        if cov is not None:
            std = check_number(f"{name}: cov", cov, above=0) * abs(mean)
        super().__init__(mean, check_number(f"{name}: std", std, above=0))


class Normal(_ByMoments):
    """A normal distribution, by its `mean` with either `std` or `cov` = std / |mean|."""

    def _from_normal(self, z: Floats) -> Floats:
        return self.mean + self.std * z

    def _to_normal(self, x: Floats) -> Floats:
        return (x - self.mean) / self.std

    def _slope(self, z: Floats) -> Floats:
        return np.full_like(z, self.std)


class Lognormal(_ByMoments):
    """A lognormal distribution, by its `mean` with either `std` or `cov`.

    They are of the variable itself, not of its logarithm.
    """

    _least_mean = 0

    @property
    def _log_std(self) -> float:
        return math.sqrt(math.log1p((self.std / self.mean) ** 2))

    def _from_normal(self, z: Floats) -> Floats:
        return np.asarray(self.mean * np.exp(self._log_std * (z - self._log_std / 2)))

    def _to_normal(self, x: Floats) -> Floats:
        return np.asarray(np.log(x / self.mean) / self._log_std + self._log_std / 2)

    def _slope(self, z: Floats) -> Floats:
        return self._log_std * self._from_normal(z)


class Gumbel(_ByMoments):
    """A Gumbel distribution of maxima, by its `mean` with either `std` or `cov`."""

    @property
    def _scale(self) -> float:
        return self.std * math.sqrt(6) / math.pi

    def _from_normal(self, z: Floats) -> Floats:
        # Far up, -ln Φ(z) equals Φ(-z), whose logarithm does not underflow.
        reduced = np.where(
            z > _FAR_UP, special.log_ndtr(-z), np.log(-special.log_ndtr(np.minimum(z, _FAR_UP)))
        )
        return np.asarray(self.mean - self._scale * (np.euler_gamma + reduced))

    def _to_normal(self, x: Floats) -> Floats:
        return np.asarray(
            special.ndtri_exp(-np.exp((self.mean - x) / self._scale - np.euler_gamma))
        )

    def _slope(self, z: Floats) -> Floats:
        near = np.minimum(z, _FAR_UP)
        return self._scale * np.where(
            z > _FAR_UP, normal_hazard(z), -normal_hazard(-near) / special.log_ndtr(near)
        )


class Weibull(_ByMoments):
    """A two-parameter Weibull distribution, by its `mean` with either `std` or `cov`."""

    _least_mean = 0

    @cached_property
    def _parameters(self) -> tuple[float, float]:
        """The scale, and the inverse of the shape."""
        from scipy.optimize import brentq

        goal = math.log1p((self.std / self.mean) ** 2)
        power = brentq(
            lambda p: math.lgamma(1 + 2 * p) - 2 * math.lgamma(1 + p) - goal,
            0,
            2 + goal,
            xtol=_SHAPE_TOLERANCE,
        )
        return self.mean / math.gamma(1 + power), power

    def _from_normal(self, z: Floats) -> Floats:
        scale, power = self._parameters
        return np.asarray(scale * (-special.log_ndtr(-z)) ** power)

    def _to_normal(self, x: Floats) -> Floats:
        scale, power = self._parameters
        return np.asarray(-special.ndtri_exp(-((x / scale) ** (1 / power))))

    def _slope(self, z: Floats) -> Floats:
        power = self._parameters[1]
        return np.asarray(-power * self._from_normal(z) * normal_hazard(z) / special.log_ndtr(-z))


class Exponential(Distribution):
    """An exponential distribution from 0, by its `mean`."""

    def __init__(self, mean: float) -> None:
        mean = check_number("Exponential: mean", mean, above=0)
        super().__init__(mean, mean)

    def _from_normal(self, z: Floats) -> Floats:
        return np.asarray(-self.mean * special.log_ndtr(-z))

    def _to_normal(self, x: Floats) -> Floats:
        return np.asarray(-special.ndtri_exp(-x / self.mean))

    def _slope(self, z: Floats) -> Floats:
        return self.mean * normal_hazard(z)

    def _with_moments(self, mean: float, std: float) -> Distribution:
        return Exponential(mean)


@dataclass(frozen=True, init=False)
class Uniform(Distribution):
    """A uniform distribution from `lower` to `upper`."""

    lower: float
    upper: float

    def __init__(self, lower: float, upper: float) -> None:
        lower = check_number("Uniform: lower", lower)
        upper = check_number("Uniform: upper", upper, above=lower)
        super().__init__((lower + upper) / 2, (upper - lower) / math.sqrt(12))
        vars(self).update(lower=lower, upper=upper)

    def _from_normal(self, z: Floats) -> Floats:
        tail = (self.upper - self.lower) * special.ndtr(-np.abs(z))
        return np.where(z > 0, self.upper - tail, self.lower + tail)

    def _to_normal(self, x: Floats) -> Floats:
        tail = np.minimum(x - self.lower, self.upper - x) / (self.upper - self.lower)
        return np.asarray(np.copysign(special.ndtri(tail), x - self.mean))

    def _slope(self, z: Floats) -> Floats:
        return np.asarray((self.upper - self.lower) * np.exp(_log_density(z)))

    def _with_moments(self, mean: float, std: float) -> Distribution:
        return Uniform(mean - math.sqrt(3) * std, mean + math.sqrt(3) * std)


@dataclass(frozen=True)
class FromScipy(Distribution):
    """A frozen `scipy.stats` distribution. Other moments shift and stretch it."""

    frozen: Any
    shift: float = 0
    stretch: float = 1

    def _from_normal(self, z: Floats) -> Floats:
        tail, upper = special.ndtr(-np.abs(z)), z > 0
        x = np.empty_like(tail)
        x[upper] = self.frozen.isf(tail[upper])
        x[~upper] = self.frozen.ppf(tail[~upper])
        if (lost := upper & np.isnan(x)).any():
            x[lost] = self._far_quantiles(tail[lost])
        return np.asarray(self.shift + self.stretch * x)

    def _far_quantiles(self, tails: Floats) -> Floats:
        """By bisection. Some `isf`, such as Poisson's, give NaN once 1 - tail rounds to 1."""
        low = np.full_like(tails, self.frozen.median())
        high = low + max(self.frozen.isf(_SAFE_TAIL) - low[0], 1)
        while (short := self.frozen.sf(high) > tails).any() and np.isfinite(high).all():
            high = np.where(short, 2 * high - low, high)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            short = self.frozen.sf(middle) > tails
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return high

    def _to_normal(self, x: Floats) -> Floats:
        own = (x - self.shift) / self.stretch
        below, above = self.frozen.cdf(own), self.frozen.sf(own)
        return np.asarray(np.where(below < above, special.ndtri(below), -special.ndtri(above)))

    def _slope(self, z: Floats) -> Floats:
        if not hasattr(self.frozen.dist, "logpdf"):
            return np.zeros_like(z)
        own = (self._from_normal(z) - self.shift) / self.stretch
        return np.asarray(self.stretch * np.exp(_log_density(z) - self.frozen.logpdf(own)))

    def _with_moments(self, mean: float, std: float) -> Distribution:
        stretch = std / self.std
        return FromScipy(mean, std, self.frozen, mean - stretch * self.mean, stretch)


def as_distribution(name: str, value: Any) -> Distribution | float:
    """A user's variable as a distribution, or as a constant."""
    if isinstance(value, Distribution):
        return value
    if isinstance(value, Real):
        return check_number(f"variable {name!r}", value)
    if hasattr(value, "xk"):  # `rv_discrete(values=...)` has no parameters, so few freeze it.
        value = value.freeze()
    if hasattr(value, "dist") and hasattr(value, "ppf"):
        median = value.ppf(0.5)
        if np.ndim(median) == 0 and np.isfinite(median):
            return FromScipy(float(value.mean()), float(value.std()), value)
    raise InputError(
        f"variable {name!r} = {value!r}: must be a number, one of crackfall's distributions, or "
        "a frozen scipy.stats distribution of one variable with valid parameters"
    )


def normal_shifts(distribution: Distribution, z: Floats) -> tuple[Floats, Floats]:
    """dz/d(mean) and dz/d(std) at a fixed x. NaN where the distribution has no such parameter."""
    mean, std = distribution.mean, distribution.std
    missing = np.full_like(z, math.nan)
    if not (math.isfinite(mean + std) and std > 0):
        return missing, missing

    def shift(along_mean: float, along_std: float) -> Floats:
        step = _MOMENT_STEP * (
            min(std, mean) if isinstance(distribution, Lognormal | Weibull) else std
        )
        with np.errstate(all="ignore"):
            high, low = (
                distribution._with_moments(mean + h * along_mean, std + h * along_std)
                for h in (step, -step)
            )
            change = low._from_normal(z) - high._from_normal(z)
            return np.asarray(change / (2 * step) / distribution._slope(z))

    return shift(1, 0), missing if isinstance(distribution, Exponential) else shift(0, 1)

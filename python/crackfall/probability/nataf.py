"""The Nataf transform (Liu and Der Kiureghian 1986): x = F⁻¹(Φ(z)), z = L u, u independent.

The correlation of two variables is a power series in that of their z, whose coefficients are the
products of their Hermite coefficients (Mehler's formula). So each marginal is integrated once, and
all pairs are solved together.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np
from scipy import special
from scipy.linalg import lapack, solve_triangular

from crackfall.errors import InputError
from crackfall.probability.distributions import Distribution, Lognormal
from crackfall.runtime.arrays import Floats

_ORDERS = np.arange(1, 129)  # Of the Hermite series. Skewed marginals need many terms.
_SLACK = 1e-9  # Rounding, in a correlation or an eigenvalue.
# Of the trapezoid rule: close and wide enough for the highest order.
_NODES = np.linspace(-14, 14, 449)
_NEGLIGIBLE_TERM = 1e-18  # Of the series: below the last digit of a correlation.
_MANTISSA_BITS = 53  # Bisection to the last digit.
_LEAST_OWN_STD = 1e-6  # Of a variable given the earlier ones. With less, it follows from them.
_NAMED_WEIGHT = 0.01  # Of the largest in an eigenvector, for a variable to be named in an error.


@cache
def _hermite_rule() -> tuple[Floats, Floats]:
    """Trapezoid nodes, and the normalised Hermite polynomials there times the weights."""
    z = _NODES
    rows = [np.zeros_like(z), np.exp(-(z**2) / 2)]
    for k in _ORDERS:
        rows.append((z * rows[-1] - math.sqrt(k - 1) * rows[-2]) / math.sqrt(k))
    return z, np.array(rows[2:])


def _hermite_coefficients(name: str, distribution: Distribution) -> Floats:
    """Scaled to unit length."""
    if not math.isfinite(distribution.std):
        raise InputError(f"variable {name!r} has no finite variance, so it has no correlation")
    if not distribution.std > 0:
        raise InputError(f"variable {name!r} has no scatter, so it has no correlation")
    if isinstance(distribution, Lognormal):
        logs = _ORDERS * math.log(distribution._log_std) - special.gammaln(_ORDERS + 1) / 2
        coefficients = np.exp(logs - logs.max())
    else:
        z, rule = _hermite_rule()
        with np.errstate(all="ignore"):
            values = distribution._from_normal(z) - distribution.mean
        coefficients = rule @ np.where(np.isfinite(values), values, 0)
    return np.asarray(coefficients / np.linalg.norm(coefficients))


def _pearson(products: Floats, rho: Floats | float) -> Floats:
    return np.asarray(rho * np.polynomial.polynomial.polyval(rho, products.T, tensor=False))


class Nataf:
    """The map between independent standard normal u and correlated variables x."""

    def __init__(
        self,
        names: Sequence[str],
        distributions: Sequence[Distribution],
        correlation: Mapping[tuple[int, int], float],
    ) -> None:
        self.names = list(names)
        self.distributions = list(distributions)
        self.correlation = {pair: value for pair, value in correlation.items() if value != 0}
        self.factor: Floats | None = None
        """L, or None if the variables are independent."""
        if self.correlation:
            involved = {i for pair in self.correlation for i in pair}
            self._series = {i: _hermite_coefficients(names[i], distributions[i]) for i in involved}
            self._normal = self._normal_matrix(self._series, self.correlation)
            self.factor = self._cholesky(self._normal)

    def _normal_matrix(
        self, series: Mapping[int, Floats], pairs: Mapping[tuple[int, int], float]
    ) -> Floats:
        products = np.array([series[i] * series[j] for i, j in pairs])
        products = products[
            :, : np.flatnonzero(np.abs(products).max(axis=0) > _NEGLIGIBLE_TERM)[-1] + 1
        ]
        wanted = np.array(list(pairs.values()))
        least, most = _pearson(products, -1.0), _pearson(products, 1.0)
        for k in np.flatnonzero((wanted < least - _SLACK) | (wanted > most + _SLACK))[:1]:
            first, second = (self.names[i] for i in list(pairs)[k])
            raise InputError(
                f"the correlation of {first!r} and {second!r} is {wanted[k]:g}: their "
                f"distributions can reach only from {least[k]:.3g} to {most[k]:.3g}"
            )
        rho = np.zeros_like(wanted)
        for halving in range(1, _MANTISSA_BITS):
            rho += 0.5**halving * np.sign(wanted - _pearson(products, rho))
        matrix = np.eye(len(self.names))
        rows, columns = np.array(list(pairs)).T
        matrix[rows, columns] = matrix[columns, rows] = rho
        return matrix

    def _cholesky(self, matrix: Floats) -> Floats:
        factor, failed_at = lapack.dpotrf(matrix, lower=1, clean=1)
        if failed_at == 0 and factor.diagonal().min() > _LEAST_OWN_STD:
            return np.asarray(factor)
        size = failed_at or len(matrix)
        values, vectors = np.linalg.eigh(matrix[:size, :size])
        weights = np.abs(vectors[:, 0])
        names = [
            repr(self.names[i]) for i in np.flatnonzero(weights > _NAMED_WEIGHT * weights.max())
        ]
        if values[0] > -_SLACK:
            raise InputError(
                f"{', '.join(names)} are fully correlated: each follows from the rest. Use one "
                "variable fewer, and compute it from the rest in the limit state"
            )
        raise InputError(
            f"the correlations of {', '.join(names)} cannot hold together: in normal space their "
            f"matrix has the eigenvalue {values[0]:.3g}, and it must be positive definite"
        )

    def correlate(self, u: Floats) -> Floats:
        """z, as (variables, points), from u as (points, variables)."""
        return np.ascontiguousarray(u.T) if self.factor is None else self.factor @ u.T

    def to_physical(self, u: Floats) -> list[Floats]:
        with np.errstate(all="ignore"):
            pairs = zip(self.distributions, self.correlate(u), strict=True)
            return [distribution._from_normal(z) for distribution, z in pairs]

    def to_standard(self, x: Sequence[Floats]) -> Floats:
        with np.errstate(all="ignore"):
            z = np.array([d._to_normal(v) for d, v in zip(self.distributions, x, strict=True)])
        for variable, point in np.argwhere(~np.isfinite(z))[:1]:
            value = f"{self.names[variable]} = {x[variable][point]}"
            raise InputError(f"{value}: must lie inside the range of its distribution")
        return (z if self.factor is None else solve_triangular(self.factor, z, lower=True)).T

    def slopes(self, u: Floats) -> Floats:
        """dx/dz of each variable, at one point."""
        with np.errstate(all="ignore"):
            pairs = zip(self.distributions, self.correlate(u[None]), strict=True)
            return np.array([distribution._slope(z)[0] for distribution, z in pairs])

    def along_correlated(self, alpha: Floats) -> Floats:
        """A gradient in u, as one in z."""
        if self.factor is None:
            return alpha
        return np.asarray(solve_triangular(self.factor, alpha, lower=True, trans="T"))

    def correlation_shift(self, variable: int, changed: Distribution) -> Floats:
        """How one variable's row of normal correlations moves if it gets another distribution."""
        pairs = {pair: value for pair, value in self.correlation.items() if variable in pair}
        if not pairs:
            return np.zeros(len(self.names))
        series = self._series | {variable: _hermite_coefficients(self.names[variable], changed)}
        return np.asarray(self._normal_matrix(series, pairs)[variable] - self._normal[variable])

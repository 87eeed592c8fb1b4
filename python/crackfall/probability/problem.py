"""A user's own reliability problem."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from crackfall.errors import InputError, check_number, suggestion
from crackfall.probability.distributions import Distribution, as_distribution
from crackfall.probability.limit_state import LimitState, argument_names
from crackfall.probability.nataf import Nataf
from crackfall.runtime.arrays import Floats, check_numbers
from crackfall.runtime.frozen import FrozenDict


class Problem:
    """Random variables, and a limit state that is at most 0 at failure.

    Correlated variables follow the Nataf model (Liu and Der Kiureghian 1986).

    Args:
        variables: By name: a distribution, a frozen `scipy.stats` distribution, or a number.
        limit_state: Takes the variables by name, as arrays or else as scalars.
        correlation: Pearson correlations, by pair of names.
        gradient: Takes scalars by name. Returns the limit state's derivatives, either by name or
            in the order of `variables`. Without it, finite differences are used.
        vectorized: Whether `limit_state` takes arrays. By default that is tried.
    """

    def __init__(
        self,
        variables: Mapping[str, Any],
        limit_state: Callable[..., Any],
        correlation: Mapping[tuple[str, str], float] | None = None,
        *,
        gradient: Callable[..., Any] | None = None,
        vectorized: bool | None = None,
    ) -> None:
        if not isinstance(variables, Mapping) or not all(isinstance(n, str) for n in variables):
            raise InputError(f"variables = {variables!r}: must be a dict by name")
        self._variables = {name: as_distribution(name, v) for name, v in variables.items()}
        random = {n: v for n, v in self._variables.items() if isinstance(v, Distribution)}
        if not random:
            raise InputError(f"variables = {variables!r}: at least one must be random")
        pairs = self._pairs({} if correlation is None else correlation, list(random))
        self._nataf = Nataf(list(random), list(random.values()), pairs)
        self._limit_state = LimitState(limit_state, self._variables, vectorized)
        self._gradient = gradient
        if gradient is not None:
            self._gradient_arguments = argument_names("gradient", gradient, self._variables)

    def _pairs(self, correlation: Any, random: list[str]) -> dict[tuple[int, int], float]:
        if not isinstance(correlation, Mapping):
            raise InputError(f"correlation = {correlation!r}: must be a dict by pairs of names")
        numbers = {name: number for number, name in enumerate(random)}
        pairs: dict[tuple[int, int], float] = {}
        for key, value in correlation.items():
            place = f"correlation[{key!r}]"
            if not (isinstance(key, tuple) and len(key) == 2 and key[0] != key[1]):
                raise InputError(f"{place}: the key must be a pair of different names")
            for name in key:
                if name not in numbers:
                    hint = "" if name in self._variables else suggestion(str(name), random)
                    raise InputError(f"{place}: {name!r} is not a random variable. {hint}".strip())
            if abs(check_number(place, value)) > 1:
                raise InputError(f"{place} = {value}: must be from -1 to 1")
            first, second = sorted(numbers[name] for name in key)
            if pairs.setdefault((first, second), float(value)) != value:
                raise InputError(f"{place} = {value}: the pair already has {pairs[first, second]}")
        return pairs

    @property
    def variables(self) -> Mapping[str, Distribution | float]:
        """The distribution of each random variable and the value of each constant, by name."""
        return FrozenDict(self._variables)

    def to_physical(self, u: ArrayLike) -> dict[str, Any]:
        """All variables by name, from one standard normal point or a matrix with one in each row.

        u has an entry for each random variable, in their order.
        """
        points = self._points(u)
        x = self._columns(np.atleast_2d(points))
        return x if points.ndim == 2 else {name: float(values[0]) for name, values in x.items()}

    def to_standard(self, x: Mapping[str, ArrayLike]) -> Floats:
        """The standard normal point of the variables `x`: the inverse of `to_physical`."""
        for name in self._nataf.names:
            if name not in x:
                raise InputError(f"x lacks the variable {name!r}")
        columns = np.broadcast_arrays(
            *(check_numbers(f"x[{name!r}]", x[name], infinite=True) for name in self._nataf.names)
        )
        u = self._nataf.to_standard([np.atleast_1d(column) for column in columns])
        return u if columns[0].ndim else u[0]

    def jacobian(self, u: ArrayLike) -> Floats:
        """dx/du of the random variables at one standard normal point `u`. Its inverse is du/dx."""
        if (point := self._points(u)).ndim != 1:
            raise InputError(f"u has the shape {point.shape}: it must be one point")
        slopes, factor = self._nataf.slopes(point), self._nataf.factor
        return np.diag(slopes) if factor is None else slopes[:, None] * factor

    def _points(self, u: ArrayLike) -> Floats:
        points, size = check_numbers("u", u, infinite=True), len(self._nataf.names)
        if points.ndim not in (1, 2) or points.shape[-1] != size:
            raise InputError(f"u has the shape {points.shape}: it must be ({size},) or (n, {size})")
        return points

    def _columns(self, u: Floats) -> dict[str, Floats]:
        random = dict(zip(self._nataf.names, self._nataf.to_physical(u), strict=True))
        return {
            name: random[name] if name in random else np.full(len(u), value, dtype=float)
            for name, value in self._variables.items()
        }

    def _standard_gradient(self, u: Floats) -> Floats:
        """The user's gradient, in u."""
        assert self._gradient is not None
        x = self.to_physical(u)
        given = returned = self._gradient(**{name: x[name] for name in self._gradient_arguments})
        if not isinstance(returned, Mapping):
            values = np.ravel(returned)
            orders = [list(x), self._nataf.names, self._gradient_arguments]
            order = next((names for names in orders if len(names) == len(values)), [])
            returned = dict(zip(order, values, strict=False))
        needed = set(self._limit_state.arguments) & set(self._nataf.names)
        by_variable = np.array([returned.get(name, 0.0) for name in self._nataf.names], dtype=float)
        if not (needed <= set(returned) <= set(x) and np.isfinite(by_variable).all()):
            raise InputError(
                f"the gradient at {x} is {given}: it must give a finite number for each variable"
            )
        return np.asarray(by_variable @ self.jacobian(u))

    def __repr__(self) -> str:
        return f"<Problem of {', '.join(self._variables)}>"

"""Calls a user's function of named variables, whether it takes arrays or only scalars."""

import inspect
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from crackfall.errors import InputError, check_flag, suggestion
from crackfall.runtime.arrays import Floats

Columns = Mapping[str, Floats]
"""One array for each variable, with an entry for each point."""

# What a formula, a table or a solver raises at a point beyond its range.
_REFUSALS = (ArithmeticError, AssertionError, RuntimeError, ValueError)
_MOST_SHOWN = 100  # Variables of a point, in a message.
_SAME_VALUE = 1e-7  # Relative: arrays and scalars may differ by the rounding of single precision.


def describe_point(x: Columns, index: int) -> str:
    parts = [f"{name}={values[index]:.7g}" for name, values in x.items()]
    return ", ".join(parts[:_MOST_SHOWN] + ["..."] * (len(parts) > _MOST_SHOWN))


def argument_names(what: str, function: object, variables: Collection[str]) -> list[str]:
    """The variables that `function` takes. It need not name those that it does not use."""
    if not callable(function):
        raise InputError(f"{what} = {function!r}: must be a function of the variables, by name")
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return list(variables)
    named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    for parameter in named:
        if parameter.name not in variables and parameter.default is parameter.empty:
            hint = suggestion(parameter.name, variables)
            raise InputError(f"{what} takes {parameter.name!r}, which is not a variable. {hint}")
    if len(named) < len(parameters):
        return list(variables)
    return [parameter.name for parameter in named if parameter.name in variables]


class LimitState:
    """A user's limit-state function, called on a batch of points."""

    def __init__(
        self, function: Callable[..., Any], variables: Collection[str], vectorized: bool | None
    ) -> None:
        self._function = function
        self.arguments = argument_names("limit_state", function, variables)
        self.vectorized = None if vectorized is None else check_flag("vectorized", vectorized)

    def detect_vectorized(self, x: Columns) -> None:
        """Finds out, on a few ordinary points, whether the function takes arrays."""
        try:
            together = np.asarray(self._call({name: x[name].copy() for name in x}))
        except Exception:
            self._at(x, 0)  # If scalars fail too, the traceback shows both attempts.
            self.vectorized = False
            return
        self.vectorized = together.ndim > 0
        if together.shape != next(iter(x.values())).shape or together.dtype.kind not in "fiu":
            return
        # Written for scalars, np.mean([a, b]) takes arrays too, but mixes all their points.
        try:
            apart = np.array([self._at(x, index) for index in range(len(together))])
        except Exception:
            return  # It takes nothing but arrays.
        noise = _SAME_VALUE * np.abs(apart[np.isfinite(apart)]).max(initial=0)
        self.vectorized = np.allclose(together, apart, rtol=0, atol=noise, equal_nan=True)

    def __call__(self, x: Columns, count: int, failures: dict[int, Exception] | None) -> Floats:
        """With `failures`, the function's refusals of a point go there, by point, and give NaN."""
        values = np.full(count, np.nan)
        spans = [(0, count)] if self.vectorized else [(i, i + 1) for i in reversed(range(count))]
        while spans:
            first, end = spans.pop()
            try:
                values[first:end] = self._over(x, first, end)
            except _REFUSALS as error:
                if failures is None or isinstance(error, InputError):
                    raise
                if end - first > 1:
                    spans += [((first + end) // 2, end), (first, (first + end) // 2)]
                else:
                    failures[first] = error
        return values

    def _over(self, x: Columns, first: int, end: int) -> Floats | float:
        if not self.vectorized:
            return self._at(x, first)
        returned = self._call({name: x[name][first:end].copy() for name in self.arguments})
        return self._checked(returned, (end - first,), x, first)

    def _call(self, arguments: Mapping[str, object]) -> Any:
        with np.errstate(all="ignore"):
            return self._function(**{name: arguments[name] for name in self.arguments})

    def _at(self, x: Columns, index: int) -> float:
        try:
            returned = self._call({name: float(x[name][index]) for name in self.arguments})
        except Exception as error:
            error.add_note(f"The limit state was called at {describe_point(x, index)}.")
            raise
        if isinstance(returned, complex):
            return np.nan  # Python's power of a negative number.
        return returned if type(returned) is float else float(self._checked(returned, (), x, index))

    @staticmethod
    def _checked(returned: object, shape: tuple[int, ...], x: Columns, index: int) -> Floats:
        values = np.asarray(returned)
        if values.shape == shape and values.dtype.kind in "fiu":
            return values.astype(float, copy=False)
        where = f"{shape[0]} points, the first being" if shape else "the point"
        raise InputError(
            f"the limit state returned {values.dtype} of shape {values.shape} for {where} "
            f"{describe_point(x, index)}: it must return one real number for each point"
        )

"""A problem with several limit states, and an event that says which of them fail it."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from crackfall.errors import InputError
from crackfall.probability.limit_state import Columns, LimitState, argument_names
from crackfall.probability.problem import Problem
from crackfall.reliability.systems.events import SystemLike, resolve
from crackfall.reliability.systems.logic import Node, leaves, system_g
from crackfall.runtime.arrays import Floats
from crackfall.runtime.frozen import FrozenDict

_TEST_POINTS = 15  # At which each limit state is tried, and its spread measured.


class System(Problem):
    """Several limit states over the same variables, and the event in which the system fails.

    `system_form` takes it, and so does every method that takes a `Problem`.

    Args:
        variables: By name: a distribution, a frozen `scipy.stats` distribution, or a number.
        limit_states: By name: functions of the variables, each at most 0 where its component fails.
        system: "series", "parallel", a list of cut sets, or an event over the limit states' names
            or indices, such as `series("a", parallel("b", "c"))`.
        correlation: Pearson correlations of the variables, by pair of names.
    """

    def __init__(
        self,
        variables: Mapping[str, Any],
        limit_states: Mapping[str, Callable[..., Any]],
        system: SystemLike,
        correlation: Mapping[tuple[str, str], float] | None = None,
    ) -> None:
        by_name = isinstance(limit_states, Mapping) and all(type(n) is str for n in limit_states)
        if not by_name or not limit_states:
            raise InputError(
                f"limit_states = {limit_states!r}: must be a dict of one or more functions by name"
            )
        self._event = resolve(system, len(limit_states), list(limit_states))
        for index in sorted(set(range(len(limit_states))) - set(leaves(self._event))):
            raise InputError(
                f"limit_states[{list(limit_states)[index]!r}]: is no part of the system's event. "
                "Name it there, or leave it out"
            )
        self._whole = whole = _SystemLimitState(self._event, [])
        super().__init__(variables, whole, correlation, vectorized=True)
        plain = Problem(variables, whole, correlation)

        u = np.random.default_rng(0).uniform(-1, 1, (_TEST_POINTS, len(self._nataf.names)))
        self._components: dict[str, Problem] = {}
        for name, function in limit_states.items():
            argument_names(f"limit_states[{name!r}]", function, variables)
            self._components[name] = component = copy.copy(plain)
            component._limit_state = state = LimitState(function, variables, None)
            state.detect_vectorized(self._columns(np.abs(u) / 2))
            whole.states.append((state, _spread(state(self._columns(u), len(u), {}))))

    @property
    def components(self) -> Mapping[str, Problem]:
        """Each limit state as a problem of its own."""
        return FrozenDict(self._components)

    def _limit_states(self, u: Floats) -> Floats:
        return self._whole.parts(self._columns(u))

    def __repr__(self) -> str:
        return f"<System of {', '.join(self._components)}>"


@dataclass
class _SystemLimitState:
    """Each limit state is divided by its spread.

    Else one in large units would lie hidden behind the others until it failed, and no search would
    find it.
    """

    event: Node
    states: list[tuple[LimitState, float]]

    def parts(self, x: Columns) -> Floats:
        """A row for each limit state."""
        points = len(next(iter(x.values())))
        return np.array([state(x, points, {}) / spread for state, spread in self.states])

    def __call__(self, /, **x: Floats) -> Floats:
        g_values = self.parts(x)
        return np.where(np.isnan(g_values).any(axis=0), np.nan, system_g(self.event, g_values))


def _spread(values: Floats) -> float:
    finite = values[np.isfinite(values)]
    return float(finite.std() or np.abs(finite).max() or 1) if finite.size else 1.0

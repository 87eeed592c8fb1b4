"""Damage states from the user's own structural analysis."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from crackfall import _core
from crackfall.errors import InputError
from crackfall.model.build import Built
from crackfall.runtime.arrays import Floats


@dataclass(frozen=True, eq=False)
class Response:
    """What a solver may return for a damage state that stands."""

    ranges: ArrayLike
    """(loads, hot spots), as `Model.stress_ranges` gives them."""
    capacity: ArrayLike | None = None
    """One multiple for each extreme load, as `Model.capacity` gives them."""


Solve = Callable[[tuple[str, ...]], Response | ArrayLike | None]


@dataclass(frozen=True)
class _Answers:
    """The user's function, in the core's terms."""

    solve: Solve
    members: tuple[str, ...]
    hot_spots: int
    load_parts: tuple[int, ...]
    extremes: int

    def __call__(self, numbers: list[int]) -> tuple[list[list[float]], list[float]] | None:
        lost = tuple(self.members[number] for number in numbers)
        state = f"the solver's answer for lost = {lost!r}"
        try:
            answer = self.solve(lost)
        except Exception as error:
            error.add_note(f"The solver raised this for lost = {lost!r}.")
            raise
        if answer is None:
            return None
        response = answer if isinstance(answer, Response) else Response(answer)
        ranges = _real_numbers(response.ranges, state)
        if ranges.shape != (shape := (len(self.load_parts), self.hot_spots)):
            rule = f"must be {shape}, loads by hot spots"
            raise InputError(f"{state} has the shape {ranges.shape}: it {rule}")
        given = () if response.capacity is None else response.capacity
        capacity = np.atleast_1d(_real_numbers(given, f"the capacity in {state}"))
        if capacity.size and not self.extremes:
            raise InputError(f"{state} has a capacity: this model has no extreme load to take one")
        if self.extremes and capacity.shape != (self.extremes,):
            raise InputError(
                f"{state} has the capacity {response.capacity!r:.80}: it must be a "
                f"Response(ranges, capacity) with {self.extremes}, one for each extreme load"
            )
        return np.repeat(ranges, self.load_parts, axis=0).tolist(), capacity.ravel().tolist()


def _real_numbers(given: ArrayLike, what: str) -> Floats:
    try:
        return np.asarray(given).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        rule = "must be None or an array of real numbers"
        raise InputError(f"{what} is {given!r:.80}: it {rule}") from None


class UserSolver:
    """Models that differ only in their inspections may share one, and so its answers."""

    def __init__(self, built: Built, solve: Solve, name: str | None, most: int | None) -> None:
        self.solve, self.name, self.most = solve, name, most
        members = tuple(member.id for member in built.spec.structure.members)
        answers = _Answers(
            solve, members, len(built.hot_spots), built.load_parts, len(built.spec.loading.extreme)
        )
        self._built = built
        self.states = _core.SolvedStates(answers, most or sys.maxsize)

    @cached_property
    def simulator(self) -> _core.Simulator:
        """Making it solves the intact structure, so that waits for the first analysis."""
        return _core.Simulator(self._built.core, self.states)

    def note(self) -> str:
        """For the end of a result's message."""
        named = f" {self.name!r}" if self.name else ""
        given = "stress ranges" + " and capacities" * bool(self._built.spec.loading.extreme)
        text = f" The solver{named} gave the {given}, and alone decided on collapse."
        if any(d and d.values.get("needs_tension") for d in self._built.details):
            text += " It gives no sign, so needs_tension held back no crack."
        if max(self._built.load_parts) > 1:
            text += " Every vehicle, lane and direction of a load was given that load's one range."
        if self.states.has_run_out():
            text += (
                f" Its limit of {self.most:,} solves ran out, and each state left unsolved counts "
                "as a collapse. So the risks here are only UPPER BOUNDS: raise `max_solves`."
            )
        return text

"""What a deck of either kind says about a truss."""

import math
import re
from dataclasses import dataclass, field
from typing import NoReturn, TypeVar

from crackfall.errors import InputError
from crackfall.model.limits import MAX_LOADS, MAX_MEMBERS, MAX_VALUES
from crackfall.model.mistakes import shown
from crackfall.model.text import legible

Vector = tuple[float, ...]
Supports = frozenset[tuple[str, int]]
"""Each held node and axis, from 0 for x."""
Forces = dict[tuple[str, int], float]
"""By node and axis."""

_Key = TypeVar("_Key")
_Value = TypeVar("_Value")
# Fortran may leave out the E of an exponent, or write D.
_REAL = re.compile(r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))(?:[ED]([+-]?[0-9]+)|([+-][0-9]+))?", re.I)


@dataclass(frozen=True, slots=True)
class Line:
    file: str
    number: int
    text: str

    @property
    def place(self) -> str:
        return f"{self.file}, line {self.number}"

    def refuse(self, rule: str) -> NoReturn:
        raise InputError(legible(f"{self.place}: {rule}"))

    def whole(self, name: str, text: str) -> int:
        if not re.fullmatch(r"\+?[0-9]{1,18}", text):
            self.refuse(f"{name} = {shown(text)}: must be a whole number")
        return int(text)

    def real(self, name: str, text: str) -> float:
        match = _REAL.fullmatch(text) if len(text) < 100 else None
        if match is None or (match[3] and "." not in match[1]):
            self.refuse(f"{name} = {shown(text)}: must be a number")
        if not math.isfinite(value := float(f"{match[1]}e{match[2] or match[3] or 0}")):
            self.refuse(f"{name} = {shown(text)}: must be a finite number")
        return value

    def define(self, table: dict[_Key, _Value], what: str, key: _Key, value: _Value) -> None:
        if table.setdefault(key, value) != value:
            self.refuse(f"{what} {key} is defined twice, in different ways")
        if len(table) > MAX_MEMBERS:
            self.refuse(f"{what} {key} is beyond the limit of {MAX_MEMBERS} of its kind")

    def look_up(self, table: dict[_Key, _Value], what: str, key: _Key) -> _Value:
        if key not in table:
            self.refuse(f"{what} {key} is not defined")
        return table[key]


@dataclass(frozen=True)
class Rod:
    start: str
    end: str
    area: float
    E: float


@dataclass(frozen=True)
class Case:
    name: str
    forces: Forces
    supports: Supports


class Remarks:
    """Each once, with the first place that it applies to."""

    def __init__(self) -> None:
        self._seen: dict[str, tuple[Line | None, int]] = {}

    def add(self, text: str, line: Line | None = None) -> None:
        first, count = self._seen.get(text, (line, 0))
        self._seen[text] = first, count + 1

    def lines(self) -> list[str]:
        return [
            legible(f"{text} ({line.place}{f', and {n - 1} more' * (n > 1)})" if line else text)
            for text, (line, n) in self._seen.items()
        ]


@dataclass
class Deck:
    title: str = ""
    nodes: dict[str, Vector] = field(default_factory=dict)
    rods: dict[str, Rod] = field(default_factory=dict)
    supports: Supports = frozenset()
    cases: list[Case] = field(default_factory=list)
    gaps: Remarks = field(default_factory=Remarks)
    """What the model lacks, and would change the forces."""
    notes: Remarks = field(default_factory=Remarks)
    """What was left out or settled without changing them."""
    _work: int = 0

    def spend(self, entries: int, line: Line) -> None:
        """Ranges and sets let a few lines stand for any amount of work."""
        self._work += entries
        if self._work > MAX_VALUES:
            line.refuse(f"the sets, ranges and loads pass the limit of {MAX_VALUES} entries in all")

    def add_rod(self, name: str, rod: Rod, line: Line) -> None:
        for node in (rod.start, rod.end):
            line.look_up(self.nodes, f"element {name}: node", node)
        for key, value in (("the area", rod.area), ("E", rod.E)):
            if not 0 < value < math.inf:
                line.refuse(f"element {name}: {key} = {value:g}: must be positive and finite")
        line.define(self.rods, "element", name, rod)

    def add_case(self, case: Case, line: Line) -> None:
        """A model has one set of supports: those of the first case that has forces."""
        self.spend(len(case.forces) + len(case.supports), line)
        forces = {key: value for key, value in case.forces.items() if value}
        if not all(map(math.isfinite, forces.values())):
            line.refuse(f"the forces of {case.name!r} must add up to finite numbers")
        if len(self.cases) >= MAX_LOADS:
            line.refuse(f"there are more than the limit of {MAX_LOADS} load cases")
        if not self.cases:
            self.supports = case.supports
        if not forces:
            self.notes.add(f"{case.name!r} has no point forces, and is left out", line)
        elif case.supports != self.supports:
            first = self.cases[0].name
            self.gaps.add(f"{case.name!r} is left out: its supports differ from {first!r}", line)
        else:
            self.cases.append(Case(case.name, forces, case.supports))


def add_force(forces: Forces, node: str, axis: int, value: float) -> None:
    forces[node, axis] = forces.get((node, axis), 0.0) + value

"""A line of a deck, which every message names, and the numbers on it."""

import re
from dataclasses import dataclass
from typing import NoReturn, TypeVar

from crackfall.errors import InputError
from crackfall.model.limits import MAX_MEMBERS
from crackfall.model.mistakes import shown
from crackfall.model.text import legible

_Key = TypeVar("_Key")
_Value = TypeVar("_Value")
# Fortran may leave out the E of an exponent, or write D.
_REAL = re.compile(
    r"([+-]? *(?:[0-9]+\.?[0-9]*|\.[0-9]+))(?: *[ED] *([+-]? *[0-9]+)|([+-][0-9]+))?", re.I
)
# Between these, the products of a few numbers that make a section or a load stay in range.
LARGEST = 1e36
SMALLEST = 1e-36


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
        value = float(f"{match[1]}e{match[2] or match[3] or 0}".replace(" ", ""))
        if abs(value) > LARGEST:
            self.refuse(f"{name} = {shown(text)}: must be no larger in size than {LARGEST:g}")
        return value

    def positive(self, name: str, value: float) -> float:
        if not value >= SMALLEST:
            self.refuse(f"{name} = {value:g}: must be positive, and at least {SMALLEST:g}")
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

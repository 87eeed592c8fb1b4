"""Numbers as text, with either decimal mark and perhaps with their thousands set apart."""

import math
import re
from collections.abc import Iterable

from crackfall.model.schema.base import Refused
from crackfall.model.tables.grid import Cell

_TO_ASCII = (
    {ord(wide): ord(wide) - 0xFEE0 for wide in "０１２３４５６７８９＋－．，"}
    | dict.fromkeys(map(ord, "\u00a0\u2009\u202f'’"), ord(" "))
    | dict.fromkeys(map(ord, "−–"), ord("-"))
)
_OTHER = {".": ",", ",": "."}
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?:(?:[0-9]+(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][+-]?[0-9]+)?"
        rf"|[1-9][0-9]{{0,2}}([ {other}])[0-9]{{3}}(?:\1[0-9]{{3}})*(?:[{mark}][0-9]*)?)"
    )
    for mark, other in _OTHER.items()
}


def readings(text: str) -> dict[str, float]:
    """By decimal mark. "1,234" has two that differ."""
    text = text.translate(_TO_ASCII) if len(text) < 400 else ""
    if text.endswith("-"):  # As accounting programs export it.
        text = "-" + text[:-1]
    return {
        mark: float(text.replace(" ", "").replace(_OTHER[mark], "").replace(mark, "."))
        for mark, form in _FORMS.items()
        if form.fullmatch(text)
    }


def is_number(cell: Cell) -> bool:
    return bool(readings(cell)) if isinstance(cell, str) else not isinstance(cell, Refused)


class Numbers:
    """Reads the numbers of one table, in which the clear ones may settle the unclear ones."""

    def __init__(self, texts: Iterable[str], separator: str | None, decimal: str | None) -> None:
        self._decimal = decimal
        self._readings = {text: readings(text) for text in set(texts)}
        clear = [(text, *marks) for text, marks in self._readings.items() if len(marks) == 1]
        marks = {mark for _, mark in clear}
        self._mark = next(iter(marks)) if len(marks) == 1 else None
        # One stray "12.5" is too little to make a thousand of "1,250".
        self._has_groups = any(_OTHER[mark] in text for text, mark in clear) or (
            separator == "," and marks == {"."}
        )
        if not marks and separator == ",":
            self._mark = "."

    @property
    def mark(self) -> str | None:
        """The decimal mark, if it is settled."""
        return self._decimal or self._mark

    def read(self, text: str) -> float | Refused:
        by_mark = self._readings.get(text) or readings(text)
        if not by_mark:
            is_bracketed = text.startswith("(") and readings(text.strip("()"))
            advice = ": write a negative one with a minus sign" if is_bracketed else ""
            return Refused(text, f"must be a number{advice}")
        if self._decimal is not None:
            if self._decimal not in by_mark:
                return Refused(text, f'must be a number with decimal = "{self._decimal}"')
            value = by_mark[self._decimal]
        elif len(set(by_mark.values())) == 1:
            value = next(iter(by_mark.values()))
        elif self._mark is not None and (self._mark in text or self._has_groups):
            value = by_mark[self._mark]
        else:
            low, high = sorted(by_mark.values(), key=abs)
            advice = 'name the table as { file = "...", decimal = "," }, or with decimal = "."'
            return Refused(text, f"may be {low:g} or {high:g}: {advice}")
        return value if math.isfinite(value) else Refused(text, "must be a finite number")

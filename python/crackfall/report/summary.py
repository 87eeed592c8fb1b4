"""What a result has to say, apart from how it is shown. The terminal, HTML and CSV read this."""

import math
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field

Cell = str | int | float | None

NOT_CONVERGED = "NOT CONVERGED"


@dataclass(frozen=True)
class Column:
    header: str
    format: str = ""
    """For numbers: a format specification, or "money". A column without one holds text."""
    zero: str = ""
    """What to show for 0, where that only means that no sample had it."""
    longest: int = 0
    """If set, longer text is cut short for a reader. CSV has it all."""

    def text(self, cell: Cell) -> str:
        if isinstance(cell, str) and 0 < self.longest < len(cell):
            return cell[: self.longest] + "…"
        return self.zero if self.zero and cell == 0 else format_cell(cell, self.format)


@dataclass(frozen=True)
class Table:
    name: str
    """For `to_csv`."""
    title: str
    columns: list[Column]
    rows: list[list[Cell]]
    shown: int = 10
    """How many rows a reader gets. CSV has them all."""
    is_curve: bool = False
    """Then the rows shown are spread over the whole table."""
    leads: bool = False
    """It is the answer, and comes straight after the headline."""

    def formatted(self) -> list[list[str]]:
        rows, last = self.rows[: self.shown], len(self.rows) - 1
        if self.is_curve and last >= self.shown:
            rows = [self.rows[i * last // (self.shown - 1)] for i in range(self.shown)]
        return [
            [column.text(cell) for cell, column in zip(row, self.columns, strict=True)]
            for row in rows
        ]

    def caption(self) -> str:
        if len(self.rows) <= self.shown:
            return self.title
        which = f"{self.shown} rows" if self.is_curve else f"the first {self.shown}"
        return f"{self.title} ({which} of {len(self.rows):,})"


@dataclass(frozen=True)
class Summary:
    headline: str
    """The answer, in a sentence."""
    facts: list[tuple[str, str]] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def format_cell(cell: Cell, form: str) -> str:
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return "-"
    if isinstance(cell, float) and math.isinf(cell):
        return "∞" if cell > 0 else "-∞"
    if isinstance(cell, str):
        return cell
    if form == ".1%" and 0 < cell < 0.0005:
        return "<0.1%"
    return money(cell) if form == "money" else format(cell, form)


def money(value: float, digits: int = 4) -> str:
    """To so many significant digits, and never with an exponent: 1,025,000 or 23.72."""
    if not value or not math.isfinite(value):
        return format_cell(value, "g")
    places = digits - 1 - math.floor(math.log10(abs(value)))
    text = f"{round(value, places):,.{max(places, 0)}f}"
    return text.rstrip("0").removesuffix(".") if places > 0 else text


def probability(value: float) -> str:
    if 0.999 < value < 1:
        return f"1 - {1 - value:.1e}"
    return format_cell(value, ".2e" if 0 < value < 0.1 else ".3g")


def counted(count: float, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def duration(time: float, unit: str | None, form: str = "g") -> str:
    """The unit is the user's own label, so only the usual words get a plural."""
    number = format_cell(time, form)
    is_word = unit in ("year", "month", "week", "day", "hour", "minute", "second", "cycle")
    return f"{number} {unit}{'s' * (is_word and number != '1')}"


def some_of(names: Sequence[str], most: int = 6) -> str:
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def printable(text: str) -> str:
    """With control characters spelt out, so that a title or an id cannot steer a terminal."""
    return "".join(c if _is_text(c) else c.encode("unicode_escape").decode() for c in text)


def _is_text(character: str) -> bool:
    """Many languages write with other spaces and with the two joiners."""
    return (
        character.isprintable()
        or unicodedata.category(character) == "Zs"
        or character in "\u200c\u200d"
    )

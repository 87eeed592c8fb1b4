"""What a result has to say, apart from how it is shown. The terminal, HTML and CSV read this."""

import math
from dataclasses import dataclass, field

Cell = str | int | float | None


@dataclass(frozen=True)
class Column:
    header: str
    format: str = ""
    """For numbers. A column without one holds text."""


@dataclass(frozen=True)
class Table:
    name: str
    """For `to_csv`."""
    title: str
    columns: list[Column]
    rows: list[list[Cell]]
    shown: int = 10
    """How many rows a reader gets. CSV has them all."""

    def formatted(self) -> list[list[str]]:
        return [
            [
                format_cell(cell, column.format)
                for cell, column in zip(row, self.columns, strict=True)
            ]
            for row in self.rows[: self.shown]
        ]

    def caption(self) -> str:
        cut = f" (the first {self.shown} of {len(self.rows):,})" * (len(self.rows) > self.shown)
        return self.title + cut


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
    return cell if isinstance(cell, str) else format(cell, form)


def probability(value: float) -> str:
    return format_cell(value, ".3e" if 0 < value < 0.1 else ".4g")


def printable(text: str) -> str:
    """With control characters spelt out, so that a title or an id cannot steer a terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)

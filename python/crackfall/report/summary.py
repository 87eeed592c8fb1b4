"""What a result has to say, apart from how it is shown. The terminal, HTML and CSV read this."""

import math
import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from crackfall.probability.index import beta_of

Cell = str | int | float | None

NOT_CONVERGED = "NOT CONVERGED"

_ARGUMENT = re.compile(r"""`(\w+)(?: ?= ?["']?([\w.+-]+)["']?)?`""")
_DIGITS = {"money": 12, "time": 6, "amount": 4, "rough": 3}
"""The formats that `grouped` writes. A price keeps its digits, so that prices add up."""


@dataclass(frozen=True)
class Column:
    header: str
    format: str = ""
    """For numbers: a format specification, or a key of `_DIGITS`. Without one it holds text."""
    zero: str = ""
    """What to show for 0, where that only means that no sample had it."""
    longest: int = 0
    """If set, longer text is cut short for a reader. CSV has it all."""
    with_beta: bool = False
    """It holds probabilities of failure, and each is given with its β."""

    def text(self, cell: Cell) -> str:
        if isinstance(cell, str) and 0 < self.longest < len(cell):
            return cell[: self.longest] + "…"
        return self.zero if self.zero and cell == 0 else format_cell(cell, self.format)


_BETA = Column("β", ".2f")


def _beta(pf: Cell) -> Cell:
    return beta_of(pf) if isinstance(pf, float) and 0 < pf < 1 else None


@dataclass(frozen=True)
class Table:
    name: str
    """For `to_csv`."""
    title: str
    columns: list[Column]
    """Programs read CSV by position, so a new column goes last."""
    rows: list[list[Cell]]
    shown: int = 10
    """How many rows a reader gets. CSV has them all."""
    excerpt: list[list[Cell]] | None = None
    """What a reader gets in their place, such as a curve at round times."""
    key: str = ""
    """What the columns mean, where a header has no room to say it."""
    leads: bool = False
    """It is part of the answer, and comes straight after the headline."""

    def printed(self) -> tuple[list[Column], list[list[str]]]:
        """The columns and the rows for a reader. A column with nothing in it is left out."""
        rows = self.rows[: self.shown] if self.excerpt is None else self.excerpt
        filled = []
        for column, cells in zip(self.columns, zip(*rows, strict=True), strict=False):
            filled.append((column, [*map(column.text, cells)]))
            if column.with_beta:
                filled.append((_BETA, [_BETA.text(_beta(cell)) for cell in cells]))
        filled = [(column, texts) for column, texts in filled if set(texts) - {"", "-"}]
        texts = zip(*(texts for _, texts in filled), strict=True)
        return [column for column, _ in filled], [*map(list, texts)]

    def exported(self) -> list[list[Cell]]:
        """The headers and every row, with the βs after the other columns."""
        pfs = [place for place, column in enumerate(self.columns) if column.with_beta]
        headers: list[Cell] = [column.header for column in self.columns]
        headers += [f"β of {headers[place]}" for place in pfs]
        return [headers, *([*row, *(_beta(row[place]) for place in pfs)] for row in self.rows)]

    def caption(self) -> str:
        if self.excerpt is not None or len(self.rows) <= self.shown:
            return self.title
        return f"{self.title} (the first {self.shown} of {len(self.rows):,})"


Facts = list[tuple[str, str]]


@dataclass(frozen=True)
class Summary:
    """In the order in which it is read, but for the tables that lead."""

    headline: str
    """The command's own answer."""
    support: str = ""
    """The figures that the answer rests on, in a sentence or two."""
    warnings: Sequence[str] = ()
    """Of a result that did not converge: its message, which says why and what to do."""
    facts: Facts = field(default_factory=list)
    notes: Sequence[str] = ()
    tables: list[Table] = field(default_factory=list)
    """The first is the one that `to_csv` writes unless it is given a name."""
    run: Facts = field(default_factory=list)
    """How the answer was computed."""
    is_doubtful: bool = False
    """It did not converge."""
    misses_target: bool = False

    @property
    def warning_label(self) -> str:
        return "Why, and what to do next" if self.is_doubtful else "Warning"

    def printed_tables(self, *, leading: bool) -> list[Table]:
        return [t for t in self.tables if t.leads == leading and t.printed()[1]]

    def with_flags(self, arguments: Collection[str]) -> "Summary":
        """For the command line: `max_sequences` becomes --max-sequences, if the command has it."""

        def flag(found: re.Match[str]) -> str:
            name, value = found.groups()
            if name not in arguments:
                return found[0]
            return f"--{name.replace('_', '-')} {value or ''}".strip()

        reworded = partial(_ARGUMENT.sub, flag)
        return replace(
            self,
            warnings=[*map(reworded, self.warnings)],
            notes=[*map(reworded, self.notes)],
        )


def format_cell(cell: Cell, form: str) -> str:
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return "-"
    if isinstance(cell, float) and math.isinf(cell):
        return "∞" if cell > 0 else "-∞"
    if isinstance(cell, str):
        return cell
    if form == ".1%" and 0 < cell < 0.0005:
        return "<0.1%"
    return grouped(cell, _DIGITS[form]) if form in _DIGITS else format(cell, form)


def grouped(value: float, digits: int) -> str:
    """To so many significant digits, as people write it: 1,025,000 or 23.72."""
    if not 1e-6 <= abs(value) < 1e15:  # Beyond these, nobody counts the zeros.
        return format_cell(value, f".{digits}g")
    places = digits - 1 - math.floor(math.log10(abs(value)))
    text = f"{round(value, places):,.{max(places, 0)}f}"
    return text.rstrip("0").removesuffix(".") if places > 0 else text


def money(price: float) -> str:
    return format_cell(price, "money")


def probability(value: float) -> str:
    if 0.999 < value < 1:
        return f"1 - {1 - value:.1e}"
    return format_cell(value, ".2e" if 0 < value < 0.1 else ".3g")


def counted(count: float, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def is_word(unit: str | None) -> bool:
    """A unit of time is the user's own label, so only the usual words are bent to a sentence."""
    return unit in ("year", "month", "week", "day", "hour", "minute", "second", "cycle")


def plural(unit: str | None) -> str:
    return f"{unit}{'s' * is_word(unit)}"


def duration(time: float, unit: str | None, form: str = "time") -> str:
    number = format_cell(time, form)
    return f"{number} {unit if number == '1' else plural(unit)}"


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

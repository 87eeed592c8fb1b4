"""The cells of a CSV file or a sheet, before anything is made of them."""

from dataclasses import dataclass

from crackfall.errors import InputError
from crackfall.model.limits import MAX_MEMBERS, MAX_VALUES
from crackfall.model.schema.base import Refused
from crackfall.model.text import legible

MOST_TITLE_ROWS = 100


@dataclass(frozen=True)
class Formatted:
    """A number whose cell format scales it or adds words to it."""

    value: float
    scale: float
    """What is shown, over `value`."""
    words: str
    """Usually a unit."""
    text: str
    """All that is shown, without rounding."""
    number_format: str

    @property
    def mismatch(self) -> str:
        """The rule that it breaks if it cannot be read."""
        if self.scale == 1:
            return f"is formatted as {self.words[:40]}, which is not its column's unit"
        shown = f"{self.value * self.scale:.6g} {self.words[:40]}".strip()
        return f"is shown as {shown} by its format, {self.number_format[:60]}"


@dataclass(frozen=True, eq=False)
class Unseen(Refused):
    """A cell that is hidden or struck out. Whether it is meant to count, only its author knows."""

    value: "Cell"
    rule: str


@dataclass(frozen=True, eq=False)
class Merged(Refused):
    """A cell of a merged range, other than its first."""

    first: "Cell"
    is_below: bool
    is_beside: bool


Cell = str | int | float | Formatted | Refused
"""An empty cell is ""."""


@dataclass(frozen=True)
class Note:
    """Text in or on a sheet that is not part of its table."""

    place: str
    text: str
    column: int | None = None
    """For a comment, that of its cell."""


@dataclass(frozen=True)
class Row:
    number: int
    cells: list[Cell]

    def at(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""


class Grid:
    """The rows that are not empty."""

    def __init__(self, source: str, separator: str | None = None) -> None:
        self.source = source
        self.separator = separator
        self.rows: list[Row] = []
        self.notes: list[Note] = []
        """Those that are in no cell."""
        self._size = 0

    def add(self, number: int, cells: list[Cell]) -> None:
        self.spend(len(cells) or 1)
        if cells.count("") < len(cells):
            self.rows.append(Row(number, cells))
        self.check_rows(len(self.rows))

    def check_rows(self, count: int) -> None:
        if count > MAX_MEMBERS + MOST_TITLE_ROWS:
            raise InputError(f"{self.source}: has more than the limit of {MAX_MEMBERS} rows")

    def spend(self, cells: int) -> None:
        self._size += cells
        self.check_cells(self._size)

    def check_cells(self, count: int) -> None:
        if count > MAX_VALUES:
            raise InputError(f"{self.source}: has more than the limit of {MAX_VALUES} cells")

    def place(self, row: int, column: int | None = None) -> str:
        return f"{self.source}, row {row}" + ("" if column is None else f", {column_name(column)}")


def column_name(index: int) -> str:
    """As a spreadsheet has it, from "column A" for 0."""
    letters = ""
    while index >= 0:
        index, letter = divmod(index, 26)
        letters, index = chr(ord("A") + letter) + letters, index - 1
    return f"column {letters}"


def revealed(cell: Cell) -> Cell:
    return cell.value if isinstance(cell, Unseen) else cell


def is_blank(cell: Cell) -> bool:
    return cell == "" or isinstance(cell, Merged)


def across_merge(cell: Cell) -> Cell:
    """In a row of units, one merged cell holds for all the columns that it spans."""
    if isinstance(cell, Merged):
        return "" if cell.is_below else cell.first
    return cell


def text_of(cell: Cell) -> str:
    """For a message."""
    cell = revealed(cell)
    return legible(str(getattr(cell, "value", cell)))[:100]


def trimmed(text: str) -> str:
    """Without the spaces around it, the invisible ones too."""
    return text.strip().strip("\ufeff\u200b\u200e\u200f").strip()

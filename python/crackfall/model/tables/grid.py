"""The cells of a CSV file or a sheet, before anything is made of them."""

from dataclasses import dataclass

from crackfall.errors import InputError
from crackfall.model.limits import MAX_MEMBERS, MAX_VALUES
from crackfall.model.schema.base import Refused

MOST_TITLE_ROWS = 100


@dataclass(frozen=True)
class Measure:
    """A number whose cell format shows a unit."""

    value: float
    unit: str


Cell = str | int | float | Measure | Refused
"""An empty cell is ""."""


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


def trimmed(text: str) -> str:
    """Without the spaces around it, the invisible ones too."""
    return text.strip().strip("\ufeff\u200b\u200e\u200f").strip()

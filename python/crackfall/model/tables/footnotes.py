"""Tells a table's rows from the side notes beside them and the footnotes below them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from crackfall.model.tables.grid import Cell, Row, is_blank, revealed
from crackfall.model.tables.numbers import is_number

SUMMARY_LABEL = re.compile(
    r"(?i)(((grand|sub)[ -]?)?totals?|sum(me|ma|a)?|gesamt|σ):?|(m(ax|in)(imum|\.)?|mean|average):"
)
_MARK = r"[*†‡#`⁰¹²³⁴⁵⁶⁷⁸⁹⁽⁾]+|//|[(\[]?\w[)\]]|[^\W\d][^:]{0,80}:(?=\s|$)"


def is_marked(cell: Cell) -> bool:
    """As in "* ...", "1) ..." or "Source: ..."."""
    return isinstance(cell, str) and bool(re.match(_MARK, cell))


def is_label(cell: Cell) -> bool:
    """A mark alone, whose note stands in the next cell."""
    is_mark = isinstance(cell, str) and re.fullmatch(_MARK, cell)
    return bool(is_mark) and not SUMMARY_LABEL.fullmatch(str(cell))


def is_prose(cell: Cell) -> bool:
    """Whether it reads like a note, and not like a value or a one-word name."""
    has_words = isinstance(cell, str) and re.search(r"[^\W\d]{2}.*\s\S", cell[:200])
    return bool(has_words) or is_marked(cell)


def is_side_note(cells: Sequence[Cell], named: int, header: Sequence[Cell]) -> bool:
    """Whether the cells of a CSV row beyond the `named` ones are a note, and not shifted there.

    A spreadsheet pads the header to the length of such a row. A person leaves a cell free.
    """
    surplus = cells[named:]
    has_room = len(cells) <= len(header) or surplus[0] == ""
    return has_room and any(surplus) and not is_number(first_cell(surplus))


def first_cell(cells: Iterable[Cell]) -> Cell:
    return next((revealed(cell) for cell in cells if not is_blank(cell)), "")


@dataclass(frozen=True)
class TableShape:
    """Columns, by index."""

    names: Sequence[int]
    numbers: Sequence[int]
    needed: Sequence[int]

    def split(self, rows: Sequence[Row]) -> tuple[list[Row], list[Row]]:
        """The table's rows, and those of notes.

        A note between rows stays a row, to be refused: it may be the heading of another load case.
        """
        table: list[Row] = []
        notes: list[Row] = []
        columns = [*self.names, *self.numbers]
        for row in rows:
            (notes if all(is_blank(row.at(i)) for i in columns) else table).append(row)
        tail: list[Row] = []
        while len(table) > 1 and (
            is_label(first_cell(table[-1].cells)) or not self._could_be_a_row(table[-1])
        ):
            tail.append(table.pop())
        if not tail:
            return table, notes
        has_wordy_ids = any(is_prose(revealed(row.at(i))) for row in table for i in self.names)
        has_gaps = table[-1].number - table[0].number >= len(table)
        is_apart = False
        for row in reversed(tail):
            is_apart = is_apart or (row.number > table[-1].number + 1 and not has_gaps)
            is_footnote = self._is_footnote(row, is_apart, has_wordy_ids)
            (notes if is_footnote else table).append(row)
            is_apart = is_apart or is_footnote
        return table, notes

    def _is_footnote(self, row: Row, is_apart: bool, has_wordy_ids: bool) -> bool:
        """`is_apart`: an empty row or another footnote lies between it and the table."""
        if self._could_be_a_row(row):
            return is_apart
        cells = _filled(row, [*self.names, *self.numbers])
        if is_apart and len(cells) == 1:
            return True
        first = first_cell(row.cells)
        if is_marked(first) and not SUMMARY_LABEL.fullmatch(str(first)):
            return is_apart or not self._has_all_needed(row)
        if is_apart:
            is_numbered = len(cells) == 2 and is_number(first) and is_prose(cells[1])
            return not has_wordy_ids and (is_prose(first) or is_numbered)
        # Directly below ids such as "top chord 4", it takes a sentence.
        is_sentence = len(str(first).split()) > 3
        return len(cells) == 1 and is_prose(cells[0]) and (is_sentence or not has_wordy_ids)

    def _could_be_a_row(self, row: Row) -> bool:
        numbers = _filled(row, self.numbers)
        runs_on = numbers and is_marked(first_cell(row.cells))  # A note that its commas split.
        return any(map(is_number, numbers)) or (self._has_all_needed(row) and not runs_on)

    def _has_all_needed(self, row: Row) -> bool:
        has_two = len(_filled(row, [*self.names, *self.numbers])) > 1
        return has_two and len(_filled(row, self.needed)) == len(self.needed)


def _filled(row: Row, columns: Iterable[int]) -> list[Cell]:
    return [revealed(row.at(index)) for index in columns if not is_blank(row.at(index))]

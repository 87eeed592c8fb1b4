"""Gathers a gauge's values, some thousands of rows at a time, and what is wrong with them."""

import math
import re
from array import array
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from crackfall.errors import InputError
from crackfall.model.limits import MAX_RECORD_ROWS
from crackfall.model.schema.base import Refused
from crackfall.model.tables.footnotes import first_cell, is_label, is_marked, is_prose, is_side_note
from crackfall.model.tables.gauge_clock import Clock
from crackfall.model.tables.gauge_header import GaugeHeader, check_notes, is_unit
from crackfall.model.tables.grid import (
    Cell,
    Formatted,
    Grid,
    Merged,
    Note,
    Row,
    revealed,
    text_of,
    trimmed,
)
from crackfall.model.tables.notes import notes_in
from crackfall.model.tables.numbers import Numbers, is_number
from crackfall.model.units import STRESS

_LARGEST_MICROSTRAIN = 20_000
_LARGEST_MPA = 4000
_FILL_VALUE = -9999
_FAULTS_SHOWN = 5
_FAULTS_COUNTED = 100_000
_MOST_NOTES = 1000
_STATISTIC = re.compile(
    r"(?i)(m(ax|in)(imum)?|mean|average|avg|median|mittel(wert)?|range|rms|st(an)?d.*|sum(me)?"
    r"|totals?|count)\b\W*(value|strain|stress)?\W*"
)


class Record:
    """Is given every row below the header, in order."""

    def __init__(self, head: Grid, header: GaugeHeader, unit: str, decimal: str | None) -> None:
        self.header = header
        self.next_row = header.last_row + 1
        self._head = head
        self._unit = unit
        self._decimal = decimal
        self._largest = _LARGEST_MPA / STRESS[unit] if unit in STRESS else _LARGEST_MICROSTRAIN
        self._numbers: Numbers | None = None
        self._values = array("d")
        self._clock = Clock()
        self._first_row: int | None = None
        self._empty_rows = 0
        """Since the last sample. A row that holds only a note counts too."""
        self._notes: list[Note] = []
        self._faults: list[tuple[int, str]] = []
        self._fault_count = 0
        self._named = max(i for i, cell in enumerate(header.row.cells, start=1) if cell != "")
        lengths = (len(row.cells) for row in head.rows if row.number > header.last_row)
        self.width = max(len(header.row.cells), min(lengths, default=0))
        """The cells in a row, with the empty ones that a separator at its end makes."""

    def add_cells(self, cells: list[str]) -> bool:
        """The fast way, for rows of `width` cells. Adds nothing unless all values are plain."""
        if any(any(cells[index :: self.width]) for index in range(self._named, self.width)):
            return False
        labels = cells[:: self.width] if self.header.index else []
        if max(labels, default="") >= "A" and any(map(_is_heading, set(labels))):
            return False
        clock = self.header.clock
        times = [] if clock is None else cells[clock :: self.width]
        values = self._plain_values(cells[self.header.index :: self.width], times)
        if values is None:
            return False
        self._end_gap()
        self._keep(values, times)
        self.next_row += len(values)
        return True

    def add_rows(self, rows: Sequence[Sequence[Cell]]) -> None:
        index, clock = self.header.index, self.header.clock
        numbers: list[int] = []
        cells: list[Cell] = []
        times: list[str] = []
        for row in rows:
            cell = row[index] if index < len(row) else ""
            if _is_empty(cell) and all(map(_is_empty, row)):
                self._empty_rows += 1
            elif self._is_note(row, cell):
                self._keep_notes(row, None)
                self._empty_rows += 1
            else:
                if index and isinstance(row[0], str) and _STATISTIC.fullmatch(row[0]):
                    rule = "looks like a summary of the record, and not a sample: delete the row"
                    self._fault(self.next_row, 0, f"{text_of(row[0])!r} {rule}")
                if len(row) > self._named:
                    self._keep_notes(row, range(self._named, len(row)))
                self._end_gap()
                if len(row) <= self._named or self._fits(row):
                    numbers.append(self.next_row)
                    cells.append(cell)
                    if clock is not None:
                        time = row[clock] if clock < len(row) else ""
                        times.append(str(getattr(time, "value", time)))
            self.next_row += 1
        texts = [cell for cell in cells if isinstance(cell, str)]
        values = self._plain_values(texts, times)
        if values is None or len(texts) < len(cells):
            values = self._checked_values(numbers, cells, self._reader(texts, times))
        self._keep(values, times)

    def history(self) -> NDArray[np.float64]:
        check_notes(self.header, self._notes, self._unit)
        if not self._fault_count:
            for index, step, usual in self._clock.jumps():
                rule = (
                    f"steps by {step:.6g}, not by the usual {usual:.4g}: rows are missing above "
                    "it. If that is meant, remove this column or rename it"
                )
                self._fault((self._first_row or 0) + index, self.header.clock, rule)
        if self._fault_count:
            raise self._error("")
        if not self._values:
            raise InputError(
                f"{self._head.place(self.header.row.number)}: has no rows below the header"
            )
        return np.frombuffer(self._values, np.float64)

    def _is_note(self, row: Sequence[Cell], cell: Cell) -> bool:
        """Whether it holds a side note or a footnote, and no sample. `cell` is the gauge's."""
        first = first_cell(row)
        if not isinstance(first, str) or (first[:1].isdigit() and not is_marked(first)):
            return False
        if all(map(_is_empty, row[: self._named])):
            return True
        if _STATISTIC.fullmatch(first):
            return False
        if is_number(revealed(cell)):
            return is_label(first) and self._empty_rows > 0
        # Directly below a sample, "over range" in the gauge's own column is one that was lost.
        is_own = first is revealed(cell)
        if self._first_row is None or (is_own and not self._empty_rows):
            return is_marked(first) and " " in first
        if is_own or not _is_empty(cell):
            return is_prose(first) if is_own else is_marked(first)
        return is_prose(first) or self._empty_rows > 0

    def _keep_notes(self, row: Sequence[Cell], columns: range | None) -> None:
        if len(self._notes) < _MOST_NOTES:
            self._notes += notes_in(self._head, [Row(self.next_row, list(row))], columns)

    def _reader(self, texts: list[str], times: list[str]) -> Numbers:
        """The first rows that show the decimal mark settle it."""
        if self._numbers is None or self._numbers.mark is None:
            # A sheet's own numbers say nothing of the mark in its text.
            shown = texts + times if self._head.separator else texts
            marked = (text.strip() for text in shown if "." in text or "," in text)
            self._numbers = Numbers(marked, self._head.separator, self._decimal)
        return self._numbers

    def _plain_values(self, texts: list[str], times: list[str]) -> NDArray[np.float64] | None:
        mark = self._reader(texts, times).mark or ""
        joined = "\n".join(texts)
        if not joined.isascii() or joined.encode().translate(
            None, f"0123456789+-eE \n{mark}".encode()
        ):
            return None
        try:
            pointed = [text.replace(",", ".") for text in texts] if "," in joined else texts
            values = np.fromiter(map(float, pointed), np.float64, len(texts))
        except ValueError:
            return None
        return values if ((abs(values) <= self._largest) & (values != _FILL_VALUE)).all() else None

    def _checked_values(
        self, rows: list[int], cells: list[Cell], reader: Numbers
    ) -> NDArray[np.float64]:
        texts = {cell for cell in cells if isinstance(cell, str)}
        read = {text: self._value(text, reader) for text in texts}
        values = []
        for row, cell in zip(rows, cells, strict=True):
            value = read[cell] if isinstance(cell, str) else self._value(cell, reader)
            if isinstance(value, Refused):
                shown = "" if _is_empty(cell) else f"{text_of(cell).strip()!r} "
                self._fault(row, self.header.index, f"{shown}{value.rule}")
            values.append(math.nan if isinstance(value, Refused) else value)
        return np.array(values, np.float64)

    def _value(self, cell: Cell, reader: Numbers) -> float | Refused:
        if _is_empty(cell):
            return Refused(cell, "is empty: the record has a gap")
        if isinstance(cell, Formatted):
            if cell.scale != 1 or not is_unit(cell.words, self._unit):
                return Refused(cell.value, f"{cell.mismatch}: the model has unit = {self._unit!r}")
            cell = cell.value
        value = reader.read(trimmed(cell)) if isinstance(cell, str) else cell
        if isinstance(value, Refused):
            return value
        if value == _FILL_VALUE:
            return Refused(cell, "is what a logger writes for a missing value")
        if not abs(value) <= self._largest:
            rule = (
                f"is beyond {self._largest:g} {self._unit}: a logger's fill value, or another unit?"
            )
            return Refused(cell, rule)
        return value

    def _fits(self, row: Sequence[Cell]) -> bool:
        """A separator too many, such as a decimal comma between commas, shifts the cells."""
        separator = self._head.separator
        is_longer = separator == "," and len(row) > self.width and row[self._named - 1] != ""
        if separator is None or (not is_longer and all(map(_is_empty, row[self._named :]))):
            return True
        if is_side_note(row, self._named, self.header.row.cells):
            return True
        advice = f"name every column, and put quotation marks around a value with {separator!r}"
        if self._named == 1 and separator == ",":
            advice = 'if these are decimal commas, give decimal = ","'
        shown = text_of(separator.join(map(str, row)))
        rule = f"{shown!r} has {len(row)} cells, but the header names {self._named}: {advice}"
        self._fault(self.next_row, self._named, rule)
        return False

    def _end_gap(self) -> None:
        """Empty rows are a gap only between rows that are not."""
        count, self._empty_rows = self._empty_rows, 0
        if self._first_row is None:
            self._first_row = self.next_row
        elif count:
            rows = "the row is" if count == 1 else f"{count} rows from here are"
            rule = f"{rows} empty: the record has a gap"
            self._fault(self.next_row - count, self.header.index, rule)

    def _keep(self, values: NDArray[np.float64], times: list[str]) -> None:
        self._values.frombytes(values.tobytes())
        self._clock.add(times)
        if len(self._values) > MAX_RECORD_ROWS:
            rule = f"has more than the limit of {MAX_RECORD_ROWS} rows"
            raise InputError(f"{self._head.source}: {rule}")
        if self._fault_count > _FAULTS_COUNTED:
            raise self._error("at least ")

    def _fault(self, row: int, column: int | None, rule: str) -> None:
        self._fault_count += 1
        if len(self._faults) < _FAULTS_SHOWN or row < self._faults[-1][0]:
            fault = (row, f"{self._head.place(row, column)}: {rule}")
            self._faults = sorted([*self._faults, fault])[:_FAULTS_SHOWN]

    def _error(self, qualifier: str) -> InputError:
        lines = [line for _, line in self._faults]
        if self._fault_count > len(lines):
            count = f"{qualifier}{self._fault_count} faults in all"
            lines.append(f"{self._head.source}: has {count}; these are the first {len(lines)}")
        return InputError("\n".join(lines))


def _is_heading(text: str) -> bool:
    return is_label(text.strip()) or bool(_STATISTIC.fullmatch(text.strip()))


def _is_empty(cell: Cell) -> bool:
    return not trimmed(cell) if isinstance(cell, str) else isinstance(cell, Merged)

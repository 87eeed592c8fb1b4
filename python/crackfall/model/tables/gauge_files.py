"""Streams one gauge's column out of a CSV file or an xlsx workbook."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from crackfall.errors import InputError
from crackfall.model.limits import MAX_RECORD_WORKBOOK_BYTES
from crackfall.model.tables.file_kind import SIGNATURE_BYTES, is_workbook
from crackfall.model.tables.gauge_header import header_row, read_header
from crackfall.model.tables.gauge_values import Record
from crackfall.model.tables.grid import MOST_TITLE_ROWS, Cell, Grid, trimmed
from crackfall.model.text import decode_blocks
from crackfall.runtime.files import read_bytes

_HEAD_ROWS = MOST_TITLE_ROWS + 10  # Any titles, the header, and the first values.
_SHEET_ROWS_AT_ONCE = 10_000  # Bounds the memory that a long record takes.


def read_record(
    path: Path,
    column: str,
    unit: str,
    *,
    sheet: str | None,
    decimal: str | None,
    encoding: str | None,
) -> NDArray[np.float64]:
    source = str(path)
    try:
        if "\0" in source or (path.exists() and not path.is_file()):  # A pipe would never end.
            raise InputError(f"{source}: cannot be read: it is not a regular file")
        with path.open("rb") as file:
            start = file.read(SIGNATURE_BYTES)
            file.seek(0)
            if is_workbook(start, source, sheet, encoding):
                return _read_sheet(path, sheet, column, unit, decimal).history()
            blocks = decode_blocks(file, source, encoding)
            return _read_csv(blocks, source, column, unit, decimal).history()
    except OSError as error:
        raise InputError(f"{source}: cannot be read: {error.strerror or error}") from None


def _head(rows: Iterable[Sequence[Cell]], source: str, separator: str | None = None) -> Grid:
    grid = Grid(source, separator)
    with suppress(csv.Error):  # It is met again, and reported, when the rows are read.
        for number, row in enumerate(islice(rows, _HEAD_ROWS), start=1):
            grid.add(number, [trimmed(cell) if isinstance(cell, str) else cell for cell in row])
    return grid


def _read_sheet(
    path: Path, title: str | None, column: str, unit: str, decimal: str | None
) -> Record:
    from crackfall.model.tables.workbook import opened_workbook  # openpyxl is slow to import.

    content = read_bytes(path, MAX_RECORD_WORKBOOK_BYTES)
    with opened_workbook(content, str(path), MAX_RECORD_WORKBOOK_BYTES) as book:
        if title is not None:
            sheet = book.named(title)
        else:
            sheet = book.only(
                lambda each: header_row(_head(each.rows(), each.source), column) is not None,
                f"a column {column!r}",
            )
        head = _head(sheet.rows(), sheet.source)
        head.notes = sheet.notes()
        record = Record(head, read_header(head, column, unit), unit, decimal)
        rows = islice(sheet.rows(), record.header.last_row, None)
        while some := list(islice(rows, _SHEET_ROWS_AT_ONCE)):
            record.add_rows(some)
        return record


def _read_csv(
    blocks: Iterator[str], source: str, column: str, unit: str, decimal: str | None
) -> Record:
    start = "".join(islice(blocks, 2))
    head = _csv_head(start, source, column, decimal)
    separator = head.separator or ","
    record = Record(head, read_header(head, column, unit), unit, decimal)
    lines = io.StringIO(start)
    for _ in islice(_split(lines, separator), record.header.last_row):
        pass
    unfinished = ""
    for block in chain([lines.read()], blocks):
        block, unfinished = unfinished + block, ""
        cells = _even_cells(block, separator, record.width)
        if cells is None or not record.add_cells(cells):
            unfinished = _add_row_by_row(record, block, head, separator)
    if unfinished:
        raise _open_quotation(head, record.next_row)
    return record


def _split(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _csv_head(text: str, source: str, column: str, decimal: str | None) -> Grid:
    """The right separator is the one that brings out the header."""

    def fit(head: Grid) -> tuple[int, int]:
        if row := header_row(head, column):
            return row.number, len(row.cells)
        # Then the one that splits rows of text too, for the sake of the message.
        return 0, sum(len(row.cells) > 1 for row in head.rows)

    # The first wins if there is only one column, whose commas may be decimal marks.
    separators = ";,\t|" if decimal == "," else ",;\t|"
    heads = (_head(_split(io.StringIO(text), each), source, each) for each in separators)
    return max(heads, key=fit)


def _even_cells(block: str, separator: str, width: int) -> list[str] | None:
    """All cells in one list, if every row has `width` and no quotation mark is needed."""
    codes = np.frombuffer(block.encode(errors="replace"), np.uint8)
    ends = np.flatnonzero((codes == ord(separator)) | (codes == ord("\n")))
    rows = block.count("\n")
    if len(ends) != rows * width or (codes[ends[width - 1 :: width]] != ord("\n")).any():
        return None
    if '"' in block:
        quotes = np.flatnonzero(codes == ord('"'))
        # Each pair must be the first and the last character of one cell.
        bounds = np.concatenate([[-1], ends])
        after = np.searchsorted(bounds, quotes[::2])
        around = np.column_stack([bounds[after - 1] + 1, bounds[after] - 1])
        if not np.array_equal(around.ravel(), quotes):
            return None
        block = block.replace('"', "")
    return block.replace("\n", separator).split(separator)[:-1]


def _add_row_by_row(record: Record, block: str, head: Grid, separator: str) -> str:
    """Returns the lines of a last row that ends inside quotation marks."""
    lines = io.StringIO(block).readlines()
    rows: list[list[str]] = []
    try:
        rows.extend(_split([*lines, "\n"], separator))
    except csv.Error:  # A cell has outgrown the module's limit.
        raise _open_quotation(head, record.next_row + len(rows)) from None
    last = rows.pop()  # The added line: an empty row, unless an open cell took it in.
    if len(rows) < len(lines):
        least = max(len(record.header.row.cells) - 1, 0)
        for number, row in enumerate([*rows, last], start=record.next_row):
            taken_in = (line for cell in row for line in cell.split("\n")[1:])
            if any(line.count(separator) >= least and re.search(r"\d", line) for line in taken_in):
                raise _open_quotation(head, number)
    record.add_rows(rows)
    held_back = "".join(last).count("\n") - 1
    return "".join(lines[-held_back:]) if last else ""


def _open_quotation(head: Grid, row: int) -> InputError:
    rule = "opens a quotation mark that takes in the rows below it, or has an overlong cell"
    return InputError(f"{head.place(row)}: {rule}")

"""Splits a CSV file into cells."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from crackfall.errors import InputError
from crackfall.model.tables.grid import MOST_TITLE_ROWS, Grid, Row, trimmed
from crackfall.model.tables.headers import Layout

_SEPARATORS = ",;\t|"


def read_csv(text: str, source: str, layout: Layout) -> Grid:
    separator = max(_SEPARATORS, key=lambda each: _fit(text, each, layout))
    grid = Grid(source, separator)
    grid.check_cells(text.count(separator) + text.count("\n"))  # Parsing so many would take long.
    number = 0
    try:
        for number, fields in _records(text, separator):
            for column, field in enumerate(fields):
                if "\n" in field and _holds_rows(field, separator, layout):
                    rule = "opens a quotation mark that takes in the rows below it: close it"
                    raise InputError(f"{grid.place(number, column)}: {rule}")
            grid.add(number, [trimmed(field) for field in fields])
    except csv.Error as error:
        raise InputError(f"{source}: is not valid CSV after row {number}: {error}") from None
    return grid


def _records(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    return enumerate(csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True), 1)


def _fit(text: str, separator: str, layout: Layout) -> int:
    """The right separator is the one that brings out the header."""
    best = 0
    with suppress(csv.Error):
        records = (record for record in _records(text[: 2**17], separator) if any(record[1]))
        for number, fields in islice(records, MOST_TITLE_ROWS):
            best = max(best, len(layout.keys_in(Row(number, [trimmed(f) for f in fields]))))
    return best


def _holds_rows(field: str, separator: str, layout: Layout) -> bool:
    least = max(len(layout.required) - 1, 1)
    lines = field.split("\n")[1:]
    return any(line.count(separator) >= least and re.search("[0-9]", line) for line in lines)

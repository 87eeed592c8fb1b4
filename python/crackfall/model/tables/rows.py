"""Turns a table's cells into the rows that a model file would hold."""

import re

from crackfall.errors import InputError
from crackfall.model.schema.base import Refused
from crackfall.model.tables.columns import ENCODING_ADVICE, Column, Columns
from crackfall.model.tables.grid import Cell, Grid, Measure
from crackfall.model.tables.numbers import Numbers
from crackfall.model.tables.unit_names import find_unit
from crackfall.model.text import UNDECODED, code_page_doubt, legible

# What a spreadsheet or a script makes of the id 1.
_WHOLE_AS_REAL = re.compile(r"-?(0|[1-9][0-9]*)[.,]0+|-?[0-9][.,][0-9]+[eE]\+[0-9]{2}")
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f]")
_TOTAL = re.compile(r"((grand|sub)[ -]?)?totals?:?|sum(me|ma|a)?:?|gesamt:?|σ", re.IGNORECASE)


def read_rows(grid: Grid, columns: Columns, decimal: str | None) -> list[dict[str, object]]:
    """A cell that cannot be read becomes a `Refused`, to be reported with the other mistakes."""
    if grid.separator is not None:
        _check_lengths(grid, columns)
    numeric = [column.index for column in columns.by_key.values() if column.unit]
    cells = (row.at(index) for row in columns.rows for index in numeric)
    numbers = Numbers((cell for cell in cells if isinstance(cell, str)), grid.separator, decimal)
    return [
        {
            key: _value(key, cell, column, numbers)
            for key, column in columns.by_key.items()
            if (cell := row.at(column.index)) != ""
        }
        for row in columns.rows
    ]


def _check_lengths(grid: Grid, columns: Columns) -> None:
    """A separator too many, such as a decimal comma between commas, shifts the cells after it."""
    header = columns.header.cells
    named = max(index for index, cell in enumerate(header, start=1) if cell != "")
    usual = max(len(header), min(len(row.cells) for row in columns.rows))
    for row in columns.rows:
        is_longer = grid.separator == "," and len(row.cells) > usual and row.at(named - 1) != ""
        if is_longer or any(row.cells[named:]):
            raise InputError(
                f"{grid.place(row.number, named)}: the row has {len(row.cells)} cells, but the "
                f"header names {named}: name every column, and put quotation marks around a value "
                f"that holds {grid.separator!r}"
            )


def _value(key: str, cell: Cell, column: Column, numbers: Numbers) -> object:
    if isinstance(cell, Refused):
        return cell
    if isinstance(cell, str) and UNDECODED.search(cell):
        return Refused(legible(cell), f"{code_page_doubt(cell)}. {ENCODING_ADVICE}")
    if column.unit is None or column.model_unit is None:
        name = _name(cell.value if isinstance(cell, Measure) else cell, numbers)
        is_keyword = key in ("fix", "fix_rotation", "pinned", "end") and isinstance(name, str)
        return re.sub(r"[\s,;+]", "", str(name).lower()) if is_keyword else name
    if isinstance(cell, Measure):
        if find_unit(cell.unit) != column.unit:
            rule = f"is formatted as {cell.unit}, which is not its column's unit"
            return Refused(cell.value, f'{rule}: state it in the header, as "{key} ({cell.unit})"')
        cell = cell.value
    number = numbers.read(cell) if isinstance(cell, str) else cell
    return number if isinstance(number, Refused) else column.unit.convert(number, column.model_unit)


def _name(cell: str | float, numbers: Numbers) -> str | Refused:
    if not isinstance(cell, str):
        return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
    if _WHOLE_AS_REAL.fullmatch(cell):
        number = numbers.read(cell)
        if isinstance(number, Refused):
            return number
        if number.is_integer() and abs(number) < 2**53:
            return str(int(number))
    if _CONTROL.search(cell):
        return Refused(cell, "must not hold a line break, a tab or another control character")
    if _TOTAL.fullmatch(cell):
        return Refused(cell, "looks like a row of totals: delete the row, or rename this")
    if re.fullmatch(r"#(N/A|[A-Z/0]+[!?])", cell):
        return Refused(cell, "is a spreadsheet error")
    return re.sub("[\u00a0\u202f]", " ", cell)  # Or two layers could look like one.

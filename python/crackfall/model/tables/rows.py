"""Turns a table's cells into the rows that a model file would hold."""

import math
import re
from unicodedata import normalize

from crackfall.errors import InputError
from crackfall.model.schema.base import Refused
from crackfall.model.tables.column_units import Column
from crackfall.model.tables.columns import ENCODING_ADVICE, Columns
from crackfall.model.tables.footnotes import SUMMARY_LABEL, is_side_note
from crackfall.model.tables.grid import Cell, Formatted, Grid
from crackfall.model.tables.numbers import Numbers
from crackfall.model.tables.unit_names import Unit, find_unit
from crackfall.model.text import UNDECODED, code_page_doubt, legible

# What a spreadsheet or a script makes of the id 1.
_WHOLE_AS_REAL = re.compile(r"-?(0|[1-9][0-9]*)[.,]0+|-?[0-9][.,][0-9]+[eE]\+[0-9]{2}")
_WITH_UNIT = re.compile(r"([^a-zA-Z%]*[0-9])\s*([a-zA-Z%].*)")
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f]")


def read_rows(grid: Grid, columns: Columns, decimal: str | None) -> list[dict[str, object]]:
    """A cell that cannot be read becomes a `Refused`, to be reported with the other mistakes."""
    if grid.separator is not None:
        _check_lengths(grid, columns)
    numeric = [(each.index, each.numbers.unit) for each in columns.by_key.values() if each.numbers]
    cells = (_bare(row.at(index), unit) for row in columns.rows for index, unit in numeric)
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
        if (is_longer or any(row.cells[named:])) and not is_side_note(row.cells, named, header):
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
    if (own := column.numbers) is None:
        name = _name(cell.text if isinstance(cell, Formatted) else cell, numbers)
        is_keyword = key in ("fix", "fix_rotation", "pinned", "end") and isinstance(name, str)
        return re.sub(r"[\s,;+]", "", normalize("NFKC", str(name)).lower()) if is_keyword else name
    if isinstance(cell, Formatted):
        number = _formatted_number(key, cell, own.unit)
    else:
        number = numbers.read(str(_bare(cell, own.unit))) if isinstance(cell, str) else cell
    return number if isinstance(number, Refused) else own.unit.convert(number, own.model_unit)


def _bare(cell: Cell, unit: Unit) -> Cell:
    """Without its column's unit, if that is typed after the number."""
    match = _WITH_UNIT.fullmatch(cell[:100]) if isinstance(cell, str) else None
    return match[1] if match and find_unit(match[2]) == unit else cell


def _formatted_number(key: str, cell: Formatted, unit: Unit) -> float | Refused:
    """In the column's unit, if the format shows that unit or a true conversion from it."""
    shown = find_unit(cell.words)
    if shown is not None and shown.dimension == unit.dimension and cell.scale > 0:
        if shown == unit:
            return cell.value * cell.scale
        if math.isclose(cell.scale * shown.size, unit.size):
            return cell.value
    advice = "clear the format, and state the unit in the header"
    if shown is not None and cell.scale == 1:
        advice = f'state it in the header, as "{key} ({cell.words})"'
    return Refused(cell.value, f"{cell.mismatch}: {advice}")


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
    if SUMMARY_LABEL.fullmatch(cell):
        return Refused(cell, "looks like a row of totals: delete the row, or rename this")
    if re.fullmatch(r"#(N/A|[A-Z/0]+[!?])", cell):
        return Refused(cell, "is a spreadsheet error")
    return re.sub("[\u00a0\u202f]", " ", cell)  # Or two layers could look like one.

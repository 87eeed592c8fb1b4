"""A result's tables as CSV files that a spreadsheet opens safely."""

import csv
import io
import math
import re

from crackfall.errors import check_choice
from crackfall.report.describe import describe, is_unconverged
from crackfall.report.summary import NOT_CONVERGED, Cell, Column, Summary, Table, printable
from crackfall.result import Printable
from crackfall.runtime.files import PathLike, write_whole

# Where the list separator is a semicolon, a spreadsheet starts a new cell after each one.
_FORMULA_START = re.compile(r'(^|;)(?=[\s"]*[-+=@＝＋－＠])')


def write_csv(result: Printable, path: PathLike, table: str | None) -> None:
    summary = describe(result)
    tables = {t.name: t for t in [*summary.tables, _summary_table(summary)]}
    chosen = tables[next(iter(tables)) if table is None else check_choice("table", table, tables)]
    header: list[Cell] = [column.header for column in chosen.columns]
    rows = [header, *chosen.rows]
    if is_unconverged(result):  # The file travels without the warning that came with the result.
        rows = [[*header, "Status"], *([*row, NOT_CONVERGED] for row in chosen.rows)]
    buffer = io.StringIO()
    csv.writer(buffer, quoting=csv.QUOTE_NONNUMERIC).writerows(map(_cell, row) for row in rows)
    write_whole(path, buffer.getvalue().encode("utf-8-sig"))  # Excel knows UTF-8 by its mark.


def _summary_table(summary: Summary) -> Table:
    notes = (("Note", note) for note in summary.notes if note)
    pairs = [("Answer", summary.headline), *summary.facts, *notes]
    return Table("summary", "", [Column("Name"), Column("Value")], [list(pair) for pair in pairs])


def _cell(cell: Cell) -> Cell:
    if isinstance(cell, str):
        return _FORMULA_START.sub(r"\1'", printable(cell))
    if isinstance(cell, float) and not math.isfinite(cell):
        return None if math.isnan(cell) else _cell(str(cell))
    return cell

"""A result's tables as CSV files that a spreadsheet opens safely."""

import csv
import io
import math
import re

from crackfall.errors import check_choice
from crackfall.report.kinds import describe
from crackfall.report.summary import NOT_CONVERGED, Cell, Column, Summary, Table, printable
from crackfall.result import Printable
from crackfall.runtime.files import PathLike, write_whole

# Where the list separator is a semicolon, a spreadsheet starts a new cell after each one.
_FORMULA_START = re.compile(r'(^|;)(?=[\s"]*[-+=@＝＋－＠])')


def write_csv(result: Printable, path: PathLike, table: str | None) -> None:
    summary = describe(result)
    tables = {t.name: t for t in [*summary.tables, _summary_table(summary)]}
    chosen = tables[next(iter(tables)) if table is None else check_choice("table", table, tables)]
    rows = chosen.exported()
    if summary.is_doubtful:  # The file travels without the warning that came with the result.
        rows = [[*rows[0], "Status"], *([*row, NOT_CONVERGED] for row in rows[1:])]
    buffer = io.StringIO()
    csv.writer(buffer, quoting=csv.QUOTE_NONNUMERIC).writerows(map(_cell, row) for row in rows)
    write_whole(path, buffer.getvalue().encode("utf-8-sig"))  # Excel knows UTF-8 by its mark.


def _summary_table(summary: Summary) -> Table:
    notes = (("Note", note) for note in (*summary.warnings, *summary.notes) if note)
    answer = f"{summary.headline} {summary.support}".strip()
    pairs = [("Answer", answer), *summary.facts, *summary.run, *notes]
    return Table("summary", "", [Column("Name"), Column("Value")], [list(pair) for pair in pairs])


def _cell(cell: Cell) -> Cell:
    if isinstance(cell, str):
        return _FORMULA_START.sub(r"\1'", printable(cell))
    if isinstance(cell, float) and not math.isfinite(cell):
        return None if math.isnan(cell) else _cell(str(cell))
    return cell

"""Reads one sheet of an xlsx workbook into cells."""

import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property, lru_cache
from itertools import islice
from typing import Any

import openpyxl
from openpyxl.utils import range_boundaries

from crackfall.errors import InputError, suggestion
from crackfall.model.limits import MAX_PACKING_RATIO, MAX_UNPACKED_BYTES
from crackfall.model.schema.base import Refused
from crackfall.model.tables.grid import MOST_TITLE_ROWS, Cell, Grid, Measure, Row, trimmed
from crackfall.model.tables.headers import Layout
from crackfall.model.tables.unit_names import find_unit

_LAST_ROW = 2**20
_UNCOMPUTED = "is a formula with no stored result: open the workbook in a spreadsheet and save it"


def read_sheet(content: bytes, source: str, sheet: str | None, layout: Layout) -> Grid:
    with opened_workbook(content, source, MAX_UNPACKED_BYTES) as book:
        return book.read(sheet, layout)


@contextmanager
def opened_workbook(content: bytes, source: str, most_bytes: int) -> Iterator["Workbook"]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and drawings that openpyxl passes over.
            yield Workbook(content, source, most_bytes)
    except InputError:
        raise
    except Exception as error:  # A damaged file can fail anywhere in zipfile or openpyxl.
        reason = f"{type(error).__name__}: {error}"[:200]
        raise InputError(f"{source}: is not a readable xlsx workbook ({reason})") from None


class Workbook:
    def __init__(self, content: bytes, source: str, most_bytes: int) -> None:
        self.content = content
        self.source = source
        self.archive = zipfile.ZipFile(io.BytesIO(content))
        unpacked = sum(part.file_size for part in self.archive.infolist())
        if unpacked > min(most_bytes, max(MAX_PACKING_RATIO * len(content), 2**22)):
            raise InputError(
                f"{source}: unpacks to {unpacked // 2**20} MiB: the limit is "
                f"{most_bytes // 2**20} MiB, and {MAX_PACKING_RATIO} times the file's size"
            )
        self.sheets = self.open(results=False)

    def open(self, results: bool) -> dict[str, Any]:
        """openpyxl gives either the formulas or their stored results."""
        book: Any = openpyxl.load_workbook(
            io.BytesIO(self.content), read_only=True, data_only=results, keep_links=False
        )
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # Some programs state too few rows.
        return {sheet.title: sheet for sheet in book.worksheets}

    def named(self, wanted: str) -> str:
        for title in self.sheets:
            if _folded(title) == _folded(wanted):
                return title
        hint = suggestion(wanted, self.sheets)
        raise InputError(f"{self.source}: has no sheet {wanted!r}. {hint}")

    def choose(self, wanted: str | None, layout: Layout) -> str:
        if wanted is not None or _folded(layout.name) in map(_folded, self.sheets):
            return self.named(wanted or layout.name)
        fitting = list(self.sheets)
        if len(fitting) > 1:
            fitting = [title for title in fitting if self.has_header(title, layout)]
        if len(fitting) != 1:
            raise InputError(
                f"{self.source}: has no sheet named {layout.name!r}, and {len(fitting)} with the "
                f"columns {layout.needs}. Name one of {', '.join(map(repr, self.sheets))}, as in "
                f'{layout.name} = {{ file = "...", sheet = "..." }}'
            )
        return fitting[0]

    def has_header(self, title: str, layout: Layout) -> bool:
        rows = islice(self.sheets[title].iter_rows(), MOST_TITLE_ROWS)
        return any(layout.is_header(Row(0, [_cell(cell) for cell in row])) for row in rows)

    def read(self, wanted: str | None, layout: Layout) -> Grid:
        title = self.choose(wanted, layout)
        grid = Grid(f"{self.source}, sheet {title!r}")
        # In read-only mode, openpyxl has no public way to a sheet's size or its merged ranges.
        xml = self.archive.read(self.sheets[title]._worksheet_path)
        grid.check_rows(xml.count(b"</c></row>"))  # Parsing so many would take long.
        has_formulas = False
        for number, row in enumerate(self.sheets[title].iter_rows(), start=1):
            if number > _LAST_ROW:
                raise InputError(f"{grid.source}: has more rows than a sheet can have")
            has_formulas = has_formulas or any(cell.data_type == "f" for cell in row)
            grid.add(number, [_cell(cell) for cell in row])
        rows = {row.number: row for row in grid.rows}
        if has_formulas:
            self.fill_in_results(title, rows)
        self.mark_merged(xml, grid, rows)
        grid.rows = [row for row in grid.rows if any(cell != "" for cell in row.cells)]
        return grid

    def stream(self, title: str) -> Iterator[list[Cell]]:
        """Every row, the empty ones too, without holding the sheet."""
        results = None
        for index, row in enumerate(self.sheets[title].iter_rows()):
            if index >= _LAST_ROW:
                raise InputError(f"{self.source}: has more rows than a sheet can have")
            cells = [_cell(cell) for cell in row]
            if results is None and any(cell.data_type == "f" for cell in row):
                results = islice(self.open(results=True)[title].iter_rows(), index, None)
            if results is not None:
                self.put_results(cells, next(results))
            yield cells

    @cached_property
    def is_stale(self) -> bool:
        """Libraries that cannot compute store 0 for every result, and ask for a recalculation."""
        settings = b"".join(map(self.archive.read, self.parts("workbook.xml")))
        return re.search(rb"fullCalcOnLoad=.(1|true)", settings) is not None

    def fill_in_results(self, title: str, rows: dict[int, Row]) -> None:
        for number, results in enumerate(self.open(results=True)[title].iter_rows(), start=1):
            self.put_results(rows[number].cells if number in rows else [], results)

    def put_results(self, cells: list[Cell], results: Iterable[Any]) -> None:
        for column, (cell, result) in enumerate(zip(cells, results, strict=False)):
            is_stored = result.value is not None or result.data_type == "str"
            is_formula = isinstance(cell, Refused) and cell.rule == _UNCOMPUTED
            if is_formula and is_stored and not (self.is_stale and result.value == 0):
                cells[column] = _cell(result)

    def parts(self, ending: str) -> Iterator[str]:
        return (name for name in self.archive.namelist() if name.endswith(ending))

    def mark_merged(self, xml: bytes, grid: Grid, rows: dict[int, Row]) -> None:
        """A merged cell looks as if it held for all its rows, but is stored in the first alone."""
        for name in re.findall(rb"mergeCell\s+ref=.([A-Z]+[0-9]+:[A-Z]+[0-9]+)", xml):
            left, top, right, bottom = (edge or 1 for edge in range_boundaries(name.decode()))
            if top not in rows or rows[top].at(left - 1) == "":
                continue
            grid.spend(max(bottom - top + 1, 1) * right)
            merged = Refused("", f"is merged with other cells, {name.decode()}: give each its own")
            for number in filter(rows.__contains__, range(top, bottom + 1)):
                cells, first = rows[number].cells, left if number == top else left - 1
                cells.extend([""] * (right - len(cells)))
                cells[first:right] = [merged] * (right - first)


def _folded(title: str) -> str:
    return unicodedata.normalize("NFC", trimmed(title)).casefold()


def _cell(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "f":
        return Refused(value if isinstance(value, str) else "=", _UNCOMPUTED)
    if cell.data_type == "e":
        return Refused(value, "is a spreadsheet error")
    if isinstance(value, str):
        return unicodedata.normalize("NFC", trimmed(value))
    if isinstance(value, bool):
        return Refused(value, "must be a number or text")
    if isinstance(value, int | float):
        unit = _unit_shown(cell.number_format)
        return Measure(value, unit) if unit else value
    return Refused(str(value), "is a date or a time: format the cell as text or as a number")


@lru_cache(maxsize=256)
def _unit_shown(number_format: str) -> str | None:
    """Of a format such as 0.0 "cm²"."""
    literals = re.findall(r'"([^"]*)"|\\(.)|(²)', number_format.partition(";")[0])
    text = "".join(map("".join, literals)).strip()
    return text if find_unit(text) else None

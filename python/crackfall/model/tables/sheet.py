"""The cells of one sheet, as a person sees them.

openpyxl's public reader either holds a whole workbook or drops the hidden rows' marks, so this
drives its row parser directly.
"""

import re
import unicodedata
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.cell.rich_text import CellRichText
from openpyxl.utils import get_column_letter
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from crackfall.errors import InputError
from crackfall.model.schema.base import Refused
from crackfall.model.tables.grid import Cell, Grid, Merged, Note, Unseen, revealed, trimmed
from crackfall.model.tables.number_formats import as_shown
from crackfall.model.tables.sheet_layout import LAST_ROW, CellRange, SheetLayout, is_hidden_row

_UNCOMPUTED = "is a formula with no stored result: open the workbook in a spreadsheet and save it"
_HIDDEN_ROW = "is in a row that is hidden or filtered out: show the row, or delete it"
_HIDDEN_COLUMN = "is in a hidden column: show the column, or delete it"
_STRUCK_OUT = "is struck out: delete it, or remove the line"
_SUMMARY = re.compile(
    r"(?i)(?:SUM|SUBTOTAL|AVERAGE|MEDIAN|MAX|MIN|COUNT|STDEV[.A-Z]*)"
    r"\((?:[0-9]+,)?\$?([A-Z]+)\$?[0-9]+:\$?\1\$?[0-9]+\)"
)
_RAISED = str.maketrans("0123456789+-()", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾")


class _Parser(WorkSheetParser):
    """Gives each formula beside its stored result."""

    def parse_cell(self, element: Any) -> Any:
        return {**super().parse_cell(element), "formula": element.findtext(FORMULA_TAG)}


@dataclass(frozen=True)
class _Style:
    number_format: str
    is_struck_out: bool
    is_white_on_white: bool


class Sheet:
    def __init__(self, sheet: Any, archive: zipfile.ZipFile, source: str, is_stale: bool) -> None:
        """`is_stale`: its writer could not compute, and stored 0 for every result."""
        self.title: str = sheet.title
        self.is_visible: bool = sheet.sheet_state == "visible"
        self.source = f"{source}, sheet {self.title!r}"
        self._sheet = sheet
        self._archive = archive
        self._is_stale = is_stale
        self._styles: dict[int, _Style] = {}

    @cached_property
    def _layout(self) -> SheetLayout:
        styles = self._sheet.parent._differential_styles.styles
        layout = SheetLayout(self._archive, self._sheet._worksheet_path, styles)
        merged = sum((each.bottom - each.top + 1) * (each.right + 1) for each in layout.merges)
        Grid(self.source).check_cells(merged)
        return layout

    def notes(self) -> list[Note]:
        return [Note(self.source, self.title), *self._layout.notes(Grid(self.source))]

    def grid(self) -> Grid:
        grid = Grid(self.source)
        grid.check_rows(self._layout.filled_rows)  # Parsing so many would take long.
        for number, cells in enumerate(self.rows(), start=1):
            grid.add(number, cells)
        grid.notes = self.notes()
        return grid

    def rows(self) -> Iterator[list[Cell]]:
        """Every row, the empty ones too, without holding the sheet."""
        starting = defaultdict(list)
        for merge in self._layout.merges:
            starting[merge.top].append(merge)
        covering: list[tuple[CellRange, Cell]] = []
        for number, cells in enumerate(self._unmerged_rows(), start=1):
            covering = [each for each in covering if each[0].bottom >= number]
            for merge in starting.get(number, ()):
                covering.append((merge, cells[merge.left] if merge.left < len(cells) else ""))
            for merge, first in covering:
                _cover(cells, number, merge, first)
            is_covered = covering and all(c == "" or isinstance(c, Merged) for c in cells)
            yield [] if is_covered else cells

    def _unmerged_rows(self) -> Iterator[list[Cell]]:
        book, count = self._sheet.parent, 0
        with self._archive.open(self._sheet._worksheet_path) as file:
            parser: Any = _Parser(
                file,
                self._sheet._shared_strings,
                data_only=True,
                epoch=book.epoch,
                date_formats=book._date_formats,
                timedelta_formats=book._timedelta_formats,
                rich_text=True,
            )
            for number, stored in parser.parse():
                if number > LAST_ROW:
                    raise InputError(f"{self.source}: has more rows than a sheet can have")
                if number <= count:
                    raise InputError(f"{self.source}: is damaged: row {number} is out of order")
                yield from ([] for _ in range(count + 1, number))
                count, is_hidden = number, is_hidden_row(parser.row_dimensions.pop(str(number), {}))
                filled = [c for c in stored if c["value"] is not None or c["formula"] is not None]
                cells: list[Cell] = [""] * max((cell["column"] for cell in filled), default=0)
                for cell in filled:
                    cells[cell["column"] - 1] = self._seen(cell, is_hidden)
                yield cells

    def _seen(self, stored: dict[str, Any], in_hidden_row: bool) -> Cell:
        value, column = self._value(stored), stored["column"] - 1
        if value == "":
            return ""
        style = self._style(stored["style_id"])
        cell = value if isinstance(value, Refused) else as_shown(value, style.number_format)
        if in_hidden_row:
            return Unseen(revealed(cell), _HIDDEN_ROW)
        if column in self._layout.hidden_columns:
            return Unseen(revealed(cell), _HIDDEN_COLUMN)
        if style.is_struck_out or _has_struck_run(stored["value"]):
            return Unseen(revealed(cell), _STRUCK_OUT)
        if style.is_white_on_white and isinstance(value, int | float):
            return Unseen(revealed(cell), "is written in white: give it a colour, or delete it")
        for rule in self._layout.conditional_formats:
            if isinstance(value, Refused) or not rule.cells.holds(stored["row"], column):
                continue
            if rule.strikes_out or as_shown(value, rule.number_format or "") not in (cell, value):
                effect = "strike it out" if rule.strikes_out else f"show it as {rule.number_format}"
                doubt = f"has a conditional format that may {effect}: clear it from "
                return Unseen(revealed(cell), doubt + rule.cells.name)
        return cell

    def _value(self, stored: dict[str, Any]) -> str | float | Refused:
        value, formula = stored["value"], stored["formula"]
        if formula is not None:
            if value is None and stored["data_type"] == "str":
                return ""
            if value is None or (self._is_stale and value == 0):
                return Refused(f"={formula}", _UNCOMPUTED)
            summary = _SUMMARY.fullmatch(formula)
            if summary and summary[1].upper() == get_column_letter(stored["column"]):
                return Refused(f"={formula}", "sums up its own column: move it out of the table")
        if stored["data_type"] == "e":
            return Refused(value, "is a spreadsheet error")
        if isinstance(value, CellRichText):
            value = "".join(map(_run_text, value))
        if isinstance(value, str):
            return unicodedata.normalize("NFC", trimmed(value))
        if isinstance(value, bool):
            return Refused(value, "must be a number or text")
        if isinstance(value, int | float):
            return value
        return Refused(str(value), "is a date or a time: format the cell as text or as a number")

    def _style(self, number: int) -> _Style:
        if number not in self._styles:
            cell: Any = ReadOnlyCell(self._sheet, 1, 1, None, style_id=number or 0)
            border = cell.border
            is_crossed = (border.diagonalUp or border.diagonalDown) and border.diagonal
            is_on_white = getattr(cell.fill, "patternType", "gradient") is None or _is_white(
                getattr(cell.fill, "fgColor", None)
            )
            self._styles[number] = _Style(
                cell.number_format,
                is_struck_out=bool(cell.font.strike or (is_crossed and border.diagonal.style)),
                is_white_on_white=is_on_white and _is_white(cell.font.color),
            )
        return self._styles[number]


def _cover(cells: list[Cell], number: int, merge: CellRange, first: Cell) -> None:
    """A merged range shows its first cell alone, whatever is stored in the others."""
    rule = f"is merged with other cells, {merge.name}: give each its own"
    cells.extend([""] * (merge.right + 1 - len(cells)))
    is_below = number > merge.top
    for column in range(merge.left + (not is_below), merge.right + 1):
        merged = Merged("", rule, first, is_below, is_beside=column > merge.left)
        cells[column] = "" if first == "" else merged


def _run_text(run: Any) -> str:
    """A raised figure, such as a footnote's, must not become one more digit of a number."""
    is_raised = not isinstance(run, str) and run.font.vertAlign == "superscript"
    return str(run).translate(_RAISED) if is_raised else str(run)


def _has_struck_run(value: object) -> bool:
    runs: Any = value if isinstance(value, CellRichText) else ()
    return any(not isinstance(run, str) and run.font.strike and run.text.strip() for run in runs)


def _is_white(colour: Any) -> bool:
    if colour is None or colour.tint < 0:
        return False
    if colour.type == "rgb":
        return bool(colour.value.upper().endswith("FFFFFF"))
    return (colour.type, colour.value) in (("theme", 0), ("indexed", 1), ("indexed", 9))

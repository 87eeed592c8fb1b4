"""What a sheet holds besides its cells: hidden columns, merges, conditional formats and notes."""

import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any
from xml.etree.ElementTree import Element

from openpyxl.packaging.relationship import get_dependents
from openpyxl.styles.differential import DifferentialStyle
from openpyxl.utils import range_boundaries
from openpyxl.xml.functions import fromstring

from crackfall.model.tables.grid import Grid, Note

# Of a sheet in Excel.
LAST_ROW = 2**20
_LAST_COLUMN = 2**14
_BLOCK_BYTES = 2**22  # Read at once, which bounds the memory that a large sheet takes.
# Nothing can be read in a column or a row that has been dragged smaller than this.
_LEAST_WIDTH = 0.5  # Characters.
_LEAST_HEIGHT = 2.0  # Points.


@dataclass(frozen=True)
class CellRange:
    """Rows count from 1 and columns from 0, and both ends belong to it."""

    name: str
    top: int
    bottom: int
    left: int
    right: int

    def holds(self, row: int, column: int) -> bool:
        return self.top <= row <= self.bottom and self.left <= column <= self.right


@dataclass(frozen=True)
class ConditionalFormat:
    cells: CellRange
    strikes_out: bool
    number_format: str | None


class SheetLayout:
    def __init__(self, archive: zipfile.ZipFile, path: str, conditional_styles: Any) -> None:
        self._archive = archive
        self._path = path
        with archive.open(path) as file:
            xml, self.filled_rows = _without_cells(file)
        self._root: Element = fromstring(xml)
        self.hidden_columns = {
            index
            for each in self._root.findall("{*}cols/{*}col")[:_LAST_COLUMN]
            if _is_true(each.get("hidden")) or float(each.get("width", "inf")) < _LEAST_WIDTH
            for index in range(
                max(int(each.attrib["min"]) - 1, 0), min(int(each.attrib["max"]), _LAST_COLUMN)
            )
        }
        self.merges = [
            cells
            for each in self._root.iterfind("{*}mergeCells/{*}mergeCell")
            for cells in _ranges(each.get("ref"))
        ]
        self.conditional_formats = list(self._conditional_formats(conditional_styles))
        """Those that could change what a cell says."""

    def notes(self, grid: Grid) -> Iterator[Note]:
        """Comments, the prompts of cells, and text boxes."""
        for rule in self._root.iterfind(".//{*}dataValidation[@prompt]"):
            for cells in _ranges(rule.get("sqref")):
                place = f"{grid.place(cells.top, cells.left)}, in its prompt"
                yield Note(place, rule.attrib["prompt"], cells.left)
        for part in self._related("/comments"):
            for comment in part.iterfind(".//{*}comment"):
                for cells in _ranges(comment.get("ref")):
                    place = f"{grid.place(cells.top, cells.left)}, in its comment"
                    yield Note(place, _text_in(comment), cells.left)
        for part in self._related("/drawing"):
            for anchor in part:
                row, column = (anchor.findtext(f"{{*}}from/{{*}}{tag}") for tag in ("row", "col"))
                place = grid.place(int(row) + 1, int(column)) if row and column else grid.source
                for paragraph in anchor.iterfind(".//{*}p"):
                    yield Note(f"{place}, in a text box", _text_in(paragraph))

    def _related(self, kind: str) -> Iterator[Element]:
        folder, _, name = self._path.rpartition("/")
        names, index = set(self._archive.namelist()), f"{folder}/_rels/{name}.rels"
        links: Any = get_dependents(self._archive, index) if index in names else ()
        for link in links:
            if link.Type.endswith(kind) and link.target in names:
                yield fromstring(self._archive.read(link.target))

    def _conditional_formats(self, styles: Any) -> Iterator[ConditionalFormat]:
        for group in self._root.iterfind(".//{*}conditionalFormatting"):
            for rule in group.iterfind("{*}cfRule"):
                # A rule that refers to another sheet holds its own style.
                own: Any = rule.find("{*}dxf")
                number = int(rule.get("dxfId", -1))
                if own is not None:
                    style: Any = DifferentialStyle.from_tree(own)
                elif 0 <= number < len(styles):
                    style = styles[number]
                else:
                    continue
                strikes_out = bool(style.font and style.font.strike)
                number_format = style.numFmt.formatCode if style.numFmt else None
                if strikes_out or number_format:
                    for cells in _ranges(group.get("sqref") or group.findtext("{*}sqref")):
                        yield ConditionalFormat(cells, strikes_out, number_format)


def is_hidden_row(attributes: dict[str, str]) -> bool:
    """By hand, by a filter or in a collapsed group."""
    return _is_true(attributes.get("hidden")) or float(attributes.get("ht", "inf")) < _LEAST_HEIGHT


def _without_cells(file: IO[bytes]) -> tuple[bytes, int]:
    """The XML around the cells, which may be too many to hold, and about how many rows it has."""
    block, rows = file.read(_BLOCK_BYTES), 0
    if not (start := re.search(rb"<(\w+:)?sheetData\s*>", block)):
        return block, rows
    head, closing = block[: start.end()], b"</%bsheetData" % (start[1] or b"")
    while (end := block.find(closing)) < 0 and (more := file.read(_BLOCK_BYTES)):
        rows += block[: -len(closing)].count(b"</c></row>")
        block = block[-len(closing) :] + more
    return head + block[end:] + file.read(), rows + block.count(b"</c></row>")


def _ranges(names: str | None) -> Iterator[CellRange]:
    for name in (names or "").split():
        left, top, right, bottom = range_boundaries(name)
        rows = top or 1, bottom or LAST_ROW
        yield CellRange(name, *rows, (left or 1) - 1, (right or _LAST_COLUMN) - 1)


def _text_in(element: Element) -> str:
    return "".join(run.text or "" for run in element.iterfind(".//{*}t"))


def _is_true(attribute: str | None) -> bool:
    return attribute in ("1", "true")

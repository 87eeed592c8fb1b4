"""Finds a table's header, and settles what each column is and which unit it is in."""

import re
import warnings
from collections.abc import Mapping, Sequence
from itertools import chain

from crackfall.errors import InputError
from crackfall.model.mistakes import shown
from crackfall.model.schema.base import Refused
from crackfall.model.tables.column_units import (
    OTHER_MEANINGS,
    Column,
    ColumnUnit,
    doubt_of_modulus,
    is_lower_case_modulus,
    objections,
)
from crackfall.model.tables.footnotes import TableShape, is_label, is_marked, is_prose
from crackfall.model.tables.grid import (
    MOST_TITLE_ROWS,
    Cell,
    Grid,
    Note,
    Row,
    Unseen,
    across_merge,
    column_name,
    is_blank,
    revealed,
    text_of,
)
from crackfall.model.tables.headers import DIMENSIONS, Layout, heading_of, resembles, words_of
from crackfall.model.tables.notes import notes_in
from crackfall.model.tables.numbers import is_number
from crackfall.model.tables.unit_names import (
    SIZES,
    find_any_unit,
    find_unit,
    unbracketed,
    unit_in_model,
)
from crackfall.model.text import UNDECODED, code_page_doubt

ENCODING_ADVICE = 'Save the file as UTF-8, or name it as { file = "...", encoding = "..." }'
_NOTES = re.compile(r"(notes?|comments?|remarks?|descriptions?)")
_CASES = re.compile(r"(load|sub)?case(id|no|name)?|lc|load(id|no|name)?|step|combination")
_UNITS_ROW_LABEL = re.compile(r"units?|einheit(en)?|text|id|no|name")
# In a column of its own, each of these is more likely an answer than a unit.
_FLAGS = ("N", "in")
_MOST_FAULTS = 100
_MOST_UNSEEN_ROWS = 10
_MOST_OTHERS = 1000


class Columns:
    """Raises one InputError with all that is wrong with the header."""

    def __init__(
        self, grid: Grid, layout: Layout, units: Mapping[str, str], ignore: Sequence[str]
    ) -> None:
        self._grid = grid
        self._layout = layout
        self._units = units
        self._faults: list[str] = []
        start = _header_position(grid, layout)
        titles, self.header = grid.rows[:start], grid.rows[start]
        self.rows = grid.rows[start + 1 :]
        self._indices: dict[str, int] = {}
        self._stated: dict[str, list[tuple[int, str]]] = {}
        others = self._match_keys(ignore)
        self._check_no_rows_above(titles)
        units_row = self._take_units_row()
        self.rows, note_rows = self._shape().split(self.rows)
        self._check_all_is_seen([*units_row, *self.rows])
        self.by_key = {key: self._column(key, index) for key, index in self._indices.items()}
        side_notes = {index for index in others[:_MOST_OTHERS] if self._is_side_note(index)}
        unread = [index for index in others if index not in side_notes]
        notes = [*grid.notes, *notes_in(grid, [*titles, *note_rows])]
        notes += notes_in(grid, [self.header, *units_row, *self.rows], sorted(side_notes))
        notes += self._notes_in_unread(unread[:_MOST_OTHERS])
        for note, rule in objections(notes, self.by_key, units):
            self._faults.append(f"{note.place}: {_shown(note.text)} {rule}")
        for index in unread[:_MOST_OTHERS]:
            self._check_unread(index)
        if self._faults:
            raise InputError("\n".join(self._faults[:_MOST_FAULTS]))
        if not self.rows:
            raise InputError(f"{grid.place(self.header.number)}: has no rows below the header")
        self._warn(unread)

    def _warn(self, unread: Sequence[int]) -> None:
        if seen := [index for index in unread if not isinstance(self.header.at(index), Unseen)]:
            names = ", ".join(f"{column_name(i)} {_shown(self.header.at(i))}" for i in seen[:20])
            advice = "To confirm it, list the headers in the table's `ignore`"
            warnings.warn(f"{self._grid.source}: not read: {names}. {advice}", stacklevel=1)
        for key, column in self.by_key.items():
            if key in OTHER_MEANINGS and column.numbers:
                header = heading_of(self.header.at(column.index))
                cells = (row.at(column.index) for row in self.rows)
                if doubt := doubt_of_modulus(key, header, cells, column.numbers):
                    place = self._grid.place(self.header.number, column.index)
                    warnings.warn(f"{place}: {_shown(header)} {doubt}", stacklevel=1)

    def _fault(self, row: int, index: int, cell: Cell, rule: str) -> None:
        self._faults.append(f"{self._grid.place(row, index)}: {_shown(cell)} {rule}")

    def _match_keys(self, ignore: Sequence[str]) -> list[int]:
        """Returns the other columns that hold anything."""
        filled = {i for row in self.rows for i, cell in enumerate(row.cells) if not is_blank(cell)}
        cells = {i: heading_of(cell) for i, cell in enumerate(self.header.cells) if cell != ""}
        ignored = _ignored(cells, ignore)
        if "" in ignore:
            ignored |= filled - cells.keys()
        rivals: dict[str, list[int]] = {}
        for index, cell in cells.items():
            if index in ignored:
                continue
            if header := self._layout.header(cell):
                rivals.setdefault(header.key, []).append(index)
            elif isinstance(cell, Refused) and cell.value != "" and not isinstance(cell, Unseen):
                self._fault(self.header.number, index, cell, str(cell.rule))
        for key, indices in rivals.items():
            index, *repeats = _best_of([(i, cells[i]) for i in indices], key)
            header = self._layout.header(cell := cells[index])
            assert header is not None
            if is_lower_case_modulus(cell, key) and _is_other_than_stress(header.unit):
                continue
            for repeat in repeats:
                rule = f"repeats {column_name(index)}: keep one {key!r}"
                self._fault(self.header.number, repeat, cells[repeat], rule)
            if isinstance(cell, Unseen):
                self._fault(self.header.number, index, cell, cell.rule)
            self._indices[key] = index
            self._stated[key] = [(self.header.number, header.unit)]
        self._indices = dict(sorted(self._indices.items(), key=lambda item: item[1]))
        return sorted((filled | cells.keys()) - ignored - set(self._indices.values()))

    def _shape(self) -> TableShape:
        return TableShape(
            names=[index for key, index in self._indices.items() if key not in DIMENSIONS],
            numbers=[index for key, index in self._indices.items() if key in DIMENSIONS],
            needed=[self._indices[key] for key in self._layout.required if key in self._indices],
        )

    def _check_no_rows_above(self, titles: Sequence[Row]) -> None:
        """Sorting a sheet can move its header down, and the rows above it are then no title."""
        shape = self._shape()
        for row in titles if shape.needed else ():
            cells = [row.at(index) for index in shape.numbers if row.at(index) != ""]
            is_full = cells and all(row.at(index) != "" for index in shape.needed)
            first = row.at(shape.needed[0])
            if is_full and all(map(is_number, cells)) and not is_label(first):
                rule = "starts what looks like a row of the table: it must be below the header"
                self._fault(row.number, shape.needed[0], first, rule)

    def _take_units_row(self) -> list[Row]:
        """A row below the header that has units, and nothing like a number, where numbers go."""
        if not self.rows:
            return []
        row = self.rows[0]
        cells = {key: revealed(across_merge(row.at(i))) for key, i in self._indices.items()}
        numeric = {key: cell for key, cell in cells.items() if key in DIMENSIONS}
        units = {key: unbracketed(cell) for key, cell in numeric.items() if isinstance(cell, str)}
        names = [str(cells.get(k, "")) for k in self._layout.required if k not in DIMENSIONS]
        has_dash = "-" in map(unbracketed, [*names, *units.values()])
        has_units = has_dash or any(map(find_any_unit, units.values()))
        if not has_units or all(map(_is_id, names)) or any(map(is_number, numeric.values())):
            return []
        for key, unit in units.items():
            self._stated[key].append((row.number, unit))
        return [self.rows.pop(0)]

    def _check_all_is_seen(self, rows: Sequence[Row]) -> None:
        """One fault for each row, since a whole row is hidden or struck out at once."""
        columns = [i for i in self._indices.values() if not isinstance(self.header.at(i), Unseen)]
        unseen = []
        for row in rows:
            cells = ((index, row.at(index)) for index in columns)
            unseen += [(row.number, i, cell) for i, cell in cells if isinstance(cell, Unseen)][:1]
        for number, index, cell in unseen[:_MOST_UNSEEN_ROWS]:
            self._fault(number, index, cell, cell.rule)
        if len(unseen) > _MOST_UNSEEN_ROWS:
            self._faults.append(f"{self._grid.source}: has {len(unseen)} such rows in all")

    def _column(self, key: str, index: int) -> Column:
        if key not in DIMENSIONS:
            return Column(index)
        name = unit_in_model(DIMENSIONS[key], self._units)
        model_unit = find_unit(name)
        assert model_unit is not None
        unit = None
        stated = [(row, text) for row, text in self._stated[key] if text.strip("-–—")]
        for row, text in stated:
            found = find_unit(text)
            if UNDECODED.search(text):
                self._fault(row, index, text, f"{code_page_doubt(text)}. {ENCODING_ADVICE}")
            elif found is None or found.dimension != model_unit.dimension:
                known = ", ".join(list(SIZES[model_unit.dimension])[:10])
                self._fault(row, index, text, f"is not a unit of {key}. Known: {known}")
            elif unit not in (None, found):
                self._fault(row, index, text, "is not the unit that the header states")
            else:
                unit = found
        name = stated[0][1] if stated else name
        return Column(index, ColumnUnit(name, unit or model_unit, model_unit, bool(stated)))

    def _is_side_note(self, index: int) -> bool:
        """Of a column that is no key: it holds notes, or nothing below its header."""
        heading = heading_of(self.header.at(index))
        cells = [revealed(row.at(index)) for row in self.rows if not is_blank(row.at(index))]
        if _NOTES.fullmatch("".join(words_of(heading))):
            return True
        is_surplus = self._grid.separator and not any(self.header.cells[index:])  # Checked later.
        if is_surplus or not cells:
            return True
        is_beyond_a_gap = index > max(self._indices.values(), default=0) and all(
            is_blank(row.at(index - 1)) for row in [self.header, *self.rows]
        )
        if is_blank(heading):
            return is_beyond_a_gap or any(map(is_prose, cells))
        return is_beyond_a_gap and _is_sentence(heading) and all(map(is_prose, cells))

    def _notes_in_unread(self, unread: Sequence[int]) -> list[Note]:
        """A header such as "Length in m" speaks only of its own numbers."""
        headings = [
            index
            for index in unread
            if _is_sentence(self.header.at(index))
            and not any(is_number(row.at(index)) for row in self.rows)
        ]
        cells = (
            note for note in notes_in(self._grid, self.rows, unread) if note.text not in _FLAGS
        )
        return [*notes_in(self._grid, [self.header], headings), *cells]

    def _check_unread(self, index: int) -> None:
        """A column that may well change the answer is not left out without the user's word."""
        cell = heading_of(self.header.at(index))
        if doubt := self._doubt(index, "".join(words_of(cell))):
            ignore = f'ignore = ["{text_of(cell)}"]'
            advice = f'To leave it out, name the table as {{ file = "...", {ignore} }}'
            self._fault(self.header.number, index, cell, f"is not read, but {doubt}. {advice}")

    def _doubt(self, index: int, name: str) -> str | None:
        cell = self.header.at(index)
        if self._layout.header(cell):  # It lost to a better header, or has another key's unit.
            return None
        for key in self._layout.keys:
            if key not in self._indices and resembles(cell, key):
                return f"looks like {key!r}: rename it if it is"
        if {"unit", "units"} & set(words_of(cell)[-1:]):
            return 'gives units: put them in the headers, as in "area (cm2)"'
        if self._layout.name == "forces":
            if _CASES.fullmatch(name) and len({row.at(index) for row in self.rows}) > 1:
                return "tells load cases apart, which would be added up: give each its own table"
            if name in ("factor", "loadfactor", "scale"):
                return "would scale the forces: use the load's `factor`"
        return None


def _ignored(headers: Mapping[int, Cell], ignore: Sequence[str]) -> set[int]:
    """In any case, unless the case tells two headers apart."""
    texts = {index: text_of(cell) for index, cell in headers.items()}
    found = set()
    for name in (name.strip()[:100] for name in ignore):
        exact = {index for index, text in texts.items() if text == name}
        found |= exact or {i for i, text in texts.items() if text.casefold() == name.casefold()}
    return found


def _best_of(headers: list[tuple[int, Cell]], key: str) -> list[int]:
    """A column that can be seen wins over one that cannot, and "E" over "e"."""
    ranks = {i: (isinstance(cell, Unseen), is_lower_case_modulus(cell, key)) for i, cell in headers}
    return [index for index, rank in ranks.items() if rank == min(ranks.values())]


def _is_sentence(header: Cell) -> bool:
    return is_marked(header) or len(words_of(header)) > 2


def _is_id(text: str) -> bool:
    """And not what a row of units has in a column of ids."""
    name = "".join(words_of(text))
    return bool(name) and text[0] not in "([" and not _UNITS_ROW_LABEL.fullmatch(name)


def _is_other_than_stress(unit: str) -> bool:
    found = find_any_unit(unit)
    return found is not None and found.dimension != "stress"


def _header_position(grid: Grid, layout: Layout) -> int:
    rows = grid.rows[:MOST_TITLE_ROWS]
    if not rows:
        raise InputError(f"{grid.source}: is empty")
    headers = (position for position, row in enumerate(rows) if layout.is_header(row))
    first = next(headers, None)
    if first is not None:
        seen = (
            p
            for p in chain([first], headers)
            if any(isinstance(c, str) and c for c in rows[p].cells)
        )
        return next(seen, first)
    best: Row = max(rows, key=lambda row: len(layout.keys_in(row)))
    missing = [key for key in layout.required if key not in layout.keys_in(best)]
    lacks = f"no column {', '.join(map(repr, missing))}" if missing else "no column of forces"
    found = f". It has {shown([text_of(cell) for cell in best.cells])}" * bool(layout.keys_in(best))
    raise InputError(
        f"{grid.place(best.number)}: has {lacks}: a table of {layout.name} needs a header "
        f"with {layout.needs}{found}"
    )


def _shown(cell: Cell) -> str:
    return shown(text_of(cell)) if text_of(cell) else "(no header)"

"""Finds a table's header, and settles what each column is and which unit it is in."""

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from crackfall.errors import InputError
from crackfall.model.mistakes import shown
from crackfall.model.schema.base import Refused
from crackfall.model.tables.grid import MOST_TITLE_ROWS, Cell, Grid, Row, column_name
from crackfall.model.tables.headers import DIMENSIONS, Layout, resembles, words_of
from crackfall.model.tables.numbers import readings
from crackfall.model.tables.unit_names import (
    SIZES,
    Unit,
    find_unit,
    unbracketed,
    unit_in_model,
    units_mentioned,
)
from crackfall.model.text import UNDECODED, code_page_doubt, legible

ENCODING_ADVICE = 'Save the file as UTF-8, or name it as { file = "...", encoding = "..." }'
_NOTES = re.compile(r"(notes?|comments?|remarks?|descriptions?)")
_CASES = re.compile(r"(load|sub)?case(id|no|name)?|lc|load(id|no|name)?|step|combination")


@dataclass(frozen=True)
class Column:
    index: int
    unit: Unit | None = None
    """That of its numbers, if it holds numbers."""
    model_unit: Unit | None = None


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
        self._titles, self.header = grid.rows[:start], grid.rows[start]
        self.rows = grid.rows[start + 1 :]
        ignored = {name.strip().casefold() for name in ignore}
        self._indices: dict[str, int] = {}
        self._stated: dict[str, list[tuple[int, str]]] = {}
        others = self._match_keys(ignored)
        self._check_no_rows_above()
        self._take_units_row()
        self.by_key = {key: self._column(key, index) for key, index in self._indices.items()}
        unread = [index for index in others if self._is_worth_a_warning(index)]
        if self._faults:
            raise InputError("\n".join(self._faults))
        if not self.rows:
            raise InputError(f"{grid.place(self.header.number)}: has no rows below the header")
        if unread:
            names = ", ".join(f"{column_name(i)} {_shown(self.header.at(i))}" for i in unread[:20])
            advice = "To confirm it, list the headers in the table's `ignore`"
            warnings.warn(f"{grid.source}: not read: {names}. {advice}", stacklevel=1)

    def _fault(self, row: int, index: int, cell: Cell, rule: str) -> None:
        self._faults.append(f"{self._grid.place(row, index)}: {_shown(cell)} {rule}")

    def _match_keys(self, ignored: set[str]) -> list[int]:
        """Returns the other columns that hold anything."""
        filled = {i for row in self.rows for i, cell in enumerate(row.cells) if cell != ""}
        others = []
        for index in sorted(filled.union(range(len(self.header.cells)))):
            cell = self.header.at(index)
            header = self._layout.header(cell)
            if str(cell).casefold() in ignored:
                continue
            if isinstance(cell, Refused) and cell.value != "":
                self._fault(self.header.number, index, cell, str(cell.rule))
            elif header is None:
                others += [index] * (index in filled)
            elif header.key in self._indices:
                rule = f"repeats {column_name(self._indices[header.key])}: keep one {header.key!r}"
                self._fault(self.header.number, index, cell, rule)
            else:
                self._indices[header.key] = index
                self._stated[header.key] = [(self.header.number, header.unit)]
        return others

    def _check_no_rows_above(self) -> None:
        """Sorting a sheet can move its header down, and the rows above it are then no title."""
        needed = [self._indices[key] for key in self._layout.required]
        numeric = [index for key, index in self._indices.items() if key in DIMENSIONS]
        for row in self._titles:
            cells = [row.at(index) for index in numeric if row.at(index) != ""]
            is_full = cells and all(row.at(index) != "" for index in needed)
            if is_full and all(map(_is_number, cells)) and not str(row.at(needed[0])).endswith(":"):
                rule = "starts what looks like a row of the table: it must be below the header"
                self._fault(row.number, needed[0], row.at(needed[0]), rule)

    def _take_units_row(self) -> None:
        """A row below the header that has units, and nothing like a number, where numbers go."""
        if not self.rows:
            return
        row = self.rows[0]
        cells = {key: row.at(index) for key, index in self._indices.items() if key in DIMENSIONS}
        units = {key: unbracketed(cell) for key, cell in cells.items() if isinstance(cell, str)}
        has_number = any(map(_is_number, cells.values()))
        names = [row.at(self._indices[k]) for k in self._layout.required if k not in DIMENSIONS]
        has_ids = all(words_of(str(name)) and str(name)[0] not in "([" for name in names)
        has_units = any(unit == "-" or find_unit(unit) for unit in units.values())
        if has_units and not has_number and not has_ids:
            for key, unit in units.items():
                self._stated[key].append((row.number, unit))
            self.rows = self.rows[1:]

    def _column(self, key: str, index: int) -> Column:
        if key not in DIMENSIONS:
            return Column(index)
        name = unit_in_model(DIMENSIONS[key], self._units)
        model_unit = find_unit(name)
        assert model_unit is not None
        unit = None
        for row, text in self._stated[key]:
            if text in ("", "-"):
                continue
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
        if unit is None:
            self._check_titles(key, name, model_unit)
        return Column(index, unit or model_unit, model_unit)

    def _check_titles(self, key: str, name: str, unit: Unit) -> None:
        """A title does not say which columns its unit is for, so it is not honoured."""
        for row in self._titles:
            for index, cell in enumerate(row.cells[:1000]):
                for text, other in units_mentioned(cell if isinstance(cell, str) else "").items():
                    if other.dimension == unit.dimension and other != unit:
                        rule = (
                            f"speaks of {text}, but {key} would be read in {name}: put the "
                            f'column\'s unit in its header, as in "{key} ({text})"'
                        )
                        self._fault(row.number, index, cell, rule)

    def _is_worth_a_warning(self, index: int) -> bool:
        """Of a column that is no key. One that may well change the answer is a fault instead."""
        cell = self.header.at(index)
        name = "".join(words_of(cell))
        is_surplus = self._grid.separator and not any(self.header.cells[index:])  # Refused later.
        if _NOTES.fullmatch(name) or is_surplus:
            return False
        if len(self._faults) < 100 and (doubt := self._doubt(index, name)):
            advice = (
                f'To leave it out, name the table as {{ file = "...", ignore = ["{_text(cell)}"] }}'
            )
            self._fault(self.header.number, index, cell, f"is not read, but {doubt}. {advice}")
        return True

    def _doubt(self, index: int, name: str) -> str | None:
        cell = self.header.at(index)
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


def _header_position(grid: Grid, layout: Layout) -> int:
    rows = grid.rows[:MOST_TITLE_ROWS]
    if not rows:
        raise InputError(f"{grid.source}: is empty")
    for position, row in enumerate(rows):
        if layout.is_header(row):
            return position
    best: Row = max(rows, key=lambda row: len(layout.keys_in(row)))
    missing = [key for key in layout.required if key not in layout.keys_in(best)]
    lacks = f"no column {', '.join(map(repr, missing))}" if missing else "no column of forces"
    found = f". It has {shown([_text(cell) for cell in best.cells])}" * bool(layout.keys_in(best))
    raise InputError(
        f"{grid.place(best.number)}: has {lacks}: a table of {layout.name} needs a header "
        f"with {layout.needs}{found}"
    )


def _is_number(cell: Cell) -> bool:
    return bool(readings(cell)) if isinstance(cell, str) else not isinstance(cell, Refused)


def _text(cell: Cell) -> str:
    return legible(str(getattr(cell, "value", cell)))[:100]


def _shown(cell: Cell) -> str:
    return shown(_text(cell)) if _text(cell) else "(no header)"

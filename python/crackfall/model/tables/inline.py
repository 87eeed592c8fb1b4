"""Puts the rows of each table that a model names in the place of its name."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from crackfall.errors import InputError
from crackfall.model.limits import MAX_VALUES
from crackfall.model.mistakes import Mistakes, Place
from crackfall.model.references import rows_at, table_at
from crackfall.model.schema.base import Refused
from crackfall.model.schema.loading import Force
from crackfall.model.schema.model_file import KINDS, TableFile, Units
from crackfall.model.schema.structure import (
    Bar,
    FrameMember,
    FrameNode,
    HotSpot,
    Joint,
    Measured,
    Node,
    TrussMember,
)
from crackfall.model.tables.columns import Columns
from crackfall.model.tables.csv_file import read_csv
from crackfall.model.tables.file_kind import is_workbook
from crackfall.model.tables.grid import Grid, column_name
from crackfall.model.tables.headers import Layout
from crackfall.model.tables.rows import read_rows
from crackfall.model.text import decode, find_named_file, read_named_file

_HOT_SPOTS = Layout("hot_spots", HotSpot, left_out=("measured",))
_LAYOUTS = {
    "truss": (Layout("nodes", Node), Layout("members", TrussMember), _HOT_SPOTS),
    "frame": (
        Layout("nodes", FrameNode),
        Layout("members", FrameMember),
        _HOT_SPOTS,
        Layout("joints", Joint),
    ),
    "daniels": (Layout("members", Bar), _HOT_SPOTS),
}
_FORCES = Layout("forces", Force, left_out=("mx", "my", "mz"))
_FRAME_FORCES = Layout("forces", Force)


def inline_tables(data: dict[str, Any], folder: Path, mistakes: Mistakes) -> None:
    """Changes `data`. A table that cannot be read becomes a `Refused` that is already reported."""
    units = Units.valid_part_of(table_at(data, "units")).model_dump()
    size = 0
    for owner_place, owner, layout in _table_places(data):
        place, given = (*owner_place, layout.name), owner.get(layout.name)
        if not (isinstance(given, str) or (isinstance(given, dict) and "file" in given)):
            continue
        owner[layout.name] = Refused(given, None)
        try:
            named = TableFile.model_validate({"file": given} if isinstance(given, str) else given)
            grid = _read_grid(named, folder, layout)
            columns = Columns(grid, layout, units, named.ignore)
            owner[layout.name] = [
                layout.gathered(row) for row in read_rows(grid, columns, named.decimal)
            ]
        except ValidationError as error:
            mistakes.add_invalid(error, place)
        except InputError as error:
            for line in str(error).split("\n"):
                mistakes.add(place, line)
        else:
            for index, row in enumerate(columns.rows):
                mistakes.origins[(*place, index)] = grid.place(row.number)
            for key, column in columns.by_key.items():
                mistakes.origins[(*place, key)] = column_name(column.index)
            if (size := size + len(columns.rows) * len(columns.by_key)) > MAX_VALUES:
                mistakes.add(place, f"the tables pass the limit of {MAX_VALUES} values in all")
                mistakes.raise_if_any()
    for place, hot_spot in _gauged(data):
        given, hot_spot["measured"] = hot_spot["measured"], Refused(hot_spot["measured"], None)
        try:
            hot_spot["measured"] = _counted(Measured.model_validate(given), folder)
        except ValidationError as error:
            mistakes.add_invalid(error, (*place, "measured"))
        except InputError as error:
            for line in str(error).split("\n"):
                mistakes.add((*place, "measured"), line)


def _gauged(data: dict[str, Any]) -> Iterator[tuple[Place, dict[str, Any]]]:
    """The hot spots that name a gauge's file."""
    for kind in KINDS:
        rows = rows_at(table_at(data, kind), (kind,), "hot_spots")
        yield from ((place, row) for place, row in rows if "file" in table_at(row, "measured"))


def _counted(record: Measured, folder: Path) -> dict[str, Any]:
    from crackfall.model.tables.gauge import counted_record

    ranges, counts = counted_record(
        find_named_file(folder, record.file or ""),
        record.column or "",
        record.unit,
        sheet=record.sheet,
        decimal=record.decimal,
        encoding=record.encoding,
    )
    kept = record.model_dump(include={"unit", "duration", "factor", "E"}, exclude_unset=True)
    return kept | {"ranges": ranges, "counts": counts}


def named_tables(data: dict[str, Any], folder: Path) -> Iterator[Path]:
    """The files that `inline_tables` would read."""
    for _, owner, layout in _table_places(data):
        given = owner.get(layout.name)
        name = given.get("file") if isinstance(given, dict) else given
        if isinstance(name, str):
            yield find_named_file(folder, name)
    for _, hot_spot in _gauged(data):
        if isinstance(name := hot_spot["measured"]["file"], str):
            yield find_named_file(folder, name)


def _table_places(data: dict[str, Any]) -> Iterator[tuple[Place, dict[str, Any], Layout]]:
    for kind in KINDS:
        for layout in _LAYOUTS[kind]:
            yield (kind,), table_at(data, kind), layout
    for kind in ("cyclic", "permanent", "extreme"):
        for place, load in rows_at(table_at(data, "loading"), ("loading",), kind):
            yield place, load, _FRAME_FORCES if "frame" in data else _FORCES


def _read_grid(named: TableFile, folder: Path, layout: Layout) -> Grid:
    path = find_named_file(folder, named.file)
    content, source = read_named_file(path), str(path)
    if is_workbook(content, source, named.sheet, named.encoding):
        from crackfall.model.tables.workbook import read_sheet  # openpyxl is slow to import.

        return read_sheet(content, source, named.sheet, layout)
    return read_csv(decode(content, source, named.encoding), source, layout)

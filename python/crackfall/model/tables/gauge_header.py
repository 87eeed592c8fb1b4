"""Finds a gauge's column among the first rows of a file, and checks the unit that they state."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from crackfall.errors import InputError, suggestion
from crackfall.model.tables.columns import ENCODING_ADVICE
from crackfall.model.tables.grid import (
    MOST_TITLE_ROWS,
    Cell,
    Grid,
    Note,
    Row,
    Unseen,
    across_merge,
    column_name,
    revealed,
    text_of,
    trimmed,
)
from crackfall.model.tables.notes import notes_in, scale_mentioned
from crackfall.model.tables.unit_names import find_unit, unbracketed
from crackfall.model.text import UNDECODED, code_page_doubt, legible
from crackfall.model.units import STRESS

_MICROSTRAIN = re.compile(
    r"(micro|[μu])[ -]?(strains?|str|st|eps(ilon)?|[εes])|[μu](m/m|in/in)|(1e|10\^?)[-−]0?6"
)
_ONE_MILLIONTH = re.compile(r"(?i)(1e|10\^?)[-−]?0?6|10⁻?⁶")
_OTHER_UNITS = re.compile(
    r"[mμu]?v(/v)?|volts?|(milli|m)?(strain|ε)|mm/mm?|m/m|in/in|‰|°[cf]|deg ?[cf]|m/s2|bar|counts"
    r"|kgf?/[cm]m2"
)
# Those of them that a note can mean only for a strain gauge.
_RAW_UNITS = re.compile(r"[mμu]v/v|(milli|m)(strains?|ε)|mm/mm?|in/in|kgf?/[cm]m2")
_CLOCK_UNITS = re.compile(r"[mμu]?s|sec(ond)?s?|min|h|ts|(hh:mm|yyyy|dd).*")
_CLOCK = re.compile(
    r"((elapsed|rel(ative)?|date)[ _/]?)?(time([ _]?stamp)?|t|zeit|temps|tiempo)([ _/]+(in )?m?s)?"
    r"|sec(ond)?s|(sample|scan|record)s?([ _]?(no\.?|number|index|#))?|index|counter"
)
_NOTES_HEADER = re.compile(r"(note|comment|remark|unit)s?|einheit")
_BRACKETED = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_NUMERAL = re.compile(r"[-+−]?[.,]?\d")


@dataclass(frozen=True)
class GaugeHeader:
    row: Row
    index: int
    clock: int | None
    """The column of times or of sample numbers."""
    last_row: int
    """With the rows of units below it."""
    states_unit: bool
    notes: list[Note]
    """The titles, and the notes beside the header or in no cell."""


def read_header(grid: Grid, column: str, unit: str) -> GaugeHeader:
    """`grid` holds the file's first rows."""
    row = header_row(grid, column)
    if row is None:
        raise _no_such_column(grid, column)
    index, *repeats = _matches(row, column)
    if repeats:
        both = f"{text_of(row.at(index))!r} in {column_name(index)}"
        raise InputError(
            f"{grid.place(row.number, repeats[0])}: {text_of(row.at(repeats[0]))!r} and {both} "
            f"both match column = {column!r}: give the whole header, or rename one"
        )
    if isinstance(cell := row.at(index), Unseen):
        raise InputError(f"{grid.place(row.number, index)}: {text_of(cell)!r} {cell.rule}")
    position = grid.rows.index(row)
    titles = grid.rows[:position]
    for title in titles:
        if _is_data(title, index) and not any(text_of(c)[:1].isalpha() for c in title.cells):
            rule = "looks like a value of the record: it must be below the header"
            value = text_of(title.at(index))
            raise InputError(f"{grid.place(title.number, index)}: {value!r} {rule}")
    stated = [(row.number, text) for text in _units_in_header(_plain(row.at(index)))]
    last_row = row.number
    for below in grid.rows[position + 1 :]:
        if not _is_units_row(below, index):
            break
        last_row, text = below.number, unbracketed(_plain(across_merge(below.at(index))))
        stated += [(below.number, text)] * (text not in ("", "-", "Smp"))
    for number, text in stated:
        if not is_unit(text, unit):
            rule = f"states the unit {legible(text)!r}, but the model has unit = {unit!r}"
            raise InputError(f"{grid.place(number, index)}: {rule}")
    _check_no_scale(Note(grid.place(row.number, index), text_of(row.at(index))), unit)
    notes = [*grid.notes, *notes_in(grid, titles), *_side_notes(grid, row, index)]
    clocks = (i for i, cell in enumerate(row.cells) if i != index and _CLOCK.fullmatch(_name(cell)))
    return GaugeHeader(row, index, next(clocks, None), last_row, bool(stated), notes)


def header_row(grid: Grid, column: str) -> Row | None:
    """The last row above the values that names the column: a logger's preamble may name it too."""
    found, index = None, 0
    for row in grid.rows[:MOST_TITLE_ROWS]:
        if found and (_is_data(row, index) or row.cells == found.cells):
            break
        if matches := _matches(row, column):
            found, index = row, matches[0]
    return found


def is_unit(text: str, unit: str) -> bool:
    size = _stress_size(text)
    if unit in STRESS:
        return size is not None and math.isclose(size, STRESS[unit])
    return bool(_MICROSTRAIN.fullmatch(text.casefold()))


def _plain(cell: Cell) -> str:
    cell = revealed(cell)
    # This byte is the micro sign in every European code page.
    text = trimmed(str(getattr(cell, "value", cell))[:200]).replace("\udcb5", "μ")
    return " ".join(unicodedata.normalize("NFKC", text).split()).lstrip("# ")


def _name(cell: Cell) -> str:
    """Without its unit."""
    text = _plain(cell)
    if brackets := list(_BRACKETED.finditer(text)):
        text = text[: brackets[-1].start()] + text[brackets[-1].end() :]
    elif ending := _unit_ending(text):
        text = re.sub("[ _]in[ _]$", "", text.removesuffix(ending))
    return text.strip(" _,/:-").casefold()


def _matches(row: Row, column: str) -> list[int]:
    wanted = _plain(column).casefold()
    cells = [(index, cell) for index, cell in enumerate(row.cells) if cell != ""]
    whole = [index for index, cell in cells if _plain(cell).casefold() == wanted]
    found = whole or [index for index, cell in cells if wanted and _name(cell) == wanted]
    return [index for index in found if not isinstance(row.at(index), Unseen)] or found


def _stress_size(text: str) -> float | None:
    found = find_unit(text)
    return found.size if found and found.dimension == "stress" else None


def _is_gauge_unit(text: str) -> bool:
    return _stress_size(text) is not None or is_unit(text, "microstrain")


def _is_any_unit(text: str) -> bool:
    if text.casefold() in ("1", "a"):  # More likely to tell gauges apart.
        return False
    return bool(_is_gauge_unit(text) or find_unit(text) or _OTHER_UNITS.fullmatch(text.casefold()))


def _unit_ending(header: str) -> str | None:
    """Of "SG1_MPa" or "SG1 in µm/m"."""
    starts = [0, *(match.end() for match in re.finditer("[ _,/:-]", header))]
    return next((header[start:] for start in starts if _is_gauge_unit(header[start:])), None)


def _units_in_header(header: str) -> list[str]:
    parts = [part.strip() for text in _BRACKETED.findall(header) for part in text.split(",")]
    units = [part for part in parts if _is_any_unit(part) or UNDECODED.search(part)]
    return units + [ending for ending in [_unit_ending(header)] if ending]


def _is_data(row: Row, index: int) -> bool:
    first = next(cell for cell in row.cells if cell != "")
    return all(_NUMERAL.match(text_of(cell)) for cell in (first, row.at(index)))


def _is_units_row(row: Row, index: int) -> bool:
    texts = [unbracketed(_plain(cell)) for cell in row.cells]
    if any(_NUMERAL.match(text) and not _is_gauge_unit(text) for text in texts):
        return False
    if texts.count("-") > 1 and set(texts) <= {"-", ""}:
        return True
    # Campbell's loggers add a row that says "Smp" of each column of samples.
    return _plain(row.at(index)) in ("Smp", "[-]", "(-)") or any(
        _is_any_unit(text) or _CLOCK_UNITS.fullmatch(text.casefold()) for text in texts
    )


def _side_notes(grid: Grid, header: Row, index: int) -> list[Note]:
    """Those in the first rows: in a column of notes or of units, or beyond an empty header."""
    names = [_name(cell) for cell in header.cells]
    gap = next((i for i in range(index, len(names)) if header.at(i) == ""), len(names))
    columns = [i for i, name in enumerate(names) if i >= gap or _NOTES_HEADER.fullmatch(name)]
    return notes_in(grid, (row for row in grid.rows if row.number >= header.number), columns)


def check_notes(header: GaugeHeader, more: Sequence[Note], unit: str) -> None:
    """For "Stresses in MPa", but not for "E = 210 GPa". `more` are those among the samples."""
    notes = [*header.notes, *more]
    for note in notes:
        _check_no_scale(note, unit)
    # A comment in the column itself counts even against the header, and against other notes.
    own = [note for note in notes if note.column == header.index]
    for heard in own, [] if header.states_unit else notes:
        mentions = [(note, word) for note in heard for word in _units_in_note(note.text)]
        if mentions and not any(is_unit(word, unit) for _, word in mentions):
            note, word = mentions[0]
            raise InputError(
                f"{note.place}: speaks of {word}, but the model has unit = {unit!r}. "
                "If that is right, put it in the column's header, and remove a note that is wrong"
            )


def _units_in_note(text: str) -> list[str]:
    words = re.findall(r"(\b[\d.]+ ?)?([^\s\d,;:=.()\[\]]+2?)", _plain(text))
    named = [word for number, word in words if not number and word not in ("PA", "US", "us", "Us")]
    return [
        word
        for word in named
        if len(word) > 1 and (_is_gauge_unit(word) or _RAW_UNITS.fullmatch(word.casefold()))
    ]


def _check_no_scale(note: Note, unit: str) -> None:
    text = note.text if unit in STRESS else _ONE_MILLIONTH.sub("", note.text)
    if scale := scale_mentioned(text):
        raise InputError(
            f"{note.place}: {legible(note.text[:100])!r} speaks of a scale, {scale!r}: put the "
            "values themselves in the record, or the scale in its `factor`, and remove this"
        )


def _no_such_column(grid: Grid, column: str) -> InputError:
    if not grid.rows:
        return InputError(f"{grid.source}: is empty")
    cells = [cell for row in grid.rows[:MOST_TITLE_ROWS] for cell in row.cells[:1000]]
    texts = dict.fromkeys(_plain(cell) for cell in cells if isinstance(cell, str))
    headers = [text for text in texts if text and not _NUMERAL.match(text)]
    names = dict.fromkeys(legible(_BRACKETED.sub("", text).strip())[:60] for text in headers)
    hint = suggestion(column, names) if headers else "It needs a row of headers."
    if undecoded := next(filter(UNDECODED.search, headers), None):
        hint += f" A header {code_page_doubt(undecoded)}. {ENCODING_ADVICE}"
    return InputError(f"{grid.source}: has no column {column!r}. {hint}")

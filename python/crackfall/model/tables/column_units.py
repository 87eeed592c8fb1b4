"""A column's unit, and what speaks against it: the notes around the table, or its own values."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from crackfall.model.tables.grid import Cell, Note, text_of
from crackfall.model.tables.notes import scale_mentioned, units_mentioned
from crackfall.model.tables.numbers import readings
from crackfall.model.tables.unit_names import Unit, find_unit

OTHER_MEANINGS = {"E": "an eccentricity", "G": "a weight"}
"""What else the one letter of a modulus stands for, in tables of members."""

_METAL_MODULI = (1e4, 1e6)  # MPa.
_LARGEST_ECCENTRICITY = 1000  # mm.
# A note on the unit of length or of force may be meant for these too.
_MADE_OF = {
    "area": ("length",),
    **dict.fromkeys(("moment", "spring", "rotational spring"), ("force", "length")),
}


@dataclass(frozen=True)
class ColumnUnit:
    name: str
    unit: Unit
    model_unit: Unit
    is_stated: bool
    """By the header or the row of units. Otherwise it is the model's."""


@dataclass(frozen=True)
class Column:
    index: int
    numbers: ColumnUnit | None = None
    """None for a column of names."""


def objections(
    notes: Sequence[Note], columns: Mapping[str, Column], units: Mapping[str, str]
) -> Iterator[tuple[Note, str]]:
    """A note does not say which columns its unit or scale is for, so it is never honoured."""
    mentions = [(note, *each) for note in notes for each in units_mentioned(note.text)]
    numeric = [(key, each.index, each.numbers) for key, each in columns.items() if each.numbers]
    lengths = [units[key] for key in ("length", "section", "crack")] + [units["area"][:-1]]
    usual = [find_unit(name) for name in (units["force"], *lengths)]
    for key, index, own in numeric:
        is_confirmed = own.is_stated or any(unit == own.unit for _, _, unit in mentions)
        parts = () if is_confirmed else _MADE_OF.get(own.unit.dimension, ())
        for note, name, unit in mentions:
            is_rival = unit.dimension == own.unit.dimension and unit != own.unit
            # Against the header, only a comment in the column itself counts.
            is_heard = not own.is_stated or note.column == index
            if is_heard and (is_rival or (unit.dimension in parts and unit not in usual)):
                advice = "put the column's unit in its header, or remove a note that is wrong"
                yield note, f"speaks of {name}, but {key} would be read in {own.name}: {advice}"
                break
    for note in notes if numeric else ():
        if scale := scale_mentioned(note.text):
            advice = "put the values themselves in the table, and remove this"
            yield note, f"speaks of a scale, {scale!r}: {advice}"


def is_lower_case_modulus(header: Cell, key: str) -> bool:
    return key in OTHER_MEANINGS and text_of(header).startswith(key.lower())


def doubt_of_modulus(key: str, header: Cell, cells: Iterable[Cell], own: ColumnUnit) -> str | None:
    """For a column "E" or "G" that states no unit, and whose values are no metal's."""
    low, high = (limit / own.unit.size for limit in _METAL_MODULI)
    if is_lower_case_modulus(header, key):  # In GPa, a modulus is no larger than those.
        low = max(low, _LARGEST_ECCENTRICITY)
    for values in (readings(text).values() for text in dict.fromkeys(map(text_of, cells))):
        if values and not own.is_stated and not any(low <= value <= high for value in values):
            return (
                f"is read as the modulus {key} = {max(values):g} {own.name}, but may be "
                f'{OTHER_MEANINGS[key]}, or in another unit. Head it "{key} ({own.name})" if it is '
                "right, or list it in the table's `ignore`"
            )
    return None

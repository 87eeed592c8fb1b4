"""Which key a column's header stands for, and what unit it states."""

import difflib
import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property

from crackfall.model.schema.base import Refused, Table
from crackfall.model.tables.grid import Cell, Merged, Row, revealed
from crackfall.model.tables.unit_names import find_unit, unbracketed

DIMENSIONS = {
    **dict.fromkeys(("x", "y", "z", "chord_length", "buckling_length"), "length"),
    **dict.fromkeys(("fx", "fy", "fz"), "force"),
    **dict.fromkeys(("mx", "my", "mz"), "moment"),
    **dict.fromkeys(("kx", "ky", "kz"), "spring"),
    **dict.fromkeys(("krx", "kry", "krz"), "rotational spring"),
    **dict.fromkeys(("E", "G", "tension_strength", "compression_strength"), "stress"),
    **dict.fromkeys(("point_y", "point_z", "gap", "radius_of_gyration"), "section"),
    **dict.fromkeys(("fixity", "buckling_factor"), "ratio"),
    **dict.fromkeys(("at", "factor", "up_x", "up_y", "up_z"), "ratio"),
    **dict.fromkeys(("scf", "scf_axial", "scf_in_plane", "scf_out_of_plane"), "ratio"),
    "area": "area",
    "design_life": "time",
    "width": "crack",
    "density": "density",
}
"""For each key that holds a number, what it measures; see `unit_in_model`."""

# A cell holds one number, so these keys have a column for each part.
_PARTS = {
    "up": ("x", "y", "z"),
    "point": ("y", "z"),
    "scf": ("axial", "in_plane", "out_of_plane"),
}

# Words in the headers that people give a key. They are never read as it, only asked about.
_OTHER_NAMES = {
    "z": "zcoord|elev|height",
    "fix": "fix|support|restr|constr|boundary|bc$|held|[ut][xyz]$",
    "fix_rotation": "rot|r[xyz]$",
    "pinned": "pin|releas|hinge",
    "up_x": "up$|orient|roll|beta",
    "point_y": "point|y$",
    "design_life": "life",
    "at": "pos|loc|station|end$",
    "E": "emod|modul|young",
    "tension_strength": "tensi|yield",
    "compression_strength": "compress|buckl",
    **{f"f{axis}": f"(p|force|load)?{axis}$" for axis in "xyz"},
    "fy": "(p|force|load)?y$|vert",
    "fx": "(p|force|load)?x$|horiz",
}

_FOOTNOTE_MARK = re.compile(r"[*†‡]+$|⁽?[¹⁴-⁹]⁾?|⁽?[²³]⁾|(?<=[)\]]) ?[²³]$")


@dataclass(frozen=True)
class Header:
    key: str
    unit: str


@dataclass(frozen=True)
class Layout:
    """The columns of one kind of table."""

    name: str
    row_type: type[Table]
    left_out: tuple[str, ...] = ()

    @cached_property
    def keys(self) -> list[str]:
        found = []
        for name, field in self.row_type.model_fields.items():
            found += [f"{name}_{part}" for part in _PARTS.get(name, ())]
            if name in DIMENSIONS or name not in _PARTS:
                found.append(field.alias or name)
        return [key for key in found if key not in self.left_out]

    @cached_property
    def required(self) -> list[str]:
        fields = self.row_type.model_fields.items()
        return [field.alias or name for name, field in fields if field.is_required()]

    def gathered(self, row: dict[str, object]) -> dict[str, object]:
        """The row, with the parts of a list or a table put together."""
        for name, parts in _PARTS.items():
            given = {part: row.pop(f"{name}_{part}") for part in parts if f"{name}_{part}" in row}
            if given and (name in row or len(given) < len(parts)):
                columns = ", ".join(f"{name}_{part}" for part in parts)
                alone = f", and then no {name}" * (name in row)
                row[name] = Refused(given, f"needs all of {columns}{alone}")
            elif given:
                row[name] = given if name in DIMENSIONS else list(given.values())
        return row

    @property
    def needs(self) -> str:
        return ", ".join(self.required) + (" and fx, fy or fz" if self.name == "forces" else "")

    @cached_property
    def _longest_first(self) -> list[str]:
        return sorted(self.keys, key=len, reverse=True)

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        """A group for each key, which also matches "F_x" and "Tension strength"; then the rest."""
        groups = [f"({'[ _-]?'.join(key.replace('_', ''))})" for key in self._longest_first]
        return re.compile(rf"(?:{'|'.join(groups)})(?![^\W_])[ _,/:*.-]*(.*)", re.IGNORECASE)

    def header(self, cell: Cell) -> Header | None:
        if not (match := self._pattern.fullmatch(_plain(cell).lstrip("# "))):
            return None
        *names, rest = match.groups()
        key = next(key for key, name in zip(self._longest_first, names, strict=True) if name)
        unit = unbracketed(rest)
        if not rest or rest[0] in "([{" or (key in DIMENSIONS and find_unit(unit)):
            return Header(key, unit)
        return None

    def keys_in(self, row: Row) -> set[str]:
        return {header.key for cell in row.cells[:1000] if (header := self.header(cell))}

    def is_header(self, row: Row) -> bool:
        keys = self.keys_in(row)
        return len(keys) > 1 and keys.issuperset(self.required)


def words_of(cell: Cell) -> list[str]:
    return re.findall(r"[^\W_]+", _plain(cell).casefold())


def resembles(cell: Cell, key: str) -> bool:
    """Whether this header may well be meant as `key`."""
    words = words_of(re.sub(r"[(\[].*", "", _plain(cell)))
    joined, name = "".join(words), key.casefold().replace("_", "")
    if name in words or (joined.startswith(name) and find_unit(joined.removeprefix(name))):
        return True
    if key in _OTHER_NAMES and any(re.match(_OTHER_NAMES[key], word) for word in words):
        return True
    return len(name) > 2 and bool(difflib.get_close_matches(name, [joined, *words], cutoff=0.75))


def heading_of(cell: Cell) -> Cell:
    """A header of two rows has some of its cells merged over both."""
    return cell.first if isinstance(cell, Merged) and not cell.is_beside else cell


def _plain(cell: Cell) -> str:
    cell = revealed(heading_of(cell))
    text = _FOOTNOTE_MARK.sub("", cell[:200]) if isinstance(cell, str) else ""
    return " ".join(unicodedata.normalize("NFKC", text).split())

"""Writes a deck as a model file, with comments on what is left to fill in."""

import re
import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence

import tomli_w

from crackfall.model.decks.deck import Deck, LineLoad, Load, Member
from crackfall.model.decks.sections import NEGLIGIBLE, Section
from crackfall.model.decks.structure import Structure
from crackfall.model.overlay import ACCOUNTED_FOR, BASE, FILL_IN, SETS
from crackfall.model.schema.model_file import FORMAT, NOT_IMPORTED
from crackfall.model.text import legible

Value = str | float | Sequence["Value"]

_HORIZON = """\
# FILL IN the time within which collapse counts as failure, in the time unit below.
# horizon =
"""
_UNKNOWN_UNITS = f"""\
# FILL IN the units of the deck's numbers. A deck is consistent in itself, as with
# mm, mm2, N, MPa;  m, m2, N, Pa;  m, m2, kN, kPa;  in, in2, lbf, psi;  in, in2, kip, ksi.
length = "{FILL_IN}"  # mm, cm, m, in or ft
area = "{FILL_IN}"  # mm2, cm2, m2, in2 or ft2
force = "{FILL_IN}"  # N, kN, MN, lbf or kip
stress = "{FILL_IN}"  # Pa, kPa, MPa, GPa, psi or ksi"""
_SECTION_UNIT = f'section = "{FILL_IN}"  # the same as length'
_SI_UNITS = """\
# These are the units of the deck's numbers. Changing one converts nothing.
length = "m"
area = "m2"
force = "N"
stress = "Pa"
section = "m\""""
_FATIGUE = """\
# These two are for the numbers that you add. Change them as you like.
crack = "mm"
time = "year"

[crack]
# FILL IN the fatigue detail: either an S-N curve, such as "ec3-71" or "dnv2016-T-cp",
# sn =
# or a law of crack growth. C is for da/dN in crack units a cycle and for dK in
# stress * sqrt(crack), so its value depends on both units above. C, m and a0 are each
# a number or a distribution: { distribution = "lognormal", mean = ..., cov = ... }.
# geometry =  # the factor Y; or "edge" or "center", with a width
# critical =  # the crack size at which a member breaks
# C =
# m =
# a0 =  # the initial crack size

[loading]
# One multiplier on all stress ranges, usually random. It is 1 if left out.
# scale =

# Each load swings between zero and its forces, and the damage of all of them adds up."""
_SORTING_LOADS = """\
# Delete a load that is only an alternative. Make one that never varies, such as a
# dead load, a [[loading.permanent]], which has no cycles. Make a storm a
# [[loading.extreme]], with its annual_max in place of cycles.
"""
_SORTING_NAMED_LOADS = """\
# It takes its forces from the base's load of the same name. Give one that is only an
# alternative `leave_out = true`. Make one that never varies a [[loading.permanent]],
# and a storm a [[loading.extreme]], with its annual_max in place of cycles.
"""
_CYCLES = "# FILL IN the number of cycles in one time unit.\n# cycles ="
_NO_LOAD = """\
# FILL IN a load: the deck has none that can vary.
# [[loading.cyclic]]
# cycles =
# forces = [{ node = ..., fx = ..., fy = ... }]
"""
_ADDITIONS = """\
# Without strengths no member is ever overloaded, and an extreme load needs them.
# tension_strength =
# compression_strength =
# Rows here change the base's rows of the same `id`, or those of a list of `ids`, or the
# members of one of its [sets].
# members = [{ set = "...", detail = "..." }, { ids = ["..."], detail = "none" }]
# hot_spots = [{ id = "...", member = "...", at = 0.5 }]"""
_FORCE_KEYS = ("fx", "fy", "fz", "mx", "my", "mz")
_SPRING_KEYS = ("kx", "ky", "kz", "krx", "kry", "krz")
_PINNED = {(True, False): "from", (False, True): "to", (True, True): "both"}


class ModelText:
    def __init__(self, deck: Deck, structure: Structure, source: str) -> None:
        self._deck = deck
        self._structure = structure
        self._source = source
        self._kind = "frame" if structure.is_frame else "truss"
        self._sections = _named_sections(deck.members.values())

    def whole(self) -> str:
        """One file, to be filled in."""
        gaps = [
            "# FILL IN: these are in the deck but NOT in this model, and may change the forces.",
            "# Account for each, then delete the key.",
        ]
        return _text(
            _comment(f"Imported from {self._source}."),
            _comment(
                "This model does not load until you have seen to each FILL IN. "
                "`crackfall check` lists what is still missing."
            ),
            self._head(gaps),
            self._settings(_SORTING_LOADS),
            self._loads([_CYCLES]),
            [_NO_LOAD] * (not self._deck.loads),
            self._lists(),
        )

    def base(self) -> str:
        """All that the deck says, for `additions` to build on."""
        sets = (f"{_key(name)} = {_value(ids)}" for name, ids in self._deck.sets.items() if ids)
        return _text(
            _comment(f"Imported from {self._source}. Do not edit it: the next import replaces it."),
            self._head(
                ["# These are in the deck but NOT in this model, and may change the forces."]
            ),
            ["[units]", _SI_UNITS, ""] * self._deck.is_in_si,
            self._loads([]),
            self._lists(),
            ["", f"[{SETS}]", *sets],
        )

    def additions(self, base: str) -> str:
        """The short file that the user fills in and keeps."""
        gaps = [f"# {line}" for line in _list(ACCOUNTED_FOR, map(_value, self._deck.gaps.lines()))]
        advice = (
            "# FILL IN: the base lacks these. Account for each, then take away the # before it."
        )
        return _text(
            _comment(
                f"Your additions to {self._source}. Importing it again leaves this file alone. "
                "`crackfall check` lists each FILL IN that is still missing."
            ),
            [f"\nformat = {FORMAT}\n{BASE} = {_value(base)}\n"],
            [advice, *gaps, ""] * bool(self._deck.gaps.lines()),
            self._settings(_SORTING_NAMED_LOADS),
            (
                f"[[loading.cyclic]]\nname = {_value(name)}\n{_CYCLES}\n"
                for name in self._deck.loads
            ),
            [_NO_LOAD] * (not self._deck.loads),
            [f"[{self._kind}]", _ADDITIONS],
        )

    def _head(self, about_gaps: list[str]) -> Iterator[str]:
        if notes := self._deck.notes.lines():
            yield "#\n# Notes on the deck:"
            for note in notes:
                yield from _comment(note, "- ")
        yield f"\nformat = {FORMAT}\ntitle = {_value(self._deck.title or self._source)}\n"
        if gaps := self._deck.gaps.lines():
            yield from (*about_gaps, *_list(NOT_IMPORTED, map(_value, gaps)), "")

    def _settings(self, about_loads: str) -> list[str]:
        unknown = [_UNKNOWN_UNITS, *[_SECTION_UNIT] * bool(self._sections)]
        units = [_SI_UNITS] if self._deck.is_in_si else unknown
        return [_HORIZON, "[units]", *units, _FATIGUE, about_loads]

    def _loads(self, about_cycles: list[str]) -> Iterator[str]:
        for name, load in self._deck.loads.items():
            yield f"[[loading.cyclic]]\nname = {_value(name)}"
            yield from (*about_cycles, *_load(load), "")
        if self._deck.weight:
            yield '[[loading.permanent]]\nname = "self-weight"'
            yield from (*_load(self._deck.weight), "")

    def _lists(self) -> Iterator[str]:
        if self._sections:
            yield "[sections]"
            for (_, section), name in self._sections.items():
                remark = "  # The points are assumed: check them." * section.has_assumed_points
                yield f"{_key(name)} = {_row(_section(section, self._structure.is_2d))}{remark}"
            yield ""
        members = {name: self._member(own) for name, own in self._deck.members.items()}
        yield f"[{self._kind}]"
        for key in ("E", "G", "density"):
            counts = Counter(row[key] for row in members.values() if row[key] is not None)
            for usual, _ in counts.most_common(1):
                assert usual is not None
                yield f"{key} = {_value(usual)}"
                for row in (row for row in members.values() if row[key] == usual):
                    row[key] = None
        yield from _list("nodes", map(self._node, self._deck.nodes))
        yield from _list("members", (_row({"id": name} | row) for name, row in members.items()))
        if groups := self._structure.rigid_groups:
            yield from _list("rigid", (_row({"nodes": group}) for group in groups))

    def _node(self, name: str) -> str:
        row: dict[str, Value | None] = {"id": name}
        row |= zip("xy" if self._structure.is_2d else "xyz", self._deck.nodes[name], strict=False)
        for key, first in (("fix", 0), ("fix_rotation", 3)):
            held = (a for i, a in enumerate("xyz", start=first) if (name, i) in self._deck.supports)
            row[key] = "".join(held) or None
        row |= {key: self._structure.springs.get((name, i)) for i, key in enumerate(_SPRING_KEYS)}
        return _row(row)

    def _member(self, member: Member) -> dict[str, Value | None]:
        row: dict[str, Value | None] = {"from": member.start, "to": member.end}
        twists = member.section is not None and not self._structure.is_2d
        if member.section is None:
            row["area"] = member.area
        else:
            row["section"] = self._sections[member.section_name, member.section]
            row["pinned"] = _PINNED.get((bool(member.released[0]), bool(member.released[1])))
            row["up"] = [round(part, 12) for part in member.up] if twists and member.up else None
        G = member.G if twists and member.G else None
        return row | {"E": member.E, "G": G, "density": member.density}


def _named_sections(members: Iterable[Member]) -> dict[tuple[str, Section], str]:
    """One of the deck's sections may have become several, by turning or by a release."""
    names: dict[tuple[str, Section], str] = {}
    counts: Counter[str] = Counter()
    for name, section in ((own.section_name, own.section) for own in members):
        if section and (name, section) not in names:
            counts[name] += 1
            names[name, section] = name if counts[name] == 1 else f"{name} ({counts[name]})"
    return names


def _section(section: Section, is_2d: bool) -> dict[str, Value | None]:
    if section.shape:
        return {"shape": section.shape, **dict(section.dimensions)}
    least = NEGLIGIBLE * max(section.Iy, section.Iz, section.J)
    Iy, Iz, J = (value or least for value in (section.Iy, section.Iz, section.J))
    in_space = {} if is_2d else {"Iy": Iy, "J": J}
    return {"A": section.A, "Iz": Iz, **in_space, "points": section.points}


def _load(load: Load) -> Iterator[str]:
    if nodes := dict.fromkeys(node for node, _ in load.forces):
        rows = (
            {"node": node, **{key: load.forces.get((node, i)) for i, key in enumerate(_FORCE_KEYS)}}
            for node in nodes
        )
        yield from _list("forces", map(_row, rows))
    if load.lines:
        yield from _list("line_loads", map(_line_load, load.lines))


def _line_load(load: LineLoad) -> str:
    row: dict[str, Value | None] = {"member": load.member}
    for axis, first, last in zip("xyz", load.first, load.last, strict=True):
        row[f"w{axis}"] = (first or None) if first == last else [first, last]
    return _row(row | {"between": None if load.between == (0, 1) else load.between})


def _text(*parts: Iterable[str]) -> str:
    return "\n".join(line for part in parts for line in part) + "\n"


def _list(key: str, items: Iterable[str]) -> Iterator[str]:
    yield f"{key} = ["
    yield from (f"  {item}," for item in items)
    yield "]"


def _row(values: Mapping[str, Value | None]) -> str:
    pairs = (f"{key} = {_value(value)}" for key, value in values.items() if value is not None)
    return "{ " + ", ".join(pairs) + " }"


def _key(name: str) -> str:
    return name if re.fullmatch("[A-Za-z0-9_-]+", name) else _value(name)


def _value(value: Value) -> str:
    if isinstance(value, str):
        return tomli_w.dumps({"v": legible(value)}).removeprefix("v = ").removesuffix("\n")
    if isinstance(value, Sequence):
        return "[" + ", ".join(map(_value, value)) + "]"
    return repr(float(f"{value:.15g}") + 0.0)  # Without the last digits' roundoff, or a -0.


def _comment(text: str, bullet: str = "") -> list[str]:
    """A line break or a control character from the deck must not end the comment."""
    printable = "".join(character if character.isprintable() else " " for character in text[:1000])
    first, others = f"# {bullet}", "# " + " " * len(bullet)
    return textwrap.wrap(
        printable, 100, initial_indent=first, subsequent_indent=others, break_on_hyphens=False
    )

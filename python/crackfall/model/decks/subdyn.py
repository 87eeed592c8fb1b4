"""Reads the input file of OpenFAST's SubDyn, whose units are SI.

Its tables are found by the names of their counts, since each version has moved or added some.
"""

import math
import re
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise, takewhile

from crackfall.model.decks import geometry as g
from crackfall.model.decks import sections
from crackfall.model.decks.deck import ALL_SIX, SHEAR_NOTE, Deck, Link, Member, PointMass
from crackfall.model.decks.lines import Line
from crackfall.model.decks.sections import Section
from crackfall.model.elements import GRAVITY

_DOWN = (0.0, 0.0, -GRAVITY)
_SETTING = re.compile(r"\s*(-?[0-9][^\s,]*)[\s,]+(N[A-Z]+|FEMMod)\b", re.I)
_FIELD = re.compile(r""""[^"]*"|'[^']*'|[^\s,]+""")
# Each table goes by its count's name, and the later names of it.
_TABLES = {
    "NJOINTS": "joints",
    "NREACT": "reactions",
    "NINTERF": "interface",
    "NMEMBERS": "members",
    **dict.fromkeys(["NPROPSETS", "NPROPSETSCYL", "NPROPSETSBC"], "circular"),
    **dict.fromkeys(["NPROPSETSREC", "NPROPSETSBR"], "rectangular"),
    "NXPROPSETS": "arbitrary",
    "NRIGIDPROPSETS": "rigid",
    "NCMASS": "masses",
}
_WITHOUT_EFFECT = {"NMODES", "NCABLEPROPSETS", "NSPRINGPROPSETS", "NCOSMS", "NMOUTPUTS"}
_BEAMS = {"1": "circular", "1C": "circular", "1R": "rectangular", "4": "arbitrary"}
_OTHER_MEMBERS = {"2": "a pretensioned cable", "5": "a spring between two joints"}
# How many numbers a row may have, in the versions so far.
_WIDTHS = {
    "joints": (4, 5, 9),
    "interface": (1, 7, 8),
    "circular": (6,),
    "rectangular": (7,),
    "arbitrary": (10, 11),
    "rigid": (2,),
    "masses": (5, 11),
}
_TIMOSHENKO = 3
_RIGID_LINK = "3"
_RIGID_JOINT, _BALL_JOINT = 1, 4


@dataclass(frozen=True)
class _Row:
    line: Line
    fields: list[str]
    headers: list[str]

    def text(self, index: int) -> str:
        return self.fields[index] if index < len(self.fields) else ""

    def _name(self, index: int) -> str:
        return self.headers[index] if index < len(self.headers) else f"column {index + 1}"

    def whole(self, index: int) -> int:
        return self.line.whole(self._name(index), self.text(index))

    def real(self, index: int, default: str = "") -> float:
        return self.line.real(self._name(index), self.text(index) or default)

    def has_column(self, index: int, name: str) -> bool:
        return self._name(index).upper().startswith(name.upper())


def read_subdyn(lines: Iterable[Line]) -> Deck:
    return _Reader(list(lines)).deck


def _fields(line: Line) -> list[str]:
    return _FIELD.findall(re.split("[!#%]", line.text, maxsplit=1)[0])


class _Reader:
    def __init__(self, lines: list[Line]) -> None:
        title = "".join(line.text.strip() for line in lines[1:2])
        self.deck = deck = Deck(title=title, is_in_si=True)
        self.tables: dict[str, list[_Row]] = {}
        self.divisions = 1
        self.ball_joints: set[str] = set()
        self.masses: list[PointMass] = []
        self.read_tables(lines[2:])
        for table in ("joints", "reactions", "interface", "members", "masses"):
            if table not in self.tables:
                lines[-1].refuse(f"the table of {table} is missing: the file may be cut short")
        self.read_joints()
        self.read_members()
        self.read_supports()
        for row in self.tables["masses"]:
            arm = tuple(row.real(at, "0") for at in (8, 9, 10))
            self.masses.append(PointMass(self.joint(row, 0), row.real(1), arm))
        for mass in self.masses:
            deck.weight.add_weight(mass, _DOWN)
        own = sum(member.mass * deck.length(member) for member in deck.members.values())
        added = sum(mass.mass for mass in self.masses)
        deck.notes.add(
            f"the members' mass is {own:.0f} kg, and {added:.0f} kg more stand on joints. Their "
            "weight is the permanent load; the file has no tower, turbine, buoyancy or waves"
        )

    def read_tables(self, lines: Iterable[Line]) -> None:
        rest = deque(line for line in lines if _fields(line))
        while rest:
            line = rest.popleft()
            if re.match(r"\s*--.*OUTPUT", line.text, re.I):
                return
            if not (match := _SETTING.match(line.text)):
                continue
            if (name := match[2].upper()) in _WITHOUT_EFFECT:
                continue
            value = line.whole(match[2], match[1])
            if name == "FEMMOD":
                if value >= _TIMOSHENKO:
                    self.deck.notes.add(SHEAR_NOTE, line)
            elif name == "NDIV":
                self.divisions = max(value, 1)
            elif name in _TABLES:
                rows = list(_rows(line, value, _TABLES[name], rest))
                line.define(self.tables, "the table of", _TABLES[name], rows)
            elif value:
                self.deck.gaps.add(match[2], line)

    def joint(self, row: _Row, index: int) -> str:
        node = str(row.whole(index))
        row.line.look_up(self.deck.nodes, "joint", node)
        return node

    def read_joints(self) -> None:
        for row in self.tables["joints"]:
            node = str(row.whole(0))
            row.line.define(self.deck.nodes, "joint", node, tuple(map(row.real, (1, 2, 3))))
            kind = row.whole(4) if row.text(4) else _RIGID_JOINT
            if kind == _BALL_JOINT and not row.real(8, "0"):
                self.ball_joints.add(node)
            elif kind != _RIGID_JOINT:
                self.deck.gaps.add(
                    "a universal, pin or sprung ball joint, which stays rigid", row.line
                )

    def read_supports(self) -> None:
        deck, held = self.deck, set()
        for row in self.tables["reactions"]:
            flags = [row.whole(at) for at in range(1, 7)] if row.text(1) else [1] * 6
            if max(flags) > 1:
                row.line.refuse("each flag of a reaction joint must be 1 for locked, or 0 for free")
            held |= {(self.joint(row, 0), i) for i, flag in enumerate(flags) if flag}
            if not all(flags) and row.text(7).strip("\"' "):
                deck.gaps.add("the soil's stiffness in SSIfile: give the joint springs", row.line)
        deck.supports = frozenset(held)
        leaders: dict[int, str] = {}
        for row in self.tables["interface"]:
            node, has_piece = self.joint(row, 0), row.has_column(1, "TPI")
            leader = leaders.setdefault(row.whole(1) if has_piece else 0, node)
            if not all(row.whole(at) for at in range(1 + has_piece, len(row.fields))):
                deck.gaps.add("a free degree of freedom of an interface joint", row.line)
            if leader != node:
                deck.links.append(Link(leader, node, ALL_SIX, "the interface", row.line))
                deck.notes.add("the interface joints are a rigid group: the transition piece")

    def read_members(self) -> None:
        deck = self.deck
        properties: dict[str, dict[int, _Row]] = defaultdict(dict)
        for table in ("circular", "rectangular", "arbitrary", "rigid"):
            for row in self.tables.get(table, ()):
                row.line.define(properties[table], "property set", row.whole(0), row)
        for row in self.tables["members"]:
            name, ends = str(row.whole(0)), (self.joint(row, 1), self.joint(row, 2))
            kind = row.text(5).upper() if row.text(5) and not row.has_column(5, "COSM") else "1"
            if kind in _OTHER_MEMBERS:
                deck.gaps.add(_OTHER_MEMBERS[kind], row.line)
                continue
            table = "rigid" if kind == _RIGID_LINK else row.line.look_up(_BEAMS, "MType", kind)
            first, last = (
                row.line.look_up(properties[table], f"the {table} property set", row.whole(at))
                for at in (3, 4)
            )
            if kind == _RIGID_LINK:
                deck.links.append(Link(*ends, ALL_SIX, "a rigid link", row.line))
                mass = first.real(1) * math.dist(*(deck.nodes[node] for node in ends))
                self.masses += [PointMass(node, mass / 2) for node in ends]
                if self.ball_joints.intersection(ends):
                    deck.gaps.add("a ball joint on a rigid link", row.line)
            else:
                self.add_beam(name, ends, table, row, (first, last))

    def add_beam(
        self, name: str, ends: tuple[str, str], table: str, row: _Row, sets: tuple[_Row, _Row]
    ) -> None:
        """A tapered member is NDiv uniform ones, as in SubDyn."""
        deck, line = self.deck, row.line
        span = deck.span_between(name, ends, line)
        first, last = ([own.real(at) for at in range(1, len(own.fields))] for own in sets)
        if len(first) != len(last) or first[:3] != last[:3]:
            line.refuse("both ends of a member must have the same material")
        E, G, density = first[:3]
        pieces = 1 if first == last else self.divisions
        deck.spend(pieces, line)
        nodes = [ends[0], *(f"{name}.{k}" for k in range(1, pieces)), ends[1]]
        for k, node in enumerate(nodes[1:-1], start=1):
            line.define(deck.nodes, "joint", node, g.plus(deck.nodes[ends[0]], span, k / pieces))
        label = "-".join(dict.fromkeys(str(own.whole(0)) for own in sets))
        label = label if table == "circular" else f"{table} {label}"
        if first != last:
            deck.notes.add("a tapered member is NDiv uniform ones, ID.1 and so on", line)
        for k, pair in enumerate(pairwise(nodes)):
            share = (k + 0.5) / pieces
            sizes = [a + share * (b - a) for a, b in zip(first[3:], last[3:], strict=True)]
            section = _section(sets[0].line, table, sizes)
            released = tuple(frozenset(range(3) if n in self.ball_joints else ()) for n in pair)
            member = Member(*pair, section.A, E, density * section.A, section, label, G)
            up = None if table == "circular" else self.local_y(row, span)
            piece = name if pieces == 1 else f"{name}.{k + 1}"
            deck.add_member(piece, replace(member, up=up, released=released, density=density), line)
            deck.sets[f"property {label}"].append(piece)

    def local_y(self, row: _Row, span: g.Vector) -> g.Vector:
        """SubDyn's local x is level, or global x on a vertical member, until MSpin turns it."""
        along, level = g.unit(span), g.cross(span, g.GLOBAL[2])
        y = g.cross(along, g.unit(level) if any(level) else g.GLOBAL[0])
        if row.has_column(6, "MSpin"):
            return g.turned(y, along, math.radians(row.real(6, "0")))
        if row.real(6, "-1") > 0:
            self.deck.gaps.add("the cosine matrix of a member: give it an `up`", row.line)
        return y


def _rows(count_line: Line, count: int, table: str, rest: deque[Line]) -> Iterator[_Row]:
    """After a line of headers and one of units. Words may follow a row's numbers."""
    above = [rest.popleft() for _ in range(2) if rest and not _SETTING.match(rest[0].text)]
    for _ in range(count):
        if len(above) < 2 or not (rest and _is_row(rest[0])):
            count_line.refuse(f"two lines of headers and {count} rows must follow")
        fields = _fields(line := rest.popleft())
        if table in _WIDTHS:
            fields = list(
                takewhile(lambda text: text[0] in "+-.0123456789" and text != "-", fields)
            )
            if len(fields) not in _WIDTHS[table]:
                widths = " or ".join(map(str, _WIDTHS[table]))
                line.refuse(f"has {len(fields)} numbers, and a row of this table needs {widths}")
        yield _Row(line, fields, _fields(above[0]))
    if count and rest and _is_row(rest[0]):
        rest[0].refuse(f"the table has more than the {count} rows of line {count_line.number}")


def _is_row(line: Line) -> bool:
    return _fields(line)[0].isdigit() and not _SETTING.match(line.text)


def _section(line: Line, table: str, sizes: list[float]) -> Section:
    """A wall without a thickness stands for a solid section."""
    if table == "circular":
        diameter, thickness = sizes[:2]
        return sections.tube(line, diameter / 2, thickness if thickness > 0 else diameter / 2)
    if table == "rectangular":
        width, depth, wall = sizes[:3]
        if wall <= 0:
            return sections.shaped(line, "rectangle", depth=depth, width=width)
        return sections.box(line, depth, width, (wall, wall), (wall, wall))
    area, _, _, about_x, about_y, *torsion = sizes
    return sections.by_properties(line, area, about_y, about_x, 0.0, torsion[-1], ())

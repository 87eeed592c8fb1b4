"""What a deck of any kind says about a structure, in global axes and the deck's own units."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from crackfall.model.decks import geometry as g
from crackfall.model.decks.geometry import Axes, Vector
from crackfall.model.decks.lines import Line, Remarks
from crackfall.model.decks.sections import Section
from crackfall.model.limits import MAX_LOADS, MAX_VALUES

Freedom = tuple[str, int]
"""A node, and 0 to 2 for its translations along x, y and z, or 3 to 5 for its rotations."""
ALL_SIX = frozenset(range(6))
TRANSLATIONS = frozenset(range(3))

SHEAR_NOTE = (
    "the deck's beams deform in shear and the model's do not, which matters if they are stocky"
)


@dataclass(frozen=True, slots=True)
class Member:
    """A beam; or a rod, if it has no section."""

    start: str
    end: str
    area: float
    E: float
    mass: float = 0.0
    """Per length."""
    section: Section | None = None
    section_name: str = ""
    G: float = 0.0
    up: Vector | None = None
    """Its local y. None leaves it to the model."""
    released: tuple[frozenset[int], ...] = (frozenset(), frozenset())
    """At each end: the local axes about which it turns freely."""
    density: float | None = None
    """In kg/m³, of a deck whose units are known. The model then applies the weight itself."""

    @property
    def ends(self) -> tuple[str, str]:
        return self.start, self.end


class LineLoad(NamedTuple):
    member: str
    first: Vector
    last: Vector
    between: tuple[float, float] = (0.0, 1.0)


class PointMass(NamedTuple):
    node: str
    mass: float
    arm: Vector = g.ZERO


class Link(NamedTuple):
    """In these freedoms, `follower` moves with `leader` as one rigid body."""

    leader: str
    follower: str
    freedoms: frozenset[int]
    what: str
    line: Line


class Spring(NamedTuple):
    ends: tuple[Freedom, ...]
    """One, if the other is the ground."""
    stiffness: float
    what: str
    line: Line


@dataclass
class Load:
    forces: dict[Freedom, float] = field(default_factory=dict)
    lines: list[LineLoad] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.forces or self.lines)

    def add(self, node: str, vector: Vector, *, is_moment: bool = False) -> None:
        for freedom, part in enumerate(vector, start=3 * is_moment):
            if total := self.forces.pop((node, freedom), 0.0) + part:
                self.forces[node, freedom] = total

    def add_line(self, load: LineLoad) -> None:
        if any(load.first) or any(load.last):
            self.lines.append(load)

    def add_weight(self, mass: PointMass, acceleration: Vector) -> None:
        weight = g.scaled(acceleration, mass.mass)
        self.add(mass.node, weight)
        self.add(mass.node, g.cross(mass.arm, weight), is_moment=True)


@dataclass
class Case:
    name: str
    line: Line
    supports: frozenset[Freedom]
    load: Load = field(default_factory=Load)
    weight: Load = field(default_factory=Load)
    """What gravity adds to the load."""


@dataclass
class Deck:
    title: str = ""
    is_in_si: bool = False
    nodes: dict[str, Vector] = field(default_factory=dict)
    members: dict[str, Member] = field(default_factory=dict)
    sets: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    """Of members, by the name that the deck gives them."""
    links: list[Link] = field(default_factory=list)
    springs: list[Spring] = field(default_factory=list)
    supports: frozenset[Freedom] = frozenset()
    loads: dict[str, Load] = field(default_factory=dict)
    weight: Load = field(default_factory=Load)
    gaps: Remarks = field(default_factory=Remarks)
    """What the model lacks, and would change the forces."""
    notes: Remarks = field(default_factory=Remarks)
    """What was left out or settled without changing them, and differences in theory."""
    _first_case: str = ""
    _work: int = 0

    def spend(self, entries: int, line: Line) -> None:
        """Ranges and sets let a few lines stand for any amount of work."""
        self._work += entries
        if self._work > MAX_VALUES:
            line.refuse(f"the sets, ranges and loads pass the limit of {MAX_VALUES} entries in all")

    def span(self, member: Member) -> Vector:
        return g.minus(self.nodes[member.end], self.nodes[member.start])

    def length(self, member: Member) -> float:
        return math.hypot(*self.span(member))

    def span_between(self, name: str, ends: Sequence[str], line: Line) -> Vector:
        start, end = (line.look_up(self.nodes, f"element {name}: node", node) for node in ends)
        line.positive(f"element {name}: the length", math.dist(start, end))
        return g.minus(end, start)

    def add_member(
        self, name: str, member: Member, line: Line, offsets: Sequence[Vector] = (g.ZERO, g.ZERO)
    ) -> None:
        """An end that is offset from its node gets a node of its own, on a rigid link."""
        if any(map(any, offsets)):
            start, end = (
                self._offset_node(node, f"{node}+{name}", offset, line)
                for node, offset in zip(member.ends, offsets, strict=True)
            )
            member = replace(member, start=start, end=end)
        self.span_between(name, member.ends, line)
        line.positive(f"element {name}: the area", member.area)
        line.positive(f"element {name}: E", member.E)
        line.define(self.members, "element", name, member)

    def _offset_node(self, node: str, name: str, offset: Vector, line: Line) -> str:
        if not any(offset):
            return node
        line.define(self.nodes, "node", name, g.plus(self.nodes[node], offset))
        self.links.append(Link(node, name, ALL_SIX, "an offset", line))
        self.notes.add("a beam's offset end is a node NODE+MEMBER, in a rigid group", line)
        return name

    def add_spring(
        self, ends: Iterable[tuple[str, int, Axes]], stiffness: float, what: str, line: Line
    ) -> None:
        """Each end is a node, one of its six freedoms, and the axes that those go by."""
        if not stiffness:
            return
        found = []
        for node, freedom, axes in ends:
            line.look_up(self.nodes, f"{what}: node", node)
            if stiffness < 0 or not (along := g.spanned_axes([axes[freedom % 3]])):
                self.gaps.add(f"{what}, a spring that is negative or skew to the axes", line)
                return
            found.append((node, freedom // 3 * 3 + along[0]))
        self.springs.append(Spring(tuple(found), stiffness, what, line))

    def spread(self, load: Load, name: str, per_length: Vector, *, on_nodes: bool) -> None:
        """Adds a uniform load on a member. A rod passes it to its nodes in any case."""
        member = self.members[name]
        if on_nodes or member.section is None:
            for node in member.ends:
                load.add(node, g.scaled(per_length, self.length(member) / 2))
        else:
            load.add_line(LineLoad(name, per_length, per_length))

    def turning_nodes(self) -> set[str]:
        """Those whose rotations matter."""
        beams = (member.ends for member in self.members.values() if member.section)
        return {node for ends in (*beams, *(link[:2] for link in self.links)) for node in ends}

    def add_case(self, case: Case) -> None:
        """A model has one set of supports and one weight: those of the first case to have them."""
        line, name = case.line, case.name
        loads = case.load, case.weight
        self.spend(
            sum(len(own.forces) + len(own.lines) for own in loads) + len(case.supports), line
        )
        if len(self.loads) >= MAX_LOADS:
            line.refuse(f"there are more than the limit of {MAX_LOADS} load cases")
        if not self._first_case:
            self.supports = case.supports
        if not any(loads):
            self.notes.add(f"{name!r} has no load, and is left out", line)
            return
        if case.supports != self.supports:
            self.gaps.add(
                f"{name!r} is left out: its supports differ from {self._first_case!r}", line
            )
            return
        self._first_case = self._first_case or name
        if case.weight and not self.weight:
            self.weight = case.weight
            self.notes.add(f"the gravity of {name!r} is the permanent load", line)
        elif case.weight and case.weight != self.weight:
            self.gaps.add(f"the gravity of {name!r}, which differs from the permanent load", line)
        if case.load:
            self.loads[f"{name} ({len(self.loads) + 1})" if name in self.loads else name] = (
                case.load
            )


def global_freedoms(freedoms: Collection[int], axes: Axes, *, turns: bool) -> list[int] | None:
    """The same freedoms in global axes, or None if they are skew to them.

    Skew rotations are dropped unless the node `turns`.
    """
    moves, rotations = (
        g.spanned_axes([axes[i] for i in range(3) if first + i in freedoms]) for first in (0, 3)
    )
    if moves is None or (rotations is None and turns):
        return None
    return moves + [3 + axis for axis in rotations or ()]

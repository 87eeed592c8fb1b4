"""The nodes, elements and sets of an Abaqus or CalculiX deck.

Within an instance of a part, each number and name gets the instance's name in front, as in
"TRUSS-1.7", which is also how the rest of the deck refers to it.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import product
from typing import NamedTuple

from crackfall.model.decks import geometry as g
from crackfall.model.decks.abaqus_blocks import Block
from crackfall.model.decks.deck import Deck
from crackfall.model.decks.lines import Line
from crackfall.model.limits import MAX_MEMBERS

TRUSSES = ("T2D2", "T2D2H", "T3D2", "T3D2H")
BEAMS = {
    f"B{d}{order}{end}": 2 + (order == 2)
    for d, order in product((2, 3), (1, 2, 3))
    for end in ("", "H", "R")
}
"""With the number of their nodes."""
SPRINGS = {"SPRING1": 1, "SPRING2": 2, "SPRINGA": 2}
_NODE_COUNTS = dict.fromkeys(TRUSSES, 2) | BEAMS | SPRINGS | {"MASS": 1, "ROTARYI": 1}


class Element(NamedTuple):
    kind: str
    nodes: tuple[str, ...]
    line: Line

    @property
    def is_plane(self) -> bool:
        return self.kind[:2] in ("T2", "B2")


class Scope(NamedTuple):
    """An instance, or the deck outside them."""

    prefix: str = ""
    placement: g.System = g.System()


class Mesh:
    def __init__(self, deck: Deck) -> None:
        self._deck = deck
        self.scope = Scope()
        self.system = g.System()
        """That of the nodes to come, within their part."""
        self.nodes: dict[str, g.Vector] = {}
        self.elements: dict[str, Element] = {}
        self.other_elements: set[str] = set()
        self.sets: dict[str, dict[str, Counter[str]]] = {"NSET": {}, "ELSET": {}}
        """Each with how often it lists an entry."""
        self._must_exist: dict[str, set[str]] = {"NSET": set(), "ELSET": set()}
        """The entries that are not just part of a range."""
        self.node_axes: dict[str, g.Axes] = {}

    @cached_property
    def _has_distinct_numbers(self) -> bool:
        tables = self.nodes, self.elements
        return all(len({name.rpartition(".")[2] for name in own}) == len(own) for own in tables)

    def id(self, name: str) -> str:
        """In the model: without the instance's name, if that leaves all distinct. Ask last."""
        return name.rpartition(".")[2] if self._has_distinct_numbers else name

    def _label(self, line: Line, text: str, prefix: str | None = None) -> str:
        instance, dot, number = text.rpartition(".")
        prefix = self.scope.prefix if prefix is None else prefix
        return f"{prefix}{instance}{dot}{line.whole('a number or a set that is defined', number)}"

    def _extend(self, block: Block, kind: str, entries: Iterable[str]) -> None:
        if name := block.get(kind):
            self.sets[kind].setdefault(self.scope.prefix + name, Counter()).update(entries)

    def _placed(self, block: Block, line: Line, fields: list[str]) -> g.Vector:
        given = tuple(line.real("a coordinate", text or "0") for text in fields)
        kind = block.choice("SYSTEM", "R", "C", "RC")[0]
        return self.scope.placement.point(self.system.point(g.System(kind).point(given)))

    def _define_node(self, node: str, position: g.Vector, line: Line) -> None:
        if self.nodes.get(node, position) != position:
            self._deck.notes.add("a node is defined again, and the last definition holds", line)
            self.nodes[node] = position
        line.define(self.nodes, "node", node, position)

    def read_system(self, block: Block) -> None:
        """The origin and a point on x, then a point in the x-y plane. Without it, z stays."""
        first, third = (block.numbers(i, "a coordinate", 0, most) for i, most in enumerate((6, 3)))
        origin, axes = tuple(first[:3]), g.GLOBAL
        if block.data and len(block.fields(block.data[0])) > 3:
            x = g.minus(tuple(first[3:]), origin)
            if len(block.data) > 1:
                found = g.axes_from(x, g.minus(tuple(third), origin))
            else:
                found = g.axes_from((x[0], x[1], 0.0), g.cross(g.GLOBAL[2], x))
            axes = found or block.line.refuse("the points of *SYSTEM lie on one line")
        self.system = g.System("R", origin, axes)

    def read_nodes(self, block: Block) -> None:
        nodes = []
        for line, (number, *fields) in block.rows(1, 4):
            nodes.append(f"{self.scope.prefix}{line.whole('the node', number)}")
            self._define_node(nodes[-1], self._placed(block, line, fields), line)
        self._extend(block, "NSET", nodes)

    def _numbered(self, line: Line, first: int, step: int, count: int) -> list[str]:
        if count > MAX_MEMBERS:
            line.refuse(f"{count} nodes are beyond the limit of {MAX_MEMBERS}")
        self._deck.spend(count, line)
        return [f"{self.scope.prefix}{first + k * step}" for k in range(count + 1)]

    def generate_nodes(self, block: Block) -> None:
        """On a straight line, or on an arc of less than half a circle."""
        is_arc = block.choice("LINE", "L", "C") == "C"
        for line, fields in block.rows(2, 7):
            first, last = (line.whole("*NGEN", text) for text in fields[:2])
            step = abs(_signed(line, fields[2] or "1")) * (1 if last > first else -1)
            if not step or first == last or (last - first) % step:
                line.refuse(f"*NGEN from {first} to {last} by {step}: the steps must fit the range")
            nodes = self._numbered(line, first, step, count := (last - first) // step)
            start, end = (line.look_up(self.nodes, "node", nodes[i]) for i in (0, -1))
            places = [g.plus(start, g.minus(end, start), k / count) for k in range(count)]
            if is_arc:
                centre = self._placed(block, line, fields[4:])
                if fields[3].strip("0"):
                    centre = line.look_up(self.nodes, "node", self._label(line, fields[3]))
                places = list(_arc(line, centre, start, end, count))
            for node, place in zip(nodes[1:-1], places[1:], strict=True):
                self._define_node(node, place, line)
            self._extend(block, "NSET", nodes)

    def fill_nodes(self, block: Block) -> None:
        for line, fields in block.rows(3, 4):
            count, step = line.whole("*NFILL", fields[2]), _signed(line, fields[3] or "1")
            sides = [
                sorted(self.named("NSET", line, text, self.scope.prefix), key=_number)
                for text in fields[:2]
            ]
            for first, last in zip(*sides, strict=False):
                nodes = self._numbered(line, _number(first), step, count)
                start, span = self.nodes[first], g.minus(self.nodes[last], self.nodes[first])
                for k, node in enumerate(nodes[1:-1], start=1):
                    self._define_node(node, g.plus(start, span, k / count), line)
                self._extend(block, "NSET", [*nodes[:-1], last])

    def read_elements(self, block: Block) -> None:
        kind = block.need("TYPE")
        if kind not in _NODE_COUNTS:
            self._deck.gaps.add(f"elements of type {kind}", block.line)
            # Long elements take several lines, so some of these may be nodes; they are never used.
            others = [self.scope.prefix + fields[0] for _, fields in block.rows(1)]
            self.other_elements.update(others)
            self._extend(block, "ELSET", (name for name in others if name not in self.elements))
            return
        count, names = _NODE_COUNTS[kind], []
        may_orient = kind.startswith("B3")  # One more node may give the section's direction.
        for line, (number, *nodes) in block.rows(1 + count, 1 + count + may_orient):
            names.append(f"{self.scope.prefix}{line.whole('the element', number)}")
            given = nodes[:count] + [text for text in nodes[count:] if text.strip("0")]
            self._define_element(
                names[-1], Element(kind, tuple(self._label(line, text) for text in given), line)
            )
        self._extend(block, "ELSET", names)

    def _define_element(self, name: str, element: Element) -> None:
        if self.elements.get(name, element)[:2] != element[:2]:
            element.line.refuse(f"element {name} is defined twice, in different ways")
        element.line.define(self.elements, "element", name, self.elements.get(name, element))

    def generate_elements(self, block: Block) -> None:
        """Copies of one element, in a row, in rows, and in layers."""
        for line, fields in block.rows(1, 10):
            master = self._label(line, fields[0])
            if master in self.other_elements:
                self._extend(block, "ELSET", [master])
                continue
            kind, nodes, _ = line.look_up(self.elements, "element", master)
            given = [_signed(line, text or "1") for text in fields[1:]]
            counts = [max(count, 1) for count in given[::3]]
            self._deck.spend(math.prod(counts), line)
            names, own = [], _NODE_COUNTS[kind]
            for places in product(*map(range, counts[::-1])):
                by_node, by_element = (
                    sum(map(math.prod, zip(places[::-1], given[i::3], strict=True))) for i in (1, 2)
                )
                names.append(_shifted(master, by_element))
                moved = (*(_shifted(node, by_node) for node in nodes[:own]), *nodes[own:])
                self._define_element(names[-1], Element(kind, moved, line))
            self._extend(block, "ELSET", names)

    def read_set(self, block: Block) -> None:
        kind = block.name
        block.need(kind)
        prefix = f"{block.get('INSTANCE')}." if block.get("INSTANCE") else self.scope.prefix
        entries: Counter[str] = Counter()
        if kind == "NSET" and block.get("ELSET"):
            named = self.named("ELSET", block.line, block.get("ELSET"), prefix)
            own = (self.elements[name] for name in named if name in self.elements)
            entries.update({n: 1 for each in own for n in each.nodes[: _NODE_COUNTS[each.kind]]})
        if "GENERATE" in block.parameters:
            for line, fields in block.rows(2, 3):
                first, last = (line.whole("GENERATE", text) for text in fields[:2])
                step = line.whole("GENERATE", fields[2] or "1")
                if first > last or step == 0:
                    line.refuse(f"GENERATE from {first} to {last} by {step}: the range must rise")
                numbers = range(first, last + 1, step)
                self._deck.spend(len(numbers), line)
                entries.update(f"{prefix}{number}" for number in numbers)
        else:
            for line, fields in block.rows():
                for text in filter(None, fields):
                    entries.update(self._entries(kind, line, text, prefix))
        self._extend(block, kind, entries)

    def _entries(self, kind: str, line: Line, text: str, prefix: str) -> Counter[str]:
        """`text` is the name of a set, or one number."""
        if prefix + text not in self.sets[kind] and text.rpartition(".")[2].isdigit():
            self._must_exist[kind].add(label := self._label(line, text, prefix))
            return Counter([label])
        entries = line.look_up(self.sets[kind], kind, prefix + text)
        self._deck.spend(entries.total(), line)
        return entries

    def named(self, kind: str, line: Line, text: str, prefix: str = "") -> dict[str, int]:
        """The nodes or elements that exist of a set or a number, with how often each is listed."""
        is_node, found = kind == "NSET", {}
        for name, count in self._entries(kind, line, text, prefix).items():
            if (
                name in self.nodes
                if is_node
                else name in self.elements or name in self.other_elements
            ):
                found[name] = count
            elif name in self._must_exist[kind] and (is_node or not self.other_elements):
                line.refuse(f"{'node' if is_node else 'element'} {name} is not defined")
        if is_node and not found:
            line.refuse(f"NSET {text} holds no node that is defined")
        return found

    def read_transform(self, block: Block, scope: Scope) -> None:
        """The axes that a node's supports, loads and springs go by."""
        given = block.numbers(0, "a coordinate", 1, 6)
        a, b, placement = tuple(given[:3]), tuple(given[3:]), scope.placement
        if block.choice("TYPE", "R", "C") == "R":
            axes = g.axes_from(g.in_global(a, placement.axes), g.in_global(b, placement.axes))
            system = axes and g.System("R", g.ZERO, axes)
        else:
            along = g.in_global(g.minus(b, a), placement.axes)
            across = g.axes_about(along)[1] if any(along) else along
            system = g.system_about_z("C", placement.point(a), along, across)
        if system is None:
            block.line.refuse("the two points of *TRANSFORM give it no axes")
        for node in self.named("NSET", block.line, block.need("NSET"), scope.prefix):
            self.node_axes[node] = system.axes_at(self.nodes[node])

    def axes(self, node: str) -> g.Axes:
        return self.node_axes.get(node, g.GLOBAL)


def _signed(line: Line, text: str) -> int:
    return line.whole("an increment", text.removeprefix("-")) * (-1 if text[0] == "-" else 1)


def _number(label: str) -> int:
    return int(label.rpartition(".")[2])


def _shifted(label: str, by: int) -> str:
    instance, dot, number = label.rpartition(".")
    return f"{instance}{dot}{int(number) + by}"


def _arc(
    line: Line, centre: g.Vector, start: g.Vector, end: g.Vector, count: int
) -> Iterator[g.Vector]:
    first, last = g.minus(start, centre), g.minus(end, centre)
    axes = g.axes_from(first, last)
    if axes is None or not math.isclose(math.hypot(*first), math.hypot(*last), rel_tol=1e-3):
        line.refuse("the ends of an arc must be equally far from its centre, and not opposite")
    angle = math.atan2(g.dot(last, axes[1]), g.dot(last, axes[0]))
    return (g.plus(centre, g.turned(first, axes[2], angle * k / count)) for k in range(count))

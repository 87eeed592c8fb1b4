"""The nodes, elements, sets and sections of an Abaqus or CalculiX deck.

Within an instance of a part, each number and name gets the instance's name in front, as in
"TRUSS-1.7", which is also how the rest of the deck refers to it.
"""

from collections.abc import Callable, Iterable

from crackfall.model.decks.abaqus_blocks import Block
from crackfall.model.decks.deck import Deck, Line, Rod, Vector

_TRUSSES = ("T2D2", "T2D2H", "T3D2", "T3D2H")


class Mesh:
    def __init__(self, deck: Deck) -> None:
        self._deck = deck
        self.scope = ""
        self.placed: Callable[[Vector], Vector] = lambda position: position
        self.plane_line: Line | None = None
        """That of the first plane elements."""
        self._ends: dict[str, tuple[str, ...]] = {}
        self._lines: dict[str, Line] = {}
        self._other_elements: set[str] = set()
        # Each entry says whether it must exist: one from GENERATE need not.
        self._sets: dict[str, dict[str, dict[str, bool]]] = {"NSET": {}, "ELSET": {}}
        self._sections: list[tuple[str, Block]] = []
        self._material: str | None = None
        self._elasticities: dict[str, Block] = {}

    def _label(self, line: Line, what: str, text: str) -> str:
        return f"{self.scope}{line.whole(what, text)}"

    def _extend(self, block: Block, kind: str, entries: Iterable[tuple[str, bool]]) -> None:
        if name := block.get(kind):
            self._sets[kind].setdefault(self.scope + name, {}).update(entries)

    def read_nodes(self, block: Block) -> None:
        block.allow("NSET", *["SYSTEM"] * (block.get("SYSTEM") == "R"))
        nodes = []
        for line, (number, *fields) in block.rows(1, 4):
            nodes.append(self._label(line, "the node", number))
            position = tuple(line.real("a coordinate", text or "0") for text in fields)
            line.define(self._deck.nodes, "node", nodes[-1], self.placed(position))
        self._extend(block, "NSET", ((node, True) for node in nodes))

    def read_elements(self, block: Block) -> None:
        kind = block.need("TYPE")
        if kind not in _TRUSSES:
            self._deck.gaps.add(f"elements of type {kind}", block.line)
            # Long elements take several lines, so some of these may be nodes; they are never used.
            others = [self.scope + fields[0] for _, fields in block.rows() if fields]
            self._other_elements.update(others)
            self._extend(block, "ELSET", ((o, True) for o in others if o not in self._ends))
            return
        block.allow("TYPE", "ELSET")
        if kind.startswith("T2"):
            self.plane_line = self.plane_line or block.line
        elements = []
        for line, (number, *ends) in block.rows(3, 3):
            elements.append(self._label(line, "the element", number))
            nodes = tuple(self._entry(line, self.scope, end) for end in ends)
            line.define(self._ends, "element", elements[-1], nodes)
            self._lines[elements[-1]] = line
        self._extend(block, "ELSET", ((element, True) for element in elements))

    def read_set(self, block: Block) -> None:
        kind = block.name
        block.allow(kind, "GENERATE", "INSTANCE", "INTERNAL", "UNSORTED")
        block.need(kind)
        scope = f"{block.get('INSTANCE')}." if block.get("INSTANCE") else self.scope
        entries: dict[str, bool] = {}
        if "GENERATE" in block.parameters:
            for line, fields in block.rows(2, 3):
                first, last = (line.whole("GENERATE", text) for text in fields[:2])
                step = line.whole("GENERATE", fields[2] or "1")
                if first > last or step == 0:
                    line.refuse(f"GENERATE from {first} to {last} by {step}: the range must rise")
                numbers = range(first, last + 1, step)
                self._deck.spend(len(numbers), line)
                entries |= {f"{scope}{number}": False for number in numbers}
        else:
            for line, fields in block.rows():
                for text in filter(None, fields):
                    entries |= self._entries(kind, line, scope, text)
        self._extend(block, kind, entries.items())

    def _entry(self, line: Line, scope: str, text: str) -> str:
        instance, dot, number = text.rpartition(".")
        return f"{scope}{instance}{dot}{line.whole('a number or a set that is defined', number)}"

    def _entries(self, kind: str, line: Line, scope: str, text: str) -> dict[str, bool]:
        """`text` is the name of a set, or one number."""
        if scope + text not in self._sets[kind] and text.rpartition(".")[2].isdigit():
            return {self._entry(line, scope, text): True}
        entries = line.look_up(self._sets[kind], kind, scope + text)
        self._deck.spend(len(entries), line)
        return entries

    def nodes_named(self, line: Line, text: str) -> list[str]:
        entries = self._entries("NSET", line, "", text)
        for node in (node for node, must_exist in entries.items() if must_exist):
            line.look_up(self._deck.nodes, "node", node)
        if not (nodes := [node for node in entries if node in self._deck.nodes]):
            line.refuse(f"NSET {text} holds no node that is defined")
        return nodes

    def read_section(self, block: Block) -> None:
        self._sections.append((self.scope, block))

    def read_material(self, block: Block) -> None:
        self._material = block.need("NAME")

    def read_elasticity(self, block: Block) -> None:
        if self._material is None or self._material in self._elasticities:
            block.line.refuse("each *ELASTIC must follow a *MATERIAL with a name of its own")
        self._elasticities[self._material] = block

    def _modulus(self, section: Block) -> float:
        what = "the *ELASTIC of material"
        block = section.line.look_up(self._elasticities, what, section.need("MATERIAL"))
        if block.get("TYPE", "ISO") not in ("ISO", "ISOTROPIC"):
            block.line.refuse(f"*ELASTIC, TYPE={block.get('TYPE')}: a rod's must be isotropic")
        self._deck.spend(len(block.data), block.line)
        moduli = [line.real("E", fields[0]) for line, fields in block.rows(1, 3)]
        if not moduli:
            block.line.refuse("*ELASTIC needs a line with E")
        if len(set(moduli)) > 1:
            self._deck.gaps.add("an E that varies with temperature: the first is used", block.line)
        return moduli[0]

    def _area(self, section: Block) -> float:
        for line, (text,) in section.rows(0, 1):
            if len(section.data) > 1:
                line.refuse("the *SOLID SECTION of a truss has one line, with the area")
            if text:
                return line.real("the area", text)
        self._deck.gaps.add(
            "a *SOLID SECTION has no area: Abaqus's default, 1, is used", section.line
        )
        return 1.0

    def add_rods(self) -> None:
        properties: dict[str, tuple[float, float]] = {}
        for scope, section in self._sections:
            entries = self._entries("ELSET", section.line, scope, section.need("ELSET"))
            for name in (name for name, must_exist in entries.items() if must_exist):
                if name not in self._other_elements:
                    section.line.look_up(self._ends, "element", name)
            if rods := [name for name in entries if name in self._ends]:
                given = self._area(section), self._modulus(section)
                for name in rods:
                    section.line.define(properties, "the section of element", name, given)
        for name, (start, end) in self._ends.items():
            line = self._lines[name]
            area, E = line.look_up(properties, "the *SOLID SECTION of element", name)
            self._deck.add_rod(name, Rod(start, end, area, E), line)

"""Reads the truss elements of an Abaqus or CalculiX deck."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import takewhile

import numpy as np

from crackfall.model.decks.abaqus_blocks import Block, read_blocks
from crackfall.model.decks.abaqus_mesh import Mesh
from crackfall.model.decks.abaqus_steps import Steps
from crackfall.model.decks.deck import Case, Deck, Line, Rod, Vector

_OUTPUT_AND_FRAMING = re.compile(
    r"(NODE|EL|ELEMENT|ENERGY|CONTACT|SECTION)?(PRINT|FILE|OUTPUT)|PREPRINT|RESTART|MONITOR"
    r"|FILEFORMAT|(END)?ASSEMBLY|(SOLVER)?CONTROLS|TIMEPOINTS"
)
# These act only through other keywords, which are named if they are there. All else is a gap.
_WITHOUT_EFFECT = {"DENSITY", "EXPANSION", "CONDUCTIVITY", "SPECIFICHEAT", "DAMPING", "AMPLITUDE"}
_WITHOUT_EFFECT |= {"ORIENTATION", "SURFACE", "PHYSICALCONSTANTS"}
# With these, the nodes and the directions would be wrong, and not merely incomplete.
_CHANGE_THE_GEOMETRY = {"NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "TRANSFORM"}


def read_abaqus(lines: Iterable[Line]) -> Deck:
    reader = _Reader()
    reader.read(iter(read_blocks(lines)))
    return reader.finish()


class _Reader:
    def __init__(self) -> None:
        self.deck = Deck()
        self.mesh = mesh = Mesh(self.deck)
        self.steps = steps = Steps(self.deck, mesh)
        self.parts: dict[str, list[Block]] = {}
        self.history: list[Block] = []
        """Read last, since it may name sets that are defined further down."""
        self.mesh_readers = {
            "NODE": mesh.read_nodes,
            "ELEMENT": mesh.read_elements,
            "NSET": mesh.read_set,
            "ELSET": mesh.read_set,
            "SOLIDSECTION": mesh.read_section,
            "MATERIAL": mesh.read_material,
            "ELASTIC": mesh.read_elasticity,
        }
        self.history_readers = {
            "STEP": steps.begin_step,
            "ENDSTEP": steps.end_step,
            "STATIC": steps.read_static,
            "FREQUENCY": steps.read_modes,
            "BUCKLE": steps.read_modes,
            "LOADCASE": steps.begin_case,
            "ENDLOADCASE": steps.end_case,
            "BOUNDARY": steps.read_boundary,
            "CLOAD": steps.read_loads,
        }

    def read(self, blocks: Iterator[Block]) -> None:
        deck, scope = self.deck, self.mesh.scope
        for block in blocks:
            name = block.name
            if scope and (name in ("PART", "INSTANCE") or name in self.history_readers):
                block.line.refuse(f"{block.written} must not be within a part or an instance")
            if name in self.mesh_readers:
                self.mesh_readers[name](block)
            elif name in self.history_readers:
                self.history.append(block)
            elif name == "PART":
                block.line.define(self.parts, "part", block.need("NAME"), _until("ENDPART", blocks))
            elif name == "INSTANCE":
                self.read_instance(block, _until("ENDINSTANCE", blocks))
            elif name == "HEADING":
                deck.title = deck.title or "".join(line.text.strip() for line in block.data[:1])
            elif name in _CHANGE_THE_GEOMETRY or (name == "SYSTEM" and block.data):
                rule = "export the deck with every node, element and direction in global axes"
                block.line.refuse(f"{block.written} is not read: {rule}")
            elif name in _WITHOUT_EFFECT:
                text = f"{block.written} is left out: by itself it puts no force in a rod"
                deck.notes.add(text, block.line)
            elif name != "SYSTEM" and not _OUTPUT_AND_FRAMING.fullmatch(name):
                deck.gaps.add(block.written, block.line)

    def read_instance(self, block: Block, own: list[Block]) -> None:
        block.allow("NAME", "PART")
        part = block.line.look_up(self.parts, "part", block.need("PART"))
        self.deck.spend(sum(1 + len(each.data) for each in part), block.line)
        outside = self.mesh.scope, self.mesh.placed
        self.mesh.scope, self.mesh.placed = f"{block.need('NAME')}.", _placement(block)
        self.read(iter(part + own))
        self.mesh.scope, self.mesh.placed = outside

    def finish(self) -> Deck:
        deck = self.deck
        self.mesh.add_rods()
        for block in self.history:
            self.history_readers[block.name](block)
        self.steps.finish()
        if line := self.mesh.plane_line:
            ends = (node for rod in deck.rods.values() for node in (rod.start, rod.end))
            if len({deck.nodes[node][2] for node in ends}) > 1:
                line.refuse("T2D2 elements are plane, but the truss's nodes differ in z")
            if any(axis == 2 for case in deck.cases for _, axis in case.forces):
                line.refuse("T2D2 elements are plane, but a *CLOAD acts along z")
        _shorten_ids(deck)
        return deck


def _until(end: str, blocks: Iterator[Block]) -> list[Block]:
    return list(takewhile(lambda block: block.name != end, blocks))


def _placement(instance: Block) -> Callable[[Vector], Vector]:
    """An instance is moved by its first data line, then turned about the axis on its second."""
    rows = [
        [line.real("the instance's position", text or "0") for text in fields]
        for line, fields in instance.rows(0, 7)
    ]
    shift, turn, *rest = rows + [[0.0] * 7] * max(2 - len(rows), 0)
    start, end, angle = turn[:3], turn[3:6], math.radians(turn[6])
    length = math.dist(start, end)
    if rest or any(shift[3:]) or (angle and not 0 < length < math.inf):
        instance.line.refuse("*INSTANCE takes a line of 3 numbers, then one with an axis and angle")
    rotation = None
    if angle:
        from scipy.spatial.transform import Rotation

        vector = [(b - a) / length * (angle % math.tau) for a, b in zip(start, end, strict=True)]
        rotation = Rotation.from_rotvec(vector).as_matrix().round(15)  # Keeps right angles exact.

    def placed(position: Vector) -> Vector:
        moved = [a + b for a, b in zip(position, shift[:3], strict=True)]
        if rotation is not None:
            with np.errstate(all="ignore"):
                moved = (rotation @ np.subtract(moved, start) + start).tolist()
        if not all(map(math.isfinite, moved)):
            instance.line.refuse("*INSTANCE moves a node beyond the largest number")
        return tuple(moved)

    return placed


def _shorten_ids(deck: Deck) -> None:
    """Takes the instance's name off the ids, if that leaves them distinct."""
    nodes = {name: name.rpartition(".")[2] for name in deck.nodes}
    rods = {name: name.rpartition(".")[2] for name in deck.rods}
    if any(len(set(short.values())) < len(short) for short in (nodes, rods)):
        return
    deck.nodes = {nodes[name]: position for name, position in deck.nodes.items()}
    deck.rods = {
        rods[name]: Rod(nodes[rod.start], nodes[rod.end], rod.area, rod.E)
        for name, rod in deck.rods.items()
    }
    deck.supports = frozenset((nodes[node], axis) for node, axis in deck.supports)
    deck.cases = [
        Case(case.name, {(nodes[n], a): f for (n, a), f in case.forces.items()}, deck.supports)
        for case in deck.cases
    ]

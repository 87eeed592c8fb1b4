"""Reads the trusses and beams of an Abaqus or CalculiX deck."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile

from crackfall.model.decks import geometry as g
from crackfall.model.decks.abaqus_blocks import Block, Dialect, read_blocks
from crackfall.model.decks.abaqus_elements import Elements
from crackfall.model.decks.abaqus_mesh import Mesh, Scope
from crackfall.model.decks.abaqus_sections import Sections
from crackfall.model.decks.abaqus_steps import HISTORY, Steps
from crackfall.model.decks.deck import Deck
from crackfall.model.decks.files import DeckFiles
from crackfall.model.decks.lines import Remarks
from crackfall.model.decks.plane import across, is_level

_OUTPUT_AND_FRAMING = re.compile(
    r"(NODE|EL|ELEMENT|ENERGY|CONTACT|SECTION|MODAL)?(PRINT|FILE|OUTPUT)|PREPRINT|RESTART|MONITOR"
    r"|FILEFORMAT|(END)?ASSEMBLY|(SOLVER)?CONTROLS|TIMEPOINTS"
)
# These act only through other keywords, which are named if they are there, or only in dynamics or
# in shear. All else is a gap.
_WITHOUT_EFFECT = {"EXPANSION", "CONDUCTIVITY", "SPECIFICHEAT", "DAMPING", "AMPLITUDE", "SURFACE"}
_WITHOUT_EFFECT |= {"ORIENTATION", "PHYSICALCONSTANTS", "ROTARYINERTIA", "TRANSVERSESHEARSTIFFNESS"}
# With these, the nodes would be wrong, and not merely incomplete.
_CHANGE_THE_GEOMETRY = {"NCOPY", "NMAP", "ELCOPY"}
_SECTIONS = ("SOLIDSECTION", "BEAMSECTION", "BEAMGENERALSECTION")
_ON_ELEMENTS = {
    "RELEASE": Elements.read_releases,
    "SPRING": Elements.read_springs,
    "MASS": Elements.read_masses,
    "MPC": Elements.read_constraints,
    "KINEMATICCOUPLING": Elements.read_coupling,
}


def read_abaqus(files: DeckFiles, solver: str | None) -> Deck:
    reader = _Reader(Dialect(solver))
    blocks = read_blocks(files, reader.dialect, reader.deck.gaps)
    reader.read(iter(blocks))
    reader.finish(blocks[0])
    return reader.deck


class _Reader:
    def __init__(self, dialect: Dialect) -> None:
        self.deck = Deck()
        self.dialect = dialect
        self.mesh = mesh = Mesh(self.deck)
        self.sections = sections = Sections(self.deck, dialect)
        self.parts: dict[str, list[Block]] = {}
        self.later: list[tuple[Block, Scope]] = []
        """They may name sets that are defined further down."""
        self.readers = {
            "SYSTEM": mesh.read_system,
            "NODE": mesh.read_nodes,
            "NGEN": mesh.generate_nodes,
            "NFILL": mesh.fill_nodes,
            "ELEMENT": mesh.read_elements,
            "ELGEN": mesh.generate_elements,
            "NSET": mesh.read_set,
            "ELSET": mesh.read_set,
            "MATERIAL": sections.read_material,
            "ELASTIC": sections.read_option,
            "DENSITY": sections.read_option,
            "SECTIONPOINTS": sections.read_points,
        }

    def read(self, blocks: Iterator[Block]) -> None:
        deck, scope = self.deck, self.mesh.scope
        for block in blocks:
            name = block.name
            if scope.prefix and (name in ("PART", "INSTANCE") or name in HISTORY):
                block.line.refuse(f"{block.written} must not be within a part or an instance")
            if name in self.readers:
                self.readers[name](block)
            elif name in _SECTIONS:
                self.sections.given.append((block, scope))
            elif name in HISTORY or name in _ON_ELEMENTS or name == "TRANSFORM":
                self.later.append((block, scope))
            elif name == "PART":
                block.line.define(self.parts, "part", block.need("NAME"), _until("ENDPART", blocks))
            elif name == "INSTANCE":
                self.read_instance(block, _until("ENDINSTANCE", blocks))
            elif name == "HEADING":
                deck.title = deck.title or "".join(line.text.strip() for line in block.data[:1])
            elif name in _CHANGE_THE_GEOMETRY:
                rule = "export the deck with every node and element written out"
                block.line.refuse(f"{block.written} is not read: {rule}")
            elif name in _WITHOUT_EFFECT or _says_nothing(block):
                text = f"{block.written} is left out: by itself it puts no force in a member"
                deck.notes.add(text, block.line)
            elif not _OUTPUT_AND_FRAMING.fullmatch(name):
                deck.gaps.add(block.written, block.line)

    def read_instance(self, block: Block, own: list[Block]) -> None:
        mesh = self.mesh
        self.dialect.needs_abaqus("*INSTANCE")
        part = block.line.look_up(self.parts, "part", block.need("PART"))
        self.deck.spend(sum(1 + len(each.lines) for each in part), block.line)
        outside = mesh.scope, mesh.system
        mesh.scope, mesh.system = Scope(f"{block.need('NAME')}.", _placement(block)), g.System()
        self.read(iter(part + own))
        mesh.scope, mesh.system = outside

    def finish(self, first: Block) -> None:
        deck, mesh = self.deck, self.mesh
        elements = Elements(deck, mesh, self.dialect)
        for block, scope in (own for own in self.later if own[0].name == "TRANSFORM"):
            mesh.read_transform(block, scope)
        for block, scope in (own for own in self.later if own[0].name in _ON_ELEMENTS):
            _ON_ELEMENTS[block.name](elements, block, scope)
        elements.add_members(self.sections)
        if not deck.members:
            return
        history = [block for block, _ in self.later if block.name in HISTORY]
        solver = self.dialect.chosen or "abaqus"
        steps = Steps(deck, mesh, elements, history, solver)
        self.compare_solvers(
            steps, elements, history, "calculix" if solver == "abaqus" else "abaqus"
        )
        deck.supports = steps.supports_without_a_case(first.line)
        for case in steps.cases:
            deck.add_case(case)
        self.hold_plane_elements(elements)

    def compare_solvers(
        self, steps: Steps, elements: Elements, history: list[Block], other: str
    ) -> None:
        """A difference in the rules is named only if it makes one in the loads or supports."""
        if steps.differences:
            unheard = replace(self.deck, gaps=Remarks(), notes=Remarks())
            if Steps(unheard, self.mesh, elements, history, other).cases != steps.cases:
                for rule, line in steps.differences.items():
                    self.dialect.remark(rule, "Abaqus", self.deck.gaps, self.deck.notes, line)

    def hold_plane_elements(self, elements: Elements) -> None:
        """Their nodes have no freedom to leave the x-y plane."""
        deck, given = self.deck, [self.mesh.elements[name] for name in elements.pieces]
        if not (plane := [element for element in given if element.is_plane]):
            return
        kind, _, line = plane[0]
        if len(plane) < len(given):
            line.refuse(f"{kind} elements are plane, but the deck has elements in space too")
        nodes = {node for member in deck.members.values() for node in member.ends}
        if not is_level([deck.nodes[node] for node in nodes], 2):
            line.refuse(f"{kind} elements are plane, but their nodes differ in z")
        for load in (deck.weight, *deck.loads.values()):
            if any(i == 2 for _, i in load.forces) or any(own.first[2] for own in load.lines):
                line.refuse(f"{kind} elements are plane, but a load acts along z")
        if deck.supports or deck.springs:
            deck.supports |= {(node, i) for node in deck.nodes for i in across(2)}


def _says_nothing(block: Block) -> bool:
    """Preprocessors write these keywords whether they have anything to give or not."""
    if block.name in ("DSLOAD", "TEMPERATURE"):
        return not block.data and block.parameters.keys() <= {"OP"}
    return block.name in ("CENTROID", "SHEARCENTER") and not any(
        block.numbers(0, "an offset", 0, 2)
    )


def _until(end: str, blocks: Iterator[Block]) -> list[Block]:
    return list(takewhile(lambda block: block.name != end, blocks))


def _placement(instance: Block) -> g.System:
    """An instance is moved by its first data line, then turned about the axis on its second."""
    given = replace(instance, lines=instance.data)
    shift, turn = (tuple(given.numbers(i, "the instance's position", 0, 7)) for i in (0, 1))
    start, axis, angle = turn[:3], g.unit(g.minus(turn[3:6], turn[:3])), math.radians(turn[6])
    if len(given.lines) > 2 or any(shift[3:]) or (angle and not any(axis)):
        instance.line.refuse("*INSTANCE takes a line of 3 numbers, then one with an axis and angle")
    if not angle:
        return g.System("R", shift[:3])
    x, y, z = (g.turned(own, axis, angle) for own in g.GLOBAL)
    return g.System("R", g.plus(start, g.turned(g.minus(shift, start), axis, angle)), (x, y, z))

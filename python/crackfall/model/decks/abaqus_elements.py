"""Turns the elements of an Abaqus or CalculiX deck into members, springs, masses and links."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

from crackfall.model.decks import geometry as g
from crackfall.model.decks.abaqus_blocks import Block, Dialect
from crackfall.model.decks.abaqus_mesh import BEAMS, SPRINGS, TRUSSES, Element, Mesh, Scope
from crackfall.model.decks.abaqus_sections import Assigned, Sections
from crackfall.model.decks.deck import ALL_SIX, SHEAR_NOTE, TRANSLATIONS, Deck, Link, PointMass
from crackfall.model.decks.lines import Line

# The model's local axes that each code frees: M1 is about n1, which is along z.
_RELEASES = {"T": {0}, "M2": {1}, "M1": {2}, "ALLM": {0, 1, 2}}
_STRAIGHT = 1e-3
"""The sine of the kink below which a beam of three nodes counts as straight."""


@dataclass(frozen=True)
class Piece:
    """A member of the model, and what loads on its element go by."""

    name: str
    axes: g.Axes
    widths: tuple[float, float]


class Elements:
    def __init__(self, deck: Deck, mesh: Mesh, dialect: Dialect) -> None:
        self._deck = deck
        self._mesh = mesh
        self._dialect = dialect
        self._released: dict[tuple[str, str], set[int]] = defaultdict(set)
        self._unsettled = {
            name for name, own in mesh.elements.items() if own.kind in (*SPRINGS, "MASS")
        }
        self.pieces: dict[str, list[Piece]] = {}
        """By element."""
        self.masses: dict[str, PointMass] = {}
        deck.nodes = {mesh.id(name): position for name, position in mesh.nodes.items()}

    def _of_kinds(self, block: Block, scope: Scope, *kinds: str) -> Iterator[tuple[str, Element]]:
        elements = self._mesh.elements
        for name in self._mesh.named("ELSET", block.line, block.need("ELSET"), scope.prefix):
            if name in elements and elements[name].kind in kinds:
                yield name, elements[name]

    def _nodes(self, name: str, element: Element) -> list[str]:
        for node in element.nodes:
            element.line.look_up(self._mesh.nodes, f"element {name}: node", node)
        return [self._mesh.id(node) for node in element.nodes]

    def read_releases(self, block: Block, scope: Scope) -> None:
        self._dialect.needs_abaqus("*RELEASE")
        for line, (elements, end, code) in block.rows(3, 3):
            if end not in ("S1", "S2"):
                line.refuse(f"*RELEASE at the end {end[:20]!r}: must be S1 or S2")
            freed = [
                line.look_up(_RELEASES, "the release", part.strip()) for part in code.split("-")
            ]
            for name in self._mesh.named("ELSET", line, elements, scope.prefix):
                self._released[name, end].update(*freed)

    def add_members(self, sections: Sections) -> None:
        """After the releases."""
        deck, mesh = self._deck, self._mesh
        assigned: dict[str, Assigned | None] = {}
        for block, scope in sections.given:
            is_truss = block.name == "SOLIDSECTION"
            if not (own := dict(self._of_kinds(block, scope, *(TRUSSES if is_truss else BEAMS)))):
                continue
            is_quadratic = all(BEAMS.get(element.kind) == 3 for element in own.values())
            given = sections.truss(block) if is_truss else sections.beam(block, scope, is_quadratic)
            if any(assigned.get(name, given) != given for name in own):
                deck.notes.add("an element has several sections, and the last holds", block.line)
            assigned |= dict.fromkeys(own, given)
        for name, element in mesh.elements.items():
            if element.kind in TRUSSES or element.kind in BEAMS:
                what = f"the *{'BEAM' if element.kind in BEAMS else 'SOLID'} SECTION of element"
                if given := element.line.look_up(assigned, what, name):
                    self.pieces[name] = list(self._add_pieces(name, element, given))
            elif name in self._unsettled:
                element.line.refuse(f"the *{element.kind[:6]} of element {name} is not defined")
        for title, names in mesh.sets["ELSET"].items():
            deck.sets[title] = [piece.name for name in names for piece in self.pieces.get(name, ())]

    def _add_pieces(self, name: str, element: Element, given: Assigned) -> Iterator[Piece]:
        """A beam of three nodes is two members."""
        deck, (kind, _, line) = self._deck, element
        nodes, count = self._nodes(name, element), BEAMS.get(kind, 2)
        n1 = (0.0, 0.0, -1.0) if element.is_plane else given.n1
        if len(nodes) > count:
            n1 = g.minus(deck.nodes[nodes[count]], deck.nodes[nodes[0]])
        pairs = list(pairwise(nodes[:count]))
        spans = [deck.span_between(name, pair, line) for pair in pairs]
        if kind in BEAMS and kind[2] == "3":
            self._dialect.needs_abaqus(f"elements of type {kind}")
        elif kind in BEAMS:
            deck.notes.add(SHEAR_NOTE, line)
        section = given.member.section
        if section and any(given.centroid) and not (section.shape or element.is_plane):
            deck.gaps.add("the offset of a section's shear centre from its centroid", line)
        if count == 3:
            deck.notes.add("a beam of three nodes is two members, IDa and IDb", line)
            if math.hypot(*g.cross(*map(g.unit, spans))) > _STRAIGHT:
                deck.gaps.add("the curve of a beam of three nodes, whose halves are straight", line)
        for k, ((start, end), span) in enumerate(zip(pairs, spans, strict=True)):
            axes = g.axes_from(span, g.cross(span, n1)) if g.axes_from(span, n1) else None
            if axes is None and given.shape not in ("", "CIRC", "PIPE", "THICKPIPE"):
                line.refuse(
                    f"element {name} lies along its section's direction n1: it must cross it"
                )
            axes = axes or g.axes_about(span)
            released = tuple(
                frozenset(self._released.get((name, side), ()) if k == at else ())
                for side, at in (("S1", 0), ("S2", len(pairs) - 1))
            )
            piece = self._mesh.id(name) + "ab"[k] * (count == 3)
            member = replace(given.member, start=start, end=end, up=axes[1], released=released)
            deck.add_member(piece, member, line, [g.in_global((0.0, *given.centroid), axes)] * 2)
            yield Piece(piece, axes, given.widths)

    def read_springs(self, block: Block, scope: Scope) -> None:
        """The first line has the degrees of freedom, and is blank for an axial spring."""
        for name, element in self._of_kinds(block, scope, *SPRINGS):
            self._unsettled.discard(name)
            nodes, rows = self._nodes(name, element), list(block.rows(1))
            if len(rows) != 1 + (element.kind != "SPRINGA"):
                self._deck.gaps.add("*SPRING with more than one stiffness, or none", block.line)
                continue
            if element.kind == "SPRINGA":
                axes = g.axes_about(self._deck.span_between(name, nodes, element.line))
                ends = [(node, 0, axes) for node in nodes]
            else:
                line = rows[0][0]
                freedoms = [
                    freedom_of(line, text)
                    for text in block.fields(line, len(nodes), 2)[: len(nodes)]
                ]
                ends = list(zip(nodes, freedoms, map(self._mesh.axes, element.nodes), strict=True))
            line, fields = rows[-1]
            self._deck.add_spring(
                ends, line.real("the stiffness", fields[0]), element.kind, element.line
            )

    def read_masses(self, block: Block, scope: Scope) -> None:
        for name, element in self._of_kinds(block, scope, "MASS"):
            self._unsettled.discard(name)
            self.masses[name] = PointMass(
                self._nodes(name, element)[0], block.numbers(0, "the mass", 1, 1)[0]
            )

    def read_constraints(self, block: Block, scope: Scope) -> None:
        """BEAM is a rigid link. TIE and PIN are one between nodes in the same place."""
        mesh = self._mesh
        for line, (kind, *named) in block.rows(2):
            if kind not in ("BEAM", "TIE", "PIN") or len(named) != 2:
                self._deck.gaps.add(f"*MPC of type {kind[:20]}", line)
                continue
            followers, leaders = (
                list(mesh.named("NSET", line, text, scope.prefix)) for text in named
            )
            if len(leaders) > 1:
                self._deck.gaps.add("*MPC between two sets of nodes", line)
                continue
            for node in followers:
                if kind != "BEAM" and mesh.nodes[node] != mesh.nodes[leaders[0]]:
                    self._deck.gaps.add(f"*MPC of type {kind} between nodes that are apart", line)
                else:
                    freedoms = TRANSLATIONS if kind == "PIN" else ALL_SIX
                    self._deck.links.append(
                        Link(mesh.id(leaders[0]), mesh.id(node), freedoms, "*MPC", line)
                    )

    def read_coupling(self, block: Block, scope: Scope) -> None:
        mesh = self._mesh
        leader, *others = mesh.named("NSET", block.line, block.need("REFNODE"), scope.prefix)
        if others:
            block.line.refuse("REF NODE must be one node")
        tied: dict[str, set[int]] = defaultdict(set)
        for line, (nodes, first, last) in block.rows(1, 3):
            freedoms = range(
                freedom_of(line, first or "1"), freedom_of(line, last or first or "6") + 1
            )
            for node in mesh.named("NSET", line, nodes, scope.prefix):
                tied[node].update(freedoms)
        for node, own in tied.items():
            self._deck.links.append(
                Link(mesh.id(leader), mesh.id(node), frozenset(own), block.written, block.line)
            )


def freedom_of(line: Line, text: str) -> int:
    """From 0."""
    if not 1 <= (number := line.whole("the degree of freedom", text)) <= 6:
        line.refuse(f"the degree of freedom = {text}: must be from 1 to 6")
    return number - 1

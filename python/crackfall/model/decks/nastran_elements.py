"""The rods, beams, rigid links, springs and masses of a Nastran deck."""

from dataclasses import replace

from crackfall.model.decks import geometry as g
from crackfall.model.decks.deck import ALL_SIX, Deck, Link, Member, PointMass, global_freedoms
from crackfall.model.decks.nastran_cards import PER_LINE, Bulk, Card
from crackfall.model.decks.nastran_grids import Grids
from crackfall.model.decks.nastran_properties import Properties

_MEMBERS = ("CROD", "CTUBE", "CONROD", "CBAR", "CBEAM")
_SPRINGS = ("CELAS1", "CELAS2", "CBUSH")
ELEMENT_CARDS = (*_MEMBERS, *_SPRINGS, "RBE2", "RBAR", "CONM2", "BAROR", "BEAMOR", "PELAS", "PBUSH")


class Elements:
    def __init__(self, deck: Deck, bulk: Bulk, grids: Grids, properties: Properties) -> None:
        self._deck = deck
        self._bulk = bulk
        self._grids = grids
        self._properties = properties
        self.axes: dict[str, g.Axes] = {}
        """Of each CBAR and CBEAM."""
        self.left_out: set[str] = set()
        for card in bulk.named(*_MEMBERS):
            (self._read_beam if card.name in ("CBAR", "CBEAM") else self._read_rods)(card)
        if properties.has_twisting_rods and any(own.section for own in deck.members.values()):
            deck.notes.add("a rod carries no torsion in the model, though it has a J in the deck")
        for card in bulk.by_id("rigid element", "RBE2", "RBAR").values():
            self._read_link(card)
        self._read_springs()
        self.masses = [self._mass(card) for card in bulk.by_id("CONM2", "CONM2").values()]

    def _read_rods(self, card: Card) -> None:
        card.check_ends_at(PER_LINE)
        if card.name == "CONROD":
            self._add(card, 0, 1, self._properties.rod(card, 3))
            return
        for at in (0, 4) if any(card.fields[4:]) else (0,):  # Old decks have two to a card.
            number = card.whole(at + 1, "PID", card.whole(at, "EID"))
            rod = self._properties.of(card, number, "P" + card.name[1:])
            self._add(card, at, at + 2, rod, number)

    def _add(self, card: Card, at: int, ends_at: int, rod: Member | None, number: int = 0) -> None:
        if rod is not None:
            name = str(card.whole(at, "EID"))
            start, end = (str(card.whole(ends_at + i, f"G{i + 1}")) for i in (0, 1))
            self._deck.add_member(name, replace(rod, start=start, end=end), card.line)
            self._deck.sets[f"property {number}" if number else "CONROD"].append(name)

    def _read_beam(self, card: Card) -> None:
        deck, line, kind = self._deck, card.line, card.name[1:]
        card.check_ends_at(2 * PER_LINE + 2 * (kind == "BEAM"))
        defaults = self._bulk.defaults(f"{kind}OR", card)
        name = str(card.whole(0, "EID"))
        number = card.whole(1, "PID", defaults.whole(1, "PID", int(name)))
        if (member := self._properties.of(card, number, f"P{kind}", f"P{kind}L")) is None:
            self.left_out.add(name)
            return
        start, end = ends = str(card.whole(2, "GA")), str(card.whole(3, "GB"))
        line_of_nodes = tuple(line.look_up(deck.nodes, f"element {name}: node", n) for n in ends)
        code = card.text(7) or defaults.text(7)
        if not code.isalpha():  # Older decks have a flag, or the twist of a p-element, here.
            if code and line.real(f"{card.name} OFFT", code) not in (0, 1, 2):
                deck.gaps.add(f"the built-in twist of a {card.name}", line)
            code = "GGG"
        if len(code) != 3 or code[0] not in "GB" or set(code[1:]) - set("GOE"):
            line.refuse(f"{card.name} OFFT = {code!r}: must be G or B, then G or O twice")
        towards_y = self._orientation(card, defaults, code[0] == "B")
        span = g.minus(*line_of_nodes[::-1])
        offsets = [card.vector(10 + 3 * i, "W") for i in (0, 1)]
        for i in (i for i in (0, 1) if any(offsets[i])):
            is_global = code[1 + i] == "G"
            axes = self._grids.axes(ends[i]) if is_global else _axes(card, member, span, towards_y)
            offsets[i] = g.in_global(offsets[i], axes)
        self.axes[name] = _axes(card, member, g.plus(span, g.minus(*offsets[::-1])), towards_y)
        flags = [card.freedoms(PER_LINE + i, f"P{end}") for i, end in enumerate("AB")]
        if any(flag < 3 for own in flags for flag in own):
            deck.gaps.add("a pin flag that frees a translation (1, 2 or 3)", line)
        if card.whole(16, "SA", 0) or card.whole(17, "SB", 0):
            deck.gaps.add("the warping of a CBEAM (SA and SB)", line)
        released = tuple(frozenset(flag - 3 for flag in own if flag >= 3) for own in flags)
        member = replace(member, start=start, end=end, up=self.axes[name][1], released=released)
        deck.add_member(name, member, line, offsets)
        deck.sets[f"property {number}"].append(name)

    def _orientation(self, card: Card, defaults: Card, is_basic: bool) -> g.Vector:
        """A whole number alone is a third node. Else it is a vector, in the axes of node A."""
        x1, x2, x3 = (card if card.text(at) else defaults for at in (4, 5, 6))
        if x1.text(4).isdigit() and not (x1.text(5) or x1.text(6)):
            third = self._deck.nodes[self._grids.node(x1, 4)]
            return g.minus(third, self._deck.nodes[self._grids.node(card, 2)])
        vector = x1.real(4, "X1", 0.0), x2.real(5, "X2", 0.0), x3.real(6, "X3", 0.0)
        return (
            vector if is_basic else g.in_global(vector, self._grids.axes(self._grids.node(card, 2)))
        )

    def _read_link(self, card: Card) -> None:
        leader, grids = self._grids.node(card, 1), self._grids
        if card.name == "RBE2":
            freedoms = card.freedoms(2, "CM")
            followers = grids.listed(card, 3, is_other=lambda text: "." in text)  # ALPHA ends them.
        else:
            at_a, at_b, tied_a, tied_b = (card.freedoms(at, "C") for at in (3, 4, 5, 6))
            other = grids.node(card, 2)
            if at_b == ALL_SIX:
                leader, other, tied_b = other, leader, tied_a
            elif (at_a or at_b) and at_a != ALL_SIX and (tied_a or tied_b):
                self._deck.gaps.add("RBAR with independent components at both ends", card.line)
                return
            freedoms, followers = tied_b or ALL_SIX, [other]
        for node in followers:
            tied = global_freedoms(freedoms, grids.axes(node), turns=True) or ()
            self._deck.links.append(Link(leader, node, frozenset(tied), card.name, card.line))

    def _read_springs(self) -> None:
        stiffnesses: dict[int, float] = {}
        for card in self._bulk.named("PELAS"):
            for at in (0, 4) if card.text(4) else (0,):
                card.line.define(
                    stiffnesses, "PELAS", card.whole(at, "PID"), card.real(at + 1, "K", 0.0)
                )
        bushes = self._bulk.by_id("PBUSH", "PBUSH")
        for number, card in self._bulk.by_id("spring", *_SPRINGS).items():
            if card.name == "CBUSH":
                self._read_bush(
                    card, card.line.look_up(bushes, "PBUSH", card.whole(1, "PID", number))
                )
            elif card.name == "CELAS2":
                self._add_spring(card, card.real(1, "K"))
            else:
                self._add_spring(
                    card, card.line.look_up(stiffnesses, "PELAS", card.whole(1, "PID", number))
                )

    def _add_spring(self, card: Card, stiffness: float) -> None:
        ends = []
        for at in (at for at in (2, 4) if card.whole(at, "G", 0)):
            if len(freedoms := card.freedoms(at + 1, "C")) != 1:
                self._deck.gaps.add(f"{card.name} on a scalar point", card.line)
                return
            node = self._grids.node(card, at)
            ends.append((node, min(freedoms), self._grids.axes(node)))
        self._deck.add_spring(ends, stiffness, card.name, card.line)

    def _read_bush(self, card: Card, own: Card) -> None:
        """A bush with a length, or an offset, couples its shear to the nodes' rotations."""
        at = next(
            (at + 1 for at in range(1, len(own.fields), PER_LINE) if own.text(at) == "K"), None
        )
        stiffnesses = [own.real(at + i, f"K{i + 1}", 0.0) for i in range(6)] if at else []
        nodes = [self._grids.node(card, at) for at in (2, 3) if card.whole(at, "G", 0)]
        span = self._grids.between(card, 2, 3) if len(nodes) == 2 else g.ZERO
        axes = g.axes_about(span) if any(span) else None
        is_axial = not any(stiffnesses[1:3] + stiffnesses[4:]) and not card.text(7)
        if card.text(7) and nodes:
            axes = self._grids.system(card.whole(7, "CID"), card.line).axes_at(
                self._deck.nodes[nodes[0]]
            )
        if axes is None or (any(span) and not is_axial) or any(card.vector(10, "S")):
            self._deck.gaps.add("CBUSH with a length or an offset, or without a CID", card.line)
            return
        for freedom, stiffness in enumerate(stiffnesses):
            self._deck.add_spring(
                [(n, freedom, axes) for n in nodes], stiffness, "CBUSH", card.line
            )

    def _mass(self, card: Card) -> PointMass:
        node, given = self._grids.node(card, 1), card.vector(4, "X")
        position = self._deck.nodes[node]
        if card.text(2) == "-1":
            arm = g.minus(given, position)
        else:
            system = self._grids.system(card.whole(2, "CID", 0), card.line)
            arm = g.in_global(given, system.axes_at(position))
        return PointMass(node, card.real(3, "M", 0.0), arm)


def _axes(card: Card, member: Member, span: g.Vector, towards_y: g.Vector) -> g.Axes:
    if not any(span):
        card.line.refuse(f"{card.name} {card.text(0)} has no length")
    if axes := g.axes_from(span, towards_y):
        return axes
    if member.section:
        card.line.refuse(f"{card.name} {card.text(0)}: its orientation vector must point across it")
    return g.axes_about(span)

"""The loads of a Nastran deck, card by card."""

import math

from crackfall.model.decks import geometry as g
from crackfall.model.decks.deck import Case, Deck, LineLoad
from crackfall.model.decks.nastran_cards import Bulk, Card
from crackfall.model.decks.nastran_control import Control
from crackfall.model.decks.nastran_elements import Elements
from crackfall.model.decks.nastran_grids import Grids

_POINT_LOADS = tuple(kind + form for kind in ("FORCE", "MOMENT") for form in ("", "1", "2"))
LOAD_CARDS = (*_POINT_LOADS, "GRAV", "PLOAD1")
_PRESSURES = ("PLOAD", "PLOAD2", "PLOAD4", "PLOADX1")
OTHER_LOADS = (*_PRESSURES, "ACCEL", "ACCEL1", "RFORCE", "RFORCE1", "SPCD", "SLOAD")
"""They are not read, which matters only if a subcase uses them."""
OTHER_MASSES = ("CONM1", "CMASS1", "CMASS2", "CMASS3", "CMASS4")
"""They are not read, which matters only under gravity."""

_POINT = 1e-6
"""Half the stretch of a beam, as a share of it, over which a force within its span is spread."""
_OVERRUN = 1e-4
"""The share of its length by which a rounded distance may pass a beam's end."""


class Loads:
    def __init__(
        self, deck: Deck, bulk: Bulk, control: Control, grids: Grids, elements: Elements
    ) -> None:
        self._deck = deck
        self._bulk = bulk
        self._control = control
        self._grids = grids
        self._elements = elements

    def add(self, case: Case, card: Card, factor: float) -> None:
        if card.name in _POINT_LOADS:
            self._add_point_load(case, card, factor)
        elif card.name == "GRAV":
            self._add_gravity(case, card, factor)
        elif card.name == "PLOAD1":
            self._add_beam_load(case, card, factor)
        else:
            self._deck.gaps.add(card.name, card.line)

    def _add_point_load(self, case: Case, card: Card, factor: float) -> None:
        node, grids = self._grids.node(card, 1), self._grids
        card.check_ends_at(7)
        if card.name[-1] in "12":
            along = grids.between(card, 3, 4)
            along = g.cross(along, grids.between(card, 5, 6)) if card.name[-1] == "2" else along
            if not any(along):
                card.line.refuse(f"the nodes of {card.name} give it no direction")
            vector = g.scaled(g.unit(along), card.real(2, "F"))
        else:
            axes = grids.system(card.whole(2, "CID", 0), card.line).axes_at(self._deck.nodes[node])
            vector = g.scaled(g.in_global(card.vector(4, "N"), axes), card.real(3, "F", 0.0))
        case.load.add(node, g.scaled(vector, factor), is_moment=card.name[0] == "M")

    def _add_gravity(self, case: Case, card: Card, factor: float) -> None:
        deck = self._deck
        card.check_ends_at(7)
        system = self._grids.system(card.whole(1, "CID", 0), card.line)
        if system.kind != "R":
            card.line.refuse("the coordinate system of GRAV must be rectangular")
        size = factor * card.real(2, "A") * self._control.param("WTMASS", 1.0)
        acceleration = g.scaled(g.in_global(card.vector(3, "N"), system.axes), size)
        is_lumped = self._control.param("COUPMASS", -1.0) <= 0
        deck.spend(len(deck.members) + len(self._elements.masses), card.line)
        for name, member in deck.members.items():
            deck.spread(case.weight, name, g.scaled(acceleration, member.mass), on_nodes=is_lumped)
        for mass in self._elements.masses:
            case.weight.add_weight(mass, acceleration)
        for other in self._bulk.named(*OTHER_MASSES):
            deck.gaps.add(f"the weight of {other.name}", other.line)
        if not case.weight:
            deck.notes.add("GRAV finds no mass to act on: no density is given", card.line)
        elif is_lumped and self._elements.axes:
            deck.notes.add("a beam's weight stands on its nodes, as in Nastran without COUPMASS")

    def _add_beam_load(self, case: Case, card: Card, factor: float) -> None:
        deck, line, name = self._deck, card.line, str(card.whole(1, "EID"))
        card.check_ends_at(8)
        if name in self._elements.left_out or (
            name not in deck.members and self._bulk.named("CBEND")
        ):
            return
        axes, member = (
            line.look_up(self._elements.axes, "PLOAD1: CBAR or CBEAM", name),
            deck.members[name],
        )
        kind, scale = card.text(2), card.text(3)
        if kind.removesuffix("E") not in ("FX", "FY", "FZ", "MX", "MY", "MZ"):
            line.refuse(f"PLOAD1 TYPE = {kind!r}: must be FX to MZ, or FXE to MZE")
        if scale not in ("LE", "FR", "LEPR", "FRPR"):
            line.refuse(f"PLOAD1 SCALE = {scale!r}: must be LE, FR, LEPR or FRPR")
        direction = (axes if kind.endswith("E") else g.GLOBAL)["XYZ".index(kind[1])]
        length = deck.length(member)
        given = card.real(4, "X1", 0.0), card.real(6, "X2", card.real(4, "X1", 0.0))
        start, end = (x / length if scale.startswith("LE") else x for x in given)
        if not 0 <= start <= end <= 1 + _OVERRUN:
            line.refuse(f"PLOAD1 from {given[0]:g} to {given[1]:g}: must rise, and lie on the beam")
        start, end = (1.0 if x > 1 - _POINT else x for x in (start, end))
        first, last = (g.scaled(direction, factor * card.real(at, "P", 0.0)) for at in (5, 7))
        if start == end and start in (0, 1) and not (kind[0] == "M" and any(member.released)):
            case.load.add(member.ends[int(start)], first, is_moment=kind[0] == "M")
        elif kind[0] == "M" or member.section is None:
            deck.gaps.add("PLOAD1 with a moment within a span, or on a beam with no inertia", line)
        elif start == end:
            between = max(start - _POINT, 0.0), min(end + _POINT, 1.0)
            spread = g.scaled(first, 1 / ((between[1] - between[0]) * length))
            case.load.add_line(LineLoad(name, spread, spread, between))
            deck.notes.add("a force within a span is a line load on a very short stretch", line)
        else:
            is_projected = scale.endswith("PR") and not kind.endswith("E")
            share = math.hypot(*g.cross(axes[0], direction)) if is_projected else 1.0
            case.load.add_line(
                LineLoad(name, g.scaled(first, share), g.scaled(last, share), (start, end))
            )

"""Reads the rods of a Nastran deck."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable

from crackfall.model.decks.deck import Deck, Line, Rod
from crackfall.model.decks.nastran_cards import Card, read_cards
from crackfall.model.decks.nastran_control import check_param, read_subcases, split_sections
from crackfall.model.decks.nastran_loads import LoadsAndSupports
from crackfall.model.limits import MAX_MEMBERS

_READ = {"GRID", "GRDSET", "CROD", "CONROD", "PROD", "MAT1", "PARAM", "DESVAR", "DVPREL1"}
_READ |= {"SPC", "SPC1", "SPCADD", "FORCE", "LOAD"}
# These act only through other cards, which are named if they are there. All else is a gap.
_WITHOUT_EFFECT = re.compile(
    r"CORD[12][RCS]|CONM[12]|CMASS[1-4]|PMASS|NSM\w*|PLOTEL|EIG\w+|MOMENT[12]?|SESET|SEQGP"
    r"|P(BARL?|BEAML?|SHELL|SHEAR|SOLID|COMP|TUBE|ELAS|BUSH|DAMP)|MAT[2-589]|BAROR|BEAMOR"
    r"|DCONSTR|DCONADD|DEQATN|DOPTPRM|DRESP[123]|DSCREEN|DTABLE|DDVAL|TAB\w+|FREQ\d?|TSTEP"
    r"|NLPARM|SPOINT|[AO]SET1?|OMIT1?|USET1?|SET[13]|MDLPRM|ECHOON|ECHOOFF"
)


def read_nastran(lines: Iterable[Line]) -> Deck:
    deck = Deck()
    control, bulk = split_sections(lines, deck)
    subcases = read_subcases(control, deck)
    cards: dict[str, list[Card]] = defaultdict(list)
    for card in read_cards(bulk, _READ - {"PARAM"}):
        name = "CROD" if card.name == "CONROD" else card.name  # To keep the members' order.
        cards[name].append(card)
        if name in ("GRID", "CROD") and len(cards[name]) > MAX_MEMBERS:
            card.line.refuse(f"{card.name} is beyond the limit of {MAX_MEMBERS} of its kind")
        if name == "PARAM":
            check_param(card.fields, card.line, deck)
        elif _WITHOUT_EFFECT.fullmatch(name):
            deck.notes.add(f"{name} is left out: by itself it puts no force in a rod", card.line)
        elif name not in _READ:
            deck.gaps.add(name, card.line)
    loads = LoadsAndSupports(deck, cards)
    _read_grids(deck, cards, loads)
    _read_rods(deck, cards)
    _check_design_values(deck, cards)
    loads.add_cases(subcases, has_control=bool(control))
    return deck


def _read_grids(deck: Deck, cards: dict[str, list[Card]], loads: LoadsAndSupports) -> None:
    defaults = cards["GRDSET"]
    for card in defaults[1:]:
        card.line.refuse("a deck may have only one GRDSET")
    definitions: dict[str, tuple[object, ...]] = {}
    for card in cards["GRID"]:
        card.check_ends_at(8)
        node = str(card.whole(0, "ID"))
        cp, cd, ps = (card if card.text(i) or not defaults else defaults[0] for i in (1, 5, 6))
        if system := cp.whole(1, "CP", 0):
            card.line.refuse(
                f"GRID {node} is in coordinate system {system} (CP): only the basic system is "
                "read. Export the deck in it"
            )
        position = tuple(card.real(2 + axis, f"X{axis + 1}", 0.0) for axis in range(3))
        held, turned = ps.axes(6, "PS"), cd.whole(5, "CD", 0)
        card.line.define(definitions, "GRID", node, (position, held, turned))
        deck.nodes[node] = position
        loads.always_held.update((node, axis) for axis in held)
        if turned:
            loads.turned[node] = card


def _read_rods(deck: Deck, cards: dict[str, list[Card]]) -> None:
    moduli: dict[int, float] = {}
    for card in cards["MAT1"]:
        from_shear = 2 * card.real(2, "G", 0.0) * (1 + card.real(3, "NU", -1.0))
        card.line.define(moduli, "MAT1", card.whole(0, "MID"), card.real(1, "E", from_shear))
    sections: dict[int, tuple[int, float]] = {}
    for card in cards["PROD"]:
        card.check_ends_at(6)
        section = card.whole(1, "MID"), card.real(2, "A")
        card.line.define(sections, "PROD", card.whole(0, "PID"), section)
    for card in cards["CROD"]:
        card.check_ends_at(8)
        if card.name == "CONROD":
            rods = [(0, 1, card.whole(3, "MID"), card.real(4, "A"))]
        else:
            rods = []
            for at in (0, 4) if any(card.fields[4:]) else (0,):  # Old decks have two to a card.
                number = card.whole(at + 1, "PID", card.whole(at, "EID"))
                rods.append((at, at + 2, *card.line.look_up(sections, "CROD: PROD", number)))
        for at, ends_at, material, area in rods:
            start, end = (str(card.whole(ends_at + i, f"G{i + 1}")) for i in (0, 1))
            E = card.line.look_up(moduli, f"{card.name}: MAT1", material)
            deck.add_rod(str(card.whole(at, "EID")), Rod(start, end, area, E), card.line)


def _check_design_values(deck: Deck, cards: dict[str, list[Card]]) -> None:
    """In an optimisation, the design variables' first values override the areas on PROD."""
    starts = {card.whole(0, "ID"): card.real(2, "XINIT") for card in cards["DESVAR"]}
    areas = {card.whole(0, "PID"): card.real(2, "A") for card in cards["PROD"]}
    for card in cards["DVPREL1"]:
        if card.text(1) != "PROD" or card.text(3) not in ("4", "A"):
            continue
        area = areas.get(card.whole(2, "PID"), math.nan)
        value = card.real(6, "C0", 0.0) + sum(
            starts.get(card.whole(i, "DVID"), math.nan)
            * (area if card.text(i + 1) == "PVAL" else card.real(i + 1, "COEF"))
            for i in range(8, len(card.fields), 2)
            if card.text(i)
        )
        if math.isclose(value, area, rel_tol=1e-6):
            deck.notes.add("DESVAR and DVPREL1 are left out: the areas are the first design's")
        else:
            deck.gaps.add("DVPREL1 sets an area other than that on PROD, which is used", card.line)

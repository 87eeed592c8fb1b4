"""Reads the rods and beams of a Nastran deck."""

import re
from collections.abc import Iterable

from crackfall.model.decks.deck import Deck
from crackfall.model.decks.lines import Line
from crackfall.model.decks.nastran_cards import read_cards
from crackfall.model.decks.nastran_cases import SET_CARDS, Cases
from crackfall.model.decks.nastran_control import Control, split_sections
from crackfall.model.decks.nastran_elements import ELEMENT_CARDS, Elements
from crackfall.model.decks.nastran_grids import SYSTEM_CARDS, Grids
from crackfall.model.decks.nastran_loads import LOAD_CARDS, OTHER_LOADS, OTHER_MASSES, Loads
from crackfall.model.decks.nastran_properties import PROPERTY_CARDS, Properties

_READ = {"GRID", "GRDSET", "MAT1", "DESVAR", "DVPREL1"}
_READ.update(SYSTEM_CARDS, PROPERTY_CARDS, ELEMENT_CARDS, LOAD_CARDS, SET_CARDS)
# These act only through other cards or commands, which are named if they are there, or only in
# dynamics. All else is a gap.
_WITHOUT_EFFECT = re.compile(
    r"PMASS|PLOTEL|EIG\w+|SESET|SEQGP|CBARAO|DEBUG"
    r"|P(SHELL|SHEAR|SOLID|COMP|DAMP|VISC)|C(DAMP[1-4]|VISC)|MAT[2-589]|TAB\w+|FREQ\d?|TSTEP"
    r"|DLOAD|[RT]LOAD[12]|DAREA|DELAY|DPHASE|DCONSTR|DCONADD|DEQATN|DOPTPRM|DRESP[123]|DSCREEN"
    r"|DTABLE|DDVAL|NLPARM|SPOINT|[ABCOQ]SET1?|OMIT1?|USET1?|SET[13]|MDLPRM|ECHOON|ECHOOFF"
)
# These act only if case control chooses them, which is then a gap. In bulk data alone, they may.
_CHOSEN = re.compile(r"MPC|MPCADD|TEMP(D|RB|P1)?|DEFORM|NSM\w*")


def read_nastran(lines: Iterable[Line]) -> Deck:
    deck = Deck()
    control_lines, bulk_lines = split_sections(lines, deck)
    control, bulk = Control(control_lines, deck), read_cards(bulk_lines, _READ)
    for card in bulk.cards:
        if card.name == "PARAM":
            control.read_param(card.line.text.strip()[len(card.name) :], card.line)
        elif _WITHOUT_EFFECT.fullmatch(card.name) or card.name in OTHER_MASSES:
            text = f"{card.name} is left out: by itself it puts no force in a member"
            deck.notes.add(text, card.line)
        elif _CHOSEN.fullmatch(card.name) and control_lines:
            deck.notes.add(f"{card.name} is left out: it acts only through case control", card.line)
        elif card.name not in _READ and card.name not in OTHER_LOADS:
            deck.gaps.add(card.name, card.line)
    grids, properties = Grids(deck, bulk), Properties(deck, bulk)
    elements = Elements(deck, bulk, grids, properties)
    if deck.members:
        properties.check_design_values(bulk)
        loads = Loads(deck, bulk, control, grids, elements)
        Cases(deck, bulk, grids, loads).add(control.subcases, has_control=bool(control_lines))
    return deck

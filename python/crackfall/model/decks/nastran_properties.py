"""The materials and the properties of Nastran's rods and beams."""

import math
from dataclasses import dataclass, replace
from functools import cache

from crackfall.model.decks import sections
from crackfall.model.decks.deck import SHEAR_NOTE, Deck, Member
from crackfall.model.decks.nastran_cards import PER_LINE, Bulk, Card
from crackfall.model.decks.nastran_shapes import SHAPES
from crackfall.model.decks.sections import Section

PROPERTY_CARDS = ("PROD", "PTUBE", "PBAR", "PBARL", "PBEAM", "PBEAML")
# Those that a beam may have, and that are not read.
_OTHER_PROPERTIES = ("PBCOMP", "PBMSECT", "PBRSECT", "PBEAM3", "PBEND")
_STATIONS = ("YES", "YESA", "NO")
# The fields that a design variable may name, by card.
_FIELD_NAMES = {
    "PROD": {"A": 2, "J": 3},
    "PTUBE": {"OD": 2, "T": 3},
    "PBAR": {"A": 2, "I1": 3, "I2": 4, "J": 5},
    "PBEAM": {"A": 2, "I1": 3, "I2": 4, "J": 6},
    **{name: {f"DIM{i + 1}": PER_LINE + i for i in range(6)} for name in ("PBARL", "PBEAML")},
}


@dataclass(frozen=True)
class _Material:
    E: float
    G: float
    density: float


class Properties:
    """Each property is a member that has yet to get its ends."""

    def __init__(self, deck: Deck, bulk: Bulk) -> None:
        self._deck = deck
        self._materials = bulk.by_id("MAT1", "MAT1")
        self._cards = bulk.by_id("property", *PROPERTY_CARDS, *_OTHER_PROPERTIES)
        self._read = cache(self._read_once)
        self.has_twisting_rods = False

    def of(self, element: Card, number: int, *kinds: str) -> Member | None:
        """None if it is not read, which has then been remarked on."""
        card = element.line.look_up(self._cards, f"{element.name}: {kinds[0]}", number)
        if card.name in _OTHER_PROPERTIES:
            return None
        if card.name not in kinds:
            element.line.refuse(
                f"{element.name} needs {' or '.join(kinds)}, not {card.name} {number}"
            )
        return self._read(number)

    def _read_once(self, number: int) -> Member | None:
        card = self._cards[number]
        if card.name == "PROD":
            card.check_ends_at(6)
            return self.rod(card, 1)
        if card.name == "PTUBE":
            return self._tube(card)
        if card.name.endswith("L"):
            return self._library_beam(card)
        return self._bar(card) if card.name == "PBAR" else self._beam(card)

    def _material(self, card: Card, index: int) -> _Material:
        """Any two of E, G and NU give the third. E alone gives no G."""
        own = card.line.look_up(self._materials, f"{card.name}: MAT1", card.whole(index, "MID"))
        ratio = 2 * (1 + own.real(3, "NU", -1.0))
        E = own.real(1, "E", ratio * own.real(2, "G", 0.0))
        G = own.real(2, "G", E / ratio if ratio > 0 else 0.0)
        return _Material(E, G, own.real(4, "RHO", 0.0))

    def _member(self, card: Card, at: int, area: float, added_mass: float) -> Member:
        own = self._material(card, at)
        return Member("", "", area, own.E, own.density * area + added_mass, G=own.G)

    def rod(self, card: Card, at: int) -> Member:
        """From the fields MID, A, J, C and NSM."""
        self.has_twisting_rods |= bool(card.real(at + 2, "J", 0.0))
        return self._member(card, at, card.real(at + 1, "A"), card.real(at + 4, "NSM", 0.0))

    def _tube(self, card: Card) -> Member:
        diameter = card.real(2, "OD")
        wall = card.real(3, "T", 0.0) or diameter / 2
        if card.real(5, "OD2", diameter) not in (0, diameter):
            self._deck.gaps.add("the taper of a PTUBE: OD is used", card.line)
        self.has_twisting_rods = True
        area = sections.tube(card.line, diameter / 2, wall).A
        return self._member(card, 1, area, card.real(4, "NSM", 0.0))

    def _with_section(self, card: Card, section: Section, added_mass: float) -> Member:
        member = self._member(card, 1, section.A, added_mass)
        if not (section.Iy or section.Iz):
            self.has_twisting_rods |= bool(section.J)
            return member
        if member.G <= 0:
            self._deck.notes.add("a MAT1 without G and NU gives its beams no torsion", card.line)
            section = section.without_torsion()
        name = str(card.whole(0, "PID"))
        return replace(member, section=section, section_name=name, G=max(member.G, 0.0))

    def _bar(self, card: Card) -> Member:
        card.check_ends_at(19)
        A, I1, I2, J, mass = (
            card.real(2 + i, key, 0.0) for i, key in enumerate(("A", "I1", "I2", "J", "NSM"))
        )
        I12 = card.real(18, "I12", 0.0)
        if not I12 and (card.real(16, "K1", 0.0) or card.real(17, "K2", 0.0)):
            self._deck.notes.add(SHEAR_NOTE, card.line)
        section = sections.by_properties(card.line, A, I2, I1, I12, J, _points(card, PER_LINE))
        return self._with_section(card, section, mass)

    def _beam(self, card: Card) -> Member:
        """After end A come its points, each station with its own, the K line and the offsets."""
        keys = ("A", "I1", "I2", "I12", "J", "NSM")
        values = [card.real(2 + i, key, 0.0) for i, key in enumerate(keys)]
        at, points = PER_LINE, []
        if card.text(at) not in _STATIONS:
            at, points = at + PER_LINE, _points(card, at)
        while card.text(at) in _STATIONS:
            if any(
                card.real(at + 2 + i, key, values[i]) != values[i] for i, key in enumerate(keys)
            ):
                self._deck.gaps.add("the taper of a PBEAM: end A is used", card.line)
            at += PER_LINE
            if card.text(at - PER_LINE) == "YES" and card.text(at) not in _STATIONS:
                at, points = at + PER_LINE, points + list(filter(any, _points(card, at)))
        card.check_ends_at(at + 2 * PER_LINE)
        if card.real(at, "K1", 1.0) or card.real(at + 1, "K2", 1.0):
            self._deck.notes.add(SHEAR_NOTE, card.line)
        if card.real(at + 6, "CW", 0.0):
            self._deck.notes.add("warping is left out: a beam twists freely", card.line)
        A, I1, I2, I12, J, mass = values
        section = sections.by_properties(card.line, A, I2, I1, I12, J, points)
        offsets = [card.real(at + PER_LINE + i, "M or N", 0.0) for i in range(PER_LINE)]
        of_mass, of_axis = offsets[:4] * bool(mass), offsets[4:]
        if max(map(abs, of_mass + of_axis)) > sections.PRINTED_ZERO * math.sqrt((I1 + I2) / A):
            self._deck.gaps.add("the offset of a PBEAM's neutral axis or mass", card.line)
        return self._with_section(card, section, mass)

    def _library_beam(self, card: Card) -> Member | None:
        kind = card.text(3)
        if kind not in SHAPES or card.text(2) not in ("", "MSCBML0", "MSCBMLO"):
            self._deck.gaps.add(
                f"beams of {card.name} {card.text(2)} {kind}".replace("  ", " "), card.line
            )
            return None
        count, make = SHAPES[kind]
        sizes = [card.real(PER_LINE + i, f"DIM{i + 1}") for i in range(count)]
        section, mass = make(card.line, *sizes), card.real(PER_LINE + count, "NSM", 0.0)
        if card.name == "PBARL":
            card.check_ends_at(PER_LINE + count + 1)
        else:
            for at in range(
                PER_LINE + count + 1, len(card.fields), count + 3
            ):  # After SO and X/XB.
                if any(
                    card.real(at + 2 + i, "DIM", own) != own for i, own in enumerate([*sizes, mass])
                ):
                    self._deck.gaps.add("the taper of a PBEAML: end A is used", card.line)
            if any(section.centroid):
                text = f"the offset of a PBEAML {kind}'s centroid from its shear centre"
                self._deck.gaps.add(text, card.line)
        self._deck.notes.add(SHEAR_NOTE, card.line)
        return self._with_section(card, section, mass)

    def check_design_values(self, bulk: Bulk) -> None:
        """In an optimisation, the design variables' first values override the properties."""
        starts = {card.whole(0, "ID"): card.real(2, "XINIT") for card in bulk.named("DESVAR")}
        for card in bulk.named("DVPREL1"):
            if card.text(1) not in PROPERTY_CARDS:
                continue
            target = card.line.look_up(self._cards, card.text(1), card.whole(2, "PID"))
            name = card.text(3).removesuffix("(A)")
            at = _FIELD_NAMES[card.text(1)].get(name)
            if name.isdigit():  # Ten to a line, of which the first and the last hold no data.
                row, column = divmod(card.whole(3, "FID") - 2, PER_LINE + 2)
                at = max(row * PER_LINE + column, 0)
            given = math.nan if at is None else target.real(at, name, 0.0)
            value = card.real(6, "C0", 0.0) + sum(
                starts.get(card.whole(i, "DVID"), math.nan)
                * (given if card.text(i + 1) == "PVAL" else card.real(i + 1, "COEF"))
                for i in range(PER_LINE, len(card.fields), 2)
                if card.text(i)
            )
            if math.isclose(value, given, rel_tol=1e-6):
                self._deck.notes.add(
                    "DESVAR and DVPREL1 are left out: the sizes are the first design's"
                )
            else:
                text = f"DVPREL1 sets a value other than that on {target.name}, which is used"
                self._deck.gaps.add(text, card.line)


def _points(card: Card, at: int) -> list[sections.Point]:
    return [
        (card.real(at + 2 * i, f"{key}1", 0.0), card.real(at + 2 * i + 1, f"{key}2", 0.0))
        for i, key in enumerate("CDEF")
    ]

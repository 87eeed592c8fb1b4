"""Reads the load sets and support sets of a Nastran deck, and makes a case of each subcase."""

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cached_property

from crackfall.model.decks.deck import Case, Deck, Forces, Line, Supports, add_force
from crackfall.model.decks.nastran_cards import Card
from crackfall.model.decks.nastran_control import Subcase

# Loads that are not read. Each has been named by now, so a set of these alone is no mistake.
_OTHER_LOADS = ("FORCE1", "FORCE2", "MOMENT", "GRAV", "ACCEL", "RFORCE", "PLOAD", "SPCD", "SLOAD")


class LoadsAndSupports:
    def __init__(self, deck: Deck, cards: dict[str, list[Card]]) -> None:
        self._deck = deck
        self._cards = cards
        self.always_held: set[tuple[str, int]] = set()
        self.turned: dict[str, Card] = {}
        """The nodes whose supports act along the axes of another system."""
        self._loads = self._by_set("FORCE", *(n for n in cards if n.startswith(_OTHER_LOADS)))
        self._combinations = self._by_set("LOAD")
        self._supports = self._by_set("SPC", "SPC1")
        self._unions = self._by_set("SPCADD")
        self._used: set[tuple[str, int]] = set()

    def _by_set(self, *names: str) -> dict[int, list[Card]]:
        sets = defaultdict(list)
        for name in names:
            for card in self._cards[name]:
                sets[card.whole(0, "SID")].append(card)
        return dict(sets)

    def add_cases(self, subcases: list[Subcase], has_control: bool) -> None:
        deck = self._deck
        if not any("LOAD" in subcase.sets for subcase in subcases) and self._loads:
            deck.notes.add("no LOAD is chosen in case control, so each load set is made a load")
            chosen = subcases[0].sets
            subcases = [
                Subcase(f"load set {number}", line, sets=chosen | {"LOAD": (number, line)})
                for number, line in _outermost(self._loads, self._combinations, 3, 2)
            ]
        offered = list(_outermost(self._supports, self._unions, 1, 1))
        for subcase in subcases:
            if "SPC" not in subcase.sets and len(offered) == 1 and not has_control:
                deck.notes.add(f"SPC set {offered[0][0]}, the only one, gives the supports")
                subcase.sets["SPC"] = offered[0]
            elif "SPC" not in subcase.sets and offered:
                deck.gaps.add("the SPC sets: case control chooses none of them", offered[0][1])
            supports = self._held(subcase.sets.get("SPC"))
            name = f"{subcase.name}: {subcase.label}" if subcase.label else subcase.name
            if "LOAD" in subcase.sets:
                number, line = subcase.sets["LOAD"]
                deck.add_case(Case(name, self._forces(number, line), supports), line)
            elif not deck.cases:
                deck.supports = supports
            if "LOAD" not in subcase.sets and subcase.line:
                deck.notes.add(f"{name!r} has no LOAD, and is left out", subcase.line)
        for kind, sets in (("load", self._loads | self._combinations), ("SPC", self._supports)):
            for number in (number for number in sets if (kind, number) not in self._used):
                text = f"{kind} set {number} is left out: no subcase uses it"
                deck.notes.add(text, sets[number][0].line)

    def _forces(self, number: int, line: Line) -> Forces:
        self._used.add(("load", number))
        parts = [(1.0, number)]
        if number in self._combinations:
            card, *others = self._combinations[number] + self._loads.get(number, [])
            line = card.line
            for other in (other for other in others if other.name != "SPCD"):
                other.line.refuse(f"set {number} is also that of a LOAD, which must have its own")
            parts = [
                (card.real(1, "S") * card.real(at, "Si"), card.whole(at + 1, "Li"))
                for at in range(2, len(card.fields), 2)
                if card.text(at) or card.text(at + 1)
            ]
        forces: Forces = {}
        for factor, part in parts:
            if part != number and part in self._combinations:
                line.refuse(f"LOAD {number} refers to LOAD {part}: it may only combine load sets")
            self._used.add(("load", part))
            cards = line.look_up(self._loads, "load set", part)
            self._deck.spend(3 * len(cards), line)
            for card in (card for card in cards if card.name == "FORCE"):
                card.check_ends_at(7)
                node = self._node(card, 1)
                if system := card.whole(2, "CID", 0):
                    rule = "only the basic system is read. Export the deck in it"
                    card.line.refuse(f"FORCE is in coordinate system {system} (CID): {rule}")
                for axis in range(3):
                    size = card.real(3, "F") * card.real(4 + axis, f"N{axis + 1}", 0.0)
                    add_force(forces, node, axis, factor * size)
        return forces

    def _held(self, chosen: tuple[int, Line] | None) -> Supports:
        held = set(self.always_held)
        parts = [chosen] if chosen else []
        if chosen and chosen[0] in self._unions:
            unions = self._unions[chosen[0]]
            parts = [(number, card.line) for card in unions for number in _listed(card, 1, 1)]
        for number, line in parts:
            self._used.add(("SPC", number))
            for card in line.look_up(self._supports, "SPC set", number):
                self._deck.spend(len(card.fields), card.line)
                held.update(self._spc1(card) if card.name == "SPC1" else self._spc(card))
        for node, axes in Counter(node for node, _ in held if node in self.turned).items():
            if axes < 3:
                self.turned[node].line.refuse(
                    f"GRID {node} is held along the axes of another coordinate system (CD): "
                    "only supports along the basic axes are read"
                )
        return frozenset(held)

    def _spc(self, card: Card) -> Iterator[tuple[str, int]]:
        card.check_ends_at(7)
        for at in (1, 4) if any(card.fields[4:]) else (1,):
            node, axes = self._node(card, at), card.axes(at + 1, "C")
            if card.real(at + 2, "D", 0.0) and axes:
                self._deck.gaps.add("SPC with an enforced displacement, taken as 0", card.line)
            yield from ((node, axis) for axis in axes)

    def _spc1(self, card: Card) -> Iterator[tuple[str, int]]:
        places = [at for at in range(2, len(card.fields)) if card.text(at)]
        nodes: list[str] = []
        while places:
            if len(places) >= 3 and card.text(places[-2]) == "THRU":
                nodes += self._through(
                    card, card.whole(places[-3], "G1"), card.whole(places[-1], "G2")
                )
                del places[-3:]
            else:
                nodes.append(self._node(card, places.pop()))
        if not nodes:
            card.line.refuse("SPC1 holds no node that is defined")
        axes = card.axes(1, "C")
        return ((node, axis) for node in nodes for axis in axes)

    def _through(self, card: Card, first: int, last: int) -> list[str]:
        """The nodes of a range need not exist, so only those that do are gone through."""
        if first > last:
            card.line.refuse(f"SPC1 {first} THRU {last}: the range must rise")
        numbers = self._node_numbers
        found = numbers[bisect_left(numbers, first) : bisect_right(numbers, last)]
        self._deck.spend(3 * len(found), card.line)
        return [str(number) for number in found]

    @cached_property
    def _node_numbers(self) -> list[int]:
        return sorted(map(int, self._deck.nodes))

    def _node(self, card: Card, index: int) -> str:
        node = str(card.whole(index, "G"))
        card.line.look_up(self._deck.nodes, f"{card.name}: GRID", node)
        return node


def _listed(card: Card, start: int, step: int) -> list[int]:
    return [card.whole(at, "set") for at in range(start, len(card.fields), step) if card.text(at)]


def _outermost(
    sets: dict[int, list[Card]], groups: dict[int, list[Card]], start: int, step: int
) -> Iterator[tuple[int, Line]]:
    """The groups, and the sets that are in no group."""
    inner = {n for cards in groups.values() for card in cards for n in _listed(card, start, step)}
    for number, cards in (sets | groups).items():
        if number in groups or number not in inner:
            yield number, cards[0].line

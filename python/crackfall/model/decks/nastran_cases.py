"""Makes a case of each static subcase of a Nastran deck, from its sets of loads and supports."""

from collections import defaultdict
from collections.abc import Iterator

from crackfall.model.decks import geometry as g
from crackfall.model.decks.deck import Case, Deck, Freedom, global_freedoms
from crackfall.model.decks.lines import Line
from crackfall.model.decks.nastran_cards import Bulk, Card
from crackfall.model.decks.nastran_control import Subcase
from crackfall.model.decks.nastran_grids import Grids
from crackfall.model.decks.nastran_loads import LOAD_CARDS, OTHER_LOADS, Loads

SET_CARDS = ("SPC", "SPC1", "SPCADD", "LOAD")


class Cases:
    def __init__(self, deck: Deck, bulk: Bulk, grids: Grids, loads: Loads) -> None:
        self._deck = deck
        self._grids = grids
        self._reader = loads
        self._loads = _by_set(bulk, *LOAD_CARDS, *OTHER_LOADS)
        self._combinations = _by_set(bulk, "LOAD")
        self._supports = _by_set(bulk, "SPC", "SPC1")
        self._unions = _by_set(bulk, "SPCADD")
        self._has_scalar_points = bool(bulk.named("SPOINT"))
        self._used: set[tuple[str, int]] = set()

    def add(self, subcases: list[Subcase], has_control: bool) -> None:
        deck = self._deck
        is_chosen = any("LOAD" in subcase.sets for subcase in subcases)
        for subcase in (subcase for subcase in subcases if not subcase.is_static):
            name = repr(subcase.name) if subcase.line else "the analysis"
            deck.notes.add(f"{name} is not static, so it gives no load", subcase.line)
        static = [subcase for subcase in subcases if subcase.is_static]
        chosen = {key: own for key, own in (static or subcases)[0].sets.items() if key == "SPC"}
        if not is_chosen and self._loads:
            deck.notes.add("no LOAD is chosen in case control, so each load set is made a load")
            static = [
                Subcase(f"load set {number}", line, sets=chosen | {"LOAD": (number, line)})
                for number, line in _outermost(self._loads, self._combinations, 3, 2)
            ]
        offered = list(_outermost(self._supports, self._unions, 1, 1))
        for subcase in static or [Subcase("", None, sets=chosen)]:
            if "SPC" not in subcase.sets and len(offered) == 1 and not has_control:
                deck.notes.add(f"SPC set {offered[0][0]}, the only one, gives the supports")
                subcase.sets["SPC"] = offered[0]
            elif "SPC" not in subcase.sets and offered:
                deck.gaps.add("the SPC sets: case control chooses none of them", offered[0][1])
            self._add_subcase(subcase)
        for kind, sets in (("load", self._loads | self._combinations), ("SPC", self._supports)):
            for number in (number for number in sets if (kind, number) not in self._used):
                text = f"{kind} set {number} is left out: no static subcase uses it"
                deck.notes.add(text, sets[number][0].line)

    def _add_subcase(self, subcase: Subcase) -> None:
        deck, supports = self._deck, self._held(subcase.sets.get("SPC"))
        name = f"{subcase.name}: {subcase.label}" if subcase.label else subcase.name
        if "LOAD" in subcase.sets:
            number, line = subcase.sets["LOAD"]
            case = Case(name, line, supports)
            for card, factor in self._load_cards(number, line):
                self._reader.add(case, card, factor)
            deck.add_case(case)
            return
        if not (deck.loads or deck.weight):
            deck.supports = supports
        if subcase.line:
            deck.notes.add(f"{name!r} has no LOAD, and is left out", subcase.line)

    def _load_cards(self, number: int, line: Line) -> Iterator[tuple[Card, float]]:
        self._used.add(("load", number))
        parts = [(1.0, number)]
        if number in self._combinations:
            card, *others = self._combinations[number] + self._loads.get(number, [])
            line = card.line
            for other in others:
                if other.name != "SPCD":
                    other.line.refuse(
                        f"set {number} is also that of a LOAD, which must have its own"
                    )
                yield other, 1.0
            parts = [
                (card.real(1, "S") * card.real(at, "Si"), card.whole(at + 1, "Li"))
                for at in range(2, len(card.fields), 2)
                if card.text(at) or card.text(at + 1)
            ]
        for factor, part in parts:
            if part != number and part in self._combinations:
                line.refuse(f"LOAD {number} refers to LOAD {part}: it may only combine load sets")
            self._used.add(("load", part))
            cards = line.look_up(self._loads, "load set", part)
            self._deck.spend(3 * len(cards), line)
            yield from ((card, factor) for card in cards)

    def _held(self, chosen: tuple[int, Line] | None) -> frozenset[Freedom]:
        held = set(self._grids.always_held)
        parts = [chosen] if chosen else []
        if chosen and chosen[0] in self._unions:
            unions = self._unions[chosen[0]]
            parts = [(number, card.line) for card in unions for number in _listed(card, 1, 1)]
        for number, line in parts:
            self._used.add(("SPC", number))
            for card in line.look_up(self._supports, "SPC set", number):
                self._deck.spend(len(card.fields), card.line)
                held.update(self._spc1(card) if card.name == "SPC1" else self._spc(card))
        return frozenset(self._in_global_axes(held))

    def _in_global_axes(self, held: set[Freedom]) -> Iterator[Freedom]:
        by_node = defaultdict(list)
        for node, freedom in sorted(held):
            by_node[node].append(freedom)
        turning = self._deck.turning_nodes()
        for node, own in by_node.items():
            axes = self._grids.axes(node)
            found = own if axes is g.GLOBAL else global_freedoms(own, axes, turns=node in turning)
            if found is None:
                self._grids.card(node).line.refuse(
                    f"GRID {node} is held in a direction of its own coordinate system (CD) that is "
                    "skew to the basic axes: a model's supports act along x, y and z"
                )
            yield from ((node, freedom) for freedom in found)

    def _spc(self, card: Card) -> Iterator[Freedom]:
        card.check_ends_at(7)
        for at in (1, 4) if any(card.fields[4:]) else (1,):
            if not (freedoms := card.freedoms(at + 1, "C")) and self._has_scalar_points:
                continue
            if card.real(at + 2, "D", 0.0):
                self._deck.gaps.add("SPC with an enforced displacement, taken as 0", card.line)
            node = self._grids.node(card, at)
            yield from ((node, freedom) for freedom in freedoms)

    def _spc1(self, card: Card) -> list[Freedom]:
        if not (freedoms := card.freedoms(1, "C")) and self._has_scalar_points:
            return []
        return [(node, freedom) for node in self._grids.listed(card, 2) for freedom in freedoms]


def _by_set(bulk: Bulk, *names: str) -> dict[int, list[Card]]:
    sets = defaultdict(list)
    for card in bulk.named(*names):
        sets[card.whole(0, "SID")].append(card)
    return dict(sets)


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

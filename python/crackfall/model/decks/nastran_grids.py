"""The coordinate systems and the grid points of a Nastran deck."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable

from crackfall.model.decks import geometry as g
from crackfall.model.decks.deck import Deck, Freedom
from crackfall.model.decks.lines import Line
from crackfall.model.decks.nastran_cards import Bulk, Card

SYSTEM_CARDS = tuple(f"CORD{form}{kind}" for form in "12" for kind in "RCS")
_MOST_NESTED_SYSTEMS = 100  # No real deck nests so deep, so more is a circle.


class Grids:
    def __init__(self, deck: Deck, bulk: Bulk) -> None:
        self._deck = deck
        self._cards = bulk.by_id("GRID", "GRID")
        self._numbers = sorted(self._cards)
        self._definitions: dict[int, tuple[Card, int]] = {}
        """Each system's card, and the field at which it starts."""
        for card in bulk.named(*SYSTEM_CARDS):
            for at in (0, 4) if card.name[4] == "1" and card.text(4) else (0,):
                number = card.whole(at, "CID")
                card.line.define(self._definitions, "coordinate system", number, (card, at))
        self._systems = {0: g.System()}
        self._depth = 0
        self._defaults = bulk.defaults("GRDSET", bulk.cards[0]) if bulk.cards else None
        self.always_held: set[Freedom] = set()
        """In each node's own axes."""
        for number, card in self._cards.items():
            card.check_ends_at(8)
            deck.nodes[str(number)] = self._position(card)
            self.always_held |= {(str(number), i) for i in self._giving(card, 6).freedoms(6, "PS")}

    def _giving(self, card: Card, index: int) -> Card:
        return card if card.text(index) else self._defaults or card

    def _position(self, card: Card) -> g.Vector:
        return self.system(self._giving(card, 1).whole(1, "CP", 0), card.line).point(
            card.vector(2, "X")
        )

    def system(self, number: int, line: Line) -> g.System:
        if number not in self._systems:
            card, at = line.look_up(self._definitions, "coordinate system", number)
            if self._depth > _MOST_NESTED_SYSTEMS:
                card.line.refuse(f"coordinate system {number} is defined in terms of itself")
            self._depth += 1
            if card.name[4] == "1":
                numbers = (card.whole(at + i, f"G{i}") for i in (1, 2, 3))
                a, b, c = (
                    self._position(card.line.look_up(self._cards, "GRID", n)) for n in numbers
                )
            else:
                parent = self.system(card.whole(1, "RID", 0), card.line)
                a, b, c = (parent.point(card.vector(2 + 3 * i, "ABC"[i])) for i in range(3))
            self._depth -= 1
            if not (system := g.system_about_z(card.name[5], a, g.minus(b, a), g.minus(c, a))):
                card.line.refuse(f"the three points of coordinate system {number} lie on one line")
            self._systems[number] = system
        return self._systems[number]

    def card(self, node: str) -> Card:
        return self._cards[int(node)]

    def axes(self, node: str) -> g.Axes:
        """Those of its displacements (CD)."""
        card = self.card(node)
        system = self.system(self._giving(card, 5).whole(5, "CD", 0), card.line)
        return system.axes_at(self._deck.nodes[node])

    def node(self, card: Card, index: int) -> str:
        number = card.whole(index, "G")
        card.line.look_up(self._cards, f"{card.name}: GRID", number)
        return str(number)

    def between(self, card: Card, first: int, second: int) -> g.Vector:
        """From the node in one field to that in another."""
        start, end = (self._deck.nodes[self.node(card, at)] for at in (first, second))
        return g.minus(end, start)

    def listed(
        self, card: Card, start: int, is_other: Callable[[str], bool] = lambda _: False
    ) -> list[str]:
        """The nodes from field `start` up to one that `is_other`. A THRU may have gaps."""
        places = [at for at in range(start, len(card.fields)) if card.text(at)]
        places = places[: next((i for i, at in enumerate(places) if is_other(card.text(at))), None)]
        nodes: list[str] = []
        while places:
            if len(places) >= 3 and card.text(places[-2]) == "THRU":
                first, last = card.whole(places[-3], "G1"), card.whole(places[-1], "G2")
                if first > last:
                    card.line.refuse(f"{card.name} {first} THRU {last}: the range must rise")
                numbers = self._numbers
                found = numbers[bisect_left(numbers, first) : bisect_right(numbers, last)]
                self._deck.spend(len(found), card.line)
                nodes += map(str, reversed(found))
                del places[-3:]
            else:
                nodes.append(self.node(card, places.pop()))
        if not nodes:
            card.line.refuse(f"{card.name} names no node that is defined")
        return nodes[::-1]

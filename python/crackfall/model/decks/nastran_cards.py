"""Splits Nastran bulk data into cards, in small, large and free field."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from crackfall.model.decks.geometry import Vector
from crackfall.model.decks.lines import Line
from crackfall.model.limits import MAX_MEMBERS
from crackfall.model.mistakes import shown

PER_LINE = 8
"""Fields of data on a line of small fields."""
_NUMBER = re.compile(r"[+-]?[0-9.][0-9.ED+-]*")
_REPEAT = re.compile(r"=\(?([0-9]{1,9})\)?")
_COPIED = re.compile(r"==?$|\*[-+.(0-9]")


@dataclass
class Card:
    name: str
    line: Line = field(compare=False)
    fields: list[str] = field(default_factory=list)
    """From the one after the name, without continuation marks."""
    touching: set[int] = field(default_factory=set, compare=False)
    """The fixed fields that have no space between them and a neighbour."""

    def text(self, index: int) -> str:
        return self.fields[index] if index < len(self.fields) else ""

    def whole(self, index: int, name: str, default: int | None = None) -> int:
        if default is not None and not self.text(index):
            return default
        return self.line.whole(f"{self.name} {name}", self.text(index))

    def real(self, index: int, name: str, default: float | None = None) -> float:
        text = self.text(index)
        if default is not None and not text:
            return default
        value = self.line.real(f"{self.name} {name}", text)
        if index in self.touching and "." not in text:
            rule = "has no decimal point and touches another field: line up the columns"
            self.line.refuse(f"{self.name} {name} = {shown(text)}: {rule}")
        return value

    def vector(self, index: int, name: str) -> Vector:
        return tuple(self.real(index + axis, f"{name}{axis + 1}", 0.0) for axis in range(3))

    def freedoms(self, index: int, name: str) -> frozenset[int]:
        """The components 1 to 6, as 0 to 5."""
        digits = self.text(index).replace(" ", "").lstrip("0")
        if not re.fullmatch("[1-6]*", digits) or len(set(digits)) < len(digits):
            rule = "must be digits from 1 to 6, each once"
            self.line.refuse(f"{self.name} {name} = {shown(self.text(index))}: {rule}")
        return frozenset(int(digit) - 1 for digit in digits)

    def check_ends_at(self, count: int) -> None:
        if extra := [text for text in self.fields[count:] if text]:
            self.line.refuse(f"{self.name} has {count} fields, but {shown(extra[0])} follows them")


class Bulk:
    """The cards of a deck, in its order."""

    def __init__(self, cards: list[Card]) -> None:
        self.cards = cards
        self._places: dict[str, list[int]] = defaultdict(list)
        for place, card in enumerate(cards):
            self._places[card.name].append(place)

    def named(self, *names: str) -> list[Card]:
        return [self.cards[i] for i in sorted(i for name in names for i in self._places[name])]

    def by_id(self, what: str, *names: str) -> dict[int, Card]:
        found: dict[int, Card] = {}
        for card in self.named(*names):
            card.line.define(found, what, card.whole(0, "ID"), card)
        return found

    def defaults(self, name: str, like: Card) -> Card:
        """The one card of this name, or else a blank one."""
        for card in self.named(name)[1:]:
            card.line.refuse(f"a deck may have only one {name}")
        return next(iter(self.named(name)), Card(name, like.line))


class _Split(NamedTuple):
    head: str
    fields: list[str]
    mark: str
    touching: Sequence[int] = ()


def read_cards(lines: Sequence[Line], strict: Collection[str]) -> Bulk:
    """`lines` have no comments. The cards named in `strict` are those whose fields are used."""
    return Bulk(list(_replicated(_joined(lines, strict))))


def _joined(lines: Sequence[Line], strict: Collection[str]) -> list[Card]:
    """A continuation belongs to the card that awaits its mark, or else to the one above it."""
    cards: list[Card] = []
    card, mark = None, ""
    awaiting: dict[str, Card] = {}
    for line, following in zip(lines, [*lines[1:], None], strict=False):
        if card and card.name == "DEQATN" and line.text[0] in " \t+":
            continue  # An equation has commas of its own.
        split = _split(line, following)
        if split.head[:1] in ("", "+", "*"):
            own = _unsigned(split.head) or mark
            card = awaiting.pop(own, None if own and mark else card)
            if card is None:
                line.refuse(
                    f"the continuation {split.head!r} must follow the card that it continues"
                )
        else:
            cards.append(card := Card(_name(split.head, line, strict), line))
        if "*" not in split.head:
            card.fields += [""] * (-len(card.fields) % PER_LINE)
        card.touching |= {len(card.fields) + index for index in split.touching}
        card.fields += split.fields
        if len(card.fields) > MAX_MEMBERS:
            line.refuse(f"{card.name} has more than the limit of {MAX_MEMBERS} fields")
        if mark := _unsigned(split.mark):
            awaiting[mark] = card
    return cards


def _replicated(cards: list[Card]) -> Iterator[Card]:
    """A line =n repeats n times the rule that made the card above it."""
    above, rule, made = None, None, 0
    for card in cards:
        if repeat := _REPEAT.fullmatch(card.name):
            times = int(repeat[1])
        else:
            is_copy = card.name == "=" or any(map(_COPIED.match, card.fields))
            rule, times = card if is_copy and card.name != "DEQATN" else None, 1
            if rule is None:
                yield (above := card)
                continue
        if above is None or rule is None or any(above.fields[PER_LINE:] + rule.fields[PER_LINE:]):
            card.line.refuse("replication with = is read only after a card of one line")
        if (made := made + times) > MAX_MEMBERS:
            card.line.refuse(f"replication passes the limit of {MAX_MEMBERS} cards")
        for _ in range(times):
            name = above.name if rule.name == "=" else rule.name
            yield (above := Card(name, card.line, list(_copied(rule, above))))


def _copied(rule: Card, above: Card) -> Iterator[str]:
    """= copies a field, == all the rest, and *x adds x."""
    for at, text in enumerate(rule.fields):
        if text == "==":
            yield from above.fields[at:]
            return
        step, old = text.strip("*() "), above.text(at)
        if not text.startswith("*"):
            yield old if text == "=" else text
        elif re.fullmatch(r"([+-]?[0-9]{1,18} ){2}", f"{step} {old} "):
            yield str(int(old) + int(step))
        else:
            yield f"{above.real(at, 'the field above', 0.0) + rule.line.real('a step', step):.15E}"


def _unsigned(mark: str) -> str:
    """The first column of a mark is no part of its name."""
    return mark[1:].strip()


def _name(head: str, line: Line, strict: Collection[str]) -> str:
    if head == "=" or _REPEAT.fullmatch(head):
        return head
    name, *rest = head.replace("*", " ").split()
    if not re.fullmatch("[A-Z][A-Z0-9]*", name):
        line.refuse(f"{shown(line.text)} is neither a Nastran card nor an Abaqus keyword")
    if rest and name in strict:
        line.refuse(f"{name}: fields must be 8 or 16 columns wide, or have commas between them")
    return name


def _split(line: Line, following: Line | None) -> _Split:
    text = line.text.expandtabs(8).upper()
    head, comma, rest = text.partition(",")
    is_free = bool(comma) and len(head) < 72 and len(head.rstrip("* ").split()) <= 1
    if is_free and not (len(head) > 8 and head.strip() and not head.strip()[0].isalpha()):
        next_head = re.split(r"[\s,]", following.text.upper(), maxsplit=1)[0] if following else ""
        return _split_free(head.strip(), [part.strip() for part in rest.split(",")], next_head)
    width = 16 if "*" in text[:8] else 8
    text = text.ljust(80)
    starts = range(8, 72, width)
    joints = [i for i, start in enumerate(starts) if i and " " not in text[start - 1 : start + 1]]
    fields = [text[start : start + width].strip() for start in starts]
    mark = text[72:80].strip()
    mark = mark if text[72] != " " or mark[:1] in "+*" else f"+{mark}"
    return _Split(text[:8].strip(), fields, mark, joints + [index - 1 for index in joints])


def _split_free(head: str, given: list[str], next_head: str) -> _Split:
    """Data beyond one line's fields run on, as if the line were continued."""
    count = PER_LINE // 2 if "*" in head else PER_LINE
    while given and not given[-1]:
        given.pop()
    mark, last = "", given[-1] if given else ""
    is_awaited = next_head[:1] in ("+", "*") and _unsigned(next_head) in (_unsigned(last), last)
    ends_a_line = len(given) > count and len(given) % count == 1
    if _is_mark(last) or (ends_a_line and is_awaited and (len(next_head) > 1 or last[0] == "+")):
        mark = given.pop()
        mark = f"+{mark}" if _unsigned(next_head) == mark else mark
    fields = list(_without_marks(given, count))
    fields += [""] * (-len(fields) % count if fields else count)
    return _Split(head, fields, mark)


def _is_mark(text: str) -> bool:
    return bool(re.fullmatch(r"[+*]|\+[^(]+|\*[A-Z].*", text)) and not _NUMBER.fullmatch(text)


def _without_marks(given: list[str], count: int) -> Iterator[str]:
    """A long line may still have the marks that would have joined its parts."""
    kept = 0
    for text in given:
        if not (kept and kept % count == 0 and _is_mark(text)):
            kept += 1
            yield text

"""Splits Nastran bulk data into cards, in small, large and free field."""

import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field

from crackfall.model.decks.deck import Line
from crackfall.model.mistakes import shown


@dataclass
class Card:
    name: str
    line: Line
    fields: list[str] = field(default_factory=list)
    """From the one after the name, without continuation marks."""
    touching: set[int] = field(default_factory=set)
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

    def axes(self, index: int, name: str) -> list[int]:
        """The translations among the components 1 to 6. Rotations mean nothing to a truss."""
        text = self.text(index)
        if not re.fullmatch("0|[1-6]*", text):
            self.line.refuse(f"{self.name} {name} = {shown(text)}: must be digits from 1 to 6")
        return [axis for axis in range(3) if str(axis + 1) in text]

    def check_ends_at(self, count: int) -> None:
        if extra := [text for text in self.fields[count:] if text]:
            self.line.refuse(f"{self.name} has {count} fields, but {shown(extra[0])} follows them")


def read_cards(lines: Iterable[Line], strict: Collection[str]) -> Iterator[Card]:
    """`lines` have no comments. The cards named in `strict` are those whose fields are used."""
    card, mark = None, ""
    awaited: set[str] = set()
    for line in lines:
        if card and card.name == "DEQATN" and line.text[0] in " \t+":
            continue  # An equation has commas of its own.
        head, fields, tail, touching = _split(line)
        if head.startswith("="):
            line.refuse("replication with = is not read: write the cards out in full")
        if head[:1] in ("", "+", "*"):
            own = head[1:].strip()
            if card is None or (own != mark and (own in awaited or (own and mark))):
                line.refuse(f"the continuation {head!r} must follow the card that it continues")
        else:
            if card is not None:
                yield card
            awaited |= {mark} - {""}
            card = Card(_name(head, line, strict), line)
        if tail is None and card.name in strict:
            line.refuse(f"{card.name} has more fields than fit a line: continue it on the next")
        if len(fields) == 8:
            card.fields += [""] * (-len(card.fields) % 8)
        card.touching |= {len(card.fields) + index for index in touching}
        card.fields += fields
        mark = (tail or "").lstrip("+*").strip()
    if card is not None:
        yield card


def _name(head: str, line: Line, strict: Collection[str]) -> str:
    name, *rest = head.replace("*", " ").split()
    if not re.fullmatch("[A-Z][A-Z0-9]*", name):
        line.refuse(f"{shown(line.text)} is neither a Nastran card nor an Abaqus keyword")
    if rest and name in strict:
        line.refuse(f"{name}: fields must be 8 or 16 columns wide, or have commas between them")
    return name


def _split(line: Line) -> tuple[str, list[str], str | None, list[int]]:
    """The first field, the data, the continuation mark (None for surplus data), and who touches."""
    text = line.text.expandtabs(8).upper()
    head, comma, rest = text.partition(",")
    is_free = bool(comma) and len(head) < 72 and len(head.rstrip("* ").split()) <= 1
    if is_free and not (len(head) > 8 and head.strip() and not head.strip()[0].isalpha()):
        head, fields = head.strip(), [part.strip() for part in rest.split(",")]
        count = 4 if "*" in head else 8
        surplus = fields[count:]
        tail = surplus[0] if surplus else ""
        is_mark = not any(surplus[1:]) and not re.fullmatch(r"-?[0-9.][0-9.ED+-]*|THRU", tail)
        return head, (fields + [""] * count)[:count], tail if is_mark else None, []
    width = 16 if "*" in text[:8] else 8
    text = text.ljust(80)
    starts = range(8, 72, width)
    joints = [i for i, start in enumerate(starts) if i and " " not in text[start - 1 : start + 1]]
    touching = joints + [index - 1 for index in joints]
    fields = [text[start : start + width].strip() for start in starts]
    return text[:8].strip(), fields, text[72:80].strip(), touching

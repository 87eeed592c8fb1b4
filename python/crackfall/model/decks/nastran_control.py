"""Reads what comes before Nastran's bulk data: the solution and the subcases."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from crackfall.model.decks.deck import Deck, Line

_LINEAR_STATICS = {"1", "24", "101", "SESTATIC", "SESTATICS", "STATICS", "200", "DESOPT"}
# Nastran goes by the first four letters of a command.
_CHANGE_THE_FORCES = {"TEMP", "MPC", "DEFO", "DLOA", "CLOA", "K2GG", "K2PP", "P2G", "STAT", "BOLT"}
_CHANGE_THE_FORCES |= {"BCON", "BCSE", "BGSE", "SUPO", "NLPA", "NLST"}
_COMBINATIONS = {"SUBCOM", "SYMCOM", "SYM", "REPCASE"}
_CHANGING_PARAMS = {"INREL": ("", "0"), "LGDISP": ("", "0", "-1")}


@dataclass
class Subcase:
    name: str
    line: Line | None
    label: str = ""
    sets: dict[str, tuple[int, Line]] = field(default_factory=dict)
    """By "LOAD" and "SPC": the set's number, and the line that chooses it."""


def split_sections(lines: Iterable[Line], deck: Deck) -> tuple[list[Line], list[Line]]:
    """The control lines and the bulk data, without comments. A file may be bulk data alone."""
    control: list[Line] = []
    bulk: list[Line] = []
    has_begun = False
    for line in lines:
        text = line.text.partition("$")[0].rstrip()
        word = text.lstrip()[:40].upper()
        if word.startswith("ENDDATA"):
            return control, bulk
        if re.match(r"BEGIN\b", word):
            if has_begun or not re.fullmatch(r"BEGIN\s*BULK", word):
                line.refuse(
                    f"{word}: only one plain BEGIN BULK is read, not superelements or parts"
                )
            control, bulk, has_begun = bulk, [], True
        elif text:
            bulk.append(line if text == line.text else Line(line.file, line.number, text))
    if has_begun:
        deck.notes.add("the deck has no ENDDATA: make sure that it is not cut short")
    return control, bulk


def read_subcases(control: list[Line], deck: Deck) -> list[Subcase]:
    """Each with what it inherits from above the first."""
    current = defaults = Subcase("load", None)
    subcases = []
    for line in control:
        text = line.text.strip()
        word = re.split(r"[^A-Z0-9]", text.upper(), maxsplit=1)[0]
        value = text[len(word) :].strip().removeprefix("=").strip()
        if len(word) >= 4 and "SUBCASE".startswith(word):
            current = Subcase(f"subcase {line.whole(word, value)}", line, sets=dict(defaults.sets))
            subcases.append(current)
        elif word in _COMBINATIONS:
            current = Subcase(word, line)
            deck.gaps.add(f"{word}, a combination of subcases", line)
        elif word in ("LOAD", "SPC"):
            if word in current.sets and current.sets[word] != defaults.sets.get(word):
                line.refuse(f"{current.name} has more than one {word}")
            current.sets[word] = line.whole(word, value), line
        elif word[:4] == "TITL":
            deck.title = deck.title or value
        elif word[:4] in ("LABE", "SUBT") and current is not defaults:
            current.label = value if word[:4] == "LABE" else current.label or value
        elif word == "SOL" and value.upper().partition(",")[0].strip() not in _LINEAR_STATICS:
            deck.gaps.add(f"SOL {value}: the model is one of linear statics", line)
        elif word == "PARAM":
            check_param([*re.split(r"[\s,]+", value.upper().strip(", ")), ""], line, deck)
        elif word[:4] in _CHANGE_THE_FORCES or word == "LOADSET":
            deck.gaps.add(f"the case control command {word}", line)
        elif word.startswith(("SUBCASE", "LOAD")) or (word == "GRID" and "=" not in text):
            line.refuse(f"{text[:40]!r} is not understood before BEGIN BULK")
    return subcases or [defaults]


def check_param(fields: list[str], line: Line, deck: Deck) -> None:
    name, value = fields[:2]
    if name in _CHANGING_PARAMS and value not in _CHANGING_PARAMS[name]:
        deck.gaps.add(f"PARAM {name}", line)

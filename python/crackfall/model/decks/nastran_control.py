"""Reads what comes before Nastran's bulk data: the solution, the subcases and the parameters."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from crackfall.model.decks.deck import Deck
from crackfall.model.decks.lines import Line

_STATICS = {"1", "24", "101", "SESTATIC", "SESTATICS", "STATIC", "STATICS", "200", "DESOPT"}
_MODES = {"3", "103", "SEMODES", "MODES", "MODAL", "NORMAL MODES"}
_BUCKLING = {"5", "105", "SEBUCKL", "BUCKLING"}
# Nastran goes by the first four letters of a command.
_CHANGE_THE_FORCES = {"TEMP", "MPC", "DEFO", "DLOA", "CLOA", "K2GG", "K2PP", "P2G", "BOLT", "M2GG"}
_CHANGE_THE_FORCES |= {"BCON", "BCSE", "BGSE", "SUPO", "NLPA", "NLST", "NSM", "BC", "MODC"}
_COMBINATIONS = {"SUBCOM", "SYMCOM", "SYM", "REPCASE"}
_WITHOUT_EFFECT = re.compile(
    r"ACCE|AUTO|DESG|DESO|DESS|DISP|DSAP|ECHO|EKE|ELDA|ELFO|ELST|ELSU|ESE|FORC|GPFO|GPST|GROU|LINE"
    r"|MAXL|MEFF|MPCF|OLOA|PAGE|SEAL|SET|SPCF|STRA|STRE|STRF|SUBS|SUPE|SVEC|VECT|VELO|WEIG"
)
_CHANGING_PARAMS = {"INREL": ("", "0"), "LGDISP": ("", "0", "-1"), "ALTRED": ("", "NO")}
_CHANGING_PARAMS |= dict.fromkeys(("CK1", "CK2", "CK3", "CP1", "CP2"), ("", "1", "1.", "1.0"))
_READ_PARAMS = ("WTMASS", "COUPMASS")
_OUTPUT_PARAMS = {"POST", "POSTEXT", "GRDPNT", "PRTMAXIM", "OGEOM", "OUGCORD", "PRGPST", "AUTOSPC"}


@dataclass
class Subcase:
    name: str
    line: Line | None
    label: str = ""
    sets: dict[str, tuple[int, Line]] = field(default_factory=dict)
    """By "LOAD" and "SPC": the set's number, and the line that chooses it."""
    analysis: str = ""
    seeks_modes: bool = False
    unread: list[tuple[str, Line]] = field(default_factory=list)
    """The commands that would change its forces."""
    is_static: bool = True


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


class Control:
    def __init__(self, lines: list[Line], deck: Deck) -> None:
        self._deck = deck
        self.params: dict[str, tuple[str, Line]] = {}
        self._solution = "101"
        self._preloads: set[str] = set()
        self._above = self._current = Subcase("load", None)
        self.subcases: list[Subcase] = []
        """Each with what it inherits from above the first."""
        commands = list(_commands(lines))
        executive = next((i + 1 for i, own in enumerate(commands) if own[0] == "CEND"), 0)
        for number, (word, value, line) in enumerate(commands):
            if word == "SOL":
                self._read_solution(value.upper().partition(",")[0].strip(), line)
            elif word in ("ALTER", "MALTER"):
                deck.gaps.add(f"{word}, which changes the solution", line)
            elif number >= executive:
                self._read_command(word, value, line)
        self.subcases = self.subcases or [self._above]
        for subcase in self.subcases:
            subcase.is_static = self._is_static(subcase)
        # Without a static subcase, the first one gives the supports.
        for subcase in [own for own in self.subcases if own.is_static] or self.subcases[:1]:
            for word, line in subcase.unread:
                deck.gaps.add(f"the case control command {word}", line)

    def _read_solution(self, value: str, line: Line) -> None:
        self._solution = value
        if value not in _STATICS | _MODES | _BUCKLING:
            self._deck.gaps.add(f"SOL {value}: the model is one of linear statics", line)

    def _is_static(self, subcase: Subcase) -> bool:
        if subcase.analysis:
            return subcase.analysis.startswith(("STAT", "NLST"))
        if self._solution in _MODES:
            return subcase.name in self._preloads
        if self._solution in _BUCKLING:
            return not subcase.seeks_modes or subcase is self.subcases[0]
        return True

    def _read_command(self, word: str, value: str, line: Line) -> None:
        current, above, short = self._current, self._above, word[:4]
        if len(word) >= 4 and "SUBCASE".startswith(word):
            name = f"subcase {line.whole(word, value)}"
            self._current = Subcase(name, line, "", dict(above.sets), above.analysis)
            self._current.unread += above.unread
            self.subcases.append(self._current)
        elif word in _COMBINATIONS:
            self._current = Subcase(word, line)
            self._deck.gaps.add(f"{word}, a combination of subcases", line)
        elif word in ("LOAD", "SPC"):
            if word in current.sets and current.sets[word] != above.sets.get(word):
                line.refuse(f"{current.name} has more than one {word}")
            current.sets[word] = line.whole(word, value), line
        elif short == "TITL":
            self._deck.title = self._deck.title or value
        elif short in ("LABE", "SUBT"):
            if current is not above:
                current.label = value if short == "LABE" else current.label or value
        elif short == "ANAL":
            current.analysis = value.upper()
        elif short == "METH":
            current.seeks_modes = True
        elif short == "STAT":
            self._preloads.add(f"subcase {value.rpartition('=')[2].strip()}")
            current.unread.append((word, line))
        elif short == "PARA":
            self.read_param(value, line)
        elif short == "TEMP" and value.upper().replace(" ", "").startswith("(INIT"):
            self._deck.notes.add("the initial temperature is left out: it is no load", line)
        elif short in _CHANGE_THE_FORCES or word == "LOADSET":
            current.unread.append((word, line))
        elif word.startswith(("SUBCASE", "LOAD")) or (word == "GRID" and "=" not in line.text):
            line.refuse(f"{line.text.strip()[:40]!r} is not understood before BEGIN BULK")
        elif not _WITHOUT_EFFECT.fullmatch(short):
            self._deck.notes.add(f"the command {word or line.text.strip()[:20]} is not read", line)

    def read_param(self, text: str, line: Line) -> None:
        """`text` follows the word PARAM. A name of eight letters may touch its value."""
        name, value = [*re.findall(r"[^\s,=*]+", text.upper()), "", ""][:2]
        if touching := re.fullmatch(r"([A-Z]\w{7})([-+.0-9]+)", name):
            name, value = touching.groups()
        if name in _READ_PARAMS:
            if self.params.setdefault(name, (value, line))[0] != value:
                line.refuse(f"PARAM {name} is given twice, with different values")
        elif name in _CHANGING_PARAMS:
            if value not in _CHANGING_PARAMS[name]:
                self._deck.gaps.add(f"PARAM {name}", line)
        elif name not in _OUTPUT_PARAMS:
            self._deck.notes.add(f"PARAM {name} is not read", line)

    def param(self, name: str, default: float) -> float:
        if name not in self.params:
            return default
        value, line = self.params[name]
        return line.real(f"PARAM {name}", value)


def _commands(lines: list[Line]) -> Iterator[tuple[str, str, Line]]:
    """Each command's word and the rest of it. Requests for plots come last, and are passed over."""
    is_continued = False
    for number, line in enumerate(lines):
        text = line.text.strip()
        if re.match(r"OUTP\w*\s*\(\s*(PLOT|POST|XY)", text, re.I):
            for later in lines[number:]:
                if re.match(r"\s*(LOAD|SPC)\s*=", later.text, re.I):
                    later.refuse(f"LOAD and SPC must come before {text[:20]}")
            return
        word = re.split(r"[^A-Z0-9]", text.upper(), maxsplit=1)[0]
        if not is_continued or "=" in text or word.startswith("SUBC"):
            yield word, text[len(word) :].strip().removeprefix("=").strip(), line
        is_continued = text.endswith(",") and word[:4] not in (
            "TITL",
            "SUBT",
            "LABE",
            "PARA",
            "SOL",
            "ID",
        )

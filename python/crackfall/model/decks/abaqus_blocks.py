"""Splits an Abaqus or CalculiX deck into keywords, each with its parameters and data lines."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

from crackfall.model.decks.abaqus_parameters import with_parameters
from crackfall.model.decks.files import DeckFiles
from crackfall.model.decks.lines import Line, Remarks
from crackfall.model.mistakes import shown

SOLVERS = ("abaqus", "calculix")

_SECTION = "ELSET MATERIAL SECTION POISSON TEMPERATURE LUMPED ROTARYINERTIA ORIENTATION"
# The keywords that are read, each with the parameters that are read or cannot change a force.
# Any other parameter is a gap.
_KEYWORDS = {
    "HEADING": "",
    "PART": "NAME",
    "ENDPART": "",
    "INSTANCE": "NAME PART",
    "ENDINSTANCE": "",
    "SYSTEM": "",
    "NODE": "NSET SYSTEM INPUT",
    "NGEN": "NSET LINE SYSTEM",
    "NFILL": "NSET",
    "NSET": "NSET ELSET GENERATE INSTANCE INTERNAL UNSORTED",
    "TRANSFORM": "NSET TYPE",
    "ELEMENT": "TYPE ELSET INPUT",
    "ELGEN": "ELSET",
    "ELSET": "ELSET GENERATE INSTANCE INTERNAL UNSORTED",
    "MATERIAL": "NAME",
    "ELASTIC": "TYPE",
    "DENSITY": "",
    "SOLIDSECTION": "ELSET MATERIAL ORIENTATION CONTROLS",
    "BEAMSECTION": f"{_SECTION} OFFSET1 OFFSET2",
    "BEAMGENERALSECTION": f"{_SECTION} OFFSET1 OFFSET2 DENSITY ZERO",
    "SECTIONPOINTS": "",
    "RELEASE": "",
    "SPRING": "ELSET",
    "MASS": "ELSET ALPHA COMPOSITE",
    "MPC": "",
    "KINEMATICCOUPLING": "REFNODE",
    "STEP": "NAME NLGEOM PERTURBATION INC INCF AMPLITUDE UNSYMM EXTRAPOLATION CONVERTSDI SOLVER",
    "ENDSTEP": "",
    "STATIC": "DIRECT SOLVER TIMERESET TOTALTIMEATSTART",
    "LOADCASE": "NAME",
    "ENDLOADCASE": "",
    "BOUNDARY": "OP TYPE AMPLITUDE",  # The last two do not matter at zero.
    "CLOAD": "OP FOLLOWER",
    "DLOAD": "OP FOLLOWER",
}
_PARAMETERS = {name: text.split() for name, text in _KEYWORDS.items()}
# With an unknown parameter, the data lines of these might mean other positions or other sets.
_GEOMETRY = {"INSTANCE", "NODE", "NGEN", "NFILL", "NSET", "TRANSFORM", "ELEMENT", "ELGEN", "ELSET"}
_SHORTEST_KEYWORD = 4  # Of an abbreviation. A shorter one could stand for too many.
_FIELD = re.compile(r'((?:[^,"]|"[^"]*"|")*+),')


@dataclass
class Block:
    name: str
    """In capitals without spaces and in full, as are the parameters' names."""
    line: Line
    parameters: dict[str, str] = field(default_factory=dict)
    lines: list[Line] = field(default_factory=list)
    """Its data lines, with those that are blank."""

    @property
    def data(self) -> list[Line]:
        return [line for line in self.lines if line.text]

    @property
    def written(self) -> str:
        return " ".join(self.line.text.partition(",")[0].upper().split())[:60]

    def get(self, parameter: str, default: str = "") -> str:
        return folded(self.parameters.get(parameter, default))

    def need(self, parameter: str) -> str:
        if not self.get(parameter):
            self.line.refuse(f"{self.written} needs {parameter}=")
        return self.get(parameter)

    def choice(self, parameter: str, *options: str) -> str:
        """The first by default. A value may be shortened too."""
        given = _squeezed(self.get(parameter, options[0]))
        if (chosen := _in_full(given, options)) not in options:
            rule = f"must be {' or '.join(options)}"
            self.line.refuse(f"{self.written} with {parameter}={given[:60]} is not read: it {rule}")
        return chosen

    def fields(self, line: Line, least: int = 0, most: int | None = None) -> list[str]:
        """Filled up to `most` with blanks."""
        fields = [folded(part) for part in _split(line.text)]
        while fields and not fields[-1]:
            fields.pop()
        if len(fields) < least or (most is not None and len(fields) > most):
            count = least if least == most else f"{least} to {most}" if most else f"{least} or more"
            line.refuse(f"{shown(line.text)}: a line of {self.written} has {count} fields")
        return fields + [""] * ((most or 0) - len(fields))

    def rows(self, least: int = 0, most: int | None = None) -> Iterator[tuple[Line, list[str]]]:
        filled = (line for line in self.lines if line.text.strip(", \t"))
        return ((line, self.fields(line, least, most)) for line in filled)

    def numbers(self, index: int, what: str, least: int, most: int) -> list[float]:
        """Those of one data line, which may be blank or missing unless `least` are needed."""
        line = (
            self.lines[index]
            if index < len(self.lines)
            else Line(self.line.file, self.line.number, "")
        )
        return [line.real(what, text or "0") for text in self.fields(line, least, most)]


@dataclass
class Dialect:
    """Whose rules a deck goes by, where those of Abaqus and CalculiX differ."""

    chosen: str | None
    sign_of_abaqus: str = ""
    """The first thing in the deck that CalculiX does not take."""

    def needs_abaqus(self, what: str) -> None:
        self.sign_of_abaqus = self.sign_of_abaqus or what

    def remark(
        self,
        difference: str,
        followed: str,
        gaps: Remarks,
        notes: Remarks,
        line: Line | None = None,
    ) -> None:
        if self.chosen:
            notes.add(f"{difference}. The model follows --solver {self.chosen}", line)
        elif self.sign_of_abaqus:
            reason = f"since CalculiX does not take {self.sign_of_abaqus}"
            notes.add(f"{difference}. The model follows Abaqus, {reason}", line)
        else:
            advice = "Choose with --solver abaqus or --solver calculix"
            gaps.add(f"{difference}. The model follows {followed}. {advice}", line)


def folded(name: str) -> str:
    return name.strip().replace('"', "").upper()


def read_blocks(files: DeckFiles, dialect: Dialect, gaps: Remarks) -> list[Block]:
    lines = [line for line in files.lines() if not line.text.lstrip().startswith("**")]
    lines, has_parameters = with_parameters(lines)
    if has_parameters:
        dialect.needs_abaqus("*PARAMETER")
    blocks: list[Block] = []
    is_continued = False
    for line in lines:
        text = line.text.strip()
        if text.startswith("*"):
            name, _, text = text[1:].partition(",")
            blocks.append(Block(_keyword(_squeezed(name)), line))
        elif not blocks:
            if text:
                line.refuse(f"{shown(text)} comes before the first keyword")
            continue
        elif not (is_continued and _holds_parameters(blocks[-1], text)):
            blocks[-1].lines.append(line)
            is_continued = False
            continue
        for name, _, value in (part.partition("=") for part in _split(text)):
            if name.strip() or value.strip():
                _add_parameter(blocks[-1], _squeezed(name), value.strip(), dialect, gaps)
        is_continued = line.text.endswith(",")
    for block in (block for block in blocks if block.name in ("NODE", "ELEMENT")):
        if name := block.parameters.get("INPUT", "").strip('"'):
            data = files.included(block.line, name)
            block.lines[:0] = (line for line in data if not line.text.lstrip().startswith("**"))
    return blocks


def _add_parameter(block: Block, given: str, value: str, dialect: Dialect, gaps: Remarks) -> None:
    known = _PARAMETERS.get(block.name)
    name = _in_full(given, known or ())
    if name != given:
        if dialect.chosen == "calculix":
            block.line.refuse(
                f"CalculiX does not read the shortened parameter {given}: write {name}"
            )
        dialect.needs_abaqus(f"the shortened parameter {given}")
    if known is not None and name not in known:
        if block.name in _GEOMETRY:
            block.line.refuse(f"{block.written} with the parameter {name[:60]} is not read")
        gaps.add(f"the parameter {name[:60]} of {block.written}", block.line)
    if block.parameters.setdefault(name, value) != value:
        block.line.refuse(f"{block.written} has the parameter {name[:60]} twice")


def _keyword(given: str) -> str:
    """*KINEMATIC is a keyword of its own."""
    may_be_short = len(given) >= _SHORTEST_KEYWORD and given != "KINEMATIC"
    return _in_full(given, _PARAMETERS) if may_be_short else given


def _in_full(given: str, known: Collection[str]) -> str:
    """Abaqus takes any start of a name that fits no other."""
    found = [name for name in known if name.startswith(given)]
    return found[0] if given and len(found) == 1 else given


def _holds_parameters(block: Block, text: str) -> bool:
    """People also end a keyword line with a comma when data follow it."""
    known = _PARAMETERS.get(block.name, ())
    words = [_squeezed(word) for word in text.split(",") if word.strip()]
    are_known = bool(words) and all(_in_full(word, known) in known for word in words)
    return "=" in text or are_known or (block.name == "STEP" and bool(words))


def _split(text: str) -> list[str]:
    """At the commas outside quotes."""
    return _FIELD.findall(text + ",") if '"' in text else text.split(",")


def _squeezed(name: str) -> str:
    return "".join(name.split()).upper()

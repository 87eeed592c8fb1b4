"""Splits an Abaqus or CalculiX deck into keywords, each with its parameters and data lines."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from crackfall.model.decks.deck import Line
from crackfall.model.mistakes import shown


@dataclass
class Block:
    name: str
    """In capitals without spaces, as are the parameters' names."""
    line: Line
    parameters: dict[str, str] = field(default_factory=dict)
    data: list[Line] = field(default_factory=list)

    @property
    def written(self) -> str:
        return " ".join(self.line.text.partition(",")[0].upper().split())[:60]

    def get(self, parameter: str, default: str = "") -> str:
        return folded(self.parameters.get(parameter, default))

    def need(self, parameter: str) -> str:
        if not self.get(parameter):
            self.line.refuse(f"{self.written} needs {parameter}=")
        return self.get(parameter)

    def allow(self, *parameters: str) -> None:
        """Any other parameter may change what the data lines mean."""
        for name in (name for name in self.parameters if name not in parameters):
            self.line.refuse(f"{self.written} with the parameter {name[:60]} is not read")

    def rows(self, least: int = 0, most: int | None = None) -> Iterator[tuple[Line, list[str]]]:
        """The fields of each data line, filled up to `most` with blanks."""
        for line in self.data:
            fields = [folded(part) for part in line.text.split(",")]
            while fields and not fields[-1]:
                fields.pop()
            if len(fields) < least or (most is not None and len(fields) > most):
                count = least if least == most else f"{least} to {most}"
                line.refuse(f"{shown(line.text)}: a line of {self.written} has {count} fields")
            yield line, fields + [""] * ((most or 0) - len(fields))


def folded(name: str) -> str:
    return name.strip().replace('"', "").upper()


def read_blocks(lines: Iterable[Line]) -> list[Block]:
    blocks: list[Block] = []
    is_continued = False
    for line in lines:
        text = line.text.strip()
        if text.startswith("**"):
            continue
        if text.startswith("*"):
            name, _, text = text[1:].partition(",")
            blocks.append(Block(_squeezed(name), line))
        elif not blocks:
            line.refuse(f"{shown(text)} comes before the first keyword")
        elif not (is_continued and _holds_parameters(text)):
            blocks[-1].data.append(line)
            is_continued = False
            continue
        for part in re.findall(r'(?:[^,"]|"[^"]*")+', text):
            name, _, value = part.partition("=")
            if name.strip():
                blocks[-1].parameters[_squeezed(name)] = value.strip()
        is_continued = line.text.endswith(",")
    return blocks


def _holds_parameters(text: str) -> bool:
    """People also end a keyword line with a comma when data follow it."""
    return "=" in text or _squeezed(text.strip(",")) in ("GENERATE", "NLGEOM", "PERTURBATION")


def _squeezed(name: str) -> str:
    return "".join(name.split()).upper()

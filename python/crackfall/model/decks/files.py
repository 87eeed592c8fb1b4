"""The lines of a deck, with those of the files that it includes."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from crackfall.errors import InputError
from crackfall.model.decks.deck import Line
from crackfall.model.limits import MAX_DECK_FILES, MAX_MEMBERS, MAX_NESTING, MAX_VALUES
from crackfall.model.text import decode, find_named_file, read_named_file
from crackfall.runtime.files import MAX_FILE_BYTES, read_bytes

_INCLUDE = re.compile(
    r"""\s*(?:\*\s*include\s*,\s*input\s*=|include\b)\s*+(?:'([^']*)'|"([^"]*)"|([^\s,$'"]+))"""
    r"[\s,]*(?:\$.*)?",
    re.IGNORECASE,
)
_ABAQUS_KEYWORD = re.compile(r"^[ \t]*\* *(node|element|include|heading) *(,|$)", re.I | re.M)

# For each kind: how a Nastran card starts, and the data under an Abaqus keyword.
_COUNTED = {
    "nodes": (r"^GRID\b", r"^\*NODE *(?:,.*)?$([^*]*)"),
    "members": (r"^C(?:ON)?ROD\b", r"^\*ELEMENT *,.*T[23]D2.*$([^*]*)"),
}


def _check_counts(path: Path, text: str) -> None:
    """Refuses at once what the readers would take long to refuse."""
    for kind, (card, block) in _COUNTED.items():
        data = "".join(re.findall(block, text, re.I | re.M))
        count = len(re.findall(card, text, re.I | re.M)) + len(re.findall(r"\n *[0-9]", data))
        if count > MAX_MEMBERS:
            raise InputError(f"{path}: has {count} {kind}: the limit is {MAX_MEMBERS}")


class DeckFiles:
    def __init__(self, path: Path) -> None:
        self.paths = [path]
        self._text = decode(read_bytes(path), str(path))
        self._size = 0
        self._lines = 0
        self.is_abaqus = _ABAQUS_KEYWORD.search(self._text) is not None

    def lines(self) -> Iterator[Line]:
        """Those that are not blank."""
        return self._lines_of(self.paths[0], self._text, 0)

    def _lines_of(self, path: Path, text: str, depth: int) -> Iterator[Line]:
        self._size += len(text)
        self._lines += text.count("\n")
        if self._size > MAX_FILE_BYTES or self._lines > MAX_VALUES:
            limit = f"{MAX_FILE_BYTES // 2**20} MiB and {MAX_VALUES} lines"
            raise InputError(f"{path}: takes the deck beyond the limit of {limit}")
        if self._lines > MAX_MEMBERS:
            _check_counts(path, text)
        opening = re.compile(r"\s*\*\s*include\b" if self.is_abaqus else r" {0,7}include\b", re.I)
        name = str(path)
        for number, content in enumerate(text.split("\n"), start=1):
            line = Line(name, number, content.rstrip())
            if opening.match(content):
                yield from self._included(line, path.parent, depth + 1)
            elif line.text:
                yield line

    def _included(self, line: Line, folder: Path, depth: int) -> Iterator[Line]:
        if not (match := _INCLUDE.fullmatch(line.text)):
            line.refuse("an include must name one file, on the same line")
        if depth > MAX_NESTING or len(self.paths) >= MAX_DECK_FILES:
            line.refuse(
                f"includes pass the limit of {MAX_NESTING} levels or {MAX_DECK_FILES} files"
            )
        # Solvers differ in which of the two folders they look in.
        name = "".join(match.groups(""))
        paths = [find_named_file(each, name) for each in (folder, self.paths[0].parent)]
        found = {os.path.realpath(path): path for path in paths if os.path.isfile(path)}
        if len(found) > 1:
            line.refuse(f"{name!r} may be {paths[0]} or {paths[1]}: rename one of them")
        path = next(iter(found.values()), paths[0])
        try:
            text = decode(read_named_file(path), str(path))
        except InputError as error:
            line.refuse(str(error))
        self.paths.append(path)
        return self._lines_of(path, text, depth)

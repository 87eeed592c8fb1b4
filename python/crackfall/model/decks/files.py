"""The lines of a deck, with those of the files that it includes."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from crackfall.errors import InputError
from crackfall.model.decks.lines import Line
from crackfall.model.limits import MAX_DECK_FILES, MAX_MEMBERS, MAX_NESTING, MAX_VALUES
from crackfall.model.text import decode, find_named_file, read_named_file
from crackfall.runtime.files import MAX_FILE_BYTES, read_bytes

_NAME = r"""\s*+(?:'([^']*)'|"([^"]*)"|([^\s,$'"]+))[\s,]*"""
_ABAQUS_NAME = r"""\s*+(?:'([^']*)'|"([^"]*)"|([^,'"]*[^\s,'"]))[\s,]*"""
# For each kind: how an include starts, how one looks that goes on in the next line, and all of it.
_INCLUDES = {
    "Nastran": (
        r" {0,7}include\b",
        r"\s*include\s*(?:'[^']*)?",
        rf"\s*include{_NAME}(?:\$.*)?",
    ),
    "Abaqus": (
        r"\s*\*\s*incl(?:u|ud|ude)?\b",
        r"[^=]*,\s*",
        rf"[^,]*,\s*in?p?u?t?\s*={_ABAQUS_NAME}",
    ),
}
_MOST_LINES_OF_A_NAME = 20  # Of an included file. More would mean that its quote is not closed.
_ABAQUS_KEYWORD = re.compile(r"^[ \t]*\* *(node|element|include|heading) *(,|$)", re.I | re.M)
_SUBDYN_TABLE = re.compile(r"^[ \t]*[0-9]+[ \t,]+NJoints\b", re.I | re.M)

# For each kind: how a Nastran card starts, and the data under an Abaqus keyword.
_COUNTED = {
    "nodes": (r"^GRID\b", r"^\*NODE *(?:,.*)?$([^*]*)"),
    "members": (r"^C(?:ROD|ONROD|BAR|BEAM)\b", r"^\*ELEMENT *,.*(?:T[23]D2|B[23][13]).*$([^*]*)"),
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
        self.kind = "Abaqus" if _ABAQUS_KEYWORD.search(self._text) else "Nastran"
        if _SUBDYN_TABLE.search(self._text):
            self.kind = "SubDyn"

    def lines(self) -> Iterator[Line]:
        return self._lines_of(self.paths[0], self._text, 0)

    def _lines_of(self, path: Path, text: str, depth: int) -> Iterator[Line]:
        self._size += len(text)
        self._lines += text.count("\n")
        if self._size > MAX_FILE_BYTES or self._lines > MAX_VALUES:
            limit = f"{MAX_FILE_BYTES // 2**20} MiB and {MAX_VALUES} lines"
            raise InputError(f"{path}: takes the deck beyond the limit of {limit}")
        if self._lines > MAX_MEMBERS:
            _check_counts(path, text)
        name, numbered = str(path), enumerate(text.removesuffix("\n").split("\n"), start=1)
        patterns = [re.compile(pattern, re.I) for pattern in _INCLUDES.get(self.kind, ())]
        for number, content in numbered:
            line = Line(name, number, content.rstrip())
            if not (patterns and patterns[0].match(content)):
                yield line
                continue
            unfinished, whole = patterns[1:]
            statement = line.text
            for _ in range(_MOST_LINES_OF_A_NAME):
                if unfinished.fullmatch(statement):
                    statement += next(numbered, (0, ""))[1].strip()
            if not (match := whole.fullmatch(statement)):
                line.refuse("an include must name one file, in quotes if it takes several lines")
            yield from self.included(line, "".join(match.groups("")), depth + 1)

    def included(self, line: Line, name: str, depth: int = 1) -> Iterator[Line]:
        """The lines of the file that `line` names."""
        if depth > MAX_NESTING or len(self.paths) >= MAX_DECK_FILES:
            line.refuse(
                f"includes pass the limit of {MAX_NESTING} levels or {MAX_DECK_FILES} files"
            )
        # Solvers differ in which of the two folders they look in.
        folders = Path(line.file).parent, self.paths[0].parent
        paths = [find_named_file(folder, name) for folder in folders]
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

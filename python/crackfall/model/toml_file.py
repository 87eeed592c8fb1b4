"""Reads the TOML of a model file, however it was saved."""

import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from crackfall.errors import InputError
from crackfall.model.limits import MAX_MEMBERS, MAX_NESTING
from crackfall.model.text import UNDECODED, code_page_doubt, decode, legible
from crackfall.runtime.files import read_bytes

# The parser's time grows with the square of a dotted key's parts.
_ENDLESS_KEY = re.compile(
    r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){64}"""
)
_UNDECODED_OUTSIDE_COMMENT = re.compile(
    r"""^(?:[^#"'\n]|"[^"\n]*+"|'[^'\n]*+')*?(?:"[^"\n]*?|'[^'\n]*?)?[\udc80-\udcff]"""
)


def read_toml(path: Path, source: str) -> dict[str, Any]:
    text = decode(read_bytes(path), source)
    _check_size(text, source)
    _check_decoded(text, source)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{source}: is nested more than {MAX_NESTING} levels deep") from None
    except ValueError as error:
        raise InputError(f"{source}: is not valid TOML: {error}{_hint(text, error)}") from None


def _check_size(text: str, source: str) -> None:
    """Refuses at once what would take the parser long."""
    if _ENDLESS_KEY.search(text):
        raise InputError(f"{source}: is nested more than {MAX_NESTING} levels deep")
    if text.count("area") > MAX_MEMBERS:
        areas = len(re.findall(r"\barea *= *[0-9]", re.sub("#.*", "", text)))
        if areas > MAX_MEMBERS:
            raise InputError(f"{source}: has {areas} members: the limit is {MAX_MEMBERS}")


def _check_decoded(text: str, source: str) -> None:
    if UNDECODED.search(text):
        for number, line in enumerate(text.split("\n"), start=1):
            if UNDECODED.search(line) and _UNDECODED_OUTSIDE_COMMENT.match(line):
                doubt = code_page_doubt(line)
                raise InputError(f"{source}, line {number}: {doubt}. Save the file as UTF-8")


def _hint(text: str, error: ValueError) -> str:
    """The line at fault, and the name of a character in it that only looks right."""
    if not (place := re.search(r"line (\d+), column (\d+)", str(error))):
        return ""
    line, column = legible(text.split("\n")[int(place[1]) - 1]), int(place[2]) - 1
    hint = f": {line[max(column - 60, 0) : column + 40]!r}"
    if not (character := line[column : column + 1]).isascii():
        name = unicodedata.name(character, "unnamed character").lower()
        hint += f". It has a {name} (U+{ord(character):04X}) there"
    return hint

"""The one place where a user's bytes become text."""

import codecs
import io
import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from crackfall.errors import InputError
from crackfall.runtime.files import read_bytes

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),  # Before UTF-16, whose mark it starts with.
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "gbk", "cp932", "cp949")
_BLOCK_CHARACTERS = 2**17  # Small enough to stay in the cache, and far longer than any real line.
_SNIFFED_BYTES = 400  # A line or two, which is enough to tell UTF-16.

# A byte whose meaning is unknown is kept as a lone surrogate, until something needs its meaning.
UNDECODED = re.compile("[\udc80-\udcff]")
_UNDECODED_WORD = re.compile("(?<![A-Za-z])[A-Za-z]*+[\udc80-\udcff][A-Za-z\udc80-\udcff]*")
# The letters that the Western, Central European and Turkish code pages agree on, and the square.
_AGREED = frozenset("ÁÂÄÇÉËÍÎÓÔÖÚÜßáâäçéëíîóôöúü²".encode("cp1252"))


def decode(content: bytes, source: str, encoding: str | None = None) -> str:
    """With "\\n" for line ends and composed accents. What is `UNDECODED` is left to the caller."""
    if content.startswith(codecs.BOM_UTF8):
        text = content.decode("utf-8-sig", "surrogateescape")
    elif name := _known_encoding(content, encoding):
        text = _decode_as(content, source, name)
    else:
        try:
            text = content.decode()
        except UnicodeDecodeError:
            text = _UNDECODED_WORD.sub(_latin_word, content.decode("ascii", "surrogateescape"))
    text = text.lstrip("\ufeff").removesuffix("\x1a")  # DOS ends a file with Ctrl-Z.
    return unicodedata.normalize("NFC", text.replace("\r\n", "\n").replace("\r", "\n"))


def decode_blocks(file: BinaryIO, source: str, encoding: str | None) -> Iterator[str]:
    """As `decode`, for a file too large to hold: some whole lines at a time, each with its end."""
    start = file.read(_SNIFFED_BYTES)
    file.seek(0)
    name = None if start.startswith(codecs.BOM_UTF8) else _known_encoding(start, encoding)
    try:
        errors = "strict" if name else "surrogateescape"
        stream = io.TextIOWrapper(file, name or "utf-8", errors, newline="")
    except (LookupError, ValueError):
        raise _unknown_encoding(source, name) from None
    with stream:
        try:
            for block in _whole_lines(stream, source):
                if "\r" in block:  # Text mode on Windows makes "\r\r\n" of "\r\n".
                    block = block.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
                if not block.isascii():
                    block = _UNDECODED_WORD.sub(_latin_word, block.lstrip("\ufeff"))
                yield unicodedata.normalize("NFC", block)
        except UnicodeError as error:
            reason = getattr(error, "reason", error)
            raise InputError(f"{source}: is not {name}: {reason}") from None


def _whole_lines(stream: io.TextIOWrapper, source: str) -> Iterator[str]:
    rest = ""
    while more := stream.read(_BLOCK_CHARACTERS):
        text = rest + more
        end = max(text.rfind("\n"), text.rstrip("\r").rfind("\r")) + 1  # "\n" may yet follow.
        rest = text[end:]
        if len(rest) > _BLOCK_CHARACTERS:
            raise InputError(f"{source}: has a line of more than {_BLOCK_CHARACTERS} characters")
        if end:
            yield text[:end]
    if rest := rest.removesuffix("\x1a"):
        yield rest + "\n"


def _known_encoding(start: bytes, given: str | None) -> str | None:
    marked = next((name for mark, name in _MARKS if start.startswith(mark)), None)
    return marked or given or _unmarked_utf16(start)


def _unknown_encoding(source: str, encoding: str | None) -> InputError:
    known = ", ".join(("utf-8", *_CODE_PAGES))
    return InputError(f"{source}: encoding = {encoding!r} is unknown. Known: {known}")


def _unmarked_utf16(content: bytes) -> str | None:
    """ASCII in UTF-16 has a zero in every other byte."""
    even, odd = content[0:_SNIFFED_BYTES:2], content[1:_SNIFFED_BYTES:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 > odd.count(0) else None


def _decode_as(content: bytes, source: str, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{source}, line {line}: is not {encoding}: {error.reason}") from None
    except (LookupError, ValueError):
        raise _unknown_encoding(source, encoding) from None


def _latin_word(match: re.Match[str]) -> str:
    """Decodes a mostly ASCII word if the choice of Latin code page makes no difference to it."""
    word = match[0].encode("ascii", "surrogateescape")
    others = [byte for byte in word if byte > 127]
    is_clear = word == b"\xa0" or (_AGREED.issuperset(others) and 2 * len(others) <= len(word))
    return word.decode("cp1252") if is_clear else match[0]


def legible(text: str) -> str:
    """With the replacement character for each undecoded byte."""
    return re.sub("[\ud800-\udfff]", "\ufffd", text)


def code_page_doubt(text: str) -> str:
    """The rule that undecoded text breaks, with what it may say."""
    # The second byte of an East Asian character may be any from "@" up.
    match = re.search("[A-Za-z]{0,20}[\udc80-\udcff][@-~\udc80-\udcff]{0,59}", text)
    word = (match[0] if match else "").encode("ascii", "surrogateescape")
    readings = []
    for name in _CODE_PAGES:
        with suppress(UnicodeDecodeError):
            readings.append(f"{word.decode(name)!r} in {name}")
    return f"is not UTF-8, and its code page is unknown: it reads {', '.join(readings)}"


def find_named_file(folder: Path, name: str) -> Path:
    """The file that another file names, perhaps as Windows or macOS spells it."""
    for spelling in (name, name.replace("\\", "/"), unicodedata.normalize("NFD", name)):
        with suppress(OSError, ValueError):
            if (folder / spelling).exists():
                return folder / spelling
    return folder / name


def read_named_file(path: Path) -> bytes:
    """Only a regular file: a pipe or a terminal that a model named would never end."""
    with suppress(OSError):
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: cannot be read: it is not a regular file")
    return read_bytes(path)

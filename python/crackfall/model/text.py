"""The one place where a user's bytes become text."""

import codecs
import re
import unicodedata
from contextlib import suppress
from pathlib import Path

from crackfall.errors import InputError
from crackfall.runtime.files import read_bytes

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),  # Before UTF-16, whose mark it starts with.
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "gbk", "cp932", "cp949")

# A byte whose meaning is unknown is kept as a lone surrogate, until something needs its meaning.
UNDECODED = re.compile("[\udc80-\udcff]")
_UNDECODED_WORD = re.compile("(?<![A-Za-z])[A-Za-z]*+[\udc80-\udcff][A-Za-z\udc80-\udcff]*")
# The letters that the Western, Central European and Turkish code pages agree on, and the square.
_AGREED = frozenset("ÁÂÄÇÉËÍÎÓÔÖÚÜßáâäçéëíîóôöúü²".encode("cp1252"))


def decode(content: bytes, source: str, encoding: str | None = None) -> str:
    """With "\\n" for line ends and composed accents. What is `UNDECODED` is left to the caller."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if content.startswith(codecs.BOM_UTF8):
        text = content.decode("utf-8-sig", "surrogateescape")
    elif name := marked or encoding or _unmarked_utf16(content):
        text = _decode_as(content, source, name)
    else:
        try:
            text = content.decode()
        except UnicodeDecodeError:
            text = _UNDECODED_WORD.sub(_latin_word, content.decode("ascii", "surrogateescape"))
    text = text.lstrip("\ufeff").removesuffix("\x1a")  # DOS ends a file with Ctrl-Z.
    return unicodedata.normalize("NFC", text.replace("\r\n", "\n").replace("\r", "\n"))


def _unmarked_utf16(content: bytes) -> str | None:
    """ASCII in UTF-16 has a zero in every other byte."""
    even, odd = content[0:400:2], content[1:400:2]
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
        known = ", ".join(("utf-8", *_CODE_PAGES))
        raise InputError(f"{source}: encoding = {encoding!r} is unknown. Known: {known}") from None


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

"""Finds what titles and notes say of a table's units."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator

from crackfall.model.tables.grid import Grid, Note, Row, revealed
from crackfall.model.tables.unit_names import Unit, find_any_unit

_LONGEST_NOTE = 2000
_CONTEXT = 80

_WORD = re.compile(r"(?<![\w.,'])((?i:sq(?:uare|\.)? ))?(?:[^\W\d_]|%)(?:[/·⋅*^]?[^\W_])*")
# These are no word, name or id, so they are a unit wherever they stand.
_PLAIN_UNIT = re.compile(
    r"[kK]N.*|da?N|kgf?(/.+)?|tf|[mc]m\^?2?|[kMG]Pa|[kp]si|lb[fs]?|M?N[/·].+|(?i:sq.+|.+(ch|nn)es"
    r"|(ton|kip|pound|newton|met(er|re))s|(kilo|mega|milli|centi).+|feet)"
)
# Other symbols are units only where the words around them say so.
_LONE_UNIT = re.compile(r"[tmN%]|MN|Pa|ft|in|ton|kip|(m|in|ft)\^?2|M?Nmm?")
_LISTED = re.compile(r"[(\[]([^()\[\]]*[,;])? ?$")
_ANNOUNCED = re.compile(
    r"(?i)(\b(in|en|em)( metric| short| long)? |\b(units?|einheit(en)?)\b.*"
    r"|\b(areas?|forces?|loads?|moments?|lengths?|coordinates|dimensions|values|stress(es)?|all"
    r"|lives|life|are|f[xyz])\b[ :=/,–—-]+)$"
)
_NAME_OVER_UNIT = re.compile(r"\b(\w{4,}|[Ff]?[xyzXYZ]|A)/")
_OF_A_QUANTITY = re.compile(r"(?i)(\b\d[\d.,]*[ -]?|\b(from|not|was|were|per) )$")
_POWER_OF_TEN = r"(10{2,}|1[ ,.']000|10\^[-−]?\d+|1e[-+]?\d+)(?![\d.,]*\d)"
_SCALE = re.compile(
    rf"(?i)(?<![\d\s])\s*(?<!\w)(?:[x×]|times|(?:multipl|divid)\w+ by|scaled by) ?"
    rf"(?:{_POWER_OF_TEN}|10\b)"
    rf"|\b(?:in|units? of|units? ?=) (?:{_POWER_OF_TEN}|10 |0[.,]0*1 )(?! ?(?:years?|cycles))"
    rf"|[(\[](?:{_POWER_OF_TEN}|10|0[.,]0*1) ?(?=[^\W\d])(?!years?|cycles|hz)"
    r"|\bin (?:hundred|thousand|million|tenth)s\b|'000s?\b(?<!\d'000)"
)


def notes_in(grid: Grid, rows: Iterable[Row], columns: Collection[int] | None = None) -> list[Note]:
    """The text of these rows, in these columns or in all. Each text is given once."""
    places: dict[str, tuple[int, int]] = {}
    for row in rows:
        for index in range(len(row.cells)) if columns is None else columns:
            if isinstance(text := revealed(row.at(index)), str) and text:
                places.setdefault(text, (row.number, index))
    return [Note(grid.place(*place), text) for text, place in places.items()]


def units_mentioned(text: str) -> Iterator[tuple[str, Unit]]:
    """In "Forces in kN", "Areas: cm2" or "Units: N, mm", but not in "Span 40 m" or "Type T"."""
    text = _NAME_OVER_UNIT.sub(r"\1: ", _plain(text))
    for word in _WORD.finditer(text):
        before, after = text[: word.start()][-_CONTEXT:], text[word.end() :][:_CONTEXT]
        if not (unit := find_any_unit(word[0])) or _OF_A_QUANTITY.search(before):
            continue
        is_last = not re.match(r" ?[\w=/]|-\w", after)
        if word[0].lower() == "in" and not is_last and not after.startswith(" and"):
            continue
        is_alone = is_last and re.search(r"^$|[:=/] ?$", before) and _LONE_UNIT.fullmatch(word[0])
        is_listed = is_last and _LISTED.search(before)
        if is_alone or is_listed or _ANNOUNCED.search(before) or _PLAIN_UNIT.fullmatch(word[0]):
            yield word[0], unit


def scale_mentioned(text: str) -> str | None:
    """In "Forces ×1000", "in 10³ kN" or "in thousands", but not in "Plate 200 x 1000"."""
    match = _SCALE.search(_plain(text))
    return match[0].strip(" ([") if match else None


def _plain(text: str) -> str:
    text = re.sub("(?<=10)(?=[⁻²³⁴⁵⁶⁹])", "^", text[:_LONGEST_NOTE])
    return " ".join(unicodedata.normalize("NFKC", text).split())

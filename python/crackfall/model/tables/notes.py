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
    r"|(ton|kip|pound|newton|met(er|re))s|(kilo|mega|milli|centi).+|feet)|кН|МПа|мм2?|см2"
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
_OF_A_QUANTITY = re.compile(r"(?i)(\b\d+[ -]?|\b(from|not|was|were|per) )$")
_NO_UNIT_BEFORE = re.compile(r"-[NSEW]\b| direction|\. [A-Z]\w+\)")  # As in "(M. Smith)".

_MICRO = re.compile(r"(?i)micro|μ|u(e|str|m/m)")
_LARGE = r"(?:10{2,}|1[ ,.']000|10\^[-−]?\d+|1e[-+]?\d+)(?![\d.,]*\d)"
_TIMES = r"(?<![\d\s])\s*(?<!\w)(?:[x×]|times|(?:multipl|divid)\w+ by|scaled by) ?"
_SCALE = re.compile(
    rf"(?i){_TIMES}(?:{_LARGE}|10(?![\d.,]*\d| ?\w))"
    r"|\bin (?:hundreds?|thousands?|millions?|tenths?|10+'?s)\b(?! of (?:cycles|years))"
    r"|(?<![\d,.])'?\b000'?s\b"
)
# Such a number is a scale only if a unit follows it.
_SCALE_OF_UNIT = re.compile(
    rf"(?i)(?:(?:{_TIMES}|\bin |\bunits? ?(?:of|[=:]) ?|[(\[])(?:{_LARGE}|10|0[.,]0*1)"
    r"|\b10\^[-−]?\d+) ?([^\W\d][^\s,;)\]]*)"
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
        if not (unit := find_any_unit(word[0])):
            continue
        before, after = text[: word.start()][-_CONTEXT:], text[word.end() :][:_CONTEXT]
        if _OF_A_QUANTITY.search(before) or (len(word[0]) == 1 and _NO_UNIT_BEFORE.match(after)):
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
    text = _plain(text)
    of_units = (
        match
        for match in _SCALE_OF_UNIT.finditer(text)
        if ((unit := find_any_unit(match[1])) and unit.dimension != "time")
        or _MICRO.match(match[1])
    )
    match = _SCALE.search(text) or next(of_units, None)
    return match[0].strip(" ([") if match else None


def _plain(text: str) -> str:
    text = re.sub("(?<=10)(?=[⁻²³⁴⁵⁶⁹])", "^", text[:_LONGEST_NOTE])
    return " ".join(unicodedata.normalize("NFKC", text).split())

"""What a cell's number format does to its value, beyond rounding it (ECMA-376, 18.8.31)."""

import operator
import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from crackfall.model.tables.grid import Cell, Formatted, Unseen, trimmed

_TOKEN = re.compile(r'(?is)"[^"]*"?|[\\_*].|\[[^\]]*\]|general|e[+-]|(?<=[0#?])/[0-9#?]+|.')
_DIGITS = re.compile(r"(?i)[0#?.,@]|general|e[+-]|/.+")
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) *(-?[0-9]+\.?[0-9]*(?:[eE][+-]?[0-9]+)?)\]")
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
_MINUS = re.compile("[-−–]")


@dataclass(frozen=True)
class _Section:
    """A format has up to four: for positive numbers, negative ones, zero and text."""

    before: str
    digits: str
    """The placeholders, such as "#,##0.0"."""
    between: str
    after: str
    scale: float
    is_red: bool
    condition: tuple[str, float] | None

    def holds_for(self, value: float) -> bool:
        return self.condition is None or _COMPARISONS[self.condition[0]](value, self.condition[1])


def as_shown(value: str | float, number_format: str) -> Cell:
    """The value itself, unless the format hides it, scales it or adds words to it."""
    sections = _sections(number_format)
    if isinstance(value, str):
        if "@" in sections[-1].digits:
            return trimmed(sections[-1].before + value + sections[-1].after)
        return value if len(sections) < 4 else _not_shown(value, number_format)
    if value == 0 and len(sections) > 2:  # A dash or a blank, which say the same.
        return value
    section, sign = _section_for(value, sections)
    if not section.digits:
        return _not_shown(value, number_format)
    words = section.before + section.between.strip(" '’") + section.after
    words = "".join(c for c in words if unicodedata.category(c) != "Sc").strip(" \u00a0()[]+-−–")
    if not words and sign * section.scale == 1:
        return value
    figures = f"{value * section.scale:0{section.digits.partition('.')[0].count('0')}.15g}"
    text = trimmed(section.before + figures.lstrip("-") + section.between + section.after)
    return Formatted(value, sign * section.scale, words, text, number_format)


def _not_shown(value: str | float, number_format: str) -> Unseen:
    rule = f"is not shown by its cell's format, {number_format[:60]}: clear the format or the cell"
    return Unseen(value, rule)


def _section_for(value: float, sections: tuple[_Section, ...]) -> tuple[_Section, int]:
    """With -1 if it shows the opposite sign."""
    if any(section.condition for section in sections):
        section = next((each for each in sections if each.holds_for(value)), sections[0])
        return section, -1 if value > 0 and _MINUS.search(section.before) else 1
    if value >= 0 or len(sections) == 1 or "@" in sections[1].digits:
        return sections[0], -1 if _MINUS.fullmatch(sections[0].before.strip()) else 1
    section = sections[1]
    has_minus = _MINUS.search(section.before + section.after) or "(" in section.before
    return section, 1 if has_minus or section.is_red else -1


@lru_cache(maxsize=1024)
def _sections(number_format: str) -> tuple[_Section, ...]:
    parts: list[list[str]] = [[]]
    for token in _TOKEN.findall(number_format[:500] or "General"):
        if token == ";":
            parts.append([])
        else:
            parts[-1].append(token)
    return tuple(map(_section, parts))


def _section(tokens: list[str]) -> _Section:
    places = [i for i, token in enumerate(tokens) if _DIGITS.fullmatch(token)]
    first, last = (places[0], places[-1]) if places else (0, 0)
    digits = "".join(tokens[i] for i in places)
    # Each comma that no digit follows divides by a thousand.
    thousands = sum(map(len, re.findall(r",+(?![0#?,])", digits)))
    conditions = [match for token in tokens if (match := _CONDITION.fullmatch(token))]
    return _Section(
        before=_literal(tokens[:first]),
        digits=digits.strip(".,") and digits,
        between=_literal(tokens[first:last]),
        after=_literal(tokens[last:]),
        scale=100.0 ** min(tokens.count("%"), 9) / 1000.0 ** min(thousands, 9),
        is_red="[red]" in map(str.lower, tokens),
        condition=(conditions[0][1], float(conditions[0][2])) if conditions else None,
    )


def _literal(tokens: list[str]) -> str:
    """The text that these tokens print, without padding, colours and locales."""
    text = ""
    for token in tokens:
        if token[0] == '"':
            text += token.strip('"')
        elif token[0] == "\\":
            text += token[1:]
        elif token.startswith("[$"):
            text += token[2:-1].partition("-")[0]
        elif token[0] not in "[_*" and not _DIGITS.fullmatch(token):
            text += token
    return text

"""Collects all of a file's mistakes into one message, each with its place, value and rule."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pydantic import ValidationError

from crackfall.errors import InputError
from crackfall.model.schema.base import Refused, UnknownKey, id_text

Place = tuple[str | int, ...]

_MOST_SHOWN = 200  # Mistakes in one message. More are mostly one mistake over again.
# A value is cut to about one line: so many keys of a table, items of a list, and characters.
_MOST_KEYS, _MOST_ITEMS, _MOST_CHARACTERS = 8, 20, 120
_NOTHING: Any = object()
_TYPE_RULES = {
    "model_type": "must be a table",
    "dict_type": "must be a table",
    "list_type": "must be a list",
    "float_type": "must be a number",
    "int_type": "must be a whole number",
    "string_type": "must be text",
    "bool_type": "must be true or false",
    "missing": "is missing",
}


def shown(value: object) -> str:
    """A value as the file has it, cut short."""
    if isinstance(value, dict):
        items = [f"{key} = {shown(item)}" for key, item in list(value.items())[:_MOST_KEYS]]
        text = "{ " + ", ".join(items) + " }"
    elif isinstance(value, list):
        text = "[" + ", ".join(shown(item) for item in value[:_MOST_ITEMS]) + "]"
    elif isinstance(value, UnknownKey | Refused):
        text = shown(value.value)
    elif isinstance(value, bool):
        text = str(value).lower()
    elif isinstance(value, int) and abs(value) >= 10**100:
        text = "a huge number"
    else:
        text = repr(value)
    return text if len(text) <= _MOST_CHARACTERS else text[: _MOST_CHARACTERS - 3] + "..."


class Mistakes:
    """The mistakes found so far in one source. `data` is its keys, by which places are named."""

    def __init__(self, source: str, data: object) -> None:
        self._source = source
        self._data = data
        self.origins: dict[Place, str] = {}
        """For a table from another file: "members.csv, row 5" at a row, "column D" at a key."""
        self._lines: dict[str, None] = {}

    def __len__(self) -> int:
        return len(self._lines)

    def add(self, place: Place, rule: str, value: object = _NOTHING) -> None:
        where = self._describe(place)
        if value is not _NOTHING:
            where += f" = {shown(value)}"
        self._lines[f"{where}: {rule}" if where else rule] = None

    @contextmanager
    def catching(self, place: Place, value: object = _NOTHING) -> Iterator[None]:
        """Turns a refusal by the core into a mistake at this place."""
        try:
            yield
        except InputError as error:
            self.add(place, str(error), value)

    def add_invalid(self, error: ValidationError, within: Place = ()) -> None:
        for item in error.errors(include_url=False):
            place = (*within, *(p for p in item["loc"] if not re.fullmatch("<.*>", str(p))))
            value, kind = item["input"], item["type"]
            if isinstance(value, UnknownKey):
                rule = f"is an unknown key. {value.hint}"
            elif isinstance(value, Refused):
                if value.rule is None:
                    continue
                rule = value.rule
            else:
                rule = _TYPE_RULES.get(kind) or _reworded(item["msg"])
            is_noise = kind == "missing" or not place
            self.add(place, rule, _NOTHING if is_noise else value)

    def raise_if_any(self) -> None:
        lines = list(self._lines)
        if len(lines) == 1:
            raise InputError(f"{self._source}: {lines[0]}")
        if lines:
            rest = [f"and {len(lines) - _MOST_SHOWN} more"] * (len(lines) > _MOST_SHOWN)
            listed = "\n  ".join(lines[:_MOST_SHOWN] + rest)
            raise InputError(f"{self._source} has {len(lines)} mistakes:\n  {listed}")

    def _describe(self, place: Place) -> str:
        """Rows of a list go by their id or name if they have one, and else by number from 1."""
        text, origin, node = "", "", self._data
        for depth, part in enumerate(place, start=1):
            if isinstance(part, int):
                node = node[part] if isinstance(node, list) and part < len(node) else None
                key = next((k for k in ("id", "name") if isinstance(node, dict) and k in node), "")
                label = id_text(node[key]) if isinstance(node, dict) and key else None
                text += f"[{key} {shown(label)}]" if label else f"[#{part + 1}]"
            else:
                node = node.get(part) if isinstance(node, dict) else None
                text += ("." if text else "") + (part if part.isprintable() else repr(part))[:100]
            origin = self.origins.get(place[:depth], origin)
        if origin and (column := self.origins.get((*place[:-2], place[-1]))):
            origin += f", {column}"
        return f"{origin}: {text}" if origin else text


def _reworded(message: str) -> str:
    message = message.removeprefix("Value error, ").replace(" after validation", "")
    return re.sub(r"^(Input|List|String) should", "must", message)

"""Copies what a caller gives as a model into Python's own types, within the limits."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from crackfall.errors import InputError
from crackfall.model.limits import MAX_MEMBERS, MAX_NESTING, MAX_VALUES
from crackfall.model.mistakes import shown


def plain_data(data: Any, source: str) -> Any:
    """A deep copy without the keys whose value is None."""
    size = 0

    def count(items: int, key: str) -> None:
        nonlocal size
        size += items
        if items > MAX_MEMBERS:
            raise InputError(f"{source}: {key} has {items} entries: the limit is {MAX_MEMBERS}")
        if size > MAX_VALUES:
            raise InputError(f"{source}: has more than the limit of {MAX_VALUES} values")

    def copy(value: Any, key: str, depth: int) -> Any:
        if depth > MAX_NESTING:
            raise InputError(f"{source}: is nested more than {MAX_NESTING} levels deep")
        if isinstance(value, np.ndarray | np.generic):
            count(value.size, key)
            return copy(value.tolist(), key, depth + 1)
        if isinstance(value, Mapping):
            count(len(value), key)
            items = ((_key(name), item) for name, item in value.items() if item is not None)
            table: dict[str, Any] = {}
            for name, item in items:
                if name in table:
                    raise InputError(f"{source}: {key} has the key {name!r} twice")
                table[name] = copy(item, name, depth + 1)
            return table
        if isinstance(value, list | tuple):
            count(len(value), key)
            return [copy(item, key, depth + 1) for item in value]
        if isinstance(value, str) and not value.isascii() and not _is_unicode(value):
            raise InputError(f"{source}: {key} = {shown(value)}: is not valid Unicode text")
        return value

    return copy(data, "the top level", 0)


def _key(name: object) -> str:
    text = shown(name) if isinstance(name, int) else str(name)
    return text if _is_unicode(text) else ascii(text)


def _is_unicode(text: str) -> bool:
    return not any("\ud800" <= character <= "\udfff" for character in text)

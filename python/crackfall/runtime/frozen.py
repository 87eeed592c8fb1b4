"""Immutable records, and their JSON form."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, NoReturn, TypeVar

import numpy as np

_LONGEST_SHOWN = 120  # Characters of a field in a `repr`; a longer one shows only its type.

V = TypeVar("V")


class FrozenDict(dict[str, V]):
    """Values by name. `numpy.asarray` gives them in order."""

    def _refuse(self, *args: object, **kwargs: object) -> NoReturn:
        raise TypeError("a result cannot be changed: copy it with dict(...)")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return np.array(list(self.values()), dtype=dtype)


_ATOMS = frozenset({float, int, str, bool, type(None)})


def _frozen(value: Any) -> Any:
    if type(value) in (tuple, list) and _ATOMS.issuperset(map(type, value)):
        return tuple(value)
    if type(value) is dict and _ATOMS.issuperset(map(type, value.values())):
        return FrozenDict(value)
    if isinstance(value, np.ndarray):
        value = value.copy()
        value.flags.writeable = False
    elif isinstance(value, np.generic):
        return value.item()
    elif isinstance(value, dict):
        return FrozenDict({key: _frozen(item) for key, item in value.items()})
    elif isinstance(value, list | tuple):
        return tuple(_frozen(item) for item in value)
    return value


def plain(value: Any, *, keep_infinite: bool = False) -> Any:
    """JSON data. A number that is not finite becomes None, or else its name as text."""
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value) if keep_infinite else None
    if isinstance(value, Record):
        value = {field.name: getattr(value, field.name) for field in fields(value)}
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(item, keep_infinite=keep_infinite) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item, keep_infinite=keep_infinite) for item in value]
    return value.to_dict() if hasattr(value, "to_dict") else value


def _rebuild(kind: type["Record"], values: dict[str, Any]) -> "Record":
    return kind(**values)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Record:
    """Frozen all the way down: lists become tuples, dicts and arrays become read-only.

    Subclasses are `@dataclass(frozen=True, kw_only=True, eq=False, repr=False)` too.
    """

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if type(value) not in _ATOMS:
                object.__setattr__(self, name, _frozen(value))

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON data: a number that is not finite becomes None."""
        data: dict[str, Any] = plain(self)
        return data

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and bool(
            plain(self, keep_infinite=True) == plain(other, keep_infinite=True)
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (type(self), {f.name: getattr(self, f.name) for f in fields(self)})

    def __repr__(self) -> str:
        def brief(value: object) -> str:
            text = repr(value)
            return text if len(text) <= _LONGEST_SHOWN else f"<{type(value).__name__}>"

        parts = (f"{field.name}={brief(getattr(self, field.name))}" for field in fields(self))
        return f"{type(self).__name__}({', '.join(parts)})"

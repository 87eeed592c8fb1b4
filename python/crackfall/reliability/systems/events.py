"""How users say which component failures fail a system."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from crackfall.errors import InputError, check_integer, suggestion
from crackfall.reliability.systems.logic import Node, gate

_DEEPEST = 100  # Keeps the walks over an event within Python's limit on recursion.
_MOST_LEAVES = 1_000_000  # An event that reuses its parts can grow exponentially when written out.


@dataclass(frozen=True)
class Event:
    """Occurs when at least `k` of `parts` do. A part is a component's failure or another event."""

    k: int
    parts: tuple["Part", ...]
    _depth: int = field(default=1, compare=False)
    _leaves: int = field(default=1, compare=False)

    def __repr__(self) -> str:
        parts = ", ".join(map(repr, self.parts))
        if self.k in (1, len(self.parts)):
            return f"{'series' if self.k == 1 else 'parallel'}({parts})"
        return f"k_of_n({self.k}, {parts})"


Part = int | str | Event
SystemLike = Event | str | Sequence[Iterable[Part]]


def series(*parts: Part) -> Event:
    """The event that any of the parts fails.

    Args:
        parts: Each a component's index (from 0) or name, or another event.
    """
    return _event("series", 1, _opened(parts, unions=True))


def parallel(*parts: Part) -> Event:
    """The event that all of the parts fail.

    Args:
        parts: Each a component's index (from 0) or name, or another event.
    """
    opened = _opened(parts, unions=False)
    return _event("parallel", len(opened), opened)


def k_of_n(k: int, /, *parts: Part) -> Event:
    """The event that at least `k` of the parts fail.

    Args:
        k: How many must *fail*: 1 is `series`, and all of them is `parallel`.
        parts: Each a component's index (from 0) or name, or another event.
    """
    return _event("k_of_n", check_integer("k_of_n: k", k, 1, max(len(parts), 1)), parts)


def cut_sets(sets: Iterable[Iterable[Part]], /) -> Event:
    """The event that all the components of any one cut set fail.

    Args:
        sets: Each a list of components, by index or name.
    """
    return series(*(parallel(*members) for members in _sets("cut_sets", sets)))


def link_sets(sets: Iterable[Iterable[Part]], /) -> Event:
    """The event that no link set survives. One survives while all its components do.

    Args:
        sets: Each a list of components, by index or name.
    """
    return parallel(*(series(*members) for members in _sets("link_sets", sets)))


def resolve(system: object, count: int, names: Sequence[str] = ()) -> Node:
    """A user's `system` as logic over the indices of `count` components."""
    if isinstance(system, str) and system in ("series", "parallel"):
        return gate(1 if system == "series" else count, range(count))
    if isinstance(system, list | tuple | np.ndarray):
        system = cut_sets(_sets("system", system))
    if not isinstance(system, Event):
        raise InputError(
            f"system = {system!r}: must be 'series', 'parallel', a list of cut sets, or an event "
            "such as series(0, parallel(1, 2))"
        )
    indices = {name: index for index, name in enumerate(names)}

    def node(part: Part) -> Node:
        if isinstance(part, Event):
            return gate(part.k, map(node, part.parts))
        if isinstance(part, str):
            if part in indices:
                return indices[part]
            hint = suggestion(part, names) if names else "Here components go by index."
            raise InputError(f"system: no component is named {part!r}. {hint}")
        if part >= count:
            raise InputError(
                f"system: index {part} is out of range: the components are 0 to {count - 1}"
            )
        return part

    return node(system)


def _opened(parts: Sequence[Part], *, unions: bool) -> list[Part]:
    """Lifts out parts of the same kind, so that an event built up in a loop stays shallow."""
    opened: list[Part] = []
    for part in parts:
        if isinstance(part, Event) and part.k == (1 if unions else len(part.parts)):
            opened += part.parts
        else:
            opened.append(part)
    return opened


def _event(place: str, k: int, parts: Sequence[Part]) -> Event:
    if not parts:
        raise InputError(f"{place}: has no parts: it needs at least one")
    checked = tuple(_part(place, part) for part in parts)
    events = [part for part in checked if isinstance(part, Event)]
    depth = 1 + max((event._depth for event in events), default=0)
    leaves = len(checked) + sum(event._leaves - 1 for event in events)
    if depth > _DEEPEST:
        raise InputError(f"{place}: is nested {depth} deep: the limit is {_DEEPEST}")
    if leaves > _MOST_LEAVES:
        raise InputError(f"{place}: names components {leaves} times: the limit is {_MOST_LEAVES}")
    return Event(k, checked, depth, leaves)


def _part(place: str, part: object) -> Part:
    if isinstance(part, (Event, str)):
        return part
    if isinstance(part, (int, np.integer)) and not isinstance(part, bool) and int(part) >= 0:
        return int(part)
    hint = f" Unpack a list: {place}(*parts)." if isinstance(part, Iterable) else ""
    raise InputError(
        f"{place}: part {part!r}: must be a component's index (from 0) or name, or an event.{hint}"
    )


def _sets(place: str, sets: Any) -> list[list[Part]]:
    def listed(name: str, value: Any, what: str) -> list[Any]:
        items = list(value) if np.iterable(value) and not isinstance(value, str) else []
        if not items:
            raise InputError(f"{name} = {value!r}: must be a list of one or more {what}")
        return items

    return [
        [_part(f"{place}[{i}]", part) for part in listed(f"{place}[{i}]", members, "components")]
        for i, members in enumerate(listed(place, sets, "sets of components"))
    ]

"""Events as trees of "at least k" gates over component indices, and what follows from them."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from crackfall.runtime.arrays import Floats

_BEFORE_ABSORPTION = 4  # So many times the most sets may be formed, since many are not minimal.


@dataclass(frozen=True)
class Gate:
    """Occurs when at least `k` of its parts do."""

    k: int
    parts: tuple["Node", ...]

    @property
    def is_union(self) -> bool:
        return self.k == 1

    @property
    def is_intersection(self) -> bool:
        return self.k == len(self.parts)


Node = int | Gate
ALWAYS = Gate(0, ())
NEVER = Gate(1, ())


def gate(k: int, parts: Iterable[Node]) -> Node:
    """At least `k` of `parts`, without constants, needless nesting or needless parts."""
    given = list(parts)
    k -= sum(part is ALWAYS for part in given)
    kept = [part for part in given if part is not ALWAYS and part is not NEVER]
    if k <= 0 or k > len(kept):
        return ALWAYS if k <= 0 else NEVER
    if 1 < k < len(kept):
        return Gate(k, tuple(kept))

    union = k == 1
    flat: dict[Node, None] = {}
    for part in kept:
        if isinstance(part, Gate) and (part.is_union if union else part.is_intersection):
            flat.update(dict.fromkeys(part.parts))
        else:
            flat[part] = None
    kept = _unabsorbed(list(flat), union)
    return kept[0] if len(kept) == 1 else Gate(1 if union else len(kept), tuple(kept))


def _unabsorbed(parts: list[Node], union: bool) -> list[Node]:
    """Drops "a and b" from beside "a" in a union, and likewise in an intersection."""
    if all(isinstance(part, int) for part in parts):
        return parts
    terms: dict[frozenset[Node], Node] = {}
    for part in parts:
        is_dual = isinstance(part, Gate) and (part.is_intersection if union else part.is_union)
        terms.setdefault(
            frozenset(part.parts if isinstance(part, Gate) and is_dual else [part]), part
        )
    return [terms[members] for members in _minimal(terms)]


def _minimal(sets: Iterable[frozenset[Node]]) -> list[frozenset[Node]]:
    """Those that hold no other, in the order given."""
    distinct = list(dict.fromkeys(sets))
    by_size: dict[int, list[frozenset[Node]]] = {}
    for members in distinct:
        by_size.setdefault(len(members), []).append(members)
    return [
        members
        for members in distinct
        if not any(
            any(map(members.issuperset, smaller))
            for size, smaller in by_size.items()
            if size < len(members)
        )
    ]


def leaves(node: Node) -> list[int]:
    """Each component, as often as it is named."""
    if isinstance(node, int):
        return [node]
    return [leaf for part in node.parts for leaf in leaves(part)]


def substituted(node: Node, replacement: Callable[[int], Node]) -> Node:
    if isinstance(node, int):
        return replacement(node)
    return gate(node.k, (substituted(part, replacement) for part in node.parts))


def restricted(node: Node, component: int, state: Gate) -> Node:
    """The event given that one component fails `ALWAYS` or `NEVER`."""
    return substituted(node, lambda leaf: state if leaf == component else leaf)


def is_series(node: Node) -> bool:
    """Whether any one of its components fails it."""
    return isinstance(node, int) or (
        node.is_union and all(isinstance(part, int) for part in node.parts)
    )


def minimal_cut_sets(node: Node, most: int) -> list[list[int]] | None:
    """None if finding them would take more than `most` sets at once."""

    def expand(node: Node) -> list[frozenset[Node]] | None:
        if isinstance(node, int):
            return [frozenset([node])]
        if math.comb(len(node.parts), node.k) > most:
            return None
        expanded = []
        for part in node.parts:
            if (sets := expand(part)) is None:
                return None
            expanded.append(sets)
        found: list[frozenset[Node]] = []
        for chosen in combinations(expanded, node.k):
            sets = chosen[0]
            for more in chosen[1:]:
                if len(sets) * len(more) > _BEFORE_ABSORPTION * most:
                    return None
                sets = _minimal(first | second for first, second in product(sets, more))
            found += sets
            if len(found) > most:
                return None
        return _minimal(found)

    sets = expand(node)
    if sets is None:
        return None
    return [sorted(leaf for leaf in members if isinstance(leaf, int)) for members in sets]


def system_g(node: Node, g_values: Floats) -> Floats:
    """The system's limit state from its components', a row each: at or below 0 when it fails."""
    if isinstance(node, int):
        return np.asarray(g_values[node])
    parts = np.array([system_g(part, g_values) for part in node.parts])
    if node.is_union or node.is_intersection:
        return np.asarray(parts.min(axis=0) if node.is_union else parts.max(axis=0))
    return np.asarray(np.partition(parts, node.k - 1, axis=0)[node.k - 1])

"""∂pf/∂β by compounding (Chun, Song and Paulino 2015).

∂pf/∂βk is -φ(βk) times the probability that component k decides the system, given that it is just
at its limit. It decides when certain other events fail and certain others hold. Compounding those
afresh for each k would cost n³. Instead the components are halved again and again, and at each
step all that does not involve the half in hand is compounded: that costs n².
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from crackfall.probability.index import normal_density
from crackfall.reliability.systems import logic
from crackfall.reliability.systems.components import Components
from crackfall.reliability.systems.logic import Gate, Node, gate, leaves, restricted
from crackfall.reliability.systems.pool import ALWAYS_SLOT, FIRST_SLOT, NEVER_SLOT, Pool
from crackfall.reliability.systems.scm import (
    compound,
    count_failures,
    merged,
    most_correlated_first,
    new_pool,
)
from crackfall.runtime.arrays import Floats

# So many parts of a gate stay apart until they are conditioned on a component, which is exact.
_KEPT_APART = 8


@dataclass(frozen=True)
class _Counted(Gate):
    """A k-of-n gate, some of whose parts have gone into the slots of "at least j have failed"."""

    at_least: dict[int, int]
    is_union = is_intersection = False

    def slot(self, count: int) -> int:
        return self.at_least.get(count, ALWAYS_SLOT if count <= 0 else NEVER_SLOT)


def csp_sensitivity(system: Components, threads: int) -> Floats:
    """∂pf/∂β of each component."""
    pool, event = new_pool(system, threads)
    slots = list(dict.fromkeys(leaves(event)))  # Those that stand together stay together.
    decides = np.zeros(len(system.beta))
    decides[np.array(slots) - FIRST_SLOT] = _probabilities_of_deciding(pool, event, slots)
    return -normal_density(system.beta) * decides


def _probabilities_of_deciding(pool: Pool, event: Node, slots: list[int]) -> list[float]:
    if len(slots) == 1:
        must_fail, must_hold = _conditions(event, slots[0])
        fails, holds = _joined(must_fail, union=False), _joined(must_hold, union=True)
        pool.condition(slots[0])
        pool.expect(leaves(fails) + leaves(holds))
        return [pool.first_without_second(compound(pool, fails), compound(pool, holds))]
    found = []
    for half in slots[: len(slots) // 2], slots[len(slots) // 2 :]:
        inner, moved = pool.packed()
        kept = [moved[slot] for slot in half]
        around = _compounded_around(inner, _renumbered(event, moved), set(kept))
        found += _probabilities_of_deciding(inner, around, kept)
    return found


def _renumbered(node: Node, moved: Sequence[int]) -> Node:
    if isinstance(node, int):
        return moved[node]
    parts = tuple(_renumbered(part, moved) for part in node.parts)
    if isinstance(node, _Counted):
        return _Counted(node.k, parts, {j: moved[slot] for j, slot in node.at_least.items()})
    return Gate(node.k, parts)


def _compounded_around(pool: Pool, node: Node, kept: set[int]) -> Node:
    """The event with its parts compounded where they hold none of the slots in `kept`."""
    if isinstance(node, int):
        return node
    involved: list[Node] = []
    apart: list[int] = []
    for part in node.parts:
        result = _compounded_around(pool, part, kept)
        if isinstance(result, int) and result not in kept:
            apart.append(result)
        else:
            involved.append(result)
    if node.is_union or node.is_intersection:
        if not involved:
            return most_correlated_first(pool, apart, node.is_union)
        rest = merged(pool, apart, node.is_union, _KEPT_APART)
        return Gate(1 if node.is_union else len(involved) + len(rest), (*involved, *rest))
    before = node.at_least if isinstance(node, _Counted) else {}
    at_least = count_failures(pool, before, apart, node.k - len(involved), node.k)
    return _Counted(node.k, tuple(involved), at_least) if involved else at_least[node.k]


def _conditions(node: Node, slot: int) -> tuple[list[Node], list[Node]]:
    """The events that must fail, and those that must hold, for one slot to decide `node`."""
    if isinstance(node, int):
        return [], []
    involved = [part for part in node.parts if slot in leaves(part)]
    if len(involved) == 1:
        must_fail, must_hold = _conditions(involved[0], slot)
        if isinstance(node, _Counted):
            return [*must_fail, node.slot(node.k - 1)], [*must_hold, node.slot(node.k)]
    else:
        shared = _plain(node) if isinstance(node, _Counted) else _joined(involved, node.is_union)
        must_fail = [restricted(shared, slot, logic.ALWAYS)]
        must_hold = [restricted(shared, slot, logic.NEVER)]
    (must_hold if node.is_union else must_fail).extend(
        part for part in node.parts if slot not in leaves(part)
    )
    return must_fail, must_hold


def _joined(parts: list[Node], union: bool) -> Node:
    return gate(1 if union else len(parts), map(_plain, parts))


def _plain(node: Node) -> Node:
    """The event in ordinary gates, with no slot for a constant."""
    if isinstance(node, int):
        return node if node >= FIRST_SLOT else logic.ALWAYS if node == ALWAYS_SLOT else logic.NEVER
    parts = [_plain(part) for part in node.parts]
    if not isinstance(node, _Counted):
        return gate(node.k, parts)
    ways = range(len(parts) + 1)
    return gate(1, (gate(2, [_plain(node.slot(node.k - j)), gate(j, parts)]) for j in ways))

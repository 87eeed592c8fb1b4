"""Sequential compounding (Kang and Song 2010): walks an event, joining two parts at a time."""

from collections.abc import Callable

import numpy as np

from crackfall.reliability.systems.components import Components
from crackfall.reliability.systems.logic import (
    Node,
    gate,
    is_series,
    leaves,
    minimal_cut_sets,
    substituted,
)
from crackfall.reliability.systems.pool import ALWAYS_SLOT, FIRST_SLOT, NEVER_SLOT, Pool

_MOST_CUT_SETS = 100  # With more, compounding them costs more than it gains.

Order = Callable[[Pool, list[int], bool], int]
"""Joins slots by "or" (True) or "and", and gives the slot of the whole."""


def most_correlated_first(pool: Pool, slots: list[int], union: bool) -> int:
    """Two events that are alike are closest to being one normal event, so least is lost."""
    if len(slots) == 2:
        return pool.join(*slots, union=union)
    return merged(pool, slots, union, 1)[0] if slots else NEVER_SLOT if union else ALWAYS_SLOT


def merged(pool: Pool, slots: list[int], union: bool, most: int) -> list[int]:
    """Joins the most correlated pair until no more than `most` slots are left."""
    if len(slots) <= most:
        return slots
    held = np.array(slots)
    likeness = pool.correlation[held[:, None], held]
    np.fill_diagonal(likeness, -np.inf)
    gone = np.zeros(len(held))
    # No less than the best of each row. Searching a row only when it comes up keeps this n².
    ceilings = likeness.max(axis=1)
    for _ in range(len(held) - most):
        while True:
            i = ceilings.argmax()
            j = likeness[i].argmax()
            if likeness[i, j] >= ceilings[i]:
                break
            ceilings[i] = likeness[i, j]
        held[i] = slot = pool.join(int(held[i]), int(held[j]), union=union)
        gone[j] = ceilings[j] = -np.inf
        row = pool.correlation[slot, held] + gone
        row[i] = -np.inf
        likeness[i] = likeness[:, i] = row
        likeness[:, j] = -np.inf
        ceilings[i] = row.max()
    return [int(slot) for slot in held[gone == 0]]


def new_pool(system: Components, threads: int) -> tuple[Pool, Node]:
    """The pool of a system's components, and its event over their slots."""
    event = substituted(_best_form(system.event), lambda index: FIRST_SLOT + index)
    pool = Pool(system.beta, system.correlation, threads, rare_joints=not is_series(event))
    pool.expect(leaves(event))
    return pool, event


def _best_form(event: Node) -> Node:
    """Shared components do great harm to an "and" of "or"s, and little to cut sets."""
    named = leaves(event)
    if len(named) == len(set(named)):
        return event
    sets = minimal_cut_sets(event, _MOST_CUT_SETS)
    return event if sets is None else gate(1, (gate(len(members), members) for members in sets))


def compound(pool: Pool, node: Node, order: Order = most_correlated_first) -> int:
    """The slot of an event over slots."""
    if isinstance(node, int):
        return node
    if not node.parts:
        return NEVER_SLOT if node.k else ALWAYS_SLOT
    parts = [compound(pool, part, order) for part in node.parts]
    if node.is_union or node.is_intersection:
        return order(pool, parts, node.is_union)
    return count_failures(pool, {}, parts, node.k, node.k)[node.k]


def count_failures(
    pool: Pool, at_least: dict[int, int], parts: list[int], least: int, most: int
) -> dict[int, int]:
    """Counts `parts` into the slots of "at least j have failed", for j from `least` to `most`."""
    for done, part in enumerate(sorted(parts, key=lambda slot: pool.beta[slot]), start=1):
        highest = min(most, max(at_least, default=0) + 1)
        wanted = range(max(least - (len(parts) - done), 1), highest + 1)
        at_least = pool.count_in(at_least, part, wanted)
    return at_least


def scm_beta(system: Components, threads: int, order: Order = most_correlated_first) -> float:
    """The β of the whole system."""
    pool, event = new_pool(system, threads)
    whole = compound(pool, event, order)
    return float(pool.beta[whole])

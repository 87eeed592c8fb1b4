"""The kind of each support, and the side of its node on which it is drawn."""

from collections.abc import Iterator
from enum import Enum
from typing import NamedTuple

import numpy as np

from crackfall.model.schema.structure import FrameNode, Framework, Node, is_3d
from crackfall.runtime.arrays import Floats

_SIDES = np.array([(0, -1), (-1, 0), (1, 0), (0, 1)], float)
"""The most usual first."""
_CLEAR = 0.75
"""The cosine of the least angle at which a member passes a symbol."""
_END_ON = 0.3
"""An axis that is shortened to this on paper has no direction there."""


class Kind(Enum):
    """The values are the words of the key."""

    CLAMPED = "clamped"
    PIN = "pin support"
    ROLLER = "roller"
    SPRING = "spring"
    ROTATIONAL_SPRING = "rotational spring"
    HELD_ROTATION = "rotation held"


class Support(NamedTuple):
    kind: Kind
    node: int
    axes: str
    """Those along which its symbol may lie, if that matters."""


def supports_of(framework: Framework, vertical: str) -> list[Support]:
    """A node may have several, such as a pin and a rotational spring."""
    axes, turns = ("zyx", "xyz") if is_3d(framework) else ("yx", "z")
    moves = vertical + axes.replace(vertical, "")
    return [
        Support(kind, number, along)
        for number, node in enumerate(framework.nodes)
        for kind, along in _restraints(node, moves, turns)
    ]


def _restraints(node: Node, moves: str, turns: str) -> Iterator[tuple[Kind, str]]:
    held = "".join(axis for axis in moves if axis in node.fix)
    free_turns = turns
    if isinstance(node, FrameNode):
        free_turns = "".join(axis for axis in turns if axis not in node.fix_rotation)
    if held == moves and not free_turns:
        yield Kind.CLAMPED, ""
        return
    if held:
        yield (Kind.PIN, "") if held == moves else (Kind.ROLLER, held)
    for axis in moves:
        if axis not in held and getattr(node, f"k{axis}"):
            yield Kind.SPRING, axis
    if any(getattr(node, f"kr{axis}", 0) for axis in free_turns):
        yield Kind.ROTATIONAL_SPRING, ""
    if free_turns != turns:
        yield Kind.HELD_ROTATION, ""


def ground_side(support: Support, projection: Floats, members: Floats) -> Floats:
    """The unit vector, on paper, from the node to the ground. `members` lead away from the node.

    It is the first side that is clear of them. A clamp's wall faces them squarely.
    """
    along = projection.T[["xyz".index(axis) for axis in support.axes]]
    along = _unit(along[np.linalg.norm(along, axis=1) > _END_ON])
    sides = np.stack([-along, along], axis=1).reshape(-1, 2) if len(along) else _SIDES
    least = -1 if support.kind is Kind.CLAMPED else _CLEAR
    return np.asarray(sides[(sides @ _unit(members).T).max(axis=1, initial=least).argmin()])


def _unit(vectors: Floats) -> Floats:
    """Those of no length are left out."""
    lengths = np.linalg.norm(vectors, axis=1)
    return np.asarray(vectors[lengths > 0] / lengths[lengths > 0, None])

"""The kind of each support, and the side of its node on which it is drawn."""

from collections import defaultdict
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
_TINY = 1e-9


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
    point: Floats
    side: Floats
    """The unit vector, on paper, from the node to the ground."""


def supports_of(framework: Framework, projection: Floats) -> tuple[Support, ...]:
    """A node may have several, such as a pin and a rotational spring."""
    in_space = is_3d(framework)
    positions = {node.id: node.position for node in framework.nodes}
    neighbours = defaultdict(list)
    for member in framework.members:
        neighbours[member.start].append(positions[member.end])
        neighbours[member.end].append(positions[member.start])
    found = []
    for node in framework.nodes:
        for kind, axes in _restraints(node, in_space):
            point = projection @ node.position
            members = np.reshape(neighbours[node.id], (-1, 3)) @ projection.T - point
            along = _unit(projection.T[["xyz".index(axis) for axis in axes]])
            # An axis that is seen end on has no direction on paper.
            sides = np.stack([-along, along], axis=1).reshape(-1, 2) if len(along) else _SIDES
            found.append(Support(kind, point, _free_side(kind, sides, _unit(members))))
    return tuple(found)


def _restraints(node: Node, in_space: bool) -> Iterator[tuple[Kind, str]]:
    """Each with the axes along which its symbol may lie, if that matters."""
    moves, turns = ("zyx", "xyz") if in_space else ("yx", "z")  # The vertical comes first.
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


def _free_side(kind: Kind, sides: Floats, members: Floats) -> Floats:
    """The first that is clear of the members. A clamp's wall faces them squarely."""
    nearest = (sides @ members.T).max(axis=1, initial=-1 if kind is Kind.CLAMPED else _CLEAR)
    return np.asarray(sides[nearest.argmin()])


def _unit(vectors: Floats) -> Floats:
    """Those of no length are left out."""
    lengths = np.linalg.norm(vectors, axis=1)
    return np.asarray(vectors[lengths > _TINY] / lengths[lengths > _TINY, None])

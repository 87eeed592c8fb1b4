"""Finds the plane that a structure and its loads lie in, if it has to be held there."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

from crackfall.model.decks import geometry as g
from crackfall.model.decks.deck import ALL_SIX, Deck, Load, Member

_FLAT = 1e-6
"""Of the structure's size, or of a load's: what is less is roundoff."""


def across(normal: int) -> frozenset[int]:
    """The freedoms that leave the plane."""
    return frozenset({normal, 3, 4, 5} - {3 + normal})


def flatten(deck: Deck) -> list[int]:
    """Returns the normals of the planes, z first, having taken the roundoff across them away.

    A flat truss has no stiffness across its plane, and solvers hold it there. A frame is left as it
    is if it stands by itself.
    """
    normals = [axis for axis in (2, 1, 0) if _is_flat(deck, axis) and _needs_holding(deck, axis)]
    if any(_beams(deck)):  # A straight beam stays free to bend one way.
        del normals[1:]
    for normal in normals:
        level = next(iter(deck.nodes.values()))[normal]
        deck.nodes = {node: _with(place, normal, level) for node, place in deck.nodes.items()}
        for load in (deck.weight, *deck.loads.values()):
            load.forces = {key: f for key, f in load.forces.items() if key[1] not in across(normal)}
            load.lines = [
                own._replace(first=_with(own.first, normal, 0), last=_with(own.last, normal, 0))
                for own in load.lines
            ]
    return normals


def _with(vector: g.Vector, axis: int, value: float) -> g.Vector:
    return (*vector[:axis], value, *vector[axis + 1 :])


def is_level(points: Iterable[g.Vector], normal: int) -> bool:
    extents: list[float] = [max(parts) - min(parts) for parts in zip(*points, strict=True)]
    return extents[normal] <= _FLAT * max(extents)


def _is_flat(deck: Deck, normal: int) -> bool:
    return (
        is_level(deck.nodes.values(), normal)
        and not any(_leaves(load, normal) for load in (deck.weight, *deck.loads.values()))
        and all(
            member.up is not None
            and min(abs(member.up[normal]), 1 - member.up[normal] ** 2) <= _FLAT
            for member in _beams(deck)
        )
    )


def _leaves(load: Load, normal: int) -> bool:
    """Forces, moments and line loads each have a unit of their own."""
    kinds = [
        [(freedom, part) for (_, freedom), part in load.forces.items() if freedom // 3 == kind]
        for kind in (0, 1)
    ]
    kinds.append([part for own in load.lines for end in own[1:3] for part in enumerate(end)])
    for parts in filter(None, kinds):
        noise = _FLAT * max(abs(part) for _, part in parts)
        if any(abs(part) > noise for freedom, part in parts if freedom in across(normal)):
            return True
    return False


def _beams(deck: Deck) -> Iterator[Member]:
    return (member for member in deck.members.values() if member.section)


def _needs_holding(deck: Deck, normal: int) -> bool:
    on_beams = {node for member in _beams(deck) for node in member.ends}
    is_clamped = any(all((node, i) in deck.supports for i in ALL_SIX) for node in deck.nodes)
    return (
        not deck.nodes.keys() <= on_beams | {node for link in deck.links for node in link[:2]}
        or all((node, normal) in deck.supports for node in deck.nodes)
        or any(link.freedoms != ALL_SIX for link in deck.links)
        or any(
            any(member.released) or not (own.Iy and own.Iz and own.J)
            for member in deck.members.values()
            if (own := member.section)
        )
        or (not is_clamped and bool(deck.loads or deck.weight))
    )


def in_plane(deck: Deck, member: Member, normal: int) -> Member:
    """The same beam with only the release that matters in the plane.

    A 2D model has no `up`, so there the section is turned to the model's axes.
    """
    assert member.section is not None
    assert member.up is not None
    x = g.unit(deck.span(member))
    y = g.cross(g.GLOBAL[normal], x)
    cos, sin = round(g.dot(y, member.up)), round(g.dot(y, g.cross(x, member.up)))
    bends_about = 2 if cos else 1
    released = tuple(frozenset({1, 2} if bends_about in end else ()) for end in member.released)
    if normal != 2:
        return replace(member, released=released)
    section = member.section.in_axes_turned_by(math.atan2(sin, cos))
    return replace(member, section=section, up=y, released=released)

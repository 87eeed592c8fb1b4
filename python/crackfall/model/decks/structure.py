"""Fits what a deck says to what a model can hold, and remarks on each difference."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

import numpy as np

from crackfall.model.decks import geometry as g
from crackfall.model.decks.deck import ALL_SIX, TRANSLATIONS, Deck, Freedom, Link, Member
from crackfall.model.decks.plane import across, flatten, in_plane

_BENDING = frozenset({1, 2})
_MOST_LISTED = 10  # Nodes in one note, to keep it readable.
_OPEN_SECTION = 0.05
"""J over the larger I, below which torsion carries little: a rolled I has 0.01 or less."""


@dataclass(frozen=True)
class Structure:
    """What a deck's links and springs have become. Its other parts are changed in place."""

    is_frame: bool
    is_2d: bool
    rigid_groups: list[list[str]]
    springs: dict[Freedom, float]


def fit(deck: Deck) -> Structure:
    springs = _grounded_springs(deck)
    _drop_loose_nodes(deck)
    _drop_idle_moments(deck, springs)
    deck.members = {name: _in_principal_axes(deck, own) for name, own in deck.members.items()}
    normals = [] if deck.is_in_si else flatten(deck)  # The model's own weight acts along -z.
    active = ALL_SIX.difference(*map(across, normals))
    if not normals:
        _remark_on_lost_torsion(deck)
    for name, member in deck.members.items():
        if member.section:
            beam = in_plane(deck, member, normals[0]) if normals else _in_space(deck, member)
            deck.members[name] = beam
    groups = _rigid_groups(deck, active, springs)
    is_frame = bool(groups) or any(member.section for member in deck.members.values())
    if not any(node in deck.nodes for node, _ in (*deck.supports, *springs)):
        deck.notes.add("no node is held: give some a `fix`")
    kept = (ALL_SIX if is_frame else TRANSLATIONS) - (across(2) if 2 in normals else frozenset())
    _hold(deck, groups, normals, active, kept)
    if 2 in normals:
        deck.notes.add("the structure and its loads lie in one x-y plane, so the model is 2D")
    _remark_on_hot_spots(deck)
    springs = {
        key: stiffness
        for key, stiffness in springs.items()
        if key[1] in kept and key not in deck.supports
    }
    return Structure(is_frame, 2 in normals, groups, springs)


def _grounded_springs(deck: Deck) -> dict[Freedom, float]:
    springs: dict[Freedom, float] = defaultdict(float)
    for spring in deck.springs:
        free = [end for end in spring.ends if end not in deck.supports]
        if len(free) == 1:
            springs[free[0]] += spring.stiffness
        elif free:
            deck.gaps.add(f"{spring.what}, a spring between two nodes that move", spring.line)
    return springs


def _joined(links: Iterable[Link]) -> list[list[str]]:
    """The sets of nodes that links connect."""
    groups: dict[str, list[str]] = {}
    for link in links:
        pair = (groups.setdefault(node, [node]) for node in (link.leader, link.follower))
        larger, smaller = sorted(pair, key=len, reverse=True)
        if larger is not smaller:
            larger += smaller
            groups.update(dict.fromkeys(smaller, larger))
    return [group for node, group in groups.items() if node == group[0] and len(group) > 1]


def _drop_loose_nodes(deck: Deck) -> None:
    """A node on no member would make the structure a mechanism."""
    kept = {node for member in deck.members.values() for node in member.ends}
    kept.update(*(group for group in _joined(deck.links) if not kept.isdisjoint(group)))
    if unconnected := [node for node in deck.nodes if node not in kept]:
        more = f" and {len(unconnected) - _MOST_LISTED} more" * (len(unconnected) > _MOST_LISTED)
        deck.notes.add(
            f"nodes on no member are left out: {', '.join(unconnected[:_MOST_LISTED])}{more}"
        )
    deck.nodes = {node: position for node, position in deck.nodes.items() if node in kept}
    deck.links = [link for link in deck.links if link.leader in kept]
    for name, load in (("gravity", deck.weight), *deck.loads.items()):
        if lost := [key for key in load.forces if key[0] not in kept]:
            remarks = deck.notes if deck.supports.issuperset(lost) else deck.gaps
            others = len({node for node, _ in lost}) - 1
            more = f", and on {others} more" * bool(others)
            remarks.add(f"the force of {name!r} on node {lost[0][0]}, which is on no member{more}")
            load.forces = {key: force for key, force in load.forces.items() if key[0] in kept}


def _drop_idle_moments(deck: Deck, springs: Collection[Freedom]) -> None:
    """In the deck, the torsion of a rod may carry such a moment on to a beam."""
    turning = deck.turning_nodes()
    for name, load in (("gravity", deck.weight), *deck.loads.items()):
        for key in [key for key in load.forces if key[1] >= 3 and key[0] not in turning]:
            del load.forces[key]
            if turning and key not in deck.supports and key not in springs:
                deck.gaps.add(f"a moment of {name!r} on a node that has only rods")
            else:
                deck.notes.add(f"a moment of {name!r} is left out: it puts no force in a rod")
    deck.loads = {name: load for name, load in deck.loads.items() if load}


def _in_principal_axes(deck: Deck, member: Member) -> Member:
    if not (member.section and member.up and (angle := member.section.principal_angle)):
        return member
    deck.notes.add("a section with a product of inertia is given in its principal axes")
    up = g.turned(member.up, g.unit(deck.span(member)), angle)
    return replace(member, section=member.section.in_axes_turned_by(angle), up=up)


def _in_space(deck: Deck, member: Member) -> Member:
    """The model frees both bending moments or neither, and torsion only with all four."""
    assert member.section is not None
    bending = [end & _BENDING for end in member.released]
    if any(len(end) == 1 for end in bending):
        deck.gaps.add("the release of only one bending moment at a beam's end, which stays rigid")
    released = tuple(end if end == _BENDING else frozenset() for end in bending)
    twists_freely = any(0 in end for end in member.released)
    if twists_freely and not all(released):
        deck.notes.add("a beam whose torsion is released has a section with a negligible J")
        member = replace(member, section=member.section.without_torsion())
    return replace(member, released=released)


def _remark_on_lost_torsion(deck: Deck) -> None:
    """A beam that is pinned at both ends is a bar.

    Its torsion matters if it is stiff in it, and one end turns with a beam while the other is held.
    """
    turning = {node for link in deck.links for node in (link.leader, link.follower)}
    bars = []
    for member in deck.members.values():
        pinned = [end >= _BENDING for end in member.released]
        if member.section and not all(pinned):
            turning.update(node for node, free in zip(member.ends, pinned, strict=True) if not free)
        elif member.section and member.section.J and not any(0 in end for end in member.released):
            bars.append((member, member.section))
    for member, section in bars:
        axis = g.unit(deck.span(member))
        held = [
            all((node, 3 + i) in deck.supports for i in range(3) if abs(axis[i]) > g.PARALLEL)
            for node in member.ends
        ]
        resisting = all(own or node in turning for own, node in zip(held, member.ends, strict=True))
        if resisting and not all(held) and _OPEN_SECTION * max(section.Iy, section.Iz) < section.J:
            deck.gaps.add("the torsion of a closed or solid section that is pinned at both ends")
        else:
            deck.notes.add("a beam that is pinned at both ends is a bar, so it carries no torsion")


def _rigid_groups(
    deck: Deck, active: frozenset[int], springs: Iterable[Freedom]
) -> list[list[str]]:
    """A link need not tie the rotations of a node that has only rods."""
    turning = {node for own in deck.members.values() if own.section for node in own.ends}
    turning.update(link.leader for link in deck.links)
    loaded = (key for load in (deck.weight, *deck.loads.values()) for key in load.forces)
    turning.update(node for node, freedom in (*loaded, *springs) if freedom >= 3)
    whole, untied = [], set()
    for link in deck.links:
        if (active if link.follower in turning else active & TRANSLATIONS) <= link.freedoms:
            whole.append(link)
            untied |= {(link.follower, freedom) for freedom in active - link.freedoms}
        else:
            deck.gaps.add(f"{link.what} that ties only some degrees of freedom", link.line)
    deck.supports -= untied
    return _joined(whole)


def _hold(
    deck: Deck,
    groups: list[list[str]],
    normals: list[int],
    active: frozenset[int],
    kept: frozenset[int],
) -> None:
    """Leaves the supports that the model takes, with those that keep it in its planes."""
    held: dict[str, frozenset[int]] = {
        node: frozenset(i for i in active if (node, i) in deck.supports) for node in deck.nodes
    }
    for normal in normals:
        if normal != 2 and any((node, normal) not in deck.supports for node in deck.nodes):
            axis = "xyz"[normal]
            deck.notes.add(
                f"every node is now held in {axis}: no member or load has a part along it"
            )
    for group in groups:
        node, freedoms = _one_support(deck, {node: held.pop(node) for node in group}, active)
        held[node] = freedoms
    deck.supports = frozenset(
        (node, i) for node, own in held.items() for i in (own | (ALL_SIX - active)) & kept
    )


def _one_support(
    deck: Deck, held: dict[str, frozenset[int]], active: frozenset[int]
) -> tuple[str, frozenset[int]]:
    """Only one node of a rigid group may be fixed. Returns it, with what it holds for them all."""
    chosen = max(held, key=lambda node: len(held[node]))
    if sum(map(bool, held.values())) < 2:
        return chosen, held[chosen]
    arms = {node: g.minus(deck.nodes[node], deck.nodes[chosen]) for node in held}
    size = max(abs(part) for arm in arms.values() for part in arm) or 1.0
    rows = [
        (*g.GLOBAL[i], *g.cross(g.scaled(arms[node], 1 / size), g.GLOBAL[i]))
        if i < 3
        else (*g.ZERO, *g.GLOBAL[i - 3])
        for node, own in held.items()
        for i in own
    ]
    constraints = np.array(rows)
    touched = frozenset(i for i in active if np.abs(constraints[:, i]).max() > g.PARALLEL)
    if np.linalg.matrix_rank(constraints, g.PARALLEL) == len(touched):
        return chosen, touched
    deck.gaps.add(f"the supports of the rigid group of node {chosen}, but for that node's own")
    return chosen, held[chosen]


def _remark_on_hot_spots(deck: Deck) -> None:
    sections = {own.section_name: own.section for own in deck.members.values() if own.section}
    if assumed := [name for name, section in sections.items() if section.has_assumed_points]:
        deck.notes.add(
            f"the deck gives no stress points for section {', '.join(assumed[:_MOST_LISTED])}"
            f"{' and more' * (len(assumed) > _MOST_LISTED)}: they are assumed at two radii of "
            "gyration. Bending stresses are in proportion, so give the true `points`"
        )
    if any(load.lines for load in deck.loads.values()):
        deck.notes.add(
            "a beam's hot spots are at its ends: under a line load, add `hot_spots` within its span"
        )

"""Turns the structure's table into the core's nodes, sections and members.

In the core a force is a stress times an area, and a second moment an area times a length squared.
"""

import math
from collections import defaultdict

from crackfall import _core
from crackfall.model.mistakes import Mistakes
from crackfall.model.schema.model_file import ModelFile
from crackfall.model.schema.structure import (
    Daniels,
    Frame,
    FrameMember,
    FrameNode,
    Framework,
    Node,
    is_3d,
    lengths,
)
from crackfall.model.struts import Strut
from crackfall.model.units import AREA, LENGTH, STRESS

GRAVITY = 9.80665

_LEAST_SINE = 1e-3  # As in the core: directions that are nearer count as parallel.
_POINT_TOLERANCE = 0.01  # Lets a point on a tube's surface be rounded.


def core_sections(spec: ModelFile) -> dict[str, _core.Section]:
    length = spec.units.section_length
    area = LENGTH[spec.units.section] ** 2 / AREA[spec.units.area]
    given = {name: section.properties() for name, section in spec.sections.items()}
    return {
        name: _core.Section(
            area * own.A,
            area * length**2 * own.Iy,
            area * length**2 * own.Iz,
            area * length**2 * own.J,
            [[length * y, length * z] for y, z in own.points],
        )
        for name, own in given.items()
    }


def member_areas(spec: ModelFile) -> list[float]:
    """In `area` units."""
    sections = core_sections(spec)
    return [m.area or sections[getattr(m, "section", "")].A for m in spec.structure.members]


def core_kind(spec: ModelFile) -> _core.ModelKind:
    if spec.framework is None:
        return _core.ModelKind.daniels
    space = "space" if is_3d(spec.framework) else "plane"
    kind: _core.ModelKind = getattr(_core.ModelKind, f"{space}_{spec.kind}")
    return kind


def core_node(node: Node, force_unit: float) -> _core.Node:
    fix_rotation, rotational = "", (0.0, 0.0, 0.0)
    if isinstance(node, FrameNode):
        fix_rotation, rotational = node.fix_rotation, (node.krx, node.kry, node.krz)
    return _core.Node(
        node.id,
        node.position,
        [axis in node.fix for axis in "xyz"],
        [axis in fix_rotation for axis in "xyz"],
        [force_unit * spring for spring in (node.kx, node.ky, node.kz)],
        [force_unit * spring for spring in rotational],
    )


def core_members(
    spec: ModelFile, nodes: dict[str, int], struts: dict[str, Strut]
) -> list[_core.Member]:
    whole = spec.structure
    strengths = [
        (
            member.tension_strength or whole.tension_strength or math.inf,
            struts[member.id].strength
            if member.id in struts
            else member.compression_strength or whole.compression_strength or math.inf,
        )
        for member in whole.members
    ]
    if isinstance(whole, Daniels):
        layers = {bar.layer: number for number, bar in enumerate(whole.members)}
        return [
            _core.Member(bar.id, 0, 0, bar.area, 0, -1, layers[bar.layer], *own)
            for bar, own in zip(whole.members, strengths, strict=True)
        ]
    sections = {name: number for number, name in enumerate(spec.sections)}
    members = []
    for member, own, weight in zip(whole.members, strengths, _weights(spec, whole), strict=True):
        section, G, pinned, up = -1, 0.0, [False, False], None
        if isinstance(whole, Frame) and isinstance(member, FrameMember) and member.section:
            section, G, up = sections[member.section], member.G or whole.G or 0, member.up
            pinned = [member.pinned in (end, "both") for end in ("from", "to")]
        ends = nodes[member.start], nodes[member.end]
        area, E = member.area or 0, member.E or whole.E or 0
        members.append(
            _core.Member(member.id, *ends, area, E, -1, 0, *own, section, G, pinned, up, weight)
        )
    return members


def _weights(spec: ModelFile, whole: Framework) -> list[float]:
    densities = [(whole.density if m.density is None else m.density) or 0 for m in whole.members]
    if not any(densities):
        return densities
    # The area's unit cancels against that in a force. A cubic metre has 1e9 mm³.
    unit = GRAVITY / 1e9 * LENGTH[spec.units.length] / STRESS[spec.units.stress]
    sizes = zip(densities, member_areas(spec), lengths(whole), strict=True)
    return [unit * density * area * length for density, area, length in sizes]


def check_frame(spec: ModelFile, frame: Frame, mistakes: Mistakes) -> None:
    """The rules that take its geometry. All its references must be known to hold."""
    in_space = is_3d(frame)
    for name, section in spec.sections.items():
        for key in ("Iy", "J"):
            if in_space and section.shape is None and getattr(section, key) is None:
                mistakes.add(("sections", name, key), "is missing: a 3D frame needs it")
    nodes = {node.id: node for node in frame.nodes}
    for index, member in enumerate(frame.members):
        place = "frame", "members", index, "up"
        if member.up and not in_space:
            mistakes.add(place, "is for 3D: in 2D, local y is x turned anticlockwise", member.up)
        elif member.up and _sine(member.up, nodes[member.start], nodes[member.end]) <= _LEAST_SINE:
            rule = "lies along the member: it must point across it, along the section's depth"
            mistakes.add(place, rule, member.up)
    _check_points(spec, frame, mistakes)
    _check_moments(spec, frame, mistakes)


def _check_points(spec: ModelFile, frame: Frame, mistakes: Mistakes) -> None:
    """Only a shape tells where its section ends."""
    names = {member.id: member.section or "" for member in frame.members}
    for index, row in enumerate(frame.hot_spots):
        if row.point is None or (section := spec.sections[names[row.member]]).shape is None:
            continue
        (y, z), (top, side) = row.point, map(max, zip(*section.properties().points, strict=True))
        reach = math.hypot(y, z) / top if section.diameter else max(abs(y) / top, abs(z) / side)
        if reach > 1 + _POINT_TOLERANCE:
            rule = (
                f"lies off the section {names[row.member]!r}, which reaches y = ±{top:g} and "
                f"z = ±{side:g} {spec.units.section}"
            )
            mistakes.add(("frame", "hot_spots", index, "point"), rule, row.point)


def _check_moments(spec: ModelFile, frame: Frame, mistakes: Mistakes) -> None:
    """The core refuses what is left: a beam that spins about its own axis."""
    nodes = {node.id: node for node in frame.nodes}
    held = {node for group in frame.rigid for node in group.nodes}
    twisting: dict[str, list[str]] = defaultdict(list)  # The far ends of beams pinned here.
    for member in (member for member in frame.members if member.is_beam):
        for end, node, other in (
            ("from", member.start, member.end),
            ("to", member.end, member.start),
        ):
            if member.pinned != end:
                held.add(node)
            else:
                twisting[node].append(other)

    def is_held(node: FrameNode, axis: int) -> bool:
        twists = any(nodes[far].position[axis] != node.position[axis] for far in twisting[node.id])
        has_spring = (node.krx, node.kry, node.krz)[axis] > 0
        return node.id in held or "xyz"[axis] in node.fix_rotation or has_spring or twists

    for kind in ("cyclic", "permanent", "extreme"):
        for number, load in enumerate(getattr(spec.loading, kind)):
            for index, force in enumerate(load.forces or ()):
                for axis, key in enumerate(("mx", "my", "mz")):
                    if (moment := getattr(force, key)) and not is_held(nodes[force.node], axis):
                        rule = (
                            f"turns node {force.node!r}, which nothing holds: it needs a beam that "
                            "is not pinned there, fix_rotation or a rotational spring"
                        )
                        mistakes.add(("loading", kind, number, "forces", index, key), rule, moment)


def _sine(direction: list[float], start: Node, end: Node) -> float:
    """Of the angle to the line between two nodes; 0 for a direction of no length."""
    span = [b - a for a, b in zip(start.position, end.position, strict=True)]
    size, length = math.hypot(*direction) or math.nan, math.hypot(*span)
    cosine = sum(a / size * b / length for a, b in zip(direction, span, strict=True))
    return math.sqrt(max(0.0, 1 - cosine**2))

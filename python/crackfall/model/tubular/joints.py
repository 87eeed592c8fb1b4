"""Measures a frame's `joints` from its nodes and sections."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from crackfall.errors import InputError
from crackfall.model.mistakes import Mistakes, Place
from crackfall.model.schema.model_file import ModelFile
from crackfall.model.schema.structure import Frame, FrameMember, Joint, is_3d
from crackfall.model.tubular.efthymiou import Brace, Factors, Shape, Tube
from crackfall.runtime.arrays import Floats

_LEAST_SINE = 1e-3  # As in the core: directions that are nearer count as parallel.
_MOST_TWIST = 15  # Degrees about the chord, within which two braces count as in one plane.
_MATERIAL_SCF_RATIO = 1.1  # 10% more stress takes a quarter off a life, at a slope of 3.
_MOST_NAMED = 6  # Joints in one warning, to keep it readable.


@dataclass(frozen=True)
class MeasuredJoint:
    """A row of `joints`, with its geometry and its stress concentration factors."""

    row: Joint
    shape: Shape
    factors: dict[str, Factors]
    tubes: dict[str, Tube]
    """Like the factors, by side. In `section` units."""
    crown: tuple[float, float]
    """The direction of the point at 0°, as [y, z] on the brace's section."""

    @property
    def name(self) -> str:
        return f"{self.row.brace}:{self.row.end}"

    @cached_property
    def y_to_k_ratio(self) -> float:
        """The most by which a factor of a K joint rises once its other brace is lost, and it acts
        as a Y joint. It is 1 for the other kinds."""
        if self.shape.kind != "K":
            return 1.0
        try:
            alone = self.shape.without_other_brace().factors()
        except InputError:  # Far outside the equations' range, which has its own warning.
            return 1.0
        return max(float(np.divide(alone[side], self.factors[side]).max()) for side in alone)


def measured_joints(spec: ModelFile, mistakes: Mistakes) -> list[MeasuredJoint]:
    """All references must be known to hold. It leaves out a joint that has a mistake."""
    if spec.frame is None or not spec.frame.joints:
        return []
    geometry, found = _FrameGeometry(spec, spec.frame, mistakes), []
    for index, row in enumerate(spec.frame.joints):
        place = "frame", "joints", index
        with suppress(_Reported), mistakes.catching(place):
            found.append(geometry.measure(row, place))
    return found


def joint_warnings(joints: Sequence[MeasuredJoint]) -> Iterator[str]:
    """For `check`: where the stress concentration factors may be too low."""
    names: dict[str, list[str]] = {}
    for joint in joints:
        if outside := joint.shape.out_of_range():
            names.setdefault(outside, []).append(joint.name)
    for outside, own in names.items():
        yield (
            f"Efthymiou's equations are used outside their range at {', '.join(own)}: {outside}. "
            "The factors there may be too low."
        )
    if worse := _worse_as_y_joints(joints):
        listed = ", ".join(f"{own.name} ({own.y_to_k_ratio:.2f})" for own in worse[:_MOST_NAMED])
        more = f" and {len(worse) - _MOST_NAMED} more" * (len(worse) > _MOST_NAMED)
        yield (
            "A K joint keeps its stress concentration factors after its other brace is lost, "
            "though it then acts as a Y joint. The Y factors are higher, by up to the ratio in "
            f"brackets, at {listed}{more}. So the risk may be too low. Run the model again with "
            'kind = "Y" (and no `other` or `gap`) at these joints, and go by the higher risk.'
        )


def joints_note(joints: Sequence[MeasuredJoint]) -> str:
    """The same in brief, for the message of a result."""
    note = ""
    if count := sum(bool(joint.shape.out_of_range()) for joint in joints):
        note += (
            f" Efthymiou's equations are used outside their range at {count} of the tubular "
            "joints, so the risk may be too low: `check` lists them."
        )
    if worse := _worse_as_y_joints(joints):
        note += (
            " K joints keep their stress concentration factors after the other brace is lost, when "
            f"these would be up to {worse[0].y_to_k_ratio:.2f} times as high, so the risk may be "
            "too low: `check` says what to do."
        )
    return note


def _worse_as_y_joints(joints: Sequence[MeasuredJoint]) -> list[MeasuredJoint]:
    """The K joints whose factors rise materially when the other brace is lost, worst first."""
    worse = (joint for joint in joints if joint.y_to_k_ratio > _MATERIAL_SCF_RATIO)
    return sorted(worse, key=lambda joint: -round(joint.y_to_k_ratio, 2))


class _Reported(Exception):
    """A joint has a mistake, which is on the list."""


class _FrameGeometry:
    """Finds each joint's tubes and angles in a frame."""

    def __init__(self, spec: ModelFile, frame: Frame, mistakes: Mistakes) -> None:
        self._spec, self._mistakes, self._is_3d = spec, mistakes, is_3d(frame)
        self._members = {member.id: member for member in frame.members}
        self._points = {node.id: np.array(node.position) for node in frame.nodes}
        self._bodies = {node: group.nodes[0] for group in frame.rigid for node in group.nodes}
        groups = spec.design.groups if spec.design else []
        self._choices = {name: group.sections for group in groups for name in group.members}
        self._gaps: dict[tuple[str, frozenset[str | None]], float | None] = {}

    def measure(self, row: Joint, place: Place) -> MeasuredJoint:
        brace, chord = self._members[row.brace], self._members[row.chord]
        tubes = {key: self._tube(row, place, key) for key in ("chord", "brace")}
        node = brace.start if row.end == "from" else brace.end
        if brace.pinned in (row.end, "both"):
            raise self._refused(row, place, "end", "is pinned, but a welded joint bends")
        along, outward = self._away(chord, node, row, place, "chord"), self._axis(brace)
        if row.end == "to":
            outward = -outward
        angle = self._angle(outward, along, row, place, "brace")
        own = Brace.on(tubes["chord"], tubes["brace"], angle)
        other = None
        if row.other is not None:
            tube = self._tube(row, place, "other")
            second = self._away(self._members[row.other], node, row, place, "other")
            other = Brace.on(tubes["chord"], tube, self._angle(second, along, row, place, "other"))
            cosine = float(_across(outward, along) @ _across(second, along))
            self._check_pair(row, place, node, cosine)
        length = row.chord_length / self._spec.units.section_length
        shape = Shape.of(
            row.kind, tubes["chord"], length, own, fixity=row.fixity, gap=row.gap, other=other
        )
        crown, (y, z) = _across(along, outward), self._section_axes(brace)
        return MeasuredJoint(
            row, shape, shape.factors(), tubes, (float(crown @ y), float(crown @ z))
        )

    def _refused(self, row: Joint, place: Place, key: str, rule: str) -> _Reported:
        self._mistakes.add((*place, key), rule, getattr(row, key))
        return _Reported()

    def _tube(self, row: Joint, place: Place, key: str) -> Tube:
        member, sections = self._members[getattr(row, key)], self._spec.sections
        own = sections.get(member.section or "")
        if own is None or own.diameter is None or own.thickness is None:
            raise self._refused(row, place, key, 'must have a section of the shape "tube"')
        for name in self._choices.get(member.id) or ():
            if sections[name].shape != "tube":
                rule = f"must stay a tube, but [design] may give it the section {name!r}"
                raise self._refused(row, place, key, rule)
        return Tube(own.diameter, own.thickness)

    def _axis(self, member: FrameMember) -> Floats:
        span = self._points[member.end] - self._points[member.start]
        return np.asarray(span / math.hypot(*span))

    def _body(self, node: str) -> str:
        return self._bodies.get(node, node)

    def _away(self, member: FrameMember, node: str, row: Joint, place: Place, key: str) -> Floats:
        """The direction in which a member leaves the joint at this node."""
        for end, sign in (member.start, 1), (member.end, -1):
            if self._body(end) == self._body(node):
                return sign * self._axis(member)
        rule = (
            f"must end at node {node!r}, the {row.end!r} end of {row.brace!r}, or in a rigid group "
            "with it"
        )
        raise self._refused(row, place, key, rule)

    def _angle(self, brace: Floats, chord: Floats, row: Joint, place: Place, key: str) -> float:
        cosine = abs(brace @ chord)
        if (sine := math.hypot(*(brace - (brace @ chord) * chord))) < _LEAST_SINE:
            raise self._refused(row, place, key, f"must not lie along the chord, {row.chord!r}")
        return math.degrees(math.atan2(sine, cosine))

    def _check_pair(self, row: Joint, place: Place, node: str, cosine: float) -> None:
        """`cosine` is that of the angle between the braces, seen along the chord."""
        if (twist := math.degrees(math.acos(np.clip(cosine, -1, 1)))) > _MOST_TWIST:
            rule = (
                f"is {twist:.3g}° around the chord from {row.brace!r}: the braces of a K joint "
                f"must be on one side of it, and within {_MOST_TWIST}° of one plane"
            )
            raise self._refused(row, place, "other", rule)
        gap = self._gaps.setdefault((self._body(node), frozenset((row.brace, row.other))), row.gap)
        if gap != row.gap:
            rule = f"must be that of the joint of {row.other!r}, which has {gap:g}"
            raise self._refused(row, place, "gap", rule)

    def _section_axes(self, member: FrameMember) -> tuple[Floats, Floats]:
        """Local y and z, as the core has them."""
        x = self._axis(member)
        if self._is_3d:
            is_vertical = math.hypot(x[0], x[1]) < _LEAST_SINE
            y = _across(np.array(member.up or ([1, 0, 0] if is_vertical else [0, 0, 1])), x)
        else:
            y = np.array([-x[1], x[0], 0])
        return y, np.asarray(np.cross(x, y), dtype=float)


def _across(direction: Floats, axis: Floats) -> Floats:
    """The part of a direction that is at right angles to a unit vector, as a unit vector."""
    part = direction - (direction @ axis) * axis
    return np.asarray(part / math.hypot(*part))

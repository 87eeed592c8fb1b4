"""All of a model's hot spots: those that the file lists, those of joints, and the usual ones."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from crackfall.model.schema.model_file import ModelFile
from crackfall.model.schema.structure import HotSpot
from crackfall.model.tubular.joints import MeasuredJoint
from crackfall.model.tubular.weld import weld_hot_spots
from crackfall.model.units import LENGTH


class PlacedHotSpot(NamedTuple):
    """A hot spot, with the number of its member and its place along that, from 0 to 1."""

    id: str
    member: int
    at: float
    detail: str | None
    row: HotSpot | None = None
    """If the file lists it, or a joint gives it."""
    wall: float | None = None
    """In a joint: the thickness of the tube's wall that it lies on, in `crack` units."""


def usual_hot_spots(member: str, is_beam: bool) -> dict[str, float]:
    """Their ids, and where along the member they are."""
    return {f"{member}:from": 0.0, f"{member}:to": 1.0} if is_beam else {member: 0.5}


def all_hot_spots(spec: ModelFile, joints: Sequence[MeasuredJoint]) -> list[PlacedHotSpot]:
    """In the order of the members."""
    listed: dict[str, list[HotSpot]] = defaultdict(list)
    for row in spec.structure.hot_spots:
        listed[row.member].append(row)
    welded: dict[str, list[MeasuredJoint]] = defaultdict(list)
    for joint in joints:
        welded[joint.row.brace].append(joint)
    to_crack = LENGTH[spec.units.section] / LENGTH[spec.units.crack]
    found = []
    for number, member in enumerate(spec.structure.members):
        usual = usual_hot_spots(member.id, member.is_beam)
        for row in listed.get(member.id, ()):
            at = min(usual.values()) if row.at is None else row.at
            detail = row.detail or member.detail
            found.append(PlacedHotSpot(row.id, number, at, detail, row))
        for joint in welded.get(member.id, ()):
            at, detail = usual.pop(joint.name), joint.row.detail or member.detail
            found += [
                PlacedHotSpot(row.id, number, at, detail, row, wall * to_crack)
                for row, wall in weld_hot_spots(joint)
            ]
        if member.id not in listed:
            found += [PlacedHotSpot(name, number, at, member.detail) for name, at in usual.items()]
    return found

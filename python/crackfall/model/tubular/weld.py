"""The hot spots of a tubular joint: eight around each toe of its weld."""

import math
from collections.abc import Iterator

from crackfall.model.schema.fatigue import ScfTable
from crackfall.model.schema.structure import HotSpot
from crackfall.model.tubular.joints import MeasuredJoint

_PLACES = [(side, angle) for side in ("chord", "brace") for angle in range(0, 360, 45)]


def weld_ids(brace: str, end: str) -> list[str]:
    return [f"{brace}:{end}:{side}-{angle}" for side, angle in _PLACES]


def weld_hot_spots(joint: MeasuredJoint) -> Iterator[tuple[HotSpot, float]]:
    """Each with the thickness of the wall that it lies on, in `section` units."""
    row, (y, z) = joint.row, joint.crown
    radius = joint.tubes["brace"].diameter / 2
    turn = 1 if row.end == "from" else -1  # Angles turn about the brace as it leaves the joint.
    for name, (side, angle) in zip(weld_ids(row.brace, row.end), _PLACES, strict=True):
        factors = joint.factors[side]
        cosine, sine = math.cos(math.radians(angle)), math.sin(math.radians(angle))
        axial = factors.axial_crown * cosine**2 + factors.axial_saddle * sine**2
        # A table of factors goes by the section's axes, which need not be the joint's. But a tube
        # bends alike about all axes, so the two weighted bending stresses add up to a multiple of
        # the plain one at some other point of its surface.
        within, across = factors.in_plane * cosine, turn * factors.out_of_plane * sine
        bending = math.hypot(within, across)
        point = [
            radius / bending * part for part in (within * y - across * z, within * z + across * y)
        ]
        hot_spot = HotSpot(
            id=name,
            member=row.brace,
            at=float(row.end == "to"),
            point=point,
            detail=row.detail,
            scf=ScfTable(axial=axial, in_plane=bending, out_of_plane=bending),
        )
        yield hot_spot, joint.tubes[side].thickness

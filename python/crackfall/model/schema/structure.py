"""The schema of `[truss]`, `[frame]`, `[daniels]` and `[sections]`."""

import math
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from crackfall import _core
from crackfall.model.limits import MAX_MEMBERS
from crackfall.model.schema.base import Id, NotNegative, Positive, Table
from crackfall.model.schema.fatigue import Scf

Pair = Annotated[list[float], Field(min_length=2, max_length=2)]

_DIMENSIONS = {
    "tube": ("diameter", "thickness"),
    "i": ("depth", "width", "web", "flange"),
    "box": ("depth", "width", "web", "flange"),
    "rectangle": ("depth", "width"),
}
_PROPERTIES = ("A", "Iy", "Iz", "J", "points")
_Size = Annotated[float, Field(ge=1e-9, le=1e9)]


class Section(Table):
    """A shape with its dimensions, or the properties themselves, in `section` units."""

    shape: Literal["tube", "i", "box", "rectangle"] | None = None
    diameter: _Size | None = None
    thickness: _Size | None = None
    depth: _Size | None = None
    width: _Size | None = None
    web: _Size | None = None
    flange: _Size | None = None
    A: Positive | None = None
    Iy: Positive | None = None
    Iz: Positive | None = None
    J: Positive | None = None
    points: Annotated[list[Pair], Field(min_length=1, max_length=64)] | None = Field(
        None, description="[y, z] from the centroid, where stresses are taken."
    )

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        dimensions = (*_DIMENSIONS["tube"], *_DIMENSIONS["i"])
        if self.shape is None:
            needed = ("A", "Iz", "points")
            self.need_only("a section without a shape", needed, (*needed, *dimensions))
        else:
            kind = f"the shape {self.shape!r}"
            self.need_only(kind, _DIMENSIONS[self.shape], (*dimensions, *_PROPERTIES))
            self.properties()
        return self

    def properties(self) -> _core.Section:
        if self.shape is None:
            A, Iy, Iz, J = (value or 0.0 for value in (self.A, self.Iy, self.Iz, self.J))
            return _core.Section(A, Iy, Iz, J, self.points or [])
        dimensions = [getattr(self, key) for key in _DIMENSIONS[self.shape]]
        section: _core.Section = getattr(_core, f"{self.shape}_section")(*dimensions)
        return section


def _check_axes(axes: str) -> str:
    if set(axes) - set("xyz") or len(set(axes)) < len(axes):
        raise ValueError('must be the held axes, each once, such as "xy"')
    return axes


_Axes = Annotated[str, AfterValidator(_check_axes)]


class Node(Table):
    """`kx`, `ky` and `kz` are spring supports, in force per length."""

    id: Id
    x: float
    y: float
    z: float | None = None
    fix: _Axes = ""
    kx: NotNegative = 0
    ky: NotNegative = 0
    kz: NotNegative = 0

    @property
    def position(self) -> tuple[float, float, float]:
        return self.x, self.y, self.z or 0.0


class FrameNode(Node):
    """`krx`, `kry` and `krz` are rotational springs, in force times length per radian."""

    fix_rotation: _Axes = ""
    krx: NotNegative = 0
    kry: NotNegative = 0
    krz: NotNegative = 0


class Strengths(Table):
    """Stresses, both positive, beyond which a member fails at once."""

    tension_strength: Positive | None = None
    compression_strength: Positive | None = None


class Buckling(Strengths):
    """A column curve, in place of `compression_strength`."""

    column_curve: Literal["ec3-a0", "ec3-a", "ec3-b", "ec3-c", "ec3-d", "iso19902"] | None = Field(
        default=None, description="It takes `tension_strength` as the yield stress."
    )
    buckling_factor: Positive | None = Field(
        default=None, description="The buckling length over the member's."
    )

    @model_validator(mode="after")
    def _has_one_strength(self) -> Self:
        if self.column_curve is not None:
            self.need_one_of("column_curve", "compression_strength")
        return self


class Member(Strengths):
    id: Id
    width: Positive | None = None
    detail: Id | None = None

    @property
    def is_beam(self) -> bool:
        return False


class Bar(Member):
    area: Positive
    layer: Id


class JoiningMember(Buckling, Member):
    area: Positive | None = None
    start: Id = Field(alias="from")
    end: Id = Field(alias="to")
    E: Positive | None = None
    density: NotNegative | None = Field(default=None, description="In kg/m³.")
    buckling_length: Positive | None = None
    radius_of_gyration: _Size | None = Field(
        default=None, description="The least, of a member with an area. In `section` units."
    )

    @model_validator(mode="after")
    def _has_one_buckling_length(self) -> Self:
        if self.buckling_length is not None:
            self.need_one_of("buckling_length", "buckling_factor")
        return self


class TrussMember(JoiningMember):
    area: Positive


class FrameMember(JoiningMember):
    """A beam; or a bar, if it has an `area` in place of a `section`, or is pinned at both ends."""

    section: Id | None = None
    G: Positive | None = None
    pinned: Literal["from", "to", "both"] | None = None
    up: Annotated[list[float], Field(min_length=3, max_length=3)] | None = None

    @model_validator(mode="after")
    def _has_a_size(self) -> Self:
        self.need_one_of("section", "area")
        if self.area is not None and self.pinned in ("from", "to"):
            raise ValueError("with an area it is a bar: one pinned end needs a section")
        return self

    @property
    def is_beam(self) -> bool:
        return self.section is not None and self.pinned != "both"


class Measured(Table):
    """A gauge's record in a file, or the histogram that was counted from one."""

    file: str | None = Field(default=None, min_length=1, description="Relative to the model file.")
    column: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    ranges: list[NotNegative] | None = None
    counts: list[NotNegative] | None = None
    unit: Literal["microstrain", "Pa", "kPa", "MPa", "GPa", "psi", "ksi"]
    duration: Positive = Field(description="In the model's unit of time.")
    factor: Positive = Field(1, description="From the gauge to the stress that enters the curve.")
    E: Positive | None = Field(
        default=None, description="For microstrain; by default the member's."
    )

    @model_validator(mode="after")
    def _has_its_cycles(self) -> Self:
        if self.file is not None:
            self.need_only("a record in a file", ("column",), ("column", "ranges", "counts"))
            return self
        keys = ("ranges", "counts", "column", "sheet", "encoding", "decimal")
        self.need_only("a record without a file", keys[:2], keys)
        ranges, counts = self.ranges or [], self.counts or []
        if len(ranges) != len(counts):
            raise ValueError("ranges and counts must be of one length")
        if not any(map(min, ranges, counts)):
            raise ValueError("has no cycle: some bin needs a range and a count above 0")
        return self


class HotSpot(Table):
    """A place that can crack. Those of a member replace its usual ones."""

    id: Id
    member: Id
    at: Annotated[float, Field(ge=0, le=1)] | None = Field(
        None, description="From 0 at the member's `from` to 1 at its `to`."
    )
    point: Pair | None = Field(default=None, description="[y, z], in `section` units.")
    detail: Id | None = None
    scf: Scf | None = None
    design_life: Positive | None = Field(default=None, description="When its Miner sum reaches 1.")
    measured: Measured | None = None
    factor: Positive | None = Field(
        default=None, description="On its stress, as those two would set it."
    )

    @model_validator(mode="after")
    def _has_one_factor(self) -> Self:
        if self.given("design_life", "measured", "factor"):
            self.need_one_of("design_life", "measured", "factor")
        return self


class Joint(Table):
    """The end of a brace that is welded onto a chord. Both are tubes."""

    brace: Id
    end: Literal["from", "to"]
    chord: Id
    kind: Literal["T", "Y", "X", "K"]
    chord_length: Positive = Field(description="Between the chord's supports, in `length` units.")
    fixity: Annotated[float, Field(ge=0.5, le=1)] | None = Field(
        default=None, description="Of the chord's ends: 0.5 if fixed, 1 if pinned; 0.7 by default."
    )
    other: Id | None = Field(default=None, description="The second brace of a K joint.")
    gap: Positive | None = Field(default=None, description="Of a K joint, in `section` units.")
    detail: Id | None = None

    @model_validator(mode="after")
    def _has_the_keys_of_its_kind(self) -> Self:
        if self.kind == "K":
            self.need_only("a K joint", ("other", "gap"), ("other", "gap", "fixity"))
        else:
            self.need_only(f"the kind {self.kind!r}", (), ("other", "gap"))
        if self.brace == self.chord or self.other in (self.brace, self.chord):
            raise ValueError("its chord and braces must be different members")
        return self


class _Structure(Strengths):
    hot_spots: list[HotSpot] = Field([], max_length=MAX_MEMBERS)


class Daniels(_Structure):
    members: list[Bar] = Field(min_length=1, max_length=MAX_MEMBERS)


class Truss(Buckling, _Structure):
    E: Positive | None = None
    density: NotNegative | None = Field(default=None, description="In kg/m³.")
    nodes: list[Node] = Field(min_length=2, max_length=MAX_MEMBERS)
    members: list[TrussMember] = Field(min_length=1, max_length=MAX_MEMBERS)


class RigidGroup(Table):
    """Nodes that move as one body."""

    nodes: list[Id] = Field(min_length=2)


class Frame(Buckling, _Structure):
    E: Positive | None = None
    G: Positive | None = None
    density: NotNegative | None = Field(default=None, description="In kg/m³.")
    nodes: list[FrameNode] = Field(min_length=2, max_length=MAX_MEMBERS)
    members: list[FrameMember] = Field(min_length=1, max_length=MAX_MEMBERS)
    rigid: list[RigidGroup] = Field([])
    joints: list[Joint] = Field([], max_length=MAX_MEMBERS // 16)  # Each has 16 hot spots.


Framework = Truss | Frame


def is_3d(framework: Framework) -> bool:
    return any(node.z is not None for node in framework.nodes)


def lengths(framework: Framework) -> list[float]:
    places = {node.id: node.position for node in framework.nodes}
    return [math.dist(places[member.start], places[member.end]) for member in framework.members]

"""The schema of a model file, format 1."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, ValidationError, model_validator

from crackfall.model.limits import MAX_MEMBERS
from crackfall.model.schema.base import Id, Positive, Table
from crackfall.model.schema.decisions import Design, Inspection
from crackfall.model.schema.fatigue import Crack
from crackfall.model.schema.loading import Loading

FORMAT = 1
NOT_IMPORTED = "not_imported"
"""The key by which an imported deck stays unloadable until its gaps have been looked at."""

_Length = Literal["mm", "cm", "m", "in", "ft"]


class Units(Table):
    length: _Length = "mm"
    area: Literal["mm2", "cm2", "m2", "in2", "ft2"] = "mm2"
    force: Literal["N", "kN", "MN", "lbf", "kip"] = "N"
    stress: Literal["Pa", "kPa", "MPa", "GPa", "psi", "ksi"] = "MPa"
    crack: _Length = "mm"
    time: str = Field("year", min_length=1, description="A label only.")

    @classmethod
    def valid_part_of(cls, table: dict[str, Any]) -> Self:
        """To go on looking for mistakes when some of them are in `[units]`."""
        try:
            return cls.model_validate(table)
        except ValidationError as error:
            wrong = {item["loc"][0] for item in error.errors()}
            return cls.model_validate({key: table[key] for key in table.keys() - wrong})


class TableFile(Table):
    """A CSV file or a sheet of an xlsx workbook, in place of a list of rows."""

    file: str = Field(min_length=1, description="Relative to the model file.")
    sheet: str | None = None
    encoding: str | None = Field(None, description='Of a CSV file, such as "cp1252".')
    decimal: Literal[".", ","] | None = None
    ignore: list[str] = Field([], description="The headers of columns to leave out.")


def _check_axes(axes: str) -> str:
    if set(axes) - set("xyz") or len(set(axes)) < len(axes):
        raise ValueError('must be the held axes, each once, such as "xy"')
    return axes


class Node(Table):
    id: Id
    x: float
    y: float
    z: float | None = None
    fix: Annotated[str, AfterValidator(_check_axes)] = ""


class Strengths(Table):
    """Stresses, both positive, beyond which a member fails at once."""

    tension_strength: Positive | None = None
    compression_strength: Positive | None = None


class Member(Strengths):
    id: Id
    area: Positive
    width: Positive | None = None
    detail: Id | None = None


class TrussMember(Member):
    start: Id = Field(alias="from")
    end: Id = Field(alias="to")
    E: Positive | None = None


class Bar(Member):
    layer: Id


class Truss(Strengths):
    E: Positive | None = None
    nodes: list[Node] = Field(min_length=2, max_length=MAX_MEMBERS)
    members: list[TrussMember] = Field(min_length=1, max_length=MAX_MEMBERS)

    @property
    def is_3d(self) -> bool:
        return any(node.z is not None for node in self.nodes)

    def lengths(self) -> list[float]:
        places = {node.id: (node.x, node.y, node.z or 0) for node in self.nodes}
        return [math.dist(places[member.start], places[member.end]) for member in self.members]


class Daniels(Strengths):
    members: list[Bar] = Field(min_length=1, max_length=MAX_MEMBERS)


class Collapse(Table):
    displacement: Positive | None = None
    condition_ratio: Annotated[float, Field(gt=1)] = 1e9


class ModelFile(Table):
    """A crackfall model: a structure, its loads and its uncertain cracks."""

    format: Annotated[int, Field(ge=FORMAT, le=FORMAT)] = FORMAT
    title: str = ""
    horizon: Positive
    units: Units = Field(default_factory=lambda: Units.model_validate({}))
    crack: Crack | None = None
    details: dict[str, Crack] = Field({})
    loading: Loading
    collapse: Collapse = Field(default_factory=Collapse)
    truss: Truss | None = None
    daniels: Daniels | None = None
    design: Design | None = None
    inspection: Inspection | None = None

    @model_validator(mode="after")
    def _has_one_structure(self) -> Self:
        self.need_one_of("truss", "daniels")
        return self

    @property
    def structure(self) -> Truss | Daniels:
        structure = self.truss or self.daniels
        assert structure is not None
        return structure

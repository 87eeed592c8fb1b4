"""The schema of a model file, format 1."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError, ValidationInfo, field_validator, model_validator

from crackfall.model.schema.base import Ids, NotNegative, Positive, Table
from crackfall.model.schema.decisions import Design, Inspection
from crackfall.model.schema.fatigue import Crack, Scale
from crackfall.model.schema.loading import Loading
from crackfall.model.schema.structure import Daniels, Frame, Framework, Section, Truss
from crackfall.model.units import AREA, FORCE, LENGTH, STRESS

FORMAT = 1
KINDS = ("truss", "frame", "daniels")
NOT_IMPORTED = "not_imported"
"""The key by which an imported deck stays unloadable until its gaps have been looked at."""

_Length = Literal["mm", "cm", "m", "in", "ft"]


class Units(Table):
    length: _Length = "mm"
    area: Literal["mm2", "cm2", "m2", "in2", "ft2"] = "mm2"
    force: Literal["N", "kN", "MN", "lbf", "kip"] = "N"
    stress: Literal["Pa", "kPa", "MPa", "GPa", "psi", "ksi"] = "MPa"
    crack: _Length = "mm"
    time: str = Field(
        "year", min_length=1, description="A label only. An annual_max is for one such unit."
    )
    section: _Length = "mm"

    @property
    def core_force(self) -> float:
        """The unit of force, in stress times area."""
        return FORCE[self.force] / (STRESS[self.stress] * AREA[self.area])

    @property
    def section_length(self) -> float:
        """The unit of sections, in that of length."""
        return LENGTH[self.section] / LENGTH[self.length]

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
    encoding: str | None = Field(default=None, description='Of a CSV file, such as "cp1252".')
    decimal: Literal[".", ","] | None = None
    ignore: list[str] = Field([], description="The headers of columns to leave out.")


class Residual(Table):
    """The share of its forces that a member keeps after it fails under an extreme load."""

    tension: Annotated[float, Field(ge=0, le=1)] = 0
    compression: Annotated[float, Field(ge=0, le=1)] = 0


class Collapse(Table):
    displacement: Positive | None = None
    condition_ratio: Annotated[float, Field(gt=1)] = 1e9
    capacity_factor: Scale = Field(default=1, description="On every capacity for an extreme load.")
    residual: Residual = Field(default_factory=Residual)


class Retrofit(Table):
    """From `time` on, the stress ranges of these members are multiplied by `stress_factor`."""

    time: NotNegative
    members: Ids
    stress_factor: Positive


class ModelFile(Table):
    """A crackfall model: a structure, its loads and its uncertain cracks."""

    format: Annotated[int, Field(ge=FORMAT, le=FORMAT)] = FORMAT
    title: str = ""
    horizon: Positive
    age: NotNegative = Field(
        default=0, description="It has stood this long. All times count from new."
    )
    units: Units = Field(default_factory=lambda: Units.model_validate({}))
    crack: Crack | None = None
    details: dict[str, Crack] = Field({})
    loading: Loading
    collapse: Collapse = Field(default_factory=Collapse)
    sections: dict[str, Section] = Field({})
    truss: Truss | None = None
    frame: Frame | None = None
    daniels: Daniels | None = None
    retrofits: list[Retrofit] = Field([], max_length=1000)
    design: Design | None = None
    inspection: Inspection | None = None

    @field_validator("age")
    @classmethod
    def _is_before_the_horizon(cls, age: float, info: ValidationInfo) -> float:
        if age >= (horizon := info.data.get("horizon", age + 1)):
            raise ValueError(f"must be before the horizon, {horizon:g}: both count from new")
        return age

    @model_validator(mode="after")
    def _has_one_structure(self) -> Self:
        self.need_one_of(*KINDS)
        return self

    @property
    def kind(self) -> str:
        return self.given(*KINDS)[0]

    @property
    def framework(self) -> Framework | None:
        """The structure, if it has nodes."""
        return self.truss or self.frame

    @property
    def structure(self) -> Framework | Daniels:
        structure = self.framework or self.daniels
        assert structure is not None
        return structure

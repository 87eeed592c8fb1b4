"""The schema of `[crack]`, `[details.NAME]` and distributions."""

import math
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from crackfall.errors import suggestion
from crackfall.model.limits import LARGEST_EXPONENT
from crackfall.model.schema.base import (
    AnyPositive,
    Correlation,
    NotNegative,
    Positive,
    Table,
    number_or_table,
)
from crackfall.model.sn_curves import CURVES

_LARGEST_COV = 1e6  # Beyond it, the draws that make up the mean are too far out to be met.


class _Spread(Table):
    std: AnyPositive | None = None
    cov: Positive | None = None

    def std_at(self, mean: float) -> float:
        return self.std or (self.cov or 0) * abs(mean)


class Distribution(_Spread):
    """`mean`, `std` and `cov` describe the variable itself, never its logarithm."""

    distribution: Literal["normal", "lognormal", "gumbel", "weibull", "exponential", "uniform"]
    mean: float | None = None
    lower: float | None = None
    upper: float | None = None

    @model_validator(mode="after")
    def _has_its_parameters(self) -> Self:
        kind, keys = f"a {self.distribution} distribution", ("mean", "lower", "upper")
        if self.distribution == "uniform":
            self.need_only(kind, ("lower", "upper"), (*keys, "std", "cov"))
        elif self.distribution == "exponential":
            self.need_only(kind, ("mean",), (*keys, "std", "cov"))
        else:
            self.need_only(kind, ("mean",), keys)
            self.need_one_of("std", "cov")
        mean, std = self.moments()
        if self.distribution in ("lognormal", "weibull", "exponential") and mean <= 0:
            raise ValueError(f"the mean of {kind} must be positive")
        if self.distribution == "uniform" and std <= 0:
            raise ValueError("lower must be below upper")
        if not 0 < std < math.inf:
            raise ValueError(f"its standard deviation is {std:g}, which must be positive")
        if self.distribution in ("lognormal", "weibull") and std > _LARGEST_COV * mean:
            raise ValueError(f"its c.o.v. is {std / mean:g}, and must be at most {_LARGEST_COV:g}")
        return self

    def moments(self) -> tuple[float, float]:
        if self.lower is not None and self.upper is not None:
            return (self.lower + self.upper) / 2, (self.upper - self.lower) / math.sqrt(12)
        mean = self.mean or 0.0
        return mean, mean if self.distribution == "exponential" else self.std_at(mean)


class MemberDistribution(Distribution):
    between_members: Correlation = Field(
        default=0, description="Pearson correlation of any two hot spots."
    )
    within_member: Correlation | None = Field(default=None, description="Of two on one member.")

    @model_validator(mode="after")
    def _is_closer_within_a_member(self) -> Self:
        if self.within_member is not None and not 0 <= self.between_members <= self.within_member:
            raise ValueError("within_member must be at least between_members, and that at least 0")
        return self


class ExponentDistribution(MemberDistribution):
    with_C: Correlation | None = Field(
        default=None, description="Pearson correlation with C, by Nataf."
    )


class LinearInC(_Spread):
    """m = mean + correlation * (std of m / std of C) * (C - mean of C)."""

    linear_in: Literal["C"]
    mean: Positive
    correlation: Correlation

    @model_validator(mode="after")
    def _has_a_spread(self) -> Self:
        self.need_one_of("std", "cov")
        return self


def _exponent_form(value: object) -> str:
    is_linear = isinstance(value, LinearInC) or (isinstance(value, dict) and "linear_in" in value)
    return "<linear>" if is_linear else number_or_table(value)


def _geometry_form(value: object) -> str:
    return "<name>" if isinstance(value, str) else number_or_table(value)


_Number = Annotated[Positive, Tag("<value>")]
_ByMember = Annotated[MemberDistribution, Tag("<table>")]
Scale = Annotated[_Number | Annotated[Distribution, Tag("<table>")], Discriminator(number_or_table)]
Quantity = Annotated[_Number | _ByMember, Discriminator(number_or_table)]
Coefficient = Annotated[
    Annotated[AnyPositive, Tag("<value>")] | _ByMember, Discriminator(number_or_table)
]
Threshold = Annotated[
    Annotated[NotNegative, Tag("<value>")] | _ByMember, Discriminator(number_or_table)
]
Exponent = Annotated[
    _Number
    | Annotated[ExponentDistribution, Tag("<table>")]
    | Annotated[LinearInC, Tag("<linear>")],
    Discriminator(_exponent_form),
]


class GeometryTable(Table):
    """A Newman-Raju surface crack, or a table of Y against the crack size."""

    model: Literal["newman-raju", "table"]
    aspect: Annotated[float, Field(gt=0, le=1)] | None = None
    thickness: Positive | None = None
    a: Annotated[list[NotNegative], Field(max_length=10_000)] | None = None
    Y: list[Positive] | None = None

    @model_validator(mode="after")
    def _has_its_parameters(self) -> Self:
        needed = ("a", "Y") if self.model == "table" else ("aspect", "thickness")
        self.need_only(f"the {self.model} geometry", needed, ("a", "Y", "aspect", "thickness"))
        return self


Geometry = Annotated[
    _Number
    | Annotated[Literal["edge", "center"], Tag("<name>")]
    | Annotated[GeometryTable, Tag("<table>")],
    Discriminator(_geometry_form),
]


class ScfTable(Table):
    """Factors on the axial stress, and on that of bending in the local x-y plane and out of it."""

    axial: NotNegative
    in_plane: NotNegative
    out_of_plane: NotNegative


Scf = Annotated[_Number | Annotated[ScfTable, Tag("<table>")], Discriminator(number_or_table)]


class SnTable(Table):
    """A design curve in the file's stress unit: N is the largest of 10^log_a / S^m."""

    log_a: list[Annotated[float, Field(gt=-200, lt=200)]] = Field(min_length=1, max_length=8)
    m: list[Annotated[float, Field(ge=0.5, le=LARGEST_EXPONENT)]]
    cutoff: NotNegative = Field(default=0, description="A smaller range does no damage.")

    @model_validator(mode="after")
    def _has_whole_branches(self) -> Self:
        if not len(self.log_a) == len(self.m) == len(set(self.m)):
            raise ValueError("log_a and m must be of one length, and the slopes must differ")
        return self


def _curve_name(given: str) -> str:
    name = given.replace("′", "'").replace("’", "'")
    if name not in CURVES:
        raise ValueError(f"is an unknown curve. {suggestion(name, CURVES)}")
    return name


SnCurve = Annotated[
    Annotated[str, AfterValidator(_curve_name), Tag("<value>")]
    | Annotated[SnTable, Tag("<table>")],
    Discriminator(number_or_table),
]


class StageA(Table):
    """The slow stage of a two-stage law."""

    C: Coefficient
    m: Quantity


class Crack(Table):
    """A fatigue detail. Sizes are in `crack` units."""

    preset: Literal["jcss", "jcss-marine", "bs7910-air", "bs7910-marine", "bs7910-free"] | None = (
        Field(default=None, description="bs7910-marine holds only with cathodic protection.")
    )
    sn: SnCurve | None = Field(default=None, description="An S-N curve, in place of C.")
    sn_factor: Quantity | None = Field(
        default=None, description="The true life over the design curve's."
    )
    miner: Quantity | None = Field(default=None, description="Miner's sum at failure.")
    thickness: Positive | None = Field(default=None, description="For an S-N curve's correction.")
    thickness_exponent: Annotated[float, Field(ge=0, le=1)] | None = None
    reference_thickness: Positive | None = None
    geometry: Geometry | None = None
    width: Positive | None = None
    critical: Positive | None = None
    critical_ratio: Positive | None = None
    C: Coefficient | None = None
    m: Exponent | None = None
    a0: Quantity | None = None
    threshold: Threshold | None = None
    stage_a: (
        Annotated[
            Annotated[StageA, Tag("<table>")] | Annotated[Literal["none"], Tag("<value>")],
            Discriminator(number_or_table),
        ]
        | None
    ) = None
    scf: Scf | None = None
    model_factor: Quantity | None = None
    needs_tension: bool | None = None

    @model_validator(mode="after")
    def _has_one_law_and_critical_size(self) -> Self:
        if self.given("critical", "critical_ratio"):
            self.need_one_of("critical", "critical_ratio")
        if self.sn is not None:
            self.need_only("a detail with sn", (), ("preset", "C", "threshold", "stage_a"))
        return self

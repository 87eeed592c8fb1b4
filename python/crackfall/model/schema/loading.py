"""The schema of `[loading]`."""

from collections import Counter
from collections.abc import Iterable
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    field_validator,
    model_validator,
)

from crackfall.model.limits import MAX_LOADS
from crackfall.model.schema.base import Id, NotNegative, Positive, Table
from crackfall.model.schema.fatigue import Distribution, Scale
from crackfall.model.schema.structure import Pair

_MAX_PARTS = 1000  # Bins, periods or axles of one load: far above real use.
_MAX_STREAMS = 100  # Vehicles of a mix, or lanes. Each pair of them is a load of its own.
_SHARE_ROUNDING = 1e-6  # Lets thirds add up to 1, but no share that was left out.


def _check_shares(shares: Iterable[float], what: str) -> None:
    if abs((total := sum(shares)) - 1) >= _SHARE_ROUNDING:
        raise ValueError(f"the shares of {what} add up to {total:.7g}, and must add up to 1")


class Force(Table):
    node: Id
    fx: float = 0
    fy: float = 0
    fz: float = 0
    mx: float = 0
    my: float = 0
    mz: float = 0


_Intensity = Annotated[
    Annotated[float, Tag("<value>")] | Annotated[Pair, Tag("<list>")],
    Discriminator(lambda value: "<list>" if isinstance(value, list) else "<value>"),
]


class LineLoad(Table):
    """In force per length of the member: a number, or those at both ends of the loaded stretch."""

    member: Id
    wx: _Intensity = 0
    wy: _Intensity = 0
    wz: _Intensity = 0
    axes: Literal["global", "local"] = "global"
    between: Pair = Field([0, 1], description="From 0 at the member's `from` to 1 at its `to`.")

    @field_validator("between")
    @classmethod
    def _lies_on_the_member(cls, between: list[float]) -> list[float]:
        if not 0 <= between[0] < between[1] <= 1:
            raise ValueError("must rise, within 0 at the member's `from` and 1 at its `to`")
        return between


class StaticLoad(Table):
    """`forces` on nodes and a frame's `line_loads`, or one `force` on a Daniels system."""

    name: str | None = None
    factor: Positive = 1
    forces: Annotated[list[Force], Field(min_length=1)] | None = None
    line_loads: Annotated[list[LineLoad], Field(min_length=1)] | None = None
    force: float | None = None

    @model_validator(mode="after")
    def _has_forces(self) -> Self:
        if self.line_loads is None:
            self.need_one_of("forces", "force")
        return self


class Spectrum(Table):
    """How the ranges vary, as multiples of the load's full range."""

    model: Literal["histogram", "weibull"]
    ranges: Annotated[list[NotNegative], Field(min_length=1, max_length=_MAX_PARTS)] | None = None
    shares: list[NotNegative] | None = None
    shape: Annotated[float, Field(ge=0.2)] | None = None
    once_in: Annotated[float, Field(gt=1)] | None = Field(
        None, description="The full range is exceeded once in this many cycles."
    )

    @model_validator(mode="after")
    def _has_its_parameters(self) -> Self:
        needed = ("shape", "once_in") if self.model == "weibull" else ("ranges", "shares")
        self.need_only(f"a {self.model} spectrum", needed, ("ranges", "shares", "shape", "once_in"))
        if self.ranges is not None and self.shares is not None:
            if len(self.ranges) != len(self.shares):
                raise ValueError("ranges and shares must be of one length")
            _check_shares(self.shares, "the histogram")
            if not any(map(min, self.ranges, self.shares)):
                raise ValueError("has no cycle: some bin needs a range and a share above 0")
        return self


class Period(Table):
    """From `start` until the next period, these replace the load's own."""

    start: NotNegative
    cycles: NotNegative | None = None
    factor: Positive | None = None
    shares: list[NotNegative] | None = Field(default=None, description="Those of the load's mix.")


def _check_order(periods: list[Period]) -> list[Period]:
    for earlier, later in pairwise(periods):
        if later.start <= earlier.start:
            raise ValueError(
                f"are out of order: start = {later.start:g} follows {earlier.start:g}, and starts "
                "must rise"
            )
    return periods


class _Repeated(Table):
    cycles: Positive
    periods: Annotated[list[Period], Field(max_length=_MAX_PARTS), AfterValidator(_check_order)] = (
        Field([])
    )
    growth: Annotated[float, Field(gt=-1, lt=1)] = Field(
        0, description="At time t the cycles are (1 + growth)^t times as many: 0.02 for 2%."
    )
    peak_factor: Positive = 1

    def check_period_shares(self, vehicles: int) -> None:
        for period in self.periods:
            if period.shares is None:
                continue
            where = f"the period from {period.start:g}"
            if len(period.shares) != vehicles:
                mix = f"the mix has {vehicles} vehicles" if vehicles else "the load has no mix"
                raise ValueError(f"{where} has {len(period.shares)} shares, but {mix}")
            _check_shares(period.shares, where)


class CyclicLoad(_Repeated, StaticLoad):
    """Swings between `ratio` times its forces and its forces."""

    ratio: Annotated[float, Field(ge=-1, lt=1)] = 0
    spectrum: Spectrum | None = None

    @model_validator(mode="after")
    def _has_no_mix(self) -> Self:
        self.check_period_shares(0)
        return self


class Axle(Table):
    load: Positive
    offset: NotNegative


class _Vehicle(Table):
    factor: Positive = 1
    axles: Annotated[list[Axle], Field(min_length=1, max_length=_MAX_PARTS)] | None = None
    vehicle: Literal["aashto-fatigue", "eurocode-flm3"] | None = None


class MixedVehicle(_Vehicle):
    share: Positive

    @model_validator(mode="after")
    def _has_axles(self) -> Self:
        self.need_one_of("axles", "vehicle")
        return self


_Path = Annotated[list[Id], Field(min_length=2)]
_Direction = Literal["forward", "backward", "both"]


class Lane(Table):
    path: _Path
    share: Positive
    direction: _Direction | None = None


_Mix = Annotated[
    Annotated[list[MixedVehicle], Field(max_length=_MAX_STREAMS), Tag("<list>")]
    | Annotated[
        Literal["eurocode-flm4-long", "eurocode-flm4-medium", "eurocode-flm4-local"], Tag("<name>")
    ],
    Discriminator(lambda value: "<name>" if isinstance(value, str) else "<list>"),
]
_FLM4_LORRIES = 5


class MovingLoad(_Repeated, _Vehicle):
    name: str | None = None
    mix: _Mix | None = None
    path: _Path | None = None
    lanes: Annotated[list[Lane], Field(max_length=_MAX_STREAMS)] | None = None
    direction: _Direction = "forward"
    counting: Literal["range", "rainflow"] = "range"

    @model_validator(mode="after")
    def _has_traffic(self) -> Self:
        self.need_one_of("axles", "vehicle", "mix")
        self.need_one_of("path", "lanes")
        if isinstance(self.mix, list):
            _check_shares((part.share for part in self.mix), "the mix")
        self.check_period_shares(
            _FLM4_LORRIES if isinstance(self.mix, str) else len(self.mix or ())
        )
        if self.lanes is not None:
            _check_shares((lane.share for lane in self.lanes), "the lanes")
        return self


class ExtremeLoad(_Vehicle, StaticLoad):
    """A storm from one direction, or a heavy vehicle on a `path`."""

    path: _Path | None = None
    annual_max: Distribution = Field(description="Of the year's largest multiple of this load.")

    @model_validator(mode="after")
    def _has_forces(self) -> Self:
        of_vehicle = self.given("axles", "vehicle", "path")
        if of_vehicle and (forces := self.given("forces", "line_loads", "force")):
            raise ValueError(f"has both {forces[0]} and a vehicle's {of_vehicle[0]}: keep one")
        if of_vehicle:
            self.need_one_of("axles", "vehicle")
            self.need_one_of("path")
        elif self.line_loads is None:
            self.need_one_of("forces", "force", "axles", "vehicle")
        return self


class Loading(Table):
    scale: Scale = 1
    cyclic: list[CyclicLoad] = Field([], max_length=MAX_LOADS)
    moving: list[MovingLoad] = Field([], max_length=MAX_LOADS)
    extreme: list[ExtremeLoad] = Field([], max_length=MAX_LOADS)
    permanent: Annotated[
        list[StaticLoad],
        BeforeValidator(
            lambda value: [value] if isinstance(value, dict) else value,
            json_schema_input_type=list[StaticLoad] | StaticLoad,
        ),
    ] = Field([])

    @property
    def extreme_names(self) -> list[str]:
        return [load.name or f"extreme load {k + 1}" for k, load in enumerate(self.extreme)]

    @model_validator(mode="after")
    def _has_a_fatigue_load(self) -> Self:
        if not self.cyclic and not self.moving:
            raise ValueError("needs at least one [[loading.cyclic]] or [[loading.moving]]")
        for name, count in Counter(self.extreme_names).items():
            if count > 1:
                raise ValueError(f"has {count} extreme loads named {name!r}: names must differ")
        return self

"""The schema of `[design]` and `[inspection]`."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from crackfall.model.schema.base import (
    Id,
    Ids,
    NotNegative,
    Positive,
    Probability,
    Table,
    number_or_table,
)

# Far above real use. They bound the time that a mistaken file can take.
MAX_INSPECTIONS = 1000
MAX_METHODS = 50


def _choice_form(value: object) -> str:
    return (
        "<names>"
        if isinstance(value, list) and any(isinstance(v, str) for v in value)
        else "<areas>"
    )


_Choices = Annotated[
    Annotated[list[Positive], Field(min_length=1), Tag("<areas>")] | Annotated[Ids, Tag("<names>")],
    Discriminator(_choice_form),
]


class Group(Table):
    """Members that share one area, from `min` to `max`; or one of `choices`, areas or sections."""

    members: Ids
    min: Positive | None = None
    max: Positive | None = None
    choices: _Choices | None = None

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if self.choices is None:
            self.need_only("a group without choices", ("min", "max"), ("min", "max"))
        else:
            self.need_only("a group with choices", (), ("min", "max"))
        if (self.min or 0) > (self.max or 0):
            raise ValueError("min must not exceed max")
        return self

    @property
    def sections(self) -> list[str]:
        return [choice for choice in self.choices or () if isinstance(choice, str)]


class Design(Table):
    objective: Literal["area", "volume"]
    max_pf: Probability
    max_sequence_pf: Probability | None = None
    max_member_pf: Probability | None = None
    groups: Annotated[list[Group], Field(min_length=1)]


_POD_KEYS = {
    "log-logistic": ("x0", "b"),
    "exponential": ("mean",),
    "lognormal": ("a50", "a90"),
    "table": ("a", "probability"),
}


class PodCurve(Table):
    """The probability of detection against the crack size."""

    model: Literal["log-logistic", "exponential", "lognormal", "table"]
    x0: Positive | None = None
    b: Positive | None = None
    mean: Positive | None = None
    a50: Positive | None = None
    a90: Positive | None = None
    a: Annotated[list[NotNegative], Field(min_length=1)] | None = None
    probability: list[Annotated[float, Field(ge=0, le=1)]] | None = None

    @model_validator(mode="after")
    def _has_its_parameters(self) -> Self:
        keys = tuple(key for needed in _POD_KEYS.values() for key in needed)
        self.need_only(f"the {self.model} curve", _POD_KEYS[self.model], keys)
        if self.a50 is not None and self.a90 is not None and self.a90 <= self.a50:
            raise ValueError("a90 must be above a50")
        if self.a is not None and self.probability is not None:
            if len(self.a) != len(self.probability):
                raise ValueError("a and probability must be of one length")
            if any(low >= high for low, high in pairwise(self.a)):
                raise ValueError("the sizes in a must rise")
        return self


Pod = Annotated[
    Annotated[PodCurve, Tag("<table>")]
    | Annotated[Literal["dnv-good", "dnv-normal", "dnv-poor", "broken"], Tag("<value>")],
    Discriminator(number_or_table),
]


class Method(Table):
    """A way of inspecting. What it leaves out is that of `[inspection]`."""

    pod: Pod
    member_cost: NotNegative | None = None
    members: Ids | None = Field(default=None, description="Those that it can reach.")


class Visit(Table):
    """One inspection. `members` and `pod` default to those of its method, or of `[inspection]`."""

    time: Positive
    members: Ids | None = None
    pod: Pod | None = None
    method: Id | None = None

    @model_validator(mode="after")
    def _has_one_pod(self) -> Self:
        if self.method is not None:
            self.need_only("an inspection with a method", (), ("pod",))
        return self


class FollowUp(Table):
    """A further inspection, made only if the visit finds a crack or a broken member."""

    after: NotNegative = Field(default=0, description="The time since the visit.")
    members: Ids | None = Field(default=None, description="By default, those of the visit.")
    method: Id | None = None
    cost: NotNegative | None = Field(default=None, description="By default, as of any visit.")

    @model_validator(mode="after")
    def _differs_from_its_visit(self) -> Self:
        if not (self.after or self.members or self.method):
            raise ValueError("needs at least one of after, members and method")
        return self


class Planned(Visit):
    follow_up: FollowUp | None = None


class Finding(Visit):
    """A past inspection, and what it found on each of its members or hot spots."""

    result: Literal["no-crack", "crack", "broken", "repaired"]
    size: Positive | None = None
    error: Positive | None = Field(default=None, description="The standard deviation of `size`.")
    repaired: bool | None = Field(
        default=None, description="Whether the members were then renewed."
    )

    @model_validator(mode="after")
    def _fits_its_result(self) -> Self:
        kind, measurement = f"the result {self.result!r}", ("size", "error")
        is_measured = self.result == "crack" and self.given(*measurement)
        self.need_only(kind, measurement if is_measured else (), measurement)
        if self.result in ("broken", "repaired"):
            self.need_only(kind, ("members",), ("members", "pod"))
        if self.result == "crack":
            self.need_only(kind, ("members",), ("members",))
        if self.result in ("no-crack", "repaired"):
            self.need_only(kind, (), ("repaired",))
        return self

    @property
    def renews(self) -> bool:
        return self.result == "repaired" or bool(self.repaired)


class Inspection(Table):
    pod: Pod | None = None
    methods: dict[str, Method] = Field({}, max_length=MAX_METHODS)
    members: Ids | None = None
    times: list[Positive] = Field([], max_length=MAX_INSPECTIONS)
    planned: list[Planned] = Field([], max_length=MAX_INSPECTIONS)
    records: list[Finding] = Field([], max_length=MAX_INSPECTIONS)
    repair_size: NotNegative = Field(default=0, description="A smaller crack is left as it is.")
    renews: Literal["crack", "all"] = "crack"
    visit_cost: NotNegative | None = None
    member_cost: NotNegative | None = None
    member_costs: dict[str, NotNegative] = Field({}, description="By id, over `member_cost`.")
    repair_cost: NotNegative | None = None
    failure_cost: NotNegative | None = None
    discount_rate: Annotated[float, Field(ge=0, le=1)] = 0

    @model_validator(mode="after")
    def _has_a_pod(self) -> Self:
        if self.pod is None and not self.methods:
            raise ValueError(
                "needs a pod, or methods that have one, even where each record and planned visit "
                "has its own: they are what a plan chooses from"
            )
        return self

"""The building blocks of the model file's schema."""

import math
import re
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from crackfall.errors import suggestion
from crackfall.model.limits import LARGEST_NUMBER, SMALLEST_POSITIVE

# Limits and stiffnesses, for which people write any huge number to mean that there is none.
_MAY_BE_HUGE = re.compile(r"displacement|condition_ratio|\w+_strength|width|threshold|kr?[xyz]")


@dataclass(frozen=True)
class UnknownKey:
    """Stands in for the value of an unknown key, to carry a hint into pydantic's error."""

    value: object
    hint: str


@dataclass(frozen=True, eq=False)
class Refused:
    """Stands in for a cell or a table that could not be read. It fits no type of the schema."""

    value: object
    rule: str | None
    """None if it has been reported."""


class Table(BaseModel):
    model_config = ConfigDict(
        extra="forbid", strict=True, frozen=True, allow_inf_nan=False, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _mark_unknown_keys_and_huge_numbers(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        known = [field.alias or name for name, field in cls.model_fields.items()]
        return {
            key: _unless_huge(key, value)
            if key in known
            else UnknownKey(value, suggestion(str(key), known))
            for key, value in data.items()
        }

    def given(self, *keys: str) -> list[str]:
        return [key for key in keys if getattr(self, key) is not None]

    def need_one_of(self, *keys: str) -> None:
        if len(given := self.given(*keys)) != 1:
            found = " and ".join(given) or "none"
            raise ValueError(f"needs exactly one of {', '.join(keys)}, but has {found}")

    def need_only(self, kind: str, needed: tuple[str, ...], among: tuple[str, ...]) -> None:
        """Of the keys `among`, this kind of table has those that it needs and no other."""
        given = self.given(*among)
        if missing := [key for key in needed if key not in given]:
            raise ValueError(f"{kind} needs {' and '.join(missing)}")
        if extra := [key for key in given if key not in needed]:
            raise ValueError(f"{kind} takes no {' or '.join(extra)}")


def _unless_huge(key: str, value: object) -> object:
    if isinstance(value, list):
        return [_unless_huge(key, item) for item in value]
    is_huge = isinstance(value, int | float) and LARGEST_NUMBER < abs(value) < math.inf
    if is_huge and not _MAY_BE_HUGE.fullmatch(key):
        return Refused(value, f"must be within ±{LARGEST_NUMBER:g}, or the analysis would overflow")
    return value


def _check_not_tiny(value: float) -> float:
    if value < SMALLEST_POSITIVE:
        rule = f"must be at least {SMALLEST_POSITIVE:g}"
        raise ValueError(f"{rule}, or a power of its inverse would pass the largest number")
    return value


def id_text(value: object) -> str | None:
    """Ids are text, and a whole number stands for its digits. None if `value` is no id."""
    if isinstance(value, int) and not isinstance(value, bool) and abs(value) < 10**30:
        return str(value)
    is_text = isinstance(value, str) and value.strip() and not re.search("[\ud800-\udfff]", value)
    return str(value) if is_text else None


def _as_id(value: object) -> str:
    if (text := id_text(value)) is None:
        raise ValueError("an id must be a whole number or text that is not blank")
    return text


Id = Annotated[str, BeforeValidator(_as_id, json_schema_input_type=str | int)]
Ids = Annotated[list[Id], Field(min_length=1)]
AnyPositive = Annotated[float, Field(gt=0)]
"""For the coefficient of crack growth, which in some units is as small as 1e-80."""
Positive = Annotated[AnyPositive, AfterValidator(_check_not_tiny)]
NotNegative = Annotated[float, Field(ge=0)]
Probability = Annotated[float, Field(gt=0, lt=1)]
Correlation = Annotated[float, Field(ge=-1, le=1)]


def number_or_table(value: object) -> str:
    """Picks the branch of a union. Messages leave tags in angle brackets out of the place."""
    return "<table>" if isinstance(value, dict | Table) else "<value>"

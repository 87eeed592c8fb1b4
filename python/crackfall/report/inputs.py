"""A model's inputs as lines to read."""

import json
from collections.abc import Iterator
from typing import Any

from crackfall.model.model import Model
from crackfall.report.summary import some_of

_MOST_ROWS = 12


def input_lines(model: Model) -> list[tuple[str, str]]:
    """Each key of the file with its value. Long lists are only counted: the file has them."""
    data = model.to_dict()
    for key in ("format", "title", "units"):
        data.pop(key, None)
    units = ", ".join(f"{kind} {unit}" for kind, unit in model.units.items())
    return [("units", units), *(line for key, value in data.items() for line in _lines(key, value))]


def _lines(place: str, value: Any) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict) and not {"mean", "model", "distribution"} & value.keys():
        for key, item in value.items():
            yield from _lines(f"{place}.{key}", item)
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        if len(value) > _MOST_ROWS:
            yield place, f"{len(value):,} rows, in the model file below"
        else:
            for number, row in enumerate(value, 1):
                yield f"{place}[{number}]", input_text(row)
    else:
        yield place, input_text(value)


def input_text(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} = {_nested(item)}" for key, item in value.items())
    if isinstance(value, list):
        return some_of([_nested(item) for item in value], _MOST_ROWS)
    return value if isinstance(value, str) else json.dumps(value).removesuffix(".0")


def _nested(value: Any) -> str:
    brackets = "{}" if isinstance(value, dict) else "[]" if isinstance(value, list) else ("", "")
    return brackets[0] + input_text(value) + brackets[1]

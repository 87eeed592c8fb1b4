"""Checks the arrays given to `Model.cascade`, and fills in what the model fixes."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from crackfall.errors import InputError, suggestion
from crackfall.model.build import Built
from crackfall.model.details import Detail
from crackfall.model.schema.fatigue import Distribution, LinearInC
from crackfall.runtime.arrays import Floats

_KNOWN = (
    "C",
    "m",
    "a0",
    "model_factor",
    "threshold",
    "stage_a.C",
    "stage_a.m",
    "sn_factor",
    "miner",
)
_ABSENT = {"model_factor": 1.0, "stage_a.m": 1.0}  # And 0 for the others.


def _as_array(name: str, values: ArrayLike, most_axes: int) -> Floats:
    try:
        array = np.array(values, dtype=float, ndmin=most_axes, copy=None)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers: {error}") from None
    if array.ndim > most_axes:
        raise InputError(
            f"{name} has the shape {array.shape}: it may have {most_axes} axes at most"
        )
    return array


def scale_values(given: ArrayLike | None, fixed: float | Distribution) -> Floats:
    if given is None and isinstance(fixed, Distribution):
        raise InputError("scale is random in this model: its values must be given")
    scales = _as_array("scale", fixed if given is None else given, 1)  # type: ignore[arg-type]
    for index in np.flatnonzero(~np.isfinite(scales))[:1]:
        raise InputError(f"scale[{index}] = {scales[index]}: must be finite")
    return scales


def hot_spot_values(
    given: Mapping[str, ArrayLike | None], built: Built, scales: int
) -> list[Floats]:
    """Each of the core's fields, as (samples, hot spots)."""
    details, fields = built.details, built.field_names
    for name in given.keys() - set(_KNOWN):
        raise InputError(f"{name} is an unknown variable. {suggestion(name, _KNOWN)}")
    arrays = {name: _as_array(name, v, 2) for name, v in given.items() if v is not None}
    samples = next((n for n in [scales, *map(len, arrays.values())] if n != 1), 1)
    arrays = {name: _checked(name, array, built, samples) for name, array in arrays.items()}

    values = [np.ones((samples, len(details))) for _ in fields[0]]
    columns: dict[int, list[int]] = defaultdict(list)
    for column, detail in enumerate(details):
        columns[id(detail)].append(column)
    for own in columns.values():
        if (detail := details[own[0]]) is None:
            continue
        # An S-N detail's life does not depend on its crack size.
        for field, name in enumerate(fields[own[0]][: 4 if detail.is_sn else None]):
            is_given = name in arrays and detail.quantity(name) is not None
            values[field][:, own] = (
                arrays[name][:, own] if is_given else _fixed(name, detail, values[0][:, own])
            )
    return values


def _checked(name: str, array: Floats, built: Built, samples: int) -> Floats:
    details = built.details
    uses = np.array([d is not None and d.quantity(name) is not None for d in details])
    if name not in ("m", "a0") and not uses.any() and (name != "C" or any(details)):
        raise InputError(f"{name} is given, but no detail of this model has one")
    try:
        array = np.broadcast_to(array, (samples, len(details)))
    except ValueError:
        shapes = f"{array.shape}: it must be ({samples}, {len(details)})"
        raise InputError(f"{name} has the shape {shapes}, samples by hot spots") from None
    least = "0 or more" if name == "threshold" else "positive"
    is_valid = np.isfinite(array) & (array >= 0 if name == "threshold" else array > 0)
    for row, column in np.argwhere(~is_valid & uses)[:1]:
        own = built.hot_spots[column]
        kind = "member" if own.id == built.spec.structure.members[own.member].id else "hot spot"
        place = f"{name}[{row}, {column}] ({kind} {own.id!r})"
        raise InputError(f"{place} = {array[row, column]}: must be finite and {least}")
    return array


def _fixed(name: str, detail: Detail, C: Floats) -> Floats | float:
    quantity = detail.quantity(name)
    if isinstance(quantity, Distribution):
        raise InputError(f"{name} is random in this model: its values must be given")
    if isinstance(quantity, LinearInC):
        mean, std = detail.values["C"].moments()
        slope = quantity.correlation * quantity.std_at(quantity.mean) / std
        return np.asarray(quantity.mean + slope * (C - mean))
    return quantity or _ABSENT.get(name, 0.0)

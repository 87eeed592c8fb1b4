"""Checks the arrays given to `Model.cascade`, and fills in what the model fixes."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from crackfall.errors import InputError, suggestion
from crackfall.model.build import Built
from crackfall.model.details import FIELDS, Detail
from crackfall.model.schema.fatigue import Distribution, LinearInC
from crackfall.runtime.arrays import Floats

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
) -> dict[str, Floats]:
    """Each of FIELDS, as (samples, hot spots)."""
    details = built.details
    for name in given.keys() - set(FIELDS):
        raise InputError(f"{name} is an unknown variable. {suggestion(name, FIELDS)}")
    arrays = {name: _as_array(name, v, 2) for name, v in given.items() if v is not None}
    samples = next((n for n in [scales, *map(len, arrays.values())] if n != 1), 1)

    values: dict[str, Floats] = {}
    for name in FIELDS:
        if name not in arrays:
            values[name] = np.empty((samples, len(details)))
            for column, detail in enumerate(details):
                values[name][:, column] = _fixed(name, detail, values["C"][:, column])
            continue
        uses = np.array([d is not None and d.quantity(name) is not None for d in details])
        if name not in ("C", "m", "a0") and not uses.any():
            raise InputError(f"{name} is given, but no detail of this model has one")
        try:
            array = np.broadcast_to(arrays[name], (samples, len(details)))
        except ValueError:
            shapes = f"{arrays[name].shape}: it must be ({samples}, {len(details)})"
            raise InputError(f"{name} has the shape {shapes}, samples by hot spots") from None
        least = "0 or more" if name == "threshold" else "positive"
        is_valid = np.isfinite(array) & (array >= 0 if name == "threshold" else array > 0)
        for row, column in np.argwhere(~is_valid & uses)[:1]:
            own = built.hot_spots[column]
            kind = "member" if own.id == built.spec.structure.members[own.member].id else "hot spot"
            place = f"{name}[{row}, {column}] ({kind} {own.id!r})"
            raise InputError(f"{place} = {array[row, column]}: must be finite and {least}")
        values[name] = array if uses.all() else np.where(uses, array, _ABSENT.get(name, 0.0))
    return values


def _fixed(name: str, detail: Detail | None, C: Floats) -> Floats | float:
    quantity = detail.quantity(name) if detail else None
    if isinstance(quantity, Distribution):
        raise InputError(f"{name} is random in this model: its values must be given")
    if detail and isinstance(quantity, LinearInC):
        mean, std = detail.values["C"].moments()
        slope = quantity.correlation * quantity.std_at(quantity.mean) / std
        return np.asarray(quantity.mean + slope * (C - mean))
    return quantity if isinstance(quantity, float | int) else _ABSENT.get(name, 0.0)

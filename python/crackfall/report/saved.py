"""Results as JSON files that load again as the objects that they were."""

import dataclasses
import hashlib
import json
import types
import typing
from collections.abc import Mapping
from typing import Any

import numpy as np

from crackfall.errors import InputError
from crackfall.model.model import Model
from crackfall.report.kinds import all_kinds, kind_named
from crackfall.result import Result
from crackfall.runtime.files import PathLike, read_own_json, write_whole
from crackfall.runtime.frozen import Record, plain

FORMAT = 1


def saved_classes() -> list[type[Result]]:
    """A file names its class, and only these are ever built. The names are part of the format."""
    return [kind.result_class for kind in all_kinds() if issubclass(kind.result_class, Result)]


def save_result(result: Result, path: PathLike) -> None:
    import crackfall

    header = {"crackfall": "result", "format": FORMAT, "version": crackfall.__version__}
    content = {"kind": type(result).__name__, "result": plain(result, keep_infinite=True)}
    write_whole(path, json.dumps(header | content | {"sha256": checksum(content)}, allow_nan=False))


def checksum(data: dict[str, Any]) -> str:
    """Part of the format. Without it, a changed digit would load as a sound result."""
    return hashlib.sha256(json.dumps([data.get("kind"), data.get("result")]).encode()).hexdigest()


def load_result(path: PathLike) -> Result:
    """Reads a file that `Result.save` wrote."""
    data = read_own_json(path, "result", FORMAT)
    name = data.get("kind")
    kind = kind_named(name) if isinstance(name, str) else None
    if kind is None or not issubclass(kind.result_class, Result):
        known = ", ".join(own.__name__ for own in saved_classes())
        raise InputError(f"{path}: kind = {name!r}: must be one of {known}")
    if data.get("sha256") != checksum(data):
        raise InputError(
            f"{path}: sha256 = {str(data.get('sha256'))[:80]}: must match the result, so the file "
            "was damaged or edited after it was saved"
        )
    result: Result = _read(kind.result_class, data.get("result"), f"{path}: result")
    return result


def _read(hint: Any, value: Any, place: str) -> Any:
    origin, parts = typing.get_origin(hint), typing.get_args(hint)
    if origin in (types.UnionType, typing.Union):
        if value is None and type(None) in parts:
            return None
        return _read(parts[0], value, place)
    if isinstance(hint, type) and issubclass(hint, Record) and isinstance(value, dict):
        return _read_record(hint, value, place)
    if hint is Model and isinstance(value, dict):
        return Model.from_dict(value)
    if origin is tuple and isinstance(value, list):
        hints = parts[:1] * len(value) if parts[-1] is ... else parts
        if len(hints) == len(value):
            return [_read(hints[i], item, f"{place}[{i}]") for i, item in enumerate(value)]
    if origin is Mapping and isinstance(value, dict):
        return {key: _read(parts[1], item, f"{place}.{key}") for key, item in value.items()}
    if origin is np.ndarray and isinstance(value, list):
        try:
            return np.array(value, dtype=typing.get_args(parts[1])[0])
        except (TypeError, ValueError, OverflowError):
            pass
    if hint is float and (
        value in ("inf", "-inf", "nan") or (type(value) is int and abs(value) < 1e300)
    ):
        return float(value)
    if type(value) is hint:
        return value
    raise InputError(
        f"{place} = {str(value)[:80]}: must be of the type {getattr(hint, '__name__', hint)}"
    )


def _read_record(kind: type[Record], values: dict[str, Any], place: str) -> Record:
    fields = {field.name: field for field in dataclasses.fields(kind)}
    for name in sorted(values.keys() - fields.keys()):
        raise InputError(f"{place}.{name}: is an unknown key. A later crackfall may know it")
    for name, field in fields.items():
        has_default = field.default is not dataclasses.MISSING or callable(field.default_factory)
        if name not in values and not has_default:
            raise InputError(f"{place}.{name}: is missing")
    hints = typing.get_type_hints(kind)
    return kind(**{n: _read(hints[n], v, f"{place}.{n}") for n, v in values.items()})

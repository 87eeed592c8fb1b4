"""From raw data to a checked specification and the core's simulator."""

import math
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from crackfall import _core
from crackfall.errors import InputError
from crackfall.model.details import Detail, Details, core_distribution
from crackfall.model.inspections import check_records, check_times
from crackfall.model.loads import Loads
from crackfall.model.mistakes import Mistakes, shown
from crackfall.model.plain_data import plain_data
from crackfall.model.references import check_references, rows_at, table_at
from crackfall.model.schema.base import id_text
from crackfall.model.schema.fatigue import Crack
from crackfall.model.schema.model_file import (
    FORMAT,
    NOT_IMPORTED,
    Bar,
    Member,
    ModelFile,
    TrussMember,
    Units,
)
from crackfall.model.tables.inline import inline_tables


@dataclass(frozen=True)
class Built:
    spec: ModelFile
    simulator: _core.Simulator
    details: tuple[Detail | None, ...]
    """By member."""
    load_parts: tuple[int, ...]


def validate(data: Any, source: str, folder: Path = Path()) -> ModelFile:
    """Raises one InputError with every mistake that can be seen without solving the structure.

    The names of tables are relative to `folder`.
    """
    data = plain_data(data, source)
    if not isinstance(data, dict):
        raise InputError(f"{source}: is {shown(data)}: a model must be a table of keys")
    version = data.get("format")
    if type(version) is int and version > FORMAT:
        raise InputError(
            f"{source}: format = {shown(version)}: this version reads up to {FORMAT}. "
            "Please upgrade crackfall"
        )
    mistakes = Mistakes(source, data)
    if NOT_IMPORTED in data:
        rule = "lists what the deck has and this model lacks: account for each, then delete the key"
        mistakes.add((NOT_IMPORTED,), rule, data.pop(NOT_IMPORTED))
    inline_tables(data, folder, mistakes)
    spec = None
    try:
        spec = ModelFile.model_validate(data)
    except ValidationError as error:
        mistakes.add_invalid(error)
    check_references(data, mistakes)
    with suppress(ValidationError):  # Then the schema has named the mistake.
        _check_details(data, mistakes)
    if spec is not None and spec.inspection is not None:
        check_times(spec.inspection, spec.horizon, mistakes)
    mistakes.raise_if_any()
    assert spec is not None
    return spec


def _check_details(data: dict[str, Any], mistakes: Mistakes) -> None:
    named = {name: Crack.model_validate(t) for name, t in table_at(data, "details").items()}
    units = Units.valid_part_of(table_at(data, "units"))
    details = Details(Crack.model_validate(data.get("crack", {})), named, units)
    seen = set()
    for kind in ("truss", "daniels"):
        for place, member in rows_at(table_at(data, kind), (kind,), "members"):
            name, width = id_text(member.get("detail")), member.get("width")
            is_width = width is None or (type(width) in (int, float) and 0 < width < 1e300)
            if is_width and (name is None or name in named) and (name, width) not in seen:
                seen.add((name, width))
                details.check(name, width, place, mistakes)


def build(spec: ModelFile, source: str) -> Built:
    details = Details(spec.crack, spec.details, spec.units)
    members = spec.structure.members
    uses = [(member.detail, member.width) for member in members]
    distinct = {use: details.of(*use) for use in dict.fromkeys(uses) if use[0] != "none"}
    numbers = {use: number for number, use in enumerate(distinct)}
    by_member = tuple(distinct.get(use) for use in uses)

    mistakes = Mistakes(source, {})
    if spec.inspection is not None:
        check_records(spec, by_member, mistakes)

    nodes = spec.truss.nodes if spec.truss else []
    places = {node.id: number for number, node in enumerate(nodes)}
    if spec.daniels:
        places = {bar.layer: number for number, bar in enumerate(spec.daniels.members)}
    loads = Loads(spec.loading, spec.units, places)
    kinds = _core.ModelKind
    truss_kind = kinds.space_truss if spec.truss and spec.truss.is_3d else kinds.plane_truss
    model = _core.Model(
        kind=kinds.daniels if spec.daniels else truss_kind,
        nodes=[
            _core.Node(node.id, [node.x, node.y, node.z or 0], [a in node.fix for a in "xyz"])
            for node in nodes
        ],
        members=[
            _member(spec, member, places, numbers.get(use, -1))
            for member, use in zip(members, uses, strict=True)
        ],
        details=[details.build(detail) for detail in distinct.values()],
        scale=core_distribution(spec.loading.scale),
        cyclic=loads.cyclic,
        moving=loads.moving,
        permanent=loads.permanent,
        collapse=_core.Collapse(
            spec.collapse.displacement or math.inf, spec.collapse.condition_ratio
        ),
    )
    with mistakes.catching(()):
        simulator = _core.Simulator(model)
        intact = simulator.stress_ranges([]) if spec.daniels else None
        if intact is not None and not np.isfinite(intact).all():
            raise InputError("a force over a layer's area is beyond the largest number")
    mistakes.raise_if_any()
    return Built(spec, simulator, by_member, tuple(loads.parts))


def _member(spec: ModelFile, member: Member, places: dict[str, int], detail: int) -> _core.Member:
    """`places` numbers the nodes of a truss, or the layers of a Daniels system."""
    start, end, E = 0, 0, 0.0
    if spec.truss and isinstance(member, TrussMember):
        start, end, E = places[member.start], places[member.end], member.E or spec.truss.E or 0
    whole = spec.structure
    return _core.Member(
        id=member.id,
        start=start,
        end=end,
        area=member.area,
        E=E,
        detail=detail,
        layer=places[member.layer] if isinstance(member, Bar) else 0,
        tension_strength=member.tension_strength or whole.tension_strength or math.inf,
        compression_strength=member.compression_strength or whole.compression_strength or math.inf,
    )

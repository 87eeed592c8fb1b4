"""From raw data to a checked specification and the core's simulator."""

import math
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from crackfall import _core
from crackfall.errors import InputError
from crackfall.model.details import Detail, Details, core_distribution
from crackfall.model.elements import check_frame, core_kind, core_members, core_node, core_sections
from crackfall.model.hot_spots import PlacedHotSpot, all_hot_spots
from crackfall.model.inspection_checks import check_inspections, check_times
from crackfall.model.loads import Loads
from crackfall.model.mistakes import Mistakes, shown
from crackfall.model.overlay import over_its_base
from crackfall.model.plain_data import plain_data
from crackfall.model.references import check_references, rows_at, table_at
from crackfall.model.schema.base import id_text
from crackfall.model.schema.fatigue import Crack, ScfTable
from crackfall.model.schema.model_file import FORMAT, KINDS, NOT_IMPORTED, ModelFile, Units
from crackfall.model.schema.structure import HotSpot, Measured
from crackfall.model.struts import Strut, struts
from crackfall.model.tables.inline import inline_tables
from crackfall.model.tubular.joints import MeasuredJoint, measured_joints
from crackfall.model.units import STRESS

_USUAL_HOT_SPOT = HotSpot.model_construct(id="", member="")


@dataclass(frozen=True)
class Built:
    spec: ModelFile
    core: _core.Model
    simulator: _core.Simulator
    hot_spots: tuple[PlacedHotSpot, ...]
    details: tuple[Detail | None, ...]
    """By hot spot."""
    load_parts: tuple[int, ...]
    joints: tuple[MeasuredJoint, ...]
    struts: dict[str, Strut]

    @cached_property
    def field_names(self) -> list[list[str]]:
        """By hot spot: its variables, in the core's order, as its damage law names them."""
        return self.simulator.field_names()


def validate(data: Any, source: str, folder: Path = Path()) -> ModelFile:
    """Raises one InputError with every mistake that can be seen without solving the structure.

    The names of tables and of a base are relative to `folder`.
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
    data = over_its_base(data, source, folder)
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
    if spec is not None and spec.frame is not None and not mistakes:
        check_frame(spec, spec.frame, mistakes)
    if spec is not None and not mistakes:
        # `build` does this too, for each design. Here a mistake can name its row in a spreadsheet.
        measured_joints(spec, mistakes)
        struts(spec, mistakes)
    with suppress(ValidationError):  # Then the schema has named the mistake.
        _check_details(data, mistakes)
    if spec is not None and spec.inspection is not None:
        check_times(spec.inspection, spec.age, spec.horizon, mistakes)
    mistakes.raise_if_any()
    assert spec is not None
    return spec


def _check_details(data: dict[str, Any], mistakes: Mistakes) -> None:
    named = {name: Crack.model_validate(t) for name, t in table_at(data, "details").items()}
    units = Units.valid_part_of(table_at(data, "units"))
    details = Details(Crack.model_validate(data.get("crack", {})), named, units)
    seen = set()
    for kind in KINDS:
        listed, welded = defaultdict(list), defaultdict(list)
        for _, row in rows_at(table_at(data, kind), (kind,), "joints"):
            welded[id_text(row.get("brace"))].append(id_text(row.get("detail")))
        for _, row in rows_at(table_at(data, kind), (kind,), "hot_spots"):
            listed[id_text(row.get("member"))].append(id_text(row.get("detail")))
        for place, member in rows_at(table_at(data, kind), (kind,), "members"):
            width = member.get("width")
            is_width = width is None or (type(width) in (int, float) and 0 < width < 1e300)
            ends = welded.get(id_text(member.get("id")), [])
            for own in ends + listed.get(id_text(member.get("id")), [None] * (len(ends) < 2)):
                name = own or id_text(member.get("detail"))
                if is_width and (name is None or name in named) and (name, width) not in seen:
                    seen.add((name, width))
                    details.check(name, width, place, mistakes)


def build(spec: ModelFile, source: str) -> Built:
    details = Details(spec.crack, spec.details, spec.units)
    mistakes = Mistakes(source, {})
    joints, buckling = measured_joints(spec, mistakes), struts(spec, mistakes)
    mistakes.raise_if_any()
    members, hot_spots = spec.structure.members, all_hot_spots(spec, joints)
    uses = [(own.detail, members[own.member].width, own.wall) for own in hot_spots]
    distinct = {
        (name, width, wall): details.on_wall(details.of(name, width), wall, mistakes)
        for name, width, wall in dict.fromkeys(uses)
        if name != "none"
    }
    numbers = {use: number for number, use in enumerate(distinct)}
    by_hot_spot, default = tuple(distinct.get(use) for use in uses), details.of(None, None)

    if spec.inspection is not None:
        check_inspections(spec, hot_spots, by_hot_spot, mistakes)
    _check_fitted(spec, hot_spots, by_hot_spot, mistakes)
    mistakes.raise_if_any()

    nodes = spec.framework.nodes if spec.framework else []
    places = {node.id: number for number, node in enumerate(nodes)}
    member_numbers = {member.id: number for number, member in enumerate(members)}
    loads = Loads(spec.loading, spec.units, places, member_numbers)
    model = _core.Model(
        kind=core_kind(spec),
        nodes=[core_node(node, spec.units.core_force) for node in nodes],
        members=core_members(spec, places, buckling),
        details=[details.build(detail) for detail in distinct.values()],
        scale=core_distribution(spec.loading.scale),
        cyclic=loads.cyclic,
        moving=loads.moving,
        permanent=loads.permanent,
        collapse=_core.Collapse(
            spec.collapse.displacement or math.inf,
            spec.collapse.condition_ratio,
            core_distribution(spec.collapse.capacity_factor),
            _core.Residual(spec.collapse.residual.tension, spec.collapse.residual.compression),
        ),
        sections=list(core_sections(spec).values()),
        hot_spots=[
            _hot_spot(hot_spot, detail or default, numbers.get(use, -1), spec)
            for hot_spot, detail, use in zip(hot_spots, by_hot_spot, uses, strict=True)
        ],
        rigid_groups=[[places[node] for node in group.nodes] for group in spec.frame.rigid]
        if spec.frame
        else [],
        age=spec.age,
        retrofits=[
            _core.Retrofit(
                own.time, [member_numbers[name] for name in own.members], own.stress_factor
            )
            for own in spec.retrofits
        ],
        extreme=loads.extreme,
    )
    with mistakes.catching(()):
        simulator = _core.Simulator(model)
        intact = simulator.stress_ranges([]) if spec.daniels else None
        if intact is not None and not np.isfinite(intact).all():
            raise InputError("a force over a layer's area is beyond the largest number")
    mistakes.raise_if_any()
    return Built(
        spec,
        model,
        simulator,
        tuple(hot_spots),
        by_hot_spot,
        tuple(loads.parts),
        tuple(joints),
        buckling,
    )


def _hot_spot(own: PlacedHotSpot, detail: Detail, number: int, spec: ModelFile) -> _core.HotSpot:
    """One that never cracks still shows its ranges, with the factors of `[crack]`."""
    row = own.row or _USUAL_HOT_SPOT
    scf = row.scf or detail.values.get("scf", 1.0)
    factors = 1.0, 1.0, 1.0
    if isinstance(scf, ScfTable):
        factors, scf = (scf.axial, scf.in_plane, scf.out_of_plane), 1.0
    return _core.HotSpot(
        own.id,
        own.member,
        own.at,
        row.point and [spec.units.section_length * part for part in row.point],
        number,
        scf * (row.factor or 1),
        _core.Concentration(*factors),
        row.design_life or 0,
        _counted_cycles(row.measured, spec, own.member) if row.measured else None,
    )


def _counted_cycles(record: Measured, spec: ModelFile, member: int) -> _core.CountedCycles:
    if record.unit == "microstrain":
        own = spec.framework and (spec.framework.members[member].E or spec.framework.E)
        unit = 1e-6 * (record.E or own or 0)
    else:
        unit = STRESS[record.unit] / STRESS[spec.units.stress]
    ranges = [record.factor * unit * value for value in record.ranges or ()]
    return _core.CountedCycles(ranges, record.counts or [], record.duration)


def _check_fitted(
    spec: ModelFile,
    hot_spots: Sequence[PlacedHotSpot],
    details: Sequence[Detail | None],
    mistakes: Mistakes,
) -> None:
    """The rules for a hot spot with a `design_life` or `measured`."""
    for own, detail in zip(hot_spots, details, strict=True):
        if (row := own.row) is None:
            continue
        place = spec.kind, f"hot_spots[id {own.id!r}]"
        if row.design_life and not (detail and detail.is_sn):
            rule = "needs a detail with an S-N curve, on which Miner's sum can reach 1"
            mistakes.add((*place, "design_life"), rule, row.design_life)
        if row.measured and detail is None:
            mistakes.add((*place, "measured"), 'needs a detail, and this one has "none"')
        if (
            row.measured
            and row.measured.unit == "microstrain"
            and spec.daniels
            and not row.measured.E
        ):
            mistakes.add((*place, "measured", "E"), "is missing: a Daniels system has no modulus")

"""Warnings of values that are allowed, but far more often a mistake than meant."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from crackfall import _core
from crackfall.model.details import Detail, core_distribution
from crackfall.model.elements import member_areas
from crackfall.model.inspection_checks import every_method
from crackfall.model.inspections import core_pod, method_of, visited_members
from crackfall.model.model import Model
from crackfall.model.schema.fatigue import Distribution
from crackfall.model.schema.model_file import ModelFile, Units
from crackfall.model.schema.structure import lengths
from crackfall.model.struts import strut_warnings
from crackfall.model.tubular.joints import joint_warnings
from crackfall.model.units import AREA, LENGTH, STRESS
from crackfall.runtime.arrays import Floats

# Steels grow by this many millimetres a cycle at 500 MPa·√mm, in air and in sea water. A C that is
# meant for metres and read in millimetres, or the reverse, is off by a factor of about 32.
_PROBE_INTENSITY = 500
_STEEL_GROWTH = (4e-6, 4e-4)
_HOURS = {"s": 1 / 3600, "min": 1 / 60, "h": 1, "hour": 1, "day": 24, "month": 730, "year": 8766}
# Each range is far wider than real structures', and narrower than a mistake in a unit makes it.
_STRESS_RANGES = (0.5, 1000)  # MPa
_MODULI, _STEEL_MODULUS = (20e3, 500e3), 205e3  # MPa
_DENSITIES = (1000, 30_000)  # kg/m³
_SLENDERNESSES = (2, 3000)  # A member's length over the root of its area.
_INITIAL_SIZES, _LEAST_CRITICAL_SIZE = (1e-3, 20), 1  # mm
_LEAST_LIFE_HOURS, _LEAST_LIFE_CYCLES, _MOST_LIVES_IN_HORIZON = 24, 1000, 1000

# Standard normal values.
_FAR_TAIL = -6  # One sample in a billion, which a search for a rare collapse reaches.
_ONE_IN_A_THOUSAND = 3.09
_MOST_EDGE_RATIO = 0.81  # Of the width: the usual 0.8, and its rounding.
_MOST_NAMED = 6  # In one warning, to keep it readable.


def plausibility_warnings(
    model: Model, ranges: Floats, shortest_life: float, horizon: float
) -> list[str]:
    """`ranges` are the intact structure's, and `shortest_life` is at the medians."""
    spec = model._spec
    found = [*_stress_warnings(model, ranges), *_size_warnings(spec), *_repair_warnings(model)]
    found += [*joint_warnings(model._built.joints), *_unlisted_end_warnings(model)]
    found += strut_warnings(model._built.struts)
    for detail in {(d.place, d.width): d for d in model._built.details if d}.values():
        found += _detail_warnings(detail, spec.units)
    used = {hot_spot.detail for hot_spot in model._built.hot_spots}
    found += [
        f"[details.{name}] is used by no member: name it in a `detail`, or delete it."
        for name in spec.details
        if name not in used
    ]

    cycles = sum(load.cycles for load in spec.loading.cyclic)
    cycles += sum(load.cycles for load in spec.loading.moving)
    label = spec.units.time.lower()
    hours = shortest_life * _HOURS.get(label, _HOURS.get(label.removesuffix("s"), math.nan))
    if (
        hours < _LEAST_LIFE_HOURS
        or shortest_life * cycles < _LEAST_LIFE_CYCLES
        or shortest_life < horizon / _MOST_LIVES_IN_HORIZON
    ):
        found.append(
            f"The shortest median life is only {max(shortest_life, 0):.3g} {spec.units.time}. "
            "Check the units of the loads and of C, and that `cycles` is per unit of time."
        )
    return list(dict.fromkeys(found))


def _sizes_text(spec: ModelFile) -> str:
    return f"sections in {spec.units.section}" if spec.sections else f"areas in {spec.units.area}"


def _stress_warnings(model: Model, ranges: Floats) -> Iterator[str]:
    spec, units = model._spec, model._spec.units
    member = spec.structure.members[model._built.hot_spots[int(ranges.max(axis=0).argmax())].member]
    largest = (
        f"The largest stress range, {ranges.max():.4g} {units.stress} in member {member.id!r},"
    )
    advice = f"Check that forces are in {units.force} and {_sizes_text(spec)}."
    megapascals = ranges.max() * STRESS[units.stress]
    if megapascals > _STRESS_RANGES[1]:
        yield f"{largest} is above any structural steel's strength. {advice}"
    elif megapascals < _STRESS_RANGES[0]:
        yield f"{largest} is too small to cause fatigue. {advice}"
    names = [load.name for load in spec.loading.cyclic] + [
        load.name for load in spec.loading.moving
    ]
    for load in np.flatnonzero(ranges.max(axis=1) == 0):
        yield f"Load {names[load] or f'#{load + 1}'} stresses no member: it acts only on supports."


def _size_warnings(spec: ModelFile) -> Iterator[str]:
    if (whole := spec.framework) is None:
        return
    units = spec.units
    moduli = {member.E or whole.E or 0 for member in whole.members}
    for modulus in (min(moduli), max(moduli)):
        if not _MODULI[0] < modulus * STRESS[units.stress] < _MODULI[1]:
            yield (
                f"E = {modulus:g} {units.stress} is far from steel's, which is about "
                f"{_STEEL_MODULUS / STRESS[units.stress]:.3g} {units.stress}."
            )
    if (density := whole.density) and not _DENSITIES[0] < density < _DENSITIES[1]:
        yield f"density = {density:g} is far from steel's 7850. It is always in kg/m³."
    areas = np.array(member_areas(spec)) * AREA[units.area]
    slenderness = LENGTH[units.length] * np.median(lengths(whole) / np.sqrt(areas))
    if not _SLENDERNESSES[0] < slenderness < _SLENDERNESSES[1]:
        yield (
            f"A typical member is {slenderness:.3g} times as long as it is thick. Check that "
            f"lengths are in {units.length} and {_sizes_text(spec)}."
        )


def _unlisted_end_warnings(model: Model) -> Iterator[str]:
    """A row that is missing from `joints` leaves that end of its brace at the nominal stress."""
    built, frame = model._built, model._spec.frame
    if frame is None:
        return
    braces, chords = {row.brace for row in frame.joints}, {row.chord for row in frame.joints}
    chord_sections = {
        node: own.section
        for own in frame.members
        if own.id in chords
        for node in (own.start, own.end)
    }
    # A tube of the chord's own section is the chord running on, as at the crossing of an X.
    on_chords = {
        f"{own.id}:{end}"
        for own in frame.members
        for end, node in (("from", own.start), ("to", own.end))
        if own.id in braces and chord_sections.get(node, own.section) != own.section
    }
    ends = [
        own.id
        for own, detail in zip(built.hot_spots, built.details, strict=True)
        if own.id in on_chords and own.row is None and detail and "scf" not in detail.values
    ]
    if ends:
        more = f" and {len(ends) - _MOST_NAMED} more" * (len(ends) > _MOST_NAMED)
        yield (
            f"There is no stress concentration at {', '.join(ends[:_MOST_NAMED])}{more}, though "
            "the brace meets a chord there, and its other end is a tubular joint. Add a row to "
            "`joints`, or give the brace's detail an scf, which may be 1."
        )


def _repair_warnings(model: Model) -> Iterator[str]:
    """A POD that is not small at the initial size makes repairs of cracks that have not grown."""
    spec, table, details = model._spec, model._spec.inspection, model._built.details
    if table is None or not table.repair_cost:
        return
    for visit in every_method(table):
        numbers = {i for name in visited_members(spec, visit) for i in model._named_hot_spots[name]}
        sizes = np.array([_quantile(own, "a0") for i in numbers if (own := details[i])])
        pod = core_pod(method_of(table, visit).pod, spec.units)
        if (repairs := np.sum(1 - pod.misses(sizes[sizes >= table.repair_size]))) > 1:
            method = f" by {visit.method!r}" if visit.method else ""
            yield (
                f"An inspection{method} of all its {len(sizes)} hot spots would find and repair "
                f"about {repairs:.0f} cracks of the initial size, each at the repair_cost. If such "
                "flaws are left in practice, give [inspection] a repair_size."
            )


def _quantile(detail: Detail, field: str, z: float = 0) -> float:
    """Of one of a detail's variables, at the standard normal value `z`."""
    return _core.Marginal(core_distribution(detail.quantity(field) or 0)).at(z)


def _detail_warnings(detail: Detail, units: Units) -> Iterator[str]:
    quantile = partial(_quantile, detail)

    def place(field: str) -> str:
        return ".".join(map(str, detail.place_of(field)))

    for field in detail.variables:
        if isinstance(detail.quantity(field), Distribution) and quantile(field, _FAR_TAIL) < 0:
            yield f"{place(field)} can be negative. A lognormal distribution would suit it better."
    if detail.missing_for_size():
        return
    millimetres = LENGTH[units.crack]
    intensity = _PROBE_INTENSITY / (STRESS[units.stress] * math.sqrt(millimetres))
    C = quantile("C")
    log_growths = [
        math.log(coefficient * millimetres) + quantile(f"{stage}m") * math.log(intensity)
        for stage in ("", "stage_a.")
        if (coefficient := quantile(f"{stage}C")) > 0
    ]
    log_growth = min(log_growths, default=math.nan)
    if log_growths and not math.log(_STEEL_GROWTH[0]) < log_growth < math.log(_STEEL_GROWTH[1]):
        speed = "faster" if log_growth > math.log(_STEEL_GROWTH[0]) else "slower"
        yield (
            f"{place('C')}, about {C:.3g}, grows cracks far {speed} than steels do. It may be "
            "meant for other units, such as metres for millimetres: here it must be for "
            f"{units.crack} a cycle, with ΔK in {units.stress}·√{units.crack}."
        )
    if detail.values.get("preset") == "bs7910-marine" and "threshold" in detail.preset_keys and C:
        yield (
            f"{place('preset')}, bs7910-marine, has a threshold that holds only with cathodic "
            'protection. For bare steel use "bs7910-free"; to confirm it, give `threshold` too.'
        )
    a0 = quantile("a0")
    if quantile("a0", _ONE_IN_A_THOUSAND) >= detail.critical():
        yield (
            f"{place('a0')} is beyond the critical size in more than one case in a thousand, and "
            "such a member breaks at once. Check both sizes, and their unit."
        )
    elif not _INITIAL_SIZES[0] < a0 * millimetres < _INITIAL_SIZES[1]:
        yield f"{place('a0')}, about {a0:.3g} {units.crack}, is an unusual size. Check its unit."
    if detail.critical() * millimetres < _LEAST_CRITICAL_SIZE:
        yield f"The critical size, {detail.critical():g} {units.crack}, is tiny. Check its unit."
    if detail.values["geometry"] == "edge" and detail.critical() > _MOST_EDGE_RATIO * detail.width:
        yield (
            "An edge crack runs beyond 0.8 of the width, and its geometry factor is fitted only up "
            "to 0.6. Give a smaller `critical` or `critical_ratio`."
        )

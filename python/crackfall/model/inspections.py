"""Turns `[inspection]` into the core's inspections, and refuses records that cannot all be true."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from crackfall import _core
from crackfall.model.details import Detail
from crackfall.model.hot_spots import PlacedHotSpot
from crackfall.model.mistakes import Mistakes, Place
from crackfall.model.presets import pod_curve
from crackfall.model.schema.decisions import Finding, Inspection, PodCurve, Visit
from crackfall.model.schema.model_file import ModelFile, Units

_Z90 = 1.2815515655446004


def core_pod(pod: PodCurve | str, units: Units) -> _core.Pod:
    curve: Any = pod_curve(pod, units) if isinstance(pod, str) else pod
    kind = getattr(_core.PodKind, curve.model.replace("-", "_"))
    if curve.model == "table":
        return _core.Pod(kind, sizes=curve.a, probabilities=curve.probability)
    if curve.model == "lognormal":
        return _core.Pod(kind, curve.a50, _Z90 / math.log(curve.a90 / curve.a50))
    return _core.Pod(kind, curve.x0 or curve.mean, curve.b or 1)


def planned_visits(table: Inspection) -> list[Visit]:
    visits = [Visit(time=time) for time in table.times] + table.planned
    return sorted(visits, key=lambda visit: visit.time)


def visited_members(spec: ModelFile, visit: Visit) -> list[str]:
    """Or hot spots."""
    default = spec.inspection.members if spec.inspection else None
    return visit.members or default or [member.id for member in spec.structure.members]


def named_hot_spots(spec: ModelFile, hot_spots: Sequence[PlacedHotSpot]) -> dict[str, list[int]]:
    """The numbers of those that each id, of a member or of a hot spot, stands for."""
    named = defaultdict(list)
    for number, hot_spot in enumerate(hot_spots):
        for name in {hot_spot.id, spec.structure.members[hot_spot.member].id}:
            named[name].append(number)
    return dict(named)


def core_inspections(
    spec: ModelFile, named: Mapping[str, list[int]], visits: Sequence[Visit]
) -> list[_core.Inspection]:
    """Records and planned visits alike. At one time, they take place in the order given."""
    assert spec.inspection is not None
    inspections = []
    for visit in visits:
        result, record = "planned", {}
        if isinstance(visit, Finding):
            names = {"no-crack": "no_crack", "repaired": "unrecorded"}
            result = "measured" if visit.size else names.get(visit.result, visit.result)
            record = {"size": visit.size or 0.0, "error": visit.error or 0.0}
        inspections.append(
            _core.Inspection(
                time=visit.time,
                hot_spots=[i for name in visited_members(spec, visit) for i in named[name]],
                pod=core_pod(visit.pod or spec.inspection.pod, spec.units),
                result=getattr(_core.Finding, result),
                repaired=isinstance(visit, Finding) and visit.renews,
                **record,
            )
        )
    return inspections


def check_times(table: Inspection, age: float, horizon: float, mistakes: Mistakes) -> None:
    times: list[tuple[Place, float]] = [(("times", i), time) for i, time in enumerate(table.times)]
    times += [(("planned", i, "time"), visit.time) for i, visit in enumerate(table.planned)]
    last_record = max((record.time for record in table.records), default=0)
    for place, time in times:
        if time < last_record:
            rule = f"is planned before the record at {last_record:g}: enter it as a record"
            mistakes.add(("inspection", *place), rule, time)
        elif time < age:
            rule = (
                f"is planned before the age, {age:g}, since times count from new: make it a record"
            )
            mistakes.add(("inspection", *place), rule, time)
    for index, time in enumerate(table.times):
        if time in table.times[:index]:
            mistakes.add(("inspection", "times", index), "is listed more than once", time)
    times += [(("records", i, "time"), record.time) for i, record in enumerate(table.records)]
    for place, time in times:
        if time > horizon:
            rule = f"is after the horizon, {horizon:g}: inspections must lie within it"
            mistakes.add(("inspection", *place), rule, time)


def detecting_visits(table: Inspection) -> list[Visit]:
    """Those that use a POD. A table with no visit at all is there to plan some."""
    records = [record for record in table.records if record.result in ("no-crack", "crack")]
    return [*records, *planned_visits(table)] or [Visit(time=1)] * (not table.records)


def check_sizes(
    spec: ModelFile,
    hot_spots: Sequence[PlacedHotSpot],
    details: Sequence[Detail | None],
    visits: Sequence[Visit],
    mistakes: Mistakes,
) -> None:
    """A POD needs a crack size. `details` is by hot spot."""
    named = named_hot_spots(spec, hot_spots)
    names = {name for visit in visits for name in visited_members(spec, visit)}
    seen: set[Place] = set()
    for number in sorted(i for name in names for i in named[name]):
        if (detail := details[number]) and detail.missing_for_size() and detail.place not in seen:
            seen.add(detail.place)
            rule = (
                f"has no crack size, but [inspection] applies a POD to {hot_spots[number].id!r}: "
                f"give {', '.join(detail.missing_for_size())} beside sn, or inspect other members"
            )
            mistakes.add(detail.place, rule)


def check_records(
    spec: ModelFile,
    hot_spots: Sequence[PlacedHotSpot],
    details: Sequence[Detail | None],
    mistakes: Mistakes,
) -> None:
    """`details` is by hot spot."""
    assert spec.inspection is not None
    named = named_hot_spots(spec, hot_spots)
    latest: dict[int, tuple[int, Finding]] = {}
    for index, record in sorted(enumerate(spec.inspection.records), key=lambda pair: pair[1].time):
        place = ("inspection", "records", index)
        for name in visited_members(spec, record):
            cracking = {hot_spots[i].id: d for i in named[name] if (d := details[i]) is not None}
            owner = spec.structure.members[hot_spots[named[name][0]].member].id
            subject = f"{'member' if name == owner else 'hot spot'} {name!r}"
            if rule := _impossible(record, cracking):
                mistakes.add(place, f"{subject} {rule}")
            # A break is one of the whole member, and so is the repair that follows it.
            _, last = latest.get(named[name][0], (index, record))
            is_whole = record.result == "broken" or (last.result == "broken" and not last.renews)
            for number in named[owner if is_whole else name]:
                before, earlier = latest.get(number, (index, record))
                if earlier is not record and (rule := _contradiction(earlier, record)):
                    mistakes.add(
                        place,
                        f"{subject} is {record.result!r} at {record.time:g}, which contradicts "
                        f"record #{before + 1}, {earlier.result!r} at {earlier.time:g}: {rule}",
                    )
                latest[number] = index, record


def _impossible(record: Finding, details: Mapping[str, Detail]) -> str | None:
    """`details` are those of the hot spots, among the ones meant, that can crack."""
    if record.result != "crack":
        return None
    if not details:
        return 'has detail = "none", so it has no crack'
    if len(details) > 1:
        return f"has several hot spots: name the one with the crack, of {', '.join(details)}"
    (detail,) = details.values()
    if detail.missing_for_size():
        return None
    if record.size and record.error and record.size - 5 * record.error > detail.critical():
        return f"has a crack of {record.size:g}, but breaks at {detail.critical():g}"
    return None


def _contradiction(earlier: Finding, later: Finding) -> str | None:
    if earlier.renews or later.result == "repaired":
        return None
    if earlier.result == "broken" and later.result != "broken":
        return "a broken member stays broken until a record repairs it"
    same_method = earlier.pod == later.pod or "broken" in (earlier.result, later.result)
    if earlier.time == later.time and earlier.result != later.result and same_method:
        return "one inspection has one result"
    if earlier.size and earlier.error and later.size and later.error:
        shrinkage = (earlier.size - later.size) / math.hypot(earlier.error, later.error)
        if shrinkage > 5:
            return f"a crack cannot shrink from {earlier.size:g} to {later.size:g}"
    return None

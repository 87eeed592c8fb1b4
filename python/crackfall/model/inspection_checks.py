"""Refuses inspections that cannot be made, and records that cannot all be true."""

import math
from collections.abc import Iterator, Mapping, Sequence

from crackfall.model.details import Detail
from crackfall.model.hot_spots import PlacedHotSpot
from crackfall.model.inspections import (
    covered_hot_spots,
    follow_up_of,
    method_of,
    named_hot_spots,
    visited_members,
)
from crackfall.model.mistakes import Mistakes, Place
from crackfall.model.schema.decisions import Finding, Inspection, Visit
from crackfall.model.schema.model_file import ModelFile

_MOST_ERRORS = 5  # Of a measurement. A record that is further off is a mistake, and not chance.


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
    for index, visit in enumerate(table.planned):
        if visit.follow_up and visit.time <= horizon < visit.time + visit.follow_up.after:
            place = ("inspection", "planned", index, "follow_up", "after")
            rule = (
                f"puts the follow-up of the visit at {visit.time:g} after the horizon, {horizon:g}"
            )
            mistakes.add(place, rule, visit.follow_up.after)
    for place, time in times:
        if time > horizon:
            rule = f"is after the horizon, {horizon:g}: inspections must lie within it"
            mistakes.add(("inspection", *place), rule, time)


def check_inspections(
    spec: ModelFile,
    hot_spots: Sequence[PlacedHotSpot],
    details: Sequence[Detail | None],
    mistakes: Mistakes,
) -> None:
    """All but their times. `details` is by hot spot."""
    table = spec.inspection
    assert table is not None
    named = named_hot_spots(spec, hot_spots)
    placed = [
        (place, visit)
        for place, visit in _placed(spec, table)
        if _has_method(table, place, visit, mistakes)
    ]
    for place, visit in placed:
        _check_reach(spec, named, place, visit, mistakes)
    _check_records(spec, hot_spots, details, mistakes)
    visits = [visit for _, visit in placed if _uses_a_pod(visit)]
    check_sizes(spec, hot_spots, details, visits if placed else every_method(table), mistakes)


def every_method(table: Inspection) -> list[Visit]:
    """A visit by each way of inspecting that a plan can choose."""
    own = [None] if table.pod is not None else []
    return [Visit(time=1, method=name) for name in [*own, *table.methods]]


def _placed(spec: ModelFile, table: Inspection) -> Iterator[tuple[Place, Visit]]:
    yield from ((("inspection", "times", i), Visit(time=t)) for i, t in enumerate(table.times))
    yield from ((("inspection", "records", i), own) for i, own in enumerate(table.records))
    for index, visit in enumerate(table.planned):
        yield ("inspection", "planned", index), visit
        if (follow_up := follow_up_of(spec, visit)) is not None:
            yield ("inspection", "planned", index, "follow_up"), follow_up


def _uses_a_pod(visit: Visit) -> bool:
    return not isinstance(visit, Finding) or visit.result in ("no-crack", "crack")


def _has_method(table: Inspection, place: Place, visit: Visit, mistakes: Mistakes) -> bool:
    if table.pod is None and not visit.given("pod", "method") and _uses_a_pod(visit):
        rule = f"needs a pod or a method, of {', '.join(table.methods)}: [inspection] has no pod"
        mistakes.add(place, rule)
        return False
    if isinstance(visit, Finding) and visit.result == "crack" and not _finds_cracks(table, visit):
        mistakes.add(place, 'has the result "crack", but pod = "broken" finds broken members alone')
    return True


def _finds_cracks(table: Inspection, visit: Visit) -> bool:
    return method_of(table, visit).pod != "broken"


def _check_reach(
    spec: ModelFile, named: Mapping[str, list[int]], place: Place, visit: Visit, mistakes: Mistakes
) -> None:
    assert spec.inspection is not None
    if visit.method is None or (listed := spec.inspection.methods[visit.method].members) is None:
        return
    reach = {number for name in listed for number in named[name]}
    for name in visited_members(spec, visit):
        if not reach.issuperset(named[name]):
            rule = f"is not among the members that the method {visit.method!r} can reach"
            mistakes.add((*place, "members"), rule, name)


def check_sizes(
    spec: ModelFile,
    hot_spots: Sequence[PlacedHotSpot],
    details: Sequence[Detail | None],
    visits: Sequence[Visit],
    mistakes: Mistakes,
) -> None:
    """A POD needs a crack size. `details` is by hot spot."""
    table = spec.inspection
    assert table is not None
    named = named_hot_spots(spec, hot_spots)
    detecting = (visit for visit in visits if _finds_cracks(table, visit))
    names = {name for visit in detecting for name in visited_members(spec, visit)}
    seen: set[Place] = set()
    for number in sorted(i for name in names for i in named[name]):
        if (detail := details[number]) and detail.missing_for_size() and detail.place not in seen:
            seen.add(detail.place)
            rule = (
                f"has no crack size, but [inspection] applies a POD to {hot_spots[number].id!r}: "
                f"give {', '.join(detail.missing_for_size())} beside sn, or inspect other members"
            )
            mistakes.add(detail.place, rule)


def _check_records(
    spec: ModelFile,
    hot_spots: Sequence[PlacedHotSpot],
    details: Sequence[Detail | None],
    mistakes: Mistakes,
) -> None:
    """`details` is by hot spot."""
    assert spec.inspection is not None
    named = named_hot_spots(spec, hot_spots)
    covered = covered_hot_spots(spec, named, spec.inspection.records)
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
            for number in named[owner] if is_whole else covered[index][name]:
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
    if (
        record.size
        and record.error
        and record.size - _MOST_ERRORS * record.error > detail.critical()
    ):
        return f"has a crack of {record.size:g}, but breaks at {detail.critical():g}"
    return None


def _contradiction(earlier: Finding, later: Finding) -> str | None:
    if earlier.renews or later.result == "repaired":
        return None
    if earlier.result == "broken" and later.result != "broken":
        return "a broken member stays broken until a record repairs it"
    same_method = (earlier.pod, earlier.method) == (later.pod, later.method)
    same_method |= "broken" in (earlier.result, later.result)
    if earlier.time == later.time and earlier.result != later.result and same_method:
        return "one inspection has one result"
    if earlier.size and earlier.error and later.size and later.error:
        shrinkage = (earlier.size - later.size) / math.hypot(earlier.error, later.error)
        if shrinkage > _MOST_ERRORS:
            return f"a crack cannot shrink from {earlier.size:g} to {later.size:g}"
    return None

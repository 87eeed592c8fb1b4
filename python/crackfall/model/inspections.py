"""Turns `[inspection]` into the core's inspections, each with its method and its prices."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from crackfall import _core
from crackfall.model.hot_spots import PlacedHotSpot
from crackfall.model.presets import pod_curve
from crackfall.model.schema.decisions import Finding, Inspection, Method, Planned, PodCurve, Visit
from crackfall.model.schema.model_file import ModelFile, Units
from crackfall.runtime.arrays import Floats

DEFAULT_COSTS = {"visit_cost": 10.0, "member_cost": 1.0}
"""Only their ratio shapes a plan: getting there costs more than one more member."""

_Z90 = 1.2815515655446004  # The standard normal's 90% quantile.
# For a record that a member was broken or repaired, in which no POD has a part.
_ANY_POD = PodCurve(model="exponential", mean=1)


def core_pod(pod: PodCurve | str, units: Units) -> _core.Pod:
    curve: Any = pod_curve(pod, units) if isinstance(pod, str) and pod != "broken" else pod
    kind = getattr(_core.PodKind, getattr(curve, "model", curve).replace("-", "_"))
    if curve == "broken":
        return _core.Pod(kind)
    if curve.model == "table":
        return _core.Pod(kind, sizes=curve.a, probabilities=curve.probability)
    if curve.model == "lognormal":
        return _core.Pod(kind, curve.a50, _Z90 / math.log(curve.a90 / curve.a50))
    return _core.Pod(kind, curve.x0 or curve.mean, curve.b or 1)


def planned_visits(table: Inspection) -> list[Planned]:
    visits = [Planned(time=time) for time in table.times] + table.planned
    return sorted(visits, key=lambda visit: visit.time)


def method_of(table: Inspection, visit: Visit) -> Method:
    """The one that a visit names, or one with its own POD or the table's."""
    if visit.method is not None:
        return table.methods[visit.method]
    return Method(pod=visit.pod or table.pod or _ANY_POD)


def visited_members(spec: ModelFile, visit: Visit) -> list[str]:
    """The ids of the members or hot spots that a visit inspects."""
    assert spec.inspection is not None
    listed = visit.members or method_of(spec.inspection, visit).members or spec.inspection.members
    return listed or [member.id for member in spec.structure.members]


def follow_up_of(spec: ModelFile, visit: Visit) -> Visit | None:
    """The inspection that a finding at this one calls for."""
    if not isinstance(visit, Planned) or (rule := visit.follow_up) is None:
        return None
    pod, method = (visit.pod, visit.method) if rule.method is None else (None, rule.method)
    members = rule.members or visited_members(spec, visit)
    return Visit(time=visit.time + rule.after, members=members, pod=pod, method=method)


def named_hot_spots(spec: ModelFile, hot_spots: Sequence[PlacedHotSpot]) -> dict[str, list[int]]:
    """The numbers of those that each id, of a member or of a hot spot, stands for."""
    named = defaultdict(list)
    for number, hot_spot in enumerate(hot_spots):
        for name in {hot_spot.id, spec.structure.members[hot_spot.member].id}:
            named[name].append(number)
    return dict(named)


def covered_hot_spots(
    spec: ModelFile, named: Mapping[str, list[int]], visits: Sequence[Visit]
) -> list[dict[str, list[int]]]:
    """For each visit, the numbers of the hot spots that each of its ids stands for.

    In a "no-crack" record, a member stands for those at which the same inspection left no crack.
    If that would be none, it stands for them all, and the records contradict each other.
    """
    cracked = _cracks_beside(spec, named, visits)
    return [
        {
            name: [i for i in named[name] if i not in cracked[index]] or named[name]
            for name in visited_members(spec, visit)
        }
        for index, visit in enumerate(visits)
    ]


def _cracks_beside(
    spec: ModelFile, named: Mapping[str, list[int]], visits: Sequence[Visit]
) -> defaultdict[int, set[int]]:
    """By the index of a "no-crack" record, the hot spots with an unrepaired crack from the same
    inspection: at that time, by that method, and with no other record of them in between."""
    histories = defaultdict(list)
    for index, visit in enumerate(visits):
        for name in visited_members(spec, visit) if isinstance(visit, Finding) else ():
            for number in named[name]:
                histories[number].append((index, cast(Finding, visit), len(named[name]) == 1))
    cracked = defaultdict(set)
    for number, history in histories.items():
        history.sort(key=lambda entry: entry[1].time)
        for _, group in groupby(history, lambda entry: _inspection_of(entry[1])):
            entries = list(group)
            if any(own.result == "crack" and not own.renews and alone for _, own, alone in entries):
                for index in (index for index, own, _ in entries if own.result == "no-crack"):
                    cracked[index].add(number)
    return cracked


def _inspection_of(record: Finding) -> tuple[object, ...]:
    """Successive records with the same value are of one inspection. A repair ends it."""
    return record.time, record.pod, record.method, record.renews


@dataclass(frozen=True)
class Prices:
    """What inspections cost, before discounting unless it says so."""

    spec: ModelFile
    table: Inspection
    """The model's, but perhaps for its costs."""
    owners: Mapping[str, str]
    """The member of each hot spot."""

    @classmethod
    def of(cls, spec: ModelFile, hot_spots: Sequence[PlacedHotSpot], **costs: float) -> "Prices":
        assert spec.inspection is not None
        owners = {own.id: spec.structure.members[own.member].id for own in hot_spots}
        return cls(spec, spec.inspection.model_copy(update=costs), owners)

    def _cost(self, key: str) -> float:
        given: float | None = getattr(self.table, key)
        return DEFAULT_COSTS[key] if given is None else given

    @property
    def visit(self) -> float:
        return self._cost("visit_cost")

    def member(self, name: str, method: Method) -> float:
        if method.member_cost is not None:
            return method.member_cost
        costs = self.table.member_costs
        return costs.get(name, costs.get(self.owners.get(name, name), self._cost("member_cost")))

    def members(self, visit: Visit) -> float:
        method = method_of(self.table, visit)
        return sum(self.member(name, method) for name in visited_members(self.spec, visit))

    def each(self, visits: Iterable[Visit]) -> list[float]:
        """Inspections at one time are one visit, whose cost the first of them bears."""
        costs, paid = [], set()
        for visit in visits:
            costs.append(self.members(visit) + self.visit * (visit.time not in paid))
            paid.add(visit.time)
        return costs

    def follow_up(self, visit: Visit) -> float:
        if not isinstance(visit, Planned) or (further := follow_up_of(self.spec, visit)) is None:
            return 0.0
        assert visit.follow_up is not None
        if visit.follow_up.cost is not None:
            return visit.follow_up.cost
        return self.members(further) + self.visit * (visit.follow_up.after > 0)

    def discount(self, times: ArrayLike) -> Floats:
        """The factor to the present value at the model's age."""
        return np.asarray(
            (1 + self.table.discount_rate) ** -np.maximum(np.subtract(times, self.spec.age), 0)
        )

    def core_repair(self, time: float) -> _core.Repair:
        cost = (self.table.repair_cost or 0) * float(self.discount(time))
        return _core.Repair(self.table.repair_size, self.table.renews == "all", cost)


def core_inspections(
    prices: Prices, named: Mapping[str, list[int]], visits: Sequence[Visit]
) -> list[_core.Inspection]:
    """Records and planned visits alike. At one time, they take place in the order given, and
    follow-ups last."""

    def in_core(
        visit: Visit, covered: Mapping[str, list[int]], follows: _core.FollowUp | None = None
    ) -> _core.Inspection:
        result, pod, record = "planned", method_of(prices.table, visit).pod, {}
        if isinstance(visit, Finding):
            names = {"no-crack": "no_crack", "repaired": "unrecorded"}
            result = "measured" if visit.size else names.get(visit.result, visit.result)
            record = {"size": visit.size or 0.0, "error": visit.error or 0.0}
            pod = _ANY_POD if visit.result == "repaired" else pod
        return _core.Inspection(
            time=visit.time,
            hot_spots=[i for name in visited_members(prices.spec, visit) for i in covered[name]],
            pod=core_pod(pod, prices.spec.units),
            result=getattr(_core.Finding, result),
            repaired=isinstance(visit, Finding) and visit.renews,
            repair=prices.core_repair(visit.time),
            follows=follows,
            **record,
        )

    inspections = list(map(in_core, visits, covered_hot_spots(prices.spec, named, visits)))
    for visit in visits:
        if (further := follow_up_of(prices.spec, visit)) is not None:
            cost = prices.follow_up(visit) * float(prices.discount(further.time))
            inspections.append(in_core(further, named, _core.FollowUp(visit.time, cost)))
    return inspections


def visit_identity(visit: Visit) -> dict[str, Any]:
    """For a checkpoint. Keys that were added later count only where they are used, so that an
    earlier release's checkpoint still matches."""
    dumped = visit.model_dump()
    return {k: v for k, v in dumped.items() if v is not None or k not in ("method", "follow_up")}

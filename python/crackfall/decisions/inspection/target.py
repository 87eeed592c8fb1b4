"""A model under inspections, as a target."""

import math
from collections.abc import Sequence

import numpy as np

from crackfall import _core
from crackfall.decisions.inspection.ridges import Ridges
from crackfall.errors import InputError
from crackfall.model.inspections import check_times
from crackfall.model.mistakes import Mistakes
from crackfall.model.model import Model
from crackfall.model.schema.decisions import Finding, Inspection, Visit
from crackfall.reliability.targets.model_target import ModelTarget
from crackfall.reliability.targets.target import Points
from crackfall.runtime.arrays import Floats


class InspectedTarget(ModelTarget):
    """The margin of a survivor is its narrowest escape, at any inspection or at the horizon.

    Its collapse time would lead a search only to collapses in the last interval.
    """

    def __init__(
        self,
        model: Model,
        seed: int,
        threads: int | None,
        horizon: float | None,
        visits: Sequence[Visit] | None = None,
    ) -> None:
        super().__init__(model, seed, threads, horizon, visits or [])
        self._last_record = max((v.time for v in visits or [] if isinstance(v, Finding)), default=0)
        self.has_records = self._last_record > 0
        times = np.unique([0, *(visit.time for visit in visits or []), self.horizon])
        self._intervals = np.diff(times)
        finds = [
            (model._number(member), visit.error)
            for visit in visits or []
            if isinstance(visit, Finding) and visit.result == "crack"
            for member in visit.members or []
        ]
        self.found_cracks = len(finds)
        self.log_best_fit = -sum(math.log(error * math.tau**0.5) for _, error in finds if error)
        if measured := [member for member, error in finds if error]:
            self.pinned = self._with_fresh_sizes(measured)
            ridges = Ridges(self, self._first_measurements())
            self.along_ridges = ridges.moved if ridges.can_move else None

    def _first_measurements(self) -> dict[int, Finding]:
        """By member, of the crack that it started with."""
        firsts: dict[int, Finding] = {}
        records = [visit for visit in self.visits or [] if isinstance(visit, Finding)]
        for record in sorted(records, key=lambda record: record.time):
            if record.size or record.renews:
                for member in record.members or []:
                    firsts.setdefault(self.model._number(member), record)
        return {member: record for member, record in firsts.items() if record.size}

    def _with_fresh_sizes(self, members: list[int]) -> Floats:
        """Their subspace, and the a0 that past repairs gave them."""
        fresh = np.flatnonzero(np.isin(self.simulator.repaired_members(self.schedule), members))
        rows = np.zeros((len(fresh), self.dimension))
        rows[np.arange(len(fresh)), self.own_dimension + fresh] = 1
        return np.vstack([self.subspace(members), rows])

    def evaluate(self, u: Floats, limit: float = math.inf, *, exploring: bool = False) -> Points:
        escape = math.expm1(max(limit, 0)) * (1 + 1e-9) if limit < 600 else math.inf
        horizon = self.horizon + escape * self._intervals.max()
        if limit == -math.inf and self.has_records:
            horizon = self._last_record
        options = _core.RunOptions(horizon, self.threads, self.schedule, escape=escape)
        events = self.simulator.run_points(u, options)
        time = events.time
        narrowest = np.minimum(events.escape, (time - self.horizon) / self._intervals[-1])
        escaped = np.log1p(np.maximum(narrowest, 1e-300))
        margin = np.where(time <= self.horizon, self.margin_of(time), escaped)
        sequence = self.count(events, len(u))
        return Points(u, margin, sequence, events.violation, events.log_misses, events.misfit)


def with_visits(
    bare: ModelTarget, visits: Sequence[Visit], seed: int | None = None
) -> InspectedTarget:
    seed = bare.seed if seed is None else seed
    return InspectedTarget(bare.model, seed, bare.threads or None, bare.horizon, visits)


def inspection_table(target: ModelTarget, *, with_planned: bool = True) -> Inspection:
    """The model's, checked against the target's horizon. Planned visits may be left unchecked."""
    table = target.model._spec.inspection
    if table is None:
        raise InputError("the model has no [inspection] table: it needs one, with at least a pod")
    mistakes = Mistakes("the model", {})
    checked = table if with_planned else table.model_copy(update={"times": [], "planned": []})
    check_times(checked, target.horizon, mistakes)
    mistakes.raise_if_any()
    return table

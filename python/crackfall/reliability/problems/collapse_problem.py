"""A `Model` as a reliability problem: does it collapse within the horizon?"""

import math
from collections.abc import Iterable
from collections.abc import Sequence as ListOf
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from crackfall import _core
from crackfall.errors import InputError, check_number
from crackfall.model.details import core_distribution
from crackfall.model.inspections import Prices, core_inspections, visit_identity
from crackfall.model.limits import LARGEST_NUMBER
from crackfall.model.model import Model
from crackfall.model.schema.decisions import Finding, Visit
from crackfall.model.schema.fatigue import Distribution, LinearInC
from crackfall.model.tubular.joints import joints_note
from crackfall.model.units import YEAR_LABELS
from crackfall.probability.index import Z95
from crackfall.reliability.problems.reliability_problem import (
    Breaks,
    Members,
    Points,
    ReliabilityProblem,
)
from crackfall.result import HotSpotRisk, MemberRisk, R, RiskSplit, Sequence
from crackfall.runtime.arrays import Floats, Ints
from crackfall.runtime.checkpoint import digest

_ROUNDING = 1e-9  # Of a difference of two sums of the same weights.
_LARGEST_LOG = 600  # Of a time over the horizon. A little beyond, the time overflows.
_ROUND_UP = 1e-12  # Relative: covers the rounding of a logarithm and its inverse.
# Lives in one call. For fewer, waking the threads costs more than it saves.
_LEAST_THREADED = 20_000


def check_model(model: object) -> Model:
    if not isinstance(model, Model):
        raise InputError(f"{model!r} is not a crackfall.Model: this method needs a structure")
    return model


def storms_note(model: Model) -> str:
    unit = model._spec.units.time
    if not model._spec.loading.extreme or unit.lower() in YEAR_LABELS:
        return ""
    return f" The unit of time is {unit!r}, so each annual_max counts as the largest in one {unit}."


class Layout(NamedTuple):
    """What each of the model's own variables belongs to.

    The numbers are -1 for those of no hot spot.
    """

    fields: Ints
    hot_spots: Ints
    families: Ints
    shares: Floats
    """Its factor in what all the hot spots of its family share."""


class CollapseProblem(ReliabilityProblem):
    """A reliability problem with g = ln(collapse time / horizon).

    A *step* of a sequence is the loss of a member or, as the last, a storm.
    """

    def __init__(
        self,
        model: Model,
        seed: int,
        threads: int | None,
        horizon: float | None,
        visits: ListOf[Visit] | None = None,
        age: float | None = None,
    ) -> None:
        """`visits` are the inspections to allow for. With None, a note says that none were."""
        super().__init__(seed, threads)
        self.model = check_model(model)
        if horizon is not None:
            horizon = check_number("horizon", horizon, 0, LARGEST_NUMBER)
        self.horizon = model.horizon if horizon is None else horizon
        self.age = model._spec.age if age is None else age
        if self.horizon <= self.age:
            rule = f"must be after the model's age, {self.age:g}: both count from new"
            raise InputError(f"horizon = {self.horizon:g}: {rule}")
        model._check_strengths()
        self.visits = visits
        self.has_records = any(isinstance(visit, Finding) for visit in visits or ())
        self.simulator = model._simulator
        inspections = []
        if visits:
            prices = Prices.of(model._spec, model._built.hot_spots)
            inspections = core_inspections(prices, model._named_hot_spots, visits)
        self.schedule = self.simulator.schedule(inspections, self.age)
        self.dimension = self.schedule.dimension
        self.ids = model.members
        self.members = len(self.ids)
        self.storms = model._spec.loading.extreme_names
        self.steps = self.members + len(self.storms)
        self.hot_spots = model._built.hot_spots
        self._step_of = [own.member for own in self.hot_spots] + [*range(self.members, self.steps)]

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = self.model, self.seed, self.threads or 1, self.horizon, self.visits, self.age
        return type(self), arguments

    def fresh(self) -> "CollapseProblem":
        return type(self)(
            self.model, self.seed, self.threads or None, self.horizon, self.visits, self.age
        )

    def like(
        self,
        *,
        model: Model | None = None,
        seed: int | None = None,
        horizon: float | None = None,
        visits: ListOf[Visit] = (),
        age: float | None = None,
    ) -> "CollapseProblem":
        """A fresh problem under `visits`, and otherwise this one but for what is given."""
        seed = self.seed if seed is None else seed
        horizon = self.horizon if horizon is None else horizon
        age = self.age if age is None else age
        return CollapseProblem(
            model or self.model, seed, self.threads or None, horizon, visits, age
        )

    def options(
        self,
        horizon: float | None = None,
        most_breaks: int | None = None,
        screen: bool = True,
        with_storms: bool = True,
    ) -> _core.RunOptions:
        """The core's options for a run of cascades."""
        horizon = self.horizon if horizon is None else horizon
        return _core.RunOptions(
            horizon, self.threads, self.schedule, most_breaks, screen, with_storms
        )

    def count(self, events: _core.Events, evaluations: int) -> Ints:
        """Counts a batch, and returns each event's index into `sequences`."""
        self.evaluations += evaluations
        self.states.add(events.states())
        distinct, indices = events.forced_sequences(self.simulator)
        return np.array([self.number_of(sequence) for sequence in distinct], np.int64)[indices]

    def members_of(self, breaks: ListOf[int]) -> Members:
        return tuple(self._step_of[number] for number in breaks)

    def lost_in(self, steps: ListOf[int]) -> Members:
        """The members among these steps: all but the storm."""
        return tuple(step for step in steps if step < self.members)

    def state(self, steps: ListOf[int]) -> tuple[bool, int]:
        """Whether it has collapsed after these steps, and the overloaded member or -1."""
        return (True, -1) if self.lost_in(steps) != tuple(steps) else self.simulator.state(steps)

    def is_solved(self, steps: ListOf[int]) -> bool:
        """False if a user's solver ran out of solves before this damage state."""
        return self.model._is_solved(self.lost_in(steps))

    def g_of(self, time: Floats) -> Floats:
        """The limit state for these collapse times."""
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(time / self.horizon))

    def reach(self, limit: float) -> float:
        """The time that a value of g stands for, rounded up."""
        return (
            math.inf
            if limit > _LARGEST_LOG
            else self.horizon * math.exp(max(limit, -_LARGEST_LOG)) * (1 + _ROUND_UP)
        )

    def evaluate(
        self, u: Floats, limit: float = math.inf, *, allow_undefined: bool = False
    ) -> Points:
        events = self.simulator.run_points(u, self.options(self.reach(limit)))
        return Points.of(u, self.g_of(events.time), self.count(events, len(u)))

    def tally(self, sampler: _core.Sampler, first: int, count: int) -> _core.Tally:
        self.evaluations += count
        return self.simulator.tally(sampler, first, count, self.options())

    def lives(
        self,
        u: Floats,
        sequence: Breaks,
        steps: int,
        *,
        at_once: bool = False,
    ) -> tuple[Floats, Floats]:
        """Remaining lives and damage rates, if the hot spots are made to break in this order.

        Both hold at the start of each step, as (points, steps, hot spots and storms). A rate is a
        share of the whole life per unit of time. With `at_once`, the steps take no time.
        """
        self.evaluations += len(u)
        is_small = len(u) * steps * len(self.hot_spots) < _LEAST_THREADED
        threads = 1 if is_small else self.threads
        both, states = self.simulator.force(u, sequence, at_once, steps, threads)
        self.states.add(states)
        return both[:, :, 0], both[:, :, 1]

    @cached_property
    def layout(self) -> Layout:
        return Layout(*self.simulator.variable_layout())

    @cached_property
    def _blocks(self) -> Ints:
        """By hot spot, then -1. Those whose variables `within_member` may mix share one."""
        details = filter(None, self.model._built.details)
        values = (detail.quantity(field) for detail in details for field in detail.variables)
        is_mixed = any(getattr(value, "within_member", None) for value in values)
        return np.array(
            [*(own.member if is_mixed else i for i, own in enumerate(self.hot_spots)), -1]
        )

    def subspace(self, hot_spots: ListOf[int]) -> Floats:
        """Orthonormal rows that span the variables on which the lives of these hot spots depend.

        They are those of their blocks, those of no hot spot, and a direction for each correlated
        family.
        """
        families, shares = self.layout.families, self.layout.shares
        cracks = [number for number in hot_spots if number < len(self.hot_spots)]
        involved = np.isin(self._blocks[self.layout.hot_spots], self._blocks[[-1, *cracks]])
        rests = [
            np.flatnonzero((families == family) & ~involved)
            for family in np.unique(families[(shares != 0) & ~involved])
        ]
        own = np.flatnonzero(involved)
        rows = np.zeros((len(own) + len(rests), self.dimension))
        rows[np.arange(len(own)), own] = 1
        for row, rest in zip(rows[len(own) :], rests, strict=True):
            row[rest] = np.abs(shares[rest]) / np.linalg.norm(shares[rest])
        return rows

    def field_name(self, field: int, hot_spot: int) -> str:
        return self.model._built.field_names[hot_spot][field]

    @cached_property
    def common_variables(self) -> dict[str, Distribution]:
        """Those of no hot spot, in their order in u. One for each storm follows them."""
        spec = self.model._spec
        given = {"scale": spec.loading.scale, "capacity_factor": spec.collapse.capacity_factor}
        return {name: own for name, own in given.items() if isinstance(own, Distribution)}

    def _common_values(self, u: Floats) -> list[float]:
        """A storm's variable shows as its largest multiple within the horizon."""
        from scipy.special import log_ndtr, ndtri_exp

        count = len(self.common_variables)
        images = [*u[:count], *ndtri_exp(log_ndtr(u[count:]) / self.horizon)]
        maxima = [load.annual_max for load in self.model._spec.loading.extreme]
        pairs = zip([*self.common_variables.values(), *maxima], images, strict=True)
        return [_core.Marginal(core_distribution(own)).at(image) for own, image in pairs]

    @cached_property
    def names(self) -> list[str]:
        """The name of each coordinate of u."""
        common = iter([*self.common_variables, *(f"largest[{name}]" for name in self.storms)])
        return [
            next(common)
            if field < 0
            else f"{self.field_name(field, number)}[{self.hot_spots[number].id}]"
            for field, number in zip(self.layout.fields, self.layout.hot_spots, strict=True)
        ]

    @cached_property
    def _linear_exponents(self) -> list[int]:
        details = enumerate(self.model._built.details)
        return [i for i, d in details if d and isinstance(d.quantity("m"), LinearInC)]

    def physical(self, u: Floats) -> dict[str, float]:
        scale, values = self.simulator.values_at(u)
        fields = self.layout.fields
        own = values[fields, self.layout.hot_spots]
        own[fields < 0] = self._common_values(u[fields < 0]) if self.storms else scale
        names = self.model._built.field_names
        tied = {
            f"m[{self.hot_spots[i].id}]": float(values[names[i].index("m"), i])
            for i in self._linear_exponents
        }
        return self.by_name(own) | tied

    def by_name(self, values: Floats, constants: float = 0.0) -> dict[str, float]:
        return dict(zip(self.names, values.tolist(), strict=True))

    def correlated(self, u: Floats, alpha: Floats) -> tuple[Floats, Floats]:
        return self.simulator.correlated(u, alpha)

    @cached_property
    def _digest(self) -> str:
        return digest([self.model.to_dict(), [*map(visit_identity, self.visits or ())]])

    def identity(self) -> dict[str, object]:
        solver = self.model._solver
        model = self._digest if solver is None else f"{self._digest} solved by {solver.name}"
        age = {"age": self.age} if self.age != self.model._spec.age else {}
        return {"model": model, "horizon": self.horizon, "seed": self.seed, **age}

    def check_resources(self, executor: object, checkpoint: object) -> None:
        if (solver := self.model._solver) is None:
            return
        if executor is not None:
            raise InputError(
                f"executor = {executor!r:.80}: a model with a solver runs on the calling thread, "
                "so that each damage state is solved once"
            )
        if checkpoint is not None and solver.name is None:
            raise InputError(
                f"checkpoint = {checkpoint!r}: knows a solver by its name: give with_solver one"
            )

    def is_exact(self) -> bool:
        return not (self.model._solver and self.model._solver.states.has_run_out())

    def qualified(self, result: R) -> R:
        if self.is_exact():
            return result
        model = self.model
        known = [s for s in result.sequences if model._is_solved([*map(model._number, s.members)])]
        # The sum of the sequences' errors is no less than the error of their sum.
        least = sum(s.probability * max(1 - Z95 * (s.cov or 0), 0) for s in known)
        interval = result.interval and (min(least, result.interval[0]), result.interval[1])
        return replace(result, converged=False, sequences=tuple(known), interval=interval)

    def result_fields(self) -> dict[str, Any]:
        return super().result_fields() | {
            "horizon": self.horizon,
            "age": self.age or None,
            "time_unit": self.model.units["time"],
            "structural_analyses": self.states.count,
        }

    def note(self) -> str:
        text = self.model._solver.note() if self.model._solver else ""
        text += joints_note(self.model._built.joints) + storms_note(self.model)
        if self.visits is not None or self.model._spec.inspection is None:
            return text
        return text + (
            " The [inspection] table is NOT taken into account: this is the risk without "
            "inspections. `inspect` allows for them."
        )

    def step_names(self, steps: ListOf[int]) -> dict[str, Any]:
        """The fields `members` and `storm`."""
        storms = (self.storms[step - self.members] for step in steps if step >= self.members)
        return {"members": [self.ids[i] for i in self.lost_in(steps)], "storm": next(storms, None)}

    def _overloads(self, steps: ListOf[int]) -> list[int]:
        return self.simulator.overloads(self.lost_in(steps)) if self.model._has_strengths else []

    def sequence_fields(self, steps: ListOf[int]) -> dict[str, Any]:
        """The fields `members`, `storm` and `overloads`."""
        return self.step_names(steps) | {"overloads": [self.ids[i] for i in self._overloads(steps)]}

    def _cracked(self, breaks: Breaks) -> list[int]:
        """The hot spots that break by fatigue."""
        others = [*self._overloads(self.members_of(breaks)), *range(self.members, self.steps)]
        return [number for number in breaks if self._step_of[number] not in others]

    def break_fields(self, breaks: Breaks) -> dict[str, Any]:
        """The fields `members`, `storm`, `overloads` and `hot_spots`."""
        cracked = self._cracked(breaks) if len(self.hot_spots) > self.members else ()
        names = [self.hot_spots[number].id for number in cracked]
        return self.sequence_fields(self.members_of(breaks)) | {"hot_spots": names}

    def hot_spot_sums(self, weights: Iterable[tuple[Breaks, float]]) -> Floats:
        """Rows by hot spot, for `hot_spot_risks`, from the weights of collapses."""
        sums = np.zeros((2, len(self.hot_spots) * (len(self.hot_spots) > self.members)))
        for breaks, weight in weights if sums.size else ():
            cracked = self._cracked(breaks)
            sums[0, cracked[:1]] += weight
            sums[1, cracked] += weight
        return sums

    def hot_spot_risks(self, starts: Floats, takes_part: Floats) -> list[HotSpotRisk]:
        return [
            HotSpotRisk(
                hot_spot=self.hot_spots[i].id,
                member=self.ids[self.hot_spots[i].member],
                starts=starts[i],
                takes_part=takes_part[i],
            )
            for i in np.argsort(-takes_part, kind="stable")
            if takes_part[i] > 0
        ]

    def sequence(self, members: ListOf[int], probability: float, cov: float | None) -> Sequence:
        return Sequence(**self.sequence_fields(members), probability=probability, cov=cov)

    def risk_fields(
        self, starts: Floats, takes_part: Floats, breaks: Floats | None = None
    ) -> dict[str, Any]:
        """`member_risks`, of those that were seen to break, and `split`. The arrays are by step."""
        seen = (takes_part if breaks is None else breaks)[: self.members]
        risks = [
            MemberRisk(
                member=self.ids[i],
                starts=starts[i],
                takes_part=takes_part[i],
                breaks=None if breaks is None else breaks[i],
            )
            for i in np.lexsort((-seen, -takes_part[: self.members]))
            if seen[i] > 0
        ]
        if not self.storms:
            return {"member_risks": risks}
        whole, intact = starts.sum(), starts[self.members :].sum()
        by_storm = takes_part[self.members :].sum()
        alone, damaged = (
            part * (part > _ROUNDING * whole) for part in (whole - by_storm, by_storm - intact)
        )
        split = RiskSplit(fatigue_alone=alone, storm_on_intact=intact, storm_on_damaged=damaged)
        return {"member_risks": risks, "split": split}

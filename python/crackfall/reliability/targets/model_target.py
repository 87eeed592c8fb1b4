"""A `Model` as a target. Its margin is ln(collapse time / horizon)."""

import math
from collections.abc import Iterable
from collections.abc import Sequence as ListOf
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from crackfall import _core
from crackfall.errors import InputError, check_number
from crackfall.model.details import FIELDS
from crackfall.model.inspections import core_inspections
from crackfall.model.model import Model
from crackfall.model.schema.decisions import Finding, Visit
from crackfall.model.schema.fatigue import LinearInC
from crackfall.probability.index import Z95
from crackfall.reliability.targets.target import Breaks, Members, Points, Target
from crackfall.result import HotSpotRisk, MemberRisk, R, Sequence
from crackfall.runtime.arrays import Floats, Ints
from crackfall.runtime.checkpoint import digest


def check_model(model: object) -> Model:
    if not isinstance(model, Model):
        raise InputError(f"{model!r} is not a crackfall.Model: this method needs a structure")
    return model


class Layout(NamedTuple):
    """Of each of the model's own variables. The numbers are -1 for the scale."""

    fields: Ints
    hot_spots: Ints
    families: Ints
    shares: Floats
    """Its factor in what all the hot spots of its family share."""


class ModelTarget(Target):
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
        self.horizon = model.horizon if horizon is None else check_number("horizon", horizon, 0)
        self.age = model._spec.age if age is None else age
        if self.horizon <= self.age:
            rule = f"must be after the model's age, {self.age:g}: both count from new"
            raise InputError(f"horizon = {self.horizon:g}: {rule}")
        self.visits = visits
        self.has_records = any(isinstance(visit, Finding) for visit in visits or ())
        self.simulator = model._simulator
        self.schedule = self.simulator.schedule(
            core_inspections(model._spec, model._named_hot_spots, visits) if visits else [],
            self.age,
        )
        self.dimension = self.schedule.dimension
        self.ids = model.members
        self.members = len(self.ids)
        self.hot_spots = model._built.hot_spots
        self._sequence_numbers: dict[Breaks, int] = {(): 0}

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = self.model, self.seed, self.threads or 1, self.horizon, self.visits, self.age
        return type(self), arguments

    def fresh(self) -> "ModelTarget":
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
    ) -> "ModelTarget":
        """A fresh target under `visits`, and otherwise this one but for what is given."""
        seed = self.seed if seed is None else seed
        horizon = self.horizon if horizon is None else horizon
        age = self.age if age is None else age
        return ModelTarget(model or self.model, seed, self.threads or None, horizon, visits, age)

    def options(
        self, horizon: float | None = None, most_breaks: int | None = None, screen: bool = True
    ) -> _core.RunOptions:
        horizon = self.horizon if horizon is None else horizon
        return _core.RunOptions(horizon, self.threads, self.schedule, most_breaks, screen)

    def count(self, events: _core.Events, evaluations: int) -> Ints:
        """Counts a batch, and returns each event's index into `sequences`."""
        self.evaluations += evaluations
        self.states.add(events.states())
        distinct, indices = events.forced_sequences(self.simulator)
        return np.array([self.number_of(sequence) for sequence in distinct], np.int64)[indices]

    def number_of(self, sequence: Breaks) -> int:
        if sequence not in self._sequence_numbers:
            self._sequence_numbers[sequence] = len(self.sequences)
            self.sequences.append(sequence)
        return self._sequence_numbers[sequence]

    def members_of(self, breaks: ListOf[int]) -> Members:
        return tuple(self.hot_spots[number].member for number in breaks)

    def margin_of(self, time: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(time / self.horizon))

    def reach(self, limit: float) -> float:
        """The time that a margin stands for, rounded up."""
        return math.inf if limit > 600 else self.horizon * math.exp(max(limit, -600)) * (1 + 1e-12)

    def evaluate(self, u: Floats, limit: float = math.inf, *, exploring: bool = False) -> Points:
        events = self.simulator.run_points(u, self.options(self.reach(limit)))
        return Points.of(u, self.margin_of(events.time), self.count(events, len(u)))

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
        """If the hot spots are made to break in this order: the time that each has left at the
        start of each step, and the share of its whole life that it then spends per unit of time.
        Both are (points, steps, hot spots). With `at_once`, the steps take no time."""
        self.evaluations += len(u)
        is_small = len(u) * steps * len(self.hot_spots) < 20_000  # Then waking threads costs more.
        threads = 1 if is_small else self.threads
        both, states = self.simulator.force(u, sequence, at_once, steps, threads)
        self.states.add(states)
        return both[:, :, 0], both[:, :, 1]

    @cached_property
    def layout(self) -> Layout:
        return Layout(*self.simulator.variable_layout())

    @cached_property
    def _owners(self) -> Ints:
        """The member of each variable."""
        return np.array([*(hot_spot.member for hot_spot in self.hot_spots), -1])[
            self.layout.hot_spots
        ]

    def subspace(self, hot_spots: ListOf[int]) -> Floats:
        """Orthonormal rows that span the model's own variables on which the lives of these hot
        spots' members depend: theirs, the scale, and a direction for each correlated family."""
        families, shares = self.layout.families, self.layout.shares
        involved = np.isin(self._owners, [-1, *self.members_of(hot_spots)])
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
        detail = self.model._built.details[hot_spot]
        return (detail.fields if detail else FIELDS)[field]

    @cached_property
    def names(self) -> list[str]:
        return [
            "scale"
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
        own = np.where(fields < 0, scale, values[fields, self.layout.hot_spots])
        exponents = values[FIELDS.index("m")].tolist()
        tied = {f"m[{self.hot_spots[i].id}]": exponents[i] for i in self._linear_exponents}
        return dict(zip(self.names, own.tolist(), strict=True)) | tied

    @cached_property
    def _digest(self) -> str:
        return digest([self.model.to_dict(), [visit.model_dump() for visit in self.visits or ()]])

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
        if self.visits is not None or self.model._spec.inspection is None:
            return text
        return text + (
            " The [inspection] table is NOT taken into account: this is the risk without "
            "inspections. `inspect` allows for them."
        )

    @cached_property
    def has_strengths(self) -> bool:
        structure = self.model._spec.structure
        parts = [structure, *structure.members]
        return any(part.tension_strength or part.compression_strength for part in parts)

    def sequence_fields(self, members: ListOf[int]) -> dict[str, Any]:
        """`members` and `overloads` of a `Sequence`."""
        overloads = self.simulator.overloads(members) if self.has_strengths else ()
        return {
            "members": [self.ids[member] for member in members],
            "overloads": [self.ids[member] for member in overloads],
        }

    def break_fields(self, breaks: Breaks) -> dict[str, Any]:
        """The same, and `hot_spots`."""
        found = self.sequence_fields(self.members_of(breaks))
        broken = [self.hot_spots[number] for number in breaks]
        cracked = [own.id for own in broken if self.ids[own.member] not in found["overloads"]]
        return found | {"hot_spots": cracked if len(self.hot_spots) > self.members else ()}

    def hot_spot_sums(self, weights: Iterable[tuple[Breaks, float]]) -> Floats:
        """Rows by hot spot, for `hot_spot_risks`, from the weights of collapses."""
        sums = np.zeros((2, len(self.hot_spots) * (len(self.hot_spots) > self.members)))
        for breaks, weight in weights if sums.size else ():
            overloads = self.simulator.overloads(self.members_of(breaks))
            sums[0, breaks[0]] += weight
            sums[1, [i for i in breaks if self.hot_spots[i].member not in overloads]] += weight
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

    def member_risks(
        self, starts: Floats, takes_part: Floats, breaks: Floats | None = None
    ) -> list[MemberRisk]:
        """Of the members that were seen to break."""
        seen = takes_part if breaks is None else breaks
        return [
            MemberRisk(
                member=self.ids[i],
                starts=starts[i],
                takes_part=takes_part[i],
                breaks=None if breaks is None else breaks[i],
            )
            for i in np.lexsort((-seen, -takes_part))
            if seen[i] > 0
        ]

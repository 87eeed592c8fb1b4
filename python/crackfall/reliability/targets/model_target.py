"""A `Model` as a target. Its margin is ln(collapse time / horizon)."""

import math
from collections.abc import Sequence as ListOf
from functools import cached_property
from typing import Any

import numpy as np

from crackfall import _core
from crackfall.errors import InputError, check_number
from crackfall.model.details import FIELDS
from crackfall.model.inspections import core_inspections
from crackfall.model.model import Model
from crackfall.model.schema.decisions import Finding, Visit
from crackfall.model.schema.fatigue import LinearInC
from crackfall.reliability.targets.target import Members, Points, Target
from crackfall.result import MemberRisk, Sequence
from crackfall.runtime.arrays import Floats, Ints
from crackfall.runtime.checkpoint import digest


def check_model(model: object) -> Model:
    if not isinstance(model, Model):
        raise InputError(f"{model!r} is not a crackfall.Model: this method needs a structure")
    return model


class ModelTarget(Target):
    def __init__(
        self,
        model: Model,
        seed: int,
        threads: int | None,
        horizon: float | None,
        visits: ListOf[Visit] | None = None,
    ) -> None:
        """`visits` are the inspections to allow for. With None, a note says that none were."""
        super().__init__(seed, threads)
        self.model = check_model(model)
        self.horizon = model.horizon if horizon is None else check_number("horizon", horizon, 0)
        self.visits = visits
        self.has_records = any(isinstance(visit, Finding) for visit in visits or ())
        self.simulator = model._simulator
        self.schedule = self.simulator.schedule(
            core_inspections(model._spec, visits) if visits else []
        )
        self.dimension = self.schedule.dimension
        self.ids = model.members
        self.members = len(self.ids)
        self._sequence_numbers: dict[Members, int] = {(): 0}

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = self.model, self.seed, self.threads or 1, self.horizon, self.visits
        return type(self), arguments

    def fresh(self) -> "ModelTarget":
        return type(self)(self.model, self.seed, self.threads or None, self.horizon, self.visits)

    def like(
        self,
        *,
        model: Model | None = None,
        seed: int | None = None,
        horizon: float | None = None,
        visits: ListOf[Visit] = (),
    ) -> "ModelTarget":
        """A fresh target under `visits`, and otherwise this one but for what is given."""
        seed = self.seed if seed is None else seed
        horizon = self.horizon if horizon is None else horizon
        return ModelTarget(model or self.model, seed, self.threads or None, horizon, visits)

    def options(
        self, horizon: float | None = None, most_breaks: int | None = None, screen: bool = True
    ) -> _core.RunOptions:
        horizon = self.horizon if horizon is None else horizon
        return _core.RunOptions(horizon, self.threads, self.schedule, most_breaks, screen)

    def count(self, events: _core.Events, evaluations: int) -> Ints:
        """Counts a batch, and returns each event's index into `sequences`."""
        self.evaluations += evaluations
        self.states.add(events.states())
        distinct, indices = events.sequences()
        return np.array([self.number_of(sequence) for sequence in distinct], np.int64)[indices]

    def number_of(self, sequence: Members) -> int:
        if sequence not in self._sequence_numbers:
            self._sequence_numbers[sequence] = len(self.sequences)
            self.sequences.append(sequence)
        return self._sequence_numbers[sequence]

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
        sequence: Members,
        steps: int,
        *,
        at_once: bool = False,
    ) -> tuple[Floats, Floats]:
        """If the members are made to break in this order: the time that each member has left at the
        start of each step, and the share of its whole life that it then spends per unit of time.
        Both are (points, steps, members). With `at_once`, the steps take no time."""
        self.evaluations += len(u)
        is_small = len(u) * steps * self.members < 20_000  # Then waking threads costs more.
        threads = 1 if is_small else self.threads
        both, states = self.simulator.force(u, sequence, at_once, steps, threads)
        self.states.add(states)
        return both[:, :, 0], both[:, :, 1]

    @cached_property
    def layout(self) -> tuple[Ints, Ints, Ints]:
        """The field, member and family of each of the model's own variables; -1 for the scale."""
        return self.simulator.variable_layout()

    def subspace(self, members: ListOf[int]) -> Floats:
        """Orthonormal rows that span the model's own variables on which these members' lives
        depend: theirs, the scale, and one more direction for each correlated family."""
        _, owners, families = self.layout
        involved = np.isin(owners, [-1, *members])
        rests = [
            rest
            for family, (_, shared, _) in enumerate(self.simulator.family_weights())
            if shared != 0 and (rest := np.flatnonzero((families == family) & ~involved)).size
        ]
        own = np.flatnonzero(involved)
        rows = np.zeros((len(own) + len(rests), self.dimension))
        rows[np.arange(len(own)), own] = 1
        for row, rest in zip(rows[len(own) :], rests, strict=True):
            row[rest] = 1 / math.sqrt(len(rest))
        return rows

    @cached_property
    def names(self) -> list[str]:
        fields, members, _ = self.layout
        return [
            "scale" if field < 0 else f"{FIELDS[field]}[{self.ids[member]}]"
            for field, member in zip(fields, members, strict=True)
        ]

    @cached_property
    def _linear_exponents(self) -> list[int]:
        details = enumerate(self.model._built.details)
        return [i for i, d in details if d and isinstance(d.values["m"], LinearInC)]

    def physical(self, u: Floats) -> dict[str, float]:
        scale, values = self.simulator.values_at(u)
        fields, members, _ = self.layout
        own = np.where(fields < 0, scale, values[fields, members])
        exponents = values[FIELDS.index("m")].tolist()
        tied = {f"m[{self.ids[member]}]": exponents[member] for member in self._linear_exponents}
        return dict(zip(self.names, own.tolist(), strict=True)) | tied

    @cached_property
    def _digest(self) -> str:
        return digest([self.model.to_dict(), [visit.model_dump() for visit in self.visits or ()]])

    def identity(self) -> dict[str, object]:
        return {"model": self._digest, "horizon": self.horizon, "seed": self.seed}

    def result_fields(self) -> dict[str, Any]:
        return super().result_fields() | {
            "horizon": self.horizon,
            "time_unit": self.model.units["time"],
            "structural_analyses": self.states.count,
        }

    def note(self) -> str:
        if self.visits is not None or self.model._spec.inspection is None:
            return ""
        return (
            " The [inspection] table is NOT taken into account: this is the risk without "
            "inspections. `inspect` allows for them."
        )

    @cached_property
    def _has_strengths(self) -> bool:
        structure = self.model._spec.structure
        parts = [structure, *structure.members]
        return any(part.tension_strength or part.compression_strength for part in parts)

    def sequence_fields(self, members: ListOf[int]) -> dict[str, Any]:
        """`members` and `overloads` of a `Sequence`."""
        overloads = [
            self.ids[member]
            for step, member in enumerate(members if self._has_strengths else ())
            if self.simulator.state(members[:step])[1] == member
        ]
        return {"members": [self.ids[member] for member in members], "overloads": overloads}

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

"""The probabilities that [design] limits, and their estimate from weighted samples.

Each event has a name: "pf", "sequence 3 1" or "member 3", with the members' numbers.
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from crackfall.decisions.design.space import DesignSpace
from crackfall.model.schema.decisions import Design
from crackfall.reliability.sampling.loop import Draws, mean_and_cov
from crackfall.reliability.targets.model_target import ModelTarget
from crackfall.reliability.targets.target import Members
from crackfall.runtime.arrays import Floats

PF, SEQUENCE, MEMBER = "pf", "sequence", "member"

Risks = Mapping[str, float]
"""The probability of each event that was seen."""


def event_name(kind: str, members: Members) -> str:
    return " ".join([kind, *map(str, members)])


def event_parts(name: str) -> tuple[str, Members]:
    kind, *members = name.split()
    return kind, tuple(map(int, members))


class Limits:
    """`factors` multiply the risks before they are compared: a margin, or a known bias."""

    def __init__(self, table: Design, factors: Mapping[str, float] | None = None) -> None:
        given = {PF: table.max_pf, SEQUENCE: table.max_sequence_pf, MEMBER: table.max_member_pf}
        self.by_kind = {kind: limit for kind, limit in given.items() if limit is not None}
        self._factors = factors or {}

    def of(self, name: str) -> float:
        """Infinite for an event that has no limit."""
        factor = self._factors.get(name) or self._factors.get(PF, 1.0)
        return self.by_kind.get(name.partition(" ")[0], math.inf) / factor

    def excess(self, risks: Risks | None) -> float:
        """ln of the worst ratio of a risk to its limit. None is a design that cannot stand."""
        if risks is None:
            return math.inf
        worst = max((risk / self.of(name) for name, risk in risks.items()), default=0)
        return math.log(worst) if worst > 0 else -math.inf


@dataclass
class Sums:
    """For each event: the count, sum and sum of squares of its samples' weights."""

    samples: int = 0
    analyses: int = 0
    events: dict[str, list[float]] = field(default_factory=dict)

    def add(self, other: "Sums") -> None:
        self.samples += other.samples
        self.analyses = max(self.analyses, other.analyses)
        for name, sums in other.events.items():
            known = self.events.get(name, (0, 0, 0))
            self.events[name] = [a + b for a, b in zip(known, sums, strict=True)]

    def risks(self) -> dict[str, float]:
        return {name: min(sums[1] / self.samples, 1.0) for name, sums in self.events.items()}

    def covs(self) -> dict[str, float]:
        return {
            name: mean_and_cov((count, total, squares), self.samples)[1]
            for name, (count, total, squares) in self.events.items()
        }


@dataclass(frozen=True)
class Trial:
    """Samples of one design. It is sent to workers, so it holds the model unsized."""

    space: DesignSpace
    target: ModelTarget
    design: Floats
    draws: Draws
    first: int
    count: int
    is_full: bool
    """Keeps every sequence, and not only the events that come near a limit."""

    def identity(self) -> object:
        return [self.design.tolist(), self.draws.identity(), self.first, self.count, self.is_full]

    def __call__(self) -> Sums | None:
        if (model := self.space.sized_if_sound(self.design)) is None:
            return None
        target = self.target.like(model=model)
        sampler = target.sampler(self.draws.stream, self.draws.mixture)
        events = target.simulator.run_range(sampler, self.first, self.count, target.options())
        weight, time = events.weight, events.time
        sequences, indices = events.sequences()
        target.states.add(events.states())

        limits = Limits(self.space.table)
        found: dict[str, Floats] = defaultdict(lambda: np.zeros(3))
        powers = np.array([np.ones(len(weight)), weight, weight**2])

        def by_sequence(rows: Floats) -> list[tuple[Members, Floats]]:
            sums = np.array([np.bincount(indices, row, len(sequences)) for row in rows]).T
            return [(sequences[i], sums[i]) for i in np.flatnonzero(sums[:, 1])]

        collapses = powers * np.isfinite(time)
        if collapses[1].any():
            found[PF] = collapses.sum(axis=1)
        if self.is_full or SEQUENCE in limits.by_kind:
            found |= {event_name(SEQUENCE, s): sums for s, sums in by_sequence(collapses)}
        if MEMBER in limits.by_kind:
            for sequence, sums in by_sequence(powers):
                for member in sequence:
                    found[event_name(MEMBER, (member,))] += sums
        kept = {
            name: sums.tolist()
            for name, sums in found.items()
            if self.is_full or name == PF or sums[1] > 0.01 * self.count * limits.of(name)
        }
        return Sums(self.count, target.states.count, kept)

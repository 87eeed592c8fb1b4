"""The probabilities that [design] limits.

Each event has a name: "pf", "sequence 3 1" or "member 3", with the members' numbers.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from crackfall.model.schema.decisions import Design
from crackfall.reliability.collapse.conditional import Estimates, Value
from crackfall.reliability.problems.reliability_problem import Members

PF, SEQUENCE, MEMBER = "pf", "sequence", "member"
KEYS = {PF: "max_pf", SEQUENCE: "max_sequence_pf", MEMBER: "max_member_pf"}

Risks = Mapping[str, float]
"""The probability of each event that was seen."""


def event_name(kind: str, members: Members) -> str:
    return " ".join([kind, *map(str, members)])


def event_parts(name: str) -> tuple[str, Members]:
    kind, *members = name.split()
    return kind, tuple(map(int, members))


@dataclass(frozen=True)
class Limits:
    """The most that the probability of each kind of event may be."""

    by_kind: Mapping[str, float]
    factors: Mapping[str, float] = field(default_factory=dict)
    """They multiply the risks before they are compared: room for error, or a known bias."""

    @classmethod
    def of_table(cls, table: Design) -> "Limits":
        return cls({kind: limit for kind, key in KEYS.items() if (limit := getattr(table, key))})

    def of(self, name: str) -> float:
        """The limit of an event, over its factor. Infinite if it has none."""
        factor = self.factors.get(name) or self.factors.get(PF, 1.0)
        return self.by_kind.get(name.partition(" ")[0], math.inf) / factor

    def violation(self, risks: Risks | None) -> float:
        """ln of the worst ratio of a risk to its limit. None is a design that cannot stand."""
        if risks is None:
            return math.inf
        worst = max((risk / self.of(name) for name, risk in risks.items()), default=0)
        return math.log(worst) if worst > 0 else -math.inf


def values_of(found: Estimates) -> dict[str, Value]:
    """The probability and the standard error of each event that was seen."""
    values = {PF: found.collapse[-1].tolist()}
    values |= {event_name(SEQUENCE, members): value for members, value in found.sequences.items()}
    values |= {event_name(MEMBER, (i,)): value for i, value in enumerate(found.broken.tolist())}
    return {name: (min(mean, 1.0), error) for name, (mean, error) in values.items() if mean > 0}

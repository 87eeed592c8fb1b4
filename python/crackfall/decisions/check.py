"""Is the model sound? What can be said of it without sampling."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from crackfall.decisions.unit_slips import likely_slips
from crackfall.model.model import Model
from crackfall.reliability.targets.model_target import ModelTarget
from crackfall.result import Printable
from crackfall.runtime.arrays import Floats
from crackfall.runtime.frozen import Record
from crackfall.runtime.progress import report_progress


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MemberCheck(Record):
    """Lives are those with every variable at its median."""

    member: str
    stress_range: float
    """The largest under any load, in the intact structure."""
    life_at_medians: float
    loss: str
    """What its loss alone does: "collapse", at once or through overloads; "overload" of others,
    which the structure survives; or "redistribution"."""
    next_member: str | None
    """The member that is then overloaded, or has the shortest life."""
    life_factor: float | None
    """The shortest life of the other members, over what it is once this one is lost."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CheckResult(Printable):
    title: str
    units: Mapping[str, str]
    horizon: float
    structure: str
    variables: int
    redundancy: int
    """How many more members there are than the structure needs to stand."""
    life_at_medians: float
    """The time of collapse with every variable at its median."""
    sequence_at_medians: tuple[str, ...]
    critical_members: tuple[str, ...]
    """Those whose loss alone is collapse."""
    members: tuple[MemberCheck, ...]
    warnings: tuple[str, ...]


def check(model: Model, *, horizon: float | None = None) -> CheckResult:
    """Stress ranges, median lives, what the loss of each member does, and likely slips in units."""
    target = ModelTarget(model, 0, 1, horizon)
    medians = np.zeros((1, target.dimension))
    ranges = model.stress_ranges()
    assert ranges is not None
    lives = target.lives(medians, (), 1)[0][0, 0]
    members = []
    for number, member in enumerate(target.ids):
        report_progress("Removing each member", number / len(lives))
        loss, following, factor = _loss(target, number, lives)
        members.append(
            MemberCheck(
                member=member,
                stress_range=ranges[:, number].max(),
                life_at_medians=max(lives[number], 0.0),
                loss=loss,
                next_member=None if following is None else target.ids[following],
                life_factor=factor,
            )
        )
    at_medians = target.evaluate(medians)
    truss = model._spec.truss
    return CheckResult(
        title=model.title,
        units=model.units,
        horizon=target.horizon,
        structure="Daniels system" if truss is None else f"{3 if truss.is_3d else 2}D truss",
        variables=target.dimension,
        redundancy=target.simulator.redundancy,
        life_at_medians=target.horizon * math.exp(at_medians.margin[0]),
        sequence_at_medians=tuple(target.ids[i] for i in target.sequences[at_medians.sequence[0]]),
        critical_members=tuple(row.member for row in members if row.loss == "collapse"),
        members=tuple(members),
        warnings=tuple(likely_slips(model, ranges, float(lives.min()), target.horizon)),
    )


def _loss(target: ModelTarget, member: int, lives: Floats) -> tuple[str, int | None, float | None]:
    lost = [member]
    while (state := target.simulator.state(lost))[1] >= 0:
        lost.append(state[1])
    overloaded = lost[1] if len(lost) > 1 else None
    if state[0] or overloaded is not None:
        return "collapse" if state[0] else "overload", overloaded, None
    medians = np.zeros((1, target.dimension))
    after = target.lives(medians, (member,), 2, at_once=True)[0][0, 1]
    if not 0 < after.min() < math.inf:
        return "redistribution", None, None
    return (
        "redistribution",
        int(after.argmin()),
        float(np.delete(lives, member).min() / after.min()),
    )

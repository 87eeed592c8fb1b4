"""The result of sizing."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from crackfall.decisions.design.risks import MEMBER, PF, SEQUENCE, Limits, event_parts
from crackfall.decisions.design.search import Search
from crackfall.decisions.design.space import DesignSpace
from crackfall.decisions.design.verdict import Verdict
from crackfall.model.elements import member_areas
from crackfall.model.model import Model
from crackfall.probability.index import beta_of
from crackfall.reliability.sampling.result import MOST_LISTED
from crackfall.reliability.targets.model_target import ModelTarget
from crackfall.result import Result, Sequence
from crackfall.runtime.arrays import Floats
from crackfall.runtime.frozen import Record

_KEYS = {PF: "max_pf", SEQUENCE: "max_sequence_pf", MEMBER: "max_member_pf"}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Constraint(Record):
    name: str
    """The key in [design]."""
    limit: float
    value: float
    cov: float | None
    members: tuple[str, ...]
    """The sequence or the member that comes nearest to the limit."""
    storm: str | None = None
    """The extreme load that ends that sequence, if one does."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TradeOffPoint(Record):
    objective: float
    pf: float
    cov: float
    areas: Mapping[str, float]
    sections: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DesignResult(Result):
    """`converged` is True only if fresh samples showed that the design keeps every limit."""

    objective: float
    """The sum over all members of the area, or of area times length, in the file's units."""
    initial_objective: float
    """Of the areas that the model came with."""
    areas: Mapping[str, float]
    """Of every member."""
    sections: Mapping[str, str] = field(default_factory=dict)
    """Of every member of a frame that has one."""
    model: Model
    """With those sizes."""
    constraints: tuple[Constraint, ...]
    history: Floats
    """Rows of evaluations so far, objective and pf, for the design in hand as the search went."""
    trade_off: tuple[TradeOffPoint, ...] = ()
    """Lightest first, if it was asked for."""


def constraints_of(space: DesignSpace, verdict: Verdict) -> list[Constraint]:
    found, target = [], ModelTarget(space.model, 0, 1, None)
    for kind, limit in Limits(space.table).by_kind.items():
        names = [name for name in verdict.risks if name.startswith(kind)]
        worst = max(names, key=verdict.risks.__getitem__, default=kind)
        found.append(
            Constraint(
                name=_KEYS[kind],
                limit=limit,
                value=verdict.risks.get(worst, 0.0),
                cov=verdict.covs.get(worst),
                **target.step_names(event_parts(worst)[1]),
            )
        )
    return found


def _areas(model: Model) -> dict[str, float]:
    return dict(zip(model.members, member_areas(model._spec), strict=True))


def _sections(model: Model) -> dict[str, str]:
    frame = model._spec.frame
    return (
        {member.id: member.section for member in frame.members if member.section} if frame else {}
    )


def design_result(
    search: Search, verdict: Verdict, front: list[Verdict], converged: bool, message: str
) -> DesignResult:
    judge, space = search.judge, search.space
    model = space.sized(verdict.design)
    target = ModelTarget(model, judge.target.seed, 1, None)
    starts, takes_part, breaks = np.zeros((3, target.steps))
    sequences: list[Sequence] = []
    for name in sorted(verdict.risks, key=lambda name: -verdict.risks[name]):
        (kind, members), risk = event_parts(name), verdict.risks[name]
        if kind == MEMBER:
            breaks[members[0]] = risk
        elif kind == SEQUENCE:
            starts[members[0]] += risk
            takes_part[list(members)] += risk
            if len(sequences) < MOST_LISTED:
                sequences.append(target.sequence(members, risk, verdict.covs.get(name)))
    pf = verdict.risks.get(PF, 0.0)
    return DesignResult(
        method="genetic-algorithm",
        pf=pf,
        beta=beta_of(pf),
        cov=verdict.covs.get(PF, math.inf),
        interval=verdict.interval,
        converged=converged,
        message=message + space.note() + target.note(),
        evaluations=judge.evaluations,
        structural_analyses=judge.analyses,
        seed=target.seed,
        horizon=target.horizon,
        age=target.age or None,
        time_unit=model.units["time"],
        sequences=tuple(sequences),
        **target.risk_fields(starts, takes_part, breaks if breaks.any() else None),
        objective=space.material(verdict.design),
        initial_objective=space.given_material,
        areas=_areas(model),
        sections=_sections(model),
        model=model,
        constraints=tuple(constraints_of(space, verdict)),
        history=np.reshape(search.history, (-1, 3)),
        trade_off=tuple(
            TradeOffPoint(
                objective=space.material(point.design),
                pf=point.risks[PF],
                cov=point.covs[PF],
                areas=_areas(sized),
                sections=_sections(sized),
            )
            for point, sized in ((point, space.sized(point.design)) for point in front)
        ),
    )

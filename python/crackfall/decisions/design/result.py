"""The result of sizing."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from crackfall.decisions.design.judge import Judge
from crackfall.decisions.design.risks import KEYS, MEMBER, PF, SEQUENCE, Limits, event_parts
from crackfall.decisions.design.verification import Verdict
from crackfall.model.elements import member_areas
from crackfall.model.model import Model
from crackfall.probability.index import beta_of
from crackfall.reliability.sampling.result import MOST_LISTED
from crackfall.result import Result
from crackfall.runtime.arrays import Floats
from crackfall.runtime.frozen import Record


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
class Sensitivity(Record):
    """Of pf to the area of one group, whose sections keep their shape. NaN if pf is 0."""

    members: tuple[str, ...]
    derivative: float
    """∂pf/∂area, in the file's unit of area."""
    elasticity: float
    """∂ln(pf)/∂ln(area): the percentage by which pf changes for 1% more area."""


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
    sensitivities: tuple[Sensitivity, ...] = ()
    """In the order of the groups."""


def design_result(
    judge: Judge, verdict: Verdict, method: str, note: str, elasticities: list[float]
) -> DesignResult:
    space, risks, pf = judge.space, verdict.risks, verdict.risks.get(PF, 0.0)
    problem = judge.problem.like(model=space.sized(verdict.design))
    ranked = sorted(risks, key=lambda name: -risks[name])
    starts, takes_part, breaks = np.zeros((3, problem.steps))
    sequences = []
    for name in ranked:
        kind, members = event_parts(name)
        if kind == MEMBER:
            breaks[members[0]] = risks[name]
        elif kind == SEQUENCE:
            starts[members[0]] += risks[name]
            takes_part[list(members)] += risks[name]
            sequences.append((members, risks[name], verdict.covs.get(name)))
    constraints = []
    for kind, limit in space.limits.by_kind.items():
        name = next((name for name in ranked if name.startswith(kind)), kind)
        value, cov, steps = risks.get(name, 0.0), verdict.covs.get(name), event_parts(name)[1]
        names = problem.step_names(steps)
        constraints.append(Constraint(name=KEYS[kind], limit=limit, value=value, cov=cov, **names))
    converged, message = _outcome(verdict, space.limits, constraints)
    return DesignResult(
        method=method,
        pf=pf,
        beta=beta_of(pf),
        cov=verdict.covs.get(PF, math.inf),
        interval=verdict.interval,
        converged=converged,
        message=message + space.note() + judge.problem.note() + note,
        **problem.result_fields() | judge.counts(),
        sequences=tuple(problem.sequence(*own) for own in sequences[:MOST_LISTED]),
        **problem.risk_fields(starts, takes_part, breaks if breaks.any() else None),
        objective=space.material(verdict.design),
        initial_objective=space.given_material,
        **sizes_of(problem.model),
        model=problem.model,
        constraints=tuple(constraints),
        sensitivities=tuple(
            Sensitivity(members=tuple(group.members), derivative=own * pf / area, elasticity=own)
            for group, area, own in zip(space.groups, verdict.design, elasticities, strict=False)
        ),
        history=np.array([(n, space.material(d), r.get(PF, 0)) for n, d, r in judge.history]),
    )


def sizes_of(model: Model) -> dict[str, Any]:
    """The fields `areas` and `sections`."""
    members = model._spec.frame.members if model._spec.frame else []
    return {
        "areas": dict(zip(model.members, member_areas(model._spec), strict=True)),
        "sections": {member.id: member.section for member in members if member.section},
    }


def _outcome(verdict: Verdict, limits: Limits, constraints: list[Constraint]) -> tuple[bool, str]:
    worst = max(constraints, key=lambda entry: entry.value / entry.limit)
    figures = f"{worst.value:.3g} against {worst.name} = {worst.limit:.3g}"
    if verdict.interval is None:
        return False, "Its risks are the search's own rough ones: it has NOT been checked."
    if limits.excess(verdict.risks) > 0:
        return False, (
            f"No feasible design was found within the bounds. This is the nearest: {figures}. "
            "Raise the groups' largest areas, size more members, or shorten the horizon."
        )
    if not verdict.keeps(limits):
        return False, f"The nearest design is too near a limit to be shown feasible: {figures}."
    if verdict.doubt:
        return False, f"The design seems feasible, but its pf is in doubt: {verdict.doubt}"
    return True, (
        "Fresh samples show that the design keeps each limit, with 99% confidence. "
        f"The nearest to its limit is {figures}."
    )

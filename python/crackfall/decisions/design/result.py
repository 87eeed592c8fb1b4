"""The result of sizing."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from crackfall.decisions.design.evaluator import Evaluator
from crackfall.decisions.design.risks import KEYS, MEMBER, PF, SEQUENCE, Limits, event_parts
from crackfall.decisions.design.verification import Verification
from crackfall.decisions.periods import period_text
from crackfall.model.elements import member_areas
from crackfall.model.model import Model
from crackfall.probability.index import beta_of
from crackfall.reliability.sampling.result import MOST_LISTED
from crackfall.result import Result
from crackfall.runtime.arrays import Floats
from crackfall.runtime.frozen import Record


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Constraint(Record):
    """One limit of [design], and the sized model's probability against it."""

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
    """How pf changes with the area of one group, whose sections keep their shape. NaN at pf = 0."""

    members: tuple[str, ...]
    derivative: float
    """∂pf/∂area, in the file's unit of area."""
    elasticity: float
    """∂ln(pf)/∂ln(area): the percentage by which pf changes for 1% more area."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TradeOffPoint(Record):
    """One design on the front of material against pf."""

    objective: float
    pf: float
    cov: float
    areas: Mapping[str, float]
    sections: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DesignResult(Result):
    """A sized structure. `converged` is True only if fresh samples showed that it keeps every
    limit."""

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
    evaluator: Evaluator,
    verification: Verification,
    method: str,
    note: str,
    elasticities: list[float],
) -> DesignResult:
    space, risks, pf = evaluator.space, verification.risks, verification.risks.get(PF, 0.0)
    problem = evaluator.problem.like(model=space.sized(verification.design))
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
            sequences.append((members, risks[name], verification.covs.get(name)))
    constraints = []
    for kind, limit in space.limits.by_kind.items():
        name = next((name for name in ranked if name.startswith(kind)), kind)
        value, cov, steps = risks.get(name, 0.0), verification.covs.get(name), event_parts(name)[1]
        names = problem.step_names(steps)
        constraints.append(Constraint(name=KEYS[kind], limit=limit, value=value, cov=cov, **names))
    converged, message = _outcome(verification, space.limits, constraints, period_text(problem))
    return DesignResult(
        method=method,
        pf=pf,
        beta=beta_of(pf),
        cov=verification.covs.get(PF, math.inf),
        interval=verification.interval,
        converged=converged,
        message=message + space.note() + evaluator.problem.note() + note,
        **problem.result_fields() | evaluator.counts(),
        sequences=tuple(problem.sequence(*own) for own in sequences[:MOST_LISTED]),
        **problem.risk_fields(starts, takes_part, breaks if breaks.any() else None),
        objective=space.material(verification.design),
        initial_objective=space.given_material,
        **sizes_of(problem.model),
        model=problem.model,
        constraints=tuple(constraints),
        sensitivities=tuple(
            Sensitivity(members=tuple(group.members), derivative=own * pf / area, elasticity=own)
            for group, area, own in zip(
                space.groups, verification.design, elasticities, strict=False
            )
        ),
        history=np.array([(n, space.material(d), r.get(PF, 0)) for n, d, r in evaluator.history]),
    )


def sizes_of(model: Model) -> dict[str, Any]:
    """The fields `areas` and `sections`."""
    members = model._spec.frame.members if model._spec.frame else []
    return {
        "areas": dict(zip(model.members, member_areas(model._spec), strict=True)),
        "sections": {member.id: member.section for member in members if member.section},
    }


def _outcome(
    verification: Verification, limits: Limits, constraints: list[Constraint], period: str
) -> tuple[bool, str]:
    """Whether it has converged, and the message."""
    worst = max(constraints, key=lambda entry: entry.value / entry.limit)
    figures = (
        f"a probability of {worst.value:.3g} {period}, against {worst.name} = {worst.limit:.3g}"
    )
    by_analyze = "put these sizes into the model and run `analyze`"
    if verification.interval is None:
        return False, (
            "It has NOT been checked on fresh samples, and its risks are only the search's own "
            f"estimates. Before you use it, {by_analyze}."
        )
    if limits.violation(verification.risks) > 0:
        return False, (
            f"No feasible design was found within the bounds. The nearest has {figures}. In "
            "[design], raise the groups' `max` or add larger `choices`, or size more members. Or "
            "shorten the horizon."
        )
    if not verification.keeps(limits):
        return False, (
            f"The design has {figures}, which is too near to be shown feasible. In [design], raise "
            "the groups' `max` or add larger `choices`. If none is at its largest, try another "
            "`seed`."
        )
    if not verification.is_reliable:
        return False, (
            f"The design seems feasible, with {figures}, but the sampling that should show it did "
            f"not converge. Try another `seed`, or {by_analyze}."
        )
    return True, (
        "Fresh samples show that the design keeps each limit, with 99% confidence. "
        f"The nearest to its limit is {figures}."
    )

"""The expected cost of a list of inspections, at its present value."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from crackfall.decisions.effort import INSPECT_COV, effort_factor
from crackfall.model.inspections import Prices
from crackfall.model.schema.decisions import Finding
from crackfall.reliability.collapse.conditional import ConditionalRun
from crackfall.reliability.problems.collapse_problem import CollapseProblem
from crackfall.runtime.arrays import Floats
from crackfall.runtime.frozen import Record

# Repairs are common, so a few plain samples give them. These limits are at the default c.o.v.
_REPAIR_WORK = 6e6
_LEAST_REPAIR_SAMPLES, _MOST_REPAIR_SAMPLES = 400, 40_000
_MOST_REFINEMENT = 4  # Of the c.o.v. These samples are all held in memory.


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CostParts(Record):
    """Present values, which add up to the expected cost. None is paid after a collapse."""

    inspections: float
    follow_ups: float
    repairs: float
    collapse: float


class Maintenance(NamedTuple):
    """The expected repairs and follow-ups that the planned inspections lead to, and their cost."""

    repairs: float = 0.0
    repair_cost: float = 0.0
    follow_up_cost: float = 0.0
    error: float = 0.0
    """The standard error of the two costs together."""


def maintenance_of(problem: CollapseProblem, run: ConditionalRun | None, cov: float) -> Maintenance:
    """From plain samples, or from `run` if there are records, which those cannot allow for."""
    if all(isinstance(visit, Finding) for visit in problem.visits or ()):
        return Maintenance()
    if run is not None and problem.has_records:
        found = run.estimates()
        (repair, first), (follow_up, second) = found.repair_cost, found.follow_up_cost
        return Maintenance(found.repairs[0], repair, follow_up, first + second)

    usual = min(_REPAIR_WORK / (problem.dimension + 1), _MOST_REPAIR_SAMPLES)
    count = max(
        int(usual * effort_factor(cov, INSPECT_COV, _MOST_REFINEMENT)), _LEAST_REPAIR_SAMPLES
    )
    # The screen would leave out the repairs of the cracks that cannot break.
    options = problem.options(screen=False)
    events = problem.simulator.run_range(problem.sampler("repairs"), 0, count, options)
    problem.evaluations += count
    rows = np.array([events.repairs, events.repair_cost, events.follow_up_cost], float)
    rows = rows[:, events.time > problem.age] if problem.age else rows
    if rows.shape[1] < 2:
        return Maintenance(math.nan, math.nan, math.nan, math.nan)
    error = rows[1:].sum(axis=0).std(ddof=1) / math.sqrt(rows.shape[1])
    repairs, repair, follow_up = rows.mean(axis=1).tolist()
    return Maintenance(repairs, repair, follow_up, float(error))


def expected_cost(
    problem: CollapseProblem, prices: Prices, curve: Floats, maintenance: Maintenance
) -> tuple[CostParts, float]:
    """The parts of the expected cost, and the standard error of their sum.

    `curve` has rows of pf and its error, at even times from 0 to the horizon.
    """
    times, (pfs, errors) = np.linspace(0, problem.horizon, len(curve)), curve.T
    planned = [visit for visit in problem.visits or () if not isinstance(visit, Finding)]
    due = [visit.time for visit in planned]
    visits = prices.each(planned) * prices.discount(due) * (1 - np.interp(due, times, pfs))
    losses = (prices.table.failure_cost or 0) * prices.discount((times[1:] + times[:-1]) / 2)
    # The mean square stands for the mean, since early collapses weigh more than the late.
    spread = math.sqrt(losses**2 @ np.diff(pfs) / pfs[-1]) * errors[-1] if pfs[-1] > 0 else 0.0
    parts = CostParts(
        inspections=float(visits.sum()),
        follow_ups=maintenance.follow_up_cost,
        repairs=maintenance.repair_cost,
        collapse=float(losses @ np.diff(pfs)),
    )
    # Given records, both come from the same samples.
    return parts, spread + maintenance.error if problem.has_records else math.hypot(
        spread, maintenance.error
    )


def total_of(parts: CostParts) -> float:
    return math.fsum(vars(parts).values())

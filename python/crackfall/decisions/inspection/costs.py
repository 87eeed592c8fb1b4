"""The expected cost of a list of inspections, at its present value."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from crackfall.model.inspections import Prices
from crackfall.model.schema.decisions import Finding
from crackfall.reliability.collapse.conditional import ConditionalRun
from crackfall.reliability.problems.collapse_problem import CollapseProblem
from crackfall.runtime.arrays import Floats
from crackfall.runtime.frozen import Record

# Plain samples for the repairs at a c.o.v. of 3%. They draw at most so many normal numbers.
_REPAIR_WORK = 6e6
_LEAST_REPAIR_SAMPLES, _MOST_REPAIR_SAMPLES = 400, 40_000
_USUAL_COV = 0.03


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CostParts(Record):
    """Present values, which add up to the expected cost. None is paid after a collapse."""

    inspections: float
    follow_ups: float
    repairs: float
    collapse: float


class Upkeep(NamedTuple):
    """What the findings of the planned inspections lead to."""

    repairs: float = 0.0
    repair_cost: float = 0.0
    follow_up_cost: float = 0.0
    error: float = 0.0
    """The standard error of the two costs together."""


def upkeep_of(problem: CollapseProblem, run: ConditionalRun | None, cov: float) -> Upkeep:
    """From `run` if there are records, which plain samples cannot allow for."""
    if all(isinstance(visit, Finding) for visit in problem.visits or ()):
        return Upkeep()
    if run is not None and problem.has_records:
        found = run.estimates()
        (repair, first), (follow_up, second) = found.repair_cost, found.follow_up_cost
        return Upkeep(found.repairs[0], repair, follow_up, first + second)

    usual = min(_REPAIR_WORK / (problem.dimension + 1), _MOST_REPAIR_SAMPLES)
    count = max(int(usual * min(_USUAL_COV / cov, 4) ** 2), _LEAST_REPAIR_SAMPLES)
    # The screen would leave out the repairs of the cracks that cannot break.
    options = problem.options(screen=False)
    events = problem.simulator.run_range(problem.sampler("repairs"), 0, count, options)
    problem.evaluations += count
    rows = np.array([events.repairs, events.repair_cost, events.follow_up_cost], float)
    rows = rows[:, events.time > problem.age] if problem.age else rows
    if rows.shape[1] < 2:
        return Upkeep(math.nan, math.nan, math.nan, math.nan)
    error = rows[1:].sum(axis=0).std(ddof=1) / math.sqrt(rows.shape[1])
    repairs, repair, follow_up = rows.mean(axis=1).tolist()
    return Upkeep(repairs, repair, follow_up, float(error))


def expected_cost(
    problem: CollapseProblem, prices: Prices, curve: Floats, upkeep: Upkeep
) -> tuple[CostParts, float]:
    """And its standard error. `curve` has rows of pf and its error, at even times from 0."""
    times, (pfs, errors) = np.linspace(0, problem.horizon, len(curve)), curve.T
    planned = [visit for visit in problem.visits or () if not isinstance(visit, Finding)]
    due = [visit.time for visit in planned]
    visits = prices.each(planned) * prices.discount(due) * (1 - np.interp(due, times, pfs))
    losses = (prices.table.failure_cost or 0) * prices.discount((times[1:] + times[:-1]) / 2)
    # The mean square stands for the mean, since early collapses weigh more than the late.
    spread = math.sqrt(losses**2 @ np.diff(pfs) / pfs[-1]) * errors[-1] if pfs[-1] > 0 else 0.0
    parts = CostParts(
        inspections=float(visits.sum()),
        follow_ups=upkeep.follow_up_cost,
        repairs=upkeep.repair_cost,
        collapse=float(losses @ np.diff(pfs)),
    )
    # Given records, both come from the same samples.
    return parts, spread + upkeep.error if problem.has_records else math.hypot(spread, upkeep.error)


def total_of(parts: CostParts) -> float:
    return math.fsum(vars(parts).values())

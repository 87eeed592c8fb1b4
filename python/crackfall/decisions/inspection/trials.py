"""Rough estimates of the plans that a search proposes, by conditional sampling."""

import math
from dataclasses import dataclass

import numpy as np

from crackfall import _core
from crackfall.decisions.inspection.costs import Upkeep, expected_cost, total_of, upkeep_of
from crackfall.decisions.inspection.inspected_risk import work_of, year_edges
from crackfall.decisions.inspection.options import Plan
from crackfall.decisions.inspection.targets import Targets
from crackfall.model.inspections import Prices
from crackfall.probability.index import Z95
from crackfall.reliability.collapse.conditional import ConditionalRun
from crackfall.reliability.collapse.risk import curve_question, even_curve
from crackfall.reliability.problems.collapse_problem import CollapseProblem
from crackfall.reliability.problems.reliability_problem import Members
from crackfall.reliability.resources import Resources
from crackfall.runtime.arrays import Floats
from crackfall.runtime.progress import listening

# Work at the usual c.o.v., of which 1e8 is about a second of one core.
_USUAL_COV = 0.05
_TRIAL_WORK, _SEARCH_WORK, _CHECK_WORK = 1.2e8, 1e9, 1e9
SHARPNESS = 3
"""Where it is cheap, errors are made so many times less than the c.o.v. that was asked for."""
ROUGH_COV = 0.05
"""A trial that stays rougher is of a model on which a failed check is dear."""
_MOST_DOUBT = 0.25
_LEAST_SAMPLES = 64
_PILOT_COV = 0.15
_NEAR = 3  # A factor on a target, beyond which a trial's error does not matter.
_FAR = 20  # A factor on pf, beyond which another plan's guide does not serve.


@dataclass(frozen=True)
class Effort:
    """The work that each part of planning may take."""

    trial: float
    search: float
    check: float

    @classmethod
    def at(cls, cov: float) -> "Effort":
        factor = min(_USUAL_COV / cov, 10) ** 2
        return cls(factor * _TRIAL_WORK, factor * _SEARCH_WORK, factor * _CHECK_WORK)


@dataclass(frozen=True, eq=False, kw_only=True)
class Trial:
    plan: Plan
    pf: float
    pf_cov: float
    interval: tuple[float, float]
    curve_times: Floats
    curve: Floats
    """pf by each of those."""
    sequences: dict[Members, float]
    cost: float
    """Expected, at its present value."""
    cost_error: float
    repair_cost: float
    excess: float
    """Its risk over the target that it keeps worst."""
    cov: float
    """Of that risk."""
    sharpest_cov: float
    """That a check could reach."""

    @property
    def is_sure(self) -> bool:
        return self.excess * math.exp(Z95 * self.cov) <= 1

    @property
    def margin(self) -> float:
        """The factor by which its risk should be under the targets to be worth a check."""
        doubt = min(Z95 * self.cov, _MOST_DOUBT) if self.cov > ROUGH_COV else -self.cov / 2
        return math.exp(Z95 * self.sharpest_cov + doubt)


class Trials:
    """All use the same random numbers, as far as two plans can."""

    def __init__(self, prices: Prices, targets: Targets, cov: float, resources: Resources) -> None:
        self._prices, self._targets, self._cov, self._resources = prices, targets, cov, resources
        self._effort = Effort.at(cov)
        self._guide: _core.Guide | None = None
        self.work = 0.0

    def of(self, plan: Plan, problem: CollapseProblem) -> Trial:
        with listening(None):
            run = self._sample(problem)
        found, pf_cov = run.estimates(), min(run.diagnostics.cov, 1)
        is_costly = self._prices.table.repair_cost or plan.rule
        upkeep = upkeep_of(problem, run, self._cov) if is_costly else Upkeep()
        parts, error = expected_cost(problem, self._prices, even_curve(run), upkeep)
        self.work += work_of(run)
        excess, cov = self._targets.excess_in(run)
        growth = max((pf_cov / self._cov) ** 2, self._effort.check / work_of(run), 1)
        return Trial(
            plan=plan,
            pf=run.diagnostics.pf,
            pf_cov=pf_cov,
            interval=found.interval,
            curve_times=np.append(0, run.question.times),
            curve=np.append(0, found.collapse[:, 0]).clip(max=1),
            sequences={members: mean for members, (mean, _) in found.sequences.items()},
            cost=total_of(parts),
            cost_error=error,
            repair_cost=upkeep.repair_cost,
            excess=excess,
            cov=cov,
            sharpest_cov=cov / math.sqrt(growth),
        )

    def _start(self, problem: CollapseProblem) -> ConditionalRun:
        """Where a pilot is dear, it tries the guide of the last trial."""
        question = curve_question(problem, "trial", year_edges(problem)[1:])
        if (guide := self._guide) and guide.work * guide.pilot_samples > self._effort.trial:
            run = ConditionalRun(question, _PILOT_COV, self._resources, guide)
            fitted = math.exp(guide.log_level - guide.log_evidence)
            if fitted / _FAR < run.extend_to(_LEAST_SAMPLES).diagnostics.pf < fitted * _FAR:
                return run
        run = ConditionalRun(question, _PILOT_COV, self._resources)
        self._guide = run.guide
        self.work += run.guide.work * run.guide.pilot_samples
        return run.extend_to(_LEAST_SAMPLES)

    def _sample(self, problem: CollapseProblem) -> ConditionalRun:
        run = self._start(problem)
        while (room := self._effort.trial / work_of(run)) > 1.1 and run.diagnostics.pf:
            excess, cov = self._targets.excess_in(run)
            is_near = self._prices.table.failure_cost or 1 / _NEAR < excess < _NEAR
            wanted = self._cov / SHARPNESS if is_near else 2 * self._cov
            if (shortfall := (max(cov, run.diagnostics.cov) / wanted) ** 2) <= 1:
                break
            run.extend_to(math.ceil(run.sums.samples * min(1.1 * shortfall, 8, room)))
        return run

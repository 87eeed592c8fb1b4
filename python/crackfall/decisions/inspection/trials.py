"""Quick estimates of the plans that a search proposes, by conditional sampling."""

import math
from dataclasses import dataclass

import numpy as np

from crackfall import _core
from crackfall.decisions.annual.risks import year_edges
from crackfall.decisions.effort import OVERSHOOT, PLAN_COV, effort_factor, work_of
from crackfall.decisions.inspection.costs import (
    Maintenance,
    expected_cost,
    maintenance_of,
    total_of,
)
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

# At the default c.o.v.: about a second of one core for a trial, and ten for each of the others.
_TRIAL_WORK, _SEARCH_WORK, _VERIFICATION_WORK = 1.2e8, 1e9, 1e9
REFINEMENT = 3
"""Where it is cheap, errors are made so many times less than the c.o.v. that was asked for."""
IMPRECISE_COV = 0.05
"""A trial that stays less precise is of a model on which a failed verification is dear."""
_MOST_ALLOWANCE = 0.25  # In ln pf, for a trial's error. More would cost more than it saves.
_LEAST_SAMPLES = 64  # With fewer, the c.o.v. itself is a guess.
_MOST_GROWTH = 8  # Of the samples at once, since an early c.o.v. can ask for far too many.
_PILOT_COV = 0.15  # A trial is short, so its pilot must be.
_FAR_COV = 2  # Times the c.o.v. that was asked for: enough for a plan that is far from its targets.
_NEAR = 3  # A factor on a target, beyond which a trial's error does not matter.
_FAR = 20  # A factor on pf, beyond which another plan's guide does not serve.


@dataclass(frozen=True)
class Effort:
    """The work that each part of planning may take."""

    trial: float
    search: float
    verification: float

    @classmethod
    def at(cls, cov: float) -> "Effort":
        factor = effort_factor(cov, PLAN_COV)
        return cls(factor * _TRIAL_WORK, factor * _SEARCH_WORK, factor * _VERIFICATION_WORK)


@dataclass(frozen=True, eq=False, kw_only=True)
class Trial:
    """A plan, with its sampled risk and cost."""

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
    risk_ratio: float
    """The largest ratio of a probability to its target."""
    cov: float
    """Of that ratio."""
    least_cov: float
    """The least that a verification could reach."""

    @property
    def is_surely_feasible(self) -> bool:
        return self.risk_ratio * math.exp(Z95 * self.cov) <= 1

    @property
    def safety_factor(self) -> float:
        """The factor by which its risk should be under the targets to be worth verifying."""
        allowance = (
            min(Z95 * self.cov, _MOST_ALLOWANCE) if self.cov > IMPRECISE_COV else -self.cov / 2
        )
        return math.exp(Z95 * self.least_cov + allowance)

    @property
    def next_aim(self) -> float:
        """The factor on the targets at which a like plan's trial would seldom miss that factor."""
        return math.exp(-self.least_cov - min(self.cov, IMPRECISE_COV) / 2) / self.safety_factor


class Trials:
    """Samples plans on common random numbers, as far as two plans can share them."""

    def __init__(self, prices: Prices, targets: Targets, cov: float, resources: Resources) -> None:
        self._prices, self._targets, self._cov, self._resources = prices, targets, cov, resources
        self._effort = Effort.at(cov)
        self._guide: _core.Guide | None = None
        self.work = 0.0
        """Of all trials so far."""

    def of(self, plan: Plan, problem: CollapseProblem) -> Trial:
        with listening(None):
            run = self._sample(problem)
        found, pf_cov = run.estimates(), min(run.diagnostics.cov, 1)
        is_costly = self._prices.table.repair_cost or plan.rule
        maintenance = maintenance_of(problem, run, self._cov) if is_costly else Maintenance()
        parts, error = expected_cost(problem, self._prices, even_curve(run), maintenance)
        self.work += work_of(run)
        ratio, cov = self._targets.risk_ratio_in(run)
        growth = max((pf_cov / self._cov) ** 2, self._effort.verification / work_of(run), 1)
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
            repair_cost=maintenance.repair_cost,
            risk_ratio=ratio,
            cov=cov,
            least_cov=cov / math.sqrt(growth),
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
        while (room := self._effort.trial / work_of(run)) > OVERSHOOT and run.diagnostics.pf:
            ratio, cov = self._targets.risk_ratio_in(run)
            is_near = self._prices.table.failure_cost or 1 / _NEAR < ratio < _NEAR
            wanted = self._cov / REFINEMENT if is_near else _FAR_COV * self._cov
            if (shortfall := (max(cov, run.diagnostics.cov) / wanted) ** 2) <= 1:
                break
            run.extend_to(
                math.ceil(run.sums.samples * min(OVERSHOOT * shortfall, _MOST_GROWTH, room))
            )
        return run

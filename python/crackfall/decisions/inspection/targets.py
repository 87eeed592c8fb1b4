"""The limits that a plan must keep, and how far a risk is from them."""

from dataclasses import dataclass

import numpy as np

from crackfall.decisions.annual.risks import standing_before, steps_of
from crackfall.decisions.inspection.inspected_risk import InspectedRisk
from crackfall.reliability.collapse.conditional import ConditionalRun

_HIGHEST_AIM = 0.999  # Keeps a scaled target from becoming 1, which is none.
_UNCONVERGED_MARGIN = 2  # On the upper limit of a run whose interval may be too narrow.


@dataclass(frozen=True)
class Targets:
    """The most that pf may be by the horizon, and in any year. 1 where there is no such target."""

    pf: float = 1.0
    annual_pf: float = 1.0

    def __bool__(self) -> bool:
        return min(self.pf, self.annual_pf) < 1

    def scaled(self, factor: float) -> "Targets":
        both = self.pf, self.annual_pf
        return Targets(*(min(factor * own, _HIGHEST_AIM) if own < 1 else 1 for own in both))

    def risk_ratio_in(self, run: ConditionalRun) -> tuple[float, float]:
        """The largest ratio of a probability to its target, and its c.o.v."""
        found = run.diagnostics
        if not (found.pf and self):
            return 0.0, 0.0
        both = [(found.pf / self.pf, found.cov)] * (self.pf < 1)
        if self.annual_pf < 1:
            means, covs = steps_of(run)
            annual = means / standing_before(means)
            worst = int(np.argmax(annual))
            both.append((annual[worst] / self.annual_pf, float(covs[worst])))
        ratio, cov = max(both)
        return ratio, min(cov, 1)

    def risk_ratios(self, risk: InspectedRisk) -> tuple[float, float]:
        """The largest ratio of a probability to its target: as estimated, and by the upper 95%
        limit."""
        result, found = risk.risk.result, [(0.0, 0.0)]
        if self.pf < 1:
            found.append((result.pf / self.pf, (result.interval or (0, 1))[1] / self.pf))
        if self.annual_pf < 1:
            worst, highest = np.nan_to_num(risk.annual.pfs()), risk.annual.intervals()[:, 1]
            found.append((worst.max() / self.annual_pf, highest.max() / self.annual_pf))
        estimate, upper = np.max(found, axis=0).tolist()
        is_trusted = result.converged or (result.pf == 0 and risk.risk.is_done)
        return estimate, upper * (1 if is_trusted else _UNCONVERGED_MARGIN)

    def are_missed_in(self, run: ConditionalRun) -> bool:
        """By more than a standard error."""
        ratio, cov = self.risk_ratio_in(run)
        return ratio > 1 + cov

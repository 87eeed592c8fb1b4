"""Judges one design on fresh samples, which had no part in choosing it."""

from dataclasses import dataclass

from crackfall.decisions.design.judge import Judge, question_of
from crackfall.decisions.design.risks import PF, Limits, values_of
from crackfall.reliability.collapse.conditional import ConditionalRun
from crackfall.runtime.arrays import Floats

_SURE = 3.0
"""A limit is kept if the estimate lies so many standard errors below it. Over all the attempts
that one run may make, that is still 99% sure."""
_AIM = 5.5
"""Aiming so many below, the next fresh estimate will seldom fail."""
_COV = 0.005
_OTHER_COV = 0.01
_REPORTED_COV = 0.02
_BUDGET_SHARE = 0.1  # Of that of one estimate, since a run may make several attempts.


@dataclass(frozen=True)
class Verdict:
    design: Floats
    risks: dict[str, float]
    covs: dict[str, float]
    interval: tuple[float, float] | None
    doubt: str = ""
    """Why pf is not to be relied on, if it is not."""

    def keeps(self, limits: Limits) -> bool:
        highest = {
            name: risk * (1 + _SURE * max(self.covs[name], _COV))
            for name, risk in self.risks.items()
        }
        return limits.excess(highest) <= 0

    def aim(self, name: str) -> float:
        """The factor by which a risk should stay below its limit."""
        return 1 + _AIM * min(max(self.covs.get(name, 0), _COV), 0.1)


def sampled_afresh(judge: Judge, design: Floats, stream: str, limits: Limits | None) -> Verdict:
    """Fits the sampling anew, and samples until pf is fit to report and each risk near a limit is
    sharp."""
    target = judge.target.like(model=judge.space.sized(design))
    question, stage = question_of(judge.space, target, stream), "Checking on fresh samples"
    run = ConditionalRun(question, _REPORTED_COV, judge.resources, stage=stage).finish()
    most = run.guide.most_samples(_REPORTED_COV) * _BUDGET_SHARE
    while True:
        found = run.estimates()
        values = values_of(found)
        risks = {name: mean for name, (mean, _) in values.items()}
        covs = {name: error / mean for name, (mean, error) in values.items()}
        needed = min(run.sums.samples * _shortfall(risks, covs, limits) ** 2, most)
        if needed <= run.sums.samples:
            break
        run.extend_to(int(min(1.05 * needed + 1, 4 * run.sums.samples)), needed)
    judge.count(target)
    converged, message = run.verdict()
    # Far below every limit, how far does not matter.
    is_far_below = limits is not None and found.interval[1] < 0.01 * min(limits.by_kind.values())
    return Verdict(
        design, risks, covs, found.interval, "" if converged or is_far_below else message
    )


def _shortfall(risks: dict[str, float], covs: dict[str, float], limits: Limits | None) -> float:
    """The worst ratio of a c.o.v. to that which its risk's limit calls for."""
    shortfall = 0.0
    for name, risk in risks.items():
        if limits and risk * (1 + _AIM * covs[name]) > 0.97 * limits.of(name):
            is_clear = risk * (1 - 20 * covs[name]) > limits.of(name)
            wanted = _REPORTED_COV if is_clear else _COV if name == PF else _OTHER_COV
            shortfall = max(shortfall, covs[name] / wanted)
    return shortfall

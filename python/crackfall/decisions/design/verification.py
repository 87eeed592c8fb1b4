"""Judges the search's winner on fresh samples, which had no part in choosing it.

They also tell how far the search's own estimates were off. If that matters, the design is moved as
little as will make up for it, and is judged on samples that are fresh again.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from crackfall.decisions.design.descent import descend
from crackfall.decisions.design.judge import Judge
from crackfall.decisions.design.local_model import FINE_STEP, LocalModel, scaled_to_the_limit
from crackfall.decisions.design.risks import PF, Limits, Risks, values_of
from crackfall.reliability.collapse.conditional import ConditionalRun
from crackfall.runtime.arrays import Floats

_MOST_ATTEMPTS = 7
_SURE = 3.0  # Standard errors below a limit. Over all attempts, that is still 99% sure.
_AIM = 5.5  # Aiming so many below, the next fresh estimate will seldom fail.
_COV, _OTHER_COV, _REPORTED_COV = 0.005, 0.01, 0.02  # Of pf at its limit, of others, and otherwise.
_BUDGET_SHARE = 0.1  # Of that of one estimate, since a run may make several attempts.
_SPARE = 0.015  # ln of a limit over its risk. Less is worth about 0.1% of the material.
_SMALL = 0.2  # Of a limit: a risk within this is at it.
_CORRECTION_SAMPLES = 512


@dataclass(frozen=True)
class Verdict:
    design: Floats
    risks: Risks
    covs: Risks = field(default_factory=dict)
    interval: tuple[float, float] | None = None
    doubt: str = ""
    """Why pf is not to be relied on, if it is not."""

    def raised(self, errors: float) -> Risks:
        """Each risk, so many standard errors higher."""
        return {n: p * (1 + errors * max(self.covs[n], _COV)) for n, p in self.risks.items()}

    def keeps(self, limits: Limits) -> bool:
        return limits.excess(self.raised(_SURE)) <= 0


def verdicts_from(judge: Judge, design: Floats) -> Iterator[Verdict]:
    """Until a design keeps the limits with little to spare, or no move helps."""
    space = judge.space
    for attempt in range(_MOST_ATTEMPTS):
        verdict = sampled_afresh(judge, design, f"design check {attempt}", space.limits)
        judge.record(design, verdict.risks)
        yield verdict
        is_kept = verdict.keeps(space.limits)
        if is_kept and (attempt > 0 or space.limits.excess(verdict.raised(_SURE)) > -_SPARE):
            return
        design = _corrected(judge, verdict, _AIM + attempt)
        if (design == verdict.design).all() or not space.sized_if_sound(design):
            return


def _corrected(judge: Judge, verdict: Verdict, errors: float) -> Floats:
    """The nearest design whose risks should lie so many standard errors below their limits."""
    design, aims = verdict.design, verdict.raised(errors)
    judge.fit(design, _CORRECTION_SAMPLES)
    seen = judge.read([design])[0] or {}
    factors = {name: aims[name] / seen[name] for name in aims if name in seen}
    limits = Limits(judge.space.limits.by_kind, factors)
    is_shared = sum(risk > (1 - _SMALL) * limits.of(name) for name, risk in seen.items()) > 1
    if is_shared and abs(limits.excess(seen)) < _SMALL:  # No one factor suits several limits.
        moved = LocalModel(judge, limits, design, np.full(len(design), FINE_STEP)).moves(0.5, 0)[0]
    else:
        moved = scaled_to_the_limit(judge, limits, design)
    is_stuck = (moved == design).all() and not verdict.keeps(judge.space.limits)
    return descend(judge, limits, design) if is_stuck else moved


def sampled_afresh(judge: Judge, design: Floats, stream: str, limits: Limits) -> Verdict:
    """With a pilot of its own, until pf is fit to report and each risk near a limit is sharp."""
    question, stage = judge.question(judge.space.sized(design), stream), "Checking on fresh samples"
    run = ConditionalRun(question, _REPORTED_COV, judge.resources, stage=stage).finish()
    most = run.guide.most_samples(_REPORTED_COV) * _BUDGET_SHARE
    while True:
        values = values_of(found := run.estimates())
        shortfall = max((_shortfall(n, *values[n], limits.of(n)) for n in values), default=0)
        if (needed := min(run.sums.samples * shortfall**2, most)) <= run.sums.samples:
            break
        run.extend_to(int(min(1.05 * needed + 1, 4 * run.sums.samples)), needed)
    judge.count(question.problem)
    converged, message = run.convergence()
    # Far below every limit, how far does not matter.
    is_far_below = found.interval[1] < 0.01 * min(limits.by_kind.values(), default=0)
    risks = {name: mean for name, (mean, _) in values.items()}
    covs = {name: error / mean for name, (mean, error) in values.items()}
    return Verdict(design, risks, covs, found.interval, message * (not (converged or is_far_below)))


def _shortfall(name: str, risk: float, error: float, limit: float) -> float:
    """The ratio of a risk's c.o.v. to that which its limit calls for."""
    if risk + _AIM * error < 0.97 * limit:
        return 0.0
    is_clearly_over = risk - 20 * error > limit
    return error / risk / (_REPORTED_COV if is_clearly_over else _COV if name == PF else _OTHER_COV)

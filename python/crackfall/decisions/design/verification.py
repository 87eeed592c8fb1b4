"""Verifies the search's design on fresh samples, which had no part in choosing it.

They also tell how far the search's own estimates were off. If that matters, the design is moved as
little as will make up for it, and is verified on samples that are fresh again.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from crackfall.decisions.design.evaluator import Evaluator
from crackfall.decisions.design.local_model import FINE_STEP, LocalModel, scaled_to_the_limit
from crackfall.decisions.design.risks import PF, Limits, Risks, values_of
from crackfall.decisions.design.sequential_lp import minimize_material
from crackfall.reliability.collapse.conditional import ConditionalRun
from crackfall.runtime.arrays import Floats

_MOST_ATTEMPTS = 7  # Each is a chance for an infeasible design to pass, so they stay few.
_SURE = 3.0  # Standard errors below a limit. Over all attempts, that is still 99% sure.
_AIM = 5.5  # Aiming so many below, the next fresh estimate will seldom fail.
_COV, _OTHER_COV, _REPORTED_COV = 0.005, 0.01, 0.02  # Of pf at its limit, of others, and otherwise.
_BUDGET_SHARE = 0.1  # Of that of one estimate, since a run may make several attempts.
_SPARE = 0.015  # ln of a limit over its risk. Less is worth about 0.1% of the material.
_SMALL = 0.2  # Of a limit: a risk within this is at it.
_CORRECTION_SAMPLES = 512  # Of each design: twice the search's, since the moves are small.
_CORRECTION_REACH = 0.5  # Of a fine step, within which the local model is all but exact.
_OVERSHOOT = 1.05  # On the samples that seem needed, so that one more batch usually ends the run.
_MOST_GROWTH = 4  # Of the samples at once, since an early c.o.v. can ask for far too many.
_FAR_BELOW = 0.01  # Of the least limit. For a pf below this, how far below does not matter.
_CLEARLY_UNDER = 0.97  # Of a limit: twice the least room that `keeps` asks for.
_CLEARLY_OVER = 20  # Standard errors over a limit. No more samples would bring it under.


@dataclass(frozen=True)
class Verification:
    """A design with its risks. Without an `interval`, they are only the search's own."""

    design: Floats
    risks: Risks
    covs: Risks = field(default_factory=dict)
    interval: tuple[float, float] | None = None
    is_reliable: bool = True
    """Whether the sampling converged, or pf is too far below the limits for that to matter."""

    def raised(self, errors: float) -> Risks:
        """Each risk, so many standard errors higher."""
        return {n: p * (1 + errors * max(self.covs[n], _COV)) for n, p in self.risks.items()}

    def keeps(self, limits: Limits) -> bool:
        """Beyond the sampling error."""
        return limits.violation(self.raised(_SURE)) <= 0


def verifications_from(evaluator: Evaluator, design: Floats) -> Iterator[Verification]:
    """Verifies and corrects, until a design keeps the limits with little to spare, or no move
    helps."""
    space = evaluator.space
    for attempt in range(_MOST_ATTEMPTS):
        verification = verify(evaluator, design, f"design check {attempt}", space.limits)
        evaluator.record(design, verification.risks)
        yield verification
        is_kept = verification.keeps(space.limits)
        if is_kept and (
            attempt > 0 or space.limits.violation(verification.raised(_SURE)) > -_SPARE
        ):
            return
        design = _corrected(evaluator, verification, _AIM + attempt)
        if (design == verification.design).all() or not space.sized_if_standing(design):
            return


def _corrected(evaluator: Evaluator, verification: Verification, errors: float) -> Floats:
    """The nearest design whose risks should lie so many standard errors below their limits."""
    design, aims = verification.design, verification.raised(errors)
    evaluator.fit(design, _CORRECTION_SAMPLES)
    seen = evaluator.evaluate([design])[0] or {}
    factors = {name: aims[name] / seen[name] for name in aims if name in seen}
    limits = Limits(evaluator.space.limits.by_kind, factors)
    is_shared = sum(risk > (1 - _SMALL) * limits.of(name) for name, risk in seen.items()) > 1
    if is_shared and abs(limits.violation(seen)) < _SMALL:  # No one factor suits several limits.
        moved = LocalModel(evaluator, limits, design, np.full(len(design), FINE_STEP)).moves(
            _CORRECTION_REACH, 0
        )[0]
    else:
        moved = scaled_to_the_limit(evaluator, limits, design)
    is_stuck = (moved == design).all() and not verification.keeps(evaluator.space.limits)
    return minimize_material(evaluator, limits, design) if is_stuck else moved


def verify(evaluator: Evaluator, design: Floats, stream: str, limits: Limits) -> Verification:
    """Samples with a pilot of its own, until pf is fit to report and each risk that is near its
    limit is precise."""
    question, stage = (
        evaluator.question(evaluator.space.sized(design), stream),
        "Checking on fresh samples",
    )
    run = ConditionalRun(question, _REPORTED_COV, evaluator.resources, stage=stage).finish()
    most = run.guide.most_samples(_REPORTED_COV) * _BUDGET_SHARE
    while True:
        values = values_of(found := run.estimates())
        shortfall = max((_shortfall(n, *values[n], limits.of(n)) for n in values), default=0)
        if (needed := min(run.sums.samples * shortfall**2, most)) <= run.sums.samples:
            break
        run.extend_to(int(min(_OVERSHOOT * needed + 1, _MOST_GROWTH * run.sums.samples)), needed)
    evaluator.count(question.problem)
    converged, _ = run.convergence()
    is_far_below = found.interval[1] < _FAR_BELOW * min(limits.by_kind.values(), default=0)
    risks = {name: mean for name, (mean, _) in values.items()}
    covs = {name: error / mean for name, (mean, error) in values.items()}
    return Verification(design, risks, covs, found.interval, converged or is_far_below)


def _shortfall(name: str, risk: float, error: float, limit: float) -> float:
    """The ratio of a risk's c.o.v. to that which its limit calls for."""
    if risk + _AIM * error < _CLEARLY_UNDER * limit:
        return 0.0
    is_clearly_over = risk - _CLEARLY_OVER * error > limit
    return error / risk / (_REPORTED_COV if is_clearly_over else _COV if name == PF else _OTHER_COV)

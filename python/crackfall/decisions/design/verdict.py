"""Judges one design on fresh samples, which had no part in choosing it."""

import math
from dataclasses import dataclass, replace

from crackfall.decisions.design.judge import Judge
from crackfall.decisions.design.risks import MEMBER, PF, SEQUENCE, Limits, Sums, event_name
from crackfall.reliability.sampling.estimator import Estimator
from crackfall.reliability.sampling.loop import Draws
from crackfall.reliability.sampling.result import SamplingResult, log_interval
from crackfall.runtime.arrays import Floats
from crackfall.runtime.progress import listening, report_progress

_SURE = 3.0
"""A limit is kept if the estimate lies so many standard errors below it. Over all the attempts
that one run may make, that is still 99% sure."""
_AIM = 5.5
"""Aiming so many below, the next fresh estimate will seldom fail."""
_COV = 0.005
_OTHER_COV = 0.01
_REPORTED_COV = 0.02
_CHUNK = 25_000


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
    """Samples until pf is fit to report, and each risk near a limit is sharp."""
    draws, sums = Draws(stream, judge.draws.mixture), Sums()
    # Budgets count work, not time, so that a seed gives one answer on any machine.
    most = max(8 * 10**7 // (judge.target.dimension + 32), 8 * _CHUNK) // (1 if limits else 5)
    goal = _CHUNK
    while sums.samples < goal:
        firsts = range(sums.samples, goal, _CHUNK)
        for part in judge.run(judge.trial(design, draws, first, _CHUNK, True) for first in firsts):
            assert part is not None
            sums.add(part)
        risks, covs = sums.risks(), sums.covs()
        shortfall = covs.get(PF, 0) / _REPORTED_COV
        for name, risk in risks.items() if limits else ():
            if limits and risk * (1 + _AIM * covs[name]) > 0.97 * limits.of(name):
                is_clear = risk * (1 - 20 * covs[name]) > limits.of(name)
                wanted = _REPORTED_COV if is_clear else _COV if name == PF else _OTHER_COV
                shortfall = max(shortfall, covs[name] / wanted)
        needed = min(sums.samples * shortfall**2, most)
        report_progress("Checking on fresh samples", sums.samples / max(needed, sums.samples))
        goal = int(min(needed, 4 * sums.samples))
    interval = log_interval(risks.get(PF, 0), covs.get(PF, math.inf), sums.samples)
    return Verdict(design, risks, covs, interval)


def audited(judge: Judge, verdict: Verdict, limits: Limits, stream: str) -> Verdict:
    """The search's mixture could miss a way to collapse, and the search would then have favoured
    it. So `analyze`, which looks for such ways by itself, gets the last word if it finds more."""
    model = judge.space.sized(verdict.design)
    seeds = judge.target.generator(stream)

    def analysed(cov: float | None, samples: int | None = None) -> SamplingResult:
        target = judge.target.like(model=model, seed=int(seeds.integers(2**62)))
        report_progress("Checking by an independent analysis")
        with listening(None):
            result = Estimator(target, cov, samples, judge.resources).run()
        judge.count(target)
        return result

    pf, cov = verdict.risks.get(PF, 0), verdict.covs.get(PF, math.inf)
    other = analysed(0.05)
    spread = math.hypot(min(cov, 1), min(other.cov or 0, 0.3))
    if cov <= 0.05 and other.pf <= pf * math.exp(3 * spread):
        return verdict

    strictest = min(limit for kind, limit in limits.by_kind.items() if kind != MEMBER)
    if other.pf > 0.1 * strictest:
        other = analysed(_REPORTED_COV)
    elif other.pf == 0 and pf > 0:
        return replace(verdict, doubt="" if pf < 1e-3 * strictest else "its weights scatter widely")
    elif other.pf == 0:
        other = analysed(None, int(min(5 / strictest, 10**10 / (judge.target.dimension + 32))))
    assert other.interval is not None
    doubt = (
        ""
        if other.converged or other.interval[1] < strictest * (0.1 if other.pf else 1)
        else (other.message)
    )
    if other.pf < pf * math.exp(-3 * spread):
        return replace(verdict, doubt=f"an independent analysis gives only {other.pf:.3g}")
    found = {PF: (other.pf, other.cov or 0)} if other.pf else {}
    for sequence in other.sequences:
        name = event_name(SEQUENCE, tuple(map(model._number, sequence.members)))
        found[name] = sequence.probability, sequence.cov or 0
    found |= {n: (r, verdict.covs[n]) for n, r in verdict.risks.items() if n.startswith(MEMBER)}
    risks, covs = ({name: pair[i] for name, pair in found.items()} for i in (0, 1))
    return Verdict(verdict.design, risks, covs, other.interval, doubt)

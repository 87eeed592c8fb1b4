"""From the search's winner to a design that fresh samples show to keep the limits.

A fresh estimate tells how far the search's own is off. The design is moved as little as will make
up for that, and is then judged on samples that are fresh again.
"""

import numpy as np

from crackfall.decisions.design.local_model import LocalModel, scaled_to_the_limit
from crackfall.decisions.design.risks import Limits
from crackfall.decisions.design.search import FINE_STEP, Search
from crackfall.decisions.design.verdict import Verdict, sampled_afresh
from crackfall.runtime.arrays import Floats

_MOST_ATTEMPTS = 7
_HOPELESS = 0.3  # ln of a risk over its limit, after a search that met nothing feasible.
_SMALL = 0.15  # Up to this, one risk is corrected by scaling alone.
_WORTH_SAVING = 1e-3
_FRICTION = 0.1  # Keeps the noise in the slopes from trading one group for another.


class Settling:
    def __init__(self, search: Search) -> None:
        self._search = search
        self._judge, self._space = search.judge, search.space
        self._limits = Limits(search.space.table)
        self.kept: Verdict | None = None
        """The lightest design that has been shown to keep the limits."""

    def run(self) -> Verdict:
        """That design, or else the one that comes nearest."""
        judge, space, limits = self._judge, self._space, self._limits
        design, failed = self._search.design, list[Verdict]()
        judge.fit(design)
        for attempt in range(_MOST_ATTEMPTS):
            verdict = sampled_afresh(judge, design, f"design check {attempt}", limits)
            self._search.record(design, verdict.risks)
            if not self._search.has_hope and limits.excess(verdict.risks) > _HOPELESS:
                failed.append(verdict)
                break
            following = self._corrected(verdict)
            saving = 1 - space.material(following) / space.material(design)
            if verdict.keeps(limits):
                self.kept = verdict
                if saving < _WORTH_SAVING or attempt > 1:
                    break
            elif self.kept and space.material(following) >= space.material(self.kept.design):
                break
            else:
                failed.append(verdict)
            if any(np.array_equal(following, other.design) for other in failed):
                following = space.stepped(design, np.full(len(design), 0.002 * 2**attempt))
                if self.kept or np.array_equal(following, design):
                    break
            if space.sized_if_sound(following) is None:
                break
            design = following
        return self.kept or min(failed, key=lambda verdict: limits.excess(verdict.risks))

    def _corrected(self, verdict: Verdict) -> Floats:
        judge, design, samples = self._judge, verdict.design, 4 * self._search.samples
        (seen,) = judge.read([design], samples)
        assert seen is not None
        factors = {
            name: verdict.aim(name) * verdict.risks[name] / risk
            for name, risk in seen.items()
            if name in verdict.risks
        }
        limits = Limits(self._space.table, factors)
        is_near = [risk > (1 - _SMALL) * limits.of(name) for name, risk in seen.items()]
        is_simple = sum(is_near) == 1 and abs(limits.excess(seen)) < _SMALL
        scaled = scaled_to_the_limit(judge, limits, design, samples) if is_simple else None
        if scaled is None:
            design = self._resized(design, limits, samples)
            scaled = scaled_to_the_limit(judge, limits, design, samples)
        return design if scaled is None else scaled

    def _resized(self, design: Floats, limits: Limits, samples: int) -> Floats:
        judge = self._judge
        for _ in range(6):
            model = LocalModel(judge, limits, design, np.full(len(design), FINE_STEP), samples)
            moved, expected = model.best_move(1, 2, _FRICTION)
            (risks,) = judge.read([moved], samples)
            if abs(limits.excess(risks)) > 0.01:
                moved, _ = model.best_move(1, 2, _FRICTION, model.surprise(risks, expected))
                (risks,) = judge.read([moved], samples)
            before, excess = limits.excess(model.risks), limits.excess(risks)
            if excess > max(before, 0.01) or np.array_equal(moved, design):
                break
            design = moved
            if abs(excess) < 0.03:
                break
        return design

"""The risks near one design, from a step down and a step up in each group, and the best move.

A risk is taken to be a sum of one exponential for each group, which it is for members in series.
The best move is then a small linear programme, with whole numbers where areas come from a list.
Probes need no derivative, so a jump or a design that cannot stand is only a step not to take.
"""

import numpy as np

from crackfall.decisions.design.judge import Judge
from crackfall.decisions.design.risks import PF, Limits, Risks
from crackfall.runtime.arrays import Floats

_SHARES = (0.25, 0.5, 0.75, 1.0)
_MOST_EVENTS = 200
_MOST_RATIO = 1e3
_PRICE_OF_EXCESS = 100.0


class LocalModel:
    def __init__(
        self, judge: Judge, limits: Limits, design: Floats, steps: Floats, samples: int
    ) -> None:
        """`design` stands. `steps` are in the logarithm of each area."""
        self._space = space = judge.space
        self.design = design
        groups, probes = [], []
        for ends in space.stepped(design, -steps), space.stepped(design, steps):
            for group in np.flatnonzero(ends != design):
                groups.append(group)
                probes.append(np.where(np.arange(len(design)) == group, ends, design))
        here, *there = judge.read([design, *probes], samples)
        assert here is not None
        self.risks = here
        self.probes = probes
        self.is_walled = np.isin(
            np.arange(len(design)),
            [group for group, risks in zip(groups, there, strict=True) if risks is None],
        )

        worst = {PF: 1e-300}
        for risks in here, *there:
            for name, risk in (risks or {}).items():
                worst[name] = max(worst.get(name, 0), risk / limits.of(name))
        self._names = sorted(worst, key=lambda name: -worst[name])[:_MOST_EVENTS]
        # Each row is in units of its limit, or of its risk where that is larger.
        bounds = np.array([limits.of(name) for name in self._names])
        self._units = np.maximum(bounds, [here.get(name, 0) for name in self._names])
        self._room = bounds / self._units - self._row(here)

        changes = {
            (group, float(np.log(probe[group] / design[group]))): self._row(risks) - self._row(here)
            for group, probe, risks in zip(groups, probes, there, strict=True)
            if risks is not None
        }
        # How fast ln(risk) falls if all areas grow alike.
        rate = np.clip(sum(min(abs(c[0]), 1) / abs(s) for (_, s), c in changes.items()) / 2, 3, 30)
        options, effects = [], []
        for (group, step), change in changes.items():
            bend = np.where(change > 0, np.maximum(rate * abs(step), np.log1p(np.abs(change))), 0)
            bend = np.where(change > 0, bend, -rate * abs(step))
            for share in _SHARES[-1:] if space.is_listed[group] else _SHARES:
                options.append((group, share, share * step))
                effects.append(change * np.expm1(share * bend) / np.expm1(bend))
        table = np.array(options).reshape(-1, 3)
        self._groups, self._shares, self._steps = table[:, 0].astype(int), table[:, 1], table[:, 2]
        self._effects = np.reshape(effects, (-1, len(self._names))).T

    def _row(self, risks: Risks) -> Floats:
        values = np.array([risks.get(name, 0) for name in self._names])
        return np.asarray(np.minimum(values / self._units, _MOST_RATIO))

    def best_move(
        self, reach: float, swaps: int, friction: float = 0.0, surprise: Floats | float = 0.0
    ) -> tuple[Floats, Floats]:
        """The lightest design that should keep the limits, and the change that is expected.

        Args:
            reach: The share of its step that a continuous area may take.
            swaps: How many listed areas may change.
            friction: A price on moving, as a share of the material moved.
            surprise: What an earlier move turned out to add to the expected change.
        """
        from scipy.optimize import Bounds, LinearConstraint, milp

        space, groups = self._space, self._groups
        is_listed = space.is_listed[groups]
        costs = (space.weights * self.design)[groups] * np.expm1(self._steps)
        costs = (costs + friction * np.abs(costs)) / space.material(self.design)
        one_each = np.vstack([groups == np.arange(len(self.design))[:, None], is_listed])
        rows = np.block(
            [
                [self._effects, -np.ones((len(self._names), 1))],
                [one_each, np.zeros((len(one_each), 1))],
            ]
        )
        highest = np.concatenate([self._room - surprise, np.ones(len(self.design)), [swaps]])
        outcome = milp(
            np.append(costs, _PRICE_OF_EXCESS),
            constraints=LinearConstraint(rows, -np.inf, highest),
            integrality=np.append(is_listed, 0).astype(int),
            bounds=Bounds(0, np.append(is_listed | (self._shares <= reach), np.inf)),
            options={"node_limit": 200},
        )
        taken = np.zeros(len(groups)) if outcome.x is None else outcome.x[:-1]
        move = np.bincount(groups, taken * self._steps, len(self.design))
        return space.nearest(self.design * np.exp(move)), self._effects @ taken

    def surprise(self, risks: Risks | None, expected: Floats) -> Floats | float:
        return 0.0 if risks is None else self._row(risks) - self._row(self.risks) - expected

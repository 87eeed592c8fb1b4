"""The risks near one design, from a step down and a step up in each group, and the best move.

A risk is taken to be a sum of one exponential for each group, which it is for members in series.
The best move is then a small linear programme, with whole numbers where areas come from a list.
Probes need no derivative, so a jump in a risk is only a step not to take.
"""

from itertools import product

import numpy as np

from crackfall.decisions.design import wall
from crackfall.decisions.design.judge import Judge
from crackfall.decisions.design.risks import PF, Limits, Risks
from crackfall.runtime.arrays import Floats

_SHARES = (0.25, 0.5, 0.75, 1.0)
_SCALING_STEP = 0.02
_MILD = 0.5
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
        self.probes: list[Floats] = []
        self._is_walled = np.zeros(len(design), bool)
        (here,) = judge.read([design], samples)
        assert here is not None
        self.risks = here

        below, above = space.stepped(design, -steps), space.stepped(design, steps)
        down = self._probe(judge, below, samples)
        # Where the step down changes little, the step up follows from it and needs no samples.
        is_mild = np.zeros(len(design), bool)
        for (group, step), risks in down.items():
            changes = (abs(p - here.get(n, 0)) / limits.of(n) for n, p in risks.items())
            is_mild[group] = max(changes, default=0) < _MILD and -step > 0.9 * steps[group]
        is_mild &= ~space.is_listed
        readings = down | self._probe(judge, np.where(is_mild, design, above), samples)
        # Where the step down does not stand, it follows from the step up, for others to pay for.
        for group in np.flatnonzero(self._is_walled & (above == design)).tolist():
            readings[group, float(np.log(below[group] / design[group]))] = here

        self._choose_events(limits, [here, *readings.values()])
        changes_at = {key: self._row(risks) - self._row(here) for key, risks in readings.items()}
        # How fast ln(risk) falls if all areas grow alike.
        slopes = {g: min(abs(change[0]), 1) / abs(step) for (g, step), change in changes_at.items()}
        rate = float(np.clip(sum(slopes.values()), 3, 30))
        options, effects = [], []
        for (group, step), change in changes_at.items():
            bend = np.maximum(rate * abs(step), np.log1p(np.abs(change)))
            bend = np.where(change > 0, bend, -rate * abs(step))
            ends = [1.0]
            other = (above if step < 0 else below)[group]
            if (is_mild | self._is_walled)[group] and other != design[group]:
                ends.append(np.log(other / design[group]) / step)
            for share, end in product(_SHARES[-1:] if space.is_listed[group] else _SHARES, ends):
                options.append((group, share, share * end * step))
                effects.append(change * np.expm1(share * end * bend) / np.expm1(bend))
        table = np.array(options).reshape(-1, 3)
        self._groups, self._shares, self._steps = table[:, 0].astype(int), table[:, 1], table[:, 2]
        self._effects = np.reshape(effects, (-1, len(self._names))).T
        self._wall_effects, self._wall_room = np.zeros(len(table)), 1.0
        if self._is_walled.any():
            self._wall_effects = wall.slopes(space, design)[self._groups] * np.expm1(-self._steps)
            self._wall_room = max(float(np.expm1(wall.distance(space, design))), 0)

    def _probe(self, judge: Judge, ends: Floats, samples: int) -> dict[tuple[int, float], Risks]:
        """By group and step, the risks with that group alone at its area in `ends`."""
        groups = np.flatnonzero(ends != self.design).tolist()
        probes = [np.where(np.arange(len(ends)) == group, ends, self.design) for group in groups]
        self.probes += probes
        found = {}
        for group, risks in zip(groups, judge.read(probes, samples), strict=True):
            if risks is None:
                self._is_walled[group] = True
            else:
                found[group, float(np.log(ends[group] / self.design[group]))] = risks
        return found

    def _choose_events(self, limits: Limits, readings: list[Risks]) -> None:
        """One row for each, nearest to its limit first, in units of its limit or its risk."""
        worst = {PF: 0.0}
        for risks in readings:
            for name, risk in risks.items():
                worst[name] = max(worst.get(name, 0), risk / limits.of(name))
        self._names = sorted(worst, key=lambda name: -worst[name])[:_MOST_EVENTS]
        bounds = np.array([limits.of(name) for name in self._names])
        self._units = np.maximum(bounds, [self.risks.get(name, 0) for name in self._names])
        self._room = bounds / self._units - self._row(self.risks)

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
        is_in_group = groups == np.arange(len(self.design))[:, None]
        firm = np.vstack([is_in_group, is_listed, self._wall_effects])
        rows = np.block(
            [
                [self._effects, -np.ones((len(self._names), 1))],
                [firm, np.zeros((len(firm), 1))],
            ]
        )
        highest = np.r_[self._room - surprise, np.ones(len(self.design)), swaps, self._wall_room]
        outcome = milp(
            np.append(costs, _PRICE_OF_EXCESS),
            constraints=LinearConstraint(rows, -np.inf, highest),
            integrality=np.append(is_listed, 0).astype(int),
            bounds=Bounds(0, np.append(is_listed | (self._shares <= reach), np.inf)),
            options={"node_limit": 200},
        )
        taken = np.zeros(len(groups)) if outcome.x is None else outcome.x[:-1]
        move = np.bincount(groups, taken * self._steps, len(self.design))
        return wall.lifted(space, space.nearest(self.design * np.exp(move))), self._effects @ taken

    def surprise(self, risks: Risks | None, expected: Floats) -> Floats | float:
        return 0.0 if risks is None else self._row(risks) - self._row(self.risks) - expected


def scaled_to_the_limit(
    judge: Judge, limits: Limits, design: Floats, samples: int
) -> Floats | None:
    """All continuous areas times the least factor near 1 that should keep the limits, if any does.

    Near an optimum that is as cheap as any other move, and its one slope is far less noisy.
    """
    space = judge.space
    step = np.where(space.is_listed, 0, _SCALING_STEP)
    here, there = judge.read([design, space.stepped(design, step)], samples)
    if not here or there is None:
        return None
    shares = np.linspace(-3, 3, 601)[:, None]
    excesses = np.log([risk / limits.of(name) for name, risk in here.items()])
    slopes = np.log([max(there.get(name, 0) / risk, 0.1) for name, risk in here.items()])
    enough = shares[(excesses + shares * slopes).max(axis=1) <= 0]
    if not len(enough) or not slopes.any():
        return None
    scaled = space.stepped(design, enough[0] * step)
    return scaled if space.sized_if_sound(scaled) else None

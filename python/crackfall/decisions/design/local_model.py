"""The risks near one design, from a step down and a step up in each group, and the best move.

A risk is taken to be a sum of one exponential for each group, which it is for members in series.
The best move is then a small linear programme, with whole numbers where areas come from a list.
Such probes need no derivative, so a jump in a risk is only a step not to take.
"""

import numpy as np

from crackfall.decisions.design.evaluator import Evaluator
from crackfall.decisions.design.risks import PF, Limits, Risks
from crackfall.decisions.design.space import DesignSpace
from crackfall.runtime.arrays import Bools, Floats

FINE_STEP = 0.03  # In ln(area). Over less, the noise of a difference outweighs its curvature.

_SHARES = np.array([0.25, 0.5, 0.75, 1.0])  # Of a probe's step: the corners of its curve.
_RATES = 3, 30  # The range of -∂ln(risk)/∂ln(area): from a wide scatter of lives to a narrow one.
_SLOPE_STEP, _SLOPE_SAMPLES = 0.05, 512  # They give the sensitivities to a few percent.
_MILD = 0.5  # A change in a risk, over its limit, within which one probe predicts the opposite one.
_MOST_EVENTS = 200  # Those nearest to their limits. The rest would only slow the programme.
_MOST_NODES = 200  # Of its branch and bound: a good move will do, since it is only tried.
_LEAST_BEND = 1e-9  # In ln(area). Keeps the curve of a probe that did not move from 0 / 0.
_MOST_RATIO = 1e3  # Of a risk to its limit, to keep the programme well scaled.
_PRICE_OF_EXCESS = 100.0  # So high that the programme exceeds a limit only if it must.

# For scaling all areas alike, in fine steps: as far as one slope holds, and finer than its noise.
_SCALINGS = np.linspace(-3, 3, 1201)
_MOST_FALL = 0.1  # Of a risk in one fine step, for an event that is no longer seen after it.
_RESERVE_TOLERANCE = 1e-4  # In ln(area). It covers the rounding of the areas.


class LocalModel:
    """An approximation of the risks near one design, and the moves that it suggests."""

    def __init__(self, evaluator: Evaluator, limits: Limits, design: Floats, steps: Floats) -> None:
        """`design` stands. `steps` are in the logarithm of each area."""
        space, own = evaluator.space, np.eye(len(design), dtype=bool)
        below, above = (space.stepped(design, sign * steps) for sign in (-1, 1))
        moved = np.log(np.r_[below, above] / np.tile(design, 2))
        here, *down = evaluator.evaluate([design, *np.where(own, below, design)])
        assert here is not None
        # Where the step down changes little, the step up needs no samples.
        is_mild = np.array([_largest_change(limits, here, risks) < _MILD for risks in down])
        is_mild &= ~space.is_listed & (below > space.lower)
        self.probes = [*np.where(own, below, design), *np.where(own & ~is_mild, above, design)]
        probed = evaluator.evaluate(self.probes)
        self._evaluator, self._design, self.risks = evaluator, design, here

        # One row for each event, in units of its limit or, if that is more, of its risk.
        seen = [here, *filter(None, probed)]
        worst = {n: max(r.get(n, 0) for r in seen) / limits.of(n) for n in {PF}.union(*seen)}
        self._names = sorted(worst, key=lambda name: (-worst[name], name))[:_MOST_EVENTS]
        bounds = np.array([limits.of(name) for name in self._names])
        self._units = np.maximum(bounds, [here.get(name, 0) for name in self._names])
        self._slack = bounds / self._units - self._row(here)

        falls = np.array([risks is None for risks in probed])
        changes = np.array([self._change(risks) for risks in probed])
        self._tabulate(moved, changes, falls | np.r_[np.zeros_like(is_mild), is_mild])
        self._use_of_reserve, self._reserve = np.zeros(len(self._steps)), 1.0
        if falls.any():  # Deflections and stresses go nearly with the inverse of the areas.
            reserve = _reserve(space, design)
            gains = [_reserve(space, design * np.exp(FINE_STEP * row)) - reserve for row in own]
            inverse = np.expm1(-self._steps) / -np.expm1(-FINE_STEP)
            self._use_of_reserve = np.array(gains)[self._groups] * inverse
            self._reserve = max(float(np.expm1(reserve)), 0)

    def _tabulate(self, moved: Floats, changes: Floats, is_unknown: Bools) -> None:
        """One column for each share of each probe. The arguments have the steps down, then up."""
        is_listed = self._evaluator.space.is_listed
        slopes = np.abs(changes[:, 0]).clip(max=1) / np.abs(moved).clip(FINE_STEP)
        rate = np.clip(slopes.reshape(2, -1).max(axis=0).sum(), *_RATES)
        # A probe that was not made, or does not stand, follows from the opposite one.
        opposite, growths = np.roll(np.arange(len(moved)), len(is_listed)), np.expm1(-rate * moved)
        ratios = growths / np.where(moved, growths, np.inf)[opposite]
        changes = np.where(is_unknown[:, None], ratios[:, None] * changes[opposite], changes)
        bends = rate * np.abs(moved[:, None]).clip(_LEAST_BEND)
        bends = np.where(changes > 0, np.maximum(bends, np.log1p(np.abs(changes))), -bends)
        is_allowed = ~np.tile(is_listed, 2)[:, None] | (_SHARES == 1)
        probe, corner = np.nonzero(is_allowed & (moved != 0)[:, None])
        self._groups, self._shares = probe % len(is_listed), _SHARES[corner]
        self._steps = self._shares * moved[probe]
        curves = np.expm1(self._shares[:, None] * bends[probe]) / np.expm1(bends[probe])
        self._effects = (changes[probe] * curves).T

    def _row(self, risks: Risks) -> Floats:
        values = np.array([risks.get(name, 0) for name in self._names])
        return np.asarray(np.minimum(values / self._units, _MOST_RATIO))

    def _change(self, risks: Risks | None) -> Floats:
        return self._row(self.risks if risks is None else risks) - self._row(self.risks)

    def moves(self, reach: float, swaps: int) -> list[Floats]:
        """The lightest design that should keep the limits, and the same after a second-order
        correction by its sampled risks.

        Continuous areas take up to `reach` of their steps, and at most `swaps` listed ones change.
        """
        move, expected = self._best_move(reach, swaps, 0 * self._slack)
        (risks,) = self._evaluator.evaluate([move])
        correction = self._change(risks) - expected if risks else 0 * expected
        return [move, self._best_move(reach, swaps, correction)[0]]

    def _best_move(self, reach: float, swaps: int, correction: Floats) -> tuple[Floats, Floats]:
        """The programme's design, and the change that it expects in each risk."""
        from scipy.optimize import Bounds, LinearConstraint, milp

        space, design, groups = self._evaluator.space, self._design, self._groups
        is_listed = space.is_listed[groups]
        costs = (space.weights * design)[groups] * np.expm1(self._steps) / space.material(design)
        is_in_group = groups == np.arange(len(design))[:, None]
        rows = np.vstack([self._effects, is_in_group, is_listed, self._use_of_reserve])
        excess = -1.0 * (np.arange(len(rows)) < len(self._names))
        highest = np.r_[self._slack - correction, np.ones(len(design)), swaps, self._reserve]
        outcome = milp(
            np.append(costs, _PRICE_OF_EXCESS),
            constraints=LinearConstraint(np.column_stack([rows, excess]), -np.inf, highest),
            integrality=np.append(is_listed, 0).astype(int),
            bounds=Bounds(0, np.append(is_listed | (self._shares <= reach), np.inf)),
            options={"node_limit": _MOST_NODES},
        )
        taken = np.zeros(len(groups)) if outcome.x is None else outcome.x[:-1]
        move = space.nearest(design * np.exp(np.bincount(groups, taken * self._steps, len(design))))
        if space.sized_if_standing(move) is None:
            move = space.nearest(move * np.exp(-_reserve(space, move)))
        return move, self._effects @ taken


def scaled_to_the_limit(evaluator: Evaluator, limits: Limits, design: Floats) -> Floats:
    """All continuous areas times the least factor near 1 that should keep the limits, if any does.

    Near an optimum that is as cheap as any other move, and its one slope is far less noisy.
    """
    space = evaluator.space
    step = np.where(space.is_listed, 0, FINE_STEP)
    here, there = evaluator.evaluate([design, space.stepped(design, step)])
    if not here or there is None or here == there:
        return design
    shares = _SCALINGS[:, None]
    violations = np.log([risk / limits.of(name) for name, risk in here.items()])
    slopes = np.log([max(there.get(name, 0) / risk, _MOST_FALL) for name, risk in here.items()])
    enough = shares[(violations + shares * slopes).max(axis=1) <= 0]
    return space.stepped(design, enough[0] * step) if len(enough) else design


def elasticities(evaluator: Evaluator, design: Floats) -> list[float]:
    """∂ln(pf)/∂ln(area) by group, from a step each way. NaN where no collapse is seen."""
    evaluator.fit(design, _SLOPE_SAMPLES)
    found = []
    for row in np.eye(len(design)):
        probed = evaluator.evaluate(design * np.exp(np.outer([-_SLOPE_STEP, 0, _SLOPE_STEP], row)))
        pfs = np.array([np.nan if risks is None else risks.get(PF, 0) for risks in probed])
        down, up = changes = np.diff(pfs) / (pfs[1] or np.nan) / _SLOPE_STEP
        if down * up > 0 and down != up:  # The logarithmic mean is exact for an exponential.
            found.append(down * up * np.log(down / up) / (down - up))
        else:
            found.append(np.nanmean(changes) if np.isfinite(changes).any() else np.nan)
    return found


def _largest_change(limits: Limits, here: Risks, there: Risks | None) -> float:
    changes = (abs(p - here.get(name, 0)) / limits.of(name) for name, p in (there or {}).items())
    return np.inf if there is None else max(changes, default=0)


def _reserve(space: DesignSpace, design: Floats) -> float:
    """How far the logarithms of all areas could fall, within ±1, before the intact structure sags
    or is overloaded. The model only says yes or no to that, so this is a bisection."""
    low, high = -1.0, 1.0
    while high - low > _RESERVE_TOLERANCE:
        middle = (low + high) / 2
        stands = space.sized_if_standing(design * np.exp(-middle))
        low, high = (middle, high) if stands else (low, middle)
    return low - _RESERVE_TOLERANCE

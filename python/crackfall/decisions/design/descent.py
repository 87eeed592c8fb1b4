"""The default search: sequential linear programming, on common random numbers."""

import math

import numpy as np

from crackfall.decisions.design.judge import Judge
from crackfall.decisions.design.local_model import FINE_STEP, LocalModel, scaled_to_the_limit
from crackfall.decisions.design.risks import Limits, Risks
from crackfall.runtime.arrays import Floats
from crackfall.runtime.progress import report_progress

_FAR = 0.5  # ln of a risk over its limit. Beyond this, no saving of material makes up for it.
_NEAR = 0.02  # Within this, the verification makes up for it.
_FIRST_STEP, _LONGEST_STEP = 0.15, 0.6  # In ln(area).
_GROWTH, _SHRINKAGE = 1.6, 0.55  # Of a group's step, if it keeps going one way or if it does not.
_STALE = 0.1  # The change in ln(area) after which the sampling is fitted anew.
_ROUGH_SAMPLES, _FINE_SAMPLES = 64, 256  # Of each design, until the first stall and after it.
_PENALTY = 0.15  # ln(material) for ln(risk). Above the true price, since risks fall so steeply.
_MOST_PENALTY = 50.0
_LEAST_GAIN = 1e-3  # In ln(material).
_MOST_ITERATIONS = 60


def starting_design(judge: Judge, limits: Limits, areas: Floats) -> Floats:
    """These areas, all scaled up until they stand and come near the limits, as far as they can."""
    space, standing, growth = judge.space, list[Floats](), 0.0
    while True:
        report_progress("Scaling the areas")
        design = space.nearest(areas * math.exp(growth))
        is_last, growth = (design == space.upper).all(), _GROWTH * growth + _FIRST_STEP / 2
        if is_last and not standing:
            space.sized(design, "even with the largest areas of [design]")
        if space.sized_if_sound(design):
            judge.fit(design, _ROUGH_SAMPLES)
            standing.append(design)
            is_last |= limits.excess(judge.read([design])[0]) < _FAR
        if is_last:
            return standing[-1]


def descend(judge: Judge, limits: Limits, design: Floats) -> Floats:
    """From a design that the judge is fitted to. Each group has a step of its own."""
    space, penalty, samples = judge.space, _PENALTY, _ROUGH_SAMPLES
    steps, path, fitted = np.full(len(design), _FIRST_STEP), [design, design], design

    def merit(areas: Floats, risks: Risks | None) -> float:
        excess = max(limits.excess(risks), 0)
        material = math.log(space.material(areas) / space.material(space.upper))
        # Far from the limits pf can be flat at 1, and more material is the only lead.
        return (
            2 * _MOST_PENALTY * (excess - material)
            if excess > _FAR
            else material + penalty * excess
        )

    for _ in range(_MOST_ITERATIONS):
        report_progress("Balancing the groups")
        if np.abs(np.log((start := path[-1]) / fitted)).max() > _STALE:
            judge.fit(fitted := start, samples)
        model = LocalModel(judge, limits, start, steps)
        judge.record(start, model.risks)
        moves = [*model.moves(1, len(start)), *model.moves(0.5, 2), *model.moves(0.25, 1)]
        # Groups that share their forces must move together, along a valley that probes of one
        # group at a time cross in small steps. So the way come so far is tried again, and further.
        onward = [space.nearest(start * (start / path[-3:][0]) ** power) for power in (0.5, 1.5)]
        moves += [scaled_to_the_limit(judge, limits, aim) for aim in (moves[0], *onward)]
        tried = [start, *moves, *model.probes]
        design, risks = min(zip(tried, judge.read(tried), strict=True), key=lambda r: merit(*r))
        move, last_move = np.log(design / start), np.log(start / path[-2])
        path.append(design)
        if merit(start, model.risks) - merit(design, risks) < _LEAST_GAIN:
            if _NEAR < limits.excess(risks) < _FAR and 4 * penalty < _MOST_PENALTY:
                penalty *= 4
                continue
            if (steps <= 2 * FINE_STEP)[~space.is_listed].all():
                if samples == _FINE_SAMPLES:
                    break
                judge.fit(fitted := design, samples := _FINE_SAMPLES)
        goes_on = (np.abs(move) > 0.7 * steps) & (move * last_move >= 0)
        steps = np.clip(steps * np.where(goes_on, _GROWTH, _SHRINKAGE), FINE_STEP, _LONGEST_STEP)
    return design

"""The default search: sequential linear programming, on common random numbers."""

import math

import numpy as np

from crackfall.decisions.design.evaluator import Evaluator
from crackfall.decisions.design.local_model import FINE_STEP, LocalModel, scaled_to_the_limit
from crackfall.decisions.design.risks import Limits, Risks
from crackfall.runtime.arrays import Floats
from crackfall.runtime.progress import report_progress

_FAR = 0.5  # ln of a risk over its limit. Beyond this, no saving of material makes up for it.
_NEAR = 0.02  # Within this, the verification makes up for it.
_FIRST_STEP, _LONGEST_STEP = 0.15, 0.6  # Move limits, in ln(area). The first about halves a risk.
_GROWTH, _SHRINKAGE = 1.6, 0.55  # Of a group's step, if it keeps going one way or if it does not.
_FULL_MOVE = 0.7  # Of its step. A group that moves further was held back by its move limit.
_STALE = 0.1  # The change in ln(area) after which the sampling is fitted anew.
_COARSE_SAMPLES, _FINE_SAMPLES = 64, 256  # Of each design, until the first stall and after it.
_PENALTY = 0.15  # ln(material) for ln(risk). Above the true price, since risks fall so steeply.
_PENALTY_GROWTH = 4  # When the search stalls over a limit.
_MOST_PENALTY = 50.0  # By then the material no longer counts.
_LEAST_GAIN = 1e-3  # In ln(material). An iteration that gains less has stalled.
_MOST_ITERATIONS = 60  # Only a safeguard: a search ends when it stalls.
# Beside the full move, two shorter ones: a share of each step, and the most listed sizes to change.
_SHORT_MOVES = (0.5, 2), (0.25, 1)
_PATTERN_LENGTHS = 0.5, 1.5  # Of the last two moves together: a short and a long extrapolation.


def starting_design(evaluator: Evaluator, limits: Limits, areas: Floats) -> Floats:
    """These areas, all scaled up until they stand and come near the limits, as far as they can."""
    space, standing, growth = evaluator.space, list[Floats](), 0.0
    while True:
        report_progress("Scaling the areas")
        design = space.nearest(areas * math.exp(growth))
        is_last, growth = (design == space.upper).all(), _GROWTH * growth + _FIRST_STEP / 2
        if is_last and not standing:
            space.sized(design, "even with the largest areas of [design]")
        if space.sized_if_standing(design):
            evaluator.fit(design, _COARSE_SAMPLES)
            standing.append(design)
            is_last |= limits.violation(evaluator.evaluate([design])[0]) < _FAR
        if is_last:
            return standing[-1]


def minimize_material(evaluator: Evaluator, limits: Limits, design: Floats) -> Floats:
    """The lightest design found that keeps the limits, from one that the evaluator is fitted to.

    Each iteration takes the best of the local model's moves by a penalty function. Each group has a
    move limit of its own.
    """
    space, penalty, samples = evaluator.space, _PENALTY, _COARSE_SAMPLES
    steps, path, fitted = np.full(len(design), _FIRST_STEP), [design, design], design

    def merit(areas: Floats, risks: Risks | None) -> float:
        violation = max(limits.violation(risks), 0)
        material = math.log(space.material(areas) / space.material(space.upper))
        # Far from the limits pf can be flat at 1, and more material is the only lead.
        return (
            2 * _MOST_PENALTY * (violation - material)
            if violation > _FAR
            else material + penalty * violation
        )

    for _ in range(_MOST_ITERATIONS):
        report_progress("Balancing the groups")
        if np.abs(np.log((start := path[-1]) / fitted)).max() > _STALE:
            evaluator.fit(fitted := start, samples)
        model = LocalModel(evaluator, limits, start, steps)
        evaluator.record(start, model.risks)
        moves = [own for size in ((1, len(start)), *_SHORT_MOVES) for own in model.moves(*size)]
        # Groups that share their forces must move together, along a valley that probes of one
        # group at a time cross in small steps. So the way come so far is tried again, and further.
        onward = [
            space.nearest(start * (start / path[-3:][0]) ** power) for power in _PATTERN_LENGTHS
        ]
        moves += [scaled_to_the_limit(evaluator, limits, aim) for aim in (moves[0], *onward)]
        tried = [start, *moves, *model.probes]
        design, risks = min(
            zip(tried, evaluator.evaluate(tried), strict=True), key=lambda r: merit(*r)
        )
        move, last_move = np.log(design / start), np.log(start / path[-2])
        path.append(design)
        if merit(start, model.risks) - merit(design, risks) < _LEAST_GAIN:
            if _NEAR < limits.violation(risks) < _FAR and _PENALTY_GROWTH * penalty < _MOST_PENALTY:
                penalty *= _PENALTY_GROWTH
                continue
            if (steps <= 2 * FINE_STEP)[~space.is_listed].all():
                if samples == _FINE_SAMPLES:
                    break
                evaluator.fit(fitted := design, samples := _FINE_SAMPLES)
        goes_on = (np.abs(move) > _FULL_MOVE * steps) & (move * last_move >= 0)
        steps = np.clip(steps * np.where(goes_on, _GROWTH, _SHRINKAGE), FINE_STEP, _LONGEST_STEP)
    return design

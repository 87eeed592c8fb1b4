"""For each member of the intact structure, the point at a given distance where it breaks soonest.

Sampling around these shows a member that a design has made too thin, even if no collapse has been
seen to start there yet.
"""

import numpy as np

from crackfall.probability.mixture import Mixture
from crackfall.reliability.design_points.found import on_sphere
from crackfall.reliability.targets.model_target import ModelTarget
from crackfall.runtime.arrays import Floats, Ints

_ROUNDS = 6
_TRIALS = 80
_LONGEST = 1e100


def _log_lives(target: ModelTarget, u: Floats, members: Ints | int) -> Floats:
    """Of one member at each point."""
    lives = target.lives(u, (), 1)[0][np.arange(len(u)), 0, members]
    return np.asarray(np.log(np.clip(lives, 1 / _LONGEST, _LONGEST)))


def _weakest_point(target: ModelTarget, member: int, radius: float) -> Floats:
    """By the cross-entropy method, which a threshold's jump does not trouble."""
    basis, generator = target.subspace([member]), target.generator("weak spots")
    centre = np.zeros(len(basis))
    for spread in radius * 0.6 ** np.arange(_ROUNDS):
        y = on_sphere(centre + spread * generator.standard_normal((_TRIALS, len(basis))), radius)
        lives = _log_lives(target, y @ basis, member)
        best = np.argsort(lives, kind="stable")[: _TRIALS // 8]
        best = best[lives[best] < np.log(_LONGEST)]
        centre = on_sphere(y[best].mean(axis=0), radius) if len(best) else centre
    return np.asarray(centre @ basis)


def weak_spots(
    target: ModelTarget, radius: float, groups: list[list[int]], most: int
) -> Mixture | None:
    """Around the weakest member of each group, and up to `most` of the weakest of all."""
    ranges = target.model.stress_ranges()
    assert ranges is not None
    stress = ranges.max(axis=0)
    details = target.model._built.details
    owners = target.layout[1]
    members, points = [], []
    for detail in {id(detail): detail for detail in details if detail}.values():
        alike = np.flatnonzero([other is detail for other in details])
        alike = alike[np.argsort(-stress[alike], kind="stable")]
        leading = [alike[np.isin(alike, group)][:1] for group in groups]
        # Members of one detail have the same variables, so one search serves them all.
        point, own = _weakest_point(target, int(alike[0]), radius), owners == alike[0]
        for member in np.unique(np.concatenate([alike[: 2 * most], *leading])):
            moved = point.copy()
            moved[own], moved[owners == member] = point[owners == member], point[own]
            members.append(member)
            points.append(moved)
    if not members:
        return None
    numbers, u = np.array(members), np.array(points)
    lives = _log_lives(target, u, numbers)
    order = np.lexsort((-stress[numbers], lives))
    spare = lives - max(lives.min(), np.log(target.horizon))
    leaders = [order[np.isin(numbers[order], group)][:1] for group in groups]
    kept = np.unique(np.concatenate([order[:1], order[spare[order] < 1][:most], *leaders]))
    return Mixture.around(u[kept], np.exp(-2 * np.clip(spare[kept], 0, 1)))

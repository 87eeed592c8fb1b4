"""Finds the collapses of a model that subset simulation is not led to.

It follows the margin downhill. A crack that sleeps below a threshold gives it no lead, and nor does
a member with a long life but a wide scatter. This search needs no smooth margin, so it works under
inspections too.
"""

from collections.abc import Collection

import numpy as np

from crackfall.model.details import FIELDS
from crackfall.probability.index import pf_of
from crackfall.probability.mixture import Mixture
from crackfall.reliability.design_points.found import Found, evolve_inwards, pull_in
from crackfall.reliability.sampling.covering import around_design_points, new_starters
from crackfall.reliability.sampling.descent import Descent, explore
from crackfall.reliability.sampling.subset import Hidden
from crackfall.reliability.targets.model_target import ModelTarget
from crackfall.reliability.targets.target import Members
from crackfall.runtime.arrays import Bools, Floats
from crackfall.runtime.progress import report_progress

_LEAST_SHARE = 3e-3  # Of pf, for a region to matter.
_MOST_IDLE = 4
_GENERATIONS = 25


def find_hidden(target: ModelTarget, pilot: Descent) -> Hidden | None:
    """The members that may matter, but that subset simulation seldom sees start a collapse."""
    report_progress("Looking for other ways to collapse")
    runs = [pilot, *(explore(target, f"vote {i}", min(pilot.size, 1000)) for i in range(2))]
    # One run can stumble on a hidden region, and even two, so all three must show a member.
    tried = set.intersection(*(_leading_starters(target, run) for run in runs))
    pf = float(np.median([run.pf for run in runs]))
    most = min(max(2 * 10**5 // target.dimension, 2 * _MOST_IDLE), 200)
    points: dict[int, Found] = {}
    for number in range(12):
        before, idle = len(points), 0
        for sequence, start in _new_starts(target, f"hidden {number}", tried):
            if idle == _MOST_IDLE or len(points) == most:
                break
            tried.add(sequence[0])
            found, idle = _nearest(target, sequence, start), idle + 1
            total = pf + sum(pf_of(point.beta) for point in points.values())
            if pf_of(found.beta) > _LEAST_SHARE * total:
                points[sequence[0]], idle = found, 0
        if len(points) in (before, most):
            break
    target.is_unexplored |= len(points) == most and target.has_thresholds
    centres = np.array([found.u for found in points.values()])
    return Hidden(tuple(points), centres, _LEAST_SHARE * pf) if points else None


def hidden_mixture(target: ModelTarget, hidden: Hidden) -> Mixture:
    mixture = around_design_points([Found.at(centre) for centre in hidden.centres])
    # The crack that breaks may be a fresh one after a repair, and then the first a0 plays no part.
    renewed = mixture.centres.copy()
    renewed[:, np.flatnonzero(target.layout[0] == FIELDS.index("a0"))] = 0
    return mixture.joined(Mixture(renewed, mixture.shares, mixture.spreads), 0.4)


def _leading_starters(target: ModelTarget, run: Descent) -> set[int]:
    members, counts = np.unique(target.starters(run.failures), return_counts=True)
    return set(members[counts >= 0.01 * len(run.failures)].tolist())


def _new_starts(
    target: ModelTarget, stream: str, tried: Collection[int]
) -> list[tuple[Members, Floats]]:
    """For each new starter, its shortest sequence in a wide cloud, and a point. Nearest first."""
    cloud = new_starters(target, stream, tried)
    sequences = [target.sequences[i] for i in cloud.sequence]
    lengths = [
        np.linalg.norm(target.subspace(sequence) @ u)
        for sequence, u in zip(sequences, cloud.u, strict=True)
    ]
    return [(sequences[i], cloud.u[i]) for i in np.argsort(lengths, kind="stable")]


def _nearest(target: ModelTarget, sequence: Members, start: Floats) -> Found:
    """In the variables of these members alone, whatever the records say. What planned
    inspections find is left to chance."""

    def is_started(u: Floats) -> Bools:
        points = target.evaluate(u, 0.0)
        return np.asarray((points.margin <= 0) & (target.starters(points) == sequence[0]))

    basis = target.subspace(sequence)
    y = basis @ start
    chance = np.where(np.arange(len(start)) < target.own_dimension, 0, start)
    backgrounds = np.array([0 * start, chance, start - y @ basis])
    background = backgrounds[np.argmax([*is_started(backgrounds[:2] + y @ basis), True])]

    def is_beyond(points: Floats) -> Bools:
        return is_started(background + points @ basis)

    generator = target.generator(f"hidden {sequence}")
    y, _ = evolve_inwards(
        is_beyond, pull_in(is_beyond, y[None], 5)[0], generator, 0.1, _GENERATIONS
    )
    return Found.at(y @ basis)

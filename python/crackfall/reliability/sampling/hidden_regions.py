"""Finds the collapses of a model that subset simulation is not led to.

A crack that sleeps below a threshold starts such collapses. The search needs no smooth margin, so
it works under inspections too.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from crackfall.model.details import FIELDS
from crackfall.probability.mixture import Mixture
from crackfall.reliability.design_points.found import Found, evolve_inwards, pull_in
from crackfall.reliability.design_points.multistart import wide_cloud
from crackfall.reliability.design_points.sequence_points import subspace
from crackfall.reliability.sampling.covering import around_design_points, cloud_size
from crackfall.reliability.sampling.loop import mean_and_cov
from crackfall.reliability.sampling.posterior import condition
from crackfall.reliability.sampling.subset import largest_level
from crackfall.reliability.sampling.subset_chains import Chains
from crackfall.reliability.targets.model_target import ModelTarget
from crackfall.reliability.targets.target import Members, Points
from crackfall.result import pf_of
from crackfall.runtime.arrays import Bools, Floats, Ints
from crackfall.runtime.progress import report_progress

_LEAST_SHARE = 3e-3  # Of pf, for a region to matter.
_MOST_IDLE = 4
_GENERATIONS = 25
_SAMPLES = 20_000


def starters_of(target: ModelTarget, points: Points) -> Ints:
    return np.array([(*target.sequences[i], -1)[0] for i in points.sequence], np.int64)


def hidden_mixture(target: ModelTarget, known: Collection[int], pf: float) -> Mixture | None:
    """Around the nearest collapse that each member starts, but for the `known` members and those
    that add nothing to `pf`. None if none is left."""
    report_progress("Looking for other ways to collapse")
    most = min(max(2 * 10**5 // target.dimension, 2 * _MOST_IDLE), 200)
    tried, points = set(known), list[Found]()
    for number in range(12):
        before, idle = len(points), 0
        for sequence, start in _new_starts(target, f"hidden {number}", tried):
            if idle == _MOST_IDLE or len(points) == most:
                break
            tried.add(sequence[0])
            found = _nearest(target, sequence, start)
            total = pf + sum(pf_of(point.beta) for point in points)
            matters = pf_of(found.beta) > _LEAST_SHARE * total
            points += [found] * matters
            idle = 0 if matters else idle + 1
        if len(points) in (before, most):
            break
    if not points:
        return None
    target.is_unexplored |= len(points) == most and target.has_thresholds
    mixture = around_design_points(points)
    if not target.has_inspections:
        return mixture
    # The crack that wakes may be a fresh one after a repair, and then the first a0 plays no part.
    renewed = mixture.centres.copy()
    renewed[:, np.flatnonzero(target.layout[0] == FIELDS.index("a0"))] = 0
    return mixture.joined(Mixture(renewed, mixture.shares, mixture.spreads), 0.4)


def _new_starts(
    target: ModelTarget, stream: str, tried: Collection[int]
) -> list[tuple[Members, Floats]]:
    """For each new starter, its shortest sequence in a wide cloud, and a point. Nearest first."""
    cloud = wide_cloud(target, cloud_size(target), stream=stream)
    cloud = cloud[np.argsort([len(target.sequences[i]) for i in cloud.sequence], kind="stable")]
    members, rows = np.unique(starters_of(target, cloud), return_index=True)
    cloud = cloud[rows[~np.isin(members, list(tried))]]
    sequences = [target.sequences[i] for i in cloud.sequence]
    lengths = [
        np.linalg.norm(subspace(target, list(sequence)) @ u)
        for sequence, u in zip(sequences, cloud.u, strict=True)
    ]
    return [(sequences[i], cloud.u[i]) for i in np.argsort(lengths, kind="stable")]


def _nearest(target: ModelTarget, sequence: Members, start: Floats) -> Found:
    """In the variables of these members alone. What inspections find is left to chance."""

    def is_started(u: Floats) -> Bools:
        points = target.evaluate(u, 0.0)
        fails = (points.margin <= 0) & (points.violation == 0)
        return np.asarray(fails & (starters_of(target, points) == sequence[0]))

    basis = subspace(target, list(sequence))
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


@dataclass(frozen=True)
class Missed:
    pf: float
    cov: float
    starter: str
    """The member that starts most of it."""


def missed_by_subset(target: ModelTarget, starts: Floats, pf: float) -> Missed | None:
    """The collapses started by members that start none in `starts`, if they clearly matter."""
    mixture = hidden_mixture(target, np.flatnonzero(starts).tolist(), pf)
    if mixture is None:
        return None
    sampler, size = target.sampler("hidden", mixture), min(largest_level(target), _SAMPLES)
    log_evidence = 0.0
    if target.has_records:
        log_evidence = condition(Chains(target, "evidence"), min(size, 2400)).log_evidence
    points = target.evaluate(target.draw(sampler, 0, size), 0.0)
    points = points[(points.margin <= 0) & (points.violation == 0)]
    points = points[starts[starters_of(target, points)] == 0]
    weights = sampler.weights(points.u, target.threads)
    weights *= np.exp(points.log_likelihood - log_evidence)
    missed, cov = mean_and_cov((len(weights), weights.sum(), float(weights @ weights)), size)
    # Among many like members, a sound run leaves some unseen by chance.
    if not missed * math.exp(-2 * min(cov, 1)) > 0.2 * pf:
        return None
    likeliest = np.bincount(starters_of(target, points), weights).argmax()
    return Missed(missed, cov, target.ids[likeliest])

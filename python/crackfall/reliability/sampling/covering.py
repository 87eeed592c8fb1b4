"""Gathers design points of a model until a mixture around them leaves no failure region out."""

import math
from collections.abc import Collection
from itertools import islice

import numpy as np

from crackfall.probability.index import pf_of
from crackfall.probability.mixture import Mixture
from crackfall.reliability.design_points.found import Found
from crackfall.reliability.design_points.multistart import wide_cloud
from crackfall.reliability.design_points.sequence_multistart import SequenceMultistart
from crackfall.reliability.sampling.audit import fresh_failures, weights_under
from crackfall.reliability.targets.target import Points, Target

_HEAVY = 300  # A weight over pf. Around a design point it is about 2.5 β at most.
_NEGLIGIBLE = 1e-5  # Of the likeliest design point's probability.


def around_design_points(points: list[Found]) -> Mixture:
    """Shares follow the square root of the probability, which leaves room for its error."""
    pfs = np.array([pf_of(found.beta) for found in points]) + 1e-300
    keep = pfs > _NEGLIGIBLE * pfs.max()
    return Mixture.around(np.array([found.u for found in points])[keep], np.sqrt(pfs[keep]))


def cloud_size(target: Target) -> int:
    return min(2000, max(200, 2**17 // target.dimension))


def new_starters(target: Target, stream: str, known: Collection[int]) -> Points:
    """From a wide cloud: for each other member that starts a collapse, its shortest one."""
    cloud = wide_cloud(target, cloud_size(target), stream=stream)
    cloud = cloud[np.argsort([len(target.sequences[i]) for i in cloud.sequence], kind="stable")]
    members, rows = np.unique(target.starters(cloud), return_index=True)
    return cloud[rows[~np.isin(members, list(known))]]


def cover_failures(search: SequenceMultistart, most: int) -> None:
    """Adds design points until fresh searches end nowhere that is left out.

    A structure with many like parts has as many failure regions, and one search meets only some.
    """
    _cover_clouds(search, most)
    _cover_subset_runs(search, most)


def _cover_clouds(search: SequenceMultistart, most: int) -> None:
    """Follows each member that is seen to start a collapse, for as long as that adds probability.

    Subset simulation cannot: nothing leads it towards a crack that sleeps below a threshold.
    """
    target = search.target

    def starters() -> set[int]:
        return {sequence[0] for sequence in search.found}

    for number in range(12):
        points = search.drawn_in(new_starters(target, f"cover {number}", starters()))
        gains = idle = 0
        for u, index in zip(points.u, points.sequence, strict=True):
            if (sequence := target.sequences[index])[0] in starters():
                continue
            if len(search.found) >= most:
                target.is_unexplored = gains > 0 or number > 0
                return
            known = sum(pf_of(found.beta) for found in search.found.values())
            matters = pf_of(search.search(sequence, u).beta) > 1e-3 * known
            gains, idle = gains + matters, 0 if matters else idle + 1
            if idle == 4:
                break
        if not gains:
            return
    target.is_unexplored = True


def _cover_subset_runs(search: SequenceMultistart, most: int) -> None:
    target, quiet = search.target, 0
    for run in islice(fresh_failures(target, "cover"), 40):
        left, known = run.failures, len(search.found)
        while len(left) and len(search.found) < most:
            weights = np.full(len(left), math.inf)
            if points := search.design_points():
                weights = weights_under(target, around_design_points(points), left.u)
            is_new = np.array([target.sequences[i] not in search.found for i in left.sequence])
            left = left[is_new & (weights > _HEAVY * run.pf)]
            if len(left) < 0.03 * len(run.failures):
                break
            search.search_among(left, 1)
        quiet = quiet + 1 if len(search.found) == known else 0
        if quiet >= 2 + len(search.found) // 24 or len(search.found) >= most:
            return

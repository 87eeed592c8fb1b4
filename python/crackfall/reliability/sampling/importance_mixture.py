"""Builds the mixture for importance sampling, and looks for failure regions that it would miss.

For a problem, three searches that fail in different ways feed it: the gradient leads to design
points, a run of subset simulation follows the probability, and wide clouds ignore both. Pilot
samples then show where the weights are large, and those places get components too. For a model,
conditional sampling names the sequences.
"""

import math

import numpy as np

from crackfall.probability.index import pf_of
from crackfall.probability.mixture import Mixture, shrunk_mean
from crackfall.reliability.collapse.witnesses import follow_likeliest
from crackfall.reliability.design_points.found import Found, pull_in
from crackfall.reliability.design_points.multistart import Multistart, wide_cloud
from crackfall.reliability.design_points.sequence_multistart import SequenceMultistart
from crackfall.reliability.sampling.descent import Descent
from crackfall.reliability.targets.model_target import ModelTarget
from crackfall.reliability.targets.target import Points, Target
from crackfall.runtime.arrays import Floats
from crackfall.runtime.progress import report_progress

_PILOT = 4000
_ROUNDS = 3
_MOST_SEQUENCES = 200
_SEARCH_BUDGET = 20_000  # Evaluations, for each batch of starting points.
_NEGLIGIBLE = 1e-5  # Of the likeliest design point's probability.


def around_design_points(points: list[Found]) -> Mixture:
    """Shares follow the square root of the probability, which leaves room for its error."""
    pfs = np.array([pf_of(found.beta) for found in points]) + 1e-300
    keep = pfs > _NEGLIGIBLE * pfs.max()
    return Mixture.around(np.array([found.u for found in points])[keep], np.sqrt(pfs[keep]))


def weighted_failures(target: Target, mixture: Mixture, stream: str) -> tuple[Points, Floats]:
    sampler = target.sampler(stream, mixture)
    size = min(_PILOT, max(500, 2**24 // target.dimension))
    points = target.evaluate(target.draw(sampler, 0, size), 0.0, exploring=True)
    failures = points[points.margin <= 0]
    return failures, sampler.weights(failures.u, target.threads) / size


def reshared(mixture: Mixture, u: Floats, weights: Floats) -> Mixture:
    """Moves most of the shares to where the weighted failures are, by expectation-maximisation."""
    if not weights.sum() > 0:
        return mixture
    memberships, factors = mixture.memberships(u), np.ones(len(mixture.shares))
    for _ in range(5):
        drawn = factors * ((weights / (memberships @ factors)) @ memberships) / weights.sum()
        factors = 0.7 * drawn / mixture.shares + 0.3
    return Mixture(mixture.centres, factors * mixture.shares, mixture.spreads)


def build_mixture(target: Target, pilot: Descent) -> Mixture | None:
    """None if no failure was found at all."""
    report_progress("Searching for design points")
    if not isinstance(target, ModelTarget):
        cloud = wide_cloud(target, min(2000, max(200, 2**17 // target.dimension)))
        return _general_mixture(target, pilot, cloud)
    search = SequenceMultistart(target, tolerance=0.02)
    follow_likeliest(search, _MOST_SEQUENCES)
    if not search.found:
        return None
    mixture = around_design_points(search.design_points())
    failures, weights = weighted_failures(target, mixture, "pilot")
    return reshared(mixture, failures.u, weights)


def _general_mixture(target: Target, pilot: Descent, cloud: Points) -> Mixture | None:
    points: list[Found] = []
    search, start = Multistart(target), target.evaluations
    if search.origin_margin > 0:
        search.leave_saddle()
        budget = _SEARCH_BUDGET + 500 * target.dimension
        search.search_among(pilot.failures.u, 12, budget)
        for _ in range(4):  # One point of the cloud may lie in several regions, and lead to one.
            known = len(search.attempts)
            search.search_among(cloud.u, 100, budget)
            if len(search.attempts) == known or target.evaluations > start + 2 * budget:
                break
        # Behind a plateau, subset simulation cannot tell what the search has left.
        target.is_unexplored = pilot.pf == 0 and len(search.attempts) > known
        points = [found for found in search.attempts if found.failure and not found.is_lost]
        points += search.design_points()
    parts = [around_design_points(points)] if points else []
    if len(pilot.failures):
        parts.append(_fitted(pilot.failures.u))
    elif not parts and len(cloud):
        nearest = pull_in(lambda u: target.margins(u) <= 0, cloud.u[:200], 8)
        parts.append(around_design_points([Found.at(u) for u in nearest]))
    if not parts:
        return None
    mixture = parts[0].joined(parts[1], 0.3) if len(parts) > 1 else parts[0]

    for number in range(_ROUNDS):
        failures, weights = weighted_failures(target, mixture, f"pilot {number}")
        mixture = reshared(mixture, failures.u, weights)
        if number < _ROUNDS - 1 and weights.sum() > 0:
            mixture = mixture.joined(_patches(mixture, failures.u, weights), 0.3)
    # A broad component reaches where the limit state need not be defined: keep it only if it helps.
    keep = (mixture.spreads <= 1) | (mixture.shares > min(0.05, mixture.shares.max() / 2))
    return Mixture.around(mixture.centres[keep], mixture.shares[keep], mixture.spreads[keep])


def _fitted(u: Floats) -> Mixture:
    """One component for failures that no few points describe, such as those outside a sphere."""
    thinned = u[::19]  # The points of chains are much alike.
    centre = shrunk_mean(thinned, np.ones(len(thinned)), np.zeros(u.shape[1]))
    spread = math.sqrt(np.mean(np.square(u - centre)))
    # In few dimensions a narrow component has unbounded weights, and design points serve better.
    least = 1 if u.shape[1] < 10 else 0.75
    is_different = abs(spread - 1) * math.sqrt(2 * u.shape[1]) > 1
    return Mixture(
        centre[None], np.ones(1), np.array([max(spread, least) if is_different else 1.0])
    )


def _patches(mixture: Mixture, u: Floats, weights: Floats) -> Mixture:
    """Each component again, moved to the mean of its failures; in few dimensions, also one on each
    of the weightiest failures."""
    loads = mixture.memberships(u) * (weights / weights.max())[:, None]
    totals = loads.sum(axis=0)
    used = [k for k in np.argsort(-totals)[:32] if totals[k] > 0.01 * totals.max()]
    centres = np.array([shrunk_mean(u, loads[:, k], mixture.centres[k]) for k in used])
    moved = Mixture.around(centres, totals[used], mixture.spreads[used])
    if u.shape[1] > 6:
        return moved
    heaviest = np.argsort(-weights)[:8]
    return moved.joined(Mixture.around(u[heaviest], weights[heaviest] + 1e-300), 0.3)

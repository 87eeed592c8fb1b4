"""Any event, however many cut sets it has: importance sampling of what its components share.

Particles are led into failure by tightening all limits step by step. A mixture of unit normals is
fitted to one such population, and judged on a second. If that shows a missed region, it joins the
first, and a third judges.
"""

import warnings
from itertools import islice

import numpy as np
from scipy.cluster.vq import kmeans2
from scipy.special import logsumexp, ndtri

from crackfall.probability.mixture import Mixture, effective_size
from crackfall.reliability.problems.reliability_problem import Points
from crackfall.reliability.sampling.chains import Level, levels_of
from crackfall.reliability.systems.components import Components
from crackfall.reliability.systems.integrand import Integrand
from crackfall.reliability.systems.shared_part import SharedPart
from crackfall.runtime.arrays import Floats

_PARTICLES = 1500
_CLUSTERS = (1, 2, 6, 20, 60)
_MOST_STAGES = 300
_MOST_POPULATIONS = 4
_HEAVIEST = 1e4  # A judge whose weight is so many times pf lies in a region that was missed.


class MixtureIntegrand(Integrand):
    def __init__(self, system: Components, generator: np.random.Generator) -> None:
        self._shared = shared = SharedPart(system)
        self.dimension = 1 + shared.dimension
        self.cost = shared.cost + 40 * shared.dimension + 500
        self._mixture = Mixture.standard(shared.dimension)
        self._log_ratios = np.array([np.inf])
        start = float(np.abs(system.beta).max()) + 6
        seen = np.empty((0, shared.dimension))
        for _ in range(_MOST_POPULATIONS):
            if (fresh := _failing_particles(shared, start, generator)) is None:
                return
            if len(seen):
                self._fit(seen, *fresh, generator)
                if self._log_ratios.max() < np.log(_HEAVIEST):
                    return
            seen = np.vstack([seen, fresh[0]])

    def _fit(self, seen: Floats, u: Floats, log_pf: float, generator: np.random.Generator) -> None:
        """To the particles `seen`, as the fresh ones `u` judge it."""
        shared = self._shared
        log_pfs = np.log(shared.pf(shared.depths(u.T)))

        def log_ratios(mixture: Mixture) -> Floats:
            """Each judge's weight over pf. Their mean is 1 + the relative variance of a sample."""
            return log_pfs + mixture.log_weights(u) - log_pf

        def score(mixture: Mixture) -> float:
            return float(logsumexp(log_ratios(mixture)))

        candidates = [_clustered(seen, count, generator) for count in _CLUSTERS]
        best = min(candidates, key=score)
        for _ in range(3):
            best = min(best, _refitted(best, shared, generator), key=score)
        # The finest clusters stay in, to cover what the best may have smoothed away.
        self._mixture = best.joined(candidates[-1], 0.1)
        self._log_ratios = log_ratios(self._mixture)

    def sums(self, uniforms: Floats) -> Floats:
        u = self._mixture.points(uniforms[:, 0], ndtri(uniforms[:, 1:]))
        weights = np.exp(self._mixture.log_weights(u))
        return self._shared.weighted_sums(self._shared.depths(u.T), weights)

    def unseen_share(self, points: int) -> float:
        return 1 / points + float(np.mean(self._log_ratios > np.log(points / 4)))


class _Tightening:
    """The ladder whose threshold is a slack on all limits, which falls to 0."""

    chain_length, kept = 8, 1

    def __init__(self, shared: SharedPart) -> None:
        self._shared = shared

    def at(self, u: Floats, threshold: float) -> tuple[Points, Floats]:
        pfs = self._shared.pf(self._shared.depths(u.T) + threshold)
        return Points.of(u, -pfs), pfs

    def below(self, level: Level) -> tuple[float, Floats] | None:
        """About the least slack that keeps a fifth of the particles effective."""
        depths = self._shared.depths(level.points.u.T)
        low, high, trial, found = 0.0, level.threshold, 0.0, None
        for halvings in range(30 if high else 0):
            tighter = self._shared.pf(depths + trial)
            if effective_size(tighter / level.chances) >= _PARTICLES / 5:
                high, found = trial, tighter
            else:
                low = trial
            if found is not None and (high == 0 or halvings >= 5):
                return high, found
            trial = (low + high) / 2
        return None


def _failing_particles(
    shared: SharedPart, slack: float, generator: np.random.Generator
) -> tuple[Floats, float] | None:
    """Rows of u given failure, and a rough ln pf. None if they cannot get there."""

    def normals(count: int) -> Floats:
        return generator.standard_normal((count, shared.dimension))

    first = Points.of(normals(_PARTICLES), np.zeros(_PARTICLES))
    levels = levels_of(_Tightening(shared), first, normals, generator, slack)
    for level in islice(levels, _MOST_STAGES):
        if level.threshold == 0 and level.probability > 0:
            return level.points.u, float(np.log(level.probability))
    return None


def _clustered(u: Floats, count: int, generator: np.random.Generator) -> Mixture:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "One of the clusters is empty")
        centres, labels = kmeans2(u, count, iter=6, minit="points", rng=generator)
    sizes = np.bincount(labels, minlength=count).astype(float)
    # Particles have common ancestors, so they count for less than their number.
    return _denoised(centres, sizes, sizes / 3)


def _refitted(mixture: Mixture, shared: SharedPart, generator: np.random.Generator) -> Mixture:
    """One step of expectation and maximisation on weighted samples."""
    count = 4 * _PARTICLES
    u = mixture.points(generator.random(count), generator.normal(size=(count, shared.dimension)))
    weights = np.exp(mixture.log_weights(u)) * shared.pf(shared.depths(u.T))
    if not weights.any():
        return mixture
    loads = mixture.memberships(u).T * (weights / weights.max())
    masses = loads.sum(axis=1)
    centres = loads @ u / np.maximum(masses, 1e-300)[:, None]
    return _denoised(centres, masses, np.array([effective_size(row) for row in loads]))


def _denoised(centres: Floats, masses: Floats, samples: Floats) -> Mixture:
    """Shrinks coordinates that chance could explain: in many dimensions their noise adds up."""
    kept = masses > 1e-9 * masses.max()
    evidence = np.maximum(samples[kept, None] * centres[kept] ** 2, 1.5)
    return Mixture.around(centres[kept] * (1 - 1.5 / evidence), masses[kept])

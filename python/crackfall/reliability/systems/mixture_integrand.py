"""Any event, however many cut sets it has: importance sampling of what its components share.

Particles are led into failure by tightening all limits step by step. A mixture of unit normals is
fitted to one such population, and tested on a second. If that shows a missed region, it joins the
first, and a third tests.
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
from crackfall.runtime.arrays import TINY, Floats

_PARTICLES = 1500  # Of a population: 25 for each of the finest clusters.
_CLUSTERS = (1, 2, 6, 20, 60)  # The numbers of components that are tried.
_MOST_STAGES = 300  # Of tightening. So many reach below any probability that a float holds.
_MOST_POPULATIONS = 4  # After that, what is still missed shows in the c.o.v.
_HEAVIEST = 1e4  # A fresh particle with so many times pf as its weight lies in a missed region.
_QUANTILE_COST = 40  # In nanoseconds, for each shared variable.
_MIXTURE_COST = 500  # In nanoseconds, for a point's weight.
_FIRST_SLACK = 6  # Beyond the largest β, so that every component starts out failed.
_REFITS = 3  # Steps of expectation and maximisation; the first gains most.
_FINEST_SHARE = 0.1  # Of the samples, for the finest clusters.
_UNSEEN_PARTS = 4  # A weight above one in so many parts of the whole sum has hardly been sampled.
_CHAIN_LENGTH = 8  # Moves of a particle on each level, to part it from its copies.
_MOST_HALVINGS = 30  # Of the slack, before a level counts as out of reach.
_EFFECTIVE_PARTS = 5  # One in so many particles stays effective on the next level.
_LEAST_HALVINGS = 5  # The next slack need only be rough.
_CLUSTER_STEPS = 6  # Of k-means, whose result is only a start.
_KIN = 3  # So many particles count as one independent sample.
_REFIT_POPULATIONS = 4  # The samples of a refit, in populations.
_LEAST_MASS = 1e-9  # Of the heaviest component, for another to be kept.
_SHRINKAGE = 1.5  # A squared coordinate must exceed so many times its variance to count.


class MixtureIntegrand(Integrand):
    def __init__(self, system: Components, generator: np.random.Generator) -> None:
        self._shared = shared = SharedPart(system)
        self.dimension = 1 + shared.dimension
        self.cost = shared.cost + _QUANTILE_COST * shared.dimension + _MIXTURE_COST
        self._mixture = Mixture.standard(shared.dimension)
        self._log_ratios = np.array([np.inf])
        start = float(np.abs(system.beta).max()) + _FIRST_SLACK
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
        """Of the mixtures for the particles `seen`, takes the best on the fresh ones `u`."""
        shared = self._shared
        log_pfs = np.log(shared.pf(shared.depths(u.T)))

        def log_ratios(mixture: Mixture) -> Floats:
            """Each fresh weight over pf. Their mean is 1 + the relative variance of a sample."""
            return log_pfs + mixture.log_weights(u) - log_pf

        def score(mixture: Mixture) -> float:
            return float(logsumexp(log_ratios(mixture)))

        candidates = [_clustered(seen, count, generator) for count in _CLUSTERS]
        best = min(candidates, key=score)
        for _ in range(_REFITS):
            best = min(best, _refitted(best, shared, generator), key=score)
        # The finest clusters stay in, to cover what the best may have smoothed away.
        self._mixture = best.joined(candidates[-1], _FINEST_SHARE)
        self._log_ratios = log_ratios(self._mixture)

    def sums(self, uniforms: Floats) -> Floats:
        u = self._mixture.points(uniforms[:, 0], ndtri(uniforms[:, 1:]))
        weights = np.exp(self._mixture.log_weights(u))
        return self._shared.weighted_sums(self._shared.depths(u.T), weights)

    def unseen_share(self, points: int) -> float:
        return 1 / points + float(np.mean(self._log_ratios > np.log(points / _UNSEEN_PARTS)))


class _Tightening:
    """The levels whose threshold is a slack on all limits, which falls to 0."""

    chain_length, kept = _CHAIN_LENGTH, 1

    def __init__(self, shared: SharedPart) -> None:
        self._shared = shared

    def at(self, u: Floats, threshold: float) -> tuple[Points, Floats]:
        pfs = self._shared.pf(self._shared.depths(u.T) + threshold)
        return Points.of(u, -pfs), pfs

    def below(self, level: Level) -> tuple[float, Floats] | None:
        """About the least slack that keeps a fifth of the particles effective."""
        depths = self._shared.depths(level.points.u.T)
        low, high, trial, found = 0.0, level.threshold, 0.0, None
        for halvings in range(_MOST_HALVINGS if high else 0):
            tighter = self._shared.pf(depths + trial)
            if effective_size(tighter / level.chances) >= _PARTICLES / _EFFECTIVE_PARTS:
                high, found = trial, tighter
            else:
                low = trial
            if found is not None and (high == 0 or halvings >= _LEAST_HALVINGS):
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
        centres, labels = kmeans2(u, count, iter=_CLUSTER_STEPS, minit="points", rng=generator)
    sizes = np.bincount(labels, minlength=count).astype(float)
    # Particles have common ancestors, so they count for less than their number.
    return _denoised(centres, sizes, sizes / _KIN)


def _refitted(mixture: Mixture, shared: SharedPart, generator: np.random.Generator) -> Mixture:
    """One step of expectation and maximisation on weighted samples."""
    count = _REFIT_POPULATIONS * _PARTICLES
    u = mixture.points(generator.random(count), generator.normal(size=(count, shared.dimension)))
    weights = np.exp(mixture.log_weights(u)) * shared.pf(shared.depths(u.T))
    if not weights.any():
        return mixture
    loads = mixture.memberships(u).T * (weights / weights.max())
    masses = loads.sum(axis=1)
    centres = loads @ u / np.maximum(masses, TINY)[:, None]
    return _denoised(centres, masses, np.array([effective_size(row) for row in loads]))


def _denoised(centres: Floats, masses: Floats, samples: Floats) -> Mixture:
    """Shrinks coordinates that chance could explain: in many dimensions their noise adds up."""
    kept = masses > _LEAST_MASS * masses.max()
    evidence = np.maximum(samples[kept, None] * centres[kept] ** 2, _SHRINKAGE)
    return Mixture.around(centres[kept] * (1 - _SHRINKAGE / evidence), masses[kept])

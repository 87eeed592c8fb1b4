"""Any event, however many cut sets it has: importance sampling of what its components share.

Particles are led into failure by tightening all limits step by step. A mixture of unit normals is
fitted to one such population, and judged on a second.
"""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.cluster.vq import kmeans2
from scipy.special import logsumexp, ndtri

from crackfall.reliability.systems.components import Components
from crackfall.reliability.systems.integrand import Integrand
from crackfall.reliability.systems.shared_part import SharedPart
from crackfall.runtime.arrays import Floats

_PARTICLES = 1500
_CLUSTERS = (1, 2, 6, 20, 60)
_MOVES = 8
_MOST_STAGES = 300


@dataclass(frozen=True)
class _Mixture:
    centres: Floats
    """A row each."""
    shares: Floats

    def draw(self, choices: Floats, normals: Floats) -> Floats:
        chosen = np.searchsorted(np.cumsum(self.shares)[:-1], choices)
        u: Floats = self.centres[chosen].T + normals
        return u

    def log_terms(self, u: Floats) -> Floats:
        offsets = np.log(self.shares) - (self.centres**2).sum(axis=1) / 2
        terms: Floats = self.centres @ u + offsets[:, None]
        return terms

    def log_weights(self, u: Floats) -> Floats:
        """The standard normal density over the mixture's."""
        terms = self.log_terms(u)
        top = terms.max(axis=0)
        logs: Floats = -top - np.log(np.exp(terms - top).sum(axis=0))
        return logs


class MixtureIntegrand(Integrand):
    def __init__(self, system: Components, generator: np.random.Generator) -> None:
        self._shared = shared = SharedPart(system)
        self.dimension = 1 + shared.dimension
        self.cost = shared.cost + 40 * shared.dimension + 500
        self._mixture = _Mixture(np.zeros((1, shared.dimension)), np.ones(1))
        self._log_ratios = np.array([np.inf])
        start = float(np.abs(system.beta).max()) + 6
        fitted = _failing_particles(shared, start, generator)
        judges = fitted and _failing_particles(shared, start, generator)
        if fitted is None or judges is None:
            return

        u, log_pf = judges
        log_pfs = np.log(shared.pf(shared.depths(u)))

        def log_ratios(mixture: _Mixture) -> Floats:
            """Each judge's weight over pf. Their mean is 1 + the relative variance of a sample."""
            return log_pfs + mixture.log_weights(u) - log_pf

        def score(mixture: _Mixture) -> float:
            return float(logsumexp(log_ratios(mixture)))

        candidates = [_clustered(fitted[0], count, generator) for count in _CLUSTERS]
        best = min(candidates, key=score)
        for _ in range(3):
            best = min(best, _refitted(best, shared, generator), key=score)
        # The finest clusters stay in, to cover what the best may have smoothed away.
        self._mixture = _Mixture(
            np.vstack([best.centres, candidates[-1].centres]),
            np.concatenate([0.9 * best.shares, 0.1 * candidates[-1].shares]),
        )
        self._log_ratios = log_ratios(self._mixture)

    def sums(self, uniforms: Floats) -> Floats:
        u = self._mixture.draw(uniforms[:, 0], ndtri(uniforms[:, 1:].T))
        weights = np.exp(self._mixture.log_weights(u))
        return self._shared.weighted_sums(self._shared.depths(u), weights)

    def unseen_share(self, points: int) -> float:
        return 1 / points + float(np.mean(self._log_ratios > np.log(points / 4)))


def _failing_particles(
    shared: SharedPart, slack: float, generator: np.random.Generator
) -> tuple[Floats, float] | None:
    """Points u given failure, and a rough ln pf. None if they cannot get there."""
    u = generator.standard_normal((shared.dimension, _PARTICLES))
    pfs, log_pf, step = np.ones(_PARTICLES), 0.0, 0.6
    for _ in range(_MOST_STAGES):
        slack, tighter = _next_slack(shared, shared.depths(u), pfs, slack)
        ratios = tighter / pfs
        if not ratios.any():
            return None
        log_pf += np.log(ratios.mean())
        chosen = generator.choice(_PARTICLES, _PARTICLES, p=ratios / ratios.sum())
        u, pfs = u[:, chosen], tighter[chosen]
        for _ in range(_MOVES):
            moved = np.sqrt(1 - step**2) * u + step * generator.standard_normal(u.shape)
            there = shared.pf(shared.depths(moved) + slack)
            accepted = generator.random(_PARTICLES) * pfs < there
            u[:, accepted], pfs[accepted] = moved[:, accepted], there[accepted]
            step = min(step * np.exp(accepted.mean() - 0.35), 1)
        if slack == 0:
            return u, log_pf
    return None


def _next_slack(
    shared: SharedPart, depths: Floats, pfs: Floats, slack: float
) -> tuple[float, Floats]:
    """About the least slack that keeps a fifth of the particles effective, and their pf there."""
    low, high, trial, found = 0.0, slack, 0.0, None
    for halvings in range(30):
        tighter = shared.pf(depths + trial)
        if _effective(tighter / pfs) >= _PARTICLES / 5:
            high, found = trial, tighter
        else:
            low = trial
        if found is not None and (high == 0 or halvings >= 5):
            return high, found
        trial = (low + high) / 2
    return slack, np.zeros_like(pfs)


def _effective(weights: Floats) -> float:
    if not weights.any():
        return 0
    scaled = weights / weights.max()
    return float(scaled.sum() ** 2 / (scaled @ scaled))


def _clustered(u: Floats, count: int, generator: np.random.Generator) -> _Mixture:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "One of the clusters is empty")
        centres, labels = kmeans2(u.T, count, iter=6, minit="points", rng=generator)
    sizes = np.bincount(labels, minlength=count).astype(float)
    # Particles have common ancestors, so they count for less than their number.
    return _denoised(centres, sizes, sizes / 3)


def _refitted(mixture: _Mixture, shared: SharedPart, generator: np.random.Generator) -> _Mixture:
    """One step of expectation and maximisation on weighted samples."""
    terms, points = [], []
    for _ in range(4):
        normals = generator.standard_normal((shared.dimension, _PARTICLES))
        points.append(u := mixture.draw(generator.random(_PARTICLES), normals))
        log_weights = mixture.log_weights(u)
        terms.append(np.exp(mixture.log_terms(u) + 2 * log_weights) * shared.pf(shared.depths(u)))
    weights = np.hstack(terms)
    if not weights.any():
        return mixture
    weights /= weights.max()
    masses = weights.sum(axis=1)
    centres = weights @ np.hstack(points).T / np.maximum(masses, 1e-300)[:, None]
    return _denoised(centres, masses, np.array([_effective(row) for row in weights]))


def _denoised(centres: Floats, masses: Floats, samples: Floats) -> _Mixture:
    """Shrinks coordinates that chance could explain: in many dimensions their noise adds up."""
    kept = masses > 1e-9 * masses.max()
    evidence = np.maximum(samples[kept, None] * centres[kept] ** 2, 1.5)
    return _Mixture(centres[kept] * (1 - 1.5 / evidence), masses[kept] / masses[kept].sum())

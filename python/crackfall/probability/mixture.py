"""A mixture of round Gaussians in standard normal space, to sample from."""

import hashlib
import math
from dataclasses import dataclass

import numpy as np

from crackfall.runtime.arrays import TINY, Floats

_LEAST_SPREAD = 0.75  # Below √½, the weights in a tail have no finite variance.
_LEAST_SCALED_DIMENSION = 10  # In fewer, a spread costs more in the tails than it gains.
_LEAST_EFFECTIVE = 5  # Fewer points do not move a component.
_LEAST_LOG = -300  # Nearer to underflow, arithmetic is many times slower.
_SHARE_STEPS = 8  # Of the fixed-point iteration for the shares, which need only be rough.
_EVEN_SHARE = 0.15  # Goes to all components alike, against the error of their fitted shares.
_DEFENSIVE_SHARE = 0.05  # It costs as much in samples, and bounds every weight by 20.


@dataclass(frozen=True)
class Mixture:
    """Gaussian components, each with a centre, a share of the samples and a standard deviation."""

    centres: Floats
    """(components, dimension)."""
    shares: Floats
    spreads: Floats

    @classmethod
    def around(cls, centres: Floats, shares: Floats | None = None) -> "Mixture":
        """Of unit Gaussians, by default with equal shares."""
        ones = np.ones(len(centres))
        return cls(centres, ones / len(ones) if shares is None else shares / shares.sum(), ones)

    @classmethod
    def standard(cls, dimension: int) -> "Mixture":
        return cls.around(np.zeros((1, dimension)))

    def joined(self, other: "Mixture", share: float) -> "Mixture":
        """Gives `other` this share of the samples."""
        return Mixture(
            np.vstack([self.centres, other.centres]),
            np.concatenate([(1 - share) * self.shares, share * other.shares]),
            np.concatenate([self.spreads, other.spreads]),
        )

    def defended(self) -> "Mixture":
        """With a share of the standard normal density, to bound the weights (Hesterberg 1995)."""
        return self.joined(Mixture.standard(self.centres.shape[1]), _DEFENSIVE_SHARE)

    def fingerprint(self) -> str:
        parts = (self.centres, self.shares, self.spreads)
        return hashlib.sha256(b"".join(part.tobytes() for part in parts)).hexdigest()

    def points(self, choices: Floats, normals: Floats) -> Floats:
        """From a uniform number and a row of standard normal ones for each."""
        chosen = np.searchsorted(np.cumsum(self.shares)[:-1], choices)
        return np.asarray(self.centres[chosen] + self.spreads[chosen, None] * normals)

    def _terms(self, u: Floats) -> tuple[Floats, Floats]:
        """Each component's density over the standard normal one: a logarithm for each point, and
        factors of at most 1 on that, as (points, components)."""
        precisions = self.spreads**-2
        logs = u @ (self.centres.T * precisions)
        if (precisions != 1).any():
            logs += np.outer(np.square(u).sum(axis=1) / 2, 1 - precisions)
        logs += np.log(self.shares) - u.shape[1] * np.log(self.spreads)
        logs -= np.square(self.centres).sum(axis=1) * precisions / 2
        top = logs.max(axis=1)
        logs -= top[:, None]
        return top, np.exp(logs.clip(_LEAST_LOG, out=logs), out=logs)

    def log_weights(self, u: Floats) -> Floats:
        """Of the standard normal density over the mixture's, at each row."""
        top, factors = self._terms(u)
        return np.asarray(-top - np.log(factors.sum(axis=1)))

    def memberships(self, u: Floats) -> Floats:
        """For each point, the probability that each component drew it."""
        factors = self._terms(u)[1]
        return np.asarray(factors / factors.sum(axis=1, keepdims=True))

    def moved(self, u: Floats, weights: Floats, most: int) -> "Mixture":
        """The `most` weightiest components, each fitted to its own weighted points."""
        memberships = self.memberships(u)
        totals = weights @ memberships
        chosen = np.argsort(-totals, kind="stable")[:most]
        fits = [_fitted(u, weights, memberships[:, k], self.centres[k]) for k in chosen]
        centres, spreads = map(np.array, zip(*fits, strict=True))
        return Mixture(centres, np.full(len(chosen), 1 / len(chosen)), spreads)

    def reshared(self, u: Floats, weights: Floats) -> "Mixture":
        """With the shares that give the least variance on these weighted failures."""
        memberships, logs = self.memberships(u), self.log_weights(u)
        squares = weights / weights.max() * np.exp(logs - logs.max())
        shares = self.shares
        for _ in range(_SHARE_STEPS):
            gains = (squares / (memberships @ (shares / self.shares)) ** 2) @ memberships
            best = shares * np.sqrt(gains / self.shares) + TINY
            shares = best / best.sum()
            shares = np.maximum(shares, _EVEN_SHARE / len(shares))
        return Mixture(self.centres, shares / shares.sum(), self.spreads)


def effective_size(weights: Floats) -> float:
    """How many equal weights would be worth as much."""
    if not weights.any():
        return 0
    scaled = weights / weights.max()
    return float(scaled.sum() ** 2 / (scaled @ scaled))


def _fitted(u: Floats, weights: Floats, members: Floats, prior: Floats) -> tuple[Floats, float]:
    """A centre and a spread, which leave `prior` and 1 only as far as the points are evidence: in
    many dimensions, the noise of a plain mean would spoil the weights."""
    loads, dimension = members * weights, u.shape[1]
    # The heaviest count alike, or one of them would decide (Koblents and Míguez 2015).
    loads = np.minimum(loads, np.sort(loads)[-max(math.isqrt(int(members.sum())), 1)])
    if (count := effective_size(loads)) < _LEAST_EFFECTIVE:
        return prior, 1.0
    shares = loads / loads.sum()
    centre = prior + _denoised(shares @ u - prior, 1 / count)
    spread = math.sqrt(shares @ np.square(u - centre).mean(axis=1))
    return centre, max(spread, _LEAST_SPREAD if dimension >= _LEAST_SCALED_DIMENSION else 1)


def _denoised(move: Floats, variance: float) -> Floats:
    """Keeps entries that stand out of the noise, and shrinks the rest as James and Stein do."""
    stands_out = move**2 > 2 * math.log(1 + len(move)) * variance
    rest = move[~stands_out]
    factor = max(1 - len(rest) * variance / max(float(rest @ rest), TINY), 0)
    return np.where(stands_out, move, factor * move)

"""A mixture of round Gaussians in standard normal space, to sample from."""

import hashlib
import math
from dataclasses import dataclass

import numpy as np

from crackfall.runtime.arrays import Floats


@dataclass(frozen=True)
class Mixture:
    centres: Floats
    """(components, dimension)."""
    shares: Floats
    spreads: Floats

    @classmethod
    def around(cls, centres: Floats, shares: Floats, spreads: Floats | None = None) -> "Mixture":
        return cls(
            centres, shares / shares.sum(), np.ones(len(shares)) if spreads is None else spreads
        )

    def joined(self, other: "Mixture", share: float) -> "Mixture":
        """Gives `other` this share of the samples."""
        return Mixture(
            np.vstack([self.centres, other.centres]),
            np.concatenate([(1 - share) * self.shares, share * other.shares]),
            np.concatenate([self.spreads, other.spreads]),
        )

    def defended(self, share: float = 0.05) -> "Mixture":
        """With a part of the standard normal distribution, which keeps weights below 1 / share."""
        return self.joined(Mixture.around(np.zeros((1, self.centres.shape[1])), np.ones(1)), share)

    def fingerprint(self) -> str:
        parts = (self.centres, self.shares, self.spreads)
        return hashlib.sha256(b"".join(part.tobytes() for part in parts)).hexdigest()

    def memberships(self, u: Floats) -> Floats:
        """For each point, the probability that each component drew it."""
        logs = u @ self.centres.T
        logs -= np.square(u).sum(axis=1)[:, None] / 2
        logs -= np.square(self.centres).sum(axis=1) / 2
        logs /= self.spreads**2
        logs += np.log(self.shares) - u.shape[1] * np.log(self.spreads)
        logs -= logs.max(axis=1, keepdims=True)
        parts = np.exp(logs, out=logs)
        parts /= parts.sum(axis=1, keepdims=True)
        return np.asarray(parts)


def shrunk_mean(u: Floats, weights: Floats, prior: Floats) -> Floats:
    """The weighted mean, less the noise that would spoil the weights in many dimensions."""
    shares = weights / weights.sum()
    move = shares @ u - prior
    noise = 2 * math.log(1 + u.shape[1]) * (shares @ shares)
    return np.asarray(prior + move * np.maximum(1 - noise / np.maximum(move**2, 1e-300), 0))

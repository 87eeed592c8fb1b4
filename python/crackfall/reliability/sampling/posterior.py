"""Equally likely samples given inspection records, by sequential Monte Carlo.

What the records state as certain is reached by levels, as in subset simulation. Their likelihood is
then brought in by powers, each as large as keeps half the effective sample size (Del Moral, Doucet
and Jasra 2006). Markov moves after each step keep the samples apart, however unlikely the evidence.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from crackfall.errors import InputError
from crackfall.probability.mixture import shrunk_mean
from crackfall.reliability.sampling.subset_chains import CHAIN_LENGTH, Chains, next_threshold
from crackfall.reliability.targets.target import Points
from crackfall.runtime.arrays import Floats

_LEAST_PARTICLES = 600
_KEPT_SHARE = 0.5
_MOVES = 6
_MOST_STAGES = 60
_NO_COLLAPSE_TIME = 0.0  # A limit on the margin that still reaches the last record.


@dataclass(frozen=True)
class Posterior:
    u: Floats
    log_evidence: float
    """ln of the probability of the records; a density in each measured size."""
    effective_size: float
    """The least, in any step."""


def _nearly_agreeing(threshold: float, points: Points) -> Floats:
    return np.where(points.violation < threshold, 0.0, -math.inf)


def _tempered(power: float, points: Points) -> Floats:
    return np.where(points.violation == 0, power * points.log_likelihood, -math.inf)


def _effective_size(log_weights: Floats) -> float:
    weights = np.exp(log_weights - log_weights.max())
    return float(weights.sum() ** 2 / np.square(weights).sum())


def _refuse(why: str) -> InputError:
    return InputError(
        f"inspection.records: {why}. The records contradict each other or the model, or are too "
        "unlikely to sample: check their times, members and results"
    )


def _agreeing(chains: Chains, size: int) -> tuple[Points, float]:
    """Points that break no certain statement, and ln of the probability of that."""
    points = chains.target.evaluate(chains.normals(size), _NO_COLLAPSE_TIME)
    log_probability = 0.0
    for _ in range(_MOST_STAGES // 2):
        agrees = points.violation == 0
        if agrees.sum() >= len(points) // CHAIN_LENGTH:
            return points[agrees], log_probability + math.log(agrees.mean())
        threshold = next_threshold(points.violation)
        if not (nearer := points.violation < threshold).any():
            break
        log_probability += math.log(nearer.mean())
        density = partial(_nearly_agreeing, threshold)
        points = chains.regrow(points[nearer], size, density, _NO_COLLAPSE_TIME)
    raise _refuse("no sample that stood until the last record could have given these results")


def _next_power(log_likelihood: Floats, power: float) -> float:
    low, high = 0.0, 1 - power
    if _effective_size(high * log_likelihood) >= _KEPT_SHARE * len(log_likelihood):
        return 1.0
    for _ in range(50):
        middle = (low + high) / 2
        keeps = _effective_size(middle * log_likelihood) >= _KEPT_SHARE * len(log_likelihood)
        low, high = (middle, high) if keeps else (low, middle)
    return power + high


def condition(chains: Chains, size: int) -> Posterior:
    particles = max(size // 4, min(size, _LEAST_PARTICLES))
    points, log_evidence = _agreeing(chains, particles)
    if not (possible := np.isfinite(points.log_likelihood)).any():
        raise _refuse("by the POD curves, what they found could not have been found")
    points, log_evidence = points[possible], log_evidence + math.log(possible.mean())

    power, least_effective = 0.0, float(len(points))
    for _ in range(_MOST_STAGES):
        power, last_power = _next_power(points.log_likelihood, power), power
        log_weights = (power - last_power) * points.log_likelihood
        weights = np.exp(log_weights - log_weights.max())
        log_evidence += math.log(weights.mean()) + log_weights.max()
        least_effective = min(least_effective, _effective_size(log_weights))
        # Moves about the samples' own mean go much further, once that has left the origin.
        chains.centre = shrunk_mean(points.u, weights, np.zeros(points.u.shape[1]))
        marks = (np.arange(particles) + chains.generator.random()) / particles * weights.sum()
        points = points[np.minimum(np.searchsorted(weights.cumsum(), marks), len(points) - 1)]
        for _ in range(_MOVES):
            points = chains.move(points, partial(_tempered, power), _NO_COLLAPSE_TIME)
        if power == 1:
            break
    else:
        raise _refuse(f"their likelihood is below {math.exp(max(log_evidence, -700)):.0e}")

    states = [points.u]
    while len(states) * particles < size:
        for _ in range(2):
            points = chains.move(points, partial(_tempered, 1.0), _NO_COLLAPSE_TIME)
        states.append(points.u)
    chains.centre = None
    return Posterior(np.vstack(states)[:size], log_evidence, least_effective)

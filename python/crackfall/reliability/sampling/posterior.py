"""Equally likely samples given inspection records, by sequential Monte Carlo.

What the records state as certain is reached by levels, as in subset simulation. The likelihood of
the cracks that were missed is then brought in by powers, each as large as keeps half the effective
sample size (Del Moral, Doucet and Jasra 2006). Cracks that were found come last, by levels of their
misfit (Skilling 2006). Powers would fail there: a crack far larger than expected may have started
large or grown fast, and they would follow only the first.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from crackfall.errors import InputError
from crackfall.probability.mixture import effective_size, shrunk_mean
from crackfall.reliability.sampling.chains import CHAIN_LENGTH, Chains, next_threshold
from crackfall.reliability.targets.target import Points
from crackfall.runtime.arrays import Floats

_LEAST_PARTICLES = 600
_KEPT_SHARE = 0.5
_MOVES = 6
_MOST_STAGES = 60
_NO_MARGIN = -math.inf  # A limit under which no margin is wanted, but only the fit to the records.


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
    return np.where(points.violation == 0, power * points.log_misses, -math.inf)


def _fitting(threshold: float, points: Points) -> Floats:
    return np.where(points.misfit < threshold, _tempered(1.0, points), -math.inf)


def log_likelihood(points: Points) -> Floats:
    return _tempered(1.0, points) - points.misfit


def _refuse(why: str) -> InputError:
    return InputError(
        f"inspection.records: {why}. The records contradict each other or the model, or are too "
        "unlikely to sample: check their times, members and results"
    )


def _next_power(log_misses: Floats, power: float) -> float:
    low, high = 0.0, 1 - power
    if effective_size(high * log_misses) >= _KEPT_SHARE * len(log_misses):
        return 1.0
    for _ in range(50):
        middle = (low + high) / 2
        keeps = effective_size(middle * log_misses) >= _KEPT_SHARE * len(log_misses)
        low, high = (middle, high) if keeps else (low, middle)
    return power + high


class _Conditioning:
    def __init__(self, chains: Chains, particles: int) -> None:
        self._chains = chains
        self._particles = particles
        self.log_evidence = chains.target.log_best_fit
        self.effective_size = math.inf

    def agreeing(self) -> Points:
        """Points that break no certain statement."""
        chains = self._chains
        points = chains.evaluate(chains.normals(self._particles), _NO_MARGIN)
        for _ in range(_MOST_STAGES // 2):
            agrees = points.violation == 0
            if agrees.sum() >= len(points) // CHAIN_LENGTH:
                agrees &= np.isfinite(points.log_misses)
                if not agrees.any():
                    raise _refuse("by the POD curves, what they missed could not have been missed")
                self.log_evidence += math.log(agrees.mean())
                return points[agrees]
            threshold = next_threshold(points.violation)
            if not (nearer := points.violation < threshold).any():
                break
            self.log_evidence += math.log(nearer.mean())
            density = partial(_nearly_agreeing, threshold)
            points = chains.regrow(points[nearer], self._particles, density, _NO_MARGIN)
        raise _refuse("no sample that stood until the last record could have given these results")

    def missing(self, points: Points) -> Points:
        """Given the cracks that were missed, too."""
        chains, power = self._chains, 0.0
        for _ in range(_MOST_STAGES):
            power, last_power = _next_power(points.log_misses, power), power
            log_weights = (power - last_power) * points.log_misses - math.log(len(points))
            points = self._reweighed(points, log_weights)
            for _ in range(_MOVES):
                points = chains.move(points, partial(_tempered, power), _NO_MARGIN)
            if power == 1:
                return points
        raise self._too_unlikely()

    def fitting(self, points: Points) -> Points:
        """Given the cracks that were found, too."""
        chains = self._chains
        shells: list[Points] = []
        log_weights: list[Floats] = []
        log_mass, log_total, last_gain, last_threshold = 0.0, -math.inf, 0.0, math.inf
        for _ in range(_MOST_STAGES):
            threshold = next_threshold(points.misfit)
            inner = points.misfit < threshold
            own = log_mass - math.log(len(points)) - points.misfit
            gain = last_threshold - threshold if shells else 0.0
            is_weighed = threshold < math.inf and (
                effective_size(own) >= _KEPT_SHARE * len(own) or own.max() < log_total - 14
            )
            # A flat misfit may still fall, far out in the tail. That matters until it is as small
            # as chance would leave it, levels off, or is too rare to weigh.
            is_least = threshold < chains.target.found_cracks or gain < min(last_gain, 0.02)
            is_last = not inner.any() or (is_weighed and (is_least or log_mass < log_total - 10))
            kept = np.ones(len(points), bool) if is_last else ~inner
            shells.append(points[kept])
            log_weights.append(own[kept])
            if is_last:
                break
            log_total = np.logaddexp(log_total, np.logaddexp.reduce(own[kept]))
            log_mass += math.log(inner.mean())
            last_gain, last_threshold = gain, threshold
            chains.centre = None
            density = partial(_fitting, threshold)
            points = chains.regrow(points[inner], self._particles, density, _NO_MARGIN)
        else:
            self.log_evidence += max(log_mass, log_total)
            raise self._too_unlikely()

        points, logs = Points.joined(shells), np.concatenate(log_weights)
        if not np.isfinite(logs).any():
            raise _refuse("by the POD curves, what they found could not have been found")
        points = self._reweighed(points, logs)
        # Enough to cross the whole ridge, or the noise of the levels would stay as a bias.
        for _ in range(3 * _MOVES):
            points = chains.move(points, log_likelihood, _NO_MARGIN)
        return points

    def _reweighed(self, points: Points, log_weights: Floats) -> Points:
        """The sum of the weights is this step's factor on the evidence."""
        log_total = float(np.logaddexp.reduce(log_weights))
        weights = np.exp(log_weights - log_total)
        self.log_evidence += log_total
        self.effective_size = min(self.effective_size, effective_size(log_weights))
        # Moves about the samples' own mean go much further, once that has left the origin.
        self._chains.centre = shrunk_mean(points.u, weights, np.zeros(points.u.shape[1]))
        return self._chains.resample(points, weights, self._particles)

    def _too_unlikely(self) -> InputError:
        return _refuse(f"their likelihood is below {math.exp(max(self.log_evidence, -700)):.0e}")


def condition(chains: Chains, size: int) -> Posterior:
    steps = _Conditioning(chains, max(size // 4, min(size, _LEAST_PARTICLES)))
    points = steps.missing(steps.agreeing())
    if chains.target.found_cracks:
        points = steps.fitting(points)
    states = [points.u]
    while len(states) * len(points) < size:
        for _ in range(2):
            points = chains.move(points, log_likelihood, _NO_MARGIN)
        states.append(points.u)
    chains.centre = None
    u = np.vstack(states)[:size]
    return Posterior(u, steps.log_evidence, steps.effective_size)

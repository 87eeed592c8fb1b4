"""Randomised quasi-Monte Carlo: doubles a Sobol' sequence until independent copies of it agree."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import stdtrit
from scipy.stats import qmc

from crackfall.errors import InputError
from crackfall.reliability.systems.components import Components
from crackfall.reliability.systems.cut_set_integrand import CutSetIntegrand
from crackfall.reliability.systems.integrand import Integrand
from crackfall.reliability.systems.logic import is_series, leaves, minimal_cut_sets
from crackfall.reliability.systems.mixture_integrand import MixtureIntegrand
from crackfall.reliability.systems.union_integrand import UnionIntegrand
from crackfall.runtime.arrays import Floats
from crackfall.runtime.progress import report_progress

COPIES = 16  # Independent shifts of the sequence, whose scatter gives the error.
FEWEST_POINTS = COPIES * 64  # With fewer in a copy, the sequence is hardly more even than chance.
SENSITIVITY_SLACK = 15
"""The sensitivities are refined to this many times the c.o.v. asked of pf, in norm."""
_MOST_CUT_SETS = 200  # With more, a mixture is cheaper than a draw for each.
_MOST_WORK = 6e10  # In the units of `Integrand.cost`.
_MOST_FRUITLESS = 2**16  # All points aim at failure. If so many miss, more are of no use.
_BITS = 32  # Of each coordinate, so that a shift is one XOR.
_UPPER_QUANTILE = 0.975  # Of a two-sided 95% interval.
_SENSITIVITY_POINTS = 64  # The sensitivities get at most so many times the points that pf took,
_SENSITIVITY_PARTS = 20  # and one in so many parts of `_MOST_WORK`.

Mapper = Callable[[Callable[[np.ndarray], Floats], np.ndarray], Iterator[Floats]]


@dataclass(frozen=True)
class Estimate:
    """pf and its sensitivities from so many points."""

    pf: float
    cov: float
    sensitivity: Floats
    sensitivity_cov: float
    """The norm of the standard errors, over the norm of the sensitivities."""
    points: int
    work: float

    @property
    def interval(self) -> tuple[float, float]:
        reach = float(stdtrit(COPIES - 1, _UPPER_QUANTILE)) * self.cov
        if not np.isfinite(reach):
            return 0.0, 1.0
        return max(self.pf * (1 - reach), 0.0), min(self.pf * (1 + reach), 1.0)


def integrand_for(system: Components, generator: np.random.Generator) -> Integrand:
    if is_series(system.event):
        return UnionIntegrand(system)
    # A user's own list of cut sets is never too long.
    sets = minimal_cut_sets(system.event, max(_MOST_CUT_SETS, len(leaves(system.event))))
    if sets is None:
        return MixtureIntegrand(system, generator)
    return CutSetIntegrand(system, sets, generator)


def estimates(system: Components, seed: int, threads: int, most: int | None) -> Iterator[Estimate]:
    """Estimates, each from twice the points of the last, and from no more than `most`."""
    generator = np.random.default_rng(seed)
    integrand = integrand_for(system, generator)
    if integrand.dimension > qmc.Sobol.MAXDIM:
        raise InputError(f"beta has {len(system.beta)} components: that is too many for 'qmc'")
    if integrand.is_impossible:
        yield Estimate(0.0, 0.0, np.zeros(len(system.beta)), 0.0, 0, 0.0)
        return
    sobol = qmc.Sobol(integrand.dimension, bits=_BITS, rng=generator)
    # A random digital shift makes each copy unbiased, and independent of the others.
    shifts = generator.integers(2**_BITS, size=(COPIES, integrand.dimension), dtype=np.uint32)
    most_fruitless = most or _MOST_FRUITLESS
    most = min(most or max(int(_MOST_WORK / integrand.cost), FEWEST_POINTS), 2**_BITS)
    totals = np.zeros((COPIES, 1 + len(system.beta)))
    done, goal = 0, FEWEST_POINTS // COPIES

    def sums(digits: np.ndarray, shift: np.ndarray) -> Floats:
        return integrand.sums(((digits ^ shift) + 0.5) * 2.0**-_BITS)

    with _mapper(threads) as mapper:
        while goal * COPIES <= most:
            while done < goal:
                report_progress("Integrating the system event")
                rows = min(goal - done, integrand.batch)
                digits = (sobol.random(rows) * 2.0**_BITS).astype(np.uint32)
                totals += np.array(list(mapper(partial(sums, digits), shifts)))
                done += rows
            yield _summary(totals / done, done * COPIES, integrand)
            if not totals[:, 0].any() and done * COPIES >= most_fruitless:
                return
            goal *= 2


def integrate(
    system: Components, cov: float, seed: int, threads: int, most: int | None
) -> Estimate:
    """The first estimate that is good enough, or else the last."""
    enough = None
    for estimate in estimates(system, seed, threads, most):
        if estimate.cov <= cov:
            enough = enough or estimate.points
            # The sensitivities may not hold up a good pf for ever.
            spent = (
                estimate.points >= _SENSITIVITY_POINTS * enough
                or estimate.work > _MOST_WORK / _SENSITIVITY_PARTS
            )
            if estimate.sensitivity_cov <= SENSITIVITY_SLACK * cov or spent:
                break
    return estimate


def _summary(means: Floats, points: int, integrand: Integrand) -> Estimate:
    pf, work = float(means[:, 0].mean()), points * integrand.cost
    if pf <= 0:
        return Estimate(0.0, np.inf, np.zeros(means.shape[1] - 1), np.inf, points, work)
    relative = means / pf  # Else the squares of a rare event's values would underflow.
    errors = relative.std(axis=0, ddof=1) / np.sqrt(COPIES)
    # Copies that all miss the same rare feature agree too well.
    cov = float(np.hypot(errors[0], integrand.unseen_share(points)))
    slopes = relative[:, 1:].mean(axis=0)
    size = float(np.linalg.norm(slopes))
    noise = float(np.linalg.norm(errors[1:])) / size if size else np.inf
    return Estimate(min(pf, 1.0), cov, np.minimum(slopes, 0) * pf, noise, points, work)


@contextmanager
def _mapper(threads: int) -> Iterator[Mapper]:
    workers = min(threads or os.cpu_count() or 1, COPIES)
    if workers == 1:
        yield map
        return
    executor = ThreadPoolExecutor(workers)
    try:
        yield executor.map
    finally:
        executor.shutdown(cancel_futures=True)

"""Subset simulation as a source of independent estimates.

The c.o.v. comes from the scatter between whole runs. So it allows for the correlation within chains
and between levels, which the usual formula for one run leaves out in part.
"""

import math
from dataclasses import dataclass

import numpy as np

from crackfall import _core
from crackfall.reliability.sampling.subset_chains import CHAIN_LENGTH, Descent, explore
from crackfall.reliability.targets.target import Target, make_tally

LEAST_RUNS = 20
_LEAST_SIZE = 1000


@dataclass(frozen=True)
class Runs:
    size: int
    """Points on each level."""
    stream: str = "subset"

    def identity(self) -> object:
        return [self.stream, self.size]

    def chunk(self, target: Target, done: int) -> int:
        return 1

    def least_cov(self, pf: float, samples: int) -> float:
        """What independent points on every level would give. A few runs can agree by chance."""
        levels, rest = divmod(max(-math.log(pf, CHAIN_LENGTH), 0), 1)
        spread = levels * (CHAIN_LENGTH - 1) + CHAIN_LENGTH**rest - 1
        return math.sqrt(spread / (self.size * samples))

    def tally(self, target: Target, first: int, count: int) -> _core.Tally:
        return tally_of(target, explore(target, f"{self.stream} {first}", self.size))


def tally_of(target: Target, descent: Descent) -> _core.Tally:
    """One run as one sample, whose weight is its pf."""
    pf, failures = descent.pf, descent.failures
    sums = int(pf > 0), pf, pf * pf
    if not target.members:
        return make_tally(1, sums, pf)
    sequences = []
    starts, takes_part, breaks = np.zeros((3, target.members))
    for index, count in zip(*np.unique(failures.sequence, return_counts=True), strict=True):
        sequence, share = target.sequences[index], pf * count / len(failures)
        sequences.append((sequence, (1, share, share**2)))
        starts[sequence[0]] += share
        takes_part[list(sequence)] += share
    counts, _ = np.histogram(np.exp(failures.margin), _core.Tally.time_bins, (0, 1))
    return make_tally(
        1,
        sums,
        pf,
        sequences=sequences,
        starts=starts.tolist(),
        takes_part=takes_part.tolist(),
        breaks=breaks.tolist(),
        by_time=(pf * counts / max(len(failures), 1)).tolist(),
        states=target.states.hashes().tolist(),
    )


def _points_a_level(pilot: Descent, cov: float) -> float:
    """Over all runs."""
    return max(pilot.size * (pilot.log_error / cov) ** 2, LEAST_RUNS * _LEAST_SIZE)


def subset_cost(pilot: Descent, cov: float) -> float:
    """About how many evaluations `cov` takes."""
    return pilot.levels * _points_a_level(pilot, cov)


def largest_level(target: Target) -> int:
    """As memory allows."""
    return max(2**23 // (target.dimension + 8), 500)


def plan_runs(target: Target, pilot: Descent, cov: float, budget: int) -> tuple[Runs, int]:
    """Runs so large that the least number should do, and the most that the budget allows."""
    points = min(_points_a_level(pilot, cov), budget / pilot.levels)
    size = max(int(min(points / LEAST_RUNS, largest_level(target))) // 10 * 10, 200)
    return Runs(size), max(budget // (pilot.levels * size), 2)

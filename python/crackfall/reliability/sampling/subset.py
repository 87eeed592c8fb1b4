"""Subset simulation as a source of independent estimates.

The c.o.v. comes from the scatter between whole runs. So it allows for the correlation within chains
and between levels, which the usual formula for one run leaves out in part.
"""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from crackfall import _core
from crackfall.reliability.problems.collapse_problem import CollapseProblem
from crackfall.reliability.problems.reliability_problem import (
    Members,
    ReliabilityProblem,
    make_tally,
)
from crackfall.reliability.sampling.subset_run import CHAIN_LENGTH, SubsetRun, run_subset_simulation

LEAST_RUNS = 20  # With fewer, their scatter says too little about the c.o.v.
_LEAST_SIZE = 1000  # Points on a level. With fewer, a run is noticeably biased.
# Over the runs expected. A scatter far above that comes from rare runs, and stays.
_MOST_EXCESS = 12
_LEVEL_NUMBERS = 2**23  # In the points of one level, to bound its memory.
_NUMBERS_BESIDE_U = 8  # What a point holds beside its coordinates.
_LEAST_LARGEST = 500  # Points on a level that memory must allow, in any dimension.
_SMALLEST_LEVEL = 200  # Where the evaluations allowed leave no room for `_LEAST_SIZE`.


@dataclass(frozen=True)
class SubsetRuns:
    """A source whose samples are whole runs of subset simulation."""

    size: int
    """Points on each level."""

    def identity(self) -> object:
        return ["subset", self.size, None]  # As released checkpoints name it.

    def chunk(self, problem: ReliabilityProblem, done: int) -> int:
        return 1

    def least_cov(self, pf: float, samples: int) -> float:
        """What independent points on every level would give. A few runs can agree by chance."""
        levels, rest = divmod(max(-math.log(pf, CHAIN_LENGTH), 0), 1)
        spread = levels * (CHAIN_LENGTH - 1) + CHAIN_LENGTH**rest - 1
        return math.sqrt(spread / (self.size * samples))

    def tally(self, problem: ReliabilityProblem, first: int, count: int) -> _core.Tally:
        return _tally_of(problem, run_subset_simulation(problem, f"subset {first}", self.size))


def _tally_of(problem: ReliabilityProblem, run: SubsetRun) -> _core.Tally:
    """One run as one sample, whose weight is its pf."""
    if not isinstance(problem, CollapseProblem):
        return make_tally(1, (int(run.pf > 0), run.pf, run.pf**2), run.pf)
    indices = run.failures.sequence
    if problem.age:
        indices = indices[run.failures.g > math.log(problem.age / problem.horizon)]
    pf = run.pf * (len(indices) / max(len(run.failures), 1))
    sums = int(pf > 0), pf, pf * pf
    weights = np.bincount(indices, np.full(len(indices), pf / max(len(indices), 1)))
    by_breaks = [(problem.sequences[index], weights[index]) for index in np.unique(indices)]
    shares: dict[Members, float] = defaultdict(float)
    for breaks, weight in by_breaks:
        shares[problem.members_of(breaks)] += weight
    starts, takes_part, broken = np.zeros((3, problem.steps))
    for sequence, share in shares.items():
        starts[sequence[0]] += share
        takes_part[list(sequence)] += share
    return make_tally(
        1,
        sums,
        pf,
        fallen=(0, run.pf - pf, 0.0),
        sequences=[(members, (1, share, share**2)) for members, share in shares.items()],
        starts=starts.tolist(),
        takes_part=takes_part.tolist(),
        breaks=broken.tolist(),
        hot_spots=problem.hot_spot_sums(by_breaks).tolist(),
        states=problem.states.hashes().tolist(),
    )


def _points_a_level(pilot: SubsetRun, cov: float) -> float:
    """The points on each level that `cov` takes, summed over all runs."""
    return max(pilot.size * (pilot.log_error / cov) ** 2, LEAST_RUNS * _LEAST_SIZE)


def subset_cost(pilot: SubsetRun, cov: float) -> float:
    """About how many evaluations `cov` takes."""
    return pilot.levels * _points_a_level(pilot, cov)


def largest_level(problem: ReliabilityProblem) -> int:
    """The most points on one level that memory allows."""
    return max(_LEVEL_NUMBERS // (problem.dimension + _NUMBERS_BESIDE_U), _LEAST_LARGEST)


def plan_runs(
    problem: ReliabilityProblem, pilot: SubsetRun, cov: float, evaluations: int
) -> tuple[SubsetRuns, int]:
    """Runs so large that the least number should do, and the most that `evaluations` allow."""
    points = min(_points_a_level(pilot, cov), evaluations / pilot.levels)
    size = max(
        int(min(points / LEAST_RUNS, largest_level(problem))) // CHAIN_LENGTH * CHAIN_LENGTH,
        _SMALLEST_LEVEL,
    )
    most = evaluations // (pilot.levels * size)
    return SubsetRuns(size), max(min(most, round(_MOST_EXCESS * points / size)), 2)

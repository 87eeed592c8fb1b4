"""Subset simulation as a source of independent estimates.

The c.o.v. comes from the scatter between whole runs. So it allows for the correlation within chains
and between levels, which the usual formula for one run leaves out in part.
"""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from crackfall import _core
from crackfall.reliability.sampling.descent import CHAIN_LENGTH, Descent, explore
from crackfall.reliability.targets.model_target import ModelTarget
from crackfall.reliability.targets.target import Members, Target, make_tally

LEAST_RUNS = 20
_LEAST_SIZE = 1000
_MOST_EXCESS = 12


@dataclass(frozen=True)
class Runs:
    size: int
    """Points on each level."""

    def identity(self) -> object:
        return ["subset", self.size, None]  # As released checkpoints name it.

    def chunk(self, target: Target, done: int) -> int:
        return 1

    def least_cov(self, pf: float, samples: int) -> float:
        """What independent points on every level would give. A few runs can agree by chance."""
        levels, rest = divmod(max(-math.log(pf, CHAIN_LENGTH), 0), 1)
        spread = levels * (CHAIN_LENGTH - 1) + CHAIN_LENGTH**rest - 1
        return math.sqrt(spread / (self.size * samples))

    def tally(self, target: Target, first: int, count: int) -> _core.Tally:
        return _tally_of(target, explore(target, f"subset {first}", self.size))


def _tally_of(target: Target, run: Descent) -> _core.Tally:
    """One run as one sample, whose weight is its pf."""
    if not isinstance(target, ModelTarget):
        return make_tally(1, (int(run.pf > 0), run.pf, run.pf**2), run.pf)
    indices = run.failures.sequence
    if target.age:
        indices = indices[run.failures.margin > math.log(target.age / target.horizon)]
    pf = run.pf * (len(indices) / max(len(run.failures), 1))
    sums = int(pf > 0), pf, pf * pf
    weights = np.bincount(indices, np.full(len(indices), pf / max(len(indices), 1)))
    by_breaks = [(target.sequences[index], weights[index]) for index in np.unique(indices)]
    shares: dict[Members, float] = defaultdict(float)
    for breaks, weight in by_breaks:
        shares[target.members_of(breaks)] += weight
    starts, takes_part, broken = np.zeros((3, target.steps))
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
        hot_spots=target.hot_spot_sums(by_breaks).tolist(),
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
    most = budget // (pilot.levels * size)
    # A scatter far above the expected one comes from rare runs, and more will not settle it.
    return Runs(size), max(min(most, round(_MOST_EXCESS * points / size)), 2)

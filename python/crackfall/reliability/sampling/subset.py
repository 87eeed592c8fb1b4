"""Subset simulation as a source of independent estimates.

The c.o.v. comes from the scatter between whole runs. So it allows for the correlation within chains
and between levels, which the usual formula for one run leaves out in part.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from crackfall import _core
from crackfall.probability.index import pf_of
from crackfall.reliability.sampling.chains import CHAIN_LENGTH, Chains
from crackfall.reliability.sampling.descent import (
    LEAST_PROBABILITY,
    Descent,
    descent_from,
    starting_points,
)
from crackfall.reliability.targets.target import Points, Target, make_tally
from crackfall.runtime.arrays import Bools, Floats

LEAST_RUNS = 20
_LEAST_SIZE = 1000
_MOST_EXCESS = 12


@dataclass(frozen=True, eq=False)
class Hidden:
    """The collapses that some members start, to which the margin gives no lead."""

    starters: tuple[int, ...]
    centres: Floats
    """The nearest point found for each."""
    least_pf: float
    """A smaller probability adds nothing."""
    effort: float = 1.0
    """The points on a level of their descent, over those of the other."""

    @property
    def rough_pf(self) -> float:
        return sum(map(pf_of, np.linalg.norm(self.centres, axis=1)))

    def holds(self, target: Target, points: Points) -> Bools:
        return np.isin(target.starters(points), self.starters)

    def with_effort(self, target: Target, pilot: Descent) -> "Hidden":
        """Less, if a trial shows these collapses to be a small part of the risk."""
        u = starting_points(Chains(target, "effort"), min(pilot.size, _LEAST_SIZE))
        pf = self.descent(target, "effort", u).pf
        return replace(self, effort=min(max(3 * pf / (pf + pilot.pf or 1), 0.2), 1.0))

    def descent(self, target: Target, stream: str, u: Floats) -> Descent:
        chains = Chains(target, f"{stream} hidden", self._guide)
        return descent_from(chains, u, max(self.least_pf, LEAST_PROBABILITY))

    def _guide(self, target: Target, points: Points) -> Floats:
        """Leads through the planes at the centres, until these collapses come."""
        betas = np.linalg.norm(self.centres, axis=1)
        leads = betas - points.u @ self.centres.T / np.maximum(betas, 1e-9)
        fails = (points.margin <= 0) & self.holds(target, points)
        return np.where(fails, points.margin, np.exp(leads.min(axis=1)))


@dataclass(frozen=True)
class Runs:
    size: int
    """Points on each level."""
    stream: str = "subset"
    hidden: Hidden | None = None
    """Then each run descends twice: to these collapses, and to all others."""

    def identity(self) -> object:
        hidden = self.hidden and [
            self.hidden.starters,
            self.hidden.effort,
            self.hidden.centres.sum(axis=1).tolist(),
        ]
        return [self.stream, self.size, hidden]

    def chunk(self, target: Target, done: int) -> int:
        return 1

    def least_cov(self, pf: float, samples: int) -> float:
        """What independent points on every level would give. A few runs can agree by chance."""
        levels, rest = divmod(max(-math.log(pf, CHAIN_LENGTH), 0), 1)
        spread = levels * (CHAIN_LENGTH - 1) + CHAIN_LENGTH**rest - 1
        return math.sqrt(spread / (self.size * samples))

    def tally(self, target: Target, first: int, count: int) -> _core.Tally:
        stream = f"{self.stream} {first}"
        chains = Chains(target, stream)
        u = starting_points(chains, self.size)
        descent = descent_from(chains, u)
        if (hidden := self.hidden) is None:
            return _tally_of(target, [descent])
        guided = hidden.descent(target, stream, u[: max(int(hidden.effort * self.size), 200)])
        return _tally_of(target, [descent.only(~hidden.holds(target, descent.failures)), guided])


def _tally_of(target: Target, parts: list[Descent]) -> _core.Tally:
    """One run as one sample, whose weight is its pf. Its parts have no sequence in common."""
    pf = sum(part.pf for part in parts)
    sums = int(pf > 0), pf, pf * pf
    if not target.members:
        return make_tally(1, sums, pf)
    indices = np.concatenate([part.failures.sequence for part in parts])
    margins = np.concatenate([part.failures.margin for part in parts])
    weights = np.concatenate([np.full(n := len(p.failures), p.pf / max(n, 1)) for p in parts])
    shares, sequences = np.bincount(indices, weights), []
    starts, takes_part, breaks = np.zeros((3, target.members))
    for index in np.unique(indices):
        sequence, share = target.sequences[index], shares[index]
        sequences.append((sequence, (1, share, share**2)))
        starts[sequence[0]] += share
        takes_part[list(sequence)] += share
    by_time, _ = np.histogram(np.exp(margins), _core.Tally.time_bins, (0, 1), weights=weights)
    return make_tally(
        1,
        sums,
        pf,
        sequences=sequences,
        starts=starts.tolist(),
        takes_part=takes_part.tolist(),
        breaks=breaks.tolist(),
        by_time=by_time.tolist(),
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

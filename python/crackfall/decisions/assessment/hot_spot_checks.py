"""The figures by which a checker can follow each hot spot by hand."""

from dataclasses import dataclass

import numpy as np

from crackfall import _core
from crackfall.probability.index import beta_of
from crackfall.reliability.problems.collapse_problem import CollapseProblem
from crackfall.runtime.arrays import Floats
from crackfall.runtime.frozen import Record

# Strata of the load's scale, for each hot spot's own β: over all hot spots, which bounds the time,
# and the least and the most for each.
_ALL_STRATA, _LEAST_STRATA, _MOST_STRATA = 20_000, 64, 512


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class HotSpotCheck(Record):
    """The figures of one hot spot: in the intact structure, from new, and uninspected."""

    hot_spot: str
    member: str
    permanent_stress: float | None
    """Positive in tension, and with the factors that `stress_ranges` has. None with a solver."""
    equivalent_range: float
    """The one range that, in each cycle or crossing, does the damage of the loads at the model's
    age on the law's flattest slope. It has all fixed factors on the stress, and the mean of
    `model_factor`."""
    stress_factor: float
    """That which its `design_life` or `measured` has set, or else 1."""
    miner_sum: float
    """By the horizon. Like `design_life`, it is NaN without an S-N curve."""
    design_life: float
    """When the sum on the design curve reaches 1."""
    beta: float
    """Of its own break by the horizon."""
    crack_sizes: Floats
    """At each of `years`, with every variable at its median. Empty if its detail has no size."""


def own_pfs(
    simulator: _core.Simulator, hot_spots: list[int], times: Floats, strata: int, threads: int
) -> Floats:
    """(hot spots, times): the probability that each breaks by itself, in the intact structure."""
    question = _core.Question(simulator, simulator.schedule([], 0), times, False)
    return np.reshape(question.own_risks(hot_spots, strata, threads), (-1, len(times)))


def hot_spot_checks(problem: CollapseProblem, years: Floats) -> list[HotSpotCheck]:
    """Of those that can crack, the least reliable first."""
    simulator = problem.simulator
    rows = sorted(simulator.wear(years.tolist()))
    strata = int(np.clip(_ALL_STRATA / (len(rows) or 1), _LEAST_STRATA, _MOST_STRATA))
    numbers, horizon = [row[0] for row in rows], np.array([problem.horizon])
    pfs = own_pfs(simulator, numbers, horizon, strata, problem.threads)[:, 0]
    permanent, fits = simulator.permanent_stresses(), simulator.fits()
    sums = simulator.miner_sums(problem.horizon)
    checks = [
        HotSpotCheck(
            hot_spot=problem.hot_spots[number].id,
            member=problem.ids[problem.hot_spots[number].member],
            permanent_stress=permanent[number] if permanent else None,
            equivalent_range=equivalent,
            stress_factor=fits[number].factor,
            miner_sum=sums[number],
            design_life=life,
            beta=beta_of(pf),
            crack_sizes=np.array(sizes),
        )
        for (number, equivalent, life, sizes), pf in zip(rows, pfs, strict=True)
    ]
    return sorted(checks, key=lambda check: check.beta)

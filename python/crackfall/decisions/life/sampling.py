"""The whole distribution of a life, from subset simulation: each level gives one decade of it."""

import math
from functools import partial

import numpy as np

from crackfall.reliability.sampling.result import log_interval
from crackfall.reliability.sampling.subset import LEAST_RUNS, largest_level
from crackfall.reliability.sampling.subset_chains import Chains, descend, level_error, population
from crackfall.reliability.targets.model_target import ModelTarget
from crackfall.reliability.targets.target import Points
from crackfall.runtime.arrays import Floats
from crackfall.runtime.progress import report_progress
from crackfall.runtime.workers import Executor, run_in_order

_PILOT_SIZE = 1000


class FirstBreakTarget(ModelTarget):
    """Failure is the break of any member."""

    def evaluate(self, u: Floats, limit: float = math.inf, *, exploring: bool = False) -> Points:
        events = self.simulator.run_points(u, self.options(self.reach(limit), most_breaks=1))
        self.evaluations += len(u)
        return Points.of(u, self.margin_of(events.columns()[3]))


def time_grid(target: ModelTarget, least_pf: float, most_pf: float, points: int) -> Floats:
    """Times, evenly spaced in ln t, that span these probabilities as far as they occur."""
    report_progress("Finding the span of lives")
    chains = Chains(target, "span")
    start = population(chains, min(_PILOT_SIZE, largest_level(target)))
    ends: list[float] = []
    for level in descend(chains, start, goal=-math.inf, least=least_pf):
        margins = np.sort(level.points.margin[np.isfinite(level.points.margin)])
        if len(margins):
            # Go somewhat beyond both ends, since this one run is rough.
            shares = [most_pf + 0.3 * (1 - most_pf)] * (not ends) + [least_pf / 3]
            ranks = np.array(shares) / level.probability * len(level.points)
            ends += margins[np.minimum(ranks, len(margins) - 1).astype(int)].tolist()
    if not ends:
        return np.empty(0)
    return target.horizon * np.exp(np.linspace(min(*ends, ends[0] - 0.1), ends[0], points))


def _one_run(target: ModelTarget, margins: Floats, size: int, run: int) -> tuple[Floats, int]:
    chains = Chains(target, f"life {run}")
    start = target.evaluate(chains.normals(size), margins[-1])
    pfs = np.zeros(len(margins))
    for level in descend(chains, start, goal=margins[0]):
        counts = np.searchsorted(np.sort(level.points.margin), margins, side="right")
        inside = margins < level.threshold
        pfs[inside] = level.probability * counts[inside] / len(level.points)
    return pfs, target.evaluations


def sampled_curve(
    target: ModelTarget, times: Floats, cov: float, executor: Executor | None
) -> tuple[Floats, Floats, Floats, float]:
    """pf at each time, its 95% limits, and the greatest c.o.v. from a pf of 1e-8 up."""
    if not len(times):
        return times, times, times, 0.0
    wanted = (level_error(8, 1) / cov) ** 2
    size = int(min(max(wanted / LEAST_RUNS, 400), largest_level(target))) // 10 * 10
    runs = max(LEAST_RUNS, round(wanted / size))
    margins = target.margin_of(times)
    tasks = (partial(_one_run, target.fresh(), margins, size, run) for run in range(runs))
    curves = []
    for curve, evaluations in run_in_order(executor, tasks):
        curves.append(curve)
        target.evaluations += evaluations
        report_progress("Sampling the lives", len(curves) / runs)
    pfs = np.mean(curves, axis=0)
    covs = np.std(curves, axis=0, ddof=1) / math.sqrt(runs) / np.maximum(pfs, 1e-300)
    lower, upper = np.array([log_interval(*pair, runs) for pair in zip(pfs, covs, strict=True)]).T
    upper = np.minimum.accumulate(upper[::-1])[::-1]  # A later limit holds for earlier times too.
    return pfs, lower, upper, float(covs[pfs >= 1e-8].max(initial=0))

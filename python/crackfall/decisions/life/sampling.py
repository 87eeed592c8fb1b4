"""The whole distribution of a life, from subset simulation: each level gives one decade of it."""

import math
from functools import partial

import numpy as np

from crackfall.reliability.sampling.chains import Chains
from crackfall.reliability.sampling.descent import descend, level_error
from crackfall.reliability.sampling.result import log_interval
from crackfall.reliability.sampling.subset import LEAST_RUNS, largest_level
from crackfall.reliability.targets.model_target import ModelTarget
from crackfall.reliability.targets.target import Points
from crackfall.runtime.arrays import Floats
from crackfall.runtime.progress import report_progress
from crackfall.runtime.resources import Resources

_PILOT_SIZE = 1000
_LEAST_FOR_INTERVAL = 5


class FirstBreakTarget(ModelTarget):
    """Failure is the break of any member."""

    def evaluate(self, u: Floats, limit: float = math.inf, *, exploring: bool = False) -> Points:
        events = self.simulator.run_points(u, self.options(self.reach(limit), most_breaks=1))
        self.evaluations += len(u)
        return Points.of(u, self.margin_of(events.first_time))


def time_grid(target: ModelTarget, least_pf: float, most_pf: float, points: int) -> Floats:
    """Times, evenly spaced in ln t, that span these probabilities as far as they occur."""
    report_progress("Finding the span of lives")
    chains = Chains(target, "span")
    start = chains.evaluate(chains.normals(min(_PILOT_SIZE, largest_level(target))))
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


class SampledCurve:
    """pf at given times, from independent runs. It can be looked at after an interruption."""

    def __init__(self, target: ModelTarget, times: Floats) -> None:
        self.target = target
        self.times = times
        self._runs: list[Floats] = []

    def sample(self, cov: float, resources: Resources) -> None:
        if not len(self.times):
            return
        target, wanted = self.target, (level_error(8, 1) / cov) ** 2
        size = int(min(max(wanted / LEAST_RUNS, 400), largest_level(target))) // 10 * 10
        runs = max(LEAST_RUNS, round(wanted / size))
        margins = target.margin_of(self.times)
        is_first_break = isinstance(target, FirstBreakTarget)
        for curve, evaluations in resources.run(
            lambda: ["life", is_first_break, target.identity(), margins.tolist(), size, runs],
            [partial(_one_run, target.fresh(), margins, size, run) for run in range(runs)],
            pack=lambda run: [run[0].tolist(), run[1]],
            unpack=lambda saved: (np.array(saved[0]), saved[1]),
        ):
            self._runs.append(curve)
            target.evaluations += evaluations
            report_progress("Sampling the lives", len(self._runs) / runs)

    @property
    def pfs(self) -> Floats:
        """NaN until there are runs enough for an interval."""
        if len(self._runs) < _LEAST_FOR_INTERVAL:
            return np.full(len(self.times), math.nan)
        return np.asarray(np.mean(self._runs, axis=0))

    @property
    def covs(self) -> Floats:
        if len(self._runs) < _LEAST_FOR_INTERVAL:
            return self.pfs
        errors = np.std(self._runs, axis=0, ddof=1) / math.sqrt(len(self._runs))
        return np.asarray(errors / np.maximum(self.pfs, 1e-300))

    def band(self) -> tuple[Floats, Floats]:
        """The 95% limits."""
        pairs = zip(self.pfs, self.covs, strict=True)
        lower, upper = np.reshape(
            [log_interval(*pair, len(self._runs)) for pair in pairs], (-1, 2)
        ).T
        return lower, np.minimum.accumulate(upper[::-1])[::-1]  # A later limit holds earlier too.

"""Selective search on a `System`: its cut sets, their design points and their probabilities."""

from dataclasses import replace

import numpy as np

from crackfall.probability.index import pf_of
from crackfall.probability.mixture import Mixture
from crackfall.reliability.advice import Advice
from crackfall.reliability.design_points.candidate import Candidate
from crackfall.reliability.design_points.gradient_free import (
    MOST_EVOLVED_DIMENSIONS,
    evolve_to_nearest,
    line_search,
)
from crackfall.reliability.design_points.sqp import nearest_within
from crackfall.reliability.importance.adaptive import (
    LEAST_SAMPLES,
    SEARCH_UNFINISHED,
    Adaptation,
    Options,
)
from crackfall.reliability.problems.reliability_problem import PLAIN_STREAM, Members, Points
from crackfall.reliability.resources import Resources
from crackfall.reliability.sampling.loop import WEIGHTED_COST, Draws, Sampling, sample_limit
from crackfall.reliability.sampling.result import SamplingResult, sampled_result
from crackfall.reliability.systems.cut_set_problem import CutSetProblem
from crackfall.runtime.arrays import TINY, Bools, Floats
from crackfall.runtime.progress import report_progress

_STEP = 1e-4  # Of differences. It bears a limit state with six digits.
_OUTWARD = 1 + 1e-3  # The programme ends on the surface, on either side of it.
_TOLERANCE = 1e-4  # On the distance, where there is no gradient.
_AIMED_SHARE = 0.3  # Of the samples, around the design points: it sharpens the lesser cut sets.
_PILOT = 20_000  # Samples that show which cut sets are still missing.
_COVERAGE = 0.998  # Beyond what is needed, since the rarest cut sets are not in the pilot at all.
_PILOT_NUMBERS = 2**23  # In its points, to bound their memory.
_HUGE = 1e6  # Stands for an infinite or undefined g, whose spread is about 1.
_HALVINGS = 20  # Of a line search: to 1e-6 of the distance.


class CutSetSearch:
    """The design point of each cut set that has been met, and the sampling that weighs them."""

    def __init__(self, problem: CutSetProblem, most: int) -> None:
        self.problem = problem
        self.most = most
        self.found: dict[Members, Candidate] = {}
        self.run = Sampling(problem, Draws(PLAIN_STREAM))
        self._adaptation: Adaptation | None = None

    def search_from(self, failures: Points, starts: int) -> None:
        """Finds the design points of so many new cut sets, each from its first failure."""
        goal = len(self.found) + starts
        for u, number in zip(failures.u, failures.sequence, strict=True):
            cut_set = self.problem.sequences[number]
            if cut_set and cut_set not in self.found and len(self.found) < goal:
                report_progress("Finding the design points of the cut sets")
                self.found[cut_set] = self._design_point(cut_set, u)
        self.problem.ranked = sorted(self.found, key=lambda cut_set: self.found[cut_set].beta)

    def sample(self, cov: float, resources: Resources) -> None:
        """A pilot shows which cut sets are still missing. Fresh samples then weigh them all."""
        problem = self.problem
        self._adaptation = adaptation = Adaptation(problem, Options.for_cov(cov))
        if not adaptation.pf:
            self.run = Sampling(problem, self.run.source, resources)
            self.run.extend_to(_PILOT, "Sampling")
            return
        source = adaptation.source()
        sampler = problem.sampler("missing cut sets", source.mixture)
        points = problem.evaluate(
            problem.draw(sampler, 0, min(_PILOT, _PILOT_NUMBERS // problem.dimension))
        )
        failures = points[points.g <= 0]
        shares = np.bincount(failures.sequence, sampler.weights(failures.u, problem.threads))
        missing = np.sort(
            [s for i, s in enumerate(shares) if problem.sequences[i] not in self.found]
        )
        wanted = np.count_nonzero(np.cumsum(missing) > (1 - _COVERAGE) * shares.sum())
        order = np.lexsort((np.square(failures.u).sum(axis=1), -shares[failures.sequence]))
        self.search_from(failures[order], min(int(wanted), self.most - len(self.found)))
        if self.found and source.mixture:
            centres = np.array([found.u for found in self.found.values()])
            roots = np.sqrt([pf_of(found.beta) + TINY for found in self.found.values()])
            aimed = source.mixture.joined(Mixture.around(centres, roots), _AIMED_SHARE)
            source = replace(source, mixture=aimed)
        self.run = Sampling(problem, source, resources)
        self.run.finish(cov, LEAST_SAMPLES, sample_limit(problem) // WEIGHTED_COST)

    def total(self, cov: float) -> SamplingResult:
        """The probability of failure by any cut set."""
        assert self._adaptation is not None
        is_sure = self._adaptation.converged or not self._adaptation.pf
        advice, why = (Advice(), "") if is_sure else (None, SEARCH_UNFINISHED)
        result = sampled_result(self.run, "importance", cov, advice, why)
        message = result.message + self._adaptation.note()
        return replace(result, converged=result.converged and is_sure, message=message)

    def _design_point(self, cut_set: Members, failure: Floats) -> Candidate:
        """The nearest point at which all of its limit states fail."""
        problem, rows = self.problem, list(cut_set)
        moves = _STEP * np.eye(problem.dimension)

        def fails(u: Floats) -> Bools:
            if not len(u):
                return np.zeros(0, bool)
            return np.asarray((problem.limit_states(u)[rows] <= 0).all(axis=0))

        def linearised(u: Floats) -> tuple[Floats, Floats]:
            states = problem.limit_states(np.vstack([u, u + moves, u - moves]))[rows]
            slacks = -np.nan_to_num(states, nan=_HUGE, posinf=_HUGE, neginf=-_HUGE)
            return slacks[:, 0], np.subtract(*np.hsplit(slacks[:, 1:], 2)) / (2 * _STEP)

        start = line_search(fails, failure[None], _HALVINGS)[0]
        ends = [nearest_within(linearised, u) for u in (start, np.zeros_like(start))]
        reached = np.reshape([u for u, converged in ends if converged], (-1, problem.dimension))
        # A jump can lead the gradient out of the region that it started in.
        is_good = fails(_OUTWARD * reached)
        is_good &= np.linalg.norm(reached, axis=1) <= _OUTWARD * np.linalg.norm(start)
        if is_good.any():
            return Candidate.at(min(reached[is_good], key=np.linalg.norm))
        if problem.dimension <= MOST_EVOLVED_DIMENSIONS:
            generator = problem.generator(f"evolve {cut_set}")
            start = evolve_to_nearest(fails, start, generator, _TOLERANCE)[0]
        return Candidate.at(start, is_smooth=False)

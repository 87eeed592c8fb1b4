"""The risk under one list of inspections: by the horizon, and in each year."""

from typing import Self

import numpy as np

from crackfall.decisions.assessment.annual import AnnualRisks, whole_years
from crackfall.reliability.collapse.conditional import SAMPLE_WORK, ConditionalRun
from crackfall.reliability.collapse.risk import Risk
from crackfall.reliability.problems.collapse_problem import CollapseProblem
from crackfall.reliability.resources import Resources
from crackfall.runtime.arrays import Floats

_YEAR_COV = 2  # Times that of pf.
_ROUGHEST_YEAR_COV = 0.25


def work_of(run: ConditionalRun) -> float:
    """Of its samples so far. About 1e8 is a second of one core."""
    return run.sums.work + SAMPLE_WORK * run.sums.samples


def year_edges(problem: CollapseProblem) -> Floats:
    """From the age to the horizon. The last step may be less than a year."""
    return np.unique([problem.age, *whole_years(problem, are_needed=False), problem.horizon])


class InspectedRisk:
    """It can be taken further, and looked at after an interruption."""

    def __init__(
        self, problem: CollapseProblem, cov: float, limit: float, resources: Resources
    ) -> None:
        """`limit` is the target pf of a year, or 1."""
        self.problem, self.cov, self._limit, self._resources = problem, cov, limit, resources
        self._edges = year_edges(problem)
        self._year_cov = min(_YEAR_COV * cov, _ROUGHEST_YEAR_COV)
        self.risk = Risk(problem, cov, resources, step_ends=self._edges[1:])
        self.annual = self._new_years()

    def _new_years(self) -> AnnualRisks:
        return AnnualRisks(self.problem, self._edges, self._year_cov, self._limit, self._resources)

    def run(self) -> Self:
        self.risk.run()
        self._take_years()
        return self

    def sharpen(self, factor: float) -> None:
        """Divides the errors by `factor`."""
        self.risk.sharpen((self.risk.result.cov or self.cov) / factor)
        if self.risk.conditional is None and self._limit < 1:
            self._year_cov /= factor
        self._take_years()

    def _take_years(self) -> None:
        self.annual = self._new_years()
        if self.risk.conditional is not None:
            self.annual.take(self.risk.conditional)
        elif self._limit < 1:
            self.annual.sample()

    def refine_years(self, most_work: float) -> None:
        """Gives the years that matter their own samples, as far as that work goes."""
        if self.risk.conditional is not None or self._limit == 1:
            self.annual.sample(most_work)

    @property
    def work(self) -> float:
        run = self.risk.conditional
        return work_of(run) if run else (self.problem.dimension + 32) * self.problem.evaluations

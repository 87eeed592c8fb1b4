"""The risk under one list of inspections: by the horizon, and in each year."""

from typing import Self

from crackfall.decisions.annual.risks import AnnualRisks, year_edges
from crackfall.decisions.effort import work_of
from crackfall.reliability.collapse.risk import Risk
from crackfall.reliability.problems.collapse_problem import CollapseProblem
from crackfall.reliability.resources import Resources

_YEAR_COV = 2  # Times that of pf. A year holds only a part of the collapses, so it is less precise.
_MOST_YEAR_COV = 0.25  # With a larger one, the years are noise.


class InspectedRisk:
    """pf by the horizon, and the annual pfs. It can be refined, and read after an interruption."""

    def __init__(
        self, problem: CollapseProblem, cov: float, limit: float, resources: Resources
    ) -> None:
        """`limit` is the target pf of a year, or 1."""
        self.problem, self.cov, self._limit, self._resources = problem, cov, limit, resources
        self._edges = year_edges(problem)
        self._year_cov = min(_YEAR_COV * cov, _MOST_YEAR_COV)
        self.risk = Risk(problem, cov, resources, step_ends=self._edges[1:])
        self.annual = self._new_years()

    def _new_years(self) -> AnnualRisks:
        return AnnualRisks(self.problem, self._edges, self._year_cov, self._limit, self._resources)

    def run(self) -> Self:
        self.risk.run()
        self._take_years()
        return self

    def refine(self, factor: float) -> None:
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
        """That the pf by the horizon has taken."""
        run = self.risk.conditional
        return work_of(run) if run else self.problem.sample_work * self.problem.evaluations

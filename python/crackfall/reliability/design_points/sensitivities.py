"""What a design point says about each variable: α, γ and the sensitivities of β."""

import numpy as np

from crackfall.model.schema.fatigue import Distribution as FileDistribution
from crackfall.probability import distributions
from crackfall.probability.distributions import Distribution, normal_shifts
from crackfall.reliability.problems.collapse_problem import CollapseProblem
from crackfall.reliability.problems.function_problem import FunctionProblem
from crackfall.reliability.problems.reliability_problem import ReliabilityProblem
from crackfall.runtime.arrays import Floats, Ints

_STEP = 1e-6  # Relative, of a difference by the c.o.v.


def gamma_of(problem: ReliabilityProblem, alpha: Floats) -> Floats:
    """The importance of the variables themselves. It is α where they are independent."""
    _, slopes = problem.correlated(alpha, alpha)
    return np.asarray(slopes / (np.linalg.norm(slopes) or 1))


def beta_sensitivities(
    problem: ReliabilityProblem, u: Floats, alpha: Floats
) -> tuple[Floats, Floats]:
    """dβ/d(mean) and dβ/d(std) of each variable."""
    z, slopes = problem.correlated(u, alpha)
    by_mean, by_std = np.full((2, len(u)), np.nan)
    for distribution, where in _distributions(problem):
        with np.errstate(invalid="ignore"):
            by_mean[where], by_std[where] = normal_shifts(distribution, z[where]) * slopes[where]
    if isinstance(problem, FunctionProblem) and problem.definition._nataf.factor is not None:
        _add_nataf_terms(problem, slopes, float(alpha @ u), by_mean, by_std)
    return by_mean, by_std


def _distributions(problem: ReliabilityProblem) -> list[tuple[Distribution, Ints]]:
    """Each distribution, with the coordinates that have it. A storm's has none of its own."""
    if isinstance(problem, FunctionProblem):
        return [(d, np.array([i])) for i, d in enumerate(problem.definition._nataf.distributions)]
    assert isinstance(problem, CollapseProblem)
    fields, hot_spots, families, _ = problem.layout
    common = zip(problem.common_variables.values(), np.flatnonzero(families < 0), strict=False)
    found = [(_from_table(table), np.array([place])) for table, place in common]
    for family in np.unique(families[families >= 0]):
        where = np.flatnonzero(families == family)
        field, hot_spot = fields[where[0]], hot_spots[where[0]]
        detail = problem.model._built.details[hot_spot]
        table = detail and detail.quantity(problem.field_name(field, hot_spot))
        assert isinstance(table, FileDistribution)
        found.append((_from_table(table), where))
    return found


def _from_table(table: FileDistribution) -> Distribution:
    kind = getattr(distributions, table.distribution.capitalize())
    parameters = {"uniform": (table.lower, table.upper), "exponential": (table.mean,)}
    made: Distribution = kind(*parameters.get(table.distribution, table.moments()))
    return made


def _add_nataf_terms(
    problem: FunctionProblem, slopes: Floats, beta: float, by_mean: Floats, by_std: Floats
) -> None:
    """A marginal's shape also moves its correlations in normal space, and dβ/dρᵢⱼ = -β sᵢ sⱼ."""
    nataf = problem.definition._nataf
    for i, distribution in enumerate(nataf.distributions):
        if isinstance(distribution, distributions.Lognormal | distributions.Weibull):
            mean, std = distribution.mean, distribution.std
            # The shape depends on std / mean alone.
            shift = nataf.correlation_shift(i, distribution._with_moments(mean, std * (1 - _STEP)))
            by_log_cov = beta * slopes[i] * (shift @ slopes) / _STEP
            by_mean[i] -= by_log_cov / mean
            by_std[i] += by_log_cov / std

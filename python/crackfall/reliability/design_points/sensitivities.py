"""What a design point says about each variable: α, γ and the sensitivities of β."""

import numpy as np

from crackfall.model.schema.fatigue import Distribution as FileDistribution
from crackfall.probability import distributions
from crackfall.probability.distributions import Distribution, normal_shifts
from crackfall.reliability.targets.model_target import ModelTarget
from crackfall.reliability.targets.problem_target import ProblemTarget
from crackfall.reliability.targets.target import Target
from crackfall.runtime.arrays import Floats, Ints


def by_name(target: Target, values: Floats, constants: float = 0.0) -> dict[str, float]:
    """One value for each coordinate of u, and `constants` for a problem's constants."""
    if isinstance(target, ModelTarget):
        return dict(zip(target.names, values.tolist(), strict=True))
    assert isinstance(target, ProblemTarget)
    random = zip(target.problem._nataf.names, values.tolist(), strict=True)
    return dict.fromkeys(target.problem.variables, constants) | dict(random)


def gamma_of(target: Target, alpha: Floats) -> Floats:
    """The importance of the variables themselves. It is α where they are independent."""
    _, slopes = _correlated(target, alpha, alpha)
    return np.asarray(slopes / (np.linalg.norm(slopes) or 1))


def beta_sensitivities(target: Target, u: Floats, alpha: Floats) -> tuple[Floats, Floats]:
    """dβ/d(mean) and dβ/d(std) of each variable."""
    z, slopes = _correlated(target, u, alpha)
    by_mean, by_std = np.full((2, len(u)), np.nan)
    for distribution, where in _distributions(target):
        with np.errstate(invalid="ignore"):
            by_mean[where], by_std[where] = normal_shifts(distribution, z[where]) * slopes[where]
    if isinstance(target, ProblemTarget) and target.problem._nataf.factor is not None:
        _add_nataf_terms(target, slopes, float(alpha @ u), by_mean, by_std)
    return by_mean, by_std


def _correlated(target: Target, u: Floats, alpha: Floats) -> tuple[Floats, Floats]:
    """The correlated normal image z of each variable, and dβ/dz."""
    if isinstance(target, ProblemTarget):
        nataf = target.problem._nataf
        return nataf.correlate(u[None])[:, 0], nataf.along_correlated(alpha)
    assert isinstance(target, ModelTarget)
    return target.simulator.correlated(u, alpha)


def _distributions(target: Target) -> list[tuple[Distribution, Ints]]:
    """Each distribution, with the coordinates that have it. A storm's has none of its own."""
    if isinstance(target, ProblemTarget):
        return [(d, np.array([i])) for i, d in enumerate(target.problem._nataf.distributions)]
    assert isinstance(target, ModelTarget)
    fields, hot_spots, families, _ = target.layout
    common = zip(target.common_variables.values(), np.flatnonzero(families < 0), strict=False)
    found = [(_from_table(table), np.array([place])) for table, place in common]
    for family in np.unique(families[families >= 0]):
        where = np.flatnonzero(families == family)
        detail = target.model._built.details[hot_spots[where[0]]]
        table = detail and detail.quantity(detail.fields[fields[where[0]]])
        assert isinstance(table, FileDistribution)
        found.append((_from_table(table), where))
    return found


def _from_table(table: FileDistribution) -> Distribution:
    kind = getattr(distributions, table.distribution.capitalize())
    parameters = {"uniform": (table.lower, table.upper), "exponential": (table.mean,)}
    made: Distribution = kind(*parameters.get(table.distribution, table.moments()))
    return made


def _add_nataf_terms(
    target: ProblemTarget, slopes: Floats, beta: float, by_mean: Floats, by_std: Floats
) -> None:
    """A marginal's shape also moves its correlations in normal space, and dβ/dρᵢⱼ = -β sᵢ sⱼ."""
    nataf = target.problem._nataf
    for i, distribution in enumerate(nataf.distributions):
        if isinstance(distribution, distributions.Lognormal | distributions.Weibull):
            mean, std = distribution.mean, distribution.std
            # The shape depends on std / mean alone.
            shift = nataf.correlation_shift(i, distribution._with_moments(mean, std * (1 - 1e-6)))
            by_log_cov = beta * slopes[i] * (shift @ slopes) / 1e-6
            by_mean[i] -= by_log_cov / mean
            by_std[i] += by_log_cov / std

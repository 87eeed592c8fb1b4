"""First passage of a Gaussian response, as the series system of its values at points in time."""

import numpy as np
from numpy.typing import ArrayLike

from crackfall.errors import InputError, check_choice
from crackfall.reliability.announce import announced
from crackfall.reliability.systems.components import ROUNDING, check_definite, standardised
from crackfall.reliability.systems.events import resolve
from crackfall.reliability.systems.probability import Options, solve
from crackfall.reliability.systems.result import SystemResult
from crackfall.runtime.arrays import Floats, check_numbers

_SIGNS = {"both": [1, -1], "upper": [1], "lower": [-1]}
_MOST_DECIMALS = 16  # That a float can show.


def first_passage(
    covariance: ArrayLike,
    threshold: ArrayLike,
    *,
    mean: ArrayLike = 0.0,
    sides: str = "both",
    method: str = "qmc",
    cov: float | None = None,
    samples: int | None = None,
    check: bool | None = None,
    seed: int = 0,
    threads: int | None = None,
) -> SystemResult:
    """The probability that a Gaussian response X passes a threshold at any of its time points.

    That is the series system of the values at those points (Chun, Song and Paulino 2015). A passage
    between two points is not counted, so they must be close together.

    Args:
        covariance: Of X between every two points. The points may belong to several responses.
        threshold: One number, or one for each point.
        mean: Of X: one number, or one for each point.
        sides: Failure is |X| > threshold for "both", X > threshold for "upper", and X < threshold
            for "lower". The result's components are the points in order; for "both", first all
            above and then all below.
        method: "scm", sequential compounding, is a fast approximation. "qmc", randomised
            quasi-Monte Carlo, has a confidence interval.
        cov: For "qmc": the coefficient of variation of pf to reach, by default 0.002.
        samples: For "qmc": the most points to spend on that.
        check: For "scm": unless this is False, a rough "qmc" run checks it, and a result that is
            more than 0.05 off in β has not converged.
        seed: One seed gives one result, on any number of threads.
        threads: How many to use; by default, all.
    """
    options = Options.checked(method, cov, samples, check, seed, threads)
    signs = np.array(_SIGNS[check_choice("sides", sides, _SIGNS)])
    matrix, note = _checked(check_numbers("covariance", covariance))
    std, correlation = standardised(matrix)
    limits = _per_point("threshold", check_numbers("threshold", threshold, infinite=True), len(std))
    means = _per_point("mean", check_numbers("mean", mean), len(std))
    if sides == "both" and limits.min() < 0:
        raise InputError(f"threshold = {limits.min()}: a limit on |X| must not be negative")

    room = (-limits if sides == "lower" else limits) - signs[:, None] * means
    # A response that starts from rest has no variance at first.
    beta = np.divide(room, std, out=np.where(room < 0, -np.inf, np.inf), where=std > 0).ravel()
    correlation = np.kron(np.outer(signs, signs), correlation)
    fields = solve(resolve("series", len(beta)), beta, correlation, options)
    return announced(SystemResult(**fields | {"message": fields["message"] + note}))


def _per_point(name: str, values: Floats, count: int) -> Floats:
    if values.shape not in ((), (count,)):
        raise InputError(
            f"{name} has shape {values.shape}: must be one number, or one for each of the {count} "
            "points"
        )
    return np.broadcast_to(values, count)


def _last_decimal(covariance: Floats) -> float:
    """The unit that all entries were rounded to, or 0. Coarse ones are taken as exact."""
    coarsest = ROUNDING * covariance.max()
    for decimals in range(_MOST_DECIMALS):
        if np.array_equal(covariance.round(decimals), covariance):
            return 10.0**-decimals if 10.0**-decimals <= coarsest else 0.0
    return 0.0


def _checked(covariance: Floats) -> tuple[Floats, str]:
    """Returns as `check_definite` does."""
    if covariance.ndim != 2 or covariance.shape[0] != covariance.shape[1] or not covariance.size:
        raise InputError(f"covariance has shape {covariance.shape}: must be a square matrix")
    variances = covariance.diagonal()
    if variances[i := variances.argmin()] < 0:
        raise InputError(f"covariance[{i}, {i}] = {variances[i]}: a variance must not be negative")
    # Fixed decimals leave few digits of a small variance, as of a response that starts from rest.
    unit = _last_decimal(covariance)
    scales, largest = (
        np.outer(sizes := np.sqrt(variances + more), sizes) for more in (2 * unit / ROUNDING, unit)
    )
    rules = {
        "must equal covariance[{j}, {i}]": np.abs(covariance - covariance.T),
        "must not exceed the product of the two standard deviations": np.abs(covariance) - largest,
    }
    for rule, excess in rules.items():
        if (broken := excess > ROUNDING * scales).any():
            i, j = np.argwhere(broken)[0]
            raise InputError(f"covariance[{i}, {j}] = {covariance[i, j]}: {rule.format(i=i, j=j)}")
    scaled = np.divide(covariance, scales, out=np.zeros_like(scales), where=scales > 0)
    definite, note = check_definite("covariance, scaled to unit variances,", scaled)
    return definite * scales, note

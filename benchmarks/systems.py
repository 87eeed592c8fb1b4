"""System events: how SCM's time grows, and QMC beside SciPy's `multivariate_normal.cdf`.

The systems have one common factor, so a quadrature gives each method's true error. SciPy's points
are capped, so its time at QMC's error is extrapolated along the rate that it shows here.
"""

import argparse
from collections.abc import Callable
from typing import Any

import numpy as np
from measuring import timed
from scipy.special import ndtr
from scipy.stats import multivariate_normal
from threadpoolctl import threadpool_limits

import crackfall as cf
from crackfall.runtime.arrays import Floats


def equicorrelated(count: int) -> Floats:
    return (np.ones((count, count)) + np.eye(count)) / 2


def exact_pf(count: int, beta: float, system: str) -> float:
    factor, weights = np.polynomial.hermite_e.hermegauss(300)
    p = ndtr(factor - beta * np.sqrt(2))
    given = p**count if system == "parallel" else 1 - (1 - p) ** count
    return float(weights @ given / weights.sum())


def scm_growth(counts: list[int], threads: int) -> None:
    print(f"SCM on a series system, with sensitivities, bounds and its check; {threads} thread(s)")
    before = None
    for count in counts:
        arguments = np.full(count, 3.0), equicorrelated(count), "series"
        result, seconds = timed(cf.system_probability, *arguments, threads=threads)
        growth = ""
        if before:
            growth = f"  grew as n^{np.log(seconds / before[1]) / np.log(count / before[0]):.1f}"
        error = result.pf / exact_pf(count, 3, "series") - 1
        print(f"  n = {count:5}  {seconds:6.2f} s  error {error:+.1%}{growth}")
        before = count, seconds


def by_scipy(beta: Floats, correlation: Floats, system: str, points: int, seed: int) -> float:
    limits = -beta if system == "parallel" else beta
    options: Any = {"maxpts": points, "abseps": 0, "releps": 0, "rng": seed}
    probability = float(multivariate_normal.cdf(limits, cov=correlation, **options))
    return probability if system == "parallel" else 1 - probability


def by_qmc(beta: Floats, correlation: Floats, system: str, cov: float, seed: int) -> float:
    return cf.system_probability(beta, correlation, system, "qmc", cov=cov, seed=seed, threads=1).pf


def measured(
    method: Callable[..., float], beta: float, system: str, effort: float, repeats: int
) -> tuple[float, float]:
    """The median time, and the root mean square of the relative error."""
    arguments = np.full(100, beta), equicorrelated(100), system, effort
    pfs, seconds = np.transpose([timed(method, *arguments, seed) for seed in range(repeats)])
    return np.median(seconds), np.sqrt(np.mean((pfs / exact_pf(100, beta, system) - 1) ** 2))


def beside_scipy(beta: float, system: str, points: int, repeats: int) -> None:
    print(f"100 components in {system}, β = {beta}, pf = {exact_pf(100, beta, system):.2e}")
    ours, our_error = measured(by_qmc, beta, system, 0.005, repeats)
    print(f"  qmc                  {ours:6.2f} s  error {our_error:.2%}")
    runs = [measured(by_scipy, beta, system, cap, repeats) for cap in (points // 16, points)]
    for cap, (seconds, error) in zip((points // 16, points), runs, strict=True):
        print(f"  SciPy, {cap:6} points {seconds:6.2f} s  error {error:.2%}")
    # No worse than plain Monte Carlo's rate is assumed, whatever these few runs show.
    rate = max(np.log(runs[0][1] / runs[1][1]) / np.log(16), 0.5)
    ratio = runs[1][0] * (runs[1][1] / our_error) ** (1 / rate) / ours
    print(f"  SciPy's time over ours at an equal error: {ratio:.3g} (error as points^-{rate:.2f})")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--counts", type=int, nargs="*", default=[250, 500, 1000])
    parser.add_argument("--threads", type=int, default=1, help="for SCM")
    parser.add_argument("--points", type=int, default=160_000, help="SciPy's cap")
    parser.add_argument("--repeats", type=int, default=8)
    options = parser.parse_args()
    with threadpool_limits(1):
        cf.system_probability([3, 3, 3], np.eye(3), "series")  # Pays for the imports.
        scm_growth(options.counts, options.threads)
        for beta, system in (3.0, "series"), (4.5, "series"), (1.0, "parallel"):
            beside_scipy(beta, system, options.points, options.repeats)


if __name__ == "__main__":
    main()

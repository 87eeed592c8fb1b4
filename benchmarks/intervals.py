"""How often each sampling method's 95% interval holds the truth, over many seeds."""

import argparse
import importlib
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from measuring import answers, heading, row, sampled
from threadpoolctl import threadpool_limits

import crackfall as cf

CASES = {
    "monte-carlo": ["R-S", "RP22", "RP57", "daniels"],
    "conditional": ["daniels at 300 h"],
    "importance": [
        "RP22",
        "RP25",
        "RP63",
        "RP111",
        "four-branch",
        "step",
        "rare load",
        "daniels at 300 h",
    ],
    "subset": ["RP22", "RP107", "four-branch", "daniels at 300 h"],
}


def case(name: str) -> tuple[cf.Problem | cf.Model, float, float | None]:
    if not name.startswith("daniels"):
        problems = importlib.import_module("problems")
        problem, pf = (problems.REFERENCE | problems.HIDDEN)[name]
        return problem, pf, None
    reference = answers("daniels")["monte_carlo" if name == "daniels" else "short_horizon"]
    return cf.example("daniels"), reference["pf"], reference.get("horizon")


def one_seed(method: str, name: str, cov: float, seed: int) -> tuple[bool, float, bool]:
    subject, pf, horizon = case(name)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cf.ConvergenceWarning)
        result = cf.analyze(subject, cov, method=method, seed=seed, threads=1, horizon=horizon)
    _, (lower, upper) = sampled(result)
    return lower <= pf <= upper, result.pf / pf - 1, result.converged


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--cov", type=float, default=0.1)
    given = parser.parse_args()
    heading("Method", "Case", "Interval holds pf", "Mean error", "Converged")
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
        for method, names in CASES.items():
            for name in names:
                runs = pool.map(partial(one_seed, method, name, given.cov), range(given.seeds))
                holds, error, converged = np.mean(list(runs), axis=0)
                row(method, name, f"{holds:.1%}", f"{error:+.1%}", f"{converged:.1%}")


if __name__ == "__main__":
    main()

"""How often each sampling method's 95% interval holds the truth, over many seeds."""

import argparse
import importlib
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from measuring import TESTS, answers, heading, row, sampled
from threadpoolctl import threadpool_limits

import crackfall as cf
from crackfall.decisions.inspection.table import inspection_table
from crackfall.model.inspections import planned_visits
from crackfall.reliability.collapse.risk import Risk
from crackfall.reliability.problems.collapse_problem import CollapseProblem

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


def jacket_under_a_plan(cov: float, seed: int, threads: int | None = 1) -> cf.Result:
    """The pf of `inspect`, without its comparisons. The plan looks at few members, so much of the
    risk follows a break that was found and mended."""
    data = cf.load(TESTS / "data/inspection/jacket-found-crack.toml").to_dict()
    data["inspection"].pop("times", None)
    data["inspection"]["planned"] = [
        {"time": 18, "members": ["CB3", "CD4"]},
        {"time": 24, "members": ["BC3", "CB3", "DC3", "DA4"]},
    ]
    bare = CollapseProblem(cf.Model.from_dict(data), seed, threads, None, [])
    table = inspection_table(bare)
    return Risk(bare.like(visits=[*table.records, *planned_visits(table)]), cov).run().result


def methods(pool: ProcessPoolExecutor, seeds: int, cov: float) -> None:
    for method, names in CASES.items():
        for name in names:
            runs = pool.map(partial(one_seed, method, name, cov), range(seeds))
            holds, error, converged = np.mean(list(runs), axis=0)
            row(method, name, f"{holds:.1%}", f"{error:+.1%}", f"{converged:.1%}")


def plan(pool: ProcessPoolExecutor, seeds: int, cov: float) -> None:
    """Plain sampling cannot take its measured crack, so the truth is one far longer run."""
    runs = list(pool.map(partial(jacket_under_a_plan, cov), range(seeds)))
    truth = jacket_under_a_plan(cov / 8, seeds, None)
    holds = np.mean([low <= truth.pf <= high for _, (low, high) in map(sampled, runs)])
    error = np.mean([run.pf for run in runs]) / truth.pf - 1
    converged = np.mean([run.converged for run in runs])
    name = f"a jacket under a plan (pf {truth.pf:.3g}, c.o.v. {truth.cov:.1%})"
    row("conditional", name, f"{holds:.1%}", f"{error:+.1%}", f"{converged:.1%}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--cov", type=float, default=0.1)
    parts = {part.__name__: part for part in (methods, plan)}
    parser.add_argument("--only", choices=parts)
    given = parser.parse_args()
    heading("Method", "Case", "Interval holds pf", "Mean error", "Converged")
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
        for name in [given.only] if given.only else parts:
            parts[name](pool, given.seeds, given.cov)


if __name__ == "__main__":
    main()

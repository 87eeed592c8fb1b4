"""Rare collapse: models with a known pf that mislead a search, and the time to a c.o.v. of 5%."""

import argparse
import importlib
import itertools
import math
import statistics
import timeit
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from measuring import TESTS, heading, row, sampled, timed

import crackfall as cf

_COV = 0.05


def _awkward(case: tuple[str, str, int]) -> tuple[bool, bool, float, float]:
    """Whether it converged and its interval holds, its error as a factor, and its seconds."""
    known = importlib.import_module("awkward").awkward(*case)
    method: Callable[..., cf.Result] = cf.inspect if "inspection" in known.data else cf.analyze
    result, seconds = timed(method, cf.Model.from_dict(known.data), _COV, seed=case[2], threads=1)
    _, (low, high) = sampled(result)
    factor = math.exp(abs(math.log(result.pf / known.pf))) if result.pf else math.inf
    return result.converged, low <= known.pf <= high, factor, seconds


def generated(seeds: int) -> None:
    generator = importlib.import_module("awkward")
    heading("Kind", "Models", "Converged", "Interval holds", "Worst converged factor", "Seconds")

    def summary(name: str, runs: list[tuple[bool, bool, float, float]]) -> None:
        converged, holds, factors, seconds = np.array(runs).T
        worst, median = factors[converged > 0].max(initial=1), np.median(seconds)
        shares = f"{converged.mean():.1%}", f"{holds.mean():.1%}"
        row(name, len(runs), *shares, f"{worst:.2f}", f"{median:.1f}")

    everything = []
    with ProcessPoolExecutor() as pool:
        for kind in generator.KINDS:
            cases = itertools.product([kind], generator.SCHEDULES, range(seeds))
            summary(kind, runs := list(pool.map(_awkward, cases)))
            everything += runs
    summary("All", everything)


def _fault(name: str, method: str, seed: int) -> tuple[bool, float]:
    """Whether it converged, and the figure that is known."""
    model, options = cf.load(TESTS / "data" / "rare" / f"{name}.toml"), {"seed": seed, "threads": 1}
    run = partial(getattr(cf, method), model, **options)
    if method == "life_curve":
        life = run(1e-8, first_order=False)
        return life.converged, life.time_at_target
    if method == "plan_inspections":
        plan = run(1e-8)
        return plan.converged, len(plan.visits)
    if method == "optimize":
        design = run(population=6, generations=2)
        return design.converged, cf.importance_sampling(design.model, 0.01, threads=1).pf
    result = run(cov=0.2 if method == "subset_simulation" else _COV)
    return result.converged, result.pf


def faults(seeds: int) -> None:
    methods = ["analyze", "branch_and_bound", "selective_search", "importance_sampling"]
    rows = [
        (name, method, right)
        for name, right in [("second-break", "pf 4.48e-7"), ("second-break-jcss", "pf 4.97e-8")]
        for method in [*methods, "subset_simulation"]
    ]
    rows += [
        ("second-break-jcss", "life_curve", "about 20 years"),
        ("second-break-plan", "plan_inspections", "at least one visit"),
        ("second-break-design", "optimize", "pf at most 1e-7"),
        ("series100-record", "inspect", "pf 2.00e-6"),
    ]
    heading("Model", "Method", "Right", "Converged", "Least and greatest of those")
    with ProcessPoolExecutor() as pool:
        for name, method, right in rows:
            runs = pool.map(partial(_fault, name, method), range(seeds))
            found = [figure for converged, figure in runs if converged]
            span = f"{min(found):.3g} to {max(found):.3g}" if found else ""
            row(name, method, right, f"{len(found)} of {seeds}", span)


def speed(seeds: int) -> None:
    draw = partial(np.random.default_rng(0).standard_normal, 195)
    yardstick = statistics.median(timeit.repeat(draw, number=20_000)) / 20_000
    viaduct = 0.3 * cf.example("viaduct961").horizon
    cases: dict[str, tuple[str, Callable[..., cf.Result]]] = {
        "bridge97 at 0.75 years": (
            "bridge97",
            partial(cf.analyze, cov=_COV, horizon=0.75, threads=1),
        ),
        "viaduct961 at 0.3 of its horizon": (
            "viaduct961",
            partial(cf.analyze, cov=_COV, horizon=viaduct, threads=1),
        ),
        "highway: life at 1e-4, two threads": (
            "highway",
            partial(cf.life_curve, target_pf=1e-4, threads=2),
        ),
    }
    heading("Case", "Converged", "Seconds", "Where NumPy's draw takes 2.4 µs")
    for name, (example, method) in cases.items():
        runs = [timed(method, cf.example(example), seed=seed) for seed in range(seeds)]
        seconds = statistics.median(seconds for _, seconds in runs)
        converged = f"{sum(result.converged for result, _ in runs)} of {seeds}"
        row(name, converged, f"{seconds:.2f}", f"{seconds * 2.4e-6 / yardstick:.2f}")
    print(f"\nNumPy draws 195 normal numbers in {1e6 * yardstick:.1f} µs.")


def main() -> None:
    parts = {"generated": (generated, 13), "faults": (faults, 20), "speed": (speed, 5)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--seeds", type=int)
    given = parser.parse_args()
    warnings.simplefilter("ignore", cf.ConvergenceWarning)
    run, seeds = parts[given.part]
    run(given.seeds or seeds)


if __name__ == "__main__":
    main()

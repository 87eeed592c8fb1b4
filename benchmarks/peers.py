"""crackfall beside OpenSeesPy, NumPy, OpenTURNS and pymoo, in one run and on one thread.

Answers are checked before times are compared. Needs the [bench] extra; on Debian, OpenSeesPy also
needs libblas3 and liblapack3.
"""

import argparse
import functools
import importlib
import math
import os
from collections.abc import Callable
from typing import Any

import bridge_peers as bridge
import nsga2
import numpy as np
import openturns as ot
from measuring import answers, heading, row, sampled, timed
from pymoo.problems import get_problem
from threadpoolctl import threadpool_limits

import crackfall as cf
from crackfall.runtime.arrays import Floats


def require(holds: bool, what: str) -> None:
    if not holds:
        raise SystemExit(f"The answers differ: {what}")


def monte_carlo() -> None:
    import openseespy.opensees as ops

    ops.logFile(os.devnull, "-noEcho")
    model, generator = cf.example("bridge97"), np.random.default_rng(0)
    u = generator.standard_normal((20, bridge.DIMENSION))
    C, m, a0, scale = bridge.variables(u)
    ours = model.cascade(C=C, m=m, a0=a0, scale=scale).time
    for solver in (bridge.DenseSolver(), bridge.opensees_solver):
        require(
            np.allclose(bridge.collapse_times(u, solver), ours, rtol=1e-6), f"times by {solver}"
        )

    def script(solver: bridge.Solver, batches: int, size: int) -> float:
        draws = (generator.standard_normal((size, bridge.DIMENSION)) for _ in range(batches))
        return float(np.mean([bridge.collapse_times(u, solver, 3) <= 3 for u in draws]))

    intact = bridge.opensees_solver(frozenset())
    runs: dict[str, tuple[int, Callable[[], float]]] = {
        "crackfall": (4_000_000, lambda: cf.monte_carlo(model, 4_000_000, threads=1).pf),
        "NumPy, vectorised, with cached states": (
            200_000,
            lambda: script(functools.cache(bridge.DenseSolver()), 100, 2000),
        ),
        "OpenSeesPy loop, re-solving each damaged state": (
            10_000,
            lambda: script(
                lambda lost: bridge.opensees_solver(lost) if lost else intact, 10_000, 1
            ),
        ),
    }
    heading("bridge97 by Monte Carlo", "pf", "µs a sample", "Over ours")
    costs, exact = [], answers("bridge97")["monte_carlo"]
    for name, (samples, run) in runs.items():
        pf, seconds = timed(run)
        require(abs(pf - exact["pf"]) < 4 * math.hypot((pf / samples) ** 0.5, exact["pf_se"]), name)
        costs.append(seconds / samples)
        row(name, f"{pf:.4f}", f"{1e6 * costs[-1]:.2f}", f"{costs[-1] / costs[0]:.0f}")


def subset_sampling(
    margins: Callable[[Floats], Floats], dimension: int, size: int
) -> tuple[float, float, int]:
    """OpenTURNS on a function of whole batches. Returns pf, its c.o.v. and the evaluations."""
    evaluations = 0

    def batch(u: Floats) -> Floats:
        nonlocal evaluations
        evaluations += len(u)
        return margins(np.asarray(u))[:, None]

    function = ot.PythonFunction(dimension, 1, func_sample=batch)
    output = ot.CompositeRandomVector(function, ot.RandomVector(ot.Normal(dimension)))
    algorithm = ot.SubsetSampling(ot.ThresholdEvent(output, ot.LessOrEqual(), 0.0))
    algorithm.setBlockSize(size // 10)
    algorithm.setMaximumOuterSampling(10)
    algorithm.run()
    result = algorithm.getResult()
    return result.getProbabilityEstimate(), result.getCoefficientOfVariation(), evaluations


def rare_event() -> None:
    exact, solver = (
        answers("bridge97")["short_horizon"]["pf"],
        functools.cache(bridge.DenseSolver()),
    )
    ours, our_time = timed(
        lambda: cf.analyze(cf.example("bridge97"), 0.05, horizon=0.75, threads=1)
    )
    (pf, cov, evaluations), seconds = timed(
        subset_sampling, lambda u: bridge.collapse_times(u, solver) - 0.75, bridge.DIMENSION, 20_000
    )
    require(abs(ours.pf / exact - 1) < 4 * sampled(ours)[0], "our rare pf")
    require(abs(math.log(pf / exact)) < 6 * cov, "OpenTURNS's rare pf")
    scaled = seconds * (cov / 0.05) ** 2
    heading(
        "bridge97 at 0.75 years",
        "pf",
        "c.o.v.",
        "Evaluations",
        "Seconds",
        "Seconds for 5%",
        "Over ours",
    )
    row(
        "crackfall",
        f"{ours.pf:.2e}",
        f"{sampled(ours)[0]:.1%}",
        f"{ours.evaluations:,}",
        *[f"{our_time:.2f}"] * 2,
        1,
    )
    row(
        "OpenTURNS with NumPy",
        f"{pf:.2e}",
        f"{cov:.1%}",
        f"{evaluations:,}",
        f"{seconds:.1f}",
        f"{scaled:.0f}",
        f"{scaled / our_time:.0f}",
    )


def problems(seeds: int) -> None:
    """Ours is asked for the c.o.v. that OpenTURNS reports with 10,000 points a level."""
    heading(
        "Problem",
        "c.o.v.",
        "RMS error: ours",
        "OpenTURNS",
        "Evaluations: ours",
        "OpenTURNS",
        "ms: ours",
        "OpenTURNS",
    )
    for name, (problem, exact) in importlib.import_module("problems").REFERENCE.items():

        def margins(u: Floats, problem: Any = problem) -> Any:
            return problem._limit_state(problem.to_physical(u), len(u), None)

        cf.monte_carlo(problem, cov=0.9) if exact > 0.01 else cf.analyze(problem, 0.5)  # Imports.
        rows = []
        for seed in range(seeds):
            ot.RandomGenerator.SetSeed(seed)
            (pf, cov, count), seconds = timed(
                subset_sampling, margins, len(problem.variables), 10_000
            )
            ours, our_time = timed(cf.analyze, problem, cov, seed=seed, threads=1)
            require(abs(ours.pf / exact - 1) < 5 * sampled(ours)[0], name)
            errors = (ours.pf / exact - 1) ** 2, (pf / exact - 1) ** 2
            rows.append([cov, *errors, ours.evaluations, count, 1e3 * our_time, 1e3 * seconds])
        cov, our_error, their_error, *costs = np.mean(rows, axis=0)
        row(
            name,
            f"{cov:.1%}",
            f"{our_error**0.5:.1%}",
            f"{their_error**0.5:.1%}",
            *(f"{cost:,.0f}" for cost in costs),
        )


def evolution() -> None:
    heading(
        "NSGA-II, population 1,000",
        "Hypervolume: ours",
        "pymoo",
        "Seconds: ours",
        "pymoo",
        "Over ours",
    )
    for name in ("zdt1", "zdt2", "zdt3"):
        their_time, their_volume, our_time, our_volume, _, ratio = nsga2.compare(
            get_problem(name), 1000, 100, 0, False
        )
        row(
            name,
            f"{our_volume:.4f}",
            f"{their_volume:.4f}",
            f"{our_time:.2f}",
            f"{their_time:.1f}",
            f"{ratio:.0f}",
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5, help="For each reference problem.")
    given = parser.parse_args()
    ot.TBB.Disable()
    ot.Log.Show(ot.Log.NONE)
    with threadpool_limits(1):
        monte_carlo()
        rare_event()
        problems(given.seeds)
        evolution()


if __name__ == "__main__":
    main()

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
import numpy as np
import openturns as ot
from measuring import answers, heading, row, sampled, timed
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
    """Ours is asked for the error that OpenTURNS is measured to have with 10,000 points a level.

    Where our measured error is the larger, our evaluations are scaled up by the square of that.
    """
    heading(
        "Problem",
        "RMS error: ours",
        "OpenTURNS",
        "Evaluations: ours",
        "At no larger an error",
        "OpenTURNS",
        "Our interval holds pf",
        "ms: ours",
        "OpenTURNS",
    )
    wins, holding = 0, []
    reference = importlib.import_module("problems").REFERENCE
    cf.analyze(reference["RP22"][0], 0.1)  # Imports.
    for name, (problem, exact) in reference.items():

        def margins(u: Floats, problem: Any = problem) -> Any:
            return problem._limit_state(problem.to_physical(u), len(u), None)

        theirs, ours = [], []
        for seed in range(seeds):
            ot.RandomGenerator.SetSeed(seed)
            size = len(problem.variables)
            (pf, _, count), seconds = timed(subset_sampling, margins, size, 10_000)
            theirs.append([(pf / exact - 1) ** 2, count, 1e3 * seconds])
        their_square, their_count, their_time = np.mean(theirs, axis=0)
        for seed in range(seeds):
            result, seconds = timed(cf.analyze, problem, their_square**0.5, seed=seed, threads=1)
            cov, (lower, upper) = sampled(result)
            require(abs(result.pf / exact - 1) < 5 * cov, name)
            square = (result.pf / exact - 1) ** 2
            ours.append([square, result.evaluations, 1e3 * seconds, lower <= exact <= upper])
        our_square, our_count, our_time, holds = np.mean(ours, axis=0)
        scaled = our_count * max(our_square / their_square, 1)
        wins += scaled <= their_count
        holding.append(holds)
        row(
            name,
            *(f"{square**0.5:.1%}" for square in (our_square, their_square)),
            *(f"{count:,.0f}" for count in (our_count, scaled, their_count)),
            f"{holds:.0%}",
            *(f"{time:,.0f}" for time in (our_time, their_time)),
        )
    print(
        f"\nNo more evaluations than OpenTURNS on {wins} of {len(reference)}. "
        f"Our intervals hold pf in {np.mean(holding):.1%} of the runs."
    )


def evolution() -> None:
    import nsga2
    from pymoo.problems import get_problem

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
    parser.add_argument("--seeds", type=int, default=20, help="For each reference problem.")
    parser.add_argument("--only", choices=("monte-carlo", "rare-event", "problems", "evolution"))
    given = parser.parse_args()
    ot.TBB.Disable()
    ot.Log.Show(ot.Log.NONE)
    parts: dict[str, Callable[[], None]] = {
        "monte-carlo": monte_carlo,
        "rare-event": rare_event,
        "problems": functools.partial(problems, given.seeds),
        "evolution": evolution,
    }
    with threadpool_limits(1):
        for name in [given.only] if given.only else parts:
            parts[name]()


if __name__ == "__main__":
    main()

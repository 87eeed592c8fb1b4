"""NSGA-II beside pymoo on ZDT1-3: the CPU time that each needs for one hypervolume.

pymoo runs a fixed number of generations, and ours then runs until it has at least that hypervolume.
Both use the same objective functions, population and operator settings, on one thread.
"""

import argparse
import statistics
import time
from typing import Any

import numpy as np
from measuring import heading, row
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.indicators.hv import HV
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from threadpoolctl import threadpool_limits

from crackfall.evolution.breeding import Breeding
from crackfall.evolution.nsga2 import nsga2
from crackfall.evolution.stopping import Stopping

hypervolume = HV(ref_point=np.array([1.1, 1.1]))


def run_pymoo(
    problem: Any, population: int, generations: int, seed: int, drop_duplicates: bool
) -> tuple[float, float]:
    algorithm = NSGA2(
        pop_size=population,
        crossover=SBX(prob=0.9, eta=20),
        mutation=PM(prob=1.0, eta=20),
        eliminate_duplicates=drop_duplicates,
    )
    began = time.process_time()
    front = minimize(problem, algorithm, ("n_gen", generations + 1), seed=seed).F
    return time.process_time() - began, hypervolume(front)


def run_ours(problem: Any, population: int, generations: int, seed: int) -> tuple[float, float]:
    began = time.process_time()
    generator = np.random.default_rng(seed)
    front = nsga2(
        lambda x: (problem.evaluate(x), np.zeros(len(x))),
        generator.random((population, problem.n_var)),
        Breeding(0, 1),
        Stopping(generations),
        generator,
    )
    return time.process_time() - began, hypervolume(front.objectives)


def compare(
    problem: Any, population: int, generations: int, seed: int, drop_duplicates: bool
) -> tuple[float, ...]:
    their_time, their_volume = run_pymoo(problem, population, generations, seed, drop_duplicates)
    for ours in range(generations, 10 * generations, max(generations // 10, 1)):
        our_time, our_volume = run_ours(problem, population, ours, seed)
        if our_volume >= their_volume:
            return their_time, their_volume, our_time, our_volume, ours, their_time / our_time
    raise SystemExit(f"seed {seed}: the hypervolume {their_volume:.5f} was not reached")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--population", type=int, default=1000)
    parser.add_argument("--generations", type=int, default=100)
    parser.add_argument("--seeds", type=int, default=3, help="the table gives their medians")
    parser.add_argument(
        "--keep-duplicates", action="store_true", help="turn off pymoo's search for duplicates"
    )
    given = parser.parse_args()
    heading(
        "Problem", "pymoo, s", "Hypervolume", "crackfall, s", "Hypervolume", "Generations", "Ratio"
    )
    for name in ("zdt1", "zdt2", "zdt3"):
        settings = get_problem(name), given.population, given.generations
        runs = [compare(*settings, seed, not given.keep_duplicates) for seed in range(given.seeds)]
        medians = map(statistics.median, zip(*runs, strict=True))
        row(name, *map(format, medians, (".2f", ".5f", ".3f", ".5f", ".0f", ".0f")))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()

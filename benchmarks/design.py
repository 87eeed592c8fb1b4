"""MO-FORM and sizing: their CPU times and accuracy, and what sizing saves on bridge97."""

import argparse
import math
import time
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import TypeVar

from measuring import answers, heading, row, timed
from scipy.optimize import brentq

import crackfall as cf

T = TypeVar("T")

TIMES = "Wall, s", "CPU, s"
DANIELS = {"pf": ({}, 313.9), "pf and sequence": ({"max_sequence_pf": 1e-3}, 316.2)}


def clocked(run: Callable[[], T]) -> tuple[T, tuple[str, str]]:
    """The result, and the cells under `TIMES`."""
    began = time.process_time()
    result, wall = timed(run)
    return result, (f"{wall:.1f}", f"{time.process_time() - began:.1f}")


def fronts(given: argparse.Namespace) -> None:
    heading("MO-FORM", "Largest error in β", "Evaluations", *TIMES)
    for name in ("daniels", "frame20", "bridge97"):
        result, times = clocked(partial(cf.mo_form, cf.example(name), threads=given.threads))
        known = answers(name)["design_points"]
        error = max(abs(result.beta_at(p["horizon"]) - p["beta_best_known"]) for p in known)
        row(name, f"{error:.4f}", f"{result.evaluations:,}", *times)


def daniels(given: argparse.Namespace) -> None:
    heading(
        "Limits",
        "Judge",
        "Seed",
        "Total area",
        "Over the reference",
        "Fresh pf",
        "Fresh sequence",
        *TIMES,
    )
    for name, (more, reference) in DANIELS.items():
        data = cf.example("daniels-design").to_dict()
        data["design"] |= more
        for judge, seed in product(("sampling", "bounds"), range(given.seeds)):
            model = cf.Model.from_dict(data)
            result, times = clocked(
                partial(cf.optimize, model, judge=judge, seed=seed, threads=given.threads)
            )
            fresh = cf.monte_carlo(
                result.model, samples=given.samples, seed=1000 + seed, threads=given.threads
            )
            over = result.objective / reference - 1
            risks = f"{fresh.pf:.3e}", f"{fresh.sequences[0].probability:.3e}"
            row(name, judge, seed, f"{result.objective:.2f}", f"{over:.2%}", *risks, *times)


def bridge(given: argparse.Namespace) -> None:
    model = cf.example("bridge97-design")
    result, times = clocked(partial(cf.optimize, model, threads=given.threads))

    def excess(factor: float) -> float:
        data = model.to_dict()
        for member in data["truss"]["members"]:
            member["area"] *= factor
        return math.log(cf.analyze(cf.Model.from_dict(data), threads=given.threads).pf / 1e-4)

    factor = brentq(excess, 1.1, 1.5, xtol=1e-3)
    alike = factor * result.initial_objective
    fresh = cf.monte_carlo(result.model, samples=given.samples, seed=1000, threads=given.threads)
    heading("bridge97", "Volume, m³", "All scaled alike, m³", "Saving", "pf", "Fresh pf", *TIMES)
    row(
        "sized",
        f"{result.objective / 1e6:.2f}",
        f"{alike / 1e6:.2f} (by {factor:.3f})",
        f"{1 - result.objective / alike:.1%}",
        f"{result.pf:.3e}",
        f"{fresh.pf:.3e} ± {fresh.cov:.1%}",
        *times,
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (fronts, daniels, bridge)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--seeds", type=int, default=1, help="for the Daniels problems")
    parser.add_argument("--samples", type=int, default=10_000_000, help="of each fresh check")
    parser.add_argument("--threads", type=int)
    arguments = parser.parse_args()
    for part in [parts[arguments.only]] if arguments.only else parts.values():
        part(arguments)

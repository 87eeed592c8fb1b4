"""MO-FORM and sizing: their CPU times and accuracy, and what sizing saves on bridge97."""

import argparse
import json
import math
import time
from pathlib import Path

from scipy.optimize import brentq

import crackfall as cf

DATA = Path(__file__).parent.parent / "tests" / "data"
DANIELS = {"pf": ({}, 313.9), "pf and sequence": ({"max_sequence_pf": 1e-3}, 316.2)}


def timed(method, model, **options):
    wall, cpu = time.perf_counter(), time.process_time()
    result = method(model, **options)
    return result, f"{time.perf_counter() - wall:.1f} | {time.process_time() - cpu:.1f}"


def heading(*columns):
    print("\n|", " | ".join([*columns, "Wall, s", "CPU, s"]), "|")
    print("|---" * (len(columns) + 2) + "|")


def fronts(given):
    heading("MO-FORM", "Largest error in β", "Evaluations")
    for name in ("daniels", "frame20", "bridge97"):
        result, times = timed(cf.mo_form, cf.example(name), threads=given.threads)
        known = json.loads((DATA / f"{name}.answers.json").read_text())["design_points"]
        error = max(abs(result.beta_at(p["horizon"]) - p["beta_best_known"]) for p in known)
        print(f"| {name} | {error:.4f} | {result.evaluations:,} | {times} |", flush=True)


def daniels(given):
    heading("Limits", "Seed", "Total area", "Over the reference", "Fresh pf", "Fresh sequence")
    for name, (more, reference) in DANIELS.items():
        data = cf.example("daniels-design").to_dict()
        data["design"] |= more
        for seed in range(given.seeds):
            model = cf.Model.from_dict(data)
            result, times = timed(cf.optimize, model, seed=seed, threads=given.threads)
            fresh = cf.monte_carlo(
                result.model, samples=given.samples, seed=1000 + seed, threads=given.threads
            )
            over = result.objective / reference - 1
            print(
                f"| {name} | {seed} | {result.objective:.2f} | {over:.2%}"
                f" | {fresh.pf:.3e} | {fresh.sequences[0].probability:.3e} | {times} |",
                flush=True,
            )


def bridge(given):
    model = cf.example("bridge97-design")
    result, times = timed(cf.optimize, model, threads=given.threads)

    def excess(factor):
        data = model.to_dict()
        for member in data["truss"]["members"]:
            member["area"] *= factor
        return math.log(cf.analyze(cf.Model.from_dict(data), threads=given.threads).pf / 1e-4)

    factor = brentq(excess, 1.1, 1.5, xtol=1e-3)
    alike = factor * result.initial_objective
    fresh = cf.monte_carlo(result.model, samples=given.samples, seed=1000, threads=given.threads)
    heading("bridge97", "Volume, m³", "All scaled alike, m³", "Saving", "pf", "Fresh pf")
    print(
        f"| sized | {result.objective / 1e6:.2f} | {alike / 1e6:.2f} (by {factor:.3f})"
        f" | {1 - result.objective / alike:.1%} | {result.pf:.3e}"
        f" | {fresh.pf:.3e} ± {fresh.cov:.1%} | {times} |"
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

"""Storms: the time to a c.o.v. of 5% on two jackets, beside the same jacket without its storms.

oc4.toml and its answers are read from the folder that CRACKFALL_OUTSIDE_FILES names.
"""

import argparse
import json
import math
import os
import statistics
from pathlib import Path
from typing import Any

from measuring import heading, row, sampled, timed

import crackfall as cf

Data = dict[str, Any]

COV = 0.05


def analysed(data: Data, horizon: float, seed: int, threads: int) -> tuple[cf.Result, float]:
    """From a fresh model, which has no damage state cached."""
    return timed(
        lambda: cf.analyze(
            cf.Model.from_dict(data), cov=COV, horizon=horizon, seed=seed, threads=threads
        )
    )


def risks(name: str, data: Data, references: dict[float, Any], seeds: int, threads: int) -> None:
    """`references` holds a pf and its standard error, or None, for each horizon."""
    for horizon, reference in references.items():
        runs = [analysed(data, horizon, seed, threads) for seed in range(seeds)]
        seconds, first = [own for _, own in runs], runs[0][0]
        apart = "-"
        if reference is not None:
            pf, error = reference
            worst = max(abs(r.pf - pf) / math.hypot(sampled(r)[0] * r.pf, error) for r, _ in runs)
            apart = f"{worst:.1f}"
        times = f"{statistics.median(seconds):.2f}", f"{max(seconds):.2f}"
        row(name, horizon, first.method, f"{first.pf:.3g}", apart, *times)


def sample_cost(data: Data, samples: int) -> float:
    """In µs, on one thread."""
    return 1e6 * timed(cf.monte_carlo, cf.Model.from_dict(data), samples, threads=1)[1] / samples


def without_storms(data: Data) -> Data:
    loading = {key: value for key, value in data["loading"].items() if key != "extreme"}
    return data | {
        "loading": loading,
        "collapse": {"displacement": data["collapse"]["displacement"]},
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--samples", type=int, default=100_000, help="For the cost of one.")
    given = parser.parse_args()

    models = {"jacket-frame": cf.example("jacket-frame").to_dict()}
    references: dict[str, dict[float, Any]] = {"jacket-frame": {1: None, 25: None}}
    if folder := os.environ.get("CRACKFALL_OUTSIDE_FILES"):
        models["oc4"] = cf.load(Path(folder) / "oc4.toml").to_dict()
        known = json.loads((Path(folder) / "oc4.answers.json").read_text())["monte_carlo"]
        by_time = dict(
            zip(known["times"], zip(known["pf"], known["pf_se"], strict=True), strict=True)
        )
        references["oc4"] = {horizon: by_time[horizon] for horizon in (1, 10, 25)}
    else:
        print("CRACKFALL_OUTSIDE_FILES is not set, so oc4 is left out.")

    heading("Model", "Years", "Method", "pf", "Errors from the reference", "Median, s", "Most, s")
    for name, data in models.items():
        risks(name, data, references[name], given.seeds, given.threads)

    heading("One plain sample of", "With storms, µs", "Without, µs", "Ratio")
    for name, data in models.items():
        stormy, calm = (sample_cost(own, given.samples) for own in (data, without_storms(data)))
        row(name, f"{stormy:.1f}", f"{calm:.1f}", f"{stormy / calm:.2f}")


if __name__ == "__main__":
    main()

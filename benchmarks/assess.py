"""An existing structure: `assess` on pratt60-sn, and an S-N sample beside a Paris one."""

import argparse
import math
import statistics
from functools import partial
from typing import Any

import numpy as np
from core import compare, cost
from measuring import answers, heading, row, timed
from scipy.optimize import brentq

import crackfall as cf

Data = dict[str, Any]


def assessment(repeats: int, cov: float) -> None:
    """Each run has a new model, which knows no damage state yet."""
    heading("Threads", "Seconds", "Slowest", "Worst c.o.v.", "Year 61", "Year 80", "60 to 80")
    for threads in (1, 2):
        runs = [
            timed(cf.assess, cf.example("pratt60-sn"), cov=cov, seed=seed, threads=threads)
            for seed in range(repeats)
        ]
        results, seconds = zip(*runs, strict=True)
        widths = (np.diff(result.annual_intervals)[:, 0] / result.annual_pfs for result in results)
        worst = max(width.max() for width in widths) / (2 * 1.96)
        pfs = np.mean([[*result.annual_pfs[[0, -1]], result.pf] for result in results], axis=0)
        times = f"{statistics.median(seconds):.2f}", f"{max(seconds):.2f}"
        row(threads, *times, f"{worst:.3f}", *(f"{pf:.3g}" for pf in pfs))
    reference = answers("pratt60-sn")["monte_carlo"]
    cdf = dict(zip(reference["times"], reference["pf"], strict=True))
    spans = (60, 61), (79, 80), (60, 80)
    row("Reference", "", "", "", *(f"{(cdf[b] - cdf[a]) / (1 - cdf[a]):.3g}" for a, b in spans))


def steady() -> Data:
    """pratt60-sn from new, with its last traffic throughout, for about the same Miner sums."""
    data = cf.example("pratt60-sn").to_dict()
    del data["age"]
    for load in data["loading"]["moving"]:
        last = load.pop("periods")[-1]
        load |= {"cycles": last["cycles"], "factor": last["factor"]}
    return data | {"horizon": 40}


def with_paris_details(data: Data, pf: float, samples: int) -> cf.Model:
    """A hot spot has two random variables, as on an S-N curve, and C is fitted to `pf`."""

    def model(log_C: float) -> cf.Model:
        crack = {
            "geometry": 1.12,
            "critical": 20,
            "C": {"distribution": "lognormal", "mean": math.exp(log_C), "cov": 0.55},
            "m": 3,
            "a0": {"distribution": "exponential", "mean": 0.11},
        }
        return cf.Model.from_dict(data | {"crack": crack})

    def excess(log_C: float) -> float:
        return cf.monte_carlo(model(log_C), samples).pf - pf

    return model(brentq(excess, math.log(1e-13), math.log(1e-12), xtol=0.005))


def sample_costs(repeats: int, samples: int) -> None:
    sn, aged = cf.Model.from_dict(steady()), cf.example("pratt60-sn")
    paris = with_paris_details(steady(), cf.monte_carlo(sn, samples).pf, samples // 10)
    # This also finds the damage states, which are then not timed.
    pfs = [cf.monte_carlo(model, samples).pf for model in (sn, paris, aged)]
    heading("One sample of", "µs", "Beside", "µs", "Ratio")
    for name, model in (("S-N details, steady traffic", sn), ("pratt60-sn", aged)):
        ours, theirs = (partial(cost, each, samples) for each in (model, paris))
        compare(name, ours, "Paris details, steady traffic", theirs, repeats)
    print(
        "\npf is {:.3g} with S-N details, {:.3g} with Paris', {:.3g} for pratt60-sn.".format(*pfs)
    )


def main() -> None:
    parts = ["assess", "samples"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--cov", type=float, default=0.05, help="Of each year's pf.")
    parser.add_argument("--samples", type=int, default=200_000)
    given = parser.parse_args()
    if "assess" in given.parts:
        assessment(given.repeats, given.cov)
    if "samples" in given.parts:
        sample_costs(given.repeats, given.samples)


if __name__ == "__main__":
    main()

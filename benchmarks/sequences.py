"""Selective search and B³ against the reference cases over many seeds, and what they cost."""

import argparse
import statistics
import warnings

import numpy as np
from measuring import answers, heading, row, sampled, timed

import crackfall as cf

MODELS = ["daniels", "frame20", "bridge97"]


def search(seeds: int) -> None:
    heading(
        "Search",
        "Top seven found",
        "Their worst error (σ)",
        "Least sum / pf",
        "Greatest excess (σ)",
        "Seconds",
    )
    for name in MODELS:
        reference, rows = answers(name)["monte_carlo"], []
        for seed in range(seeds):
            result, seconds = timed(cf.selective_search, cf.example(name), seed=seed)
            found = {sequence.members: sequence for sequence in result.sequences}
            errors = [
                abs(ours.probability - p)
                / np.hypot(ours.probability * (ours.cov or 0), (p / reference["samples"]) ** 0.5)
                for members, p in (listed.values() for listed in reference["sequences"][:7])
                if (ours := found.get(tuple(members)))
            ]
            share = result.pf / reference["pf"]
            rows.append(
                [len(errors) == 7, max(errors), share, (share - 1) / sampled(result)[0], seconds]
            )
        complete, error, share, excess, seconds = np.array(rows).T
        row(
            name,
            f"{complete.sum():.0f} of {seeds}",
            f"{error.max():.1f}",
            f"{share.min():.3f}",
            f"{excess.max():.1f}",
            f"{np.median(seconds):.2f}",
        )


def bounds(seeds: int) -> None:
    heading(
        "B³",
        "Interval holds pf",
        "Worst miss of the bounds (σ)",
        "Analyses",
        "Seconds",
        "Form engine: upper over pf",
        "Analyses",
        "Seconds",
    )
    for name in ["daniels-design", *MODELS]:
        pf = 9.77e-3 if name == "daniels-design" else answers(name)["monte_carlo"]["pf"]
        runs = [timed(cf.branch_and_bound, cf.example(name), seed=seed) for seed in range(seeds)]
        results = [result for result, _ in runs]
        misses = [max(r.lower / pf - 1, 1 - r.upper / pf, 0) / sampled(r)[0] for r in results]
        form, form_seconds = timed(cf.branch_and_bound, cf.example(name), engine="form")
        row(
            name,
            f"{sum(low <= pf <= high for _, (low, high) in map(sampled, results))} of {seeds}",
            f"{max(misses):.1f}",
            f"{statistics.median(len(r.history) for r in results):.0f}",
            f"{statistics.median(seconds for _, seconds in runs):.2f}",
            f"{form.upper / pf - 1:+.1%}",
            form.structural_analyses,
            f"{form_seconds:.1f}",
        )


def beside_monte_carlo() -> None:
    model = cf.example("bridge97")
    result, seconds = timed(cf.selective_search, model, horizon=0.75)
    _, plain_seconds = timed(cf.monte_carlo, model, samples=10**7, horizon=0.75)
    seventh = result.sequences[6].probability
    needed = plain_seconds / 10**7 / (seventh * 0.1**2)
    print(
        f"\nbridge97 at 0.75 years: the top seven have c.o.v.s of at most "
        f"{max(sequence.cov or 0 for sequence in result.sequences[:7]):.1%} after {seconds:.1f} s. "
        f"For 10%, Monte Carlo would take {needed:,.0f} s: {needed / seconds:,.0f} times as long."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    given = parser.parse_args()
    warnings.simplefilter("ignore", cf.ConvergenceWarning)
    search(given.seeds)
    bounds(given.seeds)
    beside_monte_carlo()


if __name__ == "__main__":
    main()

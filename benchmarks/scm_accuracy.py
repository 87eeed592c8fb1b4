"""SCM's error by kind of system and by order of compounding, as Markdown tables.

The systems have one common factor, so a quadrature over it gives their exact answers.
"""

import argparse
import sys
from functools import reduce
from pathlib import Path

import numpy as np
from scipy.stats import norm

import crackfall as cf
from crackfall.reliability.systems.components import essential
from crackfall.reliability.systems.events import resolve
from crackfall.reliability.systems.scm import most_correlated_first, scm_beta

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from one_factor import as_event, correlation_of, exact_pf, exact_sensitivity, relative_norm

POSITIVE, MIXED = (0.3, 0.9), (-0.9, 0.9)


def as_given(pool, slots, union):
    return reduce(lambda first, second: pool.join(first, second, union=union), slots)


def likeliest_first(pool, slots, union):
    return as_given(pool, sorted(slots, key=lambda slot: pool.beta[slot]), union)


def least_likely_first(pool, slots, union):
    return as_given(pool, sorted(slots, key=lambda slot: -pool.beta[slot]), union)


def in_pairs(pool, slots, union):
    while len(slots) > 1:
        slots = [as_given(pool, slots[i : i + 2], union) for i in range(0, len(slots), 2)]
    return slots[0]


ORDERS = [most_correlated_first, as_given, likeliest_first, least_likely_first, in_pairs]


def nested(indices, union, generator):
    if len(indices) == 1:
        return int(indices[0])
    groups = np.array_split(indices, min(len(indices), generator.integers(2, 4)))
    parts = [nested(group, not union, generator) for group in groups]
    return 1 if union else len(parts), parts


def kinds(generator):
    """Name, components, event, and the ranges of β and of the loadings."""

    def flat(k, count):
        return count, (k, list(range(count)))

    apart = np.arange(32).reshape(8, 4).tolist()
    shared = [generator.choice(8, 3, replace=False).tolist() for _ in range(8)]
    return [
        ("Series of 100", *flat(1, 100), (2.5, 4), POSITIVE),
        ("Series of 100, mixed signs", *flat(1, 100), (2.5, 4), MIXED),
        ("Parallel of 5", *flat(5, 5), (0, 2), POSITIVE),
        ("Parallel of 5, mixed signs", *flat(5, 5), (0, 2), MIXED),
        ("Parallel of 20", *flat(20, 20), (0, 2), POSITIVE),
        ("Parallel of 100", *flat(100, 100), (0, 2), POSITIVE),
        ("8 cut sets of 4, apart", 32, (1, [(4, s) for s in apart]), (1.5, 3), POSITIVE),
        ("8 cut sets of 3, from 8", 8, (1, [(3, s) for s in shared]), (1.5, 3), POSITIVE),
        ("8 link sets of 4, apart", 32, (8, [(1, s) for s in apart]), (1.5, 3), POSITIVE),
        ("8 link sets of 3, from 8", 8, (8, [(1, s) for s in shared]), (1.5, 3), POSITIVE),
        ("10 of 30", *flat(10, 30), (1.5, 3), POSITIVE),
        ("10 of 30, mixed signs", *flat(10, 30), (1.5, 3), MIXED),
        ("Nested, of 40", 40, nested(np.arange(40), True, generator), (1.5, 3), POSITIVE),
    ]


def errors(generator, count, tree, beta_range, loading_range):
    """In β for each order, then the relative errors of pf and of the sensitivities."""
    beta, loadings = generator.uniform(*beta_range, count), generator.uniform(*loading_range, count)
    pf, correlation = exact_pf(tree, beta, loadings), correlation_of(loadings)
    system, _ = essential(resolve(as_event(tree), count), beta, correlation)
    result = cf.system_probability(beta, correlation, as_event(tree), check=False, threads=1)
    return [
        *(scm_beta(system, 1, order) - norm.isf(pf) for order in ORDERS),
        result.pf / pf - 1,
        relative_norm(result.sensitivity, exact_sensitivity(tree, beta, loadings)),
    ]


def print_table(heads, rows):
    for row in [heads, ["---"] * len(heads), *rows]:
        print("|", " | ".join(row), "|")
    print()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--systems", type=int, default=10, help="of each kind")
    found = {}
    for seed in range(parser.parse_args().systems):
        generator = np.random.default_rng(seed)
        for name, *kind in kinds(generator):
            found.setdefault(name, []).append(errors(generator, *kind))

    by_kind, by_order = [], []
    for name, rows in found.items():
        *betas, pf, sensitivity = np.transpose(rows)
        spread = f"{pf.min():+.0%} to {pf.max():+.0%}"
        by_kind.append([name, f"{np.abs(betas[0]).max():.3f}", spread, f"{sensitivity.max():.0%}"])
        by_order.append([name, *(f"{np.abs(beta).mean():.3f}" for beta in betas)])
    print_table(["System", "Worst in β", "In pf", "Worst in the sensitivities' norm"], by_kind)
    print_table(["Mean in β", *(order.__name__.replace("_", " ") for order in ORDERS)], by_order)


if __name__ == "__main__":
    main()

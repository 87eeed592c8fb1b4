"""SCM's error by kind of system and by order of compounding, as Markdown tables.

The systems have one common factor, so a quadrature over it gives their exact answers.
"""

import argparse
from collections.abc import Sequence
from functools import reduce

import numpy as np
from measuring import heading, row
from one_factor import as_event, correlation_of, exact_pf, exact_sensitivity, relative_norm
from scipy.stats import norm

import crackfall as cf
from crackfall.reliability.systems.components import essential
from crackfall.reliability.systems.events import resolve
from crackfall.reliability.systems.pool import Pool
from crackfall.reliability.systems.scm import most_correlated_first, scm_beta
from crackfall.runtime.arrays import Ints

Range = tuple[float, float]
Tree = int | tuple[int, Sequence["Tree"]]
"""A component, or how many of some parts must fail."""

POSITIVE, MIXED = (0.3, 0.9), (-0.9, 0.9)


def as_given(pool: Pool, slots: list[int], union: bool) -> int:
    return reduce(lambda first, second: pool.join(first, second, union=union), slots)


def likeliest_first(pool: Pool, slots: list[int], union: bool) -> int:
    return as_given(pool, sorted(slots, key=lambda slot: pool.beta[slot]), union)


def least_likely_first(pool: Pool, slots: list[int], union: bool) -> int:
    return as_given(pool, sorted(slots, key=lambda slot: -pool.beta[slot]), union)


def in_pairs(pool: Pool, slots: list[int], union: bool) -> int:
    while len(slots) > 1:
        slots = [as_given(pool, slots[i : i + 2], union) for i in range(0, len(slots), 2)]
    return slots[0]


ORDERS = [most_correlated_first, as_given, likeliest_first, least_likely_first, in_pairs]


def nested(indices: Ints, union: bool, generator: np.random.Generator) -> Tree:
    if len(indices) == 1:
        return int(indices[0])
    groups = np.array_split(indices, min(len(indices), int(generator.integers(2, 4))))
    parts = [nested(group, not union, generator) for group in groups]
    return 1 if union else len(parts), parts


def kinds(generator: np.random.Generator) -> list[tuple[str, int, Tree, Range, Range]]:
    """Name, components, event, and the ranges of β and of the loadings."""

    def flat(k: int, count: int) -> tuple[int, Tree]:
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


def errors(
    generator: np.random.Generator, count: int, tree: Tree, beta_range: Range, loading_range: Range
) -> list[float]:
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--systems", type=int, default=10, help="of each kind")
    found: dict[str, list[list[float]]] = {}
    for seed in range(parser.parse_args().systems):
        generator = np.random.default_rng(seed)
        for kind in kinds(generator):
            found.setdefault(kind[0], []).append(errors(generator, *kind[1:]))

    heading("System", "Worst in β", "In pf", "Worst in the sensitivities' norm")
    for name, rows in found.items():
        beta, *_, pf, sensitivity = np.transpose(rows)
        spread = f"{pf.min():+.0%} to {pf.max():+.0%}"
        row(name, f"{np.abs(beta).max():.3f}", spread, f"{sensitivity.max():.0%}")
    heading("Mean in β", *(order.__name__.replace("_", " ") for order in ORDERS))
    for name, rows in found.items():
        row(name, *(f"{mean:.3f}" for mean in np.abs(rows).mean(axis=0)[:-2]))


if __name__ == "__main__":
    main()

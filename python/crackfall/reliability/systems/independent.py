"""The probability of an event whose parts are independent, and its derivatives by theirs."""

from collections.abc import Callable

import numpy as np

from crackfall.reliability.systems.logic import Node
from crackfall.runtime.arrays import Floats

Backward = Callable[[Floats, Floats], None]
"""Adds its first argument, times the derivative by each component's pf, to rows of its second."""


def probability(node: Node, pfs: Floats) -> tuple[Floats, Backward]:
    """`pfs` has a row for each component. One that is named twice must have only 0 and 1 there."""
    if isinstance(node, int):

        def to_component(factor: Floats, slopes: Floats) -> None:
            slopes[node] += factor

        return pfs[node], to_component

    found = [probability(part, pfs) for part in node.parts]
    parts = np.array([value for value, _ in found])
    if node.is_union or node.is_intersection:
        value, derivatives = _all_or_any(parts, node.is_union)
    else:
        value, derivatives = _at_least(node.k, parts)

    def to_parts(factor: Floats, slopes: Floats) -> None:
        for (_, backward), derivative in zip(found, derivatives(), strict=True):
            backward(factor * derivative, slopes)

    return value, to_parts


def _all_or_any(parts: Floats, union: bool) -> tuple[Floats, Callable[[], Floats]]:
    neutral = 1 - parts if union else parts
    before = _products_before(neutral)
    # As a sum, a small probability is not lost in 1 - Π(1 - p).
    value = (parts * before).sum(axis=0) if union else before[-1] * parts[-1]
    return value, lambda: before * _products_before(neutral[::-1])[::-1]


def _products_before(rows: Floats) -> Floats:
    products = np.ones_like(rows)
    for i in range(1, len(rows)):
        products[i] = products[i - 1] * rows[i - 1]
    return products


def _at_least(k: int, parts: Floats) -> tuple[Floats, Callable[[], Floats]]:
    def exact_counts(rows: Floats) -> Floats:
        """[i, j]: exactly j of the first i fail."""
        counts = np.zeros((len(rows), k, rows.shape[1]))
        counts[0, 0] = 1
        for i, p in enumerate(rows[:-1]):
            top = min(i + 2, k)
            counts[i + 1, :top] = counts[i, :top] * (1 - p)
            counts[i + 1, 1:top] += counts[i, : top - 1] * p
        return counts

    before = exact_counts(parts)

    def derivatives() -> Floats:
        others: Floats = np.einsum("ijm,ijm->im", before, exact_counts(parts[::-1])[::-1, ::-1])
        return others

    return (before[:, -1] * parts).sum(axis=0), derivatives

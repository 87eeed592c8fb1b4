"""Checks the components of a system, and strips it of those that decide nothing."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from crackfall.errors import InputError
from crackfall.reliability.systems.logic import ALWAYS, NEVER, Node, leaves, substituted
from crackfall.runtime.arrays import Floats, Ints, check_numbers

ROUNDING = 2e-4
"""What a correlation may be off by. Single precision and four decimals stay within it."""
_EXACT = 1e-9  # What a correlation that is computed in double precision may be off by.
_CERTAIN = 38.5  # No float holds the tail beyond this β.
_MOST_NAMED = 8  # Rows, in an error.
_NAMED_WEIGHT = 0.1  # Of the largest in an eigenvector, for a row to be named.
_COARSE = 100  # Times `ROUNDING`: two decimals could explain so much.
_NOISE = 1e-14  # A few roundings of a number near 1.


@dataclass(frozen=True)
class Components:
    """An event over components that all stand in it, all can fail and hold, and all differ."""

    event: Node
    beta: Floats
    correlation: Floats


def check_beta(beta: ArrayLike) -> Floats:
    array = check_numbers("beta", beta, infinite=True)
    if array.ndim != 1 or not array.size:
        raise InputError(
            f"beta has shape {array.shape}: must be a list with one index for each component"
        )
    return array


def check_correlation(correlation: ArrayLike, count: int) -> tuple[Floats, str]:
    """A user's correlation matrix, and a note if rounding had to be mended."""
    matrix = check_numbers("correlation", correlation)
    if matrix.shape != (count, count):
        raise InputError(
            f"correlation has shape {matrix.shape}: must be {(count, count)}, a row and a column "
            "for each beta"
        )
    rules = {
        "must be 1, being on the diagonal": np.diag(np.abs(matrix.diagonal() - 1)),
        "must be from -1 to 1": np.abs(matrix) - 1,
        "must equal correlation[{j}, {i}] = {mirror}": np.abs(matrix - matrix.T),
    }
    for rule, excess in rules.items():
        if excess.max() > ROUNDING:
            i, j = np.argwhere(excess > ROUNDING)[0]
            broken = rule.format(i=i, j=j, mirror=matrix[j, i])
            raise InputError(f"correlation[{i}, {j}] = {matrix[i, j]}: {broken}")
    definite, note = check_definite("correlation", matrix)
    return standardised(definite)[1], note


def check_definite(name: str, given: Floats) -> tuple[Floats, str]:
    """The nearest positive semidefinite matrix, and a note if that is not the one given.

    Only rounding may lie between them; the scale is 1.
    """
    matrix: Floats = (given + given.T) / 2
    with suppress(np.linalg.LinAlgError):
        np.linalg.cholesky(matrix + _EXACT * np.eye(len(matrix)))
        return matrix, ""
    values, vectors = np.linalg.eigh(matrix)
    nearest = (vectors * np.maximum(values, 0)) @ vectors.T
    if (change := np.abs(nearest - matrix).max()) <= ROUNDING:
        return nearest, (
            f" Rounding left the matrix with the eigenvalue {values[0]:.2g}, so the nearest "
            f"positive semidefinite one was used. No entry moved by over {change:.2g} of its scale."
        )
    weights = np.abs(vectors[:, 0])
    worst = [
        int(i)
        for i in np.argsort(-weights)[:_MOST_NAMED]
        if weights[i] > _NAMED_WEIGHT * weights.max()
    ]
    hint = ". If it was rounded, give more digits" * bool(change < _COARSE * ROUNDING)
    raise InputError(
        f"{name} has the eigenvalue {values[0]:.3g}, mostly from rows {sorted(worst)}: must be "
        f"positive semidefinite, or no variables can have it{hint}"
    )


def standardised(covariance: Floats) -> tuple[Floats, Floats]:
    """Standard deviations and correlations."""
    std = np.sqrt(covariance.diagonal())
    scales = np.outer(std, std)
    correlation = np.divide(covariance, scales, out=np.zeros_like(scales), where=scales > 0)
    np.fill_diagonal(correlation, 1)
    return std, correlation.clip(-1, 1)


def essential(event: Node, beta: Floats, correlation: Floats) -> tuple[Components, Ints]:
    """The same system on fewer components, and for each given one its new index or -1."""
    named = np.unique(leaves(event))
    twins = (correlation[np.ix_(named, named)] > 1 - _NOISE) & np.isclose(
        beta[named], beta[named, None], rtol=0, atol=_EXACT
    )
    first_twin = np.full(len(beta), -1)
    first_twin[named] = named[twins.argmax(axis=1)]

    def reduced(index: int) -> Node:
        if abs(beta[index]) > _CERTAIN:
            return NEVER if beta[index] > 0 else ALWAYS
        return int(first_twin[index])

    event = substituted(event, reduced)
    kept = np.unique(np.array(leaves(event), dtype=np.int64))
    position = np.full(len(beta) + 1, -1)
    position[kept] = np.arange(len(kept))
    event = substituted(event, lambda index: int(position[index]))
    return Components(event, beta[kept], correlation[np.ix_(kept, kept)]), position[first_twin]


def square_root(covariance: Floats) -> Floats:
    """A with A Aᵀ = `covariance` and as few columns as its rank, the largest first."""
    values, vectors = np.linalg.eigh(covariance)
    kept = np.flatnonzero(values > _NOISE * len(values))[::-1]
    root: Floats = vectors[:, kept] * np.sqrt(values[kept])
    return root

"""Exact answers for systems whose correlations are products of loadings.

Given the one common factor the components are independent, so a quadrature over it does the rest.
An event here is an index or `(k, parts)`: at least k of the parts fail.
"""

from collections import Counter

import numpy as np
from scipy.special import ndtr

import crackfall as cf

FACTOR = np.linspace(-13, 13, 1041)
WEIGHTS = np.exp(-(FACTOR**2) / 2) / np.exp(-(FACTOR**2) / 2).sum()


def correlation_of(loadings):
    matrix = np.outer(loadings, loadings)
    np.fill_diagonal(matrix, 1)
    return matrix


def as_event(tree):
    return tree if isinstance(tree, int) else cf.k_of_n(tree[0], *map(as_event, tree[1]))


def named(tree):
    return [tree] if isinstance(tree, int) else [i for part in tree[1] for i in named(part)]


def _read_once(tree, p):
    if isinstance(tree, int):
        return p[tree]
    k, parts = tree[0], [_read_once(part, p) for part in tree[1]]
    if k == len(parts):
        return np.prod(parts, axis=0)
    at_least = np.zeros((k + 1, len(FACTOR)))
    at_least[0] = 1
    for part in parts:
        at_least[1:] = part * at_least[:-1] + (1 - part) * at_least[1:]
    return at_least[k]


def _given_factor(tree, p, repeated):
    if not repeated:
        return _read_once(tree, p)
    i, *rest = repeated
    fails, holds = (
        _given_factor(tree, {**p, i: np.full(len(FACTOR), state)}, rest) for state in (1.0, 0.0)
    )
    return p[i] * fails + (1 - p[i]) * holds


def exact_pf(tree, beta, loadings):
    beta, loadings = np.array(beta)[:, None], np.array(loadings)[:, None]
    p = ndtr((-beta - loadings * FACTOR) / np.sqrt(1 - loadings**2))
    repeated = [i for i, times in Counter(named(tree)).items() if times > 1]
    return float(WEIGHTS @ _given_factor(tree, dict(enumerate(p)), repeated))


def exact_sensitivity(tree, beta, loadings, step=1e-4):
    return np.array(
        [
            (exact_pf(tree, beta + shift, loadings) - exact_pf(tree, beta - shift, loadings))
            / (2 * step)
            for shift in step * np.eye(len(beta))
        ]
    )


def relative_norm(found, exact):
    return np.linalg.norm(np.subtract(found, exact)) / np.linalg.norm(exact)

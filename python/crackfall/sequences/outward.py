"""The outward genetic search of Kurtz (2010), on ever larger spheres in standard normal space.

In many dimensions a random direction is almost orthogonal to every design point, so collapses first
appear at a radius far beyond β. The first radius is therefore found by trial, and each later one is
a multiple of the last.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from crackfall.reliability.problems.reliability_problem import Points, ReliabilityProblem
from crackfall.runtime.arrays import Floats

_MOST_GENERATIONS = 12  # On one sphere: a very redundant structure never runs out of sequences.
_WIDEST_SPREAD = 12  # The radius over that of an ordinary sample.
_LEAST_UNIFORM = 1e-9  # Keeps the quantile of 0 finite.
_LEAST_RADIUS = 0.5  # Where the trial of radii begins.
_LEAST_COLLAPSES = 2  # On the first sphere: a pair of parents.


@dataclass(frozen=True)
class OutwardOptions:
    """The arguments of `selective_search` that steer this search. Checkpoints hold their names."""

    population: int
    mutation: float
    """The probability that a gene changes its sign."""
    n_same: int
    """The radius grows after this many generations without a new sequence."""
    radius: float | None
    growth: float


@dataclass(frozen=True)
class Sphere:
    """What the search found at one radius."""

    radius: float
    generations: int
    new: Points
    """One point for each sequence that was first seen on this sphere."""


def spheres(problem: ReliabilityProblem, options: OutwardOptions) -> Iterator[Sphere]:
    """Searches each sphere in turn, outwards."""
    generator = problem.generator("outward")
    widest = _WIDEST_SPREAD * problem.dimension**0.5
    radius = options.radius or _first_radius(problem, options, generator, widest)
    seen: set[int] = set()
    while True:
        yield _search_sphere(problem, options, generator, radius, seen)
        if (radius := radius * options.growth) > widest:
            return


def _directions(problem: ReliabilityProblem, count: int, generator: np.random.Generator) -> Floats:
    """By Latin hypercube sampling."""
    strata = generator.permuted(np.tile(np.arange(count)[:, None], problem.dimension), axis=0)
    return _unit(ndtri((strata + generator.uniform(_LEAST_UNIFORM, 1, strata.shape)) / count))


def _unit(points: Floats) -> Floats:
    return np.asarray(points / np.linalg.norm(points, axis=1, keepdims=True))


def _first_radius(
    problem: ReliabilityProblem,
    options: OutwardOptions,
    generator: np.random.Generator,
    widest: float,
) -> float:
    directions = _directions(problem, options.population, generator)
    radius = _LEAST_RADIUS
    while (
        radius < widest
        and (problem.evaluate(radius * directions, 0.0).g <= 0).sum() < _LEAST_COLLAPSES
    ):
        radius *= options.growth
    return radius


def _search_sphere(
    problem: ReliabilityProblem,
    options: OutwardOptions,
    generator: np.random.Generator,
    radius: float,
    seen: set[int],
) -> Sphere:
    directions = _directions(problem, options.population, generator)
    elites: list[Points] = []
    same = 0
    while same < options.n_same and len(elites) < max(_MOST_GENERATIONS, options.n_same):
        points = problem.evaluate(radius * directions, 0.0)
        collapsed = points[points.g <= 0]
        numbers, firsts = np.unique(collapsed.sequence, return_index=True)
        is_new = ~np.isin(numbers, list(seen))
        elites.append(collapsed[firsts[is_new]])
        seen.update(numbers.tolist())
        same = 0 if is_new.any() else same + 1

        pool = np.vstack([collapsed.u, *(elite.u for elite in elites)])
        if len(pool) == 0:
            directions = _directions(problem, options.population, generator)
            continue
        parents: Floats = pool[generator.integers(len(pool), size=(2, options.population))]
        from_mother = generator.random(directions.shape, np.float32) < 0.5
        genes: Floats = np.where(from_mother, parents[0], parents[1])
        flips = generator.random(genes.shape, np.float32) < options.mutation
        directions = _unit(np.where(flips, -genes, genes))
    return Sphere(radius, len(elites), Points.joined(elites))

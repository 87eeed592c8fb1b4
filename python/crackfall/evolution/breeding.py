"""The operators that both searches share: binary tournaments, simulated binary crossover (Deb and
Agrawal 1995) and polynomial mutation. Genes are (individuals, variables), within a box."""

from dataclasses import dataclass

import numpy as np

from crackfall.runtime.arrays import Floats, Ints

_LEAST_TAIL = 1e-16  # Keeps the spread finite for a draw of 1.


@dataclass(frozen=True)
class Breeding:
    """How one generation makes the next, with genes from `lower` to `upper`."""

    lower: float
    upper: float
    crossover: float = 0.9
    """The share of pairs that cross."""
    index: float = 20.0
    """η of both operators. The higher, the nearer children stay to their parents."""

    def children(self, ranked: Floats, generator: np.random.Generator) -> Floats:
        """As many as there are parents, which come best first."""
        size = len(ranked)
        pairs = (size + 1) // 2
        genes = ranked[tournaments(size, 2 * pairs, generator)]
        self.cross(genes[:pairs], genes[pairs:], generator)
        self.mutate(genes, generator)
        return np.asarray(np.clip(genes[:size], self.lower, self.upper))

    def cross(self, first: Floats, second: Floats, generator: np.random.Generator) -> None:
        """In place. Half of a pair's variables spread about their mean, to either child."""
        crosses = generator.random((len(first), 1)) < self.crossover
        where = np.flatnonzero(crosses & generator.integers(2, size=first.shape, dtype=np.bool_))
        signed = generator.uniform(-1, 1, len(where))
        spread = np.copysign(self._spread(np.abs(signed)), signed)
        one, other = first.take(where), second.take(where)
        middle, half = (one + other) / 2, spread * (one - other) / 2
        first.put(where, middle + half)
        second.put(where, middle - half)

    def mutate(self, genes: Floats, generator: np.random.Generator) -> None:
        """In place. One variable of each individual on average, and at most half of them."""
        count = generator.binomial(genes.size, min(1 / genes.shape[1], 0.5))
        where = generator.choice(genes.size, count, replace=False, shuffle=False)
        genes.put(where, genes.take(where) + self._step(generator.uniform(-1, 1, count)))

    def _spread(self, draw: Floats) -> Floats:
        """Of two children over that of their parents, from uniform numbers in (0, 1)."""
        base = np.where(draw <= 0.5, 2 * draw, 0.5 / np.maximum(1 - draw, _LEAST_TAIL))
        return np.asarray(base ** (1 / (self.index + 1)))

    def _step(self, draw: Floats) -> Floats:
        """Of a mutation, from uniform numbers in (-1, 1)."""
        share = np.copysign(1 - np.abs(draw) ** (1 / (self.index + 1)), draw)
        return np.asarray(share * (self.upper - self.lower))


class PoolBreeding(Breeding):
    """As in Kurtz (2010).

    Tournaments fill a mating pool of half the population. Two parents from it cross in every
    variable; a parent that does not cross mutates in every variable instead.
    """

    def children(self, ranked: Floats, generator: np.random.Generator) -> Floats:
        size, half = len(ranked), (len(ranked) + 1) // 2
        pool = ranked[tournaments(size, half, generator)]
        first = generator.integers(half, size=half)
        pairs = pool[[first, (first + generator.integers(1, half, half)) % half]]
        middle = pairs.mean(axis=0)
        crossed = middle + self._spread(generator.random(middle.shape)) * (pairs - middle)
        mutated = pairs + self._step(generator.uniform(-1, 1, pairs.shape))
        genes = np.where(generator.random((half, 1)) < self.crossover, crossed, mutated)
        return np.asarray(np.clip(np.vstack(list(genes))[:size], self.lower, self.upper))


def tournaments(size: int, count: int, generator: np.random.Generator) -> Ints:
    """The winners' places in a ranking. Everyone competes equally often."""
    rounds = [generator.permutation(size) for _ in range(-(-2 * count // size))]
    return np.asarray(np.concatenate(rounds)[: 2 * count].reshape(count, 2).min(axis=1))

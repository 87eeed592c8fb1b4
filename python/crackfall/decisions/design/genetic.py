"""The search of Jeong (2018): a genetic algorithm that holds B³'s upper bound against the limit."""

import numpy as np

from crackfall.decisions.design.evaluator import Evaluator
from crackfall.evolution.breeding import Breeding
from crackfall.evolution.genetic import genetic_algorithm
from crackfall.evolution.stopping import Stopping
from crackfall.runtime.arrays import Floats

_SAMPLES = 128  # Of each design. On common random numbers, so few can rank them.
_PATIENCE = 10  # Generations with no better design, as in the thesis.
_FIRST_PENALTY = 0.05  # ln(material) for ln(risk). Below the true price, for the first generations.
_SPREADS = 0.01, 0.3  # Of the first generation about the start, as shares of each gene's range.


def evolve(evaluator: Evaluator, start: Floats, population: int, generations: int) -> Floats:
    """The best design found, from a `start` that stands. A gene runs from 0 to 1 over ln(area)."""
    space, generator = evaluator.space, evaluator.problem.generator("design genes")
    evaluator.fit(start, _SAMPLES)
    spans = np.log(space.upper / space.lower)

    def designs_of(genes: Floats) -> list[Floats]:
        return [space.nearest(space.lower * np.exp(spans * row)) for row in genes]

    def cost(genes: Floats) -> Floats:
        return np.asarray(np.log([space.material(design) for design in designs_of(genes)]))

    def violation(genes: Floats) -> Floats:
        found = evaluator.evaluate(designs_of(genes), by_bounds=True)
        return np.maximum([space.limits.violation(risks) for risks in found], 0.0)

    def record(genes: Floats) -> None:
        (design,) = designs_of(genes[None])
        evaluator.record(design, evaluator.evaluate([design], by_bounds=True)[0] or {})

    spreads = np.append(0, np.geomspace(*_SPREADS, population - 1))[:, None]
    first = np.log(start / space.lower) / np.maximum(spans, 1e-300)
    first = np.clip(first + spreads * generator.standard_normal((population, len(start))), 0, 1)
    stopping = Stopping(generations, _PATIENCE, stage="Evolving the design")
    genetic_algorithm(
        cost, violation, first, Breeding(0, 1), stopping, generator, _FIRST_PENALTY, record
    )
    return evaluator.history[-1][1]

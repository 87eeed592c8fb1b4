"""One half of the front: NSGA-II on the distance ‖u‖ and the performance."""

import numpy as np

from crackfall.evolution.breeding import Breeding, PoolBreeding
from crackfall.evolution.nsga2 import nsga2
from crackfall.evolution.stopping import Stopping
from crackfall.reliability.design_points.gradient_free import on_sphere
from crackfall.reliability.mo_form.objective import REACH, BallMinimum, Objective
from crackfall.runtime.arrays import Floats

_FIRST_RADIUS = 0.01  # The largest that Kurtz (2010) names.


def evolved_minima(
    objective: Objective, population: int, generations: int, *, as_published: bool
) -> list[BallMinimum]:
    """NSGA-II's front: the origin, and then each further out and lower than the last.

    As published, it grows outwards from a Latin hypercube next to the origin. A refinement needs
    only rough points at all radii, which it gets far sooner from a start that is spread over them.
    """
    from scipy.special import ndtri

    generator, shape = objective.generator, (population, objective.problem.dimension)

    def assess(u: Floats) -> tuple[Floats, Floats]:
        radii = np.linalg.norm(u, axis=1)
        inside = radii <= REACH
        values = np.full(len(u), np.inf)
        values[inside] = objective.values(u[inside])
        return np.column_stack([radii, values]), np.maximum(radii - REACH, 0)

    if as_published:
        strata = generator.permuted(np.indices(shape)[0], axis=0)
        start = on_sphere(ndtri((strata + generator.random(shape)) / population), _FIRST_RADIUS)
    else:
        radii = np.linspace(0, REACH, population, endpoint=False)[:, None]
        start = on_sphere(generator.standard_normal(shape), radii)
    breeding = (PoolBreeding if as_published else Breeding)(-REACH, REACH)
    stopping = Stopping(generations, stage="Evolving the front")
    front = nsga2(assess, start, breeding, stopping, generator)
    return [objective.origin] + [
        BallMinimum(radius, u, value)
        for u, (radius, value) in zip(front.genes, front.objectives.tolist(), strict=True)
        if value < objective.origin.value
    ]

"""One half of the front as published: NSGA-II on the distance ‖u‖ and the performance."""

import numpy as np

from crackfall.evolution.breeding import Breeding
from crackfall.evolution.nsga2 import nsga2
from crackfall.evolution.stopping import Stopping
from crackfall.reliability.design_points.found import on_sphere
from crackfall.reliability.mo_form.landscape import REACH, Landscape, Spot
from crackfall.runtime.arrays import Floats


def evolved_spots(landscape: Landscape, population: int, generations: int) -> list[Spot]:
    """The origin, and then each further out and lower than the last."""
    generator = landscape.generator

    def assess(u: Floats) -> tuple[Floats, Floats]:
        radii = np.linalg.norm(u, axis=1)
        inside = radii <= REACH
        heights = np.full(len(u), np.inf)
        heights[inside] = landscape.heights(u[inside])
        return np.column_stack([radii, heights]), np.maximum(radii - REACH, 0)

    directions = generator.standard_normal((population, landscape.target.dimension))
    start = on_sphere(directions, np.linspace(0, REACH, population, endpoint=False)[:, None])
    stopping = Stopping(generations, stage="Evolving the front")
    front = nsga2(assess, start, Breeding(-REACH, REACH), stopping, generator)
    return [landscape.origin] + [
        Spot(radius, u, height)
        for u, (radius, height) in zip(front.genes, front.objectives.tolist(), strict=True)
        if height < landscape.origin.height
    ]

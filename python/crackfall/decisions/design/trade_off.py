"""The trade-off of material against pf, by NSGA-II."""

import math

import numpy as np

from crackfall.decisions.design.judge import Fit, Judge
from crackfall.decisions.design.risks import PF
from crackfall.decisions.design.search import BREEDING, scattered
from crackfall.decisions.design.verdict import Verdict, sampled_afresh
from crackfall.evolution.fronts import first_front
from crackfall.evolution.nsga2 import nsga2
from crackfall.evolution.stopping import Stopping
from crackfall.runtime.arrays import Floats
from crackfall.runtime.progress import listening, report_progress

_HIGHEST_PF = 0.5
_DECADES_BELOW = 3
_MOST_RUNGS = 12
_PICKS = 16


def trade_off(
    judge: Judge, optimum: Verdict, samples: int, population: int, generations: int
) -> list[Verdict]:
    """Lightest first. Each design is judged again on fresh samples before it is listed."""
    space = judge.space
    lowest = min(space.table.max_pf, optimum.risks.get(PF) or 1) / 10**_DECADES_BELOW
    judge.use(_ladder(judge, optimum.design, samples, lowest))
    rungs = [fit.design for fit in judge.fits]

    def assess(genes: Floats) -> tuple[Floats, Floats]:
        designs = [space.from_genes(row) for row in genes]
        pfs = [math.inf if r is None else r.get(PF, 0) for r in judge.read(designs, 3 * samples)]
        logs = np.log(np.maximum(pfs, lowest))
        materials = np.log([space.material(design) for design in designs])
        return np.column_stack([materials, logs]), np.maximum(logs - math.log(_HIGHEST_PF), 0)

    generator = judge.target.generator("trade-off genes")
    start = scattered(np.array([space.to_genes(rung) for rung in rungs]), population, generator)
    stopping = Stopping(generations, 6, 1e-3, "Evolving the trade-off")
    front = nsga2(assess, start, BREEDING, stopping, generator)

    logs = front.objectives[:, 1]
    levels = np.linspace(logs.min(), logs.max(), _PICKS) if len(logs) else logs
    picks = [space.from_genes(front.genes[np.abs(logs - level).argmin()]) for level in levels]
    designs = np.unique([optimum.design, *rungs, *picks], axis=0)
    verdicts = [optimum]
    for number, design in enumerate(sorted(designs, key=space.material)):
        report_progress("Checking the trade-off", number / len(designs))
        if not np.array_equal(design, optimum.design):
            with listening(None):
                verdicts.append(sampled_afresh(judge, design, f"trade-off {number}", None))
    # Where no collapse was seen, there is no pf to list.
    verdicts = [verdict for verdict in verdicts if PF in verdict.risks]
    points = np.reshape([(space.material(v.design), v.risks[PF]) for v in verdicts], (-1, 2))
    return [verdicts[row] for row in first_front(points)]


def _ladder(judge: Judge, optimum: Floats, samples: int, lowest: float) -> list[Fit]:
    """The optimum scaled up and down by about a decade of pf a step."""
    space, fits = judge.space, list[Fit]()
    for direction, end in (1, space.upper), (-1, space.lower):
        shift, step, last = 0.0, 0.1, None
        for _ in range(_MOST_RUNGS):
            report_progress("Scaling the optimum")
            design = space.nearest(optimum * math.exp(direction * shift))
            judge.fit(design)
            (risks,) = judge.read([design], samples)
            if risks is None:
                break
            if not any(np.array_equal(design, fit.design) for fit in fits):
                fits += judge.fits
            pf = risks.get(PF, 0)
            if (pf <= lowest if direction > 0 else pf > _HIGHEST_PF / 2) or (design == end).all():
                break
            if last and pf:
                step *= float(np.clip(1 / max(abs(math.log10(pf / last)), 1e-9), 0.5, 1.5))
            shift, last = shift + step, pf
    return fits

"""The figures of Jeong (2018) and Kurtz (2010) beside ours, row by row."""

import warnings
from collections.abc import Sequence

import numpy as np
from measuring import heading, row
from scipy.stats import norm

import crackfall as cf

SEQUENCES = ("1",), ("2", "3"), ("4", "5", "6")
# Jeong's tables 2 to 5: the areas of the three layers, the upper bound, and those sequences.
DESIGNS = {
    "Initial": ((100, 50, 33.33), 9.767e-3, (4.871e-3, 1.332e-3, 0.294e-3)),
    "Optimum 1": ((107.9, 52.1, 33.8), 4.996e-3, (1.969e-3, 0.715e-3, 0.227e-3)),
    "Optimum 2": ((113.8, 51.8, 32.8), 4.989e-3, (0.964e-3, 0.773e-3, 0.392e-3)),
}
PROBLEMS = {
    "Optimum 1": ({}, 313.5),
    "Optimum 2": ({"max_sequence_pf": 1e-3}, 316.1),
}
KURTZ_BETAS = 2.9986, 3.0193, 3.1159, 3.1389, 3.1523, 3.1701, 3.1728  # His table 2.2.


def compare(name: str, published: float, *ours: float, style: str = ".3e") -> None:
    cells = [f"{value:{style}} ({value / published - 1:+.1%})" for value in ours]
    row(name, f"{published:{style}}", *cells)


def daniels(areas: Sequence[float]) -> cf.Model:
    data = cf.example("daniels-design").to_dict()
    for member in data["daniels"]["members"]:
        member["area"] = areas[int(member["layer"]) - 1]
    return cf.Model.from_dict(data)


def jeong_bounds() -> None:
    heading("B³ on Jeong's designs", "Published", "`sampling` engine", "`form` engine")
    for name, (areas, upper, probabilities) in DESIGNS.items():
        model = daniels(areas)
        runs = cf.branch_and_bound(model, cov=0.003), cf.branch_and_bound(model, engine="form")
        compare(f"{name}: upper bound", upper, *(run.upper for run in runs))
        if name == "Initial":
            compare("Lower bound", 9.289e-3, *(run.lower for run in runs))
            for step, bound in (1, 0.0571), (2, 0.0464):
                ours = (run.history[step - 1].upper for run in runs)
                compare(f"Upper bound after branching {step}", bound, *ours)
            compare("Structural analyses", 32, *(len(run.history) for run in runs), style="d")
        for members, published in zip(SEQUENCES, probabilities, strict=True):
            # The orders within a layer are equally likely.
            means = (
                np.mean([s.probability for s in run.sequences if set(s.members) == set(members)])
                for run in runs
            )
            compare(f"Sequence {' → '.join(members)}", published, *map(float, means))


def jeong_optima() -> None:
    heading("Areas, mm²", "Published", '`judge="bounds"`', '`judge="sampling"`')
    for name, (limits, total) in PROBLEMS.items():
        data = cf.example("daniels-design").to_dict()
        data["design"] |= limits
        runs = [cf.optimize(cf.Model.from_dict(data), judge=own) for own in ("bounds", "sampling")]
        compare(f"{name}: total", total, *(run.objective for run in runs), style=".1f")
        for member, area in zip("124", DESIGNS[name][0], strict=True):
            compare(f"Member {member}", area, *(run.areas[member] for run in runs), style=".1f")


def kurtz() -> None:
    heading("Kurtz", "Published", "Here")
    problem = cf.Problem(
        variables={
            "x1": cf.Lognormal(mean=250, cov=0.2),
            "x2": cf.Normal(mean=100, cov=1 / 3),
            "x3": cf.Normal(mean=120, cov=1 / 3),
        },
        limit_state=lambda x1, x2, x3: x1**2 - (x2**2 + x3**2 - x2 * x3),
        correlation={("x1", "x2"): 0.3},
    )
    fronts = {"as published": cf.mo_form(problem, 50, 500, refine=False)}
    for name, front in (fronts | {"refined": cf.mo_form(problem)}).items():
        compare(f"Simple example: β at g = 2e4, {name}", 1.42, front.beta_at(2e4), style=".3f")

    bridge = cf.example("bridge97")
    search = cf.selective_search(bridge)
    compare("Bridge: sum of the sequences", 2.0079e-2, search.pf)
    compare("β by Monte Carlo", 2.0140, cf.monte_carlo(bridge, 10**6).beta, style=".3f")
    compare("Sequences found", 60, len(search.sequences), style="d")
    for rank, (beta, ours) in enumerate(zip(KURTZ_BETAS, search.sequences, strict=False), 1):
        compare(f"β of sequence {rank}", beta, float(norm.isf(ours.probability)), style=".3f")
    shares = cf.mo_form(frame := cf.example("frame20")).importance(frame.horizon)
    leaders = sorted(shares, key=lambda name: -shares[name])[:2]
    row("Frame: the two leading variables", "scale, a0[11]", ", ".join(leaders))


if __name__ == "__main__":
    warnings.simplefilter("ignore", cf.ConvergenceWarning)
    jeong_bounds()
    jeong_optima()
    kurtz()

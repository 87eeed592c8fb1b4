"""A welded, braced frame whose damage states come from OpenSeesPy, beside crackfall's own solver.

Units are N, mm and MPa. It needs `pip install openseespy`, and on Debian libblas3 and liblapack3.
"""

import math

import numpy as np
import openseespy.opensees as ops
from numpy.typing import NDArray

import crackfall as cf

E, DIAMETER, THICKNESS = 210_000.0, 140.0, 6.0
AREA = math.pi * (DIAMETER - THICKNESS) * THICKNESS
INERTIA = math.pi * (DIAMETER**4 - (DIAMETER - 2 * THICKNESS) ** 4) / 64
NODES = {
    "A": (0.0, 0.0),
    "B": (4000.0, 0.0),
    "C": (0.0, 3000.0),
    "D": (4000.0, 3000.0),
    "E": (0.0, 6000.0),
    "F": (4000.0, 6000.0),
}
CLAMPED = ("A", "B")
MEMBERS = ("AC", "BD", "CE", "DF", "CD", "EF", "AD", "BC", "CF", "DE")  # Named by their nodes.
PUSHES = {"C": 30e3, "E": 40e3}  # The cyclic load, along x.
DISPLACEMENT_LIMIT = 50.0


def frame() -> cf.Model:
    held = {"fix": "xy", "fix_rotation": "z"}
    nodes = [
        {"id": name, "x": x, "y": y, **(held if name in CLAMPED else {})}
        for name, (x, y) in NODES.items()
    ]
    members = [{"id": name, "from": name[0], "to": name[1], "section": "tube"} for name in MEMBERS]
    forces = [{"node": name, "fx": force} for name, force in PUSHES.items()]
    return cf.Model.from_dict(
        {
            "horizon": 25,
            "crack": {
                "geometry": 1.12,
                "critical": 20,
                "scf": 1.5,
                "C": {"distribution": "lognormal", "mean": 2.5e-13, "cov": 0.55},
                "m": 3,
                "a0": {"distribution": "exponential", "mean": 0.11},
            },
            "loading": {"cyclic": [{"cycles": 6e5, "forces": forces}]},
            "collapse": {"displacement": DISPLACEMENT_LIMIT},
            "sections": {"tube": {"shape": "tube", "diameter": DIAMETER, "thickness": THICKNESS}},
            "frame": {"E": E, "nodes": nodes, "members": members},
        }
    )


def solve(lost: tuple[str, ...]) -> NDArray[np.float64] | None:
    """The nominal ranges as (loads, hot spots), or None if the frame has collapsed."""
    tags = {name: tag for tag, name in enumerate(NODES)}
    standing = {tag: name for tag, name in enumerate(MEMBERS) if name not in lost}
    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    for name, point in NODES.items():
        ops.node(tags[name], *point)
    for name in CLAMPED:
        ops.fix(tags[name], 1, 1, 1)
    ops.geomTransf("Linear", 1)
    for tag, name in standing.items():
        ops.element("elasticBeamColumn", tag, tags[name[0]], tags[name[1]], AREA, E, INERTIA, 1)
    ops.timeSeries("Constant", 1)
    ops.pattern("Plain", 1, 1)
    for name, force in PUSHES.items():
        ops.load(tags[name], force, 0.0, 0.0)
    ops.system("BandSPD")
    ops.numberer("RCM")
    ops.constraints("Plain")
    ops.integrator("LoadControl", 1.0)
    ops.algorithm("Linear")
    ops.analysis("Static")

    # Rounding can hide a mechanism from the solver. It then shows as a huge displacement.
    if ops.analyze(1) != 0:
        return None
    if max(math.hypot(*ops.nodeDisp(tag)[:2]) for tag in tags.values()) > DISPLACEMENT_LIMIT:
        return None

    # In the order of `model.hot_spots`: each member's "from" end, then its "to" end.
    ranges = np.zeros((len(MEMBERS), 2))
    for tag in standing:
        axial, *moments = np.abs(ops.basicForce(tag))
        ranges[tag] = axial / AREA + np.array(moments) * DIAMETER / 2 / INERTIA
    return ranges.reshape(1, -1)


def study(samples: int = 200_000) -> tuple[cf.Result, cf.Result]:
    """By OpenSeesPy, and by crackfall's own solver, on the same random numbers."""
    model = frame()
    driven = model.with_solver(solve, name="opensees-braced-frame-v1")
    return cf.monte_carlo(driven, samples, seed=1), cf.monte_carlo(model, samples, seed=1)


if __name__ == "__main__":
    for solver, result in zip(("OpenSeesPy", "crackfall"), study(), strict=True):
        print(f"{solver}: pf = {result.pf:.5f}, from {result.structural_analyses} damage states")

"""Frames: a damage state beside OpenSeesPy, a sample beside NumPy, large frames, long cascades.

The first part reads oc4.toml from the folder that CRACKFALL_OUTSIDE_FILES names, and needs the
[bench] extra. Its stresses are checked before times are compared.
"""

import argparse
import itertools
import math
import os
import re
import statistics
import subprocess
import sys
import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
from core import compare, cost, long_truss
from measuring import heading, row, timed
from numpy.typing import NDArray

import crackfall as cf

Floats = NDArray[np.float64]
Data = dict[str, Any]

CRACK = {
    "geometry": 1.12,
    "critical": 20,
    "C": {"distribution": "lognormal", "mean": 2.5e-13, "cov": 0.55},
    "m": 3,
    "a0": {"distribution": "exponential", "mean": 0.11},
}
# Not SparseSYM, which in OpenSeesPy 3.7 corrupts the heap on some of these states.
OPENSEES_SYSTEMS = ("BandSPD", "ProfileSPD", "BandGeneral", "UmfPack")
# The forces, in kN on each loaded node, that give a tower of so many members a pf near 1e-2.
TOWER_FORCES = {2_000: 20.5, 20_000: 18.9}


def oc4(folder: str) -> Data:
    data = tomllib.loads((Path(folder) / "oc4.toml").read_text())
    del data["crack"]["sn"], data["crack"]["model_factor"]
    del data["loading"]["extreme"], data["collapse"]["capacity_factor"]
    data["crack"] |= CRACK
    return data


class OpenSeesJacket:
    """oc4's tubes in N and mm. What no damage changes is worked out here, outside the timing."""

    def __init__(self, data: Data) -> None:
        frame = data["frame"]
        self.nodes, self.members = frame["nodes"], frame["members"]
        self.loads = data["loading"]["cyclic"]
        self.tags = {node["id"]: tag for tag, node in enumerate(self.nodes)}
        self.points = [[1e3 * node[axis] for axis in "xyz"] for node in self.nodes]
        self.elements, self.local_z, gauges = [], [], []
        angles = np.arange(8) * np.pi / 4
        for member in self.members:
            ends = self.tags[member["from"]], self.tags[member["to"]]
            along = np.subtract(self.points[ends[1]], self.points[ends[0]])
            up = [1, 0, 0] if math.hypot(*along[:2]) < 1e-3 * abs(along[2]) else [0, 0, 1]
            self.local_z.append(np.cross(along, up).tolist())
            tube = data["sections"][member["section"]]
            outer, inner = tube["diameter"] / 2, tube["diameter"] / 2 - tube["thickness"]
            area, inertia = math.pi * (outer**2 - inner**2), math.pi * (outer**4 - inner**4) / 4
            self.elements.append(
                (*ends, area, frame["E"], frame["G"], 2 * inertia, inertia, inertia)
            )
            scf = data["details"].get(member.get("detail"), data["crack"])["scf"]
            keys = ("axial", "in_plane", "out_of_plane")
            factors = [scf[key] if isinstance(scf, dict) else 1 for key in keys]
            bending = outer / inertia * np.array([np.cos(angles), np.sin(angles)])
            gauges.append(np.column_stack([np.full(8, 1 / area), *bending]) * factors)
        self.gauges = np.array(gauges)

    def ranges(self, lost: Collection[str], system: str) -> Floats:
        """Builds the state, factorises it once, and solves for each cyclic load."""
        import openseespy.opensees as ops

        ops.wipe()
        ops.model("basic", "-ndm", 3, "-ndf", 6)
        for tag, node in enumerate(self.nodes):
            ops.node(tag, *self.points[tag])
            if "fix" in node:
                ops.fix(tag, *[1] * 6)
        standing = [k for k, member in enumerate(self.members) if member["id"] not in lost]
        for k in standing:
            ops.geomTransf("Linear", k, *self.local_z[k])
            ops.element("elasticBeamColumn", k, *self.elements[k], k)
        for step, load in enumerate(self.loads):
            ops.timeSeries("Rectangular", step, step + 0.5, step + 1.5)
            ops.pattern("Plain", step, step)
            for force in load["forces"]:
                swing = [1e3 * (1 - load["ratio"]) * force.get(f"f{axis}", 0) for axis in "xyz"]
                ops.load(self.tags[force["node"]], *swing, 0.0, 0.0, 0.0)
        ops.system(system)
        ops.numberer("RCM")
        ops.constraints("Plain")
        ops.integrator("LoadControl", 1.0)
        ops.algorithm("Linear", "-factorOnce")
        ops.analysis("Static")
        forces = np.zeros((len(self.loads), len(self.members), 6))
        for step in range(len(self.loads)):
            assert ops.analyze(1) == 0
            forces[step, standing] = [ops.basicForce(k) for k in standing]
        # N, Mz and My at each end. A tube's points come in opposite pairs, so signs do not matter.
        stresses = forces[:, :, [[0, 1, 3], [0, 2, 4]]] @ self.gauges.transpose(0, 2, 1)
        return np.asarray(np.abs(stresses).max(axis=-1).reshape(len(self.loads), -1))


def damage_states(repeats: int, samples: int = 200, compared: int = 100) -> None:
    if "CRACKFALL_OUTSIDE_FILES" not in os.environ:
        print("\nCRACKFALL_OUTSIDE_FILES is not set, so oc4 is left out.")
        return
    data = oc4(os.environ["CRACKFALL_OUTSIDE_FILES"])
    model, peer = cf.Model.from_dict(data), OpenSeesJacket(data)
    rng, shape = np.random.default_rng(0), (samples, len(model.hot_spots))
    C, a0 = rng.lognormal(-29.15, 0.51, shape), rng.exponential(0.11, shape)
    sequences = model.cascade(C=C, a0=a0, scale=1).sequences
    states = sorted({tuple(sorted(s[:k])) for s in sequences for k in range(1, len(s) + 1)})
    # OpenSeesPy's time hardly depends on the state, so it gets a random choice of them.
    chosen = [states[i] for i in rng.permutation(len(states))[:compared]]
    expected = {s: ranges for s in chosen if (ranges := model.stress_ranges(s)) is not None}
    error = max(
        np.abs(peer.ranges(state, "BandSPD") - ranges).max() / ranges.max()
        for state, ranges in expected.items()
    )
    assert error < 1e-6, error

    def ours() -> float:
        fresh = cf.Model.from_dict(data)
        return timed(fresh.cascade, C=C, a0=a0, scale=1, threads=1)[1] / len(states)

    def theirs(system: str) -> float:
        return timed(lambda: [peer.ranges(state, system) for state in expected])[1] / len(expected)

    best = min(OPENSEES_SYSTEMS, key=theirs)
    heading("A new damage state of oc4", "µs", "Beside", "µs", "Ratio")
    compare(f"OpenSeesPy with {best}", lambda: theirs(best), "crackfall", ours, repeats)
    length = statistics.mean(map(len, sequences))
    print(f"\n{samples} cascades, of {length:.1f} members on average, had {len(states):,} states.")
    print(f"The ranges of {len(expected)} of them were compared, and agree to {error:.0e}.")


def sample_cost(repeats: int) -> None:
    model = cf.example("pratt60")
    variables = cf.check(model).variables
    generator, out = np.random.default_rng(0), np.empty((100, variables))

    def draw() -> float:
        return timed(lambda: [generator.standard_normal(out=out) for _ in range(2000)])[1] / 200_000

    heading("One sample of", "µs", "Beside", "µs", "Ratio")
    compare("pratt60", lambda: cost(model, 10**6), f"NumPy's draw of {variables}", draw, repeats)


def tower(members: int, force: float) -> Data:
    """Four legs, with 16 members to a storey: the legs, a ring, and crossed braces on each face.

    It is guyed at every tenth storey, so that stresses do not grow with its height.
    """
    storeys, corners = members // 16, [(0, 0), (4, 0), (4, 4), (0, 4)]
    nodes: list[Data] = []
    for level, (corner, (x, y)) in itertools.product(range(storeys + 1), enumerate(corners)):
        held = {} if level % 10 else {"fix": "xy" if level else "xyz"}
        nodes.append({"id": f"{level}.{corner}", "x": x, "y": y, "z": 4 * level, **held})
    rows: list[Data] = []
    for level, here in itertools.product(range(storeys), range(4)):
        there = (here + 1) % 4
        for start, end, section in [
            (f"{level}.{here}", f"{level + 1}.{here}", "leg"),
            (f"{level + 1}.{here}", f"{level + 1}.{there}", "brace"),
            (f"{level}.{here}", f"{level + 1}.{there}", "brace"),
            (f"{level}.{there}", f"{level + 1}.{here}", "brace"),
        ]:
            rows.append({"id": len(rows), "from": start, "to": end, "section": section})
    forces = [{"node": f"{level}.0", "fx": force} for level in range(1, storeys - storeys % 10)]
    # The strengths follow the load, so that a cascade is as long in every tower.
    strengths = dict.fromkeys(["tension_strength", "compression_strength"], 2.5 * force)
    return {
        "horizon": 25,
        "units": {"length": "m", "force": "kN"},
        "crack": CRACK,
        "loading": {
            "scale": {"distribution": "lognormal", "mean": 1, "cov": 0.1},
            "cyclic": [{"cycles": 1e6, "forces": forces}],
        },
        "collapse": {"displacement": 0.02 * force / 10},
        "sections": {
            "leg": {"shape": "tube", "diameter": 300, "thickness": 12},
            "brace": {"shape": "tube", "diameter": 140, "thickness": 6},
        },
        "frame": {"E": 2.1e5, "nodes": nodes, "members": rows, **strengths},
    }


def analyse_tower(members: int, cov: float) -> None:
    """Runs in a process of its own, for its peak memory."""
    model, loading = timed(cf.Model.from_dict, tower(members, TOWER_FORCES[members]))
    result, analysing = timed(cf.analyze, model, cov=cov, seed=0)
    peak = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]
    print(
        result.method, result.pf, result.structural_analyses, loading, analysing, int(peak) / 1024
    )


def large_frames(cov: float) -> None:
    heading("Members", "Method", "pf", "States", "Load, s", "Analyse, s", "Ratio", "Peak MB")
    totals = []
    for members in TOWER_FORCES:
        script = f"import frames; frames.analyse_tower({members}, {cov})"
        output = subprocess.check_output([sys.executable, "-c", script], cwd=Path(__file__).parent)
        method, *numbers = output.decode().split()
        pf, states, loading, analysing, megabytes = map(float, numbers)
        totals.append(loading + analysing)
        times = (f"{value:.2f}" for value in (loading, analysing, totals[-1] / totals[0]))
        row(f"{members:,}", method, f"{pf:.3g}", f"{states:,.0f}", *times, f"{megabytes:.0f}")


def long_cascades(counts: list[int], panels: int = 2000) -> None:
    """One brace is weak in each of so many panels. A panel that is cut through ends the cascade."""
    lorries = long_truss(panels).to_dict()
    lorries["crack"] = CRACK
    forces = [{"node": f"t{i}", "fy": -1e3} for i in range(panels + 1)]
    cyclic = lorries | {"loading": {"cyclic": [{"cycles": 1e6, "forces": forces}]}}
    heading("Truss of 10,001 members", "Members lost", "Seconds", "ms a state", "Ratio")
    for name, data in (("a cyclic load", cyclic), ("a crossing lorry", lorries)):
        each = []
        for count in counts:
            model = cf.Model.from_dict(data)
            C = np.full(len(model.members), 1e-40)
            braces = panels + 1 + 4 * np.arange(panels) + 2
            C[np.random.default_rng(0).permutation(braces)[:count]] = 1e-13
            C[[0, panels + 2, panels + 3]] = 1e-25
            run, seconds = timed(model.cascade, C=[C], a0=0.1, scale=1, threads=1)
            lost = len(run.sequences[0])
            each.append(seconds / lost)
            row(name, lost, f"{seconds:.2f}", f"{1e3 * each[-1]:.2f}", f"{each[-1] / each[0]:.2f}")


def main() -> None:
    parts = ["states", "samples", "towers", "cascades"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--cov", type=float, default=0.1, help="Of the towers' pf.")
    parser.add_argument("--lost", type=int, nargs="+", default=[100, 200, 400, 800])
    given = parser.parse_args()
    if "states" in given.parts:
        damage_states(given.repeats)
    if "samples" in given.parts:
        sample_cost(given.repeats)
    if "towers" in given.parts:
        large_frames(given.cov)
    if "cascades" in given.parts:
        long_cascades(given.lost)


if __name__ == "__main__":
    main()

"""bridge97 as one would script it without crackfall: with NumPy, or with OpenSeesPy."""

import math
from collections.abc import Callable

import numpy as np
from scipy import optimize, special

import crackfall as cf
from crackfall.runtime.arrays import Floats

Solver = Callable[[frozenset[int]], Floats | None]
"""The stress ranges without these members; None if that is a collapse."""

DATA = cf.example("bridge97").to_dict()
NODES, MEMBERS = DATA["truss"]["nodes"], DATA["truss"]["members"]
TRAFFIC = DATA["loading"]["moving"][0]
NUMBER = {node["id"]: i for i, node in enumerate(NODES)}
PATH = [NUMBER[node] for node in TRAFFIC["path"]]
AREAS = np.array([member["area"] for member in MEMBERS], float)
POINTS = np.array([[node["x"], node["y"]] for node in NODES], float)
COUNT, DIMENSION = len(MEMBERS), 2 * len(MEMBERS) + 1


def _positions() -> Floats:
    """(path nodes, positions): the force in newtons on each node."""
    stations = POINTS[PATH, 0]
    fronts = np.concatenate([stations + axle["offset"] for axle in TRAFFIC["axles"]])
    fronts = np.concatenate([fronts - 1e-9, fronts + 1e-9])
    forces = np.zeros((len(PATH), len(fronts)))
    for axle in TRAFFIC["axles"]:
        for node, hat in enumerate(np.eye(len(PATH))):
            share = np.interp(fronts - axle["offset"], stations, hat, 0, 0)
            forces[node] += 1e3 * TRAFFIC["factor"] * axle["load"] * share
    return forces


POSITIONS = _positions()


def _ranges(stresses: Floats, moves: Floats) -> Floats | None:
    """From the responses to a unit force on each path node; moves are (nodes, 2, path nodes)."""
    if not np.linalg.norm(moves @ POSITIONS, axis=1).max() <= DATA["collapse"]["displacement"]:
        return None
    return np.asarray(np.ptp(stresses @ POSITIONS, axis=1))


class DenseSolver:
    def __init__(self) -> None:
        self.free = np.array(
            [[axis not in node.get("fix", "") for axis in "xy"] for node in NODES]
        ).ravel()
        strain = np.zeros((COUNT, len(NODES), 2))
        ends = np.array([[NUMBER[member["from"]], NUMBER[member["to"]]] for member in MEMBERS])
        along = POINTS[ends[:, 1]] - POINTS[ends[:, 0]]
        self.lengths = np.linalg.norm(along, axis=1)
        strain[np.arange(COUNT), ends[:, 1]] = along / self.lengths[:, None]
        strain[np.arange(COUNT), ends[:, 0]] = -along / self.lengths[:, None]
        self.strain = strain.reshape(COUNT, -1)[:, self.free]
        self.forces = -np.eye(2 * len(NODES))[self.free][:, 2 * np.array(PATH) + 1]

    def __call__(self, lost: frozenset[int]) -> Floats | None:
        moduli = DATA["truss"]["E"] / self.lengths * ~np.isin(np.arange(COUNT), list(lost))
        stiffness = self.strain.T @ (self.strain * (moduli * AREAS)[:, None])
        values = np.linalg.eigvalsh(stiffness)
        if values[0] < 1e-13 * values[-1]:
            return None
        moves = np.zeros((2 * len(NODES), len(PATH)))
        moves[self.free] = np.linalg.solve(stiffness, self.forces)
        return _ranges(
            moduli[:, None] * (self.strain @ moves[self.free]), moves.reshape(-1, 2, len(PATH))
        )


def opensees_solver(lost: frozenset[int]) -> Floats | None:
    """Builds the damaged truss, factorises it once, and steps a unit force along the path."""
    import openseespy.opensees as ops

    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 2)
    for i, node in enumerate(NODES):
        ops.node(i, *map(float, POINTS[i]))
        if "fix" in node:
            ops.fix(i, *(int(axis in node["fix"]) for axis in "xy"))
    ops.uniaxialMaterial("Elastic", 1, float(DATA["truss"]["E"]))
    alive = [k for k in range(COUNT) if k not in lost]
    for k in alive:
        ops.element(
            "Truss", k, NUMBER[MEMBERS[k]["from"]], NUMBER[MEMBERS[k]["to"]], float(AREAS[k]), 1
        )
    for step, node in enumerate(PATH):
        ops.timeSeries("Rectangular", step, step + 0.5, step + 1.5)
        ops.pattern("Plain", step, step)
        ops.load(node, 0.0, -1.0)
    ops.system("BandSPD")
    ops.numberer("RCM")
    ops.constraints("Plain")
    ops.integrator("LoadControl", 1.0)
    ops.algorithm("Linear", "-factorOnce")
    ops.analysis("Static")
    stresses, moves = np.zeros((COUNT, len(PATH))), np.zeros((len(NODES), 2, len(PATH)))
    for step in range(len(PATH)):
        if ops.analyze(1) != 0:
            return None
        stresses[alive, step] = [ops.basicForce(k)[0] / AREAS[k] for k in alive]
        moves[:, :, step] = [ops.nodeDisp(i) for i in range(len(NODES))]
    return _ranges(stresses, moves)


def _exponential(z: Floats) -> Floats:
    return -0.11 * special.log_ndtr(-z)


def _normal_correlation(pearson: float) -> float:
    z, weights = np.polynomial.hermite_e.hermegauss(48)
    weights = weights / weights.sum()

    def excess(rho: float) -> float:
        products = _exponential(z)[:, None] * _exponential(
            rho * z[:, None] + math.sqrt(1 - rho**2) * z
        )
        return float(weights @ products @ weights) / 0.11**2 - 1 - pearson

    return optimize.brentq(excess, 0, 0.99)


RHO = _normal_correlation(0.6)


def variables(u: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """C, m, a0 and the scale, from standard normal points."""
    spread = math.sqrt(math.log1p(0.533**2))
    C = 1.202e-13 * np.exp(spread * (u[:, 1 : 1 + COUNT] - spread / 2))
    own, whole = math.sqrt(1 - RHO), math.sqrt(1 + (COUNT - 1) * RHO)
    z = own * u[:, 1 + COUNT :] + (whole - own) * u[:, 1 + COUNT :].mean(axis=1, keepdims=True)
    return C, 3 - 0.97 * 0.06 * (C / 1.202e-13 - 1) / 0.533, _exponential(z), 1 + 0.1 * u[:, 0]


def collapse_times(u: Floats, ranges_of: Solver, horizon: float = math.inf) -> Floats:
    """All samples in one damage state advance together. Infinite beyond the horizon."""
    C, m, a0, scale = variables(u)
    power = 1 - m / 2
    budgets = (30**power - a0**power) / (power * C * (3 * math.sqrt(math.pi)) ** m)
    times = np.full(len(u), math.inf)
    waiting = [(frozenset[int](), np.arange(len(u)), budgets, np.zeros(len(u)))]
    while waiting:
        lost, rows, left, now = waiting.pop()
        if (ranges := ranges_of(lost)) is None:
            times[rows] = now
            continue
        rates = TRAFFIC["cycles"] * np.abs(scale[rows, None] * ranges) ** m[rows]
        with np.errstate(divide="ignore", invalid="ignore"):
            lives = np.where(rates > 0, left / rates, math.inf)
        first, delay = lives.argmin(axis=1), lives.min(axis=1)
        first[~(now + delay < horizon)] = -1
        for member in np.unique(first[first >= 0]):
            part = first == member
            spent = left[part] - delay[part, None] * rates[part]
            waiting.append((lost | {int(member)}, rows[part], spent, now[part] + delay[part]))
    return times

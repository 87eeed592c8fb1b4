"""A plain, slow model to test against: a dense solve for every state, and da/dN integrated.

It reads the keys of a model file in N, mm and MPa, and shares no code with the package.
"""

import itertools
import json
import os
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp

DATA = Path(__file__).parent / "data"
# Other people's models and decks, which cannot be kept here. Tests that need them skip without.
OUTSIDE = Path(os.environ.get("CRACKFALL_OUTSIDE_FILES", DATA / "outside"))


def answers(name):
    return json.loads((DATA / f"{name}.answers.json").read_text())


def errors_apart(result, pf, standard_error=0.0):
    """How many combined standard errors lie between a sampled result and a reference.

    It compares logarithms and caps the c.o.v., so that a rough result cannot pass by being rough.
    """
    estimate = result.probability if hasattr(result, "probability") else result.pf
    if not estimate > 0:
        return np.inf
    return abs(np.log(estimate / pf)) / np.hypot(min(result.cov, 0.15), standard_error / pf)


def random_truss(seed, dimension=2, nodes=7):
    """Each new node hangs on more bars than it needs. It has a cyclic and a moving load."""
    rng = np.random.default_rng(seed)
    axes = "xyz"[:dimension]
    points = rng.uniform(0, 4000, (nodes, dimension))
    rows = [
        {"id": f"n{i}", **dict(zip(axes, point, strict=True))} for i, point in enumerate(points)
    ]
    for row in rows[:dimension]:
        row["fix"] = axes
    pairs = [
        (int(other), i)
        for i in range(dimension, nodes)
        for other in rng.permutation(i)[: dimension + 1]
    ]
    force = {f"f{axis}": rng.normal(0, 2e4) for axis in axes}
    return {
        "horizon": 10,
        "crack": {
            "geometry": 1.5,
            "critical": 25,
            "C": {"distribution": "lognormal", "mean": 2e-13, "cov": 0.5},
            "m": {"distribution": "normal", "mean": 3, "cov": 0.02},
            "a0": {"distribution": "exponential", "mean": 0.2},
        },
        "loading": {
            "scale": {"distribution": "normal", "mean": 1, "cov": 0.1},
            "cyclic": [{"cycles": 1e5, "forces": [{"node": f"n{nodes - 1}", **force}]}],
            "moving": [
                {
                    "cycles": 4e4,
                    "path": [f"n{i}" for i in rng.permutation(nodes)[:4]],
                    "axles": [
                        {"load": 1e4, "offset": 0},
                        {"load": 3e4, "offset": rng.uniform(200, 3000)},
                    ],
                }
            ],
        },
        "truss": {
            "E": 2e5,
            "nodes": rows,
            "members": [
                {"id": f"m{k}", "from": f"n{a}", "to": f"n{b}", "area": rng.uniform(400, 1600)}
                for k, (a, b) in enumerate(pairs)
            ],
        },
    }


class PlainTruss:
    def __init__(self, data):
        self.data, truss = data, data["truss"]
        self.axes = "xyz" if any("z" in node for node in truss["nodes"]) else "xy"
        self.points = {n["id"]: np.array([n[axis] for axis in self.axes]) for n in truss["nodes"]}
        self.free = [
            (n["id"], a) for n in truss["nodes"] for a in self.axes if a not in n.get("fix", "")
        ]
        self.ids = [member["id"] for member in truss["members"]]
        self.areas = np.array([member["area"] for member in truss["members"]])
        self.strain = np.array([self._strain_row(member) for member in truss["members"]])
        lengths = [
            np.linalg.norm(self.points[m["to"]] - self.points[m["from"]]) for m in truss["members"]
        ]
        self.moduli = truss["E"] / np.array(lengths)

    def _vector(self, forces):
        return sum(
            (
                np.array([force[self.axes.index(a)] * (n == node) for n, a in self.free])
                for node, force in forces
            ),
            np.zeros(len(self.free)),
        )

    def _strain_row(self, member):
        along = self.points[member["to"]] - self.points[member["from"]]
        along = along / np.linalg.norm(along)
        return self._vector([(member["to"], along), (member["from"], -along)])

    def static(self, load):
        forces = [(f["node"], [f.get(f"f{a}", 0) for a in self.axes]) for f in load["forces"]]
        return self._vector(forces)

    def crossing(self, load):
        """Load vectors, in order, a hair before and after each axle reaches each node."""
        points = np.array([self.points[node] for node in load["path"]])
        stations = np.cumsum([0, *np.linalg.norm(np.diff(points, axis=0), axis=1)])
        down = np.array([self._vector([(n, -np.eye(len(self.axes))[-1])]) for n in load["path"]])
        events = itertools.product(stations, load["axles"], (-1e-7, 1e-7))
        return [
            sum(
                axle["load"] * np.interp(front - axle["offset"], stations, hat, 0, 0) * unit
                for axle in load["axles"]
                for hat, unit in zip(np.eye(len(stations)), down, strict=True)
            )
            for front in sorted(station + axle["offset"] + hair for station, axle, hair in events)
        ]

    def histories(self):
        if not hasattr(self, "_histories"):
            loading = self.data["loading"]
            cyclic = [
                [0 * self.static(load), self.static(load)] for load in loading.get("cyclic", [])
            ]
            self._histories = cyclic + [self.crossing(load) for load in loading.get("moving", [])]
        return self._histories

    def stiffness(self, removed):
        """None for a mechanism."""
        alive = ~np.isin(self.ids, removed)
        if np.linalg.matrix_rank(self.strain[alive], 1e-9) < len(self.free):
            return None
        return self.strain.T @ (self.strain * (alive * self.moduli * self.areas)[:, None])

    def stresses(self, removed, vectors):
        """(vectors, members)."""
        moves = np.linalg.solve(self.stiffness(removed), np.transpose(vectors))
        return (self.strain @ moves).T * self.moduli * ~np.isin(self.ids, removed)

    def largest_move(self, removed, permanent=0):
        vectors = np.vstack(self.histories()) + permanent
        moves = np.linalg.solve(self.stiffness(removed), vectors.T)
        owners = np.array([[n == node for n, _ in self.free] for node in self.points])
        return np.sqrt(owners @ moves**2).max()

    def ranges(self, removed=()):
        if self.stiffness(removed) is None:
            return None
        return np.array([np.ptp(self.stresses(removed, h), axis=0) for h in self.histories()])


def integrate_cascade(ids, speeds_in, a0, critical, until=1e9):
    """The time of collapse and the sequence, by integrating every crack together.

    `speeds_in(removed)` gives None on collapse, or else the function from crack sizes to da/dt.
    """
    sizes, time, removed = np.array(a0, dtype=float), 0.0, []
    while (speeds := speeds_in(removed)) is not None:
        alive = ~np.isin(ids, removed)

        # With the sum of ln a as the clock, the growth stays smooth right up to each break.
        def slopes(_, state, speeds=speeds, alive=alive):
            a = np.minimum(np.exp(state[1:]), 1.02 * np.asarray(critical))
            growth = np.where(alive, speeds(a) / a, 0)
            return np.array([1, *growth]) / (growth.sum() + 1 / until)

        def breaks(_, state, alive=alive):
            return np.max((state[1:] - np.log(critical))[alive])

        breaks.terminal = True
        start = [time, *np.log(sizes)]
        run = solve_ivp(slopes, (0, 20 * len(ids)), start, events=breaks, rtol=1e-10, atol=1e-11)
        time, sizes = run.y[0, -1], np.exp(run.y[1:, -1])
        if run.status != 1:
            return np.inf, tuple(removed)
        removed.append(ids[np.argmax(np.where(alive, sizes / critical, 0))])
    return time, tuple(removed)


def edge_factor(x):
    return 1.12 - 0.231 * x + 10.55 * x**2 - 21.72 * x**3 + 30.39 * x**4


def one_bar(crack, horizon=10, scale=1, **more):
    """100 MPa, a million times per unit of time."""
    return {
        "horizon": horizon,
        "crack": crack,
        "loading": {"scale": scale, "cyclic": [{"cycles": 1e6, "force": 1e4}]},
        "daniels": {"members": [{"id": "bar", "layer": 1, "area": 100}]},
        **more,
    }

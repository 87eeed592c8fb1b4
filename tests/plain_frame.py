"""A plain, slow frame to test against: 12 × 12 matrices, and a dense solve for every state.

It reads the keys of a model file, works in N, mm and MPa, and shares no code with the package.
"""

import copy
import itertools
import math
from dataclasses import dataclass

import numpy as np

SIZES = {"mm": 1, "cm": 10, "m": 1e3, "in": 25.4, "ft": 304.8, "mm2": 1, "cm2": 100}
SIZES |= {"N": 1, "kN": 1e3, "kip": 4448.2216152605, "MPa": 1, "ksi": 4448.2216152605 / 25.4**2}
BASE = {"length": "mm", "area": "mm2", "force": "N", "stress": "MPa", "section": "mm"}
FORCES = ("fx", "fy", "fz", "mx", "my", "mz")
SPRINGS = ("kx", "ky", "kz", "krx", "kry", "krz")
LINE_LOADS = ("wx", "wy", "wz")
# Exact for a cubic shape function times a linear load.
GAUSS = np.polynomial.legendre.leggauss(3)


def converted(data, units):
    """The same model in other units. Its cracks are left as they are."""
    data = copy.deepcopy(data)
    old, new = BASE | data.get("units", {}), BASE | units
    length, area, force, stress, section = (SIZES[old[key]] / SIZES[new[key]] for key in BASE)
    factors = {
        ("x", "y", "z", "offset", "displacement"): length,
        ("area",): area,
        ("load", *FORCES[:3]): force,
        (*FORCES[3:], *SPRINGS[3:]): force * length,
        (*LINE_LOADS, *SPRINGS[:3]): force / length,
        ("E", "G", "tension_strength", "compression_strength"): stress,
        ("diameter", "thickness", "depth", "width", "web", "flange", "point", "points"): section,
        ("A",): section**2,
        ("Iy", "Iz", "J"): section**4,
    }
    factor_of = {key: factor for keys, factor in factors.items() for key in keys}

    def convert(table):
        for key, value in table.items() if isinstance(table, dict) else enumerate(table):
            if key in factor_of:
                table[key] = np.multiply(value, factor_of[key]).tolist()
            elif isinstance(value, dict | list):
                convert(value)

    convert([data.get(key, {}) for key in ("frame", "truss", "sections", "loading", "collapse")])
    return data | {"units": units}


def properties(section):
    """A, Iy, Iz, J, and the points (y, z) at which stresses are taken."""
    shape = section.get("shape")
    if shape is None:
        return *(section.get(key, 0) for key in ("A", "Iy", "Iz", "J")), section["points"]
    if shape == "tube":
        outer = section["diameter"] / 2
        inner = outer - section["thickness"]
        inertia, angles = np.pi * (outer**4 - inner**4) / 4, np.arange(8) * np.pi / 4
        points = outer * np.column_stack([np.cos(angles), np.sin(angles)])
        return np.pi * (outer**2 - inner**2), inertia, inertia, 2 * inertia, points

    def solid(depth, width):
        return depth * width * np.array([1, width**2 / 12, depth**2 / 12])

    d, w, web, flange = (section.get(key) for key in ("depth", "width", "web", "flange"))
    if shape == "rectangle":
        a, b = max(d, w), min(d, w)
        sums, J = solid(d, w), a * b**3 * (1 / 3 - 0.21 * b / a * (1 - b**4 / (12 * a**4)))
    elif shape == "box":
        sums = solid(d, w) - solid(d - 2 * flange, w - 2 * web)
        J = 2 * ((d - flange) * (w - web)) ** 2 / ((d - flange) / web + (w - web) / flange)
    else:
        sums = solid(d, w) - solid(d - 2 * flange, w) + solid(d - 2 * flange, web)
        J = (2 * w * flange**3 + (d - 2 * flange) * web**3) / 3
    return *sums, J, list(itertools.product((d / 2, -d / 2), (w / 2, -w / 2)))


def local_axes(along, up, is_plane):
    """The rows are local x, y and z."""
    x = along / np.linalg.norm(along)
    if is_plane:
        up = [-x[1], x[0], 0]
    elif up is None:
        up = [1, 0, 0] if np.hypot(x[0], x[1]) < 1e-3 else [0, 0, 1]
    y = up - np.dot(up, x) * x
    y /= np.linalg.norm(y)
    return np.array([x, y, np.cross(x, y)])


def clamped_stiffness(L, EA, GJ, EIy, EIz):
    k, pair = np.zeros((12, 12)), np.array([[1, -1], [-1, 1]])
    k[np.ix_([0, 6], [0, 6])] = EA / L * pair
    k[np.ix_([3, 9], [3, 9])] = GJ / L * pair
    bending = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]) / L**3
    for rows, EI, arm in (([1, 5, 7, 11], EIz, L), ([2, 4, 8, 10], EIy, -L)):
        k[np.ix_(rows, rows)] = EI * bending * np.outer([1, arm, 1, arm], [1, arm, 1, arm])
    return k


class Member:
    def __init__(self, row, ends, points, sections, is_plane):
        self.row, self.id = row, row["id"]
        self.dofs = np.concatenate([6 * end + np.arange(6) for end in ends])
        along = points[ends[1]] - points[ends[0]]
        self.length = L = np.linalg.norm(along)
        self.axes = local_axes(along, row.get("up"), is_plane)
        self.turn = np.kron(np.eye(4), self.axes)
        section = sections[row["section"]] if "section" in row else {"A": row["area"], "points": []}
        self.A, self.Iy, self.Iz, J, self.points = properties(section)
        self.is_bar = "area" in row or row.get("pinned") == "both"
        E, G = row["E"], row.get("G", row["E"] / 2.6)
        # Bending that no section resists is condensed or held, so any inertia serves for it.
        inertias = (E * (inertia or self.A**2) for inertia in (self.Iy, self.Iz))
        k = clamped_stiffness(L, E * self.A, 0 if self.is_bar else G * J, *inertias)
        pins = {None: [], "from": [4, 5], "to": [10, 11], "both": [4, 5, 10, 11]}
        freed = pins["both" if self.is_bar else row.get("pinned")]
        self.condense = np.eye(12)
        self.condense[:, freed] -= k[:, freed] @ np.linalg.inv(k[np.ix_(freed, freed)])
        self.k = self.condense @ k @ self.condense.T
        # k = rootᵀ·root, without the rounding errors that stand for its zero eigenvalues.
        arms = np.tile([1, 1, 1, L, L, L], 2)
        values, modes = np.linalg.eigh(self.k / np.outer(arms, arms))
        kept = values > 1e-12 * values[-1]
        self.root = np.sqrt(values[kept, None]) * modes.T[kept] * arms

    def point_loads(self, line_loads, until=1):
        """(share of the length, local force) that stand for the line loads before `until`."""
        for load in line_loads:
            start, end = load.get("between", (0, 1))
            if load["member"] != self.id or until <= start:
                continue
            w = np.array([np.broadcast_to(load.get(key, 0), 2) for key in LINE_LOADS])
            w = w if load.get("axes") == "local" else self.axes @ w
            half = (min(end, until) - start) / 2
            for root, weight in zip(*GAUSS, strict=True):
                s = start + half * (1 + root)
                yield s, w @ [end - s, s - start] / (end - start) * weight * half * self.length

    def end_loads(self, line_loads, is_lost=False):
        """What the line loads put on the nodes while those are held, in local axes."""
        loads, L = np.zeros(12), self.length
        for s, force in self.point_loads(line_loads):
            if is_lost:
                loads[[0, 1, 2, 6, 7, 8]] += np.outer([1 - s, s], force).ravel()
                continue
            t = 1 - s
            shapes = np.array(
                [t * t * (1 + 2 * s), L * s * t * t, s * s * (1 + 2 * t), -L * s * s * t]
            )
            loads[[0, 6]] += force[0] * np.array([t, s])
            loads[[1, 5, 7, 11]] += force[1] * shapes
            loads[[2, 4, 8, 10]] += force[2] * shapes * [1, -1, 1, -1]
        return loads if is_lost else self.condense @ loads

    def lever(self, share):
        """From forces and moments that far before a section to its N, My and Mz."""
        arm = share * self.length
        return np.array([[-1, 0, 0, 0, 0, 0], [0, 0, -arm, 0, -1, 0], [0, arm, 0, 0, 0, -1]])

    def load_part(self, at, line_loads):
        """What the line loads before a section add to its N, My and Mz."""
        parts = (self.lever(at - s)[:, :3] @ force for s, force in self.point_loads(line_loads, at))
        return sum(parts, np.zeros(3))

    def stress_rows(self, point=None, scf=None):
        """From N, My and Mz to the stress at each point."""
        scf = scf if isinstance(scf, dict) else {}
        axial, in_plane, out = (scf.get(key, 1) for key in ("axial", "in_plane", "out_of_plane"))
        Iy, Iz = self.Iy or np.inf, self.Iz or np.inf
        points = [point] if point else self.points if len(self.points) else [(0, 0)]
        return np.array([[axial / self.A, out * z / Iy, -in_plane * y / Iz] for y, z in points])


@dataclass
class HotSpot:
    id: str
    member: int
    at: float
    point: list | None
    scf: float | dict
    cracks: bool


class PlainFrame:
    DRIVING = slice(None)  # The static cases whose moments a node must hold.

    def __init__(self, data):
        self.data = data = converted(data, {})
        frame = data["frame"]
        self.nodes = {node["id"]: i for i, node in enumerate(frame["nodes"])}
        self.points = np.array([[n.get(a, 0) for a in "xyz"] for n in frame["nodes"]], dtype=float)
        self.is_plane = not any("z" in node for node in frame["nodes"])
        self.members = [
            Member(
                frame | row,
                [self.nodes[row["from"]], self.nodes[row["to"]]],
                self.points,
                data.get("sections"),
                self.is_plane,
            )
            for row in frame["members"]
        ]
        self.ids = [member.id for member in self.members]
        self.springs = np.ravel([[n.get(key, 0.0) for key in SPRINGS] for n in frame["nodes"]])
        self.hot_spots = [spot for i in range(len(self.ids)) for spot in self._hot_spots(i)]
        self.motions = self._motions()
        self._read_loads(data["loading"])
        self._end_loads = [
            [np.transpose([m.end_loads(q, is_lost) for q in self.line_loads]) for is_lost in (0, 1)]
            for m in self.members
        ]
        self._spot_gauges = [self._gauge(s.member, [s.at], s.point, s.scf) for s in self.hot_spots]
        self._member_gauges = [
            self._gauge(i, self._stations(m)) for i, m in enumerate(self.members)
        ]
        self._solved = {}

    def _hot_spots(self, number):
        member = self.members[number]
        rows = [r for r in self.data["frame"].get("hot_spots", []) if r["member"] == member.id]
        ends = [{"id": f"{member.id}:from"}, {"id": f"{member.id}:to", "at": 1}]
        for row in rows or ([{"id": member.id}] if member.is_bar else ends):
            name = row.get("detail", member.row.get("detail"))
            detail = self.data["crack"] | self.data.get("details", {}).get(name, {})
            at, scf = row.get("at", 0.5 * member.is_bar), (detail | row).get("scf", 1)
            yield HotSpot(row["id"], number, at, row.get("point"), scf, name != "none")

    def _motions(self):
        """A column for each motion that the supports and the rigid groups allow."""
        rows = self.data["frame"]["nodes"]
        held = np.array(
            [[a in n.get(key, "") for key in ("fix", "fix_rotation") for a in "xyz"] for n in rows]
        )
        motions, kept = np.eye(held.size), ~held
        for group in self.data["frame"].get("rigid", []):
            leader, *others = sorted(
                map(self.nodes.get, group["nodes"]), key=lambda i: kept[i].all()
            )
            for i in others:
                link = np.eye(6)
                link[:3, 3:] = np.cross(np.eye(3), self.points[i] - self.points[leader]).T
                motions[6 * i : 6 * i + 6, 6 * leader : 6 * leader + 6] = link
                kept[i] = False
        if self.is_plane:
            kept[:, 2:5] = False
        # Rotations are scaled to lengths, so that one threshold finds the free motions.
        self._arms = np.tile(
            [1, 1, 1] + [np.median([m.length for m in self.members])] * 3, len(rows)
        )
        return (motions / self._arms)[:, kept.ravel()]

    def _read_loads(self, loading):
        """Static cases, the permanent one first, and each load as rows of factors on them."""
        self.forces, self.line_loads, self.loads, parts = [], [], [], []
        down = "fy" if self.is_plane else "fz"

        def case(forces=(), line_loads=()):
            vector = np.zeros((len(self.nodes), 6))
            for force in forces:
                vector[self.nodes[force["node"]]] += [force.get(key, 0) for key in FORCES]
            self.forces.append(vector.ravel())
            self.line_loads.append(line_loads)
            return len(self.forces) - 1

        def static(load):
            return case(load.get("forces", ()), load.get("line_loads", ()))

        weights = [
            {"node": m.row[end], down: -m.row.get("density", 0) * 9.80665e-9 * m.A * m.length / 2}
            for m in self.members
            for end in ("from", "to")
        ]
        permanent = {case(weights): 1}
        permanent |= {static(load): load.get("factor", 1) for load in loading.get("permanent", [])}
        for load in loading.get("cyclic", []):
            parts.append((load, [static(load)], np.array([[load.get("ratio", 0)], [1]])))
        for load in loading.get("moving", []):
            cases = [case([{"node": node, down: -1}]) for node in load["path"]]
            parts.append((load, cases, self._crossing(load)))
        cases = np.eye(len(self.forces))
        self.permanent = np.array(list(permanent.values())) @ cases[list(permanent)]
        self.loads = [load for load, _, _ in parts]
        self.histories = [load.get("factor", 1) * rows @ cases[own] for load, own, rows in parts]

    def _crossing(self, load):
        """The force on each path node, a hair before and after each axle reaches each node."""
        points = self.points[[self.nodes[node] for node in load["path"]]]
        stations = np.cumsum([0, *np.linalg.norm(np.diff(points, axis=0), axis=1)])
        offsets, weights = np.transpose([[axle["offset"], axle["load"]] for axle in load["axles"]])
        fronts = [sum(terms) for terms in itertools.product(stations, offsets, (-1e-7, 1e-7))]
        places = np.subtract.outer(fronts, offsets)
        hats = np.eye(len(stations))
        return np.transpose([np.interp(places, stations, hat, 0, 0) @ weights for hat in hats])

    def moves(self, removed=()):
        """(six for each node, cases), or None for a mechanism."""
        key = frozenset(removed)
        if key not in self._solved:
            self._solved[key] = self._solve(key)
        return self._solved[key]

    def _solve(self, removed):
        """By a square root of the stiffness, which keeps its digits close to a mechanism."""
        roots, forces = [np.sqrt(self.springs)[:, None] * self.motions], np.transpose(self.forces)
        for m, end_loads in zip(self.members, self._end_loads, strict=True):
            forces[m.dofs] += m.turn.T @ end_loads[m.id in removed]
            if m.id not in removed:
                roots.append(m.root @ m.turn @ self.motions[m.dofs])
        _, values, modes = np.linalg.svd(np.linalg.qr(np.vstack(roots), mode="r"))
        is_free = values**2 < 1e-18 * max(m.k[0, 0] for m in self.members)
        shapes = self.motions @ modes.T
        work = shapes.T @ forces
        translates = np.abs(shapes[self._arms == 1][:, is_free]) > 1e-5
        is_driven = np.abs(work[is_free]) > 1e-6 * np.abs(work).max(axis=0, initial=0)
        if translates.any() or is_driven[:, self.DRIVING].any():
            return None
        return shapes[:, ~is_free] @ (work[~is_free] / values[~is_free, None] ** 2)

    def largest_move(self, removed=()):
        moves = self.moves(removed) @ (np.vstack(self.histories) + self.permanent).T
        return np.linalg.norm(moves.reshape(len(self.nodes), 6, -1)[:, :3], axis=1).max()

    def stands(self, removed=()):
        limit = self.data.get("collapse", {}).get("displacement", np.inf)
        return self.moves(removed) is not None and self.largest_move(removed) <= limit

    def _stations(self, member):
        """Where overload is looked for."""
        places = {0, 1}
        for load in itertools.chain(*self.line_loads):
            if load["member"] == member.id:
                between = load.get("between", (0, 1))
                places |= {*np.linspace(0, 1, 9), *between, np.mean(between)}
        return places

    def _gauge(self, number, places, point=None, scf=None):
        """A function from the lost members to stresses in this one, as (points, cases)."""
        m, held = self.members[number], self._end_loads[number][0]
        rows = m.stress_rows(point, scf)
        by_end = np.vstack([rows @ m.lever(at) for at in places])
        by_loads = np.vstack(
            [rows @ np.transpose([m.load_part(at, q) for q in self.line_loads]) for at in places]
        )
        by_moves, fixed = by_end @ (m.k @ m.turn)[:6], by_loads - by_end @ held[:6]
        return lambda removed: (
            (m.id not in removed) * (by_moves @ self.moves(removed)[m.dofs] + fixed)
        )

    def ranges(self, removed=()):
        """(loads, hot spots), or None for a collapse."""
        if not self.stands(removed):
            return None
        stresses = [gauge(removed) for gauge in self._spot_gauges]
        starts = np.cumsum([0, *map(len, stresses[:-1])])
        at_points = [np.ptp(np.vstack(stresses) @ h.T, axis=1) for h in self.histories]
        return np.maximum.reduceat(at_points, starts, axis=1)

    def utilisations(self, removed=()):
        factors = [load.get("peak_factor", 1) for load in self.loads]
        peaks = np.vstack([f * h for f, h in zip(factors, self.histories, strict=True)])
        result = []
        for m, gauge in zip(self.members, self._member_gauges, strict=True):
            stresses = gauge(removed) @ (peaks + self.permanent).T
            tension = stresses.max() / m.row.get("tension_strength", np.inf)
            result.append(max(tension, -stresses.min() / m.row.get("compression_strength", np.inf)))
        return np.array(result)

    def cascade(self, C, m, a0, scale):
        """The time of collapse, the members lost, and the hot spot at which each one broke."""
        crack, spots = self.data["crack"], self.hot_spots
        factors = np.array([s.cracks * (1 if isinstance(s.scf, dict) else s.scf) for s in spots])
        cycles = np.array([load["cycles"] for load in self.loads])

        def state(removed):
            if (ranges := self.ranges(removed)) is None:
                return None
            return cycles @ (abs(scale) * factors * ranges) ** m, self.utilisations(removed)

        budgets = paris_budget(crack["geometry"], C, m, a0, crack["critical"])
        time, lost, broken = follow_breaks(self.ids, [s.member for s in spots], budgets, state)
        return time, lost, tuple(None if i is None else spots[i].id for i in broken)


def paris_budget(Y, C, m, a0, critical):
    """For a constant Y, and an m other than 2."""
    power = 1 - np.asarray(m) / 2
    return (critical**power - np.power(a0, power)) / (power * C * np.power(Y * np.pi**0.5, m))


def follow_breaks(ids, owners, budgets, state):
    """`state(removed)` gives None on collapse, or else the cracks' rates and the utilisations."""
    time, removed, broken = 0.0, [], []
    while (found := state(removed)) is not None:
        rates, utilisations = found
        if utilisations.max() > 1:
            removed.append(ids[utilisations.argmax()])
            broken.append(None)
            continue
        waits = np.divide(budgets, rates, out=np.full(len(rates), np.inf), where=rates > 0)
        first = int(waits.argmin())
        time += waits[first]
        if math.isinf(time):
            break
        budgets = budgets - waits[first] * rates
        removed.append(ids[owners[first]])
        broken.append(first)
    return time, tuple(removed), tuple(broken)

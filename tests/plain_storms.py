"""Extreme loads, plainly: a pushover, drawn storms, and quadrature."""

import copy
import itertools
import math
from dataclasses import dataclass

import numpy as np
from plain_frame import PlainFrame
from scipy import stats

import crackfall as cf


def gumbel(given):
    spread = given["mean"] * given["cov"] * math.sqrt(6) / math.pi
    return stats.gumbel_r(given["mean"] - np.euler_gamma * spread, spread)


def lognormal(median, sigma):
    mean, cov = median * math.exp(sigma**2 / 2), math.sqrt(math.expm1(sigma**2))
    return {"distribution": "lognormal", "mean": mean, "cov": cov}


class PushedFrame(PlainFrame):
    """Its last static case holds the forces that failed members have kept."""

    DRIVING = slice(-1)

    def __init__(self, data):
        data = copy.deepcopy(data)
        loading = data["loading"]
        for number, load in enumerate(loading.pop("extreme")):
            kind = "moving" if "path" in load else "cyclic"
            loading.setdefault(kind, []).append(load | {"ratio": 1, "extreme": number})
        super().__init__(data)
        pairs = list(zip(self.loads, self.histories, strict=True))
        self.extremes = {load["extreme"]: rows for load, rows in pairs if "extreme" in load}
        self.loads, self.histories = zip(*(p for p in pairs if "extreme" not in p[0]), strict=True)

    def _read_loads(self, loading):
        super()._read_loads(loading)
        self.forces.append(np.zeros(6 * len(self.nodes)))
        self.line_loads.append(())
        self.permanent = np.append(self.permanent, 0)
        self.histories = [np.pad(rows, [(0, 0), (0, 1)]) for rows in self.histories]

    def _keep(self, forces):
        self.forces[-1] = forces
        self._solved.clear()

    def capacities(self, removed=()):
        if not self.stands(removed):
            return None
        return [self._push(list(removed), self.extremes[k]) for k in range(len(self.extremes))]

    def _push(self, removed, positions):
        shares = {"tension": 0, "compression": 0} | self.data.get("collapse", {}).get(
            "residual", {}
        )
        steady, multiple = np.append(self.permanent[:-1], 1), 0
        while self.stands(removed):
            multiple, excess, number, position = self._next(removed, steady, positions, multiple)
            if multiple == math.inf:
                break
            m, (held, lost) = self.members[number], self._end_loads[number]
            ends = m.k @ m.turn @ self.moves(removed)[m.dofs] - held + lost
            ends = ends @ (steady + multiple * positions[position]) / excess
            kept = self.forces[-1].copy()
            kept[m.dofs] -= (
                shares["tension" if ends[6] > -1e-6 else "compression"] * m.turn.T @ ends
            )
            self._keep(kept)
            removed.append(m.id)
        self._keep(0 * self.forces[-1])
        return multiple

    def _next(self, removed, steady, positions, multiple):
        """The multiple, the utilisation, the member and the position of the next failure."""
        overstressed, reached = [], [(math.inf, 1, 0, 0)]
        for number, (m, gauge) in enumerate(zip(self.members, self._member_gauges, strict=True)):
            stresses = gauge(removed)
            for sign, key in (1, "tension_strength"), (-1, "compression_strength"):
                start = sign * (stresses @ steady)[:, None] / m.row[key]
                slope = sign * stresses @ positions.T / m.row[key]
                now = (start + multiple * slope).max(axis=0)
                overstressed.append((multiple, now.max(), number, now.argmax()))
                with np.errstate(divide="ignore"):
                    limits = np.where(slope > 1e-12, (1 - start) / slope, np.inf).min(axis=0)
                reached.append((max(limits.min(), multiple), 1, number, limits.argmin()))
        worst = max(overstressed, key=lambda failure: failure[1])
        return worst if worst[1] > 1 + 1e-9 else min(reached)

    def simulate(self, budgets, rates_of, factors, maxima, times):
        """How each life ends: 0 if it stands, then by fatigue, or a storm when intact or damaged.

        `maxima` and their `times` are (lives, years, extreme loads), and `rates_of(ranges)` are
        those at which the hot spots spend their `budgets`.
        """
        ends, horizon = np.zeros(len(budgets), int), maxima.shape[1]
        owners = np.array([self.ids[spot.member] for spot in self.hot_spots])
        known = {}

        def follow(removed, rows, now, left):
            if (ranges := self.ranges(removed)) is None:
                ends[rows] = 1
                return
            if (overload := self.utilisations(removed)).max() > 1:
                follow(removed | {self.ids[overload.argmax()]}, rows, now, left)
                return
            if removed not in known:
                known[removed] = np.array(self.capacities(removed))
            rates = rates_of(ranges)
            waits = np.divide(left, rates, out=np.full(left.shape, 1e30), where=rates > 0)
            then = now + waits.min(axis=1)
            is_met = (now[:, None, None] <= times[rows]) & (times[rows] < then[:, None, None])
            is_too_much = maxima[rows] > factors[rows, None, None] * known[removed]
            is_hit = (is_met & is_too_much).any(axis=(1, 2))
            ends[rows[is_hit]] = 3 if removed else 2
            goes_on, next_lost = ~is_hit & (then < horizon), owners[waits.argmin(axis=1)]
            left = left - (then - now)[:, None] * rates
            for member in np.unique(next_lost[goes_on]):
                own = goes_on & (next_lost == member)
                follow(removed | {str(member)}, rows[own], then[own], left[own])

        follow(frozenset(), np.arange(len(budgets)), np.zeros(len(budgets)), budgets)
        return ends


GUMBEL = {"distribution": "gumbel", "mean": 1, "cov": 0.3}
STRENGTHS = {"weak": 300, "strong": 500}
FACTOR_SIGMA = 0.1
IMAGES, CHANCES = np.polynomial.hermite_e.hermegauss(40)
CHANCES /= CHANCES.sum()


@dataclass
class StormyPair:
    """Two bars side by side, alike but for their strengths. At 100 MPa the median life is 40."""

    horizon: float
    force: float = 1e4
    residual: float = 0
    area: float = 50

    def data(self, **more):
        crack = {"sn": {"log_a": [13], "m": [3]}, "miner": 1, "sn_factor": lognormal(4, 0.5)}
        bars = [
            {"id": name, "layer": 1, "area": self.area, "tension_strength": strength}
            for name, strength in STRENGTHS.items()
        ]
        return {
            "horizon": self.horizon,
            "crack": crack | {"geometry": 1, "critical": 20, "m": 3, "a0": 0.5},
            "loading": {
                "cyclic": [{"cycles": 1e6, "force": 1e4}],
                "extreme": [{"name": "gale", "force": self.force, "annual_max": dict(GUMBEL)}],
            },
            "collapse": {
                "capacity_factor": lognormal(1, FACTOR_SIGMA),
                "residual": {"tension": self.residual},
            },
            "daniels": {"members": bars},
        } | more

    def model(self, **more):
        return cf.Model.from_dict(self.data(**more))

    @property
    def life(self):
        return stats.lognorm(0.5, scale=40 * (self.area / 50) ** 3)

    def capacity(self, lost=None):
        weak, strong = STRENGTHS.values()
        intact = max(2 * weak, strong + self.residual * weak)
        return {None: intact, "weak": strong, "strong": weak}[lost] * self.area / self.force

    def rates(self, lost=None):
        """Of collapse in a storm, for each of the capacity factor's `IMAGES`."""
        return -gumbel(GUMBEL).logcdf(np.exp(FACTOR_SIGMA * IMAGES) * self.capacity(lost))

    def by_factor(self, end, start=0):
        """That it is intact at `start`, and collapses by `end` through each (members, storm)."""
        nodes, weights = np.polynomial.legendre.leggauss(60)
        nodes, weights, life = (nodes + 1) / 2, weights / 2, self.life
        first = start + (end - start) * nodes[:, None]
        delay = (end - first) * nodes
        later = first + 8 * delay  # The survivor spends its life eight times as fast.

        def integral(density):
            return (end - start) * density @ weights @ weights

        intact = self.rates()[:, None, None]
        calm = np.exp(-intact * first) * np.ones_like(delay)
        found = {((), "gale"): integral(intact * calm * life.sf(first) ** 2)}
        for lost, other in itertools.permutations(STRENGTHS):
            rate = self.rates(lost)[:, None, None]
            lasting = life.pdf(first) * calm * np.exp(-rate * delay) * (end - first)
            found[(lost,), "gale"] = integral(lasting * rate * life.sf(later))
            found[(lost, other), None] = integral(lasting * 8 * life.pdf(later))
        return found

    def sequences(self):
        return {key: CHANCES @ own for key, own in self.by_factor(self.horizon).items()}

    def pf(self, time=None):
        return CHANCES @ sum(self.by_factor(self.horizon if time is None else time).values())

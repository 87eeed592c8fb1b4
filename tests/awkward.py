"""Random models that mislead a search for rare collapses, with their pf by quadrature.

All are Daniels systems with a constant Y and m, so lives have a closed form, and the layers are
independent once `scale` is given. No code is shared with the package. In the quadrature, time is in
horizons, and a crack's *rate* is the horizon over the life that it has from its median a0.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, roots_legendre

KINDS = (
    "sleeper-first",  # A sleeper is a crack that is nearly always below its threshold.
    "sleeper-second",
    "sleeper-third",
    "wide-scatter",
    "series",
    "series-sleepers",
    "pairs",
    "harmless",
)
SCHEDULES = ("none", "planned", "record")
FINENESS = 1  # Divides the step of every grid, to check that they have converged.
FORCE, CYCLES = 1e5, 1e6


@dataclass(frozen=True)
class Awkward:
    name: str
    data: dict
    pf: float


def awkward(kind, schedule, seed, pf=None):
    """A model whose pf is near `pf`, which may be from 1e-10 to 1e-2."""
    rng = np.random.default_rng([seed, KINDS.index(kind), SCHEDULES.index(schedule)])
    drawn = 10 ** rng.uniform(-10, -3)
    pf, case = pf or drawn, _Case(rng, schedule)
    if kind in ("series", "series-sleepers", "pairs"):
        count = 200 if kind == "pairs" else 400
        listed = int(rng.choice([1, count // 4, count, count]))
        spread = rng.uniform(0.4, 0.7)
        if kind == "series-sleepers":
            risk = _Sleeper(case, "risk", count, listed)
        else:
            own = case.correlate(spread, rng.choice([0, rng.uniform(0.1, 0.5)]))
            risk = (_Pair if kind == "pairs" else _Bar)(case, "risk", count, listed, own)
        parts = [risk.tuned(pf)]
    else:
        listed = int(rng.random() < 0.8)
        if kind.startswith("sleeper"):
            risk = _Sleeper(case, "risk", 1, listed, leaders=KINDS.index(kind))
        else:
            spread = rng.uniform(0.9, 1.5) if kind == "wide-scatter" else rng.uniform(0.3, 0.7)
            risk = _Bar(case, "risk", 1, listed, spread)
        is_listed = not listed or rng.random() < 0.5
        decoy = _Bar(case, "decoy", 1, int(is_listed), rng.uniform(0.08, 0.2), a0_spread=0.15)
        parts = [risk.tuned(pf), decoy.tuned(pf * 10 ** rng.uniform(-4, -2))]
    exact = case.pf(parts)
    assert not risk.leaders or risk.neglected() < 1e-3 * exact
    for part in parts:
        part.write()
    if kind == "harmless":
        case.add_harmless()
    return Awkward(f"{kind}-{schedule}-{seed}", case.data(), exact)


def _lognormal(median, spread):
    mean, cov = median * math.exp(spread**2 / 2), math.sqrt(math.expm1(spread**2))
    return {"distribution": "lognormal", "mean": mean, "cov": cov} if spread else median


def _grid(low, high, step):
    return np.linspace(low, high, math.ceil((high - low) / step) * FINENESS + 1)


def _weights(grid, means, spread, steps=None):
    """For a normal about each mean; trapezoidal by default. The end nodes take the tails."""
    z = (grid - means[:, None]) / spread
    steps = (np.gradient(grid) if steps is None else steps) / spread
    weights = np.exp(-(z**2) / 2) * steps / math.sqrt(2 * math.pi)
    weights[:, 0] += ndtr(z[:, 0] - steps[0] / 2)
    weights[:, -1] += ndtr(-z[:, -1] - steps[-1] / 2)
    return weights / weights.sum(axis=1, keepdims=True)


def _halves(spread):
    """Nodes and weights for half the gap between two normals. Their mean is independent of it."""
    nodes, weights = roots_legendre(48 * FINENESS)
    z = 3.5 * (nodes + 1)
    weights = weights * np.exp(-(z**2) / 2)
    return z * spread / math.sqrt(2), weights / weights.sum()


class _Case:
    """What all layers share, and the model as it is written."""

    def __init__(self, rng, schedule):
        self.rng, self.schedule = rng, schedule
        self.horizon, self.m, self.Y = rng.uniform([10, 2.8, 1], [60, 3.3, 1.5]).tolist()
        self.a0, self.critical = rng.uniform([0.1, 25], [0.2, 40]).tolist()
        self.x0, self.b = rng.uniform([0.4, 0.9], [2, 2]).tolist()
        self.power = self.m / 2 - 1  # a^-power falls at a steady pace.
        self.room = self.a0**-self.power - self.critical**-self.power
        self.scale_spread = rng.uniform(0.04, 0.13) * (rng.random() < 0.75)
        visits = rng.integers(1, 4)
        planned = (np.arange(1, visits + 1) + rng.uniform(-0.3, 0.3, visits)) / (visits + 1)
        times = {"none": [], "planned": planned.tolist(), "record": [rng.uniform(0.15, 0.7)]}
        self.times = times[schedule]
        self.details, self.members, self.listed, self.renewed = {}, [], [], []
        self.correlate(0, 0)

    def correlate(self, spread, share):
        """Shares a part of ln C's variance, which then acts as `scale` does. Returns the rest."""
        self.common = spread * math.sqrt(share)
        shared = math.hypot(self.m * self.scale_spread, self.common)
        z = _grid(-12, 12, 0.15) if shared else np.zeros(1)
        self.shifts, self.log_prior = shared * z, -(z**2) / 2  # The shifts are of ln rate.
        return spread * math.sqrt(1 - share)

    def miss(self, a0, used):
        """The chance to miss a crack that has used so much of a median crack's life."""
        left = np.maximum(a0**-self.power - self.room * used, self.critical**-self.power)
        return 1 / (1 + left ** (-self.b / self.power) / self.x0**self.b)

    def pf(self, parts):
        log_weights, log_stands = self.log_prior, 0
        for part in parts:
            for is_listed, count in part.counts.items():
                agrees, fails = np.maximum(part.chances(is_listed), 1e-300)
                log_weights = log_weights + count * np.log(agrees)
                log_stands += count * np.log1p(-np.minimum(fails / agrees, 1 - 1e-15))
        weights = np.exp(log_weights - log_weights.max())
        assert len(weights) == 1 or weights[0] < 1e-5, "the record pushes scale off its grid"
        return float(weights @ -np.expm1(log_stands) / weights.sum())

    def add_detail(self, name, area, log_rate, spread, a0_spread=0, scf=1):
        """`area` is that which carries the force while the rate holds."""
        intensity = scf * FORCE / area * self.Y * math.sqrt(math.pi)
        C = math.exp(log_rate) * self.room / (self.power * intensity**self.m)
        spread = math.hypot(spread, self.common)
        C = _lognormal(C / (CYCLES * self.horizon), spread)
        if self.common:
            C["between_members"] = math.expm1(self.common**2) / math.expm1(spread**2)
        self.details[name] = {"C": C, "a0": _lognormal(self.a0, a0_spread), "scf": scf}

    def add_member(self, detail, layer, area, is_listed):
        name = f"{detail}{sum(member['detail'] == detail for member in self.members) + 1}"
        self.members.append({"id": name, "layer": layer, "area": area, "detail": detail})
        self.listed += [name] * bool(is_listed)
        return name

    def add_harmless(self):
        """Weak bars beside a stout one, whose life is over 20 standard deviations too long."""
        area = self.rng.uniform(800, 2000)
        self.add_detail("stout", area, -12, 0.3)
        self.add_detail("weak", area, self.rng.uniform(3, 5), 0.4, 0.4, scf=3)
        for layer in range(self.rng.integers(1, 4)):
            self.add_member("stout", f"harmless{layer}", area, False)
            for _ in range(self.rng.integers(1, 4)):
                is_listed = self.rng.random() < 0.6 and self.schedule == "planned"
                self.add_member("weak", f"harmless{layer}", area / 10, is_listed)

    def data(self):
        crack = {"geometry": self.Y, "critical": self.critical, "m": self.m}
        cyclic = [{"cycles": CYCLES, "force": FORCE}]
        data = {
            "horizon": self.horizon,
            "crack": crack | {"C": 1e-13, "a0": self.a0},
            "details": self.details,
            "loading": {"scale": _lognormal(1, self.scale_spread), "cyclic": cyclic},
            "daniels": {"members": self.rng.permutation(self.members).tolist()},
        }
        times = [time * self.horizon for time in self.times]
        table = {"pod": {"model": "log-logistic", "x0": self.x0, "b": self.b}}
        if self.schedule == "record":
            table["records"] = [{"time": times[0], "result": "no-crack"}]
        else:
            table["times"] = times
        if self.renewed:
            certain = {"model": "table", "a": [1], "probability": [1]}
            table["planned"] = [{"time": t, "members": self.renewed, "pod": certain} for t in times]
        return data | ({"inspection": table | {"members": self.listed}} if times else {})


class _Bar:
    """`count` layers of one bar, of which the first `listed` are inspected.

    For each of the case's shifts, `chances` gives a layer's probability of agreeing with the
    record, and that of both agreeing and collapsing. They rise with `level`: ln of the median rate.
    """

    width, leaders, awake_rate = 1, 0, None

    def __init__(self, case, name, count, listed, spread, a0_spread=None):
        self.case, self.name, self.count, self.spread = case, name, count, spread
        self.listed = listed if case.times else 0
        self.counts = {k: n for k, n in ((True, self.listed), (False, count - self.listed)) if n}
        self.area = case.rng.uniform(800, 2000)
        self.a0_spread = a0_spread or case.rng.uniform(0.3, 0.55)
        # Of a0's cells, in standard deviations. They end below the critical size.
        self.edges = _grid(-6, 8.5, 0.07 if self.leaders else 0.025)
        self.tables = {is_listed: self.table(is_listed) for is_listed in self.counts}

    def table(self, is_listed):
        self.grid = _grid(-14, 8, min(self.spread, self.a0_spread / 2) / 2)
        used = np.outer(np.exp(self.grid), [0, *self.case.times, 1])
        return self.outcomes(used, is_listed)[..., 0]

    def outcomes(self, used, is_listed):
        """The two chances, for each edge below which a0 would be dormant, on a last axis.

        The last axis of `used` is the life used up by the start, each inspection and the horizon.
        """
        case, edges = self.case, self.edges
        above = ndtr(-edges)
        mass = -np.diff(above)
        centres = -np.diff(np.exp(-(edges**2) / 2)) / math.sqrt(2 * math.pi) / mass
        a0 = case.a0 * np.exp(self.a0_spread * centres)
        used = np.moveaxis(used, -1, 0)[..., None]

        def broken(used):  # The exact share of each cell, so that nothing jumps.
            least = (case.critical**-case.power + case.room * used) ** (-1 / case.power)
            tail = ndtr(-np.log(least / case.a0) / self.a0_spread)
            return np.clip(tail - above[1:], 0, mass)

        def total(awake, dormant=0):
            sums = np.zeros((*awake.shape[:-1], len(edges)))
            sums[..., :-1] = np.cumsum(awake[..., ::-1], axis=-1)[..., ::-1]
            sums[..., 1:] += np.cumsum(dormant * mass)
            return sums

        dormant = case.miss(a0, 0) if is_listed else 1
        if case.schedule == "record":
            missed, before = case.miss(a0, used[1]) if is_listed else 1, broken(used[1])
            agrees = total(missed * (mass - before), dormant)
            return np.array([agrees, total(missed * (broken(used[2]) - before))])
        used = used if is_listed else used[[0, -1]]
        fails = {}  # By the horizon, for a crack that is fresh at each time.
        for start in reversed(range(len(used) - 1)):
            missed, before, direct, repaired = 1, 0, 0, 0
            for end in range(start + 1, len(used)):
                after = broken(used[end] - used[start])
                direct += missed * (after - before)
                if end in fails:
                    miss = case.miss(a0, used[end] - used[start])
                    asleep = dormant ** (end - start - 1) * (1 - dormant)
                    repaired += total(missed * (1 - miss) * (mass - after), asleep) * fails[end]
                    missed, before = missed * miss, after
            fails[start] = total(direct) + repaired
        return np.array([np.ones_like(fails[0]), fails[0]])

    def chances(self, is_listed):
        spread = self.spread / math.sqrt(self.width)  # Of the mean ln rate in a layer.
        return self.tables[is_listed] @ _weights(self.grid, self.level + self.case.shifts, spread).T

    def tuned(self, pf):
        def excess(level):
            self.level = level
            return math.log(self.case.pf([self]) / pf)

        # From below, since a record makes high levels absurd.
        high = next(level for level in np.arange(-14, 4, 0.5) if excess(level) > 0)
        self.level = brentq(excess, high - 0.5, high, xtol=0.005)
        return self

    def write(self):
        rate = self.level if self.awake_rate is None else self.awake_rate
        self.case.add_detail(self.name, self.area * self.width, rate, self.spread, self.a0_spread)
        for layer, _ in itertools.product(range(self.count), range(self.width)):
            self.case.add_member(self.name, f"{self.name}{layer}", self.area, layer < self.listed)


class _Pair(_Bar):
    """Two alike bars a layer. Their a0 is fixed, which leaves two rates and the detections."""

    width = 2

    def table(self, is_listed):
        case, self.a0_spread = self.case, 0
        self.grid = 1.2 * np.sinh(_grid(-2.7, 1.9, 0.003))  # Of the mean of the two ln rates.
        halves, weights = _halves(self.spread)
        rates = np.exp([np.add.outer(self.grid, halves), np.add.outer(self.grid, -halves)])
        times, speedup, steps = [0, *case.times, 1], 2**case.m, np.gradient(self.grid)[:, None]

        def lives(used):
            left = (1 - used[0]) / rates[0], (1 - used[1]) / rates[1]
            first = np.minimum(*left)
            return first, first + abs(left[0] - left[1]) / speedup

        def within(margin):
            """The share of a cell in which a relative margin is positive, so that nothing jumps."""
            return np.clip(0.5 + margin / steps, 0, 1)

        def miss(used):
            return within(1 - used) * case.miss(case.a0, used)

        def fails(visit, used):
            span, (first, last) = times[visit + 1] - times[visit], lives(used)
            now = within((span - last) / times[visit + 1])
            if visit == len(case.times):
                return now
            spent = span + (speedup - 1) * np.maximum(span - first, 0)
            used = [used[i] + rates[i] * spent for i in (0, 1)]
            fates = [[(missed := miss(u), u), (1 - missed, 0)] for u in used]
            both = itertools.product(*fates)
            later = sum(p * q * fails(visit + 1, (u, v)) for (p, u), (q, v) in both)
            return now + (1 - now) * later

        last = lives((0, 0))[1]
        agrees = np.ones_like(last)
        if case.schedule == "record":
            agrees = miss(rates * times[1]).prod(0) if is_listed else within(last / times[1] - 1)
        repairs = is_listed and case.schedule == "planned"
        collapses = fails(0, (0, 0)) if repairs else within(1 - last)
        return np.array([agrees, agrees * collapses]) @ weights


class _Sleeper(_Bar):
    """A bar with a threshold, alone or beside stout `leaders` whose loss may wake it.

    `level` is ln of the median a0 over the median size below which the crack is dormant.
    """

    def __init__(self, case, name, count, listed, leaders=0):
        rng, self.leaders = case.rng, leaders
        # A record would rule out a crack that breaks as soon as it wakes.
        self.awake_rate = rng.uniform(0, 1) if case.schedule == "record" else rng.uniform(1, 3)
        self.threshold_spread = rng.uniform(0.12, 0.4)
        self.stoutness, self.leader_spread = rng.uniform([4, 0.25], [8, 0.5]).tolist()
        # Leaders that are inspected at all are always renewed, so each interval repeats their life.
        self.renews = bool(leaders) and case.schedule == "planned" and rng.random() < 0.6
        self.spans = np.diff([0, *case.times, 1])
        life = rng.uniform(0.1, 0.5) * (self.spans.max() if self.renews else 1)
        self.leader_rate = -math.log(life)
        super().__init__(case, name, count, listed, rng.uniform(0.3, 0.55))

    def leads(self):
        """When the last leader breaks: the nodes, and their weights for each shift."""
        case, means = self.case, -self.leader_rate - self.case.shifts
        if not self.leaders:
            return np.zeros(1), np.ones((len(means), 1))
        # The risk falls steeply where the time left to the sleeper runs out, so panels end there.
        kinks = np.log(self.spans if self.renews else [*case.times, 1])
        ends = np.unique([*np.arange(-8, 0.1), *kinks, *(kinks - 0.15)])
        (nodes, steps), radii = roots_legendre(7 * FINENESS), np.diff(ends)[:, None] / 2
        grid = np.r_[ends[0], (ends[:-1, None] + radii * (nodes + 1)).ravel(), 0]
        steps = np.pad((radii * steps).ravel(), 1)
        if self.leaders == 1:
            return np.exp(grid), _weights(grid, means, self.leader_spread, steps)
        speedup = ((2 * self.stoutness + 1) / (self.stoutness + 1)) ** case.m
        halves, shares = _halves(self.leader_spread)
        delays = np.log(np.exp(-halves) + 2 * np.sinh(halves) / speedup)
        spread = self.leader_spread / math.sqrt(2)
        weights = [_weights(grid, means + delay, spread, steps) for delay in delays]
        return np.exp(grid), np.tensordot(shares, weights, 1)

    def table(self, is_listed):
        case, (leads, lead_weights) = self.case, self.leads()
        if self.renews:
            exposed = np.maximum(np.append(0, self.spans) - leads[:, None], 0).cumsum(axis=1)
        else:
            exposed = np.maximum(np.array([0, *case.times, 1]) - leads[:, None], 0)
        reach = 7 * math.hypot(self.spread, case.m * case.scale_spread)
        grid = self.awake_rate + _grid(-reach, reach, 0.13)
        outcomes = self.outcomes(exposed[:, None] * np.exp(grid)[:, None], is_listed)
        weights = _weights(grid, self.awake_rate + case.shifts, self.spread)
        return np.einsum("sl,sr,klre->kse", lead_weights, weights, outcomes, optimize="optimal")

    def chances(self, is_listed):
        means = -self.level - 2 * self.case.shifts / self.case.m
        weights = _weights(self.a0_spread * self.edges, means, 2 * self.threshold_spread)
        return (self.tables[is_listed] * weights).sum(axis=-1)

    def neglected(self):
        """A bound on what pf leaves out: that a crack is awake while a leader is whole."""
        case = self.case
        spread = math.hypot(self.a0_spread / 2, self.threshold_spread, case.scale_spread)
        return len(self.spans) * ndtr((self.level / 2 - math.log1p(self.stoutness)) / spread)

    def write(self):
        super().write()
        case, stout = self.case, self.stoutness * self.area
        size = case.a0 * math.exp(-self.level)
        median = FORCE / self.area * case.Y * math.sqrt(math.pi * size)
        case.details[self.name]["threshold"] = _lognormal(median, self.threshold_spread)
        if self.leaders:
            area = self.area + self.leaders * stout
            case.add_detail("leader", area, self.leader_rate, self.leader_spread, scf=10)
        for _ in range(self.leaders):
            name = case.add_member("leader", f"{self.name}0", stout, False)
            case.renewed += [name] * self.renews

"""A plain simulation of inspections, to test against. It shares no code with the package.

Bars stand side by side and share a load, or do not. Paris' law with Y = 1 has a closed form: a
crack has a^(1 - m/2) - critical^(1 - m/2) left, which it spends at a steady rate.
"""

import itertools
import math
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import stats

import crackfall as cf


def exponential_pod(mean):
    return lambda a: -np.expm1(-a / mean)


@dataclass(frozen=True)
class Bars:
    """ln C is normal, a0 exponential and each bar's model factor normal. 1e6 cycles a year."""

    stresses: tuple
    horizon: float
    fatal: int = 2
    """So many broken are a collapse."""
    shares_load: bool = False
    m: float = 3.5
    ln_c: tuple = (-35.2, 0.5)
    common: float = 0.0
    """The correlation of ln C between bars."""
    factor_cov: float = 1 / 7
    a0: float = 1.0
    critical: float = 20.0
    age: float = 0.0
    pod_means: dict = field(default_factory=lambda: {None: 8.0})
    """By method. Infinite for one that finds only broken bars."""
    member_costs: dict = field(default_factory=lambda: {None: 1.0})
    keys: dict = field(default_factory=dict)
    """Of [inspection]: its other costs, repair_size and renews."""

    def with_keys(self, **keys):
        return replace(self, keys=self.keys | keys)

    def ranges(self, lost):
        """`lost` counts the broken bars."""
        count = len(self.stresses)
        return np.multiply.outer(count / (count - lost * self.shares_load), self.stresses)

    def model(self, **inspection):
        mean, spread = self.ln_c
        C = {"distribution": "lognormal", "mean": math.exp(mean + spread**2 / 2)}
        C["cov"] = math.sqrt(math.expm1(spread**2))
        C["between_members"] = math.expm1(self.common * spread**2) / math.expm1(spread**2)
        methods = {
            name: {
                "pod": {"model": "exponential", "mean": mean} if mean < math.inf else "broken",
                "member_cost": self.member_costs[name],
            }
            for name, mean in self.pod_means.items()
        }
        data = {
            "horizon": self.horizon,
            "age": self.age,
            "crack": {
                "geometry": 1,
                "critical": self.critical,
                "m": self.m,
                "C": C,
                "a0": {"distribution": "exponential", "mean": self.a0},
                "model_factor": {"distribution": "normal", "mean": 1, "cov": self.factor_cov},
            },
            "loading": {"cyclic": [{"cycles": 1e6, "force": 1e4}]},
            "daniels": {
                "members": [{"id": i, "layer": 1, "area": 100} for i in range(len(self.stresses))]
            },
            "inspection": {"visit_cost": 0, **methods.pop(None, {}), "methods": methods}
            | self.keys
            | inspection,
        }

        def solve(lost):
            return self.ranges(np.array([len(lost)])) if len(lost) < self.fatal else None

        return cf.Model.from_dict(data).with_solver(solve)


FOUR_OUT_OF_FIVE = Bars(
    (70,) * 5,
    30,
    keys={"renews": "all", "repair_cost": 20, "failure_cost": 1e4, "discount_rate": 1 / 0.95 - 1},
)


# Cracks grow alike in all six, so a finding on one says that the others are at risk.
LIKE_CRACKS = Bars(
    (70,) * 6,
    12,
    fatal=1,
    m=2.2,
    ln_c=(-26.3, 0.6),
    common=0.98,
    factor_cov=0.01,
    a0=0.05,
    pod_means={None: 0.7},
    keys={"visit_cost": 1, "failure_cost": 900},
)


@dataclass
class Simulation:
    """All samples at one time. Random numbers go by time and bar, so that plans share them."""

    bars: Bars
    seed: int
    common: np.ndarray
    speeds: np.ndarray
    left: np.ndarray
    collapse: np.ndarray
    costs: np.ndarray
    now: float = 0.0

    @classmethod
    def start(cls, bars, samples, seed=0):
        rng = np.random.default_rng(seed)
        common = rng.normal(size=(samples, 1))
        own = cls(bars, seed, common, None, None, np.full(samples, np.inf), np.zeros(samples))
        own.speeds, own.left = own._fresh(rng, len(bars.stresses))
        return own

    def copy(self):
        arrays = {k: v.copy() for k, v in vars(self).items() if isinstance(v, np.ndarray)}
        return replace(self, **arrays)

    def _fresh(self, rng, count):
        bars, shape = self.bars, (len(self.common), count)
        z = bars.common**0.5 * self.common + (1 - bars.common) ** 0.5 * rng.normal(size=shape)
        factors = np.abs(rng.normal(1, bars.factor_cov, shape))
        speeds = np.exp(bars.ln_c[0] + bars.ln_c[1] * z) * (factors * math.pi**0.5) ** bars.m
        power = 1 - bars.m / 2
        left = rng.exponential(bars.a0, shape) ** power - bars.critical**power
        return -power * 1e6 * speeds, np.maximum(left, 1e-300)

    def _discount(self, time):
        return (1 + self.bars.keys.get("discount_rate", 0)) ** -(time - self.bars.age)

    def advance(self, until):
        rows = np.flatnonzero(np.isinf(self.collapse))
        times = np.full(len(rows), self.now)
        while len(rows):
            left = self.left[rows]
            rates = self.speeds[rows] * self.bars.ranges((left == 0).sum(axis=1)) ** self.bars.m
            lives = np.where(left > 0, left / rates, np.inf)
            steps = np.minimum(lives.min(axis=1), until - times)
            breaks = lives <= steps[:, None]
            self.left[rows] = np.where(breaks | (left == 0), 0, left - rates * steps[:, None])
            falls = (self.left[rows] == 0).sum(axis=1) >= self.bars.fatal
            self.collapse[rows[falls]] = (times + steps)[falls]
            goes_on = breaks.any(axis=1) & ~falls
            rows, times = rows[goes_on], (times + steps)[goes_on]
        self.now = until

    def inspect(self, members, method=None, where=True, cost=None, turn=0):
        """Returns where it found anything."""
        bars, power = self.bars, 1 - self.bars.m / 2
        where = where & np.isinf(self.collapse)
        cost = bars.member_costs[method] * len(members) if cost is None else cost
        self.costs += where * cost * self._discount(self.now)
        any_found = np.zeros_like(where)
        for bar in map(int, members):
            rng = np.random.default_rng([self.seed, round(1000 * self.now), bar, turn])
            left = self.left[:, bar]
            sizes = (left + bars.critical**power) ** (1 / power)
            seen = rng.random(len(left)) < exponential_pod(bars.pod_means[method])(sizes)
            found = where & (seen | (left == 0))
            mended = found & ((left == 0) | (sizes >= bars.keys.get("repair_size", 0)))
            speeds, fresh = self._fresh(rng, 1)
            left[mended] = fresh[mended, 0]
            if bars.keys.get("renews") == "all":
                self.speeds[mended, bar] = speeds[mended, 0]
            self.costs += mended * bars.keys.get("repair_cost", 0) * self._discount(self.now)
            any_found |= found
        return any_found

    def visit(self, time, looks):
        """`looks` are pairs of members and a method."""
        self.advance(time)
        self.inspect([], next(iter(self.bars.pod_means)), cost=self.bars.keys.get("visit_cost", 0))
        return np.any([self.inspect(*look) for look in looks], axis=0)

    def finish(self):
        self.advance(self.bars.horizon)
        stood = self.collapse > self.bars.age
        times = self.collapse[stood]
        losses = self.bars.keys.get("failure_cost", 0) * self._discount(times) * np.isfinite(times)
        costs = self.costs[stood] + losses
        edges = np.arange(self.bars.age, self.bars.horizon + 0.5)
        counts = np.histogram(times, edges)[0]
        standing = len(times) - np.cumsum(counts) + counts
        return Outcome(counts, standing, costs.mean(), stats.sem(costs))


@dataclass(frozen=True)
class Outcome:
    collapses: np.ndarray
    """By year, as is the next."""
    standing: np.ndarray
    cost: float
    cost_error: float
    planned: tuple = ()

    @property
    def pf(self):
        return self.collapses.sum() / self.standing[0]

    @property
    def pf_error(self):
        return math.sqrt(self.collapses.sum()) / self.standing[0]

    @property
    def annual_pfs(self):
        return self.collapses / self.standing


def simulate(bars, planned, samples, seed=0):
    """`planned` are entries of [inspection], with their members. A follow-up has its cost."""
    simulation, due = Simulation.start(bars, samples, seed), []
    for time, group in itertools.groupby([*planned, {"time": math.inf}], lambda v: v["time"]):
        for when, rule, found in sorted((own for own in due if own[0] < time), key=lambda o: o[0]):
            simulation.advance(when)
            simulation.inspect(rule["members"], rule.get("method"), found, rule["cost"], turn=1)
        due, visits = [own for own in due if own[0] >= time], list(group)
        if time < math.inf:
            found = simulation.visit(time, [(v["members"], v.get("method")) for v in visits])
            rules = filter(None, (visit.get("follow_up") for visit in visits))
            due += [(time + rule["after"], rule, found) for rule in rules]
    return simulation.finish()


def every_plan(bars, most_visits, samples):
    """The outcome of each plan with visits at whole years, with its entries of [inspection]."""
    ways = [*bars.pod_means, "skip"]
    choices = [
        [([bar], way) for bar, way in enumerate(choice) if way != "skip"]
        for choice in itertools.product(ways, repeat=len(bars.stresses))
    ]

    def extend(simulation, first, visits, planned=()):
        yield replace(simulation.copy().finish(), planned=planned)
        for time in range(first, int(bars.horizon)) if visits else ():
            simulation.advance(time)
            for looks in filter(None, choices):
                further = simulation.copy()
                further.visit(time, looks)
                more = [{"time": time, "members": own, "method": way} for own, way in looks]
                yield from extend(further, time + 1, visits - 1, (*planned, *more))

    return list(extend(Simulation.start(bars, samples), max(int(bars.age), 1), most_visits))

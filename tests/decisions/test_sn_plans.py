"""Plans for S-N details, against a plain simulation that shares no code with the package."""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
import pytest
from plain import errors_apart
from plain_sn import CURVES, MINER_SIGMA, SN_SIGMA, lognormal

import crackfall as cf

A0, A0_SIGMA, CRITICAL, POD_MEAN = 0.5, 0.6, 20, 1.5
VISIT_COST, MEMBER_COST, REPAIR_COST = 3, 1, 4


@dataclass(frozen=True)
class SnPair:
    """Two bars of category 71 side by side, a million cycles a year. Both broken are a collapse."""

    areas: tuple = (1, 1)
    force: float = 100
    horizon: int = 6
    age: int = 0
    scale_sigma: float = 0.15

    def model(self, **inspection):
        crack = {"sn": "ec3-71", "geometry": 1, "m": 3, "critical": CRITICAL}
        bars = [{"id": i, "layer": 1, "area": area} for i, area in enumerate(self.areas)]
        costs = {"visit_cost": VISIT_COST, "member_cost": MEMBER_COST, "repair_cost": REPAIR_COST}
        return cf.Model.from_dict(
            {
                "horizon": self.horizon,
                "age": self.age,
                "crack": crack | {"a0": lognormal(A0, A0_SIGMA)},
                "loading": {
                    "scale": lognormal(1, self.scale_sigma),
                    "cyclic": [{"cycles": 1e6, "force": self.force}],
                },
                "daniels": {"members": bars},
                "inspection": {"pod": {"model": "exponential", "mean": POD_MEAN}}
                | costs
                | inspection,
            }
        )

    def simulate(self, visits, samples):
        """The times of collapse, and the costs until then, of the samples that reach the age.

        `visits` are pairs of a time and its bars. A repair keeps `miner`, and draws the rest anew.
        """
        rng, shape, rows = np.random.default_rng(1), (samples, 2), np.arange(samples)
        force = self.force * rng.lognormal(0, self.scale_sigma, (samples, 1))
        stresses = force / sum(self.areas), force / self.areas
        together, alone = (1e6 * CURVES["ec3-71"].damage(stress) for stress in stresses)
        miner = rng.lognormal(-(MINER_SIGMA**2) / 2, MINER_SIGMA, shape)

        def new_details():
            resistance = miner * rng.lognormal(2 * SN_SIGMA, SN_SIGMA, shape)
            return resistance, np.minimum(A0 * rng.lognormal(0, A0_SIGMA, shape), CRITICAL)

        (resistance, a0), damage = new_details(), np.zeros(shape)
        collapse, costs, now = np.full(samples, np.inf), np.zeros(samples), 0
        for time, bars in [*visits, (self.horizon, ())]:
            left = np.maximum(resistance - damage, 0)
            with np.errstate(divide="ignore", invalid="ignore"):
                first = np.nan_to_num(left.min(axis=1, keepdims=True) / together, posinf=1e30)
                second = first[:, 0] + np.ptp(left, axis=1) / alone[rows, left.argmax(axis=1)]
            collapse = np.minimum(collapse, np.where(second <= time - now, now + second, np.inf))
            shared = np.minimum(first, time - now)
            damage, now = damage + together * shared + alone * (time - now - shared), time

            spent = np.minimum(damage / resistance, 1)
            sizes = ((1 - spent) * a0**-0.5 + spent * CRITICAL**-0.5) ** -2
            is_seen = (spent == 1) | (rng.random(shape) < -np.expm1(-sizes / POD_MEAN))
            is_repaired = is_seen & np.isin([0, 1], bars)
            cost = VISIT_COST * bool(bars) + MEMBER_COST * len(bars)
            costs += np.isinf(collapse) * (cost + REPAIR_COST * is_repaired.sum(axis=1))
            resistance, a0 = np.where(is_repaired, new_details(), (resistance, a0))
            damage[is_repaired] = 0
        return collapse[collapse > self.age], costs[collapse > self.age]


def visits_of(plan):
    return [(visit.time, [int(bar) for bar in visit.members]) for visit in plan.visits]


# In the second, the usual stress is below the cut-off until the other bar has broken.
@pytest.mark.parametrize(
    ("pair", "target"),
    [(SnPair(), 0.02), (SnPair((1.5, 0.5), 56, 40, 20, 0.2), 0.015)],
    ids=["new", "old, at the cut-off"],
)
def test_a_plan_has_the_risk_and_cost_of_the_simulation(pair, target):
    plan = cf.plan_inspections(pair.model(), target, cov=0.15)
    assert plan.feasible
    assert plan.pf_without > 2 * target
    collapse, costs = pair.simulate(visits_of(plan), 100_000)
    pf = np.isfinite(collapse).mean()
    error = math.sqrt(pf / len(collapse))
    assert errors_apart(plan, pf, error) < 4
    assert target / 3 < pf < target + 3 * error
    assert plan.expected_cost == pytest.approx(costs.mean(), abs=4 * plan.expected_cost_error)


def test_a_plan_keeps_each_year_under_its_target():
    pair, target = replace(SnPair(), force=85, age=4, horizon=10), 8e-3
    plan = cf.plan_inspections(pair.model(), target_annual_pf=target, cov=0.15)
    assert plan.feasible
    assert plan.times
    collapse, _ = pair.simulate(visits_of(plan), 100_000)
    counts = np.histogram(collapse, np.arange(pair.age, pair.horizon + 1))[0]
    standing = len(collapse) - np.cumsum(counts) + counts
    assert target / 3 < (counts / standing).max() < target + 3 * math.sqrt(target / standing[-1])


def test_the_least_expected_cost_is_that_of_enumeration():
    pair, loss = replace(SnPair(), areas=(1.2, 0.8), force=120, horizon=5), 800

    def cost(visits):
        collapse, costs = pair.simulate(visits, 15_000)
        return costs.mean() + loss * np.isfinite(collapse).mean()

    every_plan = [
        list(zip(times, bars, strict=True))
        for count in range(3)
        for times in itertools.combinations(range(1, pair.horizon), count)
        for bars in itertools.product([[0], [1], [0, 1]], repeat=count)
    ]
    plan = cf.plan_inspections(
        pair.model(failure_cost=loss), max_visits=2, follow_up=False, cov=0.1
    )
    assert plan.times
    assert cost(visits_of(plan)) <= 1.03 * min(map(cost, every_plan))

"""Inspections and their plans: references, a public benchmark, enumeration, and times."""

import argparse
import math
from typing import Any

from measuring import TESTS, heading, row, timed

import crackfall as cf

DIAGONALS = list(range(13, 21))
CASES: dict[str, tuple[dict[str, object], float]] = {
    "none": ({}, 0.11020),
    "planned at 2, 4, 6; all members": ({"times": [2, 4, 6]}, 4.02e-4),
    "planned at 4; members 13 to 20": ({"times": [4], "members": DIAGONALS}, 0.02859),
    "no crack at 4; all members": ({"records": [{"time": 4, "result": "no-crack"}]}, 2.57e-4),
    "no crack at 2 and 4; members 13 to 20": (
        {
            "records": [{"time": time, "result": "no-crack"} for time in (2, 4)],
            "members": DIAGONALS,
        },
        4.40e-4,
    ),
}


def inspected(name: str, horizon: float, **keys: object) -> cf.Model:
    changes = {"horizon": horizon, "inspection": {"pod": "dnv-normal", **keys}}
    return cf.Model.from_dict(cf.example(name).to_dict() | changes)


def job(name: str) -> cf.Model:
    return cf.load(TESTS / "data" / "inspection" / f"{name}.toml")


def entries(plan: Any) -> list[dict[str, Any]]:
    return [visit.to_dict() for visit in plan.visits]


def references() -> None:
    heading("Inspections of frame20", "Reference", "Ours", "c.o.v.", "Seconds")
    for name, (keys, pf) in CASES.items():
        result, seconds = timed(cf.inspect, inspected("frame20", 8, **keys))
        row(name, f"{pf:.3g}", f"{result.pf:.3g}", f"{result.cov:.1%}", f"{seconds:.1f}")

    heading("Target pf of frame20", "Years", "Seconds")
    for pf in (0.01215, 2.17e-8):
        life, seconds = timed(cf.life_curve, cf.example("frame20"), pf)
        row(pf, f"{life.time_at_target:.3f}", f"{seconds:.1f}")


def costs() -> None:
    from plain_inspection import FOUR_OUT_OF_FIVE, LIKE_CRACKS

    def fresh(bars: Any, **keys: object) -> str:
        result = cf.inspect(bars.model(**keys), cov=0.01, seed=1)
        return f"{result.expected_cost:.2f} ± {result.expected_cost_error:.2f}"

    both = [FOUR_OUT_OF_FIVE, FOUR_OUT_OF_FIVE.with_keys(repair_size=3)]
    heading("4 out of 5", "Expected cost", "With repair_size = 3")
    for times in ([], [10, 20], [12, 20]):
        row(times or "Never", *(fresh(bars, times=times) for bars in both))
    plans = [entries(cf.plan_inspections(bars.model())) for bars in both]
    row("Our plan", *(fresh(bars, planned=plan) for bars, plan in zip(both, plans, strict=True)))
    sooner: dict[str, Any] = {"after": 4}
    for name, rule in ("back in 4 years", sooner), ("the others at once", None):
        cells = []
        for bars, plan in zip(both, plans, strict=True):
            others = [sorted(set("01234") - set(visit["members"])) for visit in plan]
            rules = [rule or ({"members": own} if own else None) for own in others]
            ruled = [visit | {"follow_up": own} for visit, own in zip(plan, rules, strict=True)]
            cells.append(fresh(bars, planned=ruled))
        row(f"After a finding, {name}", *cells)
    print("\nThe plans:", *plans, sep="\n")

    heading("Six bars whose cracks grow alike", "Expected cost", "Plan")
    for follow_up in (False, None):
        plan = entries(cf.plan_inspections(LIKE_CRACKS.model(), follow_up=follow_up))
        row(f"follow_up={follow_up}", fresh(LIKE_CRACKS, planned=plan), plan)


def enumeration() -> None:
    """The best of so many is partly luck, so ours and the best ten are simulated again."""
    from plain_inspection import Bars, every_plan, simulate

    prices = {"visit_cost": 2, "repair_cost": 4, "failure_cost": 1000, "discount_rate": 0.04}
    methods = {"pod_means": {"eddy": 1.5, "flooded": math.inf}}
    methods["member_costs"] = {"eddy": 6.0, "flooded": 0.5}
    models = {
        "Two bars that share a load": Bars((105, 90), 9, shares_load=True, common=0.5),
        "Two bars in series": Bars((90, 75), 9, fatal=1, pod_means={None: 1.5}),
        "Three bars, two fatal": Bars((110, 100, 90), 7, pod_means={None: 2.0}),
        "Two methods, from an age": Bars((115, 110), 10, age=4, common=0.3, **methods),
    }
    heading("Up to two visits", "Plans", "The least expected cost", "Ours")
    for name, model in models.items():
        bars = model.with_keys(**prices)
        outcomes = sorted(every_plan(bars, 2, 30_000), key=lambda own: own.cost)
        plan = cf.plan_inspections(bars.model(), max_visits=2, follow_up=False)
        ours, *others = (
            simulate(bars, planned, 600_000, seed=1).cost
            for planned in (entries(plan), *(own.planned for own in outcomes[:10]))
        )
        row(name, len(outcomes), f"{min(others):.2f}", f"{ours:.2f}")


def speed() -> None:
    heading("inspect", "pf", "Seconds")
    for name in ("bridge-visual", "jacket-found-crack"):
        result, seconds = timed(cf.inspect, job(name))
        row(name, f"{result.pf:.3g}", f"{seconds:.1f}")

    bridge = inspected("bridge97", 30, visit_cost=10, member_cost=1)
    jobs: list[tuple[str, cf.Model, dict[str, Any]]] = [
        ("highway", job("highway"), {"target_pf": 1e-3}),
        ("jacket-found-crack", job("jacket-found-crack"), {"target_pf": 1e-4}),
        ("jacket-found-crack", job("jacket-found-crack"), {"target_annual_pf": 1e-5}),
        ("bridge97 over 30 years", bridge, {"target_pf": 1e-3}),
        ("bridge97 over 30 years", bridge, {"target_pf": 1e-3, "cov": 0.1}),
    ]
    heading("Plan for", "Asked", "Feasible", "Visits", "Cost", "The uniform plan's", "Seconds")
    for name, model, asked in jobs:
        plan, seconds = timed(cf.plan_inspections, model, **asked)
        prices = f"{plan.cost:,.0f}", f"{plan.uniform.cost:,.0f}"
        row(name, asked, plan.feasible, len(set(plan.times)), *prices, f"{seconds:.1f}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (references, costs, enumeration, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    only = parser.parse_args().only
    for part in [parts[only]] if only else parts.values():
        part()

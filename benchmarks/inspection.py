"""The reference inspections of frame20, its life at a target, and a 30-year plan for bridge97."""

from measuring import heading, row, timed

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


def main() -> None:
    heading("Inspections of frame20", "Reference", "Ours", "c.o.v.", "Seconds")
    for name, (keys, pf) in CASES.items():
        result, seconds = timed(cf.inspect, inspected("frame20", 8, **keys))
        row(name, f"{pf:.3g}", f"{result.pf:.3g}", f"{result.cov:.1%}", f"{seconds:.1f}")

    heading("Target pf of frame20", "Years", "Seconds")
    for pf in (0.01215, 2.17e-8):
        life, seconds = timed(cf.life_curve, cf.example("frame20"), pf)
        row(pf, f"{life.time_at_target:.3f}", f"{seconds:.1f}")

    model = inspected("bridge97", 30, visit_cost=10, member_cost=1)
    plan, seconds = timed(cf.plan_inspections, model, 1e-3)
    heading("Plan for bridge97", "Visits", "Cost", "pf")
    row("uniform", len(plan.uniform.times), f"{plan.uniform.cost:.0f}", f"{plan.uniform.pf:.2e}")
    row("found", len(plan.times), f"{plan.cost:.0f}", f"{plan.pf:.2e}")
    print(f"\nIt saves {plan.saving:.0%}, and took {seconds:.0f} s.")


if __name__ == "__main__":
    main()

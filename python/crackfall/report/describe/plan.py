"""The summary of an inspection plan, beside the uniform one."""

from crackfall.decisions.inspection.planning import PlanResult
from crackfall.report.describe import common, inspection
from crackfall.report.summary import Column, Summary, Table, counted


def _headline(result: PlanResult) -> str:
    target, visits = f"pf ≤ {result.target_pf:g}", counted(len(result.visits), "visit")
    risk = f"probability of {common.event(result)} is {common.estimate(result.pf, result.interval)}"
    if not result.feasible:
        return f"No plan was found that meets {target}. With the safest, of {visits}, the {risk}."
    opening = f"The cheapest plan found for {target} has {visits} and costs {result.cost:g}."
    if not result.visits:
        opening = f"The cheapest plan found for {target} is to inspect nothing."
    is_sure = result.interval is not None and result.interval[1] <= result.target_pf
    doubt = "" if is_sure else " That interval reaches above the target."
    return f"{opening} The {risk}.{doubt}"


def describe(result: PlanResult) -> Summary:
    summary, uniform = inspection.describe(result), result.uniform
    plans = [
        ("This plan", len(result.visits), result.cost, result.pf, result.interval or (0, 1)),
        ("Uniform", len(uniform.times), uniform.cost, uniform.pf, uniform.interval),
        ("No inspection", 0, 0, result.pf_without, result.interval_without),
    ]
    comparison = Table(
        "plans",
        "Beside the uniform plan, which inspects every member at equal intervals",
        [
            Column("Plan"),
            Column("Visits", ",d"),
            Column("Cost", ".6g"),
            Column("pf", ".2e", common.NONE_SEEN),
            Column("95% from", ".2e", "0"),
            Column("95% to", ".2e"),
        ],
        [[name, visits, cost, pf, *interval] for name, visits, cost, pf, interval in plans],
    )
    summary.tables.insert(1 if result.visits else 0, comparison)
    if result.feasible and uniform.cost:
        summary.facts.insert(2, ("Saving on the uniform plan", f"{result.saving:.0%}"))
    return Summary(_headline(result), summary.facts, summary.tables, summary.notes)

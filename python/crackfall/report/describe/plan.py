"""The summary of an inspection plan: its calendar first, and the uniform plan beside it."""

from crackfall.decisions.inspection.planning import PlanResult
from crackfall.reliability.sampling.result import INTERRUPTED
from crackfall.report.describe import common, inspection
from crackfall.report.summary import Cell, Column, Summary, Table, counted, money


def _targets(result: PlanResult) -> str:
    targets = [f"pf ≤ {result.target_pf:g}"] if result.target_pf else []
    if result.target_annual_pf:
        targets.append(f"pf ≤ {result.target_annual_pf:.3g} in every {result.time_unit}")
    return " and ".join(targets)


def _headline(result: PlanResult) -> str:
    targets, visits = _targets(result), counted(len(set(result.times)), "visit")
    estimate = common.estimate(result.pf, result.interval)
    risk = f"probability of {inspection.event(result)} is {estimate}"
    if result.target_annual_pf and (worst := inspection.worst_year(result)):
        risk = f"worst {result.time_unit} is {worst}. The {risk}"
    if not result.feasible and result.message.startswith(INTERRUPTED):
        return f"A plan of {visits} was being checked. So far, the {risk}."
    if not result.feasible:
        return f"No plan was found that meets {targets}. With the safest, of {visits}, the {risk}."
    plan = (
        f"has {visits} and costs {money(result.cost)}" if result.visits else "is to inspect nothing"
    )
    if (parts := result.cost_parts) and (parts.repairs or parts.collapse or parts.follow_ups):
        plan += f". Its expected cost in all is {money(result.expected_cost or 0)}"
    # An earlier release went by the estimate alone.
    is_sure = result.interval is not None and result.interval[1] <= (result.target_pf or 1)
    doubt = "" if is_sure else " That interval reaches above the target."
    return f"The cheapest plan found{f' for {targets}' * bool(targets)} {plan}. The {risk}.{doubt}"


def _comparison(result: PlanResult) -> Table:
    uniform, (pf, interval) = result.uniform, inspection.uninspected(result)
    visits = len(set(result.times))
    rows: list[list[Cell]] = [
        [
            "This plan",
            visits,
            result.cost,
            result.pf,
            *(result.interval or (0, 1)),
            result.expected_cost,
        ],
        [
            "Uniform",
            len(uniform.times),
            uniform.cost,
            uniform.pf,
            *uniform.interval,
            uniform.expected_cost,
        ],
        [
            "Had it only stood" if result.record_times else "No inspection",
            0,
            0,
            pf,
            *interval,
            None,
        ],
    ]
    return Table(
        "plans",
        "Beside the uniform plan, which inspects every member at equal intervals",
        [
            Column("Plan"),
            Column("Visits", ",d"),
            Column("Cost", "money"),
            Column("pf", ".2e", common.NONE_SEEN),
            Column("95% from", ".2e", "0"),
            Column("95% to", ".2e"),
            Column("Expected cost", "money"),
        ],
        rows,
    )


def describe(result: PlanResult) -> Summary:
    facts = inspection.facts(result)
    if result.feasible and result.uniform.cost:
        facts.insert(2, ("Saving on the uniform plan", f"{result.saving:.0%}"))
    others = [_comparison(result), *inspection.tables(result, result.target_annual_pf)]
    tables = inspection.with_calendar(inspection.calendar(result, leads=True), others)
    return Summary(_headline(result), facts, tables, common.notes(result))

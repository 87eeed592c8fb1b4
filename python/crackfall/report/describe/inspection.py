"""The summary of the risk under inspections."""

import numpy as np

from crackfall.decisions.inspection.risk import InspectionResult, PlannedVisit
from crackfall.report.describe import common
from crackfall.report.describe.years import years_table
from crackfall.report.summary import (
    Cell,
    Column,
    Summary,
    Table,
    counted,
    duration,
    money,
    probability,
)


def _follow_up(visit: PlannedVisit, unit: str | None) -> str:
    if (rule := visit.follow_up) is None:
        return ""
    when = f"after {duration(rule.after, unit)}" if rule.after else "at once"
    what = "the same members" if rule.members == visit.members else ", ".join(rule.members)
    return f"Inspect {what} {when}" + (f", by {rule.method}" if rule.method else "")


def _risk_before(result: InspectionResult, time: float) -> float | None:
    """In the last whole year, if that is resolved."""
    if (year := int(np.searchsorted(result.years, time, "right")) - 1) < 0:
        return None
    return float(result.annual_pfs[year]) if result.annual_intervals[year, 0] > 0 else None


def calendar(result: InspectionResult, *, leads: bool) -> Table:
    visits, unit = result.visits, result.time_unit
    columns: dict[Column, list[Cell]] = {
        Column(f"Time ({unit})", ".6g"): [visit.time for visit in visits],
        Column("Count", ",d"): [len(visit.members) for visit in visits],
        Column("Members"): [", ".join(visit.members) for visit in visits],
    }
    optional: dict[Column, list[Cell]] = {
        Column("Method"): [visit.method for visit in visits],
        Column("Cost", "money"): [*result.visit_costs],
        Column(f"pf in the {unit} before", ".1e"): [_risk_before(result, v.time) for v in visits],
        Column("If anything is found"): [_follow_up(visit, unit) for visit in visits],
    }
    columns |= {column: cells for column, cells in optional.items() if any(cells)}
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    return Table("visits", "Planned inspections", list(columns), rows, len(rows), leads=leads)


def _costs(result: InspectionResult) -> Table:
    parts = vars(result.cost_parts) if result.cost_parts else {}
    names = {"follow_ups": "Follow-up inspections"}
    return Table(
        "costs",
        "Expected cost, at its present value",
        [Column("Part"), Column("Cost", "money")],
        [[names.get(key, key.capitalize()), cost] for key, cost in parts.items() if cost],
    )


def _updates(result: InspectionResult) -> Table:
    """A result that an earlier release saved has only the probabilities from new."""
    updates = result.member_updates
    is_alike = any(update.given_survival is not None for update in updates)
    return Table(
        "updates",
        "Probability that a member is broken at the horizon, or at collapse",
        [
            Column("Member"),
            Column("Had it only stood" if is_alike else "From new", ".1e", common.NONE_SEEN),
            Column("With the inspections", ".1e", common.NONE_SEEN),
            Column("Standard error", ".0e"),
            Column("In a record"),
        ],
        [
            [
                own.member,
                own.given_survival if is_alike else own.before,
                *(own.after, own.after_error, "yes" if own.inspected else "no"),
            ]
            for own in updates
        ],
    )


def _curve(result: InspectionResult) -> Table:
    curves = {"With inspections": result.curve_pfs, "Without": result.curve_pfs_without}
    if result.record_times and result.curve_pfs_given_survival is not None:
        curves["Had it only stood"] = result.curve_pfs_given_survival
    return Table(
        "curve",
        "Probability of collapse by each time, rougher the earlier it is",
        [
            Column(f"Time ({result.time_unit})", ".4g"),
            *(Column(name, ".1e", common.NONE_SEEN) for name in curves),
        ],
        np.column_stack([result.curve_times, *curves.values()]).tolist(),
        shown=9,
        is_curve=True,
    )


def event(result: InspectionResult) -> str:
    """It starts with the last record."""
    if not result.record_times or result.record_times[-1] <= (result.age or 0):
        return common.event(result)
    end = duration(result.horizon or 0, result.time_unit)
    return f"collapse between the last record, at {result.record_times[-1]:g}, and {end}"


def uninspected(result: InspectionResult) -> tuple[float, tuple[float, float]]:
    """Over the same period. A result that an earlier release saved has only that from new."""
    if result.pf_given_survival is None or result.interval_given_survival is None:
        return result.pf_without, result.interval_without
    return result.pf_given_survival, result.interval_given_survival


def _headline(result: InspectionResult) -> str:
    given = [counted(len(result.visits), "planned inspection")] * bool(result.visits)
    given += ["the records"] * bool(result.record_times)
    other = "With no inspection it is"
    if result.record_times:
        other = "From new, with no inspection, it is"
        if result.pf_given_survival is not None:
            other = "With no inspection, given only that it stood until then, it is"
    return (
        f"With {' and '.join(given) or 'no inspection'}, the probability of {event(result)} is "
        f"{common.estimate(result.pf, result.interval)}."
    ) + f" {other} {common.estimate(*uninspected(result))}." * bool(given)


def worst_year(result: InspectionResult) -> str:
    if not np.nan_to_num(result.annual_pfs).any():
        return ""
    worst = int(np.nanargmax(result.annual_pfs))
    low, high = result.annual_intervals[worst]
    risk = common.estimate(result.annual_pfs[worst], (low, high))
    return f"{result.years[worst]:g}: pf {risk if low else f'below {probability(high)}'}"


def facts(result: InspectionResult) -> list[tuple[str, str]]:
    own = []
    if result.record_times:
        own.append(("Records at", ", ".join(f"{time:g}" for time in result.record_times)))
    if worst := worst_year(result):
        own.append((f"Worst {result.time_unit}", worst))
    if result.visits and not np.isnan(repairs := result.expected_repairs):
        own.append(("Expected repairs", f"about {repairs:.2g}" if repairs else "none seen"))
    if result.expected_cost is not None:
        error = f" (standard error {money(result.expected_cost_error or 0, 2)})"
        own.append(
            (
                "Expected cost",
                money(result.expected_cost) + error * bool(result.expected_cost_error),
            )
        )
    method, beta, *rest = common.facts(result)
    return [method, beta, *own, *rest]


def tables(result: InspectionResult, annual_target: float | None) -> list[Table]:
    """All but the calendar."""
    own = [_updates(result), years_table(result, annual_target), _costs(result), _curve(result)]
    return [table for table in (*own, *common.risk_tables(result)) if table.rows]


def with_calendar(visits: Table, others: list[Table]) -> list[Table]:
    """An empty calendar can be exported too, but is never the first table."""
    return [visits, *others] if visits.rows else [*others, visits]


def describe(result: InspectionResult) -> Summary:
    own = with_calendar(calendar(result, leads=False), tables(result, None))
    return Summary(_headline(result), facts(result), own, common.notes(result))

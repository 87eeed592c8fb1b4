"""The summary of the risk under inspections."""

import numpy as np

from crackfall.decisions.inspection.risk import InspectionResult
from crackfall.report.describe import common
from crackfall.report.summary import Column, Summary, Table, counted


def _visits(result: InspectionResult) -> Table:
    return Table(
        "visits",
        "Planned inspections",
        [Column(f"Time ({result.time_unit})", ".4g"), Column("Count", ",d"), Column("Members")],
        [[visit.time, len(visit.members), ", ".join(visit.members)] for visit in result.visits],
        shown=len(result.visits),
    )


def _updates(result: InspectionResult) -> Table:
    return Table(
        "updates",
        "Probability that a member breaks, before and after the records (rough)",
        [
            Column("Member"),
            Column("Before", ".1e", common.NONE_SEEN),
            Column("After", ".1e", common.NONE_SEEN),
            Column("Its error", ".0e"),
            Column("In a record"),
        ],
        [
            [u.member, u.before, u.after, u.after_error, "yes" if u.inspected else "no"]
            for u in result.member_updates
        ],
    )


def _curve(result: InspectionResult) -> Table:
    return Table(
        "curve",
        "Probability of collapse by each time, rougher the earlier it is",
        [
            Column(f"Time ({result.time_unit})", ".4g"),
            Column("With inspections", ".1e", common.NONE_SEEN),
            Column("Without", ".1e", common.NONE_SEEN),
        ],
        np.column_stack([result.curve_times, result.curve_pfs, result.curve_pfs_without]).tolist(),
        shown=9,
        is_curve=True,
    )


def describe(result: InspectionResult) -> Summary:
    given = counted(len(result.visits), "planned inspection")
    if result.record_times:
        given += " and the records"
    headline = (
        f"With {given}, the probability of {common.event(result)} is "
        f"{common.estimate(result.pf, result.interval)}. With no inspection it is "
        f"{common.estimate(result.pf_without, result.interval_without)}."
    )
    facts = common.facts(result)
    if result.visits and not np.isnan(result.expected_repairs):
        repairs = result.expected_repairs
        facts.insert(2, ("Expected repairs", f"about {repairs:.2g}" if repairs else "none seen"))
    if result.record_times:
        facts.insert(2, ("Records at", ", ".join(f"{time:g}" for time in result.record_times)))
    tables = [_visits(result), _updates(result), _curve(result), *common.risk_tables(result)]
    return Summary(headline, facts, [table for table in tables if table.rows], common.notes(result))

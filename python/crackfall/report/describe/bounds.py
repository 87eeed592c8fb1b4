"""The summary of B³."""

from dataclasses import replace

from crackfall.report.describe import common
from crackfall.report.summary import Column, Summary, Table, format_cell, probability
from crackfall.sequences.branch_and_bound import BoundsResult


def _headline(result: BoundsResult) -> str:
    if result.upper == 0:
        return common.headline(result)
    opening = (
        f"bounds on the probability of {common.event(result)} are {probability(result.lower)} and "
        f"{probability(result.upper)}"
    )
    if result.interval is None:
        return f"To first order, the {opening}; the true value may lie outside."
    # Sampled bounds can be far closer to each other than to the truth.
    low, high = map(probability, result.interval)
    return f"The {opening}. With their sampling error, it lies between {low} and {high} (95%)."


def describe(result: BoundsResult) -> Summary:
    facts = common.facts(result)
    lower = common.estimate(result.lower, result.lower_interval)
    facts[:2] = [
        ("Method", f"{result.method}, {result.engine} engine"),
        ("Lower bound", lower if result.lower else "0: no sequence has reached collapse"),
        ("Upper bound", common.estimate(result.upper, result.upper_interval)),
        ("β of the upper bound", format_cell(result.beta, ".3f") if result.upper else facts[1][1]),
    ]
    tables = [
        replace(table, title="Members, by their share of the upper bound in the sequences found")
        if table.name == "members"
        else table
        for table in common.risk_tables(result, "Share of the upper bound")
    ]
    unopened = [node for node in result.tree if node.status == "open" and common.step_names(node)]
    open_nodes = Table(
        "open",
        "Breaks not followed further, which make the gap",
        [Column("Broken so far"), Column("Probability", ".2e"), Column("c.o.v.", ".1%")],
        [
            [" → ".join(common.step_names(node)), node.probability, node.cov]
            for node in sorted(unopened, key=lambda node: -node.probability)
        ],
        shown=5,
    )
    history = Table(
        "history",
        "Bounds as the search went",
        [
            Column("Analyses", ",d"),
            Column("Lower", ".2e", "0"),
            Column("Upper", ".2e", common.NONE_SEEN),
        ],
        [[step.analyses, step.lower, step.upper] for step in result.history],
        shown=6,
        is_curve=True,
    )
    return Summary(_headline(result), facts, [*tables, open_nodes, history], common.notes(result))

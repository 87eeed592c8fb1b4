"""The summary of a selective search."""

from crackfall.report.describe import common
from crackfall.report.summary import Column, Summary, Table, counted
from crackfall.sequences.selective_search import SearchResult


def describe(result: SearchResult) -> Summary:
    whole = result.total_pf
    total = common.estimate(whole, result.total_interval)
    headline = f"The probability of {common.event(result)} is {total}."
    facts = common.facts(result)
    if not whole > 0:
        return Summary(headline, facts, [], common.notes(result))

    is_system = result.horizon is None
    kind = "cut set" if is_system else "sequence"
    headline += (
        f" The search lists {counted(len(result.sequences), kind)}, with about "
        f"{result.coverage:.0%} of it."
    )
    listed = (f"Listed {kind}s, a lower bound", common.estimate(result.pf, result.interval))
    facts[1:2] = [listed, ("β of that bound", facts[1][1])]
    numbers = [Column("Probability", ".2e"), Column("c.o.v.", ".1%"), Column("Share", ".1%")]
    sequences = Table(
        "sequences",
        f"Critical {kind}s",
        [
            Column(kind.capitalize()),
            *numbers,
            Column("β of its design point", ".3f"),
            Column("β of its probability", ".3f"),
        ],
        [
            [
                " and ".join(s.members) if is_system else common.sequence_text(s),
                *(s.probability, s.cov, s.probability / whole, s.beta, s.probability_beta),
            ]
            for s in result.sequences
        ],
    )
    sets = Table(
        "sets",
        "All cut sets that were sampled" if is_system else "Sets of members, breaking in any order",
        [Column("Members"), *numbers],
        [
            [", ".join(common.step_names(s)), s.probability, s.cov, s.probability / whole]
            for s in result.member_sets
        ],
    )
    members = [table for table in common.risk_tables(result) if table.name in ("split", "members")]
    return Summary(headline, facts, [sequences, sets, *members], common.notes(result))

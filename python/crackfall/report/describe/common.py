"""The parts of a summary that most results share."""

from crackfall.report.summary import Column, Summary, Table, format_cell, probability
from crackfall.result import Result, Sequence


def event(result: Result) -> str:
    if result.horizon is None:
        return "failure"
    return f"collapse within {result.horizon:g} {result.time_unit}"


def headline(result: Result) -> str:
    opening = f"The probability of {event(result)} is"
    if result.interval is None:
        return f"{opening} {probability(result.pf)}."
    low, high = map(probability, result.interval)
    if result.pf == 0:
        return f"{opening} below {high}, with 95% confidence: none was seen."
    return f"{opening} {probability(result.pf)} (95% interval {low} to {high})."


def facts(result: Result) -> list[tuple[str, str]]:
    found = [("Method", result.method), ("Reliability index β", format_cell(result.beta, ".3f"))]
    if result.cov is not None:
        found.append(("c.o.v. of pf", format_cell(result.cov, ".2%")))
    found.append(("Evaluations", f"{result.evaluations:,}"))
    if result.structural_analyses is not None:
        found.append(("Structural analyses", f"{result.structural_analyses:,}"))
    return [*found, ("Seed", str(result.seed))]


def notes(result: Result) -> list[str]:
    return [("" if result.converged else "NOT CONVERGED. ") + result.message]


def sequence_text(sequence: Sequence) -> str:
    steps = (f"{m} (overload)" if m in sequence.overloads else m for m in sequence.members)
    return " → ".join(steps)


def risk_tables(result: Result) -> list[Table]:
    if not result.pf > 0:
        return []
    sequences = Table(
        "sequences",
        "Sequences of broken members",
        [
            Column("Sequence"),
            Column("Probability", ".3e"),
            Column("c.o.v.", ".1%"),
            Column("Share of pf", ".1%"),
        ],
        [
            [sequence_text(s), s.probability, s.cov, s.probability / result.pf]
            for s in result.sequences
        ],
    )
    members = Table(
        "members",
        "Members, by their share of the collapses",
        [Column("Member"), Column("Starts", ".1%"), Column("Takes part", ".1%")],
        [[m.member, m.starts / result.pf, m.takes_part / result.pf] for m in result.member_risks],
    )
    return [table for table in (sequences, members) if table.rows]


def describe(result: Result) -> Summary:
    return Summary(headline(result), facts(result), risk_tables(result), notes(result))

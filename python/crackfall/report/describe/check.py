"""The summary of a model's check."""

from crackfall.decisions.check import CheckResult
from crackfall.report.summary import Column, Summary, Table, counted, duration


def describe(result: CheckResult) -> Summary:
    time, critical = result.units["time"], result.critical_members
    verdict = f"has {counted(len(result.warnings), 'warning')}" if result.warnings else "is sound"
    headline = (
        f"The model {verdict}: a {result.structure} of {len(result.members):,} members, of which "
        f"{len(critical):,} would bring collapse alone."
    )
    life = duration(result.life_at_medians, time, ".4g")
    sequence = " → ".join(result.sequence_at_medians) or "no break"
    facts = [
        ("Units", ", ".join(f"{key} {unit}" for key, unit in result.units.items())),
        ("Horizon", duration(result.horizon, time)),
        ("Redundancy", str(result.redundancy)),
        ("Random variables", f"{result.variables:,}"),
        ("Collapse at the medians", f"{life}: {sequence}"),
        ("Loss alone is collapse", ", ".join(critical) or "no member"),
    ]
    table = Table(
        "members",
        "Members, shortest life first",
        [
            Column("Member"),
            Column(f"Stress range ({result.units['stress']})", ".4g"),
            Column(f"Median life ({time})", ".4g"),
            Column("Its loss brings"),
            Column("Next member"),
            Column("Next life shorter by", ".3g"),
        ],
        [
            [m.member, m.stress_range, m.life_at_medians, m.loss, m.next_member, m.life_factor]
            for m in sorted(result.members, key=lambda member: member.life_at_medians)
        ],
        shown=len(result.members),
    )
    notes = [f"Warning: {text}" for text in result.warnings]
    notes.append(
        "This checks the model, not the safety of the structure: `analyze` gives the risk."
    )
    return Summary(headline, facts, [table], notes)

from crackfall.decisions.check import CheckResult, MemberCheck
from crackfall.report.summary import Column, Summary, Table, format_cell


def describe(result: CheckResult) -> Summary:
    time, critical = result.units["time"], result.critical_members
    verdict = f"has {len(result.warnings)} warning(s)" if result.warnings else "is sound"
    headline = (
        f"The model {verdict}: a {result.structure} of {len(result.members):,} members, of which "
        f"{len(critical):,} would bring collapse alone."
    )
    life = f"{format_cell(result.median_life, '.4g')} {time}"
    facts = [
        ("Units", ", ".join(f"{key} {unit}" for key, unit in result.units.items())),
        ("Horizon", f"{result.horizon:g} {time}"),
        ("Redundancy", str(result.redundancy)),
        ("Random variables", f"{result.variables:,}"),
        ("Collapse at the medians", f"{life}: {' → '.join(result.median_sequence) or 'no break'}"),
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
            [m.member, m.stress_range, m.median_life, m.loss, m.next_member, m.life_factor]
            for m in sorted(result.members, key=_life)
        ],
        shown=len(result.members),
    )
    return Summary(headline, facts, [table], [f"Warning: {text}" for text in result.warnings])


def _life(member: MemberCheck) -> float:
    return member.median_life

"""The summary of a model's check."""

from crackfall.decisions.check import CheckResult, MemberCheck
from crackfall.report.summary import Column, Summary, Table, counted, duration


def describe(result: CheckResult) -> Summary:
    time, critical = result.units["time"], result.critical_members
    verdict = f"has {counted(len(result.warnings), 'warning')}" if result.warnings else "is sound"
    headline = (
        f"The model {verdict}: a {result.structure} of {len(result.members):,} members, of which "
        f"{len(critical):,} would bring collapse alone, and {len(result.fracture_critical):,} of "
        "those can crack in tension."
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
        ("Fracture-critical", ", ".join(result.fracture_critical) or "no member"),
    ]
    facts += [
        (f"Reserve strength, {name}", f"{multiple:.4g} times the load")
        for name, multiple in result.reserve_strengths.items()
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
    others = _critical_members(result), _strength_left(result)
    return Summary(headline, facts, [table, *(own for own in others if own.rows)], notes)


def _strength_left(result: CheckResult) -> Table:
    shares = [(m.strength_left, m) for m in result.members if m.strength_left is not None]
    return Table(
        "strength",
        "Reserve strength left after the loss of a member, least first",
        [Column("Member"), Column("Share left", ".1%"), Column("Can crack")],
        [
            [m.member, share, "yes" if m.can_crack else "no"]
            for share, m in sorted(shares, key=lambda row: row[0])
        ],
    )


def _critical_members(result: CheckResult) -> Table:
    by_id, fracture_critical = {m.member: m for m in result.members}, set(result.fracture_critical)
    members = sorted(
        map(by_id.__getitem__, result.critical_members), key=lambda m: m.life_at_medians
    )
    return Table(
        "critical",
        "Members whose loss alone is collapse",
        [
            Column("Member"),
            Column("Axial force"),
            Column("Fracture-critical"),
            Column("Cracks first at"),
            Column(f"Median life ({result.units['time']})", ".4g"),
        ],
        [
            [
                m.member,
                m.force,
                "yes" if m.member in fracture_critical else _why_not(m),
                m.hot_spot,
                m.life_at_medians,
            ]
            for m in members
        ],
        shown=len(members),
    )


def _why_not(member: MemberCheck) -> str:
    return "no: never in tension" if member.can_crack else "no: cannot crack"

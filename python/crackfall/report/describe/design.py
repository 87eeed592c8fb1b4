"""The summary of a sized design."""

from crackfall.decisions.design.result import DesignResult
from crackfall.decisions.design.space import allowed_areas
from crackfall.model.schema.decisions import Group
from crackfall.report.describe import common
from crackfall.report.summary import Cell, Column, Summary, Table


def _group_row(group: Group, result: DesignResult) -> list[Cell]:
    allowed, first = allowed_areas(result.model._spec, group), group.members[0]
    area, low, high = result.areas[first], min(allowed), max(allowed)
    bound = "largest" if area == high else "least" if area == low else ""
    section = [result.sections.get(first, "")] * bool(result.sections)
    return [", ".join(group.members), *section, area, low, high, bound]


def describe(result: DesignResult) -> Summary:
    table, units = result.model._spec.design, result.model.units
    assert table is not None
    unit = units["area"] + f"·{units['length']}" * (table.objective == "volume")
    material = f"total {table.objective}"
    groups = Table(
        "groups",
        f"Areas of the groups, {units['area']}",
        [
            Column("Members", longest=40),
            *[Column("Section")] * bool(result.sections),
            *(Column(h, ".6g") for h in ("Area", "From", "To")),
            Column("At bound"),
        ],
        [_group_row(group, result) for group in table.groups],
        shown=100,
    )
    limits = Table(
        "limits",
        "Limits",
        [
            Column("Limit"),
            Column("Allowed", ".3e"),
            Column("Found", ".3e"),
            Column("c.o.v.", ".1%"),
            Column("Worst"),
        ],
        [
            [c.name, c.limit, c.value, c.cov, " → ".join(common.step_names(c))]
            for c in result.constraints
        ],
    )
    slopes = Table(
        "sensitivities",
        "Sensitivity of pf to the area of each group",
        [
            Column("Members", longest=40),
            Column(f"∂pf/∂area, per {units['area']}", ".3e"),
            Column("% of pf for 1% of area", ".2f"),
        ],
        [[", ".join(own.members), own.derivative, own.elasticity] for own in result.sensitivities],
        shown=100,
    )
    firsts = [group.members[0] for group in table.groups]
    front = Table(
        "trade-off",
        f"Trade-off of {material} ({unit}) against pf",
        [Column("Total", ".6g"), Column("pf", ".3e"), Column("c.o.v.", ".1%")]
        + [Column(first, ".5g") for first in firsts],
        [
            [p.objective, p.pf, p.cov, *(p.sections.get(i) or p.areas[i] for i in firsts)]
            for p in result.trade_off
        ],
        shown=100,
    )
    change = result.objective / result.initial_objective - 1
    opening = (
        "The lightest design found" if result.converged else "This design, NOT shown feasible,"
    )
    return Summary(
        f"{opening} has a {material} of {result.objective:.6g} {unit}, {change:+.1%} on the given "
        f"areas. {common.headline(result)}",
        common.facts(result),
        [
            groups,
            limits,
            *(own for own in (slopes, front) if own.rows),
            *common.risk_tables(result),
        ],
        common.notes(result),
    )

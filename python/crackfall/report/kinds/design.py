"""A sized design: its sections, its steel and its limits."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from crackfall.decisions.design.result import Constraint, DesignResult
from crackfall.decisions.design.space import allowed_areas
from crackfall.model.elements import member_areas
from crackfall.model.schema.decisions import Design, Group
from crackfall.model.schema.structure import lengths
from crackfall.model.units import AREA, LENGTH
from crackfall.report import pictures, plotting, tables, wording
from crackfall.report.canvas import BLUE, GREY, ORANGE, literal
from crackfall.report.kinds import Kind
from crackfall.report.pictures import Picture
from crackfall.report.summary import (
    Cell,
    Column,
    Facts,
    Summary,
    Table,
    grouped,
    probability,
    some_of,
)
from crackfall.report.wording import step_names

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from crackfall.model.model import Model


_STEEL_DENSITY = 7850.0  # kg/m³, for a member that has none.
_MM3_IN_M3, _KG_IN_TONNE = 1e9, 1e3
_LIMITS = {
    "max_pf": "collapse",
    "max_sequence_pf": "any one sequence",
    "max_member_pf": "any one member's break",
}


class _Material(NamedTuple):
    """How to show the objective."""

    name: str
    unit: str
    scale: float


def _table(result: DesignResult) -> Design:
    table = result.model._spec.design
    assert table is not None
    return table


def _densities(model: Model) -> list[float | None]:
    """Of each member that has a length."""
    whole = model._spec.framework
    if whole is None:
        return []
    # A density of 0 leaves out a member's weight as a load, but not its steel.
    return [(whole.density if m.density is None else m.density) or None for m in whole.members]


def _cubic_metres(model: Model) -> float:
    """In a unit of area times a unit of length."""
    return AREA[model.units["area"]] * LENGTH[model.units["length"]] / _MM3_IN_M3


def _material(result: DesignResult) -> _Material:
    """A volume is in proportion to a mass only if the members have one density."""
    model = result.model
    densities = {density or _STEEL_DENSITY for density in _densities(model)}
    if _table(result).objective == "area" or not densities:
        return _Material("total area", model.units["area"], 1)
    if len(densities) > 1:
        return _Material("volume", "m³", _cubic_metres(model))
    return _Material("mass", "tonnes", _cubic_metres(model) * densities.pop() / _KG_IN_TONNE)


def _mass(model: Model) -> Facts:
    if (whole := model._spec.framework) is None:
        return []
    given = _densities(model)
    volumes = _cubic_metres(model) * np.multiply(member_areas(model._spec), lengths(whole))
    mass = float(volumes @ [density or _STEEL_DENSITY for density in given]) / _KG_IN_TONNE
    assumed = f"an assumed density of {_STEEL_DENSITY:,.0f} kg/m³"
    basis = "the model's density" if any(given) else assumed
    if any(given) and not all(given):
        basis += f", or {assumed} where it has none"
    text = f"{grouped(mass, 4)} tonnes ({grouped(volumes.sum(), 4)} m³) at {basis}"
    return [("Steel in the members, without joints", text)]


def _group_row(group: Group, result: DesignResult) -> list[Cell]:
    allowed, first = allowed_areas(result.model._spec, group), group.members[0]
    area, low, high = result.areas[first], min(allowed), max(allowed)
    bound = "largest" if area == high else "least" if area == low else ""
    section = [result.sections.get(first, "")] * bool(result.sections)
    return [", ".join(group.members), *section, area, low, high, bound]


def _sizes(result: DesignResult) -> Table:
    rows = [_group_row(group, result) for group in _table(result).groups]
    return Table(
        "groups",
        f"Sizes, with areas in {result.model.units['area']}",
        [
            Column("Members", longest=40),
            *[Column("Section")] * bool(result.sections),
            *(Column(header, "time") for header in ("Area", "Least allowed", "Largest allowed")),
            Column("At an end of that range"),
        ],
        rows,
        excerpt=[[*row[:-1], row[-1] or "no"] for row in rows],
        leads=True,
    )


def _limits(result: DesignResult) -> Table:
    def figures(limit: Constraint) -> list[Cell]:
        return [limit.limit, limit.value, limit.cov, " → ".join(step_names(limit)) or None]

    return Table(
        "limits",
        f"Limits on probabilities {wording.period(result)}",
        [
            Column("Limit on"),
            *map(tables.pf_column, ("Allowed", "This design")),
            tables.COV,
            Column("Nearest to it"),
        ],
        [[limit.name, *figures(limit)] for limit in result.constraints],
        excerpt=[[f"{_LIMITS[c.name]} ({c.name})", *figures(c)] for c in result.constraints],
    )


def _sensitivities(result: DesignResult) -> Table:
    return Table(
        "sensitivities",
        f"What more area in one group does to pf {wording.period(result)}",
        [
            Column("Members", longest=40),
            Column(f"∂pf/∂area, per {result.model.units['area']}", ".2e"),
            Column("Change in pf (%) for 1% more area", "+.2f"),
        ],
        [[", ".join(own.members), own.derivative, own.elasticity] for own in result.sensitivities],
        shown=len(result.sensitivities),
    )


def _trade_off(result: DesignResult) -> Table:
    firsts, material = [group.members[0] for group in _table(result).groups], _material(result)
    area, length = (result.model.units[key] for key in ("area", "length"))
    is_volume = _table(result).objective == "volume"
    return Table(
        "trade-off",
        f"Material against pf {wording.period(result)}",
        [
            Column(f"Volume ({area}·{length})" if is_volume else f"Total area ({area})", "amount"),
            tables.pf_column("pf"),
            tables.COV,
            *(Column(first, "amount") for first in firsts),
            *[Column(material.unit.capitalize(), "amount")] * (material.name == "mass"),
        ],
        [
            [
                *(point.objective, point.pf, point.cov),
                *(point.sections.get(first) or point.areas[first] for first in firsts),
                *[material.scale * point.objective] * (material.name == "mass"),
            ]
            for point in result.trade_off
        ],
        shown=len(result.trade_off),
        key=f"Each group's size is under the name of its first member. Areas are in {area}.",
    )


def summarize(result: DesignResult) -> Summary:
    material, change = _material(result), result.objective / result.initial_objective - 1
    found, given = (
        grouped(material.scale * own, 4) for own in (result.objective, result.initial_objective)
    )
    opening = (
        "The lightest design found" if result.converged else "This design, NOT shown feasible,"
    )
    return Summary(
        f"{opening} has a {material.name} of {found} {material.unit}, {abs(change):.1%} "
        f"{'more' if change > 0 else 'less'} than the {given} of the given sizes.",
        f"{wording.risk_sentence(result)} The target is "
        f"{wording.limit(_table(result).max_pf, wording.period(result))}.",
        facts=[*_mass(result.model), *wording.risk_facts(result)],
        notes=[
            "Only the limits in [design] were checked. The sizes still need the design code's "
            "checks of strength, buckling and deflection."
        ],
        tables=[
            _sizes(result),
            _limits(result),
            *(table for table in (_sensitivities(result), _trade_off(result)) if table.rows),
            *tables.risk_tables(result),
        ],
    )


def plot(figure: Figure, result: DesignResult) -> None:
    axes, areas = plotting.panels(
        figure, "Material against risk", "Each area within its allowed range"
    )
    material, when = _material(result), wording.period(result)
    _, tried, rough_pfs = result.history.reshape(-1, 3).T
    axes.set_yscale("log")
    label = "designs tried (rough pf)"
    axes.plot(
        material.scale * tried,
        plotting.positive(rough_pfs),
        ".",
        color=GREY,
        alpha=0.6,
        label=label,
    )
    if result.trade_off:
        points = [(material.scale * p.objective, p.pf, p.cov) for p in result.trade_off]
        totals, pfs, covs = np.array(points).T
        axes.plot(
            totals, plotting.positive(pfs), ".-", color=BLUE, label="trade-off, 95% intervals"
        )
        axes.vlines(totals, *plotting.limits(pfs, covs), color=BLUE)
    axes.axvline(
        material.scale * result.initial_objective, color=GREY, ls="--", lw=1, label="given sizes"
    )
    plotting.mark_estimate(
        axes, material.scale * result.objective, result.pf, result.interval, ORANGE
    )
    axes.plot([], [], "o", color=ORANGE, markersize=4, label="this design")
    target = _table(result).max_pf
    plotting.target_line(axes, target, f"target: {probability(target)}")
    axes.set(xlabel=f"{material.name.capitalize()} ({material.unit})", ylabel=literal(f"pf {when}"))
    plotting.beta_scale(axes)
    plotting.legend(axes)
    _plot_areas(areas, result)
    for own in axes, areas:
        own.locator_params(axis="x", nbins=5)
        own.xaxis.set_major_formatter(lambda value, _: grouped(value, 6))


def _plot_areas(axes: Axes, result: DesignResult) -> None:
    table = _table(result)
    groups = table.groups[: plotting.MOST_ROWS]
    for row, group in enumerate(groups):
        allowed = list(allowed_areas(result.model._spec, group))
        axes.plot(allowed, [row] * len(allowed), "|-", color=GREY, lw=0 if group.choices else 1)
        axes.plot(result.areas[group.members[0]], row, "o", color=ORANGE)
    plotting.name_rows(axes, [some_of(group.members, 1) for group in groups])
    unit = result.model.units["area"]
    axes.set_xlabel(f"Area ({unit}){plotting.first_of(len(groups), len(table.groups))}")


def drawings(result: DesignResult, given: Model) -> Iterator[Picture]:
    sized = {
        member: result.areas[member] for group in _table(result).groups for member in group.members
    }
    heading = f"Area of each sized member ({given.units['area']})"
    yield pictures.member_values(
        "The sized structure",
        result.model,
        sized,
        heading,
        rest="not sized",
        is_doubtful=not result.converged,
    )


KIND = Kind(
    DesignResult,
    "Sizing",
    summarize,
    plot,
    "Where a group is at the largest area allowed, a larger one may give a lighter design.",
    drawings,
)

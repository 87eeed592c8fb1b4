"""An inspection plan: when to inspect what, how, and at what cost."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np

from crackfall.decisions.inspection.planning import PlanResult
from crackfall.report import inputs, pictures, plotting, tables, wording
from crackfall.report.canvas import BLUE, GREY, literal
from crackfall.report.kinds import Kind, inspection
from crackfall.report.pictures import Picture
from crackfall.report.summary import (
    Column,
    Summary,
    Table,
    counted,
    money,
    some_of,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from crackfall.model.model import Model


_MARKERS = "ox^+D"
_VISITS_MARGIN, _VISITS_ROW = 0.9, 0.2  # In inches.


def _targets(result: PlanResult) -> str:
    whole = wording.period(result, inspection.start_of(result))
    limits = (
        (result.target_pf, whole),
        (result.target_annual_pf, wording.annually(result.time_unit)),
    )
    return " and ".join(wording.limit(pf, when) for pf, when in limits if pf)


def _headline(result: PlanResult) -> str:
    targets, visits = _targets(result), counted(len(set(result.times)), "visit")
    if not result.feasible and wording.is_interrupted(result):
        return f"A plan of {visits} was still being checked."
    if not result.feasible and not result.visits:
        return f"No plan was found that meets {targets}, so none is given."
    if not result.feasible:
        return f"No plan was found that meets {targets}. The safest, below, has {visits}."
    plan = (
        f"has {visits} and costs {money(result.cost)}" if result.visits else "is to inspect nothing"
    )
    return f"The cheapest plan found{f' for {targets}' * bool(targets)} {plan}."


def _support(result: PlanResult) -> str:
    # An earlier release went by the estimate alone.
    is_sure = result.interval is not None and result.interval[1] <= (result.target_pf or 1)
    plan = "this plan" if result.visits else "no inspection planned"
    sentences = [
        f"With {plan}, the {inspection.risk(result)}.",
        "That interval reaches above the target." * (result.feasible and not is_sure),
        tables.worst_year(result) * bool(result.target_annual_pf),
    ]
    return " ".join(filter(None, sentences))


def _comparison(result: PlanResult) -> Table:
    uniform, (pf, interval) = result.uniform, inspection.uninspected(result)
    own = len(set(result.times)), result.cost, result.pf, *(result.interval or (0, 1))
    other = len(uniform.times), uniform.cost, uniform.pf, *uniform.interval
    misses = "" if uniform.feasible else " Its run did not show that it meets the target."
    return Table(
        "plans",
        f"The plan beside others, with pf {wording.period(result, inspection.start_of(result))}",
        [
            Column("Plan"),
            Column("Visits", ",d"),
            Column("Cost of the visits", "money"),
            tables.pf_column("pf"),
            *tables.LIMITS,
            Column("Expected cost", "amount"),
        ],
        [
            ["This plan", *own, result.expected_cost],
            ["Uniform", *other, uniform.expected_cost],
            [
                "None, past or planned" if result.record_times else "No inspection",
                0,
                0,
                pf,
                *interval,
                None,
            ],
        ],
        key=f"The uniform plan inspects every member at equal intervals.{misses} The expected cost "
        "is a present value, and includes repairs and collapse where the model prices them.",
    )


def summarize(result: PlanResult) -> Summary:
    facts = inspection.facts(result)
    if result.feasible and result.uniform.cost:
        change = f"{abs(result.saving):.0%} {'more' if result.saving < 0 else 'less'}"
        uniform = f"the {money(result.uniform.cost)} of inspecting all at equal intervals"
        facts.insert(0, ("Cost of the visits", f"{change} than {uniform}"))
    return Summary(
        _headline(result),
        _support(result),
        facts=facts,
        tables=inspection.all_tables(result, result.target_annual_pf, _comparison(result)),
    )


def plot(figure: Figure, result: PlanResult) -> None:
    grid = figure.add_gridspec(2, 1)
    (visits,) = plotting.panels(figure.add_subfigure(grid[0]), "Visits")
    _plot_visits(visits, result)
    height = _VISITS_MARGIN + _VISITS_ROW * len(visits.get_yticks())
    grid.set_height_ratios([height, figure.get_figheight()])
    figure.set_figheight(figure.get_figheight() + height)
    inspection.plot(
        figure.add_subfigure(grid[1]), result, result.target_annual_pf, result.target_pf
    )


def _plot_visits(axes: Axes, result: PlanResult) -> None:
    if not result.visits:
        plotting.say(axes, "The plan has no visit.")
        return
    # Members with one schedule share a row, so that a long list of them stays legible.
    visited = [(visit.time, visit.method or "", set(visit.members)) for visit in result.visits]
    schedules: dict[tuple[tuple[float, str], ...], list[str]] = {}
    for member in result.members:
        own = tuple((time, method) for time, method, members in visited if member in members)
        schedules.setdefault(own, []).append(member)
    shown = sorted(schedules, key=len, reverse=True)[: plotting.MOST_ROWS]
    methods = sorted({method for _, method, _ in visited})
    for method, marker in zip(methods, cycle(_MARKERS)):
        points = [(t, row) for row, own in enumerate(shown) for t, way in own if way == method]
        label = literal(method or "pod of [inspection]", 24)
        axes.plot(*np.reshape(points, (-1, 2)).T, marker, color=BLUE, label=label)
    if len(methods) > 1:
        plotting.legend(axes)
    uniform = result.uniform
    axes.plot(uniform.times, [len(shown)] * len(uniform.times), "s", color=GREY)
    names = [some_of(schedules[times], 3) for times in shown]
    plotting.name_rows(axes, [*names, "uniform plan, all members"])
    axes.set_ylim(len(names) + 0.6, -0.6)
    axes.locator_params(axis="x", steps=[1, 2, 5, 10])
    axes.grid(axis="y", color="#e8eaed")
    title = f"Visits: this plan costs {money(result.cost)}, the uniform one {money(uniform.cost)}"
    axes.set_title(title + plotting.first_of(len(shown), len(schedules)), loc="left", fontsize=10)
    axes.set(xlabel=plotting.time_label(result.time_unit), xlim=inspection.time_span(result))


def drawings(result: PlanResult, model: Model) -> Iterator[Picture]:
    if not result.visits:
        yield pictures.risk_map(result, model)
        return
    ids, hot_spots = model.members, model._built.hot_spots
    looks = {
        (ids[hot_spots[number].member], visit.time)
        for visit in result.visits
        for name in visit.members
        for number in model._named_hot_spots[name]
    }
    counts = Counter(member for member, _ in sorted(looks))
    heading = "Number of visits at which each member is inspected"
    yield pictures.member_values(
        "Where to inspect",
        model,
        counts,
        heading,
        rest="not inspected",
        is_doubtful=not result.converged,
    )


KIND = Kind(
    PlanResult,
    "Inspection plan",
    summarize,
    plot,
    inspection.CAPTION,
    drawings,
    inputs.inspection_assumptions,
)

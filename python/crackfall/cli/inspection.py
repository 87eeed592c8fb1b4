"""The commands that say when to inspect."""

from pathlib import Path
from typing import Annotated

from typer import Option

import crackfall as cf
from crackfall.cli.options import Shared, number_or_name, with_shared_options
from crackfall.errors import InputError


@with_shared_options
def life(
    shared: Shared,
    target_pf: Annotated[
        float | None, Option(help="Also find the time at which pf reaches this.")
    ] = None,
    cov: Annotated[
        float | None, Option(help="The largest c.o.v. of pf along the curve; 0.1 by default.")
    ] = None,
    no_first_order: Annotated[
        bool, Option("--no-first-order", help="Leave out MO-FORM's curve and importances.")
    ] = False,
) -> None:
    """The probability of collapse against time."""
    from crackfall.cli.running import run_method

    options = {"target_pf": target_pf, "cov": cov, "first_order": not no_first_order}
    run_method(cf.life_curve, shared, options)


@with_shared_options
def inspect(
    shared: Shared,
    plan: Annotated[bool, Option("--plan", help="Find the cheapest plan instead.")] = False,
    target_pf: Annotated[float | None, Option(help="The pf that the plan must meet.")] = None,
    target_annual_pf: Annotated[
        str | None,
        Option(
            metavar="P",
            help="The pf that each year must meet: a number, or a name such as en1990-rc2.",
        ),
    ] = None,
    visit_cost: Annotated[float | None, Option(help="The fixed cost of a visit.")] = None,
    member_cost: Annotated[float | None, Option(help="The cost of inspecting one member.")] = None,
    max_visits: Annotated[
        int | None, Option(help="The most visits of a plan; 100 by default.")
    ] = None,
    follow_up: Annotated[
        bool | None, Option(help="Whether the plan may rely on rules for after a finding.")
    ] = None,
    csv: Annotated[
        Path | None, Option(metavar="FILE.csv", help="Also write the calendar of inspections.")
    ] = None,
    cov: Annotated[
        float | None, Option(help="The c.o.v. of pf: 0.03 by default, or 0.05 for a plan.")
    ] = None,
) -> None:
    """The risk and cost under [inspection], or the cheapest plan."""
    from crackfall.cli.running import check_apart, check_output, run_method

    planning = {
        "target_pf": target_pf,
        "target_annual_pf": number_or_name(target_annual_pf),
        "visit_cost": visit_cost,
        "member_cost": member_cost,
        "max_visits": max_visits,
        "follow_up": follow_up,
    }
    for name, value in planning.items():
        if value is not None and not plan:
            raise InputError(f"--{name.replace('_', '-')} {value}: is used only with --plan")
    check_output("--csv", csv, shared.model)
    check_apart("--csv", csv, shared)

    def write(result: cf.Result) -> None:
        if csv:
            result.to_csv(csv, "visits")

    run_method(cf.plan_inspections if plan else cf.inspect, shared, {"cov": cov, **planning}, write)

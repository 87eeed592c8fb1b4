"""The commands that say when to inspect."""

from typing import Annotated

from typer import Option

import crackfall as cf
from crackfall.cli.options import Shared, with_shared_options
from crackfall.errors import InputError


@with_shared_options
def life(
    shared: Shared,
    target_pf: Annotated[
        float | None, Option(help="Also give the longest interval that meets this pf.")
    ] = None,
    cov: Annotated[float | None, Option(help="At the curve's rare end; 0.1 by default.")] = None,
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
    visit_cost: Annotated[float | None, Option(help="Of each visit of the plan.")] = None,
    member_cost: Annotated[float | None, Option(help="Of each member in a visit.")] = None,
    max_visits: Annotated[int | None, Option(help="Of the plan; 100 by default.")] = None,
    cov: Annotated[float | None, Option(help="Of pf: 0.03 by default, or 0.05 for a plan.")] = None,
) -> None:
    """The risk under [inspection], or the cheapest plan."""
    from crackfall.cli.running import run_method

    planning = {
        "target_pf": target_pf,
        "visit_cost": visit_cost,
        "member_cost": member_cost,
        "max_visits": max_visits,
    }
    for name, value in planning.items():
        if value is not None and not plan:
            raise InputError(f"--{name.replace('_', '-')} {value}: is used only with --plan")
    if plan and target_pf is None:
        raise InputError("--plan: needs --target-pf, the probability of collapse to stay under")
    options = {"cov": cov, **planning}
    run_method(cf.plan_inspections if plan else cf.inspect, shared, options)

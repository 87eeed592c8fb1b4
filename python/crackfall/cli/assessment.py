"""The commands for an existing structure."""

from typing import Annotated

from typer import Option

import crackfall as cf
from crackfall.cli.options import Shared, number_or_name, with_shared_options


@with_shared_options
def assess(
    shared: Shared,
    target_beta: Annotated[
        str | None,
        Option(
            metavar="B", help="The least β for one year: a number, or a name such as en1990-rc2."
        ),
    ] = None,
    target_annual_pf: Annotated[
        str | None, Option(metavar="P", help="The same target, as a pf.")
    ] = None,
    cov: Annotated[
        float | None, Option(help="The c.o.v. of each year's pf; 0.05 by default.")
    ] = None,
) -> None:
    """Does each year's β meet a target, and what life remains?"""
    from crackfall.cli.running import run_method

    targets = {"target_beta": target_beta, "target_annual_pf": target_annual_pf}
    run_method(cf.assess, shared, {k: number_or_name(v) for k, v in targets.items()} | {"cov": cov})


@with_shared_options
def calibrate(
    shared: Shared,
    hot_spot: Annotated[
        str | None, Option(metavar="ID", help="By default, that with the largest Miner sum.")
    ] = None,
) -> None:
    """The crack-growth detail whose β follows an S-N detail's."""
    from crackfall.cli.running import run_analysis, without_sampling

    run_analysis(
        lambda model, _: cf.calibrate(
            model, hot_spot, threads=shared.threads, horizon=shared.horizon
        ),
        without_sampling("calibrate", shared),
    )

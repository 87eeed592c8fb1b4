"""The commands that find the critical sequences."""

from typing import Annotated

from typer import Option

import crackfall as cf
from crackfall.cli.options import Shared, with_shared_options


@with_shared_options
def search(
    shared: Shared,
    cov: Annotated[float | None, Option(help="The c.o.v. of pf to reach; 0.01 by default.")] = None,
    max_sequences: Annotated[int | None, Option(help="The most to list; 200 by default.")] = None,
    population: Annotated[
        int | None, Option(help="Points in each generation; 100 by default.")
    ] = None,
    mutation: Annotated[
        float | None, Option(help="The chance that a variable's sign is flipped; 0.3 by default.")
    ] = None,
    n_same: Annotated[
        int | None,
        Option(help="Generations with no new sequence before the radius grows; 5 by default."),
    ] = None,
    radius: Annotated[
        float | None, Option(help="The β at which the search starts; by default it is found.")
    ] = None,
) -> None:
    """The critical sequences, by selective search."""
    from crackfall.cli.running import run_method

    options = {
        "cov": cov,
        "max_sequences": max_sequences,
        "population": population,
        "mutation": mutation,
        "n_same": n_same,
        "radius": radius,
    }
    run_method(cf.selective_search, shared, options)


@with_shared_options
def bounds(
    shared: Shared,
    gap: Annotated[float, Option(help="Stop when the bounds differ by this share.")] = 0.05,
    engine: Annotated[str, Option(metavar="sampling|form")] = "sampling",
    cov: Annotated[
        float | None, Option(help="The c.o.v. of the sampled bounds; 0.02 by default.")
    ] = None,
    max_analyses: Annotated[int | None, Option(help="The most damage states to analyse.")] = None,
    max_seconds: Annotated[
        float | None, Option(help="Analyse no damage state after this time.")
    ] = None,
) -> None:
    """Lower and upper bounds on pf, by branch and bound."""
    from crackfall.cli.running import run_method

    options = {
        "gap": gap,
        "engine": engine,
        "cov": cov,
        "max_analyses": max_analyses,
        "max_seconds": max_seconds,
    }
    run_method(cf.branch_and_bound, shared, options)

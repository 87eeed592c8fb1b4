"""The command that sizes a model."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import crackfall as cf
from crackfall.cli.options import Shared, with_shared_options
from crackfall.errors import InputError

if TYPE_CHECKING:
    from crackfall.decisions.design.result import DesignResult


@with_shared_options
def optimize(
    shared: Shared,
    output: Annotated[
        Path | None, Option(metavar="FILE", help="Write the sized model, if it is feasible.")
    ] = None,
    trade_off: Annotated[
        bool, Option("--trade-off", help="Also find the front of material against pf.")
    ] = False,
    judge: Annotated[
        str,
        Option(metavar="sampling|bounds", help="bounds: a genetic search on B³'s upper bound."),
    ] = "sampling",
    population: Annotated[int, Option(help="Designs in each generation of that search.")] = 30,
    generations: Annotated[int, Option(help="The most generations that it breeds.")] = 20,
) -> None:
    """What is the lightest design that meets [design]?"""
    from crackfall.cli.running import check_apart, check_output, run_method, warn

    check_output("--output", output, shared.model)
    if output and output.is_file() and output.suffix != ".toml":  # It may be a table of the model.
        raise InputError(f"--output {output}: exists, and only a .toml file is ever overwritten")
    check_apart("--output", output, shared)

    def write(result: "DesignResult") -> None:
        if output and result.converged:
            result.model.save(output)
        elif output:
            warn(f"{output} was not written, since the design was not shown to be feasible")

    options = {"population": population, "generations": generations, "trade_off": trade_off}
    run_method(cf.optimize, shared, options | {"judge": judge}, finish=write)

"""The commands that answer a question about a model."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

from typer import Option

import crackfall as cf
from crackfall.cli.options import Shared, with_shared_options
from crackfall.errors import InputError, check_integer, check_threads

if TYPE_CHECKING:
    from crackfall.decisions.check import CheckResult


@with_shared_options
def analyze(
    shared: Shared,
    cov: Annotated[
        float | None, Option(help="The c.o.v. of pf to reach: 0.02, unless --samples is given.")
    ] = None,
    method: Annotated[
        str, Option(metavar="auto|monte-carlo|conditional|importance|subset")
    ] = "auto",
    samples: Annotated[
        int | None, Option(help="Exactly this many; with --cov, the most after exploring.")
    ] = None,
) -> None:
    """How likely is collapse, and by which sequences?"""
    from crackfall.cli.running import run_method

    options = {"cov": cov, "method": method, "samples": samples}
    run_method(cf.analyze, shared, options)


@with_shared_options
def check(shared: Shared) -> None:
    """Is the model sound, and what does each loss do? It draws no samples."""
    from crackfall.cli.running import run_analysis, warn

    if shared.checkpoint is not None:
        raise InputError(f"--checkpoint {shared.checkpoint}: check has no progress to keep")
    check_integer("seed", shared.seed, 0)
    check_threads(shared.threads)
    if shared.scheduler is not None:
        warn("check draws no samples, so it runs on this machine")

    def warn_of_slips(result: "CheckResult") -> None:
        for text in result.warnings:
            warn(text)

    run_analysis(
        lambda model, _: cf.check(model, horizon=shared.horizon),
        replace(shared, scheduler=None),
        finish=warn_of_slips,
    )

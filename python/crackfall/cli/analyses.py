"""The commands that answer a question about a model."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

import crackfall as cf
from crackfall.cli.options import Shared, with_shared_options

if TYPE_CHECKING:
    from crackfall.decisions.check import CheckResult


@with_shared_options
def analyze(
    shared: Shared,
    cov: Annotated[
        float | None,
        Option(help="Sampling error (c.o.v.) of pf to reach: 0.02, unless --samples is given."),
    ] = None,
    method: Annotated[
        str, Option(metavar="auto|monte-carlo|conditional|importance|subset")
    ] = "auto",
    samples: Annotated[
        int | None, Option(help="Exactly this many; with --cov, the most after the pilot run.")
    ] = None,
) -> None:
    """How likely is collapse, and by which sequences?"""
    from crackfall.cli.running import run_method

    options = {"cov": cov, "method": method, "samples": samples}
    run_method(cf.analyze, shared, options)


@with_shared_options
def check(shared: Shared) -> None:
    """Is the model sound, and what does each loss do? It draws no samples."""
    from crackfall.cli.running import run_analysis, warn, without_sampling

    def warn_of_slips(result: "CheckResult") -> None:
        for text in result.warnings:
            warn(text)

    run_analysis(
        lambda model, _: cf.check(model, horizon=shared.horizon),
        without_sampling("check", shared),
        finish=warn_of_slips,
    )

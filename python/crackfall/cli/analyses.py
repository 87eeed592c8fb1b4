"""The commands that answer a question about a model."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

import crackfall as cf
from crackfall.cli.options import (
    AsJson,
    CheckpointFile,
    Horizon,
    ModelName,
    Report,
    Scheduler,
    Seed,
    Threads,
)

if TYPE_CHECKING:
    from crackfall.decisions.check import CheckResult


def analyze(
    model: ModelName,
    cov: Annotated[
        float | None, Option(help="The c.o.v. of pf to reach: 0.02, unless --samples is given.")
    ] = None,
    method: Annotated[str, Option(metavar="auto|monte-carlo|importance|subset")] = "auto",
    samples: Annotated[
        int | None, Option(help="Exactly this many samples; with --cov, the most to spend.")
    ] = None,
    horizon: Horizon = None,
    seed: Seed = 0,
    threads: Threads = None,
    as_json: AsJson = False,
    report: Report = None,
    scheduler: Scheduler = None,
    checkpoint: CheckpointFile = None,
) -> None:
    """How likely is collapse, and by which sequences?"""
    from crackfall.cli.running import run_method

    options = {"cov": cov, "method": method, "samples": samples, "checkpoint": checkpoint}
    run_method(cf.analyze, model, options, (horizon, seed, threads), as_json, report, scheduler)


def check(
    model: ModelName, horizon: Horizon = None, as_json: AsJson = False, report: Report = None
) -> None:
    """Is the model sound, and what does each loss do?"""
    from crackfall.cli.running import run_analysis, warn

    def warn_of_slips(result: "CheckResult") -> None:
        for text in result.warnings:
            warn(text)

    run_analysis(
        model,
        lambda loaded, _: cf.check(loaded, horizon=horizon),
        as_json=as_json,
        report=report,
        finish=warn_of_slips,
    )

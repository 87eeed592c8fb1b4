"""The arguments, options and exit statuses that commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

ModelName = Annotated[str, Argument(metavar="MODEL", help="A model file, or example:NAME.")]
Horizon = Annotated[float | None, Option(help="Replaces the model's horizon.")]
Seed = Annotated[int, Option(help="One seed gives one result, on any number of threads.")]
Threads = Annotated[int | None, Option(help="How many threads to use. By default, all.")]
AsJson = Annotated[bool, Option("--json", help="Print the whole result as JSON.")]
Report = Annotated[
    Path | None, Option(metavar="FILE.html", help="Also write a self-contained report.")
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster of this scheduler.")
]
CheckpointFile = Annotated[
    Path | None,
    Option(metavar="FILE", help="Keep progress in this file, and continue from it if it exists."),
]

# Exit statuses.
BAD_INPUT = 2
NOT_CONVERGED = 3
INTERRUPTED = 130

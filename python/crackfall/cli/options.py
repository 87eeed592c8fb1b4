"""The arguments, options and exit statuses that commands share."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import wraps
from inspect import signature
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

# Exit statuses.
BAD_INPUT = 2
NOT_CONVERGED = 3
INTERRUPTED = 130


@dataclass(frozen=True, kw_only=True)
class Shared:
    """What every analysis takes."""

    model: Annotated[str, Argument(metavar="MODEL", help="A model file, or example:NAME.")]
    horizon: Annotated[float | None, Option(help="Replaces the model's horizon.")] = None
    seed: Annotated[int, Option(help="One seed gives one result, on any number of threads.")] = 0
    threads: Annotated[int | None, Option(help="How many threads to use. By default, all.")] = None
    as_json: Annotated[bool, Option("--json", help="Print the whole result as JSON.")] = False
    report: Annotated[
        Path | None, Option(metavar="FILE.html", help="Also write a self-contained report.")
    ] = None
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster of this scheduler.")
    ] = None
    checkpoint: Annotated[
        Path | None,
        Option(
            metavar="FILE", help="Keep progress in this file, and continue from it if it exists."
        ),
    ] = None
    arguments: frozenset[str] = frozenset()
    """Not an option: the names of all the command's own, so that advice can name their flags."""


def number_or_name(text: str | None) -> float | str | None:
    with suppress(TypeError, ValueError):
        return float(text or "")
    return text


def with_shared_options(command: Callable[..., None]) -> Callable[..., None]:
    """Typer sees the fields of `Shared` in the place of the command's first parameter."""
    shared = {name: p for name, p in signature(Shared).parameters.items() if name != "arguments"}
    _, *own = signature(command).parameters.values()

    @wraps(command)
    def run(**given: Any) -> None:
        arguments = frozenset(given)
        command(Shared(arguments=arguments, **{name: given.pop(name) for name in shared}), **given)

    vars(run)["__signature__"] = signature(command).replace(parameters=[*own, *shared.values()])
    return run

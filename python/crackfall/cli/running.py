"""What every analysis command does around its method: load, show progress, print and exit."""

import json
import logging
import os
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import TextIO, TypeVar

import typer

from crackfall.cli.options import INTERRUPTED, NOT_CONVERGED, Shared
from crackfall.errors import ConvergenceWarning, InputError, check_integer, check_threads
from crackfall.model.loader import example, example_path, load
from crackfall.model.model import Model
from crackfall.model.overlay import bases
from crackfall.model.tables.inline import named_tables
from crackfall.model.toml_file import read_toml
from crackfall.report.summary import Summary, printable
from crackfall.result import CutOff, Interrupted, Printable, Result
from crackfall.runtime.progress import listening
from crackfall.runtime.windows import is_closed_pipe
from crackfall.runtime.workers import Executor

P = TypeVar("P", bound=Printable)

_CONNECT_SECONDS = 5


def open_model(name: str) -> Model:
    if name.startswith("example:"):
        return example(name.removeprefix("example:"))
    with _plain_warnings():
        return load(name)


def check_output(option: str, path: Path | None, model_name: str) -> None:
    """Before a long run, not after it."""
    if path is None:
        return
    if os.path.isdir(path) or not os.path.isdir(path.parent):
        raise InputError(f"{option} {path}: must be a file in a folder that exists")
    if os.path.exists(path):
        for source, role in _input_files(model_name):
            if os.path.exists(source) and path.samefile(source):
                raise InputError(f"{option} {path}: is {role}, which is never overwritten")


def check_apart(option: str, path: Path | None, shared: Shared) -> None:
    """A command's own output must be neither its report nor its checkpoint."""
    for other, taken in ("--report", shared.report), ("--checkpoint", shared.checkpoint):
        if other != option and path and taken and path.resolve() == taken.resolve():
            raise InputError(f"{option} {path}: is also the file of {other}: they must differ")


def _input_files(model_name: str) -> Iterator[tuple[Path, str]]:
    name = model_name.removeprefix("example:")
    path = Path(name) if name == model_name else example_path(name)
    yield path, "the model file itself"
    if os.path.isfile(path):  # A pipe can be read only once.
        files = [read_toml(path, model_name)]
        with suppress(InputError):  # Loading the model reports it, with its place.
            for base, data in bases(files[0], path.parent):
                yield base, "the model's base"
                files.append(data)
        for table in (table for data in files for table in named_tables(data, path.parent)):
            yield table, "a table that the model reads"


def run_analysis(
    method: Callable[[Model, Executor | None], P],
    shared: Shared,
    finish: Callable[[P], None] | None = None,
) -> None:
    """`finish` gets a result that was not interrupted, after it is printed."""
    check_output("--report", shared.report, shared.model)
    check_apart("--report", shared.report, shared)
    try:
        with _progress_bar(), _plain_warnings():
            model = open_model(shared.model)
            with _cluster(shared.scheduler) as executor:
                result = method(model, executor)
    except Interrupted as stop:
        _print(stop.result, model, shared)
        _write_report(stop.result, model, shared)
        raise typer.Exit(NOT_CONVERGED if isinstance(stop, CutOff) else INTERRUPTED) from None
    except KeyboardInterrupt:
        warn("interrupted before there was a partial result")
        raise typer.Exit(INTERRUPTED) from None
    _print(result, model, shared)
    if finish is not None:
        finish(result)
    _write_report(result, model, shared)
    if isinstance(result, Result) and not result.converged:
        raise typer.Exit(NOT_CONVERGED)


@contextmanager
def _plain_warnings() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # The result says so itself.
        warnings.showwarning = lambda message, *_, **__: warn(str(message))
        yield


def without_sampling(command: str, shared: Shared) -> Shared:
    """The options of a command that takes no seed, cluster or checkpoint."""
    if shared.checkpoint is not None:
        raise InputError(f"--checkpoint {shared.checkpoint}: {command} has no progress to keep")
    check_integer("seed", shared.seed, 0)
    check_threads(shared.threads)
    if shared.scheduler is not None:
        warn(f"{command} draws no samples, so it runs on this machine")
    return replace(shared, scheduler=None)


def run_method(
    method: Callable[..., P],
    shared: Shared,
    options: Mapping[str, object],
    finish: Callable[[P], None] | None = None,
) -> None:
    """For a method that takes all the shared options. An option of None leaves its default."""
    common = {name: getattr(shared, name) for name in ("horizon", "seed", "threads", "checkpoint")}
    given = {name: value for name, value in {**options, **common}.items() if value is not None}
    run_analysis(lambda model, executor: method(model, executor=executor, **given), shared, finish)


def _write_report(result: Printable, model: Model, shared: Shared) -> None:
    if shared.report is not None:
        from crackfall.report.html import write_report

        write_report(result, model, shared.report, ["crackfall", *sys.argv[1:]], shared.arguments)


def warn(text: str) -> None:
    with _despite_a_closed_pipe(sys.stderr):
        print(f"warning: {printable(text)}", file=sys.stderr)


def _print(result: Printable, model: Model, shared: Shared) -> None:
    if shared.as_json:
        text = json.dumps(result.to_dict(), allow_nan=False) + "\n"
    else:
        from rich.console import Console, detect_legacy_windows

        from crackfall.report.terminal import show

        console = Console(
            width=None if sys.stdout.isatty() else 120,
            color_system=None if detect_legacy_windows() else "auto",  # It would show the codes.
        )
        with console.capture() as capture:  # Rich itself would exit at a closed pipe.
            show(_summary(result, shared), console, model.title)
        text = "".join(f"{line.rstrip()}\n" for line in capture.get().splitlines())
    with _despite_a_closed_pipe(sys.stdout):
        sys.stdout.write(text)
    if isinstance(result, Result) and not result.converged:
        why = _summary(result, shared).warnings if shared.as_json else ["The report says why."]
        warn(" ".join(["not converged.", *why]))


def _summary(result: Printable, shared: Shared) -> Summary:
    from crackfall.report.kinds import describe

    return describe(result).with_flags(shared.arguments)


@contextmanager
def _despite_a_closed_pipe(stream: TextIO) -> Iterator[None]:
    """A reader such as `head` may leave early. The files are still to be written."""
    try:
        yield
        stream.flush()
    except OSError as error:
        if not is_closed_pipe(error):
            raise
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())


@contextmanager
def _progress_bar() -> Iterator[None]:
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    with Progress(
        *columns, TimeElapsedColumn(), console=Console(stderr=True), transient=True
    ) as bar:
        task = bar.add_task("Reading the model", total=None)

        def show(stage: str, fraction: float | None) -> None:
            bar.tasks[0].total = None if fraction is None else 1
            bar.update(task, description=stage, completed=min(fraction or 0, 0.999))

        with listening(show):
            yield


@contextmanager
def _cluster(address: str | None) -> Iterator[Executor | None]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: install crackfall with its [dask] extra"
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: cannot be reached: {error}") from None
    # Dask logs a traceback for each thing that a lost scheduler breaks. We say it in one line.
    logging.disable()
    try:
        yield client
    finally:
        with suppress(OSError):
            client.close(timeout=_CONNECT_SECONDS)  # type: ignore[no-untyped-call]

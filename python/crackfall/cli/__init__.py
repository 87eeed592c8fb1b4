"""The `crackfall` command. Each command imports what it needs, so that `--help` is instant."""

import atexit
import gc
import io
import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from crackfall.cli import analyses, assessment, examples, inputs, inspection, optimize, sequences
from crackfall.cli.options import BAD_INPUT, INTERRUPTED
from crackfall.errors import InputError
from crackfall.runtime.windows import output_encoding

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
app.command()(analyses.analyze)
app.command()(analyses.check)
app.command()(assessment.assess)
app.command()(assessment.calibrate)
app.command()(sequences.search)
app.command()(sequences.bounds)
app.command()(inspection.life)
app.command()(optimize.optimize)
app.command()(inspection.inspect)
app.command()(examples.example)
app.command("import")(inputs.import_)
app.command()(inputs.schema)


def _print_version(asked: bool) -> None:
    if asked:
        import crackfall

        print(f"crackfall {crackfall.__version__}")
        raise typer.Exit


def _print_cmake_dir(asked: bool) -> None:
    if asked:
        from crackfall import _core

        print(Path(_core.__file__).parent / "lib" / "cmake" / "crackfall")
        raise typer.Exit


@app.callback()
def crackfall(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
    cmake_dir: Annotated[
        bool,
        typer.Option(
            "--cmake-dir", callback=_print_cmake_dir, help="Print where the CMake config is."
        ),
    ] = False,
) -> None:
    """How likely is a structure to collapse by fatigue, by which sequences, and what to do.

    MODEL is the path of a model file, or example:NAME.
    """


def main() -> None:
    # NumPy's own threads would only compete with the core's, on matrices this small.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and no garbage. Collecting would take a tenth of a short run.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=output_encoding(), errors="backslashreplace")
    try:
        app(prog_name="crackfall")
    except InputError as error:
        from crackfall.report.summary import printable

        print("error:", "\n".join(map(printable, str(error).split("\n"))), file=sys.stderr)
        sys.exit(BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)

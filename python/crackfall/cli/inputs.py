"""The commands that help to write a model file."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from crackfall.errors import InputError


def import_(
    file: Annotated[
        Path, Argument(metavar="FILE", help="A Nastran, Abaqus, CalculiX or SubDyn deck.")
    ],
    output: Annotated[
        Path | None,
        Option("--output", metavar="MODEL", help="The file to write, instead of standard output."),
    ] = None,
    base: Annotated[
        Path | None,
        Option(
            "--base",
            metavar="BASE",
            help="Puts the deck's lists in this file, which MODEL builds on. Importing again "
            "replaces BASE and keeps MODEL.",
        ),
    ] = None,
    solver: Annotated[
        str | None,
        Option(
            "--solver", metavar="NAME", help="abaqus or calculix, where they read FILE differently."
        ),
    ] = None,
) -> None:
    """Makes a model file from a deck, with comments on what is left to fill in."""
    from crackfall.cli.running import warn
    from crackfall.model.decks.importer import import_deck
    from crackfall.model.decks.saving import save_base, save_model
    from crackfall.report.summary import printable

    if base and not output:
        raise InputError(f"--base {base}: needs --output, for the model that builds on it")
    imported = import_deck(file, solver)
    place = "the model" if output is None else printable(str(output))
    advice = f"Next, see to each FILL IN in {place}."
    if output is None:
        sys.stdout.buffer.write(imported.text.encode())  # TOML is UTF-8, whatever the locale.
    elif base is None:
        save_model(imported, output)
    elif not save_base(imported, output, base):
        advice = f"{place} is kept as it is. Next, run crackfall check on it."
    for note in imported.notes:
        print(f"note: {printable(note)}", file=sys.stderr)
    for gap in imported.gaps:
        warn(f"not imported, and may change the forces: {gap}")
    print(advice, file=sys.stderr)


def schema() -> None:
    """Prints the model file's JSON Schema, for editors."""
    from crackfall.model.schema.json_schema import model_schema

    print(model_schema(), end="")

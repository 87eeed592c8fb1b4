"""The commands that help to write a model file."""

import os
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from crackfall.errors import InputError


def import_(
    file: Annotated[Path, Argument(metavar="FILE", help="A Nastran, Abaqus or CalculiX deck.")],
    output: Annotated[
        Path | None,
        Option("--output", metavar="MODEL", help="The file to write, instead of standard output."),
    ] = None,
) -> None:
    """Makes a model file from a deck, with comments on what is left to fill in."""
    from crackfall.cli.running import warn
    from crackfall.model.decks.importer import import_deck
    from crackfall.report.summary import printable
    from crackfall.runtime.files import write_unless_edited

    imported = import_deck(file)
    if output is None:
        sys.stdout.buffer.write(imported.text.encode())  # TOML is UTF-8, whatever the locale.
    else:
        if os.path.exists(output) and any(map(output.samefile, imported.paths)):
            raise InputError(f"--output {output}: is part of the deck, which is never overwritten")
        write_unless_edited(output, imported.text.encode())
    for note in imported.notes:
        print(f"note: {printable(note)}", file=sys.stderr)
    for gap in imported.gaps:
        warn(f"not imported, and may change the forces: {gap}")
    place = "the model" if output is None else printable(str(output))
    print(f"Next, see to each FILL IN in {place}: the units and the fatigue data.", file=sys.stderr)


def schema() -> None:
    """Prints the model file's JSON Schema, for editors."""
    from crackfall.model.schema.json_schema import model_schema

    print(model_schema(), end="")

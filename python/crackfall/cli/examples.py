"""The command that lists the examples, or writes one out."""

import tomllib
from pathlib import Path
from typing import Annotated

from typer import Argument

from crackfall.errors import InputError


def example(
    name: Annotated[str | None, Argument(metavar="[NAME]", help="The example to write.")] = None,
    folder: Annotated[Path, Argument(metavar="[FOLDER]", help="Where to write it.")] = Path(),
) -> None:
    """Lists the examples, or writes one out to edit."""
    from crackfall.model.loader import example_path, example_paths
    from crackfall.runtime.files import write_unless_edited

    if name is None:
        for listed, path in example_paths().items():
            print(f"{listed:20}{tomllib.loads(path.read_text('utf-8'))['title']}")
        return
    source = example_path(name.removeprefix("example:"))
    target = folder / source.name
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{target}: cannot be written: {error.strerror}") from None
    write_unless_edited(target, source.read_bytes())
    print(target)

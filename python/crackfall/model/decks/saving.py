"""Writes an imported deck's files, and never over something that the user has written."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path

from crackfall.errors import InputError
from crackfall.model.decks.importer import Imported
from crackfall.model.overlay import BASE, base_path
from crackfall.model.text import decode
from crackfall.model.toml_file import read_toml
from crackfall.runtime.files import read_bytes, write_whole


def save_model(imported: Imported, output: Path) -> None:
    _check_is_no_deck(imported, "--output", output)
    if _text_of(output) not in ("", imported.text.strip()):
        raise InputError(
            f"{output}: exists already and differs. Move it, or write elsewhere. With --base, "
            "your additions are kept apart from the deck's lists, and outlive an import"
        )
    write_whole(output, imported.text)


def save_base(imported: Imported, output: Path, base: Path) -> bool:
    """Writes the model that builds on the base only if there is none. Returns whether it did."""
    _check_is_no_deck(imported, "--output", output)
    _check_is_no_deck(imported, "--base", base)
    if os.path.realpath(base) == os.path.realpath(output):
        raise InputError(f"--base {base}: is also the file of --output: they must differ")
    name = _name_from(output.parent, base)
    is_new = not _text_of(output)
    if not is_new:
        named = base_path(read_toml(output, str(output)), output.parent)
        if named is None or os.path.realpath(named) != os.path.realpath(base):
            rule = f'exists already, and lacks {BASE} = "{name}". Move it, or write elsewhere'
            raise InputError(f"--output {output}: {rule}")
    seal, _, rest = _text_of(base).partition("\n")
    if seal and seal != _seal(rest):
        rule = f"has been edited, or is no base. Move your changes to {output}, then delete it"
        raise InputError(f"--base {base}: {rule}")
    text = imported.model.base()
    write_whole(base, f"{_seal(text)}\n{text}")
    if is_new:
        write_whole(output, imported.model.additions(name))
    return is_new


def _name_from(folder: Path, file: Path) -> str:
    name = os.path.realpath(file)
    with suppress(ValueError):  # On Windows, no relative path leads to another drive.
        name = os.path.relpath(name, os.path.realpath(folder))
    return Path(name).as_posix()


def _check_is_no_deck(imported: Imported, option: str, path: Path) -> None:
    if os.path.exists(path) and any(map(path.samefile, imported.paths)):
        raise InputError(f"{option} {path}: is part of the deck, which is never overwritten")


def _text_of(path: Path) -> str:
    return decode(read_bytes(path), str(path)).strip() if os.path.isfile(path) else ""


def _seal(text: str) -> str:
    """The first line of a base, by which an edit shows. Other line ends are no edit."""
    content = decode(text.encode(errors="replace"), "").strip().encode()
    return f"# sha256 of the lines below: {hashlib.sha256(content).hexdigest()}"

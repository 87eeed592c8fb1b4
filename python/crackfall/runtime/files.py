"""Reading users' files within a limit, and writing files whole or not at all."""

import json
import os
import shutil
import uuid
from pathlib import Path
from typing import Any

from crackfall.errors import InputError

PathLike = str | os.PathLike[str]

MAX_FILE_BYTES = 64 * 2**20  # Far above any model or table, so a larger file is a mistake.
_MAX_OWN_BYTES = 2**30  # Results and checkpoints can be larger than what they came from.


def check_path(name: str, value: object) -> Path:
    if isinstance(value, str | os.PathLike):
        return Path(value)
    raise InputError(f"{name} = {value!r:.80}: must be the path of a file")


def read_bytes(path: PathLike, limit: int = MAX_FILE_BYTES) -> bytes:
    check_path("path", path)
    try:
        with open(path, "rb") as file:
            content = file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {_reason(error)}") from None
    if len(content) > limit:
        raise InputError(f"{path}: is larger than the limit of {limit // 2**20} MiB")
    return content


def read_own_json(path: PathLike, kind: str, newest_format: int) -> dict[str, Any]:
    """Opens a file that crackfall wrote, and checks its kind and format."""
    content = read_bytes(path, _MAX_OWN_BYTES)
    try:
        data = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not a crackfall {kind}: {error}") from None
    if not isinstance(data, dict) or data.get("crackfall") != kind:
        raise InputError(f'{path}: is not a crackfall {kind}: it lacks "crackfall": "{kind}"')
    version = data.get("format")
    if type(version) is not int or version < 1:
        raise InputError(
            f"{path}: format = {version!r:.80}: must be a whole number, so the file was damaged or "
            "edited after it was saved"
        )
    if version > newest_format:
        raise InputError(
            f"{path}: format = {version!r}: this version reads up to {newest_format}. "
            "Upgrade crackfall to read a higher one"
        )
    return data


def write_whole(path: PathLike, content: str | bytes) -> None:
    """Writes beside the file and then renames, so that a failure leaves the old file whole."""
    data = content.encode() if isinstance(content, str) else content
    destination = check_path("path", path)
    try:
        if destination.exists() and not destination.is_file():
            destination.write_bytes(data)  # A device or a pipe cannot be replaced.
            return
        destination = destination.resolve()
        draft = destination.with_name(f".{uuid.uuid4().hex}.tmp")
        try:
            with draft.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if destination.exists():
                shutil.copymode(destination, draft)
            draft.replace(destination)
        finally:
            draft.unlink(missing_ok=True)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be written: {_reason(error)}") from None


def write_unless_edited(path: Path, content: bytes) -> None:
    """For a file that the user goes on to fill in."""
    if os.path.isfile(path) and read_bytes(path).strip() not in (b"", content.strip()):
        raise InputError(f"{path}: exists already and differs. Move it, or write elsewhere")
    write_whole(path, content)


def _reason(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error)

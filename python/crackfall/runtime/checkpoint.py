"""Keeps the finished parts of a run in a file, so that the run can be continued.

Every method is a function of its inputs and its seed. To continue, it starts again and takes each
finished part from the file, which gives the same bits as a run that was never stopped. A part is
named by a digest of all that decides it, so it can never be taken for another.
"""

import hashlib
import json
import time
from collections.abc import Callable, Mapping
from types import TracebackType
from typing import Any, Self

from crackfall.errors import InputError
from crackfall.runtime.files import PathLike, check_path, read_own_json, write_whole

FORMAT = 1
_SECONDS_BETWEEN_SAVES = 10.0  # The most work that a crash loses; a save rewrites the whole file.
# A part that is in every file written since conditional sampling replaced the search of a model.
_METHODS = "methods"
_DIGEST_LENGTH = 16  # Hexadecimal digits: too many for two parts to share by chance.


class Checkpoint:
    """A context that saves now and then, and on leaving. Without a path it keeps nothing."""

    def __init__(
        self,
        path: PathLike | None = None,
        run: Mapping[str, object] | None = None,
        is_exact: Callable[[], bool] = lambda: True,
    ) -> None:
        """`run` holds all that decides the result.

        A file from another run is refused. Once `is_exact` is False, no more is saved.
        """
        self._is_exact = is_exact
        self._path = path
        self._run = json.loads(json.dumps(run or {}))
        self._parts: dict[str, Any] = {_METHODS: 2}
        self._unsaved: dict[str, Callable[[], object]] = {}
        self._saved_at = time.monotonic()
        if path is not None and check_path("checkpoint", path).exists():
            self._parts = self._read(path)
        self.is_from_earlier_methods = _METHODS not in self._parts
        self._unread = set(self._parts) if self.is_from_earlier_methods else set()
        self._has_new_method = False
        self.save()  # A path that cannot be written should fail now, not hours on.

    def name(self, inputs: Callable[[], object]) -> str:
        """For the part that these inputs, as JSON data, decide."""
        return "" if self._path is None else digest(inputs())

    def get(self, part: str) -> Any:
        """What was kept under this name, or None."""
        self._unread.discard(part)
        return self._unsaved[part]() if part in self._unsaved else self._parts.get(part)

    def keep(self, part: str, make: Callable[[], object]) -> None:
        """`make` gives JSON data. It is called only when that is needed."""
        if self._path is None:
            return
        self._unsaved[part] = make
        if time.monotonic() - self._saved_at > _SECONDS_BETWEEN_SAVES:
            self.save()

    def note_new_method(self) -> None:
        """The run uses a method that files from the earlier methods hold nothing of."""
        self._has_new_method = True

    def note(self) -> str:
        """For the end of a result's message."""
        if not (self._has_new_method and self._unread):
            return ""
        return (
            " The checkpoint holds work by a method that has been replaced, so the sampling of "
            "rare failures or rare collapses was repeated. Plain Monte Carlo went on from its sums."
        )

    def save(self) -> None:
        """Writes the file now."""
        if self._path is None:
            return
        if self._is_exact():
            self._parts.update({part: make() for part, make in self._unsaved.items()})
            self._unsaved.clear()
        content = {"run": self._run, "parts": self._parts}
        header = {"crackfall": "checkpoint", "format": FORMAT, "digest": digest(content)}
        write_whole(self._path, json.dumps(header | content))
        self._saved_at = time.monotonic()

    def _read(self, path: PathLike) -> dict[str, Any]:
        data = read_own_json(path, "checkpoint", FORMAT)
        run, parts = data.get("run"), data.get("parts")
        is_whole = data.get("digest") == digest({"run": run, "parts": parts})
        if not (is_whole and isinstance(run, dict) and isinstance(parts, dict)):
            raise InputError(f"{path}: the checkpoint is damaged: delete it to start again")
        for key, value in self._run.items():
            if run.get(key) != value:
                raise InputError(
                    f"{path}: the checkpoint has {key} = {run.get(key)!r}, and this run {value!r}: "
                    "it can continue only the run that wrote it"
                )
        return parts

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self.save()


def digest(data: object) -> str:
    """A short fingerprint of JSON data."""
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:_DIGEST_LENGTH]

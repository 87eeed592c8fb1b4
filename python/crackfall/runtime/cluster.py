"""A Dask cluster as an executor that makes sure of its workers, and notices a lost scheduler."""

import warnings
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any

from crackfall.errors import InputError, WorkersLost

_SECONDS_BETWEEN_LOOKS = 2.0  # At the scheduler, while a task is awaited.
_SECONDS_FOR_AN_ANSWER = 60.0  # A busy scheduler can be silent for many seconds.


@cache
def installed() -> str:
    """This process's crackfall, once its core has loaded."""
    import crackfall._core

    try:
        return f"crackfall {crackfall.__version__}"
    except ImportError:  # It has no metadata.
        return "crackfall in a source tree"


def _remote_functions() -> tuple[Callable[[], str], Callable[[str, bytes], tuple[str, Any]]]:
    """Nested functions are pickled with their code, so these run where crackfall is missing.

    Dask would otherwise fail while it unpickles a task, and leave us waiting for it.
    """

    def describe() -> str:
        try:
            import crackfall

            try:
                from crackfall.runtime.cluster import installed
            except ModuleNotFoundError:
                return f"crackfall {crackfall.__version__} (an earlier build)"
            return installed()
        except Exception as error:
            return f"no working crackfall ({error})"

    def run(expected: str, task: bytes) -> tuple[str, Any]:
        import pickle

        found = describe()
        return found, pickle.loads(task)() if found == expected else None

    return describe, run


class Cluster:
    """A `dask.distributed.Client`, with the `submit` of an executor."""

    def __init__(self, client: Any) -> None:
        """Raises an InputError unless the scheduler and its workers have this very crackfall."""
        self._client = client
        self._address = getattr(client.scheduler, "address", "a closed client")
        self._has_warned = False
        describe, self._run = _remote_functions()
        try:
            self._id = self._identity()["id"]
            found = {"the scheduler": client.run_on_scheduler(describe)}
            for address, release in client.run(describe, on_error="ignore").items():
                found[f"the worker {address}"] = release
            self._look()
        except (OSError, WorkersLost) as error:
            raise InputError(f"the cluster at {self._address} cannot be reached: {error}") from None
        for name, release in found.items():
            self._check(name, release)
        # Dask's own futures would merge tasks that look alike; its executor view does not.
        self._executor = client.get_executor(pure=False)

    def submit(self, task: Callable[[], Any], /) -> "_Submitted":
        import cloudpickle  # type: ignore[import-untyped]

        packed = cloudpickle.dumps(task)
        try:
            return _Submitted(self, self._executor.submit(self._run, installed(), packed))
        except Exception:  # Which one a closed client raises depends on Dask's version.
            self._identity()
            raise

    def result_of(self, future: Future[tuple[str, Any]]) -> Any:
        from distributed import KilledWorker

        while not future.done():
            with suppress(TimeoutError):
                future.exception(_SECONDS_BETWEEN_LOOKS)
                break
            self._look()
        if isinstance(future.exception(), KilledWorker):
            raise WorkersLost("one task killed several workers, perhaps for lack of memory")
        release, result = future.result()
        self._check("a worker that joined during the run", release)
        return result

    def _check(self, name: str, release: str) -> None:
        if release != installed():
            raise InputError(
                f"the cluster at {self._address}: {name} has {release}, but this machine has "
                f"{installed()}: install that for the scheduler and every worker, and restart them"
            )

    def _look(self) -> None:
        """Raises if the scheduler is gone, and warns once if it has no workers."""
        identity = self._identity()
        if identity["id"] != self._id:
            raise WorkersLost(f"the scheduler at {self._address} was restarted")
        if not identity["workers"] and not self._has_warned:
            self._has_warned = True
            text = f"the scheduler at {self._address} has no workers yet: waiting for one"
            warnings.warn(text, stacklevel=1)

    def _identity(self) -> Any:
        client = self._client
        if client.status == "running" and (scheduler := client.scheduler) is not None:
            with suppress(OSError):
                return client.sync(scheduler.identity, callback_timeout=_SECONDS_FOR_AN_ANSWER)
        raise WorkersLost(f"the scheduler at {self._address} has stopped")


@dataclass(frozen=True)
class _Submitted:
    cluster: Cluster
    future: Future[tuple[str, Any]]

    def result(self) -> Any:
        return self.cluster.result_of(self.future)

    def cancel(self) -> None:
        self.future.cancel()

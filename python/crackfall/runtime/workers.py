"""Runs tasks here or on an executor, and hands back their results in order.

Tasks are pure functions of their arguments. So one that a cluster repeats after losing a worker
gives the same result, and each result is taken exactly once.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError
from typing import Any, Protocol, TypeVar

from crackfall.errors import InputError, WorkersLost
from crackfall.runtime.cluster import Cluster

T = TypeVar("T")

_TASKS_IN_FLIGHT = 256  # Keeps a large cluster busy, and bounds what waits in memory.


class Executor(Protocol):
    """A `dask.distributed.Client`, or any `concurrent.futures.Executor`."""

    def submit(self, task: Any, /) -> Any: ...


def checked_executor(executor: Any) -> Executor | None:
    """A caller's `executor`, ready for `run_in_order`."""
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise InputError(
            f"executor = {executor!r}: must be a dask.distributed.Client or a "
            "concurrent.futures.Executor"
        )
    return Cluster(executor) if hasattr(executor, "run_on_scheduler") else executor


def run_in_order(executor: Executor | None, tasks: Iterable[Callable[[], T]]) -> Iterator[T]:
    """The tasks' results, in the order of the tasks. Without an executor they run here."""
    if executor is None:
        yield from (task() for task in tasks)
        return
    pending: deque[Any] = deque()
    try:
        for task in tasks:
            pending.append(executor.submit(task))
            if len(pending) >= _TASKS_IN_FLIGHT:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    except CancelledError:
        raise WorkersLost("the scheduler has stopped, or has cancelled the tasks") from None
    except BrokenExecutor:
        raise WorkersLost("a process of the pool has died") from None
    finally:
        for future in pending:
            future.cancel()

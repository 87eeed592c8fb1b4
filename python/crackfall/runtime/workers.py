"""Runs tasks here or on an executor, and hands back their results in order.

Tasks are pure functions of their arguments. So one that a cluster repeats after losing a worker
gives the same result, and each result is taken exactly once.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Protocol, TypeVar

from crackfall.errors import InputError

T = TypeVar("T")

_TASKS_IN_FLIGHT = 256


class Executor(Protocol):
    """A `dask.distributed.Client`, or any `concurrent.futures.Executor`."""

    def submit(self, function: Any, /, *args: Any) -> Any: ...


def check_executor(executor: object) -> None:
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise InputError(
            f"executor = {executor!r}: must be a dask.distributed.Client or a "
            "concurrent.futures.Executor"
        )


def run_in_order(executor: Executor | None, tasks: Iterable[Callable[[], T]]) -> Iterator[T]:
    if executor is None:
        yield from (task() for task in tasks)
        return
    # Dask's own futures would merge tasks that look alike; its executor view does not.
    if hasattr(executor, "get_executor"):
        executor = executor.get_executor(pure=False)
    pending: deque[Any] = deque()
    try:
        for task in tasks:
            pending.append(executor.submit(task))
            if len(pending) >= _TASKS_IN_FLIGHT:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()

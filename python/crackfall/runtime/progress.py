"""Methods say how far they are; whoever wants to show that listens."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[str, float | None], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def report_progress(stage: str, fraction: float | None = None) -> None:
    """`fraction` is of this stage, or None if its end is not known."""
    if listener := _listener.get():
        listener(stage, fraction)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """With None, silences the methods that another calls many times."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)

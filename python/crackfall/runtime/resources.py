"""What a run may draw on besides this process: an executor's workers, and a checkpoint."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Protocol, TypeVar

from crackfall.runtime.checkpoint import Checkpoint
from crackfall.runtime.files import PathLike
from crackfall.runtime.workers import Executor, check_executor, run_in_order

T = TypeVar("T")


@dataclass(frozen=True)
class Resources:
    executor: Executor | None = None
    checkpoint: Checkpoint = field(default_factory=Checkpoint)

    def run(
        self,
        inputs: Callable[[], object],
        tasks: Sequence[Callable[[], T]],
        pack: Callable[[T], object],
        unpack: Callable[[Any], T],
    ) -> Iterator[T]:
        """The tasks' results in order, from the checkpoint as far as it has them.

        `inputs` gives all that decides them, and `pack` one of them, as JSON data.
        """
        batch = self.checkpoint.name(inputs)
        done = 0
        while (saved := self.checkpoint.get(f"{batch} {done}")) is not None:
            yield unpack(saved)
            done += 1
        for number, result in enumerate(run_in_order(self.executor, tasks[done:]), done):
            self.checkpoint.keep(f"{batch} {number}", partial(pack, result))
            yield result


class Subject(Protocol):
    """What a run is of."""

    def identity(self) -> Mapping[str, object]:
        """What a checkpoint must agree on."""

    def check_resources(self, executor: Executor | None, checkpoint: PathLike | None) -> None: ...

    def is_exact(self) -> bool: ...


@contextmanager
def resources_for(
    executor: Executor | None,
    checkpoint: PathLike | None,
    run: Mapping[str, object],
    subject: Subject,
) -> Iterator[Resources]:
    """From a public function's arguments. A checkpoint must agree with `run` and the subject."""
    check_executor(executor)
    subject.check_resources(executor, checkpoint)
    identity = None if checkpoint is None else {**run, **subject.identity()}
    with Checkpoint(checkpoint, identity, subject.is_exact) as kept:
        yield Resources(executor, kept)

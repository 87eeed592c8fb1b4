"""What a run may draw on besides this process: an executor's workers, and a checkpoint."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeVar

from crackfall.errors import InputError, WorkersLost
from crackfall.reliability.problems.reliability_problem import ReliabilityProblem
from crackfall.result import CutOff, Interrupted
from crackfall.runtime.checkpoint import Checkpoint
from crackfall.runtime.files import PathLike
from crackfall.runtime.workers import Executor, checked_executor, run_in_order

T = TypeVar("T")

_RUN_AGAIN = "Run it again to finish: with a `checkpoint`, a run that is stopped can be continued."
_CONTINUE = "The same run continues from the checkpoint."


@dataclass(frozen=True)
class Resources:
    """Where a run is carried out, and where its progress is kept."""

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


@contextmanager
def resources_for(
    executor: Executor | None,
    checkpoint: PathLike | None,
    run: Mapping[str, object],
    problem: ReliabilityProblem,
) -> Iterator[Resources]:
    """From a public function's arguments. A checkpoint must agree with `run` and the problem."""
    problem.check_resources(executor, checkpoint)
    executor = checked_executor(executor)
    identity = None if checkpoint is None else {**run, **problem.identity()}
    try:
        with Checkpoint(checkpoint, identity, problem.is_exact) as kept:
            yield Resources(executor, kept)
    except KeyboardInterrupt as stop:
        loss = _loss_behind(stop)
        reason = "" if loss is None else f"The workers were lost: {loss}. "
        reason += _RUN_AGAIN if checkpoint is None else _CONTINUE
        if isinstance(stop, Interrupted):
            result = replace(stop.result, message=f"{stop.result.message} {reason}")
            raise (CutOff if loss else type(stop))(result) from None
        if loss is not None:
            raise InputError(f"There is no partial result yet. {reason}") from None
        raise


def _loss_behind(error: BaseException | None) -> WorkersLost | None:
    """A method turns what stops it into an `Interrupted` with its partial result."""
    while error is not None and not isinstance(error, WorkersLost):
        error = error.__context__
    return error

"""The one view that every method has of a `Problem` or a `Model`: a map from a batch of standard
normal points to a batch of margins, which are at most 0 at failure."""

import math
import zlib
from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from crackfall import _core
from crackfall.errors import check_integer, check_threads
from crackfall.probability.mixture import Mixture
from crackfall.result import R
from crackfall.runtime.arrays import Bools, Floats, Ints

Members = tuple[int, ...]
"""A sequence of breaks, by the members' numbers. A storm, as the last step, is numbered on from
the last member."""
Breaks = tuple[int, ...]
"""The same by the numbers of the hot spots. An overloaded member goes by its first, and a storm is
numbered on from the last hot spot."""

PLAIN_STREAM = "monte-carlo"
_FORWARD_STEP = 1e-6
_CENTRAL_STEPS = (1e-4, 0.2)  # The least, and the widest that rounding may call for.


@dataclass
class Points:
    """Evaluated points. Every field has one row for each."""

    u: Floats
    g: Floats
    sequence: Ints
    """An index into the target's `sequences`."""

    @classmethod
    def of(cls, u: Floats, g: Floats, sequence: Ints | None = None) -> "Points":
        return cls(u, g, np.zeros(len(u), np.int64) if sequence is None else sequence)

    @classmethod
    def joined(cls, parts: "list[Points]") -> "Points":
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    def __len__(self) -> int:
        return len(self.u)

    def __getitem__(self, rows: Ints | Bools | slice) -> "Points":
        return Points(*(column[rows] for column in vars(self).values()))

    def take_from(self, other: "Points", rows: Bools) -> None:
        for name, column in vars(self).items():
            column[rows] = getattr(other, name)[rows]


class ReliabilityProblem(ABC):
    dimension: int
    members = 0
    steps = 0
    """What sequences are made of: the members and the storms, or a system's limit states."""
    age = 0.0

    def __init__(self, seed: int, threads: int | None) -> None:
        self.seed = check_integer("seed", seed, 0)
        self.threads = check_threads(threads)
        self.evaluations = 0
        self.rounding = 0.0
        """The standard deviation of the margin's error, once a search has found one."""
        self.states = _core.StateCount()
        self.sequences: list[Breaks] = [()]
        self._sequence_numbers: dict[Breaks, int] = {(): 0}

    @abstractmethod
    def evaluate(
        self, u: Floats, limit: float = math.inf, *, allow_undefined: bool = False
    ) -> Points:
        """A margin above `limit` may come back as infinity.

        While `exploring`, points lie far beyond any that sampling would draw. There a limit state
        may be undefined, which gives NaN; `check_undefined` decides later whether that matters.
        """

    @abstractmethod
    def tally(self, sampler: _core.Sampler, first: int, count: int) -> _core.Tally: ...

    @abstractmethod
    def fresh(self) -> "ReliabilityProblem":
        """The same, with nothing counted yet. Only a fresh target is sent to a worker."""

    @abstractmethod
    def physical(self, u: Floats) -> dict[str, float]:
        """The variables at one point, by name."""

    @abstractmethod
    def identity(self) -> dict[str, object]:
        """What a checkpoint must agree on."""

    def check_undefined(self, beta: float) -> None:  # noqa: B027
        """Raises if the limit state was undefined anywhere that matters for this β."""

    def check_resources(self, executor: object, checkpoint: object) -> None:  # noqa: B027
        """Raises if it cannot work with them."""

    def is_exact(self) -> bool:
        """False once a user's solver has left a damage state unsolved."""
        return True

    def qualified(self, result: R) -> R:
        """A result of this target, which claims no more than the target `is_exact` for."""
        return result

    def note(self) -> str:
        """For the end of a result's message."""
        return ""

    def number_of(self, sequence: Breaks) -> int:
        """Its index into `sequences`."""
        if sequence not in self._sequence_numbers:
            self._sequence_numbers[sequence] = len(self.sequences)
            self.sequences.append(sequence)
        return self._sequence_numbers[sequence]

    def limit_state(self, u: Floats) -> Floats:
        return self.evaluate(u, allow_undefined=True).g

    def gradient(self, u: Floats, g: float) -> Floats:
        if self.rounding:
            return self.central_gradient(u)
        step = _FORWARD_STEP * max(1.0, float(np.abs(u).max()))
        with np.errstate(all="ignore"):
            return (self._stepped(u, step) - g) / step

    def central_gradient(self, u: Floats) -> Floats:
        """With the step at which rounding and curvature do the least harm together."""

        def slopes(step: float) -> Floats:
            with np.errstate(all="ignore"):
                return (self._stepped(u, step) - self._stepped(u, -step)) / (2 * step)

        least, widest = _CENTRAL_STEPS
        if not self.rounding:
            return slopes(least)
        length = math.hypot(*(rough := slopes(widest)))
        if not 3 * self.rounding < widest**3 * length < math.inf:
            return rough
        return slopes(max((3 * self.rounding / length) ** (1 / 3), least))

    def _stepped(self, u: Floats, step: float) -> Floats:
        """The margins one step along each axis."""
        size, rows = self.dimension, max(1, 2**22 // self.dimension)
        moves = (np.eye(min(rows, size - first), size, first) for first in range(0, size, rows))
        return np.concatenate([self.limit_state(u + step * batch) for batch in moves])

    def sampler(self, stream: str, mixture: Mixture | None = None) -> _core.Sampler:
        """Each name gives its own independent stream of this seed."""
        parts: Any = (mixture.centres, mixture.shares, mixture.spreads) if mixture else ([], [], [])
        return _core.Sampler(self.dimension, self.seed, stream_number(stream), *parts)

    def draw(self, sampler: _core.Sampler, first: int, count: int) -> Floats:
        return sampler.draw(np.arange(first, first + count, dtype=np.uint64), self.threads)

    def generator(self, stream: str) -> "np.random.Generator":
        return np.random.default_rng([self.seed, stream_number(stream)])

    def result_fields(self) -> dict[str, Any]:
        return {"evaluations": self.evaluations, "seed": self.seed}


def stream_number(name: str) -> int:
    """Plain Monte Carlo has stream 0, as in the C++ interface."""
    text = name.encode()
    return 0 if name == PLAIN_STREAM else zlib.crc32(text) << 32 | zlib.adler32(text)


def make_tally(
    samples: int, collapse: tuple[int, float, float], largest_weight: float, **by_member: object
) -> _core.Tally:
    """`collapse` is the count, sum and sum of squares of the failures' weights."""
    empty = dict.fromkeys(("sequences", "starts", "takes_part", "breaks", "states"), ())
    totals = {"samples": samples, "collapse": collapse, "largest_weight": largest_weight}
    nothing = {"any_break": (0, 0.0, 0.0), "by_time": [0.0] * _core.Tally.time_bins}
    return _core.Tally({**empty, **totals, **nothing, **by_member})

"""The one view that every method has of a `Problem` or a `Model`: a limit-state function g, from a
batch of standard normal points u to a batch of values, which are at most 0 at failure."""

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
_FORWARD_STEP = 1e-6  # Of differences: well above rounding, and far below any curvature.
_CENTRAL_STEPS = (1e-4, 0.2)  # The least, and the widest that rounding may call for.
_FIXED_WORK = 32  # What a sample costs beside its random numbers.
_BATCH_NUMBERS = 2**22  # In the points of one call for a gradient, to bound its memory.


@dataclass
class Points:
    """Evaluated points. Every field has one row for each."""

    u: Floats
    g: Floats
    """The limit state."""
    sequence: Ints
    """An index into the problem's `sequences`."""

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
    """A limit-state function in standard normal space, with the seed and the counts of one run."""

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
        """The standard deviation of the rounding error in g, once a search has found one."""
        self.states = _core.StateCount()
        self.sequences: list[Breaks] = [()]
        self._sequence_numbers: dict[Breaks, int] = {(): 0}

    @abstractmethod
    def evaluate(
        self, u: Floats, limit: float = math.inf, *, allow_undefined: bool = False
    ) -> Points:
        """g at each row of `u`. A value above `limit` may come back as infinity.

        `allow_undefined` is for a search, whose points lie far beyond any that sampling would draw.
        There a limit state may be undefined, which gives NaN; `check_undefined` decides later
        whether that matters.
        """

    @abstractmethod
    def tally(self, sampler: _core.Sampler, first: int, count: int) -> _core.Tally:
        """The sums over these samples of a sampler."""

    @abstractmethod
    def fresh(self) -> "ReliabilityProblem":
        """The same, with nothing counted yet. Only a fresh problem is sent to a worker."""

    @abstractmethod
    def physical(self, u: Floats) -> dict[str, float]:
        """The variables at one point, by name."""

    @abstractmethod
    def by_name(self, values: Floats, constants: float = 0.0) -> dict[str, float]:
        """Names one value for each coordinate of u. A variable with none gets `constants`."""

    @abstractmethod
    def correlated(self, u: Floats, alpha: Floats) -> tuple[Floats, Floats]:
        """The correlated normal image z of each variable at a design point, and dβ/dz."""

    @abstractmethod
    def identity(self) -> dict[str, object]:
        """What a checkpoint must agree on."""

    @property
    def sample_work(self) -> int:
        """What a plain sample costs, in units of one random number."""
        return self.dimension + _FIXED_WORK

    def check_undefined(self, beta: float) -> None:  # noqa: B027
        """Raises if the limit state was undefined anywhere that matters for this β."""

    def check_resources(self, executor: object, checkpoint: object) -> None:  # noqa: B027
        """Raises if it cannot work with them."""

    def is_exact(self) -> bool:
        """False once a user's solver has left a damage state unsolved."""
        return True

    def qualified(self, result: R) -> R:
        """The result, made to claim no more than a bound unless the problem `is_exact`."""
        return result

    def note(self) -> str:
        """For the end of a result's message."""
        return ""

    def number_of(self, sequence: Breaks) -> int:
        """The index of a sequence in `sequences`, where it is added if it is new."""
        if sequence not in self._sequence_numbers:
            self._sequence_numbers[sequence] = len(self.sequences)
            self.sequences.append(sequence)
        return self._sequence_numbers[sequence]

    def limit_state(self, u: Floats) -> Floats:
        """g at each row of `u`, and NaN where it is undefined."""
        return self.evaluate(u, allow_undefined=True).g

    def gradient(self, u: Floats, g: float) -> Floats:
        """∇g at one point, where the limit state is `g`."""
        if self.rounding:
            return self.central_gradient(u)
        step = _FORWARD_STEP * max(1.0, float(np.abs(u).max()))
        with np.errstate(all="ignore"):
            return (self._stepped(u, step) - g) / step

    def central_gradient(self, u: Floats) -> Floats:
        """∇g by central differences, at the step where rounding and curvature do least harm."""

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
        """g one step along each axis."""
        size, rows = self.dimension, max(1, _BATCH_NUMBERS // self.dimension)
        moves = (np.eye(min(rows, size - first), size, first) for first in range(0, size, rows))
        return np.concatenate([self.limit_state(u + step * batch) for batch in moves])

    def sampler(self, stream: str, mixture: Mixture | None = None) -> _core.Sampler:
        """Numbered samples of `mixture`, or else of the standard normal distribution.

        Each name of a stream gives its own independent random numbers of this seed.
        """
        parts: Any = (mixture.centres, mixture.shares, mixture.spreads) if mixture else ([], [], [])
        return _core.Sampler(self.dimension, self.seed, stream_number(stream), *parts)

    def draw(self, sampler: _core.Sampler, first: int, count: int) -> Floats:
        return sampler.draw(np.arange(first, first + count, dtype=np.uint64), self.threads)

    def generator(self, stream: str) -> "np.random.Generator":
        return np.random.default_rng([self.seed, stream_number(stream)])

    def result_fields(self) -> dict[str, Any]:
        """The fields of a `Result` that say what was analysed, and at what cost."""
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

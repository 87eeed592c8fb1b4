"""A user's `Problem` in standard normal space."""

import math
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from crackfall import _core
from crackfall.errors import InputError
from crackfall.probability.limit_state import describe_point
from crackfall.probability.problem import Problem
from crackfall.reliability.problems.reliability_problem import (
    Points,
    ReliabilityProblem,
    make_tally,
)
from crackfall.runtime.arrays import Floats
from crackfall.runtime.checkpoint import digest

_TEST_POINTS = 7  # At which a limit state is tried on arrays and on scalars.
_LEAST_BATCH = 16  # Points in one call of the limit state, however many variables it has.
_BATCH_NUMBERS = 2**19  # In the points of one call, to bound its memory.
_HARMLESS_BEYOND = 1  # In β. So much further out lies about 1% of pf, for β near 4.
# Checkpoints hold a digest of the values there, so these two cannot change.
_FINGERPRINT_POINTS = 512
_FINGERPRINT_SPREADS = np.linspace(1, 4, 8)


class FunctionProblem(ReliabilityProblem):
    """A reliability problem whose g is the limit state of a user's `Problem`, its `definition`."""

    def __init__(self, definition: Problem, seed: int, threads: int | None) -> None:
        super().__init__(seed, threads)
        self.definition = definition
        self.dimension = len(definition._nataf.names)
        self._undefined: tuple[float, Exception] | None = None
        if definition._limit_state.vectorized is None:
            ordinary = np.random.default_rng(0).uniform(0, 1, (_TEST_POINTS, self.dimension))
            definition._limit_state.detect_vectorized(definition._columns(ordinary))

    def __reduce__(self) -> tuple[Any, ...]:
        return FunctionProblem, (self.definition, self.seed, self.threads or 1)

    def fresh(self) -> "FunctionProblem":
        return FunctionProblem(self.definition, self.seed, self.threads or None)

    def evaluate(
        self, u: Floats, limit: float = math.inf, *, allow_undefined: bool = False
    ) -> Points:
        if not len(u):
            return Points.of(u, np.empty(0))
        self.evaluations += len(u)
        x = self.definition._columns(u)
        raised: dict[int, Exception] = {}
        g = self.definition._limit_state(x, len(u), raised if allow_undefined else None)
        if (undefined := np.flatnonzero(np.isnan(g))).size:
            distances = np.linalg.norm(u[undefined], axis=1)
            nearest = int(undefined[distances.argmin()])
            error = raised.get(nearest) or InputError(
                f"the limit state returned NaN at {describe_point(x, nearest)}: it must give a "
                "number wherever the variables can lie"
            )
            if not allow_undefined:
                raise error
            if self._undefined is None or distances.min() < self._undefined[0]:
                self._undefined = float(distances.min()), error
        return Points.of(u, g.copy())

    def check_undefined(self, beta: float) -> None:
        if self._undefined is not None and not self._undefined[0] > abs(beta) + _HARMLESS_BEYOND:
            raise self._undefined[1]

    def gradient(self, u: Floats, g: float) -> Floats:
        if self.definition._gradient is None:
            return super().gradient(u, g)
        return self.definition._standard_gradient(u)

    def central_gradient(self, u: Floats) -> Floats:
        if self.definition._gradient is None:
            return super().central_gradient(u)
        return self.definition._standard_gradient(u)

    def tally(self, sampler: _core.Sampler, first: int, count: int) -> _core.Tally:
        rows = max(_LEAST_BATCH, _BATCH_NUMBERS // self.dimension)
        parts, labels = [], []
        for start in range(first, first + count, rows):
            points = self.evaluate(self.draw(sampler, start, min(rows, first + count - start)))
            failures = points[points.g <= 0]
            parts.append(sampler.weights(failures.u, self.threads))
            labels.append(failures.sequence)
        weights, numbers = np.concatenate(parts), np.concatenate(labels)
        sums = len(weights), float(weights.sum()), float(np.square(weights).sum())
        own = zip(
            *(np.bincount(numbers, w).tolist() for w in (None, weights, weights**2)), strict=True
        )
        sequences = [
            (s, each) for s, each in zip(self.sequences, own, strict=False) if s and each[0]
        ]
        unused = dict.fromkeys(("starts", "takes_part", "breaks"), [0.0] * self.steps)
        return make_tally(count, sums, float(weights.max(initial=0)), sequences=sequences, **unused)

    def physical(self, u: Floats) -> dict[str, float]:
        return self.definition.to_physical(u)

    def by_name(self, values: Floats, constants: float = 0.0) -> dict[str, float]:
        random = zip(self.definition._nataf.names, values.tolist(), strict=True)
        return dict.fromkeys(self.definition.variables, constants) | dict(random)

    def correlated(self, u: Floats, alpha: Floats) -> tuple[Floats, Floats]:
        nataf = self.definition._nataf
        return nataf.correlate(u[None])[:, 0], nataf.along_correlated(alpha)

    def identity(self) -> dict[str, object]:
        return {"problem": self._fingerprint, "seed": self.seed}

    @cached_property
    def _fingerprint(self) -> str:
        """A function cannot be compared, but its values can.

        Most are taken far out, since an edit may show only in a tail.
        """
        points = np.random.default_rng(0).standard_normal((_FINGERPRINT_POINTS, self.dimension))
        uncounted = FunctionProblem(self.definition, self.seed, 1)
        values: list[float] = []
        for u, spread in zip(
            np.split(points, len(_FINGERPRINT_SPREADS)), _FINGERPRINT_SPREADS, strict=True
        ):
            values += [column[0] for column in self.definition._columns(spread * u[:1]).values()]
            with suppress(Exception):  # It need not be defined where the run may never go.
                values += uncounted.limit_state(spread * u).tolist()
        return digest([list(self.definition.variables), [f"{value:.9g}" for value in values]])

"""The end of one search for a design point."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from crackfall.reliability.problems.reliability_problem import Breaks
from crackfall.runtime.arrays import Floats

_SAME_POINT = 0.03  # Of β: searches that end closer together found the same design point.


@dataclass(frozen=True)
class Step:
    """One point on the way to a design point."""

    u: Floats
    g: float
    length: float = math.nan
    """The share of the full HL-RF step that led here."""


@dataclass(frozen=True, eq=False)
class Candidate:
    """Where one search for the nearest point of the limit-state surface ended."""

    u: Floats
    beta: float
    """Negative if the origin fails."""
    alpha: Floats
    fault: str = ""
    """Why the search did not converge, if it did not."""
    is_smooth: bool = True
    """False on a kink or a jump, where the surface has no curvature."""
    sequence: Breaks = ()
    steps: list[Step] = field(default_factory=list)

    @classmethod
    def at(cls, u: Floats, sign: float = 1, **others: Any) -> "Candidate":
        beta = sign * float(np.linalg.norm(u))
        return cls(u, beta, u / beta if beta else u, **others)

    @property
    def missed_surface(self) -> bool:
        """Whether the search never reached the surface, so that `u` and `beta` mean nothing."""
        return bool(self.fault) and self.is_smooth

    def is_near(self, other: "Candidate") -> bool:
        return bool(np.linalg.norm(self.u - other.u) < _SAME_POINT * max(1, abs(self.beta)))

"""A design point, and the ways to approach one that all searches share."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from crackfall.reliability.problems.reliability_problem import Breaks
from crackfall.runtime.arrays import Floats


@dataclass(frozen=True)
class Step:
    u: Floats
    g: float
    length: float = math.nan
    """The share of the full HL-RF step that led here."""


@dataclass(frozen=True, eq=False)
class Candidate:
    """The end of one search for the nearest point of the limit-state surface."""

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
        """The search never reached the surface, so `u` and `beta` mean nothing."""
        return bool(self.fault) and self.is_smooth

    def is_near(self, other: "Candidate") -> bool:
        return bool(np.linalg.norm(self.u - other.u) < 0.03 * max(1, abs(self.beta)))

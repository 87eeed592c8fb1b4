"""The event tree of B³ (Lee and Song 2011; Jeong 2018), whatever gives its probabilities.

A node is the event that these members broke first, in this order, within the horizon, and perhaps
that a storm then brought collapse. Its children are disjoint, so the collapsed nodes add up to a
lower bound, and with the open ones to an upper.
"""

import heapq
import math
from dataclasses import dataclass
from typing import Any, Protocol

from crackfall.reliability.problems.collapse_problem import CollapseProblem
from crackfall.reliability.problems.reliability_problem import Members
from crackfall.runtime.arrays import Floats

DEFAULT_GAP = 0.05  # Between the bounds, as a share of the upper one (Lee and Song 2011).
# The open nodes are summed afresh once they fall to this share, before digits cancel.
_RESUM = 0.01


@dataclass(eq=False)
class Branch:
    """A node, while the tree grows."""

    members: Members
    probability: float
    cov: float | None = None
    """Of `probability`, if it is sampled."""
    work: Any = None
    """What the engine needs to branch from here."""
    parent: int | None = None
    status: str = "open"


class Engine(Protocol):
    """What gives the probabilities of the nodes."""

    def children(self, branch: Branch) -> list[Branch]:
        """One for each member or storm that can come next. They do not outweigh `branch`."""

    def sharpen(self, branch: Branch) -> None:
        """Before a branch is opened: lowers its probability, if that was only a rough figure."""
        return

    def hot_spot_sums(self, collapsed: list[Branch]) -> Floats:
        """As `CollapseProblem.hot_spot_sums`."""


class Tree:
    """The nodes so far, and the bounds that they give."""

    def __init__(self, problem: CollapseProblem, engine: Engine) -> None:
        self.branches = [Branch((), 1.0)]
        self.history: list[tuple[int, float, float]] = []
        self.lower, self.upper = 0.0, 1.0
        self._problem = problem
        self.engine = engine
        self._open = [(-1.0, 0)]
        self._unsolved = 0.0
        self._open_sum = self._last_exact_sum = 1.0

    def has_gap(self, gap: float) -> bool:
        """Whether more analyses could close the bounds to this share of the upper one."""
        return bool(self._open) and self.upper - self.lower - self._unsolved > gap * self.upper

    def _likeliest(self) -> int:
        while True:
            key, number = self._open[0]
            self.engine.sharpen(branch := self.branches[number])
            if branch.probability == -key:
                return number
            self._open_sum += branch.probability + key
            heapq.heapreplace(self._open, (-branch.probability, number))

    def open_likeliest(self) -> None:
        """One structural analysis."""
        number = self._likeliest()
        branch = self.branches[number]
        collapsed, _ = self._problem.state(branch.members)
        children = [] if collapsed else self.engine.children(branch)

        heapq.heappop(self._open)
        if not collapsed:
            branch.status, branch.work = "branched", None
        elif self._problem.is_solved(branch.members):
            branch.status = "collapsed"
            self.lower += branch.probability
        else:
            self._unsolved += branch.probability
        self._open_sum += math.fsum(child.probability for child in children) - branch.probability
        for child in children:
            child.parent = number
            heapq.heappush(self._open, (-child.probability, len(self.branches)))
            self.branches.append(child)
        if self._open_sum < _RESUM * self._last_exact_sum or not self._open:
            self._open_sum = self._last_exact_sum = math.fsum(-p for p, _ in self._open)
        self.upper = min(self.upper, self.lower + self._unsolved + self._open_sum)
        self.lower = min(self.lower, self.upper)
        self.history.append((len(self.history) + 1, self.lower, self.upper))

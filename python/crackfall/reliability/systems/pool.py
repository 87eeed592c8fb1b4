"""The events that sequential compounding has in hand, with their β and correlations."""

import copy
from collections.abc import Sequence

import numpy as np

from crackfall import _core
from crackfall.runtime.arrays import Floats

ALWAYS_SLOT, NEVER_SLOT = 0, 1
"""The slots of the two constant events. Component i starts in slot FIRST_SLOT + i."""
FIRST_SLOT = 2
_LEAST_VARIANCE = 1e-14  # Keeps a fully correlated event from dividing by 0.
_LEAST_GROWTH = 4  # Slots added when none is free, beside half of those there are.


class Pool:
    """Each event has a slot and a number of uses left.

    Only those with a use are kept up to date, so a component that stands in several places is one
    slot, and never a set of copies.
    """

    def __init__(self, beta: Floats, correlation: Floats, threads: int, rare_joints: bool) -> None:
        self.beta = np.concatenate([[-np.inf, np.inf], beta])
        self.correlation = np.pad(correlation, (FIRST_SLOT, 0))
        self.uses = np.zeros(len(self.beta), dtype=int)
        self._threads = threads
        self._rare_joints = rare_joints

    def expect(self, slots: Sequence[int]) -> None:
        """Sets the uses: one for each time that a slot is listed."""
        self.uses = np.bincount(np.array(slots, dtype=int), minlength=len(self.beta))
        self.uses[:FIRST_SLOT] = 0

    def join(self, first: int, second: int, *, union: bool) -> int:
        """The slot of "first or second", or of "first and second". Spends a use of each."""
        neutral, decisive = (NEVER_SLOT, ALWAYS_SLOT) if union else (ALWAYS_SLOT, NEVER_SLOT)
        if neutral in (first, second):
            return second if first == neutral else first
        self.release([first, second])
        if decisive in (first, second):
            return decisive
        operands = [first, ALWAYS_SLOT, second] if union else [first, second, NEVER_SLOT]
        others = self.uses.nonzero()[0]
        return self._store(*self._compound(operands, others), others)

    def count_in(self, at_least: dict[int, int], pivot: int, wanted: range) -> dict[int, int]:
        """From the slots of "at least j have failed", by j, those with `pivot` counted too.

        Spends a use of all that it is given. A count that is left out is certain or impossible.
        """
        self.release([pivot, *at_least.values()])
        others = self.uses.nonzero()[0]

        def before(j: int) -> int:
            return at_least.get(j, ALWAYS_SLOT if j <= 0 else NEVER_SLOT)

        made = {j: self._compound([pivot, before(j - 1), before(j)], others) for j in wanted}
        slots = {j: self._store(*compound, others) for j, compound in made.items()}
        nested = np.array(list(slots.values()), dtype=int)
        self.correlation[nested[:, None], nested] = 1  # Each implies the one before.
        return slots

    def release(self, slots: Sequence[int]) -> None:
        for slot in slots:
            if slot >= FIRST_SLOT:
                self.uses[slot] -= 1

    def packed(self) -> tuple["Pool", list[int]]:
        """A copy without the spent slots, and where each slot went."""
        kept = np.concatenate([[ALWAYS_SLOT, NEVER_SLOT], self.uses.nonzero()[0]])
        twin = copy.copy(self)
        twin.beta, twin.uses = self.beta[kept], self.uses[kept]
        twin.correlation = self.correlation[kept[:, None], kept]
        moved = np.full(len(self.beta), -1)
        moved[kept] = np.arange(len(kept))
        return twin, moved.tolist()

    def condition(self, slot: int) -> None:
        """Makes all events conditional on this one being just at its limit."""
        along = self.correlation[slot].copy()
        spread = np.sqrt(np.maximum(1 - along**2, _LEAST_VARIANCE))
        self.beta = (self.beta - along * self.beta[slot]) / spread
        partial = (self.correlation - np.outer(along, along)) / np.outer(spread, spread)
        self.correlation = np.clip(partial, -1, 1)
        np.fill_diagonal(self.correlation, 1)

    def first_without_second(self, first: int, second: int) -> float:
        """The probability that one event occurs and another does not."""
        correlation = -self.correlation[first, second]
        return float(_core.bivariate_cdf(-self.beta[first], self.beta[second], correlation))

    def _compound(self, operands: list[int], others: np.ndarray) -> tuple[float, Floats]:
        rows = self.correlation.take(operands, axis=0)
        return _core.compound(
            self.beta[operands].tolist(),
            (rows[0, operands[1]], rows[0, operands[2]]),
            rows.take(others, axis=1),
            self.beta[others],
            self._rare_joints,
            self._threads,
        )

    def _store(self, beta: float, correlations: Floats, others: np.ndarray) -> int:
        slot = FIRST_SLOT + int(self.uses[FIRST_SLOT:].argmin())
        if self.uses[slot]:
            slot, more = len(self.beta), _LEAST_GROWTH + len(self.beta) // 2
            self.beta, self.uses = np.pad(self.beta, (0, more)), np.pad(self.uses, (0, more))
            self.correlation = np.pad(self.correlation, (0, more))
        self.beta[slot], self.uses[slot] = beta, 1
        row = self.correlation[slot]
        row[others], row[slot] = correlations, 1
        self.correlation[:, slot] = row
        return slot

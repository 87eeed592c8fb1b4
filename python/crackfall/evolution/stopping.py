"""When a search ends, and how it reports its progress."""

from collections.abc import Iterator
from dataclasses import dataclass

from crackfall.runtime.progress import report_progress


@dataclass(frozen=True)
class Stopping:
    """A limit on the generations, and on those without progress."""

    generations: int
    """The most to breed after the first."""
    patience: int | None = None
    """Stops once so many generations have together gained no more than `tolerance`."""
    tolerance: float = 0.0
    stage: str = "Evolving"

    def count(self, scores: list[float]) -> Iterator[int]:
        """Generations from 1. The search adds a score for each to `scores`; lower is better."""
        for generation in range(1, self.generations + 1):
            if self._has_stalled(scores):
                return
            report_progress(self.stage, (generation - 1) / self.generations)
            yield generation

    def _has_stalled(self, scores: list[float]) -> bool:
        if self.patience is None or len(scores) <= self.patience:
            return False
        # Two infinite scores give NaN: a search that has found nothing yet goes on.
        return scores[-1 - self.patience] - scores[-1] <= self.tolerance

"""Counts the cycles of a strain gauge's record, for a model to keep in the file's place."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from crackfall.errors import InputError
from crackfall.model.tables.gauge_files import read_record

MOST_BINS = 4000  # Over the six decades that count, each is then about 0.35% wide.
# Ranges below this share of the largest do no damage, and must not widen the bins.
_NEGLIGIBLE = 1e-6


def counted_record(
    path: Path,
    column: str,
    unit: str,
    *,
    sheet: str | None,
    decimal: str | None,
    encoding: str | None,
) -> tuple[list[float], list[float]]:
    """The rainflow ranges, rising and in the record's unit, and how often each occurs."""
    from crackfall import _core

    history = read_record(path, column, unit, sheet=sheet, decimal=decimal, encoding=encoding)
    if history.min() == history.max():
        raise InputError(f"{path}: {column!r} has no cycle: its only value is {history[0]:g}")
    ranges, counts = histogram(_core.rainflow(history))
    return ranges.tolist(), counts.tolist()


def histogram(cycles: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Exact if the ranges are few. Otherwise each bin keeps its damage for a slope of 4."""
    ranges, counts = np.unique(cycles[cycles > 0], return_counts=True)
    if len(ranges) <= MOST_BINS:
        return ranges, counts.astype(np.float64)
    shares = ranges / ranges[-1]
    logs = np.log(np.maximum(shares, _NEGLIGIBLE))
    bins = np.minimum((MOST_BINS * (1 - logs / logs[0])).astype(np.intp), MOST_BINS - 1)
    starts = np.flatnonzero(np.diff(bins, prepend=-1))
    totals = np.add.reduceat(counts, starts).astype(np.float64)
    means = ranges[-1] * (np.add.reduceat(counts * shares**4, starts) / totals) ** 0.25
    # Rounding must not carry a mean out of its bin.
    return np.clip(means, ranges[starts], np.maximum.reduceat(ranges, starts)), totals

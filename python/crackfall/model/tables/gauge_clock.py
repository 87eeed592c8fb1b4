"""Finds the rows that a record lacks, from its column of times or of sample numbers."""

import warnings
from array import array
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

_FEWEST_STEPS = 8
_HOUR = 3600


class Clock:
    """Says nothing of a column that it cannot read, or whose step is not plainly regular."""

    def __init__(self) -> None:
        self._steps = array("f")
        self._last: NDArray[np.float64] = np.empty(0)
        self._is_readable = True
        self._is_wall_clock = False

    def add(self, texts: Sequence[str]) -> None:
        if not (texts and self._is_readable):
            return
        self._is_wall_clock = ":" in texts[0]
        try:
            times = _seconds(texts) if self._is_wall_clock else _numbers(texts)
        except (ValueError, OverflowError):
            self._is_readable = False
            return
        with np.errstate(all="ignore"):
            self._steps.frombytes(np.diff(times, prepend=self._last).astype(np.float32).tobytes())
        self._last = times[-1:]

    def jumps(self) -> list[tuple[int, float, float]]:
        """For each sample that follows a gap: its index, the step to it, and the usual step."""
        steps = np.frombuffer(self._steps, np.float32)
        if len(steps) < _FEWEST_STEPS or not np.isfinite(steps).all():
            return []
        usual = float(np.median(steps))
        if not 0 < usual < 1e30:
            return []
        is_jump = steps > 1.75 * usual
        # A step back is midnight, or a counter that starts again.
        if not (is_jump | (steps < 0) | (abs(steps - usual) < usual / 4)).all():
            return []
        if self._is_wall_clock:
            is_jump &= abs(steps - _HOUR - usual) > usual / 4  # Summer time begins.
        places = np.flatnonzero(is_jump)
        is_rounding = len(places) > 2 and np.ptp(np.diff(places)) <= 1
        if is_rounding or len(places) > max(1, len(steps) // 20):
            return []
        return [(int(place) + 1, float(steps[place]), usual) for place in places]


def _numbers(texts: Sequence[str]) -> NDArray[np.float64]:
    with suppress(ValueError):
        return np.fromiter(map(float, texts), np.float64, len(texts))
    return np.array("\n".join(texts).replace(",", ".").split("\n"), np.float64)


def _seconds(texts: Sequence[str]) -> NDArray[np.float64]:
    """Of ISO 8601 stamps, or of times of day."""
    day = "" if "-" in texts[0] else "1970-01-01T"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # That a time zone is converted.
        stamps = np.array([day + text.strip() for text in texts], "datetime64[us]")
    return np.asarray((stamps - np.datetime64(0, "us")) / np.timedelta64(1, "s"), np.float64)

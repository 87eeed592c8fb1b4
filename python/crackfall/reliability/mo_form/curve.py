"""The smooth monotone curve through the points of a front."""

import numpy as np

from crackfall.runtime.arrays import Floats

_MONOTONE = 3  # A cubic whose slopes are at most so many times the secant is monotone.
_BISECTIONS = 56  # To the last digit of β.


class Curve:
    """A cubic spline, its slopes limited so that it never rises (Hyman 1983).

    `betas` rise and `g_values` do not. Those may be infinite at either end: the curve then jumps
    there, on the side that makes failure likelier. Arguments must lie within the range of `betas`.
    """

    def __init__(self, betas: Floats, g_values: Floats) -> None:
        from scipy.interpolate import CubicHermiteSpline, CubicSpline

        self.betas, self.g_values = betas, g_values
        self._top = betas[g_values == np.inf].max(initial=-np.inf)
        finite = np.isfinite(g_values)
        x, y = betas[finite], g_values[finite]
        self._first = x.min(initial=np.inf)
        self._bottom = x.max(initial=self._top) if g_values[-1] == -np.inf else np.inf
        if len(x) < 2:
            x, y = np.array([0.0, 1.0]), np.full(2, y[0] if len(y) else 0.0)
        secants = np.diff(y) / np.diff(x)
        steepest = _MONOTONE * np.maximum(
            np.append(secants, secants[-1]), np.append(secants[0], secants)
        )
        self._spline = CubicHermiteSpline(x, y, np.clip(CubicSpline(x, y)(x, 1), steepest, 0))

    def g_at(self, beta: Floats) -> Floats:
        g = self._spline(np.clip(beta, self._spline.x[0], self._spline.x[-1]))
        return np.where(beta <= self._top, np.inf, np.where(beta > self._bottom, -np.inf, g))

    def slope_at(self, beta: Floats) -> Floats:
        """Infinite in a jump."""
        is_smooth = (self._first <= beta) & (beta <= self._bottom)
        return np.where(is_smooth, self._spline(beta, 1), -np.inf)

    def beta_at(self, g: Floats) -> Floats:
        """The least β whose g is no higher, by bisection."""
        low, high = np.full(g.shape, self.betas[0]), np.full(g.shape, self.betas[-1])
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            is_below = self.g_at(middle) <= g
            low, high = np.where(is_below, low, middle), np.where(is_below, middle, high)
        return high

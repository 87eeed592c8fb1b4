"""The codes' S-N design curves. docs/references.md names their sources and editions."""

import math
from dataclasses import dataclass, replace

from crackfall.model.units import STRESS

# Of log10 N about the mean curve, which lies two of them above the design curve.
USUAL_SCATTER = 0.2


@dataclass(frozen=True)
class Curve:
    branches: tuple[tuple[float, float], ...]
    """log10 a and m of each."""
    cutoff: float = 0
    fatigue_limit: float = 0
    scatter: float = USUAL_SCATTER
    thickness_exponent: float | None = None
    reference_thickness: float | None = None
    """In millimetres."""
    source: str = ""

    def for_stress_times(self, factor: float) -> "Curve":
        """The same curve for ranges that must be multiplied by `factor` to enter this one."""
        branches = tuple((log_a - m * math.log10(factor), m) for log_a, m in self.branches)
        limits = self.cutoff / factor, self.fatigue_limit / factor
        return replace(self, branches=branches, cutoff=limits[0], fatigue_limit=limits[1])


def _eurocode(category: int) -> Curve:
    knee = category * (2e6 / 5e6) ** (1 / 3)
    branches = (math.log10(2e6 * category**3), 3), (math.log10(5e6 * knee**5), 5)
    cutoff = knee * (5e6 / 1e8) ** (1 / 5)
    return Curve(branches, cutoff, 0, USUAL_SCATTER, 0.2, 25, "EN 1993-1-9:2005")


def _aashto(constant: float, threshold: float) -> Curve:
    """In ksi, and the constant in 1e8 ksi³."""
    curve = Curve(((math.log10(constant * 1e8), 3),), 0, threshold, source="AASHTO LRFD")
    return curve.for_stress_times(1 / STRESS["ksi"])


def _british(log_mean: float, m: float, scatter: float) -> Curve:
    log_a = log_mean - 2 * scatter
    branches = (log_a, m), (7 + (m + 2) * (log_a - 7) / m, m + 2)
    return Curve(branches, 0, 0, scatter, 0.25, 16, "BS 7608:1993")


# m1; log a1 in air and with cathodic protection; log a2; k; and in free corrosion, log a and k.
_DNV = {
    "B1": (4, 15.117, 14.917, 17.146, 0, 12.436, 0),
    "B2": (4, 14.885, 14.685, 16.856, 0, 12.262, 0),
    "C": (3, 12.592, 12.192, 16.320, 0.05, 12.115, 0.15),
    "C1": (3, 12.449, 12.049, 16.081, 0.10, 11.972, 0.15),
    "C2": (3, 12.301, 11.901, 15.835, 0.15, 11.824, 0.15),
    "D": (3, 12.164, 11.764, 15.606, 0.20, 11.687, 0.20),
    "E": (3, 12.010, 11.610, 15.350, 0.20, 11.533, 0.20),
    "F": (3, 11.855, 11.455, 15.091, 0.25, 11.378, 0.25),
    "F1": (3, 11.699, 11.299, 14.832, 0.25, 11.222, 0.25),
    "F3": (3, 11.546, 11.146, 14.576, 0.25, 11.068, 0.25),
    "G": (3, 11.398, 10.998, 14.330, 0.25, 10.921, 0.25),
    "W1": (3, 11.261, 10.861, 14.101, 0.25, 10.784, 0.25),
    "W2": (3, 11.107, 10.707, 13.845, 0.25, 10.630, 0.25),
    "W3": (3, 10.970, 10.570, 13.617, 0.25, 10.493, 0.25),
    "T": (3, 12.48, 12.18, 16.13, 0.25, 12.03, 0.25),
}
_AASHTO = {
    "A": (250, 24),
    "B": (120, 16),
    "B'": (61, 12),
    "C": (44, 10),
    "C'": (44, 12),
    "D": (22, 7),
    "E": (11, 4.5),
    "E'": (3.9, 2.6),
}
_BRITISH = {
    "B": (15.3697, 4, 0.1821),
    "C": (14.0342, 3.5, 0.2041),
    "D": (12.6007, 3, 0.2095),
    "E": (12.5169, 3, 0.2509),
    "F": (12.2370, 3, 0.2183),
    "F2": (12.0900, 3, 0.2279),
    "G": (11.7525, 3, 0.1793),
    "W": (11.5662, 3, 0.1846),
    "T": (12.6606, 3, 0.2484),
}


def _dnv_curves() -> dict[str, Curve]:
    curves: dict[str, Curve] = {}
    for name, (m, air, protected, second, k, free, free_k) in _DNV.items():
        usual = Curve((), 0, 0, USUAL_SCATTER, k, 16 if name == "T" else 25, "DNV-RP-C203 (2016)")
        curves |= {
            f"dnv2016-{name}-air": replace(usual, branches=((air, m), (second, 5))),
            f"dnv2016-{name}-cp": replace(usual, branches=((protected, m), (second, 5))),
            f"dnv2016-{name}-free": replace(
                usual, branches=((free, 3),), thickness_exponent=free_k
            ),
        }
    return curves


CURVES = {
    **{
        f"ec3-{c}": _eurocode(c)
        for c in (160, 140, 125, 112, 100, 90, 80, 71, 63, 56, 50, 45, 40, 36)
    },
    **_dnv_curves(),
    **{f"aashto-{name}": _aashto(*values) for name, values in _AASHTO.items()},
    **{f"bs7608-{name}": _british(*values) for name, values in _BRITISH.items()},
}
"""In MPa."""

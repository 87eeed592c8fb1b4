"""The codes' S-N curves by hand, and the models and quadrature that the tests of them share."""

import itertools
import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import ndtr

KSI = 6.894757293168361
US = {"length": "in", "area": "in2", "force": "kip", "stress": "ksi", "crack": "in"}
# With the unit of stress in MPa, and that of a thickness in mm.
UNITS = pytest.mark.parametrize(
    ("units", "mpa", "mm"), [({}, 1, 1), (US, KSI, 25.4)], ids=["SI", "US"]
)

EC3 = (160, 140, 125, 112, 100, 90, 80, 71, 63, 56, 50, 45, 40, 36)
# m1; log a1 in air and protected; log a2; k; log a and k in free corrosion.
DNV = {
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
# A in 1e8 ksi³, and the threshold in ksi.
AASHTO = {
    "A": (250, 24),
    "B": (120, 16),
    "B'": (61, 12),
    "C": (44, 10),
    "C'": (44, 12),
    "D": (22, 7),
    "E": (11, 4.5),
    "E'": (3.9, 2.6),
}
# The mean curve's log C0, m, and the standard deviation of log N.
BS7608 = {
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


class Curve:
    """In MPa. It has the slope `upper` down to the point (knee, cycles), and then `lower`."""

    def __init__(self, knee, cycles, upper, lower, cutoff=0.0, threshold=0.0):
        self.knee, self.cycles, self.upper, self.lower = knee, cycles, upper, lower
        self.cutoff, self.threshold = cutoff, threshold
        self.corners = [stress for stress in (cutoff, threshold, knee) if stress]

    def damage(self, stress):
        """Of one cycle, whatever the threshold."""
        stress = np.asarray(stress, dtype=float)
        slope = np.where(stress > self.knee, self.upper, self.lower)
        return (stress >= self.cutoff) * (stress / self.knee) ** slope / self.cycles

    def rate(self, ranges, counts):
        largest = max(stress for stress, count in zip(ranges, counts, strict=True) if count)
        return (largest >= self.threshold) * (self.damage(ranges) @ counts)

    def weibull_damage(self, typical, shape):
        edges = [0, *sorted(min((s / typical) ** shape, 200) for s in self.corners), 300]
        return sum(
            quad(
                lambda t: math.exp(-t) * self.damage(typical * t ** (1 / shape)),
                low,
                high,
                epsabs=0,
                epsrel=1e-9,
            )[0]
            for low, high in itertools.pairwise(edges)
        )


def two_slopes(log_a1, m1, log_a2, m2, cutoff=0.0):
    knee = 10 ** ((log_a2 - log_a1) / (m2 - m1))
    return Curve(knee, 10**log_a1 / knee**m1, m1, m2, cutoff)


def code_curves():
    for category in EC3:
        knee = category * (2e6 / 5e6) ** (1 / 3)
        yield f"ec3-{category}", Curve(knee, 5e6, 3, 5, knee * (5e6 / 1e8) ** (1 / 5))
    for name, (m, air, protected, second, _, free, _) in DNV.items():
        yield f"dnv2016-{name}-air", two_slopes(air, m, second, 5)
        yield f"dnv2016-{name}-cp", two_slopes(protected, m, second, 5)
        yield f"dnv2016-{name}-free", Curve(50, 10**free / 50**3, 3, 3)
    for name, (A, threshold) in AASHTO.items():
        yield f"aashto-{name}", Curve(20 * KSI, A * 1e8 / 20**3, 3, 3, threshold=threshold * KSI)
    for name, (log_C0, m, s) in BS7608.items():
        yield f"bs7608-{name}", Curve(10 ** ((log_C0 - 2 * s - 7) / m), 1e7, m, m + 2)


CURVES = dict(code_curves()) | {"own": two_slopes(12.3, 3.2, 16.9, 5.7, cutoff=21)}
SOME = ["ec3-71", "dnv2016-B1-air", "dnv2016-D-cp", "dnv2016-F-free", "aashto-E", "bs7608-C", "own"]
ONES = {"sn_factor": 1, "miner": 1}


def sn_key(name, mpa=1):
    if name != "own":
        return name
    log_a = [12.3 - 3.2 * math.log10(mpa), 16.9 - 5.7 * math.log10(mpa)]
    return {"log_a": log_a, "m": [3.2, 5.7], "cutoff": 21 / mpa}


def in_series(crack, stresses, *loads, **more):
    """A bar at each stress, a million times per unit of time unless the loads say otherwise."""
    bars = [{"id": i, "layer": i, "area": 1 / stress} for i, stress in enumerate(stresses)]
    loading = {"cyclic": [{"cycles": 1e6, "force": 1} | load for load in loads or [{}]]}
    return {"horizon": 10, "crack": crack, "loading": loading, "daniels": {"members": bars}, **more}


def lognormal(median, sigma, **more):
    mean, cov = median * math.exp(sigma**2 / 2), math.sqrt(math.expm1(sigma**2))
    return {"distribution": "lognormal", "mean": mean, "cov": cov, **more}


def normal_nodes(count):
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    return nodes, weights / weights.sum()


def gauss_legendre(low, high, count):
    """Nodes and weights, along a new last axis."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    low, high = np.expand_dims(low, -1), np.expand_dims(high, -1)
    return low + (high - low) * (nodes + 1) / 2, (high - low) / 2 * weights


def density(u):
    return np.exp(-(u**2) / 2) / math.sqrt(2 * math.pi)


# The logarithms of the default sn_factor and miner, and of their product.
SN_SIGMA, MINER_SIGMA = 0.2 * math.log(10), math.sqrt(math.log(1.09))
MU, SIGMA = 2 * SN_SIGMA - MINER_SIGMA**2 / 2, math.hypot(SN_SIGMA, MINER_SIGMA)


def broken(miner_sum):
    return ndtr((np.log(miner_sum) - MU) / SIGMA)


def hanger(crack, load, **more):
    """Axles further apart than 2,000 load its one cracking bar, of area 1, one at a time."""
    ground = [("A", 0, 0), ("C", 2000, 0), ("T", 1000, 1000)]
    nodes = [{"id": name, "x": x, "y": y, "fix": "xy"} for name, x, y in ground]
    members = [{"id": name, "from": name, "to": "B", "area": 1} for name in "TAC"]
    return {
        "horizon": 10,
        "crack": crack,
        "loading": {"moving": [{"cycles": 1e6, "path": ["A", "B", "C"]} | load]},
        "truss": {
            "E": 2e5,
            "nodes": [*nodes, {"id": "B", "x": 1000, "y": 0}],
            "members": [members[0], *(member | {"detail": "none"} for member in members[1:])],
        },
        **more,
    }


PARIS = {"geometry": 1, "critical": 20, "m": 3, "a0": 0.2}
PARIS_RESISTANCE = 2 * (0.2**-0.5 - 20**-0.5) / math.pi**1.5  # Of C·S³·cycles.


POD = {"model": "exponential", "mean": 0.5}

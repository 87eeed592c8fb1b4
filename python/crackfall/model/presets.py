"""Constants from codes, converted to a file's units. docs/references.md names their sources."""

import math
from collections.abc import Iterable
from itertools import accumulate
from typing import Any

from crackfall.model.schema.decisions import PodCurve
from crackfall.model.schema.fatigue import Crack
from crackfall.model.schema.loading import Axle, MixedVehicle
from crackfall.model.schema.model_file import Units
from crackfall.model.units import FORCE, LENGTH, STRESS

# The unit of force, the unit of length, and each axle's load and offset.
_VEHICLES: dict[str, tuple[str, str, list[tuple[float, float]]]] = {
    "aashto-fatigue": ("kip", "ft", [(8, 0), (32, 14), (32, 44)]),
    "eurocode-flm3": ("kN", "m", [(120, 0), (120, 1.2), (120, 7.2), (120, 8.4)]),
}

# Fatigue load model 4: each lorry's axles in kN, and the gaps between them in metres.
_FLM4_LORRIES = [
    ((70, 130), (4.5,)),
    ((70, 120, 120), (4.2, 1.3)),
    ((70, 150, 90, 90, 90), (3.2, 5.2, 1.3, 1.3)),
    ((70, 140, 90, 90), (3.4, 6.0, 1.8)),
    ((70, 130, 90, 80, 80), (4.8, 3.6, 4.4, 1.3)),
]
_FLM4_PERCENTAGES = {
    "eurocode-flm4-long": (20, 5, 50, 15, 10),
    "eurocode-flm4-medium": (40, 10, 30, 15, 5),
    "eurocode-flm4-local": (80, 5, 5, 5, 5),
}

# x0 in millimetres, and b.
_PODS = {"dnv-good": (0.40, 1.43), "dnv-normal": (0.45, 0.90), "dnv-poor": (1.16, 0.90)}


def vehicle_axles(name: str, units: Units) -> list[Axle]:
    return _axles(*_VEHICLES[name], units)


def traffic_mix(name: str, units: Units) -> list[MixedVehicle]:
    return [
        MixedVehicle(
            share=percentage / 100,
            axles=_axles("kN", "m", zip(loads, accumulate(gaps, initial=0.0), strict=True), units),
        )
        for (loads, gaps), percentage in zip(_FLM4_LORRIES, _FLM4_PERCENTAGES[name], strict=True)
    ]


def _axles(
    force: str, length: str, axles: Iterable[tuple[float, float]], units: Units
) -> list[Axle]:
    return [
        Axle(
            load=load * FORCE[force] / FORCE[units.force],
            offset=offset * LENGTH[length] / LENGTH[units.length],
        )
        for load, offset in axles
    ]


def pod_curve(name: str, units: Units) -> PodCurve:
    x0, b = _PODS[name]
    return PodCurve(model="log-logistic", x0=x0 / LENGTH[units.crack], b=b)


def growth_law(name: str, units: Units) -> Crack:
    millimetres = LENGTH[units.crack]
    intensity = STRESS[units.stress] * math.sqrt(millimetres)  # One unit of ΔK, in MPa·√mm.

    def coefficient(C: float, m: float) -> float:
        return float(C * intensity**m / millimetres)

    def lognormal(mean: float, cov: float) -> dict[str, Any]:
        return {"distribution": "lognormal", "mean": mean, "cov": cov}

    law: dict[str, Any]
    if name == "jcss":
        law = {
            "stage_a": {"C": lognormal(coefficient(4.80e-18, 5.10), 1.70), "m": 5.10},
            "C": lognormal(coefficient(5.86e-13, 2.88), 0.60),
            "m": 2.88,
            "threshold": lognormal(140 / intensity, 0.40),
            "a0": lognormal(0.15 / millimetres, 0.66),
        }
    elif name == "jcss-marine":
        law = {
            "stage_a": {"C": lognormal(coefficient(5.37e-14, 3.42), 1.10), "m": 3.42},
            "C": lognormal(coefficient(5.67e-7, 1.11), 0.16),
            "m": 1.11,
            "threshold": 0,
            "a0": lognormal(0.15 / millimetres, 0.66),
        }
    else:
        C = 5.21e-13 if name == "bs7910-air" else 2.3e-12
        threshold = 0 if name == "bs7910-free" else 63 / intensity
        law = {"stage_a": "none", "C": coefficient(C, 3), "m": 3, "threshold": threshold}
    return Crack.model_validate(law)

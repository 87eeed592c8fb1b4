"""Constants from codes, converted to a file's units. docs/fatigue.md names their sources."""

import math
from typing import Any

from crackfall.model.schema.decisions import PodCurve
from crackfall.model.schema.fatigue import Crack
from crackfall.model.schema.loading import Axle
from crackfall.model.schema.model_file import Units
from crackfall.model.units import FORCE, LENGTH, STRESS

# The unit of force, the unit of length, and each axle's load and offset.
_VEHICLES: dict[str, tuple[str, str, list[tuple[float, float]]]] = {
    "aashto-fatigue": ("kip", "ft", [(8, 0), (32, 14), (32, 44)]),
    "eurocode-flm3": ("kN", "m", [(120, 0), (120, 1.2), (120, 7.2), (120, 8.4)]),
}

# x0 in millimetres, and b.
_PODS = {"dnv-good": (0.40, 1.43), "dnv-normal": (0.45, 0.90), "dnv-poor": (1.16, 0.90)}


def vehicle_axles(name: str, units: Units) -> list[Axle]:
    force, length, axles = _VEHICLES[name]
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
    else:
        C = {"bs7910-air": 5.21e-13, "bs7910-marine": 2.3e-12}[name]
        law = {"stage_a": "none", "C": coefficient(C, 3), "m": 3, "threshold": 63 / intensity}
    return Crack.model_validate(law)

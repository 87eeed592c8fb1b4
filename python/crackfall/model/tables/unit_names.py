"""Units as people write them in tables."""

import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

from crackfall.model.units import AREA, FORCE, LENGTH, STRESS, YEAR_LABELS

SIZES = {"length": LENGTH, "area": AREA, "force": FORCE, "stress": STRESS}
_POUND = 0.45359237
_DENSITY = {
    "kg/m3": 1.0,
    "t/m3": 1e3,
    "g/cm3": 1e3,
    "kg/mm3": 1e9,
    "t/mm3": 1e12,
    "lb/ft3": 1e9 * _POUND / LENGTH["ft"] ** 3,
    "lb/in3": 1e9 * _POUND / LENGTH["in"] ** 3,
}
_PAIRS = [(force, length) for force in FORCE for length in LENGTH]
SIZES |= {
    "moment": {f"{f}·{n}": FORCE[f] * LENGTH[n] for f, n in _PAIRS},
    "spring": {f"{f}/{n}": FORCE[f] / LENGTH[n] for f, n in _PAIRS},
    "rotational spring": {f"{f}·{n}/rad": FORCE[f] * LENGTH[n] for f, n in _PAIRS},
    "density": _DENSITY,
    "time": dict.fromkeys(YEAR_LABELS, 1.0),
    "ratio": {"1": 1.0, "%": 0.01},
}

_WORDS = {
    r"millimet(er|re)s?": "mm",
    r"centimet(er|re)s?": "cm",
    r"met(er|re)s?": "m",
    r"inch(es)?": "in",
    r"f(ee|oo)t": "ft",
    r"kilonewtons?": "kn",
    r"newtons?": "n",
    r"kips": "kip",
    r"lbs?\b": "lbf",
    r"^sq(?:uare)? ?(\w+)$": r"\g<1>2",
}


@dataclass(frozen=True)
class Unit:
    dimension: str
    size: float

    def convert(self, value: float, target: "Unit") -> float:
        """In decimal arithmetic, so that 33.33 cm2 is the very number 3333 mm2."""
        if self == target:
            return value
        return float(Decimal(str(value)) * Decimal(str(self.size)) / Decimal(str(target.size)))


_UNITS = {
    name.lower().replace("·", "").replace("lb/", "lbf/"): Unit(dimension, size)
    for dimension, sizes in SIZES.items()
    for name, size in sizes.items()
} | {
    f"{force}/{area}".lower(): Unit("stress", FORCE[force] / AREA[area])
    for force in FORCE
    for area in AREA
}

# No column may be in these, but a title that names one must not be passed over.
_NOT_READ = {
    name: Unit(dimension, math.nan)
    for dimension, names in {
        "force": ("t", "tf", "ton", "tons", "tonnes", "kg", "kgf", "kp", "dan"),
        "length": ("dm", "km", "yd"),
    }.items()
    for name in names
}


def find_unit(text: str) -> Unit | None:
    """In any case, but never with the m of milli taken for the M of mega."""
    text = unicodedata.normalize("NFKC", text[:40]).strip()
    if text.startswith(("mN", "mPa")):
        return None
    name = text.lower().replace(".", "")
    for word, symbol in _WORDS.items():
        name = re.sub(word, symbol, name)
    return _UNITS.get(re.sub(r"[\s^*·⋅]|(?<=[a-z])-(?=[a-z])", "", name))


def unit_in_model(measure: str, units: Mapping[str, str]) -> str:
    """The name of the unit in which a model file has such a number. `units` is its `[units]`."""
    force, length = units["force"], units["length"]
    return {
        **units,
        "moment": f"{force}·{length}",
        "spring": f"{force}/{length}",
        "rotational spring": f"{force}·{length}/rad",
        "density": "kg/m3",
        "ratio": "1",
        "time": "year" if units["time"].lower() in YEAR_LABELS else "1",
    }[measure]


def unbracketed(text: str) -> str:
    return text.strip("()[]{} ")


def units_mentioned(text: str) -> dict[str, Unit]:
    """In a title such as "Forces in kN", "Coordinates (m)" or "Units: N, mm"."""
    text = text[:500]
    words = [text, *re.findall(r"(?=\bin\s+((?:sq\w*\.? )?[^\s,;)\]]+))", text, re.IGNORECASE)]
    for bracketed in re.findall(r"[(\[]([^()\[\]]*)[)\]]", text):
        words += re.split("[,;]", bracketed)
    for listed in re.findall(r"\bunits?\b(.*)", text, re.IGNORECASE):
        words += re.split(r"[\s,;:=-]+", re.sub(r"\bin\s+(?=\w)", "", listed))
    found = {w.strip(): find_unit(w) or _NOT_READ.get(w.strip(" .").lower()) for w in words}
    return {word: unit for word, unit in found.items() if unit}

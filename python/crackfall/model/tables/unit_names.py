"""Units as people write them in tables."""

import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache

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
    r"meganewtons?": "mn",
    r"newtons?": "n",
    r"kips": "kip",
    "кн": "kn",
    "мпа": "mpa",
    "мм": "mm",
    "см": "cm",
    r"pounds?|lbs?\b": "lbf",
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

# No column may be in these, but a note that names one must not be passed over.
_NOT_READ = {
    name: Unit(dimension, math.nan)
    for dimension, names in {
        "force": "t tf mt ton tons tonne tonnes tonnen toneladas kg kgs kgf kp mp dan kilograms",
        "length": "dm km yd yards μm",
        "area": "dm2",
        "moment": "tm tfm kgm kgfm kgfcm danm ftlbf inlbf ftkip inkip",
        "spring": "t/m t/cm t/mm tf/m kg/cm kgf/cm kgf/mm",
        "stress": "t/m2 t/cm2 tf/m2 kg/cm2 kg/mm2 kgf/cm2 kgf/mm2 dan/cm2 dan/mm2 bar ksf psf",
        "time": "hours days weeks months decades",
    }.items()
    for name in names.split()
}


def find_unit(text: str) -> Unit | None:
    """In any case, but never with the m of milli taken for the M of mega."""
    return _UNITS.get(_symbol(text))


def find_any_unit(text: str) -> Unit | None:
    """Also one that no column may be in, whose size is then NaN."""
    return _UNITS.get(symbol := _symbol(text)) or _NOT_READ.get(symbol)


@lru_cache(maxsize=4096)
def _symbol(text: str) -> str:
    text = unicodedata.normalize("NFKC", text[:40]).strip()
    if text.startswith(("mN", "mPa")):
        return ""
    name = text.lower().replace(".", "")
    for word, symbol in _WORDS.items():
        name = re.sub(word, symbol, name)
    return re.sub(r"[\s^*·⋅]|(?<=[a-z])-(?=[a-z])", "", name)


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
    """The unit in "[kN]" or "in kN"."""
    return re.sub(r"(?i)^in[ _]+(?=[a-z%μµ])", "", text.strip("()[]{} "))

"""Fills in an imported deck as a user would, in N and mm."""

import re
import tomllib
from pathlib import Path

import crackfall as cf
from crackfall.model.decks.importer import import_deck

DECKS = Path(__file__).parent / "data" / "decks"
ANSWERS = {"horizon": 10, "cycles": 1e5, "geometry": 1, "critical": 30, "C": 1e-13, "m": 3, "a0": 1}
UNITS = {"length": "mm", "area": "mm2", "force": "N", "stress": "MPa"}


def import_text(folder, deck, old="", new="", solver=None):
    assert old in deck
    (folder / "deck").write_text(deck.replace(old, new, 1), "utf-8")
    return import_deck(folder / "deck", solver)


def with_fatigue_data(text):
    text = text.replace("# [[loading.cyclic]]\n# cycles =", "")
    for key, value in ANSWERS.items():
        text = re.sub(f"(?m)^# {key} =", f"{key} = {value}", text)
    return text


def with_units(text):
    for key, unit in (UNITS | {"section": "mm"}).items():
        text = text.replace(f'{key} = "FILL IN"', f'{key} = "{unit}"')
    return text


def filled_in(text):
    return tomllib.loads(with_fatigue_data(with_units(text)))


def with_weight_as_a_load(imported):
    """So that its stresses show, after those of the other loads."""
    data = filled_in(imported.text)
    loading = data["loading"]
    weights = [load | {"cycles": 1} for load in loading.pop("permanent", [])]
    loading["cyclic"] = loading.get("cyclic", []) + weights
    return data


def stresses(imported):
    return cf.Model.from_dict(with_weight_as_a_load(imported)).stress_ranges()


def forces(imported):
    members = tomllib.loads(imported.text)["truss"]["members"]
    return stresses(imported) * [member["area"] for member in members]

"""One saved result of each kind. Those of a model are of `data/awkward-names.toml`.

The files stand for what users have saved in format 1, so they are never written again.
"""

from functools import cache
from pathlib import Path

import crackfall as cf

DATA = Path(__file__).parent / "data"
AWKWARD = DATA / "awkward-names.toml"
SAVED = {path.stem: path for path in sorted((DATA / "format1").glob("*.json"))}


@cache
def saved(kind):
    return cf.load_result(SAVED[kind])


@cache
def awkward_model():
    return cf.load(AWKWARD)

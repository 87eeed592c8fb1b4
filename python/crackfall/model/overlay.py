"""Lays a model file over its `base`, so that additions to an imported deck outlive the import."""

import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from crackfall.errors import InputError, suggestion
from crackfall.model.mistakes import Mistakes, Place
from crackfall.model.plain_data import plain_data
from crackfall.model.references import rows_at, table_at
from crackfall.model.schema.base import id_text
from crackfall.model.schema.model_file import KINDS, NOT_IMPORTED
from crackfall.model.tables.inline import named_tables
from crackfall.model.text import find_named_file
from crackfall.model.toml_file import read_toml

BASE = "base"
SETS = "sets"
ACCOUNTED_FOR = "accounted_for"
FILL_IN = "FILL IN"
_LEAVE_OUT = "leave_out"

_LOADS = ("cyclic", "permanent", "extreme", "moving")
_FORCES = ("forces", "line_loads", "force", "factor")
"""What a load keeps when it is made another kind."""
_PLACE = re.compile(r" \(.*, line \d+(, and \d+ more)?\)$")

Table = dict[str, Any]


def base_path(data: Table, folder: Path) -> Path | None:
    name = data.get(BASE)
    return find_named_file(folder, name) if isinstance(name, str) and name else None


def bases(data: Table, folder: Path) -> Iterator[tuple[Path, Table]]:
    """The path and keys of a model's base, then of that file's base, and so on."""
    seen: list[Path] = []
    while BASE in data:
        path = base_path(data, seen[-1].parent if seen else folder)
        if path is None or not path.is_file():
            whose = f"the base of {seen[-1]}, {data[BASE]!r}, " if seen else ""
            raise InputError(f"{whose}must name a model file, relative to this one")
        if any(map(path.samefile, seen)):
            raise InputError(f"leads in a circle: {path} is built on itself")
        seen.append(path)
        data = dict(plain_data(read_toml(path, str(path)), str(path)))
        if any(named_tables(data, folder)) and not path.parent.samefile(folder):
            raise InputError(
                f"{path} names tables in other files, so it must be in this file's folder"
            )
        yield path, data


def over_its_base(data: Table, source: str, folder: Path) -> Table:
    """The keys of one whole model."""
    if BASE not in data:
        return data
    mistakes = Mistakes(source, data)
    layers = [(source, data)]
    with mistakes.catching((BASE,), data[BASE]):
        layers += [(str(path), base) for path, base in bases(data, folder)]
    mistakes.raise_if_any()
    _, lowest = layers.pop()
    whole = {key: value for key, value in lowest.items() if key != SETS}
    for name, own in reversed(layers):
        mistakes = Mistakes(name, own)
        _warn_of_lost_history(name, whole, own)
        whole = _Overlay(whole, table_at(lowest, SETS), mistakes).merged(own)
        mistakes.raise_if_any()
    return whole


def _warn_of_lost_history(source: str, base: Table, own: Table) -> None:
    """A list replaces the base's. Whoever adds one finding will hardly mean to undo the others."""
    lists = {
        "inspection.records": [table_at(t, "inspection").get("records") for t in (base, own)],
        "retrofits": [t.get("retrofits") for t in (base, own)],
    }
    for key, (old, new) in lists.items():
        if not (isinstance(old, list) and isinstance(new, list) and new):
            continue
        if lost := [row for row in old if row not in new]:
            warnings.warn(
                f"{source}: its {key} replace those of its base, so these no longer count: "
                f"{lost}. Repeat them in this file to keep them",
                stacklevel=1,
            )


class _Overlay:
    def __init__(self, base: Table, sets: Table, mistakes: Mistakes) -> None:
        self._base = base
        self._sets = sets
        self._mistakes = mistakes

    def merged(self, own: Table) -> Table:
        base = self._base
        whole: Table = base | {
            key: value for key, value in own.items() if key not in (BASE, ACCOUNTED_FOR)
        }
        for key in (key for key in own if isinstance(own[key], dict) and table_at(base, key)):
            whole[key] = base[key] | own[key]
        for name, section in table_at(own, "sections").items():
            if isinstance(section, dict) and "shape" not in section:
                whole["sections"][name] = table_at(table_at(base, "sections"), name) | section
        for kind in (kind for kind in KINDS if table_at(own, kind)):
            for key in ("nodes", "members", "hot_spots", "rigid", "joints"):
                if isinstance(own[kind].get(key), list) and key in table_at(base, kind):
                    whole[kind][key] = self._rows((kind, key), base[kind][key], own[kind][key])
        if table_at(own, "loading"):
            whole["loading"] = {k: v for k, v in whole["loading"].items() if k not in _LOADS}
            whole["loading"] |= self._loads(table_at(base, "loading"), own["loading"])
        self._check_units(table_at(own, "units"))
        self._account_for_gaps(whole, own.get(ACCOUNTED_FOR, []))
        return whole

    def _rows(self, place: Place, given: object, changes: list[Any]) -> Any:
        """A row changes those that it names, and is a new one if the base has none with its id."""
        if not isinstance(given, list) or not all(isinstance(row, dict) for row in given):
            self._mistakes.add(place, "cannot add to the base's, which are not a list of rows")
            return given
        rows = [dict(row) for row in given]
        by_id = {name: row for row in rows if (name := id_text(row.get("id")))}
        for index, change in enumerate(changes):
            if isinstance(change, dict) and (
                change.keys() & {"ids", "set"} or id_text(change.get("id")) in by_id
            ):
                values = {k: v for k, v in change.items() if k not in ("id", "ids", "set")}
                for name in self._named((*place, index), change, by_id):
                    by_id[name].update(values)
            else:
                rows.append(change)
        return rows

    def _named(self, place: Place, change: Table, known: dict[str, Table]) -> Iterator[str]:
        key, *others = (key for key in ("set", "ids", "id") if key in change)
        names = [change[key]] if key == "id" else change[key]
        if key == "set":
            sets = (
                {name.upper(): ids for name, ids in self._sets.items()}
                if "members" in place
                else {}
            )
            if (names := sets.get(str(names).upper())) is None:
                hint = suggestion(str(change[key]), self._sets if sets else ())
                self._mistakes.add(
                    (*place, key), f"is no set of the base's {place[1]}. {hint}", change[key]
                )
                return
        if others or not isinstance(names, list):
            self._mistakes.add(place, "needs one of id, set, and a list of ids")
            return
        for name in names:
            if (text := id_text(name)) in known:
                yield str(text)
            else:
                self._mistakes.add((*place, key), f"is not among the base's {place[1]}", name)

    def _loads(self, base: Table, own: Table) -> Table:
        """The base's loads that are not named keep their kind, and come first."""
        given = [(kind, load) for kind in _LOADS for _, load in rows_at(base, (), kind)]
        by_name = {
            load["name"]: (kind, load) for kind, load in given if isinstance(load.get("name"), str)
        }
        loads: dict[str, list[Any]] = {kind: [] for kind in _LOADS}
        named = set()
        for kind in _LOADS:
            rows = own.get(kind, [])
            for index, load in enumerate(rows if isinstance(rows, list) else [rows]):
                name = load.get("name") if isinstance(load, dict) else None
                if not isinstance(name, str) or name not in by_name:
                    if isinstance(load, dict) and not load.keys() & {*_FORCES[:3], "path", "lanes"}:
                        hint = suggestion(str(name), by_name)
                        rule = f"has no forces, and is named like no load of the base. {hint}"
                        self._mistakes.add(("loading", kind, index), rule)
                    loads[kind].append(load)
                    continue
                named.add(name)
                old_kind, old = by_name[name]
                kept = {
                    key: value for key, value in old.items() if kind == old_kind or key in _FORCES
                }
                if not isinstance(is_left_out := load.get(_LEAVE_OUT, False), bool):
                    self._mistakes.add(
                        ("loading", kind, index, _LEAVE_OUT), "must be true or false", is_left_out
                    )
                if not is_left_out:
                    loads[kind].append(kept | {k: v for k, v in load.items() if k != _LEAVE_OUT})
        for kind, load in reversed(given):
            if str(load.get("name")) not in named:
                loads[kind].insert(0, load)
        return {kind: rows for kind, rows in loads.items() if rows}

    def _check_units(self, own: Table) -> None:
        """Those that the base's structure is given in."""
        given = table_at(self._base, "units")
        for key in ("length", "area", "force", "stress", "section"):
            if key in own and given.get(key, FILL_IN) not in (FILL_IN, own[key]):
                rule = f"differs from the base's {given[key]!r}, and no number is converted"
                self._mistakes.add(("units", key), rule, own[key])

    def _account_for_gaps(self, whole: Table, accounted: object) -> None:
        """An entry stays the same when its line in the deck moves."""
        if not isinstance(accounted, list) or not all(isinstance(text, str) for text in accounted):
            self._mistakes.add(
                (ACCOUNTED_FOR,), f"must list entries of the base's {NOT_IMPORTED}", accounted
            )
            return
        known = {_PLACE.sub("", text) for text in accounted}
        gaps = self._base.get(NOT_IMPORTED, [])
        for gap in gaps if isinstance(gaps, list) else [gaps]:
            if _PLACE.sub("", str(gap)) not in known:
                rule = f"was not imported: account for it, then list it in {ACCOUNTED_FOR}"
                self._mistakes.add((NOT_IMPORTED,), f"{gap!r} {rule}")
        if whole.get(NOT_IMPORTED) is gaps:
            del whole[NOT_IMPORTED]

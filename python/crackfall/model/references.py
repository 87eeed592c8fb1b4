"""The rules that tie one part of a file to another: ids, nodes, axes and times.

They read the raw data and pass over what is malformed, so that their mistakes can be reported
together with the schema's.
"""

from collections.abc import Collection, Iterator
from typing import Any

from crackfall.errors import suggestion
from crackfall.model.mistakes import Mistakes, Place
from crackfall.model.schema.base import Refused, id_text

_MOST_HINTS = 20  # Each searches all ids.


def table_at(data: Any, key: str) -> dict[str, Any]:
    value = data.get(key) if isinstance(data, dict) else None
    return value if isinstance(value, dict) else {}


def rows_at(data: Any, place: Place, key: str) -> Iterator[tuple[Place, dict[str, Any]]]:
    """The tables in the list `data[key]`, with their places. `place` is that of `data`."""
    value = data.get(key)
    for index, row in enumerate([value] if isinstance(value, dict) else _as_list(value)):
        if isinstance(row, dict):
            yield (*place, key, index), row


def _as_list(value: object) -> list[Any]:
    return value if isinstance(value, list) else []


def check_references(data: dict[str, Any], mistakes: Mistakes) -> None:
    _References(data, mistakes).check()


class _References:
    def __init__(self, data: dict[str, Any], mistakes: Mistakes) -> None:
        self.data = data
        self.mistakes = mistakes
        self.hints = 0
        self.unsure: set[str] = set()
        """The kinds of row with an id that could not be read: any reference may be to it."""
        self.kind = "daniels" if "daniels" in data and "truss" not in data else "truss"
        self.structure = table_at(data, self.kind)
        self.nodes = self.by_id("nodes")
        self.members = self.by_id("members")
        self.is_3d = any(node.get("z") is not None for node in self.nodes.values())

    def by_id(self, key: str) -> dict[str, dict[str, Any]]:
        rows: dict[str, dict[str, Any]] = {}
        for place, row in rows_at(self.structure, (self.kind,), key):
            name = id_text(row.get("id"))
            if name in rows:
                self.mistakes.add((*place, "id"), f"is repeated: ids of {key} must differ", name)
            elif name is not None:
                rows[name] = row
            elif isinstance(row.get("id"), Refused):
                self.unsure.add(key.removesuffix("s"))
        return rows

    def refers(self, place: Place, value: object, what: str, known: Collection[str]) -> None:
        name = id_text(value)
        if name is not None and known and name not in known and what not in self.unsure:
            self.hints += 1
            hint = suggestion(name, known) if self.hints <= _MOST_HINTS else ""
            self.mistakes.add(place, f"is an unknown {what}. {hint}".strip(), value)

    def apart(self, place: Place, first: object, second: object) -> None:
        names = [id_text(first), id_text(second)]
        ends = [self.nodes[name] for name in names if name in self.nodes]
        points = [[end.get("x"), end.get("y"), end.get("z") or 0] for end in ends]
        if len(points) == 2 and points[0] == points[1] and None not in points[0]:
            rule = (
                f"has zero length: nodes {names[0]!r} and {names[1]!r} must be in different places"
            )
            self.mistakes.add(place, rule)

    def check(self) -> None:
        self.check_structure()
        loading = table_at(self.data, "loading")
        for key in ("cyclic", "permanent"):
            for place, load in rows_at(loading, ("loading",), key):
                self.check_forces(place, load)
        for place, load in rows_at(loading, ("loading",), "moving"):
            if self.kind == "daniels":
                self.mistakes.add(place, "a Daniels system takes no moving load")
            for where, route in [(place, load), *rows_at(load, place, "lanes")]:
                self.check_path((*where, "path"), _as_list(route.get("path")))
        self.check_design(table_at(self.data, "design"))
        self.check_inspection(table_at(self.data, "inspection"))

    def check_structure(self) -> None:
        details = [*table_at(self.data, "details"), "none"]
        if details.count("none") > 1:
            self.mistakes.add(("details", "none"), "the name is kept for members that never crack")
        for place, member in rows_at(self.structure, (self.kind,), "members"):
            self.refers((*place, "detail"), member.get("detail"), "detail", details)
            for end in ("from", "to"):
                self.refers((*place, end), member.get(end), "node", self.nodes)
            self.apart(place, member.get("from"), member.get("to"))
        rows = list(rows_at(self.structure, (self.kind,), "members"))
        without_E = [place for place, member in rows if member.get("E") is None]
        if self.kind == "truss" and without_E and self.structure.get("E") is None:
            self.mistakes.add(("truss", "E"), "is missing, and not every member has its own")
        for place, node in rows_at(self.structure, (self.kind,), "nodes"):
            if not self.is_3d and isinstance(node.get("fix"), str) and "z" in node["fix"]:
                rule = "holds z, but the truss is 2D: no node has a z"
                self.mistakes.add((*place, "fix"), rule, node["fix"])
        for key, value in table_at(self.data, "collapse").items():
            if self.kind == "daniels":
                rule = "does not apply: a Daniels system collapses when a layer is empty"
                self.mistakes.add(("collapse", key), rule, value)

    def check_forces(self, place: Place, load: dict[str, Any]) -> None:
        wrong, right = ("forces", "force") if self.kind == "daniels" else ("force", "forces")
        if load.get(wrong) is not None:
            self.mistakes.add((*place, wrong), f"a [{self.kind}] takes {right!r}", load[wrong])
        for where, force in rows_at(load, place, "forces"):
            self.refers((*where, "node"), force.get("node"), "node", self.nodes)
            if force.get("fz") and self.nodes and not self.is_3d:
                rule = "acts along z, but the truss is 2D: no node has a z"
                self.mistakes.add((*where, "fz"), rule, force["fz"])

    def check_path(self, place: Place, path: list[Any]) -> None:
        for index, node in enumerate(path):
            self.refers((*place, index), node, "node", self.nodes)
            if index > 0:
                self.apart((*place, index), path[index - 1], node)

    def check_members(self, place: Place, table: dict[str, Any], seen: set[str]) -> None:
        for index, member in enumerate(_as_list(table.get("members"))):
            self.refers((*place, "members", index), member, "member", self.members)
            if (name := id_text(member)) in seen:
                self.mistakes.add((*place, "members", index), "is listed more than once", member)
            elif name is not None:
                seen.add(name)

    def check_design(self, design: dict[str, Any]) -> None:
        seen: set[str] = set()
        for place, group in rows_at(design, ("design",), "groups"):
            self.check_members(place, group, seen)
        if self.kind == "daniels" and design.get("objective") == "volume":
            rule = 'a Daniels system has no lengths: it must be "area"'
            self.mistakes.add(("design", "objective"), rule, "volume")

    def check_inspection(self, inspection: dict[str, Any]) -> None:
        top = ("inspection",)
        self.check_members(top, inspection, set())
        for key in ("planned", "records"):
            for place, visit in rows_at(inspection, top, key):
                self.check_members(place, visit, set())
        for member in table_at(inspection, "member_costs"):
            self.refers((*top, "member_costs"), member, "member", self.members)

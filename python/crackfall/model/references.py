"""The rules that tie one part of a file to another: ids, nodes, axes and times.

They read the raw data and pass over what is malformed, so that their mistakes can be reported
together with the schema's.
"""

from collections import Counter
from collections.abc import Collection, Iterator
from typing import Any

from crackfall.errors import suggestion
from crackfall.model.hot_spots import usual_hot_spots
from crackfall.model.mistakes import Mistakes, Place
from crackfall.model.schema.base import Refused, id_text
from crackfall.model.schema.model_file import KINDS
from crackfall.model.tubular.weld import weld_ids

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
        self.kind = next((kind for kind in KINDS if kind in data), "truss")
        self.structure = table_at(data, self.kind)
        self.nodes = self.by_id("nodes")
        self.members = self.by_id("members")
        self.is_3d = any(node.get("z") is not None for node in self.nodes.values())
        self.sections = table_at(data, "sections")
        self.details = [*table_at(data, "details"), "none"]
        self.owners: dict[str, str] = {}
        """The member of each hot spot."""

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
        self.check_nodes()
        self.check_rigid_groups()
        self.check_hot_spots()
        loading = table_at(self.data, "loading")
        for key in ("cyclic", "permanent", "extreme"):
            for place, load in rows_at(loading, ("loading",), key):
                self.check_forces(place, load)
        heavy = [row for row in rows_at(loading, ("loading",), "extreme") if "path" in row[1]]
        for place, load in (*rows_at(loading, ("loading",), "moving"), *heavy):
            if self.kind == "daniels":
                self.mistakes.add(place, "a Daniels system takes no moving load")
            for where, route in [(place, load), *rows_at(load, place, "lanes")]:
                self.check_path((*where, "path"), _as_list(route.get("path")))
        for place, retrofit in rows_at(self.data, (), "retrofits"):
            self.check_members(place, retrofit, set(), self.members)
        self.check_design(table_at(self.data, "design"))
        self.check_inspection(table_at(self.data, "inspection"))

    def check_structure(self) -> None:
        if self.details.count("none") > 1:
            self.mistakes.add(("details", "none"), "the name is kept for members that never crack")
        for place, member in rows_at(self.structure, (self.kind,), "members"):
            self.refers((*place, "detail"), member.get("detail"), "detail", self.details)
            self.check_section((*place, "section"), member.get("section"))
            for end in ("from", "to"):
                self.refers((*place, end), member.get(end), "node", self.nodes)
            self.apart(place, member.get("from"), member.get("to"))
        rows = list(rows_at(self.structure, (self.kind,), "members"))
        without_E = [place for place, member in rows if member.get("E") is None]
        if self.kind != "daniels" and without_E and self.structure.get("E") is None:
            self.mistakes.add((self.kind, "E"), "is missing, and not every member has its own")
        if self.sections and self.kind != "frame":
            self.mistakes.add(("sections",), f"are for a [frame]: a [{self.kind}] takes areas")
        for key, value in table_at(self.data, "collapse").items():
            if key in ("capacity_factor", "residual"):
                if not table_at(self.data, "loading").get("extreme"):
                    rule = "is for extreme loads, and the model has no [[loading.extreme]]"
                    self.mistakes.add(("collapse", key), rule, value)
            elif self.kind == "daniels":
                rule = "does not apply: a Daniels system collapses when a layer is empty"
                self.mistakes.add(("collapse", key), rule, value)

    def check_section(self, place: Place, name: object) -> None:
        if self.kind == "frame" and id_text(name) is not None and not self.sections:
            self.mistakes.add(place, "is an unknown section: the file has no [sections]", name)
        self.refers(place, name, "section", self.sections)

    def check_in_plane(self, place: Place, row: dict[str, Any], *keys: str) -> None:
        """These keys of the row would act out of a plane structure's plane."""
        for key in keys:
            if row.get(key) and self.nodes and not self.is_3d:
                way = "about" if key[0] == "m" or key[:2] == "kr" else "along"
                rule = f"acts {way} {key[-1]}, but the {self.kind} is 2D: no node has a z"
                self.mistakes.add((*place, key), rule, row[key])

    def check_nodes(self) -> None:
        for place, node in rows_at(self.structure, (self.kind,), "nodes"):
            self.check_in_plane(place, node, "kz", "krx", "kry")
            for key, spring, outside in ("fix", "k", "z"), ("fix_rotation", "kr", "xy"):
                held = node[key] if isinstance(node.get(key), str) else ""
                if not self.is_3d and (axis := next((a for a in outside if a in held), "")):
                    rule = f"holds {axis}, but the {self.kind} is 2D: no node has a z"
                    self.mistakes.add((*place, key), rule, held)
                for name in (spring + axis for axis in "xyz" if axis in held):
                    if node.get(name):
                        rule = f"is a spring where {key} = {held!r} holds the node: keep only one"
                        self.mistakes.add((*place, name), rule, node[name])

    def check_rigid_groups(self) -> None:
        grouped: set[str | None] = set()
        for place, group in rows_at(self.structure, (self.kind,), "rigid"):
            support = None
            for index, node in enumerate(_as_list(group.get("nodes"))):
                where, own = (*place, "nodes", index), id_text(node)
                self.refers(where, node, "node", self.nodes)
                row = self.nodes.get(own or "", {})
                if own in grouped:
                    self.mistakes.add(
                        where, "is listed before: a node is in one group at most", node
                    )
                elif row.get("fix") or row.get("fix_rotation"):
                    if support is not None:
                        rule = f"is fixed, and so is {support!r}: only one node of a group may be"
                        self.mistakes.add(where, rule, node)
                    support = own
                grouped.add(own)

    def check_hot_spots(self) -> None:
        """An inspection names members and hot spots alike, so their ids must differ."""
        rows = list(rows_at(self.structure, (self.kind,), "hot_spots"))
        counts = Counter(id_text(row.get("member")) for _, row in rows)
        welded = self.check_joints()
        for name, member in self.members.items():
            is_beam = member.get("section") is not None and member.get("pinned") != "both"
            for own in usual_hot_spots(name, is_beam) if name not in counts else ():
                if own not in welded:
                    self.add_hot_spot((self.kind, "members"), own, name, is_alone=not is_beam)
        for place, row in rows:
            self.refers((*place, "member"), row.get("member"), "member", self.members)
            self.refers((*place, "detail"), row.get("detail"), "detail", self.details)
            own_id, owner = id_text(row.get("id")), id_text(row.get("member"))
            if own_id is not None and owner is not None:
                self.add_hot_spot(
                    (*place, "id"),
                    own_id,
                    owner,
                    is_alone=counts[owner] == 1 and not {f"{owner}:from", f"{owner}:to"} & welded,
                )
            if "point" in row and "section" not in self.members.get(owner or "", {"section": 0}):
                rule = f"needs a section to lie on, and member {owner!r} has none"
                self.mistakes.add((*place, "point"), rule, row["point"])
        if isinstance(self.structure.get("hot_spots"), Refused):
            self.unsure.add("member")

    def check_joints(self) -> set[str]:
        """Returns the usual hot spots that joints replace."""
        welded = set()
        for place, row in rows_at(self.structure, (self.kind,), "joints"):
            for key in ("brace", "chord", "other"):
                self.refers((*place, key), row.get(key), "member", self.members)
            self.refers((*place, "detail"), row.get("detail"), "detail", self.details)
            brace, end = id_text(row.get("brace")), row.get("end")
            if f"{brace}:{end}" in welded:
                self.mistakes.add((*place, "end"), f"of {brace!r} has a joint already", end)
            elif brace is not None and end in ("from", "to"):
                welded.add(f"{brace}:{end}")
                for name in weld_ids(brace, end):
                    self.add_hot_spot(place, name, brace, is_alone=False)
        if isinstance(self.structure.get("joints"), Refused):
            self.unsure.add("member")
        return welded

    def add_hot_spot(self, place: Place, name: str, owner: str, *, is_alone: bool) -> None:
        if name in self.owners:
            self.mistakes.add(place, "is repeated: ids of hot spots must differ", name)
        elif name in self.members and not (name == owner and is_alone):
            rule = "is the id of a member, which only that member's one hot spot may share"
            self.mistakes.add(place, rule, name)
        self.owners[name] = owner

    def check_forces(self, place: Place, load: dict[str, Any]) -> None:
        wrong, right = ("forces", "force") if self.kind == "daniels" else ("force", "forces")
        if load.get(wrong) is not None:
            self.mistakes.add((*place, wrong), f"a [{self.kind}] takes {right!r}", load[wrong])
        for where, force in rows_at(load, place, "forces"):
            self.refers((*where, "node"), force.get("node"), "node", self.nodes)
            self.check_in_plane(where, force, "fz", *("mx", "my") * (self.kind == "frame"))
            for key in ("mx", "my", "mz"):
                if force.get(key) and self.kind != "frame":
                    rule = "is a moment, which a pin cannot hold: it needs a [frame]"
                    self.mistakes.add((*where, key), rule, force[key])
        if load.get("line_loads") and self.kind != "frame":
            self.mistakes.add(
                (*place, "line_loads"), f"need a [frame], and this is a [{self.kind}]"
            )
        for where, line in rows_at(load, place, "line_loads"):
            self.refers((*where, "member"), line.get("member"), "member", self.members)
            self.check_in_plane(where, line, "wz")

    def check_path(self, place: Place, path: list[Any]) -> None:
        for index, node in enumerate(path):
            self.refers((*place, index), node, "node", self.nodes)
            if index > 0:
                self.apart((*place, index), path[index - 1], node)

    def check_members(
        self, place: Place, table: dict[str, Any], seen: set[str], known: Collection[str]
    ) -> None:
        for index, member in enumerate(_as_list(table.get("members"))):
            self.refers((*place, "members", index), member, "member", known)
            if (name := id_text(member)) in seen:
                self.mistakes.add((*place, "members", index), "is listed more than once", member)
            elif name is not None:
                seen.add(name)

    def check_design(self, design: dict[str, Any]) -> None:
        seen: set[str] = set()
        for place, group in rows_at(design, ("design",), "groups"):
            self.check_members(place, group, seen, self.members)
            choices = _as_list(group.get("choices"))
            has_names = any(isinstance(choice, str) for choice in choices)
            for index, choice in enumerate(choices if has_names else ()):
                self.check_section((*place, "choices", index), choice)
            for index, name in enumerate(_as_list(group.get("members"))):
                member = self.members.get(id_text(name) or "")
                if member is not None and has_names != ("section" in member):
                    rule = "has an area: its group needs areas, not the names of sections"
                    if not has_names:
                        rule = "has a section: its group needs `choices`, the names of sections"
                    self.mistakes.add((*place, "members", index), rule, name)
        if self.kind == "daniels" and design.get("objective") == "volume":
            rule = 'a Daniels system has no lengths: it must be "area"'
            self.mistakes.add(("design", "objective"), rule, "volume")

    def check_inspection(self, inspection: dict[str, Any]) -> None:
        top = ("inspection",)
        known = self.members | self.owners
        self.check_members(top, inspection, set(), known)
        methods = table_at(inspection, "methods")
        for name in methods:
            self.check_members((*top, "methods", name), table_at(methods, name), set(), known)
        for key in ("planned", "records"):
            for place, visit in rows_at(inspection, top, key):
                follow_up = table_at(visit, "follow_up")
                for at, own in (place, visit), ((*place, "follow_up"), follow_up):
                    self.check_members(at, own, set(), known)
                    self.refers((*at, "method"), own.get("method"), "method", methods)
        for member in table_at(inspection, "member_costs"):
            self.refers((*top, "member_costs"), member, "member", known)

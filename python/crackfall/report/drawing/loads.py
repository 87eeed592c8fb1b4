"""Where a model's loads act, and in which direction."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum
from itertools import pairwise

from crackfall.model.schema.loading import ExtremeLoad, Loading, MovingLoad, StaticLoad
from crackfall.report.canvas import literal

_LONGEST_NAME = 24


class Load(Enum):
    """The values are the words of the key. Later kinds are drawn over earlier ones."""

    EXTREME = "extreme load"
    PERMANENT = "permanent load"
    MOVING = "moving load"
    CYCLIC = "cyclic load"


@dataclass(frozen=True)
class Loads:
    """Each entry of a list starts with the kind and the name of its load."""

    names: dict[Load, list[str]]
    arrows: list[tuple[Load, str, int, tuple[float, float, float]]] = field(default_factory=list)
    """A node and its force. A force of zero stands for a moment."""
    paths: list[tuple[Load, str, int, int]] = field(default_factory=list)
    """Two nodes that follow each other on a path."""
    stretches: list[tuple[Load, str, int, float, float]] = field(default_factory=list)
    """A member, and the part of it under a line load: from 0 to 1."""

    def words(self, kind: Load) -> str:
        """For the key: the kind, with its name or the number of its cases."""
        first, *more = self.names[kind]
        if more:
            return f"{1 + len(more)} {kind.value}s"
        if first and not first.startswith(kind.value):
            return f"{kind.value}: {literal(first, _LONGEST_NAME)}"
        return kind.value

    def only(self, is_wanted: Callable[[Load, str], bool]) -> "Loads":
        names = {k: [n for n in own if is_wanted(k, n)] for k, own in self.names.items()}
        return Loads(
            {kind: own for kind, own in names.items() if own},
            [entry for entry in self.arrows if is_wanted(*entry[:2])],
            [entry for entry in self.paths if is_wanted(*entry[:2])],
            [entry for entry in self.stretches if is_wanted(*entry[:2])],
        )


def loads_of(
    loading: Loading, nodes: Mapping[str, int], members: Mapping[str, int], vertical: str
) -> Loads:
    cases: list[tuple[Load, str, StaticLoad | MovingLoad]] = [
        *((Load.CYCLIC, load.name or "", load) for load in loading.cyclic),
        *((Load.MOVING, load.name or "", load) for load in loading.moving),
        *((Load.PERMANENT, load.name or "", load) for load in loading.permanent),
        *((Load.EXTREME, *own) for own in zip(loading.extreme_names, loading.extreme, strict=True)),
    ]
    found, down = Loads({}), (0, -1, 0) if vertical == "y" else (0, 0, -1)
    for kind, name, load in cases:
        found.names.setdefault(kind, []).append(name)
        for path in _paths(load):
            found.arrows.extend((kind, name, nodes[node], down) for node in path)
            found.paths.extend((kind, name, nodes[a], nodes[b]) for a, b in pairwise(path))
        if isinstance(load, StaticLoad):
            for force in load.forces or ():
                if any(vector := (force.fx, force.fy, force.fz)):
                    found.arrows.append((kind, name, nodes[force.node], vector))
                if force.mx or force.my or force.mz:
                    found.arrows.append((kind, name, nodes[force.node], (0, 0, 0)))
            for line in load.line_loads or ():
                start, stop = line.between
                found.stretches.append((kind, name, members[line.member], start, stop))
    return found


def _paths(load: StaticLoad | MovingLoad) -> list[list[str]]:
    if isinstance(load, MovingLoad) and load.lanes:
        return [lane.path for lane in load.lanes]
    return [load.path] if isinstance(load, MovingLoad | ExtremeLoad) and load.path else []

"""Where each member goes on paper."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from crackfall.model.model import Model
from crackfall.model.schema.structure import Daniels, is_3d
from crackfall.report.drawing.supports import Kind, Support, supports_of
from crackfall.runtime.arrays import Bools, Floats

_AZIMUTH, _ELEVATION = math.radians(28), math.radians(20)  # So that no members of a grid coincide.
_OBLIQUE = np.array(
    [
        [math.cos(_AZIMUTH), math.sin(_AZIMUTH), 0],
        [
            -math.sin(_AZIMUTH) * math.sin(_ELEVATION),
            math.cos(_AZIMUTH) * math.sin(_ELEVATION),
            math.cos(_ELEVATION),
        ],
    ]
)
_PROJECTIONS = {
    "Oblique": _OBLIQUE,
    "Elevation x–z": np.eye(3)[[0, 2]],
    "Elevation y–z": np.eye(3)[[1, 2]],
    "Plan x–y": np.eye(3)[[0, 1]],
}
_LONGEST_STRIP = 14
"""Length over height."""
_MOST_STRIPS = 10
CLOSE_UP = "Close-up"


def _no_lines() -> Floats:
    return np.empty((0, 2, 2))


@dataclass(frozen=True)
class View:
    title: str
    lines: Floats
    """(members, 2 ends, 2 coordinates)."""
    window: Floats
    """The lower left and upper right corners of what is shown."""
    supports: tuple[Support, ...]
    loaded: Floats
    """The nodes that carry a repeated force or lie on a path."""
    rigid: Floats
    """The links of rigid groups, or the plates between the layers of a Daniels system."""
    line_loads: Floats = field(default_factory=_no_lines)
    """The stretches of members under a repeated line load."""

    @property
    def size(self) -> Floats:
        return np.asarray(self.window[1] - self.window[0])

    @property
    def aspect(self) -> float:
        return float(self.size[0] / self.size[1])

    def scaled(self, factor: float) -> "View":
        arrays = {k: factor * v for k, v in vars(self).items() if isinstance(v, np.ndarray)}
        supports = tuple(own._replace(point=factor * own.point) for own in self.supports)
        return View(self.title, supports=supports, **arrays)

    def shows(self, points: Floats) -> Bools:
        return np.asarray(((points >= self.window[0]) & (points <= self.window[1])).all(axis=-1))

    @property
    def member_length(self) -> float:
        """A typical one."""
        return float(np.median(np.linalg.norm(self.lines[:, 1] - self.lines[:, 0], axis=1)))


def window_around(points: Floats, margin: float) -> Floats:
    flat = points.reshape(-1, 2)
    return np.array([flat.min(axis=0) - margin, flat.max(axis=0) + margin])


def views_of(model: Model) -> list[View]:
    """One view of a plane structure; an oblique one and three square ones of a 3D one."""
    spec = model._spec
    framework, loading = spec.framework, spec.loading
    if framework is None:
        assert spec.daniels is not None
        return [_daniels_view(spec.daniels)]
    at = {node.id: node.position for node in framework.nodes}
    loaded = {force.node for load in loading.cyclic for force in load.forces or ()}
    for load in loading.moving:
        loaded.update(load.path or (), *(lane.path for lane in load.lanes or ()))
    ends = np.array([(at[member.start], at[member.end]) for member in framework.members])
    forces = np.reshape([at[node] for node in sorted(loaded)], (-1, 3))
    groups = spec.frame.rigid if spec.frame else []
    links = _links([np.array([at[node] for node in group.nodes]) for group in groups])
    stretches = _loaded_stretches(model, ends)
    margin = 0.3 * float(np.median(np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)))
    projections = _PROJECTIONS if is_3d(framework) else {"": _PROJECTIONS["Plan x–y"]}
    return [
        View(
            title,
            lines=ends @ p.T,
            window=window_around(np.concatenate([ends, links]) @ p.T, margin),
            supports=supports_of(framework, p),
            loaded=forces @ p.T,
            rigid=links @ p.T,
            line_loads=stretches @ p.T,
        )
        for title, p in projections.items()
    ]


def _links(groups: list[Floats]) -> Floats:
    """From the middle of each rigid group to its nodes."""
    links = [np.broadcast_arrays(nodes.mean(axis=0), nodes) for nodes in groups]
    return np.concatenate([np.empty((0, 2, 3)), *(np.stack(pair, axis=1) for pair in links)])


def _loaded_stretches(model: Model, ends: Floats) -> Floats:
    """Each once, however many loads it carries."""
    loads = [line for load in model._spec.loading.cyclic for line in load.line_loads or ()]
    stretches = sorted({(model._numbers[line.member], tuple(line.between)) for line in loads})
    return np.reshape(
        [[(1 - at, at) @ ends[member] for at in between] for member, between in stretches],
        (-1, 2, 3),
    )


def _daniels_view(daniels: Daniels) -> View:
    """Layers hang from one another, each bar between two rigid plates."""
    layers: dict[str, list[int]] = {}
    for number, bar in enumerate(daniels.members):
        layers.setdefault(bar.layer, []).append(number)
    width = max(min(max(map(len, layers.values())) * 0.7, 8), 2)
    lines = np.empty((len(daniels.members), 2, 2))
    for depth, bars in enumerate(layers.values()):
        lines[bars, :, 0] = width * (np.arange(len(bars))[:, None] + 0.5) / len(bars)
        lines[bars, :, 1] = -depth, -depth - 1
    plates = np.array([[(0, -depth), (width, -depth)] for depth in range(len(layers) + 1)], float)
    loaded = plates[-1].mean(axis=0, keepdims=True)
    ceiling = tuple(Support(Kind.PIN, end, np.array([0.0, 1.0])) for end in plates[0])
    return View("", lines, window_around(plates, 0.25), ceiling, loaded, plates)


def strips(view: View) -> list[View]:
    """A long structure is cut into strips, like lines of text."""
    count = min(math.ceil(view.aspect / _LONGEST_STRIP), _MOST_STRIPS)
    if count == 1:
        return [view]
    (left, bottom), (right, top) = view.window
    cuts = np.linspace(left, right, count + 1)
    found = []
    for number in range(count):
        start, stop = cuts[number : number + 2]
        part = f"{number + 1} of {count}"
        title = f"{view.title}, {part}" if view.title else f"Part {part}, from left to right"
        found.append(replace(view, title=title, window=np.array([(start, bottom), (stop, top)])))
    return found


def close_up(view: View, members: list[int]) -> View:
    """Around these members. It is the view itself if that would show most of it anyway."""
    window = window_around(view.lines[members], 1.2 * view.member_length)
    window = np.array(
        [np.maximum(window[0], view.window[0]), np.minimum(window[1], view.window[1])]
    )
    near = replace(view, title=CLOSE_UP, window=window)
    return near if near.size.max() < 0.6 * view.size.max() else view

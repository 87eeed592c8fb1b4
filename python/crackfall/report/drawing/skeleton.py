"""A structure as points and lines in space, with the direction that is up."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from crackfall.model.model import Model
from crackfall.model.schema.loading import Loading
from crackfall.model.schema.structure import Daniels, Framework, is_3d
from crackfall.report.drawing.loads import Load, Loads, loads_of
from crackfall.report.drawing.supports import Kind, Support, supports_of
from crackfall.runtime.arrays import Floats, Ints

_FLAT_BASE = 0.5
"""Supports stand on a base if they spread over less than this share of the structure's height."""


@dataclass(frozen=True)
class Skeleton:
    points: Floats
    """(nodes, 3), in the model's own axes."""
    ends: Ints
    """(members, 2): the nodes of each."""
    supports: list[Support]
    loads: Loads
    names: list[str] = field(default_factory=list)
    """Of the nodes. A Daniels system has none, and no levels either."""
    rigid: list[Ints] = field(default_factory=list)
    """The nodes of each rigid group, or of each plate of a Daniels system."""
    vertical: str = "y"
    unit: str = ""
    is_3d: bool = False

    @property
    def up(self) -> Floats:
        return np.asarray(np.eye(3)["xyz".index(self.vertical)])

    @cached_property
    def members_at(self) -> Ints:
        """How many meet at each node."""
        return np.bincount(self.ends.ravel(), minlength=len(self.points))

    @cached_property
    def _decimals(self) -> int:
        """So that a length's last digit is 1/1000 of the structure or less."""
        return max(3 - int(np.log10(np.ptp(self.points, axis=0).max())), 0)

    def length_text(self, *values: float) -> str:
        """Such as "−4.5 m", or "0 to 12 m"."""
        rounded = (round(value, self._decimals) + 0.0 for value in values)  # Never "−0".
        texts = (np.format_float_positional(value, trim="-") for value in rounded)
        return f"{' to '.join(dict.fromkeys(texts))} {self.unit}".replace("-", "−")


def skeleton_of(model: Model) -> Skeleton:
    spec = model._spec
    framework = spec.framework
    if framework is None:
        assert spec.daniels is not None
        return _hanging_layers(spec.daniels)
    numbers = {node.id: number for number, node in enumerate(framework.nodes)}
    points = np.array([node.position for node in framework.nodes], float)
    vertical = _vertical(framework, spec.loading, points)
    groups = spec.frame.rigid if spec.frame else []
    return Skeleton(
        points,
        np.array([(numbers[member.start], numbers[member.end]) for member in framework.members]),
        supports_of(framework, vertical),
        loads_of(spec.loading, numbers, model._numbers, vertical),
        names=list(numbers),
        rigid=[np.array([numbers[node] for node in group.nodes]) for group in groups],
        vertical=vertical,
        unit=spec.units.length,
        is_3d=is_3d(framework),
    )


def _vertical(framework: Framework, loading: Loading, points: Floats) -> str:
    """A model does not say which way is up. Its axles, its weight or its supports show it."""
    if not is_3d(framework):
        return "y"
    if loading.moving or any(load.path for load in loading.extreme):
        return "z"  # Axles press along −z.
    weights = [(f.fx, f.fy, f.fz) for load in loading.permanent for f in load.forces or ()]
    along_x, along_y, along_z = np.reshape(weights, (-1, 3)).sum(axis=0)
    if min(along_y, along_z) < -abs(along_x):
        return "y" if along_y < along_z else "z"
    held = points[[support.node for support in supports_of(framework, "z")]]
    is_base = np.ptp(held, axis=0) < _FLAT_BASE * np.ptp(points, axis=0)
    return "y" if is_base[1] and not is_base[2] else "z"


def _hanging_layers(daniels: Daniels) -> Skeleton:
    """Layers hang from one another, each bar between two rigid plates."""
    layers: dict[str, list[int]] = {}
    for number, bar in enumerate(daniels.members):
        layers.setdefault(bar.layer, []).append(number)
    width = max(min(max(map(len, layers.values())) * 0.7, 8), 2)
    bars = np.zeros((len(daniels.members), 2, 3))
    for depth, numbers in enumerate(layers.values()):
        bars[numbers, :, 0] = width * (np.arange(len(numbers))[:, None] + 0.5) / len(numbers)
        bars[numbers, :, 1] = -depth, -depth - 1
    plates = [(x, -depth, 0) for depth in range(len(layers) + 1) for x in (0, width / 2, width)]
    pull = Loads({Load.CYCLIC: [""]}, arrows=[(Load.CYCLIC, "", len(plates) - 2, (0, -1, 0))])
    return Skeleton(
        np.concatenate([plates, bars.reshape(-1, 3)]),
        len(plates) + np.arange(2 * len(bars)).reshape(-1, 2),
        [Support(Kind.PIN, corner, "") for corner in (0, 2)],
        pull,
        rigid=list(np.arange(len(plates)).reshape(-1, 3)),
    )

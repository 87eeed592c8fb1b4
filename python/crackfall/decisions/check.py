"""Is the model sound? What can be said of it without sampling."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from crackfall.decisions.unit_slips import likely_slips
from crackfall.model.model import Model
from crackfall.model.schema.model_file import ModelFile
from crackfall.model.schema.structure import is_3d, lengths
from crackfall.reliability.targets.model_target import ModelTarget
from crackfall.result import Printable
from crackfall.runtime.arrays import Floats
from crackfall.runtime.frozen import Record
from crackfall.runtime.progress import report_progress

# Of a typical member's length: how far a coordinate is taken to be off, at least and at most. Few
# decimals may be exact, and many may come from a rounded number in another unit.
_ROUNDING = (5e-4, 5e-3)
_MOST_EXCESS = 1.02  # Of the damage over what a design life or a record asks for.
_FORCES = {
    (False, False): "none",
    (False, True): "tension",
    (True, False): "compression",
    (True, True): "reversing",
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MemberCheck(Record):
    """Lives are those with every variable at its median."""

    member: str
    stress_range: float
    """The largest under any load at any of its hot spots, in the intact structure."""
    life_at_medians: float
    loss: str
    """What its loss alone does: "collapse", at once or through overloads; "overload" of others,
    which the structure survives; or "redistribution"."""
    next_member: str | None
    """The member that is then overloaded, or has the shortest life."""
    life_factor: float | None
    """The shortest life of the other members, over what it is once this one is lost."""
    force: str | None = None
    """Axial, under the permanent load plus any one peak load: "tension", "compression",
    "reversing" or "none". None if a solver gives the stresses."""
    can_crack: bool = True
    """Whether any of its hot spots has a fatigue detail."""
    hot_spot: str | None = None
    """The one with the shortest life, if any grows."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CheckResult(Printable):
    title: str
    units: Mapping[str, str]
    horizon: float
    structure: str
    variables: int
    redundancy: int
    """The degree of static indeterminacy. For a truss, how many more members there are than it
    needs to stand."""
    life_at_medians: float
    """The time of collapse with every variable at its median."""
    sequence_at_medians: tuple[str, ...]
    critical_members: tuple[str, ...]
    """Those whose loss alone is collapse."""
    fracture_critical: tuple[str, ...] = ()
    """Those of them that can crack, and have tension somewhere, from their force or by bending."""
    members: tuple[MemberCheck, ...]
    warnings: tuple[str, ...]


def check(model: Model, *, horizon: float | None = None) -> CheckResult:
    """Stress ranges, median lives, what the loss of each member does, and likely slips in units."""
    target = ModelTarget(model, 0, 1, horizon)
    spec, ranges = model._spec, model.stress_ranges()
    assert ranges is not None
    medians = np.zeros((1, target.dimension))
    lives, largest = target.lives(medians, (), 1)[0][0, 0], ranges.max(axis=0)
    signs, hidden = target.simulator.signs(), _HiddenMechanisms(target)
    members = []
    for number, member in enumerate(target.ids):
        report_progress("Removing each member", number / target.members)
        own = model._named_hot_spots[member]
        weakest = min(own, key=lives.__getitem__)
        loss, following, factor = _loss(target, number, lives, hidden)
        members.append(
            MemberCheck(
                member=member,
                stress_range=largest[own].max(),
                life_at_medians=max(lives[weakest], 0.0),
                loss=loss,
                next_member=None if following is None else target.ids[following],
                life_factor=factor,
                force=_FORCES[signs[number][0] < 0, signs[number][1] > 0] if signs else None,
                can_crack=any(model._built.details[i] for i in own),
                hot_spot=target.hot_spots[weakest].id if lives[weakest] < math.inf else None,
            )
        )
    at_medians = target.evaluate(medians)
    sequence = target.members_of(target.sequences[at_medians.sequence[0]])
    model._refuse_unsolved([sequence])
    critical = [(i, row) for i, row in enumerate(members) if row.loss == "collapse"]
    slips = likely_slips(model, ranges, float(lives.min()), target.horizon)
    return CheckResult(
        title=model.title,
        units=model.units,
        horizon=target.horizon,
        structure=_structure_name(spec),
        variables=target.dimension,
        redundancy=model._built.simulator.redundancy,
        life_at_medians=target.horizon * math.exp(at_medians.margin[0]),
        sequence_at_medians=tuple(target.ids[i] for i in sequence),
        critical_members=tuple(row.member for _, row in critical),
        fracture_critical=tuple(
            row.member for i, row in critical if row.can_crack and (not signs or signs[i][2])
        ),
        members=tuple(members),
        warnings=(*_without_limits(target), *hidden.warnings(), *_loose_fits(target), *slips),
    )


def _structure_name(spec: ModelFile) -> str:
    if spec.framework is None:
        return "Daniels system"
    return f"{3 if is_3d(spec.framework) else 2}D {spec.kind}"


def _without_limits(target: ModelTarget) -> Iterator[str]:
    spec = target.model._spec
    has_limit = target.has_strengths or spec.collapse.displacement or target.model._solver
    if not has_limit and any(member.is_beam for member in spec.structure.members):
        yield (
            "The frame has neither strengths nor a displacement limit. With rigid joints it hardly "
            "ever becomes a mechanism, so its pf will be far too low: give tension_strength and "
            "compression_strength, or `displacement` in [collapse]."
        )


def _loose_fits(target: ModelTarget) -> Iterator[str]:
    for own, fit in zip(target.hot_spots, target.simulator.fits(), strict=True):
        if fit.excess > _MOST_EXCESS:
            yield (
                f"No factor on the stress of hot spot {own.id!r} gives the damage that its design "
                "life or record asks for, since that jumps at the curve's cut-off. The least that "
                f"gives more was taken: {fit.excess:.3g} times as much."
            )


class _HiddenMechanisms:
    """States that stand only because coordinates are rounded."""

    def __init__(self, target: ModelTarget) -> None:
        self._target = target
        self._found: list[str] = []
        self._rounding = 0.0
        if (framework := target.model._spec.framework) is not None:
            points = np.array([node.position for node in framework.nodes])
            steps = (10.0**-k for k in range(16) if np.array_equal(points, points.round(k)))
            least, most = np.median(lengths(framework)) * np.array(_ROUNDING)
            self._rounding = float(np.clip(next(steps, 0) / 2, least, most))
        self.holds(None)

    def holds(self, member: int | None) -> bool:
        """For the structure without this member, or intact."""
        node, distance = self._target.simulator.near_mechanism(member)
        spec = self._target.model._spec
        if distance > self._rounding or spec.framework is None:
            return False
        state = "Even intact" if member is None else f"Without {self._target.ids[member]!r}"
        self._found.append(
            f"{state}, node {spec.framework.nodes[node].id!r} is free to move if coordinates "
            f"change by {distance:.1g} {spec.units.length}."
        )
        return True

    def warnings(self) -> Iterator[str]:
        if self._found:
            more = f" So it is for {len(self._found) - 5} more." * (len(self._found) > 5)
            yield (
                f"Rounded coordinates hide a mechanism. {' '.join(self._found[:5])}{more} `check` "
                "counts such a loss as collapse, but the analyses see a structure that stands "
                "under huge stresses: give more decimals, strengths or a displacement limit."
            )


def _loss(
    target: ModelTarget, member: int, lives: Floats, hidden: _HiddenMechanisms
) -> tuple[str, int | None, float | None]:
    lost = [member]
    while (state := target.simulator.state(lost))[1] >= 0:
        lost.append(state[1])
    target.model._refuse_unsolved([lost])
    overloaded = lost[1] if len(lost) > 1 else None
    if state[0] or hidden.holds(member):
        return "collapse", overloaded, None
    if overloaded is not None:
        return "overload", overloaded, None
    own = target.model._named_hot_spots[target.ids[member]]
    after = target.lives(np.zeros((1, target.dimension)), (own[0],), 2, at_once=True)[0][0, 1]
    if not 0 < after.min() < math.inf:
        return "redistribution", None, None
    following = target.hot_spots[int(after.argmin())].member
    return "redistribution", following, float(np.delete(lives, own).min() / after.min())

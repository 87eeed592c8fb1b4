"""Is the model sound? What can be said of it without sampling."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from crackfall.decisions.plausibility import plausibility_warnings
from crackfall.model.model import Model
from crackfall.model.schema.model_file import ModelFile
from crackfall.model.schema.structure import is_3d, lengths
from crackfall.reliability.problems.collapse_problem import CollapseProblem, storms_note
from crackfall.result import Printable
from crackfall.runtime.arrays import Floats
from crackfall.runtime.frozen import Record
from crackfall.runtime.progress import report_progress

# Of a typical member's length: how far a coordinate is taken to be off, at least and at most. Few
# decimals may be exact, and many may come from a rounded number in another unit.
_ROUNDING = (5e-4, 5e-3)
_MOST_EXCESS = 1.02  # Of the damage over what a design life or a record asks for. Less is rounding.
_MOST_DECIMALS = 16  # A float holds no more.
_MOST_NAMED = 5  # Mechanisms in one warning, to keep it readable.
# By whether the member has any compression, and any tension.
_FORCES = {
    (False, False): "none",
    (False, True): "tension",
    (True, False): "compression",
    (True, True): "reversing",
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MemberCheck(Record):
    """One member, and what its loss does. Lives are with every variable at its median."""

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
    strength_left: float | None = None
    """The share of the reserve strength that is left after its loss, under the extreme load for
    which that is least. None without such a load."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CheckResult(Printable):
    """What can be said of a model without sampling, and warnings of likely mistakes in it."""

    title: str
    units: Mapping[str, str]
    horizon: float
    structure: str
    variables: int
    redundancy: int
    """The degree of static indeterminacy. For a truss, how many more members there are than it
    needs to stand."""
    life_at_medians: float
    """The time of collapse with every variable at its median, by fatigue alone."""
    sequence_at_medians: tuple[str, ...]
    critical_members: tuple[str, ...]
    """Those whose loss alone is collapse."""
    fracture_critical: tuple[str, ...] = ()
    """Those of them that can crack, and have tension somewhere, from their force or by bending."""
    reserve_strengths: Mapping[str, float] = field(default_factory=dict)
    """By the name of each extreme load: the multiple of it that the intact structure carries."""
    members: tuple[MemberCheck, ...]
    warnings: tuple[str, ...]


def check(model: Model, *, horizon: float | None = None) -> CheckResult:
    """A deterministic check of a model, to run before any analysis.

    It gives the stress ranges and the lives with every variable at its median, and removes each
    member in turn to see whether the structure stands. It warns of likely mistakes, such as in
    units, and of assumptions that may be unsafe for this model.

    Args:
        model: The structure.
        horizon: The time against which a life counts as short. By default the model's.
    """
    problem = CollapseProblem(model, 0, 1, horizon)
    spec, ranges = model._spec, model.stress_ranges()
    assert ranges is not None
    medians = np.zeros((1, problem.dimension))
    lives, largest = _median_lives(problem, ()), ranges.max(axis=0)
    reserve = np.array(problem.simulator.capacity([]) if problem.storms else [])
    signs, hidden = problem.simulator.signs(), _HiddenMechanisms(problem)
    members = []
    for number, member in enumerate(problem.ids):
        report_progress("Removing each member", number / problem.members)
        own = model._named_hot_spots[member]
        weakest = min(own, key=lives.__getitem__)
        lost = _with_overloads(problem, number)
        loss, following, factor = _loss(problem, lost, lives, hidden)
        members.append(
            MemberCheck(
                member=member,
                stress_range=largest[own].max(),
                life_at_medians=max(lives[weakest], 0.0),
                loss=loss,
                next_member=None if following is None else problem.ids[following],
                life_factor=factor,
                force=_FORCES[signs[number][0] < 0, signs[number][1] > 0] if signs else None,
                can_crack=any(model._built.details[i] for i in own),
                hot_spot=problem.hot_spots[weakest].id if lives[weakest] < math.inf else None,
                strength_left=_strength_left(problem, lost, reserve, loss),
            )
        )
    at_medians = problem.simulator.run_points(medians, problem.options(math.inf, with_storms=False))
    (sequence,), _ = at_medians.sequences()
    model._refuse_unsolved([sequence])
    critical = [(i, row) for i, row in enumerate(members) if row.loss == "collapse"]
    implausible = plausibility_warnings(model, ranges, float(lives.min()), problem.horizon)
    return CheckResult(
        title=model.title,
        units=model.units,
        horizon=problem.horizon,
        structure=_structure_name(spec),
        variables=problem.dimension,
        redundancy=model._built.simulator.redundancy,
        life_at_medians=at_medians.time[0],
        sequence_at_medians=tuple(problem.ids[i] for i in sequence),
        critical_members=tuple(row.member for _, row in critical),
        fracture_critical=tuple(
            row.member for i, row in critical if row.can_crack and (not signs or signs[i][2])
        ),
        reserve_strengths=dict(zip(problem.storms, reserve.tolist(), strict=True)),
        members=tuple(members),
        warnings=(
            *_collapse_criterion_warnings(problem),
            *hidden.warnings(),
            *_stress_factor_warnings(problem),
            *_storm_warnings(problem, reserve),
            *implausible,
        ),
    )


def _structure_name(spec: ModelFile) -> str:
    if spec.framework is None:
        return "Daniels system"
    return f"{3 if is_3d(spec.framework) else 2}D {spec.kind}"


def _collapse_criterion_warnings(problem: CollapseProblem) -> Iterator[str]:
    spec = problem.model._spec
    has_limit = problem.model._has_strengths or spec.collapse.displacement or problem.model._solver
    if not has_limit and any(member.is_beam for member in spec.structure.members):
        yield (
            "The frame has neither strengths nor a displacement limit. With rigid joints it hardly "
            "ever becomes a mechanism, so its pf will be far too low: give tension_strength and "
            "compression_strength, or `displacement` in [collapse]."
        )


def _stress_factor_warnings(problem: CollapseProblem) -> Iterator[str]:
    for own, fit in zip(problem.hot_spots, problem.simulator.fits(), strict=True):
        if fit.excess > _MOST_EXCESS:
            yield (
                f"No factor on the stress of hot spot {own.id!r} gives the damage that its design "
                "life or record asks for, since the damage jumps at the S-N curve's cut-off. The "
                f"stress was put just above that, which does {fit.excess:.3g} times as much damage "
                "and errs on the safe side."
            )


def _storm_warnings(problem: CollapseProblem, reserve: Floats) -> Iterator[str]:
    if note := storms_note(problem.model):
        yield note.strip()
    loads = problem.model._spec.loading.extreme
    for name, load, capacity in zip(problem.storms, loads, reserve, strict=True):
        if capacity == math.inf:
            yield (
                f"No multiple of {name!r} brings collapse: it stresses no member with a strength. "
                "Check its forces, and give the members that carry it their strengths."
            )
        elif capacity < (mean := load.annual_max.moments()[0]):
            yield (
                f"The intact structure carries only {capacity:.3g} times {name!r}, and an average "
                f"year brings {mean:.3g} times. Check the units of its forces and of the strengths."
            )


class _HiddenMechanisms:
    """States that stand only because coordinates are rounded."""

    def __init__(self, problem: CollapseProblem) -> None:
        self._problem = problem
        self._found: list[str] = []
        self._rounding = 0.0
        if (framework := problem.model._spec.framework) is not None:
            points = np.array([node.position for node in framework.nodes])
            steps = (
                10.0**-k for k in range(_MOST_DECIMALS) if np.array_equal(points, points.round(k))
            )
            least, most = np.median(lengths(framework)) * np.array(_ROUNDING)
            self._rounding = float(np.clip(next(steps, 0) / 2, least, most))
        self.is_mechanism(None)

    def is_mechanism(self, member: int | None) -> bool:
        """Whether the structure without this member, or intact, is all but a mechanism."""
        node, distance = self._problem.simulator.near_mechanism(member)
        spec = self._problem.model._spec
        if distance > self._rounding or spec.framework is None:
            return False
        state = "Even intact" if member is None else f"Without {self._problem.ids[member]!r}"
        self._found.append(
            f"{state}, node {spec.framework.nodes[node].id!r} is free to move if coordinates "
            f"change by {distance:.1g} {spec.units.length}."
        )
        return True

    def warnings(self) -> Iterator[str]:
        if self._found:
            named, rest = self._found[:_MOST_NAMED], len(self._found) - _MOST_NAMED
            more = f" The same holds for {rest} more members." * (rest > 0)
            yield (
                f"Rounded coordinates hide a mechanism. {' '.join(named)}{more} `check` "
                "counts such a loss as collapse, but the analyses see a structure that stands "
                "under huge stresses: give more decimals, strengths or a displacement limit."
            )


def _median_lives(problem: CollapseProblem, breaks: tuple[int, ...]) -> Floats:
    """The life of each hot spot at the medians, had these broken when the structure was new."""
    lives, _ = problem.lives(
        np.zeros((1, problem.dimension)), breaks, len(breaks) + 1, at_once=True
    )
    return np.asarray(lives[0, -1, : len(problem.hot_spots)])


def _with_overloads(problem: CollapseProblem, member: int) -> list[int]:
    """The member, and those that its loss overloads one after another."""
    lost = [member]
    while (overloaded := problem.state(lost)[1]) >= 0:
        lost.append(overloaded)
    problem.model._refuse_unsolved([lost])
    return lost


def _strength_left(
    problem: CollapseProblem, lost: list[int], reserve: Floats, loss: str
) -> float | None:
    if not (counts := (reserve > 0) & (reserve < math.inf)).any():
        return None
    if loss == "collapse":
        return 0.0
    return float(np.min(np.array(problem.simulator.capacity(lost))[counts] / reserve[counts]))


def _loss(
    problem: CollapseProblem, lost: list[int], lives: Floats, hidden: _HiddenMechanisms
) -> tuple[str, int | None, float | None]:
    """A `MemberCheck`'s `loss`, `next_member` and `life_factor`. `lost` is the member, and those
    that its loss overloads."""
    overloaded = lost[1] if len(lost) > 1 else None
    if problem.state(lost)[0] or hidden.is_mechanism(lost[0]):
        return "collapse", overloaded, None
    if overloaded is not None:
        return "overload", overloaded, None
    own = problem.model._named_hot_spots[problem.ids[lost[0]]]
    after = _median_lives(problem, (own[0],))
    if not 0 < after.min() < math.inf:
        return "redistribution", None, None
    following = problem.hot_spots[int(after.argmin())].member
    return "redistribution", following, float(np.delete(lives, own).min() / after.min())

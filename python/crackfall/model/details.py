"""Resolves each hot spot's fatigue detail: `[crack]`, its preset, the overrides, and the width."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from crackfall import _core
from crackfall.errors import InputError
from crackfall.model.limits import LARGEST_EXPONENT
from crackfall.model.mistakes import Mistakes, Place
from crackfall.model.presets import growth_law
from crackfall.model.schema.fatigue import (
    Crack,
    Distribution,
    GeometryTable,
    LinearInC,
    MemberDistribution,
    SnTable,
    StageA,
)
from crackfall.model.schema.model_file import Units
from crackfall.model.sn_curves import CURVES, USUAL_SCATTER, Curve
from crackfall.model.units import LENGTH, STRESS

_PARIS_KEYS = ("C", "threshold", "stage_a")
_SN_KEYS = ("sn", "sn_factor", "miner", "thickness", "thickness_exponent", "reference_thickness")

_ONE_IN_A_THOUSAND = -3.090232306167813
_FARTHEST_DRAW = 6  # In standard deviations of a normal variable.

Quantity = float | Distribution | LinearInC


def core_distribution(quantity: Quantity) -> _core.Distribution:
    kinds = _core.DistributionKind
    if isinstance(quantity, Distribution):
        return _core.Distribution(getattr(kinds, quantity.distribution), *quantity.moments())
    if isinstance(quantity, LinearInC):
        return _core.Distribution(kinds.normal, quantity.mean, quantity.std_at(quantity.mean))
    return _core.Distribution(kinds.constant, quantity, 0)


@dataclass(frozen=True)
class Detail:
    """All the keys that hold for a hot spot, and the table that gave each."""

    values: Mapping[str, Any]
    tables: Mapping[str, Place]
    place: Place
    preset_keys: frozenset[str] = frozenset()
    """Those whose value is a preset's."""

    @property
    def is_sn(self) -> bool:
        return "sn" in self.values

    @property
    def variables(self) -> tuple[str, ...]:
        """The keys that may be random, of those that have an effect."""
        if not self.is_sn:
            return "C", "m", "a0", "model_factor", "threshold", "stage_a.C", "stage_a.m"
        return "miner", "sn_factor", "model_factor", *("a0", "m") * (not self.missing_for_size())

    def missing_for_size(self) -> list[str]:
        size_key = "critical_ratio" if "critical_ratio" in self.values else "critical"
        return [key for key in ("geometry", size_key, "m", "a0") if key not in self.values]

    def quantity(self, field: str) -> Quantity | None:
        key, _, part = field.partition(".")
        value = self.values.get(key) if field in self.variables else None
        if self.is_sn and (isinstance(value, LinearInC) or getattr(value, "with_C", None)):
            return float(self.values[key].mean)  # It has no C to be tied to.
        if part:
            value = getattr(value, part) if isinstance(value, StageA) else None
        return value or None

    def place_of(self, field: str) -> Place:
        return (*self.tables[field.partition(".")[0]], *field.split("."))

    def critical(self) -> float:
        return float(self.values.get("critical") or self.values["critical_ratio"] * self.width)

    @property
    def width(self) -> float:
        return float(self.values.get("width", math.inf))

    def geometry(self) -> _core.Geometry:
        given, kinds = self.values["geometry"], _core.GeometryKind
        if isinstance(given, GeometryTable):
            return _core.Geometry(
                getattr(kinds, given.model.replace("-", "_")),
                width=self.width,
                thickness=given.thickness or 0,
                aspect=given.aspect or 1,
                sizes=given.a or [],
                factors=given.Y or [],
            )
        if isinstance(given, str):
            return _core.Geometry(getattr(kinds, given), width=self.width)
        return _core.Geometry(kinds.constant, factor=given, width=self.width)


class Details:
    def __init__(self, crack: Crack | None, details: Mapping[str, Crack], units: Units) -> None:
        self._units = units
        self._populations = {("crack",): 0} | {("details", n): i for i, n in enumerate(details, 1)}
        default = self._layered(Detail({}, {}, ()), crack or Crack(), ("crack",))
        self._named: dict[str | None, Detail] = {None: default}
        for name, table in details.items():
            self._named[name] = self._layered(default, table, ("details", name))
        self._checked: set[str | None] = set()

    def _layered(self, base: Detail, table: Crack, place: Place) -> Detail:
        own = dict(growth_law(table.preset, self._units)) if table.preset else {}
        own |= {key: value for key, value in table if value is not None}
        own = {key: value for key, value in own.items() if value is not None}
        replaced = ["critical", "critical_ratio"] * bool(table.given("critical", "critical_ratio"))
        if table.sn is not None:
            replaced += _PARIS_KEYS
            # A curve brings its own scatter, unless the file has given that.
            stated = base.values.keys() - base.preset_keys
            own = {k: v for k, v in _sn_scatter(table.sn).items() if k not in stated} | own
        elif "C" in own and base.is_sn:
            replaced += _SN_KEYS
        values = {key: value for key, value in base.values.items() if key not in replaced}
        given = {key for key, value in table if value is not None}
        tables = {**base.tables, **dict.fromkeys(own, place)}
        return Detail(
            values | own, tables, place, frozenset((base.preset_keys | own.keys()) - given)
        )

    def of(self, name: str | None, width: float | None) -> Detail:
        detail = self._named[name]
        if width is None:
            return detail
        return replace(detail, values={**detail.values, "width": width})

    def on_wall(self, detail: Detail, wall: float | None, mistakes: Mistakes) -> Detail:
        """In a tubular joint, an S-N curve is corrected for the wall that the hot spot lies on."""
        if wall is None or not detail.is_sn:
            return detail
        if "thickness" in detail.values:
            rule = "is not for the detail of a tubular joint, which takes that of each wall"
            mistakes.add(detail.place_of("thickness"), rule, detail.values["thickness"])
        missing = self._missing_for_thickness(detail)
        if len(missing) == 2:  # The curve has no correction.
            return detail
        for key in missing:
            mistakes.add((*detail.place, key), "is missing: this curve has none of its own")
        return replace(detail, values={**detail.values, "thickness": wall})

    def check(self, name: str | None, width: float | None, user: Place, mistakes: Mistakes) -> None:
        """`user` is the place of a member whose hot spot has this detail and width."""
        detail = self.of(name, width)
        values = detail.values
        if name not in self._checked:
            self._checked.add(name)
            _check_variables(detail, mistakes)
            _check_exponents(detail, mistakes)
            self._check_law(detail, mistakes)
        if detail.is_sn and detail.missing_for_size():
            return
        size_key = "critical_ratio" if "critical_ratio" in values else "critical"
        missing = detail.missing_for_size() + ["C"] * (not {"C", "sn"} & values.keys())
        if not values.keys() & {"sn", "C", "m", "a0", "geometry", size_key}:
            law = "sn, or C with m, a0, geometry and critical"
            if name is None and len(self._named) > 1:
                rule = f"is missing: name one of [details], or 'none', or give [crack] {law}"
                mistakes.add((*user, "detail"), rule)
            else:
                mistakes.add(detail.place, f"needs {law}")
            return
        for key in missing:
            either = {"critical": " (or critical_ratio)", "C": " (or sn)"}.get(key, "")
            mistakes.add((*detail.place, key), f"is missing{either}")
        needs_width = size_key == "critical_ratio" or isinstance(values.get("geometry"), str)
        if needs_width and "width" not in values:
            rule = "is missing: edge and centre cracks and critical_ratio need it, from the "
            mistakes.add((*user, "width"), rule + "member or its detail")
        elif not {"geometry", size_key} & set(missing):
            place = (*user, "width") if width is not None else detail.place_of(size_key)
            with mistakes.catching(place, width or values[size_key]):
                detail.geometry().check(detail.critical())
                _check_magnitudes(detail)

    def _check_law(self, detail: Detail, mistakes: Mistakes) -> None:
        """`[crack]` may hold a key of the other law for the details that have that."""
        for key in _PARIS_KEYS if detail.is_sn else _SN_KEYS:
            users = (d for d in self._named.values() if d.is_sn != detail.is_sn)
            if key in detail.values and not any(
                d.tables.get(key) == detail.tables[key] for d in users
            ):
                law = "crack growth, with C" if detail.is_sn else "an S-N curve, with sn"
                mistakes.add(detail.place_of(key), f"is for {law}, which this detail lacks")
        if detail.is_sn and "thickness" in detail.values:
            for key in self._missing_for_thickness(detail):
                mistakes.add((*detail.place, key), "is missing: this curve has none of its own")

    def _missing_for_thickness(self, detail: Detail) -> list[str]:
        curve = _design_curve(detail.values["sn"], self._units)
        keys = "thickness_exponent", "reference_thickness"
        return [key for key in keys if key not in detail.values and getattr(curve, key) is None]

    def _corrected_curve(self, detail: Detail) -> Curve:
        values, curve = detail.values, _design_curve(detail.values["sn"], self._units)
        if "thickness" not in values:
            return curve
        usual = (curve.reference_thickness or 0) / LENGTH[self._units.crack]
        ratio = values["thickness"] / values.get("reference_thickness", usual)
        exponent = values.get("thickness_exponent", curve.thickness_exponent)
        return curve.for_stress_times(max(ratio, 1) ** exponent)

    def build(self, detail: Detail) -> _core.Detail:
        def variable(field: str) -> Any:
            if (quantity := detail.quantity(field)) is None:
                return None
            between, within = 0.0, None
            if isinstance(quantity, MemberDistribution):
                between, within = quantity.between_members, quantity.within_member
            table = detail.tables[field.partition(".")[0]]
            population = self._populations[table] if between or within else 0  # type: ignore[index]
            return _core.Variable(core_distribution(quantity), between, population, within)

        absent = _core.Variable(core_distribution(0), 0, 0, None)
        has_size, sn = not detail.missing_for_size(), None
        if detail.is_sn:
            curve = self._corrected_curve(detail)
            branches = [_core.SnBranch(*branch) for branch in curve.branches]
            limits = curve.cutoff, curve.fatigue_limit
            sn = _core.SnCurve(branches, *limits, variable("sn_factor"), variable("miner"))
        exponent = detail.quantity("m")
        tie, correlation = _core.Tie.none, getattr(exponent, "with_C", None) or 0.0
        if isinstance(exponent, LinearInC):
            tie, correlation = _core.Tie.linear, exponent.correlation
        elif correlation:
            tie = _core.Tie.nataf
        slow_C = variable("stage_a.C")
        return _core.Detail(
            geometry=detail.geometry() if has_size else _core.Geometry(_core.GeometryKind.constant),
            critical=detail.critical() if has_size else 0,
            C=variable("C") or absent,
            m=variable("m") or absent,
            a0=variable("a0") or absent,
            tie=tie,
            tie_correlation=correlation,
            threshold=variable("threshold"),
            stage_a=slow_C and _core.StageA(slow_C, variable("stage_a.m")),
            scf=1,  # Each hot spot carries its own.
            model_factor=variable("model_factor"),
            needs_tension=detail.values.get("needs_tension", False),
            sn=sn,
        )


def _design_curve(given: str | SnTable, units: Units) -> Curve:
    """In the file's unit of stress."""
    if isinstance(given, SnTable):
        return Curve(tuple(zip(given.log_a, given.m, strict=True)), given.cutoff)
    return CURVES[given].for_stress_times(STRESS[units.stress])


def _sn_scatter(given: str | SnTable) -> dict[str, MemberDistribution]:
    """The design curve lies two standard deviations of log N below the mean one."""
    sigma = math.log(10) * (USUAL_SCATTER if isinstance(given, SnTable) else CURVES[given].scatter)
    mean, cov = math.exp(2 * sigma + sigma**2 / 2), math.sqrt(math.expm1(sigma**2))
    return {
        "sn_factor": MemberDistribution(distribution="lognormal", mean=mean, cov=cov),
        "miner": MemberDistribution(distribution="lognormal", mean=1, cov=0.3),
    }


def _check_magnitudes(detail: Detail) -> None:
    """Far beyond any real crack, the integral of its life overflows."""
    numbers = [("the critical size", detail.critical())]
    if isinstance(table := detail.values["geometry"], GeometryTable):
        numbers += [("a size in the table of Y", size) for size in table.a or [] if size]
        numbers += [("a factor in the table of Y", factor) for factor in table.Y or []]
    for name, number in numbers:
        if not 1e-12 <= number <= 1e12:
            raise InputError(f"{name} is {number:g}: it must be from 1e-12 to 1e12")


def _check_exponents(detail: Detail, mistakes: Mistakes) -> None:
    """A stress to a much higher power overflows."""
    for field in "m", "stage_a.m":
        if (quantity := detail.quantity(field)) is None:
            continue
        place, rule = detail.place_of(field), f"must be at most {LARGEST_EXPONENT}"
        if isinstance(quantity, Distribution | LinearInC):
            marginal = _core.Marginal(core_distribution(quantity))
            if not max(marginal.at(0), marginal.at(_FARTHEST_DRAW) / 3) <= LARGEST_EXPONENT:
                rule += f" at its median, and {3 * LARGEST_EXPONENT} in all but 1e-9 of its draws"
                mistakes.add(place, rule, quantity.model_dump(exclude_unset=True))
        elif quantity > LARGEST_EXPONENT:
            mistakes.add(place, rule, quantity)


def _check_variables(detail: Detail, mistakes: Mistakes) -> None:
    marginals = {}
    for field in detail.variables:
        quantity = detail.quantity(field)
        if not isinstance(quantity, Distribution | LinearInC):
            continue
        place = detail.place_of(field)
        marginals[field] = marginal = _core.Marginal(core_distribution(quantity))
        if not marginal.at(_ONE_IN_A_THOUSAND) > 0:
            rule = "must be positive, but more than 0.1% of this distribution is not"
            mistakes.add(place, rule, quantity.model_dump(exclude_unset=True))
        if isinstance(quantity, MemberDistribution):
            with mistakes.catching((*place, "between_members"), quantity.between_members):
                marginal.normal_correlation(marginal, quantity.between_members)

    if detail.is_sn:
        return
    exponent = detail.values.get("m")
    if "C" in detail.preset_keys and "m" not in detail.preset_keys:
        rule = "needs its own C: the preset's C, and its units, hold only for the preset's m"
        mistakes.add(detail.place_of("m"), rule, *[exponent] * isinstance(exponent, float))
    with_C = getattr(exponent, "with_C", None)
    if with_C and "C" in marginals:
        with mistakes.catching((*detail.place_of("m"), "with_C"), with_C):
            marginals["C"].normal_correlation(marginals["m"], with_C)
    elif (with_C or isinstance(exponent, LinearInC)) and isinstance(detail.quantity("C"), float):
        rule = "is a number, but m is tied to it: give m without the tie, or C a distribution"
        mistakes.add(detail.place_of("C"), rule, detail.values["C"])

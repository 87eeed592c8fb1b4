"""A structure with its loads and its uncertain cracks."""

import json
import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from crackfall import _core
from crackfall.errors import InputError, check_integer, check_number, check_threads, suggestion
from crackfall.model.build import Built, build, validate
from crackfall.model.given_values import hot_spot_values, scale_values
from crackfall.model.inspections import named_hot_spots
from crackfall.model.schema.base import id_text
from crackfall.model.schema.model_file import ModelFile
from crackfall.model.schema.structure import HotSpot
from crackfall.model.solver import Solve, UserSolver
from crackfall.presentation import presenter
from crackfall.runtime.arrays import Floats, Ints
from crackfall.runtime.files import PathLike, write_whole
from crackfall.runtime.frozen import FrozenDict, Record

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Cascades(Record):
    """The breaks up to collapse, from `Model.cascade`. Each field has one entry for each sample."""

    time: Floats
    """Of collapse; infinite if it never comes."""
    first_break_time: Floats
    """Of the first break."""
    sequences: tuple[tuple[str, ...], ...]
    hot_spots: tuple[tuple[str | None, ...], ...] = ()
    """For each member of a sequence, the hot spot that broke, or None for an overload."""


class Model:
    """A structure with its loads and its fatigue details. It is immutable.

    Make one with `crackfall.load`, `crackfall.example` or `Model.from_dict`.
    """

    def __init__(self, built: Built) -> None:
        if not isinstance(built, Built):
            raise InputError("make a Model with crackfall.load or Model.from_dict")
        # The rest of the package reads these; users do not.
        self._built = built
        self._spec = built.spec
        self._solver: UserSolver | None = None

    @property
    def _simulator(self) -> _core.Simulator:
        return (self._solver or self._built).simulator

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Model":
        """From the keys of a model file. Tables are named relative to the current folder."""
        return cls(build(validate(data, "the model"), "the model"))

    def to_dict(self) -> dict[str, Any]:
        """The keys of its model file, as a fresh copy."""
        return {"format": self._spec.format} | self._spec.model_dump(
            by_alias=True, exclude_unset=True
        )

    def save(self, path: PathLike) -> None:
        """Writes a model file that stands alone, with all tables inside it."""
        import tomli_w

        if self._solver:
            warnings.warn("a model file holds no solver: use with_solver on it again", stacklevel=2)
        write_whole(path, tomli_w.dumps(self.to_dict(), indent=2))

    @property
    def title(self) -> str:
        return self._spec.title

    @property
    def horizon(self) -> float:
        """The time from new by which a collapse counts, in the model's unit."""
        return self._spec.horizon

    @property
    def units(self) -> Mapping[str, str]:
        """The keys of `[units]`, with their defaults."""
        return FrozenDict(
            self._spec.units.model_dump(exclude=None if self._spec.frame else {"section"})
        )

    @property
    def members(self) -> list[str]:
        """The ids, in the file's order."""
        return list(self._numbers)

    @property
    def hot_spots(self) -> list[str]:
        """The ids, in the order of the members, with those that never crack."""
        return [hot_spot.id for hot_spot in self._built.hot_spots]

    @cached_property
    def _named_hot_spots(self) -> dict[str, list[int]]:
        return named_hot_spots(self._spec, self._built.hot_spots)

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {member.id: number for number, member in enumerate(self._spec.structure.members)}

    def _number(self, member: object) -> int:
        name = id_text(member.item() if isinstance(member, np.generic) else member)
        if name not in self._numbers:
            hint = suggestion(str(member), self._numbers)
            raise InputError(f"{member!r} is an unknown member. {hint}")
        return self._numbers[name]

    def _lost(self, removed: Iterable[str | int]) -> list[int]:
        if isinstance(removed, str) or not isinstance(removed, Iterable):
            raise InputError(f"removed = {removed!r}: must be a list of ids")
        return [self._number(member) for member in removed]

    @cached_property
    def _has_strengths(self) -> bool:
        parts = [self._spec.structure, *self._spec.structure.members]
        return any(part.tension_strength or part.compression_strength for part in parts)

    def _check_strengths(self) -> None:
        """Loading a file cannot ask for them, since a solver may yet give the capacities."""
        if self._spec.loading.extreme and not (self._has_strengths or self._solver):
            raise InputError(
                f"{self._spec.kind}.tension_strength: is missing, and so is compression_strength: "
                "an extreme load needs strengths to reach, or a solver that gives the capacity"
            )

    def capacity(self, removed: Iterable[str | int] = ()) -> Floats | None:
        """By extreme load: the multiple of it, on top of the permanent load, that brings collapse.

        It comes from a pushover, in which members fail one by one. None if that state has collapsed
        already. `capacity_factor` is not included.

        Args:
            removed: The ids of the members that are lost.
        """
        self._check_strengths()
        found = self._simulator.capacity(self._lost(removed))
        return None if found is None else np.array(found)

    def stress_ranges(self, removed: Iterable[str | int] = ()) -> Floats | None:
        """Ranges at scale 1, as (loads, hot spots), cyclic loads first. None if collapsed.

        They include an `scf` that is a table, but not one that is a number. For a traffic
        mix, it is the largest range that any vehicle in any lane causes.

        Args:
            removed: The ids of the members that are lost.
        """
        ranges = self._simulator.stress_ranges(self._lost(removed))
        if ranges is None:
            return None
        starts = np.cumsum([0, *self._built.load_parts[:-1]])
        return np.asarray(np.maximum.reduceat(ranges, starts))

    def miner_sums(self, time: float | None = None) -> Floats:
        """By hot spot: its sum on the design curve, in the intact structure at scale 1, from new to
        the horizon or to `time`. It is NaN for a detail without an S-N curve."""
        time = self.horizon if time is None else check_number("time", time, -1e-300)
        return np.array(self._simulator.miner_sums(time))

    def _with_fitted_factors(self) -> ModelFile:
        """Its file, with a plain `factor` for each design life and record, which changes of the
        structure or its details then leave as it is."""
        factors = {
            name: fit.factor
            for name, fit in zip(self.hot_spots, self._simulator.fits(), strict=True)
        }
        rows = [
            HotSpot(
                **row.model_dump(exclude={"design_life", "measured"}, exclude_unset=True),
                factor=factors[row.id],
            )
            if row.design_life or row.measured
            else row
            for row in self._spec.structure.hot_spots
        ]
        if not rows:
            return self._spec
        structure = self._spec.structure.model_copy(update={"hot_spots": rows})
        return self._spec.model_copy(update={self._spec.kind: structure})

    def cascade(
        self,
        *,
        C: ArrayLike | None = None,
        m: ArrayLike | None = None,
        a0: ArrayLike | None = None,
        scale: ArrayLike | None = None,
        threshold: ArrayLike | None = None,
        model_factor: ArrayLike | None = None,
        stage_a: Mapping[str, ArrayLike] | None = None,
        sn_factor: ArrayLike | None = None,
        miner: ArrayLike | None = None,
        threads: int | None = None,
    ) -> Cascades:
        """Follows the breaks to collapse for given values, from new and by fatigue alone: with no
        inspection and no extreme load.

        `scale` is (n,), and the others broadcast to (n, hot spots), as do `stage_a`'s C and m.
        One that the model gives as a number may be left out, and so may an `m` that is linear in C.

        Args:
            C: The coefficient of Paris' law.
            m: Its exponent.
            a0: The initial crack size.
            scale: The factor on all stress ranges.
            threshold: The ΔK below which a crack does not propagate.
            model_factor: The factor on each hot spot's own stress range.
            stage_a: The law of the slow stage, where a detail has two.
            sn_factor: An S-N detail's life over that on its design curve.
            miner: The Miner sum at which an S-N detail breaks.
            threads: How many to use. By default, all cores.
        """
        if not isinstance(stage_a, Mapping | None):
            raise InputError(f"stage_a = {stage_a!r:.80}: must be a dict with C and m")
        slow = {f"stage_a.{key}": value for key, value in (stage_a or {}).items()}
        given = {"C": C, "m": m, "a0": a0, "threshold": threshold, "model_factor": model_factor}
        given |= {"sn_factor": sn_factor, "miner": miner}
        scales = scale_values(scale, self._spec.loading.scale)
        values = hot_spot_values(given | slow, self._built, len(scales))
        scales = np.broadcast_to(scales, len(values[0]))
        options = _core.RunOptions(math.inf, check_threads(threads))
        events = self._simulator.run_values(values, scales, options)
        self._refuse_unsolved(events.sequences()[0])
        return Cascades(
            time=events.time,
            first_break_time=events.first_time,
            sequences=_named(*events.sequences(), self.members),
            hot_spots=_named(*events.hot_spots(), [*self.hot_spots, None]),
        )

    def with_solver(
        self, solve: Solve, name: str | None = None, *, max_solves: int | None = None
    ) -> "Model":
        """This model, with its damage states from your own structural analysis.

        Args:
            solve: Gets the ids of the lost members, in the file's order. It returns None for a
                collapse, or else what `stress_ranges` would, or a `Response`, which a model with an
                extreme load needs. It alone decides on overload and collapse. It is asked once for
                each set, on the calling thread.
            name: Checkpoints know the solver by it, so change it when the solver changes.
            max_solves: Beyond so many calls, a state counts as a collapse. A result is then an
                upper bound, and has not converged.
        """
        if not callable(solve):
            raise InputError(f"solve = {solve!r:.80}: must be a function of the lost members")
        if not (name is None or (isinstance(name, str) and name.strip())):
            raise InputError(f"name = {name!r:.80}: must be text that is not blank")
        most = None if max_solves is None else check_integer("max_solves", max_solves)
        model = _recast(type(self), self)
        vars(model).update(self._added_attributes())
        model._solver = UserSolver(self._built, solve, name, most)
        return model

    def _is_solved(self, lost: Sequence[int]) -> bool:
        """False only for a state that was asked of a solver beyond its limit."""
        states = self._solver and self._solver.states
        return not (states and states.has_run_out()) or states.is_solved(lost)

    def _refuse_unsolved(self, states: Iterable[Sequence[int]]) -> None:
        if self._solver and not all(map(self._is_solved, states)):
            raise InputError(
                f"max_solves = {self._solver.most}: is too few for an exact answer: raise it"
            )

    def plot(self) -> "Figure":
        """A drawing of the structure, as a Matplotlib figure."""
        return presenter().plot_model(self)

    @cached_property
    def _json(self) -> str:
        return json.dumps(self.to_dict())

    def _added_attributes(self) -> dict[str, Any]:
        """Those of a user's subclass."""
        ours = {*dir(Model), *vars(Model(self._built))}
        return {name: value for name, value in vars(self).items() if name not in ours}

    def __reduce__(self) -> tuple[Any, ...]:
        if type(self) is not Model:
            return _recast, (type(self), _recast(Model, self)), self._added_attributes()
        if solver := self._solver:
            solved = partial(Model.with_solver, name=solver.name, max_solves=solver.most)
            return solved, (Model(self._built), solver.solve)
        return _restore, (self._json,)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Model):
            return False
        mine, theirs = (model._solver and model._solver.solve for model in (self, other))
        return self._json == other._json and mine == theirs

    def __hash__(self) -> int:
        return hash(self._json)

    def __repr__(self) -> str:
        span = f"{self.horizon:g} {self._spec.units.time}"
        return f"<Model {self.title!r}: {len(self._numbers)} members, horizon {span}>"


def _named(distinct: list[tuple[int, ...]], indices: Ints, ids: Sequence[Any]) -> tuple[Any, ...]:
    named = [tuple(ids[number] for number in sequence) for sequence in distinct]
    return tuple(named[i] for i in indices)


def _recast(kind: type[Model], model: Model) -> Model:
    """It calls no `__init__` of a user's subclass, which may take other arguments."""
    made = object.__new__(kind)
    Model.__init__(made, model._built)
    made._solver = model._solver
    return made


@lru_cache(maxsize=2)
def _restore(text: str) -> Model:
    """Cached, so that a worker keeps its damage states from one task to the next."""
    return Model(build(ModelFile.model_validate(json.loads(text)), "the model"))

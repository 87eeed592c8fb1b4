"""A structure with its loads and its uncertain cracks."""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from crackfall import _core
from crackfall.errors import InputError, check_threads, suggestion
from crackfall.model.build import Built, build, validate
from crackfall.model.details import FIELDS
from crackfall.model.given_values import member_values, scale_values
from crackfall.model.schema.base import id_text
from crackfall.model.schema.model_file import ModelFile
from crackfall.runtime.arrays import Floats
from crackfall.runtime.files import PathLike, write_whole
from crackfall.runtime.frozen import FrozenDict, Record

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Cascades(Record):
    """One entry for each sample."""

    time: Floats
    """Of collapse; infinite if it never comes."""
    first_break_time: Floats
    """Of the first break."""
    sequences: tuple[tuple[str, ...], ...]


class Model:
    """Immutable. Make one with `crackfall.load`, `crackfall.example` or `Model.from_dict`."""

    def __init__(self, built: Built) -> None:
        if not isinstance(built, Built):
            raise InputError("make a Model with crackfall.load or Model.from_dict")
        # The rest of the package reads these; users do not.
        self._built = built
        self._spec = built.spec
        self._simulator = built.simulator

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

        write_whole(path, tomli_w.dumps(self.to_dict(), indent=2))

    @property
    def title(self) -> str:
        return self._spec.title

    @property
    def horizon(self) -> float:
        return self._spec.horizon

    @property
    def units(self) -> Mapping[str, str]:
        return FrozenDict(self._spec.units.model_dump())

    @property
    def members(self) -> list[str]:
        """The ids, in the file's order."""
        return list(self._numbers)

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {member.id: number for number, member in enumerate(self._spec.structure.members)}

    def _number(self, member: object) -> int:
        name = id_text(member.item() if isinstance(member, np.generic) else member)
        if name not in self._numbers:
            hint = suggestion(str(member), self._numbers)
            raise InputError(f"{member!r} is an unknown member. {hint}")
        return self._numbers[name]

    def stress_ranges(self, removed: Iterable[str | int] = ()) -> Floats | None:
        """Nominal ranges at scale 1, as (loads, members), cyclic loads first. None if collapsed.

        For a traffic mix, it is the largest range that any vehicle in any lane causes.
        """
        if isinstance(removed, str) or not isinstance(removed, Iterable):
            raise InputError(f"removed = {removed!r}: must be a list of ids")
        ranges = self._simulator.stress_ranges([self._number(member) for member in removed])
        if ranges is None:
            return None
        starts = np.cumsum([0, *self._built.load_parts[:-1]])
        return np.asarray(np.maximum.reduceat(ranges, starts))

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
        threads: int | None = None,
    ) -> Cascades:
        """Follows the breaks to collapse for given values, whatever the horizon or inspections.

        `scale` is (n,), and the others broadcast to (n, members); `stage_a` holds `C` and `m`.
        One that the model gives as a number may be left out, and so may an `m` that is linear in C.
        """
        if not isinstance(stage_a, Mapping | None):
            raise InputError(f"stage_a = {stage_a!r:.80}: must be a dict with C and m")
        slow = {f"stage_a.{key}": value for key, value in (stage_a or {}).items()}
        given = {"C": C, "m": m, "a0": a0, "threshold": threshold, "model_factor": model_factor}
        scales = scale_values(scale, self._spec.loading.scale)
        values = member_values(given | slow, self._built, len(scales))
        scales = np.broadcast_to(scales, len(values[FIELDS[0]]))
        options = _core.RunOptions(math.inf, check_threads(threads))
        events = self._simulator.run_values([values[f] for f in FIELDS], scales, options)
        distinct, indices = events.sequences()
        ids = self.members
        named = [tuple(ids[member] for member in sequence) for sequence in distinct]
        return Cascades(
            time=events.time,
            first_break_time=events.first_time,
            sequences=tuple(named[i] for i in indices),
        )

    def plot(self) -> "Figure":
        """A drawing of the structure, as a Matplotlib figure."""
        from crackfall.report.drawing import plot_model

        return plot_model(self)

    @cached_property
    def _json(self) -> str:
        return json.dumps(self.to_dict())

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (self._json,)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self._json == other._json

    def __hash__(self) -> int:
        return hash(self._json)

    def __repr__(self) -> str:
        span = f"{self.horizon:g} {self._spec.units.time}"
        return f"<Model {self.title!r}: {len(self._numbers)} members, horizon {span}>"


@lru_cache(maxsize=2)
def _restore(text: str) -> Model:
    """Cached, so that a worker keeps its damage states from one task to the next."""
    return Model(build(ModelFile.model_validate(json.loads(text)), "the model"))

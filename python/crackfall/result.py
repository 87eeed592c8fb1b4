"""What all results share: they are immutable, and turn into JSON, text, tables and plots."""

import math
import sys
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, fields
from statistics import NormalDist
from typing import TYPE_CHECKING, Any, NoReturn, TypeVar

import numpy as np

from crackfall.errors import ConvergenceWarning
from crackfall.runtime.files import PathLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure

V = TypeVar("V")

Z95 = 1.959963984540054


class FrozenDict(dict[str, V]):
    """Values by name. `numpy.asarray` gives them in order."""

    def _refuse(self, *args: object, **kwargs: object) -> NoReturn:
        raise TypeError("a result cannot be changed: copy it with dict(...)")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return np.array(list(self.values()), dtype=dtype)


_ATOMS = frozenset({float, int, str, bool, type(None)})


def _frozen(value: Any) -> Any:
    if type(value) in (tuple, list) and _ATOMS.issuperset(map(type, value)):
        return tuple(value)
    if type(value) is dict and _ATOMS.issuperset(map(type, value.values())):
        return FrozenDict(value)
    if isinstance(value, np.ndarray):
        value = value.copy()
        value.flags.writeable = False
    elif isinstance(value, np.generic):
        return value.item()
    elif isinstance(value, dict):
        return FrozenDict({key: _frozen(item) for key, item in value.items()})
    elif isinstance(value, list | tuple):
        return tuple(_frozen(item) for item in value)
    return value


def plain(value: Any, *, keep_infinite: bool = False) -> Any:
    """JSON data. A number that is not finite becomes None, or else its name as text."""
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value) if keep_infinite else None
    if isinstance(value, Record):
        value = {field.name: getattr(value, field.name) for field in fields(value)}
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(item, keep_infinite=keep_infinite) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item, keep_infinite=keep_infinite) for item in value]
    return value.to_dict() if hasattr(value, "to_dict") else value


def _rebuild(kind: type["Record"], values: dict[str, Any]) -> "Record":
    return kind(**values)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Record:
    """Frozen all the way down: lists become tuples, dicts and arrays become read-only.

    Subclasses are `@dataclass(frozen=True, kw_only=True, eq=False, repr=False)` too.
    """

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if type(value) not in _ATOMS:
                object.__setattr__(self, name, _frozen(value))

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON data: a number that is not finite becomes None."""
        data: dict[str, Any] = plain(self)
        return data

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and bool(
            plain(self, keep_infinite=True) == plain(other, keep_infinite=True)
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (type(self), {f.name: getattr(self, f.name) for f in fields(self)})

    def __repr__(self) -> str:
        def brief(value: object) -> str:
            text = repr(value)
            return text if len(text) <= 120 else f"<{type(value).__name__}>"

        parts = (f"{field.name}={brief(getattr(self, field.name))}" for field in fields(self))
        return f"{type(self).__name__}({', '.join(parts)})"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Sequence(Record):
    """Members that break in this order, the last of them bringing collapse."""

    members: tuple[str, ...]
    probability: float
    cov: float | None = None
    overloads: tuple[str, ...] = ()
    """Those of `members` that fail at once by overload, not by fatigue."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MemberRisk(Record):
    """The probabilities, within the horizon, of what one member does."""

    member: str
    starts: float
    """It breaks first, and collapse follows."""
    takes_part: float
    """It breaks, and collapse follows."""
    breaks: float | None = None
    """It breaks, whatever follows. None where the method does not sample that well."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Printable(Record):
    """A record that shows itself as tables. The formatting is loaded only when it is needed."""

    def __str__(self) -> str:
        from crackfall.report.terminal import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from crackfall.report.html import as_fragment

        return as_fragment(self)

    def plot(self) -> "Figure":
        """The plot that suits the method, as a Matplotlib figure."""
        from crackfall.report.plots import plot_result

        return plot_result(self)

    def to_csv(self, path: PathLike, table: str | None = None) -> None:
        """Writes one of the printed tables, in full: the first, or the one with this name."""
        from crackfall.report.spreadsheet import write_csv

        write_csv(self, path, table)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(Printable):
    """The answer of any method. Fields that do not apply are None or empty."""

    method: str
    pf: float
    beta: float
    converged: bool
    evaluations: int
    seed: int
    message: str = ""
    cov: float | None = None
    """Of `pf`, from sampling."""
    interval: tuple[float, float] | None = None
    """Holds the true `pf` with 95% confidence."""
    horizon: float | None = None
    time_unit: str | None = None
    structural_analyses: int | None = None
    """How many distinct damage states the answer needed."""
    sequences: tuple[Sequence, ...] = ()
    """Likeliest first."""
    member_risks: tuple[MemberRisk, ...] = ()
    """Most often part of a collapse first."""

    def save(self, path: PathLike) -> None:
        """Writes a JSON file that `crackfall.load_result` reads back."""
        from crackfall.report.saved import save_result

        save_result(self, path)


R = TypeVar("R", bound=Result)


def announced(result: R) -> R:
    """Public methods return through this, so that none can hide that it did not converge."""
    if not result.converged:
        frame, level = sys._getframe(), 1
        while frame.f_back and frame.f_globals.get("__name__", "").startswith("crackfall."):
            frame, level = frame.f_back, level + 1
        warnings.warn(result.message, ConvergenceWarning, stacklevel=level)
    return result


def beta_of(pf: float) -> float:
    """The reliability index, -Φ⁻¹(pf)."""
    if 0 < pf < 1:
        return 0.0 - NormalDist().inv_cdf(pf)
    return math.inf if pf <= 0 else -math.inf if pf >= 1 else math.nan


def pf_of(beta: float) -> float:
    """Φ(-β), with full accuracy in the tail."""
    return math.erfc(beta / math.sqrt(2)) / 2

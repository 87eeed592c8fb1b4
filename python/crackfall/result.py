"""What all results share: they are immutable, and turn into JSON, text, tables and plots."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeVar

from crackfall.presentation import presenter
from crackfall.runtime.files import PathLike
from crackfall.runtime.frozen import Record

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Sequence(Record):
    """Members that break in this order. The last of them brings collapse, or else `storm` does."""

    members: tuple[str, ...]
    probability: float
    cov: float | None = None
    overloads: tuple[str, ...] = ()
    """Those of `members` that fail at once by overload, not by fatigue."""
    hot_spots: tuple[str, ...] = ()
    """For a sequence with a design point, those that break by fatigue there. Empty if each member
    has just one."""
    storm: str | None = None
    """The name of the extreme load that is its last step, if one is."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RiskSplit(Record):
    """The probability of collapse, by what brings it."""

    fatigue_alone: float
    storm_on_intact: float
    storm_on_damaged: float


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
class HotSpotRisk(Record):
    """The probabilities, within the horizon, that a member breaks by fatigue at this hot spot."""

    hot_spot: str
    member: str
    starts: float
    """It breaks first, and collapse follows."""
    takes_part: float
    """It breaks, and collapse follows."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Printable(Record):
    """A record that shows itself as tables. The formatting is loaded only when it is needed."""

    def __str__(self) -> str:
        return presenter().as_text(self)

    def _repr_html_(self) -> str:
        return presenter().as_fragment(self)

    def plot(self) -> "Figure":
        """The plot that suits the method, as a Matplotlib figure."""
        return presenter().plot_result(self)

    def to_csv(self, path: PathLike, table: str | None = None) -> None:
        """Writes one of the printed tables, in full: the first, or the one with this name."""
        presenter().write_csv(self, path, table)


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
    age: float | None = None
    """If the model has one, every probability is given that it has stood so long."""
    time_unit: str | None = None
    structural_analyses: int | None = None
    """How many distinct damage states the answer needed."""
    sequences: tuple[Sequence, ...] = ()
    """Likeliest first."""
    member_risks: tuple[MemberRisk, ...] = ()
    """Most often part of a collapse first."""
    hot_spot_risks: tuple[HotSpotRisk, ...] = ()
    """Likewise. Empty if each member has just one hot spot."""
    split: RiskSplit | None = None
    """For a model with an extreme load. It counts the same collapses as `member_risks`."""

    def save(self, path: PathLike) -> None:
        """Writes a JSON file that `crackfall.load_result` reads back."""
        presenter().save_result(self, path)


R = TypeVar("R", bound=Result)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a run. `result` is what it had reached."""

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.result = result

    def __str__(self) -> str:
        return self.result.message


class CutOff(Interrupted, RuntimeError):
    """What the caller gets for `WorkersLost`: unlike Ctrl-C, `except Exception` catches it."""

"""The answer for a system event."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, overload

from numpy.typing import ArrayLike

from crackfall.errors import InputError
from crackfall.result import Result
from crackfall.runtime.arrays import Floats, check_numbers


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SystemResult(Result):
    """The probability of a system event, and its sensitivity to each component's β."""

    component_beta: Floats
    sensitivity: Floats
    """∂pf/∂β of each component. The most negative is the one to strengthen."""
    sensitivity_cov: float | None = None
    """From "qmc": the norm of the sensitivities' standard errors, over their own norm."""
    bounds: tuple[float, float] | None = None
    """Ditlevsen's, for a series system."""

    @overload
    def sensitivity_to(self, beta_slopes: Mapping[str, ArrayLike]) -> dict[str, Any]: ...

    @overload
    def sensitivity_to(self, beta_slopes: ArrayLike) -> Any: ...

    def sensitivity_to(self, beta_slopes: Mapping[str, ArrayLike] | ArrayLike) -> Any:
        """∂pf/∂θ = Σ ∂pf/∂βᵢ · ∂βᵢ/∂θ. It leaves out what θ does to the correlations.

        Args:
            beta_slopes: ∂βᵢ/∂θ, with an entry for each component. For several parameters, a
                matrix with a column for each, or a dict by name; the answer is then of that kind.
        """
        if isinstance(beta_slopes, Mapping):
            return {
                name: self._chained(f"beta_slopes[{name!r}]", slopes)
                for name, slopes in beta_slopes.items()
            }
        return self._chained("beta_slopes", beta_slopes)

    def _chained(self, place: str, given: ArrayLike) -> float | Floats:
        slopes, count = check_numbers(place, given), len(self.sensitivity)
        if slopes.ndim not in (1, 2) or len(slopes) != count:
            raise InputError(
                f"{place} has shape {slopes.shape}: must be ({count},) or ({count}, parameters)"
            )
        chained: Floats = self.sensitivity @ slopes
        return float(chained) if slopes.ndim == 1 else chained

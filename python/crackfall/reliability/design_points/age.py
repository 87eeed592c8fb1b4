"""First- and second-order results for a model that has stood to its age."""

import math
from dataclasses import replace
from typing import Any

from crackfall.probability.index import beta_of
from crackfall.reliability.advice import USE_ANALYZE
from crackfall.result import R

_OTHER_PFS = ("pf_form", "pf_breitung", "pf_hohenbichler")


def given_survival(result: R, pf_by_age: float) -> R:
    """The result given survival to the age: pf = (pf - pf_by_age) / (1 - pf_by_age).

    Both count from new. If `pf_by_age` is NaN it is taken as 0, which errs on the safe side.
    """
    fallen = 0.0 if math.isnan(pf_by_age) else pf_by_age

    def given(pf: float) -> float:
        return (pf - fallen) / (1 - fallen) if fallen < pf else math.nan

    names = (name for name in vars(result) if name == "pf" or name in _OTHER_PFS)
    pfs: dict[str, Any] = {
        name: pf and given(pf) for name in names if (pf := getattr(result, name)) is not None
    }
    message = (
        f" pf and β are given survival to the age: from new, pf is {fallen:.3g} by then and "
        f"{result.pf:.3g} by the horizon. All else counts from new."
    )
    if math.isnan(pf_by_age):
        message = " pf by the age was not found, so pf counts from new, which is on the safe side."
    elif result.pf <= fallen and math.isnan(pfs["pf"]):
        message += f" That leaves no pf for the years between. {USE_ANALYZE}"
    return replace(
        result,
        **pfs,
        beta=beta_of(pfs["pf"]),
        converged=result.converged and not math.isnan(pfs["pf"]),
        message=result.message + message,
    )

"""Annual targets, by number or by a code's name."""

from dataclasses import dataclass

from crackfall.errors import InputError, check_number, suggestion
from crackfall.model.units import YEAR_LABELS
from crackfall.probability.index import beta_of, pf_of

# The JCSS Probabilistic Model Code, by the cost of safety and then by the consequences.
_JCSS = {"dear": (3.1, 3.3, 3.7), "normal": (3.7, 4.2, 4.4), "cheap": (4.2, 4.4, 4.7)}
_BETAS = {
    **{
        f"jcss-{cost}-{consequences}": beta
        for cost, betas in _JCSS.items()
        for consequences, beta in zip(("minor", "moderate", "large"), betas, strict=True)
    },
    "en1990-rc1": 4.2,
    "en1990-rc2": 4.7,
    "en1990-rc3": 5.2,
    "dnv-st0119-cc1": beta_of(1e-4),
    "dnv-st0119-cc2": beta_of(1e-5),
}
# The strictest targets that are taken. They lie far beyond any code's, and any sampling.
_LEAST_PF, _MOST_BETA = 1e-15, 8


@dataclass(frozen=True)
class AnnualTarget:
    """The most that the probability of collapse in one year may be."""

    pf: float
    beta: float
    name: str | None = None


def annual_target(
    beta: float | str | None, pf: float | str | None, time_unit: str
) -> AnnualTarget | None:
    """From the arguments `target_beta` and `target_annual_pf`. None if neither is given."""
    if beta is not None and pf is not None:
        raise InputError(f"target_beta = {beta!r} and target_annual_pf = {pf!r}: give only one")
    key, given = ("target_beta", beta) if pf is None else ("target_annual_pf", pf)
    if isinstance(given, str):
        if (name := given.lower()) not in _BETAS:
            hint = suggestion(name, _BETAS)
            raise InputError(f"{key} = {given!r}: must be a number or a code's target. {hint}")
        if time_unit.lower() not in YEAR_LABELS:
            rule = f"is for one year, and the model's unit of time is {time_unit!r}: give a number"
            raise InputError(f"{key} = {given!r}: {rule}")
        return AnnualTarget(pf_of(_BETAS[name]), _BETAS[name], name)
    if pf is not None:
        pf = check_number(key, pf, _LEAST_PF, 1)
        return AnnualTarget(pf, beta_of(pf))
    if beta is None:
        return None
    beta = check_number(key, beta, 0, _MOST_BETA)
    return AnnualTarget(pf_of(beta), beta)

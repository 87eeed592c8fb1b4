"""The probability of a system event, from its components' β and correlations."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from crackfall.errors import (
    InputError,
    check_choice,
    check_flag,
    check_integer,
    check_number,
    check_threads,
)
from crackfall.probability.index import beta_of, pf_of
from crackfall.reliability.announce import announced
from crackfall.reliability.systems import qmc
from crackfall.reliability.systems.bounds import ditlevsen_bounds
from crackfall.reliability.systems.components import (
    Components,
    check_beta,
    check_correlation,
    essential,
)
from crackfall.reliability.systems.csp import csp_sensitivity
from crackfall.reliability.systems.events import SystemLike, resolve
from crackfall.reliability.systems.logic import ALWAYS, Node, is_series
from crackfall.reliability.systems.result import SystemResult
from crackfall.reliability.systems.scm import scm_beta
from crackfall.runtime.arrays import Floats

_DEFAULT_COV = 0.002  # Its points are cheap, and this leaves β good to about three decimals.
_SCM_TOLERANCE = 0.05  # In β: how far SCM may lie outside the interval of its check.
_SENSITIVITY_TOLERANCE = 0.1  # In norm: beyond, the message warns of SCM's sensitivities.
_CHECK_COV = 0.03  # Well within `_SCM_TOLERANCE`.
_CHECK_WORK = 2e8  # The most to spend for the sensitivities alone.
_CHECK_POINTS = 2**16  # Keeps the check about as quick as SCM itself.
_USELESS_COV = 0.25  # A check so rough would agree with nearly anything.
_USE_QMC = 'Use `method="qmc"` for this system.'


def system_probability(
    beta: ArrayLike,
    correlation: ArrayLike,
    system: SystemLike,
    method: str = "scm",
    *,
    cov: float | None = None,
    samples: int | None = None,
    check: bool | None = None,
    seed: int = 0,
    threads: int | None = None,
) -> SystemResult:
    """The probability that a system fails, and its derivative by each component's β.

    Component i fails when Zᵢ ≤ -βᵢ, the Z being correlated and standard normal. Sequential
    compounding (Kang and Song 2010) replaces two events at a time by one equivalent event, and
    gives the sensitivities as Chun, Song and Paulino (2015) do. A series system also gets the
    bounds of Ditlevsen (1979).

    Args:
        beta: One reliability index for each component.
        correlation: The matrix of the Z. It may be singular.
        system: "series", "parallel", a list of cut sets, or an event such as `series(0, parallel(1,
            2))`.
        method: "scm", sequential compounding, is a fast approximation. "qmc", randomised
            quasi-Monte Carlo, has a confidence interval.
        cov: For "qmc": the coefficient of variation of pf to reach, by default 0.002.
        samples: For "qmc": the most points to spend on that.
        check: For "scm": unless this is False, a rough "qmc" run checks it, and a result that is
            more than 0.05 off in β has not converged.
        seed: One seed gives one result, on any number of threads.
        threads: How many to use; by default, all.
    """
    options = Options.checked(method, cov, samples, check, seed, threads)
    indices = check_beta(beta)
    matrix, note = check_correlation(correlation, len(indices))
    fields = solve(resolve(system, len(indices)), indices, matrix, options)
    return announced(SystemResult(**fields | {"message": fields["message"] + note}))


@dataclass(frozen=True)
class Options:
    """The arguments that the methods for systems share, once checked."""

    method: str
    cov: float
    samples: int | None
    check: bool
    seed: int
    threads: int

    @classmethod
    def checked(
        cls,
        method: str,
        cov: float | None,
        samples: int | None,
        check: bool | None,
        seed: int,
        threads: int | None,
    ) -> "Options":
        is_scm = check_choice("method", method, ("scm", "qmc")) == "scm"
        for name, value in (
            {"cov": cov, "samples": samples} if is_scm else {"check": check}
        ).items():
            if value is not None:
                raise InputError(f"{name} = {value!r}: method {method!r} does not use it")
        return cls(
            method,
            _DEFAULT_COV if cov is None else check_number("cov", cov, 0, 1),
            None if samples is None else check_integer("samples", samples, qmc.FEWEST_POINTS),
            check is None or check_flag("check", check),
            check_integer("seed", seed, 0),
            check_threads(threads),
        )


def solve(event: Node, beta: Floats, correlation: Floats, options: Options) -> dict[str, Any]:
    """The fields of a `SystemResult`."""
    system, position = essential(event, beta, correlation)
    if not len(system.beta):
        fields = _certain(float(system.event is ALWAYS), options)
    elif options.method == "scm":
        fields = _by_compounding(system, options)
    else:
        fields = _by_qmc(system, options)
    if is_series(event) or is_series(system.event):
        fields |= _bounded(system, fields)

    # Components that are one and the same share their sensitivity, since they move together.
    kept = position >= 0
    sensitivity = np.zeros(len(beta))
    twins = np.bincount(position[kept], minlength=len(system.beta))
    sensitivity[kept] = (fields["sensitivity"] / twins)[position[kept]]
    common = {"method": options.method, "seed": options.seed, "component_beta": beta}
    return {"beta": beta_of(fields["pf"])} | fields | common | {"sensitivity": sensitivity + 0.0}


def _certain(pf: float, options: Options) -> dict[str, Any]:
    exact = {"cov": 0.0, "interval": (pf, pf), "sensitivity_cov": 0.0}
    return {
        "pf": pf,
        "sensitivity": np.zeros(0),
        "converged": True,
        "evaluations": 0,
        "message": "Components that are certain to fail or to hold decide the event.",
    } | (exact if options.method == "qmc" else {})


def _by_compounding(system: Components, options: Options) -> dict[str, Any]:
    beta = scm_beta(system, options.threads) + 0.0
    sensitivity = csp_sensitivity(system, options.threads)
    fields = {
        "pf": pf_of(beta),
        "beta": beta,
        "sensitivity": sensitivity,
        "converged": True,
        "evaluations": 0,
    }
    if len(system.beta) <= 2:
        return fields | {"message": "With so few components SCM is exact."}
    if not options.check:
        return fields | {"message": "SCM is an approximation, and this one was not checked."}

    for rough in qmc.estimates(system, options.seed, options.threads, _CHECK_POINTS):
        sharp = rough.sensitivity_cov <= _SENSITIVITY_TOLERANCE or rough.work > _CHECK_WORK
        if rough.cov <= _CHECK_COV and sharp:
            break
    low, high = rough.interval
    agrees = pf_of(beta + _SCM_TOLERANCE) <= high and pf_of(beta - _SCM_TOLERANCE) >= low
    message = f"SCM is an approximation. A rough QMC check puts pf from {low:.3g} to {high:.3g}."
    if rough.pf and (size := np.linalg.norm(rough.sensitivity / rough.pf)):
        gap = np.linalg.norm((sensitivity - rough.sensitivity) / rough.pf) / size
        if gap > math.hypot(_SENSITIVITY_TOLERANCE, 2 * rough.sensitivity_cov):
            message += f' The sensitivities are about {gap:.0%} off: `method="qmc"` gives better.'
    if not agrees:
        message = (
            f"SCM gives pf = {pf_of(beta):.3g}, but a rough QMC check puts it from {low:.3g} to "
            f"{high:.3g}: β is more than {_SCM_TOLERANCE} off. {_USE_QMC}"
        )
    elif not rough.cov < _USELESS_COV and beta < math.inf:
        agrees = False
        message = f"SCM is an approximation, and QMC was too rough to check this one. {_USE_QMC}"
    return fields | {"converged": agrees, "message": message, "evaluations": rough.points}


def _by_qmc(system: Components, options: Options) -> dict[str, Any]:
    found = qmc.integrate(system, options.cov, options.seed, options.threads, options.samples)
    message = f"The c.o.v. is {found.cov:.2g} after {found.points:,} points"
    if not found.points:
        message = "No values of the components fail the system, or too few for a float to hold."
    elif not found.pf:
        message = (
            f"None of {found.points:,} points failed. Failure may be impossible: check the event "
            "and the correlations, or raise `samples`."
        )
    elif found.cov > options.cov:
        message += f", and not the {options.cov:g} asked for. Raise `samples` or `cov`."
    elif found.sensitivity_cov > qmc.SENSITIVITY_SLACK * options.cov:
        message += f". That of the sensitivities is still {found.sensitivity_cov:.2g}."
    else:
        message += "."
    return {
        "pf": found.pf,
        "cov": found.cov,
        "interval": found.interval,
        "sensitivity": found.sensitivity,
        "sensitivity_cov": found.sensitivity_cov,
        "converged": found.cov <= options.cov,
        "evaluations": found.points,
        "message": message,
    }


def _bounded(system: Components, fields: dict[str, Any]) -> dict[str, Any]:
    """The bounds are rigorous, so an estimate beyond one is improved by moving to it."""
    if not len(system.beta):
        return {"bounds": (fields["pf"], fields["pf"])}
    bounds = ditlevsen_bounds(system.beta, system.correlation)
    changed: dict[str, Any] = {"bounds": bounds}
    if (pf := float(np.clip(fields["pf"], *bounds))) != fields["pf"]:
        changed |= {"pf": pf, "beta": beta_of(pf)}
    if "interval" in fields:
        changed["interval"] = np.clip(fields["interval"], *bounds).tolist()
    return changed

"""FORM on each limit state of a system, then the probability of its event over the planes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np

from crackfall.errors import InputError, check_integer
from crackfall.reliability.announce import announced
from crackfall.reliability.design_points.candidate import Candidate
from crackfall.reliability.design_points.finding import DEFAULT_STARTS
from crackfall.reliability.design_points.form import (
    FormResult,
    Sensitivity,
    checked_design_points,
    first_order_fields,
    named_sensitivity,
)
from crackfall.reliability.design_points.sensitivities import beta_sensitivities
from crackfall.reliability.problems.reliability_problem import ReliabilityProblem
from crackfall.reliability.problems.subject import as_reliability_problem
from crackfall.reliability.systems.logic import Node, gate, substituted
from crackfall.reliability.systems.probability import Options, solve
from crackfall.reliability.systems.result import SystemResult
from crackfall.reliability.systems.system import System
from crackfall.runtime.arrays import Floats


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SystemFormResult(SystemResult):
    """The first-order answer for a `System`.

    Arrays follow the order of the limit states. `cov`, `interval` and `bounds` are those of the
    tangent planes: they say nothing of the error of the first order.
    """

    components: Mapping[str, FormResult]
    correlation: Floats
    """Between the limit states, each at its nearest design point."""
    pf_sensitivity: Sensitivity
    """By the chain rule over β alone."""


def system_form(
    system: System,
    method: str = "scm",
    *,
    starts: int = DEFAULT_STARTS,
    cov: float | None = None,
    samples: int | None = None,
    check: bool | None = None,
    seed: int = 0,
    threads: int | None = None,
) -> SystemFormResult:
    """A system's pf and sensitivities to first order (Hohenbichler and Rackwitz 1983).

    FORM replaces each limit state by its tangent plane at each of its design points. The system's
    event over those planes is then integrated as in `system_probability`.

    Args:
        system: The limit states, and the event that fails them.
        method: "scm", sequential compounding, is a fast approximation. "qmc", randomised
            quasi-Monte Carlo, has a confidence interval.
        starts: About how many searches for design points to make, for each limit state.
        cov: For "qmc": the coefficient of variation of pf to reach, by default 0.002.
        samples: For "qmc": the most points to spend on that.
        check: For "scm": unless this is False, a rough "qmc" run checks it, and a result that is
            more than 0.05 off in β has not converged.
        seed: One seed gives one result, on any number of threads.
        threads: How many to use; by default, all.
    """
    if not isinstance(system, System):
        raise InputError(f"system = {system!r}: must be a crackfall.System")
    options = Options.checked(method, cov, samples, check, seed, threads)
    check_integer("starts", starts)
    problems = [
        as_reliability_problem(own, seed, threads, None) for own in system.components.values()
    ]
    components, points = {}, []
    for name, problem in zip(system.components, problems, strict=True):
        try:
            found = checked_design_points(problem, starts)
        except Exception as error:
            error.add_note(f"That was in the limit state {name!r}.")
            raise
        components[name] = FormResult(method="form", **first_order_fields(problem, found))
        points.append(found[:1] + [other for other in found[1:] if not other.missed_surface])

    if any(found[0].missed_surface for found in points):
        fields = _unknown(problems[0], len(points), options)
    else:
        fields = _over_planes(system._event, problems[0], points, options)
    troubles = [f"{name!r}: {c.message}" for name, c in components.items() if not c.converged]
    caution = "Each limit state is taken as flat: `analyze` checks that."
    fields |= {
        "method": f"form+{method}",
        "components": components,
        "component_beta": np.array([component.beta for component in components.values()]),
        "evaluations": sum(problem.evaluations for problem in problems),
        "converged": fields["converged"] and not troubles,
        "message": " ".join(troubles or [fields["message"], caution]),
    }
    return announced(SystemFormResult(**fields))


def _over_planes(
    event: Node, problem: ReliabilityProblem, points: list[list[Candidate]], options: Options
) -> dict[str, Any]:
    planes = [plane for found in points for plane in found]
    firsts = [0, *accumulate(map(len, points))][:-1]

    def planes_of(index: int) -> Node:
        # Where the origin fails, it is the safe region that lies beyond any one plane.
        count = len(points[index])
        k = count if points[index][0].beta < 0 else 1
        return gate(k, range(firsts[index], firsts[index] + count))

    alphas = np.array([plane.alpha / np.linalg.norm(plane.alpha) for plane in planes])
    correlation = np.clip(alphas @ alphas.T, -1, 1)
    np.fill_diagonal(correlation, 1)
    beta = np.array([plane.beta for plane in planes])
    fields = solve(substituted(event, planes_of), beta, correlation, options)
    slopes = np.array([beta_sensitivities(problem, plane.u, plane.alpha) for plane in planes])
    by_mean, by_std = np.tensordot(fields["sensitivity"], slopes, 1)
    return fields | {
        "sensitivity": np.add.reduceat(fields["sensitivity"], firsts),
        "correlation": correlation[np.ix_(firsts, firsts)],
        "pf_sensitivity": named_sensitivity(problem, by_mean, by_std),
    }


def _unknown(problem: ReliabilityProblem, count: int, options: Options) -> dict[str, Any]:
    unknown = np.full(problem.dimension, math.nan)
    return {
        "pf": math.nan,
        "beta": math.nan,
        "converged": False,
        "message": "",
        "seed": options.seed,
        "sensitivity": np.full(count, math.nan),
        "correlation": np.full((count, count), math.nan),
        "pf_sensitivity": named_sensitivity(problem, unknown, unknown),
    }

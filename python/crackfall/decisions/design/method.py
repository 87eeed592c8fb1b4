"""The lightest design that keeps the limits of a model's [design] table."""

from dataclasses import replace

import numpy as np

from crackfall.decisions.design.evaluator import Evaluator
from crackfall.decisions.design.genetic import evolve
from crackfall.decisions.design.local_model import elasticities
from crackfall.decisions.design.result import DesignResult, TradeOffPoint, design_result, sizes_of
from crackfall.decisions.design.risks import PF, Limits
from crackfall.decisions.design.sequential_lp import minimize_material, starting_design
from crackfall.decisions.design.space import DesignSpace
from crackfall.decisions.design.verification import Verification, verifications_from, verify
from crackfall.errors import InputError, check_choice, check_flag, check_integer, check_number
from crackfall.evolution.fronts import first_front
from crackfall.model.inspections import planned_visits
from crackfall.model.model import Model
from crackfall.reliability.announce import announced
from crackfall.reliability.problems.collapse_problem import CollapseProblem, check_model
from crackfall.reliability.resources import resources_for
from crackfall.reliability.sampling.result import INTERRUPTED
from crackfall.result import Interrupted
from crackfall.runtime.files import PathLike
from crackfall.runtime.progress import listening, report_progress
from crackfall.runtime.workers import Executor

_METHODS = {"sampling": "sequential-linear-programming", "bounds": "genetic-algorithm"}
_POPULATION, _GENERATIONS = 30, 20  # Enough for a few groups, which is what that search suits.
_POPULATIONS = 4, 10**5  # From the least that can breed, to far more than can be sampled.
_MARGIN = 1.025  # On each risk: about what the verification will ask for.
# The trade-off spans every pf that anyone would design for, at about two points a decade.
_HIGHEST_PF, _DECADES_BELOW, _POINTS_A_SIDE = 0.4, 3, 7


def optimize(
    model: Model,
    *,
    judge: str = "sampling",
    population: int = _POPULATION,
    generations: int = _GENERATIONS,
    trade_off: bool = False,
    seed: int = 0,
    threads: int | None = None,
    horizon: float | None = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
) -> DesignResult:
    """The least material that keeps the limits of [design]: reliability-based design optimisation
    of the members' sizes (Jeong 2018).

    The search is local, so a lighter design may exist. Its answer is verified on fresh samples. If
    no design passes, the result is the nearest one, and has not converged.

    Args:
        model: A structure with a `[design]` table. Its sizes are where the search starts.
        judge: How designs are evaluated and searched. "sampling" is sequential linear programming
            on sampled risks. "bounds" is Jeong's genetic algorithm on the upper bound of B³, which
            suits a few groups.
        population: The designs in each generation of that genetic algorithm.
        generations: The most that it breeds. A search that has stalled stops sooner.
        trade_off: Whether to find the front of material against pf too.
        seed: Of the random numbers. One seed gives one result, whatever the threads.
        threads: How many to use. By default, all cores.
        horizon: Replaces the model's, in the sized model too.
        executor: A Dask client or a `concurrent.futures` executor to sample on.
        checkpoint: A file that keeps the progress, so that the same call continues from it.
    """
    space, note = DesignSpace(check_model(model)), ""
    if horizon is not None:
        model, note = _with_horizon(model, check_number("horizon", horizon, 0))
        space = DesignSpace(model)
    problem = CollapseProblem(model, seed, threads, None)
    method = _METHODS[check_choice("judge", judge, _METHODS)]
    population = check_integer("population", population, *_POPULATIONS)
    generations = check_integer("generations", generations)
    check_flag("trade_off", trade_off)
    if problem.dimension == 0:
        raise InputError("this model has no random variable, so it has no probability to limit")
    if judge != "bounds" and (population, generations) != (_POPULATION, _GENERATIONS):
        note += " population and generations were not used: only judge = 'bounds' breeds designs."

    # The trade-off comes last, so a run without it can be continued with it.
    run = {"method": "optimize", "population": population, "generations": generations}
    with resources_for(executor, checkpoint, run, problem) as resources:
        evaluator, verifications = Evaluator(space, problem, resources), list[Verification]()
        try:
            design = starting_design(evaluator, space.limits, space.given)
            if judge == "bounds":
                design = evolve(evaluator, design, population, generations)
            else:
                design = minimize_material(
                    evaluator, Limits(space.limits.by_kind, {PF: _MARGIN}), design
                )
            verifications.extend(verifications_from(evaluator, design))
            best = _best(space, verifications)
            slopes = elasticities(evaluator, best.design)
            result = design_result(evaluator, best, method, note, slopes)
            if trade_off:
                front, cost = _trade_off(evaluator, best), evaluator.counts()
                result = replace(result, trade_off=front, **cost)
        except KeyboardInterrupt:
            if not evaluator.history:
                raise
            best = (
                _best(space, verifications)
                if verifications
                else Verification(*evaluator.history[-1][1:])
            )
            partial = design_result(evaluator, best, method, note, [])
            message = f"{INTERRUPTED} It is the best design so far. {partial.message}"
            raise Interrupted(replace(partial, converged=False, message=message)) from None
    return announced(result, problem, resources)


def _with_horizon(model: Model, horizon: float) -> tuple[Model, str]:
    """The model with this horizon, and a note if that leaves planned inspections out: a model may
    have none beyond it."""
    data, table = model.to_dict(), model._spec.inspection
    data["horizon"] = horizon
    visits = planned_visits(table) if table else []
    later = sorted({visit.time for visit in visits if visit.time > horizon})
    if not later:
        return Model.from_dict(data), ""
    kept = data["inspection"]
    if "times" in kept:
        kept["times"] = [time for time in kept["times"] if time <= horizon]
    if "planned" in kept:
        kept["planned"] = [visit for visit in kept["planned"] if visit["time"] <= horizon]
    listed = ", ".join(f"{time:g}" for time in later)
    note = f" The sized model lacks the inspections planned after its horizon, at {listed}."
    return Model.from_dict(data), note


def _best(space: DesignSpace, verifications: list[Verification]) -> Verification:
    """The lightest that keeps the limits, or else the one that comes nearest."""
    if kept := [verification for verification in verifications if verification.keeps(space.limits)]:
        return min(kept, key=lambda verification: space.material(verification.design))
    return min(verifications, key=lambda verification: space.limits.violation(verification.risks))


def _trade_off(evaluator: Evaluator, optimum: Verification) -> tuple[TradeOffPoint, ...]:
    """The search again for other limits on pf, each from the design of the one before."""
    space, verifications = evaluator.space, [optimum]
    pf = optimum.risks.get(PF) or space.limits.by_kind[PF]
    for end in _HIGHEST_PF, min(pf, space.limits.by_kind[PF]) / 10**_DECADES_BELOW:
        design = optimum.design
        for level in np.geomspace(pf, end, _POINTS_A_SIDE + 1)[1:].tolist():
            report_progress("Finding the trade-off", len(verifications) / (2 * _POINTS_A_SIDE + 1))
            limits, stream = Limits({PF: level}), f"trade-off {len(verifications)}"
            with listening(None):
                design = minimize_material(
                    evaluator, limits, starting_design(evaluator, limits, design)
                )
                if not any((design == known.design).all() for known in verifications):
                    verifications.append(verify(evaluator, design, stream, Limits({})))
    points = [
        TradeOffPoint(
            objective=space.material(verification.design),
            pf=verification.risks[PF],
            cov=verification.covs[PF],
            **sizes_of(space.sized(verification.design)),
        )
        for verification in verifications
        if PF in verification.risks  # Where no collapse was seen, there is no pf to list.
    ]
    objectives = np.reshape([(point.objective, point.pf) for point in points], (-1, 2))
    return tuple(points[row] for row in first_front(objectives))

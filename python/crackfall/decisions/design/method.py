"""The lightest design that keeps the limits of a model's [design] table."""

from crackfall.decisions.design.judge import Judge
from crackfall.decisions.design.result import DesignResult, constraints_of, design_result
from crackfall.decisions.design.risks import Limits
from crackfall.decisions.design.search import Search
from crackfall.decisions.design.settling import Settling
from crackfall.decisions.design.space import DesignSpace
from crackfall.decisions.design.trade_off import trade_off as find_trade_off
from crackfall.decisions.design.verdict import Verdict
from crackfall.errors import InputError, Interrupted, check_flag, check_integer, check_number
from crackfall.model.inspections import planned_visits
from crackfall.model.model import Model
from crackfall.reliability.targets.model_target import ModelTarget, check_model
from crackfall.result import announced
from crackfall.runtime.files import PathLike
from crackfall.runtime.resources import resources_for
from crackfall.runtime.workers import Executor


def optimize(
    model: Model,
    *,
    population: int = 30,
    generations: int = 20,
    trade_off: bool = False,
    seed: int = 0,
    threads: int | None = None,
    horizon: float | None = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
) -> DesignResult:
    """The least material that keeps the limits of [design], shown on fresh samples.

    If no such design is found, the result is the nearest one, and has not converged.

    Args:
        population: Of the genetic algorithm, and of NSGA-II for the trade-off.
        generations: The most to breed. A search that has stalled stops sooner.
        trade_off: Also finds the front of material against pf.
        horizon: Replaces the model's, in the sized model too.

    The other arguments are those of `analyze`.
    """
    model, note = check_model(model), ""
    space = DesignSpace(model)
    if horizon is not None:
        model, note = _with_horizon(model, check_number("horizon", horizon, 0))
        space = DesignSpace(model)
    target = ModelTarget(model, seed, threads, None)
    population = check_integer("population", population, 4, 10**5)
    generations = check_integer("generations", generations)
    check_flag("trade_off", trade_off)
    if target.dimension == 0:
        raise InputError("this model has no random variable, so it has no probability to limit")

    # The trade-off comes last, so a run without it can be continued with it.
    run = {"method": "optimize", "population": population, "generations": generations}
    with resources_for(executor, checkpoint, run, target) as resources:
        search = Search(Judge(space, target, resources))
        settling = Settling(search)
        try:
            search.run(population, generations)
            verdict = settling.run()
            front = []
            if trade_off:
                front = find_trade_off(
                    search.judge, verdict, search.samples, population, generations
                )
        except KeyboardInterrupt:
            raise _interrupted(search, settling.kept) from None
    converged, message = _outcome(space, verdict)
    return announced(
        design_result(search, verdict, front, converged, message + note), target, resources
    )


def _with_horizon(model: Model, horizon: float) -> tuple[Model, str]:
    """And a note, if that leaves planned inspections out: a model may have none beyond it."""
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


def _interrupted(search: Search, verdict: Verdict | None) -> KeyboardInterrupt:
    message = "Interrupted: this is the best design so far."
    if verdict is None:
        if search.best is None:
            return KeyboardInterrupt()
        verdict = Verdict(search.best[0], dict(search.best[1]), {}, None)
        message += " Its risks are the search's own rough ones: it has NOT been checked."
    return Interrupted(design_result(search, verdict, [], False, message))


def _outcome(space: DesignSpace, verdict: Verdict) -> tuple[bool, str]:
    limits = Limits(space.table)
    worst = max(constraints_of(space, verdict), key=lambda entry: entry.value / entry.limit)
    figures = f"{worst.value:.3g} against {worst.name} = {worst.limit:.3g}"
    if limits.excess(verdict.risks) > 0:
        return False, (
            f"No feasible design was found within the bounds. This is the nearest: {figures}. "
            "Raise the groups' largest areas, size more members, or shorten the horizon."
        )
    if not verdict.keeps(limits):
        return False, f"The nearest design is too near a limit to be shown feasible: {figures}."
    if verdict.doubt:
        return False, f"The design seems feasible, but its pf is in doubt: {verdict.doubt}"
    return True, (
        "Fresh samples show that the design keeps each limit, with 99% confidence. "
        f"The nearest to its limit is {figures}."
    )

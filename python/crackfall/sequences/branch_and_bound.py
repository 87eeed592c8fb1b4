"""B³: lower and upper bounds on pf from a best-first search of the tree of breaks."""

import math
import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from crackfall.errors import InputError, check_choice, check_integer, check_number
from crackfall.model.model import Model
from crackfall.probability.index import beta_of
from crackfall.reliability.advice import Advice
from crackfall.reliability.announce import announced
from crackfall.reliability.collapse.risk import Risk
from crackfall.reliability.problems.collapse_problem import CollapseProblem
from crackfall.reliability.resources import resources_for
from crackfall.reliability.sampling.loop import DEFAULT_COV
from crackfall.reliability.sampling.result import INTERRUPTED, bound_on_pf
from crackfall.result import Interrupted, Result
from crackfall.runtime.files import PathLike
from crackfall.runtime.frozen import Record
from crackfall.runtime.progress import listening, report_progress
from crackfall.runtime.workers import Executor
from crackfall.sequences.sampling_engine import SamplingEngine, sampling_engine
from crackfall.sequences.tree import DEFAULT_GAP, Engine, Tree

# By engine: a node costs the form engine many design points.
_MOST_ANALYSES = {"sampling": 10_000, "form": 500}
_CHECK_COV = 0.03  # Of the sampling that checks the form engine: well within `_TOLERATED`.
_TOLERATED = 1.1  # The factor by which the form engine's bounds may miss the check's interval.
_LEAST_COV = 1e-4  # Plain samples are held by number, and a smaller one would need too many.


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Node(Record):
    """A node of the event tree: these members broke first, in this order, within the horizon."""

    members: tuple[str, ...]
    probability: float
    cov: float | None
    parent: int | None
    """An index into the tree."""
    status: str
    """One of "collapsed", "branched" and "open"."""
    storm: str | None = None
    """The extreme load that then brought collapse, if one did."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Bounds(Record):
    """The bounds on pf after so many structural analyses."""

    analyses: int
    lower: float
    upper: float


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class BoundsResult(Result):
    """Bounds on pf, and the event tree that gives them.

    `pf` is the upper bound. `interval` runs from the lower bound's 95% limit to the upper's.
    `structural_analyses` is the number of nodes opened.
    """

    engine: str
    lower: float
    upper: float
    lower_interval: tuple[float, float] | None = None
    upper_interval: tuple[float, float] | None = None
    history: tuple[Bounds, ...]
    tree: tuple[Node, ...]
    """The root first, and each node after its parent."""
    pilot_analyses: int = 0
    """The damage states met beforehand, by the pilot or by conditional sampling."""


def branch_and_bound(
    model: Model,
    gap: float = DEFAULT_GAP,
    engine: str = "sampling",
    *,
    cov: float | None = None,
    max_analyses: int | None = None,
    max_seconds: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    horizon: float | None = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
) -> BoundsResult:
    """Bounds on pf by the branch-and-bound method B³ (Lee and Song 2011).

    It grows the event tree of breaks, and always analyses the likeliest open node next. The
    collapsed nodes add up to the lower bound, and with the open ones to the upper. So the sequences
    come in falling order of probability.

    Args:
        model: The structure. Its `[inspection]` table is not taken into account.
        gap: Stop when the bounds differ by less than this share of the upper one.
        engine: What gives the nodes' probabilities: "sampling", whose bounds have confidence
            intervals, or "form", which approximates and is checked by a sampled estimate.
        cov: The coefficient of variation that the sampling engine aims at for the bounds; 0.02 by
            default.
        max_analyses: The most nodes to open: by default 10,000, or 500 with the form engine.
        max_seconds: No node is opened after this time, but for the root.
        seed: One seed gives one result, on any number of threads or workers.
        threads: How many to use; by default, all.
        horizon: The time from new within which a model's collapse counts, in place of its own.
        executor: A `dask.distributed.Client` or a `concurrent.futures.Executor` to sample on.
        checkpoint: A file that keeps the run's progress. If it exists, the run continues from it.
            It may do so with another `gap`, `max_analyses` or `max_seconds`.
    """
    started = time.monotonic()
    problem = CollapseProblem(model, seed, threads, horizon)
    gap = check_number("gap", gap, 0, 1)
    most = _MOST_ANALYSES[check_choice("engine", engine, _MOST_ANALYSES)]
    most = most if max_analyses is None else check_integer("max_analyses", max_analyses)
    seconds = math.inf if max_seconds is None else check_number("max_seconds", max_seconds, 0)
    if engine == "sampling":
        cov = DEFAULT_COV if cov is None else check_number("cov", cov, _LEAST_COV, 1)
    elif not (cov is None and executor is None and checkpoint is None):
        raise InputError(
            "engine = 'form': samples no node, so it takes no cov, executor or checkpoint"
        )
    elif problem.age:
        raise InputError(f"engine = 'form': cannot allow for age = {problem.age:g}: use 'sampling'")
    elif problem.dimension == 0:
        raise InputError("engine = 'form': needs a random variable, and this model has none")

    run = {"method": "branch-and-bound", "cov": cov}
    with resources_for(executor, checkpoint, run, problem) as resources:
        sampled = None if cov is None else sampling_engine(problem, cov, resources)
        tree = Tree(problem, sampled or _form_engine(problem))
        try:
            tree.open_likeliest()
            while (
                tree.has_gap(gap)
                and len(tree.history) < most
                and time.monotonic() - started < seconds
            ):
                report_progress("Branching", tree.lower / (tree.upper * (1 - gap)))
                tree.open_likeliest()
            check = None if sampled or tree.has_gap(gap) else _sampled_check(problem)
        except KeyboardInterrupt:
            if not tree.history:
                raise
            partial = _result(problem, tree, sampled, gap, None)
            message = f"{INTERRUPTED} {partial.message}"
            raise Interrupted(replace(partial, converged=False, message=message)) from None
    limit = "max_seconds" if len(tree.history) < most else "max_analyses"
    return announced(_result(problem, tree, sampled, gap, limit, check), problem, resources)


def _form_engine(problem: CollapseProblem) -> Engine:
    from crackfall.sequences.form_engine import FormEngine

    return FormEngine(problem)


def _sampled_check(problem: CollapseProblem) -> Result:
    """Linearising can miss by orders of magnitude: at a threshold, or a crack born critical."""
    other = problem.like()
    report_progress("Checking by sampling")
    with listening(None):
        result = Risk(other, _CHECK_COV).run().result
    problem.evaluations += other.evaluations
    return result


def _disagrees(check: Result, tree: Tree) -> bool:
    low, high = check.interval or (0, 1)
    return low > _TOLERATED * tree.upper or _TOLERATED * high < tree.lower


def _sampling_fields(
    problem: CollapseProblem, tree: Tree, sampled: SamplingEngine
) -> dict[str, Any]:
    (_, lower), (cov, upper) = sampled.bounds(tree)
    found = {"lower_interval": lower, "upper_interval": upper, "interval": (lower[0], upper[1])}
    return found | {"cov": cov, "pilot_analyses": problem.states.count}


def _result(
    problem: CollapseProblem,
    tree: Tree,
    sampled: SamplingEngine | None,
    gap: float,
    limit: str | None,
    check: Result | None = None,
) -> BoundsResult:
    """`limit` is the argument that stopped the search if a gap is left, or None for Ctrl-C."""
    found = {} if sampled is None else _sampling_fields(problem, tree, sampled)
    reached = (tree.upper - tree.lower) / tree.upper if tree.upper else 0.0
    message = f"The bounds are {reached:.1%} apart after {len(tree.history):,} structural analyses."
    faults = []
    if tree.has_gap(gap):
        faults.append(
            f"The search stopped short of {gap:.1%}: much risk may lie in sequences that it has "
            "not analysed." + f" Raise `{limit}`, or ask for a larger `gap`." * bool(limit)
        )
    if tree.upper == 0 and problem.dimension > 0:
        faults.append("No collapse was found.")
        if sampled:
            faults += [bound_on_pf(found["interval"][1]), Advice().after_no_failure(problem)]
        else:
            faults.append('Use `engine="sampling"`, which gives a bound on pf.')
    faults += sampled.faults(tree) if sampled else []
    if check is not None and _disagrees(check, tree):
        faults.append('Do not rely on these bounds: use `engine="sampling"`.')
    if sampled is None:
        message += " The form engine approximates, so the true pf may lie outside its bounds."
    if check is not None:
        message += f" Sampling gives a pf of about {check.pf:.2g}."

    collapsed = [branch for branch in tree.branches if branch.status == "collapsed"]
    collapsed.sort(key=lambda branch: -branch.probability)
    starts, takes_part = np.zeros((2, problem.steps))
    for branch in collapsed:
        starts[branch.members[0]] += branch.probability
        takes_part[list(branch.members)] += branch.probability
    found |= problem.result_fields()
    found["structural_analyses"] = len(tree.history)
    return BoundsResult(
        method="branch-and-bound",
        engine="form" if sampled is None else "sampling",
        pf=tree.upper,
        beta=beta_of(tree.upper),
        lower=tree.lower,
        upper=tree.upper,
        converged=not faults,
        message=" ".join([message, *faults]) + problem.note(),
        sequences=tuple(problem.sequence(b.members, b.probability, b.cov) for b in collapsed),
        **problem.risk_fields(starts, takes_part),
        hot_spot_risks=tuple(problem.hot_spot_risks(*tree.engine.hot_spot_sums(collapsed))),
        history=tuple(Bounds(analyses=n, lower=low, upper=high) for n, low, high in tree.history),
        tree=tuple(
            Node(
                **problem.step_names(branch.members),
                probability=branch.probability,
                cov=branch.cov,
                parent=branch.parent,
                status=branch.status,
            )
            for branch in tree.branches
        ),
        **found,
    )

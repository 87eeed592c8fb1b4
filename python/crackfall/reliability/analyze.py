"""The public sampling functions."""

from dataclasses import replace

from crackfall.errors import InputError, check_choice, check_integer, check_number
from crackfall.reliability.announce import announced
from crackfall.reliability.collapse.risk import Risk
from crackfall.reliability.estimator import CHECK_COV, Estimator
from crackfall.reliability.problems.collapse_problem import CollapseProblem
from crackfall.reliability.problems.reliability_problem import ReliabilityProblem
from crackfall.reliability.problems.subject import Subject, as_reliability_problem
from crackfall.reliability.resources import resources_for
from crackfall.reliability.sampling.loop import DEFAULT_COV
from crackfall.reliability.sampling.result import INTERRUPTED, SamplingResult, checked
from crackfall.result import Interrupted
from crackfall.runtime.files import PathLike
from crackfall.runtime.workers import Executor

_METHODS = ("auto", "monte-carlo", "conditional", "importance", "subset")
_SEARCHING = ("importance", "subset")


def analyze(
    x: Subject,
    cov: float | None = None,
    *,
    method: str = "auto",
    samples: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    horizon: float | None = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
) -> SamplingResult:
    """The probability of failure, and for a model the sequences that lead to it.

    Args:
        x: A `Problem` or a `Model`. A model's `[inspection]` table is not taken into account.
        cov: Sample until the c.o.v. of pf is this or less. It is 0.02 unless `samples` is given.
        method: "monte-carlo", "conditional" (for a model), "importance", "subset", or "auto",
            whose `message` says what it picked and why.
        samples: Alone, the exact number of samples. With `cov`, about the most to spend on the
            estimate itself: the other methods run a pilot first, and importance sampling and
            subset simulation are checked afterwards.
        seed: One seed gives one result, on any number of threads or workers.
        threads: By default, all.
        horizon: Replaces a model's own.
        executor: A `dask.distributed.Client` or a `concurrent.futures.Executor` to sample on.
        checkpoint: A file that keeps the run's progress. If it exists, the run continues from it.

    Ctrl-C raises `Interrupted`, a KeyboardInterrupt whose `result` is the partial result.
    """
    problem = as_reliability_problem(x, seed, threads, horizon)
    return _estimate(problem, method, cov, samples, executor, checkpoint)


def monte_carlo(
    x: Subject,
    samples: int | None = None,
    *,
    cov: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    horizon: float | None = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
) -> SamplingResult:
    """Plain Monte Carlo. The arguments are those of `analyze`."""
    problem = as_reliability_problem(x, seed, threads, horizon)
    return _estimate(problem, "monte-carlo", cov, samples, executor, checkpoint)


def importance_sampling(
    x: Subject,
    cov: float | None = None,
    *,
    samples: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    horizon: float | None = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
) -> SamplingResult:
    """Samples from a mixture around the failure regions. The arguments are those of `analyze`.

    On a model, `analyze` checks it, and a disagreement is not converged.
    """
    problem = as_reliability_problem(x, seed, threads, horizon)
    return _estimate(problem, "importance", cov, samples, executor, checkpoint)


def subset_simulation(
    x: Subject,
    cov: float | None = None,
    *,
    samples: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    horizon: float | None = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
) -> SamplingResult:
    """Independent runs of subset simulation. The arguments are those of `analyze`.

    `analyze` checks it, and a disagreement is not converged.
    """
    problem = as_reliability_problem(x, seed, threads, horizon)
    return _estimate(problem, "subset", cov, samples, executor, checkpoint)


def _estimate(
    problem: ReliabilityProblem,
    method: str,
    cov: float | None,
    samples: int | None,
    executor: Executor | None,
    checkpoint: PathLike | None,
) -> SamplingResult:
    check_choice("method", method, _METHODS)
    if samples is not None:
        samples = check_integer("samples", samples)
    if cov is not None or samples is None:
        cov = check_number("cov", DEFAULT_COV if cov is None else cov, 1e-9, 1)
    if method == "subset" and cov is None:
        raise InputError(
            f"samples = {samples}: subset simulation draws no fixed number. Give cov as well, "
            "and samples is then about the most to spend on the estimate itself"
        )
    if problem.dimension == 0 and method in ("conditional", *_SEARCHING):
        raise InputError(f"method = {method!r}: needs a random variable, and this model has none")
    run = {"method": method, "cov": cov, "samples": samples}
    model = problem if isinstance(problem, CollapseProblem) else None
    if method == "conditional" and model is None:
        raise InputError("method = 'conditional': needs a Model, and this is a Problem")
    with resources_for(executor, checkpoint, run, problem) as resources:
        estimator: Risk | Estimator
        if model and method not in _SEARCHING:
            estimator = Risk(model, cov, resources, samples)
        else:
            estimator = Estimator(problem, cov, resources, samples)
        try:
            result = estimator.run(method).result
            if model and method in _SEARCHING:
                check = Risk(model.like(), CHECK_COV, resources).run().result
                spent = result.evaluations + check.evaluations
                result = replace(checked(result, check), evaluations=spent)
        except KeyboardInterrupt:
            message = f"{INTERRUPTED} {estimator.result.message.removeprefix(INTERRUPTED).strip()}"
            raise Interrupted(replace(estimator.result, converged=False, message=message)) from None
    return announced(result, problem, resources)

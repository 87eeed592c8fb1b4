"""The public sampling functions."""

from dataclasses import replace

from crackfall.errors import InputError, check_choice, check_integer, check_number
from crackfall.reliability.advice import Advice
from crackfall.reliability.announce import announced
from crackfall.reliability.collapse.risk import Risk
from crackfall.reliability.estimator import CHECK_COV, Estimator
from crackfall.reliability.problems.collapse_problem import CollapseProblem
from crackfall.reliability.problems.reliability_problem import ReliabilityProblem
from crackfall.reliability.problems.subject import Subject, as_reliability_problem
from crackfall.reliability.resources import resources_for
from crackfall.reliability.sampling.loop import DEFAULT_COV, LEAST_COV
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

    By default it picks a sampling method: plain Monte Carlo where failure is common enough.
    Otherwise a model gets conditional sampling, which integrates over each crack's chance to break,
    and a `Problem` gets importance sampling, with subset simulation to fall back on.

    Args:
        x: A `Problem` or a `Model`. A model's `[inspection]` table is not taken into account.
        cov: Sample until the coefficient of variation (c.o.v.) of pf is this or less. It is 0.02
            unless `samples` is given.
        method: "monte-carlo", "conditional" (for a model), "importance", "subset", or "auto", whose
            `message` says what it picked and why.
        samples: Alone, the exact number of samples. With `cov`, about the most to spend on the
            estimate itself: the other methods run a pilot first, and importance sampling and subset
            simulation are checked afterwards. With "auto", it means plain Monte Carlo.
        seed: One seed gives one result, on any number of threads or workers.
        threads: How many to use; by default, all.
        horizon: The time from new within which a model's collapse counts, in place of its own.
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
    """The probability of failure by plain Monte Carlo: the share of random samples that fail.

    It misses no failure mode, but needs about 1 / (pf · cov²) samples. The interval is Wilson's
    (1927).

    Args:
        x: A `Problem` or a `Model`. A model's `[inspection]` table is not taken into account.
        samples: Alone, the exact number of samples. With `cov`, the most to draw.
        cov: Sample until the coefficient of variation (c.o.v.) of pf is this or less. It is 0.02
            unless `samples` is given.
        seed: One seed gives one result, on any number of threads or workers.
        threads: How many to use; by default, all.
        horizon: The time from new within which a model's collapse counts, in place of its own.
        executor: A `dask.distributed.Client` or a `concurrent.futures.Executor` to sample on.
        checkpoint: A file that keeps the run's progress. If it exists, the run continues from it.
    """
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
    """The probability of failure by importance sampling around the design points (Melchers 1999).

    The density is a defensive mixture (Hesterberg 1995), with a Gaussian for each failure region
    that a search finds. On a model, `analyze` checks the result, and a disagreement is not
    converged.

    Args:
        x: A `Problem` or a `Model`. A model's `[inspection]` table is not taken into account.
        cov: Sample until the coefficient of variation (c.o.v.) of pf is this or less. It is 0.02
            unless `samples` is given.
        samples: Alone, the exact number of weighted samples. With `cov`, the most to draw. The
            search comes on top.
        seed: One seed gives one result, on any number of threads or workers.
        threads: How many to use; by default, all.
        horizon: The time from new within which a model's collapse counts, in place of its own.
        executor: A `dask.distributed.Client` or a `concurrent.futures.Executor` to sample on.
        checkpoint: A file that keeps the run's progress. If it exists, the run continues from it.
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
    """The probability of failure by subset simulation (Au and Beck 2001).

    pf is a product of conditional probabilities of about 0.1, each sampled by Markov chains
    (Papaioannou, Betz, Zwirglmaier and Straub 2015). The c.o.v. comes from the scatter of
    independent runs. Another method checks the result, and a disagreement is not converged.

    Args:
        x: A `Problem` or a `Model`. A model's `[inspection]` table is not taken into account.
        cov: Add runs until the coefficient of variation of pf is this or less; by default 0.02.
        samples: With `cov`, about the most evaluations to spend on the runs.
        seed: One seed gives one result, on any number of threads or workers.
        threads: How many to use; by default, all.
        horizon: The time from new within which a model's collapse counts, in place of its own.
        executor: A `dask.distributed.Client` or a `concurrent.futures.Executor` to sample on.
        checkpoint: A file that keeps the run's progress. If it exists, the run continues from it.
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
        cov = check_number("cov", DEFAULT_COV if cov is None else cov, LEAST_COV, 1)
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
    is_plain = method == "auto" and samples is not None
    advice = Advice("monte-carlo" if is_plain else method, takes_cov=cov is not None)
    with resources_for(executor, checkpoint, run, problem) as resources:
        estimator: Risk | Estimator
        if model and method not in _SEARCHING:
            estimator = Risk(model, cov, resources, samples, advice=advice)
        else:
            estimator = Estimator(problem, cov, resources, samples, advice)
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

"""The public sampling functions."""

from crackfall.reliability.sampling.estimator import estimate
from crackfall.reliability.sampling.result import SamplingResult
from crackfall.reliability.targets.target import Subject, as_target
from crackfall.result import announced
from crackfall.runtime.files import PathLike
from crackfall.runtime.workers import Executor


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
        method: "monte-carlo", "importance", "subset", or "auto", whose `message` says what it
            picked and why.
        samples: Alone, the exact number of samples. With `cov`, about the most to spend on the
            estimate itself: importance sampling and subset simulation explore first, and check
            afterwards, with tens of thousands of evaluations more.
        seed: One seed gives one result, on any number of threads or workers.
        threads: By default, all.
        horizon: Replaces a model's own.
        executor: A `dask.distributed.Client` or a `concurrent.futures.Executor` to sample on.
        checkpoint: A file that keeps the run's progress. If it exists, the run continues from it.

    Ctrl-C raises `Interrupted`, a KeyboardInterrupt whose `result` is the partial result.
    """
    target = as_target(x, seed, threads, horizon)
    return announced(estimate(target, method, cov, samples, executor, checkpoint))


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
    target = as_target(x, seed, threads, horizon)
    return announced(estimate(target, "monte-carlo", cov, samples, executor, checkpoint))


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
    """Samples from a mixture around all design points. The arguments are those of `analyze`."""
    target = as_target(x, seed, threads, horizon)
    return announced(estimate(target, "importance", cov, samples, executor, checkpoint))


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
    """Independent runs of subset simulation. The arguments are those of `analyze`."""
    target = as_target(x, seed, threads, horizon)
    return announced(estimate(target, "subset", cov, samples, executor, checkpoint))

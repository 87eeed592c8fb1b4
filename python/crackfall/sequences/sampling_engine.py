"""B³'s node probabilities by sampling: plain where collapse is common, or else conditional."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Protocol

import numpy as np

from crackfall import _core
from crackfall.reliability.collapse.conditional import ConditionalRun, Estimates, Question
from crackfall.reliability.collapse.risk import is_plain_cheaper
from crackfall.reliability.problems.collapse_problem import CollapseProblem
from crackfall.reliability.problems.reliability_problem import PLAIN_STREAM, Breaks, Members
from crackfall.reliability.resources import Resources
from crackfall.reliability.sampling.loop import Draws, Sampling, mean_and_cov
from crackfall.reliability.sampling.result import log_interval, wilson_interval
from crackfall.runtime.arrays import Floats, Ints, SampleNumbers
from crackfall.runtime.progress import report_progress
from crackfall.sequences.tree import Branch, Engine, Tree

_STREAM = "bounds"
_LEAST_SAMPLES = 20_000  # However common collapse is, so that the lesser sequences are seen too.
_LEAST_REMOTE = 2048  # A smaller batch is done sooner than it is sent.
_MOST_DROPPED = 1e-3  # The share of pf that may lie in nodes which the core did not keep.
# The number of samples is fixed from a pilot, so the c.o.v. may miss by this factor.
_COV_SLACK = 1.5
# The size of a batch. Checkpoints hold the batches by number, so these cannot change.
_BATCH_WORK = 2**25  # In random numbers.
_OVERHEAD = 64  # What a sample costs beside its random numbers.
_DEEPER_COST = 8  # Below the root every sample breaks something, so none is screened out.
_BATCH_UNIT = 32  # Every batch is a multiple, but for the last.

Bound = tuple[float, tuple[float, float]]
"""Its c.o.v. and its 95% interval."""


class SamplingEngine(Engine, Protocol):
    """An engine whose bounds have a sampling error."""

    def bounds(self, tree: Tree) -> tuple[Bound, Bound]: ...

    def faults(self, tree: Tree) -> list[str]:
        """Why the bounds are not to be relied on, if they are not."""


def sampling_engine(problem: CollapseProblem, cov: float, resources: Resources) -> SamplingEngine:
    """The cheaper of the two kinds, for this model and c.o.v."""
    plain = Sampling(problem, Draws(PLAIN_STREAM))
    # Plain samples that flow down the tree know nothing of the collapses before an age.
    if not is_plain_cheaper(plain, cov, resources) or (problem.age and problem.dimension):
        question = Question(problem, _STREAM, extra="prefixes")
        return _Conditional(ConditionalRun(question, cov, resources).finish())
    plain.extend_to(1, "Sampling")
    samples = max(plain.needed(cov) * (1 + plain.cov), _LEAST_SAMPLES) if problem.dimension else 1
    return _Plain(problem, int(samples), cov, resources)


class SampledNodes(Engine):
    """One run of conditional sampling, asked for "prefixes", has the probability of every node."""

    def __init__(self, found: Estimates) -> None:
        self._found = found
        self._children: dict[Members, list[Members]] = defaultdict(list)
        self._risks: dict[Members, float] = defaultdict(float)
        for members in self._found.prefixes:
            self._children[members[:-1]].append(members)
        for members, (probability, _) in self._found.sequences.items():
            for length in range(1, len(members) + 1):
                self._risks[members[:length]] += probability

    def children(self, branch: Branch) -> list[Branch]:
        names = self._children[branch.members]
        means, errors = np.reshape([self._found.prefixes[name] for name in names], (-1, 2)).T
        # Where a break is nearly certain, noise can take the sum past 1. The survivors give way.
        risks = np.minimum([self._risks[name] for name in names], means)
        if (excess := means.sum() - branch.probability) > 0:
            spare = means - risks if (means - risks).sum() > excess else means
            means = means - excess * spare / spare.sum()
        rows = zip(names, means.tolist(), errors.tolist(), strict=True)
        return [Branch(name, mean, error / mean) for name, mean, error in rows]

    def hot_spot_sums(self, collapsed: list[Branch]) -> Floats:
        """They count the collapses under the open nodes too."""
        return np.array([self._found.hot_spot_starts[:, 0], self._found.hot_spot_takes_part[:, 0]])


class _Conditional(SampledNodes):
    def __init__(self, run: ConditionalRun) -> None:
        super().__init__(run.estimates())
        self._run = run

    def bounds(self, tree: Tree) -> tuple[Bound, Bound]:
        cov, samples = self._run.diagnostics.cov, self._run.sums.samples
        if tree.upper == 0:
            return (0.0, (0.0, 0.0)), (0.0, self._found.interval)
        errors = [b.probability * (b.cov or 0) for b in tree.branches if b.status == "open"]
        upper_cov = math.hypot(min(cov, 1) * tree.lower, *errors) / tree.upper
        lower = log_interval(tree.lower, cov, samples) if tree.lower else (0.0, 0.0)
        return (cov, lower), (upper_cov, log_interval(tree.upper, upper_cov, samples))

    def faults(self, tree: Tree) -> list[str]:
        converged, message = self._run.convergence()
        if tree.upper < (pf := self._run.diagnostics.pf) * (1 - _MOST_DROPPED):
            return [
                f"The tree has more nodes than can be kept: pf is about {pf:.3g}. Use `analyze`."
            ]
        return [] if converged or pf == 0 else [message]


def _next_breaks(
    problem: CollapseProblem, samples: range | SampleNumbers, depth: int
) -> tuple[SampleNumbers, Floats, Ints]:
    """The samples in which one more member breaks, their weights, and that member."""
    sampler, options = problem.sampler(_STREAM), problem.options(most_breaks=depth + 1)
    events: _core.Events
    if isinstance(samples, range):
        events = problem.simulator.run_range(sampler, samples.start, len(samples), options)
    else:
        events = problem.simulator.run_samples(sampler, samples, options)
    numbers, weights = events.sample, events.weight
    distinct, indices = events.sequences()
    members = np.array([s[depth] if len(s) > depth else -1 for s in distinct], np.int64)[indices]
    return numbers[members >= 0], weights[members >= 0], members[members >= 0]


def _unpacked(saved: list[list[float]]) -> tuple[SampleNumbers, Floats, Ints]:
    return np.array(saved[0], np.uint64), np.array(saved[1], float), np.array(saved[2], np.int64)


class _Plain(Engine):
    """Samples flow down the tree. A node keeps only their numbers, which can draw them again."""

    def __init__(
        self, problem: CollapseProblem, samples: int, cov: float, resources: Resources
    ) -> None:
        self._problem = problem
        self._samples = samples
        self._wanted_cov = cov
        self._resources = resources

    def children(self, branch: Branch) -> list[Branch]:
        problem, depth = self._problem, len(branch.members)
        samples = branch.work if depth else range(self._samples)
        size = _BATCH_WORK // (problem.dimension + _OVERHEAD) // (_DEEPER_COST if depth else 1)
        size = size // _BATCH_UNIT * _BATCH_UNIT + _BATCH_UNIT
        batches = [samples[first : first + size] for first in range(0, len(samples), size)]
        resources = self._resources
        if len(samples) < _LEAST_REMOTE:
            resources = replace(resources, executor=None)
        worker = problem.fresh() if resources.executor else problem
        parts = []
        for part in resources.run(
            lambda: [[Draws(_STREAM).identity(), self._samples], branch.members],
            [partial(_next_breaks, worker, batch, depth) for batch in batches],
            pack=lambda columns: [column.tolist() for column in columns],
            unpack=_unpacked,
        ):
            parts.append(part)
            if not depth:
                report_progress("Sampling the first break", len(parts) / len(batches))
        problem.evaluations += len(samples)
        numbers, _, members = (np.concatenate(column) for column in zip(*parts, strict=True))
        order = np.argsort(members, kind="stable")
        present, starts = np.unique(members[order], return_index=True)
        return [
            Branch((*branch.members, int(m)), len(own) / self._samples, self._cov(len(own)), own)
            for m, own in zip(present, np.split(numbers[order], starts[1:]), strict=False)
        ]

    def hot_spot_sums(self, collapsed: list[Branch]) -> Floats:
        problem = self._problem

        def weights() -> Iterator[tuple[Breaks, float]]:
            for branch in collapsed:
                options = problem.options(most_breaks=len(branch.members))
                events = problem.simulator.run_samples(
                    problem.sampler(_STREAM), branch.work, options
                )
                distinct, indices = events.forced_sequences(problem.simulator)
                yield from zip(distinct, np.bincount(indices) / self._samples, strict=True)

        return problem.hot_spot_sums(weights())

    def _cov(self, count: int) -> float:
        return mean_and_cov((count,) * 3, self._samples)[1] if self._samples > 1 else 0.0

    def bounds(self, tree: Tree) -> tuple[Bound, Bound]:
        def bound(value: float) -> Bound:
            count = round(value * self._samples)
            is_certain = self._problem.dimension == 0
            interval = (value, value) if is_certain else wilson_interval(count, self._samples)
            return self._cov(count), interval

        return bound(tree.lower), bound(tree.upper)

    def faults(self, tree: Tree) -> list[str]:
        cov, wanted = self._cov(round(tree.upper * self._samples)), self._wanted_cov
        is_rough = tree.upper > 0 and cov > _COV_SLACK * wanted
        fault = (
            f"The c.o.v. is {cov:.1%}, not the {wanted:.1%} asked for. Ask for a smaller `cov`, "
            "which draws more samples."
        )
        return [fault] * is_rough

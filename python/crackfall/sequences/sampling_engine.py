"""B³'s node probabilities from weighted samples that flow down the tree.

A node keeps only the numbers and weights of its samples: a number is enough to draw a sample again.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from crackfall import _core
from crackfall.probability.mixture import Mixture
from crackfall.reliability.sampling.audit import unseen_share
from crackfall.reliability.sampling.descent import Descent, explore
from crackfall.reliability.sampling.estimator import pilot_plain
from crackfall.reliability.sampling.loop import Draws, Sampling
from crackfall.reliability.sampling.subset import largest_level
from crackfall.reliability.targets.model_target import ModelTarget
from crackfall.reliability.targets.target import PLAIN_STREAM
from crackfall.runtime.arrays import Floats, Ints, SampleNumbers
from crackfall.runtime.progress import report_progress
from crackfall.runtime.resources import Resources
from crackfall.sequences.tree import Branch

_STREAM = "bounds"
_LEAST_SAMPLES = 20_000
_LEAST_REMOTE = 2048  # A smaller batch is done sooner than it is sent.


@dataclass(frozen=True)
class Plan:
    samples: int
    mixture: Mixture | None = None
    pilot: Descent | None = None
    """An independent estimate of pf, where the samples are weighted."""
    unseen: float = 0.0
    """The share of pf that lies where they hardly fall."""


def plan_samples(target: ModelTarget, cov: float) -> Plan:
    """Enough samples for bounds of this c.o.v., within a budget."""
    plain = Sampling(target, Draws(PLAIN_STREAM))
    if target.dimension == 0:
        return Plan(1)
    if pilot_plain(plain, cov):
        return Plan(int(max(plain.needed(cov) * (1 + plain.cov), _LEAST_SAMPLES)))

    from crackfall.reliability.sampling.importance_mixture import build_mixture

    most = 10**9 // (target.dimension + 256)
    pilot = explore(target, "explore", min(1000, largest_level(target)))
    if (mixture := build_mixture(target, pilot)) is None:
        return Plan(plain.tally.samples, None, pilot)
    # The nodes above a collapse are likelier than it, and lie on the way to its design point.
    mixture = mixture.joined(Mixture(0.7 * mixture.centres, mixture.shares, mixture.spreads), 0.15)
    trial = Sampling(target, Draws("trial", mixture.defended()))
    trial.extend_to(_LEAST_SAMPLES // 2, "Sampling a pilot")
    samples = max(min(1.1 * trial.needed(cov), most), _LEAST_SAMPLES)
    if pilot.pf and (plain_samples := 1 / (pilot.pf * cov**2)) < min(4 * samples, most):
        return Plan(int(plain_samples))
    unseen = unseen_share(target, mixture.defended(), trial.pf, int(samples)) if trial.pf else 0.0
    return Plan(int(samples), mixture.defended(), pilot, unseen)


def _next_breaks(
    target: ModelTarget, mixture: Mixture | None, samples: range | SampleNumbers, depth: int
) -> tuple[SampleNumbers, Floats, Ints]:
    """The samples in which one more member breaks, their weights, and that member."""
    sampler, options = target.sampler(_STREAM, mixture), target.options(most_breaks=depth + 1)
    events: _core.Events
    if isinstance(samples, range):
        events = target.simulator.run_range(sampler, samples.start, len(samples), options)
    else:
        events = target.simulator.run_samples(sampler, samples, options)
    numbers, weights = events.sample, events.weight
    distinct, indices = events.sequences()
    members = np.array([s[depth] if len(s) > depth else -1 for s in distinct], np.int64)[indices]
    return numbers[members >= 0], weights[members >= 0], members[members >= 0]


def _unpacked(saved: list[list[float]]) -> tuple[SampleNumbers, Floats, Ints]:
    return np.array(saved[0], np.uint64), np.array(saved[1], float), np.array(saved[2], np.int64)


class SamplingEngine:
    def __init__(self, target: ModelTarget, plan: Plan, resources: Resources) -> None:
        self._target = target
        self._plan = plan
        self._resources = resources
        self._identity = [Draws(_STREAM, plan.mixture).identity(), plan.samples]
        self._divisor = float(plan.samples)

    def children(self, branch: Branch) -> list[Branch]:
        target, depth = self._target, len(branch.members)
        samples = branch.work if depth else range(self._plan.samples)
        size = 2**25 // (target.dimension + 64) // (8 if depth else 1) // 32 * 32 + 32
        batches = [samples[first : first + size] for first in range(0, len(samples), size)]
        resources = self._resources
        if len(samples) < _LEAST_REMOTE:
            resources = replace(resources, executor=None)
        worker = target.fresh() if resources.executor else target
        parts = []
        for part in resources.run(
            lambda: [self._identity, branch.members],
            [partial(_next_breaks, worker, self._plan.mixture, batch, depth) for batch in batches],
            pack=lambda columns: [column.tolist() for column in columns],
            unpack=_unpacked,
        ):
            parts.append(part)
            if not depth:
                report_progress("Sampling the first break", len(parts) / len(batches))
        target.evaluations += len(samples)
        numbers, weights, members = (np.concatenate(column) for column in zip(*parts, strict=True))
        if not depth:
            # Where nearly every sample breaks something, noise could take the sum past 1.
            self._divisor = max(self._divisor, float(weights.sum()))
        weights = weights / self._divisor

        order = np.argsort(members, kind="stable")
        present, starts = np.unique(members[order], return_index=True)
        return [
            Branch(
                (*branch.members, int(member)),
                float(weights[rows].sum()),
                float(np.square(weights[rows]).sum()),
                numbers[rows],
            )
            for member, rows in zip(present, np.split(order, starts[1:]), strict=False)
        ]

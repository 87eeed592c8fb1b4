"""Checks a mixture against failures that were found without it.

Importance sampling cannot see its own blind spots: a region that it never draws from lowers the
estimate and leaves the c.o.v. small. But subset simulation draws failures in proportion to their
probability, and the weight that the mixture would give each shows whether it could have been drawn.
"""

from collections.abc import Iterator
from itertools import count, islice

import numpy as np

from crackfall.probability.mixture import Mixture
from crackfall.reliability.sampling.descent import Descent, explore
from crackfall.reliability.sampling.subset import largest_level
from crackfall.reliability.targets.target import Target
from crackfall.runtime.arrays import Floats

UNEXPLORED = "the search ran out of room while it was still finding failure regions"

_RUN_SIZE = 500  # Small runs, since each ends in only a few unrelated chains whatever its size.
_RUNS = 4


def fresh_failures(target: Target, stream: str) -> Iterator[Descent]:
    size = min(_RUN_SIZE, largest_level(target))
    return (explore(target, f"{stream} {number}", size) for number in count())


def weights_under(target: Target, mixture: Mixture, u: Floats) -> Floats:
    return target.sampler("weights", mixture).weights(u, target.threads)


def unseen_share(target: Target, mixture: Mixture, pf: float, samples: int) -> float:
    """About what share of pf lies where so many samples of `mixture` would hardly ever fall."""
    unseen = 0.0
    for run in islice(fresh_failures(target, "audit"), _RUNS):
        if len(run.failures):
            is_unseen = weights_under(target, mixture, run.failures.u) > pf * samples / 4
            unseen += min(run.pf / pf, 3) * float(np.mean(is_unseen)) / _RUNS
    return unseen / (1 + unseen)

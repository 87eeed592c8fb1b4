"""Checks a mixture against failures that were found without it.

Importance sampling cannot see its own blind spots: a region that it never draws from lowers the
estimate and leaves the c.o.v. small. But subset simulation draws failures in proportion to their
probability, and the weight that the mixture would give each shows whether it could have been drawn.
"""

import numpy as np

from crackfall.probability.mixture import Mixture
from crackfall.reliability.sampling.descent import explore
from crackfall.reliability.sampling.subset import largest_level
from crackfall.reliability.targets.target import Target

_RUN_SIZE = 500  # Small runs, since each ends in only a few unrelated chains whatever its size.
_RUNS = 4


def unseen_share(target: Target, mixture: Mixture, pf: float, samples: int) -> float:
    """About what share of pf lies where so many samples of `mixture` would hardly ever fall."""
    sampler, unseen = target.sampler("weights", mixture), 0.0
    for number in range(_RUNS):
        run = explore(target, f"audit {number}", min(_RUN_SIZE, largest_level(target)))
        if len(run.failures):
            is_unseen = sampler.weights(run.failures.u, target.threads) > pf * samples / 4
            unseen += min(run.pf / pf, 3) * float(np.mean(is_unseen)) / _RUNS
    return unseen / (1 + unseen)

"""The density of importance sampling for a model: around the design points of its sequences."""

import numpy as np

from crackfall.probability.index import pf_of
from crackfall.probability.mixture import Mixture
from crackfall.reliability.design_points.likeliest_sequences import search_likeliest
from crackfall.reliability.design_points.sequence_multistart import SequenceMultistart
from crackfall.reliability.problems.collapse_problem import CollapseProblem
from crackfall.reliability.sampling.subset import largest_level
from crackfall.runtime.arrays import TINY
from crackfall.runtime.progress import report_progress

_TRIAL = 4000  # Samples from which the components' shares are fitted.
_MOST_SEQUENCES = 200  # Each costs a search for its design point.
_NEGLIGIBLE = 1e-5  # Of the likeliest design point's probability.
_TOLERANCE = 0.02  # On β. A rough design point is as good a centre.
_FITTED_PART, _FIRST_ORDER_PART = 0.7, 0.3  # Of a share, since the trial can miss a component.


def sequence_mixture(problem: CollapseProblem) -> Mixture | None:
    """A Gaussian at each likely design point. None if conditional sampling names no sequence."""
    report_progress("Searching for design points")
    search = SequenceMultistart(problem, tolerance=_TOLERANCE)
    search_likeliest(search, _MOST_SEQUENCES)
    if not (points := search.design_points()):
        return None
    pfs = np.array([pf_of(found.beta) for found in points]) + TINY
    keep = pfs > _NEGLIGIBLE * pfs.max()
    # The square root leaves room for the error of the first order.
    mixture = Mixture.around(np.array([found.u for found in points])[keep], np.sqrt(pfs[keep]))
    u = problem.draw(problem.sampler("pilot", mixture), 0, min(_TRIAL, 2 * largest_level(problem)))
    failures = u[problem.evaluate(u, 0.0).g <= 0]
    if (weights := np.exp(mixture.log_weights(failures))).any():
        fitted = mixture.reshared(failures, weights).shares
        mixture = Mixture.around(
            mixture.centres, _FITTED_PART * fitted + _FIRST_ORDER_PART * mixture.shares
        )
    return mixture.defended()

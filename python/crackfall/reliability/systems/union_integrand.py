"""A series system: pf = Σ P(i fails) E[1 / the number that fail | i fails].

The weight lies between 1/n and 1, so the relative error stays bounded however rare failure is
(Owen, Maximov and Chertkov 2019). One draw of all components serves for many i.
"""

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtr

from crackfall import _core
from crackfall.probability.index import normal_density
from crackfall.reliability.systems.components import Components, square_root
from crackfall.reliability.systems.integrand import Integrand
from crackfall.runtime.arrays import Floats

_VISITS = 24  # About so many components are conditioned on in each draw.
_LONGEST_STRIDE = 8  # Even the least likely component is visited in one of so many draws.
# Rough costs, in nanoseconds.
_COMPONENT_COST = 30  # Its normal quantile.
_PRODUCT_COST = 0.04  # One term of a matrix product, in single precision.
_VISIT_COST = 100  # Conditioning on one component.
_COUNT_COST = 0.4  # The test of one other component, in each visit.


class UnionIntegrand(Integrand):
    def __init__(self, system: Components) -> None:
        self._beta, self._pfs = system.beta, ndtr(-system.beta)
        # Single precision, as in the count that follows.
        self._root = square_root(system.correlation).T.astype(np.float32)
        self._correlation = system.correlation.astype(np.float32)
        count, rank = len(system.beta), np.argsort(np.argsort(system.beta, kind="stable"))
        # One coordinate sets how deeply every component fails, turned so that their errors cancel.
        self._turns = rank * (np.sqrt(5) - 1) / 2
        # Another picks the draws that visit a component with a small share of the risk.
        log_pfs = log_ndtr(-system.beta)
        log_strides = logsumexp(log_pfs) - log_pfs - np.log(_VISITS)
        self._strides = 2 ** (log_strides / np.log(2)).clip(0, np.log2(_LONGEST_STRIDE)).astype(int)
        self._visited = (np.arange(_LONGEST_STRIDE)[:, None] + rank) % self._strides == 0
        self.dimension = 2 + len(self._root)
        self.cost = count * (_COMPONENT_COST + _PRODUCT_COST * count)
        self.cost += (1 / self._strides).sum() * (_VISIT_COST + _COUNT_COST * count)

    def sums(self, uniforms: Floats) -> Floats:
        beta = self._beta
        # Draws that visit the same components go together, for the sake of the cache.
        uniforms = uniforms[np.argsort(uniforms[:, 1], kind="stable")]
        g_values = _core.rough_quantiles(uniforms[:, 2:]) @ self._root + beta.astype(np.float32)
        draw, i = np.nonzero(self._visited[(uniforms[:, 1] * _LONGEST_STRIDE).astype(int)])
        turned = uniforms[draw, 0] + self._turns[i]
        ranks = 1 - (turned - np.floor(turned))
        depths = np.maximum(-beta[i] - _core.rough_quantiles(ranks * self._pfs[i]), 0)
        shares, alone = _core.count_union(self._correlation, g_values, draw, i, depths)
        pf = self._pfs @ (shares * self._strides)
        return np.append(pf, -normal_density(beta) * alone * self._strides)

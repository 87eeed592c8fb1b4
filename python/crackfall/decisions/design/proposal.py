"""The mixture from which designs are sampled. It follows the search, and remembers.

A mode is a first member with the set of those that follow it. Each that has been seen to bring
collapse has a component, at the mean of its failures. Subset simulation finds new modes, and pilot
samples move and weigh the known ones.
"""

import math
from dataclasses import dataclass

import numpy as np

from crackfall.decisions.design.risks import MEMBER, PF, Limits
from crackfall.decisions.design.space import DesignSpace
from crackfall.decisions.design.weak_spots import weak_spots
from crackfall.probability.index import beta_of
from crackfall.probability.mixture import Mixture, shrunk_mean
from crackfall.reliability.sampling.chains import Chains
from crackfall.reliability.sampling.descent import descend
from crackfall.reliability.targets.model_target import ModelTarget
from crackfall.reliability.targets.target import Members, Points
from crackfall.runtime.arrays import Floats

_LEVEL_SIZE = 500
_PILOT = 2500
_MOST_MODES = 48
_MEMORY = 0.4  # Of its share, what a mode keeps through a round in which it is not seen.


@dataclass
class _Mode:
    centre: Floats
    share: float


class Proposal:
    def __init__(self, space: DesignSpace) -> None:
        self._groups = space.members
        self._limits = Limits(space.table).by_kind
        self._modes: dict[Members, _Mode] = {}

    def fitted(self, target: ModelTarget, stream: str, pilots: int = 1) -> Mixture:
        """To the design of `target`."""
        chains = Chains(target, stream)
        least = 1e-4 * min(self._limits.values())
        *_, last = descend(chains, target.evaluate(chains.normals(_LEVEL_SIZE)), least=least)
        # If collapse is too rare to matter, the shortest lives stand in for it.
        margins = last.points.margin
        lowest = np.sort(margins[margins < math.inf])[: _LEVEL_SIZE // 10]
        level = float(lowest.max(initial=0))
        failures = last.points[margins <= level]
        self._learn(target, failures, np.ones(len(failures)), moves_known=False)

        spots = {
            kind: weak_spots(target, max(beta_of(self._limits[kind]), 0.5), self._groups, most)
            for kind, most in ((PF, 16), (MEMBER, 96))
            if kind in self._limits
        }
        for pilot in range(pilots):
            sampler = target.sampler(f"{stream} pilot {pilot}", self._mixture(target, spots))
            points = target.evaluate(target.draw(sampler, 0, _PILOT), level)
            failures = points[points.margin <= level]
            self._learn(target, failures, sampler.weights(failures.u, target.threads))
        return self._mixture(target, spots)

    def _mixture(self, target: ModelTarget, spots: dict[str, Mixture | None]) -> Mixture:
        mixture = Mixture.around(np.zeros((1, target.dimension)), np.ones(1))
        if self._modes:
            modes = self._modes.values()
            shares = np.array([mode.share for mode in modes])
            mixture = Mixture.around(np.array([mode.centre for mode in modes]), shares**0.7)
        for kind, part in spots.items():
            if part is not None:
                mixture = mixture.joined(part, 0.5 if kind == MEMBER else 0.15)
        return mixture.defended()

    def _learn(
        self, target: ModelTarget, failures: Points, weights: Floats, moves_known: bool = True
    ) -> None:
        if not weights.sum() > 0:
            return
        weights = weights / weights.sum()
        numbers: dict[Members, int] = {}
        mode_of = [
            numbers.setdefault((*s[:1], *sorted(s[1:])), len(numbers)) for s in target.sequences
        ]
        labels = np.array(mode_of)[failures.sequence]
        totals, sets = np.bincount(labels, weights), list(numbers)
        overall = shrunk_mean(failures.u, weights, np.zeros(target.dimension))
        for mode in self._modes.values():
            mode.share *= _MEMORY if moves_known else 1
        for label in np.argsort(-totals, kind="stable")[
            : min(_MOST_MODES, np.count_nonzero(totals))
        ]:
            known = self._modes.get(sets[label])
            mode = self._modes[sets[label]] = known or _Mode(overall, 0.0)
            mode.share = max(mode.share, totals[label])
            if known is None or moves_known:
                # Only the members' own variables matter: the rest would be noise.
                basis, own = target.subspace(sets[label]), weights[labels == label]
                own = np.minimum(own, own.mean() * math.sqrt(len(own)) / 2)
                y = failures.u[labels == label] @ basis.T
                mode.centre = shrunk_mean(y, own, basis @ mode.centre) @ basis
        ranked = sorted(self._modes.items(), key=lambda item: -item[1].share)
        self._modes = {key: mode for key, mode in ranked[:_MOST_MODES] if mode.share > 1e-5}

"""B³'s `form` engine: which children a node has, and which of them get a design point.

All are first estimated roughly, at their parent's design point. The likely ones are then solved at
once, and the others if the search ever comes to them.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from crackfall.reliability.problems.collapse_problem import CollapseProblem
from crackfall.reliability.problems.reliability_problem import Breaks
from crackfall.runtime.arrays import TINY, Floats
from crackfall.sequences.node_probability import node_probability
from crackfall.sequences.tree import Branch

_STEP = 1e-6  # Of forward differences: well above rounding, and far below any curvature.
_TIE = 1e-9  # In g. Lives that differ by less are the same but for rounding.
_LEAST_SOLVED = 3e-3  # Of the likeliest child, for another to be solved at once.
_LEAST_CORRECTION = 0.01  # Of a rough figure. They run high, most of all for the least likely.
_MOST_VARIANTS = 4  # Of a node. Their number would otherwise multiply with each break.
_ROUNDING = 1e-12  # Keeps the sum of the children under their parent.
_BATCH = 256  # Points of a gradient in one call, to bound its memory.
_LEAST_SLOPE = 1e-30  # Keeps a life that nothing changes from dividing by 0.
_LARGEST_BETA = 40  # No float holds the tail beyond.
_AT_ONCE = -600  # A g so low stands for a time of 0.
_SAME_SLOPE = 1e-6  # Within the error of the differences.


@dataclass(frozen=True)
class _Variant:
    """A node's members, each broken at one of its hot spots."""

    breaks: Breaks
    probability: float
    u: Floats
    guess: float = math.nan
    """For want of a design point: the rough figure, lowered as its likelier sibling's was."""
    is_solved: bool = True


def _likeliest(variants: list[_Variant]) -> list[_Variant]:
    """They stand in for the others, and so take their probability."""
    kept = sorted(variants, key=lambda own: -own.probability)[:_MOST_VARIANTS]
    gain = math.fsum(v.probability for v in variants) / math.fsum(v.probability for v in kept)
    return [replace(own, probability=gain * own.probability) for own in kept]


class FormEngine:
    """Gives each node its probability by FORM and SORM, with no sampling."""

    def __init__(self, problem: CollapseProblem) -> None:
        self._problem = problem

    def children(self, branch: Branch) -> list[Branch]:
        """A branch's `work` is its variants."""
        root = _Variant((), 1.0, np.zeros(self._problem.dimension))
        by_member: dict[int, list[_Variant]] = defaultdict(list)
        for variant in branch.work if branch.members else [root]:
            for child in self._next_breaks(variant):
                by_member[self._problem.members_of(child.breaks)[-1]].append(child)
        return [
            Branch(
                (*branch.members, member),
                math.fsum(variant.probability for variant in variants),
                work=_likeliest(variants),
            )
            for member, variants in by_member.items()
        ]

    def sharpen(self, branch: Branch) -> None:
        if branch.members and not all(variant.is_solved for variant in branch.work):
            variants = [self._solved(variant) for variant in branch.work]
            total = math.fsum(variant.probability for variant in variants)
            branch.probability = min(branch.probability, total)
            share = branch.probability / (total or 1)
            branch.work = [replace(own, probability=share * own.probability) for own in variants]

    def hot_spot_sums(self, collapsed: list[Branch]) -> Floats:
        variants = (variant for branch in collapsed for variant in branch.work)
        return self._problem.hot_spot_sums((own.breaks, own.probability) for own in variants)

    def _next_breaks(self, parent: _Variant) -> list[_Variant]:
        problem, u = self._problem, parent.u
        _, overloaded = problem.state(problem.members_of(parent.breaks))
        if overloaded >= 0:
            first = problem.model._named_hot_spots[problem.ids[overloaded]][0]
            return [replace(parent, breaks=(*parent.breaks, first))]

        rough = np.minimum(self._rough_probabilities(parent.breaks, u), parent.probability)
        children: list[_Variant] = []
        likeliest, correction = 0.0, 1.0
        for hot_spot in np.argsort(-rough, kind="stable")[: np.count_nonzero(rough)].tolist():
            chance = float(rough[hot_spot])
            guess = correction * chance
            child = _Variant((*parent.breaks, hot_spot), chance, u, guess, is_solved=chance == 1)
            if chance > _LEAST_SOLVED * likeliest:
                child = self._solved(child)
                correction = min(max(child.probability / chance, _LEAST_CORRECTION), 1.0)
                likeliest = max(likeliest, min(child.probability, parent.probability))
            children.append(child)
        total = math.fsum(child.probability for child in children)
        share = min(1.0, (1 - _ROUNDING) * parent.probability / (total or 1))
        return [
            replace(c, probability=share * c.probability) for c in children if c.probability > 0
        ]

    def _rough_probabilities(self, breaks: Breaks, u: Floats) -> Floats:
        """For each hot spot: that it breaks in time, and before the likeliest other one."""
        problem, depth = self._problem, len(breaks)
        g_values = []
        for rows in np.array_split(np.arange(-1, len(u)), 1 + len(u) // _BATCH):
            points = u + _STEP * (rows[:, None] == np.arange(len(u)))
            lives, _ = problem.lives(points, breaks, depth + 1)
            elapsed = lives[:, np.arange(depth), list(breaks)].sum(axis=1, keepdims=True)
            g_values.append(problem.g_of(np.maximum(elapsed + lives[:, depth], TINY)))
        g, *moved = np.vstack(g_values)
        with np.errstate(invalid="ignore"):
            slopes = np.nan_to_num((np.array(moved) - g).T / _STEP, posinf=0, neginf=0)
        at_origin = g - slopes @ u

        def standardised(values: Floats, gradients: Floats) -> tuple[Floats, Floats]:
            lengths = np.maximum(np.linalg.norm(gradients, axis=1), _LEAST_SLOPE)
            return np.clip(values / lengths, -_LARGEST_BETA, _LARGEST_BETA), gradients / lengths[
                :, None
            ]

        beta, normal = standardised(at_origin, slopes)
        first = int(np.argmax(g <= g.min() + _TIE))
        if not math.isfinite(g[first]):
            return np.zeros(len(g))
        if g[first] < _AT_ONCE:  # Its crack is critical from the start, and ties go to the first.
            return np.where(np.arange(len(g)) == first, 1.0, 0.0)
        order_beta, order_normal = standardised(
            at_origin - at_origin[first], slopes - slopes[first]
        )
        # Given that it breaks in time, a member is near its own design point or near this one.
        shift = np.maximum(beta + normal @ u, 0)
        order_there = order_beta + order_normal @ u - shift * np.sum(order_normal * normal, axis=1)
        # A member whose life is always that of the first never comes before it.
        is_twin = (g < g[first] + _TIE) & np.isclose(slopes, slopes[first], 0, _SAME_SLOPE).all(
            axis=1
        )
        leads = np.where(np.arange(len(beta)) == first, 1, np.where(is_twin, 0, ndtr(-order_there)))
        spare = np.square(u).sum() - np.square(normal @ u)
        distance = np.where(shift > 0, beta, np.maximum(beta, -normal @ u))
        within = ndtr(-np.sign(distance) * np.sqrt(np.square(distance) + np.maximum(spare, 0) / 2))
        return np.asarray(np.where(np.isfinite(g), within * leads, 0))

    def _solved(self, child: _Variant) -> _Variant:
        if child.is_solved:
            return child
        found = node_probability(self._problem, child.breaks, child.u)
        return _Variant(child.breaks, *(found or (child.guess, child.u)))

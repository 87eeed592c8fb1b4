"""B³'s node probabilities by FORM on each inequality, and compounding for their intersection.

A node says that its last member breaks in time, and that in each step no other breaks sooner. All
these inequalities are linearised at their joint design point, which is more accurate than at each
one's own, and the first gets SORM's correction. Unlikely children are linearised at their parent's
design point instead.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from crackfall.probability.distributions import normal_hazard
from crackfall.probability.index import beta_of, pf_of
from crackfall.reliability.design_points.found import Found
from crackfall.reliability.design_points.sequence_points import (
    Programme,
    forced_margins,
    joint_point,
)
from crackfall.reliability.design_points.sorm import principal_curvatures
from crackfall.reliability.systems.components import essential
from crackfall.reliability.systems.events import resolve
from crackfall.reliability.systems.scm import scm_beta
from crackfall.reliability.targets.model_target import ModelTarget
from crackfall.reliability.targets.target import Breaks
from crackfall.runtime.arrays import Floats
from crackfall.sequences.tree import Branch

_STEP = 1e-6
_TIE = 1e-9
_MOST_SOLVED = 12  # Children of one node that get a design point of their own.
_LEAST_SOLVED = 3e-3  # Of the likeliest child.
_LEAST_KEPT = 1e-7
_MOST_COMPONENTS = 12
_MOST_VARIANTS = 4


@dataclass(frozen=True)
class _Variant:
    """A node's members, each broken at one of its hot spots."""

    breaks: Breaks
    probability: float
    u: Floats


def _likeliest(variants: list[_Variant]) -> list[_Variant]:
    """They stand in for the others, and so take their probability."""
    kept = sorted(variants, key=lambda own: -own.probability)[:_MOST_VARIANTS]
    gain = math.fsum(v.probability for v in variants) / math.fsum(v.probability for v in kept)
    return [replace(own, probability=gain * own.probability) for own in kept]


class FormEngine:
    def __init__(self, target: ModelTarget) -> None:
        self._target = target

    def children(self, branch: Branch) -> list[Branch]:
        """A branch's `work` is its variants."""
        root = _Variant((), 1.0, np.zeros(self._target.dimension))
        by_member: dict[int, list[_Variant]] = defaultdict(list)
        for variant in branch.work if branch.members else [root]:
            for child in self._next_breaks(variant):
                by_member[self._target.members_of(child.breaks)[-1]].append(child)
        return [
            Branch(
                (*branch.members, member),
                math.fsum(variant.probability for variant in variants),
                work=_likeliest(variants),
            )
            for member, variants in by_member.items()
        ]

    def hot_spot_sums(self, collapsed: list[Branch]) -> Floats:
        variants = (variant for branch in collapsed for variant in branch.work)
        return self._target.hot_spot_sums((own.breaks, own.probability) for own in variants)

    def _next_breaks(self, parent: _Variant) -> list[_Variant]:
        target, u = self._target, parent.u
        _, overloaded = target.state(target.members_of(parent.breaks))
        if overloaded >= 0:
            first = target.model._named_hot_spots[target.ids[overloaded]][0]
            return [replace(parent, breaks=(*parent.breaks, first))]

        rough = np.minimum(self._rough_probabilities(parent.breaks, u), parent.probability)
        children: list[_Variant] = []
        correction = 1.0  # Rough figures run high, most of all for the least likely.
        most_solved = _MOST_SOLVED * len(target.hot_spots) / target.members
        for rank, hot_spot in enumerate(np.argsort(-rough, kind="stable")):
            guess, likeliest = (
                correction * rough[hot_spot],
                max((c.probability for c in children), default=0),
            )
            if guess <= _LEAST_KEPT * likeliest:
                break
            child = _Variant((*parent.breaks, int(hot_spot)), float(guess), u)
            if rank < most_solved and _LEAST_SOLVED * likeliest < guess < 1:
                child = self._solved(child)
                correction = min(1.0, max(child.probability / rough[hot_spot], 0.01))
            children.append(child)
        total = math.fsum(child.probability for child in children)
        share = min(1.0, (1 - 1e-12) * parent.probability / (total or 1))
        return [
            replace(c, probability=share * c.probability) for c in children if c.probability > 0
        ]

    def _rough_probabilities(self, breaks: Breaks, u: Floats) -> Floats:
        """For each hot spot: that it breaks in time, and before the likeliest other one."""
        target, depth = self._target, len(breaks)
        margins = []
        for rows in np.array_split(np.arange(-1, len(u)), 1 + len(u) // 256):
            points = u + _STEP * (rows[:, None] == np.arange(len(u)))
            lives, _ = target.lives(points, breaks, depth + 1)
            elapsed = lives[:, np.arange(depth), list(breaks)].sum(axis=1, keepdims=True)
            margins.append(target.margin_of(np.maximum(elapsed + lives[:, depth], 1e-300)))
        margin, *moved = np.vstack(margins)
        with np.errstate(invalid="ignore"):
            slopes = np.nan_to_num((np.array(moved) - margin).T / _STEP, posinf=0, neginf=0)
        at_origin = margin - slopes @ u

        def standardised(values: Floats, gradients: Floats) -> tuple[Floats, Floats]:
            lengths = np.maximum(np.linalg.norm(gradients, axis=1), 1e-30)
            return np.clip(values / lengths, -40, 40), gradients / lengths[:, None]

        beta, normal = standardised(at_origin, slopes)
        first = int(np.argmax(margin <= margin.min() + _TIE))
        if not math.isfinite(margin[first]):
            return np.zeros(len(margin))
        if margin[first] < -600:  # Its crack is critical from the start, and ties go to the first.
            return np.where(np.arange(len(margin)) == first, 1.0, 0.0)
        order_beta, order_normal = standardised(
            at_origin - at_origin[first], slopes - slopes[first]
        )
        # Given that it breaks in time, a member is near its own design point or near this one.
        shift = np.maximum(beta + normal @ u, 0)
        order_there = order_beta + order_normal @ u - shift * np.sum(order_normal * normal, axis=1)
        # A member whose life is always that of the first never comes before it.
        is_twin = (margin < margin[first] + _TIE) & np.isclose(slopes, slopes[first], 0, 1e-6).all(
            axis=1
        )
        leads = np.where(np.arange(len(beta)) == first, 1, np.where(is_twin, 0, ndtr(-order_there)))
        spare = np.square(u).sum() - np.square(normal @ u)
        distance = np.where(shift > 0, beta, np.maximum(beta, -normal @ u))
        within = ndtr(-np.sign(distance) * np.sqrt(np.square(distance) + np.maximum(spare, 0) / 2))
        return np.asarray(np.where(np.isfinite(margin), within * leads, 0))

    def _solved(self, child: _Variant) -> _Variant:
        target, sequence = self._target, child.breaks
        u, involved, converged, _ = joint_point(target, sequence, child.u)
        if not converged:
            return child
        leads = forced_margins(target, u[None], sequence)[1][0]
        rivals = [int(i) for i in np.argsort(leads)[:_MOST_COMPONENTS] if leads[i] < 1.5]
        programme = Programme(target, sequence, list(dict.fromkeys(involved + rivals)))
        y = programme.basis @ u
        slacks, gradients = programme.linearised(y)
        lengths = np.linalg.norm(gradients, axis=1)
        room = slacks / np.maximum(lengths, 1e-12)
        rows = [
            row for row in range(len(room)) if lengths[row] > 1e-6 and (row == 0 or room[row] < 3.5)
        ]
        if not rows:
            return replace(child, u=u)
        normals = gradients[rows] / lengths[rows, None]
        betas = normals @ y - room[rows]
        if rows[0] == 0 and betas[0] > 0:
            betas[0] = self._second_order(sequence, u, normals[0] @ programme.basis, betas[0])
        return replace(child, probability=_intersection(betas, normals), u=u)

    def _second_order(self, sequence: Breaks, u: Floats, alpha: Floats, beta: float) -> float:
        curvatures = principal_curvatures(
            lambda points: forced_margins(self._target, points, sequence)[0],
            self._target.subspace(sequence),
            Found(u, beta, alpha),
        )
        if curvatures is None:
            return beta
        # Where the surface bends inwards, it is the other inequalities that hold the point.
        terms = np.maximum(1 + normal_hazard(beta) * curvatures, 0.5)
        return beta_of(min(pf_of(beta) / math.sqrt(terms.prod()), 0.5))


def _intersection(betas: Floats, normals: Floats) -> float:
    correlation = np.clip(normals @ normals.T, -1, 1)
    system, _ = essential(resolve("parallel", len(betas)), betas, correlation)
    if not len(system.beta):
        return float(betas.max() < 0)
    return pf_of(scm_beta(system, 1))

"""Moves along the ridges to which measured cracks pin the posterior.

A measured size fixes a0 once all else is given: the crack took the record's time to grow from there
in the intact structure. Moving a0 by the change in that value keeps a point on the ridge. It is a
shear, which keeps volumes, so where it is inexact it costs speed and not accuracy.
"""

from collections.abc import Mapping

import numpy as np

from crackfall import _core
from crackfall.model.details import FIELDS, core_distribution
from crackfall.model.schema.decisions import Finding
from crackfall.reliability.targets.model_target import ModelTarget
from crackfall.runtime.arrays import Floats

_IMAGES = np.linspace(-8, 12, 2001)
_SECANT_STEPS = 4


class Ridges:
    def __init__(self, target: ModelTarget, first_measurements: Mapping[int, Finding]) -> None:
        """By member. Those whose a0 is not free to reach the measured size are left out."""
        self._target = target
        fields, owners, families = target.layout
        is_a0, weights = fields == FIELDS.index("a0"), target.simulator.family_weights()
        self.members: list[int] = []
        rows, moves, images, times = [], [], [], []
        for member, record in first_measurements.items():
            place = is_a0 & (owners == member)
            detail = target.model._built.details[member]
            if detail is None or not place.any():
                continue
            family = families == families[place]
            own, shared, _ = weights[int(families[place][0])]
            whole = own + family.sum() * shared
            marginal = _core.Marginal(core_distribution(detail.values["a0"]))
            sizes = np.array([marginal.at(z) for z in _IMAGES])
            if min(own, whole) < 1e-3 or not sizes[0] < (record.size or 0) < sizes[-1]:
                continue
            self.members.append(member)
            rows.append(own * place + shared * family)
            moves.append((place - shared / whole * family) / own)
            images.append(np.interp(record.size or 0, sizes, _IMAGES))
            times.append(record.time)
        # The normal image of each a0 is rows @ u, and each of `moves` changes one of them alone.
        self._rows, self._moves = np.array(rows), np.array(moves)
        self._images, self._times = np.array(images), np.array(times)
        basis = target.subspace(self.members)[:, : target.own_dimension]
        self._basis = basis[~basis[:, is_a0].any(axis=1)]

    @property
    def can_move(self) -> bool:
        return bool(self.members) and len(self._basis) > 0

    def moved(self, u: Floats, step: float, generator: np.random.Generator) -> Floats:
        """A symmetric proposal. A point stays where it is if either end has no ridge."""
        own = u[:, : self._target.own_dimension]
        change = step * generator.standard_normal((len(u), len(self._basis))) @ self._basis
        with np.errstate(all="ignore"):
            before, after = np.split(self._on_ridge(np.vstack([own, own + change])), 2)
            change += (after - before) @ self._moves
        proposed = u.copy()
        proposed[:, : own.shape[1]] += np.where(
            np.isfinite(change).all(axis=1, keepdims=True), change, 0
        )
        return proposed

    def _on_ridge(self, u: Floats) -> Floats:
        """The normal image of each a0. It must not depend on the a0 that a point has now."""
        without = u - u @ self._rows.T @ self._moves

        def log_lives(images: Floats) -> Floats:
            points = without + np.nan_to_num(images).clip(_IMAGES[0], _IMAGES[-1]) @ self._moves
            lives = self._target.lives(points, (), 1, watched=self.members)[0][:, 0, self.members]
            return np.asarray(np.log(lives.clip(1e-300)))

        last = np.tile(self._images, (len(u), 1))
        last_life, image = log_lives(last), last - 2
        goal = np.log(self._times + np.exp(last_life))
        for _ in range(_SECANT_STEPS):
            life = log_lives(image)
            step = np.where(
                life == last_life, 0, (goal - life) * (image - last) / (life - last_life)
            )
            last, last_life, image = image, life, image + step
        return image

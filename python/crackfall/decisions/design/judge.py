"""Samples designs, here or on an executor. All designs get the same random numbers until the
sampling is fitted anew, so that the differences between them are far surer than each estimate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from crackfall import _core
from crackfall.decisions.design.risks import MEMBER, PF, Limits, Risks, values_of
from crackfall.decisions.design.space import DesignSpace
from crackfall.reliability.collapse.conditional import Question
from crackfall.reliability.targets.model_target import ModelTarget
from crackfall.runtime.arrays import Floats
from crackfall.runtime.checkpoint import digest
from crackfall.runtime.resources import Resources

_FIT_COV = 0.1
_LEAST_KEPT = 0.01  # Of its limit, for an event to take part in the search.


def question_of(space: DesignSpace, target: ModelTarget, stream: str) -> Question:
    return Question(target, stream, with_breaks=MEMBER in Limits(space.table).by_kind)


@dataclass(frozen=True)
class Fit:
    """Conditional sampling, fitted to one design."""

    design: Floats
    stream: str
    guide: _core.Guide


@dataclass(frozen=True)
class Trial:
    """Samples of one design. It is sent to workers, so it holds the model unsized."""

    space: DesignSpace
    target: ModelTarget
    design: Floats
    fit: Fit
    samples: int

    def identity(self) -> object:
        return [self.design.tolist(), self.fit.stream, digest(self.fit.guide.state()), self.samples]

    def __call__(self) -> tuple[Risks | None, int]:
        """Its risks, and how many damage states they took."""
        if (model := self.space.sized_if_sound(self.design)) is None:
            return None, 0
        question = question_of(self.space, self.target.like(model=model), self.fit.stream)
        sums = question.sample(self.fit.guide, 0, self.samples)
        limits = Limits(self.space.table)
        values = values_of(question.estimates(self.fit.guide, sums)).items()
        kept = {n: p for n, (p, _) in values if n == PF or p > _LEAST_KEPT * limits.of(n)}
        return kept, len(sums.states()) + 1


class Judge:
    def __init__(self, space: DesignSpace, target: ModelTarget, resources: Resources) -> None:
        self.space = space
        self.target = target
        """Of the model as given. It carries the seed and the threads."""
        self.resources = resources
        self.evaluations = 0
        self.analyses = 0
        self.fits: list[Fit] = []
        """A design is sampled by the one that is nearest to it in material."""
        self._known: dict[tuple[bytes, int], Risks | None] = {}
        self._fitted = 0
        resources.checkpoint.note_new_method()

    def fit(self, design: Floats) -> None:
        """Moves the samples to where this design fails, if it stands."""
        if (model := self.space.sized_if_sound(design)) is None:
            return
        self._fitted += 1
        target, stream = self.target.like(model=model), f"design {self._fitted}"
        self.use([Fit(design, stream, question_of(self.space, target, stream).fit(_FIT_COV))])
        self.count(target)

    def use(self, fits: list[Fit]) -> None:
        self.fits = fits
        self._known.clear()

    def count(self, target: ModelTarget) -> None:
        self.evaluations += target.evaluations
        self.analyses += target.states.count

    def read(self, designs: Sequence[Floats], samples: int) -> list[Risks | None]:
        """None for a design that cannot stand, as none could so far if there is no fit."""
        keys = [(design.tobytes(), samples) for design in designs]
        new = {key: d for key, d in zip(keys, designs, strict=True) if key not in self._known}
        trials = [self._trial(design, samples) for design in new.values() if self.fits]
        found = self.resources.run(lambda: [t.identity() for t in trials], trials, list, tuple)
        for key, (risks, analyses) in zip(new, found, strict=False):
            self._known[key] = risks
            self.evaluations += samples * (risks is not None)
            self.analyses += analyses
        return [self._known.get(key) for key in keys]

    def _trial(self, design: Floats, samples: int) -> Trial:
        material = self.space.material
        fit = min(self.fits, key=lambda fit: abs(math.log(material(fit.design) / material(design))))
        return Trial(self.space, self.target, design, fit, samples)

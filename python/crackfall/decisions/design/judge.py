"""Samples designs, here or on an executor. All designs get the same random numbers until the
mixture is fitted anew, so that the differences between them are far surer than each estimate."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict

from crackfall.decisions.design.proposal import Proposal
from crackfall.decisions.design.risks import Risks, Sums, Trial
from crackfall.decisions.design.space import DesignSpace
from crackfall.probability.mixture import Mixture
from crackfall.reliability.sampling.loop import Draws
from crackfall.reliability.targets.model_target import ModelTarget
from crackfall.runtime.arrays import Floats
from crackfall.runtime.resources import Resources


class Judge:
    def __init__(self, space: DesignSpace, target: ModelTarget, resources: Resources) -> None:
        self.space = space
        self.target = target
        """Of the model as given. It carries the seed and the threads."""
        self.resources = resources
        self.evaluations = 0
        self.analyses = 0
        self.draws = Draws("design")
        self.fitted_to = space.given
        self._proposal = Proposal(space)
        self._known: dict[tuple[bytes, int], Risks | None] = {}
        self._fits = 0

    def fit(self, design: Floats, pilots: int = 1) -> None:
        """Moves the samples to where this design fails, if it stands."""
        if (model := self.space.sized_if_sound(design)) is None:
            return
        target = self.target.like(model=model)
        self.use(self._proposal.fitted(target, f"design fit {self._fits}", pilots))
        self.fitted_to = design
        self.count(target)

    def use(self, mixture: Mixture) -> None:
        self._fits += 1
        self.draws = Draws(f"design {self._fits}", mixture)
        self._known.clear()

    def count(self, target: ModelTarget) -> None:
        self.evaluations += target.evaluations
        self.analyses += target.states.count

    def read(self, designs: Sequence[Floats], samples: int) -> list[Risks | None]:
        """None for a design that cannot stand."""
        keys = [(design.tobytes(), samples) for design in designs]
        new = {key: d for key, d in zip(keys, designs, strict=True) if key not in self._known}
        trials = (self.trial(design, self.draws, 0, samples) for design in new.values())
        for key, sums in zip(new, self.run(trials), strict=True):
            self._known[key] = sums.risks() if sums else None
        return [self._known[key] for key in keys]

    def trial(
        self, design: Floats, draws: Draws, first: int, count: int, is_full: bool = False
    ) -> Trial:
        return Trial(self.space, self.target, design, draws, first, count, is_full)

    def run(self, trials: Iterable[Trial]) -> list[Sums | None]:
        tasks = list(trials)
        found = list(
            self.resources.run(
                lambda: [trial.identity() for trial in tasks],
                tasks,
                pack=lambda sums: asdict(sums) if sums else {},
                unpack=lambda saved: Sums(**saved) if saved else None,
            )
        )
        self.evaluations += sum(sums.samples for sums in found if sums)
        self.analyses += sum(sums.analyses for sums in found if sums)
        return found

"""Samples designs, here or on an executor. All designs get the same random numbers until the
mixture is fitted anew, so that the differences between them are far surer than each estimate."""

from collections.abc import Iterable, Sequence

from crackfall.decisions.design.proposal import Proposal
from crackfall.decisions.design.risks import Risks, Sums, Trial
from crackfall.decisions.design.space import DesignSpace
from crackfall.probability.mixture import Mixture
from crackfall.reliability.sampling.loop import Draws
from crackfall.reliability.targets.model_target import ModelTarget
from crackfall.runtime.arrays import Floats
from crackfall.runtime.checkpoint import Checkpoint
from crackfall.runtime.workers import Executor, run_in_order


class Judge:
    def __init__(
        self,
        space: DesignSpace,
        target: ModelTarget,
        executor: Executor | None,
        checkpoint: Checkpoint,
    ) -> None:
        self.space = space
        self.target = target
        """Of the model as given. It carries the seed and the threads."""
        self.executor = executor
        self.evaluations = 0
        self.analyses = 0
        self.draws = Draws("design")
        self.fitted_to = space.given
        self._checkpoint = checkpoint
        self._proposal = Proposal(space)
        self._known: dict[tuple[bytes, int], Risks | None] = {}
        self._fits = 0
        self._trials = 0

    def fit(self, design: Floats, pilots: int = 1) -> None:
        """Moves the samples to where this design fails, if it stands."""
        if (model := self.space.sized_if_sound(design)) is None:
            return
        target = ModelTarget(model, self.target.seed, self.target.threads or None, None)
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
        """The search is a function of its seed, so a trial's number is enough to find it again."""
        named = {f"trial {self._trials + i}": trial for i, trial in enumerate(trials)}
        self._trials += len(named)
        done = {name: self._checkpoint.get(name) for name in named}
        left = [name for name, saved in done.items() if saved is None]
        results = run_in_order(self.executor, (named[name] for name in left))
        for name, sums in zip(left, results, strict=True):
            done[name] = vars(sums) if sums else {}
            self._checkpoint.keep(name, done[name].copy)
        found = [Sums(**saved) if saved else None for saved in done.values()]
        self.evaluations += sum(sums.samples for sums in found if sums)
        self.analyses += sum(sums.analyses for sums in found if sums)
        return found

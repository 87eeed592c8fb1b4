"""Estimates the risks of designs by conditional sampling.

All designs get common random numbers until the sampling is fitted anew, so that the differences
between them are far more precise than each estimate.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from crackfall import _core
from crackfall.decisions.design.risks import MEMBER, PF, Risks, values_of
from crackfall.decisions.design.space import DesignSpace
from crackfall.model.model import Model
from crackfall.reliability.collapse.conditional import Question
from crackfall.reliability.problems.collapse_problem import CollapseProblem
from crackfall.reliability.resources import Resources
from crackfall.runtime.arrays import Floats
from crackfall.runtime.checkpoint import digest
from crackfall.sequences.sampling_engine import SampledNodes
from crackfall.sequences.tree import DEFAULT_GAP, Tree

_FIT_COV = 0.1  # A search fits the sampling many times, so each pilot must be short.
_LEAST_KEPT = 0.01  # Of its limit, for an event to take part in the search.


def _risks_of(
    space: DesignSpace, question: Question, guide: _core.Guide, samples: int, design: Floats
) -> tuple[Risks | None, int]:
    """One design's risks, and the structural analyses that they took. It may run on a worker."""
    if (model := space.sized_if_standing(design)) is None:
        return None, 0
    question = replace(question, problem=question.problem.like(model=model))
    found = question.estimates(guide, sums := question.sample(guide, 0, samples))
    values = values_of(found).items()
    risks = {n: p for n, (p, _) in values if n == PF or p > _LEAST_KEPT * space.limits.of(n)}
    if question.extra == "none":
        return risks, len(sums.states()) + 1
    tree = Tree(question.problem, SampledNodes(found))
    while tree.has_gap(DEFAULT_GAP):
        tree.open_likeliest()
    return risks | {PF: tree.upper}, len(tree.history)


class Evaluator:
    """Gives the searches the risks of their designs, and counts what that takes."""

    def __init__(self, space: DesignSpace, problem: CollapseProblem, resources: Resources) -> None:
        self.space, self.resources = space, resources
        self.problem = problem
        """Of the model as given. It carries the seed and the threads."""
        self.evaluations = self.analyses = self._fits = 0
        self.history: list[tuple[int, Floats, Risks]] = []
        """The designs in hand as the search went, each after so many evaluations."""
        resources.checkpoint.note_new_method()

    def question(self, model: Model, stream: str) -> Question:
        with_breaks = MEMBER in self.space.limits.by_kind
        return Question(self.problem.like(model=model), stream, with_breaks=with_breaks)

    def fit(self, design: Floats, samples: int) -> None:
        """Moves the samples to where this design fails, as `evaluate` needs. It must stand."""
        self._fits += 1
        question = self.question(self.space.sized(design), f"design {self._fits}")
        self._guide, self._samples = question.fit(_FIT_COV), samples
        self._known: dict[object, Risks | None] = {}
        self.count(question.problem)

    def count(self, problem: CollapseProblem) -> None:
        """Adds the work that was done on another problem."""
        self.evaluations += problem.evaluations
        self.analyses += problem.states.count

    def counts(self) -> dict[str, Any]:
        return {"evaluations": self.evaluations, "structural_analyses": self.analyses}

    def record(self, design: Floats, risks: Risks) -> None:
        self.history.append((self.evaluations, design, risks))

    def evaluate(self, designs: Iterable[Floats], *, by_bounds: bool = False) -> list[Risks | None]:
        """The risks of each design, or None if it cannot stand. With `by_bounds`, pf is B³'s upper
        bound."""
        guide, question = self._guide, self.question(self.space.model, f"design {self._fits}")
        question = replace(question, extra="prefixes" if by_bounds else "none")
        keys = [(tuple(design.tolist()), by_bounds) for design in designs]
        new = [key for key in dict.fromkeys(keys) if key not in self._known]
        risks_of = partial(_risks_of, self.space, question, guide, self._samples)
        found = self.resources.run(
            lambda: [new, question.identity(), digest(guide.state()), self._samples],
            [partial(risks_of, np.array(design)) for design, _ in new],
            pack=list,
            unpack=tuple,
        )
        for key, (risks, analyses) in zip(new, found, strict=True):
            self._known[key] = risks
            self.evaluations += self._samples * (risks is not None)
            self.analyses += analyses
        return [self._known[key] for key in keys]

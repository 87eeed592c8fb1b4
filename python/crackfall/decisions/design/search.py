"""The search for the lightest design, on common random numbers.

The given areas are scaled to the limit, and a local descent balances the groups. The genetic
algorithm then looks for anything better across the bounds, and a sharper descent finishes.
"""

import math

import numpy as np

from crackfall.decisions.design.judge import Judge
from crackfall.decisions.design.local_model import LocalModel, scaled_to_the_limit
from crackfall.decisions.design.risks import MEMBER, PF, Limits, Risks
from crackfall.evolution.breeding import Breeding
from crackfall.evolution.genetic import genetic_algorithm
from crackfall.evolution.stopping import Stopping
from crackfall.runtime.arrays import Floats
from crackfall.runtime.progress import report_progress

BREEDING = Breeding(0, 1, index=10)
FINE_STEP = 0.03

_MARGIN = 1.025  # About what the final check will ask for.
_PENALTY = 0.15  # ln(material) for ln(risk). Above the true price, since risks fall so steeply.
_MOST_PENALTY = 50.0
_SAMPLES = 64
_MOST_ROUNDS = 3
_MOST_ITERATIONS = 30
_LEAST_GAIN = 5e-4
_STALE = 0.1  # The change in ln(area) after which the sampling is fitted anew.


class Search:
    def __init__(self, judge: Judge) -> None:
        self.judge = judge
        self.space = space = judge.space
        self.limits = Limits(space.table, {PF: _MARGIN})
        self.design = space.nearest(space.given)
        self.risks: Risks | None = None
        self.history: list[tuple[float, float, float]] = []
        self.best: tuple[Floats, Risks] | None = None
        """For an interruption: the last design that seemed feasible, or else the last of all."""
        self._generator = judge.target.generator("design genes")
        self._penalty = _PENALTY
        self.has_hope = False
        """Until some design is nearly feasible, material counts for nothing."""
        self.samples = _SAMPLES * (1 + (MEMBER in self.limits.by_kind))

    def run(self, population: int, generations: int) -> None:
        self._scale_to_the_limit()
        for _ in range(_MOST_ROUNDS):
            self._descend(0.15, 8 * _LEAST_GAIN, self.samples, "Balancing the groups")
            balanced = self.design
            self._evolve(population, generations)
            # The winner may owe its place to luck, or to a weakness that no sample showed.
            self.judge.fit(self.design)
            self._take_best([self.design, balanced], 4 * self.samples)
            if self.space.material(self.design) > 0.98 * self.space.material(balanced):
                break
        self._descend(2 * FINE_STEP, _LEAST_GAIN, 4 * self.samples, "Sharpening the design")

    def _move_to(self, design: Floats, risks: Risks) -> None:
        self.design, self.risks = design, risks
        self.has_hope |= self.limits.excess(risks) < 0.2
        if (
            self.limits.excess(risks) < 0.05
            or not self.best
            or self.limits.excess(self.best[1]) > 0.05
        ):
            self.best = design, risks
        self.record(design, risks)

    def record(self, design: Floats, risks: Risks) -> None:
        row = self.judge.evaluations, self.space.material(design), risks.get(PF, 0)
        if not self.history or row[1:] != self.history[-1][1:]:
            self.history.append(row)

    def _merit(self, design: Floats, risks: Risks | None) -> float:
        material = math.log(self.space.material(design)) * self.has_hope
        return material + self._penalty * max(self.limits.excess(risks), 0)

    def _take_best(self, designs: list[Floats], samples: int) -> None:
        """Of equals, the first."""
        readings = zip(designs, self.judge.read(designs, samples), strict=True)
        design, risks = min(readings, key=lambda reading: self._merit(*reading))
        assert risks is not None
        self._move_to(design, risks)

    def _scale_to_the_limit(self) -> None:
        """By bisection on one factor for all areas. Without a feasible one, takes the largest."""
        space, judge = self.space, self.judge
        low, high = np.log([(space.lower / space.given).min(), (space.upper / space.given).max()])
        tried: list[tuple[float, Floats, Risks]] = []
        shift = float(np.clip(0, low, high))
        for number in range(10):
            report_progress("Scaling the given areas")
            design = space.nearest(space.given * math.exp(shift))
            judge.fit(design)
            (risks,) = judge.read([design], self.samples)
            excess = self.limits.excess(risks)
            if risks is not None:
                tried.append((excess, design, risks))
                if excess < 0.2 or not self.has_hope:
                    self._move_to(design, risks)
            low, high = (shift, high) if excess > 0 else (low, shift)
            if -1 < excess < 0.2 or high - low < 0.02:
                break
            # The first steps are short, since given areas are seldom far off.
            shift = float(
                np.clip((low + high) / 2, shift - 0.2 * 2**number, shift + 0.2 * 2**number)
            )
        if not self.has_hope:
            if not tried:
                space.sized(space.upper, "even with the largest areas of [design]")
            judge.fit(space.upper)
            self._take_best([space.upper, *(design for _, design, _ in tried[-1:])], self.samples)

    def _descend(self, step: float, least_gain: float, samples: int, stage: str) -> None:
        space, judge = self.space, self.judge
        steps, last_move = np.full(len(self.design), step), np.zeros(len(self.design))
        path, idle = [self.design], 0
        for _ in range(_MOST_ITERATIONS):
            report_progress(stage)
            start = self.design
            if np.abs(np.log(start / judge.fits[0].design)).max() > _STALE:
                judge.fit(start)
            model = LocalModel(judge, self.limits, start, steps, samples)
            moves = self._moves(model, samples)
            self._take_best([start, *moves, *model.probes], samples)
            self._go_further(path[-3:], moves[0], samples)
            path.append(self.design)
            gain = self._merit(start, model.risks) - self._merit(self.design, self.risks)
            if gain < _LEAST_GAIN and self.limits.excess(self.risks) > 0.02 and self.has_hope:
                self._penalty *= 4
                if self._penalty < _MOST_PENALTY:
                    continue
            move = np.log(self.design / start)
            goes_on = (np.abs(move) > 0.7 * steps) & (move * last_move >= 0)
            is_fine = (steps <= 2 * FINE_STEP)[~space.is_listed].all()
            idle = idle + 1 if gain < least_gain else 0
            if idle and (is_fine or idle > 3):
                break
            steps, last_move = np.clip(steps * np.where(goes_on, 1.6, 0.55), FINE_STEP, 0.6), move
        self._penalty = _PENALTY

    def _moves(self, model: LocalModel, samples: int) -> list[Floats]:
        """Bold and timid ones, and each again with what its own trial showed."""
        reaches = [(1.0, len(self.design)), (0.5, 2), (0.25, 0)]
        if self.space.is_listed.any():
            reaches += [(1.0, 1), (1.0, 3)]
        moves = [model.best_move(*reach) for reach in reaches]
        readings = self.judge.read([design for design, _ in moves], samples)
        return [design for design, _ in moves] + [
            model.best_move(*reach, surprise=model.surprise(risks, expected))[0]
            for reach, (_, expected), risks in zip(reaches, moves, readings, strict=True)
        ]

    def _go_further(self, path: list[Floats], boldest: Floats, samples: int) -> None:
        """Groups that share their forces must move together, along a valley that probes of one
        group at a time cross in small steps. So the way come so far is tried again, and further."""
        space, here = self.space, self.design
        aims = [boldest, *(space.nearest(here * (here / path[0]) ** power) for power in (0.5, 1.5))]
        scaled = [scaled_to_the_limit(self.judge, self.limits, aim, samples) for aim in aims]
        self._take_best(
            [here, *aims, *(design for design in scaled if design is not None)], samples
        )

    def _evolve(self, population: int, generations: int) -> None:
        space, judge = self.space, self.judge
        generator = self._generator
        samples = self.samples // 2
        judge.fit(self.design)

        def cost(genes: Floats) -> Floats:
            materials = [space.material(space.from_genes(row)) for row in genes]
            return np.asarray(np.log(materials) * (1 if self.has_hope else 1e-9))

        # On so few samples, the limit is set where they put the design in hand.
        (own,) = judge.read([self.design], samples)
        offset = (
            self.limits.excess(own) - self.limits.excess(self.risks) if own and self.risks else 0
        )

        def violation(genes: Floats) -> Floats:
            readings = judge.read([space.from_genes(row) for row in genes], samples)
            return np.maximum([self.limits.excess(risks) - offset for risks in readings], 0.0)

        start = scattered(space.to_genes(self.design)[None], population, generator)
        stopping = Stopping(
            generations, max(generations // 4, 3), 4 * _LEAST_GAIN, "Evolving the design"
        )
        winner = genetic_algorithm(cost, violation, start, BREEDING, stopping, generator, 0.05)
        self._take_best([self.design, space.from_genes(winner.genes)], 2 * self.samples)


def scattered(known: Floats, size: int, generator: np.random.Generator) -> Floats:
    """A first generation: the known genes, others ever further from them, and a third at random."""
    genes = known[np.arange(size) % len(known)]
    spreads = np.geomspace(0.01, 0.3, size)[:, None] * (np.arange(size) >= len(known))[:, None]
    genes = np.clip(genes + spreads * generator.standard_normal(genes.shape), 0, 1)
    first = max(size - size // 3, min(len(known), size))
    genes[first:] = generator.random(genes[first:].shape)
    return np.asarray(genes)

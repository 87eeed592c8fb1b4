"""Selective search: outwards to find sequences, inwards to their design points, then sampling."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from itertools import islice

import numpy as np

from crackfall.errors import InputError, Interrupted, check_integer, check_number
from crackfall.model.model import Model
from crackfall.probability.index import beta_of, pf_of
from crackfall.probability.mixture import Mixture
from crackfall.reliability.design_points.sequence_multistart import SequenceMultistart
from crackfall.reliability.sampling.audit import UNEXPLORED, unseen_share
from crackfall.reliability.sampling.covering import around_design_points, cover_failures
from crackfall.reliability.sampling.descent import Descent, explore
from crackfall.reliability.sampling.estimator import INTERRUPTED
from crackfall.reliability.sampling.importance_mixture import reshared
from crackfall.reliability.sampling.loop import Draws, Sampling, mean_and_cov
from crackfall.reliability.sampling.result import MOST_LISTED, log_interval, sampled_fields
from crackfall.reliability.sampling.subset import largest_level
from crackfall.reliability.targets.model_target import ModelTarget
from crackfall.reliability.targets.target import Members, Points
from crackfall.result import Result, Sequence, announced
from crackfall.runtime.arrays import Floats
from crackfall.runtime.files import PathLike
from crackfall.runtime.frozen import Record
from crackfall.runtime.progress import report_progress
from crackfall.runtime.resources import resources_for
from crackfall.runtime.workers import Executor
from crackfall.sequences.outward import Outward, spheres

_WANTED_COVERAGE = 0.99
_LEAST_COVERAGE = 0.95
_MOST_SPHERES = 8
_SEARCHES_A_SPHERE = 6


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SearchedSequence(Sequence):
    beta: float
    """The distance to its design point."""
    design_point: Mapping[str, float]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MemberSet(Record):
    """All the sequences of these members, in any order."""

    members: tuple[str, ...]
    probability: float
    cov: float


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SearchResult(Result):
    """`pf` is the sum over `sequences`, a lower bound. `member_risks` and `member_sets` count every
    collapse that was sampled, listed or not."""

    sequences: tuple[SearchedSequence, ...] = ()
    coverage: float
    """`pf` over `total_pf`."""
    total_pf: float
    """The probability of collapse by any sequence."""
    total_interval: tuple[float, float]
    member_sets: tuple[MemberSet, ...]
    history: Floats
    """For each sphere: its radius, its generations, and the sequences seen so far."""


def selective_search(
    model: Model,
    *,
    cov: float = 0.01,
    max_sequences: int = 200,
    population: int = 100,
    mutation: float = 0.3,
    n_same: int = 5,
    radius: float | None = None,
    radius_growth: float = 1.15,
    cutoff: float = 1e-3,
    seed: int = 0,
    threads: int | None = None,
    horizon: float | None = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
) -> SearchResult:
    """The critical sequences, each with its probability and design point.

    Args:
        cov: The c.o.v. to reach, of the probability of collapse by any sequence.
        max_sequences: The most sequences to follow to their design points.
        population: The number of points in a generation of the outward search.
        mutation: The probability that a gene changes its sign.
        n_same: The radius grows after this many generations without a new sequence.
        radius: Of the first sphere. By default, the least at which collapses appear.
        radius_growth: The factor from one radius to the next.
        cutoff: The outward search ends when the new sequences of a sphere are all less likely than
            this share of the likeliest, to first order.

    The other arguments are those of `analyze`.
    """
    target = ModelTarget(model, seed, threads, horizon)
    if target.dimension == 0:
        raise InputError("this model has no random variable: `check` gives its one sequence")
    if not check_number("mutation", mutation, below=1) >= 0:
        raise InputError(f"mutation = {mutation!r}: must be from 0 to below 1")
    outward = Outward(
        population=check_integer("population", population, 4, 10**6),
        mutation=mutation,
        n_same=check_integer("n_same", n_same),
        radius=None if radius is None else check_number("radius", radius, 0, 1e4),
        growth=check_number("radius_growth", radius_growth, 1.001, 10),
    )
    cov, cutoff = check_number("cov", cov, 1e-9, 1), check_number("cutoff", cutoff, 0, 1)
    search = _Search(target, check_integer("max_sequences", max_sequences))
    options = asdict(outward) | {"cov": cov, "cutoff": cutoff, "max_sequences": search.most}
    options["method"] = "selective-search"
    with resources_for(executor, checkpoint, options, target.identity) as resources:
        history = search.outwards(outward, cutoff)
        report_progress("Checking by subset simulation")
        pilot = explore(target, "explore", min(1000, largest_level(target)))
        search.follow(pilot.failures, 6)
        cover_failures(search, search.most)
        run = Sampling(target, Draws("sequences", search.fill_in()), resources)
        budget = int(min(100, 25_000 / (target.dimension + 32)) / cov**2)
        try:
            run.extend_until(cov, 20_000, max(budget, 20_000), "Sampling")
            return announced(_result(search, run, pilot, cov, history))
        except KeyboardInterrupt:
            if not run.tally.samples:
                raise
            raise Interrupted(_result(search, run, pilot, None, history)) from None


class _Search(SequenceMultistart):
    def __init__(self, target: ModelTarget, most: int) -> None:
        super().__init__(target, tolerance=0.01)
        self.most = most

    def follow(self, failures: Points, starts: int, weights: Floats | None = None) -> None:
        self.search_among(failures, min(starts, self.most - len(self.found)), weights)

    def outwards(self, options: Outward, cutoff: float) -> Floats:
        history, seen = [], 0
        for sphere in islice(spheres(self.target, options), 10 * _MOST_SPHERES):
            report_progress(f"Searching at radius {sphere.radius:.3g}")
            seen += len(sphere.new)
            history.append((sphere.radius, sphere.generations, seen))
            if not seen:
                continue
            known = set(self.found)
            # Half of the room stays free for the sequences that sampling will show to matter.
            room = max(self.most // 2, 1) - len(known)
            self.follow(
                self.drawn_in(sphere.new)[: 3 * _SEARCHES_A_SPHERE], min(_SEARCHES_A_SPHERE, room)
            )
            new = [pf_of(found.beta) for key, found in self.found.items() if key not in known]
            likeliest = pf_of(self.design_points()[0].beta) if self.found else 0
            is_spent = max(new, default=0) <= cutoff * likeliest
            if is_spent or sum(row[2] > 0 for row in history) == _MOST_SPHERES:
                break
        return np.array(history, dtype=float)

    def fill_in(self) -> Mixture | None:
        """Follows the sequences that sampling shows to be missing. Returns the mixture to use."""
        if not self.found:
            return None
        target, mixture = self.target, self._mixture()
        size = min(20_000, 4 * largest_level(target))
        for number in range(4):
            report_progress("Following sequences inwards", len(self.found) / self.most)
            failures, weights = target.failures(target.sampler(f"pilot {number}", mixture), size)
            shares = np.bincount(failures.sequence, weights) / (weights.sum() or 1)
            missing = np.array([s not in self.found for s in target.sequences[: len(shares)]], bool)
            ranked = np.sort(shares[missing & (shares > 0)])[::-1]
            # Aim beyond the mark, since the rarest sequences are not in this sample at all.
            wanted = int((ranked[::-1].cumsum() > (1 - _WANTED_COVERAGE) / 2).sum())
            is_done = ranked.sum() < 1 - _WANTED_COVERAGE or len(self.found) >= self.most
            if not is_done:
                self.follow(failures, wanted if number else min(wanted, 24), weights)
            mixture = reshared(self._mixture(), failures.u, weights).defended()
            if is_done:
                break
        return mixture

    def _mixture(self) -> Mixture:
        """With a share for the origin, which serves best where risk is spread very thinly."""
        return around_design_points(self.design_points()).defended()


def _result(
    search: _Search, run: Sampling, pilot: Descent, cov: float | None, history: Floats
) -> SearchResult:
    """`cov` is the one asked for, or None after an interruption."""
    target, samples, total = search.target, run.tally.samples, sampled_fields(run)
    listed = {tuple(s): sums for s, sums in run.tally.sequences() if tuple(s) in search.found}
    sequences = []
    for members, sums in sorted(listed.items(), key=lambda item: -item[1][1]):
        probability, own_cov = mean_and_cov(sums, samples)
        found = search.found[members]
        sequences.append(
            SearchedSequence(
                **target.sequence_fields(members),
                probability=probability,
                cov=own_cov,
                beta=found.beta,
                design_point=target.physical(found.u),
            )
        )
    pf = math.fsum(sequence.probability for sequence in sequences)
    pf_cov = mean_and_cov(np.sum([(0, 0, 0), *listed.values()], axis=0), samples)[1]

    total_pf, total_interval, doubt = max(total["pf"], pf), total["interval"], ""
    if pilot.exceeds(run.pf, run.cov):
        total_pf, total_interval = pilot.pf, log_interval(pilot.pf, pilot.log_error, 100)
        doubt = " The total is subset simulation's, since the sampling missed part of it."
    elif cov and run.pf and isinstance(run.source, Draws) and run.source.mixture is not None:
        unseen = unseen_share(target, run.source.mixture, run.pf, samples)
        if unseen > max(run.cov, 0.02):
            total_pf /= 1 - unseen
            total_interval = total_interval[0], min(total_interval[1] / (1 - unseen) ** 2, 1.0)
            doubt = f" The total includes about {unseen:.0%} that only subset simulation reached."
    coverage = pf / total_pf if total_pf else math.nan
    message = (
        f"{len(sequences)} sequences cover about {coverage:.1%} of the probability of collapse, "
        f"which is {total_pf:.3g}.{doubt}"
    )
    if not total_pf:
        message = f"No collapse was found: pf is below {total_interval[1]:.3g} with 95% confidence."
    elif coverage < _LEAST_COVERAGE:
        message += " The rest is spread over many others: see the members and their sets."
    if target.is_unexplored:
        message += f" The total may be too low: {UNEXPLORED}."
    is_sharp = cov is not None and run.meets(cov)
    if cov is None:
        message = f"{INTERRUPTED} {message}"
    elif total_pf and not is_sharp:
        message += f" The budget of samples ran out at a c.o.v. of {run.cov:.2%}, not {cov:.2%}."
    return SearchResult(
        method="selective-search",
        pf=pf,
        beta=beta_of(pf),
        converged=coverage >= _LEAST_COVERAGE and is_sharp and not target.is_unexplored,
        message=message + target.note(),
        cov=pf_cov,
        interval=log_interval(pf, pf_cov, samples) if pf else (0.0, total_interval[1]),
        sequences=tuple(sequences),
        member_risks=total["member_risks"],
        coverage=coverage,
        total_pf=total_pf,
        total_interval=total_interval,
        member_sets=_member_sets(target, run),
        history=history,
        **target.result_fields(),
    )


def _member_sets(target: ModelTarget, run: Sampling) -> tuple[MemberSet, ...]:
    by_set: dict[Members, Floats] = defaultdict(lambda: np.zeros(3))
    for members, sums in run.tally.sequences():
        by_set[tuple(sorted(members))] += sums
    found = []
    for key, totals in sorted(by_set.items(), key=lambda item: -item[1][1])[:MOST_LISTED]:
        probability, cov = mean_and_cov(tuple(totals), run.tally.samples)
        found.append(
            MemberSet(members=tuple(target.ids[i] for i in key), probability=probability, cov=cov)
        )
    return tuple(found)

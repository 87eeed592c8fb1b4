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
from crackfall.reliability.collapse.conditional import Value
from crackfall.reliability.collapse.risk import Risk
from crackfall.reliability.collapse.witnesses import follow_likeliest
from crackfall.reliability.design_points.sequence_multistart import SequenceMultistart
from crackfall.reliability.sampling.result import MOST_LISTED, log_interval
from crackfall.reliability.targets.model_target import ModelTarget
from crackfall.reliability.targets.target import Members
from crackfall.result import Result, Sequence, announced
from crackfall.runtime.arrays import Floats
from crackfall.runtime.files import PathLike
from crackfall.runtime.frozen import Record
from crackfall.runtime.progress import report_progress
from crackfall.runtime.resources import resources_for
from crackfall.runtime.workers import Executor
from crackfall.sequences.outward import Outward, spheres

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
    storm: str | None = None
    """The extreme load that ends them, if one does."""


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
    with resources_for(executor, checkpoint, options, target) as resources:
        history = search.outwards(outward, cutoff)
        follow_likeliest(search, search.most)
        risk = Risk(target, cov, resources)
        try:
            risk.run()
        except KeyboardInterrupt:
            if not risk.result.samples:
                raise
            raise Interrupted(_result(search, risk, history)) from None
    return announced(_result(search, risk, history), target, resources)


class _Search(SequenceMultistart):
    def __init__(self, target: ModelTarget, most: int) -> None:
        super().__init__(target, tolerance=0.01)
        self.most = most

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
            self.search_among(
                self.drawn_in(sphere.new)[: 3 * _SEARCHES_A_SPHERE], min(_SEARCHES_A_SPHERE, room)
            )
            new = [pf_of(found.beta) for key, found in self.found.items() if key not in known]
            likeliest = pf_of(self.design_points()[0].beta) if self.found else 0
            is_spent = max(new, default=0) <= cutoff * likeliest
            if is_spent or sum(row[2] > 0 for row in history) == _MOST_SPHERES:
                break
        return np.array(history, dtype=float)


def _result(search: _Search, risk: Risk, history: Floats) -> SearchResult:
    target, total, values = search.target, risk.result, risk.sequences()
    nearest = search.nearest_by_members()
    listed = {s: value for s, value in values.items() if s in nearest and target.is_solved(s)}
    sequences = [
        SearchedSequence(
            **target.break_fields(nearest[members].sequence),
            probability=probability,
            cov=error / probability,
            beta=nearest[members].beta,
            design_point=target.physical(nearest[members].u),
        )
        for members, (probability, error) in sorted(listed.items(), key=lambda item: -item[1][0])
    ]
    pf, cov = risk.total_of(listed.values())
    assert total.cov is not None
    assert total.interval is not None
    if pf:  # It is also the whole less the rest, whose error may be the smaller.
        rest, rest_cov = risk.total_of(v for s, v in values.items() if s not in listed)
        cov = min(cov, (total.cov * total.pf + (rest and rest * rest_cov)) / pf)
    total_pf = max(total.pf, pf)
    coverage = pf / total_pf if total_pf else math.nan
    message = (
        f"{len(sequences)} sequences cover about {coverage:.1%} of the probability of collapse, "
        f"which is {total_pf:.3g}."
    )
    if not total_pf:
        message = "No collapse was found."
    elif coverage < _LEAST_COVERAGE:
        message += " The rest is spread over many others: see the members and their sets."
        if len(nearest) >= search.most:
            message += " The search ran out of room: `max_sequences` gives it more."
    return SearchResult(
        method="selective-search",
        pf=pf,
        beta=beta_of(pf),
        converged=coverage >= _LEAST_COVERAGE and total.converged,
        message=f"{message} {total.message}",
        cov=cov,
        interval=log_interval(pf, cov, total.samples) if pf else (0.0, total.interval[1]),
        sequences=tuple(sequences),
        member_risks=total.member_risks,
        hot_spot_risks=total.hot_spot_risks,
        split=total.split,
        coverage=coverage,
        total_pf=total_pf,
        total_interval=total.interval,
        member_sets=_member_sets(risk, values),
        history=history,
        **target.result_fields(),
    )


def _member_sets(risk: Risk, values: Mapping[Members, Value]) -> tuple[MemberSet, ...]:
    by_set: dict[Members, list[Value]] = defaultdict(list)
    for members, value in values.items():
        by_set[tuple(sorted(members))].append(value)
    totals = [(key, *risk.total_of(parts)) for key, parts in by_set.items()]
    return tuple(
        MemberSet(**risk.target.step_names(key), probability=probability, cov=cov)
        for key, probability, cov in sorted(totals, key=lambda row: -row[1])[:MOST_LISTED]
    )

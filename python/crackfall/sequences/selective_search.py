"""Selective search: a genetic search finds sequences, FORM locates them and sampling weighs
them."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from crackfall.errors import InputError, check_integer, check_number
from crackfall.model.model import Model
from crackfall.probability.index import beta_of, pf_of
from crackfall.reliability.announce import announced
from crackfall.reliability.collapse.conditional import Value
from crackfall.reliability.collapse.risk import Risk
from crackfall.reliability.design_points.candidate import Candidate
from crackfall.reliability.design_points.likeliest_sequences import search_likeliest
from crackfall.reliability.design_points.sequence_multistart import SequenceMultistart
from crackfall.reliability.problems.collapse_problem import CollapseProblem
from crackfall.reliability.problems.reliability_problem import Members, Points, ReliabilityProblem
from crackfall.reliability.resources import Resources, resources_for
from crackfall.reliability.sampling.loop import LEAST_COV
from crackfall.reliability.sampling.result import (
    INTERRUPTED,
    MOST_LISTED,
    SamplingResult,
    log_interval,
)
from crackfall.result import Interrupted, Result, Sequence
from crackfall.runtime.arrays import Floats
from crackfall.runtime.files import PathLike
from crackfall.runtime.frozen import Record
from crackfall.runtime.progress import report_progress
from crackfall.runtime.workers import Executor
from crackfall.sequences.outward import OutwardOptions, spheres

if TYPE_CHECKING:
    from crackfall.reliability.systems.system import System
    from crackfall.sequences.system_search import CutSetSearch

# Of the probability of collapse, for the list of sequences to have converged.
_LEAST_COVERAGE = 0.95
_MOST_SPHERES = 8  # With collapses on them. Further out, sequences are too rare to matter.
_SEARCHES_A_SPHERE = 6  # Design points, of its likeliest new sequences.
_TOLERANCE = 0.01  # On β at a jump. The probabilities come from sampling, and do not depend on it.
_CANDIDATES_A_SEARCH = 3  # Several points may end in one sequence.
_MOST_RADII = 80  # Counting the spheres without a collapse.

# What the arguments may be.
_POPULATIONS = (4, 10**6)  # From enough to breed to what memory holds.
_LARGEST_RADIUS = 1e4  # Beyond the first collapses of the largest model.
_GROWTHS = (1.001, 10)  # From a search that still ends to one that leaps over all.


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SearchedSequence(Sequence):
    """A sequence with its design point."""

    beta: float
    """The distance to its design point."""
    design_point: Mapping[str, float]
    probability_beta: float = math.nan
    """-Φ⁻¹(probability). It is `beta` only where the sequence's region is a half-space."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "probability_beta", beta_of(self.probability))
        super().__post_init__()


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
    """The critical sequences.

    `pf` is the sum over `sequences`, a lower bound. `member_risks` and `member_sets` count every
    collapse that was sampled, listed or not.
    """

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
    model: "Model | System",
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
    """The critical sequences and their probabilities, by selective search (Kurtz 2010).

    A genetic algorithm looks for collapses on ever larger spheres in standard normal space, so it
    meets the likeliest sequences first. Each gets a design point, and sampling then gives its
    probability, and the share of the whole risk that the list covers.

    Args:
        model: A `Model`, or a `System`, whose sequences are its minimal cut sets.
        cov: The coefficient of variation to reach, of the probability of collapse by any sequence.
        max_sequences: The most sequences to find design points for.
        population: The number of points in a generation of the outward search.
        mutation: The probability that a gene changes its sign.
        n_same: The radius grows after this many generations without a new sequence.
        radius: Of the first sphere. By default, the least at which collapses appear.
        radius_growth: The factor from one radius to the next.
        cutoff: The outward search ends when the new sequences of a sphere are all less likely than
            this share of the likeliest, to first order.
        seed: One seed gives one result, on any number of threads or workers.
        threads: How many to use; by default, all.
        horizon: The time from new within which a model's collapse counts, in place of its own.
        executor: A `dask.distributed.Client` or a `concurrent.futures.Executor` to sample on.
        checkpoint: A file that keeps the run's progress. If it exists, the run continues from it.
    """
    search = _search_of(
        model, check_integer("max_sequences", max_sequences), seed, threads, horizon
    )
    if not check_number("mutation", mutation, below=1) >= 0:
        raise InputError(f"mutation = {mutation!r}: must be from 0 to below 1")
    outward = OutwardOptions(
        population=check_integer("population", population, *_POPULATIONS),
        mutation=mutation,
        n_same=check_integer("n_same", n_same),
        radius=None if radius is None else check_number("radius", radius, 0, _LARGEST_RADIUS),
        growth=check_number("radius_growth", radius_growth, *_GROWTHS),
    )
    cov, cutoff = check_number("cov", cov, LEAST_COV, 1), check_number("cutoff", cutoff, 0, 1)
    options = asdict(outward) | {"cov": cov, "cutoff": cutoff, "max_sequences": search.most}
    options["method"] = "selective-search"
    with resources_for(executor, checkpoint, options, search.problem) as resources:
        history = _outwards(search, outward, cutoff)
        if isinstance(search, _SequenceSearch):
            result = _weigh_sequences(search, cov, resources, history)
        else:
            result = _weigh_cut_sets(search, cov, resources, history)
    return announced(result, search.problem, resources)


class _SequenceSearch(SequenceMultistart):
    def __init__(self, problem: CollapseProblem, most: int) -> None:
        super().__init__(problem, tolerance=_TOLERANCE)
        self.most = most

    def search_from(self, failures: Points, starts: int) -> None:
        self.search_among(
            self.line_searched(failures)[: _CANDIDATES_A_SEARCH * _SEARCHES_A_SPHERE], starts
        )


def _search_of(
    subject: object, most: int, seed: int, threads: int | None, horizon: float | None
) -> "_SequenceSearch | CutSetSearch":
    if isinstance(subject, Model):
        if (problem := CollapseProblem(subject, seed, threads, horizon)).dimension == 0:
            raise InputError("this model has no random variable: `check` gives its one sequence")
        return _SequenceSearch(problem, most)

    from crackfall.reliability.systems.cut_set_problem import CutSetProblem
    from crackfall.reliability.systems.system import System
    from crackfall.sequences.system_search import CutSetSearch

    if not isinstance(subject, System):
        raise InputError(
            f"{subject!r} is not a crackfall.Model or a crackfall.System: this method needs a "
            "structure, or several limit states"
        )
    if horizon is not None:
        raise InputError(f"horizon = {horizon!r}: only a Model has one, and this is a System")
    return CutSetSearch(CutSetProblem(subject, seed, threads), most)


def _outwards(
    search: "_SequenceSearch | CutSetSearch", options: OutwardOptions, cutoff: float
) -> Floats:
    history, seen = [], 0
    for sphere in islice(spheres(search.problem, options), _MOST_RADII):
        report_progress(f"Searching at radius {sphere.radius:.3g}")
        seen += len(sphere.new)
        history.append((sphere.radius, sphere.generations, seen))
        if not seen:
            continue
        known = set(search.found)
        # Half of the room stays free for the sequences that sampling will show to matter.
        search.search_from(
            sphere.new, min(_SEARCHES_A_SPHERE, max(search.most // 2, 1) - len(known))
        )
        pfs = {key: pf_of(found.beta) for key, found in search.found.items()}
        newest = max((pf for key, pf in pfs.items() if key not in known), default=0)
        is_spent = newest <= cutoff * max(pfs.values(), default=0)
        if is_spent or sum(row[2] > 0 for row in history) == _MOST_SPHERES:
            break
    return np.array(history, dtype=float)


def _weigh_sequences(
    search: _SequenceSearch, cov: float, resources: Resources, history: Floats
) -> SearchResult:
    search_likeliest(search, search.most)
    risk = Risk(search.problem, cov, resources)
    try:
        risk.run()
    except KeyboardInterrupt:
        if not risk.result.samples:
            raise
        raise Interrupted(_model_result(search, risk, history)) from None
    return _model_result(search, risk, history)


def _model_result(search: _SequenceSearch, risk: Risk, history: Floats) -> SearchResult:
    problem, total, values = search.problem, risk.result, risk.sequences()
    nearest = search.nearest_by_members()
    listed = {s: value for s, value in values.items() if s in nearest and problem.is_solved(s)}
    sequences = [
        _sequence(
            problem, nearest[members], value, **problem.break_fields(nearest[members].sequence)
        )
        for members, value in listed.items()
    ]
    pf, cov = risk.total_of(listed.values())
    rest, rest_cov = risk.total_of(v for s, v in values.items() if s not in listed)
    return _result(
        total,
        sequences,
        errors=(pf and pf * cov, rest and rest * rest_cov),
        is_full=len(nearest) >= search.most,
        member_sets=_member_sets(risk, values),
        history=history,
        **problem.result_fields(),
    )


def _weigh_cut_sets(
    search: "CutSetSearch", cov: float, resources: Resources, history: Floats
) -> SearchResult:
    try:
        search.sample(cov, resources)
    except KeyboardInterrupt:
        if not search.run.tally.samples:
            raise
        partial = replace(search.total(cov), converged=False, message=INTERRUPTED)
        raise Interrupted(_system_result(search, partial, history)) from None
    return _system_result(search, search.total(cov), history)


def _system_result(search: "CutSetSearch", total: SamplingResult, history: Floats) -> SearchResult:
    problem, names = search.problem, list(search.problem.system.components)
    values = sorted(search.run.sequences().items(), key=lambda item: -item[1][0])
    sequences = [
        _sequence(problem, search.found[cut_set], value, members=[names[i] for i in cut_set])
        for cut_set, value in values
        if cut_set in search.found
    ]
    # Each sample adds to only one cut set, so this errs on the large side.
    listed, rest = (
        math.hypot(*(error for s, (_, error) in values if (s in search.found) == is_listed))
        for is_listed in (True, False)
    )
    return _result(
        total,
        sequences,
        errors=(listed, rest),
        is_full=len(search.found) >= search.most,
        member_sets=[
            MemberSet(members=tuple(names[i] for i in s), probability=p, cov=error / p)
            for s, (p, error) in values[:MOST_LISTED]
        ],
        history=history,
        **problem.result_fields(),
    )


def _sequence(
    problem: ReliabilityProblem, nearest: Candidate, value: Value, **names: Any
) -> SearchedSequence:
    return SearchedSequence(
        **names,
        probability=value[0],
        cov=value[1] / value[0],
        beta=nearest.beta,
        design_point=problem.physical(nearest.u),
    )


def _result(
    total: SamplingResult,
    sequences: list[SearchedSequence],
    errors: tuple[float, float],
    is_full: bool,
    **fields: Any,
) -> SearchResult:
    """`errors` are the standard errors of the sum over `sequences`, and of that over the rest."""
    assert total.cov is not None
    assert total.interval is not None
    pf = min(math.fsum(sequence.probability for sequence in sequences), 1.0)
    # It is also the whole less the rest, whose error may be the smaller.
    cov = min(errors[0], total.cov * total.pf + errors[1]) / pf if pf else math.inf
    total_pf = max(total.pf, pf)
    coverage = pf / total_pf if total_pf else math.nan
    event, kind = ("collapse", "sequences") if total.horizon else ("failure", "cut sets")
    message = (
        f"{len(sequences)} {kind} cover about {coverage:.1%} of the probability of {event}, "
        f"which is {total_pf:.3g}."
    )
    if not total_pf:
        message = f"No {event} was found."
    elif coverage < _LEAST_COVERAGE:
        message += (
            f" The rest is spread over many others, so use that probability, and not the sum of "
            f"the {kind} listed. The sets of members count every {event}."
        )
        message += " Raise `max_sequences` to list more." * is_full
    return SearchResult(
        method="selective-search",
        pf=pf,
        beta=beta_of(pf),
        converged=coverage >= _LEAST_COVERAGE and total.converged,
        message=f"{message} {total.message}",
        cov=cov,
        interval=log_interval(pf, cov, total.samples) if pf else (0.0, total.interval[1]),
        sequences=tuple(sorted(sequences, key=lambda sequence: -sequence.probability)),
        member_risks=total.member_risks,
        hot_spot_risks=total.hot_spot_risks,
        split=total.split,
        coverage=coverage,
        total_pf=total_pf,
        total_interval=total.interval,
        **fields,
    )


def _member_sets(risk: Risk, values: Mapping[Members, Value]) -> tuple[MemberSet, ...]:
    by_set: dict[Members, list[Value]] = defaultdict(list)
    for members, value in values.items():
        by_set[tuple(sorted(members))].append(value)
    totals = [(key, *risk.total_of(parts)) for key, parts in by_set.items()]
    return tuple(
        MemberSet(**risk.problem.step_names(key), probability=probability, cov=cov)
        for key, probability, cov in sorted(totals, key=lambda row: -row[1])[:MOST_LISTED]
    )

"""Picks the search for design points that suits the problem."""

from dataclasses import replace

import numpy as np

from crackfall.reliability.design_points.candidate import Candidate
from crackfall.reliability.design_points.hlrf import IMPROVED
from crackfall.reliability.design_points.likeliest_sequences import search_likeliest
from crackfall.reliability.design_points.multistart import SAME_BETA, Multistart
from crackfall.reliability.design_points.sequence_multistart import (
    SequenceMultistart,
    inflated_collapses,
)
from crackfall.reliability.problems.collapse_problem import CollapseProblem
from crackfall.reliability.problems.reliability_problem import ReliabilityProblem
from crackfall.runtime.progress import report_progress

DEFAULT_STARTS = 16  # Enough for the few failure modes that usually matter.
_INFLATED_SAMPLES = 200  # At each variance, for sequences that conditional sampling did not name.
_INFLATED_PARTS = 4  # They get one in so many of the starts.


def find_design_points(
    problem: ReliabilityProblem, starts: int = DEFAULT_STARTS, algorithm: str = IMPROVED
) -> list[Candidate]:
    """The design points, nearest first. If the first did not converge, its `fault` says why.

    Its `steps` are those of the search from the origin, wherever that ended, if one was made.
    """
    report_progress("Searching for design points")
    by_sequence: list[Candidate] = []
    if isinstance(problem, CollapseProblem) and (algorithm == IMPROVED or starts > 1):
        origin = problem.evaluate(np.zeros((1, problem.dimension)), 0.0)
        by_sequence = _by_sequence(problem, starts) if origin.g[0] > 0 else []
    if by_sequence and algorithm == IMPROVED:
        return by_sequence
    search = Multistart(problem, algorithm)
    first_steps = search.attempts[0].steps
    if by_sequence and not by_sequence[0].missed_surface:
        search.search_among(np.array([found.u for found in by_sequence]), starts - 1)
    elif starts > 1:
        search.search_widely(starts - 1)
    search.polish()
    points, best = search.design_points(), search.nearest_attempt()
    # A point on the surface that is nearer than all design points shows that one was missed.
    if not points or (not best.missed_surface and abs(best.beta) < abs(points[0].beta) - SAME_BETA):
        fault = best.fault or "the search ended on the far side of the failure region"
        points.insert(0, replace(best, fault=fault, is_smooth=best.missed_surface))
    return [replace(points[0], steps=first_steps), *points[1:]]


def _by_sequence(problem: CollapseProblem, starts: int) -> list[Candidate]:
    search = SequenceMultistart(problem)
    search_likeliest(search, starts)
    if starts > 1 or not search.found:
        search.search_among(
            inflated_collapses(problem, _INFLATED_SAMPLES), max(starts // _INFLATED_PARTS, 1)
        )
        search.cross_kinks(starts)
    nowhere = Candidate.at(np.zeros(problem.dimension), fault="no point that collapses was found")
    # One that did not converge still collapses, so it stays if it is the nearest.
    points = search.design_points()
    return points[:1] + [found for found in points[1:] if not found.fault] or [nowhere]

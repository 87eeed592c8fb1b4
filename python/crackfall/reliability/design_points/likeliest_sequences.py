"""The design points of a model's likeliest sequences, from points at which each happens."""

from collections import defaultdict
from itertools import islice

from crackfall.reliability.collapse.conditional import ConditionalRun, Question
from crackfall.reliability.design_points.sequence_multistart import SequenceMultistart
from crackfall.reliability.problems.reliability_problem import Breaks, Members
from crackfall.runtime.arrays import Floats
from crackfall.runtime.progress import listening, report_progress

_COV = 0.05  # Of the run that names the sequences, which need only rank them.
_MOST_SAMPLES = 2000  # Of that run.
_MOST_VARIANTS = 16  # Of one sequence of members, by their hot spots.
_COVERAGE = 0.995  # Beyond what is needed, since the rarest sequences are not in this run at all.


def search_likeliest(search: SequenceMultistart, most: int) -> None:
    """Searches until the sequences found hold nearly all the risk, or number `most`.

    A brief run of conditional sampling ranks them, and gives an example point of each to start
    from.
    """
    with listening(None):
        question = Question(search.problem, "witnesses", extra="failure_points")
        run = ConditionalRun(question, _COV).finish(_MOST_SAMPLES)
    shares = {members: value[0] for members, value in run.estimates().sequences.items()}
    examples: dict[Members, dict[Breaks, Floats]] = defaultdict(dict)
    for breaks, point in run.sums.failure_points().items():
        examples[search.problem.members_of(breaks)][breaks] = point
    spare = (1 - _COVERAGE) * sum(shares.values())
    missing = [s for s in shares if not examples[s].keys() <= search.found.keys()]
    left = sum(shares[members] for members in missing)
    for members in sorted(missing, key=lambda s: (-shares[s], s)):
        if left <= spare or (known := len(search.nearest_by_members())) >= most:
            return
        report_progress("Finding the design points of the sequences", known / most)
        for breaks, point in islice(examples[members].items(), _MOST_VARIANTS):
            search.search(breaks, point)
        left -= shares[members]

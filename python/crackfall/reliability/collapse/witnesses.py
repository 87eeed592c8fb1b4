"""The design points of a model's likeliest sequences, from points at which each happens."""

from crackfall.reliability.collapse.conditional import ConditionalRun, Question
from crackfall.reliability.design_points.sequence_multistart import SequenceMultistart
from crackfall.runtime.progress import listening, report_progress

_COV = 0.05
_MOST_SAMPLES = 2000
_COVERAGE = 0.995  # Beyond what is needed, since the rarest sequences are not in this run at all.


def follow_likeliest(search: SequenceMultistart, most: int) -> None:
    """Until the sequences that `search` has found hold nearly all the risk, or are `most`."""
    with listening(None):
        question = Question(search.target, "witnesses", extra="witnesses")
        run = ConditionalRun(question, _COV).finish(_MOST_SAMPLES)
    shares = {members: value[0] for members, value in run.estimates().sequences.items()}
    spare = (1 - _COVERAGE) * sum(shares.values())
    missing = sorted(shares.keys() - search.found.keys(), key=lambda s: (-shares[s], s))
    left = sum(shares[members] for members in missing)
    for members in missing:
        if left <= spare or len(search.found) >= most:
            return
        report_progress("Following sequences inwards", len(search.found) / most)
        search.search(members, run.sums.witness(members))
        left -= shares[members]

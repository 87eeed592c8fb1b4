"""The summary of a sampled estimate."""

from crackfall.reliability.sampling.result import SamplingResult
from crackfall.report.describe import common
from crackfall.report.summary import Summary, probability


def describe(result: SamplingResult) -> Summary:
    summary = common.describe(result)
    if result.p_any_member:
        summary.facts.insert(2, ("Any member breaks", f"about {probability(result.p_any_member)}"))
    return summary

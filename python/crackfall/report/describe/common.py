"""The parts of a summary that most results share."""

import math
from typing import Protocol

from crackfall.probability.index import beta_of
from crackfall.report.summary import Column, Summary, Table, duration, format_cell, probability
from crackfall.result import Result, Sequence

NONE_SEEN = "none seen"
_NO_LEADER = (
    "No sequence was sampled often enough to rank it: take those listed as examples, and their "
    "probabilities as rough."
)


def event(result: Result) -> str:
    if result.horizon is None:
        return "failure"
    end = duration(result.horizon, result.time_unit)
    if result.age:
        return f"collapse between an age of {result.age:g} and {end}"
    return f"collapse within {end}"


def estimate(pf: float, interval: tuple[float, float] | None) -> str:
    """A probability with all that is known of its error, and never a bare zero."""
    if math.isnan(pf):
        return "not known"
    if interval is None:
        return probability(pf) if pf else "too small for this method to resolve"
    low, high = map(probability, interval)
    if pf == 0:
        if not 0 < interval[1] < 1:
            return "not known: none was seen, and the samples give no upper limit"
        return f"below {high}, with 95% confidence: none was seen"
    return f"{probability(pf)} (95% interval {low} to {high})"


def headline(result: Result) -> str:
    return f"The probability of {event(result)} is {estimate(result.pf, result.interval)}."


def approximate_headline(result: Result, how: str) -> str:
    """For a method whose error is not known, whatever interval its last step may have."""
    return f"{how}, the probability of {event(result)} is {estimate(result.pf, None)}."


def _beta_text(result: Result) -> str:
    low, high = result.interval or (0, 1)
    if result.beta == math.inf:
        return f"above {beta_of(high):.2f}" if 0 < high < 1 else "-"
    if 0 < low < high < 1:
        return f"{result.beta:.3f} ({beta_of(high):.3f} to {beta_of(low):.3f})"
    return format_cell(result.beta, ".3f")


def facts(result: Result) -> list[tuple[str, str]]:
    found = [("Method", result.method), ("Reliability index β", _beta_text(result))]
    if result.cov is not None and result.pf > 0:
        found.append(("c.o.v. of pf", format_cell(result.cov, ".2%")))
    found.append(("Evaluations", f"{result.evaluations:,}"))
    if result.structural_analyses is not None:
        found.append(("Structural analyses", f"{result.structural_analyses:,}"))
    return [*found, ("Seed", str(result.seed))]


def notes(result: Result) -> list[str]:
    return [result.message, *[_NO_LEADER] * has_no_leader(result)]


def has_no_leader(result: Result) -> bool:
    """Whether even the likeliest sequence rests on a handful of samples."""
    return len(result.sequences) > 1 and (result.sequences[0].cov or 0) > 0.3


class Steps(Protocol):
    @property
    def members(self) -> tuple[str, ...]: ...
    @property
    def storm(self) -> str | None: ...


def step_names(steps: Steps) -> list[str]:
    return [*steps.members, *([steps.storm] if steps.storm else [])]


def sequence_text(sequence: Sequence) -> str:
    cracked = iter(sequence.hot_spots)
    steps = (
        f"{m} (overload)" if m in sequence.overloads else next(cracked, m) for m in sequence.members
    )
    return " → ".join([*steps, *step_names(sequence)[len(sequence.members) :]])


def whole_risk(result: Result) -> float:
    """What shares are shares of. A search's `pf` counts only the sequences that it lists."""
    return float(getattr(result, "total_pf", result.pf))


def split_table(result: Result) -> Table:
    split, whole = result.split, whole_risk(result)
    causes = ("Fatigue alone", "A storm on the intact structure", "A storm on a damaged structure")
    parts = zip(causes, vars(split).values(), strict=True) if split and whole > 0 else ()
    return Table(
        "split",
        "What brings the collapse",
        [
            Column("Cause"),
            Column("Probability", ".2e", NONE_SEEN),
            Column("Share", ".1%", NONE_SEEN),
        ],
        [[cause, part, part / whole] for cause, part in parts],
    )


def risk_tables(result: Result, share: str = "Share of pf") -> list[Table]:
    if not (whole := whole_risk(result)) > 0:
        return []
    sequences = Table(
        "sequences",
        "Sequences of broken members",
        [
            Column("Sequence"),
            Column("Probability", ".2e", NONE_SEEN),
            Column("c.o.v.", ".1%"),
            Column(share, ".1%", NONE_SEEN),
        ],
        [[sequence_text(s), s.probability, s.cov, s.probability / whole] for s in result.sequences],
    )
    members = Table(
        "members",
        "Members, by their estimated share of the collapses",
        [
            Column("Member"),
            Column("Starts", ".1%", NONE_SEEN),
            Column("Takes part", ".1%", NONE_SEEN),
        ],
        [[m.member, m.starts / whole, m.takes_part / whole] for m in result.member_risks],
    )
    hot_spots = Table(
        "hot-spots",
        "Hot spots, by their estimated share of the collapses",
        [Column("Hot spot"), *members.columns],
        [
            [h.hot_spot, h.member, h.starts / whole, h.takes_part / whole]
            for h in result.hot_spot_risks
        ],
    )
    return [table for table in (sequences, split_table(result), members, hot_spots) if table.rows]


def describe(result: Result) -> Summary:
    return Summary(headline(result), facts(result), risk_tables(result), notes(result))

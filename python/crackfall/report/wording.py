"""The phrases that several kinds of result share. A probability comes with its β, its period and
what is known of its error."""

import math
from typing import Protocol

from crackfall.probability.index import beta_of
from crackfall.report.summary import Facts, duration, format_cell, is_word, probability
from crackfall.result import Result, Sequence

_MOST_RANKED_COV = (
    0.3  # Of the likeliest sequence. Above it, a second run would rank another first.
)
_NO_LEADER = (
    "No sequence was sampled often enough to rank it: take those listed as examples, and their "
    "probabilities as rough."
)


def period(result: Result, start: float | None = None) -> str:
    """Such as "in 25 years" or "from year 40 to 60". It is empty for a limit state of Python's."""
    if result.horizon is None:
        return ""
    start, unit = result.age if start is None else start, result.time_unit
    if not start:
        return f"in {duration(result.horizon, unit)}"
    return f"from {moment(start, unit)} to {format_cell(result.horizon, 'time')}"


def moment(time: float, unit: str | None) -> str:
    number = format_cell(time, "time")
    return f"{unit} {number}" if is_word(unit) else f"{number} {unit}"


def event(result: Result, start: float | None = None) -> str:
    return "failure" if result.horizon is None else f"collapse {period(result, start)}"


def estimate(pf: float, interval: tuple[float, float] | None = None) -> str:
    """Never a bare zero."""
    if math.isnan(pf):
        return "not known"
    if pf == 0:
        if interval is None:
            return "too small for this method to resolve"
        if not 0 < interval[1] < 1:
            return "not known: no sample had it, and the samples give no upper limit"
        return upper_limit(interval[1])
    known = [f"β = {beta_of(pf):.2f}"] if pf < 1 else []
    if interval is not None:
        known.append("95% interval {} to {}".format(*map(probability, interval)))
    return probability(pf) + f" ({'; '.join(known)})" * bool(known)


def upper_limit(pf: float) -> str:
    if not pf < 1:
        return "not known"
    return f"below {probability(pf)} (β above {beta_of(pf):.2f}), with 95% confidence"


def limit(pf: float, when: str) -> str:
    """A target, such as "pf ≤ 1.00e-04 a year (β ≥ 3.72)"."""
    return f"pf ≤ {probability(pf)} {when}".strip() + f" (β ≥ {beta_of(pf):.2f})"


def annually(unit: str | None) -> str:
    return f"a {unit}" if is_word(unit) and unit != "hour" else f"per {unit}"


def risk_sentence(result: Result, start: float | None = None) -> str:
    return f"The probability of {event(result, start)} is {estimate(result.pf, result.interval)}."


def approximate_sentence(result: Result, how: str) -> str:
    """For a method whose error is not known, whatever interval its last step may have."""
    return f"{how}, the probability of {event(result)} is {estimate(result.pf)}."


def beta_fact(result: Result, start: float | None = None) -> tuple[str, str]:
    low, high = result.interval or (0, 1)
    text = format_cell(result.beta, ".3f")
    if result.beta == math.inf:
        text = f"above {beta_of(high):.2f}" if 0 < high < 1 else "not known"
    elif 0 < low < high < 1:
        text += f" (95% interval {beta_of(high):.3f} to {beta_of(low):.3f})"
    return f"Reliability index β {period(result, start)}".strip(), text


def given_survival(result: Result, start: float | None) -> Facts:
    if not start:
        return []
    return [("Taken as known", f"the structure has stood for {duration(start, result.time_unit)}")]


def risk_facts(result: Result, start: float | None = None) -> Facts:
    return [beta_fact(result, start), *given_survival(result, start or result.age)]


def run_facts(result: Result) -> Facts:
    found = [("Method", result.method)]
    if result.cov is not None and result.pf > 0:
        found.append(("Sampling error of pf (c.o.v.)", format_cell(result.cov, ".1%")))
    found.append(("Limit-state evaluations", f"{result.evaluations:,}"))
    if result.structural_analyses is not None:
        found.append(("Damage states analysed", f"{result.structural_analyses:,}"))
    return [*found, ("Seed", str(result.seed))]


def is_interrupted(result: Result) -> bool:
    return "Interrupted:" in result.message


def has_no_leader(result: Result) -> bool:
    """Whether even the likeliest sequence rests on a handful of samples."""
    return len(result.sequences) > 1 and (result.sequences[0].cov or 0) > _MOST_RANKED_COV


def ranking_note(result: Result) -> str:
    return _NO_LEADER * has_no_leader(result)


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

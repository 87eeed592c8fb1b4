"""What inspection records say: how likely they were, and what they change for each member."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from crackfall.model.inspections import visited_members
from crackfall.model.schema.decisions import Finding
from crackfall.reliability.collapse.conditional import ConditionalRun
from crackfall.runtime.arrays import Floats
from crackfall.runtime.frozen import Record


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MemberUpdate(Record):
    """The probability that a member is broken at the horizon, or at collapse."""

    member: str
    before: float
    """With the planned inspections, but with no record and not given that it stood."""
    given_survival: float | None = None
    """Like `pf_given_survival`: with no inspection, given only that the structure stood."""
    after: float
    """Given the records."""
    after_error: float | None = None
    """The standard error of `after`."""
    inspected: bool
    """Whether any record speaks of it."""


def evidence_fields(run: ConditionalRun, records: Sequence[Finding]) -> dict[str, Any]:
    """The fields `log_evidence` and `effective_samples` of an `InspectionResult`."""
    mean, error = run.estimates().evidence
    if not mean > 0:
        return {}
    # The core leaves out the constant factor of each measurement's density.
    peaks = [len(r.members or ()) * math.log(r.error * math.tau**0.5) for r in records if r.error]
    samples = run.sums.samples
    return {
        "log_evidence": run.guide.log_evidence + math.log(mean) - sum(peaks),
        "effective_samples": samples / (1 + samples * (error / mean) ** 2),
    }


def _broken(run: ConditionalRun) -> Floats:
    """Rows of a probability and its error. A member that takes part in a collapse is broken."""
    found = run.estimates()
    takes_part = found.takes_part[: len(found.broken)]
    return np.where(takes_part[:, :1] > found.broken[:, :1], takes_part, found.broken).clip(max=1)


def member_updates(
    without: ConditionalRun,
    stood: ConditionalRun | None,
    given: ConditionalRun,
    records: Sequence[Finding],
) -> list[MemberUpdate]:
    """From runs without the records, given survival alone, and given the records. `stood` is None
    if the records reach the horizon."""
    problem = given.question.problem
    before, (after, errors) = _broken(without)[:, 0], _broken(given).T
    survived = _broken(stood)[:, 0] if stood else None
    names = (name for record in records for name in visited_members(problem.model._spec, record))
    seen = {problem.members_of(problem.model._named_hot_spots[name])[0] for name in names}
    return [
        MemberUpdate(
            member=problem.ids[i],
            before=before[i],
            given_survival=None if survived is None else survived[i],
            after=after[i],
            after_error=errors[i] if after[i] else None,
            inspected=i in seen,
        )
        for i in np.argsort(-np.abs(after - before), kind="stable")
        if before[i] or after[i]
    ]

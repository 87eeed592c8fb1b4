"""What inspections do to ordinary samples: their repairs, and what the records change."""

import math
from dataclasses import dataclass

import numpy as np

from crackfall.decisions.inspection.target import InspectedTarget, with_visits
from crackfall.model.inspections import visited_members
from crackfall.model.schema.decisions import Finding, Visit
from crackfall.reliability.sampling.chains import Chains
from crackfall.reliability.sampling.posterior import condition
from crackfall.reliability.sampling.subset import largest_level
from crackfall.reliability.targets.model_target import ModelTarget
from crackfall.runtime.frozen import Record
from crackfall.runtime.progress import report_progress

_RUNS = 4
_SIZE = 4000
_MOST_SCATTER = 2.0


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MemberUpdate(Record):
    """The probability that a member is broken at the horizon, or at collapse."""

    member: str
    before: float
    after: float
    """Given the records."""
    after_error: float | None = None
    """The standard error of `after`, itself rough."""
    inspected: bool
    """Whether any record speaks of it."""


class Survey:
    """Means over ordinary samples, in which every crack is followed."""

    def __init__(self, target: InspectedTarget) -> None:
        self.repairs = 0.0
        self.broken = np.zeros((_RUNS, target.members))
        """The share of each run's samples in which each member ends broken."""
        self.log_evidence: float | None = None
        self.effective_size: float | None = None
        self.is_settled = True
        """Whether its runs agree on the evidence, as they do if the chains reach all of it."""
        size, posteriors = min(_SIZE, largest_level(target)), []
        for run in range(_RUNS):
            report_progress("Surveying the inspections", run / _RUNS)
            chains = Chains(target, f"survey {run}")
            if target.has_records:
                posterior = condition(chains, size)
                posteriors.append((posterior.log_evidence, posterior.effective_size))
            u = posterior.u if target.has_records else chains.normals(size)
            events = target.simulator.run_points(u, target.options(screen=False))
            self.repairs += float(events.repairs.mean()) / _RUNS
            for number, count in enumerate(np.bincount(target.count(events, size))):
                self.broken[run, list(target.sequences[number])] += count / size
        if posteriors:
            logs, sizes = np.array(posteriors).T
            self.log_evidence = float(np.logaddexp.reduce(logs)) - math.log(_RUNS)
            self.effective_size = float(sizes.min())
            self.is_settled = bool(np.std(logs, ddof=1) < _MOST_SCATTER)


def member_updates(
    bare: ModelTarget, planned: list[Visit], records: list[Finding], survey: Survey
) -> list[MemberUpdate]:
    before = Survey(with_visits(bare, planned)).broken.mean(axis=0)
    after, errors = survey.broken.mean(axis=0), survey.broken.std(axis=0, ddof=1) / math.sqrt(_RUNS)
    seen = {member for record in records for member in visited_members(bare.model._spec, record)}
    return [
        MemberUpdate(
            member=bare.ids[i],
            before=min(before[i], 1.0),
            after=min(after[i], 1.0),
            after_error=errors[i] if after[i] else None,
            inspected=bare.ids[i] in seen,
        )
        for i in np.argsort(-np.abs(after - before), kind="stable")
        if before[i] or after[i]
    ]

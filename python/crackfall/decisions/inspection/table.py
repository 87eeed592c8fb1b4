"""The model's `[inspection]` table, for a method that needs one."""

import math
from collections.abc import Sequence

from crackfall.errors import InputError
from crackfall.model.inspection_checks import check_sizes, check_times, every_method
from crackfall.model.mistakes import Mistakes
from crackfall.model.schema.decisions import Finding, Inspection, Visit
from crackfall.reliability.problems.collapse_problem import CollapseProblem

# ln of the discount over the horizon. Collapses are timed to a 240th of it, which is then 10%.
_MOST_DISCOUNTING = 24


def inspection_table(problem: CollapseProblem, *, with_planned: bool = True) -> Inspection:
    """Checked against the target's horizon. Without its planned visits, it serves to plan."""
    table = problem.model._spec.inspection
    if table is None:
        raise InputError("the model has no [inspection] table: it needs one, with at least a pod")
    mistakes = Mistakes("the model", {})
    checked = table if with_planned else table.model_copy(update={"times": [], "planned": []})
    check_times(checked, problem.age, problem.horizon, mistakes)
    if table.failure_cost and math.log1p(table.discount_rate) * problem.horizon > _MOST_DISCOUNTING:
        longest = _MOST_DISCOUNTING / math.log1p(table.discount_rate)
        rule = f"with a failure_cost, allows a horizon of at most {longest:.4g}"
        mistakes.add(("inspection", "discount_rate"), rule, table.discount_rate)
    if not with_planned:
        built = problem.model._built
        check_sizes(built.spec, built.hot_spots, built.details, every_method(table), mistakes)
    mistakes.raise_if_any()
    return table


def inspections_note(visits: Sequence[Visit]) -> str:
    """For a result's message, so that a reader sees what its numbers rest on."""
    records = sum(isinstance(visit, Finding) for visit in visits)
    counts = [(len(visits) - records, "planned inspection"), (records, "record")]
    taken = " and ".join(f"{n} {noun}{'s' * (n != 1)}" for n, noun in counts if n)
    return f"It takes {taken or 'no inspection'} into account."


def last_known_standing(problem: CollapseProblem, table: Inspection) -> float:
    """The age, or the time of the last record if that is later."""
    return max([problem.age, *(record.time for record in table.records)])

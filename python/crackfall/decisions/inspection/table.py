"""The model's `[inspection]` table, for a method that needs one."""

from crackfall.errors import InputError
from crackfall.model.inspection_checks import check_sizes, check_times, every_method
from crackfall.model.mistakes import Mistakes
from crackfall.model.schema.decisions import Inspection
from crackfall.reliability.targets.model_target import ModelTarget


def inspection_table(target: ModelTarget, *, with_planned: bool = True) -> Inspection:
    """Checked against the target's horizon. Without its planned visits, it serves to plan."""
    table = target.model._spec.inspection
    if table is None:
        raise InputError("the model has no [inspection] table: it needs one, with at least a pod")
    mistakes = Mistakes("the model", {})
    checked = table if with_planned else table.model_copy(update={"times": [], "planned": []})
    check_times(checked, target.age, target.horizon, mistakes)
    if not with_planned:
        built = target.model._built
        check_sizes(built.spec, built.hot_spots, built.details, every_method(table), mistakes)
    mistakes.raise_if_any()
    return table


def last_known_standing(target: ModelTarget, table: Inspection) -> float:
    return max([target.age, *(record.time for record in table.records)])

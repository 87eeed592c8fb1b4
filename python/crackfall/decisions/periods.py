"""Times and periods, as messages give them beside a probability."""

from crackfall.reliability.problems.collapse_problem import CollapseProblem

# The unit is the user's own label, so only the usual words get a plural.
_UNITS_WITH_PLURAL = ("year", "month", "week", "day", "hour", "minute", "second", "cycle")


def time_text(problem: CollapseProblem, time: float) -> str:
    """Such as "25 years"."""
    unit, number = problem.model.units["time"], f"{time:.6g}"
    return f"{number} {unit}{'s' * (unit in _UNITS_WITH_PLURAL and number != '1')}"


def period_text(problem: CollapseProblem, start: float | None = None) -> str:
    """Such as "within 25 years", or "from 10 to 25 years". By default it starts at the age."""
    start, end = problem.age if start is None else start, time_text(problem, problem.horizon)
    return f"from {start:g} to {end}" if start else f"within {end}"

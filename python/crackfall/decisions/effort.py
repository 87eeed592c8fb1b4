"""How much sampling a step may take.

Work is counted in normal random numbers drawn, and not in time, so that a seed gives one answer on
any machine. About 1e8 is a second of one core.
"""

from crackfall.reliability.collapse.conditional import SAMPLE_WORK, ConditionalRun

ASSESS_COV, INSPECT_COV, PLAN_COV = 0.05, 0.03, 0.05
"""The default `cov` of each function. Its limits on work are given for that c.o.v."""

LEAST_COV = 1e-9
"""Of an argument. It only keeps 1 / cov² within what a count of samples can hold."""

OVERSHOOT = 1.1
"""On the samples that an estimate seems to need, so that one more batch usually ends the run."""

_MOST_REFINEMENT = 10  # Of the c.o.v. So work rises at most a hundredfold, and a run still ends.


def effort_factor(cov: float, default: float, most_refinement: float = _MOST_REFINEMENT) -> float:
    """On a limit of work, when `cov` is asked for in place of the default."""
    return min(default / cov, most_refinement) ** 2


def work_of(run: ConditionalRun) -> float:
    """Of a run's samples so far, without its pilot."""
    return run.sums.work + SAMPLE_WORK * run.sums.samples

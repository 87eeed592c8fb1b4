"""What a message tells the user to do next, when sampling did not converge.

The same sampling serves functions with different arguments, and advice must name only those of the
function that was called.
"""

from dataclasses import dataclass

from crackfall.reliability.problems.reliability_problem import ReliabilityProblem

USE_ANALYZE = "Use `analyze`, whose sampling needs no design point."


@dataclass(frozen=True)
class Advice:
    """By default for a function that takes `cov`, `seed` and `horizon`, but no `samples`."""

    method: str | None = None
    """The sampling method that was asked for, if the function takes `samples`."""
    takes_cov: bool = True

    def after_too_few_samples(self, method: str, is_cov_to_blame: bool) -> str:
        """`method` is the one that ran. The c.o.v. is to blame if a larger one would converge."""
        steps = []
        if self.method:
            # With "auto", to give `samples` would be to ask for plain Monte Carlo.
            named = f' with `method="{method}"`' * (self.method == "auto")
            steps.append(f"give more `samples`{named}")
        if self.takes_cov and is_cov_to_blame:
            steps.append("ask for a larger `cov`")
        if not steps:
            return "Run it again with another `seed`, and take the higher pf."
        return ", or ".join(steps).capitalize() + "."

    def after_no_failure(self, problem: ReliabilityProblem) -> str:
        """It follows a sentence that gives an upper bound on pf."""
        if self.method == "monte-carlo":
            return "Give more `samples`, or use `analyze` without `samples` for a rare failure."
        if problem.members:
            return (
                "Use that bound if `check` shows the stress ranges that you expect, or try a "
                "longer `horizon`."
            )
        return "Use that bound, once you are sure that the limit state is at most 0 at failure."

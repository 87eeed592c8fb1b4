"""What crackfall raises and warns of, and the checks on arguments that every method shares."""

import difflib
import math
from collections.abc import Collection, Iterable
from numbers import Integral, Real


class InputError(ValueError):
    """Bad input. The message gives the place, the value and the rule."""


class ConvergenceWarning(UserWarning):
    """A result did not reach the accuracy asked of it. Its `message` says why."""


class WorkersLost(KeyboardInterrupt):
    """The executor can run no more tasks. To a method that is one more way of being stopped."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A hint to end a message with: the nearest known word, or a few of them."""
    names = list(known)
    by_lower = {name.lower(): name for name in names}
    near = difflib.get_close_matches(word[:100].lower(), by_lower, n=1)
    if near:
        return f"Did you mean {by_lower[near[0]]!r}?"
    if not names:
        return "There are none."
    return f"Known: {', '.join(names[:15])}{', ...' if len(names) > 15 else '.'}"


def check_number(
    name: str, value: object, above: float = -math.inf, below: float = math.inf
) -> float:
    """`value` as a finite float strictly between the limits."""
    if isinstance(value, Real) and not isinstance(value, bool) and above < float(value) < below:
        return float(value)
    limits = [f"above {above:g}"] * (above > -math.inf) + [f"below {below:g}"] * (below < math.inf)
    rule = " ".join(["a finite number", " and ".join(limits)]).strip()
    raise InputError(f"{name} = {value!r}: must be {rule}")


def check_integer(name: str, value: object, least: int = 1, most: int = 2**63 - 1) -> int:
    """`value` as an int. A float with no fraction, such as 1e6, will do."""
    is_whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if is_whole and not isinstance(value, bool):
        number = int(value)  # type: ignore[call-overload]
        if least <= number <= most:
            return int(number)
    upper = f" to {most}" if most < 2**63 - 1 else " up, below 2**63"
    raise InputError(f"{name} = {value!r}: must be a whole number from {least}{upper}")


def check_flag(name: str, value: object) -> bool:
    if isinstance(value, bool):
        return value
    raise InputError(f"{name} = {value!r}: must be True or False")


def check_threads(threads: int | None) -> int:
    """The core's form of `threads`, in which 0 stands for all."""
    return 0 if threads is None else check_integer("threads", threads, 1, 1024)


def check_choice(name: str, value: object, choices: Collection[str]) -> str:
    if isinstance(value, str) and value in choices:
        return value
    raise InputError(f"{name} = {value!r}: must be one of {', '.join(choices)}")

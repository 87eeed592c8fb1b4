"""What the benchmarks share: timing, tables, and the reference answers."""

import json
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import crackfall as cf

P = ParamSpec("P")
T = TypeVar("T")

TESTS = Path(__file__).parents[1] / "tests"
sys.path.append(str(TESTS))  # For the reference problems.


def answers(name: str) -> Any:
    return json.loads((TESTS / "data" / f"{name}.answers.json").read_text())


def sampled(result: cf.Result) -> tuple[float, tuple[float, float]]:
    """The c.o.v. and interval of a result that has them."""
    assert result.cov is not None
    assert result.interval is not None
    return result.cov, result.interval


def timed(function: Callable[P, T], /, *arguments: P.args, **options: P.kwargs) -> tuple[T, float]:
    """The result, and the seconds of wall time."""
    began = time.perf_counter()
    result = function(*arguments, **options)
    return result, time.perf_counter() - began


def heading(*columns: str) -> None:
    print()
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)

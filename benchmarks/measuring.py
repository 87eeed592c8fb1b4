"""What the benchmarks share: timing, tables, and the reference answers."""

import json
import sys
import time
from pathlib import Path

TESTS = Path(__file__).parents[1] / "tests"
sys.path.append(str(TESTS))  # For the reference problems.


def answers(name):
    return json.loads((TESTS / "data" / f"{name}.answers.json").read_text())


def timed(function, *arguments, **options):
    """The result, and the seconds of wall time."""
    began = time.perf_counter()
    result = function(*arguments, **options)
    return result, time.perf_counter() - began


def heading(*columns):
    print()
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)

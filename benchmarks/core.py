"""The cost of a sample, beside NumPy drawing 195 normal numbers; threads, memory and start-up."""

import argparse
import statistics
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from measuring import heading, row, timed

import crackfall as cf
from crackfall.model.inspections import planned_visits
from crackfall.reliability.problems.collapse_problem import CollapseProblem

# Run apart, for its peak memory. Arguments: an example or a number of panels, and the samples.
_PEAK = """
import re, sys, time
sys.path.insert(0, {folder!r})
import crackfall as cf, core
began = time.perf_counter()
name = sys.argv[1]
model = core.long_truss(int(name)) if name.isdigit() else cf.example(name)
result = cf.monte_carlo(model, samples=int(sys.argv[2]))
megabytes = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1024
print(len(model.members), result.pf, time.perf_counter() - began, megabytes)
"""


def bridge(**changes: Any) -> cf.Model:
    data = cf.example("bridge97").to_dict()
    data["crack"] |= changes.pop("crack", {})
    return cf.Model.from_dict(data | changes)


def long_truss(panels: int) -> cf.Model:
    """X-braced, on a support every 20 panels, with bridge97's cracks and lorries."""
    nodes = [
        {"id": f"{chord}{i}", "x": 5 * i, "y": y, "fix": "xy" * (chord == "b" and i % 20 == 0)}
        for i in range(panels + 1)
        for chord, y in (("t", 0), ("b", -6))
    ]
    ends = [(f"t{i}", f"b{i}") for i in range(panels + 1)]
    ends += [(f"{a}{i}", f"{b}{i + 1}") for i in range(panels) for a, b in ("tt", "bb", "tb", "bt")]
    members = [{"id": k, "from": a, "to": b, "area": 34_000} for k, (a, b) in enumerate(ends)]
    data = cf.example("bridge97").to_dict()
    data["truss"] = {"E": 2e5, "nodes": nodes, "members": members}
    data["loading"]["moving"][0]["path"] = [f"t{i}" for i in range(panels + 1)]
    return cf.Model.from_dict(data)


def numpy_draw() -> float:
    generator, out = np.random.default_rng(0), np.empty((100, 195))
    return timed(lambda: [generator.standard_normal(out=out) for _ in range(500)])[1] / 50_000


def cost(model: cf.Model, samples: int, threads: int = 1) -> float:
    return timed(cf.monte_carlo, model, samples=samples, threads=threads)[1] / samples


def cold_cost(model: cf.Model, samples: int) -> float:
    """On a copy that knows no damage state yet."""
    return cost(cf.Model.from_dict(model.to_dict()), samples)


def inspected_cost(model: cf.Model, samples: int, is_inspected: bool) -> float:
    table = model._spec.inspection
    visits = planned_visits(table) if table and is_inspected else []
    problem = CollapseProblem(model, 0, 1, None, visits)
    return timed(problem.tally, problem.sampler("cost"), 0, samples)[1] / samples


def compare(
    name: str, ours: Callable[[], float], other_name: str, other: Callable[[], float], repeats: int
) -> None:
    """In turns, so that a drift in the machine's speed falls on both."""
    pairs = [(ours(), other()) for _ in range(repeats)]
    micros = (f"{1e6 * statistics.median(column):.2f}" for column in zip(*pairs, strict=True))
    row(
        name,
        next(micros),
        other_name,
        next(micros),
        f"{statistics.median(a / b for a, b in pairs):.2f}",
    )


def sample_costs(repeats: int) -> None:
    plain, viaduct = bridge(), cf.example("viaduct961")
    independent = {
        "geometry": "edge",
        "width": 50,
        "m": {"distribution": "lognormal", "mean": 3, "cov": 0.02},
        "a0": {"distribution": "exponential", "mean": 0.11},
    }
    edge = bridge(crack=independent, horizon=30)
    stages = {"threshold": 63, "stage_a": {"C": 4.8e-18, "m": 5.1}}
    inspected = bridge(horizon=4, inspection={"pod": "dnv-normal", "times": [1, 2, 3]})
    frame = cf.example("frame20-inspected")

    def base() -> float:
        return cost(plain, 10**6)

    heading("One sample of", "µs", "Beside", "µs", "Ratio")
    compare("bridge97", base, "NumPy's draw", numpy_draw, repeats)
    compare("bridge97, edge crack", lambda: cost(edge, 10**6), "NumPy's draw", numpy_draw, repeats)
    for years in (3, 6):
        compare(
            f"bridge97 over {years} years, threshold and two stages",
            partial(cold_cost, bridge(crack=stages, horizon=years), 300_000),
            "the plain law",
            partial(cold_cost, bridge(horizon=years), 300_000),
            repeats,
        )
    compare("bridge97", base, "the same on two threads", lambda: cost(plain, 2 * 10**6, 2), repeats)
    for name, model in (("bridge97 over 4 years", inspected), ("frame20-inspected", frame)):
        compare(
            f"{name}, three inspections",
            partial(inspected_cost, model, 300_000, True),
            "the same with none",
            partial(inspected_cost, model, 300_000, False),
            repeats,
        )
    for samples in (10**5, 10**6):
        compare(
            f"viaduct961, its first {samples:,} samples",
            partial(cold_cost, viaduct, samples),
            "bridge97's",
            partial(cold_cost, plain, samples),
            repeats,
        )
    cost(viaduct, 100_000)
    compare(
        "viaduct961, cached damage states",
        lambda: cost(viaduct, 100_000),
        "bridge97",
        base,
        repeats,
    )


def memory() -> None:
    heading("Model", "Members", "Samples", "pf", "Seconds", "Peak MB")
    script = _PEAK.format(folder=sys.path[0])
    for name, samples in (("bridge97", 10**5), ("bridge97", 10**7), ("2000", 2000)):
        output = subprocess.check_output([sys.executable, "-c", script, name, str(samples)])
        members, pf, seconds, megabytes = map(float, output.split())
        label = "generated" if name.isdigit() else name
        row(
            label,
            f"{members:,.0f}",
            f"{samples:,}",
            f"{pf:.3g}",
            f"{seconds:.1f}",
            f"{megabytes:.0f}",
        )


def start_up(repeats: int) -> None:
    heading("Command", "Seconds")
    for arguments in (
        "-c pass",
        "-c 'import crackfall'",
        "-m crackfall --help",
        "-m crackfall analyze example:bridge97",
    ):
        run = partial(subprocess.check_output, f"{sys.executable} {arguments}", shell=True)
        times = [timed(run)[1] for _ in range(repeats)]
        row(f"`python {arguments}`", f"{statistics.median(times):.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", help="Model files, to time 10,000 samples of each.")
    parser.add_argument("--repeats", type=int, default=5)
    given = parser.parse_args()
    sample_costs(given.repeats)
    memory()
    start_up(given.repeats)
    for path in given.models:
        model, loading = timed(cf.load, path)
        seconds = loading + timed(cf.monte_carlo, model, samples=10_000)[1]
        print(f"\n{path}: 10,000 samples in {seconds:.2f} s, loading included")


if __name__ == "__main__":
    main()

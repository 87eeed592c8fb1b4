"""Interruptions, checkpoints, forks and clusters never change an answer."""

import json
import multiprocessing
import os
import signal
import socket
import subprocess
import sys
import threading
from concurrent.futures import Future, ProcessPoolExecutor

import numpy as np
import pytest
from plain import DATA
from problems import standard

import crackfall as cf
from crackfall.report.html import write_report
from crackfall.runtime.progress import listening

RUNS = [
    {"samples": 60_000},
    {"cov": 0.05},
    {"cov": 0.03, "horizon": 1.5},
    {"cov": 0.2, "horizon": 3, "method": "subset"},
]


PLAN = {"target_pf": 0.02, "cov": 0.2}


class CountingExecutor:
    tasks = 0

    def submit(self, task):
        self.tasks += 1
        future = Future()
        future.set_result(task())
        return future


def stop_after(reports, wanted="Sampling"):
    count = iter(range(reports - 1, -(10**9), -1))

    def listener(stage, fraction):
        if stage == wanted and next(count) == 0:
            raise KeyboardInterrupt

    return listening(listener)


@pytest.mark.parametrize("options", RUNS)
def test_an_interrupted_run_continues_to_the_same_bits(options, tmp_path):
    model, path, partial = cf.example("frame20"), tmp_path / "run.json", []
    for _ in range(2):
        with stop_after(1), pytest.raises(cf.Interrupted) as stop:
            cf.analyze(model, checkpoint=path, **options)
        partial.append(stop.value.result)
    assert not partial[0].converged
    assert 0 < partial[0].samples < partial[1].samples
    assert cf.analyze(model, checkpoint=path, **options) == cf.analyze(model, **options)


@pytest.mark.parametrize(
    ("method", "name", "options", "stage", "reports"),
    [
        (cf.selective_search, "daniels", {"cov": 0.05}, "Sampling", 3),
        (cf.branch_and_bound, "frame20", {}, "Branching", 20),
        (cf.life_curve, "daniels", {"cov": 0.3, "first_order": False}, "Sampling the lives", 2),
        (cf.life_curve, "daniels", {"cov": 0.3, "first_order": False}, "Sampling the lives", 9),
        (cf.inspect, "frame20-inspected", {"cov": 0.2}, "Sampling a pilot", 3),
        (cf.plan_inspections, "frame20-inspected", PLAN, "Trying plan 3", 1),
    ],
)
def test_every_method_keeps_its_partial_result_and_continues(
    method, name, options, stage, reports, tmp_path
):
    model, path = cf.example(name), tmp_path / "run.json"
    with stop_after(reports, stage), pytest.raises(cf.Interrupted) as stop:
        method(model, checkpoint=path, **options)
    partial, fresh, continued = stop.value.result, CountingExecutor(), CountingExecutor()
    whole = method(model, executor=fresh, **options)
    assert type(partial) is type(whole)
    assert not partial.converged
    assert partial.message.count("Interrupted") == 1
    if method is not cf.plan_inspections:  # Its partial result is another plan.
        assert partial.interval[0] < 1.2 * whole.pf
    write_report(partial, model, tmp_path / "partial.html", [])
    assert method(model, executor=continued, checkpoint=path, **options) == whole
    assert continued.tasks < fresh.tasks


def test_bounds_continue_to_a_smaller_gap(tmp_path):
    model, path = cf.example("frame20"), tmp_path / "run.json"
    cf.branch_and_bound(model, gap=0.5, checkpoint=path)
    assert cf.branch_and_bound(model, checkpoint=path) == cf.branch_and_bound(model)


def test_a_checkpoint_of_format_1_still_continues(tmp_path):
    path = tmp_path / "run.json"
    path.write_bytes((DATA / "checkpoint-format1.json").read_bytes())
    model, stages = cf.example("daniels"), []
    with listening(lambda stage, fraction: stages.append(fraction)):
        result = cf.monte_carlo(model, samples=20_000, checkpoint=path)
    assert stages[0] > 0.3
    assert result.sequences == cf.monte_carlo(model, samples=20_000).sequences


def continued_from(name, tmp_path, **options):
    path = tmp_path / "run.json"
    path.write_bytes((DATA / f"checkpoint-format1-{name}.json").read_bytes())
    return cf.analyze(cf.example("daniels"), checkpoint=path, **options)


def test_released_monte_carlo_goes_on_where_it_would_no_longer_be_chosen(tmp_path):
    result = continued_from("common", tmp_path, cov=0.03, horizon=1100)
    assert (result.method, result.converged) == ("monte-carlo", True)
    assert "repeated" not in result.message
    assert cf.analyze(cf.example("daniels"), 0.03, horizon=1100).method == "conditional"


def test_a_released_checkpoint_of_a_replaced_method_says_what_is_repeated(tmp_path):
    result = continued_from("rare", tmp_path, cov=0.1, horizon=300)
    assert "rare collapses was repeated" in result.message
    assert result.pf == cf.analyze(cf.example("daniels"), 0.1, horizon=300).pf


def test_a_checkpoint_serves_only_its_own_run(tmp_path):
    path, model = tmp_path / "run.json", cf.example("daniels")
    cf.monte_carlo(model, samples=3000, checkpoint=path)
    kept = path.read_text()
    with pytest.raises(cf.InputError, match="has seed = 0, and this run 1"):
        cf.monte_carlo(model, samples=3000, checkpoint=path, seed=1)
    with pytest.raises(cf.InputError, match="has model ="):
        cf.monte_carlo(cf.example("daniels-design"), samples=3000, checkpoint=path)
    assert path.read_text() == kept
    for text, words in [
        (kept.replace('"tally": {"samples": 3000', '"tally": {"samples": 30'), "damaged"),
        (kept[:100], "is not a crackfall checkpoint"),
        (json.dumps(json.loads(kept) | {"format": 2}), "Upgrade"),
    ]:
        path.write_text(text)
        with pytest.raises(cf.InputError, match=words):
            cf.monte_carlo(model, samples=3000, checkpoint=path)


def test_a_checkpoint_sees_an_edit_that_shows_only_in_a_tail(tmp_path):
    def problem(limit):
        return standard(lambda a, b: np.minimum(2.8 - a, 5 * (limit - b)))

    options = {"samples": 3000, "checkpoint": tmp_path / "run.json"}
    assert cf.monte_carlo(problem(5), **options) == cf.monte_carlo(problem(5), **options)
    with pytest.raises(cf.InputError, match="has problem ="):
        cf.monte_carlo(problem(4.9), **options)


def test_a_signal_stops_the_core_in_mid_batch():
    simulator = cf.example("bridge97")._simulator
    sampler = cf._core.Sampler(simulator.dimension, 0, 0, [], [], [])
    threading.Timer(0.1, signal.raise_signal, [signal.SIGINT]).start()
    finished = []  # Filled from C, so that a signal handled only afterwards would show.
    arguments = [sampler], [0], [3 * 10**8], [cf._core.RunOptions(3, 2)]
    with pytest.raises(KeyboardInterrupt):
        finished.extend(map(simulator.tally, *arguments))
    assert not finished


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.skipif(sys.platform != "linux", reason="needs a fork that is safe")
def test_a_forked_pool_works_after_a_threaded_run():
    model = cf.example("frame20")
    here = cf.monte_carlo(model, samples=50_000, threads=2)
    with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
        assert pool.submit(cf.monte_carlo, model, 50_000, threads=2).result(timeout=120) == here
        assert cf.monte_carlo(model, samples=50_000, executor=pool) == here


@pytest.fixture(scope="module")
def client():
    from distributed import Client, LocalCluster

    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",  # Any free port, since tests run side by side.
        "scheduler_kwargs": {"dashboard": False},
    }
    with LocalCluster(**options) as cluster, Client(cluster) as connected:
        yield connected


@pytest.mark.parametrize(
    ("method", "subject", "options"),
    [
        (cf.analyze, "frame20", RUNS[2]),
        (cf.analyze, "frame20", RUNS[3]),
        (cf.analyze, standard(lambda a, b: 4 - a - b**2 / 10), {}),
        (cf.branch_and_bound, "daniels", {}),
        (cf.inspect, "frame20-inspected", {"cov": 0.2}),
        (cf.optimize, "daniels-design", {"population": 8, "generations": 3}),
    ],
)
def test_a_cluster_gives_the_same_answer(client, method, subject, options):
    subject = cf.example(subject) if isinstance(subject, str) else subject
    assert method(subject, executor=client, **options) == method(subject, **options)


def test_a_worker_killed_in_mid_run_loses_nothing(client):
    model, victims = cf.example("bridge97"), list(client.run(os.getpid).values())

    def kill_one(stage, fraction):
        if len(victims) == 2 and fraction > 0.1:
            os.kill(victims.pop(), getattr(signal, "SIGKILL", signal.SIGTERM))

    with listening(kill_one):
        result = cf.monte_carlo(model, samples=3_000_000, executor=client)
    assert len(victims) == 1
    assert result == cf.monte_carlo(model, samples=3_000_000)


def analyze_on(address):
    command = ["analyze", "example:daniels", "--json", "--scheduler", address]
    return subprocess.run(
        [sys.executable, "-m", "crackfall", *command], capture_output=True, text=True
    )


def test_the_scheduler_option(client):
    done = analyze_on(client.scheduler.address)
    assert json.loads(done.stdout) == cf.analyze(cf.example("daniels")).to_dict()

    with socket.socket() as unused:  # Bound, so that no other program has it, but not listening.
        unused.bind(("127.0.0.1", 0))
        done = analyze_on(f"tcp://127.0.0.1:{unused.getsockname()[1]}")
    assert (done.returncode, done.stdout) == (2, "")
    assert "cannot be reached" in done.stderr
    assert "Traceback" not in done.stderr

"""A cluster that is unfit, or that is lost, gives a clear answer and keeps what was done."""

import json
import os
import signal
import subprocess
import sys
import time
import warnings
from concurrent.futures import Future
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, contextmanager

import pytest
from distributed import Client

import crackfall as cf
from crackfall.runtime import cluster

WITHOUT = "sys.modules['crackfall'] = None"
OTHER_VERSION = "import crackfall; crackfall.__version__ = '0.0.1'"
LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextmanager
def running(*arguments, **streams):
    with subprocess.Popen([sys.executable, *map(str, arguments)], text=True, **streams) as process:
        try:
            yield process
        finally:
            process.kill()


def dask(program, setup, *arguments):
    code = f"import sys\n{setup}\nfrom distributed.cli.dask_{program} import main\nmain()"
    return running("-c", code, *LOCAL, *arguments, stderr=subprocess.DEVNULL)


@contextmanager
def scheduler(folder, setup=""):
    file = folder / "scheduler.json"
    with (
        dask("scheduler", setup, "--port", 0, "--scheduler-file", file) as process,
        Client(scheduler_file=str(file), timeout=30) as client,
    ):
        yield process, client


def worker(client, setup=""):
    return dask("worker", setup, client.scheduler.address, "--no-nanny", "--nthreads", 1)


@pytest.mark.filterwarnings("ignore:.*has no workers yet")
def test_a_scheduler_without_crackfall_is_named(tmp_path):
    with (
        scheduler(tmp_path, WITHOUT) as (_, client),
        pytest.raises(cf.InputError, match="the scheduler has no working crackfall"),
    ):
        cf.analyze(cf.example("daniels"), executor=client)


def test_a_worker_without_this_crackfall_is_named_whenever_it_joins(tmp_path):
    model = cf.example("daniels")
    with scheduler(tmp_path) as (_, client), ExitStack() as workers:
        with warnings.catch_warnings(action="always"):
            # The run warns that it waits for a worker. Only then is one started.
            def start_one(message, *_):
                if "has no workers yet" in str(message):
                    workers.enter_context(worker(client, OTHER_VERSION))

            warnings.showwarning = start_one
            with pytest.raises(cf.InputError, match=r"during the run has crackfall 0\.0\.1"):
                cf.monte_carlo(model, samples=3000, executor=client)
        with pytest.raises(cf.InputError, match=r"the worker tcp://.* has crackfall 0\.0\.1"):
            cf.monte_carlo(model, samples=3000, executor=client)
        client.run(exec, f"import sys; {WITHOUT}")
        with pytest.raises(cf.InputError, match=r"the worker tcp://.* has no working crackfall"):
            cf.monte_carlo(model, samples=3000, executor=client)


def test_a_scheduler_that_stops_leaves_the_partial_result_and_the_checkpoint(tmp_path):
    path, report = tmp_path / "run.json", tmp_path / "report.html"
    command = ["-m", "crackfall", "analyze", "example:daniels", "--samples", 10**11, "--json"]
    command += ["--checkpoint", path, "--report", report]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with scheduler(tmp_path) as (process, client), worker(client):
        client.wait_for_workers(1)
        with running(*command, "--scheduler", client.scheduler.address, **pipes) as run:
            while (
                max(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) < 5
            ):
                assert run.poll() is None
                time.sleep(0.1)
            client.close()
            process.kill()
            printed, said = run.communicate(timeout=120)
    result = json.loads(printed)
    assert (run.returncode, result["converged"], report.exists()) == (3, False, True)
    assert "The workers were lost: the scheduler" in result["message"]
    assert "Traceback" not in said
    assert result["samples"] > 0
    with pytest.raises(cf.Interrupted) as stop:
        cf.analyze(cf.example("daniels"), samples=10**11, checkpoint=path, executor=DyingPool(0))
    assert (stop.value.result.samples, stop.value.result.pf) == (result["samples"], result["pf"])


@pytest.mark.filterwarnings("ignore:.*has no workers yet")
@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGSTOP")
def test_a_scheduler_that_falls_silent_is_given_up(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_SECONDS_FOR_AN_ANSWER", 3.0)
    with scheduler(tmp_path) as (process, client):
        submit = cluster.Cluster.submit

        def freeze_and_submit(self, task):
            process.send_signal(signal.SIGSTOP)
            return submit(self, task)

        monkeypatch.setattr(cluster.Cluster, "submit", freeze_and_submit)
        with pytest.raises(cf.Interrupted, match=r"the scheduler at .* has stopped"):
            cf.monte_carlo(cf.example("daniels"), samples=3000, executor=client)
        process.send_signal(signal.SIGCONT)


class DyingPool:
    def __init__(self, tasks):
        self.tasks = tasks

    def submit(self, task):
        future, self.tasks = Future(), self.tasks - 1
        if self.tasks >= 0:
            future.set_result(task())
        else:
            future.set_exception(BrokenProcessPool())
        return future


@pytest.mark.parametrize(
    ("method", "name", "options", "tasks"),
    [
        (cf.analyze, "frame20", {"cov": 0.03, "horizon": 1.5}, 1),
        (cf.branch_and_bound, "daniels", {}, 3),
        (cf.inspect, "frame20-inspected", {"cov": 0.2}, 1),
    ],
)
def test_lost_workers_are_an_ordinary_exception_with_the_partial_result(
    method, name, options, tasks
):
    with pytest.raises(RuntimeError, match="a process of the pool has died") as stop:
        method(cf.example(name), executor=DyingPool(tasks), **options)
    assert isinstance(stop.value, cf.Interrupted)
    assert not stop.value.result.converged


def test_a_reader_that_leaves_early_costs_no_report(tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    command = ["-m", "crackfall", "analyze", "example:daniels", "--report", tmp_path / "r.html"]
    with running(*command, stdout=writing, stderr=subprocess.PIPE) as run:
        os.close(writing)
        said = run.communicate(timeout=120)[1]
    assert (run.returncode, said) == (0, "")
    assert "</html>" in (tmp_path / "r.html").read_text("utf-8")

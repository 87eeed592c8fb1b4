import json
import os
import signal
import subprocess
import sys

import pytest

import crackfall as cf

PROGRAM = [sys.executable, "-m", "crackfall"]


def run(*arguments, cwd=None):
    return subprocess.run([*PROGRAM, *map(str, arguments)], capture_output=True, text=True, cwd=cwd)


@pytest.mark.parametrize(
    ("command", "method", "options"),
    [
        (
            "analyze example:daniels --cov 0.05 --seed 3 --horizon 1500",
            cf.analyze,
            {"cov": 0.05, "seed": 3, "horizon": 1500},
        ),
        ("check example:daniels --seed 1 --threads 1", cf.check, {}),
        (
            "search example:daniels --cov 0.05 --n-same 2",
            cf.selective_search,
            {"cov": 0.05, "n_same": 2},
        ),
        ("bounds example:daniels --gap 0.2 --threads 1", cf.branch_and_bound, {"gap": 0.2}),
        (
            "life example:daniels --cov 0.3 --no-first-order",
            cf.life_curve,
            {"cov": 0.3, "first_order": False},
        ),
        ("inspect example:frame20-inspected --cov 0.3", cf.inspect, {"cov": 0.3}),
        (
            "inspect example:frame20-inspected --plan --target-pf 0.5",
            cf.plan_inspections,
            {"target_pf": 0.5},
        ),
    ],
)
def test_json_is_exactly_the_result(command, method, options):
    done = run(*command.split(), "--json")
    assert (done.returncode, done.stderr) == (0, "")
    model = cf.example(command.split()[1].removeprefix("example:"))
    assert json.loads(done.stdout, parse_constant=pytest.fail) == method(model, **options).to_dict()


def test_an_example_is_written_out_edited_and_refused(tmp_path):
    assert "bridge97" in run("example").stdout
    assert run("example", "frame20", tmp_path / "new").returncode == 0
    path = tmp_path / "new" / "frame20.toml"
    done = run("analyze", path)
    assert all(words in done.stdout for words in ("5 years", "95% interval", "13 → 7"))

    edited = path.read_text().replace("area = 500", "area = -500", 1).replace("horizon", "horizn")
    path.write_text(edited)
    done = run("analyze", path, "--json")
    assert (done.returncode, done.stdout) == (2, "")
    assert all(words in done.stderr for words in (f"{path} has 3 mistakes", "-500", "'horizon'?"))
    assert run("example", "frame20", path.parent).returncode == 2
    assert path.read_text() == edited


@pytest.mark.parametrize(
    "command",
    [
        "analyze missing.toml",
        "analyze example:bridge",
        "analyze example:daniels --horizon nan",
        "analyze example:daniels --report no/folder.html",
        "inspect example:frame20-inspected --target-pf 0.01",
        "inspect example:frame20-inspected --plan",
        "optimize example:daniels-design --report same --checkpoint same",
    ],
)
def test_bad_input_gives_status_2_and_no_traceback(command, tmp_path):
    done = run(*command.split(), cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.startswith("error: ")


def test_a_missing_model_is_asked_for():
    done = run("analyze")
    assert done.returncode == 2
    assert "Missing argument 'MODEL'" in done.stderr


def test_no_collapse_seen_gives_an_upper_limit_and_status_3():
    done = run("analyze", "example:bridge97", "--horizon", 0.5, "--samples", 1000)
    assert done.returncode == 3
    assert "below 3.8" in done.stdout
    assert "not converged" in done.stderr
    assert (done.stdout + done.stderr).count("Give more --samples") == 1


def test_with_json_the_advice_is_in_the_warning():
    done = run("search", "example:daniels", "--cov", 0.1, "--max-sequences", 1, "--json")
    assert done.returncode == 3
    assert done.stderr.count("Raise --max-sequences") == 1
    assert not any(mark in done.stderr for mark in "`_")


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_shows_progress_and_ctrl_c_leaves_the_partial_result():
    reader, terminal = os.openpty()
    command = [*PROGRAM, "analyze", "example:bridge97", "--samples", str(3 * 10**8), "--json"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=terminal, env=os.environ | {"TERM": "xterm"}
    ) as process:
        os.close(terminal)
        shown = b""
        while b"Sampling" not in shown:
            shown += os.read(reader, 4096)
        process.send_signal(signal.SIGINT)
        output, _ = process.communicate(timeout=60)
    os.close(reader)
    assert process.returncode == 130
    assert json.loads(output)["converged"] is False
    assert json.loads(output)["samples"] >= 1024


@pytest.mark.parametrize(
    ("code", "absent"),
    [
        ("import crackfall.cli", {"numpy", "pydantic", "crackfall._core"}),
        (
            "cf.analyze(cf.example('daniels'))",
            {"scipy", "matplotlib", "jinja2", "openpyxl", "dask"},
        ),
    ],
)
def test_heavy_packages_load_only_when_used(code, absent):
    script = f"import sys, crackfall as cf; {code}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not absent & set(loaded)

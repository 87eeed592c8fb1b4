"""Builds C++ programs against the library that the installed package carries."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

import crackfall as cf

HERE = Path(__file__).parent
EXE = sysconfig.get_config_var("EXE")


def run(*command):
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    program = shutil.which(command[0], path=path)
    done = subprocess.run(
        [program, *command[1:]], capture_output=True, text=True, env=os.environ | {"PATH": path}
    )
    if "doctest was not found" in done.stderr:
        pytest.skip("needs the C++ header doctest.h, which pip does not have (Debian: doctest-dev)")
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def build(source, folder):
    config = run(sys.executable, "-m", "crackfall", "--cmake-dir").strip()
    options = ["-GNinja", f"-Dcrackfall_DIR={config}", "-DCMAKE_BUILD_TYPE=Release"]
    run("cmake", "-S", source, "-B", folder, *options)
    run("cmake", "--build", folder, "-j", "2")


def test_the_library(tmp_path):
    build(HERE, tmp_path)
    assert re.search(r"assertions: +(\d\d+) \| +\1 passed", run(tmp_path / f"library_tests{EXE}"))


def test_an_outside_program_gets_the_same_answer_as_python(tmp_path):
    build(HERE / "consumer", tmp_path)
    supports = [{"id": i, "x": 1000 * (i - 2), "y": 0, "fix": "xy"} for i in (1, 2, 3)]
    model = cf.Model.from_dict(
        {
            "horizon": 6,
            "crack": {
                "geometry": 1.12,
                "critical": 20,
                "C": {"distribution": "lognormal", "mean": 3e-13, "cov": 0.5},
                "m": 3,
                "a0": {"distribution": "exponential", "mean": 0.11},
            },
            "loading": {"cyclic": [{"cycles": 1e6, "forces": [{"node": 0, "fy": -5e4}]}]},
            "truss": {
                "E": 2e5,
                "nodes": [{"id": 0, "x": 0, "y": -1000}, *supports],
                "members": [{"id": i, "from": i, "to": 0, "area": 500} for i in (1, 2, 3)],
            },
        }
    )
    result = cf.monte_carlo(model, samples=100_000)
    low, high = result.interval
    assert run(tmp_path / f"consumer{EXE}") == f"pf {result.pf:g} from {low:g} to {high:g}\n"

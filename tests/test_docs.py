"""Runs the manual's examples, page by page, and follows its links."""

import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import crackfall as cf

TOP = Path(__file__).parents[1]
PAGES = [TOP / "README.md", *sorted((TOP / "docs").glob("*.md"))]
# The TOML on these pages is meant to be added to a model.
FRAGMENT_PAGES = {"model-file.md", "fatigue.md", "inspection.md"}
# The others' commands install the package, or need a file of the reader's.
SHELL_PAGES = {"tutorial.md", "commands.md"}


def blocks(page):
    return re.findall(
        r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', page.read_text("utf-8"), re.M | re.S
    )


def is_runnable(page):
    languages = {language for language, _, _ in blocks(page)}
    return bool(languages & {"python", "toml"}) or page.name in SHELL_PAGES


def merged(base, changes):
    shallow = {k: base[k] | v for k, v in changes.items() if k in ("crack", "truss", "loading")}
    return base | changes | shallow


@pytest.mark.parametrize("page", [p for p in PAGES if is_runnable(p)], ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, title, text in blocks(page):
        if title:
            (tmp_path / title).write_text(text, "utf-8")
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)
        elif language == "toml":
            data = tomllib.loads(text)
            if page.name in FRAGMENT_PAGES:
                assert cf.Model.from_dict(merged(cf.example("frame20").to_dict(), data)).members
        elif language == "sh" and page.name in SHELL_PAGES:
            for line in text.splitlines():
                done = subprocess.run(
                    [sys.executable, "-m", *shlex.split(line)], capture_output=True
                )
                assert (done.returncode, done.stderr) == (0, b""), line


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.M | re.S)
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.+)", target.read_text("utf-8"), re.M)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_the_opensees_example():
    """In processes of their own, since OpenSeesPy brings its own OpenMP library."""
    probe = subprocess.run(
        [sys.executable, "-c", "import openseespy.opensees"], capture_output=True
    )
    if probe.returncode:
        pytest.skip("OpenSeesPy cannot be imported")
    output = subprocess.check_output([sys.executable, TOP / "docs/examples/opensees_solver.py"])
    driven, own = map(float, re.findall(rb"pf = ([\d.]+)", output))
    assert driven == own > 0

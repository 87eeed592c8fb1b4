"""Runs the manual's examples, page by page, and follows its links."""

import math
import re
import runpy
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import crackfall as cf

TOP = Path(__file__).parents[1]
PAGES = [TOP / "README.md", *sorted((TOP / "docs").rglob("*.md"))]
# The TOML on these pages is meant to be added to a model.
FRAGMENT_PAGES = {"model-file.md", "fatigue.md", "inspection.md"}
# The others' commands install the package, or need a file of the reader's.
SHELL_PAGES = {"commands.md"}
WORKED = runpy.run_path(str(TOP / "docs/images/worked_assessments.py"))
NUMBER = re.compile(r"(?<![\w.])(\d[\d,]*(?:\.\d+)?(?:e[-+]\d+)?%?)(?!\w)")


def name_of(page):
    return page.relative_to(TOP).as_posix()


def blocks(page):
    """The language, file name and text of each block of code but excerpts and quoted output."""
    return re.findall(
        r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', page.read_text("utf-8"), re.M | re.S
    )


def is_runnable(page):
    languages = {language for language, _, _ in blocks(page)}
    return bool(languages & {"python", "toml"}) or page.name in SHELL_PAGES


def merged(base, changes):
    shallow = {k: base[k] | v for k, v in changes.items() if k in ("crack", "truss", "loading")}
    return base | changes | shallow


@pytest.mark.parametrize("page", [p for p in PAGES if is_runnable(p)], ids=name_of)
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


def is_within_error(quoted, printed, cov):
    """Whether two runs with this c.o.v. could print both. It is None if nothing is sampled."""
    old, new = (float(text.replace(",", "").rstrip("%")) for text in (quoted, printed))
    if cov is None:
        return old == pytest.approx(new, rel=1e-3)
    spread = 3 * math.sqrt(2) * cov  # Three standard errors of the difference in ln pf.
    if "e" in quoted:
        return abs(math.log(new / old)) <= spread
    if "%" in quoted:
        return abs(new - old) <= spread * math.sqrt(old * (100 - old)) + 0.1
    if "." in quoted and old < 6:  # A β, or a Miner sum. ln pf falls by about β for each unit of β.
        return abs(new - old) <= (spread / old if old > 1 else 0.002)
    if "." not in quoted and 5 <= old <= 100:  # A year. Counts are smaller, ids and costs larger.
        return abs(new - old) <= math.ceil(1 + 10 * cov)
    return old == pytest.approx(new, rel=1e-3)


def says_the_same(quoted, printed, cov):
    """The words exactly, and the numbers within their sampling error."""
    old, new = (NUMBER.split(" ".join(t.replace("─", "").split())) for t in (quoted, printed))
    return old[::2] == new[::2] and all(
        is_within_error(*pair, cov) for pair in zip(old[1::2], new[1::2], strict=True)
    )


def cov_of(command):
    if command.split()[1] == "check":
        return None
    return float(given[1]) if (given := re.search(r"--cov (\S+)", command)) else 0.05


@pytest.mark.parametrize("structure", WORKED["STRUCTURES"])
def test_a_worked_assessment_prints_what_its_page_quotes(structure, tmp_path):
    quotations = list(WORKED["replay"](structure, tmp_path))
    assert quotations
    for command, block, printed in quotations:
        assert says_the_same(block["text"], printed, cov_of(command)), (
            f"{command} now prints\n{printed}Run docs/images/worked_assessments.py, "
            "and see whether the page's prose still holds."
        )


@pytest.mark.parametrize(
    ("old", "new", "passes"),
    [
        ("6.07e-03", "6.50e-03", True),
        ("6.07e-03", "8.00e-03", False),
        ("2.51", "2.49", True),
        ("2.51", "2.71", False),
        ("24 years", "25 years", True),
        ("24 years", "28 years", False),
        ("1 visit", "2 visit", False),
        ("111", "112", False),
        ("U2L3", "U3L3", False),
        ("meets", "misses", False),
    ],
)
def test_only_sampling_error_is_forgiven(old, new, passes):
    quoted = "It meets 6.07e-03 (β = 2.51) for 24 years with 1 visit to 111 and U2L3."
    assert says_the_same(quoted, quoted.replace(old, new), 0.05) == passes


@pytest.mark.parametrize("structure", WORKED["STRUCTURES"])
def test_a_worked_assessment_shows_its_real_input(structure):
    page = WORKED["page_of"](structure).read_text("utf-8")
    excerpts = re.findall(r'^```\w+ excerpt="(.+?)"\n(.*?)^```', page, re.M | re.S)
    assert excerpts
    for name, text in excerpts:
        whole = (TOP / "docs/examples" / structure / name).read_text("utf-8")
        for part in text.split("...\n"):
            assert part in whole


def test_the_readme_opens_with_a_command_of_the_worked_bridge():
    command = re.search(r"\.venv/bin/(crackfall .*)", (TOP / "README.md").read_text("utf-8"))[1]
    assert (TOP / command.split()[2]).is_file()
    page = WORKED["page_of"]("bridge").read_text("utf-8")
    assert command.replace("docs/examples/bridge/", "") in page.splitlines()


def anchor_of(heading):
    """As GitHub makes it."""
    return re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    prose = re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.M | re.S)
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.+)", target.read_text("utf-8"), re.M)
            assert anchor in [anchor_of(heading) for heading in headings]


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

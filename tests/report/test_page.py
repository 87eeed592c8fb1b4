"""The page that --report writes, and the files that it must leave alone."""

import base64
import html
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from xml.etree import ElementTree

import pytest
from saved_results import AWKWARD, SAVED, awkward_model

import crackfall as cf
from crackfall.cli import main


def run(*arguments):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "argv", ["crackfall", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
    return stop.value.code or 0


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "a report.html"
    options = "--samples", 3000, "--cov", 0.001, "--seed", 7, "--horizon", 2500, "--threads", 1
    assert run("analyze", AWKWARD, *options, "--report", path) == 3
    return path


def field(text, name):
    return html.unescape(re.search(f">{name}</th><td[^>]*>(.*?)</td>", text)[1])


def test_it_opens_with_the_answer_and_holds_all_that_repeats_the_run(page):
    text = page.read_text("utf-8")
    assert re.search(r'</h1>\s*<div class="answer doubtful">\s*<p.*>NOT CONVERGED. The prob', text)
    command = shlex.split(field(text, "Command"))
    assert command[:3] + command[-1:] == ["crackfall", "analyze", str(AWKWARD), str(page)]
    assert (field(text, "Seed"), field(text, "Horizon used")) == ("7", "2,500 <u>$\\h$")
    assert cf.__version__ in field(text, "Version")
    assert "force kN, stress MPa" in field(text, "units")
    model_file = html.unescape(re.search("<pre>(.*)</pre>", text, re.DOTALL)[1])
    assert cf.Model.from_dict(tomllib.loads(model_file)) == awkward_model()


def test_it_says_what_to_do_next_in_flags_and_what_it_assumes(page):
    text = page.read_text("utf-8")
    assert re.search("what to do next:</strong> .*more <code>--samples</code>", text)
    assert text.index("what to do next") < text.index("<img") < text.index("Where the risk lies")
    assert field(text, "Fatigue") == "crack growth by Paris's law at 3 hot spots"
    assert field(text, "Extreme loads") == "none"


def test_it_needs_no_other_file_and_every_figure_carries_the_warning(page):
    text = page.read_text("utf-8")
    images = re.findall('<img src="data:image/svg[+]xml;base64,([^"]*)"', text)
    assert len(images) == len(re.findall("<[^>]*(?:src|href)=", text)) == 2
    assert not re.search(r"<script|<link|url\(|@import|\x1b", text)
    for image in images:
        words = "".join(ElementTree.fromstring(base64.b64decode(image)).itertext())
        assert "NOT CONVERGED" in words


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_chromium_decodes_every_image_and_reads_names_as_text(page, tmp_path):
    # The probe goes into a copy without the page's policy, which would stop any script.
    probe = """<script>onload = () => document.body.dataset.found = [
      [...document.images].filter(image => image.naturalWidth > 500).length,
      document.images.length, document.scripts.length, document.querySelectorAll("b, u").length,
      document.documentElement.scrollWidth <= innerWidth, document.title.slice(0, 16)]</script>"""
    text = re.sub("<meta http-equiv[^>]*>", "", page.read_text("utf-8"))
    (copy := tmp_path / "page.html").write_text(text + probe, "utf-8")
    flags = "--headless --no-sandbox --disable-gpu --disable-background-networking --dump-dom"
    command = ["chromium", *flags.split(), f"--user-data-dir={tmp_path / 'profile'}", copy.as_uri()]
    dom = subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout
    assert (
        html.unescape(re.search('data-found="([^"]*)"', dom)[1]) == "2,2,1,0,true,</title><script>"
    )


def test_check_writes_a_report_too(tmp_path):
    assert run("check", AWKWARD, "--report", tmp_path / "check.html") == 0
    assert "is collapse for 1 of them" in (tmp_path / "check.html").read_text("utf-8")


@pytest.mark.parametrize("named", ['"bars.csv"', '{ file = "bars.csv" }'])
@pytest.mark.parametrize("target", ["model.toml", "bars.csv", "link"])
@pytest.mark.parametrize("option", ["check --report", "optimize --output"])
def test_no_output_overwrites_an_input(tmp_path, capsys, named, target, option):
    head = AWKWARD.read_text("utf-8").partition("[daniels]")[0]
    (tmp_path / "model.toml").write_text(f"{head}[daniels]\nmembers = {named}\n", "utf-8")
    (tmp_path / "bars.csv").write_text("id,layer,area,width\n1,1,100,38\n")
    (tmp_path / "link").hardlink_to(tmp_path / "bars.csv")
    before = (tmp_path / target).read_bytes()
    command, flag = option.split()
    assert run(command, tmp_path / "model.toml", flag, tmp_path / target) == 2
    assert "never overwritten" in capsys.readouterr().err
    assert (tmp_path / target).read_bytes() == before


def test_a_report_never_replaces_the_checkpoint(tmp_path, capsys):
    assert run("analyze", AWKWARD, "--report", tmp_path / "a", "--checkpoint", tmp_path / "a") == 2
    assert "must differ" in capsys.readouterr().err


def test_text_needs_neither_matplotlib_nor_jinja():
    script = (
        "import sys, crackfall as cf; str(cf.check(cf.example('daniels')));"
        f"[str(cf.load_result(path)) for path in {[*map(str, SAVED.values())]}];"
        "sys.exit('matplotlib' in sys.modules or 'jinja2' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)

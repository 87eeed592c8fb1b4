"""What differs on Windows, as far as it can be simulated on any system."""

import os
import subprocess
import sys
import tomllib

from plain import DATA

from crackfall.model.decks.importer import import_deck
from crackfall.model.decks.saving import save_base
from crackfall.model.loader import example_path

AS_WINDOWS = """
import errno, io, sys
import rich.console
from crackfall.cli import main
from crackfall.runtime import windows

windows.IS_WINDOWS = True
sys.stdout.reconfigure(encoding="cp1252")
"""
CLOSED_PIPE = """
class Closed(io.TextIOWrapper):
    def write(self, text):
        if text:
            raise OSError(errno.EINVAL, "Invalid argument")

sys.stdout = Closed(sys.stdout.detach())
"""
OLD_CONSOLE = "rich.console.detect_legacy_windows = lambda: True"


def analyze(folder, setup, *options, **variables):
    model = folder / "model.toml"
    text = example_path("daniels").read_text("utf-8")
    model.write_text(text.replace('title = "', 'title = "β → '), "utf-8")
    code = f"{AS_WINDOWS}\n{setup}\nmain()"
    command = [sys.executable, "-c", code, "analyze", model, "--samples=20000"]
    environment = os.environ | {"PYTHONIOENCODING": ""} | variables
    done = subprocess.run([*command, *options], capture_output=True, env=environment)
    assert (done.returncode, done.stderr) == (0, b"")
    return done.stdout


def test_redirected_output_is_utf8_and_an_old_console_gets_no_escape_codes(tmp_path):
    text = analyze(tmp_path, OLD_CONSOLE, FORCE_COLOR="1", TERM="xterm").decode("utf-8")
    assert "β →" in text
    assert "\x1b" not in text


def test_a_code_page_that_the_user_asks_for_is_kept(tmp_path):
    assert "\\u03b2" in analyze(tmp_path, "", PYTHONIOENCODING="cp1252").decode("cp1252")


def test_a_closed_pipe_costs_no_report_and_its_command_has_double_quotes(tmp_path):
    report = tmp_path / "my report.html"
    analyze(tmp_path, CLOSED_PIPE, "--report", report)
    assert f"--report &#34;{report}&#34;" in report.read_text("utf-8")


def test_a_base_on_another_drive_is_named_by_its_whole_path(tmp_path, monkeypatch):
    def on_another_drive(path, start):
        raise ValueError("path is on mount 'D:', start on mount 'C:'")

    imported = import_deck(DATA / "decks" / "portal.inp", None)
    model, base = tmp_path / "model.toml", tmp_path / "base.toml"
    with monkeypatch.context() as patch:
        patch.setattr(os.path, "relpath", on_another_drive)
        save_base(imported, model, base)
    assert tomllib.loads(model.read_text("utf-8"))["base"] == base.resolve().as_posix()

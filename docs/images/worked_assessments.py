"""Runs the two worked assessments, and renews the output and the pictures on their pages.

    python docs/images/worked_assessments.py

It needs Chromium on the path. tests/test_docs.py runs the same commands, and compares.

On a page, a `text` block quotes the last command before it: the output's first paragraph, or with
`from="WORDS"` the paragraph that starts so. `lines="N"` keeps the first N lines of that.
"""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import textwrap
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from PIL import Image, ImageChops

IMAGES = Path(__file__).resolve().parent
DOCS = IMAGES.parent
STRUCTURES = ("bridge", "jacket")

_BLOCK = re.compile(r"^```(?P<language>\w+)(?P<keys>.*)\n(?P<text>(?s:.*?))^```", re.M)
_PAGE_WIDTH = 100  # In characters. The sentences of an answer are printed on one line each.
_WINDOW = "960,6000"  # In pixels: the report's own width, and more than its height.
_COLOURS = 256  # A palette takes a third of the bytes of full colour.
_CURVES = ("#555555", "#0072b2", "#d55e00")  # Apart also for colour-blind readers.


class Quotation(NamedTuple):
    """A block of output on a page, beside what its command prints now."""

    command: str
    block: re.Match[str]
    printed: str


def page_of(structure: str) -> Path:
    return DOCS / f"worked-{structure}.md"


def run(command: str, folder: Path) -> str:
    done = subprocess.run(
        [sys.executable, "-m", *shlex.split(command)],
        cwd=folder,
        env=os.environ | {"PYTHONUTF8": "1"},
        capture_output=True,
        encoding="utf-8",
    )
    if done.returncode or re.search("^warning", done.stderr, re.M | re.I):
        raise RuntimeError(f"{command}: exit status {done.returncode}\n{done.stderr}")
    return done.stdout


def excerpt(output: str, keys: Mapping[str, str]) -> str:
    start = keys.get("from", "")
    paragraph = next((text for text in output.split("\n\n") if text.startswith(start)), None)
    if paragraph is None:
        raise LookupError(f"No paragraph starts with {start!r}:\n{output}")
    lines = paragraph.splitlines()[: int(keys["lines"]) if "lines" in keys else None]
    if not start:
        lines = [part for line in lines for part in textwrap.wrap(line, _PAGE_WIDTH)]
    return "".join(f"{line.rstrip()}\n" for line in lines)


def replay(structure: str, folder: Path) -> Iterator[Quotation]:
    """Runs a page's commands in `folder`, on a copy of its input files."""
    shutil.copytree(DOCS / "examples" / structure, folder, dirs_exist_ok=True)
    command = output = ""
    for block in _BLOCK.finditer(page_of(structure).read_text("utf-8")):
        if block["language"] == "sh":
            for command in block["text"].splitlines():
                output = run(command, folder)
        elif block["language"] == "text":
            keys = dict(re.findall(r'(\w+)="(.*?)"', block["keys"]))
            yield Quotation(command, block, excerpt(output, keys))


def renew_page(structure: str, folder: Path) -> list[str]:
    """Returns the commands that the page quotes."""
    quotations = list(replay(structure, folder))
    text = page_of(structure).read_text("utf-8")
    for _, block, printed in reversed(quotations):
        text = text[: block.start("text")] + printed + text[block.end("text") :]
    page_of(structure).write_text(text, "utf-8")
    return list(dict.fromkeys(quotation.command for quotation in quotations))


def save_small(picture: Image.Image, name: str) -> None:
    """Without the white space below it."""
    picture = picture.convert("RGB")
    *_, bottom = ImageChops.invert(picture).getbbox() or picture.size
    picture = picture.crop((0, 0, picture.width, min(bottom + 10, picture.height)))
    picture.quantize(_COLOURS, kmeans=1).save(IMAGES / name, optimize=True)


def photograph(report: Path, name: str, figures: tuple[int, ...]) -> None:
    """A report's answer and some of its figures, counted from 1, as a browser shows them."""
    shown = ", ".join(f"main > figure:nth-of-type({number})" for number in figures)
    style = f"main > *, figcaption {{ display: none }} {shown} {{ display: block }}</style>"
    page, shot = report.with_name("shortened.html"), report.with_name("shot.png")
    page.write_text(report.read_text("utf-8").replace("</style>", style, 1), "utf-8")
    options = ["--headless", "--no-sandbox", "--hide-scrollbars", f"--window-size={_WINDOW}"]
    subprocess.run(
        ["chromium", *options, f"--screenshot={shot}", page.as_uri()],
        check=True,
        capture_output=True,
    )
    save_small(Image.open(shot), name)


def compare(commands: Mapping[str, str], folder: Path, name: str) -> None:
    """Draws the annual pf from each command, by its label, with the last one's target."""
    figure = Figure(figsize=(8, 4), layout="constrained")
    axes = figure.subplots()
    result: dict[str, Any] = {}
    for (label, command), colour in zip(commands.items(), _CURVES, strict=True):
        result = json.loads(run(f"{command} --json", folder))
        years = result["years"]
        axes.semilogy(years, result["annual_pfs"], ".-", color=colour, label=label)
        lower, upper = zip(*result["annual_intervals"], strict=True)
        axes.fill_between(years, lower, upper, color=colour, alpha=0.15, linewidth=0)
    axes.axhline(result["target_annual_pf"], color="#b3261e", linestyle="--", label="Target")
    axes.set(xlabel="End of year, from new", ylabel="Probability of collapse in that year")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5]))
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.3)
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    figure.savefig(shot := folder / "plot.png", dpi=110)
    save_small(Image.open(shot), name)


def renew_bridge(folder: Path) -> None:
    _, as_it_is, limited, plated = renew_page("bridge", folder)
    photograph(folder / "bridge.html", "worked-bridge.png", figures=(1, 2))
    options = {"As it is": as_it_is, "With the limit of 32 t": limited, "With plates": plated}
    compare(options, folder, "worked-bridge-options.png")


def renew_jacket(folder: Path) -> None:
    _, uninspected, first_plan, second_plan = renew_page("jacket", folder)
    photograph(folder / "jacket.html", "worked-jacket.png", figures=(2,))
    plans = {
        "The first plan": first_plan,
        "After the finding, with no further visit": uninspected.replace("jacket.", "found."),
        "After the finding, with the new plan": second_plan,
    }
    compare(plans, folder, "worked-jacket-plans.png")


if __name__ == "__main__":
    for renew in renew_bridge, renew_jacket:
        with tempfile.TemporaryDirectory() as scratch:
            renew(Path(scratch))

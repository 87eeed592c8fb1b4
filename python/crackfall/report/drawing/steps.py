"""A sequence of breaks, with a small drawing for each step."""

import math
from dataclasses import replace

from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from crackfall.model.model import Model
from crackfall.report.canvas import BLUE, INK, RED
from crackfall.report.drawing.geometry import View, close_up, views_of
from crackfall.report.drawing.marks import Place, mark_hot_spots, places_of
from crackfall.report.drawing.sheet import Panel, Sheet
from crackfall.result import Sequence

_MOST_STEPS = 8
_LETTERS_ACROSS = 130
_CRACK_POINTS = 6.5


def plot_steps(model: Model, sequence: Sequence, heading: str, is_doubtful: bool = False) -> Figure:
    """Of a long sequence, the first steps and the last. A close-up comes with the whole."""
    numbers = [model._numbers[member] for member in sequence.members]
    whole = views_of(model)[0]
    near = close_up(whole, numbers) if numbers else whole
    last = len(numbers) - (sequence.storm is None)
    steps = [*range(min(last, _MOST_STEPS - 1)), last]
    views = [replace(near, title=_title(sequence, step)) for step in steps]
    overview = [] if near is whole else [replace(whole, title="Where")]
    if overview and whole.aspect < 1:  # A tower stands beside its steps, at their height.
        rows = _rows([overview[0].scaled(near.size[1] / whole.size[1]), *views])
    else:
        rows = [overview] * len(overview) + _rows(views)
    sheet = Sheet(rows, 1.7 if whole.aspect > 0.8 else 2.4, head=0.3, foot=0.1)
    sheet.heading(heading, is_doubtful)
    for panel in sheet.panels[: len(overview)]:
        _locate(panel, near.scaled(panel.view.size[0] / whole.size[0]), numbers)
    cracks = _cracks(model, sequence)
    for panel, step in zip(sheet.panels[len(overview) :], steps, strict=True):
        panel.structure(without=numbers[:step])
        panel.members(numbers[:step], colors=INK, linestyles=[(0, (1, 2.5))], linewidths=1.2)
        for number in numbers[step : step + 1]:  # None breaks in the storm's step.
            panel.members([number], colors=RED, linewidths=3, zorder=5)
            if number in cracks:
                mark_hot_spots(panel, [cracks[number]], _CRACK_POINTS)
    return sheet.figure


def _cracks(model: Model, sequence: Sequence) -> dict[int, Place]:
    """By the number of the member. One that fails by overload has none."""
    return {member: (member, at) for member, at in places_of(model, sequence.hot_spots)}


def _title(sequence: Sequence, step: int) -> str:
    if step == len(sequence.members):
        return f"Step {step + 1}: {_shortened(sequence.storm or '', 24)}, collapse"
    member = sequence.members[step]
    name = _shortened(member, 16)
    title = f"Step {step + 1}: member {name}" + " (overload)" * (member in sequence.overloads)
    return title + ", collapse" * (step == len(sequence.members) - 1 and not sequence.storm)


def _shortened(name: str, most: int) -> str:
    return name if len(name) <= most else f"{name[: most // 2 - 1]}…{name[-most // 2 :]}"


def _rows(views: list[View]) -> list[list[View]]:
    aspect, letters = views[-1].aspect, max(len(view.title) for view in views)
    most = 1 if aspect > 6 else 2 if aspect > 2.5 else 3 if aspect > 1.2 else 4
    most = min(most, _LETTERS_ACROSS // letters)
    across = math.ceil(len(views) / math.ceil(len(views) / most))
    return [views[start : start + across] for start in range(0, len(views), across)]


def _locate(panel: Panel, near: View, numbers: list[int]) -> None:
    panel.structure()
    panel.members(numbers, colors=RED, linewidths=2)
    frame = Rectangle(tuple(near.window[0]), *near.size, fill=False, color=BLUE, clip_on=False)
    panel.axes.add_patch(frame)

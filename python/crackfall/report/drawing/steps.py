"""A sequence of breaks, with a small drawing for each step."""

from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from crackfall.model.model import Model
from crackfall.report.canvas import INK, RED, literal
from crackfall.report.drawing.key import draw_axes, draw_key_plan
from crackfall.report.drawing.loads import Load, Loads
from crackfall.report.drawing.marks import mark_hot_spots, places_of
from crackfall.report.drawing.panel import Panel
from crackfall.report.drawing.sheet import Block, Sheet
from crackfall.report.drawing.skeleton import Skeleton, skeleton_of
from crackfall.report.drawing.symbols import Style
from crackfall.report.drawing.views import Sight, View, axonometric, close_up, key_plan, views_of
from crackfall.result import Sequence

_MOST_STEPS = 8
_MOST_ACROSS, _MOST_ACROSS_ALONE = 12, 30
"""A view with more members across it is cropped. A sequence of one step has more room."""
_MARGIN = 2
"""Around the breaks of a close-up, in typical members."""
_KEY_SHARE = 0.3
"""The size of the key plan beside a step."""
_DOTTED = (0, (1, 2.5))
# Sizes and distances are in points.
_CRACK_POINTS = 6.5
_NAME_SPACING = 90
_MEMBER_POINTS, _HEIGHTS = 60, (100, 190)
"""The length of a typical member, within these heights of a view."""
_ROW_SHARES = (60, 125)
"""Of the figure's height, for a tall view and for a wide one."""
_OVERVIEW = (70, 130)


def plot_steps(model: Model, sequence: Sequence, heading: str, is_doubtful: bool = False) -> Figure:
    """Of a long sequence, the first steps and the last. In 3D each is shown in its own face."""
    skeleton = skeleton_of(model)
    numbers = [model._numbers[member] for member in sequence.members]
    last = len(numbers) - (sequence.storm is None)
    steps = [*range(min(last, _MOST_STEPS - 1)), last]
    storm = skeleton.loads.only(lambda kind, name: (kind, name) == (Load.EXTREME, sequence.storm))
    every = views_of(skeleton)
    wholes = [_view_of(skeleton, every, numbers, step) for step in steps]
    most = _MOST_ACROSS if len(steps) > 1 else _MOST_ACROSS_ALONE
    views = [
        replace(_cropped(whole, numbers, step, most), title=_title(sequence, step))
        for whole, step in zip(wholes, steps, strict=True)
    ]
    blocks = [_block(views)]
    if any(view.number for view in views) and sum(bool(view.number) for view in every) > 1:
        key_size = _KEY_SHARE * max(view.size.max() for view in views)
        blocks = [blocks[0]._replace(views=[*views, key_plan(skeleton, every, key_size)])]
    elif not skeleton.is_3d and len(numbers) > 1 and every[0].members_across > most:
        blocks.insert(0, Block([replace(every[0], title="Where")], *_OVERVIEW))
    sheet = Sheet(blocks)
    for panel in sheet.panels:
        if panel.view in views:
            _draw_step(panel, model, sequence, steps[views.index(panel.view)], storm)
        elif panel.view.sight is Sight.KEY_PLAN:
            draw_key_plan(panel, wholes)
        else:
            panel.supports()
            panel.background()
            panel.bold(numbers, RED, 2)
            panel.name_members((numbers[k], f"Step {k + 1}") for k in steps if k < len(numbers))
    key: dict[str, Style] = {"breaks in this step": {"color": RED, "lw": 3}} if numbers else {}
    if len(steps) > 1:
        key["broken before"] = {"color": INK, "lw": 1.2, "ls": _DOTTED}
    return sheet.finish(heading, is_doubtful, key=key)


def _block(views: list[View]) -> Block:
    """Tall views stand side by side, and wide ones have a row each."""
    members_high = max(view.members_high for view in views)
    tallest = np.clip(_MEMBER_POINTS * members_high, *_HEIGHTS)
    shares = np.interp([view.size[0] / view.size[1] for view in views], (1, 4), _ROW_SHARES)
    return Block(views, tallest, max(shares.sum(), tallest + _ROW_SHARES[1]))


def _view_of(skeleton: Skeleton, views: list[View], numbers: list[int], step: int) -> View:
    """Of those with the step's member, that with most of the sequence. A storm has no member."""
    if not numbers and skeleton.is_3d:
        return axonometric(skeleton, views)
    own = numbers[min(step, len(numbers) - 1) :][:1]
    holders = [view for view in views if np.isin(own, view.members).all()]
    if not holders:
        return axonometric(skeleton, views)
    return max(holders, key=lambda view: np.isin(numbers, view.members).sum())


def _cropped(view: View, numbers: list[int], step: int, most_across: float) -> View:
    """To all its breaks if they lie close together, or else to that of this step."""
    place = [view.title + f", {view.subtitle}" * bool(view.subtitle)] * bool(view.title)
    if numbers and view.members_across > most_across:
        latest = numbers[min(step, len(numbers) - 1)]
        near = close_up(view, [own for own in numbers if own in view.members], _MARGIN)
        view = near if near.members_across <= most_across else close_up(view, [latest], 2 * _MARGIN)
        if not view.skeleton.is_3d and view.skeleton.names:
            place.append(f"x = {view.skeleton.length_text(*view.window[:, 0].round())}")
        else:
            place.append("in part")
    return replace(view, subtitle=", ".join(place))


def _draw_step(panel: Panel, model: Model, sequence: Sequence, step: int, storm: Loads) -> None:
    numbers = [model._numbers[member] for member in sequence.members]
    breaking = numbers[step : step + 1]  # None breaks in the storm's step.
    if panel.view.sight is Sight.AXONOMETRIC:
        draw_axes(panel)
    panel.supports()
    panel.background(without=numbers[:step])
    panel.bold(numbers[:step], INK, 1.2, linestyles=[_DOTTED], gid="broken")
    panel.bold(breaking, RED, 3, zorder=5, gid="breaking")
    cracks = [place for place in places_of(model, sequence.hot_spots) if place[0] in breaking]
    mark_hot_spots(panel, cracks, _CRACK_POINTS)
    if not breaking:
        panel.loads(storm)
    ends = panel.view.skeleton.ends[numbers[step::-1]]
    panel.name_nodes(ends.ravel(), _NAME_SPACING, needed=ends[: len(breaking)].ravel().tolist())


def _title(sequence: Sequence, step: int) -> str:
    if step == len(sequence.members):
        return f"Step {step + 1}: {literal(sequence.storm or '', 24)}, collapse"
    member = sequence.members[step]
    title = f"Step {step + 1}: member {literal(member, 16)}"
    title += " (overload)" * (member in sequence.overloads)
    return title + ", collapse" * (step == len(sequence.members) - 1 and not sequence.storm)

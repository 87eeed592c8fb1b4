"""Drawings of a structure: with its supports and loads, and coloured by a value of each member."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from crackfall.model.elements import member_areas
from crackfall.model.model import Model
from crackfall.report.canvas import GREY, PALE, literal
from crackfall.report.drawing import marks
from crackfall.report.drawing.key import draw_axes, draw_key_plan
from crackfall.report.drawing.loads import Load
from crackfall.report.drawing.panel import LONGEST_NAME, Panel
from crackfall.report.drawing.sheet import PAGE, Block, Sheet
from crackfall.report.drawing.skeleton import skeleton_of
from crackfall.report.drawing.symbols import HOT_SPOT, Style
from crackfall.report.drawing.views import Sight, close_up
from crackfall.report.drawing.whole import whole_structure
from crackfall.report.summary import counted

_LEADERS = 8
_LEADING_HOT_SPOTS = 16
_MOST_NAMED = 40
"""A view of the model with more members names none of them."""
_CROWD = 300
"""A view with more members has thinner lines and few names."""
_MOST_ARROWS = 26
"""With more loaded nodes in a view, the arrows would hide its colours."""
_HEAT = ListedColormap(colormaps["inferno_r"]([0.13 + 0.72 * i / 63 for i in range(64)]))
_NAMES = "Members are named in boxes, and nodes in italics."

# Sizes and distances are in points.
_ROOMY, _NAMEABLE = 20, 32
"""Where a typical member is longer than these, each node may have its name, and each member."""
_ALL_NODES, _FEW_NODES = 4, 60
"""The spacing of node names."""
_THICK_SHARE, _THICKEST = 0.05, (0.5, 2.6)
"""The width of the largest member, beside a typical member's length and within these limits."""
_BOLD_SHARE, _BOLDEST = 0.14, (1.6, 3.2)
"""The same for a coloured one."""
_CLOSE_UP = (130, 200)
"""The height of its view, and of its block."""
_FINE = 40
"""With more members than this across a view, the leading member gets a close-up."""


def plot_model(model: Model) -> Figure:
    """Members by area, with supports, loads, levels, and as many names as there is room for."""
    skeleton, ids = skeleton_of(model), model.members
    blocks, note = whole_structure(skeleton, np.ones(len(ids)), is_roomy=True)
    sheet = Sheet(blocks)
    areas = np.array(member_areas(model._spec))
    pins, hot_spots = marks.pinned_ends(model), marks.cracking_hot_spots(model)
    for panel in _furnished(sheet):
        panel.background(without=panel.members.tolist())
        is_overview = len(sheet.panels) > 1 and panel.view.sight is Sight.AXONOMETRIC
        is_overview &= bool(panel.has.all())
        crowding = min(np.sqrt(_CROWD / max(len(panel.members), 1)), 1)
        thickest = np.clip(_THICK_SHARE * crowding * panel.member_points, *_THICKEST)
        panel.bold(range(len(ids)), GREY, thickest * (0.2 + 0.8 * areas / areas.max()), ink=1)
        if not is_overview:
            panel.loads(skeleton.loads)
            marks.mark_pinned_ends(panel, pins)
            marks.mark_hot_spots(panel, hot_spots)
        is_roomy = panel.member_points > _ROOMY and len(panel.members) <= _CROWD and not is_overview
        panel.name_nodes(np.empty(0, int), _ALL_NODES if is_roomy else _FEW_NODES)
        if is_roomy and len(panel.members) <= _MOST_NAMED and panel.member_points > _NAMEABLE:
            names = [(own, literal(ids[own], LONGEST_NAME)) for own in panel.members]
            panel.name_members(names, may_cover=True)
    key: dict[str, Style] = {"member, thicker with its area": {"color": GREY}}
    note = f"{_NAMES * bool(skeleton.names)} Arrows show directions, not sizes. {note}".strip()
    heading = model.title or counted(len(ids), "member")
    return sheet.finish(heading, note=note, key=key)


def plot_values(
    model: Model,
    values: Mapping[str, float],
    heading: str,
    *,
    rest: str,
    hot_spots: Mapping[str, float] | None = None,
    are_shares: bool = False,
    is_doubtful: bool = False,
) -> Figure:
    """Colours the members whose value is above 0. `rest` says what holds for the others.

    The leading members are named, and the leading `hot_spots` are marked on the same scale.
    """
    skeleton = skeleton_of(model)
    # The largest come last, to lie on top.
    ids = sorted((name for name in values if values[name] > 0), key=values.__getitem__)
    numbers, top = [model._numbers[name] for name in ids], values[ids[-1]] if ids else 1
    weights = np.zeros(len(skeleton.ends))
    weights[numbers] = levels = np.array([values[name] / top for name in ids])
    leaders = {
        model._numbers[name]: f"{literal(name, LONGEST_NAME)}: {_text(values[name], are_shares)}"
        for name in ids[: -_LEADERS - 1 : -1]
    }
    spots = dict(sorted((hot_spots or {}).items(), key=lambda item: item[1])[-_LEADING_HOT_SPOTS:])
    places, spot_levels = marks.places_of(model, spots), np.array([*spots.values()]) / top
    loads = skeleton.loads.only(lambda kind, _: kind in (Load.CYCLIC, Load.MOVING))
    loads = replace(loads, paths=[], stretches=[])  # A band would tint the member under it.
    loaded = [node for _, _, node, _ in loads.arrows]
    blocks, note = whole_structure(skeleton, weights)
    sheet = Sheet([*blocks, *(_close_up(blocks, numbers[-1]) if ids else [])])
    for panel in _furnished(sheet):
        panel.background()
        boldest = np.clip(_BOLD_SHARE * panel.member_points, *_BOLDEST)
        panel.bold(numbers, _HEAT(levels), boldest * (0.35 + levels), gid="values", zorder=4.7)
        sizes = boldest * (1.4 + 1.4 * spot_levels)  # Wider than any line.
        marks.mark_shares(panel, places, sizes, _HEAT(spot_levels))
        if np.isin(panel.nodes, loaded).sum() <= _MOST_ARROWS:
            panel.loads(loads, with_rings=False)
        panel.name_members(leaders.items())
        named = [member for member in leaders if panel.has[member]]
        is_small = len(panel.members) <= _MOST_NAMED and panel.member_points > _ROOMY
        panel.name_nodes(skeleton.ends[named].ravel(), _ALL_NODES if is_small else _FEW_NODES)
    _add_colour_bar(sheet, top, are_shares, all(isinstance(own, int) for own in values.values()))
    key: dict[str, Style] = {rest: {"color": PALE}}
    if spots:
        key["leading hot spot, by its own share"] = HOT_SPOT | {"mfc": _HEAT(0.5), "mew": 0.5}
    return sheet.finish(
        heading, is_doubtful, f"{_NAMES * bool(skeleton.names)} {note}".strip(), key
    )


def _furnished(sheet: Sheet) -> list[Panel]:
    """Draws the key plan, the axes and the supports. Returns the panels that show members."""
    panels = [panel for panel in sheet.panels if panel.view.sight is not Sight.KEY_PLAN]
    for panel in sheet.panels:
        if panel.view.sight is Sight.KEY_PLAN:
            draw_key_plan(panel, [own.view for own in panels])
            continue
        if panel.view.sight is Sight.AXONOMETRIC:
            draw_axes(panel)
        panel.supports()
    return panels


def _add_colour_bar(sheet: Sheet, top: float, are_shares: bool, are_counts: bool) -> None:
    bar = sheet.figure.colorbar(
        ScalarMappable(Normalize(0, top), _HEAT),
        sheet.add_axes(0.3 * PAGE, 0.4 * PAGE, height=8, below=20),
        orientation="horizontal",
        ticks=MaxNLocator(5, steps=[1, 2, 5], integer=are_counts),
        format=FuncFormatter(lambda value, _: _text(value, are_shares)),
    )
    bar.ax.tick_params(labelsize=8)


def _text(value: float, is_share: bool) -> str:
    """Such as 4.5%, 0.0123, 86.4 or 12,345."""
    if is_share:
        return f"{100 * value:.{2 if value < 0.995 else 3}g}%"
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _close_up(blocks: list[Block], member: int) -> list[Block]:
    """Of the leading member, if it is too small to see in the first view that has it."""
    view = next(
        view
        for block in blocks
        for view in block.views
        if member in view.members and view.shows(view.points[view.skeleton.ends[member]]).any()
    )
    if view.members_across <= _FINE:
        return []
    near = close_up(replace(view, crop=None), [member], margin=3)
    near = replace(near, title="Close-up of the leading member", subtitle=view.title)
    return [Block([near], *_CLOSE_UP)]

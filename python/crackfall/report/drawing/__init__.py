"""Drawings of a structure: bare, coloured by a value of each member, and breaking."""

from collections.abc import Mapping

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from crackfall.model.elements import member_areas
from crackfall.model.model import Model
from crackfall.report.canvas import GREY, PALE, WIDTH
from crackfall.report.drawing import marks
from crackfall.report.drawing.geometry import close_up, views_of
from crackfall.report.drawing.key import Entries, Key
from crackfall.report.drawing.sheet import whole_structure
from crackfall.report.drawing.symbols import HOT_SPOT, LINE_LOAD, LOADED_NODE, PINNED_END
from crackfall.report.summary import counted

_MOST_LABELLED = 40
_LEADERS = 8
_LEADING_HOT_SPOTS = 16
_IN_KEY = {"ms": 4.5, "mew": 0.7}
_HEAT = ListedColormap(colormaps["inferno_r"]([0.13 + 0.72 * i / 63 for i in range(64)]))


def plot_model(model: Model) -> Figure:
    """Members by area, with the supports and the loaded nodes. A small model shows its ids."""
    ids, views = model.members, views_of(model)
    pins, hot_spots = marks.pinned_ends(model), marks.cracking_hot_spots(model)
    entries: Entries = {"member, thicker with its area": {"color": GREY}}
    for text, style, drawn in (
        ("under a repeated load", LOADED_NODE, views[0].loaded),
        ("under a repeated line load", LINE_LOAD | {"solid_capstyle": "butt"}, views[0].line_loads),
        ("pinned end", PINNED_END, pins),
        ("hot spot", HOT_SPOT, hot_spots),
    ):
        if len(drawn):
            entries[text] = style | _IN_KEY
    key = Key(entries, views[0], most_columns=6)
    sheet = whole_structure(views, head=0.35, foot=key.height)
    areas = member_areas(model._spec)
    thickest, largest = 2.8 if len(ids) < 200 else 0.7, max(areas)
    widths = [0.3 + thickest * area / largest for area in areas]
    band = LINE_LOAD | {"linewidth": 3 + 2 * thickest}
    for panel in sheet.panels:
        panel.axes.add_collection(LineCollection(list(panel.view.line_loads), **band), False)
        panel.members(range(len(ids)), colors=GREY, linewidths=widths)
        panel.axes.plot(*panel.view.loaded.T, **LOADED_NODE, ms=1.5 + thickest, zorder=5)
        marks.mark_pinned_ends(panel, pins)
        marks.mark_hot_spots(panel, hot_spots)
    if len(ids) <= _MOST_LABELLED:
        sheet.panels[0].label(enumerate(ids))
    sheet.heading(model.title or counted(len(ids), "member"))
    key.draw(sheet.figure)
    return sheet.figure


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

    The leading `hot_spots` are marked on the same scale.
    """
    # The largest come last, to lie on top.
    ids = sorted((name for name in values if values[name] > 0), key=values.__getitem__)
    numbers, top = [model._numbers[name] for name in ids], max(values.values(), default=0) or 1
    views = views_of(model)
    near = close_up(views[0], numbers[-_LEADERS:]) if ids and len(views) > 1 else views[0]
    spots = dict(sorted((hot_spots or {}).items(), key=lambda item: item[1])[-_LEADING_HOT_SPOTS:])
    places, spot_levels = marks.places_of(model, spots), np.array([*spots.values()]) / top
    entries: Entries = {rest: {"color": PALE}}
    if spots:
        entries["leading hot spot, by its own share"] = HOT_SPOT | {"mfc": _HEAT(0.5), "mew": 0.5}
    key = Key(entries, views[0], most_columns=2)
    sheet = whole_structure(views, 0.35, max(key.height, 0.6), None if near is views[0] else near)
    levels = [values[name] / top for name in ids]
    boldest = 3.2 if len(model.members) < 200 else 2.2
    for panel in sheet.panels:
        panel.structure()
        widths = [boldest * (0.35 + level) for level in levels]
        if ids:
            panel.members(numbers, colors=_HEAT(levels), linewidths=widths)
        if spots:
            sizes = boldest * (1.4 + 1.4 * spot_levels)  # Wider than any line.
            marks.mark_shares(panel, places, sizes, _HEAT(spot_levels))
        if len(views) == 1 or panel.view is near:
            panel.label(list(zip(numbers, ids, strict=True))[: -_LEADERS - 1 : -1])
    sheet.heading(heading, is_doubtful)
    bar = sheet.figure.colorbar(
        ScalarMappable(Normalize(0, top), _HEAT),
        sheet.axes_at(0.04 * WIDTH, 0.3, 0.4 * WIDTH, 0.11),
        orientation="horizontal",
        format=PercentFormatter(1, None if top < 0.1 else 0) if are_shares else None,
    )
    bar.ax.tick_params(labelsize=8)
    bar.ax.locator_params(nbins=6)
    key.draw(sheet.figure)
    return sheet.figure

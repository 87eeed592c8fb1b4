"""Drawings of a structure: bare, coloured by a value of each member, and breaking."""

from collections.abc import Mapping

from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from crackfall.model.elements import member_areas
from crackfall.model.model import Model
from crackfall.report.canvas import BLUE, GREY, INK, PALE, WIDTH
from crackfall.report.drawing.geometry import close_up, views_of
from crackfall.report.drawing.sheet import Sheet, whole_structure
from crackfall.report.summary import counted

_MOST_LABELLED = 40
_LEADERS = 8
_HEAT = ListedColormap(colormaps["inferno_r"]([0.13 + 0.72 * i / 63 for i in range(64)]))


def plot_model(model: Model) -> Figure:
    """Members by area, with the supports and the loaded nodes. A small model shows its ids."""
    sheet = whole_structure(views_of(model), head=0.35, foot=0.4)
    ids = model.members
    areas = member_areas(model._spec)
    thickest, largest = 2.8 if len(ids) < 200 else 0.7, max(areas)
    widths = [0.3 + thickest * area / largest for area in areas]
    for panel in sheet.panels:
        panel.members(range(len(ids)), colors=GREY, linewidths=widths)
        panel.axes.plot(
            *panel.view.loaded.T, "o", color=BLUE, markersize=1.5 + thickest, mew=0, zorder=5
        )
    if len(ids) <= _MOST_LABELLED:
        sheet.panels[0].label(enumerate(ids))
    sheet.heading(model.title or counted(len(ids), "member"))
    _key(
        sheet,
        Line2D([], [], color=GREY, label="member, thicker with its area"),
        Line2D([], [], color=BLUE, marker="o", ms=4, ls="", label="under a repeated load"),
    )
    return sheet.figure


def plot_values(
    model: Model,
    values: Mapping[str, float],
    heading: str,
    *,
    rest: str,
    are_shares: bool = False,
    is_doubtful: bool = False,
) -> Figure:
    """Colours the members whose value is above 0. `rest` says what holds for the others."""
    # The largest come last, to lie on top.
    ids = sorted((name for name in values if values[name] > 0), key=values.__getitem__)
    numbers, top = [model._numbers[name] for name in ids], max(values.values(), default=0) or 1
    views = views_of(model)
    near = close_up(views[0], numbers[-_LEADERS:]) if ids and len(views) > 1 else views[0]
    sheet = whole_structure(views, 0.35, 0.6, None if near is views[0] else near)
    levels = [values[name] / top for name in ids]
    boldest = 3.2 if len(model.members) < 200 else 2.2
    for panel in sheet.panels:
        panel.structure()
        widths = [boldest * (0.35 + level) for level in levels]
        if ids:
            panel.members(numbers, colors=_HEAT(levels), linewidths=widths)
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
    _key(sheet, Line2D([], [], color=PALE, label=rest))
    return sheet.figure


def _key(sheet: Sheet, *entries: Line2D) -> None:
    support = Line2D([], [], color=INK, marker="^", ms=5, ls="", label="support")
    sheet.figure.legend(
        handles=[*entries, support], loc="lower right", ncols=3, fontsize=8, frameon=False
    )

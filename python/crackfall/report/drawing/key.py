"""What tells the reader where a face is: the key plan, and the axes."""

import numpy as np

from crackfall.report.canvas import INK, PALE
from crackfall.report.drawing.labels import text_size
from crackfall.report.drawing.panel import LEVEL, Panel
from crackfall.report.drawing.symbols import FACE_NUMBER
from crackfall.report.drawing.views import View

_AXIS_POINTS = 11
_AXES_SHIFT = (-33, 2)
"""From the lower left of the structure."""
_NAME_SPACING = 40


def draw_key_plan(panel: Panel, views: list[View]) -> None:
    """The structure from above, with the foot of each of these faces and its number."""
    faces = {view.number: view for view in views if view.number}
    feet = {number: panel.view.points[view.corners()] for number, view in faces.items()}
    panel.strokes(np.unique(panel.lines.round(6), axis=0), color=PALE, lw=0.4)
    panel.strokes(np.array([*feet.values()]), color=INK, lw=1.3)
    panel.room.add_lines(panel.paper(np.array([*feet.values()])), 1)
    draw_axes(panel)
    for number, foot in feet.items():
        anchors = np.array([(0.5, 0.5), (0.7, 0.3), (0.3, 0.7)]) @ panel.paper(foot)
        panel.tag(str(number), anchors, FACE_NUMBER, may_cover=True, gid="face")
    corners = np.concatenate([view.corners() for view in faces.values()])
    panel.nodes = np.unique(corners)  # Only these are told apart from above.
    panel.name_nodes(corners, _NAME_SPACING)


def draw_axes(panel: Panel) -> None:
    """The directions of the model's axes, in the room that is kept for them at the lower left."""
    start = panel.paper(panel.view.window[0]) + _AXES_SHIFT
    for name, direction in zip("xyz", panel.view.projection.T, strict=True):
        if (length := np.linalg.norm(direction)) > 0.1 * np.abs(panel.view.projection).max():
            tip = start + _AXIS_POINTS * direction / length
            panel.axes.plot(*panel.place(np.array([start, tip])).T, color=INK, lw=0.6)
            middle = tip + 5 * direction / length
            if panel.room.is_free(middle, text_size(name, LEVEL) / 2):
                panel.write(name, middle, LEVEL)
                panel.room.take(middle, text_size(name, LEVEL), is_text=True)
    panel.room.take(start, _AXIS_POINTS)

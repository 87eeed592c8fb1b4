"""Drawings show their result's numbers, and names as they are written."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import to_hex
from matplotlib.text import Text
from saved_results import awkward_model, saved

import crackfall as cf
from crackfall.report.canvas import RED
from crackfall.report.drawing.geometry import strips, views_of
from crackfall.report.drawing.steps import plot_steps
from crackfall.report.drawing.supports import Kind
from crackfall.report.pictures import risk_map
from crackfall.result import HotSpotRisk, MemberRisk, Sequence

pytestmark = pytest.mark.filterwarnings("ignore:Glyph .* missing")


def words_in(figure):
    """Drawing raises if one of the awkward names is read as TeX."""
    figure.set_layout_engine("none")
    figure.draw_without_rendering()
    return " ".join(text.get_text() for text in figure.findobj(Text)).replace("\\$", "$")


def tower(storeys):
    corners = [(0, 0), (1, 0), (0, 1)]
    nodes = [
        {"id": f"{s}.{c}", "x": x, "y": y, "z": s, "fix": "" if s else "xyz"}
        for s in range(storeys + 1)
        for c, (x, y) in enumerate(corners)
    ]
    ends = [
        (f"{s - below}.{(c + turn) % 3}", f"{s}.{c}")
        for s in range(1, storeys + 1)
        for c in range(3)
        for below, turn in ((1, 0), (1, 1), (0, 1))
    ]
    members = [{"id": i, "from": a, "to": b, "area": 100} for i, (a, b) in enumerate(ends)]
    return cf.Model.from_dict(
        {
            "horizon": 1,
            "units": {"length": "m"},
            "crack": {"geometry": 1, "critical": 30, "C": 1e-13, "m": 3, "a0": 0.1},
            "loading": {"cyclic": [{"cycles": 1, "forces": [{"node": nodes[-1]["id"], "fx": 1}]}]},
            "truss": {"E": 2e5, "nodes": nodes, "members": members},
        }
    )


def portal():
    """Columns AB and DC, a beam BC, a tie AC, and a rigid bracket from C to E."""
    nodes = [
        {"id": "A", "x": 0, "y": 0, "fix": "xy", "fix_rotation": "z"},
        {"id": "B", "x": 0, "y": 4, "kx": 100},
        {"id": "C", "x": 6, "y": 4},
        {"id": "D", "x": 6, "y": 0, "fix": "y", "krz": 100},
        {"id": "E", "x": 10, "y": 4},
    ]
    members = [
        {"id": "AB", "from": "A", "to": "B", "section": "tube", "detail": "none"},
        {"id": "BC", "from": "B", "to": "C", "section": "tube", "pinned": "to"},
        {"id": "DC", "from": "D", "to": "C", "section": "tube"},
        {"id": "AC", "from": "A", "to": "C", "area": 500, "detail": "none"},
    ]
    line_load = {"member": "BC", "wy": -5, "between": [0.5, 1]}
    return cf.Model.from_dict(
        {
            "horizon": 1,
            "units": {"length": "m", "force": "kN"},
            "crack": {"geometry": 1, "critical": 30, "C": 1e-13, "m": 3, "a0": 0.1},
            "loading": {"cyclic": [{"cycles": 1, "line_loads": [line_load]}]},
            "sections": {"tube": {"shape": "tube", "diameter": 300, "thickness": 10}},
            "frame": {
                "E": 2e5,
                "nodes": nodes,
                "members": members,
                "rigid": [{"nodes": ["C", "E"]}],
                "hot_spots": [{"id": "splice", "member": "DC", "at": 0.75}],
            },
        }
    )


def marked(axes, marker, face=None):
    return [
        point
        for line in axes.lines
        if line.get_marker() == marker and face in (None, line.get_markerfacecolor())
        for point in line.get_xydata().tolist()
    ]


def key_of(figure):
    return {text.get_text() for text in figure.legends[0].get_texts()}


def test_the_riskiest_member_is_drawn_boldest_in_its_own_place():
    result, model = saved("SamplingResult"), awkward_model()
    figure = risk_map(result, model).figure
    coloured = figure.axes[0].collections[-1]
    boldest = coloured.get_segments()[np.argmax(coloured.get_linewidths())]
    leader = result.member_risks[0]
    assert (boldest == views_of(model)[0].lines[model.members.index(leader.member)]).all()
    assert figure.axes[-1].get_xlim() == pytest.approx((0, leader.takes_part / result.pf))
    assert "=1+$\\x$" in words_in(figure)


def test_steps_follow_the_sequence_and_a_long_one_keeps_its_last():
    model, order = tower(12), [3, 0, 7, 1, 2, 4, 5, 6, 8, 9]
    sequence = Sequence(members=tuple(map(str, order)), probability=0.1, overloads=("9",))
    where, *steps = plot_steps(model, sequence, "").axes
    red = [
        lines.get_segments()[0]
        for axes in steps
        for lines in axes.findobj(LineCollection)
        if len(lines.get_segments()) and to_hex(lines.get_color()[0]) == RED
    ]
    assert np.array_equal(red, views_of(model)[0].lines[[*order[:7], 9]])
    assert where.get_title() == "Where"
    assert steps[-1].get_title() == "Step 10: member 9 (overload), collapse"


def test_a_3d_truss_has_four_views_and_the_oblique_one_hides_no_member():
    model = tower(3)
    assert len(model.plot().axes) == 4
    lines = views_of(model)[0].lines
    assert len(np.unique(lines.mean(axis=1).round(3), axis=0)) == len(model.members)


def test_a_viaduct_is_cut_into_strips_that_cover_it():
    (whole,) = views_of(cf.example("viaduct961"))
    parts = strips(whole)
    assert max(part.aspect for part in parts) < 15 < whole.aspect
    assert sum(part.size[0] for part in parts) == pytest.approx(whole.size[0])


def test_a_model_shows_in_a_notebook_with_its_names_as_text():
    figure = awkward_model().plot()
    assert all(name in words_in(figure) for name in ("$\\frac{$", "<b>&[/red]"))
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_supports_are_drawn_by_kind_and_the_key_has_no_other():
    figure, kinds = portal().plot(), {kind.value for kind in Kind}
    drawn = {line.get_label(): line for line in figure.axes[0].lines if line.get_label() in kinds}
    assert {kind: line.get_xydata().tolist() for kind, line in drawn.items()} == {
        "clamped": [[0, 0]],
        "spring": [[0, 4]],
        "roller": [[6, 0]],
        "rotational spring": [[6, 0]],
    }
    assert key_of(figure) & kinds == set(drawn)
    assert drawn["roller"].get_marker().vertices[:, 1].max() == 0  # Below its node.
    assert drawn["spring"].get_marker().vertices[:, 0].max() == 0  # Away from the beam.


def test_a_truss_has_rollers_along_the_held_axis_and_no_marks_of_a_frame():
    model = cf.example("bridge97")
    supports = views_of(model)[0].supports
    rollers = sorted((s.point[0], *s.side) for s in supports if s.kind is Kind.ROLLER)
    assert [roller[1:] for roller in rollers] == [(-1, 0), (1, 0)]
    assert key_of(model.plot()) == {
        "member, thicker with its area",
        "under a repeated load",
        "pin support",
        "roller",
    }


def test_a_frame_shows_its_pinned_ends_and_the_hot_spots_that_can_crack():
    (axes,) = portal().plot().axes
    beam_end, tie_start, tie_end = marked(axes, "o", "white")
    left, right, splice = marked(axes, "D")
    assert splice == [6, 3]
    assert left[1] == right[1] == beam_end[1] == 4
    assert 0 < left[0] < 1
    assert 5 < right[0] < beam_end[0] < 6
    assert 0 < tie_start[0] < 1
    assert 5 < tie_end[0] < 6
    assert tie_end[1] == pytest.approx(tie_end[0] * 4 / 6)


def test_a_frame_shows_its_rigid_links_and_the_stretch_under_a_line_load():
    (axes,) = portal().plot().axes
    (links,) = (line.get_xydata() for line in axes.lines if line.get_path_effects())
    assert links[np.isfinite(links[:, 0])].tolist() == [[8, 4], [6, 4], [8, 4], [10, 4]]
    assert axes.get_xlim()[1] > 10
    assert np.array_equal(axes.collections[0].get_segments(), [[(3, 4), (6, 4)]])


def test_the_map_of_the_risk_marks_hot_spots_on_the_scale_of_the_members():
    result = replace(
        saved("SamplingResult"),
        member_risks=[
            MemberRisk(member="DC", starts=0, takes_part=1e-3),
            MemberRisk(member="BC", starts=0, takes_part=5e-4),
        ],
        hot_spot_risks=[
            HotSpotRisk(hot_spot="splice", member="DC", starts=0, takes_part=1e-3),
            HotSpotRisk(hot_spot="BC:to", member="BC", starts=0, takes_part=5e-4),
        ],
    )
    axes = risk_map(result, portal()).figure.axes[0]
    (spots,), members = axes.findobj(PathCollection), axes.findobj(LineCollection)[-1]
    lesser, greater = spots.get_offsets().tolist()
    assert greater == [6, 3]
    assert 5 < lesser[0] < 6
    assert lesser[1] == 4
    assert spots.get_sizes()[0] < spots.get_sizes()[1]
    assert np.array_equal(spots.get_facecolor(), members.get_color())


def test_a_step_marks_its_hot_spot_and_an_overload_has_none():
    sequence = Sequence(
        members=("BC", "AB", "DC"),
        probability=0.1,
        overloads=("AB",),
        hot_spots=("BC:from", "splice"),
    )
    first, second, third = (marked(axes, "D") for axes in plot_steps(portal(), sequence, "").axes)
    assert len(first) == 1
    assert 0 < first[0][0] < 2
    assert first[0][1] == 4
    assert (second, third) == ([], [[6, 3]])

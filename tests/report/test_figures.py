"""Drawings show their result's numbers, and names as they are written."""

from itertools import combinations

import drawn_structures as built
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text
from plain import OUTSIDE
from saved_results import awkward_model, saved

import crackfall as cf
from crackfall.report.drawing import plot_values
from crackfall.report.drawing.skeleton import skeleton_of
from crackfall.report.drawing.steps import plot_steps
from crackfall.report.drawing.supports import Kind
from crackfall.report.drawing.views import strips, views_of
from crackfall.report.pictures import risk_map
from crackfall.result import Sequence

pytestmark = pytest.mark.filterwarnings("ignore:Glyph .* missing")


def words_in(figure):
    """Drawing raises if one of the awkward names is read as TeX."""
    figure.set_layout_engine("none")
    figure.draw_without_rendering()
    return " ".join(text.get_text() for text in figure.findobj(Text)).replace("\\$", "$")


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


def texts(owner, gid):
    return [text.get_text() for text in owner.findobj(Text) if text.get_gid() == gid]


def segments(axes, gid):
    """Those of bold lines, or of a line with gaps."""
    found = [
        line for own in axes.collections if own.get_gid() == gid for line in own.get_segments()
    ]
    gapped = [line.get_xydata() for line in axes.lines if gid in (line.get_gid(), line.get_label())]
    return [*found, *(line for points in gapped for line in points.reshape(-1, 3, 2)[:, :2])]


def shares_of(model, count=30):
    """Falling values, on members all over the structure."""
    chosen = np.random.default_rng(0).permutation(model.members)[:count]
    return {str(name): 0.6 * 0.8**rank for rank, name in enumerate(chosen)}


def risk(model, values, **options):
    return plot_values(model, values, "Shares", rest="none", are_shares=True, **options)


def legs_of(model, view):
    """The letters of the nodes of a view's members."""
    names = {node for member in view.members for node in model.members[member].split("-")}
    return "".join(sorted({name.rstrip("0123456789") for name in names}))


def overlap(first, second):
    """The length that two lines on paper have in common."""
    length = np.linalg.norm(first[1] - first[0])
    x, y = (first[1] - first[0]) / length
    along, across = np.array([(x, y), (-y, x)]) @ (second - first[0]).T
    return np.ptp(np.clip(along, 0, length)) if np.abs(across).max() < 0.01 * length else 0


def assert_apart(lines):
    assert all(overlap(a, b) < 1e-6 for a, b in combinations(lines, 2))


def assert_no_text_collides(figure):
    """By the extents of the rendered texts and their boxes, and of the key."""
    renderer = FigureCanvasAgg(figure).get_renderer()
    figure.draw(renderer)
    words = [*figure.texts, *(text for axes in figure.axes for text in axes.texts)]
    boxes = [(own.get_bbox_patch() or own).get_window_extent(renderer) for own in words]
    boxes += [own.get_window_extent(renderer) for own in figure.legends]
    boxes += [own.get_tightbbox(renderer) for own in figure.axes if own.axison]  # The colour bar.
    low, high = np.array([box.get_points() for box in boxes]).transpose(1, 0, 2)
    meet = ((low[:, None] < high) & (high[:, None] > low)).all(axis=2)
    assert not [(words[a], b) for a, b in np.argwhere(np.triu(meet, 1))]
    assert (low >= 0).all()
    assert (high <= figure.bbox.size).all()


STRUCTURES = {
    "four legs": (built.four_legs, {"AB", "BC", "CD", "AD"}, 3),
    "three legs": (built.three_legs, {"AB", "BC", "AC"}, 0),
    "eight legs": (built.eight_legs, {"ABCD", "EFGH", "AE", "BF", "CG", "DH"}, 3),
    "mast": (built.mast, {"AB", "BC", "CD", "AD"}, 3),
    "bridge": (built.bridge, {"SST", "NNT"}, 2),
}


@pytest.mark.parametrize(("turn", "y_up"), [(0, False), (45, False), (113, True)])
@pytest.mark.parametrize("kind", STRUCTURES)
def test_the_faces_are_those_that_were_built_and_hold_every_member_apart(kind, turn, y_up):
    make, faces, plans = STRUCTURES[kind]
    model = make(turn=turn, y_up=y_up)
    views = views_of(skeleton_of(model))
    assert sorted(legs_of(model, view) for view in views if view.number) == sorted(faces)
    assert sum(view.title.startswith(f"Plan at {'y' if y_up else 'z'}") for view in views) == plans
    assert {own for view in views for own in view.members} == set(range(len(model.members)))
    for view in views:
        assert_apart(view.points[view.skeleton.ends[view.members]])


@pytest.mark.parametrize("name", ["oc4", "tower72", "tower942"])
def test_published_structures_come_apart_into_faces(name):
    if not (OUTSIDE / f"{name}.toml").exists():
        pytest.skip("needs CRACKFALL_OUTSIDE_FILES")
    model = cf.load(OUTSIDE / f"{name}.toml")
    views = views_of(skeleton_of(model))
    assert {own for view in views for own in view.members} == set(range(len(model.members)))
    for view in views:  # The tall tower has twin members, between the same nodes.
        assert_apart(view.points[np.unique(view.skeleton.ends[view.members], axis=0)])
    assert_no_text_collides(risk(model, shares_of(model)))


def test_weight_or_axles_say_which_way_is_up_before_the_supports_do():
    """A boom along y, on a wall: by its supports alone it would stand."""
    pull = {"cycles": 1, "forces": [{"node": "A3", "fx": 1}]}
    weight = {"forces": [{"node": "A3", "fz": -1}]}
    crane = {"cycles": 1, "path": ["A1", "A2"], "axles": [{"load": 1, "offset": 0}]}
    loadings = [{"cyclic": [pull]}, {"cyclic": [pull], "permanent": [weight]}, {"moving": [crane]}]
    models = [built.four_legs(y_up=True, loading=loading) for loading in loadings]
    assert [skeleton_of(model).vertical for model in models] == ["y", "z", "z"]


def test_a_brace_is_coloured_in_its_own_face_alone_and_a_leg_in_both_of_its_faces():
    figure = risk(built.four_legs(), {"B0-C1": 0.9, "A1-A2": 0.2})
    panels = {texts(axes, "title")[-1]: axes for axes in figure.axes if texts(axes, "title")}
    coloured = {title: segments(axes, "values") for title, axes in panels.items()}
    assert {title: np.round(own, 6).tolist() for title, own in coloured.items() if own} == {
        "B0 to C0": [[[-12, 0], [10, 16]]],
        "A0 to B0": [[[-10, 16], [-8, 32]]],
        "A0 to D0": [[[-10, 16], [-8, 32]]],
    }
    assert texts(panels["B0 to C0"], "member") == ["B0-C1: 90%"]
    assert {"B0", "C1"} <= set(texts(panels["B0 to C0"], "node"))
    assert sorted(texts(panels["Key plan"], "face")) == ["1", "2", "3", "4"]
    assert all(f"z = {height} m" in words_in(figure) for height in (0, 16, 32, 48))


def test_twin_members_are_drawn_side_by_side():
    data = portal().to_dict()
    data["frame"]["members"].append({"id": "CA", "from": "C", "to": "A", "area": 500})
    twins = segments(risk(cf.Model.from_dict(data), {"AC": 0.9, "CA": 0.1}).axes[0], "values")
    assert len(twins) == 2
    assert_apart(twins)


@pytest.mark.parametrize("make", [built.dome, built.irregular])
def test_a_structure_without_faces_has_one_view_that_says_so(make):
    model = make()
    figure = risk(model, shares_of(model))
    assert texts(figure, "title") == ["Axonometric view"]
    assert "no faces" in words_in(figure)
    assert len(segments(figure.axes[0], "values")) == 30


def test_of_many_faces_those_with_the_most_risk_are_drawn_and_no_risk_is_lost():
    model = built.block(9, 9, 3)
    braces = [f"{k}.0.0-{k}.1.1" for k in range(10)] + [f"0.{k}.0-1.{k}.1" for k in range(10)]
    figure = risk(model, {name: 1 - rank / 20 for rank, name in enumerate(braces)})
    assert "Of 23 faces and plans, 16 are drawn" in words_in(figure)
    *faces, others = (axes for axes in figure.axes if segments(axes, "values"))
    assert [len(segments(axes, "values")) for axes in faces] == [1] * 16
    assert len(segments(others, "values")) == 4
    assert {text.split(":")[0] for axes in faces for text in texts(axes, "member")} == {*braces[:8]}


@pytest.mark.parametrize(
    "make",
    [
        lambda: cf.example("jacket-frame"),
        lambda: cf.example("bridge97"),
        lambda: cf.example("daniels"),
        lambda: built.bridge(turn=20),
        built.irregular,
        awkward_model,
    ],
    ids=["jacket-frame", "bridge97", "daniels", "bridge", "irregular", "awkward"],
)
def test_no_labels_collide_and_the_leading_members_are_named(make):
    model = make()
    shares = shares_of(model)
    figure = risk(model, shares)
    assert len(set(texts(figure, "member"))) == min(len(shares), 8)
    steps = plot_steps(model, Sequence(members=tuple(shares)[:3], probability=0.1), "Steps " * 30)
    for drawing in (model.plot(), figure, steps):
        assert_no_text_collides(drawing)


def test_each_kind_of_load_points_its_own_way():
    figure = cf.example("jacket-frame").plot()
    tips = {}
    for line in figure.axes[0].lines:
        if line.get_label().endswith(" load") and len(line.get_marker().vertices) == 5:
            tail, head = line.get_marker().vertices[:2]
            tips[line.get_label()] = tuple(np.sign((head - tail).round(6)))
    assert tips == {"cyclic load": (1, 0), "extreme load": (1, 0), "permanent load": (0, -1)}
    assert {"3 cyclic loads", "2 extreme loads", "permanent load: topside"} <= key_of(figure)


def test_the_riskiest_member_is_drawn_boldest_in_its_own_place():
    result, model = saved("SamplingResult"), awkward_model()
    figure, skeleton = risk_map(result, model).figure, skeleton_of(model)
    coloured = figure.axes[0].collections[-1]
    boldest = coloured.get_segments()[np.argmax(coloured.get_linewidths())]
    leader = result.member_risks[0]
    assert (boldest == skeleton.points[skeleton.ends[model.members.index(leader.member)], :2]).all()
    assert figure.axes[-1].get_xlim() == pytest.approx((0, leader.takes_part / result.pf))
    assert "=1+$\\x$" in words_in(figure)


@pytest.mark.parametrize(("top", "ticks"), [(2, ["0", "1", "2"]), (12e3, ["0", "5,000", "10,000"])])
def test_the_colour_bar_has_whole_counts_and_plain_thousands(top, ticks):
    figure = plot_values(portal(), {"AB": top}, "", rest="none")
    figure.draw_without_rendering()
    labels = figure.axes[-1].get_xticklabels()
    assert [label.get_text() for label in labels if label.get_position()[0] <= top] == ticks


def test_each_step_is_in_its_own_face_and_a_long_sequence_keeps_its_last():
    order = ["A0-B1", "B0-C1", "A1-C1", "B0-A1", "C0-D1", "D0-C1", "C0-B1", "A2-B2", "D0-A1"]
    sequence = Sequence(members=tuple(order), probability=0.1, overloads=("D0-A1",))
    *steps, key = plot_steps(built.four_legs(), sequence, "").axes
    assert [texts(axes, "title")[1] for axes in steps[:4]] == [
        "Face 1, A0 to B0",
        "Face 4, B0 to C0",
        "Plan at z = 16 m",
        "Face 1, A0 to B0",
    ]
    assert np.allclose(segments(steps[3], "breaking"), [[(12, 0), (-10, 16)]])
    assert np.allclose(segments(steps[3], "broken"), [[(-12, 0), (10, 16)]])
    assert len(steps) == 8
    assert texts(steps[-1], "title")[0] == "Step 9: member D0-A1 (overload), collapse"
    assert texts(key, "title") == ["Key plan"]


@pytest.mark.parametrize("name", ["bridge97", "viaduct961", "jacket"])
def test_a_sequence_of_one_member_is_drawn_once_with_the_names_of_its_ends(name):
    model = cf.example(name)
    member = model._spec.framework.members[5]
    figure = plot_steps(model, Sequence(members=(member.id,), probability=0.1), "")
    (lines,) = (lines for axes in figure.axes for lines in axes.collections)
    assert len(lines.get_segments()) == 1
    assert {member.start, member.end} <= set(texts(lines.axes, "node"))


def test_a_viaduct_is_cut_into_strips_that_cover_it():
    (whole,) = views_of(skeleton_of(cf.example("viaduct961")))
    parts = strips(whole, most=10)
    assert max(np.divide(*part.size) for part in parts) < 15 < np.divide(*whole.size)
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
    figure = cf.example("bridge97").plot()
    rollers = [line for line in figure.axes[0].lines if line.get_label() == "roller"]
    sides = {line.get_xdata()[0]: line.get_marker().vertices[:, 0].mean() for line in rollers}
    assert sides[0] < 0 < sides[120]
    assert key_of(figure) == {
        "member, thicker with its area",
        "moving load: trucks",
        "path of moving load",
        "pin support",
        "roller",
    }


def test_a_frame_shows_its_pinned_ends_and_the_hot_spots_that_can_crack():
    (axes,) = portal().plot().axes
    tie_start, tie_end, beam_end = sorted(marked(axes, "o", "white"), key=lambda own: own[1])
    left, right, splice = sorted(marked(axes, "D"))
    assert splice == [6, 3]
    assert left[1] == right[1] == beam_end[1] == 4
    assert 0 < left[0] < 1
    assert 5 < right[0] < beam_end[0] < 6
    assert 0 < tie_start[0] < 1
    assert 5 < tie_end[0] < 6
    assert tie_end[1] == pytest.approx(tie_end[0] * 4 / 6)


def test_a_frame_shows_its_rigid_links_and_the_stretch_under_a_line_load():
    (axes,) = portal().plot().axes
    assert np.array_equal(segments(axes, "rigid"), [[(8, 4), (6, 4)], [(8, 4), (10, 4)]])
    assert axes.get_xlim()[1] > 10
    assert np.array_equal(segments(axes, "under cyclic load"), [[(3, 4), (6, 4)]])


def test_the_map_of_the_risk_marks_hot_spots_on_the_scale_of_the_members():
    spots = {"splice": 1, "BC:to": 0.5}
    axes = risk(portal(), {"DC": 1, "BC": 0.5}, hot_spots=spots).axes[0]
    lesser, greater = (line for line in axes.lines if line.get_marker() == "D")
    assert greater.get_xydata().tolist() == [[6, 3]]
    assert 5 < lesser.get_xdata()[0] < 6
    assert lesser.get_ydata()[0] == 4
    assert lesser.get_markersize() < greater.get_markersize()
    assert np.array_equal([lesser.get_mfc(), greater.get_mfc()], axes.collections[-1].get_color())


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

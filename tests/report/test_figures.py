"""Plots and drawings show their result's numbers, and names as they are written."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.collections import LineCollection
from matplotlib.colors import to_hex
from matplotlib.text import Text
from saved_results import SAVED, awkward_model, saved

import crackfall as cf
from crackfall.report.canvas import RED
from crackfall.report.drawing.geometry import strips, views_of
from crackfall.report.drawing.steps import plot_steps
from crackfall.report.pictures import risk_map
from crackfall.report.plots.inspection import risk_rates, step_edges
from crackfall.result import Sequence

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


@pytest.mark.parametrize("kind", SAVED)
def test_every_kind_has_a_plot_that_says_when_it_did_not_converge(kind):
    figure = replace(saved(kind), converged=False).plot()
    assert "NOT CONVERGED" in words_in(figure)
    assert all(axes.has_data() for axes in figure.axes)


def test_no_collapse_seen_is_drawn_as_an_upper_limit():
    with pytest.warns(cf.ConvergenceWarning):
        result = cf.monte_carlo(awkward_model(), samples=1000, horizon=1, threads=1)
    (axes,) = result.plot().axes
    assert axes.lines[0].get_xdata()[0] == result.interval[1]
    assert "cannot be shared out" in risk_map(result, awkward_model()).caption


def test_the_saw_tooth_adds_up_to_pf_and_breaks_at_each_inspection():
    result = saved("InspectionResult")
    edges = step_edges(result)
    assert {*result.times, *result.record_times} <= set(edges)
    assert risk_rates(result, result.curve_pfs, edges) @ np.diff(edges) == pytest.approx(result.pf)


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

"""Each result's plot shows its numbers, its target and its doubts."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.text import Text
from saved_results import SAVED, awkward_model, saved

import crackfall as cf
from crackfall.report.kinds.inspection import risk_rates, step_edges
from crackfall.report.pictures import risk_map

pytestmark = pytest.mark.filterwarnings("ignore:Glyph .* missing")


def words_in(figure):
    """Drawing raises if one of the awkward names is read as TeX."""
    figure.set_layout_engine("none")
    figure.draw_without_rendering()
    return " ".join(text.get_text() for text in figure.findobj(Text)).replace("\\$", "$")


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

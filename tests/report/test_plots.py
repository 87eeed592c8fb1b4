"""Each result's plot shows its numbers, its target and its doubts."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.text import Text
from saved_results import SAVED, awkward_model, saved
from scipy.special import ndtr

import crackfall as cf
from crackfall.report.kinds.inspection import risk_rates, step_edges
from crackfall.report.pictures import risk_map, sequence_steps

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


@pytest.mark.parametrize(
    ("kind", "changes", "levels"),
    [
        ("AssessmentResult", {"target_beta": 9.0}, [9.0]),
        ("LifeResult", {"target_pf": 1e-14}, [1e-14]),
        ("PlanResult", {"target_pf": 0.3, "target_annual_pf": 1e-13}, [1e-13, 0.3]),
        ("DesignResult", {}, [0.05]),
    ],
)
def test_a_target_is_drawn_named_and_in_view_however_far_off(kind, changes, levels):
    figure = replace(saved(kind), **changes).plot()
    words_in(figure)
    drawn = [
        (text.xy[1], axes)
        for axes in figure.axes
        for text in axes.texts
        if text.get_text().startswith("target")
    ]
    assert [level for level, _ in drawn] == levels
    for level, axes in drawn:
        assert axes.get_ylim()[0] < level < axes.get_ylim()[1]
        assert any(list(line.get_ydata()) == [level, level] for line in axes.lines)


def test_the_marks_of_beta_stand_at_their_probabilities():
    figure = saved("LifeResult").plot()
    words_in(figure)
    (scale,) = figure.axes[0].child_axes
    betas = [float(label.get_text().removeprefix("β = ")) for label in scale.get_yticklabels()]
    assert len(betas) > 2
    assert scale.get_yticks() == pytest.approx(ndtr(np.negative(betas)))
    assert scale.transData.transform((0, 1e-3))[1] == pytest.approx(
        figure.axes[0].transData.transform((1, 1e-3))[1]
    )


def test_a_single_break_is_left_to_the_map():
    result = saved("SamplingResult")
    assert [len(sequence.members) for sequence in result.sequences[:3]] == [1, 2, 2]
    captions = [picture.caption for picture in sequence_steps(result, awkward_model(), most=3)]
    assert [caption.count("→") for caption in captions] == [1, 1]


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

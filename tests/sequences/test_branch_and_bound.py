import itertools
import math

import numpy as np
import pytest
from plain import answers, one_bar
from scipy import stats

import crackfall as cf


def assert_is_a_sound_tree(result):
    lower, upper = np.array([(step.lower, step.upper) for step in result.history]).T
    assert (np.diff(lower) >= 0).all()
    assert (np.diff(upper) <= 0).all()
    assert (lower[-1], upper[-1], len(lower)) == (
        result.lower,
        result.upper,
        result.structural_analyses,
    )
    children = np.zeros(len(result.tree))
    for node in result.tree[1:]:
        assert node.members[:-1] == result.tree[node.parent].members
        children[node.parent] += node.probability
    assert (children <= (1 + 1e-12) * np.array([node.probability for node in result.tree])).all()
    probabilities = [sequence.probability for sequence in result.sequences]
    assert probabilities == sorted(probabilities, reverse=True)
    assert sum(probabilities) == pytest.approx(result.lower)
    still_open = sum(node.probability for node in result.tree if node.status == "open")
    assert still_open == pytest.approx(result.upper - result.lower)


@pytest.mark.parametrize("name", ["daniels", "frame20", "bridge97"])
@pytest.mark.parametrize("case", ["monte_carlo", "short_horizon"])
def test_the_bounds_hold_the_reference(name, case):
    reference = answers(name)[case]
    result = cf.branch_and_bound(cf.example(name), horizon=reference.get("horizon"))
    assert (
        result.lower * (1 - 4 * result.cov) < reference["pf"] < result.upper * (1 + 4 * result.cov)
    )
    assert result.lower >= 0.95 * result.upper
    assert result.interval[0] < result.lower <= result.upper < result.interval[1]
    assert_is_a_sound_tree(result)


@pytest.mark.parametrize("engine", ["sampling", "form"])
def test_the_nine_sequences_of_jeong_come_first(engine):
    result = cf.branch_and_bound(cf.example("daniels-design"), engine=engine)
    nine = {("1",), ("2", "3"), ("3", "2"), *itertools.permutations("456")}
    assert {sequence.members for sequence in result.sequences[:9]} == nine
    assert result.upper == pytest.approx(9.77e-3, rel=0.08)
    assert result.structural_analyses < 45
    assert_is_a_sound_tree(result)


@pytest.mark.parametrize(
    "budget", [{"max_analyses": 1}, {"max_analyses": 6}, {"max_seconds": 1e-9}]
)
def test_a_budget_ends_the_search_with_its_bounds(budget):
    with pytest.warns(cf.ConvergenceWarning, match="stopped short"):
        result = cf.branch_and_bound(cf.example("frame20"), **budget)
    assert result.structural_analyses == budget.get("max_analyses", 1)
    assert result.lower < 0.01215 < result.upper
    assert_is_a_sound_tree(result)


def test_overloads_are_steps_of_the_tree():
    result = cf.branch_and_bound(cf.example("highway"), cov=0.1)
    assert any(sequence.overloads == sequence.members[1:] for sequence in result.sequences[:2])
    assert_is_a_sound_tree(result)


def test_an_option_that_the_engine_does_not_use_is_refused():
    with pytest.raises(cf.InputError, match="takes no cov"):
        cf.branch_and_bound(cf.example("daniels"), engine="form", cov=0.01)


def test_the_form_engine_gives_an_exact_tie_to_the_earlier_member():
    crack = {"geometry": 1, "critical": 10, "C": 1e-13, "m": 3, "a0": 0.1}
    data = one_bar(crack, 3, daniels={"members": [{"id": i, "layer": 0, "area": 50} for i in "ab"]})
    data["loading"]["scale"] = {"distribution": "normal", "mean": 1, "std": 0.2}
    life = 2 * (0.1**-0.5 - 10**-0.5) / (1e-7 * (100 * math.sqrt(math.pi)) ** 3)
    result = cf.branch_and_bound(cf.Model.from_dict(data), engine="form")
    assert [sequence.members for sequence in result.sequences] == [("a", "b")]
    assert result.lower == pytest.approx(stats.norm(1, 0.2).sf((life / 3) ** (1 / 3)), rel=0.02)


@pytest.mark.parametrize(
    ("name", "case"),
    [("daniels", "monte_carlo"), ("frame20", "monte_carlo"), ("bridge97", "short_horizon")],
)
def test_the_form_engine_is_within_a_few_percent_of_the_reference(name, case):
    reference = answers(name)[case]
    result = cf.branch_and_bound(cf.example(name), engine="form", horizon=reference.get("horizon"))
    assert 0.95 * reference["pf"] < result.upper < 1.15 * reference["pf"]
    assert_is_a_sound_tree(result)


def in_series(areas, horizon):
    """Bars whose lives are lognormal and independent, and the chance that each breaks in time."""
    C = {"distribution": "lognormal", "mean": 1e-13, "cov": 0.5}
    members = [{"id": i, "layer": i, "area": area} for i, area in enumerate(areas)]
    crack = {"geometry": 1, "critical": 10, "C": C, "m": 3, "a0": 0.1}
    data = one_bar(crack, horizon, daniels={"members": members})
    stress = 1e4 / np.array(areas)
    life = 2 * (0.1**-0.5 - 10**-0.5) / (1e-7 * (stress * math.sqrt(math.pi)) ** 3)
    spread = math.sqrt(math.log(1.25))
    return cf.Model.from_dict(data), stats.norm.cdf(np.log(horizon / life) / spread - spread / 2)


def test_the_form_engine_solves_every_child_that_matters():
    model, chances = in_series(np.linspace(100, 108, 30).tolist(), 2)
    result = cf.branch_and_bound(model, 0.001, "form")
    found = {int(sequence.members[0]): sequence.probability for sequence in result.sequences}
    assert [found[i] for i in range(30)] == pytest.approx(chances, rel=0.02)


@pytest.mark.parametrize("name", ["daniels", "frame20"])
def test_the_leaves_of_the_drawn_tree_add_up_to_one(name):
    result = cf.branch_and_bound(cf.example(name))
    axes = result.plot().axes[-1]
    texts = {tuple(text.xy): text.get_text().rpartition(": ") for text in axes.texts}
    leaves = {
        line.get_label(): [texts[tuple(place)] for place in line.get_xydata()]
        for line in axes.lines
        if line.get_marker() != "None" and "stands" not in line.get_label()
    }
    total = sum(float(figure) for own in leaves.values() for *_, figure in own)
    assert total == pytest.approx(1, abs=1e-3)
    first = result.sequences[0]
    assert (first.members[-1], ": ", f"{first.probability:.2e}") in leaves["collapse"]

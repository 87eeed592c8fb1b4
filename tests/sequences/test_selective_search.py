import numpy as np
import pytest
from plain import answers, errors_apart
from scipy.stats import binom, norm

import crackfall as cf


@pytest.mark.parametrize("name", ["daniels", "frame20", "bridge97"])
def test_it_finds_the_reference_sequences(name):
    model, reference = cf.example(name), answers(name)["monte_carlo"]
    result = cf.selective_search(model)
    found = {sequence.members: sequence for sequence in result.sequences}
    for expected in reference["sequences"][:7]:
        error = (expected["probability"] / reference["samples"]) ** 0.5
        assert errors_apart(found[tuple(expected["members"])], expected["probability"], error) < 4
    assert 0.95 < result.pf / reference["pf"] < 1 + 4 * result.cov
    assert result.pf == pytest.approx(sum(s.probability for s in result.sequences))
    assert result.pf == pytest.approx(result.coverage * result.total_pf)
    assert sum(s.probability for s in result.member_sets) == pytest.approx(result.total_pf)

    points = [sequence.design_point for sequence in result.sequences]
    values = {
        key: [[point[f"{key}[{i}]"] for i in model.members] for point in points]
        for key in ("C", "m", "a0")
    }
    run = model.cascade(**values, scale=[point["scale"] for point in points])
    assert run.sequences == tuple(found)
    assert (run.time <= model.horizon).all()
    assert np.median(run.time) == pytest.approx(model.horizon, rel=1e-4)


def test_it_works_where_monte_carlo_finds_nothing():
    reference = answers("bridge97")["short_horizon"]
    result = cf.selective_search(cf.example("bridge97"), horizon=0.75, cov=0.02)
    assert abs(result.total_pf / reference["pf"] - 1) < 0.08
    assert result.coverage > 0.97
    assert {risk.member for risk in result.member_risks if risk.starts > 0.3 * result.pf} == {
        "diag12",
        "diag13",
    }


def test_it_says_when_its_sequences_cover_little():
    with pytest.warns(cf.ConvergenceWarning, match="spread over many others"):
        result = cf.selective_search(cf.example("frame20"), max_sequences=4, cov=0.03)
    assert len(result.sequences) <= 4
    assert result.coverage < 0.7
    assert result.total_pf == pytest.approx(0.01215, rel=0.12)


def test_its_parameters_are_used_and_checked():
    model = cf.example("daniels")
    result = cf.selective_search(model, radius=5, radius_growth=1.5, population=40, cov=0.05)
    assert list(result.history[:2, 0]) == [5, 7.5]
    with pytest.raises(cf.InputError, match=r"mutation = 1\.5"):
        cf.selective_search(model, mutation=1.5)


def test_each_sequence_has_the_beta_of_its_probability():
    result = cf.selective_search(cf.example("daniels"), cov=0.05)
    for sequence in result.sequences:
        assert sequence.probability_beta == pytest.approx(norm.isf(sequence.probability))
    assert f" {result.sequences[0].probability_beta:.2f} " in str(result)


def independent(betas, event):
    """Each limit state has its own variable, and its own units."""
    states = {
        name: lambda name=name, scale=10.0**i, **x: scale * (betas[name] - x[name.lower()])
        for i, name in enumerate(betas)
    }
    return cf.System({name.lower(): cf.Normal(0, 1) for name in betas}, states, event)


def test_the_cut_sets_of_a_system_are_disjoint_and_nearest_first(tmp_path):
    betas = {"A": 4.2, "B": 2.0, "C": 3.0, "D": 3.2}
    system = independent(betas, cf.series("A", cf.parallel("B", cf.series("C", "D"))))
    a, b, c, d = norm.sf(list(betas.values()))
    expected = {
        ("B", "C"): (b * c, np.hypot(2, 3)),
        ("B", "D"): (b * d * (1 - c), np.hypot(2, 3.2)),
        ("A",): (a * (1 - b * (c + d - c * d)), 4.2),
    }
    result = cf.selective_search(system, cov=0.02)
    assert {sequence.members for sequence in result.sequences} == set(expected)
    for sequence in result.sequences:
        probability, distance = expected[sequence.members]
        assert errors_apart(sequence, probability) < 4
        assert sequence.beta == pytest.approx(distance, abs=1e-4)
    assert result.sequences[0].design_point == pytest.approx(
        {"a": 0, "b": 2, "c": 3, "d": 0}, abs=1e-4
    )
    assert result.coverage == pytest.approx(1)
    assert "B and C" in str(result)
    result.save(tmp_path / "search.json")
    assert cf.load_result(tmp_path / "search.json") == result
    path = tmp_path / "run.json"
    for _ in range(2):
        assert cf.selective_search(system, cov=0.02, checkpoint=path) == result


def test_a_system_with_more_cut_sets_than_room():
    system = independent(dict.fromkeys("ABCDE", 2.5), cf.k_of_n(2, *"ABCDE"))
    whole = cf.selective_search(system, cov=0.05)
    assert len(whole.sequences) == 10
    assert errors_apart(whole, binom.sf(1, 5, norm.sf(2.5))) < 4
    with pytest.warns(cf.ConvergenceWarning, match="Raise `max_sequences`"):
        few = cf.selective_search(system, cov=0.05, max_sequences=3)
    assert few.coverage == pytest.approx(0.3, abs=0.1)


def test_a_cut_set_behind_a_step():
    states = {"plain": lambda a: 5 - a, "stepped": lambda a, b: np.where(b < 4, 9, 1) - a}
    variables = {"a": cf.Normal(0, 1), "b": cf.Normal(0, 1)}
    first = cf.selective_search(cf.System(variables, states, "series"), cov=0.05).sequences[0]
    assert (first.members, first.beta) == (("stepped",), pytest.approx(17**0.5, abs=1e-3))
    assert errors_apart(first, norm.sf(4) * norm.sf(1)) < 4


def test_what_cannot_be_searched():
    with pytest.raises(cf.InputError, match=r"not a crackfall\.Model or a crackfall\.System"):
        cf.selective_search(cf.Problem({"a": cf.Normal(0, 1)}, lambda a: 3 - a))
    with pytest.raises(cf.InputError, match="only a Model has one"):
        cf.selective_search(independent({"A": 3}, "series"), horizon=2)
    never = cf.System({"a": cf.Uniform(0, 1)}, {"safe": lambda a: 2 - a}, "series")
    with pytest.warns(cf.ConvergenceWarning, match="No failure was found"):
        assert cf.selective_search(never).sequences == ()

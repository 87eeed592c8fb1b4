import numpy as np
import pytest
from plain import answers, errors_apart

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

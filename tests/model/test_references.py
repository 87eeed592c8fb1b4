"""The reference cases, whose answers come from a separate implementation."""

import json
import math

import numpy as np
import pytest
from plain import OUTSIDE, answers, errors_apart

import crackfall as cf

CASES = ["daniels", "frame20", "bridge97", "viaduct961", "tower72", "tower942"]


def case(name):
    if not name.startswith("tower"):
        return cf.example(name), answers(name)
    if not OUTSIDE.exists():
        pytest.skip("the towers are other people's files, and are not here")
    reference = json.loads((OUTSIDE / f"{name}.answers.json").read_text())
    return cf.load(OUTSIDE / f"{name}.toml"), reference


@pytest.mark.parametrize("name", CASES)
def test_stress_ranges_and_cascades(name):
    model, reference = case(name)
    for state in reference["stress_ranges"]:
        ranges = model.stress_ranges(removed=state["removed"])
        np.testing.assert_allclose(ranges, state["ranges"], rtol=1e-6, atol=1e-8)
    given = reference["cascades"]
    run = model.cascade(C=given["C"], m=given["m"], a0=given["a0"], scale=given["scale"])
    np.testing.assert_allclose(run.time, given["time"], rtol=1e-6)
    assert run.sequences == tuple(map(tuple, given["sequences"]))
    assert model.stress_ranges(removed=given["sequences"][0]) is None


@pytest.mark.parametrize("name", CASES[:-1])
def test_monte_carlo(name):
    model, reference = case(name)
    reference = reference["monte_carlo"]
    samples = min(reference["samples"], 200_000 if name == "tower72" else 1_000_000)
    result = cf.monte_carlo(model, samples=samples)
    assert errors_apart(result, reference["pf"], reference["pf_se"]) < 4

    def apart(ours, theirs):
        return abs(ours - theirs) / math.sqrt(theirs / samples + theirs / reference["samples"])

    assert apart(result.p_any_member, reference["p_any_member"]) < 4
    found = {sequence.members: sequence.probability for sequence in result.sequences}
    for sequence in reference["sequences"][:5]:
        assert apart(found.get(tuple(sequence["members"]), 0), sequence["probability"]) < 4
    assert sum(found.values()) == pytest.approx(result.pf)
    assert sum(risk.starts for risk in result.member_risks) == pytest.approx(result.pf)

import pytest

import crackfall as cf
from crackfall.model.loader import example_paths


def test_what_each_loss_does():
    data = cf.example("daniels").to_dict()
    data["crack"] |= {"geometry": 1, "critical_ratio": None, "critical": 10}
    result = cf.check(cf.Model.from_dict(data))
    assert (result.redundancy, result.variables, result.critical_members) == (3, 19, ("1",))
    assert [row.loss for row in result.members] == ["collapse"] + ["redistribution"] * 5
    assert [row.life_factor for row in result.members[1::2]] == pytest.approx(
        [8, 3.375, 3.375], rel=0.003
    )
    assert result.members[1].next_member == "3"
    assert result.members[0].stress_range == pytest.approx(172)


@pytest.mark.parametrize("name", example_paths())
def test_the_examples_give_no_warning(name):
    assert cf.check(cf.example(name)).warnings == ()


@pytest.mark.parametrize(
    ("table", "change", "words"),
    [
        ("crack", {"C": 1.6475e-11, "m": 3}, "crack.C, about 1.65e-11, grows cracks far faster"),
        ("crack", {"C": 3.8e-12, "m": 3}, "far faster"),
        ("units", {"crack": "m"}, "far slower"),
        ("units", {"force": "MN"}, "above any structural steel's strength"),
        ("units", {"force": "MN"}, "shortest median life is only"),
        ("units", {"force": "N"}, "too small to cause fatigue"),
        ("units", {"length": "mm"}, "as long as it is thick"),
        ("truss", {"E": 200}, "E = 200 MPa is far from steel's"),
        ("crack", {"a0": 1e-4}, "unusual size"),
    ],
)
def test_likely_slips_in_units(table, change, words):
    data = cf.example("frame20").to_dict()
    data[table] |= change
    assert any(words in warning for warning in cf.check(cf.Model.from_dict(data)).warnings)


@pytest.mark.parametrize("widths", [(21, 100), (100, 21)])
def test_the_width_of_every_member_is_checked(widths):
    data = cf.example("daniels").to_dict()
    data["crack"] = {"geometry": "edge", "critical": 20, "C": 1e-13, "m": 3, "a0": 0.1}
    data["daniels"]["members"] = [{"id": w, "layer": 1, "area": 100, "width": w} for w in widths]
    assert any("beyond 0.8" in text for text in cf.check(cf.Model.from_dict(data)).warnings)

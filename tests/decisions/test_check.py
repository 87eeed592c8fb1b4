import cmath

import pytest
from plain import one_bar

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


@pytest.mark.parametrize(("design_life", "is_reached"), [(40, True), (400, False)])
def test_a_design_life_beyond_the_cut_off_is_reported(design_life, is_reached):
    """At the cut-off, a million cycles a year last 100 years. Just below it they do no damage."""
    data = one_bar({"sn": "ec3-71"})
    member = data["daniels"]["members"][0]["id"]
    data["daniels"]["hot_spots"] = [{"id": "weld", "member": member, "design_life": design_life}]
    model = cf.Model.from_dict(data)
    warnings = [own for own in cf.check(model).warnings if "cut-off" in own]
    assert model.miner_sums(design_life) == pytest.approx([1 if is_reached else 4], rel=1e-5)
    assert ["4 times as much" in own for own in warnings] == [True] * (not is_reached)


@pytest.mark.parametrize("name", example_paths())
def test_the_examples_give_no_warning(name):
    """But for that of the jacket's K joints, which holds for most real ones."""
    warnings = cf.check(cf.example(name)).warnings
    assert [text for text in warnings if not text.startswith("A K joint")] == []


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


@pytest.mark.parametrize(
    ("keys", "count"),
    [({}, 0), ({"repair_cost": 9}, 1), ({"repair_cost": 9, "repair_size": 1}, 0)],
)
def test_repairs_of_initial_flaws_are_pointed_out(keys, count):
    """At the median a0, 0.11 ln 2, the POD is 0.168, and there are 20 members."""
    data = cf.example("frame20-inspected").to_dict()
    data["inspection"] |= keys
    warnings = cf.check(cf.Model.from_dict(data)).warnings
    assert ["about 3 cracks of the initial size" in text for text in warnings] == [True] * count


def test_fracture_critical_members_of_a_welded_truss():
    result = cf.check(cf.example("pratt60"))
    rows = {row.member: row for row in result.members}
    bottom = tuple(f"L{i}L{i + 1}" for i in range(8))
    assert result.fracture_critical == (*bottom, "U1L2", "U7L6")
    assert "U1U2" in result.critical_members
    assert (rows["U1U2"].force, rows["U1U2"].can_crack) == ("compression", False)
    assert (rows["L3L4"].force, rows["U3L4"].loss) == ("tension", "redistribution")
    assert (result.structure, result.redundancy, result.warnings) == ("2D frame", 3 * 14, ())


def test_a_frame_needs_strengths_or_a_displacement_limit():
    data = cf.example("pratt60").to_dict()
    del data["collapse"], data["frame"]["tension_strength"], data["frame"]["compression_strength"]
    (warning,) = cf.check(cf.Model.from_dict(data)).warnings
    assert "neither strengths nor a displacement limit" in warning


@pytest.mark.parametrize(("decimals", "sag"), [(2, 0), (3, 0), (4, 0), (3, 0.1)])
@pytest.mark.parametrize("slope", [0.3, 1.1])
def test_a_mechanism_that_rounded_coordinates_hide(decimals, sag, slope):
    """A king-post truss on a slope. Its ties are in line unless they sag."""
    places = {"a": 0, "b": 2.6 - sag * 1j, "c": 6, "d": 3 + 2j}
    turned = {name: at * cmath.exp(1j * slope) for name, at in places.items()}
    data = cf.example("frame20").to_dict()
    data["units"]["length"] = "m"
    data["truss"] = {
        "E": 2e5,
        "nodes": [
            {
                "id": n,
                "x": round(at.real, decimals),
                "y": round(at.imag, decimals),
                "fix": "xy" * (n in "ac"),
            }
            for n, at in turned.items()
        ],
        "members": [
            {"id": ends, "from": ends[0], "to": ends[1], "area": 900}
            for ends in ("ab", "bc", "ad", "dc", "bd")
        ],
    }
    data["loading"] = {"cyclic": [{"cycles": 1e5, "forces": [{"node": "b", "fy": -40}]}]}
    result = cf.check(cf.Model.from_dict(data | {"collapse": {}}))
    assert result.critical_members == (() if sag else ("ad", "dc", "bd"))
    assert not (sag and any("hide a mechanism" in text for text in result.warnings))

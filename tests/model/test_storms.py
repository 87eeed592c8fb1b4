"""Capacities against extreme loads: by hand, and against a plain pushover."""

import copy
import json
import math

import numpy as np
import pytest
from plain import OUTSIDE, random_truss
from plain_frame import converted
from plain_storms import GUMBEL, PushedFrame, StormyPair
from random_frames import random_frame

import crackfall as cf

RESIDUALS = {
    "brittle": {},
    "ductile": {"tension": 1, "compression": 1},
    "buckling": {"tension": 0.9, "compression": 0.3},
}


@pytest.mark.skipif(not (OUTSIDE / "oc4.toml").exists(), reason="needs CRACKFALL_OUTSIDE_FILES")
def test_the_capacities_of_oc4():
    model = cf.load(OUTSIDE / "oc4.toml")
    states = json.loads((OUTSIDE / "oc4.answers.json").read_text())["stress_ranges"]
    assert len(states) == 4
    for state in states:
        assert model.capacity(state["removed"]) == pytest.approx(state["capacity"], rel=1e-5)


@pytest.mark.parametrize(("residual", "intact"), [(0, 3), (0.2, 3), (0.6, 3.4), (1, 4)])
def test_a_daniels_system(residual, intact):
    model = StormyPair(10, residual=residual).model()
    assert model.capacity() == pytest.approx([intact])
    assert model.capacity(["weak"]) == pytest.approx([2.5])
    assert model.capacity(["strong"]) == pytest.approx([1.5])
    assert model.capacity(["strong", "weak"]) is None


def test_the_permanent_load_takes_its_part_and_a_factor_multiplies_the_forces():
    data = StormyPair(10).data()
    data["loading"]["permanent"] = {"force": 4e3}
    data["loading"]["extreme"][0]["factor"] = 2
    assert cf.Model.from_dict(data).capacity() == pytest.approx([(3e4 - 4e3) / 2e4])


def test_what_changes_the_fatigue_loads_leaves_the_capacity():
    data = StormyPair(10).data(retrofits=[{"time": 0, "members": ["weak"], "stress_factor": 0.5}])
    data["loading"]["scale"] = 1.2
    data["loading"]["cyclic"][0] |= {"periods": [{"start": 2, "factor": 1.1}], "peak_factor": 1.1}
    data["crack"]["scf"] = 2
    assert cf.Model.from_dict(data).capacity() == pytest.approx([3])


def with_extremes(kind, seed, dimension, residual):
    """Its last cyclic load and its vehicle, as extreme loads too."""
    data = (random_frame if kind == "frame" else random_truss)(seed, dimension)
    rng, loading = np.random.default_rng(seed), data["loading"]
    for member in data[kind]["members"]:
        member["tension_strength"], member["compression_strength"] = rng.uniform([2e4, 1e4], 4e4)
    loading["extreme"] = [
        {key: copy.deepcopy(value) for key, value in load.items() if key != "cycles"}
        | {"annual_max": GUMBEL, "factor": 1.5}
        for load in (loading["cyclic"][-1], loading["moving"][0])
    ]
    return data | {"collapse": {"residual": RESIDUALS[residual]}}


@pytest.mark.parametrize("residual", RESIDUALS)
@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("kind", ["truss", "frame"])
def test_random_structures_against_a_plain_pushover(kind, dimension, residual):
    for seed in range(8 if dimension == 2 else 3):
        data = with_extremes(kind, seed, dimension, residual)
        model, plain = cf.Model.from_dict(data), PushedFrame(data | {"frame": data[kind]})
        for removed in (), model.members[-2:-1]:
            found, expected = model.capacity(removed), plain.capacities(removed)
            assert (found is None) == (expected is None)
            if found is not None:  # Beyond 1e12, only rounding errors stress what is left.
                assert found.clip(max=1e12) == pytest.approx(np.minimum(expected, 1e12), rel=1e-6)


def test_other_units_give_the_same_capacities():
    data = with_extremes("frame", 1, 3, "buckling")
    other = converted(data, {"length": "ft", "force": "kip", "stress": "ksi", "section": "in"})
    expected = cf.Model.from_dict(data).capacity()
    assert cf.Model.from_dict(other).capacity() == pytest.approx(expected, rel=1e-7)


def hangers(extreme, **more):
    """A path of two nodes, 4 m apart. Each hangs on a bar: that of A takes 30 kN, that of B 40."""
    nodes = [
        {"id": name + top, "x": x, "y": 1000 * len(top), "fix": "xy" if top else "x"}
        for name, x in (("A", 0), ("B", 4000))
        for top in ("", "'")
    ]
    members = [
        {"id": name, "from": name, "to": f"{name}'", "area": 100, "tension_strength": strength}
        for name, strength in (("A", 300), ("B", 400))
    ]
    return {
        "horizon": 10,
        "crack": {"sn": "ec3-71"},
        "loading": {
            "cyclic": [{"cycles": 1e5, "forces": [{"node": "A", "fy": -5e3}]}],
            "extreme": [{"annual_max": GUMBEL} | extreme],
        },
        "truss": {"E": 2e5, "nodes": nodes, "members": members},
    } | more


LORRY = {"axles": [{"load": 2e3, "offset": 0}, {"load": 8e3, "offset": 1000}]}
PULL = {"forces": [{"node": "A", "fy": -1e4}]}


@pytest.mark.parametrize(
    ("path", "on_A"), [(["A", "B"], 8e3 + 0.75 * 2e3), (["B", "A"], 2e3 + 0.75 * 8e3)]
)
def test_a_vehicle_stands_where_it_is_worst_and_drives_one_way(path, on_A):
    model = cf.Model.from_dict(hangers(LORRY | {"path": path}))
    assert model.capacity() == pytest.approx([3e4 / on_A])


def test_the_displacement_limit_is_not_for_the_extreme_load():
    """The cyclic load moves A by 0.25 mm, and the extreme one by 1.5 mm before the bar fails."""
    model = cf.Model.from_dict(hangers(PULL, collapse={"displacement": 0.3}))
    assert model.capacity() == pytest.approx([3])


def test_check_gives_the_reserve_strength_and_what_each_loss_leaves():
    data = StormyPair(10, residual=1).data()
    data["loading"]["extreme"].append({"force": 5e3, "annual_max": GUMBEL})
    found = cf.check(cf.Model.from_dict(data))
    assert found.reserve_strengths == pytest.approx({"gale": 4, "extreme load 2": 8})
    assert [row.strength_left for row in found.members] == pytest.approx([5 / 8, 3 / 8])
    assert found.life_at_medians == pytest.approx(40)
    assert found.warnings == ()
    assert "37.5%" in str(found)
    determinate = cf.check(cf.Model.from_dict(hangers(PULL)))
    assert [row.strength_left for row in determinate.members] == [0, 0]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (hangers({"forces": [{"node": "A", "fy": 1e4}]}), "No multiple of 'extreme load 1'"),
        (hangers(PULL | {"factor": 1000}), "carries only 0.003 times"),
        (hangers(PULL, units={"time": "hour"}), "the largest in one hour"),
    ],
)
def test_check_warns(data, words):
    assert any(words in warning for warning in cf.check(cf.Model.from_dict(data)).warnings)


def test_a_cascade_is_of_fatigue_alone():
    run = StormyPair(10, force=1e6).model().cascade(sn_factor=[[4, 8]], scale=1)
    assert run.time == pytest.approx([45])
    assert run.sequences[0] == ("weak", "strong")


def test_a_model_without_an_extreme_load_has_no_capacities():
    model = cf.example("daniels")
    assert model.capacity().shape == (0,)
    assert cf.check(model).reserve_strengths == {}
    assert cf.analyze(model, cov=0.2).split is None


def test_it_is_saved_whole(tmp_path):
    model = cf.example("jacket-frame")
    model.save(tmp_path / "copy.toml")
    again = cf.load(tmp_path / "copy.toml")
    assert again.to_dict() == model.to_dict()
    assert list(again.capacity()) == list(model.capacity())


def without_loads(data):
    del data["loading"]["extreme"]
    return data


def twice(data):
    data["loading"]["extreme"] *= 2
    return data


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (hangers({}), "loading.extreme.*forces"),
        (hangers(PULL | {"annual_max": 2}), "annual_max"),
        (hangers(PULL | {"annual_max": GUMBEL | {"cov": 0}}), "annual_max"),
        (hangers(PULL | {"cycles": 3}), "cycles"),
        (hangers(PULL | LORRY), "both forces and a vehicle"),
        (hangers(LORRY), "path"),
        (hangers(LORRY | {"path": ["A", "C"]}), "path.*'C'"),
        (hangers({"forces": [{"node": "C", "fy": 1}]}), "node.*'C'"),
        (hangers({"forces": [{"node": "A", "fz": 1}]}), "fz"),
        (hangers({"force": 1}), "force"),
        (twice(hangers(PULL | {"name": "gale"})), "2 extreme loads named 'gale'"),
        (hangers(PULL, collapse={"residual": {"tension": 1.1}}), "residual.tension = 1.1"),
        (hangers(PULL, collapse={"capacity_factor": 0}), "capacity_factor = 0"),
        (without_loads(hangers(PULL, collapse={"capacity_factor": 2})), "is for extreme loads"),
    ],
)
def test_mistakes(data, words):
    with pytest.raises(cf.InputError, match=words):
        cf.Model.from_dict(data)


def without_strengths():
    data = StormyPair(10).data()
    for bar in data["daniels"]["members"]:
        del bar["tension_strength"]
    return cf.Model.from_dict(data)


@pytest.mark.parametrize("run", [cf.analyze, cf.check, cf.Model.capacity])
def test_an_extreme_load_needs_strengths(run):
    with pytest.raises(cf.InputError, match="needs strengths to reach, or a solver"):
        run(without_strengths())


@pytest.mark.parametrize("capacity", [None, [1, 2], [-1], [math.nan], ["3"]])
def test_a_solver_must_give_each_capacity(capacity):
    def solve(lost):
        return cf.Response([[100, 100]], capacity=capacity)

    with pytest.raises(cf.InputError, match="capacity"):
        without_strengths().with_solver(solve, name="wrong").capacity()


def test_a_load_that_only_turns_the_structure_on_its_springs_breaks_nothing():
    """Every stress is then rounding error."""
    nodes = [
        {"id": "A", "x": 0, "y": 0, "kx": 1e4, "ky": 1e4},
        {"id": "B", "x": 1300, "y": 170, "fix": "xy"},
        {"id": "C", "x": 0, "y": 1000},
    ]
    members = [{"id": end, "from": end, "to": "C", "area": 100} for end in "AB"]
    strengths = {"tension_strength": 300, "compression_strength": 300}
    data = {
        "horizon": 10,
        "crack": {"sn": "ec3-71"},
        "truss": {"E": 2e5, "nodes": nodes, "members": members, **strengths},
        "loading": {
            "cyclic": [{"cycles": 1e5, "forces": [{"node": "C", "fy": -5e3}]}],
            "extreme": [
                {"annual_max": GUMBEL, "forces": [{"node": "A", "fx": 3e3, "fy": -1e4}]},
                {"annual_max": GUMBEL, "forces": [{"node": "C", "fy": -1e4}]},
            ],
        },
    }
    assert list(cf.Model.from_dict(data).capacity()) == [math.inf, pytest.approx(3)]

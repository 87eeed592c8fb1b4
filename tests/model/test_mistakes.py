"""Bad input gets one message with the place, the value and the rule."""

import math
import pickle

import numpy as np
import pytest

import crackfall as cf

LOGNORMAL = {"distribution": "lognormal", "mean": 3, "cov": 0.02}


def changed(*changes, name="frame20-inspected"):
    data = cf.example(name).to_dict()
    for path, value in changes:
        *parents, key = (int(part) if part.isdigit() else part for part in path.split("."))
        table = data
        for part in parents:
            table = table[part]
        table[key] = value
    return data


def record(time, result, **more):
    return {"time": time, "result": result, "members": [13], **more}


MISTAKES = [
    ("truss.members.3.to", "N99", r"members\[id '4'\]\.to = 'N99': is an unknown node.*'N9'"),
    ("truss.members.3.id", 3, r"\.id = '3': is repeated"),
    ("truss.members.3.to", "N5", r"members\[id '4'\]: has zero length"),
    ("truss.members.0.area", -5, r"members\[id '1'\]\.area = -5: must be greater than 0"),
    ("truss.members.0.area", True, r"area = true: must be a number"),
    ("truss.nodes.1.x", math.nan, r"nodes\[id 'N2'\]\.x = nan: must be a finite number"),
    ("truss.members.0.aera", 5, r"aera = 5: is an unknown key. Did you mean 'area'\?"),
    ("truss.members.0.detail", "weld", "'weld': is an unknown detail"),
    ("truss.nodes.2.fix", "", "mechanism: node 'N9' can move"),
    ("units.force", "KN", r"units\.force = 'KN': must be .*'kN'"),
    ("format", 2, "format = 2.*upgrade"),
    ("horizon", None, "horizon: is missing"),
    ("crack.m", LOGNORMAL | {"with_C": -0.97}, r"crack\.m\.with_C = -0\.97: .*from -0\.93"),
    ("crack.a0.between_members", 1.2, "between_members = 1.2: must be less than or equal to 1"),
    ("crack.a0.between_members", -0.3, "between_members is -0.3: 20 members allow from -0.04"),
    ("crack.C", 1e-13, "crack.C = 1e-13: is a number, but m is tied to it"),
    ("crack.C.std", 1e-14, "crack.C = .*exactly one of std, cov"),
    ("crack.C.distribution", "normal", "crack.C = .*must be positive"),
    ("crack.width", 20, r"crack\.critical = 30.*cannot exceed the width, 20"),
    ("crack.geometry", "edge", "width: is missing"),
    ("loading.cyclic.0.forces.0.fz", 1, "fz = 1: acts along z, but the truss is 2D"),
    ("collapse", {"displacement": 1e-4}, "displacement is 0.0001, but node 'N.' of the intact"),
    ("inspection.times", [2, 9], r"times\[#2\] = 9.*after the horizon, 8"),
    ("inspection.members", [21], r"members\[#1\] = 21: is an unknown member"),
    (
        "inspection.records",
        [record(1, "broken"), record(2, "no-crack")],
        r"records\[#2\]: member '13' is 'no-crack' at 2, which contradicts record #1",
    ),
    (
        "inspection.records",
        [record(1, "crack", size=9, error=0.1), record(2, "crack", size=2, error=0.1)],
        "a crack cannot shrink from 9 to 2",
    ),
]


@pytest.mark.parametrize(("path", "value", "message"), MISTAKES)
def test_each_mistake_is_named(path, value, message):
    with pytest.raises(cf.InputError, match=message):
        cf.Model.from_dict(changed((path, value)))


def test_a_centre_crack_stays_below_half_the_width():
    with pytest.raises(cf.InputError, match=r"members\[id '1'\]\.width = 38.1: .*half the width"):
        cf.Model.from_dict(changed(("crack.geometry", "center"), name="daniels"))


def test_all_mistakes_come_at_once():
    chosen = [MISTAKES[i] for i in (0, 3, 5, 6, 9, 12, 18)]
    with pytest.raises(cf.InputError, match="has 7 mistakes") as raised:
        cf.Model.from_dict(changed(*((path, value) for path, value, _ in chosen)))
    for _, _, message in chosen:
        assert raised.match(message)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"C": [[1e-13] * 5]}, r"C has the shape \(1, 5\): it must be \(1, 6\)"),
        ({"a0": [0.1, 0.1, math.nan, 0.1, 0.1, 0.1]}, r"a0\[0, 2\] \(member '3'\) = nan"),
        ({"C": -1e-13}, "must be finite and positive"),
        ({"scale": [1, math.inf]}, r"scale\[1\] = inf"),
        ({"m": None}, "m is random in this model"),
        ({"threshold": 60}, "no detail of this model has one"),
    ],
)
def test_bad_values_for_a_cascade(arguments, message):
    with pytest.raises(cf.InputError, match=message):
        cf.example("daniels").cascade(**{"C": 1e-13, "m": 3, "a0": 0.1, "scale": 1} | arguments)


def test_bad_members_to_remove():
    model = cf.example("daniels")
    np.testing.assert_array_equal(model.stress_ranges([2]), model.stress_ranges(["2"]))
    for removed, message in (([7], "unknown member"), ([2, "2"], "twice"), ("23", "list of ids")):
        with pytest.raises(cf.InputError, match=message):
            model.stress_ranges(removed)


@pytest.mark.parametrize("name", ["daniels-design", "frame20-inspected", "highway", "jacket"])
def test_models_round_trip_and_leave_their_input_alone(name, tmp_path):
    data = cf.example(name).to_dict()
    model = cf.Model.from_dict(data)
    assert data == cf.example(name).to_dict()
    model.save(tmp_path / "saved.toml")
    assert cf.load(tmp_path / "saved.toml") == model == pickle.loads(pickle.dumps(model))


@pytest.mark.parametrize("crack", [{}, {"scf": 1.2}])
def test_a_detail_with_no_law_is_one_mistake(crack):
    message = "^[^\n]*crack: needs sn, or C with m, a0, geometry and critical$"
    with pytest.raises(cf.InputError, match=message):
        cf.Model.from_dict(changed(("crack", crack)))


def test_a_member_without_a_detail_is_named_where_only_the_details_have_a_law():
    data = cf.example("pratt60-sn").to_dict()
    data["details"] = {"weld": data.pop("crack")}
    *others, last = data["frame"]["members"]
    for member in others:
        member["detail"] = "weld"
    last.pop("detail", None)
    with pytest.raises(cf.InputError, match=rf"\[id '{last['id']}'\].detail: is missing: name one"):
        cf.Model.from_dict(data)

"""Frames against the reference cases, whose answers come from elsewhere, and closed forms."""

import json
import math
import tomllib

import numpy as np
import pytest
from plain import OUTSIDE, answers, errors_apart
from plain_frame import PlainFrame

import crackfall as cf

CRACK = {"geometry": 1.12, "critical": 20, "C": 2e-13, "m": 3, "a0": 0.1}
SCALE = {"distribution": "lognormal", "mean": 1, "cov": 0.1}
E, L, P, W = 2e5, 3000, 1e4, 5
# A rectangle, 200 deep and 60 wide.
A, IZ, WZ, WY = 200 * 60, 60 * 200**3 / 12, 60 * 200**2 / 6, 200 * 60**2 / 6
CLAMPED = {"fix": "xy", "fix_rotation": "z"}


def oc4():
    if not OUTSIDE.exists():
        pytest.skip("the jacket is other people's work, and is not here")
    data = tomllib.loads((OUTSIDE / "oc4.toml").read_text())
    del data["crack"]["sn"], data["loading"]["extreme"], data["collapse"]["capacity_factor"]
    data["crack"] |= CRACK
    return data, json.loads((OUTSIDE / "oc4.answers.json").read_text())


@pytest.mark.parametrize("name", ["pratt60", "oc4"])
def test_stress_ranges(name):
    data, reference = oc4() if name == "oc4" else (cf.example(name).to_dict(), answers(name))
    for solve in (cf.Model.from_dict(data).stress_ranges, PlainFrame(data).ranges):
        for state in reference["stress_ranges"]:
            ranges = solve(state["removed"])
            assert (ranges is None) == (state["ranges"] is None)
            if ranges is not None:
                # The answers have seven decimals.
                np.testing.assert_allclose(ranges, state["ranges"], rtol=1e-6, atol=1e-7)


def test_the_cascades_of_pratt60():
    model, given = cf.example("pratt60"), answers("pratt60")["cascades"]
    values = {name: np.array(given[name]) for name in ("C", "m", "a0", "scale")}
    run, plain = model.cascade(**values), PlainFrame(model.to_dict())
    np.testing.assert_allclose(run.time, given["time"], rtol=1e-6)
    assert run.sequences == tuple(map(tuple, given["sequences"]))
    times, sequences, hot_spots = zip(*map(plain.cascade, *values.values()), strict=True)
    np.testing.assert_allclose(times, given["time"], rtol=1e-6)
    assert (run.sequences, run.hot_spots) == (sequences, hot_spots)


def test_monte_carlo_on_pratt60():
    model, reference = cf.example("pratt60"), answers("pratt60")["monte_carlo"]
    samples = reference["samples"]
    for time, pf, error in zip(*(reference[key] for key in ("times", "pf", "pf_se")), strict=True):
        result = cf.monte_carlo(model, samples=samples, horizon=time)
        assert errors_apart(result, pf, error) < 4
    expected = reference["p_any_member"]
    assert abs(result.p_any_member - expected) < 4 * math.sqrt(2 * expected / samples)


def frame(nodes, members, load, **more):
    """Nodes are named by letters, and a member by its two nodes."""
    return {
        "horizon": 1,
        "crack": CRACK,
        "sections": {"flat": {"shape": "rectangle", "depth": 200, "width": 60}},
        "loading": {"scale": SCALE, "cyclic": [{"cycles": 1e5} | load]},
        "frame": {
            "E": E,
            "nodes": [{"id": name} | node for name, node in nodes.items()],
            "members": [
                {"id": name, "from": name[0], "to": name[1], "section": "flat"} | member
                for name, member in members.items()
            ],
            **more,
        },
    }


def beam(start, end, load, member=None, **more):
    nodes = {"A": {"x": 0, "y": 0} | start, "B": {"x": L, "y": 0} | end}
    return frame(nodes, {"AB": member or {}}, load, **more)


def stations(*places, **more):
    return [{"id": f"at {at}", "member": "AB", "at": at} | more for at in places]


def assert_ranges(data, expected, removed=()):
    """The plain frame is held to the closed forms too, since other tests rely on it."""
    for solve in (cf.Model.from_dict(data).stress_ranges, PlainFrame(data).ranges):
        np.testing.assert_allclose(solve(removed), [expected], rtol=1e-9, atol=1e-9)


def test_a_cantilever():
    data = beam(CLAMPED, {}, {"forces": [{"node": "B", "fx": 3 * P, "fy": -P, "mz": P * L / 4}]})
    assert cf.Model.from_dict(data).hot_spots == ["AB:from", "AB:to"]
    assert_ranges(data, 3 * P / A + np.array([0.75, 0.25]) * P * L / WZ)
    # The root hogs, so that its top is in tension.
    data["frame"]["hot_spots"] = stations(0, 1, point=[100, 0])
    assert_ranges(data, abs(3 * P / A + np.array([0.75, -0.25]) * P * L / WZ))


def test_a_cantilever_in_space_has_a_factor_for_each_force():
    root = {"z": 0, "fix": "xyz", "fix_rotation": "xyz"}
    load = {"forces": [{"node": "B", "fx": P, "fy": 0.2 * P, "fz": -P, "mx": P * L}]}
    scf = {"axial": 2, "in_plane": 3, "out_of_plane": 5}
    # By default, local y is global z, and local z is global −y.
    for member, point, bending in [
        ({}, [100, 30], 3 / WZ + 5 * 0.2 / WY),
        ({}, [100, -30], 3 / WZ - 5 * 0.2 / WY),
        ({"up": [0, 1, 0]}, [100, 30], -3 * 0.2 / WZ + 5 / WY),
    ]:
        data = beam(root, {"z": 0}, load, member, hot_spots=stations(0, point=point, scf=scf))
        assert_ranges(data, [abs(2 * P / A + P * L * bending)])


@pytest.mark.parametrize(("limit", "stands"), [(1.0001, True), (0.9999, False)])
def test_a_cantilever_sags_under_its_load_and_half_its_weight(limit, stands):
    data = beam(CLAMPED, {}, {"forces": [{"node": "B", "fy": -P}]}, density=7850)
    data["frame"]["nodes"].append({"id": "C", "x": L, "y": -L, "fix": "xy"})
    prop = {"id": "prop", "from": "B", "to": "C", "area": 500}
    data["frame"]["members"].append(prop)
    force = P + 7850 * 9.80665e-9 * (A + 500) * L / 2
    data["collapse"] = {"displacement": limit * force * L**3 / (3 * E * IZ)}
    assert (cf.Model.from_dict(data).stress_ranges(["prop"]) is not None) == stands
    assert PlainFrame(data).stands(["prop"]) == stands


def test_a_portal_on_pins():
    height = 2000
    nodes = {
        "A": {"x": 0, "y": 0, "fix": "xy"},
        "B": {"x": 0, "y": height},
        "C": {"x": L, "y": height},
        "D": {"x": L, "y": 0, "fix": "xy"},
    }
    members = {"AB": {}, "BC": {}, "DC": {}}
    sway = frame(nodes, members, {"forces": [{"node": n, "fx": P / 2} for n in "BC"]})
    column, knee = P * height / L / A, P * height / 2 / WZ
    assert_ranges(sway, [column, column + knee, knee, knee, column, column + knee])
    assert cf.Model.from_dict(sway).stress_ranges(["BC"]) is None

    # The thrust by virtual work, with the shortening of the beam.
    thrust = W * L**3 * height / 12 / (2 * height**3 / 3 + height**2 * L + L * IZ / A)
    column, knee = W * L / 2 / A, thrust * height / WZ
    expected = [column, column + knee, *[thrust / A + knee] * 2, column, column + knee]
    assert_ranges(frame(nodes, members, {"line_loads": [{"member": "BC", "wy": -W}]}), expected)


@pytest.mark.parametrize(
    ("end", "member", "line_load", "moments"),
    [
        (CLAMPED, {}, {"wy": -W}, [1 / 12, 1 / 24, 1 / 12]),
        (CLAMPED, {}, {"wy": [0, -W]}, [1 / 30, 1 / 48, 1 / 20]),
        (CLAMPED, {}, {"wy": -W, "between": [0, 0.5]}, [11 / 192, 1 / 48, 5 / 192]),
        ({"fix": "y"}, {}, {"wy": -W}, [1 / 8, 1 / 16, 0]),
        (CLAMPED, {"pinned": "to"}, {"wy": -W}, [1 / 8, 1 / 16, 0]),
        (CLAMPED, {"pinned": "from"}, {"wy": [0, -W]}, [0, 7 / 240, 1 / 15]),
        (CLAMPED, {"pinned": "both"}, {"wy": -W}, [0, 1 / 8, 0]),
        ({}, {}, {"wy": -W}, [1 / 2, 1 / 8, 0]),
    ],
)
def test_a_beam_under_a_line_load(end, member, line_load, moments):
    load = {"line_loads": [{"member": "AB"} | line_load]}
    data = beam(CLAMPED, end, load, member, hot_spots=stations(0, 0.5, 1))
    assert_ranges(data, np.array(moments) * W * L**2 / WZ)


def test_a_lost_member_leaves_its_line_load_on_its_nodes():
    nodes = {
        "A": {"x": 0, "y": 0} | CLAMPED,
        "B": {"x": L, "y": 0},
        "C": {"x": 2 * L, "y": 0} | CLAMPED,
    }
    load = {"line_loads": [{"member": "BC", "wx": [0, W], "wy": [-W, 0]}]}
    axial, bending = W * L / 6 / A, W * L**2 / 3 / WZ
    assert_ranges(frame(nodes, {"AB": {}, "BC": {}}, load), [axial + bending, axial, 0, 0], ["BC"])


def test_spring_supports():
    # A spring as stiff as the cantilever's tip takes half of the force.
    data = beam(CLAMPED, {"ky": 3 * E * IZ / L**3}, {"forces": [{"node": "B", "fy": -P}]})
    assert_ranges(data, [P * L / 2 / WZ, 0])
    # One as stiff as the beam's end takes half of the clamping moment.
    load = {"line_loads": [{"member": "AB", "wy": -W}]}
    data = beam({"fix": "xy", "krz": 3 * E * IZ / L}, {"fix": "y"}, load)
    assert_ranges(data, [W * L**2 / 16 / WZ, 0])


def test_a_spring_support_of_a_truss():
    data = beam({"fix": "xy"}, {"kx": 3 * E * A / L, "ky": 1}, {"forces": [{"node": "B", "fx": P}]})
    bar = {"id": "AB", "from": "A", "to": "B", "area": A}
    data["truss"] = data.pop("frame") | {"members": [bar]}
    del data["sections"]
    np.testing.assert_allclose(cf.Model.from_dict(data).stress_ranges(), [[P / 4 / A]], rtol=1e-9)


def test_a_rigid_arm_carries_its_moment():
    load = {"forces": [{"node": "C", "fx": P, "fy": -P}]}
    data = beam(CLAMPED, {}, load, rigid=[{"nodes": ["C", "B"]}])
    data["frame"]["nodes"].append({"id": "C", "x": L + 400, "y": 100})
    assert_ranges(data, P / A + P * np.array([L + 500, 500]) / WZ)


def test_a_free_rotation_is_a_mechanism_only_under_a_moment():
    nodes = {
        "A": {"x": 0, "y": 0} | CLAMPED,
        "B": {"x": L, "y": 0, "fix": "y"},
        "C": {"x": 2 * L, "y": 0} | CLAMPED,
    }
    members = {"AB": {}, "BC": {"pinned": "from"}}
    pulled = frame(nodes, members, {"forces": [{"node": "B", "fx": P}]})
    assert_ranges(pulled, [0, 0, P / A, P / A], ["AB"])
    turned = frame(nodes, members, {"forces": [{"node": "B", "mz": P * L}]})
    assert_ranges(turned, np.array([0.5, 1, 0, 0]) * P * L / WZ)
    assert cf.Model.from_dict(turned).stress_ranges(["AB"]) is None
    assert PlainFrame(turned).ranges(["AB"]) is None
    turned["frame"]["members"][0]["pinned"] = "to"
    with pytest.raises(cf.InputError, match="'B'"):
        cf.Model.from_dict(turned)

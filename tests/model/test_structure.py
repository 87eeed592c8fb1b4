"""Seeded properties of random trusses, and the three criteria of collapse."""

import copy
import itertools
import math

import numpy as np
import pytest
from plain import PlainTruss, edge_factor, integrate_cascade, random_truss
from scipy.spatial.transform import Rotation

import crackfall as cf

SHAPES = [(seed, dimension) for seed in range(5) for dimension in (2, 3)]


def states(ids, seed, count=25):
    rng = np.random.default_rng(seed)
    return [[], *(list(rng.permutation(ids)[: rng.integers(1, 5)]) for _ in range(count))]


def values(model, seed, samples=5):
    rng, shape = np.random.default_rng(seed), (samples, len(model.members))
    return {
        "C": rng.lognormal(-29, 0.5, shape),
        "m": rng.normal(3, 0.2, shape),
        "a0": rng.uniform(0.02, 1, shape),
        "scale": rng.normal(1, 0.1, samples),
    }


@pytest.mark.parametrize(("seed", "dimension"), SHAPES)
def test_updated_states_equal_a_fresh_solve(seed, dimension):
    data = random_truss(seed, dimension, nodes=9)
    model, plain = cf.Model.from_dict(data), PlainTruss(data)
    outcomes = set()
    for removed in states(model.members, seed):
        ours, fresh = model.stress_ranges(removed), plain.ranges(removed)
        outcomes.add(fresh is None)
        assert (ours is None) == (fresh is None)
        if fresh is not None:
            np.testing.assert_allclose(ours, fresh, atol=1e-7 * fresh.max())
    assert outcomes == {True, False}


def test_a_long_path_is_pruned_without_loss():
    data = girder(40)
    data["loading"] = {
        "moving": [
            {
                "cycles": 1,
                "path": [f"t{i}" for i in range(41)],
                "axles": [{"load": 1e4, "offset": 0}, {"load": 2e4, "offset": 1300}],
            }
        ]
    }
    for node in data["truss"]["nodes"][::10]:
        node["fix"] = "xy"
    model, plain = cf.Model.from_dict(data), PlainTruss(data)
    for removed in (["b7"], ["b7", "t22", "t33"], [f"t{i}" for i in range(2, 40, 10)] + ["b17"]):
        np.testing.assert_allclose(model.stress_ranges(removed), plain.ranges(removed), atol=1e-6)


@pytest.mark.parametrize(("seed", "dimension"), SHAPES[:4])
def test_the_cascade_equals_direct_integration(seed, dimension):
    data = random_truss(seed, dimension, nodes=6)
    data["crack"] |= {"geometry": "edge", "width": 50}
    model, plain = cf.Model.from_dict(data), PlainTruss(data)
    given = values(model, seed, samples=1)
    C, m, a0, scale = (given[name][0] for name in ("C", "m", "a0", "scale"))

    def speeds_in(removed):
        if (ranges := plain.ranges(removed)) is None:
            return None
        intensity = np.sqrt(np.pi) * scale * ranges
        return lambda a: [1e5, 4e4] @ (C * (intensity * edge_factor(a / 50) * np.sqrt(a)) ** m)

    time, sequence = integrate_cascade(model.members, speeds_in, a0, 25)
    run = model.cascade(**given)
    assert run.sequences[0] == sequence
    assert run.time[0] == pytest.approx(time, rel=1e-6)


def assert_same_cascades(first, second, given, changed=None):
    one, other = first.cascade(**given), second.cascade(**(changed or given))
    np.testing.assert_allclose(other.time, one.time, rtol=1e-8)
    assert other.sequences == one.sequences


@pytest.mark.parametrize(("seed", "dimension"), SHAPES[:4])
def test_units_change_nothing(seed, dimension):
    data = random_truss(seed, dimension)
    other, kip, ksi = copy.deepcopy(data), 4448.2216152605, 6.894757293168361
    other["units"] = {"length": "ft", "area": "cm2", "force": "kip", "stress": "ksi", "crack": "in"}
    other["truss"]["E"] /= ksi
    other["crack"]["critical"] /= 25.4
    for rows, sizes in [
        (other["truss"]["nodes"], dict.fromkeys("xyz", 304.8)),
        (other["truss"]["members"], {"area": 100}),
        (other["loading"]["cyclic"][0]["forces"], dict.fromkeys(["fx", "fy", "fz"], kip)),
        (other["loading"]["moving"][0]["axles"], {"load": kip, "offset": 304.8}),
    ]:
        for row in rows:
            row.update({key: row[key] / size for key, size in sizes.items() if key in row})
    model = cf.Model.from_dict(data)
    given = values(model, seed)
    C = given["C"] * (ksi * math.sqrt(25.4)) ** given["m"] / 25.4
    converted = given | {"C": C, "a0": given["a0"] / 25.4}
    assert_same_cascades(model, cf.Model.from_dict(other), given, converted)


@pytest.mark.parametrize("seed", range(3))
def test_rotation_changes_nothing(seed):
    data = random_truss(seed, 3)
    del data["loading"]["moving"]
    turned, rotation = copy.deepcopy(data), Rotation.random(random_state=seed)
    for rows, keys in [
        (turned["truss"]["nodes"], "xyz"),
        (turned["loading"]["cyclic"][0]["forces"], ["fx", "fy", "fz"]),
    ]:
        for row in rows:
            row.update(zip(keys, rotation.apply([row[key] for key in keys]), strict=True))
    model = cf.Model.from_dict(data)
    assert_same_cascades(model, cf.Model.from_dict(turned), values(model, seed))


@pytest.mark.parametrize(("seed", "dimension"), SHAPES[:4])
def test_renumbering_changes_nothing(seed, dimension):
    data = random_truss(seed, dimension)
    other = copy.deepcopy(data)
    other["truss"]["nodes"].reverse()
    other["truss"]["members"].reverse()
    model = cf.Model.from_dict(data)
    given = values(model, seed)
    flipped = {name: v if name == "scale" else v[:, ::-1] for name, v in given.items()}
    assert_same_cascades(model, cf.Model.from_dict(other), given, flipped)


@pytest.mark.parametrize(("seed", "dimension"), SHAPES[:6])
def test_displacement_and_condition_decide_as_a_fresh_solve_does(seed, dimension):
    data = random_truss(seed, dimension, nodes=8)
    weight = {"forces": [{"node": "n5", "fy": -3e4}]}
    data["loading"]["permanent"] = [weight]
    plain = PlainTruss(data)
    standing = [s for s in states(plain.ids, seed, 40) if plain.stiffness(s) is not None]
    moves = np.array([plain.largest_move(s, plain.static(weight)) for s in standing])
    conditions = np.array([np.linalg.cond(plain.stiffness(s)) for s in standing])
    for key, measured in (("displacement", moves), ("condition_ratio", conditions / conditions[0])):
        limit = 1.001 * max(np.median(measured), measured[0])
        model = cf.Model.from_dict(data | {"collapse": {key: limit}})
        collapsed = [model.stress_ranges(removed) is None for removed in standing]
        assert collapsed == list(measured > limit)
        assert any(collapsed)


def frame(points, bars, held):
    data = random_truss(0)
    nodes = [
        {"id": i, "x": x, "y": y, "fix": "xy" * (i in held)} for i, (x, y) in enumerate(points)
    ]
    members = [{"id": k, "from": a, "to": b, "area": 100} for k, (a, b) in enumerate(bars)]
    load = {"cycles": 1, "forces": [{"node": 2, "fx": 1}]}
    return data | {
        "truss": {"E": 2e5, "nodes": nodes, "members": members},
        "loading": {"cyclic": [load]},
    }


def test_mechanisms_are_refused_by_a_node_that_can_move():
    turn = np.array([[math.sqrt(3), 1], [-1, math.sqrt(3)]]) / 2
    square = frame(
        np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) @ turn, [(0, 1), (1, 2), (2, 3), (3, 0)], {0, 1}
    )
    with pytest.raises(cf.InputError, match=r"mechanism: node '[23]' can move"):
        cf.Model.from_dict(square)
    line = frame(np.array([[0, 0], [2, 0], [1, 0]]) @ turn, [(0, 2), (2, 1)], {0, 1})
    with pytest.raises(cf.InputError, match="mechanism: node '2' can move"):
        cf.Model.from_dict(line)


def girder(panels, areas=(1000,)):
    """Simply supported, 1 m deep, with one diagonal a panel and a unit load at mid-span."""
    nodes = [
        {"id": f"{chord}{i}", "x": 1000 * i, "y": y}
        for i in range(panels + 1)
        for chord, y in (("b", 0), ("t", 1000))
    ]
    nodes[0]["fix"], nodes[-2]["fix"] = "xy", "y"
    bars = [(f"p{i}", f"b{i}", f"t{i}") for i in range(panels + 1)]
    for i, (name, a, b) in itertools.product(range(panels), ["bbb", "ttt", "dbt"]):
        bars.append((f"{name}{i}", f"{a}{i}", f"{b}{i + 1}"))
    members = [
        {"id": name, "from": a, "to": b, "area": area}
        for (name, a, b), area in zip(bars, itertools.cycle(areas))
    ]
    load = {"cycles": 1, "forces": [{"node": f"b{panels // 2}", "fy": -1}]}
    return random_truss(0) | {
        "truss": {"E": 2e5, "nodes": nodes, "members": members},
        "loading": {"cyclic": [load]},
    }


@pytest.mark.parametrize(("panels", "areas"), [(200, [1000]), (200, [1, 1e4]), (2000, [1000])])
def test_a_slender_truss_is_analysed(panels, areas):
    data = girder(panels, areas)
    data["truss"]["members"].append({"id": "spare", "from": "t3", "to": "b4", "area": 1})
    model = cf.Model.from_dict(data)
    areas = np.array([member["area"] for member in data["truss"]["members"]])
    for removed in ([], ["d3"]):
        assert (model.stress_ranges(removed) * areas).max() == pytest.approx(panels / 4, rel=1e-6)
    assert model.stress_ranges([f"b{panels // 2}"]) is None


def test_exact_ties_go_to_the_earlier_member():
    run = cf.example("daniels").cascade(C=[[1e-14] * 3 + [1e-13] * 3], m=3, a0=0.1, scale=1)
    assert run.sequences == (("4", "5", "6"),)
    assert run.time[0] == pytest.approx(run.first_break_time[0])


def test_a_member_without_a_detail_never_cracks():
    data = cf.example("daniels").to_dict()
    for member in data["daniels"]["members"]:
        member["detail"] = "none" if member["id"] in "124" else None
    run = cf.Model.from_dict(data).cascade(C=1e-13, m=3, a0=0.1, scale=1)
    assert run.time[0] == math.inf
    assert sorted(run.sequences[0]) == ["3", "5", "6"]

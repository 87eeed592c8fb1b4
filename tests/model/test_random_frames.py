"""Seeded properties of random frames, and long cascades."""

import copy
import itertools

import numpy as np
import pytest
from plain import PlainTruss, random_truss
from plain_frame import PlainFrame, converted, follow_breaks, paris_budget
from random_frames import random_frame
from scipy.spatial.transform import Rotation

import crackfall as cf

SHAPES = [(seed, dimension) for seed in range(4) for dimension in (2, 3)]


def assert_same_ranges(ours, expected):
    assert (ours is None) == (expected is None)
    if expected is not None:
        np.testing.assert_allclose(ours, expected, rtol=0, atol=1e-7 * expected.max())


def values(model, seed, samples):
    rng, shape = np.random.default_rng(seed), (samples, len(model.hot_spots))
    return {
        "C": rng.lognormal(-29, 1, shape),
        "m": rng.normal(3, 0.2, shape),
        "a0": rng.uniform(0.02, 1, shape),
        "scale": rng.normal(1, 0.1, samples),
    }


def losses(plain, seed, enough=np.inf):
    """Loses members at random, but keeps each one whose loss is a collapse. Yields every try."""
    removed = []
    for member in np.random.default_rng(seed).permutation(plain.ids).tolist():
        yield (state := [*removed, member])
        if plain.stands(state):
            removed = state
        if len(removed) >= enough:
            return


@pytest.mark.parametrize(("seed", "dimension"), SHAPES)
def test_updated_states_equal_a_fresh_solve(seed, dimension):
    data = random_frame(seed, dimension)
    model, plain = cf.Model.from_dict(data), PlainFrame(data)
    assert model.hot_spots == [spot.id for spot in plain.hot_spots]
    rng, outcomes = np.random.default_rng(seed), set()
    for removed in [[], *losses(plain, seed)]:
        fresh = plain.ranges(removed)
        outcomes.add(fresh is None)
        assert_same_ranges(model.stress_ranges(rng.permutation(removed).tolist()), fresh)
    assert outcomes == {True, False}


@pytest.mark.parametrize(("dimension", "nodes", "lost"), [(2, 24, 70), (3, 16, 45)])
def test_states_of_high_rank_equal_a_fresh_solve(dimension, nodes, lost):
    data = random_frame(0, dimension, nodes, links=6)
    model, plain = cf.Model.from_dict(data), PlainFrame(data)
    standing = [state for state in losses(plain, 0, lost) if plain.stands(state)]
    dofs = [0, 1, 5, 6, 7, 11] if dimension == 2 else range(12)
    matrices = [m.k[np.ix_(dofs, dofs)] for m in plain.members if m.id in standing[-1]]
    assert sum(map(np.linalg.matrix_rank, matrices)) > 128
    # The deepest comes first, so that it has no parent to build on.
    for removed in [standing[-1][::-1], *standing[::4]]:
        assert_same_ranges(model.stress_ranges(removed), plain.ranges(removed))


@pytest.mark.parametrize(("seed", "dimension"), SHAPES[:6])
def test_displacement_decides_as_a_fresh_solve_does(seed, dimension):
    data = random_frame(seed, dimension)
    plain = PlainFrame(data)
    standing = [[], *(state for state in losses(plain, seed) if plain.stands(state))]
    moves = np.array([plain.largest_move(state) for state in standing])
    for limit in np.outer(np.sort(moves[moves > 1.01 * moves[0]])[[0, -1]], [0.9999, 1.0001]).flat:
        model = cf.Model.from_dict(data | {"collapse": {"displacement": limit}})
        assert [model.stress_ranges(state) is None for state in standing] == list(moves > limit)


@pytest.mark.parametrize(("seed", "dimension"), SHAPES[:4])
@pytest.mark.parametrize("key", ["tension_strength", "compression_strength"])
def test_a_member_is_overloaded_just_at_its_peak_stress(seed, dimension, key):
    data = random_frame(seed, dimension)
    peaks = PlainFrame(data | {"frame": data["frame"] | {key: 1}}).utilisations()
    members = [
        (m, peak) for m, peak in zip(data["frame"]["members"], peaks, strict=True) if peak > 1e-3
    ]
    for member, peak in members:
        member[key] = 1.00001 * peak
    cf.Model.from_dict(data)
    loaded = {load["member"] for load in data["loading"]["cyclic"][1]["line_loads"]}
    for member, peak in members:
        if member["id"] in loaded:
            member[key] = 0.99999 * peak
            with pytest.raises(cf.InputError, match=f"member '{member['id']}' of the intact"):
                cf.Model.from_dict(data)
            member[key] = 1.00001 * peak


def with_limits(data):
    """Strengths and a displacement limit that a few losses reach."""
    keys = ("tension_strength", "compression_strength")
    plain = PlainFrame(data | {"frame": data["frame"] | dict.fromkeys(keys, 1)})
    peaks = plain.utilisations()
    for member, peak in zip(data["frame"]["members"], peaks, strict=True):
        member |= dict(zip(keys, (peak + np.median(peaks)) * np.array([3, 2.5]), strict=True))
    return data | {"collapse": {"displacement": 300 * plain.largest_move()}}


@pytest.mark.parametrize(("seed", "dimension"), SHAPES[:6])
def test_cascades_equal_plain_ones(seed, dimension):
    data = with_limits(random_frame(seed, dimension))
    model, plain = cf.Model.from_dict(data), PlainFrame(data)
    given = values(model, seed, samples=4)
    run = model.cascade(**given)
    times, sequences, hot_spots = zip(*map(plain.cascade, *given.values()), strict=True)
    assert (run.sequences, run.hot_spots) == (sequences, hot_spots)
    np.testing.assert_allclose(run.time, times, rtol=1e-6)
    assert None in itertools.chain(*hot_spots)


@pytest.mark.parametrize(("seed", "dimension"), SHAPES[:4])
def test_units_change_nothing(seed, dimension):
    data, ksi = with_limits(random_frame(seed, dimension)), 6.894757293168361
    units = {"length": "ft", "area": "cm2", "force": "kip", "stress": "ksi", "section": "in"}
    model, other = cf.Model.from_dict(data), cf.Model.from_dict(converted(data, units))
    assert_same_ranges(ksi * other.stress_ranges(), PlainFrame(data).ranges())
    given = values(model, seed, samples=10)
    run = model.cascade(**given)
    other_run = other.cascade(**given | {"C": given["C"] * ksi ** given["m"]})
    assert other_run.hot_spots == run.hot_spots
    np.testing.assert_allclose(other_run.time, run.time, rtol=1e-6)


@pytest.mark.parametrize(("seed", "dimension"), SHAPES[:6])
def test_all_ends_pinned_is_the_truss(seed, dimension):
    truss = random_truss(seed, dimension, nodes=9)
    data = copy.deepcopy(truss)
    data["frame"], data["sections"] = data.pop("truss"), {}
    for member in data["frame"]["members"][::2]:
        section = {"shape": "rectangle", "depth": member.pop("area") / 20, "width": 20}
        data["sections"][member["id"]] = section
        member |= {"section": member["id"], "pinned": "both"}
    model, plain = cf.Model.from_dict(data), PlainTruss(truss)
    assert model.hot_spots == plain.ids
    order = np.random.default_rng(seed).permutation(plain.ids).tolist()
    for count in range(8):
        assert_same_ranges(model.stress_ranges(order[:count]), plain.ranges(order[:count]))
    given = values(model, seed, samples=10)
    run, expected = model.cascade(**given), cf.Model.from_dict(truss).cascade(**given)
    assert run.sequences == expected.sequences
    np.testing.assert_allclose(run.time, expected.time, rtol=1e-8)


@pytest.mark.parametrize(("seed", "dimension"), SHAPES[:6])
def test_turning_the_model_changes_no_stress(seed, dimension):
    data, axes = random_frame(seed, dimension), "xyz"[:dimension]
    # Axles press down, and springs and rollers act along the global axes, however it is turned.
    del data["loading"]["moving"]
    for node in data["frame"]["nodes"]:
        node |= {key: 1e8 if "r" in key else 1e4 for key in node if key.startswith("k")}
        node |= {"fix": axes} if "fix" in node else {}
    rng = np.random.default_rng(seed)
    if dimension == 3:
        for member in data["frame"]["members"]:
            member |= {"up": rng.normal(size=3).tolist()} if "section" in member else {}
    # A bar has no `up` to turn its local axes by.
    bars = {member["id"] for member in data["frame"]["members"] if "area" in member}
    for load in data["loading"]["cyclic"][1:]:
        load["line_loads"] = [q for q in load["line_loads"] if q["member"] not in bars]
    turned = copy.deepcopy(data)
    turn = Rotation.from_rotvec(
        rng.normal(size=3) * [dimension == 3, dimension == 3, 1]
    ).as_matrix()
    forces, line_loads = (
        [row for load in turned["loading"]["cyclic"] for row in load.get(key, [])]
        for key in ("forces", "line_loads")
    )
    vectors = [(turned["frame"]["nodes"], ""), (forces, "f"), (forces * (dimension == 3), "m")]
    for rows, prefix in [*vectors, ([q for q in line_loads if q.get("axes") != "local"], "w")]:
        keys = [prefix + axis for axis in axes]
        for row in rows:
            vector = turn[:dimension, :dimension] @ [row[key] for key in keys]
            row.update(zip(keys, vector.tolist(), strict=True))
    for member in turned["frame"]["members"]:
        member |= {"up": (turn @ member["up"]).tolist()} if "up" in member else {}
    model, other = cf.Model.from_dict(data), cf.Model.from_dict(turned)
    order = rng.permutation(model.members).tolist()
    for count in range(0, 12, 2):
        assert_same_ranges(other.stress_ranges(order[:count]), model.stress_ranges(order[:count]))


def halves(line_load, cut):
    """The same load on the two parts of its member."""
    between = line_load.get("between", (0, 1))
    for suffix, low, high in (("", 0, cut), ("+", cut, 1)):
        ends = np.clip(between, low, high)
        if ends[0] < ends[1]:
            yield line_load | {
                "member": line_load["member"] + suffix,
                "between": ((ends - low) / (high - low)).tolist(),
                **{
                    key: np.interp(ends, between, np.broadcast_to(w, 2)).tolist()
                    for key, w in line_load.items()
                    if key.startswith("w")
                },
            }


@pytest.mark.parametrize(("seed", "dimension"), SHAPES[:6])
def test_splitting_the_beams_changes_no_stress(seed, dimension):
    data, cut = random_frame(seed, dimension), 0.4
    del data["frame"]["hot_spots"]
    split = copy.deepcopy(data)
    frame, nodes = split["frame"], {node["id"]: node for node in data["frame"]["nodes"]}
    beams = {m["id"]: m for m in frame["members"] if "section" in m and m.get("pinned") != "both"}
    for name, first in beams.items():
        start, end = nodes[first["from"]], nodes[first["to"]]
        point = {axis: (1 - cut) * start[axis] + cut * end[axis] for axis in "xyz"[:dimension]}
        frame["nodes"].append({"id": f"in {name}", **point})
        second = first | {"id": f"{name}+", "from": f"in {name}"}
        first["to"] = f"in {name}"
        (second if first.get("pinned") == "from" else first).pop("pinned", None)
        frame["members"].append(second)
    for load in split["loading"]["cyclic"][1:]:
        parts = (halves(q, cut) if q["member"] in beams else [q] for q in load["line_loads"])
        load["line_loads"] = list(itertools.chain(*parts))
    data["frame"]["hot_spots"] = [
        {"id": f"{name}{suffix}", "member": name, "at": at}
        for name in beams
        for suffix, at in ((":from", 0), (":to", cut), ("+:from", cut), ("+:to", 1))
    ]
    model, other = cf.Model.from_dict(data), cf.Model.from_dict(split)
    columns = [other.hot_spots.index(name) for name in model.hot_spots]
    assert_same_ranges(other.stress_ranges()[:, columns], model.stress_ranges())


def test_a_long_cascade_of_a_truss_equals_a_plain_one():
    """A row of braced bays on the ground, which stands until its last diagonal is lost."""
    bays, rng, data = 80, np.random.default_rng(0), random_truss(0)
    nodes = [{"id": f"t{i}", "x": 1000 * i, "y": rng.uniform(800, 1200)} for i in range(bays + 1)]
    nodes += [{"id": f"b{i}", "x": 1000 * i, "y": 0, "fix": "xy"} for i in range(bays + 1)]
    diagonals = [(f"{a}{i}", f"{b}{i + 1}") for i in range(bays) for a, b in ("tb", "bt")]
    others = [(f"t{i}", f"b{i}") for i in range(bays + 1)]
    others += [(f"t{i}", f"t{i + 1}") for i in range(bays)]
    members = [{"from": a, "to": b, "area": rng.uniform(400, 800)} for a, b in diagonals]
    members += [{"from": a, "to": b, "area": 5e4, "detail": "none"} for a, b in others]
    members = [{"id": f"m{k}"} | member for k, member in enumerate(members)]
    data["truss"] |= {"nodes": nodes, "members": members}
    forces = [{"node": f"t{i}", "fx": 1e4} for i in range(bays + 1)]
    data["loading"] = {"cyclic": [{"cycles": 1e5, "forces": forces}]}
    plain, cracks = PlainTruss(data), np.arange(len(members)) < len(diagonals)
    load = [plain.static(data["loading"]["cyclic"][0])]
    limit = 4 * abs(plain.stresses([], load)).max()
    data["truss"] |= {"tension_strength": limit, "compression_strength": limit}

    def state(removed):
        if cracks[~np.isin(plain.ids, removed)].any():
            stresses = abs(plain.stresses(removed, load)[0])
            return 1e5 * cracks * stresses**3, stresses / limit
        assert plain.stiffness(removed) is None
        return None

    C = rng.lognormal(-29, 1, len(members))
    budgets = paris_budget(1.5, C, 3, 0.1, 25)
    time, sequence, broken = follow_breaks(plain.ids, range(len(members)), budgets, state)
    run = cf.Model.from_dict(data).cascade(C=[C], m=3, a0=0.1, scale=1)
    assert len(sequence) == 2 * bays
    assert 0 < broken.count(None) < bays
    assert run.sequences[0] == sequence
    assert run.time[0] == pytest.approx(time, rel=1e-8)

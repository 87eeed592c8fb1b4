"""Each geometry, growth law and kind of loading, against direct integration or by hand."""

import math

import numpy as np
import pytest
from plain import PlainTruss, edge_factor, integrate_cascade, one_bar, random_truss
from scipy.integrate import quad

import crackfall as cf

LAW = {"C": 3e-13, "m": 3.0, "a0": 0.2, "critical": 12}
STAGES = {"threshold": 60, "stage_a": {"C": 4.8e-18, "m": 5.1}}
TABLE = {"model": "table", "a": [0.1, 1, 3, 15], "Y": [2.2, 1.4, 0.7, 1.3]}


def newman_raju(a, aspect=0.3, thickness=15, width=200):
    depth = a / thickness
    front = (
        1.13
        - 0.09 * aspect
        + (-0.54 + 0.89 / (0.2 + aspect)) * depth**2
        + (0.5 - 1 / (0.65 + aspect) + 14 * (1 - aspect) ** 24) * depth**4
    )
    finite = 1 / np.sqrt(np.cos(np.pi * a / aspect / width * np.sqrt(depth)))
    return front * finite / np.sqrt(1 + 1.464 * aspect**1.65)


GEOMETRIES = {
    "constant": ({"geometry": 1.3}, lambda a: 1.3),
    "edge": ({"geometry": "edge", "width": 15}, lambda a: edge_factor(a / 15)),
    "center": ({"geometry": "center", "width": 24.6}, lambda a: np.cos(np.pi * a / 24.6) ** -0.5),
    "surface": (
        {"geometry": {"model": "newman-raju", "aspect": 0.3, "thickness": 15}, "width": 200},
        newman_raju,
    ),
    "table": ({"geometry": TABLE}, lambda a: np.interp(a, TABLE["a"], TABLE["Y"])),
}


@pytest.mark.parametrize("name", GEOMETRIES)
def test_the_crack_integral(name):
    keys, factor = GEOMETRIES[name]
    model = cf.Model.from_dict(one_bar(LAW | keys))
    for m in (0.8, 2 - 1e-9, 2, 2.001, 3, 5.5):
        for a0 in (1e-13, 1e-3, 0.2, 5, 11.999):
            expected = quad(
                lambda x, m=m: (
                    math.exp(x)
                    * (100 * factor(math.exp(x)) * math.sqrt(math.pi * math.exp(x))) ** -m
                ),
                math.log(a0),
                math.log(12),
                points=[math.log(a) for a in (0.1, 1, 3) if a > a0] or None,
                epsabs=0,
                epsrel=1e-11,
                limit=200,
            )[0]
            assert model.cascade(m=m, a0=a0).time[0] == pytest.approx(expected / 3e-7, rel=1e-7)
    assert list(model.cascade(a0=[[12], [13]]).time) == [0, 0]


def test_published_geometry_factors():
    def factor(keys, size):
        return cf.Model.from_dict(one_bar(LAW | keys))._built.details[0].geometry().factor_at(size)

    edge = [factor({"geometry": "edge", "width": 100}, a) for a in (10, 30, 50)]
    assert edge == pytest.approx([1.18372, 1.65992, 2.82638], abs=1e-5)
    shallow = {"geometry": {"model": "newman-raju", "aspect": 1, "thickness": 20}}
    assert factor(shallow, 1e-3) == pytest.approx(0.66254, abs=1e-5)


def three_bars(crack, *loads):
    """One layer, so that the stress rises by a half and then doubles."""
    bars = [{"id": name, "layer": 1, "area": 100} for name in "abc"]
    loads = [{"cycles": 1e6, "force": 1.8e4} | load for load in loads or [{}]]
    return cf.Model.from_dict(one_bar(crack, loading={"cyclic": loads}, daniels={"members": bars}))


def rate(intensity, threshold=0, stage_a=None):
    growth = 3e-13 * intensity**3
    if stage_a:
        growth = np.minimum(growth, stage_a["C"] * intensity ** stage_a["m"])
    return np.where(intensity >= threshold, growth, 0)


def assert_integrates(model, factor, speed, a0=(0.1, 0.9, 0.5)):
    """`speed` takes the ΔK of the load's full range, 60 MPa in the intact layer."""

    def speeds_in(removed):
        stress = 180 / (3 - len(removed)) if len(removed) < 3 else None
        return stress and (lambda a: speed(stress * factor(a) * np.sqrt(np.pi * a)))

    time, sequence = integrate_cascade(list("abc"), speeds_in, a0, 12)
    run = model.cascade(a0=[a0])
    assert run.sequences[0] == sequence
    assert run.time[0] == pytest.approx(time, rel=1e-5)
    return sequence


@pytest.mark.parametrize("name", GEOMETRIES)
def test_a_threshold_and_two_stages_under_two_loads(name):
    keys, factor = GEOMETRIES[name]
    model = three_bars(LAW | keys | STAGES, {}, {"cycles": 2e7, "factor": 0.4})
    sequence = assert_integrates(
        model, factor, lambda k: 1e6 * rate(k, **STAGES) + 2e7 * rate(0.4 * k, **STAGES)
    )
    assert len(sequence) == 3


def test_non_propagating_cracks_start_after_a_loss_or_never():
    model = three_bars(LAW | {"geometry": 1, "threshold": 60})

    def speed(k):
        return 1e6 * rate(k, 60)

    # Of these, only 0.5 is awake at first, 0.2 wakes after one break, and 0.05 after two.
    assert assert_integrates(model, lambda a: 1, speed, (0.05, 0.2, 0.5)) == ("c", "b", "a")
    assert assert_integrates(model, lambda a: 1, speed, (0.01, 0.2, 0.5)) == ("c", "b")
    assert model.cascade(a0=0.2).sequences == ((),)


def test_a_falling_intensity_arrests_a_crack():
    table = {"model": "table", "a": [0.5, 2, 12], "Y": [2, 0.3, 0.3]}
    crack = LAW | {"geometry": table, "a0": 0.5}
    assert cf.Model.from_dict(one_bar(crack | {"threshold": 80})).cascade().time[0] == math.inf
    below = cf.Model.from_dict(one_bar(crack | {"threshold": 70})).cascade().time
    assert below == pytest.approx(cf.Model.from_dict(one_bar(crack)).cascade().time, rel=1e-8)


@pytest.mark.parametrize("stages", [{}, STAGES])
def test_spectra(stages):
    keys, factor = GEOMETRIES["edge"]
    histogram = {"model": "histogram", "ranges": [0.3, 1, 1.8], "shares": [0.7, 0.25, 0.05]}
    assert_integrates(
        three_bars(LAW | keys | stages, {"spectrum": histogram}),
        factor,
        lambda k: 1e6 * rate(np.outer(k, histogram["ranges"]), **stages) @ histogram["shares"],
    )

    nodes, weights = np.polynomial.legendre.leggauss(60)
    knee = (3e-13 / 4.8e-18) ** (1 / 2.1)

    def weibull_speed(k):
        typical, total = 6 * k / math.log(1e6) ** (1 / 0.8), 0
        edges = [(level / typical) ** 0.8 for level in ((60, knee) if stages else (0, 0))]
        for low, high in zip(edges, [edges[1], edges[1] + 60], strict=True):
            t = low + (high - low) * (nodes[:, None] + 1) / 2
            total += (high - low) / 2 * (weights @ (np.exp(-t) * rate(typical * t**1.25, **stages)))
        return 1e6 * total

    weibull = {"factor": 6, "spectrum": {"model": "weibull", "shape": 0.8, "once_in": 1e6}}
    assert_integrates(three_bars(LAW | keys | stages, weibull), factor, weibull_speed)


def test_stress_concentration_and_model_factor():
    model = three_bars(LAW | STAGES | {"geometry": 1, "scf": 1.5, "model_factor": 1.2})
    assert_integrates(model, lambda a: 1.8, lambda k: 1e6 * rate(k, **STAGES))
    assert model.stress_ranges() == pytest.approx(60)


@pytest.mark.parametrize(
    ("crack", "load"),
    [
        ({"threshold": 1e-6}, {}),
        ({"stage_a": {"C": 1.0, "m": 5}}, {}),
        ({"geometry": {"model": "table", "a": [0, 12], "Y": [1.3, 1.3]}}, {}),
        ({"scf": 1, "model_factor": 1, "needs_tension": True}, {}),
        ({}, {"spectrum": {"model": "histogram", "ranges": [1], "shares": [1]}}),
        ({}, {"spectrum": {"model": "weibull", "shape": 1e9, "once_in": 10}}),
        ({}, {"ratio": -1, "factor": 0.5}),
    ],
)
def test_each_feature_reduces_to_the_plain_law(crack, load):
    plain, a0 = LAW | {"geometry": 1.3}, [[0.1, 0.9, 0.5]]
    expected = three_bars(plain).cascade(a0=a0).time
    assert three_bars(plain | crack, load).cascade(a0=a0).time == pytest.approx(expected, rel=1e-7)


def test_presets_are_converted_to_the_files_units():
    metres = {"geometry": 1, "critical": 0.012, "a0": 2e-4, "preset": "bs7910-air"}
    detail = cf.Model.from_dict(one_bar(metres, units={"crack": "m"}))._built.details[0]
    assert detail.values["C"] == pytest.approx(1.6475e-11, rel=1e-4, abs=0)
    assert detail.values["threshold"] == pytest.approx(63 / math.sqrt(1000))

    def pf(units, critical):
        crack = {"preset": "jcss", "geometry": 1.5, "critical": critical}
        return cf.monte_carlo(cf.Model.from_dict(one_bar(crack, 3, units=units)), 5000).pf

    assert 0.01 < pf({}, 25.4) == pf({"crack": "in", "stress": "ksi"}, 1) < 0.9


def with_traffic(*loads, **crack):
    data = random_truss(3, nodes=6)
    data["crack"] = LAW | {"geometry": 1.3} | crack
    data["loading"] = {"moving": list(loads)}
    return data


PATH = ["n2", "n4", "n3", "n5"]
AXLES = [{"load": 1e4, "offset": 0}, {"load": 3e4, "offset": 900}]


@pytest.mark.parametrize(
    ("vehicle", "axles"),
    [
        ("aashto-fatigue", [(35585.773, 0), (142343.09, 4267.2), (142343.09, 13411.2)]),
        ("eurocode-flm3", [(12e4, 0), (12e4, 1200), (12e4, 7200), (12e4, 8400)]),
    ],
)
def test_vehicles(vehicle, axles):
    preset = with_traffic({"cycles": 1, "path": PATH, "vehicle": vehicle})
    spelt = with_traffic(
        {"cycles": 1, "path": PATH, "axles": [{"load": p, "offset": x} for p, x in axles]}
    )
    np.testing.assert_allclose(
        cf.Model.from_dict(preset).stress_ranges(), PlainTruss(spelt).ranges(), rtol=1e-6, atol=1e-7
    )


def assert_truss_integrates(data, cycles_in):
    """`cycles_in(removed)` lists, by member, pairs of cycles and range."""
    model = cf.Model.from_dict(data)
    a0 = np.linspace(0.1, 0.6, len(model.members))

    def speeds_in(removed):
        if PlainTruss(data).stiffness(removed) is None:
            return None
        damage = np.array([sum(n * s**3 for n, s in pairs) for pairs in cycles_in(removed)])
        return lambda a: damage * rate(1.3 * np.sqrt(np.pi * a))

    time, sequence = integrate_cascade(model.members, speeds_in, a0, 12)
    run = model.cascade(a0=a0)
    assert len(sequence) > 1
    assert (run.time[0], run.sequences[0]) == (pytest.approx(time, rel=1e-5), sequence)


def test_a_traffic_mix_over_lanes_in_both_directions():
    light, other = [{"load": 2e4, "offset": 0}], ["n5", "n2"]
    mixed = {
        "cycles": 1e5,
        "mix": [{"share": 0.25, "axles": AXLES}, {"share": 0.75, "axles": light}],
        "lanes": [
            {"path": PATH, "share": 0.8, "direction": "both"},
            {"path": other, "share": 0.2, "direction": "backward"},
        ],
    }
    parts = [
        {"cycles": 1e5 * share * lane, "axles": axles, "path": path}
        for share, axles in ((0.25, AXLES), (0.75, light))
        for lane, path in ((0.4, PATH), (0.4, PATH[::-1]), (0.2, other[::-1]))
    ]
    plain, cycles = PlainTruss(with_traffic(*parts)), [part["cycles"] for part in parts]
    assert_truss_integrates(
        with_traffic(mixed),
        lambda removed: [zip(cycles, ranges, strict=True) for ranges in plain.ranges(removed).T],
    )
    ours = cf.Model.from_dict(with_traffic(mixed)).stress_ranges()
    np.testing.assert_allclose(ours, [plain.ranges().max(axis=0)], atol=1e-6)


def reservoir_ranges(history):
    """The reservoir method, which counts what rainflow does in a history that repeats."""
    top = int(np.argmax(history))
    levels = np.array([*history[top:], *history[: top + 1]])

    def drain(part):
        if len(part) < 3:
            return []
        water = np.minimum(np.maximum.accumulate(part), np.maximum.accumulate(part[::-1])[::-1])
        deepest = int(np.argmax(water - part))
        depth = (water - part)[deepest]
        return [depth, *drain(part[: deepest + 1]), *drain(part[deepest:])] if depth > 1e-9 else []

    return drain(levels)


def test_rainflow_counts_every_cycle_of_a_crossing():
    load = {"cycles": 1e5, "path": PATH, "axles": AXLES}
    plain = PlainTruss(with_traffic(load))

    def cycles_in(removed):
        histories = plain.stresses(removed, plain.histories()[0]).T
        return [[(1e5, size) for size in reservoir_ranges(history)] for history in histories]

    assert max(map(len, cycles_in([]))) > 1
    assert_truss_integrates(with_traffic(load | {"counting": "rainflow"}), cycles_in)


def test_a_member_that_never_sees_tension_does_not_crack():
    def life(permanent):
        data = one_bar(LAW | {"geometry": 1, "needs_tension": True})
        data["loading"]["permanent"] = [{"force": permanent}]
        return cf.Model.from_dict(data).cascade().time[0]

    assert life(-1.01e4) == math.inf
    assert life(-0.99e4) == life(5e4) < math.inf


@pytest.mark.parametrize(("sign", "key"), [(1, "tension_strength"), (-1, "compression_strength")])
def test_overload_ends_the_survivors_at_once(sign, key):
    data = three_bars(LAW | {"geometry": 1}, {"force": sign * 1.8e4, "peak_factor": 1.5}).to_dict()
    data["loading"]["permanent"] = [{"force": sign * 9e3}]
    data["loading"]["scale"] = {"distribution": "normal", "mean": 1, "cov": 0.01}
    a0 = [[0.1, 0.9, 0.5]]
    # The peak stress is 120, then 180, then 360. A bar of 0.9 lasts 4.3 years at 60.
    first = 2 * (0.9**-0.5 - 12**-0.5) / (1e6 * 3e-13 * (60 * math.sqrt(math.pi)) ** 3)

    def model(strength):
        return cf.Model.from_dict(data | {"daniels": data["daniels"] | {key: strength}})

    weak = model(179).cascade(a0=a0, scale=1)
    assert (weak.time[0], weak.sequences[0]) == (pytest.approx(first), ("b", "a", "c"))
    second = 2 * (0.5**-0.5 - 0.9**-0.5) / (1e6 * 3e-13 * (90 * math.sqrt(math.pi)) ** 3)
    assert model(181).cascade(a0=a0, scale=1).time[0] == pytest.approx(first + second)
    assert cf.monte_carlo(model(179), 100, horizon=100).sequences[0].overloads == ("b", "c")
    assert cf.check(model(179)).critical_members == ("a", "b", "c")
    assert {row.loss for row in cf.check(model(181)).members} == {"redistribution"}
    with pytest.raises(cf.InputError, match=r"member 'a' of the intact structure is at 1\.2 times"):
        model(100)


def test_a_presets_C_is_not_paired_with_another_m():
    crack = {"geometry": 1, "critical": 10, "a0": 0.1, "preset": "bs7910-air", "m": 3.3}
    with pytest.raises(cf.InputError, match=r"crack\.m = 3\.3: needs its own C"):
        cf.Model.from_dict(one_bar(crack))
    assert cf.Model.from_dict(one_bar(crack | {"C": 1e-13})).members == ["bar"]

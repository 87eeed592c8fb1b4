"""Strengths in compression from column curves, seen through the capacity of one strut."""

import math

import pytest
from plain_storms import GUMBEL

import crackfall as cf

YIELD, E = 355, 210_000
AREA, RADIUS = math.pi * (100**2 - 90**2), math.hypot(100, 90) / 2  # Of a tube, 200 by 10.


def length_at(slenderness, radius=RADIUS):
    return slenderness * math.pi * radius * math.sqrt(E / YIELD)


def strut(length, member, kind="truss", section=None, **whole):
    """Its extreme load is 1 N, in compression."""
    push = [{"node": "top", "fy": -1}]
    nodes = [
        {"id": "foot", "x": 0, "y": 0, "fix": "xy"},
        {"id": "top", "x": 0, "y": length, "fix": "x"},
    ]
    size = {"section": "own"} if section else {"area": AREA, "radius_of_gyration": RADIUS}
    row = {"id": "S", "from": "foot", "to": "top"} | size | member
    row = {key: value for key, value in row.items() if value is not None}
    return {
        "horizon": 10,
        "crack": {"sn": "ec3-71"},
        "loading": {
            "cyclic": [{"cycles": 1e5, "forces": push}],
            "extreme": [{"forces": push, "annual_max": GUMBEL}],
        },
        kind: {"E": E, "tension_strength": YIELD, "nodes": nodes, "members": [row]} | whole,
    } | ({"sections": {"own": section}} if section else {})


def share(data, area=AREA):
    return cf.Model.from_dict(data).capacity()[0] / area / YIELD


@pytest.mark.parametrize(
    ("curve", "imperfection"),
    [("ec3-a0", 0.13), ("ec3-a", 0.21), ("ec3-b", 0.34), ("ec3-c", 0.49), ("ec3-d", 0.76)],
)
def test_the_eurocode_curves_solve_the_ayrton_perry_equation(curve, imperfection):
    member = {"column_curve": curve, "buckling_factor": 1}
    assert share(strut(length_at(0.15), member)) == pytest.approx(1)
    for slenderness in 0.5, 1, 2.5:
        chi = share(strut(length_at(slenderness), member))
        assert chi < min(1, slenderness**-2)
        bow = imperfection * (slenderness - 0.2)
        assert (1 - chi) * (1 - chi * slenderness**2) == pytest.approx(bow * chi)


@pytest.mark.parametrize(("slenderness", "expected"), [(0.5, 0.9305), (1, 0.722), (2, 0.225)])
def test_the_iso_curve(slenderness, expected):
    member = {"column_curve": "iso19902", "buckling_length": length_at(slenderness)}
    assert share(strut(3000, member)) == pytest.approx(expected)


def test_the_iso_curve_lowers_the_yield_stress_of_a_thin_wall():
    tube, area = {"shape": "tube", "diameter": 1000, "thickness": 10}, math.pi * 990 * 10
    data = strut(10, {}, "frame", tube, column_curve="iso19902", buckling_factor=1)
    assert share(data, area) == pytest.approx(1.047 - 0.274 * YIELD / (0.6 * E / 100))


def test_a_section_buckles_about_its_weaker_axis_in_any_units():
    flat = {"shape": "rectangle", "depth": 120, "width": 60}
    length = length_at(1, 60 / math.sqrt(12)) / 0.7
    data = strut(length / 1000, {}, "frame", flat, column_curve="ec3-c", buckling_factor=0.7)
    assert share(data | {"units": {"length": "m"}}, 7200) == pytest.approx(0.5399, abs=1e-4)


def test_a_members_own_strength_replaces_the_curve():
    member = {"compression_strength": 71, "radius_of_gyration": None}
    assert share(strut(3000, member, column_curve="ec3-a", buckling_factor=1)) == pytest.approx(0.2)


def test_check_warns_of_a_length_in_other_units():
    data = strut(3000, {"column_curve": "ec3-a", "buckling_length": 3})
    assert any("under a quarter" in own for own in cf.check(cf.Model.from_dict(data)).warnings)


def test_a_missing_buckling_factor_is_one_mistake_for_all_members():
    data = cf.example("frame20").to_dict()
    data["truss"] |= {"column_curve": "ec3-c", "tension_strength": 355}
    for member in data["truss"]["members"]:
        member["radius_of_gyration"] = 30
    with pytest.raises(cf.InputError, match=r"^the model: truss.buckling_factor: .* and 19 more"):
        cf.Model.from_dict(data)


CURVE = {"column_curve": "ec3-a", "buckling_factor": 1}


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (strut(3000, {"column_curve": "ec3-a"}), r"\.buckling_factor: is missing.*buckling_length"),
        (strut(3000, {"buckling_length": 3000}), "needs a column_curve"),
        (strut(3000, CURVE | {"column_curve": "ec3-e"}), "ec3-e"),
        (strut(3000, CURVE | {"radius_of_gyration": None}), "radius_of_gyration: is missing"),
        (strut(3000, CURVE | {"buckling_length": 3000}), "buckling_factor"),
        (strut(3000, CURVE | {"compression_strength": 200}), "compression_strength"),
        (strut(3000, CURVE | {"column_curve": "iso19902", "radius_of_gyration": 500}), "D/t"),
        (
            strut(
                3000,
                CURVE | {"column_curve": "iso19902"},
                "frame",
                {"shape": "rectangle", "depth": 120, "width": 60},
            ),
            "is for tubes",
        ),
    ],
)
def test_mistakes(data, words):
    with pytest.raises(cf.InputError, match=words):
        cf.Model.from_dict(data)

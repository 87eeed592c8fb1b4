"""Efthymiou's factors, and the hot spots that a frame's joints get from them."""

import math
import warnings

import numpy as np
import pytest

import crackfall as cf
from crackfall.model.tubular.joints import joints_note

# β = τ = 0.5, γ = 12, α = 16.
SHAPE = {"chord": (480, 20), "brace": (240, 10), "chord_length": 3840, "angle": 90}
PAIR = {"gap": 48, "other": (288, 12), "other_angle": 60}


def scfs(kind, **more):
    return cf.tubular_scfs(kind, **(SHAPE | more))


def test_the_published_values():
    tee, cross = scfs("T", fixity=0.5)["chord"], scfs("X", fixity=0.5)["chord"]
    found = [tee["axial_saddle"], cross["axial_saddle"], tee["in_plane"], tee["out_of_plane"]]
    assert found == pytest.approx([6.207, 9.437, 2.074, 4.706], abs=5e-4)


def by_the_table(kind, β, γ, τ, α, θ, C, ζ=0.1, βB=0.6, τB=0.6, θB=60):
    """The chord's and the brace's four factors, each equation written out whole."""
    s, sB, e = math.sin(math.radians(θ)), math.sin(math.radians(θB)), math.exp
    F1 = 1 - (0.83 * β - 0.56 * β**2 - 0.02) * γ**0.23 * e(-0.21 * γ**-1.16 * α**2.5)
    F2 = 1 - (1.43 * β - 0.97 * β**2 - 0.03) * γ**0.04 * e(-0.71 * γ**-1.38 * α**2.5)
    F3 = 1 - 0.55 * β**1.8 * γ**0.16 * e(-0.49 * γ**-0.89 * α**1.8)
    F4 = 1 - 1.07 * β**1.88 * e(-0.16 * γ**-1.06 * α**2.4)
    F, F3, F4 = (F1 if C == 0.5 else F2, F3, F4) if α < 12 else (1, 1, 1)
    c0 = γ**0.2 * τ * (2.65 + 5 * (β - 0.65) ** 2)
    b0 = 3 + γ**1.2 * (0.12 * e(-4 * β) + 0.011 * β**2 - 0.045)
    OA, OB = γ * τ * β * (1.7 - 1.05 * β**3) * s**1.6, γ * τB * βB * (1.7 - 1.05 * βB**3) * sB**1.6
    if kind == "Y":
        saddle = γ * τ**1.1 * (1.11 - 3 * (β - 0.52) ** 2) * s**1.6
        slant = math.sin(math.radians(2 * θ)) ** 2
        saddle += 2 * (C - 0.5) * (0.8 * α - 6) * τ * β**2 * (1 - β**2) ** 0.5 * slant
        chord = c0 + τ * β * (C / 2 * α - 3) * s, saddle * F
        saddle = γ * τ**0.52 * α**0.1 * (0.187 - 1.25 * β**1.1 * (β - 0.96)) * s ** (2.7 - 0.01 * α)
        brace, out = (b0 + β * τ * (C / 5 * α - 1.2), (1.3 + saddle) * F), OA * F3
    elif kind == "X":
        chord = c0 - 3 * τ * β * s, 3.87 * γ * τ * β * (1.10 - β**1.8) * s**1.7 * F
        brace = b0, (1 + 1.9 * γ * τ**0.5 * β**0.9 * (1.09 - β**1.7) * s**2.5) * F
        out = γ * τ * β * (1.56 - 1.34 * β**4) * s**1.6 * F3
    else:
        Kc = τ**0.9 * γ**0.5 * (0.67 - β**2 + 1.16 * β) * s * max(s / sB, sB / s) ** 0.3
        Kc *= max(β / βB, βB / β) ** 0.3 * (1.64 + 0.29 * β**-0.38 * math.atan(8 * ζ))
        chord, brace = [Kc] * 2, [1 + (1.97 - 1.57 * β**0.25) * τ**-0.14 * s**0.7 * Kc] * 2
        x = 1 + ζ * s / β
        carried = OB * (1 - 0.08 * (β * γ) ** 0.5 * e(-0.8 * x)) * 2.05 * max(β, βB) ** 0.5
        out = (OA * (1 - 0.08 * (βB * γ) ** 0.5 * e(-0.8 * x)) + carried * e(-1.3 * x)) * F4
    R = τ**-0.54 * γ**-0.05 * (0.99 - 0.47 * β + 0.08 * β**4)
    return [
        *(*chord, 1.45 * β * τ**0.85 * γ ** (1 - 0.68 * β) * s**0.7, out),
        *(*brace, 1 + 0.65 * β * τ**0.4 * γ ** (1.09 - 0.77 * β) * s ** (0.06 * γ - 1.16), R * out),
    ]


@pytest.mark.parametrize("kind", ["Y", "X", "K"])
def test_every_equation_across_its_range(kind):
    rng = np.random.default_rng(0)
    for fixity in [0.5, 0.7, 1] * 20:
        beta, gamma, tau, alpha, angle = rng.uniform([0.3, 8, 0.2, 4, 20], [1, 32, 1, 24, 90])
        wall = 240 / gamma
        more = PAIR | {"other": (288, 0.6 * wall)} if kind == "K" else {"fixity": fixity}
        tubes = {"chord": (480, wall), "brace": (480 * beta, tau * wall)}
        found = scfs(kind, **tubes, chord_length=240 * alpha, angle=angle, **more)
        expected = by_the_table(kind, beta, gamma, tau, alpha, angle, fixity)
        assert [*found["chord"].values(), *found["brace"].values()] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"brace": (72, 10)}, "β = 0.15"),
        ({"brace": (240, 24)}, "τ = 1.2"),
        ({"chord": (480, 40)}, "γ = 6"),
        ({"chord_length": 12_000}, "α = 50"),
        ({"angle": 15}, "θ = 15"),
    ],
)
def test_it_warns_outside_the_range(change, words):
    with pytest.warns(UserWarning, match=words):
        scfs("Y", **change)


def test_the_limits_are_within_the_range():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        found = scfs("T", chord=(0.48, 0.03), brace=(0.096, 0.006), chord_length=9.6, angle=20)
    assert found["chord"]["in_plane"] > 0


@pytest.mark.parametrize(
    ("kind", "change", "words"),
    [
        ("N", {}, "kind"),
        ("K", {}, "gap = None: must be given"),
        ("K", PAIR | {"gap": -10}, "gap"),
        ("K", PAIR | {"fixity": 0.7}, "fixity"),
        ("T", {"gap": 50}, "only for a K joint"),
        ("T", {"fixity": 0.2}, "fixity = 0.2"),
        ("T", {"angle": 120}, "acute"),
        ("T", {"brace": (500, 10)}, "above the chord's"),
        ("T", {"brace": 240}, "two positive numbers"),
        ("T", {"chord": (20, 480)}, "at most half"),
        ("T", {"chord_length": math.nan}, "chord_length"),
    ],
)
def test_wrong_arguments(kind, change, words):
    with pytest.raises(cf.InputError, match=words):
        scfs(kind, **change)


def tee(force, brace=None, joint=None):
    """A brace of 2 m stands up from the middle of a chord along x, with a force on its tip."""
    held = {"fix": "xyz", "fix_rotation": "xyz"}
    return {
        "horizon": 10,
        "crack": {"sn": "dnv2016-T-air"},
        "loading": {"cyclic": [{"cycles": 1e6, "forces": [{"node": "tip"} | force]}]},
        "sections": {
            "chord": {"shape": "tube", "diameter": 480, "thickness": 20},
            "brace": {"shape": "tube", "diameter": 240, "thickness": 10},
            "flat": {"shape": "rectangle", "depth": 200, "width": 50},
        },
        "frame": {
            "E": 2e5,
            "tension_strength": 355,
            "nodes": [
                {"id": "left", "x": -1920, "y": 0, "z": 0} | held,
                {"id": "right", "x": 1920, "y": 0, "z": 0} | held,
                {"id": "foot", "x": 0, "y": 0, "z": 0},
                {"id": "tip", "x": 0, "y": 0, "z": 2000},
            ],
            "members": [
                {"id": "L", "from": "left", "to": "foot", "section": "chord"},
                {"id": "R", "from": "foot", "to": "right", "section": "chord"},
                {"id": "B", "from": "foot", "to": "tip", "section": "brace"} | (brace or {}),
            ],
            "joints": [
                {"brace": "B", "end": "from", "chord": "R", "kind": "T", "chord_length": 3840}
                | (joint or {})
            ],
        },
    }


AREA, MODULUS = math.pi * (120**2 - 110**2), math.pi / 4 * (120**4 - 110**4) / 120


@pytest.mark.parametrize("up", [[1, 0, 0], [0, -1, 0], [0.3, 1, 0.5]])
@pytest.mark.parametrize("end", ["from", "to"])
def test_the_stress_around_the_weld_whatever_the_braces_axes(end, up):
    ends = {"from": "tip", "to": "foot"} if end == "to" else {}
    data = tee({"fx": 1e3, "fy": 2e3, "fz": 5e4}, ends | {"up": up}, {"end": end})
    model = cf.Model.from_dict(data)
    ranges = dict(zip(model.hot_spots, model.stress_ranges()[0], strict=True))
    assert len(ranges) == 4 + 16 + 1
    for side, own in scfs("T").items():
        for angle in range(0, 360, 45):
            x, y = math.cos(math.radians(angle)), math.sin(math.radians(angle))
            crown, saddle = own["axial_crown"], own["axial_saddle"]
            stress = {0: crown, 90: saddle}.get(angle % 180, (crown + saddle) / 2) * 5e4 / AREA
            stress -= (own["in_plane"] * 1e3 * x + own["out_of_plane"] * 2e3 * y) * 2000 / MODULUS
            assert ranges[f"B:{end}:{side}-{angle}"] == pytest.approx(abs(stress))


def test_each_side_is_corrected_for_its_own_wall():
    """The T curve is for 16 mm: the chord's 20 mm count, and the brace's 10 mm give no relief."""
    model = cf.Model.from_dict(tee({"fz": 2e5}))
    sums = dict(zip(model.hot_spots, model.miner_sums(), strict=True))
    for side, correction in ("chord", (20 / 16) ** 0.25), ("brace", 1):
        stress = correction * scfs("T")[side]["axial_saddle"] * 2e5 / AREA
        assert sums[f"B:from:{side}-90"] == pytest.approx(1e7 * stress**3 / 10**12.48)


def test_a_k_joint_is_measured_from_the_nodes_in_any_units():
    data = cf.example("jacket-frame").to_dict()
    model = cf.Model.from_dict(data)
    points = {node["id"]: np.array([node[a] for a in "xyz"]) for node in data["frame"]["nodes"]}

    def angle_to_leg(node):
        leg, brace = points["A0"] - points["A1"], points[node] - points["A1"]
        return math.degrees(math.acos(abs(leg @ brace) / math.hypot(*leg) / math.hypot(*brace)))

    expected = cf.tubular_scfs(
        "K",
        chord=(1000, 35),
        brace=(406, 10),
        other=(406, 10),
        angle=angle_to_leg("AB1"),
        other_angle=angle_to_leg("AB2"),
        chord_length=17_000,
        gap=100,
    )
    (joint,) = (own for own in model._built.joints if own.name == "A1-AB1:from")
    for side, factors in expected.items():
        assert joint.factors[side]._asdict() == pytest.approx(factors)


def k_joint_warnings(data):
    return [text for text in cf.check(cf.Model.from_dict(data)).warnings if "K joint" in text]


def test_check_warns_of_k_joints_that_are_worse_as_y_joints_until_they_are_made_so():
    model = cf.example("jacket-frame")
    (joint,) = (own.shape for own in model._built.joints if own.name == "B1-AB1:from")
    (β, τ, θ), other = joint.brace, (joint.zeta, *joint.other)
    y, k = (by_the_table(kind, β, joint.gamma, τ, joint.alpha, θ, 0.7, *other) for kind in "YK")
    ratio = f"{np.divide(y, k).max():.2f}"
    (warning,) = k_joint_warnings(data := model.to_dict())
    assert f"B1-AB1:from ({ratio})" in warning
    assert f"up to {ratio} times" in joints_note(model._built.joints)

    for row in data["frame"]["joints"]:
        if row["kind"] == "K":
            del row["other"], row["gap"]
            row["kind"] = "Y"
    assert k_joint_warnings(data) == []


def test_check_warns_of_a_brace_with_a_joint_at_one_end_and_no_factor_at_the_other():
    def warned(data):
        found = cf.check(cf.Model.from_dict(data)).warnings
        return [text for text in found if "no stress concentration" in text]

    data = tee({"fz": 2e5})
    assert warned(data) == []  # Its tip is on no chord.
    frame = data["frame"]
    frame["nodes"].append({"id": "far", "x": 1920, "y": 0, "z": 2000})
    frame["members"] += [
        {"id": "top", "from": "tip", "to": "far", "section": "chord"},
        {"id": "post", "from": "far", "to": "right", "section": "brace"},
    ]
    frame["joints"] += [
        frame["joints"][0] | {"brace": "post", "end": end, "chord": chord}
        for end, chord in (("from", "top"), ("to", "R"))
    ]
    (warning,) = warned(data)
    assert "at B:to, though" in warning
    assert warned(data | {"crack": data["crack"] | {"scf": 1}}) == []
    frame["joints"].append(frame["joints"][0] | {"end": "to", "chord": "top"})
    assert warned(data) == []


def test_check_and_results_warn_outside_the_range():
    model = cf.Model.from_dict(tee({"fz": 2e5}, joint={"chord_length": 12_000}))
    assert any("B:from: α = 50" in warning for warning in cf.check(model).warnings)
    assert "outside their range at 1 of" in cf.analyze(model, cov=0.2).message


@pytest.mark.parametrize(
    ("brace", "joint", "words"),
    [
        ({}, {"chord": "Q"}, "chord = 'Q'"),
        ({}, {"chord": "B"}, "different members"),
        ({}, {"end": "to"}, "must end at node 'tip'"),
        ({}, {"brace": "L", "end": "to"}, "must not lie along the chord"),
        ({}, {"brace": "R", "chord": "B"}, "above the chord's"),
        ({}, {"kind": "K"}, "other"),
        ({}, {"gap": 50}, "gap"),
        ({}, {"fixity": 0.3}, "fixity = 0.3"),
        ({"section": "flat"}, {}, 'shape "tube"'),
        ({"pinned": "from"}, {}, "is pinned"),
    ],
)
def test_mistakes(brace, joint, words):
    with pytest.raises(cf.InputError, match=words):
        cf.Model.from_dict(tee({"fz": 1e4}, brace, joint))

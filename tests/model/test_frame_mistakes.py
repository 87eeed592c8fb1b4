import re

import pytest

import crackfall as cf


def cantilever():
    data = cf.example("pratt60").to_dict()
    data["loading"] = {"cyclic": [{"cycles": 1, "forces": [{"node": "B", "fy": 1}]}]}
    data["frame"] = {
        "E": 2e5,
        "nodes": [
            {"id": "A", "x": 0, "y": 0, "z": 0, "fix": "xyz", "fix_rotation": "xyz"},
            {"id": "B", "x": 3, "y": 0},
            {"id": "C", "x": 3, "y": 3, "fix": "xyz"},
        ],
        "members": [
            {"id": "AB", "from": "A", "to": "B", "section": "top"},
            {"id": "BC", "from": "B", "to": "C", "area": 100},
        ],
    }
    return data


def changed(data, changes):
    for path, value in changes.items():
        *way, last = (int(part) if part.isdigit() else part for part in path.split("."))
        owner = data
        for part in way:
            owner = owner[part]
        owner[last] = value
    return data


FORCE, FLAT = "loading.cyclic.0.forces.0", {"frame.nodes.0": {"id": "A", "x": 0, "y": 0}}


def spot(**keys):
    return {"frame.hot_spots": [{"id": "h", "member": "AB", **keys}]}


def line(**keys):
    return {"loading.cyclic.0.line_loads": [{"member": "AB", **keys}]}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"sections.top": {"shape": "tube", "diameter": 100, "thickness": 60}},
            "sections.top = { shape = 'tube', diameter = 100, thickness = 60 }: thickness is 60: "
            "it must be at most half of the diameter, 100",
        ),
        ({"sections.top.flange": 225}, "flange is 225: it must be less than half of the depth"),
        ({"sections.top.web": 200}, "web is 200: it must be less than half of the width, 400"),
        ({"sections.top.diameter": 3}, "the shape 'box' takes no diameter"),
        ({"sections.top": {"A": 1, "Iz": 1, "points": [[1, 0]]}}, "sections.top.Iy: is missing"),
        ({"frame.members.0.section": "tpo"}, "section = 'tpo': is an unknown section. Did you"),
        ({"frame.members.0.area": 5}, "needs exactly one of section, area"),
        ({"frame.members.1.pinned": "to"}, "with an area it is a bar"),
        ({"frame.members.0.up": [-2, 0, 0]}, "[id 'AB'].up = [-2.0, 0.0, 0.0]: lies along the"),
        ({"frame.members.0.up": [0, 0, 0]}, "[id 'AB'].up = [0.0, 0.0, 0.0]: lies along the"),
        ({FORCE: {"node": "C", "mz": 4}}, "forces[#1].mz = 4.0: turns node 'C', which nothing"),
        (
            {FORCE: {"node": "B", "mz": 4}, "frame.members.0.pinned": "to"},
            "forces[#1].mz = 4.0: turns node 'B', which nothing holds",
        ),
        (
            {FORCE: {"node": "B", "mx": 4}, "frame.nodes.0.fix_rotation": "yz"},
            "a moment turns node 'B' about an axis that nothing holds",
        ),
        ({"frame.nodes.0.fix_rotation": ""}, "the frame is a mechanism: node 'B' can move"),
        ({"frame.nodes.0.ky": 5}, "ky = 5: is a spring where fix = 'xyz' holds the node"),
        (FLAT | {FORCE: {"node": "B", "mx": 4}}, "mx = 4: acts about x, but the frame is 2D"),
        (FLAT | {"frame.nodes.1.fix_rotation": "xz"}, "= 'xz': holds x, but the frame is 2D"),
        ({"frame.rigid": [{"nodes": ["A", "C"]}]}, "= 'C': is fixed, and so is 'A'"),
        ({"frame.rigid": [{"nodes": ["B", "B"]}]}, "= 'B': is listed before"),
        (spot(at=1.2), "hot_spots[id 'h'].at = 1.2: must be less than or equal to 1"),
        (spot(member="BA"), "member = 'BA': is an unknown member"),
        (spot(member="BC", point=[1, 1]), "point = [1, 1]: needs a section to lie on"),
        (spot(point=[2250, 0]), "point = [2250.0, 0.0]: lies off the section 'top'"),
        (spot(id="BC"), "id = 'BC': is repeated"),
        (spot(id="AB", member="BC"), "id = 'AB': is the id of a member"),
        (spot(scf={"axial": 2}), "scf.in_plane: is missing"),
        (line(wy=1, between=[0.5, 0.2]), "between = [0.5, 0.2]: must rise"),
        (line(wy=[1, 2, 3]), "wy = [1, 2, 3]: must have at most 2 items"),
        ({"crack.C.within_member": 0.2}, "within_member must be at least between_members"),
        (
            {
                "design": {
                    "objective": "area",
                    "max_pf": 0.1,
                    "groups": [{"members": ["AB"], "min": 1, "max": 2}],
                }
            },
            "= 'AB': has a section: its group needs `choices`",
        ),
    ],
)
def test_a_mistake_has_its_place_value_and_rule(changes, message):
    assert cf.Model.from_dict(cantilever()).hot_spots == ["AB:from", "AB:to", "BC"]
    with pytest.raises(cf.InputError, match=re.escape(message)):
        cf.Model.from_dict(changed(cantilever(), changes))


def test_a_truss_takes_no_moment():
    data = changed(cf.example("frame20").to_dict(), {f"{FORCE}.mz": 3})
    with pytest.raises(cf.InputError, match=r"mz = 3: is a moment.*needs a \[frame\]"):
        cf.Model.from_dict(data)

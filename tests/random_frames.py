"""Seeded frames that use every structural key, in N, mm and MPa."""

import numpy as np
from plain import random_truss

SECTIONS = {
    "tube": {"shape": "tube", "diameter": 160, "thickness": 8},
    "i": {"shape": "i", "depth": 200, "width": 150, "web": 12, "flange": 18},
    "box": {"shape": "box", "depth": 180, "width": 100, "web": 6, "flange": 10},
    "flat": {"shape": "rectangle", "depth": 60, "width": 110},
    "angle": {"A": 4000, "Iy": 4e6, "Iz": 1.5e7, "J": 2e6, "points": [[110, 25], [-60, -70]]},
}


def random_frame(seed, dimension, nodes=9, links=4):
    """A tree of welded beams on a clamped node, and more members of every kind across it.

    The last node hangs on pins and bars alone, so that some of its rotations are free.
    """
    rng = np.random.default_rng(seed)
    axes, turns = ("xy", "z") if dimension == 2 else ("xyz", "xyz")

    def vector(prefix, axes, size, shape=None):
        return {prefix + axis: np.asarray(rng.normal(0, size, shape)).tolist() for axis in axes}

    def pick(options):
        return options[rng.integers(len(options))]

    def scf():
        return {key: rng.uniform(1, 3) for key in ("axial", "in_plane", "out_of_plane")}

    rows = [{"id": f"n{i}", **vector("", axes, 2000)} for i in range(nodes)]
    rows[0] |= {"fix": axes, "fix_rotation": turns}
    rows[1] |= {"fix": pick([axes, axes[-1]])}
    rows[2] |= {f"k{axis}": rng.uniform(1e3, 1e5) for axis in axes}
    rows[pick([2, 4, 5])] |= {f"kr{axis}": rng.uniform(1e8, 1e10) for axis in turns}
    # Half of the frames have a group with a support in it.
    rigid = [{"nodes": ["n4", "n2", "n6"][: pick([2, 3])]}, {"nodes": ["n3", "n1"]}][: 1 + seed % 2]

    members = []
    for i in range(1, nodes):
        for k, other in enumerate(rng.permutation(i)[:links]):
            ends = dict(zip(rng.permutation(["from", "to"]).tolist(), (i, other), strict=True))
            member = {"id": f"m{len(members)}", "section": pick(list(SECTIONS))}
            member |= {end: f"n{node}" for end, node in ends.items()}
            kind = pick(["welded"] * 4 + ["from", "to", "both", "area"]) if k else "welded"
            if i == nodes - 1:
                kind = pick([next(iter(ends)), "both", "area"])
            if kind == "area":
                del member["section"]
                member["area"] = rng.uniform(500, 3000)
            elif kind != "welded":
                member["pinned"] = kind
            if kind != "area" and dimension == 3 and rng.random() < 0.5:
                member["up"] = rng.normal(size=3).tolist()
            member |= pick([{}, {}, {"E": 7e4}, {"density": 2e4}])
            member |= {"G": 6e4} if kind != "area" and i % 2 else {}
            member |= pick(
                [{}, {}, {}, {"detail": "joint"}, {"detail": "plain"}, {"detail": "none"}]
            )
            members.append(member)

    hot_spots = [
        {"id": f"{member['id']} weld {k}", "member": member["id"]}
        | pick([{}, {"at": 1}, {"at": rng.random()}, {"at": rng.random()}])
        | pick([{}, {"point": rng.uniform(-25, 25, 2).tolist()}] if "section" in member else [{}])
        | pick([{}, {}, {"scf": scf()}, {"scf": 1.7}, {"detail": "joint"}])
        for member in members[::3]
        for k in range(rng.integers(1, 4))
    ]

    def forces():
        names = rng.permutation(nodes - 1)[:3]
        return [
            {"node": f"n{i}", **vector("f", axes, 1e4), **vector("m", turns, 3e6)} for i in names
        ]

    def line_loads(count):
        return [
            {"member": pick(members)["id"], **vector("w", axes, 3, pick([None, 2]))}
            | pick([{}, {"axes": "local"}])
            | pick([{}, {"between": np.sort(rng.random(2)).tolist()}])
            for _ in range(count)
        ]

    data = random_truss(seed, dimension, nodes)
    del data["truss"]
    data["crack"]["scf"] = pick([1.2, scf()])
    data["loading"]["cyclic"] = [
        {"cycles": 1e5, "forces": forces(), "ratio": -0.5, "factor": 0.8},
        {"cycles": 2e5, "line_loads": line_loads(8)},
        {"cycles": 3e4, "forces": forces(), "line_loads": line_loads(2)},
    ]
    data["loading"]["permanent"] = [
        {"forces": forces(), "line_loads": line_loads(3), "factor": 0.5}
    ]
    return data | {
        "details": {"joint": {"scf": scf()}, "plain": {"scf": 2}},
        "sections": SECTIONS,
        "frame": {
            "E": 2e5,
            "density": 7850,
            "nodes": rows,
            "members": members,
            "rigid": rigid,
            "hot_spots": hot_spots,
        },
    }

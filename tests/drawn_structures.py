"""3D structures of the kinds that a drawing must take apart into faces."""

import math
from itertools import combinations, pairwise, product

import numpy as np

import crackfall as cf


def truss(points, bars, held, turn=0.0, y_up=False, loading=None):
    """From points by name and pairs of names. It is turned in plan by `turn` degrees."""
    cos, sin = math.cos(math.radians(turn)), math.sin(math.radians(turn))
    nodes = []
    for name, (x, y, z) in points.items():
        x, y = x * cos - y * sin, x * sin + y * cos
        place = np.round((x, z, -y) if y_up else (x, y, z), 3).tolist()
        nodes.append({"id": name, **dict(zip("xyz", place, strict=True))})
        nodes[-1]["fix"] = "xyz" * (name in held)
    push = {"cyclic": [{"cycles": 1, "forces": [{"node": nodes[-1]["id"], "fx": 1}]}]}
    return cf.Model.from_dict(
        {
            "horizon": 1,
            "units": {"length": "m"},
            "crack": {"geometry": 1, "critical": 30, "C": 1e-13, "m": 3, "a0": 0.1},
            "loading": loading or push,
            "truss": {
                "E": 2e5,
                "nodes": nodes,
                "members": [{"id": f"{a}-{b}", "from": a, "to": b, "area": 100} for a, b in bars],
            },
        }
    )


def lattice(feet, rows, widths, storey, plan=(), braced=None, **options):
    """Legs A, B, … on `feet`, scaled at each level by `widths`, X-braced between those in `rows`.

    `plan` are the pairs of legs with a diagonal between them, at the `braced` levels or at all.
    """
    legs = dict(zip("ABCDEFGHIJKL", feet, strict=False))
    points = {
        f"{leg}{level}": (x * width, y * width, level * storey)
        for level, width in enumerate(widths)
        for leg, (x, y) in legs.items()
    }
    bars = []
    for below, level in pairwise(range(len(widths))):
        bars += [(f"{leg}{below}", f"{leg}{level}") for leg in legs]
        for a, b in rows:
            bars += [(f"{a}{below}", f"{b}{level}"), (f"{b}{below}", f"{a}{level}")]
        ties = [*rows, *(plan if braced is None or level in braced else ())]
        bars += [(f"{a}{level}", f"{b}{level}") for a, b in ties]
    return truss(points, bars, [f"{leg}0" for leg in legs], **options)


SQUARE, SIDES = [(-1, -1), (1, -1), (1, 1), (-1, 1)], ["AB", "BC", "CD", "DA"]


def four_legs(**options):
    return lattice(SQUARE, SIDES, [12, 10, 8, 6], 16, ["AC", "BD"], **options)


def three_legs(**options):
    feet = [(math.cos(t), math.sin(t)) for t in np.radians([210, 330, 90])]
    return lattice(feet, ["AB", "BC", "CA"], [14, 12, 10, 8], 15, **options)


def eight_legs(**options):
    feet = [(x, y) for y in (-1, 1) for x in (-2.4, -0.8, 0.8, 2.4)]
    rows = ["AB", "BC", "CD", "EF", "FG", "GH", "AE", "BF", "CG", "DH"]
    return lattice(feet, rows, [13, 12, 11, 10], 16, ["AF", "CF", "CH"], **options)


def mast(**options):
    """Its taper changes at every level."""
    widths = [1 + 5 * 0.7**level for level in range(11)]
    return lattice(SQUARE, SIDES, widths, 5, ["AC"], braced=(3, 6, 10), **options)


def bridge(bays=8, rise=3.0, **options):
    """Two trusses with a curved top chord, a braced deck, and bracing between the top chords."""
    points, bars = {}, []
    for side, y in (("S", 0), ("N", 7)):
        for k in range(bays + 1):
            points[f"{side}{k}"] = (6 * k, y, 0)
        for k in range(1, bays):
            points[f"{side}T{k}"] = (6 * k, y, 6 + rise * math.sin(math.pi * k / bays))
            bars.append((f"{side}{k}", f"{side}T{k}"))
        top = [f"{side}0", *(f"{side}T{k}" for k in range(1, bays)), f"{side}{bays}"]
        bars += [*pairwise(top), *pairwise(f"{side}{k}" for k in range(bays + 1))]
        bars += [(f"{side}T{k}", f"{side}{k + 1}") for k in range(1, bays - 1)]
    bars += [(f"S{k}", f"N{k}") for k in range(1, bays)]
    bars += [(f"S{k}", f"N{k + 1}") for k in range(bays)]
    bars += [(f"ST{k}", f"NT{k}") for k in range(1, bays)]
    bars += [(f"{a}T{k}", f"{b}T{k + 1}") for k in range(1, bays - 1) for a, b in ("SN", "NS")]
    bars += [("S0", "NT1"), (f"S{bays}", f"NT{bays - 1}")]
    held = [f"{side}{k}" for side in "SN" for k in {*range(0, bays, 8), bays}]
    return truss(points, bars, held, **options)


def dome(rings=4, around=10):
    """Each ring is turned by half a bay, so that it is all triangles."""
    points, bars = {}, []
    for ring, k in product(range(rings), range(around)):
        tilt, turn = 1.2 * (1 - ring / rings), 2 * math.pi * (k + ring / 2) / around
        radius = 20 * math.sin(tilt)
        points[f"{ring}.{k}"] = (
            radius * math.cos(turn),
            radius * math.sin(turn),
            20 * math.cos(tilt),
        )
        if ring:
            ends = [(ring, k + 1), (ring - 1, k), (ring - 1, k + 1)]
            bars += [(f"{ring}.{k}", f"{own}.{place % around}") for own, place in ends]
    points["top"] = (0, 0, 20)
    bars += [(f"{rings - 1}.{k}", "top") for k in range(around)]
    return truss(points, bars, [f"0.{k}" for k in range(around)])


def irregular(count=30):
    """Each node stands on the four nearest of those below it."""
    places = np.random.default_rng(1).uniform(0, 20, (count, 3))
    places = places[np.argsort(places[:, 2])]
    bars = [
        (str(other), str(k))
        for k in range(4, count)
        for other in np.argsort(np.linalg.norm(places[:k] - places[k], axis=1))[:4]
    ]
    return truss({str(k): place for k, place in enumerate(places)}, bars, list("0123"))


def block(across, deep, high):
    """A grid of cubes with a diagonal in every square."""
    cells = list(product(range(across + 1), range(deep + 1), range(high + 1)))
    names = {cell: ".".join(map(str, cell)) for cell in cells}
    axes = np.eye(3, dtype=int)
    steps = [*axes, *(a + b for a, b in combinations(axes, 2))]
    pairs = [(cell, tuple((cell + step).tolist())) for cell in cells for step in steps]
    bars = [(names[a], names[b]) for a, b in pairs if b in names and b[2]]
    points = {name: 4.0 * np.array(cell) for cell, name in names.items()}
    return truss(points, bars, {name for cell, name in names.items() if not cell[2]})

"""Imported beams give the stresses of beam theory."""

import math
import re
import tomllib
from functools import partial

import numpy as np
import pytest
from filled_decks import DECKS, filled_in, import_text, stresses, with_weight_as_a_load
from plain import OUTSIDE
from plain_frame import PlainFrame

import crackfall as cf
from crackfall.model.decks.importer import import_deck

# A cantilever along x, 20 wide along z and 60 deep along y.
L, AREA, W_Z, W_Y = 1000, 1200, 12000, 4000
BDF = """\
SOL 101
CEND
SPC = 1
LOAD = 1
BEGIN BULK
GRID,1,,0.,0.,0.
GRID,2,,1000.,0.,0.
SPC1,1,123456,1
MAT1,1,2.+5,,.3,8.-9
CBAR,1,1,1,2,0.,1.,0.
PBARL,1,1,,BAR
,20.,60.
FORCE,1,2,,1.,0.,30.,8.
ENDDATA
"""
INP = """\
*Node
1, 0., 0., 0.
2, 1000., 0., 0.
*Element, type=B31, elset=Beam
1, 1, 2
*Beam Section, elset=Beam, material=Steel, section=RECT
20., 60.
0., 0., -1.
*Material, name=Steel
*Elastic
200000., 0.3
*Density
8e-9
*Boundary
1, 1, 6
*Step
*Static
*Cload
2, 2, 30.
2, 3, 8.
*End Step
"""
FORCE, CLOAD = "FORCE,1,2,,1.,0.,30.,8.", "*Cload\n2, 2, 30.\n2, 3, 8."
CBAR, PBARL = "CBAR,1,1,1,2,0.,1.,0.", "PBARL,1,1,,BAR\n,20.,60."
CBEAM = BDF.replace("CBAR", "CBEAM")
POINTS = ",30.,10.,-30.,10.,-30.,-10.,30.,-10."
BOTH_WAYS = 30 * L / W_Z + 8 * L / W_Y
TURNED = 30 * L / W_Y + 8 * L / W_Z
WEIGHT = 8e-9 * AREA * 1e4
PROPPED = BDF.replace("SPC1,1,123456,1", "SPC1,1,123456,1,2").replace(
    FORCE, "PLOAD1,1,1,FY,FR,0.,3.,1.,3."
)
PROPPED_INP = INP.replace("1, 1, 6", "1, 1, 6\n2, 1, 6").replace(CLOAD, "*Dload\nBeam, PY, 3.")
TIP_STIFFNESS = 3 * 2e5 * 360000 / L**3


@pytest.fixture
def imported(tmp_path):
    return partial(import_text, tmp_path)


AT_THE_ROOT = {
    "PBARL": (BOTH_WAYS, BDF),
    "PBAR": (BOTH_WAYS, BDF, PBARL, f"PBAR,1,1,1200.,3.6+5,4.+4,1.+5\n{POINTS}"),
    "PBEAM": (
        BOTH_WAYS,
        CBEAM,
        PBARL,
        f"PBEAM,1,1,1200.,3.6+5,4.+4,,1.+5\n{POINTS}\n,YESA,1.\n,0.,0.",
    ),
    "PBEAML": (BOTH_WAYS, CBEAM, PBARL, "PBEAML,1,1,,BAR\n,20.,60.,,YES,1.,20.,60."),
    "roundoff in a PBEAM": (
        BOTH_WAYS,
        CBEAM,
        PBARL,
        f"PBEAM,1,1,1200.,3.6+5,4.+4,1.-7,1.+5\n{POINTS}\n,1.\n,,,,,1.-9",
    ),
    "no J": (BOTH_WAYS, BDF, PBARL, f"PBAR,1,1,1200.,3.6+5,4.+4\n{POINTS}"),
    "a third node": (TURNED, BDF, CBAR, "CBAR,1,1,1,2,3\nGRID,3,,5.,0.,9."),
    "BAROR": (TURNED, BDF, CBAR, "CBAR,1,,1,2\nBAROR,,1,,,0.,0.,1."),
    "a vector in CD": (
        TURNED,
        BDF,
        "GRID,1,,0.,0.,0.",
        "GRID,1,,0.,0.,0.,7\nCORD2R,7,,0.,0.,0.,1.\n,0.,1.",
    ),
    "MOMENT": (5e4 / W_Y, BDF, FORCE, "MOMENT,1,2,,5.+4,0.,1."),
    "an offset": (
        100 / AREA + 100 * 40 / W_Z,
        BDF.replace(FORCE, "FORCE,1,2,,100.,1."),
        CBAR,
        f"{CBAR}\n,,,0.,40.,0.,0.,40.",
    ),
    "RBE2": (
        30 * 1500 / W_Z,
        BDF,
        FORCE,
        "GRID,3,,1500.\nRBE2,2,2,123456,3,1.-5\nFORCE,1,3,,30.,0.,1.",
    ),
    "RBAR": (30 * 1500 / W_Z, BDF, FORCE, "GRID,3,,1500.\nRBAR,2,2,3,123456\nFORCE,1,3,,30.,0.,1."),
    "CELAS1": (
        15 * L / W_Z + 8 * L / W_Y,
        BDF,
        CBAR,
        f"{CBAR}\nCELAS1,2,2,2,2\nPELAS,2,{TIP_STIFFNESS}",
    ),
    "CBUSH": (
        15 * L / W_Z + 8 * L / W_Y,
        BDF,
        CBAR,
        f"{CBAR}\nGRID,3,,1000.,,,,123456\nCBUSH,2,2,2,3,,,,0\nPBUSH,2,K,,{TIP_STIFFNESS}",
    ),
    "a rising PLOAD1": (3 * L**2 / 3 / W_Y, BDF, FORCE, "PLOAD1,1,1,FZE,FR,0.,0.,1.,3."),
    "a short PLOAD1": (3 * 200 * 500 / W_Z, BDF, FORCE, "PLOAD1,1,1,FY,LE,400.,3.,600.,3."),
    "a point PLOAD1": (50 * 400 / W_Z, BDF, FORCE, "PLOAD1,1,1,FY,LE,400.,50."),
    "a projected PLOAD1": (
        1800 * 300 / W_Z + 1800 * 0.8 / AREA,
        BDF.replace("1000.,0.", "600.,800."),
        FORCE,
        "PLOAD1,1,1,FY,FRPR,0.,3.,1.,3.",
    ),
    "GRAV": (WEIGHT * L**2 / 2 / W_Z, BDF, FORCE, "GRAV,1,,1.+4,0.,-1."),
    "CONM2": (
        (WEIGHT * L**2 / 2 + 20 * 1100) / W_Z / 2,
        BDF,
        FORCE,
        "GRAV,1,,1.+4,0.,-1.\nCONM2,5,2,,.002,100.\nPARAM,WTMASS,.5",
    ),
    "clamped": (3 * L**2 / 12 / W_Z, PROPPED),
    "a pin flag": (3 * L**2 / 8 / W_Z, PROPPED, CBAR, f"{CBAR}\n,,456"),
    "one pin flag in a plane": (3 * L**2 / 8 / W_Z, PROPPED, CBAR, f"{CBAR}\n,,6"),
    "a pin flag across the plane": (3 * L**2 / 12 / W_Z, PROPPED, CBAR, f"{CBAR}\n,,5"),
    "a turned section in a plane": (
        3 * L**2 / 8 / W_Y,
        PROPPED,
        CBAR,
        "CBAR,1,1,1,2,0.,0.,1.\n,,5",
    ),
    "a pin flag in the x-z plane": (
        3 * L**2 / 8 / W_Y,
        PROPPED.replace("FY", "FZ"),
        CBAR,
        f"{CBAR}\n,,5",
    ),
    "RECT": (BOTH_WAYS, INP),
    "n1": (TURNED, INP, "0., 0., -1.", "0., 1., 0."),
    "an orienting node": (TURNED, INP, "\n1, 1, 2", "\n1, 1, 2, 3\n*Node\n3, 0., 7., 0."),
    "three nodes": (
        BOTH_WAYS,
        INP.replace("B31", "B32"),
        "\n1, 1, 2",
        "\n1, 1, 3, 2\n*Node\n3, 500.",
    ),
    "CIRC": (
        30 * L / (math.pi * 20**3 / 4),
        INP.replace("\n2, 3, 8.", ""),
        "RECT\n20., 60.",
        "CIRC\n20.",
    ),
    "B21": (30 * L / W_Z, INP.replace("B31", "B21"), "\n2, 3, 8.", ""),
    "P1": (3 * L**2 / 2 / W_Y, INP.replace("B31", "B33"), CLOAD, "*Dload\nBeam, P1, 3."),
    "P2 against PY": (
        1 * L**2 / 2 / W_Z,
        INP.replace("B31", "B23"),
        CLOAD,
        "*Dload\nBeam, P2, 3.\n1, PY, -2.",
    ),
    "P1 against PZ": (
        1 * L**2 / 2 / W_Y,
        INP.replace("B31", "B33"),
        CLOAD,
        "*Dload\nBeam, P1, 3.\n1, PZ, 2.",
    ),
    "*DLOAD GRAV": (WEIGHT * L**2 / 2 / W_Y, INP, CLOAD, "*Dload\nBeam, GRAV, 1e4, 0, 0, -5"),
    "*RELEASE": (3 * L**2 / 8 / W_Z, PROPPED_INP, "*Material", "*Release\n1, S2, M1\n*Material"),
    "SPRINGA": (
        15 * L / W_Z + 8 * L / W_Y,
        INP,
        "*Boundary",
        "*Node\n3, 1000., 50.\n*Element, type=SpringA, elset=S\n2, 2, 3\n"
        f"*Spring, elset=S\n\n{TIP_STIFFNESS}\n*Boundary\n3, PINNED",
    ),
    "a coupling": (
        30 * 1500 / W_Z,
        INP.replace(CLOAD, "*Cload\n3, 2, 30."),
        "*Material",
        "*Node\n3, 1500.\n*Kinematic Coupling, ref node=3\n2, 1, 6\n*Material",
    ),
}


@pytest.mark.parametrize("name", AT_THE_ROOT)
def test_the_stress_at_the_root_is_that_of_beam_theory(name, imported):
    right, *deck = AT_THE_ROOT[name]
    assert stresses(imported(*deck))[0, 0] == pytest.approx(right, rel=1e-8)


def within(y, z, *boxes):
    return np.any([(a < y) & (y < b) & (c < z) & (z < d) for a, b, c, d in boxes], axis=0)


# Each as the rectangles that cover it: from y to y, and from z to z.
SHAPES = {
    "I,80.,40.,30.,4.,5.,3.": [(0, 5, -20, 20), (0, 80, -2, 2), (77, 80, -15, 15)],
    "I1,30.,4.,60.,70.": [(0, 5, -17, 17), (0, 70, -2, 2), (65, 70, -17, 17)],
    "T,40.,60.,5.,4.": [(55, 60, -20, 20), (0, 60, -2, 2)],
    "T1,40.,60.,5.,4.": [(-20, 20, 60, 65), (-2, 2, 0, 60)],
    "T2,40.,60.,5.,4.": [(0, 5, -20, 20), (0, 60, -2, 2)],
    "L,40.,60.,5.,3.": [(0, 5, 0, 40), (0, 60, 0, 3)],
    "Z,30.,4.,60.,70.": [(65, 70, -30, 4), (0, 70, 0, 4), (0, 5, 0, 34)],
    "CHAN,40.,60.,3.,5.": [(0, 60, 0, 3), (0, 5, 0, 40), (55, 60, 0, 40)],
    "CHAN1,30.,4.,60.,70.": [(0, 70, 0, 4), (0, 5, 0, 34), (65, 70, 0, 34)],
    "CHAN2,3.,5.,40.,60.": [(0, 5, 0, 60), (0, 40, 0, 3), (0, 40, 57, 60)],
    "H,40.,8.,60.,4.": [(-30, 30, 0, 4), (-2, 2, 0, 48), (-30, 30, 44, 48)],
    "CROSS,40.,4.,60.,2.": [(-30, 30, -2, 2), (-1, 1, -22, 22)],
    "HAT,40.,3.,30.,10.": [
        (37, 40, 0, 30),
        (0, 40, 0, 3),
        (0, 40, 27, 30),
        (0, 3, -10, 0),
        (0, 3, 30, 40),
    ],
    "BOX,40.,60.,3.,5.": [(0, 3, 0, 40), (57, 60, 0, 40), (0, 60, 0, 5), (0, 60, 35, 40)],
    "BOX1,40.,60.,3.,5.,2.,6.": [(0, 5, 0, 40), (57, 60, 0, 40), (0, 60, 0, 6), (0, 60, 38, 40)],
}


@pytest.mark.parametrize("shape", SHAPES)
def test_a_shape_bends_like_the_unit_squares_that_fill_it(shape, imported):
    y, z = np.mgrid[-99.5:100, -99.5:100]
    inside = within(y, z, *SHAPES[shape])
    cells = np.array([y[inside], z[inside]])
    cells -= cells.mean(axis=1, keepdims=True)
    slopes = np.linalg.solve(cells @ cells.T + np.eye(2) * inside.sum() / 12, [-30 * L, -8 * L])
    right = np.abs(500 / inside.sum() + slopes @ cells).max() + np.abs(slopes).sum() / 2
    deck = BDF.replace("1.,0.,30.", "1.,500.,30.")
    result = imported(deck, "BAR\n,20.,60.", shape.replace(",", "\n,", 1))
    assert stresses(result)[0, 0] == pytest.approx(right)


def test_a_product_of_inertia_has_the_sign_of_its_format(imported):
    slopes = np.linalg.solve([[3.6e5, 5e4], [5e4, 4e4]], [30 * L, 8 * L])
    nastran = imported(BDF, PBARL, "PBAR,1,1,1200.,3.6+5,4.+4,1.+5\n,30.,7.\n,,,5.+4")
    abaqus = imported(
        INP,
        "Section, elset=Beam, material=Steel, section=RECT\n20., 60.\n0., 0., -1.",
        "General Section, elset=Beam\n1200., 3.6e5, -5e4, 4e4, 1e5\n\n2e5, 8e4\n"
        "*Section Points\n-7., 30.",
    )
    for result in (nastran, abaqus):
        assert stresses(result)[0, 0] == pytest.approx(abs(slopes @ [30, 7]))


@pytest.mark.parametrize(
    ("deck", "abaqus", "calculix"),
    [
        (INP.replace(CLOAD, "*Dload\nBeam, P2, 3."), 3 * L**2 / 2 / W_Z, 60 * L**2 / 2 / W_Z),
        (
            INP.replace("RECT\n20., 60.", "CIRC\n20., 20.").replace("\n2, 3, 8.", ""),
            30 * L / (math.pi * 20**3 / 4),
            30 * L / (math.pi * 10**3 / 4),
        ),
    ],
    ids=["P2", "CIRC"],
)
def test_the_solvers_differ_on_beams_too(deck, abaqus, calculix, imported):
    assert "Choose with --solver" in imported(deck).gaps[0]
    for solver, right in (("abaqus", abaqus), ("calculix", calculix)):
        assert stresses(imported(deck, solver=solver))[0, 0] == pytest.approx(right)


PORTAL = (DECKS / "portal.bdf").read_text()
TRIPOD = (DECKS / "tripod.dat").read_text()
GAPS = {
    "only one bending moment": (BDF, CBAR, f"{CBAR}\n,,6"),
    "frees a translation": (BDF, CBAR, f"{CBAR}\n,,1"),
    "torsion of a closed": (PORTAL, "456     56", "56      56"),
    "taper of a PBEAM:": (CBEAM, PBARL, "PBEAM,1,1,12.,36.,4.\n,NO,1.,6."),
    "taper of a PBEAML": (CBEAM, PBARL, "PBEAML,1,1,,BAR\n,20.,60.,,YES,1.,20.,30."),
    "neutral axis": (CBEAM, PBARL, f"PBEAM,1,1,12.,36.,4.\n{POINTS}\n,1.\n,,,,,2."),
    "shear centre": (CBEAM, PBARL, "PBEAML,1,1,,CHAN\n,40.,60.,3.,5."),
    "PBARL HEXA": (PORTAL, "TUBE", "HEXA"),
    "moment within a span": (BDF, FORCE, "PLOAD1,1,1,MX,FR,0.,3.,1.,3."),
    "differs from the permanent": (
        PORTAL,
        "BEGIN BULK",
        "SUBCASE 2\nLOAD=4\nBEGIN BULK\nGRAV,4,,1.,1.",
    ),
    "supports of the rigid group": (
        BDF,
        "ENDDATA",
        "GRID,3,,1500.,,,,3\nGRID,4,,1900.,50.,,,3\nRBE2,2,2,123456,3,4",
    ),
    "OFFSET1": (INP, "RECT", "RECT, offset1=0.5"),
    "SSIfile": (TRIPOD, '0        ""', '0  "soil.txt"'),
    "cable": (TRIPOD, "1c        0\n", "2  0\n"),
    "universal": (TRIPOD, "0.0        1 ", "0.0        2 "),
}


@pytest.mark.parametrize("name", GAPS)
def test_what_a_frame_cannot_hold_is_named(name, imported):
    assert any(name in gap for gap in imported(*GAPS[name]).gaps)


def test_shear_deformation_and_assumed_points_get_a_note(imported):
    def notes(*deck):
        return " ".join(imported(*deck).notes)

    assert all("in shear" in notes(deck) for deck in (BDF, INP, TRIPOD))
    assert "in shear" not in notes(INP, "B31", "B33")
    bare = BDF, PBARL, "PBAR,1,1,1200.,3.6+5,4.+4,1.+5"
    assert "no stress points" in notes(*bare)
    assert stresses(imported(*bare))[0, 0] == pytest.approx(BOTH_WAYS * 2 / math.sqrt(3))


def test_one_frame_in_two_formats_gives_the_same_stresses_and_weight(imported):
    nastran = imported(PORTAL, "ENDDATA", "PARAM,COUPMASS,1\nENDDATA")
    abaqus = import_deck(DECKS / "portal.inp")
    assert stresses(nastran) == pytest.approx(stresses(abaqus), rel=1e-6)
    [weight] = tomllib.loads(imported(PORTAL).text)["loading"]["permanent"]
    volume = 2 * math.pi * 1900 * 3000 + (3600 + 276 * 8) * 4000 + 600 * 5000
    total = sum(force["fz"] for force in weight["forces"])
    assert total == pytest.approx(-9810 * (7.85e-9 * volume + 0.5))


def mass_of(data):
    frame = data["frame"]
    places = {node["id"]: [node[axis] for axis in "xyz"] for node in frame["nodes"]}
    return sum(
        (frame | member)["density"]
        * math.pi
        * (tube := data["sections"][member["section"]])["thickness"]
        * (tube["diameter"] - tube["thickness"])
        * math.dist(places[member["from"]], places[member["to"]])
        for member in frame["members"]
    )


def test_a_subdyn_file_gives_its_mass_its_units_and_its_rigid_top(imported):
    result = imported(TRIPOD)
    data = tomllib.loads(result.text)
    assert mass_of(data) == pytest.approx(7850 * math.pi * (15 * 0.01 + 10 * 0.04))
    assert [node.get("fix_rotation") for node in data["frame"]["nodes"][:3]] == ["xyz", "xyz", None]
    data = with_weight_as_a_load(result)
    data["frame"]["hot_spots"] = [{"id": "top", "member": "4", "at": 1, "point": [0.52, 0]}]
    inertia = math.pi * (0.52**4 - 0.48**4) / 4
    right = 9806.65 * (1 / (math.pi * 0.04) + 2 * 0.52 / inertia)
    assert cf.Model.from_dict(data).stress_ranges()[0, -1] == pytest.approx(right)


def test_a_tapered_subdyn_member_keeps_its_mass(imported):
    data = tomllib.loads(imported(TRIPOD, "2            2        1c", "2   1  1c").text)
    assert [member["id"] for member in data["frame"]["members"][3:]] == ["4.1", "4.2"]
    assert mass_of(data) == pytest.approx(
        7850 * math.pi * (0.15 + 5 * (0.035 * 0.875 + 0.025 * 0.625))
    )


@pytest.mark.parametrize(("spin", "along_x", "along_y"), [(0, 0.6, 0.3), (90, 0.3, 0.6)])
def test_side_a_of_a_subdyn_rectangle_lies_along_x_until_it_is_spun(
    spin, along_x, along_y, imported
):
    result = imported(TRIPOD, "2        1c        0", f"2  1r  {spin}")
    right = 9806.65 / 0.18 * (1 + 6 * 2 / along_x + 6 * 0.5 / along_y)
    assert stresses(result)[0, -1] == pytest.approx(right)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("6   NJoints", "5   NJoints", "more than the 5 rows"),
        ("4   NMembers", "5   NMembers", "5 rows must follow"),
        ("1   NCmass", "", "masses is missing"),
        ("4          5", "4          9", "joint 9 is not defined"),
        ("0.52    0.02", "0,52    0,02", "has 8 numbers"),
    ],
)
def test_a_broken_subdyn_file_is_refused(old, new, message, imported):
    with pytest.raises(cf.InputError, match=message):
        imported(TRIPOD, old, new)


OTHERS = OUTSIDE / "decks"
needs_outside = pytest.mark.skipif(not OTHERS.is_dir(), reason="others' decks are not here")


@needs_outside
def test_svanbergs_cantilever_gives_its_stored_stresses():
    found = stresses(import_deck(OTHERS / "cofe/svanberg.dat"))[0]
    assert found[::2] == pytest.approx([2.116667e5, 1.696667e5, 1.276667e5, 8.566667e4, 4.366667e4])


@needs_outside
def test_a_roof_under_gravity_gives_its_stored_displacements():
    data = with_weight_as_a_load(import_deck(OTHERS / "vega/nas101prob2.dat"))
    rows = re.findall(r"(?m)^ +\d+ +G (.*)", (OTHERS / "vega/nas101prob2.f06").read_text())
    stored = np.array([row.split() for row in rows], dtype=float)
    plain = PlainFrame(data)
    assert plain.moves()[:42, -1] == pytest.approx(stored.ravel(), rel=1e-5, abs=1e-10)
    assert cf.Model.from_dict(data).stress_ranges() == pytest.approx(plain.ranges(), rel=1e-6)


@needs_outside
def test_the_oc4_jacket_gives_its_mass():
    result = import_deck(OTHERS / "subdyn/OC4Jacket_SubDyn.dat")
    data = filled_in(result.text)
    assert (len(data["frame"]["nodes"]), len(data["frame"]["members"]), result.gaps) == (
        64,
        112,
        [],
    )
    assert mass_of(data) == pytest.approx(673883, abs=0.5)

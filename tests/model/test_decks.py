"""Imported decks give the forces of statics, and name what they leave out."""

import os
import subprocess
import sys
import tomllib
from functools import partial

import numpy as np
import pytest
from filled_decks import DECKS, UNITS, filled_in, forces, import_text, with_fatigue_data
from plain import OUTSIDE

import crackfall as cf
from crackfall.model.decks.importer import import_deck

OTHERS = OUTSIDE / "decks"
BDF, INP = ((DECKS / f"roof.{kind}").read_text() for kind in ("bdf", "inp"))
# By the method of joints: 1200 down at the ridge, then 800 sideways as well.
ROOF_FORCES = np.array([[1000, 1000, 800], [500, 1500, 1200]])


@pytest.fixture
def imported(tmp_path):
    return partial(import_text, tmp_path)


@pytest.mark.parametrize("deck", [BDF, INP], ids=["nastran", "abaqus"])
def test_a_deck_gives_the_forces_of_statics(deck, imported):
    result = imported(deck)
    assert forces(result) == pytest.approx(ROOF_FORCES)
    data = tomllib.loads(result.text)
    assert (data["title"], data["truss"]["E"]) == ("Roof", 200000)
    assert data["truss"]["members"][1] == {"id": "2", "from": "2", "to": "3", "area": 200, "E": 7e4}
    assert data["loading"]["cyclic"][1]["forces"] == [{"node": "3", "fx": 800, "fy": -1200}]


@pytest.mark.parametrize("deck", [BDF, INP], ids=["nastran", "abaqus"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1251"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_a_deck_is_the_same_however_it_is_saved(deck, encoding, line_end, tmp_path):
    text = deck.lower().replace("roof", "крыша").replace("\n", f" {line_end}")
    (tmp_path / "deck").write_bytes(text.encode(encoding))
    assert forces(import_deck(tmp_path / "deck")) == pytest.approx(ROOF_FORCES)


def test_the_model_does_not_load_until_the_units_are_given(imported):
    with pytest.raises(cf.InputError, match="has 4 mistakes") as refusal:
        cf.Model.from_dict(tomllib.loads(with_fatigue_data(imported(BDF).text)))
    assert all(f"units.{key} = 'FILL IN'" in str(refusal.value) for key in UNITS)


def bulk(cards):
    return BDF, "ENDDATA", f"{cards}\nENDDATA"


def keywords(text):
    return INP, "*End Step", f"{text}\n*End Step"


GAPS = {
    "CQUAD4": bulk("CQUAD4,4,4,1,2,3,1"),
    "RBE2 that ties only some": bulk("RBE2,4,1,1,2"),
    "between two nodes that move": bulk("CELAS2,4,5.,2,1,3,1"),
    "weight of CMASS2": bulk("GRAV,1,,9810.,0.,-1.\nCMASS2,9,1.,3,2"),
    "RFORCE": bulk("RFORCE,1,1,,2.,0.,0.,1."),
    "command MPC": (BDF, "SOL 101\nCEND", "SOL 103\nCEND\nMPC = 2"),
    "MPC (": (BDF.partition("BEGIN BULK")[2], "ENDDATA", "MPC,2,2,1,1.,3,1,-1."),
    "NEWCARD": bulk("NEWCARD,1"),
    "PARAM INREL": bulk("PARAM,INREL,-2"),
    "DVPREL1": bulk("DESVAR,1,A,150.\nDVPREL1,1,PROD,10,A\n,1,1."),
    "on node 4, which is on no member": bulk("GRID,4\nFORCE,1,4,,1.,1."),
    "SPC with an enforced": bulk("SPC,8,2,2,-5."),
    "SOL 106": (BDF, "SOL 101", "SOL 106"),
    "TEMPERATURE": (BDF, "SPC = 9", "SPC = 9\nTEMPERATURE(LOAD) = 4"),
    "SUBCOM": (BDF, "BEGIN", "SUBCOM 3\nSUBSEQ = 1., 1.\nBEGIN"),
    "supports differ": (BDF, "LOAD = 3", "LOAD = 3\nSPC = 7"),
    "chooses none": (BDF, "SPC = 9\n"),
    "type S3": (INP, "*Nset", "*Element, type=S3\n20, 1, 2, 3\n*Nset"),
    "parameter UNHEARD of *STEP": (INP, "name=snow", "name=snow,\n unheard"),
    "parameter MODULI of *ELASTIC": (INP, "*Elastic", "*Elastic, moduli=instantaneous"),
    "*EQUATION": (INP, "*Boundary", "*Equation\n2\n1, 1, 1., 2, 1, -1.\n*Boundary"),
    "*PLASTIC": (INP, "*Boundary", "*Plastic\n235., 0.\n*Boundary"),
    "NLGEOM": (INP, "name=snow", "name=snow, nlgeom"),
    "AMPLITUDE": (INP, "*Cload", "*Cload, amplitude=ramp"),
    "no area": (INP, "100.,\n"),
    "varies with temperature": (INP, "200000., 0.3", "200000., 0.3, 20\n1e5, 0.3, 600"),
    "*DLOAD of type CENTRIF": keywords("*Dload\nBars, CENTRIF, 9., 0., 0., 0., 0., 0., 1."),
    "*BOUNDARY with an enforced": keywords("*Boundary\n2, 2, 2, -5."),
    "'step 2' is left out": (INP, "*Node Print", "*Boundary\n2, 1\n*Node Print"),
}


@pytest.mark.parametrize("name", GAPS)
def test_what_would_change_the_forces_is_named_and_stops_the_model_from_loading(name, imported):
    result = imported(*GAPS[name])
    assert any(name in gap for gap in result.gaps)
    with pytest.raises(cf.InputError, match="not_imported"):
        cf.Model.from_dict(filled_in(result.text))


NOTES = {
    "no force in a rod": bulk("MOMENT,1,3,,5.,0.,0.,1."),
    "load set 5": bulk("FORCE,5,3,,1.,1."),
    "nodes on no member are left out: 4": bulk("GRID,4"),
    "PARAM UNHEARD": bulk("PARAM,UNHEARD,1"),
    "command UNHEARD": (BDF, "SPC = 9", "SPC = 9\nSET 1 = 1,\n 2\nUNHEARD = 1"),
    "GRAV finds no mass": bulk("GRAV,1,,9810.,0.,-1."),
    "*DSLOAD": keywords("*Dsload, op=NEW"),
    "first design": bulk("DESVAR,1,A,50.\nDVPREL1,1,PROD,10,A\n,1,2."),
    "no ENDDATA": (BDF, "ENDDATA"),
    "*FREQUENCY": (INP, "*Step\n", "*Step\n*Frequency\n5\n*End Step\n*Step\n"),
    "a moment": keywords("*Cload\n3, 6, 5."),
}


@pytest.mark.parametrize("name", NOTES)
def test_what_leaves_the_forces_alone_is_noted(name, imported):
    result = imported(*NOTES[name])
    assert name in result.text
    assert forces(result) == pytest.approx(ROOF_FORCES)


REFUSED = {
    "line 30: coordinate system 5 is not defined": bulk("GRID,4,5"),
    "in terms of itself": bulk("GRID,4,5\nCORD2R,5,5,0.,0.,0.,0.,0.,1.\n,1."),
    "GRID 2 is held in a direction": (
        BDF,
        "GRDSET" + " " * 50 + "3456",
        "GRDSET,,,,,,5,456\nCORD2R,5,,0.,0.,0.,0.,0.,1.\n,1.,1.",
    ),
    "GRID 3 is defined twice": bulk("GRID,3,,1."),
    "PROD 11 is not defined": bulk("CROD,4,11,1,2"),
    "node 9 is not defined": bulk("CROD,4,10,1,9"),
    "load set 4 is not defined": (BDF, "LOAD = 3", "LOAD = 4"),
    "replication": bulk("=,*1,=,*10."),
    "8 or 16 columns": bulk("GRID 4 0 1. 2. 3."),
    "X2 = '5': has no decimal point": bulk("GRID    4               4000.1255"),
    "touches another": bulk("GRID    4                   40000.5"),
    "but '2' follows them": bulk("CROD,4,10,1,2,,,,,2"),
    "each once": bulk("SPC1    7       123 1   2"),
    "must follow the card": (BDF, "+L,.5", "+M,.5"),
    "has 200001 nodes": bulk("GRID,4\n" * 199_998),
    "has 200001 members": (INP, "1, 1, 3\n", "1, 1, 3\n" * 199_999),
    "superelements": bulk("BEGIN SUPER=1"),
    "limit of 16 levels": ("INCLUDE 'deck'",),
    "cannot be read": bulk("INCLUDE 'absent'"),
    "has no truss elements": ("GRID,1\nCQUAD4,1,1,1,2",),
    "NCOPY is not read": keywords("*Ncopy, old set=All"),
    "node 2 is held in a direction": keywords("*Transform, nset=All\n1,1,0,0,1,0"),
    "SYSTEM=S is not read": (INP, "nset=All", "nset=All, system=S"),
    "parameter UNHEARD is not": (INP, "nset=All", "nset=All, unheard"),
    "write 7./2": ("*Parameter\na = 7/2\n" + INP,),
    "are evaluated": ("*Parameter\na = [1]\n" + INP,),
    "b is not defined": ("*Parameter\na = b\n" + INP,),
    "range error": ("*Parameter\na = 9**9**9\n" + INP,),
    "'<A>': must be a number": (INP, "800.", "<a>"),
    "has 1 to 4 fields": (INP, "4000., 3000.", "4000,5, 3000,5"),
    "NSET RIGHT is not defined": keywords("*Cload\nRight, 1, 5."),
    "SECTION of element 10 is not": (INP, "1, 10, 9", "1, 9, 9"),
    "limit of 5000000 entries": (INP, "1, 10, 9", "1, 999999999999"),
    "a keyword may be missing": (INP, "*Cload", "**Cload"),
    "cut short": (INP.removesuffix("*End Step\n"),),
    "acts along z": keywords("*Cload\n3, 3, 5."),
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_cannot_be_read_is_refused(message, imported):
    with pytest.raises(cf.InputError, match=message):
        imported(*REFUSED[message])


PULL, DOWN, BOTH = [1000, 0, 1000], [2514, 6983, 2514], [1514, 6983, 3514]
AS_EITHER_SOLVER = {
    "abq_empty_dload.inp": [[5937.5, 6562.5, 7603.7]],
    "abq_node_input.inp": [DOWN],
    "abq_node_redefined.inp": [[1697, 8483, 1697]],
    "abq_nset_from_elset.inp": [DOWN],
    "abq_parameter.inp": [DOWN],
    "abq_quoted_set_name.inp": [[5937.5, 6562.5, 7603.7]],
    "abq_step_pert.inp": [DOWN, PULL],
    "abq_z_roundoff.inp": [DOWN],
    "ccx_section_override.inp": [[1049, 8741, 1049]],
    **{path.name: [PULL] for path in sorted((DECKS / "rules").glob("nas_*.bdf"))},
}


@pytest.mark.parametrize("name", AS_EITHER_SOLVER)
def test_each_format_is_read_by_its_own_rules(name):
    found = forces(import_deck(DECKS / "rules" / name))
    assert found == pytest.approx(np.array(AS_EITHER_SOLVER[name]), abs=0.5)


def test_a_shortened_parameter_is_read_as_abaqus_does_and_refused_for_calculix():
    path = DECKS / "rules" / "abq_step_nlgeo.inp"
    assert import_deck(path).gaps[0].startswith("NLGEOM")
    with pytest.raises(cf.InputError, match="shortened parameter NLGEO: write NLGEOM"):
        import_deck(path, "calculix")


@pytest.mark.parametrize(
    ("name", "calculix", "abaqus"),
    [
        ("ccx_boundary_in_frequency.inp", DOWN, BOTH),
        ("ccx_second_op_new.inp", BOTH, PULL),
        ("ccx_set_twice.inp", [2000, 0, 2000], PULL),
    ],
)
def test_where_the_solvers_differ_the_user_chooses(name, calculix, abaqus):
    path = DECKS / "rules" / name
    [gap] = import_deck(path).gaps
    assert "Choose with --solver" in gap
    for solver, right in (("calculix", calculix), ("abaqus", abaqus)):
        assert forces(import_deck(path, solver))[-1] == pytest.approx(right, abs=0.5)


SAME_ROOF = {
    "a continuation out of order": (BDF, "+L,.5", "PARAM,POST,-1\n+L,.5"),
    "a long line with its marks": (BDF, "+L\n+L,", "+L,+L,"),
    "a long line without": (BDF, ",,,,,+L\n+L,", ",,,,,"),
    "a number as a mark": (BDF, "+L\n+L,", "+1\n+1,"),
    "a blank in an exponent": (BDF, "4.D3", "4. E+3"),
    "replication": (
        BDF,
        "GRID,3,,4.D3,3000.,0.",
        "GRID,9,,0.,-1000.\n=,*-3,=,*(2.+3),*2000.,==\n=1",
    ),
    "a spherical system": (
        BDF,
        "GRID,3,,4.D3,3000.,0.",
        "GRID,3,6,5000.,90.,36.86989765\nCORD2S,6,,0.,0.,0.,0.,0.,1.\n,1.",
    ),
    "a system on nodes": (BDF, "FORCE,2,3,0,80.,1.", "FORCE,2,3,6,80.,0.,0.,1.\nCORD1R,6,1,2,3"),
    "a force along two nodes": (BDF, "FORCE,2,3,0,80.,1.", "FORCE1,2,3,80.,1,2"),
    "a buckling subcase": (BDF.replace("101", "105"), "BEGIN", "SUBCASE 3\nMETHOD = 1\nBEGIN"),
    "shortened keywords": (INP.replace("generate", "gen"), "*Boundary", "*Bound"),
    "a parameter on the next line": (INP, "Steel, generate", "Steel,\ngener"),
    "a cylindrical node": (
        INP,
        "3, 4000., 3000.",
        "*Node, system=C, nset=All\n3, 5000., 36.86989765",
    ),
    "a local system": (
        INP,
        "3, 4000., 3000.",
        "*System\n4000.,0,0, 4000.,1.,0\n*Node, nset=All\n3, 3000.",
    ),
    "generated nodes": (INP, "3, 4000., 3000.", "5, 0., 6000.\n4, 0., 6000.\n*Ngen\n2, 4"),
    "nodes on an arc": (
        INP,
        "3, 4000., 3000.",
        "4, 0., 0.\n*Ngen, line=C\n2, 4, 1, , 4000., -1166.66666667",
    ),
    "filled nodes": (
        INP,
        "3, 4000., 3000.",
        "4, 0., 6000.\n*Nset, nset=A\n2\n*Nset, nset=B\n4\n*Nfill\nA, B, 2, 1",
    ),
    "generated elements": (INP, "2, 2, 3\n10, 1, 2", "10, 1, 2\n*Elgen, elset=Bars\n10, 2, 1, -8"),
    "turned axes": (
        INP.replace("3, 1, 800.", "3, 2, -800.").replace(
            "3, 2, -700.\n3, 2, -500.", "3, 1, -1200."
        ),
        "*Boundary",
        "*Nset, nset=Top\n3\n*Transform, nset=Top\n0,1,0,-1,0,0\n*Boundary",
    ),
}


@pytest.mark.parametrize("name", SAME_ROOF)
def test_other_ways_to_write_the_same_deck(name, imported):
    result = imported(*SAME_ROOF[name])
    assert np.sort(forces(result)) == pytest.approx(np.sort(ROOF_FORCES))


def test_a_huge_range_holds_the_nodes_that_exist(imported):
    result = imported(*bulk("SPC1,7,1,2,THRU,99999999999999"))
    nodes = tomllib.loads(result.text)["truss"]["nodes"]
    assert [node["fix"] for node in nodes] == ["xy", "xy", "x"]


def test_bulk_data_alone_give_a_load_for_each_outermost_set(imported):
    assert forces(imported(BDF.partition("BEGIN BULK")[2])) == pytest.approx(ROOF_FORCES[1:])


@pytest.mark.parametrize(
    ("old", "new", "second"),
    [
        ("*Cload\n3, 1", "*Cload, op=NEW\n3, 1", {"fx": 800}),
        ("*Step\n", "*Step, perturbation\n", {"fx": 800}),
        ("name=snow", "name=snow, perturbation", {"fx": 800}),
        ("3, 1, 800.", "3, 2, -50.", {"fy": -50}),
        (
            "*Step\n*Static\n*Cload\n3, 1, 800.",
            "*Step, perturbation\n*Load Case, name=a\n*Cload\n3, 1, 8.\n*End Load Case\n"
            "*Load Case, name=b\n*Cload\n3, 1, 9.\n*End Load Case",
            {"fx": 8},
        ),
    ],
)
def test_loads_carry_over_between_steps_as_in_abaqus(old, new, second, imported):
    loads = tomllib.loads(imported(INP, old, new).text)["loading"]["cyclic"]
    assert loads[1]["forces"] == [{"node": "3", **second}]


def test_an_instance_is_moved_and_turned_and_has_sets_of_its_own(imported):
    mesh, rest = INP.replace("T2D2", "T3D2").split("*Material", 1)
    materials = "*Material" + rest.partition("*Boundary")[0]
    result = imported(
        f"*Part, name=P\n{mesh}*End Part\n*Assembly, name=A\n*Instance, name=P-1, part=P\n"
        "10., 0., 0.\n0., 0., 0., 2., 0., 0., 90.\n*End Instance\n"
        f"*Nset, nset=Left, instance=P-1\n3,\n*End Assembly\n{materials}"
        "*Boundary\nP-1.Left, PINNED\nP-1.2, 3, 3\n"
        "*Step\n*Static\n*Cload\nLeft, 3, -1200.\n*End Step"
    )
    ridge = tomllib.loads(result.text)["truss"]["nodes"][2]
    assert ridge == {"id": "3", "x": 4010, "y": 0, "z": 3000, "fix": "y"}
    assert forces(result) == pytest.approx(ROOF_FORCES[:1])


def test_the_command_writes_a_model_and_never_over_the_deck(tmp_path):
    def run(*arguments):
        command = [sys.executable, "-m", "crackfall", "import", tmp_path / "top.inp", *arguments]
        ascii_only = os.environ | {"PYTHONIOENCODING": "ascii"}
        return subprocess.run(command, capture_output=True, encoding="utf-8", env=ascii_only)

    (tmp_path / "roof.inp").write_text(INP)
    (tmp_path / "top.inp").write_text("*HEADING\nДах\n*INCLUDE, INPUT=roof.inp\n*TIE\n", "utf-8")
    printed = run()
    assert tomllib.loads(printed.stdout)["title"] == "Дах"
    assert "may change the forces: *TIE" in printed.stderr
    assert run("--output", tmp_path / "model.toml").returncode == 0
    assert (tmp_path / "model.toml").read_text("utf-8") == printed.stdout
    (tmp_path / "model.toml").write_text(printed.stdout + "horizon = 5", "utf-8")
    assert "exists already and differs" in run("--output", tmp_path / "model.toml").stderr
    assert run("--output", tmp_path / "roof.inp").returncode == 2
    assert (tmp_path / "roof.inp").read_text() == INP


needs_outside = pytest.mark.skipif(not OTHERS.is_dir(), reason="others' decks are not here")
TRUSS1 = [2495.156, 2554.449, 2544.570, 2504.844, 499.03]


@needs_outside
@pytest.mark.parametrize(
    ("name", "stored"),
    [
        ("vega/truss1.nas", [TRUSS1]),
        ("vega/truss4.nas", [TRUSS1, TRUSS1, [np.nan, np.nan, 493.9485, 484.3562, np.nan]]),
        ("calculix/truss.inp", [[0.70711, 0.70711]]),
        ("pynastran/conrod.solver.bdf", [[10000]]),
    ],
)
def test_others_decks_give_their_stored_forces(name, stored):
    found, known = forces(import_deck(OTHERS / name)), ~np.isnan(stored)
    assert found[known] == pytest.approx(np.array(stored)[known], rel=2e-5)


@needs_outside
def test_a_deck_with_touching_fields_gives_the_forces_of_its_stored_displacements():
    points = np.array([[0, 0], [1, 0], [0.5, 0.5], [2, 1]])
    moves = np.array([[0, 0], [0, 0], [2.639837e-4, 8.799457e-5], [3.525826e-3, -5.681211e-3]])
    start, end = [0, 2, 2, 1], [2, 1, 3, 3]
    spans = points[end] - points[start]
    strains = (spans * (moves[end] - moves[start])).sum(1) / (spans**2).sum(1)
    stored = abs(strains) * 1.96e11 * [2.011e-4, 2.011e-4, 9.852e-5, 9.852e-5]
    assert forces(import_deck(OTHERS / "vega/ssll11c.nas"))[0] == pytest.approx(stored, rel=2e-5)


@needs_outside
@pytest.mark.parametrize(
    ("name", "shape"), [("pynastran/d200pe10.bdf", (2, 25)), ("adb/simple_truss.inp", (1, 7))]
)
def test_others_decks_without_stored_forces_load(name, shape):
    assert forces(import_deck(OTHERS / name)).shape == shape

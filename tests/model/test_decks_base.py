"""What a user adds to an imported model outlives importing the deck again."""

import tomllib
import warnings

import pytest
from filled_decks import DECKS, with_fatigue_data, with_units

import crackfall as cf
from crackfall.cli.inputs import import_
from crackfall.cli.running import check_output

PORTAL = (DECKS / "portal.inp").read_text()
ADDITIONS = """
members = [{ set = "Columns", detail = "weld" }, { ids = [4], detail = "none" }]
nodes = [{ id = 3, kx = 5 }]
hot_spots = [{ id = "splice", member = 2, at = 0.5 }]

[details.weld]
scf = 2

[[loading.cyclic]]
name = "pump"
cycles = 10
forces = [{ node = 5, fz = -100 }]
"""


class Project:
    def __init__(self, folder):
        self.deck, self.model, self.base = (folder / name for name in ("a.inp", "a.toml", "b.toml"))
        self.import_deck()
        self.model.write_text(with_units(with_fatigue_data(self.model.read_text())) + ADDITIONS)

    def import_deck(self, old="", new=""):
        assert old in PORTAL
        self.deck.write_text(PORTAL.replace(old, new, 1))
        import_(self.deck, self.model, self.base)

    def edit(self, old, new):
        assert old in self.model.read_text()
        self.model.write_text(self.model.read_text().replace(old, new, 1))

    def data(self):
        return cf.load(self.model).to_dict()


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path)


def test_additions_apply_to_the_deck_as_it_is_imported_again(project):
    before, written = cf.load(project.model), project.model.read_text()
    project.base.write_bytes(project.base.read_bytes().replace(b"\n", b"\r\n"))
    project.import_deck(
        "2, 1, 1000.\n2, 2, 2000.\n*Dload\nGirder, PZ, -2.",
        "2, 1, 3000.\n2, 2, 6000.\n*Dload\nGirder, PZ, -6.",
    )
    after = cf.load(project.model)
    assert project.model.read_text() == written
    assert after.stress_ranges() == pytest.approx(before.stress_ranges() * [[3], [1]])
    assert after.hot_spots == ["1:from", "1:to", "splice", "3:from", "3:to", "4"]
    data = after.to_dict()
    assert [row.get("detail") for row in data["frame"]["members"]] == ["weld", None, "weld", "none"]
    assert data["frame"]["nodes"][2] == {"id": "3", "x": 0, "y": 4000, "z": 3000, "kx": 5}
    assert [load["name"] for load in data["loading"]["permanent"]] == ["self-weight"]


def test_a_variant_builds_on_a_model_that_has_a_base(project, tmp_path):
    (variant := tmp_path / "variants" / "c.toml").parent.mkdir()
    variant.write_text(
        'base = "../a.toml"\nhorizon = 7\n[frame]\nmembers = [{ set = "Columns", detail = "none" }]'
    )
    expected = project.data() | {"horizon": 7}
    for column in expected["frame"]["members"][0:3:2]:
        column["detail"] = "none"
    assert cf.load(variant).to_dict() == expected
    with pytest.raises(cf.InputError, match="the model's base"):
        check_output("--report", project.base, str(variant))
    project.base.unlink()
    with pytest.raises(cf.InputError, match=r"the base of .*a.toml, 'b.toml', must name"):
        cf.load(variant)


def test_a_variant_that_drops_the_history_of_its_base_is_warned_of(tmp_path):
    cf.example("daniels").save(tmp_path / "a.toml")
    first, second = (f'{{ time = {t}, members = ["1"], stress_factor = 0.5 }}' for t in (10, 20))
    (tmp_path / "b.toml").write_text(f'base = "a.toml"\nretrofits = [{first}]')
    (tmp_path / "c.toml").write_text(f'base = "b.toml"\nretrofits = [{second}]')
    with pytest.warns(UserWarning, match="c.toml: its retrofits replace .*'time': 10"):
        cf.load(tmp_path / "c.toml")
    (tmp_path / "c.toml").write_text(f'base = "b.toml"\nretrofits = [{first}, {second}]')
    with warnings.catch_warnings(action="error"):
        assert len(cf.load(tmp_path / "c.toml").to_dict()["retrofits"]) == 2


def test_a_saved_model_stands_alone(project, tmp_path):
    model = cf.load(project.model)
    model.save(tmp_path / "whole.toml")
    project.base.unlink()
    assert cf.load(tmp_path / "whole.toml") == model


def test_a_load_can_be_left_out_or_made_another_kind(project):
    project.edit('name = "wind"', 'name = "wind"\nleave_out = true')
    assert [load["name"] for load in project.data()["loading"]["cyclic"]] == ["pump"]
    project.edit("[frame]", '[[loading.permanent]]\nname = "wind"\nfactor = 2\n[frame]')
    [wind] = tomllib.loads(project.base.read_text())["loading"]["cyclic"]
    assert project.data()["loading"]["permanent"][1] == wind | {"factor": 2}


def test_a_section_can_be_given_its_points(project):
    project.edit("[frame]", "[sections]\nBRACE = { points = [[30, 0]] }\n[frame]")
    assert project.data()["sections"]["BRACE"]["A"] == 600
    assert project.data()["sections"]["BRACE"]["points"] == [[30, 0]]


def test_a_gap_stops_the_model_until_it_is_accounted_for(project):
    project.import_deck("*Density", "*Plastic\n235., 0.\n*Density")
    with pytest.raises(cf.InputError, match=r"PLASTIC.*list it in accounted_for"):
        project.data()
    project.edit("format = 1", 'format = 1\naccounted_for = ["*PLASTIC (old.inp, line 1)"]')
    assert project.data()["title"] == "Portal"
    project.import_deck("*Density", "*Plastic\n235., 0.\n*Creep\n*Density")
    with pytest.raises(cf.InputError, match="CREEP"):
        project.data()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"Columns"', '"Colums"', "Did you mean 'COLUMNS'"),
        ("ids = [4]", "ids = [9]", "ids = 9: is not among the base's members"),
        ("ids = [4]", "id = 9", r"members\[id '9'\].from: is missing"),
        ("ids = [4]", "id = 1, ids = [4]", "needs one of"),
        ('"wind"', '"wnid"', "named like no load of the base. Did you mean 'wind'"),
        ('"b.toml"', '"absent.toml"', "must name a model file"),
        ('"b.toml"', '"a.toml"', "leads in a circle"),
    ],
)
def test_what_the_base_lacks_is_refused(old, new, message, project):
    project.edit(old, new)
    with pytest.raises(cf.InputError, match=message):
        project.data()


def test_the_units_of_a_base_cannot_be_changed(tmp_path):
    import_(DECKS / "tripod.dat", model := tmp_path / "a.toml", tmp_path / "b.toml")
    model.write_text(model.read_text().replace('"Pa"', '"MPa"'))
    with pytest.raises(cf.InputError, match="differs from the base's 'Pa'"):
        cf.load(model)


def test_nothing_that_the_user_wrote_is_overwritten(project, tmp_path):
    with pytest.raises(cf.InputError, match="the model's base"):
        check_output("--report", project.base, str(project.model))
    with pytest.raises(cf.InputError, match="exists already, and lacks base"):
        import_(project.deck, project.model, tmp_path / "c.toml")
    with pytest.raises(cf.InputError, match="is part of the deck"):
        import_(project.deck, project.model, project.deck)
    project.base.write_text(edited := project.base.read_text().replace("400.0", "450.0"))
    with pytest.raises(cf.InputError, match="has been edited"):
        project.import_deck()
    assert project.base.read_text() == edited

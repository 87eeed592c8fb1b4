"""Model files as editors save them, their limits, and their JSON Schema."""

import json
import subprocess
import sys
import tomllib
import unicodedata
from pathlib import Path

import jsonschema
import pytest

import crackfall as cf
from crackfall.model.loader import example_path, example_paths

TEXT = example_path("daniels").read_text("utf-8").replace('title = "', 'title = "Brücke: ')
SCHEMA_TEXT = (Path(__file__).parents[2] / "docs" / "model.schema.json").read_text("utf-8")


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / "model.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return cf.load(path)

    return load


SAVED = {
    **{
        name: TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")
    },
    "crlf": TEXT.replace("\n", "\r\n"),
    "cr": TEXT.replace("\n", "\r"),
    "nfd": unicodedata.normalize("NFD", TEXT),
    "cp1251 comment": 'format = 1  # "Мост"\n'.encode("cp1251") + TEXT[11:].encode("cp1252"),
}


@pytest.mark.parametrize("saved", SAVED)
def test_a_model_file_is_the_same_however_it_is_saved(saved, load):
    assert load(SAVED[saved]) == cf.Model.from_dict(tomllib.loads(TEXT))


REFUSED = {
    "line 2: is not UTF-8.*'Мост' in cp1251": TEXT.replace("Brücke", "#1 Мост").encode("cp1251"),
    "line 3.*no-break space": TEXT.replace("horizon =", "horizon\u00a0="),
    "is not utf-16": TEXT.encode("utf-16")[:-1],
    "nested more than 16": "a = " + "[" * 5000,
    "nested more than 16 levels": "a." * 50_000 + "a = 1",
    "nested more than 16 levels deep": "a = " + "[" * 20 + "]" * 20,
    "has 200001 members: the limit is 200000": "members = [" + "{ area = 1 }," * 200_001,
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals(message, load):
    with pytest.raises(cf.InputError, match=message):
        load(REFUSED[message])


def test_a_file_beyond_the_size_limit_is_refused(tmp_path):
    with (tmp_path / "big.toml").open("wb") as file:
        file.truncate(64 * 2**20 + 1)
    with pytest.raises(cf.InputError, match="limit of 64 MiB"):
        cf.load(tmp_path / "big.toml")


def test_data_beyond_the_limits_are_refused():
    with pytest.raises(cf.InputError, match="members has 200001 entries"):
        cf.Model.from_dict({"daniels": {"members": [{}] * 200_001}})
    endless = {}
    endless["truss"] = endless
    with pytest.raises(cf.InputError, match="nested"):
        cf.Model.from_dict(endless)


def test_the_shipped_schema_is_what_the_command_prints():
    """To renew it: crackfall schema > docs/model.schema.json"""
    command = [sys.executable, "-m", "crackfall", "schema"]
    assert json.loads(subprocess.check_output(command)) == json.loads(SCHEMA_TEXT)


@pytest.fixture(scope="module")
def validator():
    jsonschema.Draft202012Validator.check_schema(schema := json.loads(SCHEMA_TEXT))
    return jsonschema.Draft202012Validator(schema)


@pytest.mark.parametrize("name", example_paths())
def test_the_schema_accepts_the_examples(name, validator):
    validator.validate(tomllib.loads(example_path(name).read_text("utf-8")))


@pytest.mark.parametrize(
    ("change", "is_valid"),
    [
        ({"daniels": {"members": "bars.csv"}}, True),
        ({"daniels": {"members": {"file": "book.xlsx", "sheet": "Bars"}}}, True),
        ({"loading": {"cyclic": [{"cycles": 1, "forces": "wind.csv"}]}}, True),
        ({"daniels": {"members": {"file": "book.xlsx", "shet": "Bars"}}}, False),
        ({"daniels": {"members": [{"id": 1, "layer": 1, "area": -1}]}}, False),
        ({"crack": {"C": -1}}, False),
        ({"units": {"length": "yard"}}, False),
        ({"horizn": 1}, False),
    ],
)
def test_the_schema_tells_right_from_wrong(change, is_valid, validator):
    assert validator.is_valid(tomllib.loads(TEXT) | change) == is_valid

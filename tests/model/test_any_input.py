"""Whatever is read and then analysed, the outcome is a result or an InputError."""

import copy
import io
import json
import re
import tomllib
import zipfile
from contextlib import suppress
from datetime import date
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import crackfall as cf
from crackfall.model.decks.importer import import_deck
from crackfall.model.loader import example_path

pytestmark = pytest.mark.filterwarnings("ignore:.*not read:UserWarning")
seeded = settings(
    max_examples=100,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)

TOP = Path(__file__).parents[2]
TEXTS = [example_path(n).read_text("utf-8") for n in ("frame20-inspected", "daniels-design")]
for name in "every-key.toml", "every-frame-key.toml":
    TEXTS.append((TOP / "tests" / "data" / name).read_text("utf-8"))
KINDS = json.loads((TOP / "docs" / "model.schema.json").read_text("utf-8"))
KEYS = sorted({key for kind in [KINDS, *KINDS["$defs"].values()] for key in kind["properties"]})

NUMBERS = [0, -1, 1, 2, 0.5, 0.999999, 1e-320, 1e-300, 1e-30, 1e30, 1e300, 1.7e308, 10**400]
ODD = [np.nan, np.inf, True, None, "", "none", "edge", "N1", "\ud800", "a\0", b"1", 1j, {1}, [], {}]
ODD += [date(2020, 1, 1), np.ones(2), np.float32(2), np.longdouble(2), {"file": 1}, [[]], [{}]]
VALUES = st.sampled_from(NUMBERS) | st.sampled_from(ODD)
WORDS = [*"\"',;=*+$#([{.é²Я\n\r\t\0\u2028\ufeff", "", " " * 8, "9" * 5000, "9" * 20]
WORDS += ["0", "-1", "1.0", "1,5", "1.000", "1e999", "1.+308", "1-2", "nan", "id", "(cm2)", "kN"]
WORDS += ["THRU", "GRID", "CROD", "LOAD", "SPCADD", "SUBCASE", "ENDDATA", "INCLUDE", "GENERATE"]
WORDS += ["*NODE", "*STEP", "*SYSTEM", "*PART,NAME=P", "*INSTANCE,NAME=I,PART=P"]


@st.composite
def edited(draw, text):
    """`text` with some words or lines replaced, moved or dropped, and perhaps a byte spoilt."""
    for _ in range(draw(st.integers(1, 3))):
        parts = re.findall(draw(st.sampled_from([r"(?s)[\w.+-]+|.", r".*\n|.+"])), text) or [""]
        index = draw(st.integers(0, len(parts) - 1))
        new = draw(st.sampled_from(WORDS) | st.sampled_from(parts))
        parts[index] = new + draw(st.sampled_from(["", parts[index]]))
        text = "".join(parts)
    content = text.encode(draw(st.sampled_from(["utf-8"] * 4 + ["utf-16", "cp1251"])), "replace")
    return draw(spoilt(content)) if draw(st.integers(0, 7)) == 7 else content


@st.composite
def spoilt(draw, content):
    start = draw(st.integers(0, len(content)))
    return (
        content[:start] + draw(st.binary(max_size=4)) + content[start + draw(st.integers(0, 4)) :]
    )


def slots(node):
    for key in node if isinstance(node, dict) else range(len(node))[:3]:
        yield node, key
        if isinstance(node[key], dict | list):
            yield from slots(node[key])


@st.composite
def mutated_models(draw):
    data = tomllib.loads(draw(st.sampled_from(TEXTS)))
    for _ in range(draw(st.integers(1, 2))):
        places = list(slots(data))
        (node, key), (other, other_key) = (
            places[draw(st.integers(0, len(places) - 1))] for _ in "ab"
        )
        value = copy.deepcopy(draw(VALUES | st.just(other[other_key])))
        is_new_key = isinstance(node, dict) and draw(st.integers(0, 3)) == 3
        node[draw(st.sampled_from(KEYS)) if is_new_key else key] = value
    return data


def check_model(read):
    try:
        model = read()
    except cf.InputError as error:
        str(error).encode()  # It can be printed.
        return
    assert np.isfinite(model.stress_ranges()).all()
    assert cf.Model.from_dict(model.to_dict()) == model


@pytest.mark.parametrize("text", TEXTS, ids=range(len(TEXTS)))
def test_the_models_that_are_mutated_are_sound(text):
    assert cf.Model.from_dict(tomllib.loads(text)).members


@pytest.mark.parametrize(
    ("text", "old", "new"),
    [
        (TEXTS[2], "critical = 15", "critical = 1e-300"),
        (TEXTS[2], "a = [0, 30]", "a = [1e-300, 30]"),
        (TEXTS[1], "width = 38.1", "width = 1e-300"),
        (TEXTS[1], "area = 100", "area = 1e-320"),
    ],
    ids=["critical", "table", "width", "area"],
)
def test_numbers_that_would_overflow_are_refused(text, old, new):
    with pytest.raises(cf.InputError, match=r"from 1e-12|largest number"):
        cf.Model.from_dict(tomllib.loads(text.replace(old, new)))


@pytest.mark.parametrize(
    ("text", "old", "new", "key"),
    [
        (TEXTS[1], "cycles = 100", "cycles = 1e308", r"cycles = 1e\+308"),
        (TEXTS[1], "force = 17.2", "force = -1e200", r"force = -1e\+200"),
        (TEXTS[1], "mean = 3.0, cov = 0.02", "mean = 300, cov = 0.02", "crack.m = "),
        (TEXTS[1], "mean = 3.0, cov = 0.02", "mean = 3, cov = 30", "crack.m = "),
        (TEXTS[1], "mean = 1.0, cov = 0.1", "mean = 1.0, cov = 1e20", "loading.scale = "),
        (TEXTS[1], 'geometry = "edge"', "geometry = 1e-300", "crack.geometry = "),
        (TEXTS[2], "m = 5 }", "m = 300 }", "weld.stage_a.m = 300"),
        (TEXTS[3], "cycles = 3e5", "cycles = 1e308", r"periods\[#1\].cycles = "),
        (TEXTS[3], "counts = [1e4,", "counts = [1e308,", r"measured.counts\[#1\] = "),
    ],
    ids=range(9),
)
def test_an_absurd_value_is_named(text, old, new, key):
    with pytest.raises(cf.InputError, match=key):
        cf.Model.from_dict(tomllib.loads(text.replace(old, new)))


def test_a_huge_limit_means_none_and_c_may_be_tiny():
    text = TEXTS[2].replace("displacement = 0.5", "displacement = 1e99").replace("1e-18", "1e-80")
    data = cf.Model.from_dict(tomllib.loads(text)).to_dict()
    assert data["collapse"]["displacement"] == 1e99
    assert data["details"]["weld"]["stage_a"]["C"] == 1e-80


# Most are at the edge of what is read, since the others never reach an analysis.
ABSURD = [0, 1e-300, 1e-30, 1e-12, 0.999999, 24, 300, 1e12, 1e30, -1e30, 1e308]
ANALYSES = [
    lambda model: cf.monte_carlo(model, samples=200),
    lambda model: cf.analyze(model, method="conditional", samples=200),
    lambda model: cf.branch_and_bound(model, gap=0.5, cov=0.2, max_analyses=2),
]


@st.composite
def absurd_models(draw):
    data = tomllib.loads(draw(st.sampled_from([*TEXTS[1:], TEXTS[3]])))
    places = [
        (node, key)
        for node, key in slots(data)
        if type(node[key]) in (int, float) and key not in ("id", "from", "to", "node", "layer")
    ]
    node, key = places[draw(st.integers(0, len(places) - 1))]
    node[key] = draw(st.sampled_from(ABSURD))
    return data


@pytest.mark.filterwarnings("ignore::crackfall.ConvergenceWarning")
@settings(seeded, max_examples=150)
@given(data=absurd_models(), analysis=st.sampled_from(ANALYSES))
def test_analyses(data, analysis):
    try:
        model = cf.Model.from_dict(data)
        results = cf.check(model), analysis(model)
    except cf.InputError:
        return
    assert 0 <= results[1].pf <= 1
    for result in results:
        assert str(result)
        json.dumps(result.to_dict(), allow_nan=False)


@seeded
@given(data=mutated_models() | VALUES)
def test_from_dict(data):
    check_model(lambda: cf.Model.from_dict(data))


@seeded
@given(content=st.sampled_from(TEXTS).flatmap(edited) | st.binary())
def test_toml(content, tmp_path):
    (tmp_path / "model.toml").write_bytes(content)
    check_model(lambda: cf.load(tmp_path / "model.toml"))


ROWS = [["id", "layer", "Area (cm2)", "width"], *([i, 1 + i // 4, 0.5, 38.1] for i in range(1, 7))]


def check_table(content, folder):
    (folder / "bars").write_bytes(content)
    data = tomllib.loads(TEXTS[1]) | {"daniels": {"members": str(folder / "bars")}}
    check_model(lambda: cf.Model.from_dict(data))


@seeded
@given(content=edited("".join(",".join(map(str, row)) + "\n" for row in ROWS)) | st.binary())
def test_csv(content, tmp_path):
    check_table(content, tmp_path)


def workbook_parts():
    book = openpyxl.Workbook()
    for row in [["Bars"], *ROWS, [7, 2, "=1/2", 20]]:
        book.active.append(row)
    book.active.merge_cells("A1:D1")
    book.save(file := io.BytesIO())
    with zipfile.ZipFile(file) as archive:
        names = [name for name in archive.namelist() if not name.startswith("docProps")]
        return {
            name: re.sub("<v ?/>|<v></v>", "<v>0.5</v>", archive.read(name).decode())
            for name in names
        }


PARTS = workbook_parts()


@settings(seeded, max_examples=40)
@given(st.data())
def test_xlsx(tmp_path, data):
    part = data.draw(st.just("xl/worksheets/sheet1.xml") | st.sampled_from(sorted(PARTS)))
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, content in (PARTS | {part: data.draw(edited(PARTS[part]))}).items():
            archive.writestr(zipfile.ZipInfo(name), content)
    check_table(data.draw(st.just(file.getvalue()) | spoilt(file.getvalue())), tmp_path)


@pytest.mark.parametrize("name", ["roof.bdf", "roof.inp"])
@seeded
@given(st.data())
def test_decks(name, tmp_path, data):
    content = data.draw(edited((TOP / "tests" / "data" / "decks" / name).read_text()))
    (tmp_path / name).write_bytes(content)
    with suppress(cf.InputError):
        model = tomllib.loads(import_deck(tmp_path / name).text.encode().decode())
        assert model["truss"]["members"]
        with pytest.raises(cf.InputError, match="FILL IN"):
            cf.Model.from_dict(model)

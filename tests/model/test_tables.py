"""Tables give the model that the same rows give in TOML, or a message that says why not."""

import re
import tomllib
import unicodedata
import warnings
from datetime import date
from pathlib import Path

import openpyxl
import pytest
import tomli_w
from workbooks import rewrite

import crackfall as cf
from crackfall.model.tables import inline

NODES = [
    {"id": "1", "x": 0, "y": 0, "fix": "xy"},
    {"id": "2", "x": 4000.5, "y": 0, "fix": "y"},
    {"id": "Träger", "x": 2000, "y": 1250.25},
]
MEMBERS = [
    {"id": "1", "from": "1", "to": "2", "area": 3333},
    {"id": "2", "from": "2", "to": "Träger", "area": 1250, "E": 70000},
    {"id": "3", "from": "1", "to": "Träger", "area": 820.5, "detail": "none"},
]
FORCES = [{"node": "Träger", "fx": 1500, "fy": -20000}]
CSV = {
    "nodes": "id,x,y,fix\n1,0,0,xy\n2,4000.5,0,y\nTräger,2000,1250.25,\n",
    "members": "id,from,to,area,E,detail\n1,1,2,3333,,\n2,2,Träger,1250,70000,\n"
    "3,1,Träger,820.5,,none\n",
    "forces": "node,fx,fy\nTräger,1500,-20000\n",
}


def data(nodes=NODES, members=MEMBERS, forces=FORCES):
    return {
        "horizon": 10,
        "crack": {"geometry": 1, "critical": 30, "C": 1e-13, "m": 3, "a0": 0.1},
        "loading": {"cyclic": [{"cycles": 1e5, "forces": forces}]},
        "truss": {"E": 200000, "nodes": nodes, "members": members},
    }


@pytest.fixture
def load(tmp_path):
    def load(model):
        (tmp_path / "model.toml").write_text(tomli_w.dumps(model), "utf-8")
        return cf.load(tmp_path / "model.toml")

    return load


@pytest.fixture
def with_csv(tmp_path, load):
    def with_csv(key, content, **options):
        (tmp_path / "t.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return load(data(**{key: {"file": "t.csv", **options} if options else "t.csv"}))

    return with_csv


@pytest.fixture(scope="module")
def plain():
    return cf.Model.from_dict(data())


def semicolons(text):
    return text.replace(",", ";")


SAVED = {
    "clean": str,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16 tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "cp1252": lambda text: text.encode("cp1252"),
    "cp1251 title": lambda text: "Ферма\n".encode("cp1251") + text.encode("cp1252"),
    "nfd": lambda text: unicodedata.normalize("NFD", text),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "decimal commas": lambda text: "sep=;\n" + semicolons(text).replace(".", ","),
    "quoted decimal commas": lambda text: re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', text),
    "title": lambda text: 'The "old" bridge, 40 m; rev. B\n,,\n\n' + text,
    "empty rows": lambda text: text.replace("\n", "\n,,,\n \n"),
    "spaces": lambda text: text.replace(",", "\u00a0 , "),
    "case": lambda text: text.split("\n", 1)[0].swapcase() + "\n" + text.split("\n", 1)[1],
    "order": lambda text: "\n".join(",".join(row.split(",")[::-1]) for row in text.split("\n")),
    "notes": lambda text: text.replace("\n", ',"a, b"\n').replace('"a, b"', "Notes", 1),
    "code fence": lambda text: f"```csv\n{text}```\n",
    "footnote with commas": lambda text: text + "\nSource: drawing 12, rev. B\n",
    "full-width keywords": lambda text: text.replace(",xy", ",ＸＹ"),
    "trailing separators": lambda text: text.replace("\n", ",\n"),
    "ids as reals": lambda text: re.sub(r"(?m)(^|,)([123])(?=,)", r"\1\2.0", text),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("saved", SAVED)
def test_a_csv_file_gives_the_same_model_however_it_is_saved(saved, with_csv, plain):
    for key, text in CSV.items():
        assert with_csv(key, SAVED[saved](text)) == plain


@pytest.mark.parametrize(
    "header",
    ["Area (cm2),E (GPa)", "area [cm²],E [kN/mm^2]", "AREA_CM2,E in GPa", "area,E\n,,,cm2,(GPa)"],
)
def test_units_in_headers_are_honoured(header, with_csv, plain):
    first, *units = header.split("\n")
    rows = ["1,1,2,33.33,,", "2,2,Träger,12.5,70,", "3,1,Träger,8.205,,none"]
    assert with_csv("members", "\n".join([f"id,from,to,{first},detail", *units, *rows])) == plain


def test_each_column_is_converted_to_its_own_unit_of_the_model(tmp_path, load):
    (tmp_path / "bars.csv").write_text(
        "id,layer,area (in2),Width (cm)\na,L 1,2,5\nb,L\u00a01,1,2.54\n", "utf-8"
    )
    model = data() | {"daniels": {"members": "bars.csv"}, "units": {"length": "m", "crack": "in"}}
    model |= {"loading": {"cyclic": [{"cycles": 1, "force": 1935.48}]}}
    model["crack"]["critical"] = 0.5
    del model["truss"]
    loaded = load(model)
    assert loaded.stress_ranges()[0] == pytest.approx([1, 1])
    assert loaded.to_dict()["daniels"]["members"][1]["width"] == 1


@pytest.mark.parametrize(
    ("text", "options", "forces"),
    [
        ("node,fx,fy\n2,1.250,3", {}, (1.25, 3)),
        ("Rev:,2\nnode,fx,fy\n,-,kN\n2,1,3", {}, (1, 3000)),
        ("node;fx;fy\n2;1,250;0,5", {}, (1.25, 0.5)),
        ("node;fx;fy\n2;1.250;2.000,5", {}, (1250, 2000.5)),
        ('node,fx,fy\n2,"1,250",0.5', {}, (1250, 0.5)),
        ("node;fx;fy\n2;1\u00a0250,5;−1,5E+3", {}, (1250.5, -1500)),
        ("node;fx;fy\n2;1.250;3", {"decimal": ","}, (1250, 3)),
        ("node;fx;fy\n2;1.250;3", {"decimal": "."}, (1.25, 3)),
        ("node;fx (kN);fy\n2;1,5 kN;0,25-", {}, (1500, -0.25)),
        ("Node,F_x (kN),Fy [kip]\n2,1.5,1", {}, (1500, 4448.2216152605)),
    ],
)
def test_numbers(text, options, forces, with_csv):
    [row] = with_csv("forces", text, **options).to_dict()["loading"]["cyclic"][0]["forces"]
    assert (row["fx"], row["fy"]) == pytest.approx(forces, rel=1e-14)


@pytest.mark.parametrize(
    ("key", "text", "message"),
    [
        ("forces", "node;fx\n2;1.250", r"t.csv, row 2, column B: .*may be 1.25 or 1250"),
        ("forces", "node;fx;fy\n2;1,250;0.5", "may be 1.25 or 1250"),
        ("forces", 'node,fx\n2,"1,250"', "may be 1.25 or 1250"),
        ("forces", "node,fx\n2,12,5", "row 2, column C: the row has 3 cells"),
        ("forces", "node,fx,notes\n1,3,\n2,12,5,", "row 3, column D: the row has 4 cells"),
        ("forces", "node,fx\n2,10²", "must be a number"),
        ("forces", "node,fx\n2,nan", "must be a number"),
        ("forces", "node,fx\n2,5 kN", "must be a number"),
        ("forces", "node,fx\n2,(5)", "negative one with a minus sign"),
        ("forces", "node,fx\n2,1e999", "finite"),
        ("forces", "node,fx (t)\n2,1", "row 1, column B: 't' is not a unit of fx"),
        ("forces", "node,fx (mN)\n2,1", "not a unit of fx"),
        ("forces", "node,fx (cm2)\n2,1", "not a unit of fx"),
        ("forces", "node,fx,fy\n,kN,t\n2,1,1", "row 2, column C: 't' is not a unit of fy"),
        ("forces", "node,fx (N)\n,kN\n2,1", "not the unit that the header states"),
        ("forces", "All forces in kN\nnode,fx\n2,1", "row 1, column A: .* speaks of kN"),
        ("forces", "Loads (tonnes)\nnode,fx\n2,1", "speaks of tonnes"),
        ("forces", "1,5\nnode,fx\n2,1", "row 1, column A: .* must be below the header"),
        ("forces", ",[kN]\nnode,fx\n2,1", "speaks of kN"),
        ("forces", "node,fx,Unit\n2,1,kN", "gives units"),
        ("forces", "node,fx,FX\n2,1,2", "column C: 'FX' repeats column B"),
        ("forces", "node,fx,Py\n2,1,2", "looks like 'fy'"),
        ("forces", "node,fx,fy tonnes\n2,1,2", "looks like 'fy'"),
        ("forces", "Load case,node,fx\nA,2,1\nB,2,2", "tells load cases apart"),
        ("forces", 'node,fx,notes\n1,1,"\n2,5,"\n', "row 2, column C: opens a quotation mark"),
        ("forces", "node,fx,,Load case\n2,1,,high wind\n2,2,,thick ice", "tells load cases apart"),
        ("forces", "node,fx,All loads in kN\n2,1,wind", "row 1, column C: .*speaks of kN"),
        ("forces", "node,fx\n", "no rows below the header"),
        ("forces", "", "is empty"),
        ("nodes", CSV["nodes"].replace("fix", "Support"), "looks like 'fix'"),
        ("members", CSV["members"].replace("detail", "detial"), "looks like 'detail'"),
        ("members", CSV["members"].replace(",E,", ",Young's modulus,"), "looks like 'E'"),
        ("members", CSV["members"].replace("area", "A"), "row 1: has no column 'area'"),
        ("members", CSV["members"] + "Total,1,2,5403.5", "row 5, column A: .*row of totals"),
        ("members", CSV["members"].replace("3333", ""), "row 2, column D: .*is missing"),
    ],
)
def test_what_is_unclear_is_refused(key, text, message, with_csv):
    with pytest.raises(cf.InputError, match=message):
        with_csv(key, text)


@pytest.mark.parametrize(("name", "encoding"), [("Пояс", "cp1251"), ("Pièce", "cp1252")])
def test_an_unclear_code_page_must_be_named(name, encoding, with_csv):
    content = f"id,from,to,area\n{name},1,2,5\nb,2,Träger,5\nc,1,Träger,5"
    content = b"\n".join(
        row.encode(encoding if name in row else "cp1252") for row in content.split("\n")
    )
    with pytest.raises(cf.InputError, match=f"row 2, column A: .*'{name}' in {encoding}"):
        with_csv("members", content)


def test_a_named_encoding_is_used(tmp_path, load):
    (tmp_path / "m.csv").write_bytes("id,from,to,area\nПояс,1,2,5".encode("cp1251"))
    members = {"file": "m.csv", "encoding": "cp1251"}
    assert load(data(NODES[:2], members, [{"node": 2, "fx": 1}])).members == ["Пояс"]


def test_columns_that_are_not_read_are_named_unless_ignored(with_csv, plain):
    text = "node,fx,fy,Mz\nTräger,1500,-20000,7"
    with pytest.warns(UserWarning, match="not read: column D 'Mz'"):
        assert with_csv("forces", text) == plain
    with warnings.catch_warnings(action="error"):
        assert with_csv("forces", text.replace("Mz", "Pz"), ignore=["pz"]) == plain


def test_the_mistakes_of_all_files_are_reported_together(tmp_path, load):
    (tmp_path / "m.csv").write_text("Title\n\nid,from,to,area\na,1,9,5\nb,1,2,-5\nc,1,2,n/a\n")
    with pytest.raises(cf.InputError) as refusal:
        load(data(members="m.csv", forces="absent.csv") | {"horizon": -1})
    text = str(refusal.value)
    assert "has 5 mistakes" in text
    assert "m.csv, row 4, column C: truss.members[id 'a'].to = '9': is an unknown node" in text
    assert "m.csv, row 5, column D" in text
    assert "m.csv, row 6, column D: truss.members[id 'c'].area = 'n/a'" in text
    assert "absent.csv: cannot be read" in text


def test_a_saved_model_holds_its_tables_and_permanent_loads_may_be_tables(tmp_path, load):
    (tmp_path / "tables").mkdir()
    for key, text in CSV.items():
        (tmp_path / "tables" / f"{key}.csv").write_text(text, "utf-8")
    model = data("tables/nodes.csv", "tables\\members.csv", "tables/forces.csv")
    model["loading"]["permanent"] = {"forces": "tables/forces.csv"}
    load(model).save(tmp_path / "saved.toml")
    expected = data() | {"format": 1}
    expected["loading"]["permanent"] = [{"forces": FORCES}]
    assert tomllib.loads((tmp_path / "saved.toml").read_text("utf-8")) == expected


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        keys = list(dict.fromkeys(key for row in rows for key in row))
        for row in [keys, *([row.get(key) for key in keys] for row in rows)]:
            sheet.append([float(cell) if str(cell).isdigit() else cell for cell in row])
    return book


SHEET = "xl/worksheets/sheet1.xml"


def test_a_sheet_is_found_by_key_by_name_or_by_its_header(tmp_path, load, plain):
    other = [{"id": 7, "x": 0, "y": 0}]
    book = workbook(Old=other, Nodes=NODES, Stäbe=MEMBERS, dead=[{"node": 1, "fx": 1}], wind=FORCES)
    book.save(tmp_path / "b.xlsx")
    assert load(data("b.xlsx", "b.xlsx", {"file": "b.xlsx", "sheet": "wind"})) == plain
    with pytest.raises(cf.InputError, match="no sheet named 'forces', and 2 with"):
        load(data(forces="b.xlsx"))
    with pytest.raises(cf.InputError, match=r"no sheet 'wnd'\. Did you mean 'wind'"):
        load(data(forces={"file": "b.xlsx", "sheet": "wnd"}))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda sheet: sheet.cell(2, 5, "=7*10000"), "row 2, column E: .*no stored result"),
        (lambda sheet: sheet.cell(2, 1, date(2020, 1, 2)), "row 2, column A: .*is a date"),
        (lambda sheet: sheet.cell(2, 4, "#DIV/0!"), "spreadsheet error"),
        (lambda sheet: sheet.cell(2, 4, True), "must be a number"),
        (lambda sheet: sheet.merge_cells("E3:E4"), "row 4, column E: .*is merged"),
        (lambda sheet: setattr(sheet["D2"], "number_format", '0.0 "cm²"'), "formatted as cm²"),
    ],
)
def test_cells_that_do_not_hold_what_they_show_are_refused(change, message, tmp_path, load):
    book = workbook(Sheet1=MEMBERS)
    change(book.active)
    book.save(tmp_path / "b.xlsx")
    with pytest.raises(cf.InputError, match=f"b.xlsx, sheet 'Sheet1', .*{message}"):
        load(data(members="b.xlsx"))


def test_a_formula_gives_its_stored_result_unless_that_was_never_computed(tmp_path, load, plain):
    book = workbook(forces=FORCES)
    book.active["B2"] = "=3*500"
    book.save(path := tmp_path / "b.xlsx")
    rewrite(path, SHEET, lambda xml: re.sub(rb"</f><v ?(/>|></v>)", b"</f><v>1500</v>", xml))
    assert load(data(forces="b.xlsx")) == plain
    rewrite(path, SHEET, lambda xml: xml.replace(b"1500", b"0"))
    with pytest.raises(cf.InputError, match="no stored result"):
        load(data(forces="b.xlsx"))


def test_rows_beyond_a_sheet_s_stated_size_are_read(tmp_path, load, plain):
    workbook(members=MEMBERS).save(path := tmp_path / "b.xlsx")
    rewrite(path, SHEET, lambda xml: xml.replace(b'ref="A1:F4"', b'ref="A1:D2"'))
    assert load(data(members="b.xlsx")) == plain


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"<sheetData>", b"<sheetData>" + b" " * 2**23, "unpacks to 8 MiB"),
        (b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet', "not a readable xlsx"),
        (
            b"</sheetData>",
            b'</sheetData><mergeCells><mergeCell ref="A2:XFD1048576"/></mergeCells>',
            "limit of 5000000 cells",
        ),
    ],
    ids=["zip bomb", "entities", "merged"],
)
def test_small_workbooks_that_would_be_huge_are_refused(old, new, message, tmp_path, load):
    workbook(members=MEMBERS).save(path := tmp_path / "b.xlsx")
    rewrite(path, SHEET, lambda xml: xml.replace(old, new))
    with pytest.raises(cf.InputError, match=message):
        load(data(members="b.xlsx"))


def test_the_manual_names_every_column():
    manual = (Path(__file__).parents[2] / "docs" / "tables.md").read_text("utf-8")
    listed = manual[manual.index("## Columns") : manual.index("## Units")]
    layouts = [inline._FRAME_FORCES, *(each for kind in inline._LAYOUTS.values() for each in kind)]
    assert {key for layout in layouts for key in layout.keys if f"`{key}`" not in listed} == set()


def test_too_many_rows_or_cells_are_refused(with_csv):
    with pytest.raises(cf.InputError, match="limit of 5000000 cells"):
        with_csv("forces", "node,fx\n" + "\n" * 5_000_000)
    with pytest.raises(cf.InputError, match="limit of 200000 rows"):
        with_csv("forces", "node,fx\n" + "2,1\n" * 201_000)

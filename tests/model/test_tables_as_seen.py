"""What a person sees in a sheet is what is read, or the cell is named."""

import re
import warnings

import openpyxl
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.comments import Comment
from openpyxl.formatting.rule import FormulaRule, Rule
from openpyxl.styles import Border, Font, PatternFill, Side
from openpyxl.styles.differential import DifferentialStyle
from openpyxl.styles.numbers import NumberFormat
from openpyxl.worksheet.datavalidation import DataValidation
from workbooks import rewrite

import crackfall as cf

pytestmark = pytest.mark.filterwarnings("error")

# In each table the value under test is B2 = 20, and B3 = -30 or 30.
TABLES = {
    "forces": [["node", "fx", "fy"], ["c", 20, 1], ["b", -30, 2]],
    "members": [["id", "area", "from", "to"], ["ab", 20, "a", "b"], ["bc", 30, "b", "c"]],
    "hot_spots": [["id", "scf", "member"], ["toe", 20, "ab"], ["root", 30, "bc"]],
    "gauge": [["time", "SG1", "SG2"], [0, 20, 1], [1, -30, 2]],
}
TABLES["members"].append(["ca", 40, "c", "a"])


def model_with(kind, source):
    def rows(name):
        header, *values = TABLES[name]
        return source if name == kind else [dict(zip(header, row, strict=True)) for row in values]

    nodes = [
        {"id": "a", "x": 0, "y": 0, "fix": "xy"},
        {"id": "b", "x": 4, "y": 0, "fix": "y"},
        {"id": "c", "x": 2, "y": 3},
    ]
    hot_spots = rows("hot_spots")
    if kind == "gauge":
        hot_spots[0]["measured"] = {"column": "SG1", "unit": "MPa", "duration": 1} | source
    return cf.Model.from_dict(
        {
            "horizon": 10,
            "units": {"length": "m", "force": "kN"},
            "crack": {"sn": "ec3-71"},
            "loading": {"cyclic": [{"cycles": 1e5, "forces": rows("forces")}]},
            "truss": {"E": 2e5, "nodes": nodes, "members": rows("members"), "hot_spots": hot_spots},
        }
    )


@pytest.fixture
def read(tmp_path):
    def read(kind, change=None, rows=None, **options):
        book = openpyxl.Workbook()
        for row in rows or TABLES[kind]:
            book.active.append(row)
        if change:
            change(book.active)
        book.save(tmp_path / "b.xlsx")
        return model_with(kind, {"file": str(tmp_path / "b.xlsx"), **options})

    return read


@pytest.fixture(params=["xlsx", "csv"])
def read_either(request, read, tmp_path):
    def read_csv(kind, rows):
        width = max(map(len, rows))
        padded = ([*row, *[""] * (width - len(row))] for row in rows)
        text = "".join(";".join(map(str, row)) + "\n" for row in padded)
        (tmp_path / "t.csv").write_text(text, "utf-8")
        return model_with(kind, {"file": str(tmp_path / "t.csv")})

    return read_csv if request.param == "csv" else lambda kind, rows: read(kind, rows=rows)


def is_plain(model, kind):
    if kind != "gauge":
        return model == model_with("", None)
    measured = model.to_dict()["truss"]["hot_spots"][0]["measured"]
    return (measured["ranges"], measured["counts"]) == ([50], [1])


def setting(cell, **attributes):
    def change(sheet):
        for name, value in attributes.items():
            setattr(sheet[cell], name, value)

    return change


def on_row(**attributes):
    return lambda sheet: [setattr(sheet.row_dimensions[2], *item) for item in attributes.items()]


def rich(*runs):
    return CellRichText(*(TextBlock(InlineFont(**font), text) for text, font in runs))


def conditional(**style):
    rule = Rule("expression", formula=["$Z2=1"], dxf=DifferentialStyle(**style))
    return lambda sheet: sheet.conditional_formatting.add("B2:B9", rule)


def formatted(code, cell="B2"):
    return setting(cell, number_format=code)


UNSEEN = {
    "hidden row": (on_row(hidden=True), "row 2, .*hidden or filtered out"),
    "flat row": (on_row(height=0.1), "row 2, .*hidden or filtered out"),
    "closed group": (lambda s: s.row_dimensions.group(3, 3, hidden=True), "row 3, .*hidden"),
    "hidden column": (
        lambda sheet: sheet.column_dimensions.group("B", "B", hidden=True),
        "row 1, column B: .*hidden column",
    ),
    "struck": (setting("B2", font=Font(strike=True)), "row 2, column B: .*struck out"),
    "struck header": (setting("B1", font=Font(strike=True)), "row 1, column B: .*struck out"),
    "crossed": (
        setting("B2", border=Border(diagonal=Side("thin"), diagonalUp=True)),
        "row 2, column B: .*struck out",
    ),
    "partly struck": (
        setting("B2", value=rich(("1", {"strike": True}), ("20", {}))),
        "row 2, column B: .*struck out",
    ),
    "raised figure": (
        setting("B2", value=rich(("20", {}), ("1", {"vertAlign": "superscript"}))),
        "row 2, column B: .*'20¹'.* must be a number",
    ),
    "white": (setting("B2", font=Font(color="FFFFFF")), "row 2, column B: .*in white"),
    "struck on a condition": (conditional(font=Font(strike=True)), "row 2, column B: .*strike it"),
    "scaled on a condition": (conditional(numFmt=NumberFormat(200, "0,")), "row 2, .*show it as"),
    "blanked": (formatted(";;;"), "row 2, column B: .*is not shown"),
    "replaced": (formatted('"n/a"'), "row 2, column B: .*is not shown"),
    "tonnes": (formatted('0.00 "t"'), "row 2, column B: .*formatted as t"),
    "escaped": (formatted(r"0\ \k\g"), "row 2, column B: .*formatted as kg"),
    "as a currency": (formatted("0 [$kp-407]"), "row 2, column B: .*formatted as kp"),
    "prefix": (formatted('"t "General'), "row 2, column B: .*formatted as t"),
    "zeros": (formatted('0"000"'), "row 2, column B: .*formatted as 000"),
    "inner point": (formatted('0"."0'), "row 2, column B: .*formatted as ."),
    "thousands": (formatted("#,##0.00,"), "row 2, column B: .*shown as 0.02 "),
    "millions": (formatted("0.0,,"), "row 2, column B: .*shown as 2e-05 "),
    "large ones": (formatted('[>10]0.00,"k";0'), "row 2, column B: .*shown as 0.02 k"),
    "sign": (formatted("-0;0"), "row 2, column B: .*shown as -20 "),
    "text": (setting("B2", value="20", number_format='@" t"'), "row 2, column B: .*'20 t'"),
}


@pytest.mark.parametrize("case", UNSEEN)
@pytest.mark.parametrize("kind", TABLES)
def test_a_cell_that_shows_something_else_is_named(kind, case, read):
    change, message = UNSEEN[case]
    with pytest.raises(cf.InputError, match=f"b.xlsx, sheet 'Sheet', {message}"):
        read(kind, change)


@pytest.mark.parametrize("kind", ["forces", "gauge"])
@pytest.mark.parametrize(("code", "shown"), [("0;0", "30 "), ("0%", "-3000 %")])
def test_a_lost_sign_or_a_percentage_is_named(kind, code, shown, read):
    with pytest.raises(cf.InputError, match=f"row 3, column B: .*shown as {shown}"):
        read(kind, formatted(code, "B3"))


HARMLESS = [
    "0",
    "#,##0.00",
    "0.00E+00",
    "# ?/8",
    "@",
    r"#\ ##0",
    "+0.0;-0.0;0",
    "0.00;[Red]0.00",
    "[$-409]0.0_);(0.0)",
    '_(* #,##0.00_);_(* \\(#,##0.00\\);_(* "-"??_);_(@_)',
    "[>1000]0.0,;0.0",
]


@pytest.mark.parametrize("kind", TABLES)
def test_looks_that_change_no_meaning_change_nothing(kind, tmp_path, read):
    def decorate(sheet):
        for cell in sheet[1]:
            cell.font = Font(color="FFFFFF", bold=True)
        sheet["B2"].font, sheet["B2"].fill = Font(color="FFFFFF"), PatternFill("solid", "000080")
        sheet["B2"].comment = Comment("Converted from tonnes; was 2.04 t", "A")
        sheet.auto_filter.ref = "A1:C3"
        sheet.conditional_formatting.add("A1:C9", FormulaRule(["B2>0"], font=Font(bold=True)))
        sheet.row_dimensions[7].hidden = sheet.column_dimensions["H"].hidden = True
        sheet["H2"] = "see drawing 12"

    assert is_plain(read(kind, decorate), kind)
    for code in HARMLESS:
        assert is_plain(
            read(kind, lambda s, c=code: [formatted(c, b)(s) for b in ("B2", "B3")]), kind
        )


@pytest.mark.parametrize(
    ("kind", "header", "value", "code"),
    [
        ("forces", "fx", 20, '0.0 "kN"'),
        ("forces", "fx", 20_000, '0.0," kN"'),
        ("forces", "fx (N)", 20_000, '0.0," kN"'),
        ("hot_spots", "scf", 20, "0%"),
        ("hot_spots", "scf (%)", 20, "0%"),
        ("hot_spots", "scf (%)", 2000, '0"%"'),
        ("gauge", "SG1", 20, '0 "N/mm²"'),
    ],
)
def test_a_format_that_shows_the_same_quantity_is_read(kind, header, value, code, read):
    def change(sheet):
        sheet["B1"], sheet["B2"] = header, value
        sheet["B3"] = TABLES[kind][2][1] * value / 20
        sheet["B2"].number_format = sheet["B3"].number_format = code

    assert is_plain(read(kind, change), kind)


def test_an_id_is_what_its_format_shows(read):
    model = read("members", setting("A4", value=7, number_format='"M"00'))
    assert model.members == ["ab", "bc", "M07"]


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
@pytest.mark.parametrize("kind", TABLES)
def test_a_hidden_sheet_is_read_only_if_it_is_named(kind, state, read):
    def add_old(sheet):
        old = sheet.parent.copy_worksheet(sheet)
        old.title, old.sheet_state, old["B2"] = kind, state, 25

    assert is_plain(read(kind, add_old), kind)
    with pytest.warns(UserWarning, match="is hidden"):
        assert not is_plain(read(kind, add_old, sheet=kind), kind)
    with pytest.raises(cf.InputError, match=f"sheet '{kind}': is hidden, and no visible sheet"):
        read(kind, lambda sheet: (add_old(sheet), sheet.delete_rows(1)))


@pytest.mark.filterwarnings("ignore:.*not read")
@pytest.mark.parametrize("kind", TABLES)
def test_a_visible_column_wins_over_a_hidden_one(kind, read):
    old = [TABLES[kind][0][1], 25, 35, 45]
    rows = [[row[0], cell, *row[1:]] for cell, row in zip(old, TABLES[kind], strict=False)]
    hide = lambda sheet: sheet.column_dimensions.group("B", "B", hidden=True)  # noqa: E731
    assert is_plain(read(kind, hide, rows), kind)


UNIT_NOTES = {
    "members": ["Areas: cm2", "Flächen cm²", "A in sq in", "All dimensions in cm", "Areas m2"],
    "forces": [
        "Loads in t",
        "Kräfte: t",
        "Forces/N",
        "(tonnes)",
        "Units: N, mm",
        "all kips",
        "Table 2, lbf",
    ],
    "hot_spots": ["SCF in %"],
    "gauge": ["Stress: ksi", "Strain in µm/m", "Output mV/V"],
}
SCALE_NOTES = ["Values ×1000", "All x 10³", "in thousands", "in 100 mm2", "10^3 kN", "(000s)"]
PLACES = {
    "title": lambda rows, note: [[note], *rows],
    "footnote": lambda rows, note: [*rows, [], [f"* {note}"]],
    "beside the header": lambda rows, note: [[*rows[0], "", note], *rows[1:]],
    "beside a row": lambda rows, note: [rows[0], [*rows[1], "", note], *rows[2:]],
    "in a column of notes": lambda rows, note: [[*rows[0], "Notes"], [*rows[1], note], *rows[2:]],
}


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("kind", TABLES)
def test_a_note_of_another_unit_or_of_a_scale_is_named(kind, place, read_either):
    for note in UNIT_NOTES[kind] + SCALE_NOTES[: None if place == "title" else 1]:
        with pytest.raises(cf.InputError, match=r"row \d, column [A-F]: .*speaks of"):
            read_either(kind, PLACES[place](TABLES[kind], note))


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("kind", TABLES)
def test_other_notes_load(kind, place, read_either):
    note = "Dan put member M2 in bay 3 of type T: span 40 m, plate 200 x 1000, N/A in 100 years"
    note += " (M. Smith). Loads N-S, in 10 bays (10 members), D/t as before"
    assert is_plain(read_either(kind, PLACES[place](TABLES[kind], note)), kind)


def add_prompt(sheet, text):
    sheet.add_data_validation(DataValidation(sqref="B2:B9", prompt=text))


@pytest.mark.parametrize(
    ("kind", "unit", "note"), [("forces", "kN", "in t"), ("gauge", "MPa", "ksi")]
)
def test_a_unit_in_a_comment_a_prompt_or_a_sheet_s_name_is_named(kind, unit, note, read):
    commented = setting("B1", value=f"{TABLES[kind][0][1]} ({unit})", comment=Comment(note, "A"))
    for change, place in [
        (commented, "row 1, column B, in its comment"),
        (lambda sheet: add_prompt(sheet, note), "row 2, column B, in its prompt"),
        (lambda sheet: setattr(sheet, "title", f"May {note}"), f"sheet 'May {note}'"),
    ]:
        with pytest.raises(cf.InputError, match=f"{place}: .*speaks of"):
            read(kind, change)


def test_a_unit_in_a_text_box_is_named(read, tmp_path):
    read("forces", lambda sheet: sheet.add_chart(openpyxl.chart.BarChart(), "E3"))
    box = (
        b'<sp><txBody><p xmlns="urn:text"><r><t>Loads in </t></r><r><t>t</t></r></p></txBody></sp>'
    )
    path = tmp_path / "b.xlsx"
    rewrite(
        path,
        "xl/drawings/drawing1.xml",
        lambda xml: xml.replace(b"<clientData", box + b"<clientData"),
    )
    with pytest.raises(cf.InputError, match="row 3, column E, in a text box: 'Loads in t' speaks"):
        model_with("forces", {"file": str(path)})


@pytest.mark.parametrize(
    "footnotes",
    [
        [["Source: drawing 12"]],
        [["* measured on site"], ["Draft"]],
        [[], ["Notes"], ["1)", "to be confirmed"], ["Revision:", 2]],
        [[], [], ["", "Checked against the survey"]],
        [["", "", "", "", "", "see sheet 2"]],
    ],
)
@pytest.mark.parametrize("kind", TABLES)
def test_footnotes_load(kind, footnotes, read_either):
    assert is_plain(read_either(kind, TABLES[kind] + footnotes), kind)


@pytest.mark.parametrize(
    ("kind", "more", "message"),
    [
        ("forces", [["Ice on deck"], ["c", 50]], "row 4, column A: .*unknown node"),
        ("forces", [[], ["", 50]], "row 5, column A: .*is missing"),
        ("forces", [[], ["Total:", 50]], "row 5, column A: .*row of totals"),
        ("members", [["cb"]], "row 5, column B: .*is missing"),
        ("members", [[], ["cb", "to be sized", "c", "b"]], "row 6, column B: .*must be a number"),
        ("members", [[], ["cb", "", "c", "b"]], "row 6, column B: .*is missing"),
        ("hot_spots", [[], ["* weld 3", "", "cx"]], "row 5, column C: .*unknown member"),
        ("gauge", [["Max", 20]], "row 4, column A: 'Max' looks like a summary"),
        ("gauge", [["Logger was reset"], [2, 5]], "row 4, column B: .*has a gap"),
        ("gauge", [[2, "over range"]], "row 4, column B: 'over range' must be a number"),
    ],
)
def test_what_may_be_a_row_is_no_footnote(kind, more, message, read_either):
    with pytest.raises(cf.InputError, match=message):
        read_either(kind, TABLES[kind] + more)


def test_a_formula_that_sums_up_a_record_is_no_sample(read, tmp_path):
    with pytest.raises(cf.InputError, match="no stored result"):
        read("gauge", setting("B4", value="=MAX(B2:B3)"))
    path = tmp_path / "b.xlsx"
    rewrite(
        path, "xl/worksheets/sheet1.xml", lambda xml: re.sub(rb"<v ?/>|<v></v>", b"<v>20</v>", xml)
    )
    with pytest.raises(cf.InputError, match=r"row 4, column B: .*sums up its own column"):
        model_with("gauge", {"file": str(path)})


IN_NEWTONS = [["c", 20_000, 1000], ["b", -30_000, 2000]]


@pytest.mark.parametrize(
    ("rows", "merges"),
    [
        ([["node", "fx", "fy"], [None, "N", "in N"]], ["A1:A2"]),
        ([["node", "fx", "fy"], ["Units", "[N]"]], ["B2:C2"]),
        ([["node", "Force"], [None, "fx (N)*", "fy (N)¹"]], ["A1:A2", "B1:C1"]),
        ([["node", "fx (N)", "fy (N)"], []], ["A1:A2", "B1:B2", "C1:C2"]),
    ],
)
def test_headers_of_two_rows(rows, merges, read):
    rows = [*rows, *IN_NEWTONS, ["Source: drawing 12"]]
    model = read("forces", lambda s: [s.merge_cells(m) for m in [*merges, "A5:C5"]], rows)
    assert is_plain(model, "forces")


def test_a_gauge_s_unit_may_be_merged_over_several(read):
    rows = [["time", "SG2", "SG1"], ["s", "ksi"], [0, 1, 20], [1, 2, -30]]
    with pytest.raises(cf.InputError, match="row 2, column C: states the unit 'ksi'"):
        read("gauge", lambda sheet: sheet.merge_cells("B2:C2"), rows)


@pytest.mark.parametrize(
    ("headers", "values", "options", "modulus", "warning"),
    [
        (["e"], [25], {}, 25, "column E: 'e' is read as the modulus E = 25 MPa, but may be an ecc"),
        (["E"], [210], {}, 210, "or in another unit"),
        (["e (mm)"], [25], {}, None, r"not read: column E 'e \(mm\)'"),
        (["e", "E"], [25, 70_000], {}, 70_000, "not read: column E 'e'"),
        (["e", "E"], [25, 70_000], {"ignore": ["e"]}, 70_000, None),
        (["e"], [70_000], {}, 70_000, None),
        (["E (MPa)"], [25], {}, 25, None),
    ],
)
def test_a_column_e_may_be_no_modulus(headers, values, options, modulus, warning, read):
    header, *rows = TABLES["members"]
    rows = [header + headers, *(row + values for row in rows)]
    with pytest.warns(UserWarning, match=warning) if warning else warnings.catch_warnings():
        model = read("members", rows=rows, **options)
    assert model.to_dict()["truss"]["members"][0].get("E") == modulus

"""A gauge's file gives the cycles of its column, or a message that says why not."""

import re
import zipfile
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest

from crackfall import InputError
from crackfall.model import text
from crackfall.model.tables import gauge_values
from crackfall.model.tables.gauge import MOST_BINS, counted_record, histogram
from crackfall.model.tables.gauge_files import read_record

# Repeated, it runs 5 -1 3 -4 4 -2 1 -3 5, and closes -1..3, -2..1, 4..-3 and 5..-4.
BY_HAND = [-2, 1, -3, 5, -1, 3, -4, 4, -2]
NO_OPTIONS = {"sheet": None, "decimal": None, "encoding": None}


@pytest.fixture(params=["csv", "xlsx"])
def saved(request, tmp_path):
    def save(rows):
        path = tmp_path / f"gauge.{request.param}"
        if request.param == "csv":
            path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows), "utf-8")
        else:
            save_workbook(path, Log=rows)
        return path

    return save


@pytest.fixture
def written(tmp_path):
    def write(content):
        path = tmp_path / "gauge.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


def save_workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
    book.save(path)
    return path


def table(values, header="SG1"):
    return [["time", header], *enumerate(values)]


def read(path, column="SG1", unit="MPa", **options):
    return read_record(path, column, unit, **NO_OPTIONS | options).tolist()


def refusal(path, column="SG1", unit="MPa", **options):
    with pytest.raises(InputError, match=re.escape(path.name)) as caught:
        counted_record(path, column, unit, **NO_OPTIONS | options)
    return str(caught.value)


def test_a_record_counted_by_hand(saved):
    counted = counted_record(saved(table(BY_HAND * 2)), "SG1", "MPa", **NO_OPTIONS)
    assert counted == ([3, 4, 7, 9], [2, 2, 2, 2])


def test_damage_agrees_with_fatpack(written):
    fatpack = pytest.importorskip("fatpack")
    history = np.random.default_rng(1).normal(0, 50, 20_000)
    path = written("SG1\n" + "\n".join(map(str, history)))
    ranges, counts = map(np.array, counted_record(path, "SG1", "MPa", **NO_OPTIONS))
    turns = history[np.r_[True, np.diff(np.sign(np.diff(history))) != 0, True]]
    closed, residue = fatpack.find_rainflow_cycles(turns)
    more, _ = fatpack.find_rainflow_cycles(fatpack.concatenate_reversals(residue, residue))
    expected = np.ptp(np.concatenate([closed, more]), axis=1)
    assert len(ranges) <= MOST_BINS < counts.sum() == len(expected)
    for m in (3, 4, 5):
        assert counts @ ranges**m == pytest.approx((expected**m).sum(), rel=1e-5)


def test_bins_keep_the_damage_however_small_the_least_range():
    cycles = np.append(np.random.default_rng(2).weibull(0.8, 200_000), 1e-300)
    ranges, counts = histogram(cycles)
    assert len(ranges) <= MOST_BINS
    assert (np.diff(ranges, prepend=0) > 0).all()
    for m in (0, 3, 4, 5):
        assert counts @ ranges**m == pytest.approx((cycles**m).sum(), rel=1e-5)


def test_titles_units_other_columns_and_empty_rows_at_the_end(saved):
    titles = [["Bridge 7"], ["Channel", "SG1"], ["Rate", 100], []]
    header = [["Time", "SG10", "sg1 (top)", "Note"], ["s", "MPa", "[µε]"], []]
    rows = [[0, "n/a", 1.5, "lorry"], [1, "", -2], [], ["", "", ""]]
    assert read(saved(titles + header + rows), unit="microstrain") == [1.5, -2]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("t;SG1\r\n0;1,125\r\n1;-1234,5\r\n", {}),
        ("t\tSG1 [N/mm²]\r0\t1,125\r1\t−1.234,5".encode("utf-16"), {}),
        ("\ufeffSG1|t\r\r\n 1.125 |0\r\r\n-1.2345e3|1\r\r\n\x1a", {}),
        ('"t","SG1"\n"0","1.125"\n"1","-1,234.5"\n', {}),
        ('"TS","SG1"\n"TS","MPa"\n"","Smp"\n"a",1.125\n"b",-1234.5\n', {}),
        ("t,SG1\n-,-\n0,1.125,\n1,-1234.5,\n", {}),
        ("t,SG1,SG2\n,-,-\n0,1.125,\n1,-1234.5,\n\nSource: logger 7, May\n", {}),
        ("Bridge, SG1\nt;SG1_MPa\n0;1.125\n1;-1234.5\n", {}),
        ("SG1\n1,125\n-1234,5\n", {"decimal": ","}),
        ("Träger\n1.125\n-1234.5\n".encode("cp1252"), {"column": "träger"}),
        ("SG1 (µm/m)\n1.125\n-1234.5\n".encode("cp1252"), {"unit": "microstrain"}),
        ("Балка\n1.125\n-1234.5\n".encode("cp1251"), {"column": "Балка", "encoding": "cp1251"}),
    ],
)
def test_ways_to_save_a_csv_file(written, content, options):
    assert read(written(content), **options) == [1.125, -1234.5]


@pytest.mark.parametrize("size", range(30, 36))
def test_blocks_may_end_anywhere(written, monkeypatch, size):
    monkeypatch.setattr(text, "_BLOCK_CHARACTERS", size)
    notes = ["", '"wet"', "", "", '"a\r\nb;\r\nc"', "", ""]
    rows = [f"{i};{i},5;{notes[i % 7]}\r\n" for i in range(40)]
    start = "t;SG1;note\r\n"
    assert read(written(start + "".join(rows))) == [i + 0.5 for i in range(40)]
    assert "row 32, column B" in refusal(written(start + "".join([*rows[:30], "\r\n", *rows[30:]])))
    assert "row 32, column A" in refusal(written(start + "".join(rows[:30] + rows[31:])))


@pytest.mark.parametrize(
    ("value", "said"),
    [
        ("", "is empty: the record has a gap"),
        ("over", "'over' must be a number"),
        ("NaN", "'NaN' must be a number"),
        ("-inf", "'-inf' must be a number"),
        ("1_0", "'1_0' must be a number"),
        ("1e999", "'1e999' must be a finite number"),
        ("#DIV/0!", "'#DIV/0!' "),
        ("=A1", "'=A1' "),
        (-9999, "'-9999' is what a logger writes"),
        (9.9e37, "'9.9e+37' is beyond 20000 microstrain"),
    ],
)
def test_a_bad_value_is_named(saved, value, said):
    path = saved(table([1, value, 2]))
    assert f"row 3, column B: {said}" in refusal(path, unit="microstrain")


def test_the_largest_stress_is_in_the_unit_of_the_record(saved):
    path = saved(table([0, 600]))
    assert read(path) == [0, 600]
    assert "is beyond 580.151 ksi" in refusal(path, unit="ksi")


def test_the_first_faults_are_named_and_all_are_counted(saved):
    lines = refusal(saved([*table([1, "x"]), [], [], *table(["x"] * 9)[1:]])).split("\n")
    assert "row 3," in lines[0]
    assert "row 4, column B: 2 rows from here are empty" in lines[1]
    assert lines[5].endswith("has 11 faults in all; these are the first 5")


@pytest.mark.parametrize(
    ("rows", "unit", "said"),
    [
        (table([1, 2], "SG1 (MPa)"), "microstrain", "row 1, column B: states the unit 'MPa'"),
        (table([1, 2], "SG1 [µε]"), "MPa", "states the unit"),
        (table([1, 2], "SG1 in ksi"), "MPa", "states the unit 'ksi'"),
        (table([1, 2], "SG1 (mV/V)"), "microstrain", "states the unit 'mV/V'"),
        ([["SG1"], ["ue"], [1], [2]], "MPa", "row 2, column A: states the unit 'ue'"),
        ([["Strain in µm/m"], *table([1, 2])], "MPa", "row 1, column A: speaks of"),
        (table([1, 2], "SG2 (MPa)"), "MPa", "has no column 'SG1'. Did you mean 'SG2'?"),
        ([["SG1", "sg1"], [1, 2]], "MPa", "both match"),
        ([[0, 3], *table([1, 2])], "MPa", "must be below the header"),
        (table([1, 2]) * 2, "MPa", "row 4, column B: 'SG1' must be a number"),
        ([["SG1"], ["NaN"], [1], [2]], "MPa", "row 2, column A: 'NaN'"),
        (table([3, 3]), "MPa", "has no cycle"),
        (table([]), "MPa", "has no rows below the header"),
        ([[1], [2]], "MPa", "needs a row of headers"),
        ([], "MPa", "is empty"),
    ],
)
def test_a_bad_table_is_refused(saved, rows, unit, said):
    assert said in refusal(saved(rows), unit=unit)


@pytest.mark.parametrize(
    ("content", "options", "said"),
    [
        ("t,SG1\n0,1\n1,2,5\n", {}, "row 3, column C: '1,2,5' has 3 cells"),
        ("SG1\n1,5\n2,5\n", {}, 'give decimal = ","'),
        ("t;SG1\n0;1,250\n1;2\n", {}, "may be 1.25 or 1250"),
        ('SG1,note\n1,"a\n2,b\n3,c"\n4,d\n', {}, "row 2: opens a quotation mark"),
        ('SG1\n1\n"2\n', {}, "row 3: opens a quotation mark"),
        ("Балка\n1\n".encode("cp1251"), {"column": "Балка"}, "'Балка' in cp1251"),
        ("SG1\n1\n", {"encoding": "hex"}, "is unknown"),
        (b"SG1\n1\n\xff", {"encoding": "utf-8"}, "is not utf-8"),
        ("SG1\n1\n", {"sheet": "Log"}, "has no sheet"),
        (b"PK\x03\x04", {}, "is not a readable xlsx workbook"),
        (b"\xd0\xcf\x11\xe0", {}, "is an xls workbook"),
        pytest.param(bytes(range(256)), {}, "has no column", id="binary"),
        pytest.param("1" * 600_000, {}, "has a line of more than", id="one line"),
    ],
)
def test_a_bad_file_is_refused(written, content, options, said):
    assert said in refusal(written(content), **options)


def test_what_is_no_file_is_refused(tmp_path):
    assert "cannot be read" in refusal(tmp_path / "absent.csv")
    assert "not a regular file" in refusal(tmp_path)


def test_too_many_rows(saved, monkeypatch):
    monkeypatch.setattr(gauge_values, "MAX_RECORD_ROWS", 3)
    assert read(saved(table([1, 2, 3]))) == [1, 2, 3]
    assert "more than the limit of 3 rows" in refusal(saved(table([1, 2, 3, 4])))


def timed(times):
    return [["Time (s)", "SG1"], *([time, i % 2] for i, time in enumerate(times))]


@pytest.mark.parametrize("start", [0, datetime(2024, 5, 1, 23, 59, 59)])
def test_missing_rows_are_found_from_the_time(saved, start):
    step = timedelta(seconds=0.1) if start else 0.1
    said = refusal(saved(timed(start + i * step for i in [*range(20), *range(24, 40)])))
    assert "row 22, column A: steps by 0.5, not by the usual 0.1" in said


@pytest.mark.parametrize(
    "times",
    [
        [round(i / 97, 2) for i in range(200)],
        [i // 10 for i in range(200)],
        [i % 64 for i in range(200)],
        np.random.default_rng(3).exponential(1, 200).cumsum().tolist(),
        [f"01:59:{s}" for s in range(40, 60)] + [f"03:00:{s:02}" for s in range(20)],
    ],
    ids=["rounded", "coarse", "wrapping", "triggered", "summer time"],
)
def test_other_clocks_raise_no_alarm(saved, times):
    assert len(read(saved(timed(times)))) == len(times)


def test_the_sheet_is_named_or_is_the_only_one_with_the_column(tmp_path):
    path = save_workbook(tmp_path / "a.xlsx", Notes=[["Bridge 7"]], May=table([1, 2]))
    assert read(path) == [1, 2]
    save_workbook(path, May=table([1, 2]), June=table([3, 4]))
    assert read(path, sheet="june") == [3, 4]
    assert "has 2 sheets with a column 'SG1'" in refusal(path)
    assert "Did you mean 'June'?" in refusal(path, sheet="Juni")


def test_a_formula_gives_its_stored_result(tmp_path):
    path = save_workbook(tmp_path / "a.xlsx", Log=table([1, "=3+4", 2]))
    assert "is a formula with no stored result" in refusal(path)
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb"<v ?/>|<v></v>", b"<v>7</v>", old.read(name)))
    assert read(tmp_path / "b.xlsx") == [1, 7, 2]

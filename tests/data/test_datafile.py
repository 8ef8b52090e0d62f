"""A data file gives the clean table's numbers however it was saved, or a message with the line and the cause."""

import datetime
import os
import zipfile

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_array_equal

from fhbvm_gen.data.choices import Choice
from fhbvm_gen.data.datafile import read_data

pytestmark = pytest.mark.filterwarnings("error")

CLEAN = "t,x,y\n0.5,1.25,-3\n2,,0.004\n1,1234.5,7\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
BODY = CLEAN.partition("\n")[2]
ROWS = [["t", "x", "y"], [0.5, 1.25, -3], [2, None, 0.004], [1, 1234.5, 7]]


def plain(table):
    return table.t, table.values


@pytest.fixture
def read(tmp_path):
    def read(content, states=("x", "y"), time="t"):
        path = tmp_path / "data.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return plain(read_data(path, states, time))

    return read


@pytest.fixture
def read_workbook(tmp_path):
    def read_workbook(**sheets):
        book = openpyxl.Workbook()
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            sheet.sheet_state = "hidden" if name == "hidden" else "visible"
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "data.xlsx")
        return plain(read_data(tmp_path / "data.xlsx", ["x", "y"], "t"))

    return read_workbook


def assert_clean(result, names=("x", "y")):
    t, data = result
    assert tuple(data) == tuple(names)
    assert_array_equal([t, *data.values()], [[0.5, 2, 1], [1.25, np.nan, 1234.5], [-3, 0.004, 7]])


SAVED = {
    "clean": CLEAN,
    "decimal commas": GERMAN,
    "semicolons and points": CLEAN.replace(",", ";"),
    "tabs": GERMAN.replace(";", "\t"),
    "quoted decimal commas": 't,x,y\n"0,5","1,25",-3\n2,,"0,004"\n1,"1.234,5",7',
    "thousands": CLEAN.replace("1234.5", '"1,234.5"'),
    "typography": GERMAN.replace("1234", "1\u202f234").replace("-", "\u2212"),
    "exponents": CLEAN.replace("0.004", "4.0D-03").replace("1.25", "+125E-2"),
    "aligned": "x against time\n t (s)  x [m]  y\n 0.5  1.25  -3\n 2  NA  0.004\n 1  1234.5  7\nend of run\n",
    "savetxt": "# t x y\n0.5 1.25 -3\n2 nan 0.004\n1 1234.5 7\n",
    "CRLF": CLEAN.replace("\n", "\r\n") + "\x1a",
    "CR": CLEAN.replace("\n", "\r"),
    "titles": "sep=;\nRun 7, 21.12.2020\nGain;2,5\n\n" + GERMAN,
    "a title like a header": "y, x, time\n" + CLEAN,
    "comments": "# run 1\nt,x,y\n# y,x,t\n" + BODY + "# 3,4,5\nExported by Logger 2\n",
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "case and spaces": " Time , X ,Y\u00a0\n" + BODY,
    "units": "Time (s),x [mol/l],y / mV\n" + BODY,
    "units on a second line": 't,"x\n(mM)",y\n' + BODY,
    "a row of units": "t,x,y\ns,mM,-\n" + BODY,
    "units in brackets": "t,x,y\n[s],[1],[1]\n" + BODY,
    "units with digits": "t,x,y\ns,1/s,10^6/mL\n" + BODY,
    "units that are scales": "t,x,y\n10⁻³ s,1e6 cells,×1000\n" + BODY,
    "units of one": "t,x,y\nmin,1,1\n" + BODY,
    "means": "t,Mean of x (mM),y_median\n" + BODY,
    "a unit like a spread": "t (min),x (Ci),y (mg Se/L)\n" + BODY,
    "joined files": "# t,x,y\ns,m,m\n0.5,1.25,-3\n#t, x, y\ns,m,m\n" + BODY.partition("\n")[2],
    "a remark on a state": CLEAN.replace("\n2,", "\n# at this time, x was not measured\n2,"),
    "the time in two units": "t,Hours,x,y\n0.5,9,1.25,-3\n2,8,,0.004\n1,7,1234.5,7\n",
    "the same time twice": "t,x,time y,y\n0.5,1.25,0.5,-3\n2,,2,0.004\n1,1234.5,1,7\n",
    "marks for missing": CLEAN.replace(",,", ",#N/A,"),
    "extra columns": ',y,note,x/y,t,x_err,x\n0,-3,"a, b",9,0.5,9,1.25\n1,0.004,,9,2\n2,7,ok,9,1,9,1234.5\n',
}


@pytest.mark.parametrize("form", SAVED)
def test_every_form_gives_the_clean_table(read, form):
    assert_clean(read(SAVED[form]))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_every_encoding_gives_the_clean_table(read, encoding):
    names = ("größe", "\u03bc")
    assert_clean(read(("t,Größe (°C),\u00b5\n" + BODY).encode(encoding), names), names)


def test_a_line_in_another_encoding_does_not_spoil_the_header(read):
    assert_clean(read(f"t,größe,y\n{BODY}".encode() + "# 20 °C".encode("cp1252"), ["größe", "y"]), ["größe", "y"])


@pytest.mark.parametrize(
    ("header", "states"),
    [
        ("t,S,s", ("S", "s")),
        ("t,T,y", ("T", "y")),
        ("Time,T (K),y", ("T", "y")),
        ("t,\u00b5,\u03bc", ("\u00b5", "\u03bc")),
        ("t,'=x,'-y", ("=x", "-y")),
        ("t,y,y'", ("y", "y'")),
        ('t,"a,b",f(x)', ("a,b", "f(x)")),
        ("t,time,Prey density", ("time", "prey_density")),
    ],
)
def test_similar_and_unusual_names_find_their_own_columns(read, header, states):
    assert_clean(read(f"{header}\n{BODY}", states), states)


@pytest.mark.parametrize("heading", ["tau", "t", "TIME"])
def test_a_time_of_another_name_is_found(read, heading):
    assert_clean(read(f"{heading},x,y\n{BODY}", time="tau"))


@pytest.mark.parametrize(
    "spread", ["x (SD)", "x [s.e.m.]", "x, 95% CI", "x (± mM)", "x / Std. Dev.", "x (upper)", "x (min),x (max)", "x SE"]
)
@pytest.mark.parametrize("centre", ["x mean", "x (mean)", "Median x", "mean(x)", "x_avg [mM]"])
def test_a_spread_never_feeds_a_state_and_a_mean_may(tmp_path, spread, centre):
    spreads = spread.split(",x") if "max" in spread else [spread]
    header = spread if "max" in spread else f'"{spread}"'
    (tmp_path / "data.csv").write_text(f"time,{header},{centre}\n1,{'9,' * len(spreads)}2\n", encoding="utf-8")
    table = read_data(tmp_path / "data.csv", ["x"], "t")
    assert (table.values["x"].tolist(), table.headings) == ([2], {"t": "time", "x": centre})


def test_a_capital_t_is_the_time_where_nothing_else_could_be(read):
    assert_array_equal(read("No,T,x,gain\n1,0,5,2\n2,0.5,6,3\n", ["x"])[0], [0, 0.5])


def test_the_word_time_is_preferred_to_a_capital_t(read):
    with pytest.warns(UserWarning, match=r"ignored column 1 \('T'\)"):
        t, _ = read("T,time,x,y\n300,1,2,3\n")
    assert_array_equal(t, [1])


def test_a_column_that_may_be_a_misnamed_state_is_reported(read):
    with pytest.warns(UserWarning, match=r"column 3 \('prey'\); no column is named y"):
        _, data = read("t,x,prey\n" + BODY)
    assert list(data) == ["x"]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("t,x\n1,1.234", 1.234),
        ("t;x\n1;1,234", 1.234),
        ("t;x\n0,5;1.234", 1234),
        ("t;x\n0.5;1.234", 1.234),
        ("t\tx\n0,5\t1,234", 1.234),
        ('t,x\n0.5,"1,234"', 1234),
    ],
)
def test_three_digits_after_a_mark_are_read_as_the_rest_of_the_table_shows(read, text, value):
    assert_array_equal(read(text)[1]["x"], [value])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("t;x\n1;1.234", "line 2: '1.234' in column x could be 1.234 or 1234"),
        ("t\tx\n1\t1,234", "line 2: .* could be"),
        ("t\tx\n1\t987\n2\t1.234", "line 3: .* could be"),
        ("t;x\n1;1.5\n2;2,5\n3;1,234", "line 4: .* could be"),
        ("t,x,y\n0,5,1,25,3", "line 2: 5 cells .* semicolons"),
        ("t x y\n1 2 3\n2   4", "line 3: 2 cells .* NA"),
        ("t\t\tx\ty\n1.0\t2\t3", "line 2: 3 cells"),
        ("t,x\n\n1,<0.1", "line 3: '<0.1' in column x is not a finite number"),
        ("t,x\n1,inf", "line 2: 'inf'"),
        ("t,x\n1,1e999", "line 2: '1e999'"),
        ("t,x\n1,5%", "line 2: '5%'"),
        ("t,x\n1,2\n3;4", "line 3: '3;4'"),
        ("t,x\n1,2\nMean,2", "line 3: 'Mean'"),
        ("t,x\n1,2\n#REF!,2", "line 3: '#REF!'"),
        ("t,x\n1,2\n,3", "line 3: these values have no time"),
        ("t,x\n12:30,2", "line 2: .* time elapsed"),
        ("t,x,y\n1,2,3\nt,y,x\n2,3,4", "line 3"),
        ('t,x,note\n1,2,"open\n2,3,ok\n', "line 2: a quotation mark"),
        ("t,x (run 1),x (run 2)\n1,2,3", "line 1: columns 2 .* and 3 .* could both be x"),
        ("Run 7\nday,x\n1,2", r"no header names both the time .* line 2: 'day \| x'"),
        ("time,x (SD)\n1,2", "line 1: 'x \\(SD\\)' is a spread"),
        ("time,x,y\ns,SEM,mean\n1,2,3", "line 2: 'SEM' shows that column 2 holds a spread"),
        ("Hours,T,x\n0,20,1\n2,21,2", "line 1: columns 2 .* and 1 .* could both be the time"),
        ("T,x,Dauer (h)\n20,1,0\n21,2,2", "could both be the time"),
        ("Czas,T,x\n0,20,1\n1,21,2", "could both be the time"),
        ("T,x,Czas\n21,1,0\n20,2,5", "could both be the time"),
        ("Date,T,x\n2020-01-01,20,1\n2020-01-02,21,2", "could both be the time"),
        ("Hours,T (°C),x\n0,20,1", "no header names both the time"),
        ("t,x\n°C,mM\n20,1", "line 2: .* holds a temperature"),
        ("time,x,time y,y\n0,1,0,1\n1,2,2,3", "line 1: columns 1 .* and 3 .* both look like times"),
        ("time,x,y,t_y\n0,1,0,1\n1,2,2,3", "both look like times"),
        ("time,time.1,x,y\n0,1,0,1\n1,2,2,3", "both look like times"),
        ("t,x,Hours,y\n0,1,0,1\n1,2,2,3", "both look like times"),
        ("x,t,y,time\n0,1,0,1\n1,2,2,3", "both look like times"),
        ("# time,x,y\n1,2,3\n# time,y,x\n2,3,4", "line 3: this is a second header"),
        ("t,x,y\n1,2,3\n# t y x\n2,3,4", "line 3: this is a second header"),
        ("t x y\n1 2 3\nt y x\n2 3 4", "line 3: this is a second header"),
        ("t,x,y\n1,2,3\n# t,a,b\n2,3,4", "line 3: this is a second header"),
        ("t (s),x\n1,2\n# t (h),x\n2,3", "line 3: this is a second header"),
        ("t,x,y\nbaseline,1,1\n1,2,3", "line 2: 'baseline'"),
        ("t,x\n0 h,<0.1\n1,2", "line 2: '0 h'"),
        ("1,2,3\n", "no header"),
        ("t,x\n", "no observations"),
        ("t,x\n1,\n", "no observations"),
        ("\n", "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\1", "not a text file"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "save it as plain .xlsx"),
        (b"PK\x03\x04cut short", "not a readable .xlsx"),
    ],
)
def test_what_cannot_be_read_for_certain_is_refused(read, content, message):
    with pytest.raises(ValueError, match=rf"data\.csv: .*{message}"):
        read(content)


@pytest.mark.parametrize(
    ("header", "states", "message"),
    [
        ("T,x,y", ["T", "x", "y"], "no header names both the time"),
        ("time,t,x", ["T", "x"], "could both be t"),
        ("t,S,S", ["S", "s"], "could both be S"),
        ("t,AB,x", ["Ab", "aB", "x"], "could be Ab or aB"),
    ],
)
def test_case_is_not_guessed_where_it_matters(read, header, states, message):
    with pytest.raises(ValueError, match=message):
        read(f"{header}\n{BODY}", states)


def test_a_workbook_is_searched_for_its_table(read_workbook):
    shifted = [["Run 7"], [], *([None, *row] for row in ROWS)]
    assert_clean(read_workbook(notes=[["Measured on Monday"]], hidden=ROWS[:2], data=shifted))


def test_numbers_stored_as_text_are_read(read_workbook):
    assert_clean(read_workbook(data=[*ROWS[:3], ["1", "1234,5", " 7"]]))


@pytest.mark.parametrize(
    ("row", "message"),
    [([3, "=B2*2", 1], "formulas have values"), ([datetime.date(2020, 1, 2), 1, 1], "elapsed"), ([3, True, 1], "True")],
)
def test_workbook_cells_without_a_number_are_refused(read_workbook, row, message):
    with pytest.raises(ValueError, match=f"sheet 'data', row 5: .*{message}"):
        read_workbook(data=[*ROWS, row])


def test_two_sheets_with_tables_are_ambiguous(read_workbook):
    with pytest.raises(ValueError, match="sheets 'first' and 'second'"):
        read_workbook(first=ROWS, second=ROWS)


def test_full_width_numerals_are_read(tmp_path):
    (tmp_path / "data.csv").write_text("t,x\n１．５,－２\n", encoding="utf-8")
    t, data = plain(read_data(tmp_path / "data.csv", ["x"], "t"))
    assert (t.tolist(), data["x"].tolist()) == ([1.5], [-2])


def test_a_cell_that_is_only_formatted_costs_nothing_however_far_it_lies(tmp_path):
    book = openpyxl.Workbook()
    for row in ROWS:
        book.active.append(row)
    book.active["XFD1048576"].font = book.active["XFD2"].font = openpyxl.styles.Font(bold=True)
    book.save(tmp_path / "data.xlsx")
    assert_clean(plain(read_data(tmp_path / "data.xlsx", ["x", "y"], "t")))


def test_a_file_past_the_limits_is_refused_unread(read, tmp_path):
    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(100_000_001))
    with open(tmp_path / "sparse.csv", "wb") as file:
        file.truncate(10**11 if os.name == "posix" else 2 * 10**8)  # Windows writes every zero
    for path in (tmp_path / "packed.xlsx", tmp_path / "sparse.csv", *filter(os.path.exists, ["/dev/zero"])):
        with pytest.raises(ValueError, match="over 100,000,000 bytes"):
            read_data(path, ["x"], "t")
    with pytest.raises(ValueError, match="over 1,048,576 rows"):
        read("t,x\n" + "1,1\n" * 2**20)


def test_merged_cells_each_have_the_value(tmp_path):
    book = openpyxl.Workbook()
    for row in [
        ["A run"],
        ["t", "x", "y", "batch"],
        [None, "mg"],
        [0, 5, 1, "A"],
        [1, None, 2],
        [2, None, 3, "B"],
        [3, 7],
    ]:
        book.active.append(row)
    for cells in ("A1:D1", "A2:A3", "C2:C3", "D2:D3", "B4:B6", "D4:D5", "B7:C7", "D6:D9"):
        book.active.merge_cells(cells)
    book.save(tmp_path / "data.xlsx")
    table = read_data(tmp_path / "data.xlsx", ["x", "y"], "t", by=Choice("batch", "--by"))
    assert_array_equal([table.t, *table.values.values()], [[0, 1, 2, 3], [5, 5, 5, 7], [1, 2, 3, 7]])
    assert table.groups == ["A", "A", "B", "B"]


def test_a_number_that_is_merged_across_a_whole_row_is_no_observation(tmp_path):
    book = openpyxl.Workbook()
    for row in [["t", "x"], [0, 5], [1, 6], [2]]:
        book.active.append(row)
    book.active.merge_cells("A4:B4")
    book.save(tmp_path / "data.xlsx")
    values = read_data(tmp_path / "data.xlsx", ["x"], "t").values["x"]
    assert_array_equal(values[~np.isnan(values)], [5, 6])


def test_hidden_rows_are_read_with_a_warning(tmp_path):
    book = openpyxl.Workbook()
    for row in [["a note"], *ROWS]:
        book.active.append(row)
    book.active.row_dimensions[1].hidden = book.active.row_dimensions[4].hidden = True
    book.save(tmp_path / "data.xlsx")
    with pytest.warns(UserWarning, match="1 hidden row was read with the others, first sheet 'Sheet', row 4"):
        assert_clean(plain(read_data(tmp_path / "data.xlsx", ["x", "y"], "t")))

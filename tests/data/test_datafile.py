"""A data file gives the clean table's numbers however it was saved, or a message with the line and the cause."""

import datetime

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_array_equal

from fhbvm_gen.data.datafile import read_data

pytestmark = pytest.mark.filterwarnings("error")

CLEAN = "t,x,y\n0.5,1.25,-3\n2,,0.004\n1,1234.5,7\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
BODY = CLEAN.partition("\n")[2]
ROWS = [["t", "x", "y"], [0.5, 1.25, -3], [2, None, 0.004], [1, 1234.5, 7]]


@pytest.fixture
def read(tmp_path):
    def read(content, states=("x", "y"), time="t"):
        path = tmp_path / "data.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_data(path, states, time)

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
        return read_data(tmp_path / "data.xlsx", ["x", "y"], "t")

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
    t, data = read_data(tmp_path / "data.csv", ["x"], "t")
    assert (t.tolist(), data["x"].tolist()) == ([1.5], [-2])

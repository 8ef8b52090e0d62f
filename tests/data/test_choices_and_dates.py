"""Columns that the user chose, tables without a header, groups of rows, and dates."""

import datetime

import openpyxl
import pytest

from fhbvm_gen.data.choices import Choice
from fhbvm_gen.data.datafile import read_data


@pytest.fixture
def read(tmp_path):
    def read(text, by=None, origin=None, **chosen):
        (tmp_path / "data.csv").write_text(text, encoding="utf-8")
        choices = {name: Choice(column, "--flag") for name, column in chosen.items()}
        return read_data(tmp_path / "data.csv", ["x"], "t", choices, by and Choice(by, "--by"), origin)

    return read


@pytest.mark.parametrize(
    ("text", "chosen", "headings"),
    [
        ("9,0.5,7\n9,2,8\n", {"t": "2", "x": "3"}, ["2", "3"]),
        ("Run 7\n\n9;0,5;7\n9;2;8\n", {"t": "2", "x": "3"}, ["2", "3"]),
        ("  9  0.5 7\n  9  2   8\n", {"t": "2", "x": "3"}, ["2", "3"]),
        ("Run 7,,\na,Hours,b\n-,h,1/s\n9,0.5,7\n9,2,8\n", {"t": "2", "x": "3"}, ["Hours", "b"]),
        ("x,Hours,Signal 1 (mV)\n9,0.5,7\n9,2,8\n", {"t": "hours", "x": "signal 1"}, ["Hours", "Signal 1 (mV)"]),
        ("Hours,T,x\n0.5,20,7\n2,21,8\n", {"t": "1"}, ["Hours", "x"]),
        ("time,x (a),x (b)\n0.5,1,7\n2,1,8\n", {"x": "x (b)"}, ["time", "x (b)"]),
        ("time,2020,2021\n0.5,1,7\n2,1,8\n", {"x": "2021"}, ["time", "2021"]),
        ("time,1,2\n0.5,1,7\n2,1,8\n", {"x": "#3"}, ["time", "2"]),
    ],
)
def test_a_column_is_chosen_by_heading_or_by_number(read, text, chosen, headings):
    table = read(text, **chosen)
    assert (table.t.tolist(), table.values["x"].tolist(), list(table.headings.values())) == ([0.5, 2], [7, 8], headings)


@pytest.mark.parametrize(
    ("text", "chosen", "message"),
    [
        ("0.5,7\n2,8\n", {}, "--time 1 --column x=2"),
        ("day,x\n1,2\n", {}, "choose with --time COLUMN$"),
        ("t,a\n1,2\n", {}, "choose with --column x=COLUMN$"),
        ("t,a\n1,2\n", {"x": "b"}, "no column 'b'; give --flag one of the headings 't | a'"),
        ("t,a\n1,2\n", {"x": "3"}, "a number from 1 to 2"),
        ("0.5,7\n2,8\n", {"t": "1", "x": "3"}, "a number from 1 to 2"),
        ("t,a (1),a (2)\n1,2,3\n", {"x": "a"}, "fits columns 2 and 3"),
        ("t,1,2\n1,2,3\n", {"x": "2"}, "'#2' or '#3'"),
        ("t,x,g\n1,2,A\n2,3,\n", {"by": "g"}, "line 3: .* which --by names"),
        ("t,x\n1,2\n", {"by": "g"}, "give --by one of"),
    ],
)
def test_a_missing_column_names_the_flag_that_mends_it(read, text, chosen, message):
    with pytest.raises(ValueError, match=message):
        read(text, **chosen)


def test_groups_keep_their_spelling(read):
    assert read("t,x,Subject\n1,2,01\n1,3,mouse B\n", by="subject").groups == ["01", "mouse B"]


@pytest.mark.parametrize(
    "dates",
    [
        ("2020-02-01", "2020-02-13"),
        ("2020/2/1", "2020/2/13"),
        ("01.02.2020", "13.02.2020"),
        ("2/1/2020", "2/13/2020"),
        ("1/2/2020", "13/2/2020"),
        ("2/1/20", "2/13/20"),
        ("01/02/20", "13/02/20"),
        ("20/02/01", "20/02/13"),
        ("1-Feb-20", "13-Feb-20"),
        ("Feb 1, 2020", "February 13th, 2020"),
        ("Saturday, 1 February 2020", "Thu, 13 Feb 2020"),
        ("2020年2月1日", "2020年2月13日"),
        ("2/1/2020 12:00 AM", "2/13/2020 0:00:00"),
        ("2020-02-01T00:00:00+01:00", "2020-02-12T23:00:00Z"),
        ("Feb 2020", "2020-02-13 00:00"),
    ],
)
def test_dates_become_days_from_the_origin(read, dates):
    assert read('t,x\n"{}",1\n"{}",2\n'.format(*dates), origin="2020-01-30 12:00").t.tolist() == [1.5, 13.5]


def test_dates_of_a_workbook_and_an_origin_spelled_as_the_column(read, tmp_path):
    book = openpyxl.Workbook()
    for row in (["time", "x"], [datetime.date(2020, 2, 1), 1], [datetime.datetime(2020, 2, 2, 6), 2]):
        book.active.append(row)
    book.save(tmp_path / "data.xlsx")
    assert read_data(tmp_path / "data.xlsx", ["x"], "t", origin="2020-02-01").t.tolist() == [0, 1.25]
    assert read("t,x\n13/02/2020,1\n", origin="01/02/2020").t.tolist() == [12]


@pytest.mark.parametrize(
    ("dates", "origin", "message"),
    [
        (["01/02/2020", "01/03/2020"], "2020-01-01", "could be 02 January 2020 or 01 February 2020"),
        (["13/02/2020", "02/14/2020"], "2020-01-01", "line 3: .* another order"),
        (["2020-02-01", "43862"], "2020-01-01", "line 3: '43862' is not a date"),
        (["2020-02-01", "2020-02-30"], "2020-01-01", "line 3: .* is not a date"),
        (["2020-02-01"], None, "--t0 2020-01-22"),
        (["2020-02-01"], "01/02/2020", "in --t0 could be read in two ways"),
        (["1900", "1901"], "1900-01-01", "'1900' is no date"),
    ],
)
def test_dates_are_never_guessed(read, dates, origin, message):
    with pytest.raises(ValueError, match=message):
        read("t,x\n" + "".join(f"{date},1\n" for date in dates), origin=origin)

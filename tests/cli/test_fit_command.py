"""`fhbvm-gen fit` reads a table, prints the fitted values, and reports mistakes without a traceback."""

import json

import pytest
from pytest import approx

from fhbvm_gen.cli import main
from support import EXAMPLES, case


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exact = case("brusselator")
    rows = [";".join(repr(float(value)) for value in row) for row in zip(exact.t, *exact.y, strict=True)]
    (tmp_path / "data.csv").write_text("\n".join(["Time (s);X;Y", *rows[:3]]).replace(".", ","), encoding="utf-16")
    (tmp_path / "end.csv").write_text(f"t;x;y\n{rows[0]}")
    (tmp_path / "bad.csv").write_text("t,x\n1,2\n2,high\n")

    def run(*words):
        status = main(["fit", str(EXAMPLES / "brusselator.py"), *words])
        return status, *capsys.readouterr()

    return run


def test_json_holds_the_fitted_values_and_their_errors(run):
    status, out, err = run("data.csv", "--free", "a, b", "--param", "b=3.1", "--json")
    assert status == 0
    assert json.loads(out)["params"] == approx({"a": 1, "b": 3}, abs=1e-8)
    assert json.loads(out)["stderr"] == approx({"a": 0, "b": 0}, abs=1e-8)
    assert "3 of x, 3 of y" in err and "t from 'Time (s)', x from 'X', y from 'Y'" in err


def test_an_infinite_error_is_null_in_json(run):
    assert json.loads(run("end.csv", "--free", "x,y", "--json")[1])["stderr"] == {"x": None, "y": None}


def test_the_values_are_printed_and_the_picture_saved(run, tmp_path):
    status, out, _ = run("data.csv", "--free", "b", "--param", "b=2.9", "--plot", "fit.png")
    assert status == 0
    assert out.split()[:2] == ["b", "="]
    assert float(out.split()[2]) == approx(3, abs=1e-8)
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")


def test_a_bound_holds_and_is_reported(run):
    status, out, err = run("end.csv", "--free", "b", "--param", "b=2.95", "--bound", "b=:2.99", "--json")
    assert (status, json.loads(out)["params"]) == (0, approx({"b": 2.99}))
    assert "warning: the fit ended on a bound of b" in err


def test_absolute_standard_deviations_set_the_size_of_the_errors(run):
    words = "data.csv", "--free", "b", "--json", "--absolute-sigma", "--sigma"
    small, large = (json.loads(run(*words, sigma)[1])["stderr"]["b"] for sigma in ("x=0.1,y=0.2", "x=0.3,y=0.6"))
    assert small > 1e-4
    assert large == approx(3 * small)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("data.csv --free c", "cannot fit 'c'"),
        ("data.csv --free b --t0 7", "before t0"),
        ("bad.csv --free b", "line 3: 'high'"),
        ("data.csv --free b --bound b=1", "NAME=LOW:HIGH"),
        ("data.csv --free b --sigma x=1", "no entry for y"),
        ("data.csv --free b --plot absent/fit.png", "does not exist"),
        ("absent.csv --free b", "absent.csv"),
    ],
)
def test_a_mistake_gives_status_2_and_its_cause(run, words, message):
    status, out, err = run(*words.split())
    assert (status, out) == (2, "")
    assert message in err

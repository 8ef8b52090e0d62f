"""`fit` and `solve` on files as they come: groups, columns for parameters, inputs, windows and dates."""

import json

import numpy as np
import pytest
from pytest import approx

from fhbvm_gen.cli import main

MODELS = """
import sympy as sp
from fhbvm_gen import System
c, y, u, k, V, dose, q = sp.symbols("c y u k V dose q")
dosed = System({c: -k * c}, q, params={k: 1, V: 0.5, dose: 4, q: 1}, y0=[dose / V], observables={"amount": V * c})
options = {"inputs": {u: "hold"}, "observables": {"input": u, "gap": k * (u - y) ** 2}}
driven = System({y: u - k * y}, q, params={q: 0.6, k: 1}, y0={y: [0, 0]}, **options)
"""
SUBJECTS = [("01", 4, 0.5), ("B", 7, 0.8)]


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "models.py").write_text(MODELS)
    rows = [f"{name},{dose},{t},{dose / V * np.exp(-0.4 * t)}" for name, dose, V in SUBJECTS for t in (0.5, 1, 2, 4)]
    (tmp_path / "pk.csv").write_text("\n".join(["Subject,dose,Time (h),c", *rows]))
    heated = [
        f"2020-02-{day:02},{'' if day == 5 else 2 * (day > 2)},{2 - 2 * np.exp(min(3 - day, 0))}" for day in range(1, 9)
    ]
    (tmp_path / "lab.csv").write_text("\n".join(["Date,Heater,Reading", *heated, "2020-02-09,2,99"]))

    def run(words):
        command, model, *rest = words.split()
        return main([command, f"models.py:{model}", *rest]), *capsys.readouterr()

    return run


def test_a_column_sets_its_parameter_for_each_group(run, tmp_path):
    status, out, err = run("fit dosed pk.csv --by Subject --free k --each V --json --report report.png")
    found = json.loads(out)
    assert status == 0 and "warning" not in err and (tmp_path / "report.png").read_bytes().startswith(b"\x89PNG")
    assert found["params"] == approx({"k": 0.4}) and found["each"]["V"] == approx({"01": 0.5, "B": 0.8})
    assert found["observations"] == 8 and found["rss"] < 1e-16 and found["aic"] < found["bic"]
    assert found["columns"] == {"t": "Time (h)", "c": "c", "dose": "dose"}


@pytest.mark.parametrize(
    ("words", "remedy"),
    [
        ("", "split those with --by"),
        ("--by 1 --param dose=4", "since --param names dose"),
        ("--by 1 --each dose", "--column dose=2"),
    ],
)
def test_a_column_named_for_a_parameter_is_never_dropped_in_silence(run, words, remedy):
    status, _, err = run(f"fit dosed pk.csv --free k {words}")
    assert status == 0 and "is named for the parameter dose" in err and remedy in err


def test_a_parameter_that_changes_with_time_is_sent_to_the_inputs(run, tmp_path):
    (tmp_path / "k.csv").write_text("t,c,k\n1,3,1\n2,1,2\n3,0.4,1\n")
    assert "declare k among the System's inputs" in run("fit dosed k.csv --free V")[2]
    status, _, err = run("fit dosed k.csv --free V --column k=k")
    assert status == 2 and "--by" in err and "inputs" in err


def test_an_input_keeps_the_samples_that_the_window_drops(run):
    words = "--time Date --column u=Heater --column y=3 --t0 2020-02-02 --between 2020-02-04,2020-02-08"
    status, out, _ = run(f"fit driven lab.csv --free k --param q=1,k=2 --json {words}")
    assert status == 0 and json.loads(out)["params"] == approx({"k": 1}) and json.loads(out)["observations"] == 5


@pytest.mark.parametrize("command", ["solve", "sweep --vary k=1,1"])
def test_a_solve_reads_its_inputs_from_a_file(run, command):
    words = "--inputs lab.csv --time 1 --column u=Heater --t0 2020-02-01 --t-end 4 --param q=1"
    status, out, _ = run(f"{command.split()[0]} driven {command[5:]} {words}")
    assert status == 0 and out.splitlines()[0].endswith("y,input,gap")
    assert np.array(out.splitlines()[-1].split(","), float)[-3:] == approx([2 - 2 * np.exp(-2), 2, 4 * np.exp(-4)])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("solve driven --t-end 1", "--inputs FILE"),
        ("solve dosed --t-end 1 --inputs lab.csv", "has none"),
        ("solve dosed --t-end 1 --t0 2020-01-01", "give a number"),
        ("fit driven lab.csv --free k --time 1 --column y=3 --t0 2020-02-01", "--column u=COLUMN"),
        ("fit driven lab.csv --free k --time 1 --column u=2 --t0 2020-02-01", "--column input=COLUMN"),
        ("fit dosed pk.csv --free k --each V", "--by COLUMN"),
        ("fit dosed pk.csv --free k --column z=1", "choose from c, amount"),
        ("fit dosed pk.csv --free k --between 5,6", "no observations within --between"),
        ("fit dosed pk.csv --free k --between 5", "write A,B"),
        ("fit dosed pk.csv --free k --by 1 --column dose=2 --param dose=1", "keep one"),
    ],
)
def test_a_mistake_gives_status_2_and_its_remedy(run, words, message):
    status, out, err = run(words)
    assert (status, out) == (2, "") and message in err

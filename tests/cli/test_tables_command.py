import json
import re
from decimal import Decimal

import numpy as np
import pytest

from fhbvm_gen.cli import main


def run(line, *more):
    try:
        return main(["tables", *line.split(), *map(str, more)])
    except SystemExit as stop:
        return stop.code


def test_with_no_file_the_tableau_is_printed(capsys):
    assert run("--alpha 1 -s 2 --digits 6") == 0
    assert capsys.readouterr().out.splitlines()[-4:] == [
        "0.211325 |  0.250000  -0.0386751",
        "0.788675 |  0.538675   0.250000",
        "---------+----------------------",
        "         |  0.500000   0.500000",
    ]


def test_a_wide_tableau_is_split_to_fit_the_terminal(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    assert run("--alpha 1 -s 9") == 0
    rows = [line for line in capsys.readouterr().out.splitlines()[2:] if "|" in line]
    assert max(map(len, rows)) <= 80
    weights = [float(word) for row in rows if row.startswith(" ") for word in row.split()[1:]]
    np.testing.assert_allclose(weights, np.polynomial.legendre.leggauss(9)[1] / 2, rtol=1e-13)


def test_memory_integrals_are_printed_with_a_mesh(capsys):
    assert run("--alpha 2 -s 1 --mesh 3,1,1 --digits 4") == 0  # c = 1/3 and J_0(x) = x - 1/2
    printed = re.findall(r"(I\d\[.*\])\n0.3333 \| +(\S+)", capsys.readouterr().out)
    assert printed == [("I2[0]", "0.8333"), ("I4[0, 0]", "0.8333"), ("I4[0, 1]", "1.833")]


def test_a_file_has_the_default_method_to_50_digits(tmp_path, capsys):
    assert run("--alpha 0.7 -o", tmp_path / "t.json") == 0
    document = json.loads((tmp_path / "t.json").read_text())
    assert [document[key] for key in ("alpha", "k", "s", "digits")] == ["0.7", 22, 22, 50]
    assert {len(Decimal(entry).as_tuple().digits) for row in document["A"] for entry in row} == {50}
    assert capsys.readouterr().out == ""


def test_a_fraction_is_taken_exactly(tmp_path):
    assert run("--alpha 1/6 -s 1 --digits 204 -o", tmp_path / "t.json") == 0
    assert json.loads((tmp_path / "t.json").read_text())["c"] == ["0." + "857142" * 33 + "857143"]  # 6/7


def test_asking_a_binary_file_for_more_digits_than_it_holds_gives_a_warning(tmp_path, capsys):
    assert run("--alpha 0.5 -s 2 --digits 40 -o", tmp_path / "t.npz") == 0
    assert ".npz holds doubles" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("--alpha 0", "must be positive"),
        ("--alpha half", "finite real number"),
        ("--alpha 0.5 -k 2 -s 3", "needs k >= s"),
        ("--alpha 0.5 -s 5000", "from 1 to 200"),
        ("--alpha 0.5 --digits 0", "from 1 to 1,000"),
        ("--alpha 0.5 --mesh 10,1", "give three integers"),
        ("--alpha 0.5 -s 200 --digits 1000 --mesh 1000,1,20", "the limit at 1000 digits"),
        ("--alpha 0.5 -s 200 --digits 1000 -o t.xyz", "names no format"),
        ("--alpha 0.5 -s 200 --digits 1000 -o missing/t.json", "does not exist"),
    ],
)
def test_bad_usage_is_refused_before_any_work(line, cause, capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("fhbvm_gen.method.tables.checked_tableau", lambda *_: pytest.fail("the work was started"))
    assert run(line) == 2
    assert cause in capsys.readouterr().err

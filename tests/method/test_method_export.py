import csv
import itertools
import json
import re
import shutil
import subprocess
import sys
from decimal import Decimal

import numpy as np
import pytest
from method import direct
from mpmath import mp
from scipy.io import loadmat

from fhbvm_gen import tables

K, S, DIGITS = 3, 2, 30
MESH = N, n, NU = 5, 2, 4
SCALARS = {"format_version": 1, "alpha": "1/3", "k": K, "s": S, "digits": DIGITS, "N": N, "n": n, "nu": NU}


@pytest.fixture(scope="module")
def expected():
    """Each array as Decimals. The memory integrals are placed by the mesh's geometry, not by the paper's formulas."""
    with mp.workdps(DIGITS + 15):
        alpha = mp.mpf(1) / 3
        method, polynomials = direct.method(alpha, K, S), direct.basis(alpha, S)
        graded = [mp.mpf(n) * (2**i - 1) / (2**NU - 1) for i in range(NU + 1)]  # r = n/(n - 1) = 2
        steps = list(itertools.pairwise([*graded, *range(n + 1, N + 1)]))

        def memory(past, present):
            times = [present[0] + c * (present[1] - present[0]) for c in method.c]
            return [
                [direct.integral(alpha, p, (t - past[0]) / (past[1] - past[0])) for p in polynomials] for t in times
            ]

        arrays = {name: list(getattr(method, name)) for name in "cb"}
        arrays |= {name: getattr(method, name).tolist() for name in "API"}
        arrays["I2"] = [memory(steps[NU], step) for step in steps[NU + 1 :]]
        arrays["I3"] = [memory(steps[0], step) for step in steps[1:NU]]
        arrays["I4"] = [[memory(past, step) for step in steps[NU:]] for past in steps[:NU]]
        return {name: np.frompyfunc(lambda v: Decimal(str(v)), 1, 1)(array) for name, array in arrays.items()}


@pytest.fixture
def saved(tmp_path):
    def save(name, mesh=MESH):
        tables("1/3", K, S, digits=DIGITS).save(tmp_path / name, mesh=mesh)
        return tmp_path / name

    return save


def assert_correctly_rounded(texts, true):
    texts = np.array(texts)
    assert texts.shape == true.shape
    assert [Decimal(text) for text in texts.flat] == [Decimal(f"{value:.{DIGITS - 1}e}") for value in true.flat]


def test_json_holds_correctly_rounded_strings(saved, expected):
    document = json.loads(saved("t.json").read_text())
    for name, true in expected.items():
        assert_correctly_rounded(document.pop(name), true)
    assert document == SCALARS


def test_csv_holds_one_entry_to_a_row(saved, expected):
    with saved("t.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert {row["name"]: row["value"] for row in rows if not row["index1"]} == {k: str(v) for k, v in SCALARS.items()}
    for name, true in expected.items():
        texts = np.full(true.shape, "nan", dtype=object)
        for row in rows:
            if row["name"] == name:
                texts[tuple(int(row[f"index{axis + 1}"]) for axis in range(true.ndim))] = row["value"]
        assert_correctly_rounded(texts, true)


def test_npz_holds_the_nearest_doubles(saved, expected):
    with np.load(saved("t.npz"), allow_pickle=False) as file:
        for name, true in expected.items():
            np.testing.assert_array_equal(file[name], true.astype(float), strict=True)
        assert [file[name] for name in ("format_version", "alpha", "alpha_exact", "nu")] == [1, 1 / 3, "1/3", NU]


def test_mat_holds_the_nearest_doubles_with_vectors_as_columns(saved, expected):
    file = loadmat(saved("t.mat"))
    for name, true in expected.items():
        shaped = true[:, None] if true.ndim == 1 else true
        np.testing.assert_array_equal(file[name], shaped.astype(float), strict=True)
    np.testing.assert_array_equal(file["k"], np.array([[3.0]]), strict=True)
    assert file["format_version"] == 1


def test_doubles_are_exact_however_few_digits_were_asked_for(tmp_path, expected):
    tables("1/3", K, S, digits=2).save(tmp_path / "t.npz")
    with np.load(tmp_path / "t.npz") as file:
        np.testing.assert_array_equal(file["A"], expected["A"].astype(float))


@pytest.mark.skipif(sys.platform == "win32", reason="Zig would first build a C runtime, which takes minutes")
def test_c_headers_compile_side_by_side_and_hold_the_tables(saved, expected, tmp_path):
    saved("third.h")
    tables(1, s=1).save(tmp_path / "1-point.h", mesh=(1, 1, 1))
    loops = "".join(
        f'for (i = 0; i < sizeof third_{name} / sizeof(double); i++) printf("%a ", ((const double *)third_{name})[i]);'
        for name in expected
    )
    (tmp_path / "main.c").write_text(
        '#include <complex.h>\n#include <stdio.h>\n#include "third.h"\n#include "third.h"\n#include "1-point.h"\n'
        f"int main(void) {{ size_t i; {loops}\n"
        'printf("%a %a %a", third_alpha, (double)third_k, fhbvm_1_point_A[0][0]); return 0; }\n'
    )
    compiler = [shutil.which("cc")] if shutil.which("cc") else [sys.executable, "-m", "ziglang", "cc"]
    subprocess.run([*compiler, "-std=c99", "-pedantic-errors", "main.c", "-o", "main.exe"], cwd=tmp_path, check=True)
    output = subprocess.run([tmp_path / "main.exe"], capture_output=True, text=True, check=True).stdout
    true = [float(value) for array in expected.values() for value in array.flat]
    assert [float.fromhex(word) for word in output.split()] == [*true, 1 / 3, K, 0.5]


def latex_rows(path):
    body = re.search(r"\\begin\{array\}\{r\|r+\}(.*)\\end\{array\}", path.read_text(), re.DOTALL)[1]
    body = re.sub(r" \\times 10\^\{(-?\d+)\}", r"e\1", body).replace(r"\hline", "")
    return [[cell.strip() for cell in row.split("&")] for row in body.split(r"\\")]


def test_latex_holds_the_butcher_tableau(saved, expected):
    *rows, weights = latex_rows(saved("t.tex", mesh=None))
    assert_correctly_rounded(rows, np.column_stack([expected["c"], expected["A"]]))
    assert_correctly_rounded(weights[1:], expected["b"])


def test_latex_writes_powers_of_ten(tmp_path):
    tables(19, s=1, digits=4).save(tmp_path / "t.tex")  # A = 20^-19/19!
    assert r"0.05000 & 1.568 \times 10^{-42} \\" in (tmp_path / "t.tex").read_text()


def test_zeros_are_written_as_zero(tmp_path):
    tables(1, s=3, digits=5).save(tmp_path / "t.json")
    assert json.loads((tmp_path / "t.json").read_text())["P"][1] == ["1.0000", "0", "-1.1180"]


def test_an_entry_too_small_for_a_double_is_kept_as_text_and_refused_as_a_double(tmp_path):
    method = tables(199, s=1, digits=10)
    method.save(tmp_path / "t.json")
    true = mp.mpf(200) ** -199 / mp.factorial(199)
    assert abs(mp.mpf(json.loads((tmp_path / "t.json").read_text())["A"][0][0]) / true - 1) < 5e-10
    for name in ("t.npz", "t.mat", "t.h"):
        with pytest.raises(ValueError, match="outside the range of doubles"):
            method.save(tmp_path / name)
        assert not (tmp_path / name).exists()


@pytest.mark.parametrize(("given", "used"), [((10, 3, 4), (10, 3, 6)), ((10, 3, 3), (10, 1, 1))])
def test_the_mesh_is_adjusted_as_the_authors_code_adjusts_it_with_a_warning(saved, given, used):
    with pytest.warns(UserWarning, match="the tables are for N, n, nu = {}, {}, {}".format(*used)):
        document = json.loads(saved("t.json", mesh=given).read_text())
    assert (document["N"], document["n"], document["nu"]) == used
    assert np.shape(document["I4"]) == (used[2], used[0] - used[1], K, S)


@pytest.mark.parametrize(
    ("name", "mesh", "cause"),
    [
        ("t.txt", None, "end the name in one of .json"),
        ("t.tex", MESH, "no place for memory integrals"),
        ("t.json", (5, 1), "three integers"),
        ("t.json", (5, 6, 30), "give n <= N"),
        ("t.json", (5, 1, 0), "nu = 0 is out of range"),
        ("t.json", (5, 1, 400), "lower nu"),
        ("t.json", (10**6, 1, 20), "the limit at 30 digits is 3,333,333"),
    ],
)
def test_what_cannot_be_saved_is_refused(saved, name, mesh, cause):
    with pytest.raises(ValueError, match=cause):
        saved(name, mesh)

"""What the first release stored still opens, and today's files have its layout.

That release wrote first_release/ from decay.py, y' = -k y, and from the tables of FHBVM(3,2) at order 1/2.
"""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.io import loadmat

import fhbvm_gen
from fhbvm_gen.cli import main
from fhbvm_gen.data.datafile import read_data
from fhbvm_gen.open_model import open_package
from releases import built_by, check_out

STORED = Path(__file__).with_name("first_release")
COMMIT = "d46df13"
TIMES = np.linspace(0, 2, 5)


def arrays(path):
    if path.suffix == ".mat":
        return {name: value for name, value in loadmat(path).items() if not name.startswith("__")}
    with np.load(path) as archive:
        return dict(archive)


@pytest.mark.parametrize("suffix", ["json", "csv", "h", "tex", "npz", "mat"])
def test_tables_are_exported_as_they_were(suffix, tmp_path):
    stored, fresh = STORED / f"tables.{suffix}", tmp_path / f"tables.{suffix}"
    fhbvm_gen.tables("1/2", 3, 2, digits=20).save(fresh, mesh=None if suffix == "tex" else (3, 1, 4))
    if suffix in ("npz", "mat"):
        np.testing.assert_equal(arrays(fresh), arrays(stored))
    else:
        assert fresh.read_bytes() == stored.read_bytes()


def assert_same_layout(fresh, stored):
    assert {name: (value.dtype.kind, value.ndim) for name, value in stored.items()}.items() <= {
        name: (value.dtype.kind, value.ndim) for name, value in fresh.items()
    }.items()
    assert fresh["format_version"] == stored["format_version"] == 1


def test_a_saved_solution_opens_and_has_todays_layout(built, tmp_path):
    stored = arrays(STORED / "solution.npz")
    assert stored["y"][0] == approx(np.exp(-stored["t"]), rel=1e-9)
    assert stored["sensitivity"][0, 0] == approx(-stored["t"] * np.exp(-stored["t"]), abs=1e-9)
    assert stored["t_events"] == approx([np.log(2)])
    solution = built(STORED / "decay.py").solve(2, wrt=["k"], estimate_error=True)
    for name in ("solution.npz", "solution.csv"):
        solution.save(tmp_path / name)
    assert_same_layout(arrays(tmp_path / "solution.npz"), stored)
    headers = {(folder / "solution.csv").read_text().partition("\n")[0] for folder in (tmp_path, STORED)}
    assert len(headers) == 1


def test_a_saved_table_can_be_fitted():
    table = read_data(STORED / "solution.csv", ["y"], "t")
    assert table.values["y"] == approx(np.exp(-table.t), rel=1e-9)


def test_a_sweep_opens_and_is_written_as_it_was(tmp_path):
    words = ["sweep", str(STORED / "decay.py"), "--t-end=2", "--vary=k=1,2", "--vary=y=1,3", "--points=3", "-o"]
    assert main([*words, str(tmp_path / "sweep.npz")]) == main([*words, str(tmp_path / "sweep.csv")]) == 0
    fresh, stored = arrays(tmp_path / "sweep.npz"), arrays(STORED / "sweep.npz")
    assert_same_layout(fresh, stored)
    for saved in (fresh, stored):
        k, y0 = saved["values"].T[:, :, None]
        assert list(saved["varied"]) == ["k", "y"] and saved["y"][:, 0] == approx(y0 * np.exp(-k * saved["t"]))
    new, old = (np.genfromtxt(folder / "sweep.csv", delimiter=",", names=True) for folder in (tmp_path, STORED))
    assert new.dtype == old.dtype and np.array(new.tolist()) == approx(np.array(old.tolist()))


@pytest.fixture(scope="module")
def pickled():
    return pickle.loads((STORED / "results.pickle").read_bytes())


def test_pickled_results_open_whole(pickled):
    solution, ensemble = pickled["solution"], pickled["ensemble"]
    assert solution(TIMES)[0] == approx(np.exp(-TIMES)) and solution.t_events["half"] == approx([np.log(2)])
    assert ensemble["y"] == approx(np.exp(-np.outer([1, 2], TIMES))) and ensemble.success.all()
    assert pickled["error"].solution.status.name == "STEP_LIMIT"
    assert pickle.loads(pickle.dumps(solution))(1.0) == approx(np.exp(-1))


def test_pickled_objects_of_the_toolkit_open_whole(pickled, built):
    fit = pickled["fit"]
    assert fit.params["k"] == approx(0.5) and str(fit).startswith("k = 0.5") and len(fit.plot().lines) == 2
    assert pickled["stability"].R(1e-6) == approx(1 + 1e-6 / 0.886226925452758, abs=1e-11)  # Gamma(3/2)
    assert built(pickled["system"]).solve(1).y[0, -1] == approx(np.exp(-1))


def test_a_description_keeps_its_keys_and_its_package_is_replaced(tmp_path):
    stored, package = json.loads((STORED / "model.json").read_text()), tmp_path / "decay"
    for name in [*stored["files"], "notes.txt"]:
        (package / name).parent.mkdir(parents=True, exist_ok=True)
        (package / name).write_text("earlier")
    shutil.copy(STORED / "model.json", package)
    fhbvm_gen.build(STORED / "decay.py", out=tmp_path)
    fresh = json.loads((package / "model.json").read_text())
    assert {key for key in stored if fresh[key] != stored[key]} <= {"key", "library", "cpu", "version", "files"}
    assert {file.name for file in package.rglob("*.*") if file.read_bytes() == b"earlier"} == {"notes.txt"}


def test_a_package_that_the_first_release_built_can_be_fitted(tmp_path):
    model = built_by(check_out(COMMIT, tmp_path), STORED / "decay.py", "decay")
    interface = open_package(model).interface
    assert interface.VERSION == 1 and interface.steps_of(model.solve_many(1, t_eval=[1])) == [
        model.solve(1).stats.steps
    ]
    result = fhbvm_gen.fit(model, TIMES, {"y": 2 * np.exp(-0.3 * TIMES)}, ["k", "y"])
    assert result.params == approx({"k": 0.3, "y": 2})

"""What the second release stored still opens. It wrote second_release/ from the models.py there."""

import json
import pickle
import runpy
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import fhbvm_gen
from fhbvm_gen.cli import main
from fhbvm_gen.codegen.kept import kept_definition
from releases import built_by, check_out

STORED = Path(__file__).with_name("second_release")
COMMIT = "927a766"
MODELS = runpy.run_path(str(STORED / "models.py"))
NAMES, arguments, exact = MODELS["NAMES"], MODELS["arguments"], MODELS["exact"]


def unpickled(name):
    return pickle.loads((STORED / f"{name}.pickle").read_bytes())


def layout(path):
    with np.load(path) as archive:
        return {name: (value.dtype.kind, value.shape) for name, value in archive.items()}


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    return check_out(COMMIT, tmp_path_factory.mktemp("second"))


@pytest.mark.parametrize("name", NAMES)
def test_a_pickled_system_builds_and_saves_what_it_did(name, built, tmp_path):
    system = unpickled("systems")[name]
    assert repr(system) == repr(MODELS[name])
    solution = built(system).solve(t_eval=[1.5, 2], **arguments(name))
    assert solution["y"][-1] == approx(exact(name), rel=1e-9)
    solution.save(tmp_path / "fresh.npz")
    assert layout(tmp_path / "fresh.npz") == layout(STORED / f"{name}.npz")
    with np.load(STORED / f"{name}.npz") as stored:
        assert stored["format_version"] == 1 and stored["y"][0, -1] == approx(exact(name), rel=1e-9)
    if name == "by_psi":
        assert solution["scaled"][-1] == approx(2 * exact(name), rel=1e-9)
    if (table := STORED / f"{name}.csv").exists():
        solution.save(tmp_path / "fresh.csv")
        assert (tmp_path / "fresh.csv").read_text().split("\n")[0] == table.read_text().split("\n")[0]


@pytest.mark.parametrize("name", NAMES)
def test_pickled_results_open_whole(name):
    solution, ensemble = unpickled("results")[name]
    assert [solution["y"][-1], solution(2)[0], ensemble["y"][0, -1]] == approx([exact(name)] * 3, rel=1e-9)
    assert ensemble.message(0) == solution.message == "reached t = 2"


def test_pickled_studies_open_whole():
    studies = unpickled("studies")
    assert [(point.y[0], point.stable) for point in studies["equilibria"]] == [(-1, True), (0, False), (1, True)]
    assert studies["basins"].labels.tolist() == [0, 0, 1, 1] and "rest at (-1)" in str(studies["basins"])
    assert studies["diagram"].period.tolist() == [0, 0] and studies["spectrum"].exponents == approx([1], abs=1e-3)
    assert studies["fit"].params["k"] == approx(2) and studies["fit"].interval("k") == approx((2, 2))
    for name in ("basins", "diagram", "spectrum", "fit"):
        assert studies[name].plot() is not None


def test_the_archive_of_basins_is_written_as_it_was(tmp_path):
    words = ["basins", f"{STORED / 'models.py'}:bistable", "--t-end=100", "--vary=y=-2,-0.5,0.5,2", "--vary=k=1,1.01"]
    assert main([*words, "-o", str(tmp_path / "basins.npz")]) == 0
    assert layout(tmp_path / "basins.npz") == layout(STORED / "basins.npz")
    for folder in (tmp_path, STORED):
        with np.load(folder / "basins.npz") as saved:
            assert saved["format_version"] == 1 and saved["labels"].tolist() == [[0, 0], [0, 0], [1, 1], [1, 1]]


def test_a_description_keeps_its_keys(built):
    stored = json.loads((STORED / "model.json").read_text())
    fresh = json.loads(Path(built(MODELS["bistable"]).__file__).with_name("model.json").read_text())
    assert {key for key in stored if fresh[key] != stored[key]} <= {"key", "library", "cpu", "variants", "files"}


def test_a_kept_definition_gives_its_equilibria():
    system = fhbvm_gen.System._of(kept_definition((STORED / "definition.pickle").read_bytes(), ""), None)
    assert [point.y[0] for point in fhbvm_gen.equilibria(system, {"k": 4})] == approx([-2, 0, 2])


def test_a_package_of_that_release_serves_every_study(release):
    model = built_by(release, f"{STORED / 'models.py'}:bistable", "models_bistable")
    assert [point.y[0] for point in fhbvm_gen.equilibria(model)] == approx([-1, 0, 1])
    assert fhbvm_gen.basins(model, 100, {"y": [-2, 2]}).labels.tolist() == [0, 1]
    assert fhbvm_gen.bifurcation(model, 100, {"alpha": [0.5, 1]}).period.tolist() == [0, 0]
    assert fhbvm_gen.lyapunov(model, 50, y0=[0]).exponents == approx([1], abs=1e-3)


@pytest.mark.parametrize(("name", "free", "value"), [("spiral", "k", -1 + 2j), ("by_psi", "y", 1)])
def test_a_package_of_that_release_can_be_fitted(release, name, free, value):
    model = built_by(release, f"{STORED / 'models.py'}:{name}", f"models_{name}")
    t0, start = (1, {"y0": [1.2]}) if name == "by_psi" else (0, {"params": {"k": -1.2 + 1.8j}})
    observed = exact(name) if name == "spiral" else exact(name).real
    result = fhbvm_gen.fit(model, [2, 2], {"y": [observed] * 2}, [free], t0=t0, **start)
    assert result.params[free] == approx(value, rel=1e-6)


def test_a_package_of_that_release_is_not_given_the_equations_of_a_later_build(release):
    model = built_by(release, f"{STORED / 'models.py'}:constraint", "models_constraint")
    later = fhbvm_gen.System._of(MODELS["bistable"]._definition, "models_constraint")
    fhbvm_gen.build(later, out=release / "generated")
    with pytest.raises(ValueError, match="has been rebuilt or removed since its import"):
        fhbvm_gen.equilibria(model)

"""Results speak of fields: their values, their files and their pictures, from Python and from the command line."""

import pickle
import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
import sympy as sp
from fields.rod import COLD, k, rod, t, u, u_xx, x, y
from pytest import approx
from sympy import Eq

from fhbvm_gen import Event, System
from fhbvm_gen.cli import main

pytestmark = pytest.mark.filterwarnings("error")
MODEL = """
import sympy as sp
from fhbvm_gen import System
x, t, k = sp.symbols("x t k")
u = sp.Function("u")(x, t)
system = System.from_pde(
    sp.Eq(u.diff(t), k * u.diff(x, 2)), domain={x: (0, sp.pi)}, boundary={x: (sp.Eq(u, 0),) * 2}, y0=sp.sin(x),
    params={k: 1}, observables={"peak": u.subs(x, sp.pi / 2)}, points=20,
)
"""


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def model(built):
    """Its solution is exp(x + k t), so that both ends vary."""
    ends = (Eq(u, sp.exp(x + k * t)),) * 2
    options = {"params": {k: 1}, "observables": {"mean": sp.Integral(u, (x, 0, 1))}, "points": 16}
    return built(rod(Eq(u.diff(t), k * u_xx), ends, y0=sp.exp(x), **options))


def test_every_row_is_a_point_of_the_grid(model):
    sol = model.solve(1, wrt=[k], estimate_error=True)
    exact = np.exp(sol.grid["x"][:, None] + sol.t)
    assert (
        sol.grid[x][[0, -1]].tolist() == [0, 1] and isinstance(sol, model.Solution) and model.observables == ("mean",)
    )
    assert sol[u] == approx(exact) and sol(0.5) == approx(np.exp(sol.grid[x] + 0.5))
    assert sol.sensitivity[k] == approx(sol.t * exact) and sol.error.shape == exact.shape
    assert repr(sol).startswith("<Solution of u, mean on 16 points")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x": 0.5}, "give t, x"),
        ({"t": 1, "x": 1.1}, "outside the domain"),
        ({"t": 1, "x": np.nan}, "outside the domain"),
        ({"t": 0.7, "x": 0}, "add it to t_eval"),
        ({"t": [0.5, 1], "x": [0, 0.5, 1]}, "broadcast"),
        ({"t": 1, "x": 1j}, "real numbers"),
    ],
)
def test_bad_arguments_of_field_are_named(model, arguments, message):
    sol = model.solve(1, t_eval=[0.5, 1])
    assert sol.t.tolist() == [0.5, 1]
    with pytest.raises(ValueError, match=message):
        sol.field(u, **arguments)
    with pytest.raises(KeyError, match="unknown field"):
        sol["w"]


@pytest.mark.parametrize(("method", "error"), [("spectral", 1e-9), ("differences", 0.003)])
def test_a_start_is_given_by_field(built, method, error):
    model = built(rod(Eq(u.diff(t), u_xx / 100), method=method))
    options = {"t_eval": [1], "rtol": error}
    sol = model.solve(1, {u: lambda x: np.sin(2 * np.pi * x)}, **options)
    decay, wave = np.exp(-0.04 * np.pi**2), np.sin(2 * np.pi * sol.grid["x"])
    assert sol["u"][:, 0] == approx(decay * wave, abs=error) and sol.space_error < error
    assert model.solve(1, sol.y[:, 0], **options)["u"][:, 0] == approx(decay**2 * wave, abs=error)
    runs = model.solve_many(1, {"u": np.outer([1, -2], wave)}, **options)
    assert runs["u"][..., 0] == approx(decay * np.outer([1, -2], wave), abs=error)
    with pytest.raises(ValueError, match="the grid's shape"):
        model.solve(1, {u: np.ones(3)})


def test_an_event_has_the_whole_field(built):
    events = {"warm": Event(u.subs(x, 0.5) - sp.exp(1), terminal=True)}
    system = rod(Eq(u.diff(t), u_xx), (Eq(u, sp.exp(x + t)),) * 2, y0=sp.exp(x), events=events, points=16)
    sol = built(system).solve(1, t_eval=[0.25, 1])
    assert sol.t_events["warm"] == approx([0.5]) and sol.y_events["warm"][:, 0] == approx(np.exp(sol.grid[x] + 0.5))


def test_saved_files_hold_the_grid(model):
    model.solve(1, t_eval=[0.5, 1]).save("u.csv")
    table = np.genfromtxt("u.csv", delimiter=",", names=True)
    assert table.dtype.names == ("t", "x", "u", "mean") and len(table) == 32
    assert table["u"] == approx(np.exp(table["t"] + table["x"]))
    model.solve(1).save("u.npz")
    with np.load("u.npz") as file:
        assert file["field_u"] == approx(np.exp(file["grid_x"][:, None] + file["t"])) and file["space_error"] < 1e-10
        assert (file["format_version"], list(file["coordinates"]), list(file["observables"])) == (1, ["x"], ["mean"])


def test_a_pickle_opens_in_another_process(built, model, tmp_path):
    cooling = built(rod(Eq(u.diff(t), u_xx), (COLD, Eq(u, 2)), y0=2 * x + sp.sin(sp.pi * x))).solve(1)
    (tmp_path / "kept").write_bytes(pickle.dumps([cooling, model.solve_many(1, t_eval=[1], params={k: [1, 2]})]))
    code = "import pickle; a, b = pickle.load(open('kept', 'rb')); print(a.field('u', t=0.1, x=0.5), *b['u'][:, 0, 0])"
    printed = subprocess.run([sys.executable, "-I", "-c", code], capture_output=True, text=True, check=True).stdout
    assert list(map(float, printed.split())) == approx([1 + np.exp(-0.1 * np.pi**2), np.e, np.e**2])
    varying = pickle.loads(pickle.dumps(model.solve(1)))
    assert varying.field(u, t=1, x=0) == approx(np.e)
    with pytest.raises(ValueError, match="pickled"):
        varying(0.123)


def test_pictures_show_profiles_and_maps(built, model):
    ax = (sol := model.solve(1)).plot()
    assert [it.get_ylabel() for it in ax.figure.axes] == ["u", "t", "u"] and len(ax.lines) == 5
    assert ax.lines[-1].get_ydata() == approx(np.exp(1 + ax.lines[-1].get_xdata()))
    assert sol.plot("mean").lines[0].get_ydata()[-1] == approx(np.e * (np.e - 1))
    with pytest.raises(ValueError, match="panels of its own"):
        sol.plot(u, "mean")
    w = sp.Function("w")(x, y, t)
    plate = System.from_pde(Eq(w.diff(t), -w), domain={x: (0, 2), y: (0, 1)}, y0=x + 10 * y, points=4)
    maps = [it.images[0].get_array() for it in built(plate).solve(1).plot().figure.axes if it.images]
    assert len(maps) == 4 and [maps[-1][0, -1], maps[-1][-1, 0]] == approx([2 / np.e, 10 / np.e])


def test_the_command_line(tmp_path, capsys):
    (tmp_path / "heat.py").write_text(MODEL)
    assert main(["solve", "heat.py", "--t-end", "1", "--points", "3"]) == 0
    out, err = capsys.readouterr()
    times, places, values, _ = np.loadtxt(out.splitlines()[1:], delimiter=",").T
    assert values == approx(np.exp(-times) * np.sin(places), abs=1e-10) and "space_error" in err
    assert main(["solve", "heat.py", "--t-end", "1", "--plot", "u.png", "--states", "u", "-o", "u.npz"]) == 0
    header, row = capsys.readouterr().out.split()
    assert (header, float(row.split(",")[1])) == ("t,peak", approx(1 / np.e)) and plt.imread("u.png").std() > 0.05
    assert main(["sweep", "heat.py", "--t-end", "1", "--vary", "k=1,2", "-o", "sweep.npz"]) == 0
    with np.load("sweep.npz") as file:
        assert file["y"][1, :, -1] == approx(np.exp(-2) * np.sin(file["grid_x"]), abs=1e-10)
    capsys.readouterr()
    assert main(["sweep", "heat.py", "--t-end", "1", "--vary", "k=1,2", "--y0", "u=0"]) == 0
    header, row, _ = capsys.readouterr().out.splitlines()
    assert header.endswith(f",u(x={np.pi}),peak") and row.endswith(",0.0,0.0")

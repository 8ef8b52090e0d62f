"""Complex models. At order 1/2, D y = k y has the solution erfcx(-k sqrt(t))."""

import pickle

import numpy as np
import pytest
import sympy as sp
from scipy.special import erfcx

import fhbvm_gen
from fhbvm_gen import Caputo, System, fit
from fhbvm_gen.cli import main
from fhbvm_gen.model.algebra.complex_parts import Splitter

t, y, z, k, a = sp.symbols("t y z k a")
TIMES = np.linspace(0.25, 3, 12)
MODEL = 'System({y: k * y}, a, params={k: -1 + 2j, a: 0.5}, y0=[1], observables={"twice": 2 * y})'


def exact(rate, times=TIMES):
    return erfcx(-rate * np.sqrt(times))


@pytest.fixture(scope="module")
def spiral(built):
    return built(eval(MODEL))


def test_eleven_digits(spiral):
    sol = spiral.solve(3, params={a: 0.6}, rtol=1e-13, atol=1e-13)
    assert sol.y[0, -1] == pytest.approx(0.043777382112732466 + 0.10215428594581055j, rel=1e-12)


def test_results_speak_of_the_complex_states(spiral):
    assert (spiral.states, dict(spiral.params)) == (("y",), {"k": -1 + 2j, "a": 0.5})
    sol = spiral.solve(3, y0=[2 - 1j], params={k: 1j}, wrt=[y], estimate_error=True)
    np.testing.assert_allclose(pickle.loads(pickle.dumps(sol))(TIMES)[0], (2 - 1j) * exact(1j), rtol=1e-9)
    np.testing.assert_allclose(sol["twice"], (4 - 2j) * exact(1j, sol.t), rtol=1e-9)
    np.testing.assert_allclose(sol.sensitivity[y][0], exact(1j, sol.t), rtol=1e-9)
    assert sol.error.shape == sol.y.shape
    assert [line.get_label() for line in sol.plot().lines] == ["Re y", "Im y"]
    assert sol.plot(phase=True).get_ylabel() == "Im y"


def test_an_ensemble_over_complex_values(spiral):
    rates = np.array([1j, -3, 0.5 - 1j])
    result = spiral.solve_many(3, y0={y: 1j}, params={k: rates}, t_eval=TIMES)
    np.testing.assert_allclose(result["y"], 1j * exact(rates[:, None]), rtol=1e-9)


def test_saved_files(spiral, tmp_path):
    sol = spiral.solve(3, t_eval=TIMES)
    sol.save(tmp_path / "a.csv"), sol.save(tmp_path / "a.npz")
    assert (tmp_path / "a.csv").read_text().startswith("t,Re y,Im y,Re twice,Im twice\n")
    table = np.loadtxt(tmp_path / "a.csv", delimiter=",", skiprows=1)
    for values in (table[:, 1] + 1j * table[:, 2], np.load(tmp_path / "a.npz")["y"][0]):
        np.testing.assert_allclose(values, exact(-1 + 2j), rtol=1e-9)


def test_a_fit_of_complex_values(spiral):
    found = fit(spiral, TIMES, {y: (1 + 1j) * exact(-0.5 + 1j)}, [k, a, y], params={a: 0.6})
    assert dict(found.params) == pytest.approx({"k": -0.5 + 1j, "a": 0.5, "y": 1 + 1j}, rel=1e-7)
    assert found.solution(3) == pytest.approx((1 + 1j) * exact(-0.5 + 1j)[-1], rel=1e-7)
    assert "Im k" in repr(found)
    found.plot()


def test_the_command_line(spiral, tmp_path, capsys):
    file = tmp_path / "spiral.py"
    file.write_text(f"from sympy.abc import y, k, a\nfrom fhbvm_gen import System\nsystem = {MODEL}\n")
    assert not main(["solve", str(file), "--t-end", "3", "--points", "1", "--param", "k=-1+1i", "--y0", "2j"])
    row = np.array(capsys.readouterr().out.splitlines()[1].split(","), float)
    assert complex(*row[1:3]) == pytest.approx(2j * exact(-1 + 1j)[-1], rel=1e-9)

    assert not main(["sweep", str(file), "--t-end", "3", "--vary", "y=1:2:2"])
    row = np.array(capsys.readouterr().out.splitlines()[2].split(","), float)
    assert complex(*row[2:4]) == pytest.approx(2 * exact(-1 + 2j)[-1], rel=1e-9)

    spiral.solve(3, params={k: -2 + 1j}, t_eval=TIMES).save(tmp_path / "data.csv")
    assert not main(["fit", str(file), str(tmp_path / "data.csv"), "--free", "k", "--param", "k=-1+1.5j"])
    assert "Re k = -2" in " ".join(capsys.readouterr().out.split())


def test_a_complex_initial_value_alone_makes_the_model_complex(built):
    """With a term that is not analytic."""
    model = built(System.from_equations(sp.Eq(Caputo(y, 1), -(abs(y) ** 2) * y), y0={y: 1 + 1j}))
    assert model.solve(2).y[0, -1] == pytest.approx((1 + 1j) / 3, rel=1e-9)


FUNCTIONS = "exp log sqrt sin cos tan cot sinh cosh tanh sech asin acos atan asinh acosh atanh Abs arg sign conjugate"


@pytest.mark.parametrize("f", [*(getattr(sp, name)(z) for name in FUNCTIONS.split()), z**-3, z**5, z**z, 2**z], ids=str)
def test_parts_are_those_of_the_principal_branch(f):
    x, w = sp.symbols("x w")
    parts = Splitter({z: (x, w)})(f)
    for point in (0.3 + 0.4j, -1.7 + 0.2j, -0.6 - 2j, 2 - 0.1j):
        found = complex(*(part.subs({x: point.real, w: point.imag}).evalf() for part in parts))
        assert found == pytest.approx(complex(f.subs(z, point).evalf()), rel=1e-12)


def test_what_cannot_be_complex_is_refused_by_name(spiral):
    with pytest.raises(TypeError, match="the parameter a is real"):
        spiral.solve(1, params={a: 0.5j})
    with pytest.raises(ValueError, match="erf cannot be combined with a complex argument"):
        System({y: sp.erf(y)}, 0.5, y0=[1j])
    with pytest.raises(ValueError, match="lyapunov cannot be combined with complex states"):
        fhbvm_gen.lyapunov(spiral, 10)
    with pytest.raises(ValueError, match="equilibria cannot be combined with complex states"):
        fhbvm_gen.equilibria(spiral)

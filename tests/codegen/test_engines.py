"""The shared engine and the specialised ones: which is taken, and that both are right."""

import numpy as np
import pytest
import sympy as sp
from pytest import approx

from fhbvm_gen import Caputo, Event, System, delay
from fhbvm_gen.cli import main
from fhbvm_gen.codegen import driver
from fhbvm_gen.open_model import open_package
from support import EXAMPLES, case, mescd, relaxation

x, y = sp.symbols("x y")


def is_specialised(module):
    return module._spec.description["specialised"]


def chain(m, order):
    """Uncoupled states that relax at the rates 1 to m. The square, which stays 0, makes the model nonlinear."""
    u = sp.symbols(f"u:{m}")
    equations = {it: -(n + 1) * it for n, it in enumerate(u[1:])}
    return System({**equations, u[0]: u[0] ** 2}, order, y0=[1] * (m - 1) + [0])


def test_new_sizes_orders_events_delays_and_constraints_compile_no_engine(built, capsys):
    built(chain(2, 0.5))
    capsys.readouterr()
    for m, order in [(3, 0.31), (8, 0.93)]:
        exact = [relaxation(order, 2, rate) for rate in range(1, m)]
        assert built(chain(m, order)).solve(2).y[:-1, -1] == approx(exact, rel=1e-9)
    lagged = System({x: -delay(x, 1), y: y**2}, [1, 0.4], y0=[1, 0], events={"half": Event(x - 0.5)})
    assert built(lagged).solve(2).t_events["half"] == approx([0.5])
    constrained = System.from_equations([sp.Eq(Caputo(x, 0.5), -y), sp.Eq(y**3, x**3)], y0={x: 1, y: 2})
    assert built(constrained).solve(2)["y"][-1] == approx(relaxation(0.5, 2), rel=1e-9)
    progress = capsys.readouterr().err
    assert "equations" in progress and "engine" not in progress


@pytest.mark.parametrize("name", ["brusselator", "robertson"])
@pytest.mark.parametrize("specialise", [False, True])
def test_both_kinds_give_the_reference(built, name, specialise):
    c = case(name)
    model = built(c.system, specialise=specialise)
    assert is_specialised(model) == specialise
    assert mescd(model.solve(c.t[-1], t_eval=c.t, rtol=1e-13, atol=1e-13).y, c.y) >= c.mescd
    assert mescd(model.solve(c.t[-1], t_eval=c.t, rtol=1e-6, atol=1e-9).y, c.y) >= 4


@pytest.fixture
def asked(monkeypatch):
    """Runs a call up to the point where it would compile, and says whether that was to be a specialised engine."""

    class Decided(BaseException):
        pass

    def decide(model, name, method, portable, specialised, cython):
        raise Decided(specialised)

    def run(call, *arguments, **options):
        with monkeypatch.context() as patch, pytest.raises(Decided) as caught:
            patch.setattr(driver, "_cached_package", decide)
            call(*arguments, **options)
        return caught.value.args[0]

    return run


def test_the_arguments_alone_choose_the_kind(built, asked, tmp_path):
    system = case("brusselator").system
    assert not asked(built, system)
    for options in ({"k": 22}, {"s": 22}, {"out": tmp_path}, {"portable": True}):
        assert asked(built, system, **options) and not asked(built, system, specialise=False, **options)
    with pytest.raises(TypeError, match="give True or False"):
        built(system, specialise="no")
    for specialise in (False, True):  # a study that changes the model keeps its kind
        assert asked(open_package, built(system, specialise=specialise), order=0.4) == specialise


def test_the_commands_choose_the_kind(asked, tmp_path):
    file = str(EXAMPLES / "brusselator.py")
    assert asked(main, ["build", file, "-o", str(tmp_path)])
    for words in (["solve"], ["sweep", "--vary", "b=1:2:3"], ["lyapunov"]):
        command = [*words, "--t-end", "1"]
        command.insert(1, file)
        assert not asked(main, command) and asked(main, [*command, "--specialise"])


def test_a_shared_engine_serves_another_method_and_an_output_folder(built, tmp_path):
    model = built(chain(3, 0.5), s=22, out=tmp_path, specialise=False)
    assert not is_specialised(model) and (tmp_path / "model/model.json").exists()
    on_mesh = model.solve(1, mesh=np.append(0, np.geomspace(1e-14, 1, 60)))
    assert on_mesh.y[0, -1] == approx(relaxation(0.5, 1), rel=1e-10)

"""What `from_pde` refuses, how it shows a model, and the sums that it writes."""

import pickle

import numpy as np
import pytest
import sympy as sp
from fields.rod import COLD, INSULATED, g, k, rod, t, u, u_x, u_xx, v, x, y
from pytest import approx
from sympy import Eq

from fhbvm_gen import Caputo, Lookup, equilibria, lyapunov

HEAT = Eq(u.diff(t), u_xx)
PAIR = [HEAT, Eq(v.diff(t), v.diff(x, 2))]


@pytest.mark.parametrize(
    ("equations", "options", "message"),
    [
        (Eq(u.diff(t), -u.diff(x, 4)), {}, "need 4 boundary conditions along x: 2 at each end"),
        (Eq(u.diff(t), -u_x), {}, "need 1 boundary condition along x.*where the flow enters"),
        (Eq(u.diff(t), -u_x), {"ends": (None, COLD)}, "flows out at x = 1"),
        (Eq(u.diff(t), -u.diff(x, 3)), {"ends": ([COLD, INSULATED], COLD)}, "flows out at x = 0"),
        (HEAT, {"boundary": None}, "need 2 boundary conditions"),
        (HEAT, {"ends": ([COLD, INSULATED], None)}, "2 at the low end and 0"),
        (HEAT, {"ends": COLD}, "need 2 boundary conditions along x: give a pair"),
        (HEAT, {"ends": (0, 0)}, "give an equation"),
        (PAIR, {"ends": ([COLD, INSULATED], [Eq(v, 0), Eq(v.diff(x), 0)]), "y0": {u: 0, v: 0}}, "1 at each end for v"),
        (PAIR, {"ends": ([Eq(u, v), Eq(2 * u, 2 * v + 1)],) * 2, "y0": {u: 0, v: 0}}, "independent conditions"),
        (HEAT, {"boundary": {y: "periodic"}}, "no coordinate"),
        (Eq(u.diff(t), u_xx + v), {}, "give each one equation"),
        (Eq(u_xx, 1), {}, "no field has a derivative in time"),
        (Eq(u.diff(t), sp.Function("a")(x) * u_xx), {}, r"a\(x\) is no field"),
        (Eq(u.diff(t), k * u_xx), {}, "undeclared symbol 'k'"),
        (Eq(u.diff(t), (sp.Piecewise((1, x < 0.5), (2, True)) * u_x).diff(x)), {}, "jumps in space"),
        (Eq(u.diff(t), ((1 + sp.Heaviside(x - 0.5)) * u_x).diff(x)), {}, "DiracDelta"),
        (Eq(u.diff(t), (Lookup(u, [0, 1], [1, 2]) * u_x).diff(x)), {}, "give the flux a field"),
        (Eq(u.diff(t), Caputo(u, 0.5).diff(x, 2)), {}, "Write a derivative in time outside"),
        (Eq(u.diff(t) - u_xx.diff(t), u_xx), {}, "give that sum a field"),
        (Eq(u.diff(t), Caputo(u_xx, 0.5)), {"ends": (COLD, Eq(u_x, -(u**4)))}, "condition that is nonlinear"),
        (Eq(u.diff(t), u_xx + u_xx.subs(t, t - 1)), {"ends": (COLD, Eq(u, t))}, "boundary value that varies"),
        (Eq(u.diff(t), u_xx + u / (x - 0.5)), {"points": 33}, "not finite at x = 0.5"),
        (Eq(Caputo(u, 1.5), u_xx), {}, r"\[u, du/dt\]"),
        (HEAT, {"y0": np.ones(5)}, r"the shape \(32,\)"),
        (HEAT, {"observables": {"o": u}}, "depends on x"),
        (HEAT, {"observables": {"o": u.subs(x, 2)}}, "from 0 to 1"),
        (HEAT, {"observables": {"u": u.subs(x, 1)}}, "rename"),
        (HEAT, {"domain": {x: (0, k)}}, "solve on"),
        (HEAT, {"domain": {x: (1, 0)}}, "low end first"),
        (HEAT, {"domain": {y: (0, 1)}}, "no field"),
        (HEAT, {"points": 5}, "at least 6"),
        (HEAT, {"points": (8, 8)}, "one for each"),
        (HEAT, {"points": 10**6, "method": "differences"}, "coarser grid"),
        (HEAT, {"method": "elements"}, "'spectral' or 'differences'"),
    ],
)
def test_a_fault_is_named(equations, options, message):
    with pytest.raises(ValueError, match=message):
        rod(equations, **options)


def test_the_studies_of_dynamics_refuse_fields():
    for study in (equilibria, lambda system: lyapunov(system, 1)):
        with pytest.raises(ValueError, match="cannot be combined with a partial differential equation"):
            study(rod(HEAT, points=8))


def test_a_model_is_shown_as_it_was_printed_also_after_a_pickle():
    system = rod(Eq(Caputo(u, 0.7), u_xx - u * u_x), (Eq(u_x, g), COLD), inputs=[g], observables={"end": u.subs(x, 1)})
    lines = ["D^(0.7) u = -u*u_x + u_xx", "u_x(0, t) = g", "u(1, t) = 0", "end = u(1, t)", "on 32 points, spectral"]
    assert repr(pickle.loads(pickle.dumps(system))).split("\n  ")[1:6] == lines
    assert r"u_{x}\left(0, t\right)" in system._repr_latex_()


@pytest.mark.parametrize("options", [{"points": 6}, {"points": 30}, {"points": 14, "method": "differences"}], ids=str)
def test_the_jacobian_is_that_of_the_right_hand_side(built, options):
    equation = Eq(u.diff(t), (sp.exp(u) * u_x).diff(x) + sp.sin(u_x) * u.subs(x, 0.3))
    model = built(rod(equation, (Eq(u_x, t), Eq(u_x + u, 1)), **options))
    start = np.random.default_rng(0).uniform(0, 0.01, len(model.internal_states))
    columns = [(model.rhs(1, start + it) - model.rhs(1, start - it)) / 2e-7 for it in 1e-7 * np.eye(len(start))]
    assert model.jacobian(1, start) == approx(np.transpose(columns), abs=1e-7 * np.abs(columns).max())

"""What is imported stays as it was imported, and an import that fails leaves nothing behind."""

import pickle
import subprocess
import sys

import pytest
import sympy as sp
from pytest import approx

from fhbvm_gen import Caputo, System, build, equilibria, fit
from releases import imported

t, y, k = sp.symbols("t y k")


def test_studies_use_the_imported_equations_after_the_folder_is_rebuilt(tmp_path):
    build(System({y: k - y}, 1, params={k: 1}, y0=[1], name="tank"), out=tmp_path)
    earlier = imported(tmp_path / "tank", "earlier_tank")
    build(System({y: 5 * k - y}, 1, params={k: 1}, y0=[1], name="tank"), out=tmp_path)
    assert equilibria(earlier)[0].y == approx([1])
    assert fit(earlier, [1, 2], {y: [1, 1]}, [k], params={k: 2, "alpha": 0.5}).params[k] == approx(1)


def test_a_solution_with_psi_opens_in_a_process_without_the_toolkit(built):
    solution = built(System.from_equations(Caputo(y, 1, psi=sp.log(t)) + y, y0=[1])).solve((1, 4))
    program = "import pickle, sys; print(pickle.load(sys.stdin.buffer)(4)[0], 'fhbvm_gen' in sys.modules)"
    run = subprocess.run([sys.executable, "-c", program], input=pickle.dumps(solution), capture_output=True, check=True)
    value, has_toolkit = run.stdout.split()
    assert float(value) == approx(0.25) and has_toolkit == b"False"


@pytest.mark.parametrize("name", ["readers", "Solution"])
def test_a_failed_import_of_the_templates_can_be_repeated(name):
    program = f"""
import sys
from fhbvm_gen import _templates
sys.modules["numpy"] = None
try:
    _templates.{name}
except ImportError:
    del sys.modules["numpy"]
    print(_templates.readers.count(2, ""), _templates.Solution.__name__)
"""
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout == "2 Solution\n"


def test_bad_usage_has_one_class_that_both_kinds_of_caller_catch(built):
    model = built(System({y: -y}, 0.5, y0=[1]))
    for call in (
        lambda: System({y: k}, 0.5),
        lambda: System(y, 0.5),
        lambda: model.solve(-1),
        lambda: model.solve("1"),
    ):
        with pytest.raises(ValueError) as caught:
            call()
        copy = pickle.loads(pickle.dumps(caught.value))
        assert isinstance(copy, TypeError) and type(copy).__name__ == "UsageError" and copy.args == caught.value.args


def test_the_solve_of_a_complex_model_can_be_pickled(built):
    model = built(System({y: sp.I * y}, 1, y0=[1]))
    assert pickle.loads(pickle.dumps(model.solve))(2)["y"][-1] == approx(complex(sp.exp(2j)))
    with pytest.raises(ValueError, match=r"shape \(2,\): give 1 value"):
        model.solve(1, y0=[1, 2])
